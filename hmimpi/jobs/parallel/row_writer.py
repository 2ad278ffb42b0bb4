"""Writing finished rows into a result file, from the first rank of each group."""

import fcntl
import os
import platform
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import h5py
from mpi4py import MPI

from hmimpi.errors import HmimpiError
from hmimpi.jobs.store.atomic import remove_drafts
from hmimpi.jobs.store.hdf5 import opened
from hmimpi.jobs.store.layout import Header, blank_rows, row_checksum
from hmimpi.jobs.store.writing import JobFile, open_synchronous, write_at


def remove_leftovers(path: Path) -> None:
    """Delete what a killed job left: our drafts, and the empty files that Open MPI keeps beside an open file."""
    remove_drafts(path)
    leftover = re.compile(rf"{re.escape(path.name)}\.(meta)?data\.\d+")
    for sibling in path.parent.iterdir():
        if leftover.fullmatch(sibling.name) and sibling.stat().st_size == 0:
            with suppress(OSError):  # another user's
                sibling.unlink()


def require_shared(file: JobFile, rank: int) -> None:
    """Raise HmimpiError unless this process sees the job's file and can write it. `rank` is its own in the world.

    A collective open would hang if it failed on one rank alone.
    """
    who, path = f"rank {rank} on {platform.node()}", file.path
    if rank == 0:  # it made the file
        file.require_in_place()
    elif not file.is_in_place():
        raise HmimpiError(
            f"{who} cannot see the output as {path}; do all nodes share its folder? "
            "Put it on a shared file system, not on node-local scratch"
        )
    try:
        path.open("r+b").close()
    except OSError as error:
        raise HmimpiError(f"{who} cannot write {path}: {error.strerror}") from None


def _suits_mpi_io(path: Path) -> bool:
    """Whether this rank can write single rows of a file through parallel HDF5.

    ROMIO reads what precedes a colon as the name of a file system, and aborts the job on NFS without locks. Where it
    shows a write to other nodes only after a collective MPI_File_sync, as on NFS, HDF5 1.14 refuses independent writes.
    """
    if not h5py.get_config().mpi or ":" in os.fspath(path) or os.environ.get("HDF5_DO_MPI_FILE_SYNC") in ("1", "TRUE"):
        return False
    try:
        with path.open("rb") as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        probe = MPI.File.Open(MPI.COMM_SELF, os.fspath(path), MPI.MODE_RDONLY)
    except (OSError, MPI.Exception, UnicodeError):
        return False
    hints = probe.Get_info()
    needs_sync = hints.Get("romio_visibility_immediate") == "false"
    hints.Free()
    probe.Close()
    return not needs_sync


class RowWriter:
    """The file, open for rows on the ranks of `comm`. Opening and closing are collective; `write` never is.

    Parallel HDF5 writes the rows if it suits every rank. Else each rank puts the same bytes in the same place itself:
    a table is one run of rows, whose start h5py tells us. Either way the file is opened once, so that no row can
    reach another file that has taken its place.
    """

    def __init__(self, comm: MPI.Intracomm, job_file: JobFile, header: Header, tables: list[str]) -> None:
        self._job_file, self._header, path = job_file, header, job_file.path
        parallel = comm.size > 1 and comm.allreduce(_suits_mpi_io(path), op=MPI.LAND)
        try:
            self._stream = open_synchronous(path)
            if not job_file.is_read_by(self._stream):
                raise job_file.replaced()
            with opened(self._stream) as file:
                self._layout = {name: (file[name].dtype, file[name].id.get_offset()) for name in tables}
            self._hdf5 = h5py.File(path, "r+", driver="mpio", comm=comm) if parallel else None
            if self._hdf5 and not job_file.is_open_as(self._hdf5):
                raise job_file.replaced()
            self._tables = {name: self._hdf5[name] for name in tables} if self._hdf5 else {}
        except (OSError, MPI.Exception) as error:
            job_file.require_in_place()
            raise HmimpiError(f"cannot open {path} for writing: {error}") from None

    def write(self, table: str, index: int, values: Mapping[str, object]) -> None:
        """Store one row. Raises HmimpiError if it does not reach the file, or if that is no longer in its place."""
        dtype, start = self._layout[table]
        row = blank_rows(dtype, 1)
        for name, value in values.items():
            row[name] = value
        row["checksum"] = row_checksum(self._header, table, index, row)
        self._job_file.require_in_place()
        try:
            if self._hdf5:  # MPI-IO has no buffer to flush, and its flush is collective
                self._tables[table][index : index + 1] = row
            else:
                write_at(self._stream, start + index * dtype.itemsize, row.tobytes())
        except (OSError, RuntimeError) as error:
            cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            raise HmimpiError(
                f"cannot write to {self._job_file.path}: {cause}; the tasks stored so far are kept"
            ) from None

    def close(self) -> None:
        if self._hdf5:
            self._hdf5.close()
        self._stream.close()
