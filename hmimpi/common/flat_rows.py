"""Records without nesting, for CSV and for pandas."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

# The columns that each output gained after its first release. They stand last, so that the others keep their places.
_LATER_COLUMNS = {
    "fit": ("unc_systematic",),
    "identify": ("row", "explained", "measured_unc_hz", "decay_rate", "lifetime_s"),
    "lines": ("absolute_hz", "absolute_unc_hz", "delta_m", "rabi_hz", "rabi_unc_hz", "offset_hz"),
}


def flattened(record: Mapping[str, Any]) -> dict[str, Any]:
    """A record in which each entry of a nested dict has a key of its own: lower["m_s"] becomes lower_m_s.

    The entries of `labels` keep their bare names. `budget` is left out, since its keys differ from row to row.
    """
    row: dict[str, Any] = {}
    for key, value in record.items():
        if key == "budget":
            continue
        if isinstance(value, dict):
            row |= {name if key == "labels" else f"{key}_{name}": each for name, each in value.items()}
        else:
            row[key] = value
    return row


def blank(kind: type, **values: Any) -> dict[str, Any]:
    """A record with the field names of the dataclass `kind` as keys, and None for all but those in `values`."""
    return {field.name: None for field in fields(kind)} | values


def in_released_order(output: str, record: Mapping[str, Any]) -> dict[str, Any]:
    """A row whose columns keep the positions that earlier releases gave them: newer ones move to the end.

    `output` is the command that writes the row: "fit", "identify" or "lines".
    """
    last = {name: record[name] for name in _LATER_COLUMNS[output] if name in record}
    return {key: value for key, value in record.items() if key not in last} | last
