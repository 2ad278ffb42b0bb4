"""The one rule by which any operator acts on a state. It needs NumPy alone.

A state with m = k - 1/2 is psi = (f1 e^(i l phi), f2 e^(i k phi), i f3 e^(i l phi), i f4 e^(i k phi)), with l = k - 1.
An operator is a sum of functions times constant matrices. Each function is sampled on rings around the axis, and its
Fourier coefficients say which m the result has.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from hmimpi.common.arguments import shown
from hmimpi.common.arrays import checked_values
from hmimpi.errors import InputError
from hmimpi.solvers.fem.geometry import Geometry
from hmimpi.solvers.twocentre.coulomb import potential
from hmimpi.solvers.twocentre.spinor import Spinor

#: A function of `Points`. It returns an array, or a list of pairs of an array and a constant 4 x 4 matrix.
UserOperator = Callable[["Points"], Any]

# The numbers of angles on a ring, in turn. Three further angles show whether they were enough.
_RINGS, _FIRST_ANGLE, _PROBES = (5, 15, 45, 135, 405), 0.3141, np.array([1.1107, 2.7183, 4.6692])
# A Fourier coefficient with less than this share of a function's size is rounding.
_ROUNDING = 1e-13
# Smaller values, as in the tail of a Gaussian, count as 0. Processors are very slow with their products.
_SUBNORMAL = 1e-280
# Each component's phase, and its harmonic less k.
_PHASES, _HARMONICS = np.array([1, 1, 1j, 1j]), (-1, 0, -1, 0)


class Place(NamedTuple):
    """Flat arrays of points in a half plane, in bohr, with the nuclei's potential in hartree."""

    rho: np.ndarray
    z: np.ndarray
    r1: np.ndarray
    r2: np.ndarray
    z1: np.ndarray
    z2: np.ndarray
    V: np.ndarray

    @classmethod
    def with_images(cls, geometry: Geometry, state: Spinor) -> list["Place"]:
        """The points of a geometry, and for like nuclei their mirror images too."""
        V = potential(geometry, state.problem.nuclei, state.potentials)
        place = cls(*map(np.ravel, (geometry.rho, geometry.z, *geometry.r, *geometry.z_from, V)))
        image = cls(place.rho, -place.z, place.r2, place.r1, -place.z2, -place.z1, place.V)
        return [place, image] if state.problem.nuclei.mirrored else [place]


def components_at(state: Spinor, places: list[Place]) -> list[np.ndarray]:
    """A state's components at each of `Place.with_images`."""
    f = state.at(places[0].rho, places[0].z1, places[0].z2)
    return [f, state.image_signs * f][: len(places)]


class Points:
    """The points at which an operator is asked for. All attributes but `c` are flat arrays of one length.

    `x`, `y`, `z` and `rho` are in bohr, from the midpoint. `r1`, `r2`, `z1` and `z2` are the distance and the height
    from each nucleus. `V` is the nuclei's potential in hartree, and `c` is 1/alpha.
    """

    def __init__(self, place: Place, angles: np.ndarray, state: Spinor) -> None:
        self._place, self._angles, self._state, self.c = place, angles, state, state.problem.c

    def __getattr__(self, name: str) -> np.ndarray:
        if name in ("x", "y"):
            values = np.outer(np.cos(self._angles) if name == "x" else np.sin(self._angles), self._place.rho).ravel()
        elif name in Place._fields:
            values = np.tile(getattr(self._place, name), self._angles.size)
        else:
            raise AttributeError(f"the points have x, y, {', '.join(Place._fields)} and c, but no {name}")
        return vars(self).setdefault(name, values)


