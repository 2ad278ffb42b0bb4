"""The figures. Matplotlib is slow to import, so a command imports these only when it draws."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from hmimpi.common.status import describe_error
from hmimpi.errors import HmimpiError


@contextmanager
def drawing_failures(failures: list[str]) -> Iterator[None]:
    """A context for importing and drawing figures, which appends an error's message to `failures` instead of raising.

    So no table is lost. An HmimpiError is still raised.
    """
    # Figures only ever go to files. A notebook's backend, which this Python may lack, would stop Matplotlib's import.
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        yield
    except HmimpiError:
        raise
    except Exception as error:
        failures.append(f"the figures could not be drawn: {describe_error(error)}")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
