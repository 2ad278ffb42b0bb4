"""The arrays that a program passes to the public functions, checked and converted once."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hmimpi.common.arguments import refuse_units, shown
from hmimpi.errors import InputError


def real_array(name: str, values: ArrayLike, low: float = -math.inf) -> np.ndarray:
    """A user's coordinates as an array of doubles. Raises InputError unless all are real numbers of `low` or more.

    What is masked counts as 0; `masked_like` puts the mask on the result.
    """
    refuse_units(name, values)
    try:
        array = None if np.iscomplexobj(values) else np.asarray(np.ma.filled(_with_mask(values), 0), dtype=float)
    except (TypeError, ValueError):
        array = None
    if array is None or not np.all(array >= low):
        raise InputError(f"{name} must be real numbers{f', {low:g} or more' * (low > -math.inf)}, not {shown(values)}")
    return array


def masked_like(result: np.ndarray, *arguments: ArrayLike) -> np.ndarray:
    """A function's `result`, masked wherever any of its `arguments` is. Without a masked array it stays as it is."""
    masks = [np.ma.getmaskarray(each) for each in map(_with_mask, arguments) if np.ma.isMaskedArray(each)]
    if not masks:
        return result
    return np.ma.array(result, mask=np.any([np.broadcast_to(mask, np.shape(result)) for mask in masks], axis=0))


def _with_mask(values: ArrayLike) -> ArrayLike:
    """A list that holds masked arrays as one masked array, since NumPy would drop their masks. All else as it is."""
    is_masked = isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values))
    return np.ma.stack(values) if is_masked else values


def require_function(function: object) -> None:
    if not callable(function):
        raise InputError(f"f must be a function, not {shown(function)}")


def checked_values(returned: ArrayLike, count: int, name: Callable[[int], str]) -> np.ndarray:
    """What a user's function has `returned` for so many points, as real or complex doubles. One number serves for all.

    Raises InputError for a wrong shape, or for a value that is masked or not finite. `name` names one by its index.
    """
    try:
        given = np.asanyarray(_with_mask(returned))
        values = np.asarray(np.ma.filled(given.astype(complex if given.dtype.kind == "c" else float), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"the function must give numbers, not {shown(returned)}") from None
    if values.shape not in ((), (count,)):
        raise InputError(f"the function must give one number for each of {count} points, not the shape {values.shape}")
    values = np.broadcast_to(values, (count,))
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        cause = "masked; fill it, with 0 to leave it out" if np.ma.is_masked(given) else "not a finite number"
        raise InputError(f"{name(bad[0])} is {cause}")
    return values
