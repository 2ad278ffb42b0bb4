"""The marks of the columns of states.csv: which calculation gives each, and what it is a part of."""

from dataclasses import dataclass
from enum import Enum

from hmimpi.common.description import Quantity, describe


class Part(Enum):
    """A calculation that gives several columns, all of them or none. The value is its name in a message."""

    PAPER = "the paper's g"
    IMPROVED = "the improved g"
    ENERGY = "the corrected energies"
    MOMENTS = "the decay rates and polarisabilities"


@dataclass(frozen=True)
class GValue(Quantity):
    """A term or a sum of g. The numerical error of its part is the largest one among these columns, and no others."""


@dataclass(frozen=True)
class EnergyValue(Quantity):
    """A term or the sum of the corrected energy, whose numerical error is found in the same way."""


@dataclass(frozen=True)
class Term:
    """A term of g_s or of g_t, of some `order` in alpha. Tables print it times 10^power, to so many decimals."""

    order: int
    label: str
    power: int
    decimals: int
    estimated: bool = False  #: whether it is the paper's estimate, which the improved g replaces


@dataclass(frozen=True)
class Stored(Quantity):
    """A column that needs no code: a value of the result file, or its numerical error.

    A level's own value is taken as it is, and a curve is averaged over the level's vibration.
    """

    result: type = object
    column: str = ""
    is_error: bool = False


def stored(result: type, column: str) -> Stored:
    """Describe a column of states.csv as a field of a solver's `result` class."""
    quantity = describe(result)[column]
    return Stored(quantity.unit, quantity.meaning, result=result, column=column)


def error_of(result: type, column: str) -> Stored:
    """Describe a column of states.csv as the numerical error of such a field."""
    quantity = describe(result)[column]
    meaning = f"a bound on the numerical error of {quantity.meaning}"
    return Stored(quantity.unit, meaning, result=result, column=column, is_error=True)
