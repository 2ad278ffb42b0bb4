"""Failing together: whatever goes wrong on whichever rank, the job ends soon, with one message."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn, TypeVar

from mpi4py import MPI

from hmimpi.common.process_limits import reserve_for_a_message
from hmimpi.common.status import complain, describe_error, say
from hmimpi.errors import HmimpiError, NotConverged

Result = TypeVar("Result")

_NAP = 0.005
_PATIENCE = 5.0


class SharedError(Exception):
    """An error that every rank raises at the same point, so that the job can end in good order."""

    def __init__(self, error: HmimpiError) -> None:
        self.error = error


@contextmanager
def plain_errors() -> Iterator[None]:
    """A context that turns a `SharedError` back into the HmimpiError that it wraps, for a user's program."""
    try:
        yield
    except SharedError as shared:
        raise shared.error from None


def together(comm: MPI.Comm, step: Callable[[], Result]) -> Result:
    """Run a step on every rank, and return this rank's result. Collective.

    If it raises an HmimpiError on any rank, all raise a `SharedError` that wraps the lowest such rank's. A failed rank
    that the others do not join within 5 s raises its own error alone.
    """
    failure = None
    try:
        result = step()
    except HmimpiError as error:
        failure = error
    deadline = time.monotonic() + _PATIENCE

    def give_up() -> None:
        if failure and time.monotonic() > deadline:  # the others are stuck in a collective call inside the step
            raise failure

    wait(comm.Ibarrier(), give_up)
    if (first := comm.allreduce(comm.rank if failure else comm.size, op=MPI.MIN)) < comm.size:
        raise SharedError(comm.bcast(failure, root=first))
    return result


def on_root(comm: MPI.Comm, step: Callable[[], Result]) -> Result:
    """Run a step on rank 0, and return its result on every rank. Collective.

    If it raises an HmimpiError, every rank raises that as a `SharedError`.
    """
    return comm.bcast(together(comm, lambda: step() if comm.rank == 0 else None))


def wait(request: MPI.Request, meanwhile: Callable[[], None] = lambda: None) -> None:
    """Wait for an MPI request, and call `meanwhile` between the polls.

    It sleeps, since spinning would take a core from ranks that still work.
    """
    start = time.monotonic()
    while not request.Test():
        meanwhile()
        time.sleep(min((time.monotonic() - start) / 20, 0.05))  # oversleeps by 5% at most


def supervise(world: MPI.Intracomm, work: Callable[[], int]) -> int:
    """Run `work` on every rank, and return its exit status.

    A `SharedError` or NotConverged, which all ranks raise together, is printed once and gives its own status. Any other
    exception aborts all ranks, since the others cannot know of it.
    """
    alarms = world.Dup()
    try:
        with reserve_for_a_message():
            return work()
    except (SharedError, NotConverged) as shared:
        error = shared.error if isinstance(shared, SharedError) else shared
        return complain(error) if world.rank == 0 else error.status
    except BaseException as error:
        _abort(world, alarms, error)


def _abort(world: MPI.Intracomm, alarms: MPI.Intracomm, error: BaseException) -> NoReturn:
    # Ranks often fail at once for one reason. Each tells those above it, and only the lowest speaks.
    notices = [alarms.Isend(b"!", rank) for rank in range(alarms.rank + 1, alarms.size)]
    deadline = time.monotonic() + (1.0 if alarms.rank else 0.0)
    while time.monotonic() < deadline:
        MPI.Request.Testall(notices)
        if alarms.Iprobe():
            time.sleep(10)  # the lower rank's abort ends this
            break
        time.sleep(_NAP)
    status = 130 if isinstance(error, KeyboardInterrupt) else 1
    say(f"hmimpi: error{f' on rank {alarms.rank}' if alarms.size > 1 else ''}: {describe_error(error)}")
    if alarms.size > 1:
        time.sleep(0.1)  # lets the launcher pass the message on
        world.Abort(status)
    os._exit(status)  # a normal exit would finalise PETSc and HDF5 in the middle of a call
