"""Reading a result file of any format version, and telling a foreign or damaged one from it."""

import json
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from hmimpi.errors import InputError
from hmimpi.jobs.store.layout import (
    FORMAT_NAME,
    FORMAT_VERSION,
    Header,
    Status,
    blank_rows,
    row_checksum,
    row_type,
)
from hmimpi.jobs.store.older_files import KEPT, with_kept_rows, with_origin

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class ResultFile:
    """A file's contents, with the tables and columns that it has. A row whose checksum fails is pending here.

    `failures` says why a table's row did not converge.
    """

    header: Header
    versions: dict[str, str]
    tables: dict[str, np.ndarray]
    failures: dict[tuple[str, int], str]

    def status(self, table: str, row: int) -> Status:
        """How far a task has come. One whose table the file lacks is pending."""
        return Status(self.tables[table]["status"][row]) if table in self.tables else Status.PENDING


def read_results(path: Path) -> ResultFile:
    """Read a result file, which may be unfinished or in use. Raises InputError for a foreign or damaged one."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file")
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with stream:
        if stream.read(len(_SIGNATURE)) != _SIGNATURE:
            raise InputError(f"{path} is not an hmimpi result file: it is not HDF5")
        try:
            with h5py.File(stream, "r") as file:
                return _read(path, file)
        except InputError:
            raise
        except Exception as error:  # h5py has no one class for what damage can cause
            damage = str(error)
    # Outside the handler, so that no traceback keeps h5py's objects: HDF5 crashes if they outlive Python.
    raise InputError(f"{path} is damaged: {damage}")


def _read(path: Path, file: h5py.File) -> ResultFile:
    def text(name: str) -> str:
        return bytes(file.attrs.get(name, b"")).decode()

    if not isinstance(file.attrs.get("format"), bytes) or text("format") != FORMAT_NAME:
        raise InputError(f"{path} is not an hmimpi result file: it is HDF5 from another program")
    if not 1 <= (version := int(file.attrs["format_version"])) <= FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}; this hmimpi reads up to {FORMAT_VERSION}, so upgrade it"
        )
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
