"""Errors that rows share do not average down, and a field that is poorly known hides no state."""

import json
import math
import random

import numpy as np
import pytest
from published import DATA
from support import run

from hmimpi import InputError, fit_lines, identify_state, spin_structure

GROUND, TABLES = {"v": 0, "N": 0}, DATA / "tables"


def lines_of(level, field, picks=None):
    found = [line.frequency_hz for line in level.lines(field, min_strength=0.5)]
    return found if picks is None else [found[pick] for pick in picks]


def test_two_readings_count_as_two():
    answer = json.loads(run("fit", "HD+", TABLES / "two_readings.csv", "--json", "-N", 0).stdout)
    g = answer["values"]["g_s"]
    assert g["unc_systematic"] == pytest.approx(2.0023 * 4e-8 / 4.02 / math.sqrt(2), rel=1e-3)
    assert g["unc"] == pytest.approx(math.hypot(g["unc_statistical"], g["unc_systematic"], g["unc_theory"]), abs=0)
    assert g["unc_statistical"] == pytest.approx(2.0023 * 20 / 112.66e9 / math.sqrt(24), rel=1e-2, abs=0)
    assert answer["chi2"] == pytest.approx(24 * (10 / 20) ** 2, abs=0.01)
    assert "far too small" in answer["warnings"][0]
    assert "syst. error" in run("fit", "HD+", TABLES / "two_readings.csv", "-v", 0, "-N", 0).stdout.splitlines()[2]


def test_each_way_to_state_one_error_for_all_rows_gives_it_whole(tmp_path):
    level = spin_structure("HD+", 0, 0)
    frequencies, cyclotron = np.array(lines_of(level, 4.02)), 4.02 / level.field_of_cyclotron(1)
    table = {"frequency": frequencies, "frequency_unc": 20}
    ratios = {"ratio": frequencies / cyclotron, "ratio_unc": 1e-6, "cyclotron": cyclotron}
    for rows, options in (
        (table, {"field": 4.02, "field_unc": 4.02e-8}),
        (table, {"cyclotron": cyclotron, "cyclotron_unc": 1e-8 * cyclotron}),
        (table | {"field": 4.02, "field_unc": 4.02e-8}, {}),
        (table | {"field / mT": 4020, "field_sys": -4.02e-5}, {}),
        (table | {"cyclotron": cyclotron, "Cyclotron sys. (mHz)": 1e-5 * cyclotron}, {}),
        (table | {"frequency_sys": 1e-8 * frequencies}, {"field": 4.02}),
        (ratios | {"ratio_sys": 1e-8 * ratios["ratio"]}, {}),
    ):
        g = fit_lines("HD+", rows, **options, **GROUND).values["g_s"]
        assert g.unc_systematic == pytest.approx(2.0023e-8, rel=1e-3)
        assert abs(g.value - level.g_s) < 1e-10
    (tmp_path / "a.csv").write_text("frequency\n" + "\n".join(f"{each:.0f}(20)" for each in frequencies))
    for flag in ("4.02000000(4)T", "(4020 ± 0.00004) mT", "4.02+/-4e-8"):
        printed = run("fit", "HD+", tmp_path / "a.csv", "--field", flag, "-v", 0, "-N", 0, "--json").stdout
        assert json.loads(printed)["values"]["g_s"]["unc_systematic"] == pytest.approx(2.0023 * 4e-8 / 4.02, rel=1e-3)
    for options in ({"field_unc": 1e-8}, {"field": 4.02, "cyclotron_unc": 1}, {"field": 4.02, "field_unc": -1}):
        with pytest.raises(InputError, match="unc"):
            fit_lines("HD+", table, **options)


def test_a_shared_error_with_opposite_signs_cancels():
    table = {
        "frequency": lines_of(spin_structure("H2+", 0, 0), 4.0) * 2,
        "frequency_unc": 20,
        "frequency_sys": [90, -90],
    }
    assert fit_lines("H2+", table, field=4.0, **GROUND).values["g_s"].unc_systematic < 1e-15


