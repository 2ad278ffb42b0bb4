"""A number as it is typed in a table: with a decimal point or comma, groups of digits, an uncertainty and a unit."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from hmimpi.common.units import FIELD, FREQUENCY, RELATIVE
from hmimpi.trap.sheets.cell_types import Failed

_UNIT = r"(?P<unit>cm\^?-1|[^\W\d_]*)"
_DIGITS = r"[\d.,][\d.,' ]*+"
_EXPONENT = r"(?:[eEdD]|[x×*] ?10\^?)(?P<{}>[-+]?\d{{1,3}})"
_NUMERAL = re.compile(
    rf"(?P<sign>[-+]?)(?P<digits>{_DIGITS})(?:\((?P<last>{_DIGITS})\))? ?(?:{_EXPONENT.format('exponent')})? ?"
    rf"(?:(?:±|\+/?-) ?(?P<spread>{_DIGITS})(?:{_EXPONENT.format('spread_exponent')})? ?)?{_UNIT}"
)
# (a ± b) kHz and (a ± b)e11, where the unit and the exponent belong to both.
_BRACKETED = re.compile(
    rf"\( ?(?P<sign>[-+]?)(?P<digits>{_DIGITS})(?:±|\+/?-) ?(?P<spread>{_DIGITS})\) ?"
    rf"(?:{_EXPONENT.format('exponent')})? ?{_UNIT}"
)
# Most cells are like this, and need no closer look.
_PLAIN = re.compile(r"[0-9]{1,30}(?:\.(?:[0-9]{1,2}|[0-9]{4,30}))?")
# 1,234 and 1.234 are either a little over one or a little over a thousand.
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:(?P<mark>[.,])\d{3})(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d*)?")


@dataclass(frozen=True)
class Numeral:
    """A cell's number, the uncertainty that it carries, if any, and its unit as typed."""

    value: Decimal
    uncertainty: Decimal | None = None
    unit: str = ""
    has_loose_unit: bool = False  #: as in 1 ± 2 Hz, where the unit may be the uncertainty's alone


class Notation:
    """A table's decimal and thousands marks, inferred from its unambiguous cells so that one like 1,234 can be read.

    If no cell shows either mark, `default_point` makes the point the decimal mark.
    """

    def __init__(self, cells: Iterable[str], default_point: bool) -> None:
        self._decimal: set[str] = set()
        self._grouping: set[str] = set()
        for cell in cells:
            if ("." in self._decimal and _PLAIN.fullmatch(cell)) or not (match := _match(cell)):
                continue
            digits = _compact(match["digits"])
            if _EITHER_WAY.fullmatch(match["digits"].strip()) and not match["exponent"]:
                continue
            if mark := _grouping_mark(digits):
                self._grouping.add(mark)
            self._decimal |= set(digits) & set(".,") - {mark}
        if default_point and not (self._decimal or self._grouping):
            self._decimal = {"."}

    def read(self, cell: str) -> Numeral:
        """Parse a cell. Raises ValueError if it is no number or is ambiguous.

        The message lacks its subject, as in "is not a number", so that the caller can put the cell in front.
        """
        if _PLAIN.fullmatch(cell):
            return Numeral(Decimal(cell))
        if not (match := _match(cell)):
            raise ValueError("has a quotation mark that is not closed" if cell.count('"') % 2 else "is not a number")
        scale = int(match["exponent"] or 0)
        plain, uncertainty = self._decimal_of(match["digits"], is_mantissa=bool(match["exponent"])), None
        if match.re is _BRACKETED:
            uncertainty = self._decimal_of(match["spread"], is_mantissa=bool(match["exponent"])).scaleb(scale)
        elif last := match["last"]:  # 1.234(5) counts in the last digit, and 1234.5(1.2) in units
            uncertainty = self._decimal_of(last).scaleb(scale)
            uncertainty = uncertainty.scaleb(int(plain.as_tuple().exponent)) if last.strip().isdigit() else uncertainty
        elif match["spread"]:
            uncertainty = self._decimal_of(match["spread"]).scaleb(int(match["spread_exponent"] or 0))
        value = (-plain if match["sign"] == "-" else plain).scaleb(scale)
        return Numeral(value, uncertainty, match["unit"], bool(match["spread"]) and match.re is _NUMERAL)

    def _decimal_of(self, typed: str, is_mantissa: bool = False) -> Decimal:
        digits = _compact(typed)
        grouping = _grouping_mark(digits)
        if _EITHER_WAY.fullmatch(typed.strip()) and not is_mantissa:
            mark = digits[-4]
            other = "," if mark == "." else "."
            if mark in self._grouping and mark not in self._decimal:
                grouping = mark
            elif (
                mark in self._grouping
                or other in self._decimal
                or not (mark in self._decimal or other in self._grouping)
            ):
                raise ValueError(
                    f"may be {digits.replace(mark, '')} or {digits.replace(mark, '.')}; add a 0 or drop the {mark!r}"
                )
        digits = digits.replace(grouping, "") if grouping else digits
        if not re.fullmatch(r"\d+[.,]?\d*|[.,]\d+", digits):
            raise ValueError("is not a number")
        return Decimal(digits.replace(",", "."))


def size_of(cell: str) -> float | None:
    """The rough magnitude of a cell's number, with its unit applied, whatever its decimal mark; None for text."""
    if _PLAIN.fullmatch(cell):
        return float(cell)
    if not (match := _match(cell)):
        return None
    unit, digits = match["unit"], _compact(match["digits"])
    factor = (FREQUENCY.factor_of(unit) or FIELD.factor_of(unit)) if unit and unit.lower() not in RELATIVE else 1
    digits = digits.replace(_grouping_mark(digits), "").replace(",", ".")
    if not factor or not re.fullmatch(r"\d+\.?\d*|\.\d+", digits):
        return None
    return float(f"{digits}e{match['exponent'] or 0}") * float(factor)


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, or a mistyped or failed one, as opposed to text or nothing."""
    return isinstance(cell, Failed) or size_of(cell) is not None


def _match(cell: str) -> re.Match[str] | None:
    """Match a cell against the pattern of a number, ignoring the ="..." or the apostrophe that a spreadsheet adds."""
    text = unicodedata.normalize("NFKC", cell.partition(" #")[0])
    if len(text) > 200 or (text.startswith('"') and text.count('"') == 1):
        return None
    text = text.strip("='\" ").replace("−", "-").replace("’", "'")
    return _NUMERAL.fullmatch(text) or _BRACKETED.fullmatch(text)


def _compact(digits: str) -> str:
    """The digits without the spaces or apostrophes that group them in threes.

    A misplaced one stays, so that the number fails to parse later.
    """
    return re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))|(?<=[.,' ]\d{3})[ '](?=\d{1,2}$)", "", digits.strip())


def _grouping_mark(digits: str) -> str:
    """The point or comma in `digits` that can only be grouping thousands, or "" if there is none."""
    match = _GROUPED.fullmatch(digits)
    return match["mark"] if match and sum(map(digits.count, ".,")) > 1 else ""
