"""The headings of a table of measurements."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from hmimpi.common.arguments import one_or_several, shown
from hmimpi.common.units import FIELD, FREQUENCY, RELATIVE, Dimension
from hmimpi.errors import InputError

#: Each quantity that a table may hold, with its kind of unit.
QUANTITIES: dict[str, Dimension | None] = {
    "frequency": FREQUENCY,
    "ratio": None,
    "field": FIELD,
    "cyclotron": FREQUENCY,
}

#: The columns of a row's level.
LEVEL = ("v", "N")

_UNCERTAINTY = r"[ _-]*(?:unc(?:ertainty)?|err(?:or)?|sigma|std)\.?"
_FRACTION = re.compile(r"rel(ative)?|percent|pct|frac\w*", re.IGNORECASE)
_HEADING = re.compile(
    rf"(?P<quantity>{'|'.join(QUANTITIES)})(?:(?<=cyclotron)[ _-]*frequency)?"
    rf"(?:(?P<before>{_UNCERTAINTY})|(?P<shared>[ _-]*sys(?:t|tematic)?\.?)(?P<source>\d+|[ _-]+[\w -]+?)??)?"
    r"(?:\s*/\s*(?P<slashed>(?:\w )?\w[\w^/−-]*?)|\s*[(\[]\s*(?:in )?(?P<bracketed>[^)\]]*?)\s*[)\]]"
    r"|[ _-]+(?:in[ _])?(?P<bare>cm-1|[^\W_]+))?"
    rf"(?P<after>{_UNCERTAINTY})?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Heading:
    """What a column holds. `unit` is as it was typed, and empty if the heading names none."""

    quantity: str
    ending: (
        str  #: _unc for a row's own uncertainty, _sys, _sys2 or _sys_NAME for a shared one, and nothing for the value
    )
    unit: str

    @property
    def name(self) -> str:
        return self.quantity + self.ending

    def takes_unit(self, text: str) -> bool:
        """Whether a text is a unit of this column's quantity, or a relative one for an error."""
        dimension = QUANTITIES[self.quantity]
        return bool((self.ending and text.lower() in RELATIVE) or (dimension and dimension.factor_of(text)))


def read_heading(text: str) -> Heading | None:
    """Parse a heading such as `frequency / kHz`, `Frequency (kHz)` or `frequency_khz`. None for an unknown column."""
    match = _HEADING.fullmatch(" ".join(unicodedata.normalize("NFKC", text[:100]).split()))
    if not match:
        return None
    unit = (match["slashed"] or match["bracketed"] or match["bare"] or "").replace(" ", "")
    ending = f"_sys{match['source'] or ''}" if match["shared"] else "_unc" if match["before"] or match["after"] else ""
    heading = Heading(match["quantity"].lower(), re.sub("[ _-]+", "_", ending), "" if unit == "1" else unit)
    if match["bare"] and not heading.takes_unit(unit):
        if not match["shared"]:  # such as frequency_offset
            return None
        heading = Heading(heading.quantity, f"{heading.ending}_{unit}", "")
    # A unit within a source's name, as in frequency_sys_GHz_clock, may or may not be the column's.
    has_stray_unit = any(
        heading.takes_unit(word) or _FRACTION.fullmatch(word) for word in heading.ending.split("_")[2:]
    )
    return None if has_stray_unit and not heading.unit else heading


def named_columns(cells: Iterable[str]) -> list[str]:
    """The names of the known columns among a row's cells, such as frequency_unc.

    Empty unless one is a frequency or a ratio, which every header needs.
    """
    names = [heading.name for cell in cells if (heading := read_heading(cell))]
    return names if {"frequency", "ratio"} & set(names) else []


def given_headings(columns: object) -> list[str]:
    """The headings of --columns, from a list or from a text with commas. A column to be ignored, "-", gets "".

    Raises InputError for an unknown name, or if none is a frequency or a ratio.
    """
    names = columns.split(",") if isinstance(columns, str) else one_or_several("the columns", columns)
    headings = ["" if name is None or str(name).strip() == "-" else str(name).strip() for name in names]
    for text in headings:
        if text and text not in LEVEL and not read_heading(text):
            raise InputError(
                f"{shown(text)} is no name of a column. There are {', '.join(QUANTITIES)}, each also with _unc, _sys "
                "or _sys_NAME and with /UNIT; v and N; and - to pass one over"
            )
    if not named_columns(headings):
        raise InputError("the columns must name a frequency or a ratio")
    return headings
