"""The life of PETSc and SLEPc objects."""

from contextlib import ExitStack
from typing import Any

from hmimpi.errors import NotConverged


def owned(stack: ExitStack, thing: Any) -> Any:
    """Return `thing`, and have it destroyed when `stack` closes.

    Destruction is collective. Python's collector would do it in another order on each rank, and
    deadlock. So would an exception on one rank alone: that one leaves everything for the abort.
    """

    def destroy(kind: type[BaseException] | None, *_: object) -> None:
        if kind is None or issubclass(kind, NotConverged):
            thing.destroy()

    stack.push(destroy)
    return thing
