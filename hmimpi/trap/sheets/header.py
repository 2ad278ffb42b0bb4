"""Finding a table's header, and reading the rows that continue it."""

import re
from dataclasses import replace
from typing import NamedTuple

from hmimpi.common.arguments import shown
from hmimpi.errors import InputError
from hmimpi.trap.sheets.headings import named_columns, read_heading
from hmimpi.trap.sheets.numerals import is_number
from hmimpi.trap.sheets.sheet import NAME_THE_COLUMNS, Block, Sheet
from hmimpi.trap.sheets.splitting import DELIMITERS, is_comment, split_at_wide_gaps, split_row

#: The header must lie within so many lines of the top.
MAX_PREAMBLE = 1000
_LONGEST = 10_000
_NO_UNIT = ("", "1", "-")


class FoundHeader(NamedTuple):
    """A header: its block, still without rows, and the slice `lines[start:end]` that it occupies."""

    block: Block
    start: int
    end: int


def cells_at(lines: list[str], index: int, block: Block) -> tuple[list[str], int]:
    """The cells of the row that starts at `lines[index]`, split by the block's delimiter, and its count of lines."""
    if block.delimiter == " " and len(wide := split_at_wide_gaps(lines[index])) == len(block.headings) > 1:
        return wide, 1
    return split_row(lines, index, block.delimiter, block.holds_numbers)


def header_at(lines: list[str], index: int) -> FoundHeader | None:
    """`lines[index]` as a header, split by the delimiter that finds the most known columns. None if it is no header."""
    if len(lines[index]) > _LONGEST:
        return None
    options = [(delimiter, *split_row(lines, index, delimiter)) for delimiter in DELIMITERS]
    options.insert(-1, (" ", split_at_wide_gaps(lines[index]), 1))
    delimiter, cells, count = max(options, key=lambda option: len(named_columns(option[1])))
    block = Block(cells, delimiter, is_comment(lines[index]))
    if delimiter == " " and len(block.known) == 1 and any(re.search(r"\S[,;]\S", cell) for cell in cells):
        return None  # a part of a heading, such as `cyclotron frequency`, among others that are not known
    return FoundHeader(block, index, index + count) if named_columns(cells) else None


def first_header(name: str, lines: list[str]) -> FoundHeader:
    """The table's header: the last good one above the first row of numbers, as a title may name a frequency too.

    Raises InputError if there is none. `name` is the table's, for that message.
    """

    def merit(block: Block) -> float:
        return len(block.known) if block.is_commented or len(block.known) == 1 else float("inf")

    best, index = None, 0
    while index < min(len(lines), MAX_PREAMBLE):
        found = header_at(lines, index)
        if found and (not best or merit(found.block) >= merit(best.block)):
            best, index = found, found.end
            continue
        if best and not is_comment(lines[index]) and is_measurement(best.block, cells_at(lines, index, best.block)[0]):
            break
        index += 1
    if not best:
        problem = f"{name} has no header that names a column frequency or ratio, within its first {MAX_PREAMBLE} lines"
        raise InputError(f"{problem}. If its columns have other names, or none, {NAME_THE_COLUMNS}")
    return best


def header_from(name: str, lines: list[str], headings: list[str]) -> FoundHeader:
    """A header made of the user's `headings`. Its block starts at the first row with a number in each named column.

    Raises InputError if there is no such row. `name` is the table's, for that message.
    """
    for index, line in enumerate(lines[:MAX_PREAMBLE]):
        if len(line) > _LONGEST or is_comment(line):
            continue
        for delimiter in DELIMITERS:
            block = Block(list(headings), delimiter)
            cells = cells_at(lines, index, block)[0]
            numbers = all(place < len(cells) and is_number(cells[place]) for place in block.known)
            if numbers and (not any(cells[len(headings) :]) or not is_number(cells[len(headings) - 1])):
                return FoundHeader(block, index, index)
    raise InputError(
        f"{name} has no row of {len(headings)} cells with a number in each column that is named. "
        "--columns must name every column, with - for one that is passed over"
    )


def is_measurement(block: Block, cells: list[str]) -> bool:
    """Whether a row has a number where the frequency or the ratio belongs."""
    places = [place for place, heading in block.known.items() if heading.name in ("frequency", "ratio")]
    return any(place < len(cells) and is_number(cells[place]) for place in places)


def units_in(block: Block, cells: list[str]) -> dict[int, str]:
    """If a row holds nothing but units for the block's columns, those units by column index; else an empty dict."""
    texts = {place: cells[place].strip("()[]/ ") for place in block.known if place < len(cells)}
    units = {place: text for place, text in texts.items() if text not in _NO_UNIT}
    return units if all(block.known[place].takes_unit(text) for place, text in units.items()) else {}


def continue_header(sheet: Sheet, block: Block, number: int, cells: list[str]) -> None:
    """Merge a further row into a block's header: its cells are units, or the rest of wrapped headings.

    `number` is the row's number in the table. Any other cell is noted as passed over. Raises InputError for a unit that
    is unknown or contradicts the heading.
    """
    lost = {}
    for place, cell in enumerate(cells[: len(block.headings)]):
        heading, unit = block.known.get(place), cell.strip("()[]/ ")
        joined = read_heading(f"{block.headings[place]} {cell}")
        if unit in _NO_UNIT:
            continue
        if heading and heading.takes_unit(unit):
            if heading.unit not in ("", unit):
                raise sheet.error(number, f"{heading.name} is in {unit} here, and in {heading.unit} in its heading")
            block.known[place] = replace(heading, unit=unit)
        elif joined and (not joined.unit or joined.takes_unit(joined.unit)):
            block.known[place] = replace(joined, unit=joined.unit or (heading.unit if heading else ""))
            block.headings[place] += f" {cell}"
        else:
            lost[place] = cell
    has_units = any(
        block.known[place].takes_unit(cells[place].strip("()[]/ ")) for place in block.known if place < len(cells)
    )
    if has_units and (unknown := lost.keys() & block.known.keys()):
        place = min(unknown)
        raise sheet.error(number, f"{shown(lost[place])} is no unit of {block.known[place].name}; correct or remove it")
    if lost or any(cells[len(block.headings) :]):
        sheet.passed_over.append((number, "  ".join([*lost.values(), *cells[len(block.headings) :]])))
