"""A table as people save it, or as a program holds it, turned into rows of cells. No cell is interpreted here."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from hmimpi.common.arguments import one_or_several, real_number, require_double, shown
from hmimpi.common.text_files import decode, read_limited
from hmimpi.errors import InputError
from hmimpi.trap.headings import read_heading

#: The limits of a table.
MAX_ROWS, MAX_BYTES = 500_000, 64 * 1024 * 1024
#: The header must lie within so many lines of the top.
MAX_PREAMBLE = 1000

_DELIMITERS = ("\t", ";", ",", "|", " ")  # in the order of preference
# A row that starts with a spreadsheet's error, such as #VALUE!, #N/A or ####, is a damaged row and no comment.
_FAILED_CELL = r'#(?:[^\s;,|]+[!?]|N/?[ABDV]|##+)"?(?:[;,|\t]| +(?=\d+[.,]?\d*\s+\d))'
_COMMENT = re.compile(rf'\s*"?\s*(?!{_FAILED_CELL})(#|%|//)')
_STARTS_AS_A_NUMBER = re.compile(r"""[\s'="]*[-+−]?[.,]?\d""")
# Where cells are set apart by spaces, those before a unit or around ± belong to their cell.
_INNER_SPACE = re.compile(
    r"(?<=\S) (?=[/(\[±]|\+/?-|(?:[kmgtuµμ]?(?:hz|t|g))(?:\s|$))|(?<=[/±]) |(?<=[+/]-) ", re.IGNORECASE
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "an Excel or OpenDocument workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x89HDF": "HDF5",
}

#: Text as it was typed, or a number that a program gave. An empty cell is "".
Cell = str | float


@dataclass(frozen=True)
class Sheet:
    """Rows of as many cells as there are headings, each with the number by which the user knows it."""

    name: str
    headings: list[str]
    rows: list[tuple[int, list[Cell]]]
    delimiter: str = ""
    commented_out: list[int] = field(default_factory=list)  #: comments that look like rows

    def error(self, row: int, problem: str) -> InputError:
        """The error to raise for one row."""
        return InputError(f"{self.name}, row {row}: {problem}")


def read_sheet(path: Path) -> Sheet:
    """Read a text file. Its rows are numbered as its lines are, which is how a spreadsheet shows them."""
    data = read_limited(path, MAX_BYTES, "a table")
    if kind := _OTHER_FORMATS.get(data[:4]):
        raise InputError(f"{path} is {kind}; save the table as CSV or as text")
    lines = decode(data, code_page="cp1252").split("\n")
    start, delimiter, headings = _find_header(path, lines)
    sheet = Sheet(str(path), headings, [], delimiter)
    for number, cells in _split_rows(sheet, lines, start + 1):
        if any(cells) and cells[: len(headings)] != headings:  # joined files repeat their header
            sheet.rows.append((number, _under_headings(sheet, number, cells)))
            _require_size(sheet.name, len(sheet.rows))
    return sheet


def sheet_of_columns(table: Any) -> Sheet:
    """Take a DataFrame, a dict of columns, a structured array or a list of dicts. Rows are numbered from 1."""
    name = "the table"
    if isinstance(table, list | tuple) and table and all(isinstance(row, Mapping) for row in table):
        table = {key: [row.get(key) for row in table] for key in {key: None for row in table for key in row}}
    keys = table.keys() if hasattr(table, "keys") else getattr(getattr(table, "dtype", None), "names", None)
    if keys is None:
        raise InputError(f"{name} must be the path of a file, or columns by name as in a DataFrame, not {shown(table)}")
    keys = list(keys)
    columns = {index: _column(key, table[key]) for index, key in enumerate(keys) if read_heading(str(key))}
    lists = {index: column for index, column in columns.items() if isinstance(column, list)}
    count = max(map(len, lists.values()), default=min(len(columns), 1))
    _require_size(name, count)
    for index, column in lists.items():
        if len(column) != count:
            raise InputError(f"{name}: its column {keys[index]} has {len(column)} values, and another has {count}")
    sheet = Sheet(name, [str(key) for key in keys], [])
    for row in range(count):
        cells: list[Cell] = [""] * len(keys)
        for index, column in columns.items():
            cells[index] = _as_cell(f"{keys[index]} in row {row + 1}", column[row] if index in lists else column)
        if any(cell != "" for cell in cells):
            sheet.rows.append((row + 1, cells))
    return sheet


def _column(key: Any, given: Any) -> Any:
    """A column's values as a list; or the one value that stands for every row."""
    values = one_or_several(f"the column {key}", given.values() if isinstance(given, Mapping) else given)
    if (heading := read_heading(str(key))) and not heading.is_uncertainty:
        require_double(f"the column {key}", given, *values)
    return given if len(values) == 1 and values[0] is given else values


def _as_cell(name: str, value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip()
    return "" if value is None or str(value) in ("nan", "<NA>", "--") else real_number(name, value)


def _require_size(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, the limit for a table")


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's line, the delimiter and the headings.

    A title may name a frequency too. So the header is the best line that names one above the first row of numbers.
    """
    best: tuple[int, int, str, list[str]] | None = None
    found_plain_header = False
    for number, line in enumerate(lines[:MAX_PREAMBLE]):
        if len(line) > 10_000:
            continue
        if best and not _COMMENT.match(line) and _has_a_measurement(best[3], _split_line(line, best[2], len(best[3]))):
            break
        options = [(delimiter, _split_line(line.lstrip("#% "), delimiter)) for delimiter in _DELIMITERS]
        delimiter, headings = max(options, key=lambda option: _score(option[1]))
        score = _score(headings)
        is_plain_header = score > 1 and not _COMMENT.match(line)
        if is_plain_header or (score and not found_plain_header and (best is None or score >= best[0])):
            best, found_plain_header = (score, number, delimiter, headings), is_plain_header
    if best is None:
        raise InputError(
            f"{path} has no header that names a column frequency or ratio, within its first {MAX_PREAMBLE} lines"
        )
    return best[1:]


def _score(cells: list[str]) -> int:
    """The number of known headings, if one of them is the measurement's."""
    names = [heading.name for cell in cells if (heading := read_heading(cell))]
    return len(names) if {"frequency", "ratio"} & set(names) else 0


def _has_a_measurement(headings: list[str], cells: list[str]) -> bool:
    return any(
        _score([heading]) and _STARTS_AS_A_NUMBER.match(cell) for heading, cell in zip(headings, cells, strict=False)
    )


def _split_line(line: str, delimiter: str, columns: int | None = None) -> list[str]:
    """One line's cells. Wide gaps between them allow single spaces within them."""
    if delimiter == " ":
        line = line.replace("\t", "  ").strip()
        wide, narrow = re.split(" {2,}", line), _split_line(_INNER_SPACE.sub("", line).replace(" ", "\t"), "\t")
        narrow = [cell.replace("\t", " ") for cell in narrow if cell]
        return (
            wide
            if len(wide) == columns or (columns is None and len(wide) > 1 and _score(wide) >= _score(narrow))
            else narrow
        )
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _split_rows(sheet: Sheet, lines: list[str], start: int) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line from `start` on."""
    numbered = enumerate(islice(lines, start, None), start + 1)
    body = (_in_place_of_comment(sheet, number, line) if _COMMENT.match(line) else line for number, line in numbered)
    if sheet.delimiter == " ":
        for number, line in enumerate(body, start + 1):
            if line := line.partition(" #")[0]:
                yield number, _split_line(line, " ", len(sheet.headings))
        return
    reader, number = csv.reader(body, delimiter=sheet.delimiter, skipinitialspace=True, strict=True), start + 1
    try:
        for cells in reader:
            yield number, [cell.strip() for cell in cells]
            number = start + reader.line_num + 1
    except csv.Error:
        raise sheet.error(number, "a quotation mark is not closed where its cell ends") from None


def _in_place_of_comment(sheet: Sheet, number: int, line: str) -> str:
    """An empty line; or the comment's text if that is a row of units, which must not be lost."""
    text = line.lstrip("#%/ \t")[:10_000]
    cells = _split_line(text, sheet.delimiter, len(sheet.headings))
    if len(cells) != len(sheet.headings):
        return ""
    known = [
        (heading, cell) for name, cell in zip(sheet.headings, cells, strict=True) if (heading := read_heading(name))
    ]
    if all(read_heading(cell) for _, cell in known) and any(read_heading(cell) != heading for heading, cell in known):
        raise sheet.error(number, "it is another header than the first; put its rows in a table of their own")
    if _has_a_measurement(sheet.headings, cells):
        sheet.commented_out.append(number)
        return ""
    return text if any(heading.takes_unit(cell.strip("()[]/ ")) for heading, cell in known) else ""


def _under_headings(sheet: Sheet, number: int, cells: list[str]) -> list[Cell]:
    """As many cells as there are headings. Raises InputError where it is not clear which belongs to which."""
    headings, filled = sheet.headings, [cell for cell in cells if cell]
    count, ends_in_text = len(headings), read_heading(headings[-1]) is None
    if sheet.delimiter == "\t" and len(cells) != count and len(filled) == sum(map(bool, headings)):
        values = iter(filled)  # several tabs in a row, for the sake of the alignment
        return [next(values) if heading else "" for heading in headings]
    extra = [cell for cell in cells[count:] if cell]
    is_a_remark = extra and (
        _COMMENT.match(extra[0]) or (ends_in_text and not _STARTS_AS_A_NUMBER.match(cells[count - 1]))
    )
    too_few = sheet.delimiter == " " and len(cells) < count - ends_in_text
    if (extra and not is_a_remark) or too_few:
        cause = ". Decimal commas need semicolons or tabs between the cells" if sheet.delimiter == "," else ""
        raise sheet.error(number, f"it has {len(cells)} cells, and the header has {count}{cause}")
    return [*cells[:count], *[""] * (count - len(cells))]
