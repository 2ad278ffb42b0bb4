"""From a table of lines to g: the values come back, and the errors are honest."""

import json
import math
import random
import re

import numpy as np
import pandas
import pytest
from matplotlib.image import imread
from published import DATA
from support import run

from hmimpi import InputError, as_rows, fit_lines, g_factor, spin_structure
from hmimpi.theory.spin.coefficients import THEORY_UNCERTAINTIES

GROUND, CYCLOTRON = {"v": 0, "N": 0}, 20431600.0


def table_of(level, picks=range(6), error=20.0, cyclotron=CYCLOTRON, drift=1e-7):
    """Noise-free lines, each at its own cyclotron frequency."""
    settings = [cyclotron * (1 + drift * i) for i in range(len(picks))]
    lines = [
        level.lines(level.field_of_cyclotron(f))[pick].frequency_hz for f, pick in zip(settings, picks, strict=True)
    ]
    return {"frequency": lines, "frequency_unc": [error] * len(lines), "cyclotron": settings}


def moved(level, **changes):
    return level.replace(**{name: getattr(level, name) + change for name, change in changes.items()})


@pytest.mark.parametrize("drift", [0, 1e-7, 0.1])
def test_noise_free_lines_give_back_the_changes_in_any_order(drift):
    level, changes = spin_structure("HD+", 0, 0), {"g_s": 2e-9, "b1": 300.0, "b2": -150.0}
    fit = fit_lines(
        "HD+", table_of(moved(level, **changes), [3, 0, 5, 1, 4, 2], drift=drift), free=list(changes), N=[0, 9]
    )
    assert (fit.v, fit.N, fit.dof) == (0, 0, 3)
    assert fit.chi2 < 1e-6
    assert "far too small" in fit.warnings[-1]
    for name, change in changes.items():
        value = fit.values[name]
        assert value.theory == getattr(level, name)
        assert value.value - value.theory == pytest.approx(change, rel=1e-5)
        assert value.unc == pytest.approx(math.hypot(value.unc_statistical, value.unc_theory))
    assert [line.lower["m_2"] for line in fit.lines] == [-1, -1, 1, 0, 0, 1]


@pytest.mark.parametrize("raised", [0, 30])
def test_six_lines_with_20_hz_each_give_10_hz_in_e5(raised):
    table = table_of(spin_structure("HD+", 0, 0))
    fit = fit_lines("HD+", table | {"frequency": np.add(table["frequency"], raised)}, free="g_s,b1,b2", **GROUND)
    assert round(fit.values["b2"].unc, 1) == round(fit.values["b2"].unc_statistical, 1) == 10.0
    assert fit.values["g_s"].unc_statistical == pytest.approx(20 / math.sqrt(6) / 112.66e9 * 2.0023, rel=1e-3, abs=0)
    assert np.abs(np.array(fit.correlation) - np.eye(3)).max() < 0.02


@pytest.mark.parametrize(
    ("ion", "N", "tesla", "measured", "where", "free"),
    [
        ("HD+", 0, 4, "frequency", "cyclotron", "g_s"),
        ("HD+", 0, 4, "frequency", "field", "b1"),  # which shares an unknown with b2
        ("HD+", 0, 49, "frequency", "field", "g_s"),  # where the resonance with N = 2 counts
        ("HD+", 1, 40, "frequency", "cyclotron", "g_s"),  # and here the polarisability
        ("HD+", 1, 40, "ratio", "cyclotron", "g_t"),
        ("H2+", 1, 4, "frequency", "cyclotron", "b2"),
        ("D2+", 2, 4, "frequency", "field", "ce"),
    ],
)
def test_one_line_is_as_far_from_the_theory_as_the_value_that_is_fitted_to_it(ion, N, tesla, measured, where, free):
    """`lines` states each line's uncertainty. The fit must come to the same by its own way."""
    level = spin_structure(ion, 0, N)
    setting = tesla / level.field_of_cyclotron(1) if where == "cyclotron" else tesla
    line = level.lines(level.field_of_cyclotron(setting) if where == "cyclotron" else tesla, min_strength=0.5)[0]
    unit = setting if measured == "ratio" else 1
    table = {measured: (line.frequency_hz + 300) / unit, f"{measured}_unc": 20 / unit, where: setting}
    fit = fit_lines(ion, table, free=free, v=0, N=N)
    value = fit.values[free]
    assert abs(value.distance) == pytest.approx(300 / math.hypot(20, line.frequency_unc_hz), rel=1e-3)
    assert value.distance * (value.value - value.theory) > 0
    assert (fit.dof, fit.probability) == (0, None)
    assert value.unc_statistical == pytest.approx(abs(value.value - value.theory) * 20 / 300, rel=1e-3, abs=0)
    if (ion, free, tesla) == ("HD+", "g_s", 4):
        assert value.unc_theory / value.unc_statistical == pytest.approx(line.frequency_unc_hz / 20, rel=1e-3)


