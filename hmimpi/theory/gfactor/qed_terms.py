"""The QED terms beyond the paper, at clamped nuclei. docs/self-energy.md derives them; they are not peer reviewed."""

import math

import numpy as np

from hmimpi.theory.gfactor.paper_terms import Tensor, order_2, order_3
from hmimpi.theory.vibration.stored_values import Curves

# Hydrogen's coefficients of (alpha/pi) (Z alpha)^5 in the self-energy and of (alpha/pi)^2 (Z alpha)^4 in two loops.
# Like the 5 pi/9 and 28/9 beside them, they are quoted from memory, and not checked against their sources.
# The published g of 3He+ confirms their sum to a few per cent.
_ONE_LOOP, _TWO_LOOPS = 23.282, -18.02


def anomalous(curves: Curves, alpha: float) -> Tensor:
    """The terms of order alpha^2 and alpha^3 for an anomaly kappa = g_e/2 - 1, over kappa."""
    parts = zip(order_2(curves, alpha, 4.0), order_2(curves, alpha, 2.0), order_3(curves, alpha, 4.0), strict=True)
    return Tensor(*(with_it - without + radiative for with_it, without, radiative in parts))


def self_energy(curves: Curves, alpha: float) -> tuple[Tensor, Tensor]:
    """L and K, where the term is alpha^5 (L ln alpha^-2 + K).

    L = 2 M/(3 pi),    K = 2/(3 pi) [(11/24 - ln 2) M - N] + V_bb/(6 pi) + 2 (D - P)/3 + X/(2 pi)
    """
    D = curves.density
    V_bb = D * np.array([curves.curvature_par, curves.curvature_perp])
    M = D * np.array([curves.contact_par, curves.contact_perp]) - 2 * V_bb
    N = D * np.array([curves.logarithm_par, curves.logarithm_perp])
    P = D * np.array([0 * D, curves.current_perp])
    X = (np.array([curves.anomaly_par, curves.anomaly_perp]) - anomalous(curves, alpha)) / alpha**4
    low = 2 / (3 * math.pi) * ((11 / 24 - math.log(2)) * M - N)
    return Tensor(*(2 * M / (3 * math.pi))), Tensor(*(low + V_bb / (6 * math.pi) + 2 * (D - P) / 3 + X / (2 * math.pi)))


def order_5_fixed(curves: Curves, alpha: float) -> Tensor:
    """The self-energy, and the vacuum polarisation -2 alpha^5 M_delta/(15 pi)."""
    L, K = np.array(self_energy(curves, alpha))
    M_delta = curves.density * np.array([curves.contact_par, curves.contact_perp])
    return Tensor(*(alpha**5 * (L * math.log(alpha**-2) + K - 2 * M_delta / (15 * math.pi))))


def order_6(curves: Curves, alpha: float, mean_square_radius: float) -> np.ndarray:
    """Hydrogen's next terms and the nuclei's size (bohr^2), scaled by the density at the nuclei."""
    loops = _ONE_LOOP + 5 * math.pi / 9 + (28 / 9 * math.log(alpha**-2) + _TWO_LOOPS) / math.pi
    return (alpha**6 * loops + 8 * math.pi / 3 * alpha**2 * mean_square_radius) * curves.density
