"""The four components of a Dirac state at any point of space. It needs NumPy alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from hmimpi.solvers.fem.polynomials import CellPolynomials
from hmimpi.solvers.twocentre.core import Core
from hmimpi.solvers.twocentre.coulomb import InnerPotential, attraction
from hmimpi.solvers.twocentre.equation import DiracEquation
from hmimpi.solvers.twocentre.problem import DiracProblem

# Points are taken so many at a time, so that their cells' coefficients stay in the cache.
_BATCH = 4096
# The map is singular on the axis, where it magnifies the mesh's error. A component is rho^m times a function that is
# flat there. So that function is taken no nearer to the axis than these shares of r, of a nucleus's size and of R.
_OF_DISTANCE, _OF_SIZE, _OF_R = 1e-4, 1e-3, 1e-15
# A point nucleus's `Core` reaches this share of the least length. Within the second share of it, it alone counts.
_CORE, _PURE = 0.01, 0.25
# A component or a lobe with less than this share of the largest does not decide the sign.
_SLIGHT = 0.05


@dataclass(frozen=True, eq=False)
class Spinor:
    """f1 to f4, from the finite-element functions of `DiracEquation`, and near a point nucleus from its `Core`."""

    problem: DiracProblem
    energy: float
    polynomials: CellPolynomials
    potentials: tuple[InnerPotential | None, ...]  # pickles of release 1.4 look for that class in this module
    #: How often time is reversed. Once gives the Kramers partner, and twice the opposite sign.
    reversals: int = 0
    #: A factor on the size of the regions where the mesh is not trusted. Another one shows their error.
    caution: float = 1.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "problem" not in state:  # release 1.4 held its parts
            state["problem"] = DiracProblem(state.pop("nuclei"), state.pop("orbital"), Decimal(repr(state.pop("c"))))
        vars(self).update(state)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def k(self) -> int:
        """m + 1/2, for either sign of m."""
        return 1 - self.problem.orbital.k if self.reversals % 2 else self.problem.orbital.k

    @property
    def image_signs(self) -> np.ndarray:
        """For like nuclei, the factors that turn the components at z into those at -z."""
        return np.array(self.problem.orbital.image_signs)[:, None] * (-1) ** self.reversals

    @property
    def core_radius(self) -> float:
        problem = self.problem
        return _CORE / max(1 / self.polynomials.R, problem.decay_rate, float(max(problem.nuclei.charges)))

    def __call__(self, rho: np.ndarray, z: np.ndarray) -> np.ndarray:
        """At flat arrays of points with rho >= 0, indexed [component, point]."""
        result, R = np.zeros((4, rho.size)), self.polynomials.R
        near = np.flatnonzero(np.maximum(rho, np.abs(z)) < R + self.polynomials.mesh.d_max)
        for batch in np.split(near, range(_BATCH, near.size, _BATCH)):
            result[:, batch] = self.at(rho[batch], z[batch] + R / 2, z[batch] - R / 2)
        return result

    def at(self, rho: np.ndarray, z1: np.ndarray, z2: np.ndarray) -> np.ndarray:
        """At points that are named by their heights above both nuclei, which near one have more digits than z."""
        f = self.on_mesh(rho, z1, z2)
        for nucleus, height in enumerate((z1, z2)):
            r, radius = np.hypot(rho, height), self.caution * self.core_radius
            if (inside := np.flatnonzero(r < radius)).size and (core := self._cores[nucleus]):
                off_centre = np.maximum(rho[inside], _OF_R * self.polynomials.R - np.abs(height[inside]))
                x = np.clip(np.log(np.maximum(r[inside] / radius, _PURE)) / math.log(_PURE), 0, 1)
                share = x**4 * (35 - 84 * x + 70 * x**2 - 20 * x**3)  # from 0 to 1, with three smooth derivatives
                f[:, inside] = share * core(off_centre, height[inside]) + np.where(x < 1, 1 - share, 0) * f[:, inside]
        return reversed_in_time(f, self.reversals)

    def on_mesh(self, rho: np.ndarray, z1: np.ndarray, z2: np.ndarray) -> np.ndarray:
        """The components as the finite elements give them, for m > 0. They are additive over the cells."""
        nuclei, k, R = self.problem.nuclei, self.problem.orbital.k, self.polynomials.R
        is_image = (z1 + z2 < 0) & nuclei.mirrored
        heights = np.where(is_image, -z2, z1), np.where(is_image, -z1, z2)
        least = (_OF_DISTANCE * np.abs(h) + _OF_SIZE * size for h, size in zip(heights, nuclei.sizes, strict=True))
        taken = np.maximum(rho, max(self.caution, 1) * np.minimum(*least) + _OF_R * R)

        geometry, slots = self.polynomials(taken, *heights)
        equation = DiracEquation(geometry, self.problem, self.potentials)
        f = equation.components(lambda operator: operator(slots), np.array(self.energy))
        to_axis = [(rho / taken) ** (k - 1), (rho / taken) ** k]
        return np.where(is_image, self.image_signs * (-1) ** self.reversals, 1) * np.array(2 * to_axis) * f

    @cached_property
    def _cores(self) -> list[Core | None]:
        """None for an extended nucleus, where the mesh is sound. A centre without a charge counts as a point."""
        problem, R, nuclei = self.problem, self.polynomials.R, self.problem.nuclei

        def around(nucleus: int) -> Core:
            def large(rho: np.ndarray, height: np.ndarray) -> np.ndarray:
                return self.on_mesh(rho, height + R * nucleus, height - R * (1 - nucleus))[:2]

            def others(rho: np.ndarray, height: np.ndarray) -> np.ndarray:
                distance, other = np.hypot(rho, height + R * (2 * nucleus - 1)), 1 - nucleus
                return -attraction(float(nuclei.charges[other]), distance, self.potentials[other])

            Z, radius = float(nuclei.charges[nucleus]), self.caution * self.core_radius
            return Core(Z, problem.c, self.energy, problem.orbital.k, radius, large, others)

        return [None if nuclei.radii[each] and nuclei.charges[each] else around(each) for each in (0, 1)]


def reversed_in_time(f: np.ndarray, times: int) -> np.ndarray:
    """The components of the Kramers partner, (-f2, f1, f4, -f3), so many `times` over. A negative number undoes it."""
    for _ in range(times % 4):
        f = np.array([-f[1], f[0], f[3], -f[2]])
    return f


def sign_of(part: Spinor, added_up: Callable[[np.ndarray], np.ndarray]) -> float:
    """The factor that makes a state's innermost lobe positive. `added_up` sums an array over all who hold its cells.

    The lobe is that of f1 on the far side of the larger charge, or of nucleus 1. It is that of f2 if f1 is slight, and
    at the other nucleus if the state keeps away from this one. Without relativity the equation separates, and such a
    lobe never vanishes. So the sign can change along R only where the state changes its character.
    """
    problem, R = part.problem, part.polynomials.R
    reach = np.geomspace(0.3 / float(sum(problem.nuclei.charges)), 2 * problem.shell / problem.decay_rate, 40)
    r, angle, side = np.meshgrid(reach, np.linspace(0.2, 2.9, 8), [-1, 1], indexing="ij")
    height = np.ravel(side * r * np.cos(angle))
    heights = (height + R * np.ravel(side + each) / 2 for each in (1, -1))
    large = added_up(part.on_mesh(np.ravel(r * np.sin(angle)), *heights)[:2]).reshape(2, *r.shape)
    norms = np.sum(r**3 * np.sin(angle) * large**2, axis=(1, 2, 3))
    rays = large[int(norms[0] < _SLIGHT * norms[1]), :, 0].T
    rays = rays if problem.nuclei.charges[0] >= problem.nuclei.charges[1] else rays[::-1]
    ray = rays[int(np.abs(rays[0]).max() < _SLIGHT**3 * np.abs(rays[1]).max())]
    return math.copysign(1, ray[np.argmax(np.abs(ray) > _SLIGHT * np.abs(ray).max())])
