"""From a laboratory's table to measurements in Hz and tesla. `sheets/` has the steps."""

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from hmimpi.common.arguments import file_path, first_few, shown
from hmimpi.common.quantum_numbers import Numbers, numbers_of
from hmimpi.common.text_files import decode, read_limited
from hmimpi.errors import InputError
from hmimpi.trap.measurements import Measurements, shared_errors
from hmimpi.trap.sheets import suspicions
from hmimpi.trap.sheets.frames import sheet_of_columns
from hmimpi.trap.sheets.headings import given_headings
from hmimpi.trap.sheets.level_columns import read_levels
from hmimpi.trap.sheets.numerals import is_number
from hmimpi.trap.sheets.quantities import BlockReader, MeasuredColumn
from hmimpi.trap.sheets.sheet import MAX_BYTES, NAME_THE_COLUMNS, SEVERAL_ERRORS, Block, Sheet
from hmimpi.trap.sheets.text_table import sheet_of_lines
from hmimpi.trap.sheets.workbook import is_workbook, sheet_of_workbook

_ROUNDING = 1e-15
# A field or a cyclotron frequency with a finer last digit than this, relatively, is measured, and no round setting.
_MEASURED = 1e-6


class NamedColumns(Protocol):
    """A DataFrame, a dict of columns, or whatever else gives a column for a name."""

    def __getitem__(self, name: str, /) -> Any: ...


#: The path of a text table or a workbook, a table's columns by name, or its rows as dicts.
Table = str | os.PathLike[str] | NamedColumns | Sequence[Mapping[str, Any]]


def read_table(
    table: Table,
    setting: float | None,
    by_cyclotron: bool,
    needs_uncertainty: bool,
    setting_unc: float = 0.0,
    columns: str | Sequence[str] | None = None,
    sheet_name: str | None = None,
    v: Numbers = None,
    N: Numbers = None,
) -> Measurements:
    """The measurements in a table, in Hz and tesla. The path "-" is standard input. Raises InputError for a bad table.

    A table without a column for it needs `setting`, with the error `setting_unc`: one field in tesla, or a cyclotron
    frequency in Hz if `by_cyclotron`. With `needs_uncertainty`, every frequency or ratio must have an error above 0.
    `columns` replaces the table's headings, and `sheet_name` chooses a workbook's sheet. `v` or `N` completes the level
    of a table that has only the other.
    """
    sheet = _sheet_of(table, None if columns is None else given_headings(columns), sheet_name)
    sheet.blocks = [block for block in sheet.blocks if block.rows] or sheet.blocks[:1]
    measured, where = _quantities(sheet, setting is not None)
    name = where or ("cyclotron" if by_cyclotron else "field")
    readers = [BlockReader(sheet, block) for block in sheet.blocks]
    rows = np.array([row.number for block in sheet.blocks for row in block.rows])
    lines, zeros = MeasuredColumn.read(readers, measured), np.zeros(rows.size)
    if where:
        fields = MeasuredColumn.read(readers, where)
    else:
        fields = MeasuredColumn(zeros + (setting or 0), zeros, zeros, zeros, {f"{name} reading": zeros + setting_unc})
    levels = read_levels(sheet, {"v": numbers_of("v", v), "N": numbers_of("N", N)})

    assumed = {name: unit for reader in readers for name, unit in reader.assumed.items()}
    suspicions.note_passed_over(sheet, assumed, is_named=columns is not None)
    if needs_uncertainty:
        _require_uncertainties(sheet, rows, measured, lines)
    if measured == "ratio" and not fields.values.all():
        raise sheet.error(rows[np.argmin(fields.values)], "a ratio to the cyclotron frequency needs a field above 0")
    sheet.warnings += suspicions.lacking_digits(rows, measured, lines, lines.uncertainties)
    if (
        where
        and measured == "frequency"
        and np.all(fields.last_nonzero.min() < _MEASURED * fields.values)
        and np.ptp(fields.values)
    ):
        errors = np.hypot(fields.uncertainties, fields.values * lines.uncertainties / lines.values)
        sheet.warnings += suspicions.lacking_digits(rows, where, fields, errors)
    sheet.warnings += suspicions.repeated_rows(rows, lines, fields.values)
    sheet.warnings += suspicions.means_among_rows(sheet, rows, lines)

    independent_uncs, shared = shared_errors(name, fields.values, fields.uncertainties, fields.shared | lines.shared)
    return Measurements(
        rows=rows,
        values=lines.values,
        value_uncs=lines.uncertainties,
        settings=fields.values,
        setting_uncs=independent_uncs,
        are_ratios=measured == "ratio",
        by_cyclotron=name == "cyclotron",
        shared=shared,
        levels=levels,
        remarks=tuple(dict.fromkeys(sheet.remarks)),
        warnings=tuple(dict.fromkeys(sheet.warnings)),
    )


