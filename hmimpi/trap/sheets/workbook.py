"""Reading a sheet of a workbook. `workbook_child.py` parses the file, in a process whose memory is limited."""

import io
import json
import subprocess
import sys
import zipfile
from collections import defaultdict
from decimal import Decimal
from pathlib import Path
from typing import Any

from hmimpi.common.arguments import first_few, shown
from hmimpi.errors import InputError
from hmimpi.trap.sheets.cell_types import Failed, Number, SplitLine
from hmimpi.trap.sheets.header import first_header, header_from
from hmimpi.trap.sheets.numerals import is_number
from hmimpi.trap.sheets.sheet import MAX_BYTES, Sheet
from hmimpi.trap.sheets.text_table import sheet_of_lines

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SECONDS = 300
# Empty columns count only within so many of the edge, so that a stray cell far away costs nothing.
_NEAR = 50
_TOO_LARGE = f"its cells exceed {MAX_BYTES >> 20} MiB, the limit for a table. Is there a stray one far away?"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def sheet_of_workbook(name: str, data: bytes, title: str | None, headings: list[str] | None) -> Sheet:
    """The sheet with that `title`, or else the only visible one that has a table. Raises InputError if there is none.

    `name` is the file's, for messages, and `data` its bytes. Any `headings` replace the table's header.
    """
    if data.startswith(_ZIP):
        _require_small(name, data)
    sheets = _sheets(name, data, title)
    names = first_few([shown(each) + " (hidden)" * (not (title or sheets[each])) for each in sheets])
    if title is not None and title not in sheets:
        raise InputError(f"{name} has no sheet {shown(title)}; it has {names}")
    grids = {each: _grid(name, stored) for each, stored in sheets.items() if stored}
    tables = [each for each, (lines, _) in grids.items() if len(sheets) == 1 or title or _has_table(lines, headings)]
    if len(tables) > 1:
        raise InputError(f"{name} has a table in the sheets {first_few(list(map(shown, tables)))}; choose with --sheet")
    if not tables:
        raise InputError(f"{name} has no table in a visible sheet of {names}; give --sheet, and --columns if need be")
    lines, columns = grids[tables[0]]
    sheet = sheet_of_lines(f"{name}, sheet {shown(tables[0])}", lines, headings)
    _warn_of_hidden_cells(sheet, sheets[tables[0]], columns)
    return sheet


def _grid(name: str, stored: dict[str, Any]) -> tuple[list[str], list[int]]:
    """A sheet's rows as `SplitLine`s, with "" for an empty row, and the workbook's column number of each cell in them.

    `stored` is the sheet as `workbook_child.py` gives it. A number in merged cells is copied to each of their rows.
    """
    rows: dict[int, dict[int, str]] = defaultdict(dict)
    for row, column, kind, text, unit in stored["cells"]:
        rows[row][column] = Number(Decimal(text), unit) if kind == "number" else Failed(text) if kind else text
    for top, bottom, column in stored["merged"]:  # a merged heading stays in its first row
        if is_number(cell := rows[top].get(column, "")):
            for row in rows.keys() & range(top, bottom + 1):
                rows[row][column] = cell
    used = {column for cells in rows.values() for column in cells}
    columns = sorted(used | set(range(1, max((each for each in used if each <= _NEAR), default=0))))
    if len(rows) * len(columns) > MAX_BYTES // 4:
        raise InputError(f"{name} cannot be read as a workbook: {_TOO_LARGE}")
    lines = [""] * max(rows, default=0)
    for row, cells in rows.items():
        lines[row - 1] = SplitLine([cells.get(column, "") for column in columns])
    return lines, columns


def _warn_of_hidden_cells(sheet: Sheet, stored: dict[str, Any], columns: list[int]) -> None:
    """Warn of the rows and columns that are used, and that the sheet does not show."""
    if "hidden_rows" not in stored:
        sheet.remarks.append("hidden rows, failed formulas and units in formats are checked only in .xlsx")
        return
    rows = sorted({row.number for block in sheet.blocks for row in block.rows}.intersection(stored["hidden_rows"]))
    if rows:
        sheet.warnings.append(
            f"row {first_few(list(map(str, rows)))} is hidden or filtered out, but is used; delete it or show it"
        )
    elif stored["is_filtered"]:
        sheet.warnings.append("the sheet has a filter, which is ignored: all its rows are used")
    for block in sheet.blocks:
        for place, heading in block.known.items():
            if any(
                first <= column <= last
                for column in columns[place : place + 1]
                for first, last in stored["hidden_columns"]
            ):
                sheet.warnings.append(f"the column {heading.name} is hidden, but is used; delete it or show it")


def _require_small(name: str, data: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            damaged = unpacked <= MAX_BYTES and archive.testzip()  # this also finds a member that understates its size
    except Exception as error:  # each way of compressing has errors of its own
        raise InputError(f"{name} cannot be read as a workbook: {error}. Save it again, or as CSV") from None
    if unpacked > MAX_BYTES:
        raise InputError(f"{name} is larger than {MAX_BYTES >> 20} MiB when it is unpacked, the limit for a table")
    if damaged:
        raise InputError(
            f"{name} cannot be read as a workbook: its part {damaged} is damaged. Save it again, or as CSV"
        )


def _sheets(name: str, data: bytes, sheet: str | None) -> dict[str, Any]:
    """Each sheet's contents by its title, as `workbook_child.py` gives them. Raises InputError if that process fails.

    Only the one with the title `sheet` is read, or else each visible one. The others map to None.
    """
    program = [sys.executable, "-P", str(Path(__file__).with_name("workbook_child.py")), json.dumps([sheet, MAX_BYTES])]
    try:
        child = subprocess.run(program, input=data, capture_output=True, timeout=_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise InputError(f"{name} cannot be read as a workbook within {_SECONDS} s; save the table as CSV") from None
    if child.returncode:
        reason = child.stdout.decode(errors="replace") if child.returncode == 2 else _TOO_LARGE
        raise InputError(f"{name} cannot be read as a workbook: {reason}")
    return json.loads(child.stdout)


def _has_table(lines: list[str], headings: list[str] | None) -> bool:
    try:
        found = header_from("", lines, headings) if headings else first_header("", lines)
    except InputError:
        return False
    return any(found.block.holds_numbers(getattr(line, "cells", [])) for line in lines[found.end :])
