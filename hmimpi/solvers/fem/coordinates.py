"""The singular map from (s, t) to prolate spheroidal coordinates, and its inverse. It needs NumPy alone.

d xi/ds = K sinh^(nu-1) s,    d eta/dt = -K sin^(nu-1) t,    xi(0) = eta(0) = 1,    eta(pi) = -1
"""

import math

import numpy as np


def primitive(c: np.ndarray, nu: int, sign: int) -> np.ndarray:
    """The integral from 0 of sinh^(nu-1) s (sign 1, c = cosh s - 1) or sin^(nu-1) t (-1, c = 1 - cos t)."""
    m = nu // 2 - 1
    power = c * math.prod([c] * m)
    total = 0 * c
    for k in range(m + 1):
        total = total + power * float(math.comb(m, k) * 2 ** (m - k) * sign**k) / (m + k + 1)
        power = power * c
    return total


def outer_edge(integral: float, nu: int) -> float:
    """The s at which `primitive` reaches `integral`. Newton descends on it, as it is convex in c."""
    m = nu // 2 - 1
    c = ((2 * m + 1) * integral) ** (1 / (2 * m + 1))
    while (step := (float(primitive(np.array(c), nu, 1)) - integral) / (c * (c + 2)) ** m) > 1e-14 * c:
        c -= step
    return 2 * math.asinh(math.sqrt(c / 2))


def inverse(integral: np.ndarray, nu: int, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """The s, or the t up to pi/2, at which `primitive` reaches a positive `integral`; and the integrand there.

    Newton's iteration is in ln c, where the logarithm of `primitive` is nearly a straight line.
    """
    m = nu // 2 - 1
    c = ((m + 1) * integral / 2**m) ** (1 / (m + 1))
    for _ in range(7):
        value = primitive(c, nu, sign)
        c = c * (integral / value) ** (value / (c * (c * (2 + sign * c)) ** m))
    return 2 * (np.arcsinh if sign > 0 else np.arcsin)(np.sqrt(c / 2)), (c * (2 + sign * c)) ** (m + 0.5)
