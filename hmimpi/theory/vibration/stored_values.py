"""A scan's columns as arrays, under the names that the classes in `solvers/scan_results.py` give them."""

from types import SimpleNamespace

import numpy as np

#: Arrays over R, or over the levels of one N, by name.
Arrays = dict[str, np.ndarray]


class StoredValues(SimpleNamespace):
    """Has an attribute for each column that the file holds."""

    def __getitem__(self, name: str) -> np.ndarray:
        return getattr(self, name)

    def has(self, *names: str) -> bool:
        """Whether the file holds all of those. It may be from an earlier release, or computed without them."""
        return vars(self).keys() >= set(names)


class Curves(StoredValues):
    """The quantities of clamped nuclei, as functions of `R`. `energy` is the Dirac energy.

    `par` and `perp` are the Dirac g - 2 along and across the axis, which keeps digits that g itself loses to rounding.
    """


class ThreeBodyValues(StoredValues):
    """The three-body expectation values of the levels of one N."""


def compared_columns(rows: np.ndarray, coarse: bool = False) -> Arrays:
    """The columns of a table that were solved at two resolutions, with the values of the finer or the coarser."""
    present, arrays = rows.dtype.names or (), {}
    for name in (name for name in present if f"{name}_delta" in present):
        change = rows[f"{name}_delta"] if coarse else 0.0
        arrays[name] = rows[name] + change
        if name in ("g_par", "g_perp"):
            arrays[name.removeprefix("g_")] = (rows[name] - 2) + rows[f"{name}_low"] + change
    return arrays


def curves_of(rows: np.ndarray) -> Curves:
    """The curves of one table, at its own distances."""
    return Curves(R=rows["R"], **compared_columns(rows))
