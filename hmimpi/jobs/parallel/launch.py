"""The start of a parallel command. This module imports only the standard library.

Rank 0 alone reads the flags and the input, so an error is printed once. Without a launcher it does so
before MPI starts, so that --help and --dry-run work on a login node, or with no MPI at all.
"""

import platform
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, TypeVar

from hmimpi.common.blas import BUFFER, claim_blas_buffer, has_several_copies, prepare_blas
from hmimpi.common.process_limits import lack_of_memory, require_room, reserve_for_a_message
from hmimpi.common.status import HOW_TO_INSTALL, calm_the_collector, complain, describe_error, say, status_of
from hmimpi.errors import HmimpiError
from hmimpi.jobs.parallel.launcher import Launcher, set_environment
from hmimpi.jobs.parallel.memory import START_DATA, START_MAPPED

if TYPE_CHECKING:
    from mpi4py import MPI

Plan = TypeVar("Plan")


def launch(prepare: Callable[[int], Plan | None], execute: "Callable[[MPI.Intracomm, Plan], int]") -> int:
    """Run a parallel command, and return its exit status. Errors are printed, not raised.

    Rank 0 calls `prepare` with the number of ranks. Unless that gives None, every rank then calls
    `execute(world, plan)` with the plan that it gave.
    """
    prepare_blas()
    calm_the_collector()
    launcher = Launcher.detect()
    set_environment(launcher.settings())  # before planning, which loads h5py
    plans: list[Plan | None] = []
    try:
        status = status_of(lambda: plans.append(prepare(launcher.size))) if launcher.rank == 0 else 0
    except Exception as error:  # the other ranks are waiting, and not every launcher would end them
        status = complain(HmimpiError(describe_error(error)))
    plan = plans[0] if plans else None
    if launcher.alone and plan is None:
        return status
    try:
        world = connect(launcher.size)
    except HmimpiError as error:
        if launcher.rank == 0:
            status = status if plan is None else complain(error)
        else:
            time.sleep(3)  # if rank 0 has the same trouble it speaks, and the launcher then ends this rank
            status = error.status
            if not isinstance(error, _ForeignLauncher):
                cause = error if isinstance(error, _NoRoom) else "mpi4py does not load"
                say(f"hmimpi: error on rank {launcher.rank}, on {platform.node()}: {cause}")
        launcher.abandon(status)
        return status

    from hmimpi.jobs.parallel.failure import supervise
    from hmimpi.jobs.parallel.libraries import load_libraries

    def work() -> int:
        shared_status, planned = world.bcast((status, plan is not None))
        if not planned:
            return shared_status
        load_libraries(world)
        return execute(world, world.bcast(plan))

    return supervise(world, work)


class _ForeignLauncher(HmimpiError):
    """The launcher belongs to another MPI than mpi4py's. All processes meet this, and only the first reports it."""


class _NoRoom(HmimpiError):
    """A limit on memory leaves no room to start the libraries."""


def connect(launched: int) -> "MPI.Intracomm":
    """Start MPI and return its world. Raises HmimpiError if that fails, or if MPI misses the `launched` processes."""
    try:
        with reserve_for_a_message():
            world = _start_mpi()
    except (ImportError, RuntimeError, MemoryError, OSError) as error:
        if lack := lack_of_memory(error):
            raise _NoRoom(lack) from None
        raise HmimpiError(f"this needs MPI with mpi4py, petsc4py and slepc4py ({error}). {HOW_TO_INSTALL}") from None
    from mpi4py import MPI

    if launched > 1 and world.size == 1:
        raise _ForeignLauncher(
            f"the launcher started {launched} processes, but each is rank 0 of 1: it belongs to another MPI "
            f"than mpi4py, which uses {MPI.get_vendor()[0]}. Use that MPI's mpirun, or `srun --mpi=pmix`"
        )
    return world


def _start_mpi() -> "MPI.Intracomm":
    claim_blas_buffer()
    require_room(START_DATA, "starting MPI and PETSc", START_MAPPED)  # an import that runs out can fail in any way
    with suppress(ImportError):  # `load_libraries` names it
        import_module("scipy.linalg")  # the other ranks load NumPy and SciPy while rank 0 plans, not after it
    needed = START_DATA + BUFFER * has_several_copies()
    require_room(needed, "starting MPI and PETSc", START_MAPPED)  # MPI would abort, and blame the installation
    from mpi4py import MPI

    return MPI.COMM_WORLD
