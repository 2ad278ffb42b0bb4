"""What each release printed and wrote stays so. Later ones may add keys and columns, after the old ones."""

import json
import pickle
import re
import shutil
import sys
from decimal import Decimal, InvalidOperation

import numpy as np
import pytest
from published import DATA
from support import SPIN_NAMES, rows, run, run_line

import hmimpi

FIRST, SECOND, THIRD = RELEASES = [DATA / f"release_1_{minor}" for minor in range(3)]
every_release = pytest.mark.parametrize("old", RELEASES, ids=lambda folder: folder.name)
# What depends on the machine, is itself rounding noise, or is a text for people.
VARYING = ("seconds", "ranks", "memory", "peak_memory", "check_", "note")
G_VALUES = ("g_s", "g_t", "g_improved", "dg", "dirac_", "rel_nrel", "larmor")
END_OF_TEX = "\\end{document}\n"
# Corrected since: these added the uncertainties of g_s and g_t linearly, where the lines never did.
CORRECTED = ("g_unc", "g_improved_unc", "larmor_hz_unc", "larmor_hz_improved_unc")


def assert_kept(old, new, tolerance, name="", skip=(), basis=0):
    """Each key of `old` is in `new`, in its order, with its type and its value.

    The `tolerance` is absolute for values up to 1. Another three-body `basis` may also move what is no g, relatively.
    """
    assert type(new) is type(old), name
    if isinstance(old, dict):
        assert [key for key in new if key in old] == list(old)
        for key in (
            key for key in old if not (key == "residual" or key.endswith("_note") or key.startswith((*VARYING, *skip)))
        ):
            assert_kept(old[key], new[key], tolerance, key, skip, basis)
        return
    if isinstance(old, list):
        for before, now in zip(old, new, strict=True):
            assert_kept(before, now, tolerance, name, skip, basis)
        return
    try:
        before, now = Decimal(old), Decimal(new)
    except (InvalidOperation, TypeError, ValueError):
        assert new == old, name
        return
    if name in CORRECTED:
        assert before * Decimal("0.7") <= now <= before * Decimal("1.01"), name
    elif name.startswith("unc") or name.endswith(("_unc", "_error", "_num", "_unc_hz", "chance")):  # partly noise
        assert abs(now - before) <= max(before / 100, Decimal(tolerance)), name
    elif name in ("deviation_hz", "separation_hz", "residual_hz"):  # differences of two lines near 1e11 Hz
        assert abs(now - before) <= Decimal(tolerance) * 10**11, name
    else:
        by_basis = 0 if name == "g" or name.startswith(G_VALUES) else Decimal(basis) * abs(before)
        assert abs(now - before) <= Decimal(tolerance) * max(abs(before), 1) + by_basis, name


def assert_same_table(old, folder, name, tolerance, skip=(), basis=0):
    for before, now in zip(rows(old / name), rows(folder / name), strict=True):
        assert list(now)[: len(before)] == list(before)
        assert_kept(before, now, tolerance, skip=skip, basis=basis)


def assert_same_states(old, folder, tolerance, skip=()):
    assert_same_table(old, folder, "states.csv", tolerance, skip)
    before, now = (json.loads((each / "states.json").read_text()) for each in (old, folder))
    assert before.keys() <= now.keys()
    assert_kept(before["states"], now["states"], tolerance, skip=skip)


def test_a_scan_gives_what_it_gave(tmp_path):
    run("scan", FIRST / "scan.toml", cwd=tmp_path)
    run("post", tmp_path / "scan.h5", "--no-figures")
    for old in RELEASES:
        assert_same_states(old, tmp_path / "scan-results", 1e-14, skip=("density", "nuclear_kinetic"))
        # The Schrödinger quantities enter g times alpha^2 or less, and are solved to fewer digits.
        # Those releases had `stretch` only to the 1e-9 of its linear solve, which now ends a hundred times nearer.
        assert_same_table(old, tmp_path / "scan-results", "curves.csv", 1e-9)
    assert_same_table(FIRST, tmp_path / "scan-results", "curves.csv", 1e-11, skip=["stretch"])


@every_release
def test_post_gives_all_that_it_gave_from_a_file_of_that_release(tmp_path, old):
    printed = run("post", old / "scan.h5", "-o", tmp_path, "--no-figures").stdout
    assert "2.002 278 540 70(10)" in printed
    assert_same_states(old, tmp_path, 2e-15)
    assert_same_table(old, tmp_path, "curves.csv", 2e-12)
    before, now = (re.sub(" The improved g is.*", "", (each / "table.tex").read_text()) for each in (old, tmp_path))
    assert now.startswith(before.removesuffix(END_OF_TEX))
    if old is not FIRST:
        # K holds a difference over alpha^4, which magnifies the rounding of another NumPy or BLAS to 1e-11.
        assert_same_table(old, tmp_path, "self_energy.csv", 1e-10)
        assert_same_table(
            old, tmp_path, "spin.csv", 1e-10, skip=[name for name in rows(old / "spin.csv")[0] if "_num" in name]
        )


