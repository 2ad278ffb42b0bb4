"""Clebsch-Gordan coefficients of integer angular momenta. SciPy has none."""

import math
from fractions import Fraction
from functools import cache


@cache
def clebsch_gordan(j: int, m: int, k: int, q: int, J: int) -> float:
    """<j, m; k, q | J, m + q> with the Condon-Shortley phase, by Racah's sum in exact arithmetic."""
    M = m + q
    if abs(m) > j or abs(q) > k or abs(M) > J or not abs(j - k) <= J <= j + k:
        return 0.0

    def factorials(*numbers: int) -> int:
        return math.prod(map(math.factorial, numbers))

    total = sum(
        Fraction((-1) ** n, factorials(n, j + k - J - n, j - m - n, k + q - n, J - k + m + n, J - j - q + n))
        for n in range(max(0, k - J - m, j + q - J), min(j + k - J, j - m, k + q) + 1)
    )
    weight = factorials(J + j - k, J - j + k, j + k - J, J + M, J - M, j + m, j - m, k + q, k - q)
    return math.copysign(math.sqrt(total**2 * Fraction((2 * J + 1) * weight, factorials(j + k + J + 1))), total)


def tensor_norm(N: int) -> float:
    """n_N = sqrt(N (N + 1)(2 N - 1)(2 N + 3)): a tensor term has the weight [3 M^2 - N (N + 1)]/n_N."""
    return math.sqrt(N * (N + 1) * (2 * N - 1) * (2 * N + 3))
