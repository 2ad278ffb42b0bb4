"""Putting each row's cells under their headings, also where a row has more or fewer than the others.

A placement is possible if each cell is like those that the other rows have in its column. A row is used only if all
its possible placements give the same numbers.
"""

import math
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from hmimpi.common.arguments import first_few
from hmimpi.trap.sheets.headings import read_heading
from hmimpi.trap.sheets.numerals import size_of
from hmimpi.trap.sheets.sheet import BLANKS, Block, Row, Sheet
from hmimpi.trap.sheets.splitting import is_comment

# How many rows show what the columns hold, and how far outside their range a number may lie.
_SAMPLE, _FACTOR = 100, 10


def place_cells(sheet: Sheet, block: Block) -> None:
    """Give each of a block's rows one cell for each heading, in place.

    Raises InputError if that is impossible or ambiguous. Rows that are only doubtful get a warning in the `sheet`.
    """
    count = len(block.headings)
    overhanging = _overhanging(block)
    if _is_regular(block) and not overhanging:
        return
    plainest = [next(_placements(block, row.cells), [""] * count) for row in block.rows[:_SAMPLE]]
    sample = [[_content(cell) for cell in cells] for cells in plainest]
    usual, doubtful = _ColumnProfile(block, sample), []
    for index, row in enumerate(block.rows):
        others = _ColumnProfile(block, sample[:index] + sample[index + 1 :]) if index < _SAMPLE else usual
        cells, is_clear = _placed(sheet, block, row, others)
        is_clear &= not overhanging.get(row.number)
        block.rows[index] = Row(row.number, cells)
        doubtful += [] if is_clear else [str(row.number)]
    if doubtful:
        sheet.warnings.append(
            f"the cells of row {first_few(doubtful)} are unlike those of the other rows, and are read from the left. "
            "Check that none was lost, added or split"
        )


def fill_aligned_gaps(block: Block, lines: list[str]) -> None:
    """In a table whose columns are aligned with spaces, give a short row a blank cell wherever its text has a gap.

    `lines` is the table's whole text. The block is changed in place.
    """
    if block.delimiter != " ":
        return
    count = len(block.headings)

    def edges(row: Row) -> list[tuple[int, int]]:
        return [cell.span() for cell in re.finditer(r"\S+(?: \S+)*", lines[row.number - 1].partition(" #")[0])]

    if not (full := next((edges(row) for row in block.rows if len(edges(row)) == count > 1), None)):
        return
    for index, row in enumerate(block.rows):
        if len(spans := edges(row)) < count:
            line = lines[row.number - 1]
            cells = [next((line[a:b] for a, b in spans if a == start or b == end), "") for start, end in full]
            if [cell for cell in cells if cell] == [line[a:b] for a, b in spans] and len(spans) > 1:
                block.rows[index] = Row(row.number, cells)


def _is_regular(block: Block) -> bool:
    """Whether each row has one cell for each heading, and none can have been pushed into an unused column.

    An unused last column that mixes numbers with text counts as a sign of that, as does any in a table split at spaces.
    """
    count = len(block.headings)
    if any(len(row.cells) != count for row in block.rows):
        return False
    if len(block.known) == count or block.delimiter == " ":
        return len(block.known) == count
    last = {row.cells[-1] for row in block.rows if count - 1 not in block.known}
    return len({type(_content(cell)) for cell in last if cell}) < 2


def _overhanging(block: Block) -> dict[int, bool]:
    """The rows with a cell beyond the last heading, as {row number: whether that cell is numeric}.

    Empty if half of the rows or more have one. A spreadsheet pads the header to its longest row, so the count of cells
    does not show these rows.
    """
    end = max(place for place, text in enumerate(block.headings) if text) + 1
    past = {row.number: row.cells[end] for row in block.rows if end < len(block.headings) and any(row.cells[end:][:1])}
    return {number: size_of(cell) is not None for number, cell in past.items() if 2 * len(past) < len(block.rows)}


@lru_cache(maxsize=256)
def _content(cell: str) -> float | str:
    """The rough magnitude of a cell's number, with its unit applied, or else its text, which is "" for a blank."""
    size = size_of(cell)
    return size if size is not None else "" if cell.lower() in BLANKS else cell


