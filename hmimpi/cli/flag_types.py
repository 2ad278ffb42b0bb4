"""Converters (argparse types) for flag values that have a unit or an uncertainty, or are a list or a range."""

import argparse
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial

from hmimpi.cli.flags import float_flag
from hmimpi.common.constants import SPEED_OF_LIGHT
from hmimpi.common.status import say
from hmimpi.common.units import FIELD, FREQUENCY, Dimension, split_unit
from hmimpi.errors import ANTIMATTER
from hmimpi.jobs.inputs import kinds
from hmimpi.trap.sheets.numerals import Notation

_WAVELENGTHS = {"nm": 1e-9, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "mm": 1e-3}
# Powers of ten from W per that length squared to W/cm^2.
_PER_AREA = {"mm": 2, "cm": 0, "m": -4}
_UNCERTAINTY = re.compile(r"[(±]|\+/?-")


@dataclass(frozen=True)
class Typed:
    """A value in tesla or Hz, with the uncertainty that was typed with it, and whether it was typed in gauss."""

    value: float
    unc: float | None = None
    in_gauss: bool = False


def value_of(typed: Typed | None) -> float | None:
    """The value of a flag that may be absent."""
    return None if typed is None else typed.value


def field(highest: str) -> Callable[[str], Typed]:
    """An argparse type for a magnetic field from 0 to `highest` tesla, typed as in 4.02, 4.02T or 1.5G."""

    def convert(text: str) -> Typed:
        in_gauss = split_unit(text)[1].lower().endswith(("g", "gauss"))
        return Typed(_with_unit(FIELD, "0", highest, text), in_gauss=in_gauss)

    return convert


def cyclotron(text: str) -> Typed:
    """A cyclotron frequency in Hz."""
    return Typed(large_frequency("0")(text))


def frequency(lowest: str) -> Callable[[str], float]:
    """An argparse type for a frequency from `lowest` to 1e16 Hz, with an optional unit. It gives Hz."""
    return partial(_with_unit, FREQUENCY, lowest, "1e16")


def large_frequency(lowest: str) -> Callable[[str], float]:
    """As `frequency`, but it warns of a number under 1000 without a unit, which is seldom meant in Hz."""

    def convert(text: str) -> float:
        hertz = frequency(lowest)(text)
        if 0 < abs(hertz) < 1000 and not split_unit(text)[1]:
            say(f"warning: {text} has no unit, and is read as {hertz:g} Hz")
        return hertz

    return convert


def photon(text: str) -> float:
    """A photon's frequency in Hz, from the text of a frequency, a vacuum wavelength (1550nm) or a wavenumber."""
    found = re.fullmatch(r"\s*(.*?)\s*([num]m|[µμ]m|cm\^?-1|cm⁻¹|/cm)\s*", text)
    if not found:
        unit = split_unit(text)[1]
        if FREQUENCY.power_of(unit or "Hz") is None or (not unit and 0 < frequency("0")(text) < 1e6):
            raise argparse.ArgumentTypeError(f"needs a unit: nm, um, cm-1, or Hz to THz, as in 1550nm, not {text!r}")
        return frequency("0")(text)
    value = float_flag(kinds.real("1e-9", "1e9"))(found[1])
    metres = _WAVELENGTHS.get(found[2])
    return SPEED_OF_LIGHT / (value * metres) if metres else SPEED_OF_LIGHT * 100 * value


def intensity(text: str) -> float:
    """An intensity in W/cm^2, from a number with or without a unit such as mW/cm2 or W/m2."""
    found = re.fullmatch(r"\s*(.*?)\s*(?:([uµμmkM]?)W/([cm]?m)\^?[2²])?\s*", text, re.DOTALL)
    if not found or not isinstance(kinds.parse_number(found[1]), Decimal):
        raise argparse.ArgumentTypeError(f"must be a number, in W/cm2 or with a unit (mW/cm2, W/m2), not {text!r}")
    power = (FREQUENCY.power_of(f"{found[2] or ''}Hz") or 0) + _PER_AREA[found[3] or "cm"]
    return float_flag(kinds.real("0", "1e9"))(found[1]) * 10.0**power


def with_uncertainty(convert: Callable[[str], Typed]) -> Callable[[str], Typed]:
    """Extend the argparse type `convert` to values with an uncertainty, such as 4.020000(4)T or (4.02 ± 0.01) T."""

    def read(text: str) -> Typed:
        if not _UNCERTAINTY.search(text):
            return convert(text)
        try:
            numeral = Notation([], default_point=True).read(text)
        except ValueError as problem:
            raise argparse.ArgumentTypeError(f"{text!r} {problem}; write it as in 4.020000(4)T") from None
        if numeral.has_loose_unit and numeral.unit.lower() not in ("", "t", "hz"):
            raise argparse.ArgumentTypeError(
                f"in {text!r}, {numeral.unit} may be the unit of the uncertainty alone; write (a ± b) {numeral.unit}"
            )
        typed = convert(f"{numeral.value}{numeral.unit}")
        relative = (numeral.uncertainty or 0) / numeral.value if numeral.value else 0
        return replace(typed, unc=typed.value * float(relative))

    return read


def _with_unit(dimension: Dimension, low: str, high: str, text: str) -> float:
    """Parse a number with an optional unit, and return it in the `dimension`'s base unit, tesla or Hz.

    A bare number, `low` and `high` are in that unit too. Raises ArgumentTypeError for bad text or a value out of range.
    """
    if _UNCERTAINTY.search(text):
        raise argparse.ArgumentTypeError(f"takes no uncertainty here; give the value alone, not {text!r}")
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
        return converted
    hint = f". {ANTIMATTER}" if dimension is FIELD and value.is_signed() else ""
    raise argparse.ArgumentTypeError(f"must be from {low} to {high} {dimension.base}, not {text!r}{hint}")


def numbers(low: int = 0) -> Callable[[str], int | list[int] | str]:
    """An argparse type for quantum numbers from `low` to 200.

    It gives an int for one number, a sorted list for a list (0,2) of numbers and ranges (0-3), or "all".
    """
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
