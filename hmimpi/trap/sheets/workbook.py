"""A workbook's sheet as text with tabs, in which every number has all its digits.

calamine reads it, in a process of its own. It lays a sheet out in full, so one stray cell far away can take more memory
than there is, and that ends the process.
"""

import csv
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

from hmimpi.common.arguments import first_few, shown
from hmimpi.errors import InputError
from hmimpi.trap.sheets.header import first_header, header_from
from hmimpi.trap.sheets.sheet import MAX_BYTES, require_size

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SECONDS = 120


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def text_of_workbook(name: str, data: bytes, sheet: str | None, headings: list[str] | None) -> tuple[str, str]:
    """The name and the text of the `sheet`, or of the only one that has a table."""
    if data.startswith(_ZIP):
        _require_small(name, data)
    sheets = _sheets(name, data, sheet)
    names = first_few(list(map(shown, sheets)))
    if sheet is not None and sheet not in sheets:
        raise InputError(f"{name} has no sheet {shown(sheet)}; it has {names}")
    texts = {title: _as_text(name, rows) for title, rows in sheets.items() if rows is not None}
    tables = [title for title, text in texts.items() if len(texts) == 1 or _has_table(text, headings)]
    if len(tables) > 1:
        raise InputError(f"{name} has a table in the sheets {first_few(list(map(shown, tables)))}; choose with --sheet")
    if not tables:
        raise InputError(f"{name} has no table in any of its sheets, {names}; give --sheet, and --columns if need be")
    return tables[0], texts[tables[0]]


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


def _sheets(name: str, data: bytes, sheet: str | None) -> dict[str, list[list[str]] | None]:
    """The rows of each sheet, or of the one that is asked for and None for the others."""
    program = [sys.executable, "-P", str(Path(__file__).with_name("workbook_child.py")), json.dumps([sheet, MAX_BYTES])]
    try:
        child = subprocess.run(program, input=data, capture_output=True, timeout=_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise InputError(f"{name} cannot be read as a workbook within {_SECONDS} s; save the table as CSV") from None
    if child.returncode:
        too_large = f"its cells exceed {MAX_BYTES >> 20} MiB, the limit for a table. Is there a stray one far away?"
        reason = child.stdout.decode(errors="replace") if child.returncode == 2 else too_large
        raise InputError(f"{name} cannot be read as a workbook: {reason}")
    return json.loads(child.stdout)


def _as_text(name: str, rows: list[list[str]]) -> str:
    require_size(name, sum(map(any, rows)) - 1)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _has_table(text: str, headings: list[str] | None) -> bool:
    lines = text.split("\n")
    try:
        found = header_from("", lines, headings) if headings else first_header("", lines)
    except InputError:
        return False
    return any(found.block.holds_numbers(line.split("\t")) for line in lines[found.end :])
