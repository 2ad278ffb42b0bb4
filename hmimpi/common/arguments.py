"""The arguments of the public functions, converted once to plain Python values.

NumPy's small integers overflow in silence, so nothing but int, float, bool and str gets past this module.
"""

import math
import os
import reprlib
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any

from hmimpi.errors import ANTIMATTER, InputError, warn

#: The most values that one argument may hold.
MOST_VALUES = 1_000_000
_NAMED = 8


def real_number(name: str, value: object, unit: str = "", low: float = -math.inf, high: float = math.inf) -> float:
    """One finite number from `low` to `high`. `name` and `unit` are for the message."""
    number = _as_float(_plain(name, value))
    if math.isfinite(number) and low <= number <= high:
        if unit and (step := rounding_of(value)) and number != float(f"{number:.6g}"):  # else it is what was typed
            warn(f"{name} is in single precision, which rounds it by up to {step:.2g} {unit}; give it as float64")
        return number
    if high < math.inf:
        wanted = f"one number, from {low:g} to {high:g} {unit}".rstrip()
    else:
        wanted = f"one finite number of {unit}" if unit else "one finite number"
        if low > -math.inf:
            wanted += f", {low:g} or more"
    hint = f". {ANTIMATTER}" if unit == "tesla" and number < 0 else ""
    raise InputError(f"{name} must be {wanted}, not {shown(value)}{hint}")


def whole_number(name: str, value: object) -> int:
    """One integer. 3.0 counts as 3, since that is what `numpy.loadtxt` makes of it."""
    number = _as_float(_plain(name, value))
    if not number.is_integer():
        raise InputError(f"{name} must be an integer, not {shown(value)}")
    return int(number)


def as_typed(value: Any) -> object:
    """A Python argument as an input file would give it: a number as the Decimal it prints as, a sequence as a list."""
    refuse_units("a number", value)
    if isinstance(value, list | tuple) or getattr(value, "ndim", None):
        return [as_typed(each) for each in value[:3]]
    if isinstance(value, str | bool | Decimal) or not isinstance(value := _plain("a number", value), Real):
        return value
    return Decimal(value) if isinstance(value, int) else str(value)


def yes_or_no(name: str, value: object) -> bool:
    """One value as a bool. Raises InputError if it has no single truth value, as an array has not."""
    try:
        return bool(value)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be True or False, not {shown(value)}") from None


def one_word(name: str, value: object, choices: Collection[str]) -> str:
    """One of the `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {shown(value)}")
    return str(value)


def file_path(name: str, value: Any) -> Path:
    """The path of a file."""
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        raise InputError(f"{name} must be the path of a file, not {shown(value)}")
    return Path(os.fsdecode(value))


def one_or_several(name: str, values: Any) -> list[Any]:
    """The items of a list, a range or an array; anything else counts as a single item."""
    refuse_units(name, values)
    if isinstance(values, str | bytes) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        return [values]
    if getattr(values, "ndim", 1) > 1:
        raise InputError(f"{name} must be a number or a flat list, not a table of {values.ndim} dimensions")  # type: ignore[attr-defined]
    items = list(islice(values, MOST_VALUES + 1))
    if len(items) > MOST_VALUES:
        raise InputError(f"{name} may hold at most {MOST_VALUES:,} values")
    return items


def rounding_of(value: Any) -> float:
    """The rounding error of a NumPy number of less than double precision; 0 for any other."""
    dtype = getattr(value, "dtype", None)
    if dtype is None or getattr(dtype, "kind", "") != "f" or dtype.itemsize >= 8 or getattr(value, "ndim", 0):
        return 0.0
    return math.ldexp(1.0, math.frexp(value)[1] - (25 if dtype.itemsize == 4 else 12))


def require_double(name: str, *values: Any) -> None:
    """Refuse single precision where ten digits count: its rounding would pass for a measured effect."""
    for dtype in {getattr(value, "dtype", None) for value in values}:
        if getattr(dtype, "kind", "") == "f" and getattr(dtype, "itemsize", 8) < 8:
            raise InputError(f"{name} is in {dtype}, which holds too few digits; give the measured ones as float64")


def shown(value: object) -> str:
    """A value as an error message quotes it, cut short if it is long."""
    try:
        return reprlib.repr(value)
    except ValueError:  # Python refuses to print an integer of thousands of digits
        return "a number that long"


def first_few(items: Sequence[str], separator: str = ", ") -> str:
    """A list for a message, which ends in a count if it is long."""
    more = f", and {len(items) - _NAMED} more" if len(items) > _NAMED else ""
    return separator.join(items[:_NAMED]) + more


def _plain(name: str, value: Any) -> object:
    """The Python number in a NumPy scalar or in an array of no dimensions. Anything else stays as it is."""
    if type(value) in (int, float):
        return value
    refuse_units(name, value)
    if not hasattr(value, "dtype"):
        return value
    is_number = getattr(value, "ndim", None) == 0 and getattr(value.dtype, "kind", "?") in "iufO"
    return value.item() if is_number and not getattr(value, "mask", False) else None


def _as_float(value: object) -> float:
    """NaN for whatever is no real number."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return math.nan
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan


def refuse_units(name: str, value: object) -> None:
    if getattr(value, "unit", None) is not None or getattr(value, "units", None) is not None:
        raise InputError(
            f"{name} must be given without a unit, as plain numbers in Hz, tesla or bohr, not {shown(value)}"
        )
