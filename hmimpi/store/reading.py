"""Reading a result file, and telling a foreign, damaged or different one from it."""

import json
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hmimpi.digits import join_doubles
from hmimpi.errors import InputError
from hmimpi.store.layout import FORMAT_NAME, FORMAT_VERSION, Header, Status, blank_rows, row_checksum

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Results:
    """A file's contents. A row whose checksum fails is blank and pending here."""

    header: Header
    versions: dict[str, str]
    tables: dict[str, np.ndarray]

    def status(self, table: str, row: int) -> Status:
        return Status(self.tables[table]["status"][row])

    def message(self, table: str, row: int) -> str:
        return self.tables[table]["message"][row].decode(errors="replace")


def read_results(path: Path) -> Results:
    """Raises InputError unless `path` is a sound result file. It may be unfinished, or being written."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file")
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with stream:
        if stream.read(len(_SIGNATURE)) != _SIGNATURE:
            raise InputError(f"{path} is not an hmimpi result file: it is not HDF5")
        try:
            with h5py.File(stream, "r") as file:
                return _read(path, file)
        except InputError:
            raise
        except Exception as error:  # h5py has no one class for what damage can cause
            damage = str(error)
    # Outside the handler, so that no traceback keeps h5py's objects: HDF5 crashes if they outlive Python.
    raise InputError(f"{path} is damaged: {damage}")


def full_value(row: np.ndarray, name: str) -> Decimal:
    """A column of one row together with its `_low` part."""
    return join_doubles(float(row[name]), float(row[f"{name}_low"]))


def first_difference(stored: Header, wanted: Header) -> str | None:
    """The first setting in which two plans differ, in words. Comments and [parallel] are no settings."""
    if stored.kind != wanted.kind:
        return f"it holds a {stored.kind}, not a {wanted.kind}"
    old, new = _flatten(json.loads(stored.settings)), _flatten(json.loads(wanted.settings))
    for key in new | old:
        if old.get(key) != new.get(key):
            return f"{key} is {_brief(old.get(key))} there and {_brief(new.get(key))} here"
    return None


def _read(path: Path, file: h5py.File) -> Results:
    def text(name: str) -> str:
        return bytes(file.attrs.get(name, b"")).decode()

    if not isinstance(file.attrs.get("format"), bytes) or text("format") != FORMAT_NAME:
        raise InputError(f"{path} is not an hmimpi result file: it is HDF5 from another program")
    if (version := file.attrs["format_version"]) != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; this hmimpi reads {FORMAT_VERSION}, so upgrade it")
    header = Header(text("kind"), file["settings"][()].decode(), file["input"][()].decode())
    if file.attrs["checksum"] != header.checksum:
        raise ValueError("its settings do not match their checksum")
    tables = {name: _sound_rows(header, name, file[name]) for name in header.row_counts}
    return Results(header, json.loads(text("versions")), tables)


def _sound_rows(header: Header, table: str, dataset: h5py.Dataset) -> np.ndarray:
    rows = blank_rows(table, header.row_counts[table])
    if dataset.shape != rows.shape or dataset.dtype != rows.dtype:
        raise ValueError(f"its table {table} has the wrong shape or columns")
    for index, row in enumerate(dataset[()]):
        if row["checksum"] == row_checksum(header, table, index, row):
            rows[index] = row
    return rows


def _flatten(settings: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        flat |= {f"{name}.{key}": each for key, each in value.items()} if isinstance(value, dict) else {name: value}
    return flat


def _brief(value: Any) -> str:
    if not isinstance(value, list):
        return "not set" if value is None else str(value)
    if len(value) > 2 and all(each == value[0] for each in value):
        return str(value[0])
    if len(value) > 6:
        return f"[{value[0]}, ..., {value[-1]}] ({len(value)} values)"
    return f"[{', '.join(map(str, value))}]"
