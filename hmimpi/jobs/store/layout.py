"""What every result file has in common, and how a solver's result becomes a row's columns and comes back.

A file names its own tables and columns, so new ones need no new version. A Decimal X takes two doubles: X, and X_low
for what rounding left. A result that was also solved at a coarser resolution has X_delta, the coarser value minus X.
"""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from hmimpi.common.description import Columns, Quantity, describe
from hmimpi.common.digits import join_doubles, split_decimal

FORMAT_NAME, SOLUTION_FORMAT = "hmimpi", "hmimpi solution"
#: Version 1 had this layout too, but its reader took one fixed set of tables and columns.
FORMAT_VERSION = 2

#: The columns by which a row says what made it.
ORIGIN = {
    "release": Quantity("1", "the hmimpi that computed the row, as 10200 for 1.2.0; 0 for one before 1.2", int),
    "revision": Quantity("1", "the revision of the table's solver, which rises whenever a result is corrected", int),
}
#: The columns that end each row. The checksum covers all before it.
BOOKKEEPING = {"status": "u1", "message": "S255", "checksum": "<u4"}


class Status(IntEnum):
    PENDING = 0
    DONE = 1
    FAILED = 2


@dataclass(frozen=True)
class Header:
    """The job of a result file. `kind` is "scan" or "study", `settings` its plan as JSON, `input` the TOML."""

    kind: str
    settings: str
    input: str

    @classmethod
    def of(cls, kind: str, settings: dict[str, Any], input_text: str) -> "Header":
        return cls(kind, json.dumps(settings, default=str), input_text)

    @cached_property
    def checksum(self) -> int:
        return zlib.crc32(f"{self.kind}{self.settings}{self.input}".encode(errors="replace"))


@dataclass(frozen=True)
class TableLayout:
    """A table's columns as this release writes them, with those of `ORIGIN`: the release and the solver's revision.

    A row of an earlier release may lack the `optional` ones, which then hold NaN.
    """

    columns: Columns
    optional: frozenset[str] = frozenset()

    @cached_property
    def row_type(self) -> np.dtype:
        return row_type({name: quantity.kind is int for name, quantity in self.columns.items()})


def row_type(whole: Mapping[str, bool]) -> np.dtype:
    """The NumPy dtype of a row, from each column's name and whether it holds integers."""
    return np.dtype([*((name, "<i4" if integer else "<f8") for name, integer in whole.items()), *BOOKKEEPING.items()])


def blank_rows(dtype: np.dtype, count: int) -> np.ndarray:
    """Rows that hold no result."""
    rows = np.zeros(count, dtype)
    for name in dtype.names or ():
        if dtype[name].kind == "f":
            rows[name] = np.nan
    return rows


def row_checksum(header: Header, table: str, index: int, row: np.ndarray) -> int:
    """CRC-32 of a row without its checksum, seeded with the `header`, the `table` and the row's `index` in it.

    So a row from another file or position fails its check.
    """
    return zlib.crc32(f"{table}{index}".encode() + row.tobytes()[:-4], header.checksum)


def columns_of(result: type, compared: bool = False) -> Columns:
    """The file's columns for the fields of a `result` class. If it is `compared`, each value gets an X_delta too."""
    columns = {}
    for name, quantity in describe(result).items():
        columns[name] = quantity
        if quantity.kind is Decimal:
            columns[f"{name}_low"] = replace(quantity, meaning=f"what rounding to a double left of {name}")
        if compared:
            columns[f"{name}_delta"] = replace(quantity, meaning=f"the value at a coarser resolution, minus {name}")
    return columns


def values_of(result: type, fine: Any, rough: Any = None) -> dict[str, float]:
    """A row's values by column name, as in `columns_of(result)`. `fine` and `rough` are instances of that class.

    Each X comes from `fine`. With a `rough` result, X_delta is the rough value minus the fine one.
    """
    values = {}
    for name in describe(result):
        value = values[name] = getattr(fine, name)
        if isinstance(value, Decimal):
            values[name], values[f"{name}_low"] = split_decimal(value)
        if rough is not None:
            values[f"{name}_delta"] = float(getattr(rough, name) - value)
    return values


def full_value(row: np.ndarray, name: str) -> Decimal:
    """The value of a row's column as a Decimal, with the further digits in its column NAME_low."""
    return join_doubles(float(row[name]), float(row[f"{name}_low"]))
