"""A table as cells under headings. No number is interpreted here."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from hmimpi.errors import InputError
from hmimpi.trap.sheets.headings import Heading, read_heading
from hmimpi.trap.sheets.numerals import is_number

#: The limits of a table.
MAX_ROWS, MAX_BYTES = 500_000, 64 * 1024 * 1024
#: The remedy for any name or layout.
NAME_THE_COLUMNS = 'name them in their order, as in --columns "frequency/kHz,frequency_unc/Hz,-,field"'
SEVERAL_ERRORS = "Each error that all rows share has a column such as frequency_sys or frequency_sys_NAME"
BLANKS = ("", "-", "na", "n/a", "nan", "null", "none")
_LONG_DIGITS = re.compile(r"\d{5}")


class Row(NamedTuple):
    """The number by which the user knows a row, and its cells."""

    number: int
    cells: list[str]  #: text as it was typed, or the types of `cell_types.py`; an empty one is ""


@dataclass
class Block:
    """A header and the rows under it; concatenated files have several.

    `known` has the parsed headings of the measured quantities and their errors, by column index.
    """

    headings: list[str]
    delimiter: str = ""
    is_commented: bool = False
    rows: list[Row] = field(default_factory=list)
    known: dict[int, Heading] = field(init=False)
    level_places: dict[str, int] = field(default_factory=dict)  #: of the columns v and N, if they are used

    def __post_init__(self) -> None:
        self.known = {place: heading for place, text in enumerate(self.headings) if (heading := read_heading(text))}

    @property
    def names(self) -> list[str]:
        return [heading.name for heading in self.known.values()]

    def holds_numbers(self, cells: list[str]) -> bool:
        """Whether any `known` column of a row holds a number, or text with a long run of digits (a damaged number)."""
        used = (cells[place] for place in self.known if place < len(cells))
        return any(_LONG_DIGITS.search(cell) or is_number(cell) for cell in used)


@dataclass
class Sheet:
    """A table's blocks, the text outside them (`passed_over`, with its row numbers), and the messages so far."""

    name: str
    blocks: list[Block] = field(default_factory=list)
    passed_over: list[tuple[int, str]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, row: int, problem: str) -> InputError:
        """The error to raise for one row."""
        return InputError(f"{self.name}, row {row}: {problem}")


def require_size(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, the limit for a table")
