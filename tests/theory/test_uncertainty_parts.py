"""Each part of each uncertainty, against its definition or a separate program's figure."""

import math

import numpy as np
import published
import pytest

from hmimpi import g_factor, spin_structure
from hmimpi.common.constants import BOHR_IN_FM
from hmimpi.jobs.store.reading import read_results

ALPHA, M_P, HARTREE = 1 / 137.035999084, 1836.15267343, 6.579683920502e15
LOGARITHM = math.log(ALPHA**-2)


def close(value, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=0)


def density(state):
    """D, from the paper's term of order alpha^5."""
    return state["dg5_s"] / ALPHA**5 / (published.HYDROGEN_L * LOGARITHM + published.HYDROGEN_K - 16 / 15)


@pytest.fixture
def level(paper_ions):
    return lambda ion, v, N: spin_structure(ion, v, N, source=paper_ions[ion].source)


def test_the_parts_of_the_papers_uncertainty(paper_ions):
    for row in read_results(paper_ions["HD+"].file).tables["levels"]:
        state = paper_ions["HD+"].states[row["N"], row["v"]]
        adiabatic = abs(state["dg3_s"]) + abs(state["dg4_s"]) + abs(state["dg5_s"])
        assert state["mixing_unc"] == close(row["ungerade"] * adiabatic)
        assert 1e-8 < row["ungerade"] < 1e-4
        qed = math.hypot(published.HYDROGEN_K * ALPHA**5 * density(state), 2 * state["dg3_s"] / M_P)
        rest = state["mixing_unc"], state["numerical_unc"]
        assert state["g_s_unc"] == close(math.hypot(qed, *rest))
        assert state["g_t_unc"] == close(math.hypot(qed * state["dg3_t"] / state["dg3_s"], *rest) if row["N"] else 0)


def test_the_parts_of_the_improved_uncertainty(paper_ions):
    for (N, _), state in paper_ions["HD+"].states.items():
        scalar, tensor = (state[f"dg5_fixed_{part}"] + state[f"dg5_shift_{part}"] for part in "st")
        assert state["higher_order_unc"] == close(state["dg6_s"] / 2)
        assert state["recoil_unc"] == close(4 / M_P * (abs(state["dg4_s"]) + abs(scalar)))
        parts = [state["higher_order_unc"] * tensor / scalar, 4 / M_P * (abs(state["dg4_t"]) + abs(tensor))]
        parts += [state["contact_t_unc"], state["mixing_unc"], state["numerical_improved_unc"]]
        assert state["g_t_improved_unc"] == close(math.hypot(*parts) if N else 0)
    along, across = map(float, published.SELF_ENERGY["V_bb"])  # at R = 2, about which the lowest level lies
    expected = ALPHA**5 / math.pi * 2 / 3 * math.sqrt(2 / 5) * (across - along)
    assert paper_ions["H2+"].states[1, 0]["contact_t_unc"] == close(expected, 0.05)


def test_the_term_of_order_alpha_6_is_hydrogens_times_the_density(paper_ions):
    """As the literature writes it for 1S, where D = 1/pi. The coefficients are from memory, as the package's are."""
    one_loop = ALPHA / math.pi * ALPHA**5 * (23.282 + 5 * math.pi / 9)
    two_loops = (ALPHA / math.pi) ** 2 * ALPHA**4 * (28 / 9 * LOGARITHM - 18.02)
    size = 8 / 3 * ALPHA**4 * (0.8414**2 + 2.12799**2) / 2 / (ALPHA * BOHR_IN_FM) ** 2
    state = paper_ions["HD+"].states[0, 0]
    assert state["dg6_s"] == close((one_loop + two_loops + size) * math.pi * density(state))


def test_g_s_and_g_t_are_independent_in_a_state_as_in_its_lines(paper_ions, level):
    state = g_factor("H2+", 0, 2, source=paper_ions["H2+"].source)
    assert state.g_unc(2) == close(math.hypot(state.g_s_unc, 6 / math.sqrt(126) * state.g_t_unc))
    exact = {name: 0 for name in vars(level("H2+", 0, 2)) if name.startswith(("ce", "g_rot", "chi"))}
    for line in level("H2+", 0, 2).replace(field_unc=0, **exact).lines(4):
        assert line.frequency_unc_hz == close(state.g_unc(line.lower["M_N"]) * state.mu_B * 4, 1e-5)


