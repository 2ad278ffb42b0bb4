"""Reading a result file of any format version, and telling a foreign or damaged one from it."""

import json
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from hmimpi.jobs.store.hdf5 import read_hdf5, stored_values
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
    if dataset.ndim != 1 or dataset.dtype != dtype:
        raise ValueError(f"its table {table} has the wrong shape or columns")
    stored = stored_values(dataset)
    rows = blank_rows(dtype, stored.size)
    for index, row in enumerate(stored):
        if row["checksum"] == row_checksum(header, table, index, row):
            rows[index] = row
    return rows
