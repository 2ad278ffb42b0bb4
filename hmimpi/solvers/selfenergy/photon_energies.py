"""The photon energies of the self-energy, and the integral over them. Planning imports this without PETSc."""

from dataclasses import dataclass

import numpy as np

from hmimpi.solvers.twocentre.nuclei import Nuclei

#: The number of photon energies of a solve that is not the coarser one.
FINE_COUNT = 10


@dataclass(frozen=True)
class PhotonEnergies:
    """`count` photon energies up to exp(`top`) times `scale`, with a `step` in ln k."""

    top: float
    step: float
    count: int
    scale: float

    @property
    def k(self) -> np.ndarray:
        return self.scale * np.exp(self.top - self.step * np.arange(self.count)[::-1])

    def logarithm(self, M: float, f: np.ndarray) -> float:
        """The integral of M/(1 + k) - f(k) from 0 to infinity, by the trapezoid rule in ln k, where k f tends to M.

        The sum goes on below the first points by a power series, and beyond the last by the asymptotic one.
        """
        x, steps = self.k / self.scale, np.exp(self.step * np.arange(1, 80 / self.step))
        values = M * x / (1 + x) - self.k * f
        below = _powers(x[0] / steps) @ np.linalg.solve(_powers(x[:3]), values[:3])
        beyond = _series(x[-1] * steps) @ np.linalg.solve(_series(x[-5:]), values[-5:])
        return float(self.step * (below.sum() + values.sum() + beyond.sum()) + M * np.log(self.scale))


def _powers(k: np.ndarray) -> np.ndarray:
    return (k / (0.5 + k))[:, None] ** np.arange(1, 4)


def _series(k: np.ndarray) -> np.ndarray:
    return np.column_stack([k**-0.5, np.log(k) / k, 1 / k, np.log(k) / k**1.5, k**-1.5])


def photon_energies(nuclei: Nuclei, coarse: bool = False) -> PhotonEnergies:
    """The photon energies of one distance. The coarse ones have a longer step, and the same end.

    A mesh's error grows with the highest energy, so a lower end would make up for a coarser mesh and hide its error.
    """
    step, count = (1.6, 8) if coarse else (1.15, FINE_COUNT)
    return PhotonEnergies(7.6, step, count, float(max(nuclei.charges)) ** 2)
