"""How a solver's result becomes columns, and comes back.

A Decimal X takes two doubles: X, and X_low for what rounding left. A result that was also solved at a
coarser resolution has X_delta, the coarser value minus X.
"""

from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from hmimpi.common.description import Columns, describe
from hmimpi.common.digits import join_doubles, split_decimal


def columns_of(result: type, compared: bool = False) -> Columns:
    """The file's columns for the fields of a `result` class. If it is `compared`, each value gets an X_delta too."""
    columns = {}
    for name, quantity in describe(result).items():
        columns[name] = quantity
        if quantity.kind is Decimal:
            columns[f"{name}_low"] = replace(quantity, meaning=f"what rounding to a double left of {name}")
        if compared:
            columns[f"{name}_delta"] = replace(quantity, meaning=f"the value at a coarser resolution, minus {name}")
    return columns


def values_of(result: type, fine: Any, rough: Any = None) -> dict[str, float]:
    """A row's values by column name, as in `columns_of(result)`. `fine` and `rough` are instances of that class.

    Each X comes from `fine`. With a `rough` result, X_delta is the rough value minus the fine one.
    """
    values = {}
    for name in describe(result):
        value = values[name] = getattr(fine, name)
        if isinstance(value, Decimal):
            values[name], values[f"{name}_low"] = split_decimal(value)
        if rough is not None:
            values[f"{name}_delta"] = float(getattr(rough, name) - value)
    return values


def full_value(row: np.ndarray, name: str) -> Decimal:
    """The value of a row's column as a Decimal, with the further digits in its column NAME_low."""
    return join_doubles(float(row[name]), float(row[f"{name}_low"]))
