"""Uncertainties by their source: each entry against moving that input by hand, and what results share."""

import json
import math
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from published import DATA
from support import run

from hmimpi import InputError, covariance, fit_lines, spin_structure, transition
from hmimpi.catalogue.sources import catalogue_of
from hmimpi.trap.fitting import fit
from hmimpi.trap.matching import Criteria
from hmimpi.trap.table import read_table

TABLES = DATA / "tables"
LEVELS = [(0, 0), (0, 1), (1, 0)]


def lines_at(level, field, count=4):
    return np.array(
        [line.frequency_hz for line in level.lines(field) if line.strength > 0.9][:: 1 + 2 * level.N][:count]
    )


def ground_table():
    frequencies = np.concatenate([lines_at(spin_structure("HD+", 0, 0), field, 3) for field in (4.0, 4.02)])
    columns = {"frequency": frequencies, "frequency_unc": 20.0 + 5 * np.arange(6), "field": np.repeat([4.0, 4.02], 3)}
    shared = {"frequency_sys_clock": 1e-10 * frequencies, "frequency_sys2": [30, -10, 5] * 2, "field_sys": 3e-9}
    return columns | shared | {"field_unc": 2e-9}


@pytest.mark.parametrize("free", ["g_s", "g_s,b1", "field"])
def test_each_entry_is_the_change_when_that_column_is_moved_by_hand(free):
    table = ground_table()

    def values(**moved):
        changed = table | {name: table[name] + np.asarray(step) for name, step in moved.items()}
        return fit_lines("HD+", changed, v=0, N=0, free=free).values

    found = values()
    steps = {name: [{name.partition("_")[0]: table[name]}] for name in table if "_sys" in name}
    steps["frequency (statistical)"] = [{"frequency": row} for row in np.diag(table["frequency_unc"])]
    steps["field reading"] = [{"field": 2e-9 * (table["field"] == field)} for field in (4.0, 4.02)]
    for source, moves in steps.items():
        changed = [values(**move) for move in moves]
        for name, value in found.items():
            changes = [each[name].value - value.value for each in changed]
            expected = changes[0] if len(changes) == 1 else math.hypot(*changes)
            assert value.budget.get(source, 0) == pytest.approx(expected, abs=1e-4 * value.unc), (source, name)
    for value in found.values():
        assert math.hypot(*value.budget.values()) == pytest.approx(value.unc, rel=1e-12)
        assert list(value.budget.values()) == sorted(value.budget.values(), key=abs, reverse=True)


def test_each_entry_of_the_theory_is_the_change_when_its_coefficients_are_moved_by_hand():
    level, measured = spin_structure("HD+", 0, 0), read_table(ground_table(), None, False, True)

    def g_of(structure):
        return fit(structure, measured, Criteria(2000, 0.01, True), ["g_s"], None).values["g_s"]

    g, rest = g_of(level), math.sqrt(level.b2_unc**2 - (3.9e-7 * level.b2) ** 2)
    for source, moved in {
        "Fermi contact theory": level.replace(b1=level.b1 * (1 + 3.9e-7), b2=level.b2 * (1 + 3.9e-7)),
        "b2 of the level": level.replace(b2=level.b2 + rest),
        "Bohr magneton": level.replace(mu_B=level.mu_B * (1 + level.field_unc)),
    }.items():
        assert g.budget[source] == pytest.approx(g_of(moved).value - g.value, rel=1e-3, abs=1e-15), source


def test_the_radius_entry_of_a_transition_is_the_change_of_its_size_term():
    catalogue, line = catalogue_of("H2+", None), transition("H2+", (0, 0), (1, 0))
    sizes = [catalogue.find(v, 0).de_size * float(catalogue.described.constants.hartree) for v in (0, 1)]
    assert line.budget["proton radius"] == pytest.approx((sizes[1] - sizes[0]) * 2 * 0.0019 / 0.8414, rel=1e-9)
    assert line.budget["proton mass"] / line.frequency_hz == pytest.approx(
        -0.5 * 1.1e-7 / 1836.15, rel=0.1
    )  # if harmonic
    assert line.budget["Rydberg constant"] == pytest.approx(1.9e-12 * line.frequency_hz)


