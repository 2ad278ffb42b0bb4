"""The four components of a Dirac state at any point of space. It needs NumPy alone."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from hmimpi.solvers.fem.polynomials import CellPolynomials, quadrature
from hmimpi.solvers.twocentre.coulomb import InnerPotential
from hmimpi.solvers.twocentre.equation import DiracEquation
from hmimpi.solvers.twocentre.problem import DiracProblem

# Points are taken so many at a time, so that their cells' coefficients stay in the cache.
_BATCH = 4096
# The map is singular on the axis, where it magnifies the mesh's error. A component is rho^m times a function that is
# flat there. So that function is taken no nearer to the axis than these shares of r, of a nucleus's size and of R.
_OF_DISTANCE, _OF_SIZE, _OF_R = 1e-4, 1e-3, 1e-15


@dataclass(frozen=True, eq=False)
class Spinor:
    """f1 to f4, from the finite-element functions of `DiracEquation`."""

    problem: DiracProblem
    energy: float
    polynomials: CellPolynomials
    potentials: tuple[InnerPotential | None, ...]  # pickles of release 1.4 look for that class in this module

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "problem" not in state:  # release 1.4 held its parts
            state["problem"] = DiracProblem(state.pop("nuclei"), state.pop("orbital"), Decimal(repr(state.pop("c"))))
        vars(self).update(state)

    def __call__(self, rho: np.ndarray, z: np.ndarray) -> np.ndarray:
        """At flat arrays of points with rho >= 0, indexed [component, point]."""
        result = np.zeros((4, rho.size))
        near = np.flatnonzero(np.maximum(rho, np.abs(z)) < self.polynomials.R + self.polynomials.mesh.d_max)
        for batch in np.split(near, range(_BATCH, near.size, _BATCH)):
            result[:, batch] = self._components(rho[batch], z[batch])
        return result

    def mean(self, function: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """The integral of a function of rho and z times the density."""
        rows = quadrature(self.polynomials.mesh, self.polynomials.R)
        return np.sum([(volume * (self(rho, z) ** 2).sum(axis=0)) @ function(rho, z) for rho, z, volume in rows])

    def probe(self) -> float:
        """A sum that is odd in the spinor, over points that no mesh decides and no symmetry relates.

        It is additive over the cells. The sign of a state is the one that makes it positive.
        """
        reach = self.problem.shell / self.problem.decay_rate
        r, angle, side = map(np.ravel, np.meshgrid(reach * np.geomspace(0.1, 2, 12), np.linspace(0.2, 2.9, 9), [-1, 1]))
        f1, f2, _, _ = self(r * np.sin(angle), side * self.polynomials.R / 2 + r * np.cos(angle))
        return float(np.sum(r**2 * (1.5 + np.cos(angle)) * (2 - side) * (f1**3 + 0.7 * f2**3)))

    def _components(self, rho: np.ndarray, z: np.ndarray) -> np.ndarray:
        nuclei, orbital, R = self.problem.nuclei, self.problem.orbital, self.polynomials.R
        is_image = (z < 0) & nuclei.mirrored
        z = np.where(is_image, -z, z)
        heights = z + R / 2, z - R / 2
        least = (_OF_DISTANCE * np.abs(h) + _OF_SIZE * size for h, size in zip(heights, nuclei.sizes, strict=True))
        taken = np.maximum(rho, np.minimum(*least) + _OF_R * R)

        geometry, slots = self.polynomials(taken, z)
        equation = DiracEquation(geometry, self.problem, self.potentials)
        f = equation.components(lambda operator: operator(slots), np.array(self.energy))
        to_axis = [(rho / taken) ** (orbital.k - 1), (rho / taken) ** orbital.k]
        signs = np.array([*orbital.parities, *orbital.parities[::-1]])[:, None]
        return np.where(is_image, signs, 1) * np.array(2 * to_axis) * f
