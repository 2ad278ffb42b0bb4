"""Values as people type them after a flag: with a unit, or as a list or a range."""

import argparse
import re
from collections.abc import Callable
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


def photon(text: str) -> float:
    """A photon's frequency in Hz, from that, a vacuum wavelength or a wavenumber."""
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
    """In W/cm^2, unless it names a unit such as mW/cm2 or W/m2."""
    found = re.fullmatch(r"\s*(.*?)\s*(?:([uµμmkM]?)W/([cm]?m)\^?[2²])?\s*", text, re.DOTALL)
    if not found or not isinstance(kinds.parse_number(found[1]), Decimal):
        raise argparse.ArgumentTypeError(f"must be a number, in W/cm2 or with a unit (mW/cm2, W/m2), not {text!r}")
    power = (FREQUENCY.power_of(f"{found[2] or ''}Hz") or 0) + _PER_AREA[found[3] or "cm"]
    return float_flag(kinds.real("0", "1e9"))(found[1]) * 10.0**power


class Reading(float):
    """A value that was typed with its uncertainty."""

    unc: float


def with_uncertainty(convert: Callable[[str], float]) -> Callable[[str], float]:
    """The same kind of value, which may also be typed as 4.020000(4)T or as (4.02 ± 0.01) T."""

    def read(text: str) -> float:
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
        reading = Reading(convert(f"{numeral.value}{numeral.unit}"))
        reading.unc = reading * float((numeral.uncertainty or 0) / numeral.value) if numeral.value else 0.0
        return reading

    return read


def _with_unit(dimension: Dimension, low: str, high: str, text: str) -> float:
    """A number that may have a unit. Without one it is in the base unit, as the limits are."""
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
        return _InGauss(converted) if dimension is FIELD and reading.lower().endswith(("g", "gauss")) else converted
    hint = f". {ANTIMATTER}" if dimension is FIELD and value.is_signed() else ""
    raise argparse.ArgumentTypeError(f"must be from {low} to {high} {dimension.base}, not {text!r}{hint}")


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
