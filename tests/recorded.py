"""Scans that are kept in data/scans/, so that the tests of the serial stage need no MPI and take seconds.

A file is found by the input that it stores. With HMIMPI_RECORD=1 the tests compute the files that are missing, as
new_CHECKSUM.h5; rename each for what it holds. HMIMPI_RECORD=all computes all again, under their names.
`jobs/test_recorded_scans.py` checks that today's solvers give the same.
"""

import os
import shutil
import zlib
from functools import cache
from types import SimpleNamespace

from published import DATA
from support import post, read_states, run, write

from hmimpi.jobs.store.reading import read_results

SCANS = DATA / "scans"
HOW_TO_RECORD = "run: HMIMPI_RECORD=all run/tests tests/theory"


@cache
def _by_input():
    return {read_results(file).header.input: file for file in SCANS.glob("*.h5")}


def recorded_file(folder, text, name="scan"):
    """A copy of the scan of an input, as NAME.h5 in a folder."""
    kept, file = _by_input().get(text, SCANS / f"new_{zlib.crc32(text.encode()):08x}.h5"), folder / f"{name}.h5"
    if os.environ.get("HMIMPI_RECORD") == "all" or (os.environ.get("HMIMPI_RECORD") and not kept.exists()):
        run("scan", write(folder, text, f"{name}.toml"), "-o", file, "--overwrite")
        shutil.copy(file, kept.with_suffix(f".{os.getpid()}")).replace(kept)  # another worker may be reading it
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