def test_the_second_order_shifts_of_the_contact_term_are_a_separate_programs(paper_ions, level):
    """For the proton of HD+ (0, 0) it gives 65 Hz from other v, 235 Hz from N = 2 and 137 Hz from ungerade states."""
    ground = level("HD+", 0, 0)
    shifts = math.hypot(65, 235, 137) / ground.b1
    mixing = 2 * ALPHA**2 * math.sqrt(read_results(paper_ions["HD+"].file).tables["levels"]["ungerade"][0])
    for name in ("b1", "b2"):
        value, numerical = getattr(ground, name), getattr(ground, f"{name}_num")
        expected = value * math.hypot(ALPHA**3, shifts * value / ground.b1, mixing, numerical / value)
        assert getattr(ground, f"{name}_unc") == close(expected, 0.005)
    assert ground.neighbour_coupling**2 / ground.neighbour_gap == close(235, 0.02)


def test_each_coefficient_has_at_least_its_stated_relative_uncertainty(level):
    rotating = level("HD+", 0, 1)
    stated = {"ce": 6e-6, "d1": 25e-6, "d2": 25e-6, "g_rot": 5e-5} | dict.fromkeys(("c1", "c2", "d12", "q2"), 5e-4)
    for name, relative in (stated | dict.fromkeys(("sigma1_s", "sigma2_t", "chi_s", "chi_t"), 2e-4)).items():
        assert getattr(rotating, f"{name}_unc") == close(relative * abs(getattr(rotating, name)), 0.01), name


def test_the_admixture_is_the_contact_term_over_the_gap_squared_and_reaches_the_lines(level):
    """The gap to the ungerade curve is taken as (4 R + 2) exp(-R - 1), which is 0.48 at the level's mean R of 2.06."""
    ground = level("H2+", 0, 0)
    assert ground.admixture == close((ground.b1 / HARTREE / 0.48) ** 2, 0.1)
    (line,) = ground.replace(admixture=1e-6).lines(4)
    assert line.frequency_unc_hz == close(1e-6 * line.frequency_hz)


def test_a_line_near_a_resonance_with_the_next_rotational_level_is_less_certain(paper_ions, level):
    """Two states that are `coupling` apart in the matrix and `left` apart in energy shift by coupling^2/left."""
    ground, states = level("HD+", 0, 0).replace(b1=1, b2=2), paper_ions["HD+"].states  # spins that do not mix
    gap, coupling = ground.neighbour_gap, ground.neighbour_coupling
    assert gap == close((states[2, 0]["energy"] - states[0, 0]["energy"]) * HARTREE, 1e-3)
    alone, gap_error = ground.replace(neighbour_coupling=0), 0.02 * gap
    shift = coupling**2 * (1 / (gap - gap_error - 50 * ground.g_s * ground.mu_B) - 1 / (gap - gap_error))
    # The two sublevels of a spin flip are pushed in opposite directions.
    for listing, name, sublevels in (("lines", "frequency_unc_hz", 2), ("sublevels", "energy_unc_hz", 1)):
        with_it, without = (getattr(getattr(each, listing)(50)[0], name) for each in (ground, alone))
        assert with_it**2 - without**2 == close((sublevels * shift) ** 2, 1e-4)
    on_top = ground.replace(neighbour_gap=4 * ground.g_s * ground.mu_B)
    assert on_top.sublevels(4)[0].energy_unc_hz == close(coupling, 1e-3)


def test_a_field_from_the_cyclotron_frequency_is_as_certain_as_the_mass(level):
    para = level("H2+", 0, 0)
    for field, relative in ((4.0, 3.1e-10), (para.field_of_cyclotron(3e7), 1.1e-7 / M_P)):
        (line,) = para.lines(field)
        assert line.frequency_unc_hz == close(line.frequency_hz * np.hypot(para.g_s_unc / para.g_s, relative), 1e-4)


def test_a_tensor_term_has_twice_the_contact_terms_own_share(level):
    """What is left of each uncertainty beside its stated and its numerical part is the second-order shifts."""
    high = level("HD+", 10, 1)

    def own_share(name, stated):
        value, total, numerical = (getattr(high, name + ending) for ending in ("", "_unc", "_num"))
        return math.sqrt(total**2 - numerical**2 - (stated * value) ** 2) / abs(value)

    assert own_share("b1", ALPHA**3) > 1e-7
    assert own_share("d1", 25e-6) == close(2 * own_share("b1", ALPHA**3), 0.02)


def test_the_polarisability_is_no_more_certain_than_its_two_parts(paper_ions):
    """The sum over levels is good to 1e-3, and the clamped part of about 3.2 to 4e-4 times its own value."""
    ground, high = paper_ions["HD+"].states[0, 0], paper_ions["HD+"].states[0, 10]
    assert abs(ground["polarisability_s"] - 395.306326) < ground["polarisability_s_unc"] < 1  # the three-body value
    assert 1e-3 < ground["polarisability_s_unc"] / 395 < high["polarisability_s_unc"] / high["polarisability_s"]
    assert paper_ions["H2+"].states[0, 0]["polarisability_s_unc"] == close(4e-4 * 3.17**2, 0.02)
