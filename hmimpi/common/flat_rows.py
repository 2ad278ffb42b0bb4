"""Records without nesting, for CSV and for pandas."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any


def flattened(record: Mapping[str, Any]) -> dict[str, Any]:
    """Each entry of a nested dict gets a key of its own, as lower_m_s. A sublevel's `labels` keep their bare names.

    A budget is left out, since its keys differ from row to row.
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
    """The keys of a dataclass's records, with None but for those `values`."""
    return {field.name: None for field in fields(kind)} | values


def with_last(record: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """The record with those keys moved to its end, so that a released table's columns keep their places."""
    last = {name: record[name] for name in names if name in record}
    return {key: value for key, value in record.items() if key not in last} | last
