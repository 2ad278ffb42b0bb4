"""Values as people type them after a flag: with a unit, or as a list or a range."""

import argparse
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial

from hmimpi.common.status import say
from hmimpi.common.units import FIELD, FREQUENCY, Dimension, split_unit
from hmimpi.jobs.inputs import kinds
from hmimpi.trap.sheets.numerals import Notation


class _InGauss(float):
    """A field in tesla that was typed in gauss, and is to be printed so."""


def is_gauss(field: float | None) -> bool:
    """Whether a flag's field was typed in gauss."""
    return isinstance(field, _InGauss)


def field(highest: str) -> Callable[[str], float]:
    """A field from 0 to `highest` tesla."""
    return partial(_with_unit, FIELD, "0", highest)


def frequency(lowest: str) -> Callable[[str], float]:
    """A frequency from `lowest` Hz up."""
    return partial(_with_unit, FREQUENCY, lowest, "1e16")


def large_frequency(lowest: str) -> Callable[[str], float]:
    """A frequency for which a small number without a unit is more likely a slip than meant in Hz."""

    def convert(text: str) -> float:
        hertz = frequency(lowest)(text)
        if 0 < abs(hertz) < 1000 and not split_unit(text)[1]:
            say(f"warning: {text} has no unit, and is read as {hertz:g} Hz")
        return hertz

    return convert


class Reading(float):
    """A value that was typed with its uncertainty."""

    unc: float


def with_uncertainty(convert: Callable[[str], float]) -> Callable[[str], float]:
    """The same kind of value, which may also be typed as 4.020000(4)T or as (4.02 ± 0.01) T."""

    def read(text: str) -> float:
        if not re.search(r"[(±]|\+/?-", text):
            return convert(text)
        try:
            numeral = Notation([], default_point=True).read(text)
        except ValueError as problem:
            raise argparse.ArgumentTypeError(f"{text!r} {problem}; write it as in 4.020000(4)T") from None
        reading = Reading(convert(f"{numeral.value}{numeral.unit}"))
        reading.unc = reading * float((numeral.uncertainty or 0) / numeral.value) if numeral.value else 0.0
        return reading

    return read


def _with_unit(dimension: Dimension, low: str, high: str, text: str) -> float:
    """A number that may have a unit. Without one it is in the base unit, as the limits are."""
    number, unit = split_unit(text)
    value, unit = kinds.parse_number(number.replace(" ", "")), unit or dimension.base
    if dimension.power_of(unit) is None or not isinstance(value, Decimal):
        raise argparse.ArgumentTypeError(
            f"must be a number, in {dimension.base} or with a unit ({dimension.examples}), not {text!r}"
        )
    for reading in dimension.readings(unit):
        try:
            converted = float(kinds.real(low, high)(value.scaleb(dimension.power_of(reading) or 0)))
        except (ValueError, ArithmeticError):
            continue
        if dimension is FIELD and reading.startswith("M"):
            say(f"warning: {text} is read as {converted:g} T; m is milli and M is mega")
        elif reading != unit:
            say(f"warning: {text} is read as {number} {reading}; m is milli and M is mega")
        return _InGauss(converted) if dimension is FIELD and reading.lower().endswith(("g", "gauss")) else converted
    raise argparse.ArgumentTypeError(f"must be from {low} to {high} {dimension.base}, not {text!r}")


def numbers(low: int = 0) -> Callable[[str], int | list[int] | str]:
    """One quantum number, a list (0,2) of numbers and ranges (0-3), or `all`."""
    single = kinds.whole(low, 200)

    def convert(text: str) -> int | list[int] | str:
        if text.strip().lower() == "all":
            return "all"
        try:
            if isinstance(number := kinds.parse_number(text), Decimal):
                return single(number)
            chosen: set[int] = set()
            for part in text.split(","):
                ends = re.fullmatch(r"\s*([-+]?\d+)\s*(?:(?:-|–|\.\.)\s*([-+]?\d+)\s*)?", part)
                if not ends or int(ends[1]) > int(ends[2] or ends[1]):
                    raise ValueError(f"must be a number, a list (0,2), a range (0-3) or all, not {text!r}")
                chosen.update(range(single(int(ends[1])), single(int(ends[2] or ends[1])) + 1))
            return sorted(chosen)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert
