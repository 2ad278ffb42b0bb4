"""Values, errors and rankings of `fit` and `identify`, against plain dense least squares and plain likelihoods."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from hmimpi import InputError, fit_lines, identify_state, spin_structure
from hmimpi.trap.matching import Criteria, LevelLines
from hmimpi.trap.measurements import Measurements
from hmimpi.trap.search import search

GROUND = {"v": 0, "N": 0}
# Five rows of para-H2+, whose one line is proportional to g and to the field: their errors and offsets in Hz.
ERRORS, OFFSETS = np.array([20, 50, 30, 80, 40.0]), np.array([35, -60, 10, 150, -45.0])


def close(value, rel=1e-3):
    return pytest.approx(value, rel=rel, abs=0)


def lines_of(level, field=4.0):
    return np.array([line.frequency_hz for line in level.lines(field)])


def para_table(readings, reading_hz):
    """The rows, each in the field of its reading, and the hertz per tesla."""
    level, fields = spin_structure("H2+", 0, 0), 4 + 1e-4 * np.array(readings)
    lines = np.array([lines_of(level, field)[0] for field in fields])
    slope = lines[0] / fields[0]
    table = {"frequency": lines + OFFSETS, "frequency_unc": ERRORS, "field": fields}
    return table | {"field_unc": np.array(reading_hz)[readings] / slope}, slope


def test_shared_errors_of_the_rows_own_size_give_the_dense_solution():
    readings, reading_hz, clock = [0, 0, 1, 1, 1], [30, 60.0], np.array([25, 25, -10, 40, 0.0])
    table, slope = para_table(readings, reading_hz)
    fit = fit_lines("H2+", table | {"frequency_sys": clock}, **GROUND)
    shared = np.column_stack([np.eye(2)[readings] * reading_hz, clock])
    inverse = np.linalg.inv(np.diag(ERRORS**2) + shared @ shared.T)
    mean, g = inverse.sum(axis=0) @ OFFSETS / inverse.sum(), fit.values["g_s"]
    hertz = 4 * slope / g.theory
    assert (g.value - g.theory) * hertz == close(mean, 3e-3)
    assert math.hypot(g.unc_statistical, g.unc_systematic) * hertz == close(inverse.sum() ** -0.5)
    assert fit.chi2 == close((OFFSETS - mean) @ inverse @ (OFFSETS - mean))
    assert [line.residual_hz for line in fit.lines] == pytest.approx(ERRORS**2 * (inverse @ (OFFSETS - mean)), abs=0.05)


@pytest.mark.parametrize("readings", [[0, 1, 2, 3, 4], [0, 0, 1, 1, 1], [0, 1, 1, 2, 3]])
def test_the_mean_field_is_that_of_the_dense_solution(readings):
    """The unknowns are each reading's true field, and one offset of all readings, here in Hz."""
    count = max(readings) + 1
    reading_hz, of_rows = np.array([30, 60, 15, 45, 90.0])[:count], np.eye(count)[readings]
    table, slope = para_table(readings, reading_hz)
    by_lines = np.column_stack([of_rows, np.zeros(5)]) / ERRORS[:, None]
    by_readings = np.column_stack([np.eye(count), np.ones(count)]) / reading_hz[:, None]
    gain = of_rows.mean(axis=0) @ np.linalg.pinv(np.vstack([by_lines, by_readings]))[:count]
    field = fit_lines("H2+", table, free="field", **GROUND).values["field"]
    assert (field.value - field.theory) * slope == pytest.approx(gain[:5] @ (OFFSETS / ERRORS), abs=0.02)
    assert math.hypot(field.unc_statistical, field.unc_systematic) * slope == close(np.linalg.norm(gain))


def test_what_the_theory_has_to_give_counts_in_chi_squared():
    """All six lines are 100 Hz high. Only g and mu_B/h can follow that."""
    level = spin_structure("HD+", 0, 0)
    fit = fit_lines("HD+", {"frequency": lines_of(level) + 100, "frequency_unc": 20}, field=4, free="b1,b2", **GROUND)
    residuals = np.array([line.residual_hz for line in fit.lines])
    assert fit.chi2 == close(np.sum(100 * residuals / 20**2)), "as for any generalised least squares"
    assert fit.chi2 == close(100**2 / (20**2 / 6 + (3.1e-10 * 112.1e9) ** 2), 0.1), "mu_B/h is the most of it"


def test_two_poor_readings_count_in_chi_squared_by_how_far_they_are_off():
    """That takes several steps, as the lines are not linear in the field."""
    level, fields = spin_structure("HD+", 0, 0), np.repeat([0.3, 0.5], 6)
    lines = [*lines_of(level, 0.3 * (1 + 2e-4)), *lines_of(level, 0.5 * (1 - 1e-4))]
    table = {"frequency": lines, "frequency_unc": 0.01, "field": fields, "field_unc": 1e-4 * fields}
    fit = fit_lines("HD+", table, free="b1", tolerance=1e5, **GROUND)
    assert fit.chi2 == close(2**2 + 1**2)
    assert fit.values["b1"].value == pytest.approx(level.b1, abs=0.01)


def test_a_row_midway_between_two_lines_measures_no_field():
    low, high = lines_of(spin_structure("HD+", 0, 0))[:2]
    table = {"frequency": (low + high) / 2, "frequency_unc": 20, "field": 4, "field_sys": 2e-3}
    with pytest.raises(InputError, match=r"row 1 fits two lines, about 14\d{4} kHz apart"):
        fit_lines("HD+", table, free="field", **GROUND)


def test_a_calibration_of_very_different_fields_is_the_free_fields_uncertainty():
    level, fields = spin_structure("H2+", 0, 0), np.array([3.0, 5.0])
    lines = [lines_of(level, field * (1 + 2e-3))[0] for field in fields]
    table = {"frequency": lines, "frequency_unc": 20, "field": fields, "field_sys": 1e-3 * fields}
    fit = fit_lines("H2+", table, free="field", **GROUND)
    assert fit.values["field"].distance == close(2)
    assert fit.values["field"].unc < 1e-8


@pytest.mark.parametrize("measured", ["frequency", "ratio"])
def test_a_clock_that_is_far_off_hides_no_state(measured):
    level = spin_structure("HD+", 1, 1)
    cyclotron = 4 / level.field_of_cyclotron(1)
    values = lines_of(level)[[0, 5, 9, 14]] * (1 + 2e-6) / (cyclotron if measured == "ratio" else 1)
    table = {measured: values, f"{measured}_unc": 2e-10 * values, "cyclotron": cyclotron}
    for share, count in ((1e-6, 1), (5e-7, 0)):
        found = identify_state("HD+", table=table | {f"{measured}_sys": share * values}, v=range(3), N=1)
        assert [each.v for each in found.candidates] == [1] * count


def test_the_most_precise_row_finds_a_poorly_known_field():
    lines = lines_of(spin_structure("HD+", 0, 0), 4.0001)[[0, 2, 4]] + [0, 4e4, 5e4]
    table = {"frequency": lines, "frequency_unc": [20, 3e4, 3e4], "field": 4.0, "field_unc": 1e-4}
    assert identify_state("HD+", table=table, **GROUND).candidates[0].field == pytest.approx(4.0001, abs=1e-8)


def test_a_window_is_the_tolerance_and_three_standard_uncertainties():
    (line,) = spin_structure("H2+", 0, 0).lines(4.0)
    window = 500 + 3 * math.hypot(40, 30, line.frequency_unc_hz)
    table = {"frequency": line.frequency_hz + window * np.array([0.99, -1.01]), "frequency_unc": 40, "field": 4.0}
    found = identify_state("H2+", table=table | {"frequency_sys": 30}, tolerance=500, **GROUND).nearest.lines
    assert [(each.explained, each.measured_unc_hz) for each in found] == [(True, close(50)), (False, close(50))]


def test_candidates_are_ranked_by_their_likelihood():
    """A vague prediction must not win by its vagueness, nor a sharp one that is far off."""
    level, rng = spin_structure("H2+", 0, 0), np.random.default_rng(0)
    widths = 10 ** rng.uniform(-9, -7.5, 25)
    levels = [replace(level, v=v, g_s=level.g_s + rng.uniform(-2.5, 2.5) * w, g_s_unc=w) for v, w in enumerate(widths)]
    measured = Measurements.in_one_field(lines_of(level), 4.0, 0, by_cyclotron=False)
    found = search([LevelLines(each, measured, Criteria(300, 0.01, True)) for each in levels], measured).candidates
    lines = [candidate.lines[0] for candidate in found]
    likelihoods = [norm.pdf(each.deviation_hz, scale=math.hypot(100, each.frequency_unc_hz)) for each in lines]
    assert len(found) == 25
    assert likelihoods == sorted(likelihoods, reverse=True)
    assert lines[0].row == 1


def test_the_chances_of_separate_searches_add_up_as_those_of_independent_events():
    def chance(N):
        return identify_state("HD+", [113.1227864e9], field=4.02, v=range(9), N=N, tolerance=2e5).chance

    assert 1 - chance([1, 2, 3]) == close((1 - chance([1, 2])) * (1 - chance(3)), 1e-9)
    assert 0.2 < chance([1, 2, 3]) < 1


