"""The terms of g at clamped nuclei, as functions of R (Kullie, Nogueira and Karr, Sec. II)."""

import math
from typing import NamedTuple

import numpy as np

from hmimpi.theory.vibration.stored_values import Curves

#: The nonlogarithmic one-loop self-energy coefficient of hydrogen 1S (Pachucki, Jentschura and Yerokhin, 2004).
A40 = -10.236524318


class Tensor(NamedTuple):
    """An axial tensor, by its components along and across the internuclear axis."""

    par: np.ndarray
    perp: np.ndarray

    def average(self, density: np.ndarray) -> "Tensor":
        """The means over the levels whose probabilities at each R are the columns of `density`."""
        return Tensor(self.par @ density, self.perp @ density)

    def scalar(self) -> np.ndarray:
        """The part of g_s: (2 g_perp + g_par)/3."""
        return (2 * self.perp + self.par) / 3

    def tensor(self, N: int) -> np.ndarray:
        """The part of g_t: 2/3 sqrt(N (N + 1)/((2 N - 1)(2 N + 3))) (g_perp - g_par)."""
        if N == 0:
            return np.zeros_like(self.par)
        return 2 / 3 * math.sqrt(N * (N + 1) / ((2 * N - 1) * (2 * N + 3))) * (self.perp - self.par)


def order_2(curves: Curves, alpha: float, g_e: float) -> Tensor:
    """alpha^2 [-g_e <p^2>/2 + (g_e - 1)(B + C)], the relativistic term without recoil."""
    A = -g_e * curves.p2 / 2
    return Tensor(
        alpha**2 * (A + (g_e - 1) * curves.b_par),
        alpha**2 * (A + (g_e - 1) * (curves.b_perp + curves.c_perp)),
    )


def order_3(curves: Curves, alpha: float, g_e: float) -> Tensor:
    """alpha^2 (g_e - 2) times <p^2 - p_z^2>/2 along the axis, and <p^2 + p_z^2>/4 across it."""
    scale = alpha**2 * (g_e - 2)
    return Tensor(scale * (curves.p2 - curves.pz2) / 2, scale * (curves.p2 + curves.pz2) / 4)


def order_5(curves: Curves, alpha: float) -> np.ndarray:
    """alpha^5 [32/9 ln alpha^-2 + a_40 - 16/15] <sum_a Z_a delta(r_a)>: self-energy and vacuum polarisation."""
    return alpha**5 * (32 / 9 * math.log(alpha**-2) - 16 / 15) * curves.density + self_energy_estimate(curves, alpha)


def self_energy_estimate(curves: Curves, alpha: float) -> np.ndarray:
    """The part of `order_5` that is borrowed from the hydrogen atom, and counts in full as uncertainty."""
    return A40 * alpha**5 * curves.density
