"""Decimal numbers with more digits than a double holds, and their exchange with pairs of doubles."""

from decimal import ROUND_HALF_EVEN, Context, Decimal, DivisionByZero, InvalidOperation, Overflow

#: The context for arithmetic on results. Python's default keeps 28 digits, fewer than a double-double.
#: Every field is given, since the others would come from `decimal.DefaultContext`, which a program may change.
WIDE = Context(50, ROUND_HALF_EVEN, -999_999, 999_999, 1, 0, [], [InvalidOperation, DivisionByZero, Overflow])

#: Digits after the point, for a number near 1, that each precision carries.
DECIMALS = {"double": 17, "extended": 30}


def rounding_error(name: str, value: float, precision: str) -> float:
    """An estimate of the absolute rounding error of one solve's result, in "double" or "extended" `precision`.

    It is proportional to `value` if `name` is "energy". Any other result is a g factor, and gets a constant.
    """
    unit = {"double": 5e-16, "extended": 1e-28}[precision]
    return unit * 4 * abs(value) if name == "energy" else unit


def split_decimal(value: Decimal) -> tuple[float, float]:
    """The nearest double, and the nearest double to what is left."""
    high = float(value)
    return high, float(WIDE.subtract(value, Decimal(high)))


def join_doubles(high: float, low: float = 0.0) -> Decimal:
    """The inverse of `split_decimal`."""
    return WIDE.add(Decimal(high), Decimal(low))


def fixed(value: Decimal, precision: str) -> str:
    """A result in fixed-point notation, with all the digits that its `precision`, "double" or "extended", carries."""
    return f"{value:.{max(DECIMALS[precision] - max(value.adjusted(), 0), 0)}f}"
