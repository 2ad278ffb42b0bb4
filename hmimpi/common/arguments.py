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
    """One finite float from `low` to `high`, or else InputError. `name` and `unit` are for the message.

    With a `unit`, it warns of a value that single precision has rounded.
    """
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
    """One integer, or else InputError. 3.0 counts as 3, since that is what `numpy.loadtxt` makes of it."""
    number = _as_float(_plain(name, value))
    if not number.is_integer():
        raise InputError(f"{name} must be an integer, not {shown(value)}")
    return int(number)


def as_typed(value: Any) -> object:
    """A Python argument in the form that the checks of an input file's values take.

    An integer becomes a Decimal, a float its printed text, and a list, tuple or array a list of its first three items,
    each converted. Raises InputError for a value that carries a unit.
    """
    dimensions = getattr(value, "ndim", 0)
    if not isinstance(dimensions, int):  # a class such as numpy.float64 has the attributes of an array
        return value
    refuse_units("a number", value)
    if isinstance(value, list | tuple) or dimensions:
        return [as_typed(each) for each in value[:3]]
    if isinstance(value, str | bool | Decimal) or not isinstance(value := _plain("a number", value), Real):
        return value
    return Decimal(value) if isinstance(value, int) else str(value)


def yes_or_no(name: str, value: object) -> bool:
    """One value as a bool, with a warning for text. Raises InputError if it has no single truth value."""
    if isinstance(value, str) and value:
        warn(f"{name} is the text {shown(value)}, which counts as True; give True or False")
    try:
        return bool(value)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be True or False, not {shown(value)}") from None


def one_word(name: str, value: object, choices: Collection[str]) -> str:
    """`value`, if it is one of the `choices`. Raises InputError otherwise."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {shown(value)}")
    return str(value)


def file_path(name: str, value: Any) -> Path:
    """`value` as an `expanded` Path. Raises InputError if it cannot be a path; the file need not exist."""
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        raise InputError(f"{name} must be the path of a file, not {shown(value)}")
    return expanded(os.fsdecode(value))


def expanded(text: str) -> Path:
    """The path that a user typed, with a leading ~ as the home folder. A shell leaves that in --flag=~/file."""
    return Path(os.path.expanduser(text))  # noqa: PTH111 - Path.expanduser raises for a name such as ~$table.xlsx


def one_or_several(name: str, values: Any) -> list[Any]:
    """The items of a list, an array or any other iterable. A string or a scalar counts as a single item.

    Raises InputError for several dimensions, for values with a unit, and for more than `MOST_VALUES` items.
    """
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
    """The largest absolute rounding error of a NumPy scalar of less than double precision; 0 for any other value."""
    dtype = getattr(value, "dtype", None)
    if dtype is None or getattr(dtype, "kind", "") != "f" or dtype.itemsize >= 8 or getattr(value, "ndim", 0):
        return 0.0
    return math.ldexp(1.0, math.frexp(value)[1] - (25 if dtype.itemsize == 4 else 12))


def require_double(name: str, *values: Any) -> None:
    """Raise InputError if a value has less than double precision, whose rounding would pass for a measured effect."""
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
    """The first eight items joined for a message, followed by a count of the rest if there are more."""
    more = f", and {len(items) - _NAMED} more" if len(items) > _NAMED else ""
    return separator.join(items[:_NAMED]) + more


def _plain(name: str, value: Any) -> object:
    """The Python number in a NumPy scalar or in an array of no dimensions; None for any other NumPy value.

    A value without a dtype stays as it is. Raises InputError for one that carries a unit.
    """
    if type(value) in (int, float):
        return value
    refuse_units(name, value)
    if not hasattr(value, "dtype"):
        return value
    is_number = getattr(value, "ndim", None) == 0 and getattr(value.dtype, "kind", "?") in "iufO"
    return value.item() if is_number and not getattr(value, "mask", False) else None


def _as_float(value: object) -> float:
    """A value as a float; NaN for a bool, on overflow, and for whatever is no real number."""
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