def test_the_correlation_is_that_of_the_values_when_each_row_moves_by_its_error():
    table, free = table_of(spin_structure("HD+", 0, 0), [0, 1, 2, 2, 5], error=2000.0), ["g_s", "b1", "b2"]
    fit, changes = fit_lines("HD+", table, free=free, **GROUND), []
    for step in 2000 * np.eye(5):
        other = fit_lines("HD+", table | {"frequency": table["frequency"] + step}, free=free, **GROUND)
        changes.append([(other.values[name].value - fit.values[name].value) / fit.values[name].unc for name in free])
    assert np.transpose(changes) @ np.array(changes) == pytest.approx(np.array(fit.correlation), abs=1e-3)
    assert abs(fit.correlation[0][1]) > 0.3


@pytest.mark.parametrize(("rows", "probability"), [(2, math.erfc(1)), (3, math.exp(-1))])
def test_the_probability_is_that_of_the_degrees_of_freedom(rows, probability):
    """Two readings of one line lie a standard deviation to either side, so chi-squared is 2."""
    table = table_of(spin_structure("HD+", 0, 0), [0] * rows)
    fit = fit_lines("HD+", table | {"frequency": np.add(table["frequency"], [20, -20, 0][:rows])}, **GROUND)
    assert (fit.chi2, fit.dof, fit.probability) == pytest.approx((2, rows - 1, probability), rel=1e-4)


@pytest.mark.slow
def test_the_errors_of_many_experiments_are_as_stated():
    """Each has its own true coefficients and constants, drawn from their uncertainties, and from 1 to 8 lines."""
    rng, pulls, distances, chi2, dof = random.Random(0), [], [], 0, 0
    cases = [("HD+", 0, 0), ("HD+", 3, 2), ("H2+", 1, 1), ("D2+", 2, 1), ("HT+", 0, 1), ("T2+", 4, 2)]
    for ion, v, N in cases * 80:
        level = spin_structure(ion, v, N)
        changes = {name: rng.gauss(0, getattr(level, f"{name}_unc")) for name in ("g_s", "g_t")}
        for names, relative in THEORY_UNCERTAINTIES.items():
            shared, own = rng.gauss(0, relative), {}
            for name in names:
                value, twin = getattr(level, name), name.replace("2", "1") if level.alike else name
                rest = math.sqrt(max(getattr(level, f"{name}_unc") ** 2 - (relative * value) ** 2, 0))
                changes[name] = shared * value + rest * own.setdefault(twin, rng.gauss(0, 1))
        true, by_cyclotron = moved(level, **changes), rng.random() < 0.5
        scale, table = 1 + rng.gauss(0, 6e-11 if by_cyclotron else 3.1e-10), []
        for _ in range(rng.randint(1, 8)):
            setting = (2e7 if by_cyclotron else 4.0) * (1 + rng.gauss(0, 1e-7))
            actual = setting * (1 + rng.gauss(0, 2e-10))
            lines = true.lines(scale * (level.field_of_cyclotron(actual) if by_cyclotron else actual), min_strength=0.5)
            where = "cyclotron" if by_cyclotron else "field"
            frequency = rng.gauss(rng.choice(lines).frequency_hz, 50)
            table.append({"frequency": frequency, "frequency_unc": 50, where: setting, f"{where}_unc": 2e-10 * setting})
        fit = fit_lines(ion, table, v=v, N=N)
        pulls.append((fit.values["g_s"].value - true.g_s) / fit.values["g_s"].unc)
        distances.append(fit.values["g_s"].distance)
        chi2, dof = chi2 + fit.chi2, dof + fit.dof
    for sample in (pulls, distances):  # within three standard errors
        assert abs(np.mean(sample)) < 3 / math.sqrt(480)
        assert abs(np.std(sample) - 1) < 3 / math.sqrt(960)
    assert abs(chi2 / dof - 1) < 3 * math.sqrt(2 / dof)


