"""From lines of text to cells."""

import csv
import re
from collections.abc import Callable

from hmimpi.trap.sheets.cell_types import SplitLine

#: In the order of preference. A space stands for any run of them.
DELIMITERS = ("\t", ";", ",", "|", " ")
# A row that starts with a spreadsheet's error, such as #VALUE!, #N/A or ####, is a damaged row and no comment.
_FAILED_CELL = r'#(?:[^\s;,|]+[!?]|N/?[ABDV]|##+)"?(?:[;,|\t]| +(?=\d+[.,]?\d*\s+\d))'
_COMMENT = re.compile(rf'\s*"?\s*(?!{_FAILED_CELL})(#|%|//)')
# Where cells are set apart by spaces, those before a unit or around ± belong to their cell.
_INNER_SPACE = re.compile(
    r"(?<=\S) (?=[/\[±]|\((?![^)]*(?:±|\+/?-))|\+/?-)|(?<=[/±]) |(?<=[+/]-) "
    r"|(?<=[\d).]) (?=[kmgtuµμ]?(?:hz|t|g)(?:\s|$))",
    re.IGNORECASE,
)
# The most lines that a row's quoted cells may span.
_MOST_LINES = 50


def is_comment(text: str) -> bool:
    return bool(_COMMENT.match(text))


def uncommented(line: str) -> str:
    """A line without its leading comment marks: #, % or //."""
    return line.lstrip("#%/ ") if is_comment(line) else line


def split_row(
    lines: list[str], start: int, delimiter: str, is_row: Callable[[list[str]], object] = lambda cells: False
) -> tuple[list[str], int]:
    """The cells of the row that starts at `lines[start]`, and how many lines it spans.

    A quoted cell may span lines, unless that would join two lines whose cells each pass `is_row`. Its quotation marks
    are then plain text, as ditto marks are.
    """
    if isinstance(line := lines[start], SplitLine) and delimiter == "\t" and not is_comment(line):
        return line.cells, 1
    line = uncommented(line)
    if delimiter == " ":
        line, delimiter = "\t".join(_INNER_SPACE.sub("", line.partition(" #")[0].replace("\t", "  ")).split()), "\t"
    elif '"' in line and not is_comment(lines[start]):
        rows = 0
        for end in range(start, min(start + _MOST_LINES, len(lines))):
            if (rows := rows + bool(is_row(_plain_cells(lines[end], delimiter)))) > 1:
                break
            if '"' in lines[end] and (cells := _quoted_cells("\n".join(lines[start : end + 1]), delimiter)):
                return cells, end + 1 - start
    return ('"' in line and _quoted_cells(line, delimiter)) or _plain_cells(line, delimiter), 1


def split_at_wide_gaps(line: str) -> list[str]:
    """Split a line at tabs and at runs of two or more spaces, so that a cell may contain single ones.

    Leading comment marks and a trailing # comment are dropped.
    """
    return re.split(" {2,}", uncommented(line).partition(" #")[0].replace("\t", "  ").strip())


def _plain_cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in line.split(delimiter)]


def _quoted_cells(text: str, delimiter: str) -> list[str] | None:
    try:
        (cells,) = csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True)
    except csv.Error:
        return None
    return [" ".join(cell.split()) for cell in cells]
