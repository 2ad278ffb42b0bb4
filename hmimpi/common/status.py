"""How every command prints its messages and errors, and chooses its exit status."""

import atexit
import gc
import io
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from hmimpi.common.arithmetic_settings import with_default_arithmetic
from hmimpi.common.process_limits import lack_of_memory, reserve_for_a_message
from hmimpi.errors import HmimpiError, ResultWarning

#: The exit status of a job that stopped on request with work left (EX_TEMPFAIL).
STOPPED = 75

HOW_TO_INSTALL = (
    "In a checkout, `run/env` installs everything: with apt on Debian or Ubuntu, and without root if "
    "HMIMPI_STACK=conda. On a cluster, load the modules for PETSc (real, with MUMPS) and SLEPc. See docs/install.md. "
    "`post`, `lookup`, `lines`, `transitions`, `identify` and `fit` need none of this."
)


def say(message: object, end: str = "\n") -> None:
    """Write a line to stderr in one piece, so that ranks cannot interleave.

    A failed write is ignored, so that a job carries on after the reader of its log has gone.
    """
    try:
        sys.stderr.write(f"{message}{end}")
        sys.stderr.flush()
    except (OSError, AttributeError):  # a closed pipe or a full disk; no stderr at all
        _discard(2)


def _discard(descriptor: int) -> None:
    """Redirect a closed pipe to /dev/null, so that Python's flush at exit cannot fail and change the status."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def reserve_stdout() -> None:
    """Send to stderr whatever compiled libraries print, such as PETSc's -log_view. Only `print` then reaches stdout."""
    if sys.stdout is not None and sys.stdout is sys.__stdout__:
        with suppress(OSError):  # there is no stderr
            duplicate = os.dup(1)
            os.dup2(2, 1)
            # petsc4py would send PETSc's output to a sys.stdout that is not the original one.
            sys.stdout = sys.__stdout__ = os.fdopen(duplicate, "w")  # type: ignore[misc]


def complain(error: HmimpiError) -> int:
    """Print an error, and return the exit status that goes with it."""
    say(f"hmimpi: error: {error}")
    return error.status


@cache
def calm_the_collector() -> None:
    """Make garbage collection rare, and skip it at exit, where it takes a tenth of a short command's time."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def status_of(work: Callable[[], None]) -> int:
    """Run serial work, and return its exit status: 0, 130 after Ctrl-C, or that of an error, which it prints.

    That holds for an HmimpiError, an OSError and a lack of memory. Any other exception propagates.
    """
    calm_the_collector()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a user's name for an ion may not suit the locale
    try:
        with reserve_for_a_message(), _warnings_as_lines():
            with_default_arithmetic(work)()
        sys.stdout.flush()
    except HmimpiError as error:
        status_of(lambda: None)  # whatever is printed comes first, or is dropped with its reader
        return complain(error)
    except SystemExit as request:  # from --help
        return int(request.code or 0)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        _discard(sys.stdout.fileno())
        return 0
    except Exception as error:
        if not ((lack := lack_of_memory(error)) or isinstance(error, OSError)):
            raise
        return complain(HmimpiError(lack or error))
    return 0


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    """A context that prints each ResultWarning once, as one line on stderr."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            say(f"warning: {message}") if category is ResultWarning else usual(message, category, *place, **more)

        warnings.simplefilter("default", ResultWarning)
        warnings.showwarning = show
        yield


def describe_error(error: BaseException) -> str:
    """A one-line message for any exception, or its whole traceback if HMIMPI_TRACEBACK is set."""
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    if os.environ.get("HMIMPI_TRACEBACK"):
        return "".join(traceback.format_exception(error))
    task = "".join(f" {note}" for note in getattr(error, "__notes__", []))
    if isinstance(error, HmimpiError):
        return f"{error}{task}"
    if lack := lack_of_memory(error):
        return f"{lack}{task}"
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{type(error).__name__}: {error}{task}, at {Path(place.filename).name}:{place.lineno}. "
        "HMIMPI_TRACEBACK=1 shows the traceback"
    )
