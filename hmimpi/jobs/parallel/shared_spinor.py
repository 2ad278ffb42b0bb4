"""A spinor whose cells lie on several ranks: writing it, and gathering it. Both are collective."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
from mpi4py import MPI

from hmimpi.errors import HmimpiError
from hmimpi.jobs.parallel.failure import on_root, together
from hmimpi.jobs.parallel.row_writer import suits_mpi_io
from hmimpi.jobs.store.solution_file import Draft, Record, cells_checksum
from hmimpi.solvers.twocentre.spinor import Spinor


def write_together(comm: MPI.Comm, record: Record, part: Spinor, path: Path) -> Path | None:
    """Save a solution at `path`: its `record` of results, and from each rank that rank's cells of the spinor (`part`).

    Collective. Returns the path of the copy that was kept of an earlier file there, or None.
    """
    cells, checksum = part.polynomials, comm.allreduce(cells_checksum(part.polynomials))
    draft = on_root(comm, lambda: Draft.begin(path, record, part, checksum))
    together(comm, lambda: _require_shared(draft))  # opening is collective, and hangs if it fails on one rank alone
    if comm.size > 1 and comm.allreduce(suits_mpi_io(draft.path), op=MPI.LAND):

        def write() -> None:
            with draft.or_discard(), h5py.File(draft.path, "r+", driver="mpio", comm=comm) as file:
                file["coefficients"][cells.first_cell : cells.first_cell + len(cells.coefficients)] = cells.coefficients

        together(comm, write)
        together(comm, lambda: draft.require_written(cells))  # MPI-IO may say nothing of a full disk
    else:
        together(comm, lambda: draft.write(cells))
    return on_root(comm, draft.finish)


def gathered(comm: MPI.Comm, part: Spinor) -> Spinor:
    """The whole spinor on every rank, from each rank's cells (`part`). Collective."""
    if comm.size == 1:
        return part
    cells = part.polynomials.coefficients
    sizes = comm.allgather(cells.size)
    whole = np.empty(sum(sizes))
    comm.Allgatherv(cells, (whole, sizes))
    return replace(
        part, polynomials=replace(part.polynomials, coefficients=whole.reshape(-1, *cells.shape[1:]), first_cell=0)
    )


def _require_shared(draft: Draft) -> None:
    with draft.or_discard():
        if not draft.path.exists():
            raise HmimpiError("not all ranks see its folder; put it on a shared file system")
        draft.path.open("r+b").close()
