"""Files grow, in tasks and in columns, and no finished task is lost on the way."""

import shutil

import h5py
import pytest
from published import DATA
from support import CURVES, SMALL, largest_difference, post, read_states, rows, run, slow, write

from hmimpi import __version__, g_factor, spin_structure
from hmimpi.jobs.plans.revisions import is_outdated
from hmimpi.jobs.store.reading import read_results

OLD = DATA / "release_1_0"
STUDY = "[study]\nR = 2\n[fem]\ncells = [4, 6, 8]\norder = 8\nnu = 4\nd_max = 30"
# A later release: one more quantity in each distance.
LATER_LAYOUT = """
import hmimpi.jobs.plans.task_lists as t
t._TASK_COLUMNS["distances"] |= dict.fromkeys(("future", "future_delta"), t.COST["seconds"])
"""
LATER = f"""{LATER_LAYOUT}
import hmimpi.jobs.task_workers as w
distance = w.ScanWorker._distance
w.ScanWorker._distance = lambda *arguments: distance(*arguments) | {{"future": 7.0, "future_delta": 0.0}}
"""
CORRECTED = "import hmimpi.jobs.plans.revisions as r; r.CORRECTIONS['levels'].append(lambda row: True)"
RELEASE = int("".join(part.zfill(2) for part in __version__.split(".")))


def column(file, table, name):
    return read_results(file).tables[table][name].tolist()


@pytest.mark.parametrize("start", ["study.h5", *slow(None)])
def test_a_study_with_one_more_grid_keeps_the_others(tmp_path, start):
    file = tmp_path / "a/study.h5"
    file.parent.mkdir()
    shutil.copy(OLD / start, file) if start else run("converge", write(tmp_path, STUDY), "-o", file.parent)
    seconds, grown = column(file, "grids", "seconds"), write(tmp_path, STUDY.replace("[4, 6, 8]", "[4, 5, 6, 8]"))
    assert "--extend" in run("converge", grown, "-o", file.parent, status=2).stderr

    log = run("converge", grown, "-o", file.parent, "--extend", ranks=2).stderr
    assert "kept 3 of its 3 finished tasks" in log
    assert "1 of 4 tasks to do" in log
    now = column(file, "grids", "seconds")
    assert column(file, "grids", "release") == ([0, RELEASE, 0, 0] if start else [RELEASE] * 4)
    assert [now[0], *now[2:]] == seconds
    assert not list(file.parent.glob("*.kept-*"))
    run("converge", grown, "-o", tmp_path / "b")
    extended, straight = ([row["energy"][:28] for row in rows(tmp_path / name / "converge.csv")] for name in "ab")
    assert extended == straight
    assert "0 of 4 tasks to do" in run("converge", grown, "-o", file.parent).stderr


def test_a_scan_with_more_distances_keeps_the_others(tmp_path):
    run("scan", write(tmp_path, CURVES), cwd=tmp_path)
    before = column(tmp_path / "input.h5", "distances", "seconds")
    log = run("scan", write(tmp_path, CURVES.replace("[1, 3]", "[1, 2, 3]")), "--extend", cwd=tmp_path, ranks=2).stderr
    assert "kept 2 of its 2" in log
    assert column(tmp_path / "input.h5", "distances", "seconds")[::2] == before
    assert column(tmp_path / "input.h5", "distances", "energy")[1] == pytest.approx(-1.10264158, abs=1e-7)


def test_an_input_that_stores_fewer_columns_keeps_its_tasks(tmp_path):
    whole = SMALL.replace("compute = false", "points = 6\ncells = 2\norder = 6")
    run("scan", write(tmp_path, whole), cwd=tmp_path, ranks=2)
    before = column(tmp_path / "input.h5", "levels", "seconds")
    assert "0 of " in run("scan", write(tmp_path, SMALL), "--extend", cwd=tmp_path).stderr
    assert whole != SMALL
    assert column(tmp_path / "input.h5", "levels", "seconds") == before
    assert post(tmp_path / "input.h5")


def test_tasks_with_other_settings_are_redone_and_the_old_ones_kept_aside(small, small_copy, tmp_path):
    before = small_copy.read_bytes()
    finer = write(tmp_path, SMALL.replace("degree = 11", "degree = 12"))
    log = run("scan", finer, "-o", small_copy, "--extend").stderr
    assert "4 finished tasks are not in this input" in log
    assert "copy.kept-1.h5" in log
    assert " 4 of " in log
    assert (tmp_path / "copy.kept-1.h5").read_bytes() == before
    assert 0 < largest_difference(post(small_copy), small.states) < 1e-11


@pytest.mark.filterwarnings("ignore:.*without ion.quadrupoles")
def test_levels_are_redone_for_other_nuclear_moments(small_copy, tmp_path):
    nuclei = "masses = [1836.15267343, 3670.48296788]\nspins = [0.5, 1]\nmoments = [2.0, 0.5]"
    log = run("scan", write(tmp_path, SMALL.replace('"HD+"', f'"HD+"\n{nuclei}')), "-o", small_copy, "--extend").stderr
    assert "kept 12 of its 16" in log
    assert "without ion.quadrupoles" in log
    level = spin_structure("HD+", 0, 1, source=small_copy)
    assert level.q2 == 0
    assert level.q2_unc > spin_structure("HD+", 0, 1).q2