def _sheet_of(table: Table, headings: list[str] | None, sheet_name: str | None) -> Sheet:
    if not isinstance(table, str | os.PathLike):
        name, data = "the table", None
    elif (name := str(file_path("the table", table))) == "-":
        name, data = "standard input", sys.stdin.buffer.read(MAX_BYTES + 1) if sys.stdin else b""
        if len(data) > MAX_BYTES:
            raise InputError(f"{name} is larger than {MAX_BYTES >> 20} MiB, the limit for a table")
    else:
        data = read_limited(file_path("the table", table), MAX_BYTES, "a table")
    if data and is_workbook(data):
        return sheet_of_workbook(name, data, None if sheet_name is None else str(sheet_name), headings)
    if sheet_name is not None:
        raise InputError(f"{name} is no workbook, and has no sheets")
    if data is None:
        return sheet_of_columns(table, headings)
    if data.startswith(b"\x89HDF"):
        raise InputError(f"{name} is HDF5; save the table as CSV or as text")
    text = decode(data, code_page="cp1252").replace("\ufeff", "")  # each of several joined files may have that mark
    return sheet_of_lines(name, text.split("\n"), headings)


def _quantities(sheet: Sheet, has_setting: bool) -> tuple[str, str | None]:
    """The names of the table's two quantities: "frequency" or "ratio", and "field", "cyclotron" or None.

    `has_setting` says that the caller gives the field or the cyclotron frequency. Raises InputError if the columns do
    not go together. It also changes the blocks: a _sys_NAME column without numbers is dropped, and a repeated header
    without units takes those of the one before.
    """
    first = sheet.blocks[0]
    named = {heading.name: place for place, heading in first.known.items() if heading.ending.startswith("_sys_")}
    texts = {name for name, place in named.items() if not any(is_number(row.cells[place]) for row in first.rows)}
    for block in sheet.blocks:  # such as frequency_sys_note
        block.known = {place: heading for place, heading in block.known.items() if heading.name not in texts}
    measured, where = (_one_of(sheet, first, *names) for names in (("frequency", "ratio"), ("field", "cyclotron")))
    found = f"among {first_few(list(map(shown, first.headings)))}"
    if not measured:
        raise InputError(f"{sheet.name} has no column frequency or ratio {found}; {NAME_THE_COLUMNS}")
    if where and has_setting:
        raise InputError(f"{sheet.name} has its own column {where}, so give no other field or cyclotron frequency")
    if not (where or has_setting):
        remedy = f"give --field or --cyclotron, or if the columns have other names, {NAME_THE_COLUMNS}"
        raise InputError(f"{sheet.name} has no column field or cyclotron {found}; {remedy}")
    if not first.rows:
        raise InputError(f"{sheet.name} has no rows under its header")
    for earlier, block in zip(sheet.blocks, sheet.blocks[1:], strict=False):
        if block.headings == earlier.headings and not any(each.unit for each in block.known.values()):
            block.known = earlier.known  # a header that is repeated without its row of units
        if sorted(block.names) != sorted(first.names):
            problem = f"its header names {', '.join(block.names)}, and the first one {', '.join(first.names)}"
            raise sheet.error(block.rows[0].number, f"{problem}; give both the same columns, or fit them apart")
    return measured, where


def _one_of(sheet: Sheet, block: Block, first: str, second: str) -> str | None:
    names, remedy = (
        block.names,
        f"rename the column that is not to be used, or {NAME_THE_COLUMNS.replace('them', 'all')}",
    )
    for heading in block.known.values():
        if names.count(heading.name) > 1:
            raise InputError(f"{sheet.name} has two columns for {heading.name}; {remedy}. {SEVERAL_ERRORS}")
        if heading.quantity not in names:
            raise InputError(f"{sheet.name} has a column {heading.name}, but none for {heading.quantity}; {remedy}")
    if first in names and second in names:
        raise InputError(f"{sheet.name} has both {first} and {second}; {remedy}")
    return next((name for name in (first, second) if name in names), None)


def _require_uncertainties(sheet: Sheet, rows: np.ndarray, name: str, lines: MeasuredColumn) -> None:
    if not lines.uncertainties.all():
        problem = f"a fit needs its uncertainty, above 0: in a column {name}_unc, or as in 112055015.58(2)"
        raise sheet.error(rows[np.argmin(lines.uncertainties)], ". Note: ".join([problem, *sheet.warnings]))
    if (too_small := lines.uncertainties < _ROUNDING * lines.values).any():
        problem = f"its {name}_unc is below the {name}'s own rounding; is it relative, or in another unit?"
        raise sheet.error(rows[np.argmax(too_small)], problem)
