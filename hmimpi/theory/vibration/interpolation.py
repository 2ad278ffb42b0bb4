"""The curves between the distances at which they were computed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from hmimpi.theory.vibration.stored_values import Curves, compared_columns


@dataclass(frozen=True)
class SampledCurves:
    """The rows of a table against R. `spectral` says whether they lie at Chebyshev points."""

    rows: np.ndarray
    spectral: bool


def curves_at(
    tables: Sequence[SampledCurves], R: np.ndarray, coarse_meshes: bool = False, truncated: bool = False
) -> Curves:
    """Interpolate in ln R, where the curves are smooth: Chebyshev points by one polynomial, and others by a spline.

    If `truncated`, the polynomial loses its last terms, or the spline every other point.
    """
    arrays = {"R": R}
    for table in tables:
        known, interpolate = compared_columns(table.rows, coarse_meshes), _polynomial if table.spectral else _spline
        values = interpolate(np.log(table.rows["R"]), np.column_stack(list(known.values())), np.log(R), truncated)
        arrays |= zip(known, values.T, strict=True)
    return Curves(arrays)


def _polynomial(x: np.ndarray, values: np.ndarray, new_x: np.ndarray, truncated: bool) -> np.ndarray:
    middle, half = (x[-1] + x[0]) / 2, (x[-1] - x[0]) / 2
    coefficients = chebyshev.chebfit((x - middle) / half, values, x.size - 1)
    kept = x.size - max(3, x.size // 8) if truncated else x.size
    return chebyshev.chebval((new_x - middle) / half, coefficients[:kept]).T


def _spline(x: np.ndarray, values: np.ndarray, new_x: np.ndarray, truncated: bool) -> np.ndarray:
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    kept = np.unique([*range(0, x.size, 2 if truncated else 1), x.size - 1])
    return make_interp_spline(x[kept], values[kept], k=7 if kept.size > 7 else 5)(new_x)
