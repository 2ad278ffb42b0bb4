"""The angular algebra of vector operators between rotational levels."""

import math
from collections.abc import Mapping

from hmimpi.common.clebsch_gordan import clebsch_gordan


def channel_weight(N: int, J: int, L: int, q: int) -> float:
    """The weight of the body-frame component O(q, L - q) in F_L of the part of O psi that has momentum J."""
    return math.sqrt((2 * N + 1) / (2 * J + 1) * (2 if L else 1)) * clebsch_gordan(N, L - q, 1, q, J)


def final_momenta(N: int) -> range:
    """The angular momenta that a vector operator reaches from N."""
    return range(abs(N - 1), N + 2)


def scalar_and_tensor(N: int, products: Mapping[int, float]) -> tuple[float, float]:
    """The parts of rank 0 and 2 of <O^i O'^j>, from the scalar products of the two operators' channels."""
    scalar = sum((2 * J + 1) * t for J, t in products.items()) / (3 * (2 * N + 1))
    if N == 0:
        return scalar, 0.0
    stretched = sum(clebsch_gordan(N, N, 1, 0, J) ** 2 * t for J, t in products.items())
    return scalar, (stretched - scalar) * math.sqrt((N + 1) * (2 * N + 3) / (N * (2 * N - 1)))
