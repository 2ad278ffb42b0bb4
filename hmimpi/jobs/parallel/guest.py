"""MPI and PETSc inside a user's program, which is left as it was found. This imports only the standard library."""

import ctypes
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count, takewhile
from typing import TYPE_CHECKING

from hmimpi.common.arguments import shown
from hmimpi.common.interrupts import uninterrupted
from hmimpi.errors import HmimpiError, InputError
from hmimpi.jobs.parallel.launch import connect
from hmimpi.jobs.parallel.launcher import Launcher, set_environment

if TYPE_CHECKING:
    from mpi4py import MPI

# Neither PETSc nor a communicator may be used by two threads at once.
_ONE_THREAD = threading.RLock()


@contextmanager
def as_guest(comm: "MPI.Intracomm | None") -> "Iterator[MPI.Intracomm]":
    """A context in which the solvers can run on `comm`, or for None on this process alone. Collective on `comm`.

    It gives that communicator. Threads take turns in it, and PETSc's errors leave it as HmimpiError.
    """
    with _ONE_THREAD:
        with _temporary_environment(Launcher.detect().settings()):
            with uninterrupted():  # a library that is half imported stays so
                world = connect(launched=1)
            from hmimpi.jobs.parallel.failure import plain_errors
            from hmimpi.jobs.parallel.libraries import load_libraries

            comm = _usable(comm)
            with plain_errors():
                load_libraries(comm, is_world=comm.size == world.size)
        from hmimpi.solvers.ownership import explained_petsc_errors

        with plain_errors(), explained_petsc_errors():
            yield comm


def _usable(comm: "MPI.Intracomm | None") -> "MPI.Intracomm":
    from mpi4py import MPI

    if not MPI.Is_initialized() or MPI.Is_finalized():
        raise HmimpiError("MPI is not running: this program has finalised it, or has not yet initialised it")
    if comm is not None and (not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL):
        raise InputError(f"comm must be a communicator of mpi4py that holds this rank, not {shown(comm)}")
    return MPI.COMM_SELF if comm is None else comm


@contextmanager
def _temporary_environment(settings: Mapping[str, str | None]) -> Iterator[None]:
    """A context with those variables. Its end also undoes what libraries have set where `os.environ` does not see it.

    Open MPI does that when it starts without a launcher, and a child mpirun would then fail without a word.
    """
    earlier, before = {name: os.environ.get(name) for name in settings}, _true_environment()
    try:
        set_environment(settings)
        yield
    finally:
        with uninterrupted():
            set_environment(earlier)
            for name, value in _true_environment().items():
                if value not in (before.get(name), os.environ.get(name)):
                    os.putenv(name, before[name]) if name in before else os.unsetenv(name)


def _true_environment() -> dict[str, str]:
    """The C library's variables, which a child process inherits; none on a system that does not tell."""
    with suppress(OSError, TypeError, ValueError):
        entries = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
        texts = map(os.fsdecode, takewhile(bool, map(entries.__getitem__, count())))
        return {name: value for name, _, value in (text.partition("=") for text in texts)}
    return {}
