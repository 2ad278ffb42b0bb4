"""The vibrational wavefunction of one level, as a program gets it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hmimpi.common.arithmetic_settings import with_default_arithmetic
from hmimpi.common.arrays import checked_values, masked_like, real_array, require_function
from hmimpi.common.radial_grid import RadialGrid
from hmimpi.theory.vibration.motion import AdiabaticCurve

# A distance with less probability than this enters no average.
_NEGLIGIBLE = 1e-15


@dataclass(frozen=True, eq=False)
class Vibration:
    """The level (v, N) on the adiabatic Schrödinger curve. `energy` is its energy there, in hartree."""

    ion: str
    v: int
    N: int
    energy: float
    _grid: RadialGrid = field(repr=False)
    _function: np.ndarray = field(repr=False)

    @classmethod
    def on(cls, curve: AdiabaticCurve, ion: str, v: int, N: int) -> "Vibration":
        energies, functions = curve.levels(N)
        f = functions[:, v]
        innermost = f[np.argmax(np.abs(f) > 0.05 * np.abs(f).max())]
        return cls(ion, v, N, float(energies[v]), curve.grid, np.sign(innermost) * f)

    @property
    def R(self) -> np.ndarray:
        """The distances, in bohr, at which `mean` needs a curve."""
        return self._grid.R[self._matters]

    @with_default_arithmetic
    def u(self, R: ArrayLike) -> np.ndarray:
        """The radial function, whose square integrates to 1 over R. Its innermost lobe is positive."""
        distances, grid = real_array("R", R, low=0), self._grid
        within = np.clip(distances, grid.R_min, grid.R_max)
        steps = np.log(within / grid.R_min) / grid.step
        total = sum(value * np.sinc(steps - i) for i, value in enumerate(self._function))
        return masked_like((within == distances) * total / np.sqrt(grid.step * within), R)

    @with_default_arithmetic
    def mean(self, f: Callable[[np.ndarray], ArrayLike]) -> float:
        """The integral of f(R) u(R)^2. f gets the array `R`, and should be smooth."""
        probability = self._function[self._matters] ** 2
        require_function(f)
        values = checked_values(f(self.R.copy()), probability.size, lambda i: f"f({self.R[i]:.6g})")
        return (values @ probability / probability.sum()).item()

    @property
    def _matters(self) -> slice:
        first, *_, last = np.flatnonzero(self._function**2 > _NEGLIGIBLE)
        return slice(first, last + 1)
