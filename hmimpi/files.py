"""Writing files whole or not at all."""

import os
from contextlib import suppress
from pathlib import Path

from hmimpi.errors import HmimpiError, InputError


def make_folder(folder: Path) -> None:
    """Create a folder for output, with its parents."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the folder {folder}: {error.strerror}") from None


def write_atomically(path: Path, data: bytes) -> None:
    """After a kill or on a full disk, `path` is as it was before."""
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise HmimpiError(f"cannot write {path}: {error.strerror}") from None
