"""Keeping Ctrl-C out of the places where a library cannot survive it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

# The signals whose handlers a program is likely to raise an exception from, as far as the system has them.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGALRM", "SIGVTALRM", "SIGPROF", "SIGUSR1", "SIGUSR2", "SIGXCPU")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A context that puts Python's signal handlers off until its end, and with them a KeyboardInterrupt.

    HDF5 and PETSc call back into Python, and an exception there leaves their objects half closed. A signal without a
    handler still ends the process at once.
    """
    is_main = threading.current_thread() is threading.main_thread()  # handlers run in no other
    handlers = {number: handler for number in _SIGNALS if is_main and callable(handler := signal.getsignal(number))}
    arrived: dict[int, FrameType | None] = {}

    def deliver() -> None:
        for number, frame in arrived.items():
            handlers[number](number, frame)

    with ExitStack() as stack:
        stack.callback(deliver)
        for number, handler in handlers.items():
            stack.callback(signal.signal, number, handler)
            signal.signal(number, arrived.__setitem__)
        yield
