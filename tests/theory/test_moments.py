"""Decay rates, Einstein coefficients and polarisabilities."""

import math

import published
import pytest
from published import DATA
from support import rows

from hmimpi import g_factor, g_table, spin_structure, transition
from hmimpi.catalogue.sources import catalogue_of
from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.theory.energy.emission import Multipoles
from hmimpi.theory.energy.transition import multipoles_of


@pytest.mark.parametrize(
    ("column", "table"), [("decay_rate", published.DECAY_RATES), ("polarisability_s", published.POLARISABILITIES)]
)
def test_the_values_of_a_separate_program(paper_ions, column, table):
    for (ion, v, N), value in table.items():
        state = paper_ions[ion].states[N, v]
        assert state[column] == pytest.approx(value, rel=2e-4, abs=0)
        assert 5e-4 < state[f"{column}_unc"] / value < 6e-3
        assert getattr(g_factor(ion, v, N), column) == pytest.approx(value, rel=1e-3, abs=0)


def test_the_published_dipole_rates_of_hdplus(paper_ions):
    for (v, lower_v), value in published.DIPOLE_RATES.items():
        ours = transition("HD+", (lower_v, 1), (v, 0), source=paper_ions["HD+"].source)
        assert abs(ours.einstein_a - value) < min(5e-4 * value, ours.einstein_a_unc)


def test_the_published_quadrupole_elements_of_h2plus(paper_ions):
    catalogue = catalogue_of(None, paper_ions["H2+"].source)
    multipoles, table = multipoles_of(catalogue.described, catalogue.curves), rows(DATA / "h2plus_quadrupole.csv")
    assert len(table) == 34, "like nuclei have no dipole"
    assert not multipoles.moments[1].any(), "like nuclei have no dipole"
    for row in table:
        v, N, other_v, other_N = (int(row[name]) for name in ("v", "N", "v2", "N2"))
        reduced = (
            math.sqrt(2 * N + 1) * clebsch_gordan(N, 0, 2, 0, other_N) * multipoles.elements(2, N, [v], other_N)[0]
        )
        assert abs(reduced[other_v, 0]) == pytest.approx(abs(float(row["reduced_Theta_au"])), rel=3e-3)


def test_the_published_polarisabilities_of_h2plus(paper_ions):
    """Their tensor multiplies 2 [M^2 - N (N + 1)/3]."""
    table = rows(DATA / "h2plus_polarisability.csv")
    assert len(table) == 36
    for row in table:
        v, N = int(row["v"]), int(row["N"])
        state = g_factor("H2+", v, N, source=paper_ions["H2+"].source if N < 5 else None)
        tensor = float(row["tensor"] or 0) * 2 / 3 * math.sqrt(N * (N + 1) * (2 * N - 1) * (2 * N + 3))
        for name, value in (("polarisability_s", float(row["scalar"])), ("polarisability_t", tensor)):
            assert getattr(state, name) == pytest.approx(value, rel=5e-3, abs=0), (v, N)
            assert abs(getattr(state, name) - value) <= 1.5 * getattr(state, f"{name}_unc"), "standard uncertainties"


def test_the_tensor_polarisability_of_hdplus_is_nearly_a_rigid_rotors(paper_ions):
    """That has d^2/B times 1/3 for N = 0, and [N (N + 1) - 3 M^2]/[N (N + 1)(2 N - 1)(2 N + 3)] times -1 else."""
    states = paper_ions["HD+"].states
    scale = 3 * (states[0, 0]["polarisability_s"] - 3.1)
    for N in (1, 2, 4):
        expected = scale / math.sqrt(N * (N + 1) * (2 * N - 1) * (2 * N + 3))
        assert states[N, 0]["polarisability_t"] == pytest.approx(expected, rel=0.04)


def test_a_levels_rate_is_the_sum_of_its_einstein_coefficients(paper_ions):
    for ion, lower in (("HD+", [(0, 1), (0, 3), (1, 1)]), ("H2+", [(0, 0), (0, 2), (0, 4), (1, 0)])):
        total = sum(transition(ion, level, (1, 2), source=paper_ions[ion].source).einstein_a for level in lower)
        assert total == pytest.approx(paper_ions[ion].states[2, 1]["decay_rate"], rel=2e-4)
    assert [paper_ions[ion].states[N, 0]["decay_rate"] for ion, N in (("HD+", 0), ("H2+", 0), ("H2+", 1))] == [0, 0, 0]
    assert transition("HD+", (0, 3), (9, 3), via="two-photon").einstein_a is None


def test_no_value_is_given_where_the_adiabatic_curves_fail():
    assert g_factor("H2+", 17, 0).polarisability_s is None
    assert g_factor("HD+", 20, 0).decay_rate is None
    assert transition("HD+", (18, 1), (20, 0)).einstein_a is None
    for record in g_table("HD+"):
        for name in ("decay_rate", "polarisability_s"):
            value, uncertainty = record[name], record[f"{name}_unc"]
            assert not value or value == round(value, 2 - math.floor(math.log10(uncertainty))), "digits that it lacks"


def test_the_polarisability_lowers_the_cyclotron_frequency(paper_ions):
    """By alpha B^2/M, with B in atomic units: 2.1e-11 for HD+ (0, 0) at 4.02 T. The tensor part is an uncertainty."""
    ground, rotating = (spin_structure("HD+", 0, N, source=paper_ions["HD+"].source) for N in (0, 1))
    for tesla, expected in ((4.02, 2.1e-11), (9.4, 30 / 263e9)):
        frequency = tesla * 2 * ground.mu_B / ground.mass
        assert ground.field_of_cyclotron(frequency) / tesla - 1 == pytest.approx(expected, rel=0.02, abs=0)
    across = 370 / math.sqrt(10) * (40 / 235051.757) ** 2 / rotating.mass  # in M = 0
    field = rotating.field_of_cyclotron(40 * 2 * rotating.mu_B / rotating.mass)
    assert field.relative_unc == pytest.approx(math.hypot(6e-11, across), rel=0.01, abs=0)


def test_far_apart_the_moments_are_those_of_the_bare_lighter_nucleus():
    """The electron then sits on the heavier one, which it leans towards without bound."""
    catalogue = catalogue_of("HD+", None)
    adiabatic, (m1, m2) = (
        multipoles_of(catalogue.described, catalogue.curves).adiabatic,
        catalogue.described.float_masses,
    )
    R = adiabatic.grid.R
    far = Multipoles.from_electronic(catalogue.described, adiabatic, theta=R**2 / 4, d1=-1e15 * R)
    arm = R * (m2 + 1 / 2) / (m1 + m2 + 1)
    assert far.moments[1] == pytest.approx(-arm)
    assert far.moments[2] == pytest.approx(arm**2)
    assert far.saturation == pytest.approx(1 / 2)
