"""What a result file holds. A change that old files do not satisfy needs a new version and a migration."""

import json
import zlib
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

FORMAT_NAME = "hmimpi"
FORMAT_VERSION = 1


class Status(IntEnum):
    PENDING = 0
    DONE = 1
    FAILED = 2


@dataclass(frozen=True)
class Header:
    """`kind` is scan or study; `settings` is its plan as JSON, and `input` the text that it came from."""

    kind: str
    settings: str
    input: str

    @classmethod
    def of(cls, kind: str, settings: dict[str, Any], input_text: str) -> "Header":
        return cls(kind, json.dumps(settings, default=str), input_text)

    @cached_property
    def row_counts(self) -> dict[str, int]:
        """The file's tables, which have a row for each task."""
        settings = json.loads(self.settings)
        if self.kind == "scan":
            return {"distances": len(settings["scan"]["R"]), "levels": len(settings["levels"])}
        return {"grids": len(settings["grids"])}

    @cached_property
    def checksum(self) -> int:
        return zlib.crc32(f"{self.kind}{self.settings}{self.input}".encode(errors="replace"))


_DIRAC = {"energy": "hartree", "g_par": "1", "g_perp": "1"}
_SCHROEDINGER = {
    "energy_nr": "hartree",
    "p2": "bohr^-2",
    "pz2": "bohr^-2",
    "b_par": "bohr^-1",
    "b_perp": "bohr^-1",
    "c_perp": "bohr^-1",
    "density": "bohr^-3",
    "stretch": "bohr^-2",
    "rotation": "1",
}
_LEVEL = {"energy": "hartree", "p2": "bohr^-2", "scalar": "alpha^2", "tensor": "alpha^2", "ungerade": "1"}
_MESH = {"R": "bohr", "cells": "1", "order": "1", "nu": "1", "d_max": "bohr"}
_CHECKS = {"check_par": "1", "check_perp": "1", "check_identity": "1"}
_TASK = {"residual": "1", "seconds": "s", "ranks": "1", "memory_peak": "byte", "memory_total": "byte"}
_INTEGERS = {"cells", "order", "nu", "N", "v", "ranks"}

DIRAC_COLUMNS, SCHROEDINGER_COLUMNS, CHECK_COLUMNS = tuple(_DIRAC), tuple(_SCHROEDINGER), tuple(_CHECKS)


def _with(suffix: str, columns: dict[str, str]) -> dict[str, str]:
    return {name + suffix: unit for name, unit in columns.items()}


#: The columns of each table, with their units. X_low is what X leaves of the value after rounding to a
#: double, and X_delta is the value at a coarser resolution, minus X.
UNITS = {
    "distances": _MESH
    | _DIRAC
    | _with("_low", _DIRAC)
    | _SCHROEDINGER
    | _with("_delta", _DIRAC | _SCHROEDINGER)
    | _TASK,
    "levels": {"N": "1", "v": "1"} | _LEVEL | _with("_delta", _LEVEL) | _TASK | {"residual": "hartree"},
    "grids": _MESH | _DIRAC | _with("_low", _DIRAC) | {"g_margenau": "1", "g_margenau_low": "1"} | _CHECKS | _TASK,
}


def blank_rows(table: str, count: int) -> np.ndarray:
    """Rows that hold no result. The checksum is the last column, and covers those before it."""
    columns = [(name, "<i4" if name in _INTEGERS else "<f8") for name in UNITS[table]]
    rows = np.zeros(count, [*columns, ("status", "u1"), ("message", "S255"), ("checksum", "<u4")])
    for name in UNITS[table].keys() - _INTEGERS:
        rows[name] = np.nan
    return rows


def row_checksum(header: Header, table: str, index: int, row: np.ndarray) -> int:
    """CRC-32 of a row's bytes, seeded so that a row of another file or place does not pass."""
    return zlib.crc32(f"{table}{index}".encode() + row.tobytes()[:-4], header.checksum)
