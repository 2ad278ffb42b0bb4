"""The headings of a table of measurements."""

import re
import unicodedata
from dataclasses import dataclass

from hmimpi.common.units import FIELD, FREQUENCY, Dimension

#: Each quantity that a table may hold, with its kind of unit.
QUANTITIES: dict[str, Dimension | None] = {
    "frequency": FREQUENCY,
    "ratio": None,
    "field": FIELD,
    "cyclotron": FREQUENCY,
}

_UNCERTAINTY = r"[ _-]*(?:unc(?:ertainty)?|err(?:or)?|sigma|std)\.?"
_HEADING = re.compile(
    rf"(?P<quantity>{'|'.join(QUANTITIES)})(?:(?<=cyclotron)[ _-]*frequency)?(?P<before>{_UNCERTAINTY})?"
    r"(?:\s*/\s*(?P<slashed>(?:\w )?\w+?)|\s*[(\[]\s*(?:in )?(?P<bracketed>[^)\]]*?)\s*[)\]]"
    r"|[ _-]+(?:in[ _])?(?P<bare>[^\W_]+))?"
    rf"(?P<after>{_UNCERTAINTY})?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Heading:
    """What a column holds. `unit` is as it was typed, and empty if the heading names none."""

    quantity: str
    is_uncertainty: bool
    unit: str

    @property
    def name(self) -> str:
        return f"{self.quantity}_unc" if self.is_uncertainty else self.quantity

    def takes_unit(self, text: str) -> bool:
        """Whether a text is a unit of this column's quantity."""
        dimension = QUANTITIES[self.quantity]
        return bool(dimension and dimension.power_of(text) is not None)


def read_heading(text: str) -> Heading | None:
    """`frequency / kHz`, `Frequency (kHz)` and `frequency_khz` are the same. None is a column of something else."""
    match = _HEADING.fullmatch(unicodedata.normalize("NFKC", text[:100]).strip())
    if not match:
        return None
    quantity, dimension = match["quantity"].lower(), QUANTITIES[match["quantity"].lower()]
    if match["bare"] and not (dimension and dimension.power_of(match["bare"]) is not None):
        return None  # such as frequency_offset
    unit = (match["slashed"] or match["bracketed"] or match["bare"] or "").replace(" ", "")
    return Heading(quantity, bool(match["before"] or match["after"]), "" if unit == "1" else unit)
