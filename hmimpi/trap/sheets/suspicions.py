"""Warnings about a table that could be read: what was passed over and may matter, and rows that look wrong."""

import math
import re

import numpy as np

from hmimpi.common.arguments import first_few, shown
from hmimpi.trap.sheets.headings import LEVEL, QUANTITIES
from hmimpi.trap.sheets.numerals import size_of
from hmimpi.trap.sheets.quantities import MeasuredColumn
from hmimpi.trap.sheets.sheet import SEVERAL_ERRORS, Block, Sheet
from hmimpi.trap.sheets.splitting import is_comment, split_row, uncommented

_UNCERTAINTY = re.compile(
    r"(?<![a-z])(unc|err|sig(?!n)|std|stat(?![eiu])|statis|sys(?!tem(?!a))|delta|rms|(s[de]|sem|esd)\b|accura|precis)"
    r"|[±σΔδ]|\+/?-|^d[_ ]?(f|b|nu)|^u[(_]",
    re.IGNORECASE,
)
_REMARK_ON_ERRORS = re.compile(r"(?=.*\d).*?(uncertaint|sigma|σ|±|\+/-|confidence|\bk ?= ?[23]\b)", re.IGNORECASE)
# A word that no number precedes. 4 T in a title is a value, and no column's unit.
_WORD = re.compile(r"(\d\s?)?([^\W\d_]+|%(?!\w))")
_RELATIVE = ("ppm", "ppb", "ppt", "relative", "rel", "%")
_SUMMARY = re.compile(
    r"\W*(weighted )?(mean|average|avg|median|total|sum|combined|mittel(wert)?|moyenne)\W*", re.IGNORECASE
)
# Rows that repeat are named if chance would give that less often than this.
_BY_CHANCE = 0.03


def note_passed_over(sheet: Sheet, assumed: dict[str, str], is_named: bool) -> None:
    """Add a remark on the unused columns to the sheet, and warnings of ignored text that looks as if it matters.

    Such text is a unit, an uncertainty, a level's column or a second header. `assumed` maps each column that states no
    unit to the one in which it was read. `is_named` says that the user gave the headings.
    """
    others: dict[str, None] = {}
    texts = [(f"row {number}" if number else "the columns' own names", text) for number, text in sheet.passed_over]
    doubted = [f"row {number}" for number, text in sheet.passed_over if number and _REMARK_ON_ERRORS.match(text[:999])]
    if is_named:  # the caller has seen the table's own header, and passed it over on purpose
        doubted.clear()
    for block in sheet.blocks:
        for place in sorted(set(range(len(block.headings))) - {*block.known, *block.level_places.values()}):
            heading, cells = block.headings[place], {row.cells[place] for row in block.rows[:1000]}
            others[heading] = None
            texts += [(f"column {place + 1}", cell) for cell in sorted(cells) if len(cell.split()) <= 2]
            if _UNCERTAINTY.search(heading) or any(each.quantity in heading.lower() for each in block.known.values()):
                doubted.append(f"the column {shown(heading)}")
            elif not (heading or is_named) and place - 1 in block.known and any(map(size_of, cells)):
                doubted.append(f"column {place + 1}, which has no heading,")
    if names := [shown(heading) for heading in others if heading]:
        sheet.remarks.insert(0, f"columns passed over: {', '.join(names)}")
    remedy = f"if it is a row's own, head it as frequency_unc or the like, or give --columns. {SEVERAL_ERRORS}"
    sheet.warnings += [f"{each} looks like an uncertainty, but is passed over; {remedy}" for each in doubted[:5]]
    levels = [heading for heading in others if heading.lower() in ("v", "n")]
    if len(levels) > 1 or set(levels) & set(LEVEL):
        sheet.warnings.append(
            f"the column {' and '.join(levels)} is passed over, since a level needs both v and N, with small whole "
            "numbers. One of them may be given as -v or -N"
        )
    if assumed:
        _warn_of_stray_units(sheet, texts, assumed)
    for number, text in sheet.passed_over:
        if _may_be_a_header(sheet.blocks, number, text):
            sheet.warnings.append(
                f"row {number} looks like another header, but is passed over; give it the first one's names"
            )


def _warn_of_stray_units(sheet: Sheet, texts: list[tuple[str, str]], assumed: dict[str, str]) -> None:
    """Warn of a unit in ignored text that differs from an `assumed` one. `texts` are pairs such as ("row 3", text)."""
    stated = {heading.unit for block in sheet.blocks for heading in block.known.values()}
    warned: set[str] = set()
    for where, text in texts:
        for word in (
            word
            for number, word in _WORD.findall(uncommented(text)[:10_000] or text)
            if not number and word not in stated | warned
        ):
            if read_as := [
                f"{name} in {unit}" if unit else name
                for name, unit in assumed.items()
                if _is_another_unit(word, name, unit)
            ]:
                warned.add(word)
                sheet.warnings.append(
                    f"{word} in {where} looks like a unit, but is passed over, and the table is read with "
                    f"{', '.join(read_as)}. Put each unit in its heading, or give --columns"
                )


