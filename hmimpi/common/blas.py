"""The settings that BLAS reads once, when NumPy is first imported."""

import os
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

# OpenBLAS's names for its kernels, best first, and the instructions that each needs.
_KERNELS = {
    "SkylakeX": {"avx512f", "avx512cd", "avx512bw", "avx512dq", "avx512vl"},
    "Haswell": {"avx2", "fma"},
}


def prepare_blas() -> None:
    """One thread, and kernels that suit this node's processor, unless the user says otherwise."""
    threads = os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", threads)
    with suppress(OSError), Path("/proc/cpuinfo").open(errors="replace") as lines:
        if kernels := kernels_for("".join(takewhile(str.strip, lines))):
            os.environ.setdefault("OPENBLAS_CORETYPE", kernels)


def kernels_for(processor: str) -> str | None:
    """The kernels for one entry of /proc/cpuinfo, or None to leave the choice to OpenBLAS.

    Up to 0.3.24, OpenBLAS can take a newer Intel processor for a Pentium 4, and then multiplies matrices
    at a fraction of the speed.
    """
    words = set(processor.split())
    return next((name for name, needed in _KERNELS.items() if needed | {"GenuineIntel"} <= words), None)
