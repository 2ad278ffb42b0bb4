"""From a laboratory's table to measurements in Hz and tesla."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from typing import Any, Protocol

import numpy as np

from hmimpi.common.arguments import file_path, first_few, shown
from hmimpi.common.units import FREQUENCY
from hmimpi.errors import InputError
from hmimpi.theory.spin.parameters import LARGEST_FIELD
from hmimpi.trap.headings import QUANTITIES, Heading, read_heading
from hmimpi.trap.measurements import Measurements
from hmimpi.trap.numerals import Notation, Numeral
from hmimpi.trap.spreadsheet import Cell, Sheet, read_sheet, sheet_of_columns

_LARGEST = {"frequency": 1e16, "ratio": 1e12, "field": LARGEST_FIELD, "cyclotron": 1e11}
_ROUNDING = 1e-15
_BLANKS = ("", "-", "na", "n/a", "nan", "null", "none")


class NamedColumns(Protocol):
    """A DataFrame, a dict of columns, or whatever else gives a column for a name."""

    def __getitem__(self, name: str, /) -> Any: ...


#: The path of a text table, its columns by name, or its rows as dicts.
Table = str | os.PathLike[str] | NamedColumns | Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class _Column:
    index: int
    heading: Heading


def read_table(table: Table, setting: float | None, by_cyclotron: bool, needs_uncertainty: bool) -> Measurements:
    """The measurements in a table. `setting` is the field or the cyclotron frequency of a table without one."""
    sheet = (
        read_sheet(file_path("the table", table)) if isinstance(table, str | os.PathLike) else sheet_of_columns(table)
    )
    sheet, columns, others = _find_columns(sheet)
    measured, where = (_one_of(sheet, columns, *names) for names in (("frequency", "ratio"), ("field", "cyclotron")))
    found = f"among {first_few(list(map(shown, sheet.headings)))}"
    if not measured:
        raise InputError(f"{sheet.name} has no column frequency or ratio {found}")
    if bool(where) == (setting is not None):
        raise InputError(
            f"{sheet.name} has its own column {where}, so give no other field or cyclotron frequency"
            if where
            else f"{sheet.name} has no column field or cyclotron {found}; add one, or give --field or --cyclotron"
        )
    if not sheet.rows:
        raise InputError(f"{sheet.name} has no rows under its header")

    reader = _Reader(sheet, columns)
    values, value_uncs = reader.read(measured)
    settings, setting_uncs = reader.read(where) if where else (np.full(values.size, setting), np.zeros(values.size))
    rows = np.array([number for number, _ in sheet.rows])
    if needs_uncertainty and not value_uncs.all():
        problem = f"a fit needs its uncertainty, above 0: in a column {measured}_unc, or as in 112055015.58(2)"
        raise sheet.error(rows[np.argmin(value_uncs)], problem)
    if needs_uncertainty and (too_small := value_uncs < _ROUNDING * values).any():
        raise sheet.error(rows[np.argmax(too_small)], f"its {measured}_unc is below the {measured}'s own rounding")
    if measured == "ratio" and not settings.all():
        raise sheet.error(rows[np.argmin(settings)], "a ratio to the cyclotron frequency needs a field above 0")
    remarks = [f"columns passed over: {', '.join(map(shown, others))}"] if others else []
    if sheet.commented_out:
        remarks.append(f"rows that are commented out: {first_few(list(map(str, sheet.commented_out)))}")
    by_cyclotron = where == "cyclotron" if where else by_cyclotron
    return Measurements(
        rows, values, value_uncs, settings, setting_uncs, measured == "ratio", by_cyclotron, (*remarks, *reader.remarks)
    )


def _find_columns(sheet: Sheet) -> tuple[Sheet, dict[str, _Column], list[str]]:
    """The sheet without any row of units, its known columns by name, and the headings of the others."""
    columns: dict[str, _Column] = {}
    for index, heading in enumerate(map(read_heading, sheet.headings)):
        if heading and heading.name in columns:
            raise InputError(f"{sheet.name} has two columns for {heading.name}")
        if heading:
            columns[heading.name] = _Column(index, heading)
    for name, column in columns.items():
        if column.heading.quantity not in columns:
            raise InputError(f"{sheet.name} has a column {name}, but none for {column.heading.quantity}")

    first = {name: str(sheet.rows[0][1][each.index]).strip("()[]/ ") for name, each in columns.items() if sheet.rows}
    if any(columns[name].heading.takes_unit(unit) for name, unit in first.items()) and all(
        unit in ("", "1", "-") or columns[name].heading.takes_unit(unit) for name, unit in first.items()
    ):
        for name, column in columns.items():
            if column.heading.takes_unit(first[name]):
                if column.heading.unit not in ("", first[name]):
                    raise sheet.error(sheet.rows[0][0], f"{name} is in {first[name]} here, and not so in its heading")
                columns[name] = _Column(column.index, replace(column.heading, unit=first[name]))
        sheet = replace(sheet, rows=sheet.rows[1:])
    return sheet, columns, list(dict.fromkeys(text for text in sheet.headings if text and not read_heading(text)))


def _one_of(sheet: Sheet, columns: dict[str, _Column], first: str, second: str) -> str | None:
    if first in columns and second in columns:
        raise InputError(f"{sheet.name} has both {first} and {second}; rename the column that is not to be used")
    return next((name for name in (first, second) if name in columns), None)


class _Reader:
    """Turns the cells of a sheet's known columns into numbers in Hz and tesla."""

    def __init__(self, sheet: Sheet, columns: dict[str, _Column]) -> None:
        self._sheet, self._columns = sheet, columns
        self.remarks: dict[str, None] = {}  #: each once, in their order
        typed = {cells[column.index] for _, cells in sheet.rows for column in columns.values()}
        notation = Notation((cell for cell in typed if isinstance(cell, str)), default_point=sheet.delimiter != ";")
        self._numeral, self._power = cache(notation.read), cache(self._power_of)

    def read(self, quantity: str) -> np.ndarray:
        """The values of one quantity, and their uncertainties, which are 0 if the table has none."""
        numbers = np.empty((len(self._sheet.rows), 2))
        for place, (row, cells) in enumerate(self._sheet.rows):
            try:
                numbers[place] = self._measured(quantity, cells)
            except ValueError as problem:
                raise self._sheet.error(row, str(problem)) from None
        return numbers.T

    def _measured(self, quantity: str, cells: list[Cell]) -> tuple[float, float]:
        column, beside = self._columns[quantity], self._columns.get(f"{quantity}_unc")
        if (numeral := self._cell(column, cells)) is None:
            raise ValueError(f"it has no {quantity}")
        unit = numeral.unit or column.heading.unit
        power = self._power(quantity, unit)
        if numeral.has_plus_minus and column.heading.unit and self._power(quantity, column.heading.unit) != power:
            raise ValueError(f"{unit} may be the unit of its {quantity} or of the uncertainty alone; use two columns")
        value, uncertainty = float(numeral.value.scaleb(power)), (numeral.uncertainty or Decimal(0)).scaleb(power)
        if not (0 < value <= _LARGEST[quantity] or (value == 0 and quantity in ("field", "cyclotron"))):
            base = dimension.base if (dimension := QUANTITIES[quantity]) else ""
            limits = f"above 0 and at most {_LARGEST[quantity]:g} {base}".rstrip()
            raise ValueError(f"the {quantity} {shown(cells[column.index])} must be {limits}; is its unit named?")

        given = self._cell(beside, cells) if beside else None
        if beside and (given is None) == (numeral.uncertainty is None):
            raise ValueError(f"it has no {quantity}_unc" if given is None else f"its {quantity} has two uncertainties")
        if beside and given:
            own_unit = given.unit or beside.heading.unit
            if not own_unit and column.heading.unit and self._power(quantity, column.heading.unit) != power:
                raise ValueError(f"its {quantity}_unc may be in {unit} or in {column.heading.unit}; give it a unit")
            if own_unit != unit and FREQUENCY.readings(own_unit) != [own_unit]:
                raise ValueError(f"its {quantity}_unc is in {own_unit}, which may be mHz or MHz; write one of those")
            uncertainty = given.value.scaleb(self._power(quantity, own_unit or unit))
        if not 0 <= uncertainty <= _LARGEST[quantity]:
            raise ValueError(f"the uncertainty of its {quantity} must be from 0 to {_LARGEST[quantity]:g}")
        return value, float(uncertainty)

    def _cell(self, column: _Column, cells: list[Cell]) -> Numeral | None:
        cell = cells[column.index]
        if not isinstance(cell, str):
            return Numeral(Decimal(repr(cell)))
        try:
            return None if cell.lower() in _BLANKS else self._numeral(cell)
        except ValueError as problem:
            raise ValueError(f"the {column.heading.name} {shown(cell)} {problem}") from None

    def _power_of(self, quantity: str, unit: str) -> int:
        """The power of ten of a unit. A heading's case may have been changed, and with it an m or an M."""
        if not unit:
            return 0
        dimension = QUANTITIES[quantity]
        *others, meant = dimension.readings(unit) if dimension else [unit]
        if others == ["MG"]:  # no trap has megateslas, but it may have a few hundredths of a megagauss
            raise ValueError(f"its {quantity} is in MG, which may be milligauss in capitals; write mG, G or T")
        if (power := dimension.power_of(meant) if dimension else None) is None:
            wanted = f"use one of {dimension.examples}" if dimension else "it takes none"
            raise ValueError(f"{shown(unit)} is no unit of a {quantity}; {wanted}")
        if meant[0] != unit[0]:
            self.remarks[f"{unit} is read as {meant}"] = None
        return power
