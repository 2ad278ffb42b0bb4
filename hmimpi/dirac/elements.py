"""Integrals of an operator between two states, with their errors. It needs NumPy alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hmimpi.common.notation import with_uncertainty
from hmimpi.dirac.application import Applied, Place, UserOperator, components_at
from hmimpi.errors import InputError, warn
from hmimpi.solvers.fem.cubature import Diverges, Focus, integrate
from hmimpi.solvers.fem.geometry import Geometry
from hmimpi.solvers.fem.polynomials import quadrature
from hmimpi.solvers.twocentre.spinor import Spinor

#: The quadrature aims at this share of the integral of the absolute value, or at the second share of the mesh's error.
GOAL, _OF_MESH_ERROR = 2e-10, 0.1
# The most boxes that it adds for that. A step takes them all, and then has about five digits.
_MOST_ADDED = 800
# The integrand is followed inward to these shares of a core's radius, and of an extended nucleus's.
_OF_CORE, _OF_SIZE = 1e-7, 1e-4
# The box's error is so many times what lies beyond the second share of the way to its edge.
_BOX_MARGIN, _OUTER = 5, 0.85
# An integrand with this share out there may well diverge.
_NOT_DIED_OUT = 0.08
# The change and the spread of an `Element` count so many times.
_MESH_MARGIN, _SPREAD_MARGIN = 3, 0.1
# An integrand is rough in a box whose first rule misses this share. A smooth one leaves a thousandth of that.
_ROUGH = 1e-4
# An error of this share of the integral of the absolute value leaves no result.
HOPELESS = 0.02


@dataclass(frozen=True)
class Estimate:
    """A computed number and its error.

    Attributes
    ----------
    value : float or complex
        It is a float where it is real.
    error : float or None
        A bound on the distance from the exact value, from the mesh, the box and the quadrature. It is None for a
        solution on a mesh of the user's own.

    Examples
    --------
    >>> print(Estimate(1.2345678, 3e-6))
    1.234 567 8(30)
    """

    value: float | complex
    error: float | None

    def __str__(self) -> str:
        def text(number: float) -> str:
            return with_uncertainty(number, self.error) if self.error else f"{number:.15g}"

        if not isinstance(self.value, complex):
            return text(self.value)
        return f"{text(self.value.real)} {'+-'[self.value.imag < 0]} {text(abs(self.value.imag))} i"

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __float__(self) -> float:
        return float(self.value)  # type: ignore[arg-type]

    def __complex__(self) -> complex:
        return complex(self.value)


class Element(NamedTuple):
    """An integral. Its `error` is that of the quadrature, the box and any narrow feature."""

    value: complex
    error: float
    change: float  #: from the coarser mesh to this one
    spread: float  #: the same, added in quadrature over the boxes. Sums can agree by chance, but not all their parts.
    size: float  #: the integral of the absolute values of its terms

    def estimate(self, further: float | None) -> Estimate:
        """With a `further` error, or for None without any. A part that is only noise becomes 0."""
        error = self.error + _MESH_MARGIN * self.change + _SPREAD_MARGIN * self.spread + (further or 0)
        noise = min(error, 1e-7 * self.size)
        real, imaginary = (float(part) if abs(part) > noise else 0.0 for part in (self.value.real, self.value.imag))
        error += abs(complex(real, imaginary) - self.value)
        return Estimate(complex(real, imaginary) if imaginary else real, None if further is None else error)


class _Row(IntEnum):
    """What is integrated. A size is a sum of absolute values, and a shift is one of `_relative_shifts`."""

    VALUE = 0
    SIZE = 1
    RING = 2  # what the Fourier series leave out
    OUTER = 3  # the size near the edge of the box
    SMALL_SIZE = 4  # that of the terms with the left state's small components
    LARGE_SHIFT = 5
    SMALL_SHIFT = 6
    VOLUME = 7
    COARSER = 8  # the value on the coarser mesh


#: Gives the functions that an operator acts on, for the points of `Place.with_images` and the left state's
#: components there: for each version of the states, a list over the places of their components by their k.
Kets = Callable[[list[Place], list[list[np.ndarray]]], list[list[dict[int, np.ndarray]]]]


def between(bras: Sequence[Spinor], operator: UserOperator, kets: Sequence[Spinor], goal: float = GOAL) -> Element:
    """<bra|operator|ket> of the first of each. Any second ones are the same states on a coarser mesh."""

    def right(places: list[Place], _: list[list[np.ndarray]]) -> list[list[dict[int, np.ndarray]]]:
        return [[{ket.k: f} for f in components_at(ket, places)] for ket in kets]

    def same(places: list[Place], left: list[list[np.ndarray]]) -> list[list[dict[int, np.ndarray]]]:
        return [[{kets[0].k: f} for f in version] for version in left]

    smaller = min(bras[0], kets[0], key=lambda each: each.polynomials.mesh.d_max)
    element = integral(bras, operator, same if bras[0] is kets[0] else right, smaller, goal)
    if element.change > max(goal * element.size, element.error) and bras[0].polynomials is kets[0].polynomials:
        # The coarser mesh's small components jump between its cells. Only on those do the jumps integrate to nothing.
        coarser = between(bras[1:], operator, kets[1:])
        return element._replace(
            change=min(element.change, abs(element.value - coarser.value) + coarser.error / _MESH_MARGIN)
        )
    return element


def integral(
    bras: Sequence[Spinor], operator: UserOperator, kets: Kets, on: Spinor, goal: float = GOAL, most: int = _MOST_ADDED
) -> Element:
    """<bra|operator|ket> over the mesh of `on`. Raises InputError if it diverges, or if the box cuts it off."""
    mesh, R, nuclei, was_nonzero = on.polynomials.mesh, on.polynomials.R, on.problem.nuclei, []

    def integrand(geometry: Geometry) -> np.ndarray:
        """The rows are those of `_Row`."""
        places, volume = Place.with_images(geometry, on), geometry.volume.ravel()
        left = [components_at(bra, places) for bra in bras]
        right, rows = kets(places, left), np.zeros((len(_Row), volume.size), complex)
        for side, place in enumerate(places):
            weight = _length(left[0][side]) * sum(map(_length, right[0][side].values()))
            applied = Applied(operator, place, on, volume * weight)
            was_nonzero.append(not applied.is_zero)
            for row, f, by_k in zip((_Row.VALUE, _Row.COARSER), left, right, strict=False):
                terms = f[side] * sum(applied(g, bras[0].k - k) for k, g in by_k[side].items())
                rows[row] += terms.sum(axis=0)
                if row == _Row.VALUE:
                    rows[[_Row.SIZE, _Row.SMALL_SIZE]] += np.abs(terms).sum(axis=0), np.abs(terms[2:]).sum(axis=0)
            rows[_Row.RING] += weight * applied.doubt
        is_outer = places[0].r1 + places[0].r2 > R * (1 + _OUTER * mesh.edge(R))
        rows[_Row.OUTER], rows[_Row.VOLUME] = rows[_Row.SIZE] * is_outer, 1
        if len(bras) == 1:
            rows[_Row.COARSER] = rows[_Row.VALUE]
        else:
            pairs = [version[0] for version in left], [sum(version[0].values()) for version in right]
            rows[[_Row.LARGE_SHIFT, _Row.SMALL_SHIFT]] = sum(_relative_shifts(*pair) for pair in pairs)
        return volume * rows

    def allowed(parts: np.ndarray) -> float:
        size, ring = parts[:, [_Row.SIZE, _Row.RING]].real.sum(axis=0)
        return max(goal * size, _OF_MESH_ERROR * (_spread(parts) + ring))

    innermost = (min(_OF_CORE * on.core_radius, _OF_SIZE * size or math.inf) for size in nuclei.sizes)
    foci = [Focus(on.core_radius / 4 * (not size), depth) for size, depth in zip(nuclei.sizes, innermost, strict=True)]
    try:
        parts, error, unresolved = integrate(
            mesh, R, [None, foci[1]] if nuclei.mirrored else foci, integrand, allowed, most
        )
    except Diverges as divergence:
        where = "a nucleus" if nuclei.mirrored else f"nucleus {divergence.focus + 1}"
        raise InputError(f"the integral diverges at {where}: the operator is too singular there") from None
    value, size, ring, outer, *_, coarser = parts.sum(axis=0)
    if not any(was_nonzero):
        warn("the operator is 0 at every point that was tried; if it is narrow or lies beyond the box, it was missed")
    if outer.real > _NOT_DIED_OUT * size.real:
        raise InputError(
            f"the integrand has not died out at the edge of the box, d_max = {mesh.d_max:g}. The integral diverges far "
            "from the nuclei, or the state needs a larger d_max, which a tolerance allows"
        )
    if error > HOPELESS * size.real:
        raise InputError("the integral does not converge: the operator diverges somewhere, or varies too quickly")
    error += ring.real + _BOX_MARGIN * outer.real + _narrow_error(parts.real, unresolved)
    return Element(value, error, abs(value - coarser), _spread(parts), size.real)


def overlap(a: Spinor, b: Spinor) -> float:
    """<a|b> to a few digits, for states with one m and any nuclei."""
    total = 0.0
    for row in quadrature(a.polynomials.mesh, a.polynomials.R):
        rho, z = row.rho.ravel(), row.z.ravel()
        total += row.volume.ravel() @ np.sum(a(rho, z) * b(rho, z), axis=0)
    return total


def _length(f: np.ndarray) -> np.ndarray:
    return np.sqrt(np.sum((f * f.conj()).real, axis=0))


def _relative_shifts(finer: np.ndarray, coarser: np.ndarray) -> np.ndarray:
    """By what share of themselves the large components differ between two meshes, and the small ones; at most 1."""
    shift, length = (_length(f.reshape(2, 2, -1).swapaxes(0, 1)) for f in (finer - coarser, finer))
    return shift / np.maximum(np.maximum(length, shift), np.finfo(float).tiny)


def _narrow_error(parts: np.ndarray, unresolved: np.ndarray) -> float:
    """A narrow operator may sit where two meshes happen to agree. So it gets their mean difference around it.

    That counts as far as the operator is rough within the box: the mesh's error is orthogonal to what is smooth.
    """
    size, small, volume = (parts[:, row] for row in (_Row.SIZE, _Row.SMALL_SIZE, _Row.VOLUME))
    shifted = (parts[:, _Row.LARGE_SHIFT] * size + parts[:, _Row.SMALL_SHIFT] * small) / volume
    roughness = unresolved / np.maximum(np.maximum(_ROUGH * size, unresolved), np.finfo(float).tiny)
    return float(shifted @ roughness**2)


def _spread(parts: np.ndarray) -> float:
    return float(np.linalg.norm(parts[:, _Row.VALUE] - parts[:, _Row.COARSER]))
