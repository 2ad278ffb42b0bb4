"""The request to stop cleanly: SIGUSR1, or a file that appears. Any other signal may just kill the job."""

import os
import signal
import threading
from pathlib import Path

signalled = threading.Event()


def listen() -> None:
    """Install the handler of SIGUSR1. Call it first of all, since until then the signal ends the process."""
    if hasattr(signal, "SIGUSR1"):  # Windows has none
        signal.signal(signal.SIGUSR1, lambda *_: signalled.set())


def is_requested(stop_file: Path | None) -> bool:
    """Whether this rank should stop. The file serves where a launcher does not pass the signal on."""
    return signalled.is_set() or has_stop_file(stop_file)


def has_stop_file(stop_file: Path | None) -> bool:
    """Whether the stop file exists. It is the user's, and may serve several jobs, so no job removes it."""
    return bool(stop_file and os.path.lexists(stop_file))
