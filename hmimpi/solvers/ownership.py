"""The life of PETSc and SLEPc objects."""

from contextlib import ExitStack
from typing import Any

from hmimpi.errors import NotConverged


def owned(stack: ExitStack, thing: Any) -> Any:
    """Return `thing`, and have it destroyed when `stack` closes.

    Destruction is collective, so petsc4py never frees what Python's collector finds: the object
    leaks, with all that it refers to. Even a handle from a getter must be owned if it is given a name.
    After an exception on one rank alone, destroying would hang, so everything is left for the abort.
    """

    def destroy(kind: type[BaseException] | None, *_: object) -> None:
        if kind is None or issubclass(kind, NotConverged):
            thing.destroy()

    stack.push(destroy)
    return thing
