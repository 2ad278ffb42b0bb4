"""Writing files whole or not at all, and never over a user's own."""

import filecmp
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from hmimpi.common.interrupts import uninterrupted
from hmimpi.errors import HmimpiError, InputError
from hmimpi.jobs.store.lock import exclusive

# Seconds to wait for other processes that save under the same name. Each of a program's ranks may do so.
_PATIENCE = 600.0
_CHUNK = 2**20


def bare_name(path: Path) -> str:
    """A file's name without its extension. A suffix that starts with a digit is no extension: run_m0.5 stays whole."""
    return path.name if path.suffix[1:2].isdigit() else path.stem


def make_folder(folder: Path) -> None:
    """Create a folder for output, with its parents."""
    try:
        Path(os.path.realpath(folder)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the folder {folder}: {error.strerror}") from None


def require_writable(folder: Path) -> None:
    """Raise InputError unless files can be made in a folder, which need not exist yet. Nothing stays behind."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    try:
        with uninterrupted():
            (probe := nearest / f".hmimpi-{secrets.token_hex(4)}").touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write in {nearest}: {error.strerror}") from None


def require_target(path: Path) -> None:
    """Raise InputError unless a file can be written at that path."""
    if os.path.exists(path) and not path.is_file():  # noqa: PTH110 - Path.exists raises in a closed folder
        raise InputError(f"cannot write {path}: it is not a regular file")
    require_writable(Path(os.path.realpath(path)).parent)


def contents(path: Path) -> bytes:
    """The bytes of a file; b"" if it does not exist or cannot be read."""
    with suppress(OSError):
        return path.read_bytes()
    return b""


def write_atomically(path: Path, data: bytes, replaces: bytes | None = None) -> None:
    """Write a file, or through a symbolic link its target. After a kill or on a full disk, it is as it was before.

    Raises InputError, and changes nothing, if `replaces` is given and the file no longer has those bytes (b"" for no
    file). Raises HmimpiError if writing fails. A device or a pipe is written directly, without these safeguards.
    """
    path = Path(os.path.realpath(path))
    with drafted(path) as draft:
        if path.exists() and not path.is_file():  # a rename would destroy it
            path.write_bytes(data)
            return
        write_new(draft, data)
        if replaces is not None and contents(path) != replaces:
            raise InputError(f"{path} is in use by another job, which has just changed it; this one leaves it alone")
        _rename(draft, path)


def save_file(path: Path, *parts: bytes | memoryview) -> Path | None:
    """Write the `parts` under a name that a user chose. Returns the copy kept of a different file there, or None.

    Any number of processes may call it at once. If their bytes are the same, they leave one file and one copy at most.
    """
    path = Path(os.path.realpath(path))
    if path.exists() and not path.is_file():
        write_atomically(path, b"".join(parts))
        return None
    try:
        with uninterrupted(), turn_to_save(path) as draft:
            if not _holds(path, parts):
                write_new(draft, *parts)
                return replace_keeping_copy(draft, path)
    except HmimpiError:
        if not _holds(path, parts):  # where locks fail, a process that was quicker has removed this one's draft
            raise
    return None


@contextmanager
def turn_to_save(path: Path) -> Iterator[Path]:
    """`drafted`, for one process at a time. Once a save has succeeded, the drafts of any killed ones are removed."""
    make_folder(path.parent)
    with drafted(path) as draft, exclusive(path.with_name(f".{path.name}"), _PATIENCE, warns=False):
        yield draft
        remove_drafts(path)


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A context with an unused name beside `path`, under which to write a file before it is renamed.

    Whatever is left under that name is removed at the end. An OSError becomes an HmimpiError.
    """
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        with writing_to(path):
            yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """A context that turns an OSError into an HmimpiError, which names the file and the cause."""
    try:
        yield
    except OSError as error:
        raise HmimpiError(f"cannot write {path}: {error.strerror or error}") from None


def write_new(path: Path, *parts: bytes | memoryview) -> None:
    """Create a file of the `parts`, and wait until it is on the disk."""
    with path.open("xb") as file:
        file.writelines(parts)
        file.flush()
        os.fsync(file.fileno())


def replace_keeping_copy(draft: Path, path: Path) -> Path | None:
    """Rename a draft to `path`. Returns the copy that is kept of a different file there, or None."""
    kept = keep_copy(path, unless_like=draft) if path.exists() else path
    _rename(draft, path)
    return None if kept == path else kept


def remove_drafts(path: Path) -> None:
    """Delete the temporary files that a killed writer left beside `path`, whose lock the caller holds."""
    draft = re.compile(rf"\.{re.escape(path.name)}(\.[0-9a-f]{{8}})?\.part")
    for sibling in path.parent.iterdir():
        if draft.fullmatch(sibling.name):
            with suppress(OSError):  # another user's, in a folder where only its owner may delete it
                sibling.unlink()


def keep_copy(path: Path, unless_like: Path | None = None) -> Path:
    """Copy a file that is about to be replaced, and return the copy's name: table.tex gives table.kept-1.tex.

    A copy appears whole or not at all, and an earlier one with the same bytes serves again. If the file has the bytes
    of its successor `unless_like`, none is needed, and `path` itself is returned.
    """
    stem = bare_name(path)
    names = (path.with_name(f"{stem}.kept-{number}{path.name.removeprefix(stem)}") for number in count(1))
    with drafted(path) as draft:
        try:
            shutil.copyfile(path, draft)
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            if unless_like and filecmp.cmp(draft, unless_like, shallow=False):
                return path
            return next(name for name in names if _claim(draft, name))
        except OSError as error:
            raise HmimpiError(f"cannot keep a copy of {path}, so it is left as it is: {error.strerror}") from None


def _claim(draft: Path, name: Path) -> bool:
    """Give a draft a further `name`, unless that is taken. Returns whether the name now leads to the draft's bytes."""
    try:
        os.link(draft, name)  # unlike a rename, this never replaces a file
    except OSError:
        if os.path.lexists(name):
            return not name.is_symlink() and os.access(name, os.R_OK) and filecmp.cmp(draft, name, shallow=False)
        draft.rename(name)  # the file system has no hard links
    return True


def _rename(draft: Path, path: Path) -> None:
    with suppress(OSError):  # there is no earlier file, or the file system has no modes
        shutil.copymode(path, draft)
    draft.replace(path)


def _holds(path: Path, parts: tuple[bytes | memoryview, ...]) -> bool:
    """Whether a file consists of just these parts. It is read in chunks, since it may be large."""
    chunks = (bytes(part[start : start + _CHUNK]) for part in parts for start in range(0, len(part), _CHUNK))
    with suppress(OSError), path.open("rb") as file:
        return all(file.read(len(chunk)) == chunk for chunk in chunks) and not file.read(1)
    return False
