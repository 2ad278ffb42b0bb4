"""How much memory this machine has, and how much a rank has used."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from hmimpi.common.process_limits import MIB, process_bytes
from hmimpi.errors import InputError

#: A rank's resident size before any task, and the part of it that is not shared libraries.
BASE_RESIDENT, BASE_PRIVATE = 105 * MIB, 45 * MIB
#: The least that MPI, PETSc and SLEPc take when they start: as data, and as address space beyond that.
START_DATA, START_MAPPED = 20 * MIB, 80 * MIB


def peak_bytes() -> int:
    """This process's largest resident size so far."""
    if peak := process_bytes("VmHWM"):  # Linux's getrusage also counts the parent's size before exec
        return peak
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
            if controllers not in ("", "memory"):
                continue
            name = "memory/{}/memory.limit_in_bytes" if controllers else "{}/memory.max"
            for level in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    limits.append(int(Path(f"/sys/fs/cgroup/{name.format(level)}").read_text()))
    return min(limits, default=math.inf)


def granted_bytes(ranks: int) -> float:
    """The memory that Slurm has granted to a job with so many `ranks` on this node; infinite if it names none."""

    def number(name: str) -> int:
        return int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0

    processors = max(number("CPUS_ON_NODE"), ranks * max(number("CPUS_PER_TASK"), 1))
    # Beside the job scripts' --mem-per-cpu, the other variable is inherited from an earlier allocation. 0 grants all.
    return MIB * (number("MEM_PER_CPU") * processors or number("MEM_PER_NODE") or math.inf)


def require_indices(entries: float, ranks: int) -> None:
    """Raise InputError if a sparse matrix with so many `entries`, split over `ranks`, overflows 32-bit indices."""
    if entries / ranks >= 2**31:
        raise InputError(
            f"a rank would hold {entries / ranks:.1e} entries of the sparse matrix, too many for 32-bit indices. Use "
            f"groups of at least {int(entries // 2**31) + 1} ranks; --no-memory-check starts it anyway"
        )
