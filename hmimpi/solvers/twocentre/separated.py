"""A quick ground curve of two unit charges, from the separated Schrödinger equation.

The curve serves to plan a scan and to start the solvers, and enters no result. With p^2 = -E R^2/2 the equations are

    [-d_eta (1 - eta^2) d_eta - p^2 eta^2] Y = A Y,    [-d_xi (xi^2 - 1) d_xi + p^2 xi^2 + A] X = 2 R xi X

For a given p both are linear eigenproblems, the first for A and the second for R.
"""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from scipy.linalg import eigh

_P_RANGE = (0.005, 60.0)  # R from 0.005 to 119
_NODES = 48
_FUNCTIONS = 40


def ground_energy(R: np.ndarray) -> np.ndarray:
    """The electronic energy (hartree), for R from 0.01 to 100, within 3e-6.

    A scan's default settings follow from it. So it must not change, or the files of earlier releases would not resume.
    """
    return _curve()(np.log(R))


def closer_energy(R: float) -> float:
    """`ground_energy` at one distance, less its error at a distance very near to that."""
    energy = float(ground_energy(np.array(R)))
    near = _distance(R * (-energy / 2) ** 0.5)
    return energy * (1 + (R / near) ** 2) - float(ground_energy(np.array(near)))


@cache
def _curve() -> Chebyshev:
    p = np.exp(np.interp(chebyshev.chebpts1(_NODES), (-1, 1), np.log(_P_RANGE)))
    R = np.array([_distance(value) for value in p])
    return Chebyshev.fit(np.log(R), -2 * (p / R) ** 2, _NODES - 1)


def separation_constant(p: float) -> float:
    """A, the lowest eigenvalue of the equation in eta."""
    ell = np.arange(2 * _FUNCTIONS + 1)  # Legendre polynomials, of which the even ones count
    eta = np.diag(ell[1:] / np.sqrt(4 * ell[1:] ** 2 - 1), 1)
    eta += eta.T
    return np.linalg.eigvalsh((np.diag(ell * (ell + 1)) - p**2 * eta @ eta)[:-1:2, :-1:2])[0]


def _distance(p: float) -> float:
    n, A = _FUNCTIONS, separation_constant(p)
    k = np.arange(n + 2)  # Laguerre functions of t = 2 p (xi - 1)
    t = np.diag(2.0 * k + 1) - np.diag(k[1:], 1) - np.diag(k[1:], -1)
    d_t = -np.triu(np.ones(t.shape), 1) - np.eye(n + 2) / 2
    xi = np.eye(n + 2) + t / (2 * p)
    left = d_t.T @ (t @ t + 4 * p * t) @ d_t + p**2 * xi @ xi + A * np.eye(n + 2)
    return eigh(left[:n, :n], 2 * xi[:n, :n], eigvals_only=True)[0]