def test_two_transitions_in_a_row_are_as_uncertain_as_the_direct_one():
    a, b, direct = (transition("HD+", *ends) for ends in (((0, 0), (4, 1)), ((4, 1), (9, 2)), ((0, 0), (9, 2))))
    variance = a.frequency_unc_hz**2 + b.frequency_unc_hz**2 + 2 * covariance(a, pickle.loads(pickle.dumps(b)))
    assert variance == pytest.approx(direct.frequency_unc_hz**2, rel=1e-12)
    assert covariance(a, a) == pytest.approx(a.frequency_unc_hz**2, rel=1e-12)


def test_other_pairs_have_no_covariance():
    first, second = (fit_lines("HD+", TABLES / "clean.csv", v=0, N=0).values["g_s"] for _ in range(2))
    line = transition("HD+", (0, 0), (1, 1))
    for pair in ((first, second), (first, line), (line, transition("HT+", (0, 0), (1, 1)))):
        with pytest.raises(InputError, match="nothing says what"):
            covariance(*pair)
    with pytest.raises(InputError, match="with budgets"):
        covariance(line, replace(line, budget=None))


def test_a_pickled_level_of_an_earlier_release_shares_its_sources_with_a_new_one():
    old = pickle.loads((DATA / "release_1_2/classes.pickle").read_bytes())["SpinStructure"]
    same, other = (spin_structure(old.ion, v, old.N) for v in (old.v, old.v + 1))
    for name in ("Bethe logarithm", "proton mass", "deuteron mass", "proton radius", "Rydberg constant"):
        assert old.energy.shifts[name, None] == pytest.approx(same.energy.shifts[name, None], rel=1e-5), name
    assert old.components(other, 1e-4)[0].absolute_unc_hz < old.energy.shifts.total / 20


@pytest.mark.parametrize("count", [40, pytest.param(400, marks=pytest.mark.slow)])
def test_differences_between_levels_have_pulls_of_spread_one(count):
    rng, levels, pulls = np.random.default_rng(count), [spin_structure("HD+", *each) for each in LEVELS], []
    for _ in range(count):
        calibration, clock, contact = rng.normal(0, (1e-8, 3e-9, 3.9e-7))
        readings, rows = dict(zip((4.0, 4.02), rng.normal(0, 2e-9, 2), strict=True)), []
        for level, fields in zip(levels, ([4.0], [4.0, 4.02], [4.02]), strict=True):
            true = {name: getattr(level, name) for name in ("b1", "b2", "ce", "d1", "d2", "c1", "c2", "q2", "g_t")}
            for name, value in true.items():
                shared = 3.9e-7 * value * name.startswith("b")
                true[name] += shared * contact / 3.9e-7 + rng.normal(
                    0, math.sqrt(getattr(level, f"{name}_unc") ** 2 - shared**2)
                )
            for field in fields:
                for line in lines_at(level.replace(**true), field * (1 + calibration) + readings[field]):
                    errors = {
                        "frequency_unc": 50,
                        "frequency_sys_clock / ppb": 3,
                        "field_unc": 2e-9,
                        "field_sys / ppb": 10,
                    }
                    rows.append(
                        {"v": level.v, "N": level.N, "frequency": rng.normal(line * (1 + clock), 50), "field": field}
                        | errors
                    )
        first, *others = (each.values["g_s"] for each in fit_lines("HD+", rows, v=[0, 1], N=[0, 1], tolerance=1e4))
        for g in others:
            unc = math.sqrt(g.unc**2 + first.unc**2 - 2 * covariance(g, first))
            assert unc < g.unc / 4
            pulls.append((g.value - first.value - (g.theory - first.theory)) / unc)
    spreads = np.sqrt(np.mean(np.reshape(pulls, (count, 2)) ** 2, axis=0))
    assert spreads == pytest.approx([1, 1], abs=3 / math.sqrt(2 * count))


