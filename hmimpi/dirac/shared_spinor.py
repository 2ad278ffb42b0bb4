"""A spinor whose cells lie on several ranks: making it, writing it, and gathering it. All are collective."""

import os
from collections.abc import Sequence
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
from hmimpi.solvers.fem.precision import DOUBLE
from hmimpi.solvers.twocentre.dirac import Eigenfunction
from hmimpi.solvers.twocentre.folding import inner_potentials
from hmimpi.solvers.twocentre.spinor import Spinor, sign_of


def part_of(function: Eigenfunction) -> Spinor:
    """The spinor in this rank's cells. Both it and the `function` get the sign of the convention."""
    problem, space, pair = function
    polynomials = space.polynomials(pair.coefficients)
    part = Spinor(problem, float(pair.energy), polynomials, inner_potentials(problem.nuclei, DOUBLE))
    sign = sign_of(part, space.domain.comm.allreduce)
    polynomials.coefficients[...] *= sign
    pair.coefficients[...] *= sign
    return part


def write_together(comm: MPI.Comm, record: Record, parts: Sequence[Spinor], path: Path) -> Path | None:
    """Save a solution at `path`: its `record` of results, and each rank's `parts` of the state on its meshes.

    Collective. Returns the path of the copy that was kept of an earlier file there, or None.
    """
    cells, spinors = parts[0].polynomials, [parts[0], *(gathered(comm, coarser) for coarser in parts[1:])]
    target, checksum = Path(os.path.realpath(path)), comm.allreduce(cells_checksum(cells))

    @writing_to(path)
    def begin() -> tuple[Path, int]:
        head, draft = file_head(record, spinors, checksum), stack.enter_context(turn_to_save(target))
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
    whole = np.empty(sum(sizes), cells.dtype)
    comm.Allgatherv(cells, (whole, sizes))
    return replace(
        part, polynomials=replace(part.polynomials, coefficients=whole.reshape(-1, *cells.shape[1:]), first_cell=0)
    )
