"""The limits that `ulimit -v` and `ulimit -d` put on one process, and the errors that stand for a lack of memory."""

import errno
import math
import mmap
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

MIB = 2**20
# Each limit's name in the module `resource`, the size in /proc that counts against it, and its flag.
_LIMITS = (("RLIMIT_AS", "VmSize", "ulimit -v"), ("RLIMIT_DATA", "VmData", "ulimit -d"))
# A library's failure this close to a limit is put down to that. Few libraries name the cause themselves.
_NEARLY_FULL = 64 * MIB
_OUT_OF_MEMORY = re.compile("out of memory|PetscMalloc|cannot allocate|failed to map segment", re.IGNORECASE)


class ProcessLimit(NamedTuple):
    """A limit on this process's memory: the bytes of `room` left, the `whole` limit, and its ulimit `flag`."""

    room: float = math.inf
    whole: float = math.inf
    flag: str = ""

    def __str__(self) -> str:
        return f"`{self.flag}` allows a process {size(self.whole)}"


def size(count: float) -> str:
    """A number of bytes as text, in MiB or GiB."""
    return f"{count / MIB:.0f} MiB" if count < 2048 * MIB else f"{count / 1024 / MIB:.1f} GiB"


def process_bytes(name: str) -> int:
    """A size in bytes from /proc/self/status, by its `name` there, such as VmSize; 0 where the system does not tell."""
    with suppress(OSError):
        if found := re.search(rf"{name}:\s*(\d+) kB", Path("/proc/self/status").read_text(errors="replace")):
            return 1024 * int(found[1])
    return 0


def tightest_limit(data: float = 0, mapped: float = 0) -> ProcessLimit:
    """The limit that leaves this process the least room, once it has taken `data` and `mapped` more bytes.

    Those that are only `mapped`, as libraries are, do not count against `ulimit -d`. Without any limit, the room is
    infinite and the flag is empty.
    """
    limits = [ProcessLimit()]
    with suppress(ImportError):  # Windows has none
        import resource

        for name, used, flag in _LIMITS:
            if (whole := resource.getrlimit(getattr(resource, name))[0]) != resource.RLIM_INFINITY:
                taken = process_bytes(used) + data + (mapped if name == "RLIMIT_AS" else 0)
                limits.append(ProcessLimit(whole - taken, whole, flag))
    return min(limits)


def reserve_for_a_message() -> mmap.mmap:
    """A small block of memory to release after a MemoryError, so that there is room to report it."""
    return mmap.mmap(-1, 2 * MIB, access=mmap.ACCESS_COPY)


def require_room(data: float, purpose: str, mapped: float = 0) -> None:
    """Raise MemoryError, naming the `purpose`, unless this process may take `data` and `mapped` more bytes.

    The two count as in `tightest_limit`.
    """
    if (room := tightest_limit(data, mapped).room) < 0:
        raise MemoryError(f"{purpose} needs {size(-room)} more than are left")


def lack_of_memory(error: BaseException) -> str | None:
    """The message for the user if an unforeseen error stands for a lack of memory, and else None.

    Any error counts as that while the process is within 64 MiB of a limit.
    """
    limit = tightest_limit()
    says_so = isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM
    if not (says_so or _OUT_OF_MEMORY.search(str(error)) or limit.room < _NEARLY_FULL):
        return None
    detail = f" ({error})" if isinstance(error, MemoryError) and str(error) else ""
    if limit.flag:
        return f"out of memory{detail}: {limit}. Raise that limit"
    return f"out of memory{detail}. Use a smaller problem, or more memory for each rank"
