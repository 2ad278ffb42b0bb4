"""Numbers, tables and CSV as text. This module needs no numerical library."""

import csv
import io
import math
import os
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_UP, Context, Decimal
from typing import Any

from hmimpi.common.digits import WIDE
from hmimpi.common.flat_rows import flattened

# In seconds, the longest first.
_TIMES = {"years": 365.25 * 86400, "days": 86400, "h": 3600, "s": 1}


def with_uncertainty(value: float | Decimal, uncertainty: float) -> str:
    """A value as text like 2.002 278 540 70(10). The uncertainty has two digits up to 35, and one beyond.

    The value is never rounded beyond the units. With an uncertainty of 0 it has up to 12 digits and no brackets.
    """
    if uncertainty == 0:
        return f"{value:.12g}"
    decimals = max(-math.floor(math.log10(uncertainty / 3.55)), 0)
    return f"{grouped(f'{value:.{decimals}f}')}({round(uncertainty * 10**decimals)})"


def error_text(error: float) -> str:
    """An error bound with two digits, rounded up."""
    return f"{float(Context(prec=2, rounding=ROUND_UP).create_decimal(error)):.1e}"


def grouped(number: str) -> str:
    """A number's text with the digits after the point grouped in threes."""
    whole, point, fraction = number.partition(".")
    return whole + point + " ".join(re.findall(r".{1,3}", fraction))


def converged_digits(number: str, error: float) -> str:
    """The leading digits of a number that every value within its error shares. Near a carry there are few."""
    low, high = (f"{WIDE.add(Decimal(number), Decimal(step)):.40f}" for step in (-error, error))
    return os.path.commonprefix([number, low, high]) if len(low) == len(high) else ""


def mark_converged(number: str, error: float) -> str:
    """A number's text with a | inserted after the digits that its absolute `error` leaves certain."""
    digits = converged_digits(number, error)
    return f"{digits}|{number[len(digits) :]}"


def rough_value(value: float, uncertainty: float) -> str:
    """A value with few digits and its uncertainty, as 18.318(18), or as 5.214(21)e-7 if it is tiny or large."""
    exponent = math.floor(math.log10(abs(value))) if value else 0
    if -2 <= exponent <= 3:
        return with_uncertainty(value, uncertainty).replace(" ", "")
    return f"{with_uncertainty(value / 10.0**exponent, uncertainty / 10.0**exponent).replace(' ', '')}e{exponent}"


def lifetime_text(decay_rate: float | None, uncertainty: float | None) -> str:
    """The lifetime for a `decay_rate` (1/s), in a unit that suits it; "stable" for 0, and "unknown" for None.

    `uncertainty` is that of the lifetime, in seconds.
    """
    if not decay_rate:
        return "unknown" if decay_rate is None else "stable"
    unit, size = next(((unit, size) for unit, size in _TIMES.items() if decay_rate * size <= 1), ("ms", 1e-3))
    return f"{rough_value(1 / decay_rate / size, (uncertainty or 0) / size)} {unit}"


def field_text(tesla: float, in_gauss: bool = False) -> str:
    """A field with its unit."""
    return f"{tesla * 1e4:.12g} G" if in_gauss else f"{tesla:.12g} T"


def sentence(lead: str, text: str) -> str:
    """A warning or a note as a wrapped paragraph that begins with `lead`."""
    return wrapped(f"{lead}: {text}" + ("" if text.endswith("?") else "."))


def wrapped(*notes: str) -> str:
    """Notes as text, each from the start of a line, and wrapped at the width of the widest tables."""
    return "\n".join(textwrap.fill(note, 130, break_on_hyphens=False) for note in notes)


def aligned(rows: Sequence[Sequence[str]], left: Iterable[int] = ()) -> str:
    """Rows of cells as a text table; the first row is the header.

    `left` has the indices of the columns that are flush left. In the others, numbers line up on their decimal point.
    """
    flush_left = set(left)
    columns = [
        _flush_left(column) if i in flush_left else _on_the_point(column)
        for i, column in enumerate(zip(*rows, strict=True))
    ]
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _flush_left(column: Sequence[str]) -> list[str]:
    width = max(map(len, column))
    return [cell.ljust(width) for cell in column]


def _on_the_point(column: Sequence[str]) -> list[str]:
    tails = [len(cell) - whole.end() if (whole := re.match(r"[-+]?\d+", cell)) else 0 for cell in column[1:]]
    longest = max(tails, default=0)
    padded = [column[0], *(cell + " " * (longest - tail) for cell, tail in zip(column[1:], tails, strict=True))]
    width = max(map(len, padded))
    return [cell.rjust(width) for cell in padded]


def budget_table(title: str, budget: Mapping[str, float], unit: str = "") -> str:
    """An uncertainty budget as a text table: the shift that each source causes, and their sum in quadrature.

    Shifts under a thousandth of that sum share one line.
    """
    total = math.hypot(*budget.values())
    rows = [[name, f"{shift:+.2e}"] for name, shift in budget.items() if abs(shift) >= total / 1000]
    if small := [shift for shift in budget.values() if abs(shift) < total / 1000]:
        rows.append([f"{len(small)} more, in quadrature", f"{math.hypot(*small):.2e}"])
    head = [f"budget of {title}", f"shift / {unit}" if unit else "shift"]
    return aligned([head, *rows, ["total", f"{total:.2e}"]], left=[0])


def budget_columns(budget: Mapping[str, float] | None) -> dict[str, float]:
    return {f"budget {name}": shift for name, shift in (budget or {}).items()}


def to_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """UTF-8 CSV. A float gets the shortest digits that give it back, and None an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue().encode()


def plain_cell(name: str) -> str:
    """A user's text, escaped so that a spreadsheet does not run it as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name


def records_csv(records: Sequence[dict[str, Any]], example: dict[str, Any] | None = None) -> str:
    """Dicts as CSV, without a last newline. A nested dict of quantum numbers gets a column each, such as lower_m_s.

    With no records, the header has the keys of the `example`.
    """
    rows = [
        {key: plain_cell(value) if isinstance(value, str) else value for key, value in flattened(record).items()}
        for record in records
    ]
    columns = list({key: None for row in rows or [flattened(example or {})] for key in row})
    return to_csv(columns, ([row.get(key) for key in columns] for row in rows)).decode().rstrip("\n")
