"""Graded meshes and tolerances, as users ask for them."""

import json
import shutil
from decimal import Decimal

import numpy as np
import pytest
from published import DATA, H2PLUS
from support import norm, point, rows, run, write

from hmimpi import HmimpiError, InputError, load_solution, solve_dirac

NAMES = ("energy", "g_par", "g_perp")
URANIUM = {"R": "50 fm", "charges": (92, 92), "radii": (5.8569, 5.8569)}
# On 110,000 points in extended precision; a trial with other graded cells gave the same.
CONVERGED = {
    "energy": "-33037.25854782545997088",
    "g_par": "0.5525922798606097096992",
    "g_perp": "0.5424472632319498015976",
}
OLD = DATA / "release_1_4"


def assert_covered(records, exact):
    assert records
    for record in records:
        for name in NAMES:
            assert abs(Decimal(record[name]) - Decimal(exact[name])) <= float(record[f"{name}_error"]), record


def test_cells_mean_the_papers_mesh_unless_graded_is_given():
    equal, graded = (solve_dirac(**URANIUM, cells=8, order=8, graded=each) for each in (False, True))
    assert (equal.graded, equal.n_g, graded.graded, graded.cells) == (False, 65**2, True, 8)
    errors = [abs(each.g_par - Decimal(CONVERGED["g_par"])) for each in (equal, graded)]
    assert errors[1] < errors[0] / 100
    assert not solve_dirac(2, cells=3, order=4, graded=True).graded, "near point nuclei keep the paper's mesh"


def test_the_output_has_all_that_runs_its_mesh_again_on_any_ranks(tmp_path):
    flags = "--R 0.3 --charges 30 92 --radii 0 5.86 --state 2(1/2)"
    first = point(f"{flags} --tolerance 1e-7")
    mesh = "--graded --cells {cells} --order {order} --nu {nu} --d-max {d_max}".format(**first)
    again = point(f"{flags} {mesh} --save {tmp_path / 'a.h5'} --plot {tmp_path / 'a.png'}", ranks=3)
    assert (first["graded"], first["n_g"]) == (True, again["n_g"])
    assert abs(again["energy"] / first["energy"] - 1) < 1e-14
    assert "graded cells" in run("point", *f"{flags} {mesh}".split()).stdout
    loaded = load_solution(tmp_path / "a.h5")
    assert loaded.graded
    assert norm(loaded) == pytest.approx(1, abs=1e-11)


def test_distant_nuclei_get_graded_cells_and_an_atoms_spinor():
    solution, r = solve_dirac(1500), np.geomspace(0.01, 6, 20)
    assert solution.graded
    assert solution.density(0.6 * r, 0.8 * r - 750) == pytest.approx(np.exp(-2 * r) / (2 * np.pi), rel=5e-4)


def test_a_looser_tolerance_takes_fewer_points():
    found = [solve_dirac(**URANIUM, tolerance=each) for each in (1e-4, 1e-8, 1e-12)]
    assert found[0].n_g < found[1].n_g / 2 < found[2].n_g / 4
    assert_covered(list(map(vars, found)), CONVERGED)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"tolerance": 1e-16}, "at least 1e-14, .* extended precision goes further"),
        ({"tolerance": 1e-30, "precision": "extended"}, "at least 1e-26"),
        ({"tolerance": 1e-6, "cells": 4}, "does not go with cells"),
        ({"tolerance": 0}, "tolerance must be a number"),
    ],
)
def test_a_tolerance_that_cannot_be_used_is_refused_at_once(tmp_path, keywords, words):
    with pytest.raises(InputError, match=words):
        solve_dirac(2, **keywords)
    fem = {"precision": "double"} | keywords
    text = f"[study]\nR = 2\ntolerance = {fem.pop('tolerance')}\n[fem]\n"
    text += "\n".join(f"{key} = {json.dumps(value)}" for key, value in fem.items())
    assert "study.tolerance" in run("converge", write(tmp_path, text), "--dry-run", status=2).stderr


def test_a_tolerance_that_is_missed_is_an_error(tmp_path):
    """A close level leaves g fewer digits than that."""
    with pytest.raises(HmimpiError, match=r"misses the tolerance 1e-13\. More cells would not help"):
        solve_dirac(0.3, state="2(1/2)u", tolerance=1e-13)
    text = '[study]\nR = 0.3\nstate = "2(1/2)u"\ntolerance = 1e-13\n[fem]\nprecision = "double"'
    assert "stay above the tolerance" in run("converge", write(tmp_path, text), "-o", tmp_path, status=1).stderr
    assert rows(tmp_path / "converge.csv")


def test_a_study_adds_grids_until_it_meets_its_tolerance_and_keeps_them(tmp_path):
    source = write(tmp_path, "[study]\nR = 2\ntolerance = 1e-8\n[fem]\norder = 5")
    assert "double precision, tolerance 1e-08" in run("converge", source, "-o", tmp_path, ranks=2).stdout
    *earlier, last = records = rows(tmp_path / "converge.csv")
    assert len(records) > 2
    assert float(earlier[-1]["energy_error"]) / 1e3 < float(last["energy_error"]) <= 1.11e-8
    assert_covered(records, H2PLUS)
    assert f"0 of {len(records)} tasks to do" in run("converge", source, "-o", tmp_path).stderr
    assert not list(tmp_path.glob("*.kept-*"))


def test_a_graded_study_is_not_resumed_with_equal_cells(tmp_path):
    text = (OLD / "study.toml").read_text() + "cells = [8, 10]\norder = 8\n"
    run("converge", write(tmp_path, text + "graded = true"), "-o", tmp_path, ranks=2)
    assert {record["graded"] for record in rows(tmp_path / "converge.csv")} == {"True"}
    assert_covered(rows(tmp_path / "converge.csv"), CONVERGED)
    assert "other settings" in run("converge", write(tmp_path, text), "-o", tmp_path, status=2).stderr


@pytest.mark.parametrize(("file", "left"), [("study.h5", 0), ("study_unfinished.h5", 1)])
def test_a_study_of_release_1_4_keeps_its_equal_cells_and_gets_a_graded_control(tmp_path, file, left):
    shutil.copy(OLD / file, tmp_path / "study.h5")
    log = run("converge", OLD / "study.toml", "-o", tmp_path).stderr
    assert f"{left} of 3 tasks to do, and 1 to check them" in log
    records = rows(tmp_path / "converge.csv")
    for before, now in zip(rows(OLD / "converge.csv"), records, strict=True):
        assert list(now)[: len(before)] == list(before)
        assert (now["n_g"], now["graded"]) == (before["n_g"], "False")
        assert abs(Decimal(now["g_par"]) - Decimal(before["g_par"])) < 1e-15
    assert_covered(records, CONVERGED)
    assert "to check them" not in run("converge", OLD / "study.toml", "-o", tmp_path).stderr
