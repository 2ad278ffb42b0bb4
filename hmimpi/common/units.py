"""The units of fields and frequencies, in the spellings that people type."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

from hmimpi.common.constants import SPEED_OF_LIGHT

# Powers of ten. Only m and M differ by their case alone.
_PREFIXES = {"": 0, "u": -6, "U": -6, "μ": -6, "m": -3, "k": 3, "K": 3, "M": 6, "G": 9, "g": 9, "T": 12, "t": 12}
_WAVENUMBER = re.compile(r"cm\^?[-−]1|1/cm", re.IGNORECASE)


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity, such as a frequency, with its `base` unit and some `examples` of units for messages.

    `symbols` maps each unit without a prefix, in lower case, to its size as a power of ten of `base`.
    """

    base: str
    symbols: dict[str, int]
    examples: str

    def power_of(self, unit: str) -> int | None:
        """The power of ten that turns a unit into the base, or None if it is no unit of this kind.

        The case of a letter is ignored wherever it cannot change the value, so khz is kHz, but MG is not mG.
        """
        unit = unicodedata.normalize("NFKC", unit)
        for symbol, power in self.symbols.items():
            prefix = unit[: -len(symbol)]
            if unit.lower().endswith(symbol) and prefix in _PREFIXES:
                return power + _PREFIXES[prefix]
        return None

    def factor_of(self, unit: str) -> Decimal | None:
        """The size of a unit in the base unit, or None if it is no unit of this kind. A frequency may be in cm-1."""
        if self.base == "Hz" and _WAVENUMBER.fullmatch(unicodedata.normalize("NFKC", unit)):
            return Decimal(100 * round(SPEED_OF_LIGHT))
        return None if (power := self.power_of(unit)) is None else Decimal(1).scaleb(power)

    def readings(self, unit: str) -> list[str]:
        """The units that a spelling may stand for, since an m or an M may be in the wrong case.

        mhz gives only MHz, which it nearly always means, though it spells millihertz. MT and MG give themselves and
        then mT or mG, which they may be in capitals. An unambiguous unit gives only itself.
        """
        if unit.lower() == "mhz" and unit[0] == "m" and unit != "mHz":
            return ["MHz"]
        return [unit, f"m{unit[1:].upper()}"] if self.base == "T" and unit.startswith("M") else [unit]


FIELD = Dimension("T", {"t": 0, "g": -4, "tesla": 0, "gauss": -4}, "T, mT, uT, kG, G, mG")
#: The units of an error that is relative to its value, as powers of ten.
RELATIVE = {"ppm": -6, "ppb": -9, "ppt": -12}
FREQUENCY = Dimension("Hz", {"hz": 0}, "Hz, kHz, MHz, GHz, THz")


def split_unit(text: str) -> tuple[str, str]:
    """The number and the letters after it, either of which may be empty: 4.02 T gives 4.02 and T."""
    text = text.strip()
    end = len(text)
    while end and text[end - 1].isalpha():
        end -= 1
    return text[:end].strip(), text[end:]