def _is_another_unit(word: str, column: str, unit: str) -> bool:
    """Whether a word is a unit that the named `column` could have, and differs from its assumed `unit`."""
    quantity, _, ending = column.partition("_")
    dimension = QUANTITIES[quantity]
    if word.lower() in _RELATIVE:
        return bool(ending)
    is_spelt_as_unit = word.lower().endswith(("hz", "gauss", "tesla")) or re.fullmatch("[mkuµμ][TG]|G", word)
    return bool(dimension and is_spelt_as_unit and dimension.power_of(word) not in (None, dimension.power_of(unit)))


def _may_be_a_header(blocks: list[Block], number: int, text: str) -> bool:
    """Whether `text`, at row `number`, is a comment between a block's rows that looks like a header.

    It then has a cell for each heading, and one of them names an uncertainty.
    """
    for block in (block for block in blocks if block.rows and block.rows[0].number < number < block.rows[-1].number):
        cells = split_row([text], 0, block.delimiter)[0]
        return is_comment(text) and len(cells) == len(block.headings) and any(map(_UNCERTAINTY.search, cells))
    return False


def resolution(column: MeasuredColumn) -> np.ndarray:
    """For each value of a column, the step to which it was rounded, in the values' unit.

    It is judged from the last digits of all rows, since a program may have dropped or added trailing zeros.
    """
    count = column.values.size
    if count < 3:
        return column.last_digit
    finest = column.last_nonzero.min()
    by_chance = 10.0 ** math.ceil(3 / np.unique(column.values).size)  # so many values may all end in zeros
    return np.maximum(max(column.last_digit.min(), finest * 10 / by_chance), column.last_digit / (100 * count))


def lacking_digits(rows: np.ndarray, name: str, column: MeasuredColumn, errors: np.ndarray) -> list[str]:
    """A warning that lists the rows whose value is rounded to a step of more than twice its error, or else [].

    `rows` are the rows' numbers in the table, and `name` is the column's quantity.
    """
    if not (coarse := (resolution(column) > 2.001 * errors) & (errors > 0)).any():
        return []
    return [
        f"the {name} of row {first_few(list(map(str, rows[coarse])))} has fewer digits than its row's error needs. "
        "A spreadsheet exports only those that it shows, so show more, or give the workbook itself"
    ]


def repeated_rows(rows: np.ndarray, measured: MeasuredColumn, settings: np.ndarray) -> list[str]:
    """A warning if a run of rows occurs twice, and is too long to agree by chance; or else [].

    `rows` are the rows' numbers in the table, and `settings` their fields or cyclotron frequencies.
    """
    values, errors = measured.values, measured.uncertainties
    if not errors.all():
        return []
    order = np.lexsort((values, settings))
    starts = (np.diff(settings[order]) != 0) | (np.diff(values[order]) > 4 * errors[order][1:])
    sizes = np.bincount(np.cumsum([0, *starts]))
    pairs = max(float(np.sum(sizes * (sizes - 1) / 2)), 1.0)  # of rows that measure one line in one field
    chance = min(float(np.median(resolution(measured) / errors)) / (2 * math.sqrt(math.pi)), 0.9)
    is_one_field = np.unique(settings).size < 3  # else a field that agrees too is no chance
    length = max(math.ceil(math.log(_BY_CHANCE / pairs) / math.log(chance)), 1) if is_one_field or pairs > 1 else 1
    keys, seen = list(zip(values.tolist(), errors.tolist(), settings.tolist(), strict=True)), dict[int, int]()
    for start in range(len(keys) - length + 1):
        if (first := seen.setdefault(hash(tuple(keys[start : start + length])), start)) != start:
            return [
                f"row {rows[start]} repeats row {rows[first]}, as others may. A measurement that stands twice makes "
                "the error too small"
            ]
    return []


def means_among_rows(sheet: Sheet, rows: np.ndarray, measured: MeasuredColumn) -> list[str]:
    """A warning if a row is labelled as a mean, or is the mean of those above it with a smaller error; or else [].

    `rows` are the rows' numbers in the table.
    """
    found = {
        row.number
        for block in sheet.blocks
        for place in set(range(len(block.headings))) - block.known.keys()
        for row in block.rows
        if _SUMMARY.fullmatch(row.cells[place])
    }
    values, errors, steps = measured.values, measured.uncertainties, resolution(measured)
    for end in np.flatnonzero(errors[1:] < 0.8 * errors[:-1])[:1000] + 1:
        is_other_line = np.abs(values[:end] - values[end]) > 10 * errors[:end]
        above = slice(np.flatnonzero(is_other_line).max(initial=-1) + 1, end)
        if end - above.start > 1 and errors[above].min() > errors[end]:
            offsets = values[above] - values[end]
            means = offsets.mean(), np.average(offsets, weights=errors[above] ** -2)
            if min(map(abs, means)) <= min(0.51 * steps[end] + 1e-15 * values[end], errors[end] / 10):
                found.add(int(rows[end]))
    if not found:
        return []
    return [
        f"row {first_few(list(map(str, sorted(found))))} looks like a mean of other rows, which count twice; remove it"
    ]
