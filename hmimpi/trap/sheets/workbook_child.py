"""The process of `workbook.py`: a workbook on stdin, and its cells as JSON on stdout. Status 2 comes with a reason.

openpyxl reads .xlsx, since it tells what is hidden, failed or formatted. calamine reads the values of other formats.
A cell is its row, its column, its kind, its text and its unit.
"""

import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cache
from typing import Any

_UNCALCULATED = "is a formula that was never calculated; open the file in a spreadsheet program, and save it"


def main(wanted: str | None, most_bytes: int) -> int:
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit, and macOS may refuse it
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (32 * most_bytes,) * 2)
    sys.modules["numpy"] = None  # type: ignore[assignment]  # openpyxl would load it, and BLAS with it, for nothing
    data, problem = sys.stdin.buffer.read(), None
    for read in (_by_openpyxl, _by_calamine):
        try:
            text = json.dumps(dict(read(data, wanted)))
        except MemoryError:
            return 1
        except BaseException as error:  # a panic in calamine is no Exception
            problem = error
        else:
            print(text)
            return int(len(text) > 4 * most_bytes)
    print(f"{problem}. Save it again, or as CSV", end="")
    return 1 if "limit exceeded" in str(problem) else 2


def _by_openpyxl(data: bytes, wanted: str | None) -> Iterator[tuple[str, Any]]:
    import openpyxl

    load = cache(lambda data_only: openpyxl.load_workbook(io.BytesIO(data), data_only=data_only, keep_links=False))
    # A program that cannot calculate stores 0 for each formula, and asks for that on opening.
    is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', zipfile.ZipFile(io.BytesIO(data)).read("xl/workbook.xml"))
    for sheet in load(False).worksheets:
        if sheet.title != wanted and (wanted or sheet.sheet_state != "visible"):
            yield sheet.title, None
            continue
        cells = []
        for (row, column), stored in sheet._cells.items():  # its public iterators would make every empty cell
            cell = load(True)[sheet.title].cell(row, column) if stored.data_type == "f" else stored
            if cell is not stored and cell.data_type == "n" and (cell.value is None or (is_stale and cell.value == 0)):
                cells.append((row, column, "failed", f"cell {cell.coordinate} {_UNCALCULATED}", ""))
            elif cell.data_type == "e":
                cells.append((row, column, "failed", f"cell {cell.coordinate} shows the error {cell.value}", ""))
            elif cell.value is not None:
                cells.append((row, column, *_shown(cell.value, cell.number_format)))
        yield (
            sheet.title,
            {
                "cells": cells,
                "merged": [(each.min_row, each.max_row, each.min_col) for each in sheet.merged_cells.ranges],
                "hidden_rows": [row for row, each in sheet.row_dimensions.items() if each.hidden or each.height == 0],
                "hidden_columns": [(each.min, each.max) for each in sheet.column_dimensions.values() if each.hidden],
                "is_filtered": bool(sheet.auto_filter.filterColumn),
            },
        )


def _by_calamine(data: bytes, wanted: str | None) -> Iterator[tuple[str, Any]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in book.sheets_metadata:
        if about.name != wanted and (wanted or about.visible != SheetVisibleEnum.Visible):
            yield about.name, None
            continue
        sheet = book.get_sheet_by_name(about.name)
        rows = enumerate(sheet.to_python(skip_empty_area=False), start=1)
        cells = [(i, j, *_shown(value, "")) for i, row in rows for j, value in enumerate(row, start=1) if value != ""]
        ranges = sheet.merged_cell_ranges or ()  # None for a format whose merged cells calamine cannot tell
        yield about.name, {"cells": cells, "merged": [(top + 1, end[0] + 1, left + 1) for (top, left), end in ranges]}


def _shown(value: object, number_format: str) -> tuple[str, str, str]:
    """A cell as (kind, text, unit), where the kind is "number", or "" for text.

    A number keeps all its digits, but is scaled as its `number_format` scales it for display.
    """
    if type(value) not in (int, float):
        return "", " ".join(str(value).split()), ""
    thousands, unit = _scale_and_unit(number_format)
    return "number", str(Decimal(repr(value).removesuffix(".0")).scaleb(-3 * thousands)), unit


@cache
def _scale_and_unit(number_format: str) -> tuple[int, str]:
    """A number format's count of trailing commas, each of which divides by 1000, and the literal text that it shows."""
    literal = r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*\]|(%)|\[[^]]*\]|[_*].'
    positive = re.match(rf"(?:{literal}|[^;])*", number_format)[0]  # type: ignore[index]
    commas = re.search(r"[0#?](,*)[^0#?]*$", re.sub(literal, "", positive))
    return len(commas[1]) if commas else 0, "".join(map("".join, re.findall(literal, positive))).strip("±+/-() ")


if __name__ == "__main__":
    sys.exit(main(*json.loads(sys.argv[1])))
