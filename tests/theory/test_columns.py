"""A column is described once: the steps of docs/contributing.md, carried out on a copy of the package."""

import shutil

import pytest
from support import ROOT, SMALL, read_states, run, write

LAST_FIELD = "\n    def improved(self)"


def edit(package, name, old, new):
    (path,) = package.rglob(name)
    assert path.read_text().count(old) == 1
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def package(tmp_path):
    """Commands that are run in tmp_path use this copy."""
    return shutil.copytree(ROOT / "hmimpi", tmp_path / "hmimpi", ignore=shutil.ignore_patterns("shipped"))


def test_a_stored_value_reaches_the_tables_with_its_own_error_and_moves_nothing(small, package, tmp_path):
    description = '    mean_R: Annotated[Value, Quantity("bohr", "⟨R⟩")]\n'
    edit(package, "level_results.py", "    ungerade: Annotated", description + "    ungerade: Annotated")
    edit(package, "gterm.py", "p2=p2,", "p2=p2, mean_R=wave.inner(wave.psi * H.R, wave.psi),")
    columns = """
    mean_R: Annotated[float | None, stored(LevelValues, "mean_R")] = None
    mean_R_num: Annotated[float | None, error_of(LevelValues, "mean_R")] = None
    mean_stretch: Annotated[float | None, stored(SchroedingerState, "stretch")] = None
"""
    edit(package, "state.py", LAST_FIELD, columns + LAST_FIELD)
    edit(package, "state.py", "import math\n", "import math\nfrom hmimpi.solvers.twocentre.clamped_results import *\n")

    run("scan", write(tmp_path, SMALL), cwd=tmp_path)
    run("post", "input.h5", "--no-figures", cwd=tmp_path, env={})
    state, before = read_states(tmp_path / "input-results")[0, 0], small.states[0, 0]
    assert abs(state["mean_R"] - 2.0548) < 1e-4 and 0 < state["mean_R_num"] < 1e-5
    assert state["mean_stretch"] == pytest.approx(0.103, abs=0.003)
    assert {name: state[name] for name in before} == pytest.approx(before, rel=1e-6, abs=1e-15)
    assert "mean_R" not in (tmp_path / "input-results/UNREVIEWED.txt").read_text()

    printed = run("post", small.file, "-o", "old", "--no-figures", cwd=tmp_path, env={}).stdout
    assert "a new scan is needed for mean_R" in printed and read_states(tmp_path / "old")[0, 0]["g_s"] == before["g_s"]


def test_a_column_that_nothing_computes_is_an_error_and_not_a_null(small, package, tmp_path):
    column = '\n    orphan: Annotated[float | None, Quantity("1", "nothing")] = None\n'
    edit(package, "state.py", LAST_FIELD, column + LAST_FIELD)
    report = "import sys; sys.excepthook = lambda _, error, __: print(error, file=sys.stderr)"
    assert "disagree on orphan" in run("post", small.file, "-o", "out", cwd=tmp_path, patch=report, status=1).stderr
