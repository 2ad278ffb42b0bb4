"""Decimal numbers with more digits than a double holds, and their exchange with pairs of doubles."""

from decimal import ROUND_HALF_EVEN, Context, Decimal, DivisionByZero, InvalidOperation, Overflow
from functools import lru_cache
from typing import Any

#: The context for arithmetic on results. Python's default keeps 28 digits, fewer than a double-double.
#: Every field is given, since the others would come from `decimal.DefaultContext`, which a program may change.
WIDE = Context(50, ROUND_HALF_EVEN, -999_999, 999_999, 1, 0, [], [InvalidOperation, DivisionByZero, Overflow])

PI = Decimal("3.14159265358979323846264338327950288")

#: Digits after the point, for a number near 1, that each precision carries.
DECIMALS = {"double": 17, "extended": 30}
#: The rounding error of one solve in each, as a share of a result's size.
ROUNDING = {"double": 5e-16, "extended": 1e-28}
#: The least tolerance that each can reach, since an error holds several times that rounding.
LEAST_TOLERANCE = {"double": 1e-14, "extended": 1e-26}


def split_decimal(value: Decimal) -> tuple[float, float]:
    """The nearest double, and the nearest double to what is left."""
    high = float(value)
    return high, float(WIDE.subtract(value, Decimal(high)))


@lru_cache(maxsize=1024)
def number(value: Decimal | float, dtype: Any) -> Any:
    """A number, rounded once, as a NumPy scalar of that `dtype`: double, or double-double."""
    high, low = map(dtype.type, split_decimal(Decimal(value)))
    return high + low


def join_doubles(high: float, low: float = 0.0) -> Decimal:
    """The inverse of `split_decimal`."""
    return WIDE.add(Decimal(high), Decimal(low))


def fixed(value: Decimal, precision: str) -> str:
    """A result in fixed-point notation, with all the digits that its `precision`, "double" or "extended", carries."""
    return f"{value:.{max(DECIMALS[precision] - max(value.adjusted(), 0), 0)}f}"
