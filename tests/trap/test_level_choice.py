"""A fit says why its level may be the wrong one, and follows the table's own columns v and N."""

import json
import random

import numpy as np
import pytest
from matplotlib.image import imread
from pandas import DataFrame
from published import DATA
from support import run, slow, write

from hmimpi import InputError, as_rows, fit_lines, identify_state, spin_structure

TABLES = DATA / "tables"


def test_one_line_in_a_field_that_is_half_a_ppm_off():
    result = run("fit", "HD+", TABLES / "one_line.csv", "--field", "4.020002T")
    assert "v = 19, N = 4" in result.stdout
    assert "Chance of a false match: 40%. Lifetime: 4" in result.stdout
    for words in ("with a chance of 40%", "(v, N) = (0, 0)", "lives only 41 ms"):
        assert words in result.stderr
        assert words in " ".join(result.stdout.split())


def test_a_sure_level_gets_no_warning_and_a_given_one_no_chance():
    found, given = (fit_lines("HD+", TABLES / "clean.csv", **level) for level in ({}, {"v": 0, "N": 0}))
    assert not found.warnings
    assert 0 <= found.chance < 1e-6
    assert (found.decay_rate, found.lifetime_s) == (0, None)
    assert given.chance is None
    assert given.values == found.values
    short = [fit_lines("HD+", DATA / "drifting.csv", N=2, v=v) for v in (3, [2, 3])]
    assert [any("lives only 21 ms" in each for each in fit.warnings) for fit in short] == [False, True]


@pytest.mark.parametrize("ion", ["H2+", *slow("HD+", "D2+")])
def test_with_the_field_off_by_5_ppm_no_wrong_level_comes_without_a_warning(ion):
    """The field's error is chosen, where it can be, so that another level takes the first line."""
    rng, search, wrong = random.Random(ion), {"v": range(10), "N": range(6)}, 0
    lines = {(v, N): spin_structure(ion, v, N).lines(4.0, min_strength=0.5) for v in search["v"] for N in search["N"]}
    every = np.array([line.frequency_hz for own in lines.values() for line in own])
    for _ in range(30):
        true = rng.choice(sorted(lines))
        picked = [
            line.frequency_hz for line in rng.sample(lines[true], min(rng.choice([1, 1, 2, 3]), len(lines[true])))
        ]
        slips = (picked[0] - every) / 1.121e11
        slip = rng.choice([*slips[np.abs(slips) < 5e-6], rng.uniform(-5e-6, 5e-6)])
        try:
            fit = fit_lines(ion, {"frequency": picked, "frequency_unc": 20}, field=4.0 * (1 + slip), **search)
        except InputError:
            continue
        if (fit.v, fit.N) != true:
            wrong += 1
            assert any("would explain the rows too" in warning for warning in fit.warnings)
    assert wrong >= 3


def test_the_columns_v_and_n_are_not_contradicted_in_silence():
    with pytest.raises(InputError, match="v = 1, N = 3, which the table's columns v and N name"):
        fit_lines("HD+", TABLES / "level_columns.csv")
    with pytest.raises(InputError, match=r"name \(v, N\) = \(1, 3\), and v and N ask for others"):
        fit_lines("HD+", TABLES / "level_columns.csv", v=0, N=0)
    assert (
        "names the level (v, N) = (1, 3)" in identify_state("HD+", table=TABLES / "level_columns.csv", N=0).warnings[0]
    )


def test_several_levels_are_fitted_one_by_one(tmp_path):
    rows, changes = [], {(0, 0): 1e-9, (2, 1): -3e-9}
    for (v, N), change in changes.items():
        level = spin_structure("HD+", v, N)
        lines = level.replace(g_s=level.g_s + change).lines(4.02, min_strength=0.5)
        rows += [f"{v},{N},{line.frequency_hz:.3f},20,4.02" for line in lines]
    random.Random(0).shuffle(rows)
    table = write(tmp_path, "\n".join(["v,N,frequency,frequency_unc,field", *rows]), "a.csv")
    fits = fit_lines("HD+", table)
    assert {(fit.v, fit.N): fit.values["g_s"].value - fit.values["g_s"].theory for fit in fits} == pytest.approx(
        changes, rel=1e-3, abs=0
    )
    assert [row["v"] for row in as_rows(fits)] == [0, 2]
    assert [len(fit.lines) for fit in fits] == [6, 18]
    answer = json.loads(run("fit", "HD+", table, "--json", "--plot", tmp_path / "a.png").stdout)
    assert [each["N"] for each in answer] == [0, 1]
    assert imread(tmp_path / "a.png").shape[0] > 1400
    assert len(run("fit", "HD+", table, "--csv").stdout.splitlines()) == 3
    assert run("fit", "HD+", table).stdout.count("chi-squared = ") == 2
    assert "the rows of (0, 0) are left out" in fit_lines("HD+", table, v=2).remarks
    assert "names several levels" in identify_state("HD+", table=table, N=0).warnings[0]


def test_laser_lines_are_refused_as_such():
    assert "laser lines cannot be fitted" in run("fit", "HD+", TABLES / "laser.csv", "-N", 0, status=2).stderr


def test_a_table_that_lacks_digits_fails_with_that_cause():
    assert "fewer digits" in run("fit", "HD+", TABLES / "six_digits.csv", "-N", 0, status=2).stderr


@pytest.mark.parametrize(
    ("headings", "cells", "is_doubted"), [("V,n", "12,1", True), ("v,N", "1.5,900", True), ("v,N", "?,?", False)]
)
def test_columns_that_are_no_level_are_passed_over(headings, cells, is_doubted, tmp_path):
    table = write(tmp_path, f"frequency,frequency_unc,{headings}\n112055015560,20,{cells}", "a.csv")
    fit = fit_lines("HD+", table, field=4.02, v=0, N=0)
    assert any("a level needs both v and N" in warning for warning in fit.warnings) == is_doubted


def test_a_level_that_is_not_asked_for_need_not_exist():
    table = {"v": 0, "N": [0, 60], "frequency": 112055015560, "frequency_unc": [20, 30]}
    assert "the rows of (0, 60) are left out" in fit_lines("HD+", table, field=4.02, N=0).remarks


def test_a_level_in_the_index_of_a_data_frame_is_read():
    frame = DataFrame({"v": [1], "N": 3, "frequency": 112055015560, "frequency_unc": 20}).set_index(["v", "N"])
    with pytest.raises(InputError, match="v and N ask for others"):
        fit_lines("HD+", frame, field=4.02, v=0, N=0)
