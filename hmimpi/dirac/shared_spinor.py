"""A spinor whose cells lie on several ranks: writing it, and gathering it. Both are collective."""

import os
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
from mpi4py import MPI

from hmimpi.dirac.solution_file import Record, cell_bytes, cells_checksum, file_head
from hmimpi.errors import HmimpiError
from hmimpi.jobs.parallel.failure import on_root, together
from hmimpi.jobs.store.atomic import replace_keeping_copy, turn_to_save, write_new, writing_to
from hmimpi.jobs.store.writing import appears, open_synchronous, write_at
from hmimpi.solvers.twocentre.spinor import Spinor


def write_together(comm: MPI.Comm, record: Record, part: Spinor, path: Path) -> Path | None:
    """Save a solution at `path`: its `record` of results, and from each rank that rank's cells of the spinor (`part`).

    Collective. Returns the path of the copy that was kept of an earlier file there, or None.
    """
    cells, checksum = part.polynomials, comm.allreduce(cells_checksum(part.polynomials))
    target = Path(os.path.realpath(path))

    @writing_to(path)
    def begin() -> tuple[Path, int]:
        head, draft = file_head(record, part, checksum), stack.enter_context(turn_to_save(target))
        write_new(draft, head)
        return draft, len(head)

    @writing_to(path)
    def write() -> None:
        if not appears(draft, draft.exists):
            raise HmimpiError(f"cannot write {path}: not all ranks see its folder; put it on a shared file system")
        with open_synchronous(draft) as stream:
            write_at(stream, start + cells.first_cell * cells.coefficients[:1].nbytes, cell_bytes(cells))

    with ExitStack() as stack:
        draft, start = on_root(comm, begin)
        together(comm, write)
        return on_root(comm, writing_to(path)(lambda: replace_keeping_copy(draft, target)))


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