@pytest.mark.slow
def test_the_errors_of_many_experiments_with_shared_errors_are_as_stated():
    """Each has readings and calibrations of its own, from far below the rows' errors to far above the tolerance."""
    rng, pulls, distances, chi2, dof = random.Random(0), [], [], 0, 0
    for ion, v, N in [("HD+", 0, 0), ("H2+", 0, 0), ("H2+", 1, 1), ("HT+", 0, 0)] * 90:
        level = spin_structure(ion, v, N)
        true = level.replace(g_s=rng.gauss(level.g_s, level.g_s_unc), b1=rng.gauss(level.b1, level.b1_unc))
        true = true.replace(b2=true.b1 if level.alike else rng.gauss(level.b2, level.b2_unc))
        reading, calibration, clock = (rng.choice([0, 3e-10, 1e-8, top]) for top in (1e-6, 1e-5, 1e-9))
        scale, rate, table = 1 + rng.gauss(0, math.hypot(calibration, 3.1e-10)), 1 + rng.gauss(0, clock), []
        for _ in range(rng.randint(1, 4)):
            field = rng.gauss(4.0, 1e-5)
            lines = lines_of(true, field * scale * (1 + rng.gauss(0, reading)))
            for line in rng.choices(lines, k=rng.randint(1, 5)):
                row = {"frequency": rng.gauss(line * rate, 50), "frequency_unc": 50, "frequency_sys": clock * line}
                table.append(row | {"field": field, "field_unc": reading * field, "field_sys": calibration * field})
        try:
            fit = fit_lines(ion, table, v=v, N=N)
        except InputError:  # an error beyond three standard deviations, or a row that such errors leave two lines
            continue
        pulls.append((fit.values["g_s"].value - true.g_s) / fit.values["g_s"].unc)
        distances.append(fit.values["g_s"].distance)
        chi2, dof = chi2 + fit.chi2, dof + fit.dof
    assert len(pulls) > 340
    for sample in (pulls, distances):  # within three standard errors
        assert abs(np.mean(sample)) < 3 / math.sqrt(360)
        assert abs(np.std(sample) - 1) < 3 / math.sqrt(720)
    assert abs(chi2 / dof - 1) < 3 * math.sqrt(2 / dof)


@pytest.mark.parametrize(("ion", "v", "N"), [("HD+", 0, 0), ("HD+", 3, 2), ("H2+", 5, 3), ("D2+", 1, 2)])
def test_the_splittings_identify_a_state_in_a_field_that_is_known_to_1e_4_and_then_measure_it(ion, v, N):
    rng, level, true = random.Random(ion), spin_structure(ion, v, N), 4.02 * (1 + 1.7e-4)
    lines = [rng.gauss(line, 20) for line in rng.sample(lines_of(level, true), 4)]
    search = {"N": range(6), "v": range(12)}
    found = identify_state(ion, lines, field=4.02, field_unc=4e-4, **search)
    assert [(each.v, each.N) for each in found.candidates] == [(v, N)]
    assert found.chance < 0.01
    assert found.candidates[0].field == pytest.approx(true, rel=1e-8)
    assert not identify_state(ion, lines, field=4.02, field_unc=1e-4, **search).candidates, "that is 7 deviations"

    table, cyclotron = {"frequency": lines, "frequency_unc": 20}, 4.02 / level.field_of_cyclotron(1)
    for where in ({"field": 4.02, "field_unc": 4e-4}, {"field": 4.02}, {"cyclotron": cyclotron}):
        fit = fit_lines(ion, table, free="field", **where, **search)
        field = fit.values["field"]
        assert (fit.v, fit.N, fit.dof) == (v, N, 3)
        assert field.theory == pytest.approx(4.02, rel=1e-10)
        assert abs(field.value - true) < 2 * field.unc
        assert 3.1e-10 < field.unc / true < 5e-9
        if "field_unc" in where:
            assert (field.theory_unc, field.distance) == pytest.approx((4e-4, 1.7 * 4.02 / 4), rel=1e-3)
    g = fit_lines(ion, table, field=4.02, field_unc=4e-4, v=v, N=N).values["g_s"]
    assert abs(g.value - level.g_s) < 2 * g.unc < 2 * 2.003e-4
    with pytest.raises(InputError, match="combination of g_s, field"):
        fit_lines(ion, table, free="g_s,field", field=4.02, v=v, N=N)


