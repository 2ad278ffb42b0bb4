"""A scan's columns as arrays, under the names and descriptions that the solvers gave them."""

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING

import numpy as np

from hmimpi.solvers.selfenergy.self_energy_results import Anomaly, LambExcess, SelfEnergy
from hmimpi.solvers.threebody.level_results import EnergyValues, LevelValues, Momentum, SpinLevel
from hmimpi.solvers.twocentre.clamped_results import DiracSpin, FirstOrder, Moments, SchroedingerSpin, SchroedingerState

#: Arrays over R, or over the levels of one N, by name.
Arrays = dict[str, np.ndarray]


class NotStored(Exception):
    """The file lacks a column: it is from an earlier release, or was computed without it."""


class _Columns:
    """Has the attributes of the result classes that follow it as bases, each as an array."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.__dict__.update(arrays)

    def __getitem__(self, name: str) -> np.ndarray:
        return getattr(self, name)

    if not TYPE_CHECKING:  # a type checker then still catches a misspelt name

        def __getattr__(self, name):
            results = [base for base in type(self).__bases__ if base is not _Columns]
            if any(name == field.name for result in results for field in fields(result)):
                raise NotStored(name)
            raise AttributeError(name)


class Curves(
    _Columns, SchroedingerState, DiracSpin, SchroedingerSpin, FirstOrder, Moments, Anomaly, SelfEnergy, LambExcess
):
    """The quantities of clamped nuclei, as functions of `R`."""

    R: np.ndarray
    energy: np.ndarray  #: the Dirac energy
    par: np.ndarray  #: the Dirac g - 2 along the axis, which keeps digits that g itself loses to rounding
    perp: np.ndarray  #: the same across the axis


class ThreeBodyValues(_Columns, LevelValues, SpinLevel, Momentum, EnergyValues):
    """The three-body expectation values of the levels of one N."""


def compared_columns(rows: np.ndarray, coarse: bool = False) -> Arrays:
    """The columns of a table that were solved at two resolutions, with the values of the finer or the coarser."""
    present, arrays = rows.dtype.names or (), {}
    for name in (name for name in present if f"{name}_delta" in present):
        if name in ("g_par", "g_perp"):
            key, values = name.removeprefix("g_"), (rows[name] - 2) + rows[f"{name}_low"]
        else:
            key, values = name, rows[name]
        arrays[key] = values + rows[f"{name}_delta"] if coarse else values
    return arrays


def curves_of(rows: np.ndarray) -> Curves:
    """The curves of one table, at its own distances."""
    return Curves({"R": rows["R"]} | compared_columns(rows))
