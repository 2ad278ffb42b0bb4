"""An uncertainty as a value's shifts by source, so that what two values share cancels in their difference.

This module imports only the standard library.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import repeat
from typing import Any

#: An independent unknown: its name in a budget, and the level or the row that has it, or None if all share it.
Source = tuple[str, Hashable]

# What rounding leaves of a shift that cancels, as a share of the whole uncertainty.
_CANCELLED = 1e-12


class Shifts(dict[Source, Any]):
    """How one standard deviation of each source moves a value, or each of an array of values."""

    @classmethod
    def named(cls, shifts: Mapping[str, Any], owner: Hashable = None) -> "Shifts":
        """Shifts from a dict by the sources' names.

        The sources belong to one `owner`, such as a level. With None they are shared by all levels and rows.
        """
        return cls({(name, owner): shift for name, shift in shifts.items()})

    @classmethod
    def of_each(cls, name: str, owners: Iterable[Hashable], shifts: Iterable[float]) -> "Shifts":
        """Shifts by independent sources of one name, one for each of the `owners`, such as a table's rows."""
        return cls(zip(zip(repeat(name), owners), shifts, strict=True))

    def __add__(self, other: "Shifts") -> "Shifts":
        both = {source: self[source] + other[source] for source in self.keys() & other.keys()}
        return Shifts({**self, **other, **both})

    def __sub__(self, other: "Shifts") -> "Shifts":
        return self + other.mapped(lambda shift: -shift)

    def mapped(self, linear: Callable[[Any], Any]) -> "Shifts":
        """The shifts of `linear(value)`, for a linear function: each source's shift with that function applied."""
        return Shifts({source: linear(shift) for source, shift in self.items()})

    @property
    def total(self) -> Any:
        """The standard uncertainty."""
        return sum(shift * shift for shift in self.values()) ** 0.5

    def covariance(self, other: "Shifts") -> float:
        return math.fsum(self[source] * other[source] for source in self.keys() & other.keys())


class Budget(dict[str, float]):
    """An uncertainty budget: a result's signed shift by one standard deviation of each named source, largest first.

    Sources of one name, such as the rows' statistical errors, are added in quadrature, and `shifts` has them singly.
    `origin` identifies the calculation. Only budgets with the same one can be subtracted or correlated.
    """

    shifts: Shifts
    origin: Hashable = None

    @classmethod
    def of(cls, shifts: Shifts, origin: Hashable) -> "Budget":
        by_name: dict[str, list[float]] = {}
        for (name, _), shift in shifts.items():
            by_name.setdefault(name, []).append(shift)
        joined = {name: float(each[0]) if len(each) == 1 else math.hypot(*each) for name, each in by_name.items()}
        least = _CANCELLED * math.hypot(*joined.values())
        budget = cls(sorted((each for each in joined.items() if abs(each[1]) > least), key=lambda each: -abs(each[1])))
        budget.shifts, budget.origin = shifts, origin
        return budget
