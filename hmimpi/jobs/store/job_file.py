"""A file that several nodes write into. A job knows its own by a random token among the file's attributes.

Locks cannot be relied on everywhere, and a file's number on the disk is not the same on every node.
"""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import h5py

from hmimpi.errors import HmimpiError
from hmimpi.jobs.store.hdf5 import opened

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
