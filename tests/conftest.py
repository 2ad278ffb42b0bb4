# ruff: noqa: E402  (BLAS is prepared before anything imports NumPy)
import fcntl
import os
import shutil
from types import SimpleNamespace

from hmimpi.common.blas import prepare_blas

prepare_blas()

import pytest
from hypothesis import settings
from recorded import results_in
from support import INPUTS, ROOT, SMALL, compute, run_line

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """shared(name, fill) gives a folder that `fill` has filled once, for all tests and all of pytest's workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def folder_of(name, fill):
        folder = base / f"shared {name}"
        with (base / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (folder / ".filled").exists():
                folder.mkdir(exist_ok=True)
                fill(folder)
                (folder / ".filled").touch()
        return folder

    return folder_of


@pytest.fixture(scope="session")
def paper_ions(shared):
    """The main job for both of the paper's ions, by the README's command, in a path with a space."""

    def main_job(stem):
        def fill(folder):
            line = [ROOT / "run/gfactor", INPUTS / f"{stem}.toml"]
            output = run_line(line, cwd=folder, env={"HMIMPI_RANKS": "2"})
            (folder / "stdout").write_text(output.stdout)
            (folder / "stderr").write_text(output.stderr)

        folder = shared(stem, fill)
        output = SimpleNamespace(**{name: (folder / name).read_text() for name in ("stdout", "stderr")})
        return SimpleNamespace(**vars(results_in(folder, stem)), output=output)

    return {"H2+": main_job("h2plus"), "HD+": main_job("hdplus")}


@pytest.fixture(scope="session")
def small(shared):
    """The small input, computed on one rank without interruption."""
    folder = shared("small", lambda folder: compute(folder, SMALL))
    return SimpleNamespace(**vars(results_in(folder)), input=folder / "scan.toml")


@pytest.fixture
def small_copy(small, tmp_path):
    shutil.copy(small.file, tmp_path / "copy.h5")
    return tmp_path / "copy.h5"
