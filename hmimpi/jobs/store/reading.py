"""Reading a result file of any release. Older tables are brought to today's form, and the file stays as it is."""

import json
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from hmimpi.jobs.store.hdf5 import read_hdf5, stored_values
from hmimpi.jobs.store.layout import (
    BOOKKEEPING,
    FORMAT_NAME,
    FORMAT_VERSION,
    ORIGIN,
    Header,
    Status,
    blank_rows,
    row_checksum,
    row_type,
)

# Release 1.1 added columns to a file of 1.0 row by row, and meanwhile held the earlier rows in this group.
_KEPT = "kept"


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
        merged = _with_kept_rows(rows, _sound_rows(header, name, file[_KEPT][name])) if _KEPT in file else rows
        if merged is not None:
            tables[name] = _with_origin(merged)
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


def _with_origin(rows: np.ndarray) -> np.ndarray:
    """The rows with the columns `release` and `revision`, which are 0 if the file did not record them."""
    names = _columns(rows)
    return rows if ORIGIN.keys() <= set(names) else _with_columns(rows, [*names, *ORIGIN])


def _with_kept_rows(rows: np.ndarray, kept: np.ndarray) -> np.ndarray | None:
    """The usable rows of a table to which release 1.1 was adding columns when its job stopped.

    `kept` is that release's backup of the earlier rows, and replaces those not yet redone. Only the columns that all
    finished rows have are returned. The result is None for a table that was new and is unfinished.
    """
    was_done = kept["status"] == Status.DONE
    if not was_done.any() and (rows["status"] == Status.PENDING).any():
        return None
    rows = np.where(was_done & (rows["status"] != Status.DONE), kept, rows)
    done = rows[rows["status"] == Status.DONE]
    return _with_columns(rows, [name for name in _columns(rows) if np.isfinite(done[name]).all()])


def _columns(rows: np.ndarray) -> list[str]:
    return [name for name in rows.dtype.names or () if name not in BOOKKEEPING]


def _with_columns(rows: np.ndarray, names: list[str]) -> np.ndarray:
    """A copy of the rows with just the columns `names` and `BOOKKEEPING`. A missing one holds integer zeros."""
    present = set(rows.dtype.names or ())
    whole = {name: name not in present or rows.dtype[name].kind == "i" for name in names}
    copy = blank_rows(row_type(whole), len(rows))
    for name in present & {*names, *BOOKKEEPING}:
        copy[name] = rows[name]
    return copy
