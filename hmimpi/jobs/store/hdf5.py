"""Safe use of h5py. It never writes to a disk by itself, since HDF5 crashes after a failure to close a file."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import h5py
import numpy as np

from hmimpi.common.interrupts import uninterrupted
from hmimpi.errors import InputError
from hmimpi.jobs.store.layout import FORMAT_NAME, SOLUTION_FORMAT

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# What a file of each format is called, and what reads it.
_FORMATS = {FORMAT_NAME: ("result file", "`post` or `converge`"), SOLUTION_FORMAT: ("solution", "hmimpi.load_solution")}

Contents = TypeVar("Contents")


@contextmanager
def opened(stream: BinaryIO) -> Iterator[h5py.File]:
    """A context with the HDF5 file in a `stream`, for reading. No interrupt can keep it from being closed."""
    with uninterrupted(), h5py.File(stream, "r") as file:
        yield file


@contextmanager
def built_in(image: io.BytesIO, name: str, version: int) -> Iterator[h5py.File]:
    """A context with a new file of the format `name`, whose bytes are in `image` at its end."""
    # The earliest layout has no flag that marks a file as open, which a kill would leave set.
    with uninterrupted(), h5py.File(image, "w", libver="earliest") as file:
        file.attrs["format"], file.attrs["format_version"] = fixed_text(name), version
        yield file


def fixed_text(value: str) -> np.bytes_:
    """UTF-8 of fixed length. Strings of variable length live in a heap, where damage can hang HDF5."""
    return np.bytes_(value.encode())


def stored_values(dataset: h5py.Dataset) -> Any:
    """A dataset's values, after a check of its size, since a damaged shape could ask for any amount of memory."""
    if dataset.chunks:  # h5repack has compressed it
        is_whole = dataset.size <= dataset.id.get_num_chunks() * math.prod(dataset.chunks)
    else:
        is_whole = dataset.nbytes == dataset.id.get_storage_size() <= dataset.file.id.get_filesize()
    if not is_whole:
        raise ValueError(f"{dataset.name[1:]} has the wrong size")
    return dataset[()]


def read_hdf5(path: Path, name: str, version: int, read: Callable[[h5py.File], Contents]) -> Contents:
    """Open an HDF5 file whose format is called `name`, in a version up to `version`, and return `read(file)`.

    Raises InputError for a foreign or later format. Any exception within `read` becomes one that reports damage.
    """
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file")
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with stream:
        if stream.read(len(_SIGNATURE)) != _SIGNATURE:
            raise InputError(f"{path} is not an hmimpi {_FORMATS[name][0]}: it is not HDF5")
        try:
            with opened(stream) as file:
                if not (problem := _why_foreign(file, name, version)):
                    return read(file)
        except Exception as error:  # h5py has no one class for what damage can cause
            problem = f"is damaged: {error}"
    # Outside the handler, so that no traceback keeps h5py's objects: HDF5 crashes if they outlive Python.
    raise InputError(f"{path} {problem}")


def _why_foreign(file: h5py.File, name: str, latest: int) -> str | None:
    found = file.attrs.get("format")
    found = found.decode() if isinstance(found, bytes) else None
    if found != name:
        other = "an hmimpi {}, for {}".format(*_FORMATS[found]) if found in _FORMATS else "HDF5 from another program"
        return f"is not an hmimpi {_FORMATS[name][0]}: it is {other}"
    if not 1 <= (version := int(file.attrs["format_version"])) <= latest:
        return f"has format version {version}; this hmimpi reads up to {latest}, so upgrade it"
    return None
