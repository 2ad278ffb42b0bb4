"""The numbers in a block's columns, in Hz and tesla."""

from decimal import Decimal
from functools import cache
from typing import NamedTuple

import numpy as np

from hmimpi.common.arguments import shown
from hmimpi.common.units import FREQUENCY, RELATIVE
from hmimpi.theory.spin.parameters import LARGEST_FIELD
from hmimpi.trap.sheets.cell_types import Failed, Number
from hmimpi.trap.sheets.headings import QUANTITIES
from hmimpi.trap.sheets.numerals import Notation, Numeral
from hmimpi.trap.sheets.sheet import BLANKS, Block, Sheet

_LARGEST = {"frequency": 1e16, "ratio": 1e12, "field": LARGEST_FIELD, "cyclotron": 1e11}
# No real error is this small a share of its value, if its unit is assumed, and if that is named.
_TINY = Decimal("1e-13"), Decimal("1e-17")


class MeasuredColumn(NamedTuple):
    """One quantity in each row. An error that the table does not give is 0."""

    values: np.ndarray
    uncertainties: np.ndarray
    last_digit: np.ndarray  #: the unit of the last digit that was typed
    last_nonzero: np.ndarray  #: that of the last one which is not 0
    shared: dict[str, np.ndarray]  #: what each error that all rows share does to them, by its column's name

    @classmethod
    def read(cls, readers: "list[BlockReader]", quantity: str) -> "MeasuredColumn":
        shared = [name for name in readers[0].places if name.startswith(f"{quantity}_sys")]
        values, errors, last, nonzero, *rest = np.vstack([reader.read(quantity, shared) for reader in readers]).T
        return cls(values, errors, last, nonzero, dict(zip(shared, rest, strict=True)))


