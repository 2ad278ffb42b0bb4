"""BLAS gets kernels that the processor can run, and not its slowest ones."""

from pathlib import Path

import pytest
from support import command_line, run_line

from hmimpi.common.blas import kernels_for

AVX512 = "avx2 fma avx512f avx512cd avx512bw avx512dq avx512vl"


@pytest.mark.parametrize(
    ("vendor", "flags", "kernels"),
    [
        ("GenuineIntel", AVX512, "SkylakeX"),
        ("GenuineIntel", "avx2 fma avx512f avx512cd", "Haswell"),  # a Xeon Phi
        ("GenuineIntel", "avx avx2 fma", "Haswell"),
        ("GenuineIntel", "avx", None),
        ("AuthenticAMD", AVX512, "SkylakeX"),
        ("AuthenticAMD", "avx avx2 fma", None),
    ],
)
def test_kernels_need_all_their_instructions(vendor, flags, kernels):
    assert kernels_for(f"processor\t: 0\nvendor_id\t: {vendor}\nflags\t\t: sse2 {flags}\n") == kernels


@pytest.mark.skipif("avx2" not in Path("/proc/cpuinfo").read_text(), reason="the kernels named are for AVX2")
def test_a_command_avoids_the_slowest_kernels_and_obeys_the_user():
    def report(*setting):
        line = ["env", "-u", "OPENBLAS_CORETYPE", "OPENBLAS_VERBOSE=2", *setting, *command_line("point", ["--R", 2])]
        return run_line(line).stderr

    if "Core:" not in (own := report()):
        pytest.skip("this BLAS does not choose its kernels at run time")
    assert "Core: Prescott" not in own
    assert "Core: Nehalem" not in own
    assert "Core: Nehalem" in report("OPENBLAS_CORETYPE=Nehalem")
