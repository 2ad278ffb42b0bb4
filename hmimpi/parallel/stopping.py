"""The request to stop cleanly, SIGUSR1. Any other signal may just kill the job: its file survives."""

import signal
import threading

requested = threading.Event()


def listen() -> None:
    """Call this first of all: until then the signal ends the process."""
    signal.signal(signal.SIGUSR1, lambda *_: requested.set())
