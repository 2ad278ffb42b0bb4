"""The notation in which weak forms are written.

An `Operator` is a linear expression in the unknown functions and their first derivatives, with
coefficients given at the quadrature points. A `Form` is a sum of weighted squares of operators, so
<w (d_z f)^2> + <V f^2> reads `[(w, f.d_z), (V, f.value)]`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from hmimpi.solvers.fem.geometry import Geometry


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

    def __call__(self, slots: Mapping[Slot, np.ndarray]) -> np.ndarray:
        """Its value for the functions whose values and derivatives are in `slots`."""
        return reduce(np.add, (c * slots[slot] for slot, c in self.terms.items()))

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

    @classmethod
    def of(cls, geometry: Geometry, component: int, m: int, factor: Sequence[np.ndarray] = ()) -> "Trial":
        """rho^m times one component u of the unknowns, times any known `factor`: its value, d_rho and d_z."""
        rho, u, d_s, d_t = geometry.rho, Slot(component, 0, 0), Slot(component, 1, 0), Slot(component, 0, 1)
        one = np.broadcast_to(geometry.dtype.type(1), rho.shape)
        value, d_rho, d_z = [Operator({u: part}) for part in factor] or [Operator({u: one}), Operator({}), Operator({})]
        for _ in range(m):
            value, d_rho, d_z = rho * value, rho * d_rho + value, rho * d_z
        u_rho, u_z = (Operator({d_s: s, d_t: t}) for s, t in (geometry.d_rho, geometry.d_z))
        return cls(value, d_rho + value.terms[u] * u_rho, d_z + value.terms[u] * u_z)
