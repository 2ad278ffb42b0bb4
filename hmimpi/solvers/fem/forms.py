"""The notation in which weak forms are written.

An `Operator` is a linear expression in the unknown functions and their first derivatives, with
coefficients given at the quadrature points. A `Form` is a sum of weighted squares of operators, so
<w (d_z f)^2> + <V f^2> reads `[(w, f.d_z), (V, f.value)]`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Slot(NamedTuple):
    """One unknown function, differentiated `ds` and `dt` times in the cell's reference coordinates."""

    component: int
    ds: int
    dt: int


class Operator:
    """A sum of slots, each times a coefficient."""

    __array_ufunc__ = None  # makes `array * operator` call __rmul__

    def __init__(self, terms: dict[Slot, np.ndarray]) -> None:
        self.terms = terms

    def __add__(self, other: "Operator") -> "Operator":
        shared = {slot: c + other.terms[slot] for slot, c in self.terms.items() if slot in other.terms}
        return Operator(self.terms | other.terms | shared)

    def __sub__(self, other: "Operator") -> "Operator":
        return self + Operator({slot: -c for slot, c in other.terms.items()})

    def __rmul__(self, factor: np.ndarray) -> "Operator":
        return Operator({slot: factor * c for slot, c in self.terms.items()})


#: Pairs of an array at the quadrature points and an operator: the sum of <array operator^2> as a
#: quadratic form, or of <array operator> as a source.
Form = Sequence[tuple[np.ndarray, Operator]]


@dataclass(frozen=True)
class Trial:
    """An unknown function and its gradient."""

    value: Operator
    d_rho: Operator
    d_z: Operator
