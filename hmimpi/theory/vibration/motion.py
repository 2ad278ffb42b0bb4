"""The nuclei's motion on an adiabatic curve, whose wavefunctions average the other curves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmimpi.common.radial_grid import RadialGrid, RadialLevels
from hmimpi.theory.vibration.stored_values import Curves


def adiabatic_correction(curves: Curves, mu: float) -> np.ndarray:
    """[<(d_R psi)^2> + <(D psi)^2>/R^2 + <p^2>/4]/(2 mu), in hartree."""
    return (curves.stretch + curves.rotation / curves.R**2 + curves.p2 / 4) / (2 * mu)


class AdiabaticCurve:
    """The Schrödinger `potential` of the nuclei on a grid, and its levels of any N."""

    def __init__(self, grid: RadialGrid, mu: float, potential: np.ndarray) -> None:
        self.grid, self.mu, self.potential = grid, mu, potential
        self._levels: dict[int, RadialLevels] = {}

    @classmethod
    def of(cls, grid: RadialGrid, mu: float, curves: Curves) -> "AdiabaticCurve":
        """The electron's energy, with the nuclei's repulsion and the adiabatic correction."""
        return cls(grid, mu, curves.energy_nr + (1 / grid.R + adiabatic_correction(curves, mu)))

    def levels(self, N: int) -> RadialLevels:
        """All levels of one N, the grid's continuum included."""
        if N not in self._levels:
            self._levels[N] = self.grid.levels(self.potential, self.mu, N)
        return self._levels[N]


@dataclass(frozen=True, eq=False)
class Motion:
    """The levels `v` of one N, with the `curves` on the same grid. Arrays are indexed [R, level]."""

    curves: Curves
    adiabatic: AdiabaticCurve
    N: int
    v: np.ndarray

    @cached_property
    def energies(self) -> np.ndarray:
        """The levels' energies on the Schrödinger curve."""
        return self.adiabatic.levels(self.N).energies[self.v]

    @cached_property
    def functions(self) -> np.ndarray:
        """The levels' wavefunctions on the Schrödinger curve."""
        return self.adiabatic.levels(self.N).functions[:, self.v]

    @cached_property
    def nr(self) -> np.ndarray:
        """The probability of each R on the Schrödinger curve: `curve @ nr` is a curve's average."""
        return self.functions**2

    @cached_property
    def rel(self) -> np.ndarray:
        """The probability of each R on the Dirac curve."""
        return self.on_dirac_curve(0.0)

    def on_dirac_curve(self, shift: np.ndarray | float) -> np.ndarray:
        """The probability of each R on the Dirac curve plus a `shift`."""
        adiabatic = self.adiabatic
        potential = adiabatic.potential + (self.curves.energy - self.curves.energy_nr + shift)
        return adiabatic.grid.levels(potential, adiabatic.mu, self.N).functions[:, self.v] ** 2

    def second_order(self, perturbation: np.ndarray) -> np.ndarray:
        """The sum over v' of |<v'|U|v>|^2/(E_v - E_v'), for a function U of R."""
        others = self.adiabatic.levels(self.N)
        gaps = self.energies - others.energies[:, None]
        elements = others.functions.T * perturbation @ self.functions
        return np.sum(elements**2 / np.where(gaps == 0, np.inf, gaps), axis=0)
