"""A quantity is described once, as an annotated field of the class that its code returns:

    p2: Annotated[Value, Quantity("bohr^-2", "⟨(∇ψ)²⟩")]

The columns of the result files, the CSV and JSON, the error estimates and docs/columns.md follow from that. Further
marks in the annotation say what else a field is. Code chooses columns by their marks, never by their position.
"""

from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, TypeAlias, TypeVar, get_args

Mark = TypeVar("Mark")

#: A float from one solve. In the serial stage the same attribute is an array, over R or over the levels.
Value: TypeAlias = Any


@dataclass(frozen=True)
class Quantity:
    """A column's unit and meaning. `kind` is the type of its value, which `describe` takes from the field."""

    unit: str
    meaning: str
    kind: Any = float


#: Quantities by name, in the order of a table's columns.
Columns = dict[str, Quantity]


@cache
def describe(result: type) -> Columns:
    """The `Quantity` of each field of the dataclass `result` that is annotated with one, by the field's name."""
    kinds = {field.name: get_args(field.type)[:1] for field in fields(result)}
    return {name: replace(quantity, kind=kinds[name][0]) for name, quantity in marked(result, Quantity).items()}


def marked(result: type, mark: type[Mark]) -> dict[str, Mark]:
    """For each field of the dataclass `result` whose annotation holds an instance of `mark`: {name: that instance}."""
    return {field.name: each for field in fields(result) for each in get_args(field.type) if isinstance(each, mark)}