class BlockReader:
    """Reads the known columns of one block.

    `assumed` maps the name of each column that states no unit to the unit in which it was read.
    """

    def __init__(self, sheet: Sheet, block: Block) -> None:
        self._sheet, self._block = sheet, block
        self.places = {heading.name: place for place, heading in block.known.items()}
        self.assumed: dict[str, str] = {}
        typed = {cell for row in block.rows for place in block.known if type(cell := row.cells[place]) is str}
        notation = Notation(typed, default_point=block.delimiter != ";")
        self._numeral, self._factor = cache(notation.read), cache(self._factor_of)
        self._error_factor = cache(self._error_factor_of)

    def read(self, quantity: str, shared: list[str]) -> list[tuple[float, ...]]:
        """For each row, a tuple of the `quantity` and its errors, in the order of a `MeasuredColumn`'s fields.

        `shared` names the columns of systematic errors, which each add an item. Raises InputError for a bad row.
        """
        numbers, errors = [], [f"{quantity}_unc", *shared]
        for row in self._block.rows:
            try:
                numbers.append(self._measured(quantity, errors, row.cells))
            except ValueError as problem:
                raise self._sheet.error(row.number, str(problem)) from None
        return numbers

    def _measured(self, quantity: str, error_names: list[str], cells: list[str]) -> tuple[float, ...]:
        if (numeral := self._cell(quantity, cells)) is None:
            raise ValueError(f"it has no {quantity}; fill that in, or remove the row")
        heading_unit, dimension = self._heading_unit(quantity), QUANTITIES[quantity]
        unit, base = numeral.unit or heading_unit, dimension.base if dimension else ""
        if not unit:
            self.assumed[quantity] = base
        factor = self._factor(quantity, unit)
        if numeral.has_loose_unit and heading_unit and self._factor(quantity, heading_unit) != factor:
            raise ValueError(
                f"{unit} may be the unit of its {quantity} or of the uncertainty alone; write (a ± b) {unit}"
            )
        exact = numeral.value * factor
        if not (0 < float(exact) <= _LARGEST[quantity] or (exact == 0 and quantity in ("field", "cyclotron"))):
            limits = f"above 0 and at most {_LARGEST[quantity]:g} {base}".rstrip()
            raise ValueError(
                f"the {quantity} {shown(cells[self.places[quantity]])} must be {limits}; is its unit named?"
            )
        given = [self._error(name, exact, unit, cells) for name in error_names]
        if numeral.uncertainty is not None:
            if given[0] is not None:
                raise ValueError(
                    f"its {quantity} has two uncertainties; remove one, or head a shared one {quantity}_sys"
                )
            given[0] = numeral.uncertainty * factor
        for name, error in zip(error_names, given, strict=True):
            if error is None and name in self.places:
                raise ValueError(f"it has no {name}; fill that in, or remove the row")
        errors = [float(error or 0) for error in given]
        if errors[0] < 0 or max(map(abs, errors)) > _LARGEST[quantity]:
            raise ValueError(f"the uncertainty of its {quantity} must be from 0 to {_LARGEST[quantity]:g}")
        typed, nonzero = _last_digit(numeral.value), _last_digit(numeral.value.normalize())
        return float(exact), errors[0], float(factor) * typed, float(factor) * nonzero, *errors[1:]

    def _error(self, name: str, value: Decimal, unit: str, cells: list[str]) -> Decimal | None:
        """The error in a row's column `name`, in Hz or tesla; None if the cell is blank or there is no such column.

        An error without a unit takes `unit`, in which the measured value was typed. A relative one, as in ppb, is
        multiplied by `value`, which is in Hz or tesla.
        """
        if name not in self.places or (given := self._cell(name, cells)) is None:
            return None
        if given.uncertainty is not None:
            raise ValueError(f"its {name} has an uncertainty of its own; are its cells in the right columns?")
        named = given.unit or self._heading_unit(name)
        if named.lower() in RELATIVE:
            return value * given.value.scaleb(RELATIVE[named.lower()])
        error = given.value * self._error_factor(name, named, unit)
        if 0 < abs(error) < value * _TINY[bool(named)]:
            self._sheet.warnings.append(
                f"{name} is far too small to be meant in {named or self.assumed[name] or 'absolute terms'}, as it is "
                "read. If it is relative, give it in ppm, ppb or ppt"
            )
        return error

    def _error_factor_of(self, name: str, named: str, unit: str) -> Decimal:
        """The factor that turns the error column `name` into Hz or tesla. Raises ValueError if its unit is ambiguous.

        `named` is the unit that is stated for the error. If it is empty, the error takes the `unit` of its value.
        """
        quantity = name.partition("_")[0]
        above = self._heading_unit(quantity)
        if not named and above and self._factor(quantity, above) != self._factor(quantity, unit):
            raise ValueError(f"its {name} may be in {unit} or in {above}; give it a unit")
        if named != unit and FREQUENCY.readings(named) != [named]:
            raise ValueError(f"its {name} is in {named}, which may be mHz or MHz; write one of those")
        if not named:
            self.assumed[name] = unit or self.assumed[quantity]
        return self._factor(quantity, named or unit)

    def _heading_unit(self, name: str) -> str:
        return self._block.known[self.places[name]].unit

    def _cell(self, name: str, cells: list[str]) -> Numeral | None:
        cell = cells[self.places[name]]
        if isinstance(cell, Number):
            return Numeral(Decimal(cell), unit=cell.unit)
        if isinstance(cell, Failed):
            raise ValueError(f"it has no {name}: {cell}")
        try:
            return None if cell.lower() in BLANKS else self._numeral(cell)
        except ValueError as problem:
            remedy = "" if ";" in str(problem) else "; correct it, or start the row with # to leave it out"
            raise ValueError(f"the {name} {shown(cell)} {problem}{remedy}") from None

    def _factor_of(self, quantity: str, unit: str) -> Decimal:
        """The size of a unit in Hz or tesla, and 1 for "". Raises ValueError if it is unknown or ambiguous.

        An m or M in the wrong case, as in mhz, is read as it was likely meant, with a remark.
        """
        if not unit:
            return Decimal(1)
        dimension = QUANTITIES[quantity]
        *others, meant = dimension.readings(unit) if dimension else [unit]
        if others == ["MG"]:  # no trap has megateslas, but it may have a few hundredths of a megagauss
            raise ValueError(f"its {quantity} is in MG, which may be milligauss in capitals; write mG, G or T")
        if not (factor := dimension and dimension.factor_of(meant)):
            wanted = f"use one of {dimension.examples}" if dimension else "it takes none"
            raise ValueError(f"{shown(unit)} is no unit of a {quantity}; {wanted}")
        if meant[0] != unit[0]:
            self._sheet.remarks.append(f"{unit} is read as {meant}")
        return factor


def _last_digit(number: Decimal) -> float:
    return 10.0 ** min(max(int(number.as_tuple().exponent), -99), 99)
