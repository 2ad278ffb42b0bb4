"""Making a result file that several nodes write into, such that a kill loses only the tasks under way.

The whole file, with blank rows for the tasks left, appears by one rename. From then on no metadata change and no space
is allocated: a task overwrites its own row, which its checksum vouches for. A job knows its file by a random token
among the attributes, since locks cannot be relied on, and a file's number on the disk differs from node to node.
"""

import io
import json
import os
import secrets
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np

from hmimpi.errors import HmimpiError
from hmimpi.jobs.store.atomic import write_atomically
from hmimpi.jobs.store.hdf5 import built_in, fixed_text, opened
from hmimpi.jobs.store.layout import FORMAT_NAME, FORMAT_VERSION, Header, TableLayout, blank_rows, row_checksum

TOKEN = "job"
# Seconds that a network file system may need to show another node's new file.
_PATIENCE = 3.0


@dataclass(frozen=True)
class JobFile:
    """The path of a job's result file, and the random token by which the job recognises it."""

    path: Path
    token: bytes

    def is_open_as(self, file: h5py.File) -> bool:
        return bool(file.attrs.get(TOKEN) == self.token)

    def is_read_by(self, stream: BinaryIO) -> bool:
        """Whether the file open as `stream` is this job's: HDF5 with its token."""
        with suppress(Exception), opened(stream) as file:  # h5py has no one class for a foreign file
            return self.is_open_as(file)
        return False

    def is_in_place(self) -> bool:
        """Whether the path still leads to this file, as this node sees it."""

        def is_ours() -> bool:
            with self.path.open("rb") as stream:
                return self.is_read_by(stream)

        return appears(self.path, is_ours)

    def require_in_place(self) -> None:
        if not self.is_in_place():
            raise self.replaced()

    def replaced(self) -> HmimpiError:
        """The error to raise once another file has taken this one's path."""
        return HmimpiError(
            f"{self.path} was replaced or removed while this job ran, most likely by a second job with the same "
            "output. This job has stopped, and has written nothing into the new file"
        )


def appears(path: Path, is_there: Callable[[], bool]) -> bool:
    """Whether this node sees a file that another has just made. It asks `is_there` for 3 s before it says no."""
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        with suppress(OSError):
            if is_there():
                return True
        time.sleep(0.2)
        with suppress(OSError):
            list(path.parent.iterdir())  # makes NFS look again, where it remembers a file as absent
    return False


def open_synchronous(path: Path) -> BinaryIO:
    """Open a file for `write_at`. A write then reports a full quota at once, and NFS sends its bytes alone.

    Otherwise NFS may send their whole page, and undo what another node has written beside them.
    """
    return os.fdopen(os.open(path, os.O_RDWR | os.O_DSYNC), "r+b", buffering=0)


def write_at(stream: BinaryIO, offset: int, data: bytes | memoryview) -> None:
    while data:
        written = os.pwrite(stream.fileno(), data, offset)
        offset, data = offset + written, data[written:]


def create(
    path: Path,
    header: Header,
    layouts: Mapping[str, TableLayout],
    counts: Mapping[str, int],
    carried: Mapping[tuple[str, int], np.ndarray],
    versions: Mapping[str, str],
    replaces: bytes,
) -> JobFile:
    """Create a result file with `counts` rows in each table. Only one rank calls this.

    The rows are blank but for the finished ones `carried` over, by (table, row index). `replaces` is the bytes that
    were read at `path` earlier (b"" for no file); if they have changed since, it raises InputError.
    """
    made = JobFile(path, secrets.token_hex(8).encode())
    tables = {name: blank_rows(layout.row_type, counts[name]) for name, layout in layouts.items()}
    for (name, index), old in carried.items():
        rows = tables[name]
        for column in set(old.dtype.names) & set(rows.dtype.names):
            rows[column][index] = old[column]
        rows["checksum"][index] = row_checksum(header, name, index, rows[index])

    image = io.BytesIO()
    with built_in(image, FORMAT_NAME, FORMAT_VERSION) as file:
        file.attrs["kind"] = fixed_text(header.kind)
        file.attrs["created"] = fixed_text(datetime.now(UTC).isoformat(timespec="seconds"))
        file.attrs["constants"] = fixed_text(json.dumps(json.loads(header.settings)["constants"]))
        file.attrs["versions"] = fixed_text(json.dumps(versions))
        file.attrs[TOKEN] = np.bytes_(made.token)
        file.attrs["checksum"] = header.checksum
        file["settings"], file["input"] = fixed_text(header.settings), fixed_text(header.input)
        for name, rows in tables.items():
            attributes, columns = file.create_dataset(name, data=rows).attrs, layouts[name].columns
            attributes["units"] = fixed_text(json.dumps({key: each.unit for key, each in columns.items()}))
            attributes["meanings"] = fixed_text(json.dumps({key: each.meaning for key, each in columns.items()}))
    write_atomically(path, image.getvalue(), replaces)
    return made
