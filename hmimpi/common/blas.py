"""Starting BLAS: the settings that it reads when NumPy is first imported, and the memory that it takes."""

import os
import sys
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path

from hmimpi.common.process_limits import MIB, require_room, tightest_limit

# OpenBLAS's names for its kernels, best first, and the instructions that each needs.
_KERNELS = {
    "SkylakeX": {"avx512f", "avx512cd", "avx512bw", "avx512dq", "avx512vl"},
    "Haswell": {"avx2", "fma"},
}


#: What OpenBLAS maps for each thread. Older releases try that again without end, if a limit forbids it.
BUFFER = 130 * MIB
# The least address space that loading NumPy takes.
_NUMPY = 60 * MIB


def prepare_blas() -> None:
    """Set OpenBLAS's environment variables to one thread, and to kernels that suit this node's processor.

    Call it before NumPy is imported. The user's own settings win, except that a limit on memory forces one thread.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", os.environ.setdefault("OMP_NUM_THREADS", "1"))
    if tightest_limit().flag:
        # A further thread takes its buffer at a time of its own choosing, and may hang if the limit forbids it.
        # An OpenBLAS that is built with OpenMP, as conda's is, heeds only the second variable.
        os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    with suppress(OSError), Path("/proc/cpuinfo").open(errors="replace") as lines:
        if kernels := kernels_for("".join(takewhile(str.strip, lines))):
            os.environ.setdefault("OPENBLAS_CORETYPE", kernels)


@cache
def claim_blas_buffer() -> None:
    """Under a limit on memory, let BLAS take its buffer at once, or raise MemoryError. Call it before any algebra."""
    if not tightest_limit().flag:
        return
    require_room(BUFFER + _NUMPY * ("numpy" not in sys.modules), "linear algebra")
    import numpy as np

    square = np.eye(256)  # a smaller product may do without the buffer
    require_room(BUFFER, "linear algebra")
    square @ square


def has_several_copies() -> bool:
    """Whether this process has loaded more than one OpenBLAS, as it does with wheels, which each bring their own."""
    with suppress(OSError):
        files = {line.rpartition("/")[2] for line in Path("/proc/self/maps").read_text(errors="replace").splitlines()}
        return sum("openblas" in name for name in files) > 1
    return False


def kernels_for(processor: str) -> str | None:
    """The OPENBLAS_CORETYPE for the text of one entry of /proc/cpuinfo, or None to leave the choice to OpenBLAS.

    Up to 0.3.24, OpenBLAS can take a newer Intel processor for a Pentium 4, and then multiplies matrices at a fraction
    of the speed. On AMD it leaves AVX-512 unused, and is right otherwise.
    """
    words = set(processor.split())
    names = list(_KERNELS) if "GenuineIntel" in words else ["SkylakeX"] * ("AuthenticAMD" in words)
    return next((name for name in names if _KERNELS[name] <= words), None)
