"""The steps of docs/contributing.md, carried out on a copy of the package."""

import json
import shutil

import pytest
from published import DATA
from recorded import recorded, recorded_file
from support import ROOT, SMALL, read_states, run, write

LAST_FIELD = "\n    def improved(self)"
WITH_SELF_ENERGY = SMALL.replace("compute = false", "points = 6\norder = 8")
EARLIER = DATA / "release_1_2"
NEW_FIELDS = """
    mean_R: Annotated[float | None, stored(LevelValues, "mean_R")] = None
    mean_R_num: Annotated[float | None, error_of(LevelValues, "mean_R")] = None
    mean_g_par: Annotated[float | None, stored(DiracValues, "g_par")] = None
    dg7_s: Annotated[_Improved, _g("a trial"), Term(7, "alpha^7, on trial", 12, 2)] = None
    de6: Annotated[_Energy, _hartree("a trial"), _de(6, "alpha^6, on trial", 6)] = None
"""


def edit(folder, name, old, new):
    (path,) = (folder / "hmimpi").rglob(name)
    assert path.read_text().count(old) == 1
    path.write_text(path.read_text().replace(old, new))


def copy_package(folder):
    """Commands that get a process of their own in that folder use this copy."""
    shutil.copytree(ROOT / "hmimpi", folder / "hmimpi", ignore=shutil.ignore_patterns("__pycache__"))


def follow_the_guide(folder):
    """The term of g rests on a curve that every file has, and that of the energy on the new value. Both are huge."""
    copy_package(folder)
    field = '    mean_R: Annotated[Value, Quantity("bohr", "⟨R⟩")]\n'
    edit(folder, "level_results.py", "    ungerade: Annotated", field + "    ungerade: Annotated")
    edit(folder, "gterm.py", "p2=p2,", "p2=p2, mean_R=wave.inner(wave.psi * H.R, wave.psi),")
    edit(folder, "state.py", LAST_FIELD, NEW_FIELDS + LAST_FIELD)
    edit(folder, "state.py", "import math\n", "import math\nfrom hmimpi.solvers.twocentre.clamped_results import *\n")
    edit(folder, "improved.py", '"dg6_s":', '"dg7_s": 1e10 * alpha**7 * curves.density @ nr, "dg6_s":')
    term = '    if three_body.has("mean_R"):\n        terms["de6"] = 1e12 * alpha**6 * three_body.mean_R\n'
    edit(folder, "corrections.py", "    on_the_gerade_curve = ", term + "    on_the_gerade_curve = ")
    run("scan", write(folder, WITH_SELF_ENERGY), cwd=folder)
    run("post", "input.h5", cwd=folder, env={})


@pytest.fixture
def later(shared):
    """A later release, and its scan."""
    return shared("later release", follow_the_guide)


def lookup(later, source, *flags):
    return run("lookup", "HD+", "-v", 0, "-N", 0, *(["--from", source] if source else []), *flags, cwd=later, env={})


def test_the_values_and_terms_reach_their_sums_and_move_nothing_else(later, tmp_path):
    state, before = read_states(later / "input-results")[0, 0], recorded(tmp_path, WITH_SELF_ENERGY)[0, 0]
    assert abs(state["mean_R"] - 2.0548) < 1e-4
    assert 0 < state["mean_R_num"] < 1e-5
    assert state["mean_g_par"] == pytest.approx(state["dirac_par"], abs=1e-9)
    assert state["g_s_improved"] - before["g_s_improved"] == pytest.approx(state["dg7_s"], abs=1e-14) != 0
    assert state["energy_qed"] - before["energy_qed"] == pytest.approx(state["de6"], abs=1e-14) != 0
    assert state["numerical_improved_unc"] > before["numerical_improved_unc"]
    assert state["energy_qed_num"] > before["energy_qed_num"]
    for name in ("g_s", "g_t_improved", "dg6_s", "de5", "energy"):
        assert state[name] == pytest.approx(before[name], rel=0, abs=1e-14)
    notice = (later / "input-results/UNREVIEWED.txt").read_text()
    assert "de6" in notice
    assert "dg7_s" in notice
    assert "mean_R" not in notice


def test_the_terms_reach_the_tables_and_the_other_edition(later):
    source, tex = "input-results/states.json", (later / "input-results/table.tex").read_text()
    printed = lookup(later, source).stdout
    assert "alpha^7, on trial" in printed
    assert "alpha^6, on trial" in printed
    assert r"\Delta g_s^{(7)}" in tex
    assert r"\Delta E^{(6)}" in tex
    old, new = (json.loads(lookup(later, source, "--json", "--codata", year).stdout) for year in (2018, 2022))
    for term, order in (("dg7_s", 7), ("de6", 6)):
        assert new[term] / old[term] - 1 == pytest.approx(order * (137.035999084 / 137.035999177 - 1), rel=1e-5)
    for total, rest, term in (("g_s_improved", "g_s", "dg7_s"), ("energy_qed", "energy", "de6")):
        change = (new[total] - new[rest]) - (old[total] - old[rest])
        assert change == pytest.approx(new[term] - old[term], rel=0.05, abs=0)


def test_earlier_files_still_open_and_give_their_sums(later, tmp_path):
    before = read_states(EARLIER)[0, 0]
    printed = run("post", EARLIER / "scan.h5", "-o", tmp_path, "--no-figures", cwd=later, env={}).stdout
    assert "a new scan is needed for mean_R; mean_R_num; de6:" in printed
    for source in (EARLIER / "states.json", tmp_path / "states.json", None):
        record = json.loads(lookup(later, source, "--json").stdout)
        assert record["de6"] is None
        assert abs(record["energy_qed"] - before["energy_qed"]) < 1e-12
        assert "alpha^6, on trial" not in lookup(later, source, "--codata", 2022).stdout


@pytest.mark.parametrize(
    ("field", "words"),
    [
        ('orphan: Annotated[float | None, Quantity("1", "nothing")]', "orphan, which nothing computes"),
        ('de6: Annotated[_Energy, _hartree("forgotten"), _de(6, "", 6)]', "de6, which nothing computes"),
        ('dg7: Annotated[_Improved, _g("of g_s or g_t?"), Term(7, "", 12, 2)]', "dg7 is in no sum"),
    ],
)
def test_a_step_that_is_left_out_is_an_error_and_not_a_null(tmp_path, field, words):
    copy_package(tmp_path)
    edit(tmp_path, "state.py", LAST_FIELD, f"\n    {field} = None\n{LAST_FIELD}")
    report = "import sys; sys.excepthook = lambda _, error, __: print(error, file=sys.stderr)"
    assert words in run("post", recorded_file(tmp_path, WITH_SELF_ENERGY), cwd=tmp_path, patch=report, status=1).stderr