@every_release
@pytest.mark.parametrize(("file", "left"), [("study.h5", 0), ("study_unfinished.h5", 1)])
def test_a_study_keeps_its_finished_grids_and_gives_what_it_gave(tmp_path, old, file, left):
    shutil.copy(old / file, tmp_path / "study.h5")
    assert f"{left} of 3 tasks to do" in run("converge", old / "study.toml", "-o", tmp_path).stderr
    errors = [name for name in rows(old / "converge.csv")[0] if name.endswith("_error")]
    assert_same_table(old, tmp_path, "converge.csv", 1e-27, skip=errors)
    for before, now in zip(rows(old / "converge.csv"), rows(tmp_path / "converge.csv"), strict=True):
        assert all(1 <= float(now[name]) / float(before[name]) < 10 for name in errors)  # theirs could fall short


@pytest.mark.parametrize(
    ("name", "flags", "tolerance"),
    [
        ("point.json", "", 5e-15),
        ("point_mesh.json", "--cells 6 --order 8 --nu 4 --d-max 30 --precision extended", 1e-27),
    ],
)
def test_point_gives_what_it_gave(name, flags, tolerance):
    printed = run("point", "--R", 2, "--json", *flags.split()).stdout
    assert_kept(json.loads((FIRST / name).read_text()), json.loads(printed), tolerance)


@pytest.mark.parametrize("source", [None, FIRST / "states.json", FIRST / "scan.h5", SECOND / "states.json"])
def test_lookup_gives_what_release_1_0_gave(source):
    flags = ["HD+", "--v", 0, "--N", 1, "--M", 1, "--field", 4.02, *(["--from", source] if source else [])]
    old, new = json.loads((FIRST / "lookup.json").read_text()), json.loads(run("lookup", *flags, "--json").stdout)
    # The tables' wider range of R leaves other numerical errors than this small scan's.
    assert_kept(old, {key: new[key] for key in old}, 5e-14)
    assert run("lookup", *flags).stdout.splitlines()[:4] == (FIRST / "lookup.txt").read_text().splitlines()[:4]


QUESTIONS = {
    "lookup.json": "lookup HD+ --v 0 --N 1 --M 1 --field 4.02",
    "lookup_many.json": "lookup T2+ -v 0,9 -N 3 --codata 2022",
    "lines.json": "lines HD+ --v 0 --N 1 --field 4.02",
    "levels.json": "lines H2+ --v 2 --N 1 --field 1G --levels",
    "components.json": "lines H2+ --v 0 --N 0 --to 1 2 --field 4.02",
    "identify.json": "identify HD+ --field 4.02 --line 113.1227864GHz",
    "lines.csv": "lines HD+ --v 0 --N 0 --cyclotron 20.4316002847MHz",
    "identify.csv": "identify HD+ --field 4.02 --line 113.1227864GHz",
}


def assert_same_answer(name, folder, flags, tolerance, skip, basis=0):
    printed = run(*QUESTIONS[name].split(), *flags, f"--{name.split('.')[1]}").stdout
    if name.endswith(".json"):
        assert_kept(json.loads((SECOND / name).read_text()), json.loads(printed), tolerance, skip=skip, basis=basis)
    else:
        (folder / name).write_text(printed)
        assert_same_table(SECOND, folder, name, tolerance, skip, basis)


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_tables_of_release_1_1_give_the_answers_that_they_gave(tmp_path, name):
    """The excerpts hold only the levels in question, which changes the scope of a search."""
    table = SECOND / f"shipped_{QUESTIONS[name].split()[1].lower().replace('+', 'plus')}.json"
    tolerance = 1e-11 if name in ("levels.json", "components.json") else 1e-13
    assert_same_answer(name, tmp_path, ["--from", table], tolerance, skip=("chance", "searched"))


@pytest.mark.parametrize("name", QUESTIONS)
def test_todays_tables_give_the_same_keys_and_nearly_the_same_values(tmp_path, name):
    """Their larger basis moves a value within its numerical error, and lowers the estimates of that."""
    estimates = [f"{each}_{kind}" for each in SPIN_NAMES for kind in ("num", "unc")]
    assert_same_answer(name, tmp_path, [], 1e-13, (*estimates, "deviation_hz", "separation_hz"), basis=2e-7)