@pytest.mark.parametrize("other", [SMALL.replace("HD+", "HT+"), SMALL + "[constants]\ng_e = 2"])
def test_another_problem_is_no_extension(small_copy, tmp_path, other):
    before = small_copy.read_bytes()
    assert "another problem" in run("scan", write(tmp_path, other), "-o", small_copy, "--extend", status=2).stderr
    assert small_copy.read_bytes() == before


def test_a_release_with_one_more_curve_gives_all_that_todays_file_gave(small, tmp_path):
    run(
        "post",
        small.file,
        "-o",
        tmp_path,
        "--no-figures",
        patch=LATER_LAYOUT,
    )
    assert read_states(tmp_path) == small.states
    assert (tmp_path / "spin.csv").exists()


def test_a_later_releases_columns_and_tables_are_read_past_and_never_dropped(small, tmp_path):
    file = tmp_path / "scan.h5"
    run("scan", small.input, cwd=tmp_path, patch=LATER)
    with h5py.File(file, "r+") as opened:
        opened.copy("levels", "more")
    assert largest_difference(post(file), small.states) <= 1e-14
    before = file.read_bytes()
    assert "later hmimpi" in run("scan", small.input, "--extend", cwd=tmp_path, status=2).stderr
    assert file.read_bytes() == before


@pytest.mark.parametrize("name", ["release_1_0/scan.h5", "release_1_1/scan_unfinished.h5"])
def test_a_released_file_resumes_with_its_unchanged_input(tmp_path, name):
    file = shutil.copy(DATA / name, tmp_path / "a.h5")
    assert " tasks are done" in run("scan", OLD / "scan.toml", "-o", file, ranks=2).stderr
    assert (tmp_path / "a.kept-1.h5").read_bytes() == (DATA / name).read_bytes()
    assert largest_difference(read_states(OLD), states := post(file)) < 1e-14
    assert abs(states[1, 1]["g_s_improved"] - g_factor("HD+", 1, 1).g_s_improved) < 1e-13
    assert abs(spin_structure("HD+", 1, 1, source=file).b1 - spin_structure("HD+", 1, 1).b1) < 100
    assert " 0 of " in run("scan", OLD / "scan.toml", "-o", file).stderr


def test_a_released_file_with_another_input_still_needs_extend(tmp_path):
    file = shutil.copy(DATA / "release_1_1/scan.h5", tmp_path / "a.h5")
    other = write(tmp_path, (OLD / "scan.toml").read_text() + "[three_body]\ndegree = 12")
    assert "three_body.degree" in run("scan", other, "-o", file, "--dry-run", status=2).stderr


def test_an_earlier_file_names_what_needs_a_new_scan(tmp_path):
    printed = run("post", OLD / "scan.h5", "-o", tmp_path, "--no-figures").stdout
    assert "a new scan is needed for the spin structure" in printed
    assert "the improved g" in printed
    assert not (tmp_path / "spin.csv").exists()
    assert "g_s_improved" not in rows(tmp_path / "states.csv")[0]
    for source in (OLD / "scan.h5", OLD / "states.json"):
        assert "earlier hmimpi" in run("lines", "-v", 0, "-N", 0, "--field", 4, "--from", source, status=2).stderr


def test_the_self_energy_from_before_its_correction_is_named_and_redone(tmp_path):
    file = shutil.copy(DATA / "release_1_1/scan_uncorrected.h5", tmp_path / "a.h5")
    assert "table self_energy has been corrected" in run("post", file, "--no-figures").stdout
    for source in (file, tmp_path / "a-results/states.json"):
        assert run("lookup", "--from", source).stderr.count("table self_energy has been corrected") == 1
        with pytest.warns(UserWarning, match="table self_energy has been corrected"):
            g_factor("HD+", 0, 0, source=source)
    plan = run("scan", OLD / "scan.toml", "-o", file, "--dry-run")
    assert "13 finished tasks of the table self_energy are redone: their solver has since been corrected" in plan.stderr
    assert "in self_energy" in plan.stdout


@pytest.mark.parametrize(
    ("later", "line", "table", "name", "value"),
    [
        (CORRECTED, "4 finished tasks of the table levels are redone: their solver", "levels", "revision", 1),
        (LATER, "12 finished tasks of the table distances are redone: they lack newer", "distances", "future", 7),
    ],
    ids=["corrected", "one more column"],
)
def test_a_later_release_redoes_the_table_that_is_out_of_date_and_no_other(small_copy, later, line, table, name, value):
    other, source = {"levels": "distances", "distances": "levels"}[table], write(small_copy.parent, SMALL)
    before, seconds = small_copy.read_bytes(), column(small_copy, other, "seconds")
    assert line in run("scan", source, "-o", small_copy, patch=later).stderr
    assert set(column(small_copy, table, name)) == {value}
    assert column(small_copy, other, "seconds") == seconds
    assert small_copy.with_name("copy.kept-1.h5").read_bytes() == before


def test_a_file_that_release_1_1_was_completing_gives_what_it_gave(tmp_path):
    file = shutil.copy(DATA / "release_1_1/scan_half_completed.h5", tmp_path / "a.h5")
    assert largest_difference(read_states(OLD), post(file)) < 1e-14
    assert "tasks:" in run("scan", OLD / "scan.toml", "-o", file, "--dry-run").stdout


def test_a_correction_outdates_only_the_rows_that_it_concerns():
    rows = [{"revision": revision, "cells": cells} for revision, cells in ((1, 4), (2, 6), (2, 7), (3, 7))]
    assert [is_outdated("self_energy", row) for row in rows] == [True, False, True, False]
