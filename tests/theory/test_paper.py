"""The main job against the paper's tables.

A tolerance is the paper's rounding, unless it is marked as its own error. docs/validation.md accounts for those.
"""

import math
import re

import published
import pytest
from recorded import recorded
from support import NO_SELF_ENERGY

IONS = ["H2+", "HD+"]
TOLERANCES = {
    "dg2_s_1e-5": 1e-12,
    "dg3_s_1e-8": 5e-12,  # the paper's own error, from its step in R
    "dg4_s_1e-10": 0.6e-12,
    "dg5_s_1e-10": 1e-12,
    "g_s": 1e-11,  # its rounding of 5e-12, and its own error in dg3_s
    "dg2_t_1e-6": 2e-12,  # the paper's own error, as far as we know
    "dg3_t_1e-9": 2e-12,  # the paper's own error, from its step in R
    "dg4_t_1e-11": 0.6e-12,
    "g_t_1e-6": 1e-11,  # its rounding of 5e-12, and its own errors in the terms
}


def value_and_uncertainty(text):
    number, _, digits = text.rstrip(")").partition("(")
    return float(number or 0), int(digits or 0) * 10.0 ** -len(number.partition(".")[2])


@pytest.mark.parametrize("column", TOLERANCES)
@pytest.mark.parametrize("ion", IONS)
def test_final_tables(paper_ions, ion, column):
    name, _, exponent = column.partition("_1e")
    printed = published.table("final_g.csv", ion)
    assert len(printed) == 55
    assert printed.keys() == paper_ions[ion].states.keys()
    for level, row in printed.items():
        expected, tolerance = value_and_uncertainty(row[column])[0] * 10.0 ** int(exponent or 0), TOLERANCES[column]
        if (ion, level, name) == ("H2+", (2, 5), "g_s"):
            expected = 2.00228322935  # the sum of the row's terms; the print lost a digit
        if (ion, level, name) == ("HD+", (0, 6), "dg2_s"):
            tolerance = 5e-12  # an outlier among the paper's own N = 0 to 4
        assert abs(paper_ions[ion].states[level][name] - expected) <= tolerance, level


@pytest.mark.parametrize("ion", IONS)
def test_uncertainties_are_the_papers(paper_ions, ion):
    for (N, v), row in published.table("final_g.csv", ion).items():
        state = paper_ions[ion].states[N, v]
        assert state["g_s_unc"] == pytest.approx(int(re.search(r"\((\d+)", row["g_s"])[1]) * 1e-11, abs=0.6e-11)
        assert 0.4e-11 < state["g_t_unc"] < 1.1e-11 if N else state["g_t_unc"] == 0


@pytest.mark.parametrize("ion", IONS)
def test_dirac_averages(paper_ions, ion):
    """The tolerance is the paper's own error, from its step in R: twice the uncertainty that it states."""
    printed = published.table("dirac_g_states.csv", ion)
    assert len(printed) == 25
    for level, row in printed.items():
        for part in ("par", "perp"):
            value, uncertainty = value_and_uncertainty(row[f"g_{part}"])
            assert abs(paper_ions[ion].states[level][f"dirac_{part}"] - value) <= 2 * uncertainty


def test_three_body_shift(paper_ions):
    """The tolerance is the paper's own error, from its step in R. Beyond v = 1 that spoils its values."""
    low = {level: row for level, row in published.table("three_body_shift.csv", "H2+").items() if level[1] <= 1}
    assert len(low) == 10
    for level, row in low.items():
        state = paper_ions["H2+"].states[level]
        assert abs(state["dg2_s"] - state["dg2_nonrecoil_s"] - float(row["dg2_s_3body_1e-8"]) * 1e-8) <= 1e-10


def test_effect_of_the_dirac_curve(paper_ions):
    ours = [[paper_ions["H2+"].states[N, v]["rel_nrel"] * 1e10 for v in (0, 1)] for N in range(5)]
    assert ours == [pytest.approx(row, abs=0.015) for row in published.REL_NREL]


def test_comparison_table_with_g_e_2(tmp_path):
    states = recorded(
        tmp_path, '[ion]\nname = "H2+"\n[states]\nv_max = 0\nN_max = 1\n[constants]\ng_e = 2\n' + NO_SELF_ENERGY
    )
    link = 2 / 3 * math.sqrt(2 / 5)
    for N in (0, 1):
        state = states[N, 0]
        par, perp = state["dirac_par"] - 2, state["dirac_perp"] - 2
        dirac = [-par, -perp, -(par + 2 * perp) / 3, N * link * (perp - par)]
        assert [x * 5e5 for x in dirac] == pytest.approx(published.COMPARISON["dirac"][N], abs=1.5e-5)
        scalar, tensor = state["dg2_nonrecoil_s"], state["dg2_nonrecoil_t"]
        # N = 0 has no tensor term, so its anisotropy is that of the Dirac average: they differ by 1e-11.
        anisotropy = tensor / link if N else perp - par
        nonrecoil = [-(scalar - 2 * anisotropy / 3), -(scalar + anisotropy / 3), -scalar, tensor]
        assert [x * 5e5 for x in nonrecoil] == pytest.approx(published.COMPARISON["nonrecoil"][N], abs=1.5e-5)
        recoil = [-state["dg2_s"] * 5e5, state["dg2_t"] * 5e5]
        assert recoil == pytest.approx(published.COMPARISON["recoil"][N], abs=1.5e-7)


@pytest.mark.parametrize(("ion", "N", "v"), published.CONVERGED)
def test_converged_values_beyond_the_papers_digits(paper_ions, ion, N, v):
    for name, value in published.CONVERGED[ion, N, v].items():
        assert abs(paper_ions[ion].states[N, v][name] - value) < 1e-13


@pytest.mark.parametrize("ion", IONS)
def test_estimated_numerical_error_is_under_1e_13(paper_ions, ion):
    assert all(0 < state["numerical_unc"] < 1e-13 for state in paper_ions[ion].states.values())
