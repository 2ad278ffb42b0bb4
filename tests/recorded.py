"""Scans that are kept in data/scans/, so that the tests of the serial stage need no MPI and take seconds.

A file is named by its input's checksum. With HMIMPI_RECORD=1 the tests compute the files that are missing.
`jobs/test_recorded_scans.py` checks that today's solvers give the same.
"""

import os
import shutil
import zlib
from types import SimpleNamespace

from published import DATA
from support import post, read_states, run, write

SCANS = DATA / "scans"
HOW_TO_RECORD = "delete tests/data/scans/*.h5, and run: HMIMPI_RECORD=1 run/tests tests/theory"


def recorded_file(folder, text, name="scan"):
    """A copy of the scan of an input, as NAME.h5 in a folder."""
    kept, file = SCANS / f"{zlib.crc32(text.encode()):08x}.h5", folder / f"{name}.h5"
    if not kept.exists() and os.environ.get("HMIMPI_RECORD"):
        run("scan", write(folder, text, f"{name}.toml"), "-o", file)
        shutil.copy(file, kept)
    assert kept.exists(), f"this input's scan is not recorded; {HOW_TO_RECORD}"
    return shutil.copy(kept, file)


def recorded(folder, text, name="scan"):
    """The states of an input, by way of its recorded scan and today's `post`."""
    return post(recorded_file(folder, text, name))


def results_in(folder, name="scan"):
    """What `scan` and `post` have left in a folder."""
    results = folder / f"{name}-results"
    return SimpleNamespace(
        file=folder / f"{name}.h5",
        folder=results,
        states=read_states(results),
        spins=read_states(results, "spin.csv"),
        source=results / "states.json",
    )