def test_mu_b_cancels_with_a_cyclotron_frequency_or_a_ratio():
    level = spin_structure("H2+", 0, 0)
    field = level.field_of_cyclotron(3e7)
    line, fits = level.lines(field)[0].frequency_hz, {}
    for measured, value in (("frequency", line), ("ratio", line / 3e7)):
        for where, setting in (("field", float(field)), ("cyclotron", 3e7)):
            table = {
                measured: [value],
                f"{measured}_unc": [1e-11 * value],
                where: setting,
                f"{where}_unc": 1e-9 * setting,
            }
            fits[measured, where] = fit_lines("H2+", table, **GROUND).values["g_s"]
    for (measured, where), value in fits.items():
        assert abs(value.value - level.g_s) < 1e-14
        constant = 3.1e-10 if (measured, where) == ("frequency", "field") else 1.1e-7 / 1836.15
        assert value.unc_theory / level.g_s == pytest.approx(constant, rel=1e-3, abs=0)
        assert value.unc_statistical / level.g_s == pytest.approx(
            1e-11 if measured == "ratio" else 1e-9, rel=1e-3, abs=0
        )


def test_radio_frequency_lines_in_a_weak_field_give_the_spin_rotation():
    level = spin_structure("H2+", 0, 1)
    lines = moved(level, ce=900, b1=500, b2=500).lines(1e-4, "all", 0.1)[::5]
    table = {"frequency": [line.frequency_hz for line in lines], "frequency_unc": 0.1}
    fit = fit_lines("H2+", table, field=1e-4, kind="all", free="ce,b1", v=0, N=1)
    assert [each.value - each.theory for each in fit.values.values()] == pytest.approx([900, 500], abs=1e-3)


@pytest.mark.parametrize(
    ("ion", "picks", "free", "words"),
    [
        ("HD+", [0, 1, 2], "g_s,b1", r"combination of g_s, b1: changing g_s by \S+ and b1 by \S+ together"),
        ("HD+", [0], "g_s,b2", "combination of g_s, b2"),
        ("HD+", range(6), "ce", "cannot determine ce: the level .0, 0. has no such term"),
        ("HD+", range(6), "chi_s", "cannot determine chi_s"),
        ("H2+", [0], "b1", "cannot determine b1"),
        ("HD+", range(6), "E4", "E4 is b1"),
    ],
)
def test_what_the_rows_cannot_determine_is_refused(ion, picks, free, words):
    with pytest.raises(InputError, match=words):
        fit_lines(ion, table_of(spin_structure(ion, 0, 0), picks), free=free, **GROUND)


def test_a_row_that_fits_no_line_is_named():
    table = table_of(spin_structure("HD+", 0, 0))
    table["frequency"][3] += 5e4
    with pytest.raises(InputError, match=r"v = 0, N = 0, which explains the most, fits row 4 \(\+50.0 kHz away\)"):
        fit_lines("HD+", table, N=[0, 1])


def test_a_row_that_fits_two_lines_is_named_unless_the_others_decide():
    lines = spin_structure("HD+", 0, 5).lines(4.0)
    first = int(np.argmin(np.diff([line.frequency_hz for line in lines])))
    low, high = lines[first].frequency_hz, lines[first + 1].frequency_hz
    clear = [lines[0].frequency_hz, lines[-1].frequency_hz]
    options = {"field": 4.0, "v": 0, "N": 5, "tolerance": 1.2 * (high - low)}
    fit = fit_lines("HD+", {"frequency": [*clear, high], "frequency_unc": 20}, **options)
    assert fit.lines[2].lower == lines[first + 1].lower
    assert fit.lines[2].others == 1
    for frequencies in ([*clear, (low + high) / 2], [high]):
        with pytest.raises(InputError, match=f"row {len(frequencies)} fits two lines"):
            fit_lines("HD+", {"frequency": frequencies, "frequency_unc": 20}, **options)


def test_a_table_that_several_levels_explain_is_refused():
    with pytest.raises(InputError, match=r"several levels .* \(0, 0\), \(6, 9\)"):
        fit_lines("HD+", {"frequency": ["113.1227864 GHz"], "frequency_unc": "20 Hz"}, field=4.02, N=[0, 9])


def test_a_bad_chi_squared_gets_a_warning_in_every_form(tmp_path):
    table = table_of(spin_structure("HD+", 0, 0))
    table["frequency"][1] += 200
    pandas.DataFrame(table).to_csv(tmp_path / "a.csv")
    for form in ([], ["--json"], ["--csv"]):
        result = run("fit", "HD+", tmp_path / "a.csv", "-v", 0, "-N", 0, *form)
        assert "improbable" in result.stdout + result.stderr
        assert "Row 3 is the farthest off" in " ".join((result.stdout + result.stderr).split())