@pytest.mark.parametrize(
    ("name", "question"),
    [
        ("transition.json", "lines -v 0 -N 0 --to 1 1"),
        ("components.json", "lines -v 0 -N 0 --to 1 1 --field 4.02 --delta-m 0"),
        ("lookup.json", "lookup -v 1 -N 1 -M 1 --field 4.02 --codata 2022"),
        ("identify.json", "identify --table lines.csv"),
        ("fit.json", "fit lines.csv --free g_s,b1,b2"),
        ("fit.csv", "fit lines.csv"),
    ],
)
@pytest.mark.parametrize("source", ["states.json", "scan.h5"])
def test_the_results_of_release_1_2_give_the_answers_that_they_gave(tmp_path, name, question, source):
    result = run(*question.split(), "--from", source, f"--{name.split('.')[1]}", cwd=THIRD)
    # These are sums over the residuals, or an offset, and so have the rounding of far larger frequencies.
    noisy = ("chi2", "probability", "distance", "correlation", "frequency_hz", "slope", "strength")
    if name.endswith(".csv"):
        (tmp_path / name).write_text(result.stdout)
        assert_same_table(THIRD, tmp_path, name, 1e-13, skip=noisy)
        assert_same_table(THIRD, tmp_path, name, 1e-4)
        return
    old, new = json.loads((THIRD / name).read_text()), json.loads(result.stdout)
    assert_kept(old, new, 2e-14, skip=noisy, basis=1e-11)
    assert_kept(old, new, 1e-5)
    assert not result.stderr


def test_an_unfinished_scan_of_release_1_2_is_finished_with_the_tasks_that_it_lacks(tmp_path):
    file = shutil.copy(THIRD / "scan_unfinished.h5", tmp_path / "scan.h5")
    assert "8 of 48 tasks to do" in run("scan", THIRD / "scan.toml", "-o", file).stderr
    run("post", file, "--no-figures")
    assert_same_states(THIRD, tmp_path / "scan-results", 1e-14, skip=("density", "nuclear_kinetic"))


def test_the_pickled_classes_of_release_1_2_load_and_work():
    old = pickle.loads((THIRD / "classes.pickle").read_bytes())
    for name in ("Fit", "Transition", "Component", "SpinStructure", "State", "Identification"):
        assert type(old[name]) is getattr(hmimpi, name)
        assert repr(old[name])
        assert pickle.loads(pickle.dumps(old[name])) == old[name]
    assert [row["value"] for row in hmimpi.as_rows(old["Fit"])] == [each.value for each in old["Fit"].values.values()]
    assert len(hmimpi.as_rows([*old["Fit"].lines, old["Transition"], old["Component"]])) == 8
    assert old["SpinStructure"].lines(old["field"])[0].frequency_unc_hz < 300
    assert old["field"].relative_unc < 1e-10


def test_a_pickled_state_of_release_1_0_loads():
    state = pickle.loads((FIRST / "state.pickle").read_bytes())
    assert type(state) is hmimpi.State
    assert state.g(1) == json.loads((FIRST / "lookup.json").read_text())["g"]
    assert state.g_s_improved is None


def test_the_pickled_classes_of_release_1_1_load_and_work():
    old = pickle.loads((SECOND / "classes.pickle").read_bytes())
    for name in ("State", "SpinStructure", "Line", "Sublevel", "Identification"):
        assert type(old[name]) is getattr(hmimpi, name)
        assert repr(old[name])
        assert pickle.loads(pickle.dumps(old[name])) == old[name]
    level = old["SpinStructure"].replace(b1=old["SpinStructure"].b1)
    assert level.lines(4.02)[0].frequency_hz == pytest.approx(old["Line"].frequency_hz, abs=1e-3)
    assert level.sublevels(level.field_of_cyclotron(2e7))
    assert level.components(hmimpi.spin_structure("HD+", 0, 0), 4)
    assert old["State"].improved().g(1)
    assert old["miss"].nearest.v == 0
    assert [(each.v, each.N) for each in old["Identification"].candidates] == [(0, 0), (6, 9)]
    unimported = f"import pickle; print(pickle.load(open({str(SECOND / 'classes.pickle')!r}, 'rb'))['State'].ion)"
    assert run_line([sys.executable, "-c", unimported]).stdout == "HD+\n"


def test_a_pickled_solution_of_release_1_4_loads_and_works(tmp_path):
    old = pickle.loads((DATA / "release_1_4/solution.pickle").read_bytes())
    assert type(old["DiracSolution"]) is hmimpi.DiracSolution
    old["DiracSolution"].save(tmp_path / "a.h5")
    for solution in (old["DiracSolution"], hmimpi.load_solution(tmp_path / "a.h5")):
        assert solution.spinor(old["rho"], old["z"]) == pytest.approx(np.array(old["spinor"]), rel=1e-9, abs=1e-9)
