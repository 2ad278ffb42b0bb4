"""How much memory this machine has, and how much a rank has used."""

import math
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from hmimpi.errors import InputError

MIB = 2**20
#: A rank's resident size before any task, and the part of it that is not shared libraries.
BASE_RESIDENT, BASE_PRIVATE = 105 * MIB, 45 * MIB


def size(count: float) -> str:
    """A number of bytes, for people."""
    return f"{count / MIB:.0f} MiB" if count < 2048 * MIB else f"{count / 1024 / MIB:.1f} GiB"


def peak_bytes() -> int:
    """This process's largest resident size so far."""
    # Linux's getrusage also counts the parent's size before exec, so prefer /proc.
    with suppress(OSError):
        if peak := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return 1024 * int(peak[1])
    import resource  # Windows has none, and never comes here

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def machine_bytes() -> float:
    """The physical memory, or less if a control group (a container, a batch job) limits this process."""
    limits = []
    with suppress(AttributeError, ValueError):  # Windows does not tell
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            name = "memory/{}/memory.limit_in_bytes" if controllers else "{}/memory.max"
            for level in (Path(group), *Path(group).parents) if controllers in ("", "memory") else ():
                with suppress(OSError, ValueError):  # no such file, or "max"
                    limits.append(int(Path(f"/sys/fs/cgroup/{name.format(level)}").read_text()))
    return min(limits, default=math.inf)


def require(needed: float, available: float, remedy: str) -> None:
    """Refuse work that cannot fit on a node."""
    if needed > available:
        raise InputError(
            f"this needs about {size(needed)} of memory on a node that has {size(available)}. Use {remedy}; "
            "--no-memory-check starts it anyway"
        )


def require_indices(entries: float, ranks: int) -> None:
    """Refuse a matrix whose share on one rank overflows PETSc's usual 32-bit indices."""
    if entries / ranks >= 2**31:
        raise InputError(
            f"a rank would hold {entries / ranks:.1e} entries of the sparse matrix, too many for 32-bit indices. Use "
            f"groups of at least {int(entries // 2**31) + 1} ranks; --no-memory-check starts it anyway"
        )