def test_one_candidate_by_luck_gets_a_warning_and_two_get_a_line_that_tells_them_apart():
    one, two = (identify_state("HD+", [113.1227864e9], field=4.02, N=N) for N in (range(5), [0, 9]))
    assert len(one.candidates) == 1
    assert f"{one.chance:.0%}" in one.warnings[0]
    assert not one.next_line
    assert len(two.candidates) == 2
    assert two.next_line
    assert not two.warnings


def test_a_line_in_another_field_lowers_the_chance_as_much_again():
    level = spin_structure("HD+", 0, 0)
    first, second = lines_of(level)[0], lines_of(level, 4.1)[3]
    tables = {"frequency": first, "field": 4.0}, {"frequency": [first, second], "field": [4.0, 4.1]}
    one, both = (identify_state("HD+", table=table, **GROUND).chance for table in tables)
    assert both == close(one**2, 0.01)


def test_a_lifetime_is_relatively_as_certain_as_the_rate():
    level = spin_structure("HD+", 3, 2)
    (found,) = identify_state("HD+", lines_of(level)[:2], field=4, v=3, N=2).candidates
    assert found.lifetime_unc_s / found.lifetime_s == close(level.decay_rate_unc / level.decay_rate)


def test_the_other_rows_give_a_row_its_line_even_if_it_lies_on_the_next():
    """g is raised by the gap between two close lines. The row that is far off has an error to match."""
    lines = lines_of(spin_structure("HD+", 0, 5))
    low = int(np.argmin(np.diff(lines)))
    gap = lines[low + 1] - lines[low]
    rows = np.array([lines[low], lines[0], *np.delete(lines, [low, low + 1])]) * (1 + gap / lines[low])
    rows[1] -= gap

    def fit(error):
        table = {"frequency": rows, "frequency_unc": [error, gap, *[20] * (rows.size - 2)]}
        return fit_lines("HD+", table, field=4.0, v=0, N=5, tolerance=1.2 * gap)

    assert fit(gap / 6).lines[0].frequency_hz == pytest.approx(lines[low], abs=1)
    with pytest.raises(InputError, match=f"at {lines[low] / 1e3:.3f} and {lines[low + 1] / 1e3:.3f} kHz"):
        fit(gap / 4)


def test_the_combination_that_is_named_moves_no_row():
    level = spin_structure("HD+", 0, 0)
    with pytest.raises(InputError) as error:
        fit_lines("HD+", {"frequency": lines_of(level)[:1], "frequency_unc": 20}, field=4, free="g_s,b1", **GROUND)
    g_s, b1 = map(float, re.search(r"g_s by (\S+) and b1 by (\S+)", str(error.value)).groups())
    alone, both = (lines_of(level.replace(g_s=level.g_s + g_s, b1=level.b1 + each))[0] for each in (0, b1))
    assert abs(both - lines_of(level)[0]) < 0.01 * (alone - lines_of(level)[0])
    assert alone - both > 20


def test_the_row_that_is_named_is_the_farthest_in_its_own_errors():
    lines = lines_of(spin_structure("H2+", 0, 0))[0] + np.array([0, 0.3, -0.4, 30, 600])
    fit = fit_lines("H2+", {"frequency": lines, "frequency_unc": [1, 1, 1, 5, 300]}, field=4, **GROUND)
    assert "Row 4 is the farthest off" in fit.warnings[-1]


@pytest.mark.parametrize(("number", "unit"), [(112_080, "MHz"), (112_080_000, "kHz")])
def test_a_bare_number_is_asked_about_in_the_unit_that_fits(number, unit):
    assert f"{number} {unit} meant?" in identify_state("HD+", [number], field=4.02, N=0, v=0).remarks[0]


def test_a_field_without_an_uncertainty_is_doubted_where_that_decides():
    table = {"frequency": lines_of(spin_structure("HD+", 0, 0), 4 + 6e-8)[:1], "frequency_unc": 20}
    for options, words in (({}, "taken as exact"), ({"free": "field"}, "right within 0.1%")):
        assert words in fit_lines("HD+", table, field=4, **options, **GROUND).warnings[0]
        assert not fit_lines("HD+", table, field=4, field_unc=1e-9, **options, **GROUND).warnings


def test_columns_that_name_no_existing_level_are_blamed():
    with pytest.raises(InputError, match="N = 100: .* columns v and N name that level"):
        fit_lines("HD+", {"v": 1, "N": 100, "frequency": 112055015560, "frequency_unc": 20}, field=4.02)