def test_fit_prints_budgets_and_differences_and_no_false_warning():
    result = run("fit", "HD+", TABLES / "levels.csv", "--budget")
    assert not result.stderr
    assert result.stdout.count("budget of g_s") == 3
    assert "g_s less that of v = 0, N = 0" in result.stdout
    records = json.loads(run("fit", "HD+", TABLES / "levels.csv", "--json").stdout)
    assert next(iter(records[1]["values"]["g_s"]["budget"].items())) == (
        "field reading",
        pytest.approx(-2e-8, rel=0.01),
    )
    assert records[1]["g_s_difference_unc"] < 1e-9


def test_a_fit_prints_as_the_command_does():
    assert f"{fit_lines('HD+', TABLES / 'clean.csv')}\n" == run("fit", "HD+", TABLES / "clean.csv").stdout


def test_lines_prints_the_budget_of_a_transition():
    printed = run("lines", "HD+", "-v", 0, "-N", 0, "--to", 1, 1, "--budget").stdout
    assert printed.index("model of order alpha^5") < printed.index("proton radius") < printed.index("total")


def test_every_systematic_error_counts_and_may_be_relative():
    def g(name):
        return fit_lines("HD+", TABLES / name, v=0, N=0).values["g_s"]

    two = g("two_systematics.csv").budget
    assert two["frequency_sys2"] / two["frequency_sys"] == pytest.approx(4 / 3)
    assert g("relative.csv").budget["cyclotron_sys"] == pytest.approx(-2.0023 * 0.5e-9, rel=1e-3)
    assert "give it in ppm" in fit_lines("HD+", TABLES / "relative_bare.csv", v=0, N=0).warnings[0]


@pytest.mark.parametrize(
    ("heading", "source", "hertz"),
    [
        ("frequency_sys_ppb", "frequency_sys", 113),
        ("frequency_sys_stray_field", "frequency_sys_stray_field", 1),
        ("Frequency syst clock (kHz)", "frequency_sys_clock", 1000),
        ("frequency_sys3_khz", "frequency_sys3", 1000),
    ],
)
def test_the_headings_of_systematic_errors(heading, source, hertz):
    table = {"frequency": [113e9], "frequency_unc": 20, heading: 1, "frequency_sys_note": "maser"}
    (error,) = read_table(table, 4.02, False, True).shared
    assert (error.name, error.values[0]) == (source, pytest.approx(hertz))


def test_a_level_with_one_line_gets_no_advice_to_measure_another():
    table = {"frequency": lines_at(spin_structure("H2+", 0, 0), 4.02), "frequency_unc": 20}
    warnings = [
        *fit_lines("H2+", table, field=4.02).warnings,
        *fit_lines("H2+", table, field=4.02, v=0, N=0, free="field").warnings,
    ]
    assert warnings
    assert not any("another line" in each or "second line" in each for each in warnings)


@pytest.mark.parametrize(
    "heading", ["frequency_sys_GHz_clock", "field_sys_rel_trap", "field_sys_ppb_probe", "field_sys_pct"]
)
def test_a_unit_within_a_sources_name_is_not_ignored_in_silence(heading):
    measured = read_table({"frequency": [113e9], "frequency_unc": 20, "field": 4, heading: 1e-6}, None, False, True)
    assert not measured.shared
    assert any(heading in warning and "passed over" in warning for warning in measured.warnings)


def test_joined_files_may_have_a_column_of_notes_in_different_places(tmp_path):
    first = "frequency,frequency_unc,field,frequency_sys_note\n113122790210,20,4,maser\n"
    second = "frequency_sys_note,frequency,frequency_unc,field\nmaser,112055019153,20,4.1\n"
    (tmp_path / "a.csv").write_text(first + second)
    assert read_table(tmp_path / "a.csv", None, False, True).settings.tolist() == [4, 4.1]


def test_results_with_uncertainties_by_source_still_become_json():
    for result in (
        spin_structure("HD+", 0, 1),
        transition("HD+", (0, 0), (1, 1)),
        fit_lines("HD+", TABLES / "clean.csv"),
    ):
        assert json.loads(json.dumps(asdict(result))).keys() == asdict(result).keys()
