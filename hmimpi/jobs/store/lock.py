"""One job at a time on a result file or a report, and a way for other nodes to know that they see the same one."""

import errno
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
def exclusive(path: Path, patience: float = _PATIENCE) -> Iterator[bytes]:
    """Hold the system's lock on FILE.lock, and give the token that is written there.

    The lock dies with its process, so a leftover file blocks nothing.
    """
    if not fcntl:
        yield b""
        return
    lock, deadline = _lock_of(path), time.monotonic() + patience
    while (descriptor := _try_lock(lock)) is None:
        if time.monotonic() > deadline:
            raise InputError(f"{path} is in use by another job; wait for it, or choose another output with -o")
        time.sleep(0.05)
    try:
        _require_ours(lock, descriptor)
        with suppress(OSError):  # after a kill, any user who may write in the folder can then take it over
            os.fchmod(descriptor, 0o666)
        try:
            os.pwrite(descriptor, token := _MARK + secrets.token_hex(8).encode(), 0)
            with suppress(OSError):  # it only hastens the token to other nodes
                os.fsync(descriptor)
            yield token
        finally:
            with suppress(OSError):  # another user's, in a folder where only its owner may delete it
                lock.unlink()
    finally:
        os.close(descriptor)


def sees(path: Path, token: bytes) -> bool:
    """Whether `path` is here the file whose lock has that token. A network file system may need a moment."""
    deadline = time.monotonic() + 3
    while True:
        with suppress(OSError):
            list(path.parent.iterdir())  # makes NFS look again, where it remembers a file as absent
            if _has_token(_lock_of(path), token) and path.is_file():
                return True
        if time.monotonic() > deadline:
            return False
        time.sleep(0.2)


def in_use(path: Path) -> bool:
    """Whether a job holds the lock on a result file."""
    if not fcntl:
        return False
    try:
        with _lock_of(path).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _lock_of(path: Path) -> Path:
    return path.with_name(path.name + ".lock")


def _has_token(lock: Path, token: bytes) -> bool:
    with lock.open("rb", buffering=0) as file:
        try:
            return file.read() == token
        except PermissionError:  # on an SMB share a lock bars all other readers, so a running job holds this one
            return True


def _require_ours(lock: Path, descriptor: int) -> None:
    if not _MARK.startswith(os.pread(descriptor, len(_MARK), 0)):
        raise InputError(f"{lock} is in the way, and is not hmimpi's; move it, or choose another output with -o")


def _try_lock(lock: Path) -> int | None:
    """A descriptor that holds the lock, or None if it is worth trying again."""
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
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        return os.path.samestat(os.fstat(descriptor), lock.stat())  # else its last holder just removed it
    except (BlockingIOError, FileNotFoundError):
        return False
    except OSError as error:  # each file system refuses in its own way: ENOLCK, ENOSYS, EOPNOTSUPP, Cray's 524
        if error.errno == errno.EBADF and not shared:  # NFS gives a reader only a shared lock
            return _acquire(lock, descriptor, shared=True)
        say(f"warning: {lock.parent} has no file locks, so a second job would go unnoticed")
        return True


def _remove_if_stale(lock: Path) -> None:
    """Delete a lock file that this user may not write, unless its job still runs."""
    try:
        with lock.open("rb") as file:
            if _acquire(lock, file.fileno()):
                _require_ours(lock, file.fileno())
                lock.unlink()
    except FileNotFoundError:
        pass
    except OSError as error:
        raise InputError(
            f"cannot take over {lock}, which another user's job left: {error.strerror}. If that job has ended, ask its "
            "owner to delete this lock file; or choose another output with -o"
        ) from None
