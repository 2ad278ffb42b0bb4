"""The lines of a text or a workbook, sorted into headers, measurements and the rest. They are numbered from 1."""

import re

from hmimpi.common.arguments import first_few
from hmimpi.trap.sheets.cell_types import SplitLine
from hmimpi.trap.sheets.header import (
    FoundHeader,
    cells_at,
    continue_header,
    first_header,
    header_at,
    header_from,
    is_measurement,
    units_in,
)
from hmimpi.trap.sheets.headings import named_columns
from hmimpi.trap.sheets.placement import fill_aligned_gaps, place_cells
from hmimpi.trap.sheets.sheet import NAME_THE_COLUMNS, Block, Row, Sheet, require_size
from hmimpi.trap.sheets.splitting import is_comment


def sheet_of_lines(name: str, lines: list[str], headings: list[str] | None) -> Sheet:
    """Sort a table's lines into a sheet. Any `headings` of the user replace the table's header."""
    found = header_from(name, lines, headings) if headings else first_header(name, lines)
    sheet = _Sorter(Sheet(name), lines, is_named=bool(headings)).sort(found)
    for block in sheet.blocks:
        fill_aligned_gaps(block, lines)
        place_cells(sheet, block)
    return sheet


class _Sorter:
    """Classifies the lines in one pass, as header, measurement or comment.

    A row without numbers is held back: it is a title if a header follows, and else a damaged measurement.
    """

    def __init__(self, sheet: Sheet, lines: list[str], is_named: bool) -> None:
        self._sheet, self._lines, self._is_named = sheet, lines, is_named
        self._waiting: list[Row] = []
        self._commented_out: list[str] = []
        self._titles: set[str] = set()
        self._count = 0

    def sort(self, first: FoundHeader) -> Sheet:
        sheet, lines, index = self._sheet, self._lines, first.end
        self._titles = {_without_digits(line) for line in lines[: first.start] if re.search(r"[^\W\d_]{3}", line)}
        self._begin(first.block, list(range(first.start)))
        while index < len(lines):
            index += self._take(index) if lines[index] else 1
            require_size(sheet.name, self._count)
        sheet.blocks[-1].rows += self._waiting
        if self._commented_out:
            sheet.remarks.append(f"rows that are commented out: {first_few(self._commented_out)}")
        return sheet

    def _take(self, index: int) -> int:
        """Classify the row that starts at that line, and return how many lines it spans."""
        sheet, block, line = self._sheet, self._sheet.blocks[-1], self._lines[index]
        cells, count = cells_at(self._lines, index, block)
        if not any(cells):
            return count
        row, comment = Row(index + 1, cells), is_comment(line)
        is_title = bool(self._titles) and _without_digits(line) in self._titles
        units = {} if self._is_named or (block.rows and not comment) else units_in(block, cells)
        if block.holds_numbers(cells) and not (comment or is_title or units):
            block.rows += [*self._waiting, row]
            self._waiting, self._count = [], self._count + 1
        elif (
            not (self._is_named and is_title)
            and (found := header_at(self._lines, index))
            and self._is_new_header(found)
        ):
            self._begin(found.block, [each.number - 1 for each in self._waiting])
            return found.end - index
        elif not block.rows and not self._is_named and (units or not (comment or is_title)):
            continue_header(sheet, block, row.number, cells)
        elif any(block.known[place].unit != unit for place, unit in units.items()):
            raise sheet.error(row.number, "it gives other units for the rows under it; put a whole header above those")
        elif comment or (self._is_named and is_title) or _is_side_note(block, line):
            self._pass_over(index, block)
        else:
            self._waiting.append(row)
        return count

    def _is_new_header(self, found: FoundHeader) -> bool:
        """Whether a header that was found among the rows starts a new block, and is no mere remark on them.

        Raises InputError if it would, but the user gave the headings, or it is a comment and the earlier header is not.
        """
        block, new = self._sheet.blocks[-1], found.block
        is_mostly_names = 2 * len(new.known) > sum(map(bool, new.headings)) and (
            any(each.unit or each.ending for each in new.known.values()) or not _has_new_words(new, block)
        )
        is_alike = set(new.names) == set(block.names) and (len(new.known) > 1 or new.headings == block.headings)
        if new.is_commented and not (is_mostly_names or (is_alike and len(new.headings) == len(block.headings))):
            return False
        if new.is_commented and block.rows and not self._fits_next_row(found):
            return False
        if not new.is_commented and not (len(new.known) > 1 or is_alike):
            return False
        if new.is_commented and not block.is_commented and (new.known == block.known or not block.rows):
            return False
        if self._is_named or (new.is_commented and not block.is_commented):
            problem = "it is another header than the first; put its rows in a table of their own"
            raise self._sheet.error(found.start + 1, problem)
        return True

    def _fits_next_row(self, found: FoundHeader) -> bool:
        """Whether the first row under a header is a measurement with a cell for each of its names."""
        for index in range(found.end, len(self._lines)):
            if self._lines[index].strip() and not is_comment(self._lines[index]):
                cells, block = cells_at(self._lines, index, found.block)[0], found.block
                return is_measurement(block, cells) and max(block.known) < len(cells) <= len(block.headings)
        return False

    def _begin(self, block: Block, above: list[int]) -> None:
        """Start a new block under a header.

        `above` are the indices of the lines before it, one of which may give units.
        """
        sheet, self._waiting = self._sheet, []
        sheet.blocks.append(block)
        takes_units = not self._is_named
        for index in above:
            cells = cells_at(self._lines, index, block)[0]
            takes_units &= len(named_columns(cells)) < 2  # units under another header are that one's
            if takes_units and len(cells) > max(block.known) > 0 and units_in(block, cells):
                continue_header(sheet, block, index + 1, [c if i in block.known else "" for i, c in enumerate(cells)])
            elif any(cells):
                self._pass_over(index, block)

    def _pass_over(self, index: int, block: Block) -> None:
        line, cells = self._lines[index], cells_at(self._lines, index, block)[0]
        if is_comment(line) and len(cells) == len(block.headings) and is_measurement(block, cells):
            self._commented_out.append(str(index + 1))
            return
        self._sheet.passed_over.append((index + 1, line))
        if (
            not is_comment(line)
            and re.search(r"\d{7}", re.sub(r"(?<=\d)[.,' ](?=\d{3})", "", line))
            and block.holds_numbers(cells)
        ):
            remedy = (
                "complete it" if self._is_named else f"move it, or {NAME_THE_COLUMNS.replace('them', 'the columns')}"
            )
            self._sheet.warnings.append(
                f"row {index + 1} looks like a measurement, but is passed over as a title; {remedy}"
            )


def _is_side_note(block: Block, line: str) -> bool:
    """Whether a workbook's row has cells only in columns that have no heading."""
    return isinstance(line, SplitLine) and not any(map(all, zip(line.cells, block.headings, strict=False)))


def _has_new_words(new: Block, earlier: Block) -> bool:
    return any(text not in ("", *earlier.headings) for place, text in enumerate(new.headings) if place not in new.known)


def _without_digits(line: str) -> str:
    """A line with each run of digits replaced by 0, so that titles compare equal despite their dates."""
    return re.sub(r"\d+", "0", line.strip())
