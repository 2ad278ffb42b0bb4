"""The life of PETSc and SLEPc objects, and the errors of their calls."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from petsc4py import PETSc

from hmimpi.common.process_limits import lack_of_memory
from hmimpi.errors import HmimpiError, NotConverged


def owned(stack: ExitStack, thing: Any) -> Any:
    """Return `thing`, and have it destroyed when `stack` closes.

    Destruction is collective, so petsc4py never frees what Python's collector finds: the object
    leaks, with all that it refers to. Even a handle from a getter must be owned if it is given a name.
    After an exception on one of several ranks, destroying would hang, so everything is left for the abort.
    """

    def destroy(kind: type[BaseException] | None, *_: object) -> None:
        if kind is None or issubclass(kind, NotConverged):
            thing.destroy()
        elif thing and thing.comm.size == 1:  # the user's program may well go on
            with suppress(PETSc.Error):
                thing.destroy()

    stack.push(destroy)
    return thing


@contextmanager
def explained_petsc_errors() -> Iterator[None]:
    """A context that turns a PETSc error into an HmimpiError, or into the exception of Python's that caused it."""
    try:
        yield
    except (PETSc.Error, SystemError) as error:
        cause: BaseException = error
        while isinstance(cause, PETSc.Error | SystemError) and cause.__cause__:
            cause = cause.__cause__
        lines = [line.partition("] ")[2] for line in str(cause).splitlines() if "() at " not in line]
        getattr(PETSc.Error, "_traceback_", []).clear()  # an older petsc4py would print it at exit
        if not isinstance(cause, PETSc.Error):
            raise cause from None
        message = f"PETSc failed: {'; '.join(filter(None, lines))}. Check any options in PETSC_OPTIONS or .petscrc"
        raise HmimpiError(lack_of_memory(cause) or message) from None
