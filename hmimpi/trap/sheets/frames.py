"""A table as a program holds it: a DataFrame, a dict of columns, an array or a list of dicts."""

from collections.abc import Mapping
from typing import Any

from hmimpi.common.arguments import one_or_several, real_number, require_double, shown
from hmimpi.errors import InputError
from hmimpi.trap.sheets.cell_types import Number
from hmimpi.trap.sheets.headings import LEVEL
from hmimpi.trap.sheets.sheet import Block, Row, Sheet, require_size

_NAME = "the table"


def sheet_of_columns(table: Any, headings: list[str] | None) -> Sheet:
    """The sheet of a table in memory, with rows numbered from 1. Any `headings` replace the columns' names."""
    if isinstance(table, list | tuple) and table and all(isinstance(row, Mapping) for row in table):
        table = {key: [row.get(key) for row in table] for key in {key: None for row in table for key in row}}
    elif headings and getattr(table, "ndim", 0) == 2 and not hasattr(table, "keys"):
        table = dict(enumerate(table.T))
    elif not headings and set(getattr(getattr(table, "index", None), "names", ())) & set(LEVEL):
        table = table.reset_index()
    keys = table.keys() if hasattr(table, "keys") else getattr(getattr(table, "dtype", None), "names", None)
    if keys is None:
        raise InputError(
            f"{_NAME} must be the path of a file, or columns by name as in a DataFrame, not {shown(table)}"
        )
    keys = list(keys)
    if headings and len(headings) != len(keys):
        raise InputError(f"{_NAME} has {len(keys)} columns, and {len(headings)} are named; - passes one over")
    block = Block(headings or [str(key) for key in keys])
    used = {place: _column(block, place, table[keys[place]]) for place in block.known}
    lists = {place: column for place, column in used.items() if isinstance(column, list)}
    count = max(map(len, lists.values()), default=min(len(used), 1))
    require_size(_NAME, count)
    for place, column in lists.items():
        if len(column) != count:
            raise InputError(f"{_NAME}: its column {keys[place]} has {len(column)} values, and another has {count}")
    columns = [
        [
            _as_cell(f"{key} in row {row + 1}", used[place][row] if place in lists else used[place])
            for row in range(count)
        ]
        if place in used
        else _as_text(table[key], count)
        for place, key in enumerate(keys)
    ]
    rows = (Row(number, list(cells)) for number, cells in enumerate(zip(*columns, strict=True), start=1))
    block.rows = [row for row in rows if any(row.cells[place] != "" for place in used)]
    return Sheet(_NAME, [block], [(0, ", ".join(map(str, keys)))] if headings else [])


def _column(block: Block, place: int, given: Any) -> Any:
    """The values `given` for the column with the index `place`, as a list; a single value for all rows stays one.

    Raises InputError if measured values are in single precision. Columns of errors may be.
    """
    name = f"the column {block.headings[place]}"
    values = one_or_several(name, given.values() if isinstance(given, Mapping) else given)
    if not block.known[place].ending:
        require_double(name, given, *values)
    return given if len(values) == 1 and values[0] is given else values


def _as_cell(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    return "" if value is None or str(value) in ("nan", "<NA>", "--") else Number(real_number(name, value))


def _as_text(given: Any, count: int) -> list[str]:
    """A column without measurements as `count` cells of text, in which only a level or a label is looked for."""
    try:
        values = one_or_several("", given.values() if isinstance(given, Mapping) else given)
    except InputError:
        values = []
    texts = [str(value)[:100] for value in values[:count]]
    return texts * count if len(values) == 1 else texts + [""] * (count - len(texts))
