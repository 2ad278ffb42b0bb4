"""Numbers for people. This module needs no numerical library."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from decimal import ROUND_UP, Context, Decimal
from typing import Any


def with_uncertainty(value: float | Decimal, uncertainty: float) -> str:
    """2.002 278 540 70(10): the uncertainty has two digits up to 35, and one beyond."""
    if uncertainty == 0:
        return f"{value:g}"
    decimals = max(-math.floor(math.log10(uncertainty / 3.55)), 0)
    return f"{grouped(f'{value:.{decimals}f}')}({round(uncertainty * 10**decimals)})"


def error_text(error: float) -> str:
    """An error bound with two digits, rounded up."""
    return f"{float(Context(prec=2, rounding=ROUND_UP).create_decimal(error)):.1e}"


def grouped(number: str) -> str:
    """The digits after the point in threes."""
    whole, point, fraction = number.partition(".")
    return whole + point + " ".join(re.findall(r".{1,3}", fraction))


def mark_converged(number: str, error: float) -> str:
    """Put | after the last decimal whose unit is larger than the error."""
    whole, _, fraction = number.partition(".")
    kept = max(math.ceil(-math.log10(error)) - 1, 0)
    return f"{whole}.{fraction[:kept]}|{fraction[kept:]}"


def aligned(rows: Sequence[Sequence[str]], left: Iterable[int] = ()) -> str:
    """Rows of cells as a table. Columns are flush right, but for those numbered in `left`."""
    widths, flush_left = [max(map(len, column)) for column in zip(*rows, strict=True)], set(left)
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i in flush_left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def to_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """UTF-8 CSV. A float gets the shortest digits that give it back, and None an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue().encode()


def plain_cell(name: str) -> str:
    """A user's text, which a spreadsheet must not run as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name


def records_csv(records: Sequence[dict[str, Any]]) -> str:
    """Text without a last newline. A record's labels get a column each, as lower_m_s."""
    rows = []
    for record in records:
        row: dict[str, Any] = {}
        for key, value in record.items():
            prefix = "" if key == "labels" else f"{key}_"
            row |= {prefix + name: each for name, each in value.items()} if isinstance(value, dict) else {key: value}
        rows.append({key: plain_cell(value) if isinstance(value, str) else value for key, value in row.items()})
    columns = list({key: None for row in rows for key in row}) or ["frequency_hz"]
    return to_csv(columns, ([row.get(key) for key in columns] for row in rows)).decode().rstrip("\n")
