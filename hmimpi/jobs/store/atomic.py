"""Writing files whole or not at all, and never over a user's own."""

import os
import re
import secrets
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path

from hmimpi.errors import HmimpiError, InputError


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
    draft = draft_beside(path)
    try:
        if path.exists() and not path.is_file():  # a device or a pipe, which a rename would destroy
            path.write_bytes(data)
            return
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # there is no earlier file, or the file system has no modes
            shutil.copymode(path, draft)
        if replaces is not None and contents(path) != replaces:
            draft.unlink(missing_ok=True)
            raise InputError(f"{path} is in use by another job, which has just changed it; this one leaves it alone")
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise HmimpiError(f"cannot write {path}: {error.strerror}") from None


def draft_beside(path: Path) -> Path:
    """An unused temporary name in the same folder, under which to write a file before it is renamed."""
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")


def remove_drafts(path: Path) -> None:
    """Delete the temporary files that a killed `write_atomically` left beside `path`, whose lock the caller holds."""
    draft = re.compile(rf"\.{re.escape(path.name)}(\.[0-9a-f]{{8}})?\.part")
    for sibling in path.parent.iterdir():
        if draft.fullmatch(sibling.name):
            with suppress(OSError):  # another user's, in a folder where only its owner may delete it
                sibling.unlink()


def keep_copy(path: Path) -> Path:
    """Copy a file that is about to be replaced to a free name, and return that: table.tex gives table.kept-1.tex."""
    stem = bare_name(path)
    for number in count(1):
        copy = path.with_name(f"{stem}.kept-{number}{path.name.removeprefix(stem)}")
        try:
            copy.touch(exist_ok=False)  # claims the name; the copy then appears whole or not at all
            write_atomically(copy, path.read_bytes())
            break
        except FileExistsError:
            continue
        except (OSError, HmimpiError) as error:
            with suppress(OSError):
                copy.unlink()  # an empty file would pass for a copy
            cause = error.strerror if isinstance(error, OSError) else error
            raise HmimpiError(f"cannot keep a copy of {path}, so it is left as it is: {cause}") from None
    return copy
