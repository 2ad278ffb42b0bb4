"""The arrays that a program passes to the public functions, checked and converted once."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hmimpi.common.arguments import refuse_units, shown
from hmimpi.errors import InputError


def real_array(name: str, values: ArrayLike, low: float = -math.inf) -> np.ndarray:
    """A user's coordinates as an array of doubles. Raises InputError unless all are real numbers of `low` or more."""
    refuse_units(name, values)
    try:
        array = None if np.iscomplexobj(values) else np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = None
    if array is None or not np.all(array >= low):
        raise InputError(f"{name} must be real numbers{f', {low:g} or more' * (low > -math.inf)}, not {shown(values)}")
    return array


def values_of_function(function: Callable[..., ArrayLike], *points: np.ndarray) -> np.ndarray:
    """The values of a user's function, called on copies of `points`, which are one array for each coordinate.

    It may return one number for all points. Raises InputError for a wrong shape, or a value that is not finite.
    """
    if not callable(function):
        raise InputError(f"f must be a function, not {shown(function)}")
    values = np.asarray(function(*(each.copy() for each in points)))
    values = values if values.dtype.kind == "c" else values.astype(float)
    if values.shape not in ((), points[0].shape):
        raise InputError(f"f must give one number for each of {points[0].size} points, not the shape {values.shape}")
    values = np.broadcast_to(values, points[0].shape)
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise InputError(f"f({', '.join(f'{each[bad[0]]:.6g}' for each in points)}) is not a finite number")
    return values
