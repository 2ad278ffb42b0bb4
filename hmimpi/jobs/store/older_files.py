"""The tables of releases 1.0 and 1.1, brought to today's form as they are read. The file stays as it is."""

import numpy as np

from hmimpi.jobs.store.layout import BOOKKEEPING, ORIGIN, Status, blank_rows, row_type

#: Release 1.1 added columns to a file of 1.0 row by row, and meanwhile held the earlier rows in this group.
KEPT = "kept"


def with_origin(rows: np.ndarray) -> np.ndarray:
    """The rows with the columns `release` and `revision`, which are 0 if the file did not record them."""
    names = _columns(rows)
    return rows if ORIGIN.keys() <= set(names) else _with_columns(rows, [*names, *ORIGIN])


def with_kept_rows(rows: np.ndarray, kept: np.ndarray) -> np.ndarray | None:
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