def test_the_command_finds_the_level_and_the_raised_g_in_a_drifting_field(tmp_path):
    answer = json.loads(run("fit", "HD+", "--json", DATA / "drifting.csv", "--plot", tmp_path / "a.png").stdout)
    value, state = answer["values"]["g_s"], g_factor("HD+", 3, 2)
    assert (answer["v"], answer["N"], answer["dof"], answer["correlation"]) == (3, 2, 4, [[pytest.approx(1)]])
    assert value["value"] - state.g_s == pytest.approx(1e-9, abs=value["unc"] / 20)
    assert value["theory_unc"] == state.g_s_unc
    assert [line["row"] for line in answer["lines"]] == [3, 4, 5, 6, 7]
    assert all(abs(line["residual_hz"]) < 0.1 and 50 < line["deviation_hz"] < 62 for line in answer["lines"])
    assert np.ptp(imread(tmp_path / "a.png")[:, :, :3], axis=2).max() > 0.3

    improved = run("fit", "HD+", DATA / "drifting.csv", "-v", 3, "-N", 2, "--improved").stdout
    assert f"{state.g_s_improved:.12f}"[:-1] in improved.replace(" ", "")
    assert "improved g (docs/self-energy.md)" in improved


def test_lines_sublevels_and_fits_come_as_rows_for_pandas():
    level = spin_structure("HD+", 0, 0)
    fit = fit_lines("HD+", pandas.DataFrame(table_of(level), index=list("abcdef")), free=["g_s", "b2"], **GROUND)
    for things, column, count in (
        (level.lines(4), "lower_m_1", 6),
        (level.sublevels(0), "M_F", 12),
        (level.components(spin_structure("HD+", 0, 1), 4, delta_m=0), "absolute_hz", 12),
        (fit, "unc_statistical", 2),
        (fit.lines, "residual_hz", 6),
    ):
        frame = pandas.DataFrame(as_rows(things))
        assert len(frame) >= count
        assert frame[column].dtype == float
        assert not any(isinstance(x, dict) for x in frame.iloc[0])
    with pytest.raises(InputError):
        as_rows([1, 2])


def test_the_work_grows_no_faster_than_the_rows(monkeypatch):
    """It is counted in diagonalisations, of which a drifting field needs one for 2000 rows."""
    level, eigh, calls = spin_structure("HD+", 0, 0), np.linalg.eigh, []
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: (calls.append(1), eigh(matrix))[1])
    table = {name: values * 2000 for name, values in table_of(level).items()}
    fit = fit_lines("HD+", table, free="g_s,b2", v=[0, 1], N=[0, 1])
    assert len(fit.lines) == 12_000
    assert len(calls) < 60
    assert fit.values["b2"].unc_statistical == pytest.approx(10 / math.sqrt(2000), rel=1e-3)


def test_a_field_in_single_precision_is_refused():
    table = {"frequency": [line.frequency_hz for line in spin_structure("HD+", 0, 0).lines(4.02)], "frequency_unc": 20}
    with pytest.raises(InputError, match="float32"):
        fit_lines("HD+", table, field=np.float32(4.02))


def test_slips_in_a_table_are_named():
    table = {"frequency": [line.frequency_hz for line in spin_structure("HD+", 0, 0).lines(4.02)], "frequency_unc": 20}
    assert "spans several lines" in fit_lines("HD+", table | {"frequency_unc": 2e10}, field=4.02, v=0, N=0).warnings[-1]
    with pytest.raises(InputError, match="off by about -1.0e-07, relatively; is the field off"):
        fit_lines("HD+", table, field=4.02 * (1 + 1e-7), v=0, N=0)


def test_the_error_of_the_mass_is_that_of_the_edition():
    """CODATA gives the proton's mass to 6.0e-11 in 2018, and to 1.7e-11 in 2022."""
    for codata, relative in ((2018, 6.0e-11), (2022, 1.74e-11)):
        level = spin_structure("H2+", 0, 0, codata=codata)
        table = {"frequency": level.lines(level.field_of_cyclotron(3e7))[0].frequency_hz, "frequency_unc": 1}
        value = fit_lines("H2+", table, cyclotron=3e7, v=0, N=0, codata=codata).values["g_s"]
        assert value.unc_theory == pytest.approx(2 * relative, rel=0.01, abs=0)


def test_d1_of_h2plus_is_also_given_as_the_literature_has_it(tmp_path):
    lines = [line.frequency_hz for line in spin_structure("H2+", 0, 1).lines(4.0)]
    pandas.DataFrame({"frequency": lines, "frequency_unc": 20, "field": 4.0}).to_csv(tmp_path / "a.csv")
    printed = run("fit", "H2+", tmp_path / "a.csv", "-v", 0, "-N", 1, "--free", "d1").stdout
    theirs = float(re.search(r"d_1 is 3 \(2N - 1\)\(2N \+ 3\) = 15 times d1: (\d+)", printed)[1])
    assert theirs == pytest.approx(128.49e6, rel=1e-4)  # Haidar et al., PRA 106, 022816
