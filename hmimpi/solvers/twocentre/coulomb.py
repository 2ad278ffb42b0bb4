"""The nuclei's potential, which the Dirac and the Schrödinger problem share. It needs NumPy alone."""

from typing import NamedTuple

import numpy as np

from hmimpi.common.digits import number
from hmimpi.solvers.fem.geometry import Geometry
from hmimpi.solvers.twocentre.nuclei import Nuclei


class InnerPotential(NamedTuple):
    """What takes the place of 1/r within a nucleus: Chebyshev series in shells, indexed [term, shell], in 1/bohr."""

    thickness: float  #: of a shell, in bohr
    series: np.ndarray

    def __call__(self, r: np.ndarray) -> np.ndarray:
        result, place = 1 / r, r / self.thickness
        inside = place.astype(float) < self.series.shape[1]
        shell = place[inside].astype(float).astype(int)
        x = 2 * (place[inside] - shell.astype(float)) - 1
        b1 = b2 = 0 * x
        for term in self.series[::-1]:  # Clenshaw's sum
            b1, b2 = term[shell] + 2 * x * b1 - b2, b1
        result[inside] = b1 - x * b2
        return result


#: One for each nucleus, or None for a point.
InnerPotentials = tuple[InnerPotential | None, ...]


def charges(geometry: Geometry, nuclei: Nuclei) -> list[np.ndarray]:
    """Z_1 and Z_2 in the geometry's precision."""
    return [number(Z, geometry.dtype) for Z in nuclei.charges]


def potential(geometry: Geometry, nuclei: Nuclei, inner: InnerPotentials = (None, None)) -> np.ndarray:
    """V in hartree. Outside the nuclei it is -Z_1/r_1 - Z_2/r_2."""
    first, second = map(attraction, charges(geometry, nuclei), geometry.r, inner)
    return -first - second


def attraction(Z: np.ndarray | float, r: np.ndarray, within: InnerPotential | None) -> np.ndarray:
    """Minus the potential energy in the field of one nucleus."""
    return Z * within(r) if within else Z / r
