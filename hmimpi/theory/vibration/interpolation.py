"""The curves between the distances at which they were computed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from hmimpi.common.description import marked
from hmimpi.solvers.scan_results import SCAN_RESULTS
from hmimpi.solvers.twocentre.clamped_results import LEAST_GAP, OverGap
from hmimpi.theory.vibration.stored_values import Curves, compared_columns

_OVER_GAP = {name for result in SCAN_RESULTS for name in marked(result, OverGap)}


@dataclass(frozen=True)
class SampledCurves:
    """The rows of a table against R. `spectral` says whether they lie at Chebyshev points."""

    rows: np.ndarray
    spectral: bool


def curves_at(
    tables: Sequence[SampledCurves], R: np.ndarray, coarse_meshes: bool = False, truncated: int = 0
) -> Curves:
    """Interpolate in ln R, where the curves are smooth: Chebyshev points by one polynomial, and others by a spline.

    If `truncated` is 1, the polynomial loses its last terms, or the spline every other point. For 2 they lose others.
    """
    arrays = {"R": R}
    for table in tables:
        known, interpolate = compared_columns(table.rows, coarse_meshes), _polynomial if table.spectral else _spline
        smooth = np.column_stack([values * _factor(name, table.rows["R"]) for name, values in known.items()])
        columns = interpolate(np.log(table.rows["R"]), smooth, np.log(R), truncated).T
        arrays |= {name: values / _factor(name, R) for name, values in zip(known, columns, strict=True)}
    return Curves(**arrays)


def ungerade_gap(R: np.ndarray) -> np.ndarray:
    """The gap from the ground curve to the ungerade one: the first terms of its asymptotic series, in hartree."""
    return (4 * R + 2) * np.exp(-R - 1)


def _factor(name: str, R: np.ndarray) -> np.ndarray | float:
    """The function of R by which a curve is multiplied before interpolation, to make it smooth."""
    return (ungerade_gap(R) + LEAST_GAP) / R**2 if name in _OVER_GAP else 1.0


def _polynomial(x: np.ndarray, values: np.ndarray, new_x: np.ndarray, truncated: int) -> np.ndarray:
    middle, half = (x[-1] + x[0]) / 2, (x[-1] - x[0]) / 2
    coefficients = chebyshev.chebfit((x - middle) / half, values, x.size - 1)
    kept = x.size - max(3, x.size // 8) + truncated - 1 if truncated else x.size
    return chebyshev.chebval((new_x - middle) / half, coefficients[:kept]).T


def _spline(x: np.ndarray, values: np.ndarray, new_x: np.ndarray, truncated: int) -> np.ndarray:
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    kept = np.unique([0, *range(truncated // 2, x.size, 2 if truncated else 1), x.size - 1])
    return make_interp_spline(x[kept], values[kept], k=7 if kept.size > 7 else 5)(new_x)