def test_each_poor_reading_finds_its_own_field():
    level, fields = spin_structure("HD+", 2, 1), (3.0, 5.0)
    table = {
        "frequency": [*lines_of(level, 3.0 * (1 + 2e-4), [0, 7, 12]), *lines_of(level, 5.0 * (1 - 1e-4), [2, 9, 17])],
        "field": np.repeat(fields, 3),
        "field_unc": 1e-4 * np.repeat(fields, 3),
    }
    (only,) = identify_state("HD+", table=table, N=range(4)).candidates
    assert (only.v, only.N) == (2, 1)
    assert [only.lines[0].field, only.lines[-1].field] == pytest.approx([3.0006, 4.9995])


def test_the_chance_of_a_false_match_grows_with_the_fields_latitude():
    lines, search = lines_of(spin_structure("HD+", 0, 0), 4.02, [0, 4]), {"field": 4.02, "N": range(9)}
    exact, loose = (identify_state("HD+", lines, field_unc=unc, **search).chance for unc in (0, 4e-6))
    assert loose / exact == pytest.approx(3 * 4e-6 * 2.8e10 / 3000, rel=0.5)


def test_one_line_does_not_measure_a_field_within_whose_reach_lies_another():
    line = lines_of(spin_structure("HD+", 0, 1), 4.02)[1]
    for repeats in (1, 5):
        table = {"frequency": [line + step for step in range(repeats)], "frequency_unc": 20}
        with pytest.raises(InputError, match="row 1 fits two lines"):
            fit_lines("HD+", table, field=4.0204, field_unc=4e-4, free="field", v=0, N=1)
    assert fit_lines("HD+", table, field=4.0200001, field_unc=1e-7, free="field", v=0, N=1).values[
        "field"
    ].value == pytest.approx(4.02, abs=1e-9)


def test_two_large_errors_of_the_field_act_as_one():
    table = {"frequency": lines_of(spin_structure("HD+", 0, 0), 4.02), "frequency_unc": 20}
    rough = table | {"field": 4.0203, "field_unc": 4e-4, "field_sys": 2e-4}
    assert [(each.v, each.N) for each in identify_state("HD+", table=rough, v=range(3)).candidates] == [(0, 0)]
    assert fit_lines("HD+", rough, **GROUND).values["g_s"].unc == pytest.approx(math.hypot(4e-4, 2e-4) / 2, rel=0.01)
    for options in ({"field_unc": 4e-4}, {"free": "field"}):
        assert not any("ppm" in each for each in fit_lines("HD+", table, field=4.02, v=range(3), **options).warnings)


@pytest.mark.parametrize("repeats", [1, 6])
def test_the_lines_measure_the_mean_of_several_fields_far_better_than_its_readings(repeats):
    level, rng, pulls = spin_structure("HD+", 0, 0), np.random.default_rng(repeats), []
    fields = np.repeat(4.02 + 1e-4 * np.arange(12 // repeats), repeats)
    lines = np.array([lines_of(level, field)[row % 6] for row, field in enumerate(fields)])
    for _ in range(30):
        readings = fields + np.repeat(rng.normal(0, 3e-6, 12 // repeats), repeats)
        table = {"frequency": rng.normal(lines, 2000), "frequency_unc": 2000, "field": readings, "field_unc": 3e-6}
        found = fit_lines("HD+", table, free="field", tolerance=3e5, **GROUND).values["field"]
        pulls.append((found.value - fields.mean()) / found.unc)
    assert found.unc == pytest.approx(2000 / 28.024e9 / math.sqrt(12), rel=0.02)
    assert found.theory_unc == pytest.approx(3e-6 / math.sqrt(12 // repeats))
    assert 0.7 < np.std(pulls) < 1.3


def test_a_field_without_an_uncertainty_has_no_distance():
    table = {"frequency": lines_of(spin_structure("HD+", 0, 0), 4.0201), "frequency_unc": 20}
    assert fit_lines("HD+", table, field=4.02, free="field", **GROUND).values["field"].distance is None