class _ColumnProfile:
    """The types and magnitudes of each column's cells in some sample rows, against which another row is judged."""

    def __init__(self, block: Block, rows: list[list[float | str]]) -> None:
        columns = [[row[place] for row in rows] for place in range(len(block.headings))]
        numbers = [[each for each in column if isinstance(each, float)] for column in columns]
        self._takes_numbers = [bool(found) or place in block.known for place, found in enumerate(numbers)]
        self._takes_text = [
            place not in block.known and (not numbers[place] or any(each and isinstance(each, str) for each in column))
            for place, column in enumerate(columns)
        ]
        self._ranges = [
            (min(found) / _FACTOR, max(*found, 1) * _FACTOR) if found else (0, math.inf) for found in numbers
        ]

    def have_same_types(self, cells: list[str]) -> bool:
        """Whether each cell is blank, or is a number or a text as its column is. Columns in use take only numbers."""
        return all(
            not content or self._takes_text[place] if isinstance(content, str) else self._takes_numbers[place]
            for place, content in enumerate(map(_content, cells))
        )

    def have_same_magnitudes(self, cells: list[str], places: Iterable[int]) -> bool:
        """Whether the numbers in the columns with the indices `places` lie within a factor of ten of their ranges."""
        sizes = ((_content(cells[place]), self._ranges[place]) for place in places)
        return all(isinstance(size, str) or low <= size <= high for size, (low, high) in sizes)


def _placed(sheet: Sheet, block: Block, row: Row, others: _ColumnProfile) -> tuple[list[str], bool]:
    """A row's cells, one for each heading, and whether that placement is beyond doubt.

    It is judged against `others`, the profile of the other rows. Raises InputError if none fits, or it is ambiguous.
    """
    count, options = len(block.headings), list(_placements(block, row.cells))
    possible = [cells for cells in options if others.have_same_types(cells)]
    if len(possible) > 1:
        possible = [cells for cells in possible if others.have_same_magnitudes(cells, range(count))] or possible
    readings = {tuple(cells[place] for place in block.known) for cells in possible}
    # With spaces a blank cell leaves no trace, and several tabs may or may not stand for one. Else it is plain.
    is_plain = len(row.cells) == count or block.delimiter not in (" ", "\t")
    is_plain |= block.delimiter == "\t" and "\t\t" not in "\t".join(row.cells).rstrip() and all(block.headings)
    if not options or not (is_plain or len(readings) == 1):
        for name in (each.name for place, each in block.known.items() if row.cells[place : place + 1] == [""]):
            raise sheet.error(row.number, f"it has no {name}; fill that in, or remove the row")
        problem = f"it has {len(row.cells)} cells, and the header has {count}, so it is not clear which is which"
        raise sheet.error(row.number, f"{problem}. {_remedy(block)}")
    cells = options[0] if is_plain else possible[0]
    hides_header = block.delimiter != " " and any(map(read_heading, row.cells[count:]))
    values = [place for place, heading in block.known.items() if not heading.ending]
    is_odd = len(row.cells) != count and not others.have_same_magnitudes(cells, values)
    return cells, readings == {tuple(cells[place] for place in block.known)} and not (hides_header or is_odd)


def _placements(block: Block, cells: list[str]) -> Iterator[list[str]]:
    """Each way to fit a row with too few or too many cells under the headings, the most literal first."""
    count, filled = len(block.headings), [cell for cell in cells if cell]
    if block.delimiter == "\t" and len(cells) != count and len(filled) == sum(map(bool, block.headings)):
        values = iter(filled)  # several tabs in a row, for the sake of the alignment
        yield [next(values) if heading else "" for heading in block.headings]
    extra = [cell for cell in cells[count:] if cell]
    ends_in_words = count - 1 not in block.known and len(cells) >= count and size_of(cells[count - 1]) is None
    if len(cells) < count:
        for gap in range(len(cells), -1, -1):
            yield [*cells[:gap], *[""] * (count - len(cells)), *cells[gap:]]
    elif not extra or is_comment(extra[0]) or ends_in_words:
        yield cells[:count]


def _remedy(block: Block) -> str:
    if block.delimiter == ",":
        return "Decimal commas need semicolons or tabs between the cells, and a text with commas needs quotes"
    return "Give each row one cell for each heading, with - for a blank one, or name the columns with --columns"
