"""The quantum numbers of a level, and the reason why one has no value."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from hmimpi.common.arguments import one_or_several, whole_number
from hmimpi.errors import InputError

#: One quantum number, several, or all.
Numbers = int | Iterable[int] | Literal["all"] | None


def quantum_number(name: str, value: object, signed: bool = False) -> int:
    """`value` as an int. Raises InputError, with `name`, if it is no integer, or is negative and not `signed`."""
    number = whole_number(name, value)
    if number < 0 and not signed:
        raise InputError(f"{name} = {number} is impossible: it cannot be negative")
    return number


def numbers_of(name: str, values: Numbers, signed: bool = False) -> set[int] | None:
    """The set of quantum numbers that an argument asks for, one or several; None if it is "all" or None.

    Raises InputError for an empty list, a number that is no integer, or a negative one unless `signed`.
    """
    if values is None or (isinstance(values, str) and values == "all"):
        return None
    if not (wanted := {quantum_number(name, value, signed) for value in one_or_several(name, values)}):
        raise InputError(f"{name} names no level")
    return wanted


@dataclass(frozen=True)
class Omission:
    """The levels v_first to v_last, inclusive, of one N, for which no result is given, and the reason."""

    N: int
    v_first: int
    v_last: int
    reason: str

    def __str__(self) -> str:
        levels = f"{self.v_first}" if self.v_first == self.v_last else f"{self.v_first} to {self.v_last}"
        return f"v = {levels}, N = {self.N}: {self.reason}"
