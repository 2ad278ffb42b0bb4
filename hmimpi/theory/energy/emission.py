"""Electric dipole and quadrupole transitions between the levels of the adiabatic curve, and how far to trust them.

With the radial element m of the moment of rank j, and T = (2 N + 1)(2 N' + 1)(N j N'; 0 0 0)^2,

    A = (4/3)(alpha omega)^3 T m^2/(2 N + 1)  for j = 1,    (1/15)(alpha omega)^5 T m^2/(2 N + 1)  for j = 2
"""

import math
from dataclasses import dataclass

import numpy as np

from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.common.ion import Ion
from hmimpi.theory.vibration.motion import AdiabaticCurve
from hmimpi.theory.vibration.stored_values import Curves

#: The adiabatic errors below are for the reduced mass of H2+. They grow for a lighter one, and are never less.
REFERENCE_MU = 918.0
#: A value whose uncertainty exceeds this share of it is not given.
FAILURE = 0.3

_PREFACTOR = {1: 4 / 3, 2: 1 / 15}
# The relative error of a radial element of each rank, for a level of H2+ near R = 2. Against three-body wavefunctions
# it grows with the level's size, and an element that is small by chance keeps the error of one that is not.
_ELEMENT_ERRORS = {1: 5e-4, 2: 7e-4}
# That of a squared element, over the share of ungerade states: 3% for HD+ in v = 19, as three-body wavefunctions show.
_PER_UNGERADE = 45
# Hartree: what the nonadiabatic shift adds to the gap between two levels, for each vibrational quantum between them.
_GAP_ERROR = 1e-6


@dataclass(frozen=True, eq=False)
class Multipoles:
    """The ion's moments about its centre of mass, as functions of R by their rank, with the curve that they ride on.

    `saturation` is the share of the time, at each R, that the electron spends in the ungerade state.
    """

    adiabatic: AdiabaticCurve
    moments: dict[int, np.ndarray]
    saturation: np.ndarray

    @classmethod
    def of(cls, ion: Ion, adiabatic: AdiabaticCurve, curves: Curves) -> "Multipoles":
        return cls.from_electronic(ion, adiabatic, curves.theta, curves.lean)

    @classmethod
    def from_electronic(cls, ion: Ion, adiabatic: AdiabaticCurve, theta: np.ndarray, d1: np.ndarray) -> "Multipoles":
        """X is the centre of mass and y the electron's lean, which cannot pass the heavier nucleus:

        d = y - X,    Theta = theta + X^2 - 2 X y,    X = (m_2 - m_1) R/(2 M),    y = k d1/sqrt(1 + (2 k d1/R)^2)
        """
        (m1, m2), R = ion.float_masses, adiabatic.grid.R
        k, X = (1 / m1 - 1 / m2) / 2, (m2 - m1) * R / (2 * (m1 + m2 + 1))
        stretch = np.sqrt(1 + (2 * k * d1 / R) ** 2)
        y = k * d1 / stretch
        return cls(adiabatic, {1: y - X, 2: theta + X**2 - 2 * X * y}, (1 - 1 / stretch) / 2)

    def elements(self, rank: int, N: int, v: np.ndarray, other_N: int) -> tuple[np.ndarray, np.ndarray]:
        """The radial elements from the levels v of N to all of another N, and how far below those lie: [other, v]."""
        initial, other = self.adiabatic.levels(N), self.adiabatic.levels(other_N)
        return other.functions.T * self.moments[rank] @ initial.functions[:, v], initial.energies[v] - other.energies[
            :, None
        ]

    def element_errors(self, rank: int, N: int, v: np.ndarray, other_N: int) -> np.ndarray:
        """The errors of the radial elements that `elements` gives."""
        size = self.adiabatic.grid.R @ self.adiabatic.levels(N).functions[:, v] ** 2
        relative = _ELEMENT_ERRORS[rank] * self.error_scale * size / 2 + self.mixing_error(N, v) / 2
        return relative * self.natural_sizes(self.moments[rank], N, v, other_N)

    def natural_sizes(self, curve: np.ndarray, N: int, v: np.ndarray, other_N: int) -> np.ndarray:
        """The size of a curve's radial elements, or of its slope's in ln R where one is small by chance."""
        R, initial, other = self.adiabatic.grid.R, self.adiabatic.levels(N), self.adiabatic.levels(other_N)
        both = (
            np.abs(other.functions.T * each @ initial.functions[:, v]) for each in (curve, R * np.gradient(curve, R))
        )
        return np.maximum(*both)

    def gap_errors(self, v: np.ndarray) -> np.ndarray:
        """The errors of the gaps that `elements` gives."""
        quanta = np.abs(np.arange(self.adiabatic.grid.points)[:, None] - v)
        return _GAP_ERROR * self.error_scale**1.5 * quanta

    @property
    def error_scale(self) -> float:
        """The factor by which the adiabatic errors exceed those of H2+."""
        return max(REFERENCE_MU / self.adiabatic.mu, 1.0)

    def mixing_error(self, N: int, v: np.ndarray) -> np.ndarray:
        """The relative error of a squared element, because the levels' vibration knows only the gerade curve."""
        return _PER_UNGERADE * self.saturation @ self.adiabatic.levels(N).functions[:, v] ** 2

    def rates(self, ion: Ion, rank: int, N: int, v: np.ndarray, other_N: int) -> tuple[np.ndarray, np.ndarray]:
        """The Einstein coefficients in 1/s, which are 0 upwards, and their uncertainties; indexed as the elements."""
        m, omega = self.elements(rank, N, v, other_N)
        per_second = 2 * math.pi * float(ion.constants.hartree)
        angular = clebsch_gordan(N, 0, rank, 0, other_N) ** 2  # T/(2 N + 1)
        strength = per_second * _PREFACTOR[rank] * (ion.alpha * np.maximum(omega, 0)) ** (2 * rank + 1) * angular

        m_error = self.element_errors(rank, N, v, other_N)
        by_gap = (2 * rank + 1) * self.gap_errors(v) / np.maximum(omega, 1e-30)
        return strength * m**2, strength * np.hypot(m_error * (2 * np.abs(m) + m_error), by_gap * m**2)


def decay_rates(ion: Ion, multipoles: Multipoles, N: int, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rates in 1/s, summed over all lower levels, and their uncertainties."""
    channels = [(2, N - 2), (2, N), (2, N + 2)]
    if multipoles.moments[1].any():
        channels += [(1, N - 1), (1, N + 1)]
    rates = [multipoles.rates(ion, rank, N, v, other_N) for rank, other_N in channels if other_N >= 0]
    total, uncertainty = np.sum(rates, axis=(0, 2))
    return total, uncertainty


def round_to_uncertainty(value: float, uncertainty: float, scale: float | None = None) -> float:
    """A value without the digits beyond the second of its uncertainty; NaN if that is too large a share of `scale`."""
    if not uncertainty <= FAILURE * abs(value if scale is None else scale):
        return math.nan
    return round(value, 1 - math.floor(math.log10(uncertainty))) if uncertainty else value
