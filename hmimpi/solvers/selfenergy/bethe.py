"""The Bethe logarithm of clamped nuclei, to 1e-7. With M = 2 pi D,

    M beta = integral from 0 to infinity of [M/(1 + k) - f(k)] dk
    f(k)   = <p^2> - k <grad psi.(H - E + k)^-1 grad psi>

H is projected on the solutions at the self-energy's few photon energies, and on the resolvent times each of those. Its
few dozen poles then give f for every k up to the highest, and the integral in closed form.
"""

import math
from collections.abc import Sequence

import numpy as np

from hmimpi.solvers.selfenergy.perturbed import Function, Unperturbed

# The ratio of neighbouring photon energies at which the asymptotic series is fitted.
_FIT_RATIO = math.exp(0.4)
# Combinations of the solutions whose squared norm is below this share of the largest are rounding noise.
_DEPENDENT = 1e-14


def bethe_logarithm(ground: Unperturbed, solutions: Sequence[Function], D: float, highest: float) -> float:
    """beta, in ln hartree. `solutions` are stacks with m = 0 and with m = 1, up to the `highest` k. Collective.

    Beyond that, with x = k/Z^2, k f/M = 1 - sqrt(8/x) + 2 ln x/x + a fitted series. The mesh's error in <p^2> adds
    a constant to f, which the integral would multiply by the highest k. So that constant is fitted too, and taken off.
    """
    poles = [
        _poles(ground, m, *pair) for m, pair in enumerate(zip(solutions, (ground.psi.z, ground.psi.rho), strict=True))
    ]
    w, squares = map(np.concatenate, zip(*poles, strict=True))
    scale = float(max(ground.problem.nuclei.charges)) ** 2
    strengths, w, X = squares * w / (2 * math.pi * D), w / scale, highest / scale

    x = X / _FIT_RATIO ** np.arange(6)
    excess = strengths @ (x / (w[:, None] + x)) - (1 - np.sqrt(8 / x) + 2 * np.log(x) / x)
    series = np.column_stack([x, 1 / x, x**-1.5, np.log(x) / x**2, x**-2.0, x**-2.5])
    integrals = [-X, 1 / X, X**-1.5 / 1.5, (2 * math.log(X) + 1) / (4 * X**2), X**-2 / 2, X**-2.5 / 2.5]
    tail = -2 * math.sqrt(8 / X) + 2 * (math.log(X) + 1) / X + integrals @ np.linalg.solve(series, excess)
    return float(math.log(highest) - strengths @ np.log1p(X / w) - tail)


def _poles(ground: Unperturbed, m: int, u: Function, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of H - E among the functions u, and the squares of the source's parts along their vectors."""
    problem = ground.problem
    comm, geometry = problem.space.domain.comm, problem.space.domain.geometry

    def products(a: np.ndarray, weight: np.ndarray | float, b: np.ndarray) -> np.ndarray:
        return comm.allreduce(np.tensordot(a * (weight * geometry.volume), b, ([-3, -2, -1], [-3, -2, -1])))

    potential = m**2 / (2 * geometry.rho**2) + problem.V - ground.solution.energy
    H = products(u.rho, 0.5, u.rho) + products(u.z, 0.5, u.z) + products(u.value, potential, u.value)
    norms, vectors = np.linalg.eigh(products(u.value, 1.0, u.value))
    independent = norms > _DEPENDENT * norms[-1]
    orthonormal = vectors[:, independent] / np.sqrt(norms[independent])
    w, vectors = np.linalg.eigh(orthonormal.T @ H @ orthonormal)
    # Far apart the ungerade level meets the ground state, and rounding may put it below. It has no strength there.
    return np.maximum(w, 1e-30), (products(u.value, 1.0, source) @ orthonormal @ vectors) ** 2
