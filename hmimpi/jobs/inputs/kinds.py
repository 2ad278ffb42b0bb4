"""The kinds of value that keys and flags take, with their limits.

A kind is a function that returns the value in its proper type, or raises a ValueError that completes
the sentence "<key> ...".
"""

import unicodedata
from collections.abc import Callable
from decimal import Decimal, DecimalException
from typing import Any

from hmimpi.common.constants import CODATA, FM_IN_BOHR
from hmimpi.common.digits import DECIMALS, WIDE

Kind = Callable[[Any], Any]

MAX_LIST = 2000


def whole(low: int, high: int, even: bool = False) -> Kind:
    """The kind of value that is an integer from `low` to `high`. 10.0 counts as 10."""

    def convert(value: object) -> int:
        number = _finite(value)
        if number is None or not low <= number <= high or number != int(number) or (even and int(number) % 2):
            raise ValueError(f"must be {'an even' if even else 'a'} whole number from {low} to {high}{_not(value)}")
        return int(number)

    return convert


def real(low: str, high: str, unit: str = "") -> Kind:
    """The kind of value that is a number from `low` to `high`, as an exact Decimal. Text may be a fraction."""

    def convert(value: object) -> Decimal:
        number = _finite(value)
        if number is None or not Decimal(low) <= number <= Decimal(high):
            raise ValueError(f"must be a number from {low} to {high} {unit}".rstrip() + _not(value))
        return Decimal(f"{WIDE.normalize(_round_tiny(number)):f}")

    return convert


def length(low: str, high: str) -> Kind:
    """The kind of value that is a length from `low` to `high` bohr, as a Decimal in bohr. Text may be "50 fm"."""
    in_bohr = real(low, high, "bohr")

    def convert(value: object) -> Decimal:
        fm = _finite(value.strip()[:-2]) if isinstance(value, str) and value.strip().endswith("fm") else None
        try:
            return in_bohr(WIDE.multiply(fm, FM_IN_BOHR) if fm and abs(fm.adjusted()) < 100 else value)
        except ValueError:
            raise ValueError(f"must be a number from {low} to {high} bohr, or as long in fm{_not(value)}") from None

    return convert


def _round_tiny(number: Decimal) -> Decimal:
    """The number itself, or plain 0 if it is -0 or below 1e-59 in magnitude."""
    return number if number and number.adjusted() > -60 else Decimal(0)


def one_of(*choices: object) -> Kind:
    """The kind of value that is one of the `choices`: numbers, or words, whose letter case the user may change."""

    def convert(value: object) -> object:
        key = _finite(value) or (value.strip().lower() if isinstance(value, str) else None)
        if key not in choices:
            raise ValueError(f"must be {' or '.join(map(repr, choices))}{_not(value)}")
        return choices[choices.index(key)]

    return convert


def pair(kind: Kind) -> Kind:
    """The kind of value that is a list of two values of another `kind`."""

    def convert(value: object) -> tuple[Any, ...]:
        if not isinstance(value, list) or len(value) != 2:
            raise ValueError(f"must be a list of two numbers{_not(value)}")
        return tuple(map(kind, value))

    return convert


def several(kind: Kind) -> Kind:
    """The kind of value that is one value of another `kind`, or a list. It gives a sorted tuple without repeats."""

    def convert(value: object) -> tuple[Any, ...]:
        values = value if isinstance(value, list) else [value]
        if not 1 <= len(values) <= MAX_LIST:
            raise ValueError(f"must hold from 1 to {MAX_LIST} values, not {len(values)}")
        return tuple(sorted(set(map(kind, values))))

    return convert


def boolean(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, without quotes{_not(value)}")
    return value


def spin(value: object) -> Decimal:
    """A nuclear spin: a multiple of 1/2 from 0 to 5/2. Raises ValueError for anything else."""
    number = real("0", "2.5")(value)
    if 2 * number % 1:
        raise ValueError(f"must be a multiple of 1/2{_not(value)}")
    return number


def shape(value: object) -> object:
    """The name of a nuclear charge distribution, one of `SHAPES`. Raises ValueError for anything else."""
    from hmimpi.solvers.twocentre.charge_shapes import SHAPES  # NumPy must not load before a job has set it up

    return one_of(*SHAPES)(value)


def label(value: object) -> str:
    """Text of 1 to 60 characters on one line, stripped of outer spaces. Raises ValueError for anything else."""
    if not isinstance(value, str) or not 1 <= len(value.strip()) <= 60:
        raise ValueError(f"must be text of 1 to 60 characters{_not(value)}")
    if "\N{REPLACEMENT CHARACTER}" in value:
        raise ValueError("has a character in an unknown encoding; save the file as UTF-8")
    if any(unicodedata.category(character) in ("Cc", "Zl", "Zp") for character in value.strip()):
        raise ValueError("must be on one line, without control characters")
    return value.strip()


def parse_number(text: str) -> Decimal | str:
    """The number that text such as 1.5e-3 or 2/90 stands for, or else the text."""
    numerator, slash, denominator = text.partition("/")
    try:
        return WIDE.divide(Decimal(numerator), Decimal(denominator)) if slash else Decimal(text)
    except DecimalException:
        return text


def _finite(value: object) -> Decimal | None:
    """A finite Decimal from an int, a Decimal or text that holds a number. None for all else, even a float."""
    value = parse_number(value) if isinstance(value, str) else value
    if isinstance(value, bool) or not isinstance(value, int | Decimal) or not Decimal(value).is_finite():
        return None
    return Decimal(value)


def _not(value: object) -> str:
    names: dict[type, str] = {list: "a list", dict: "a table", bool: str(value).lower(), str: repr(value)}
    return f", not {names.get(type(value), str(value))[:40]}"


DISTANCE = length("1e-6", "1e4")
RADIUS = real("0", "20", "fm (uranium has 5.86)")
CHARGE = real("0", "1e9")
MASS = real("100", "50000", "electron masses (a proton has 1836.15)")
QUADRUPOLE = real("-100", "100", "fm^2")
SPLITTING = real("1e6", "1e11", "Hz")
ALPHA_INVERSE = real("2", "1e9")
QUANTUM_NUMBER = whole(0, 200)
RANKS = whole(1, 1_000_000)
PRECISION = one_of(*DECIMALS)
TOLERANCE = real("1e-40", "1")
EDITION = one_of(*CODATA)
MESH = {
    "cells": whole(1, 1000),
    "order": whole(1, 24),
    "nu": whole(2, 16, even=True),
    "d_max": length("1e-4", "1e5"),
}
