"""The marks of the columns of states.csv: which calculation gives each, and what it is a part of."""

from dataclasses import dataclass, replace
from enum import Enum

from hmimpi.common.description import Quantity, describe
from hmimpi.solvers.scan_results import SCAN_RESULTS


class Part(Enum):
    """A calculation of several columns, or of none if a file lacks what it needs. The value names it in a message."""

    PAPER = "the paper's g"
    IMPROVED = "the improved g"
    ENERGY = "the corrected energies"
    MOMENTS = "the decay rates and polarisabilities"


@dataclass(frozen=True)
class GValue(Quantity):
    """A sum or an average of g. A part's numerical error is the largest one among these columns and its terms."""


@dataclass(frozen=True)
class Term:
    """A term of the energy, or of g_s or g_t, as its name ends. The mark puts it in its sum and in the tables.

    Another edition of the constants scales it by its `order` in alpha. Tables print it times 10^power, to so many
    decimals.
    """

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

    table: str = ""
    column: str = ""
    is_error: bool = False


def stored(result: type, column: str) -> Stored:
    """Describe a column of states.csv as a field of a `result` class of `SCAN_RESULTS`."""
    quantity = describe(result)[column]
    return Stored(quantity.unit, quantity.meaning, table=SCAN_RESULTS[result].table, column=column)


def error_of(result: type, column: str) -> Stored:
    """Describe a column of states.csv as the numerical error of such a field."""
    value = stored(result, column)
    return replace(value, meaning=f"a bound on the numerical error of {value.meaning}", is_error=True)
