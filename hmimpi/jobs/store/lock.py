"""One job at a time on a result file or a report. Where no lock works, `JobFile` keeps two jobs from harm."""

import errno
import os
import struct
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from hmimpi.common.status import say
from hmimpi.errors import InputError

try:
    import fcntl
except ImportError:  # Windows, where only `post` comes here
    fcntl = None  # type: ignore[assignment]

# Ranks outlive a killed mpirun by a second or two, and a restart should not trip over them.
_PATIENCE = 5.0
_MARK = b"hmimpi lock "


@contextmanager
def exclusive(path: Path, patience: float = _PATIENCE, *, warns: bool = True) -> Iterator[None]:
    """A context that holds the system's lock on the file `path` + ".lock", to keep other jobs from `path`.

    Raises InputError if another job still holds it after `patience` seconds. The lock dies with its process, so a
    leftover file blocks nothing. Where the system has no locks, the body runs without one, and `warns` says so.
    """
    if not fcntl:
        yield
        return
    lock, deadline = _lock_of(path), time.monotonic() + patience
    while (descriptor := _try_lock(lock)) is None:
        if time.monotonic() > deadline:
            raise InputError(f"{path} is in use by another job; wait for it, or choose another output with -o")
        time.sleep(0.05)
    try:
        _require_ours(lock, descriptor)
        if warns and not _has_locks(descriptor):
            say(f"warning: {lock.parent} has no file locks, so a second job on the same output would stop this one")
        with suppress(OSError):  # after a kill, any user who may write in the folder can then take it over
            os.fchmod(descriptor, 0o666)
        try:
            os.pwrite(descriptor, _MARK, 0)
            yield
        finally:
            with suppress(OSError):  # another user's, in a folder where only its owner may delete it
                lock.unlink()
    finally:
        os.close(descriptor)


def in_use(path: Path) -> bool:
    """Whether a job holds the lock on a result file."""
    with suppress(OSError), _lock_of(path).open("rb") as file:
        return bool(fcntl) and _take(file.fileno(), shared=True) is False
    return False


def _lock_of(path: Path) -> Path:
    return path.with_name(path.name + ".lock")


def _require_ours(lock: Path, descriptor: int) -> None:
    if not _MARK.startswith(os.pread(descriptor, len(_MARK), 0)):
        raise InputError(f"{lock} is in the way, and is not hmimpi's; move it, or choose another output with -o")


def _try_lock(lock: Path) -> int | None:
    """One attempt on the file `lock`: an open descriptor that holds the lock, or None if the caller should retry."""
    try:
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not os.path.lexists(lock):
            raise
        _remove_if_stale(lock)
        return None
    if _acquire(lock, descriptor):
        return descriptor
    os.close(descriptor)
    return None


def _acquire(lock: Path, descriptor: int, shared: bool = False) -> bool:
    taken = _take(descriptor, shared)
    if taken is None:
        return True
    try:
        return taken and os.path.samestat(os.fstat(descriptor), lock.stat())  # else its last holder just removed it
    except FileNotFoundError:
        return False


def _take(descriptor: int, shared: bool) -> bool | None:
    """Try to lock a file. True if that succeeds, False if another job holds it, None if the file system has no locks.

    On GPFS only a record lock reaches other nodes. Releases up to 1.2 took flock alone, so we hold that too. On SMB the
    two are one lock and would block each other. So flock is probed first, and its later failure is ignored.
    """
    flock = partial(fcntl.flock, descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    if (is_free := _granted(flock)) is False:
        return False
    _granted(partial(fcntl.flock, descriptor, fcntl.LOCK_UN))
    if (across_nodes := _granted(partial(_lock_records, descriptor, shared))) is None:
        return is_free and _granted(flock)
    if across_nodes:
        _granted(flock)
    return across_nodes


def _has_locks(descriptor: int) -> bool:
    """Whether the file system knows either kind of lock. It asks again for those that `descriptor` should hold."""
    requests = (
        partial(_lock_records, descriptor, False),
        partial(fcntl.flock, descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB),
    )
    return any(_granted(request) is not None for request in requests)


def _lock_records(descriptor: int, shared: bool) -> None:
    """Take an open-file-description lock (F_OFD_SETLK) on the whole file, or raise OSError without waiting.

    A plain POSIX record lock would end as soon as the process closed any other descriptor of that file.
    """
    if sys.platform != "linux" or not hasattr(fcntl, "F_OFD_SETLK"):  # macOS orders the fields below otherwise
        raise OSError(errno.ENOSYS, "only Linux has such locks")
    whole_file = struct.pack("hhqqi4x", fcntl.F_RDLCK if shared else fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0)
    fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, whole_file)


def _granted(request: Callable[[], object]) -> bool | None:
    """Call a locking `request`: True if it succeeds, False if another holds the lock, None if it is unsupported."""
    try:
        request()
    except OSError as error:  # SMB says EACCES for a held lock. Having none is ENOLCK, ENOSYS, Cray's 524, and more.
        return False if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return True


def _remove_if_stale(lock: Path) -> None:
    """Delete a lock file that this user may not write, unless its job still runs."""
    try:
        with lock.open("rb") as file:
            if _acquire(lock, file.fileno(), shared=True):  # a reader can have no other
                _require_ours(lock, file.fileno())
                lock.unlink()
    except FileNotFoundError:
        pass
    except OSError as error:
        raise InputError(
            f"cannot take over {lock}, which another user's job left: {error.strerror}. If that job has ended, ask its "
            "owner to delete this lock file; or choose another output with -o"
        ) from None
