"""The columns that name each row's level."""

from collections.abc import Mapping

import numpy as np

from hmimpi.trap.sheets.headings import LEVEL
from hmimpi.trap.sheets.numerals import size_of
from hmimpi.trap.sheets.sheet import Block, Sheet

# The largest number in each column that may name a level. A V may be a voltage.
_LARGEST = {"N": 200, "v": 200, "V": 40}


def read_levels(sheet: Sheet, given: Mapping[str, set[int] | None]) -> np.ndarray | None:
    """Each row's (v, N) from the table's columns, or None if they name no level. It sets each block's `level_places`.

    `given` maps "v" and "N" to the numbers that the user asks for, and a single one stands in for a missing column. A
    row whose cells are blank takes the level of the others, or raises InputError if they name several.
    """
    levels: dict[int, tuple[float | None, ...]] = {}
    for block in sheet.blocks:
        places = block.level_places = _places(block, given)
        for row in block.rows:
            cells = (row.cells[places[name]] if name in places else str(min(given[name] or [0])) for name in LEVEL)
            levels[row.number] = tuple(map(_number, cells)) if places else (None,)
    named = {level for level in levels.values() if None not in level}
    if len(named) > 1 and (lacking := [number for number, level in levels.items() if None in level]):
        raise sheet.error(lacking[0], "it lacks its v or its N, and the table has several levels; fill them in")
    return np.array([level if level in named else min(named) for level in levels.values()], int) if named else None


def _places(block: Block, given: Mapping[str, set[int] | None]) -> dict[str, int]:
    """The indices of a block's columns v and N, by those names; empty if they cannot name the rows' levels.

    `given` has the user's choices of v and N. One column alone serves if the user gave exactly one value for the other,
    and either no choice for this one or a choice that includes all its values.
    """
    places, numbers = dict[str, int](), {}
    for heading in (heading for heading in _LARGEST if block.headings.count(heading) == 1):
        name, place = heading.replace("V", "v"), block.headings.index(heading)
        found = {_number(cell) for cell in {row.cells[place] for row in block.rows} if any(map(str.isdigit, cell))}
        if found <= set(range(_LARGEST[heading] + 1)) and (heading != "V" or places.keys() == {"N"}):
            places[name], numbers[name] = place, found
    if len(places) == 1:
        (name,), (other,) = places, set(LEVEL) - places.keys()
        return (
            places
            if len(given[other] or ()) == 1 and set() < numbers[name] <= set(given[name] or numbers[name])
            else {}
        )
    return places


def _number(cell: str) -> float | None:
    return size_of(cell) if cell[:1].isdigit() else None
