"""Nuclear motion on a sinc grid that is uniform in x = ln R.

The local wavelength of a vibration grows about as R does, so this needs half the points of a grid
that is uniform in R, and far fewer for a level near dissociation. A wavefunction f(R) is stored as
sqrt(h R_i) f(R_i), which makes the sum of its squares its norm.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np


def reduced_mass(masses: tuple[float, float]) -> float:
    """mu, the reduced mass of the two nuclei."""
    return masses[0] * masses[1] / (masses[0] + masses[1])


class RadialLevels(NamedTuple):
    """The energies, ascending, and the wavefunctions as columns."""

    energies: np.ndarray
    functions: np.ndarray


@dataclass(frozen=True)
class RadialGrid:
    """`points` internuclear distances from R_min to R_max (bohr), equally spaced in ln R."""

    R_min: float
    R_max: float
    points: int

    @classmethod
    def with_step(cls, R_min: float, R_max: float, step: float) -> "RadialGrid":
        """The smallest grid whose step in ln R is at most `step`."""
        return cls(R_min, R_max, max(math.ceil(math.log(R_max / R_min) / step) + 1, 4))

    @property
    def step(self) -> float:
        """h, the step in ln R."""
        return math.log(self.R_max / self.R_min) / (self.points - 1)

    @cached_property
    def R(self) -> np.ndarray:
        return np.geomspace(self.R_min, self.R_max, self.points)

    @cached_property
    def derivative(self) -> np.ndarray:
        """The matrix D of d/dx. On a stored wavefunction, R d/dR is D - 1/2."""
        n = np.subtract.outer(np.arange(self.points), np.arange(self.points))
        return np.divide((-1.0) ** n, n * self.step, out=np.zeros(n.shape), where=n != 0)

    @cached_property
    def kinetic(self) -> np.ndarray:
        """The matrix of -d^2/dR^2 = R^-1 (1/4 - d^2/dx^2) R^-1."""
        n = np.subtract.outer(np.arange(self.points), np.arange(self.points))
        minus_second = 2 * (-1.0) ** n * self.derivative**2
        np.fill_diagonal(minus_second, np.pi**2 / (3 * self.step**2) + 1 / 4)
        return minus_second / np.outer(self.R, self.R)

    def interpolation(self, other: "RadialGrid") -> np.ndarray:
        """The matrix that takes a wavefunction from another grid to this one."""
        return np.sinc(np.log(self.R[:, None] / other.R) / other.step) * math.sqrt(self.step / other.step)

    def coarser(self) -> "RadialGrid":
        """A grid with a shorter range and a longer step. The change of a result on it bounds that result's error."""
        trim = (self.R_max / self.R_min) ** 0.02
        return RadialGrid.with_step(self.R_min * trim, self.R_max / trim, 1.12 * self.step)

    def within(self, R_min: float, R_max: float) -> "RadialGrid | None":
        """The points of this grid that lie in a range; None if they are too few to make a grid."""
        kept = self.R[(R_min <= self.R) & (R_max >= self.R)]
        return RadialGrid(kept[0], kept[-1], kept.size) if kept.size > 1 else None

    def levels(self, potential: np.ndarray, mu: float, N: int) -> RadialLevels:
        """All solutions of [(-d^2/dR^2 + N (N + 1)/R^2)/(2 mu) + U(R)] f = E f, in atomic units.

        `potential` is U at the grid's points, and `mu` the nuclei's reduced mass.
        """
        diagonal = potential + N * (N + 1) / (2 * mu * self.R**2)
        return RadialLevels(*np.linalg.eigh(self.kinetic / (2 * mu) + np.diag(diagonal)))
