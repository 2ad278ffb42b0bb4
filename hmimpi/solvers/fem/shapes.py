"""One-dimensional quadrature and shape functions on the reference cell [-1, 1].

Everything is computed in extended precision and rounded once: tables made in double precision
would bias the energy by 2e-14.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from hmimpi.solvers.fem.precision import EXTENDED


@dataclass(frozen=True)
class Shapes:
    """The shape functions of one cell in one direction: two vertex functions, then the bubbles.

    The bubbles are (1 - x^2) P_k^(1,1)(x), the integrated Legendre polynomials. In a cell that touches
    the axis at x = `axis`, integrals carry a high power of the distance from it, under which those are
    nearly dependent. There the bubbles are (1 - x) P_k^(1,power)(x), or their mirror images: they span
    the same space with the vertex functions, and stay independent.

    `parity` (+1 or -1) keeps only the even or odd functions of a cell that the mirror plane halves.
    `clamped` sets the function to zero at x = 1. A function that is left out is stored as zero, so
    that all cells have the same number.

    On a coarse mesh with a large m or nu, the weight of the integrals can grow by dozens of powers of ten across any
    cell. Such a cell has its `log_weights` at the Gauss points, and its functions are made orthogonal under them.
    """

    order: int
    points: int
    axis: int = 0
    power: int = 0
    parity: int = 0
    clamped: bool = False
    log_weights: tuple[int, ...] = ()


@cache
def gauss_rule(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes and weights in extended precision: NumPy's nodes, refined by Newton."""
    x = np.polynomial.legendre.leggauss(points)[0].astype(EXTENDED)
    for _ in range(3):
        value, slope = _jacobi(points, 0, 0, x)[:, :, -1]
        x = x - value / slope
    return x, 2 / ((1 - x * x) * slope * slope)


@lru_cache(maxsize=256)
def tabulate(shapes: Shapes, dtype: np.dtype) -> np.ndarray:
    """The functions at the Gauss points, indexed [value or d/dx, point, function]."""
    if dtype != EXTENDED:
        return tabulate(shapes, EXTENDED).astype(dtype)
    x = gauss_rule(shapes.points)[0]
    table = np.zeros((2, shapes.points, shapes.order + 1), EXTENDED)
    table[0, :, 0], table[1, :, 0] = (1 - x) / 2, -0.5
    table[0, :, 1], table[1, :, 1] = (1 + x) / 2, 0.5
    if shapes.order > 1:
        table[:, :, 2:] = _bubbles(shapes, x)
    if shapes.parity:
        table[:, :, 0] = table[:, :, 0] + shapes.parity * table[:, :, 1]
        table[:, :, 3 if shapes.parity > 0 else 2 :: 2] = 0.0
    if shapes.parity or shapes.clamped:
        table[:, :, 1] = 0.0
    if shapes.log_weights:
        _orthogonalise(table, np.exp(shapes.log_weights))
    return table


@lru_cache(maxsize=256)
def legendre_series(shapes: Shapes) -> np.ndarray:
    """The functions' Legendre coefficients in double precision, indexed [degree, function]."""
    x, weights = gauss_rule(shapes.points)
    projections = (weights[:, None] * _jacobi(shapes.order, 0, 0, x)[0]).T @ tabulate(shapes, EXTENDED)[0]
    return (np.arange(shapes.order + 1)[:, None] + 0.5) * projections.astype(float)


def _orthogonalise(table: np.ndarray, weights: np.ndarray) -> None:
    """Gram-Schmidt in place. Only bubbles are subtracted, so the span and the values at the vertices stay."""
    for k in range(2, table.shape[2]):
        bubble, later = table[:, :, k], [0, 1, *range(k + 1, table.shape[2])]
        if norm := float((weights * bubble * bubble).sum() / weights.sum()):
            bubble /= norm**0.5
            overlaps = ((weights * bubble)[:, :, None] * table[:, :, later]).sum(axis=(0, 1)) / weights.sum()
            table[:, :, later] -= bubble[:, :, None] * overlaps


def _bubbles(shapes: Shapes, x: np.ndarray) -> np.ndarray:
    column = x[:, None]
    if shapes.axis:
        value, slope = _jacobi(shapes.order - 1, 1, shapes.power, -shapes.axis * x)[:, :, 1:]
        factor = 1 + shapes.axis * column
        return np.stack([factor * value, shapes.axis * (value - factor * slope)])
    value, slope = _jacobi(shapes.order - 2, 1, 1, x)
    factor = 1 - column * column
    return np.stack([factor * value, factor * slope - 2 * column * value])


def _jacobi(degree: int, a: int, b: int, x: np.ndarray) -> np.ndarray:
    """P_n^(a,b)(x) up to `degree`, indexed [value or d/dx, point, n] (DLMF 18.9.1; SciPy's is double)."""
    one = np.ones(x.size).astype(EXTENDED)
    values = [one, ((a + b + 2) * x + (a - b)) / 2]
    slopes = [0 * one, one * (a + b + 2) / 2]
    for n in range(2, degree + 1):
        m = 2 * n + a + b
        steep = (m - 1) * m * (m - 2)
        linear = steep * x + (m - 1) * (a * a - b * b)
        back = 2 * (n + a - 1) * (n + b - 1) * m
        divisor = 2 * n * (n + a + b) * (m - 2)
        slopes.append((linear * slopes[-1] + steep * values[-1] - back * slopes[-2]) / divisor)
        values.append((linear * values[-1] - back * values[-2]) / divisor)
    return np.stack([np.stack(values[: degree + 1], axis=1), np.stack(slopes[: degree + 1], axis=1)])