class Applied:
    """An operator at some points, as Fourier series in the angle. `weight` says how much each point counts.

    `doubt` bounds what the series leave out at each point.
    """

    def __init__(self, operator: UserOperator, place: Place, state: Spinor, weight: np.ndarray) -> None:
        at = Points(place, np.array([_FIRST_ANGLE]), state)
        self._terms = [({0: values}, matrix) for values, matrix in _terms(operator, at)]
        self.doubt = np.zeros(weight.size)
        for count in _RINGS if {"x", "y"} & vars(at).keys() else ():
            angles = np.append(_FIRST_ANGLE + 2 * np.pi * np.arange(count) / count, _PROBES)
            self._terms, self.doubt, size = [], np.zeros(weight.size), np.zeros(weight.size)
            for values, matrix in _terms(operator, Points(place, angles, state)):
                series, left_out, largest = _fourier(values.reshape(angles.size, -1), angles)
                self._terms.append((series, matrix))
                self.doubt += np.linalg.norm(matrix, 2) * left_out
                size += np.linalg.norm(matrix, 2) * largest
            if weight @ self.doubt <= 10 * _ROUNDING * (weight @ size):
                break

    @property
    def is_zero(self) -> bool:
        return not any(values.any() for series, _ in self._terms for values in series.values())

    def shifts(self) -> set[int]:
        """The changes of m that the operator makes."""
        return {n + _HARMONICS[j] - _HARMONICS[i] for series, i, j, _ in self._entries() for n in series}

    def __call__(self, f: np.ndarray, shift: int) -> np.ndarray:
        """The components of the operator times a state, as far as their m is that of the state plus `shift`."""
        result = np.zeros(f.shape, complex)
        for series, i, j, entry in self._entries():
            if (n := shift + _HARMONICS[i] - _HARMONICS[j]) in series:
                result[i] += entry * _PHASES[j] / _PHASES[i] * (series[n] * f[j])
        return result

    def _entries(self) -> Iterator[tuple[dict[int, np.ndarray], int, int, complex]]:
        for series, matrix in self._terms:
            yield from ((series, i, j, matrix[i, j]) for i, j in np.argwhere(matrix))


def adjoint(operator: UserOperator) -> UserOperator:
    return lambda at: [(values.conj(), matrix.conj().T) for values, matrix in _terms(operator, at)]


def _terms(operator: UserOperator, at: Points) -> list[tuple[np.ndarray, np.ndarray]]:
    """What an operator gives, as checked pairs of an array and a matrix. Raises InputError for anything else."""
    if not callable(operator):
        raise InputError(f"an operator must be a function of the points, not {shown(operator)}")
    with np.errstate(over="ignore", under="ignore"):  # as in exp(-1/r) at the innermost points; the result is checked
        given = operator(at)
    if isinstance(given, tuple) and len(given) == 2 and np.shape(given[1]) == (4, 4):
        given = [given]
    is_list = isinstance(given, list | tuple) and all(isinstance(each, list | tuple) for each in given)
    count, terms = at._angles.size * at._place.z.size, []
    for term in given if is_list else [(given, np.eye(4))]:
        matrix = np.asarray(term[-1]) if len(term) == 2 else np.zeros(0)
        if matrix.shape != (4, 4) or matrix.dtype.kind not in "biufc" or not np.isfinite(matrix).all():
            raise InputError("each term of an operator must be a pair of an array and a constant 4 x 4 matrix")
        terms.append((checked_values(term[0], count, lambda i: f"the function at {_where(at, i)}"), matrix + 0j))
    return terms


def _where(at: Points, index: int) -> str:
    return f"rho = {at._place.rho[index % at._place.z.size]:.6g}, z = {at._place.z[index % at._place.z.size]:.6g}"


def _fourier(values: np.ndarray, angles: np.ndarray) -> tuple[dict[int, np.ndarray], np.ndarray, np.ndarray]:
    """The coefficients of e^(i n phi) that count, a bound on those that the ring misses, and the largest value."""
    count, largest = angles.size - _PROBES.size, np.abs(values).max(axis=0)
    orders = np.arange(count) - count // 2
    waves = np.exp(1j * np.outer(angles, orders))
    forward = waves[:count].conj().T / count
    to_probes = (waves[count:] @ forward).real.copy()
    values = values * (np.abs(values) > _SUBNORMAL)
    series = forward.real.copy() @ values[:count] + 1j * (forward.imag.copy() @ values[:count])  # BLAS needs copies
    sizes = np.abs(series.real) + np.abs(series.imag)
    missed = np.abs(to_probes @ values[:count] - values[count:]).max(axis=0) + 3 * (sizes[0] + sizes[-1])
    counts = (sizes > _ROUNDING * largest).any(axis=1)
    missed *= missed > 10 * _ROUNDING * largest
    return dict(zip(orders[counts].tolist(), series[counts], strict=True)), missed, largest
