"""Reading a result file of any format version, and telling a foreign or damaged one from it."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import h5py
import numpy as np

from hmimpi.errors import InputError
from hmimpi.jobs.store.layout import (
    FORMAT_NAME,
    FORMAT_VERSION,
    SOLUTION_FORMAT,
    Header,
    Status,
    blank_rows,
    row_checksum,
    row_type,
)
from hmimpi.jobs.store.older_files import KEPT, with_kept_rows, with_origin

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# What a file of each format is called, and what reads it.
_FORMATS = {FORMAT_NAME: ("result file", "`post` or `converge`"), SOLUTION_FORMAT: ("solution", "hmimpi.load_solution")}

Contents = TypeVar("Contents")


@dataclass(frozen=True)
class ResultFile:
    """A result file's contents: `tables` has a structured array of rows by name. A row with a bad checksum is pending.

    `failures` maps (table, row index) to the reason why that task did not converge.
    """

    header: Header
    versions: dict[str, str]
    tables: dict[str, np.ndarray]
    failures: dict[tuple[str, int], str]

    def status(self, table: str, row: int) -> Status:
        """Whether a task is pending, done or failed. One whose table the file lacks is pending."""
        return Status(self.tables[table]["status"][row]) if table in self.tables else Status.PENDING


def read_results(path: Path) -> ResultFile:
    """Read a result file, which may be unfinished or in use. Raises InputError for a foreign or damaged one."""
    return read_hdf5(path, FORMAT_NAME, FORMAT_VERSION, _read)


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
            with h5py.File(stream, "r") as file:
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


def _read(file: h5py.File) -> ResultFile:
    def text(name: str) -> str:
        return bytes(file.attrs.get(name, b"")).decode()

    header = Header(text("kind"), file["settings"][()].decode(), file["input"][()].decode())
    if file.attrs["checksum"] != header.checksum:
        raise ValueError("its settings do not match their checksum")

    tables, failures = {}, {}
    for name in (name for name in file if "units" in file[name].attrs):
        rows = _sound_rows(header, name, file[name])
        for index in np.flatnonzero(rows["status"] == Status.FAILED):
            failures[name, int(index)] = rows["message"][index].decode(errors="replace")
        merged = with_kept_rows(rows, _sound_rows(header, name, file[KEPT][name])) if KEPT in file else rows
        if merged is not None:
            tables[name] = with_origin(merged)
    return ResultFile(header, json.loads(text("versions")), tables, failures)


def _sound_rows(header: Header, table: str, dataset: h5py.Dataset) -> np.ndarray:
    # The checksums cover the bytes alone. The list of units vouches for the names that go with them.
    dtype = row_type({name: dataset.dtype[name].kind == "i" for name in json.loads(dataset.attrs["units"])})
    if dataset.ndim != 1 or dataset.dtype != dtype or dataset.id.get_storage_size() != dataset.size * dtype.itemsize:
        raise ValueError(f"its table {table} has the wrong shape or columns")
    rows = blank_rows(dtype, dataset.size)
    for index, row in enumerate(dataset[()]):
        if row["checksum"] == row_checksum(header, table, index, row):
            rows[index] = row
    return rows
