"""A level's sublevels and lines, against exact cases."""

import math
from collections import Counter, defaultdict

import numpy as np
import published
import pytest

from hmimpi import InputError, g_factor, spin_structure
from hmimpi.common.constants import IONS


def key(labels):
    return tuple(labels.values())


@pytest.mark.parametrize(("ion", "N", "lower", "frequency"), published.LINES)
def test_the_lines_of_a_separate_program(paper_ions, ion, N, lower, frequency):
    for source in (None, paper_ions[ion].source):
        (line,) = [line for line in spin_structure(ion, 0, N, source=source).lines(4.02) if line.lower == lower]
        assert abs(line.frequency_hz - frequency) < 100
        assert line.upper == lower | {"m_s": 0.5}


@pytest.mark.parametrize("field", [0, 1e-4, 0.03, 4.02, 50])
def test_breit_and_rabi(field):
    level = spin_structure("HD+", 0, 0).replace(b2=0, g2=0, chi_s=0)
    electron, proton = level.g_s * level.mu_B * field, level.g1 * (1 - level.sigma1_s) * level.mu_B / level.m_p * field
    stretched, mixed = (electron - proton) / 2, math.hypot(level.b1, electron + proton) / 2
    exact = sorted(
        3 * [level.b1 / 4 + stretched, level.b1 / 4 - stretched, -level.b1 / 4 + mixed, -level.b1 / 4 - mixed]
    )
    assert [each.energy_hz for each in level.sublevels(field)] == pytest.approx(exact, rel=1e-14, abs=1e-5)


@pytest.mark.parametrize("ion", IONS)
@pytest.mark.parametrize("N", [0, 1, 2, 5])
def test_zero_field_has_multiplets_of_2f_plus_1_and_no_trace(ion, N):
    multiplets, sublevels = defaultdict(list), spin_structure(ion, 1, N).sublevels(0)
    for each in sublevels:
        multiplets[key(each.labels)[:-1]].append(each)
    for (*_, F), members in multiplets.items():
        assert sorted(each.labels["M_F"] for each in members) == np.arange(-F, F + 1).tolist()
        assert np.ptp([each.energy_hz for each in members]) < 1e-5
    assert len({round(each.energy_hz) for each in sublevels}) == len(multiplets)
    assert abs(sum(each.energy_hz for each in sublevels)) < 1e-3


@pytest.mark.parametrize(("ion", "even", "odd"), [("H2+", {0}, {1}), ("T2+", {0}, {1}), ("D2+", {0, 2}, {1})])
def test_the_nuclear_spins_of_like_nuclei(ion, even, odd):
    for N, spins in ((0, even), (3, odd), (4, even)):
        basis = spin_structure(ion, 0, N).basis()
        assert Counter(state["I"] for state in basis) == {spin: 2 * (2 * N + 1) * (2 * spin + 1) for spin in spins}


def test_a_para_level_is_a_free_spin_and_a_rotation():
    """Without a field ce N.s has two values. In a field, the lowest para level's one line is the Larmor frequency."""
    level = spin_structure("H2+", 0, 2)
    assert [level.sublevels(0)[i].energy_hz for i in (0, -1)] == pytest.approx([-1.5 * level.ce, level.ce])
    for improved in (False, True):
        state = g_factor("H2+", 0, 0).improved() if improved else g_factor("H2+", 0, 0)
        (line,) = spin_structure("H2+", 0, 0, improved=improved).lines(4.02)
        assert line.frequency_hz == pytest.approx(state.larmor_hz(4.02), abs=1e-3)
        assert line.strength == pytest.approx(1)
        assert line.frequency_unc_hz == pytest.approx(state.larmor_hz_unc(4.02), rel=1e-6)


def test_the_tensor_g_gives_the_papers_g_of_each_m():
    state, level = g_factor("H2+", 0, 2), spin_structure("H2+", 0, 2).replace(ce=0)
    for line in level.lines(4.02):
        assert line.frequency_hz == pytest.approx(state.larmor_hz(4.02, line.lower["M_N"]), abs=1)


@pytest.mark.parametrize(("ion", "N", "field"), [("HD+", 1, 4.02), ("D2+", 2, 0.01), ("HT+", 2, 0.3), ("T2+", 3, 50)])
def test_the_matrix_the_slopes_and_the_sum_rule_of_the_strengths(ion, N, field):
    level = spin_structure(ion, 2, N)
    matrix, sublevels = level.hamiltonian(field), level.sublevels(field)
    assert matrix == pytest.approx(matrix.T, abs=1e-6)
    assert len(matrix) == len(level.basis())
    assert np.linalg.eigvalsh(matrix) == pytest.approx([each.energy_hz for each in sublevels], abs=1e-2)
    assert len({key(each.labels) for each in sublevels}) == len(sublevels)

    step = 1e-7 * field
    lower = np.linalg.eigvalsh(level.hamiltonian(field - step))
    slopes = np.array([each.slope_hz_per_t for each in sublevels])
    assert (np.linalg.eigvalsh(matrix) - lower) / step == pytest.approx(slopes, abs=1e-5 * level.mu_B)

    # <mu^2> = (3/4) (g mu_B)^2 for the electron alone; each sublevel's own moment is its slope.
    total = 2 * sum(line.strength for line in level.lines(field, "all", 0)) + 2 * np.sum(
        (slopes / level.g_s / level.mu_B) ** 2
    )
    assert total / len(sublevels) == pytest.approx(1.5, abs=3e-5)


def test_the_uncertainty_of_a_line_follows_its_correlations():
    """b1 and b2 share one unknown, which adds up where m_1 and m_2 have one sign, and partly cancels otherwise."""
    level = spin_structure("HD+", 0, 0)
    by_spins = {(line.lower["m_1"], line.lower["m_2"]): line.frequency_unc_hz for line in level.lines(4.02)}
    shared = [3.9e-7 * level.b1 / 2, 3.9e-7 * level.b2]
    assert by_spins[0.5, 1] ** 2 - by_spins[0.5, -1] ** 2 == pytest.approx(4 * shared[0] * shared[1], rel=0.05)
    assert by_spins[0.5, 0] == pytest.approx(math.hypot(level.b1_unc / 2, 3.1e-10 * 112.66e9, 5.6), rel=0.02)


def test_all_adds_the_radio_frequency_lines():
    found = spin_structure("HD+", 0, 0).lines(4.02, "all")
    slow = [line for line in found if line.lower["m_s"] == line.upper["m_s"] and line.strength > 1e-8]
    assert len(slow) == 2 * (3 + 4)
    assert max(line.frequency_hz for line in slow) < 1e9


def test_lines_that_change_the_nuclear_spin_of_d2plus():
    assert any(line.lower["I"] != line.upper["I"] for line in spin_structure("D2+", 0, 2).lines(4.02))


@pytest.mark.parametrize(
    ("ion", "start", "end", "via", "rank"),
    [
        ("HD+", (0, 0), (0, 1), None, 1),
        ("HD+", (0, 3), (9, 3), "two-photon", 0),
        ("HD+", (0, 3), (9, 3), "two-photon-tensor", 2),
        ("H2+", (0, 2), (1, 0), None, 2),
        ("D2+", (0, 0), (1, 2), "two-photon", 2),
    ],
)
@pytest.mark.parametrize("field", [0, 1e-4, 4.02])
def test_the_sum_rules_of_a_rovibrational_transition(ion, start, end, via, rank, field):
    below, above = spin_structure(ion, *start), spin_structure(ion, *end)
    found, sums = below.components(above, field, via, min_strength=1e-14), Counter()
    for line in found:
        sums[key(line.lower)] += line.strength
    assert list(sums.values()) == pytest.approx([1] * len(below.basis()), abs=1e-9)

    def M_F(labels):
        return labels.get("M_F", sum(value for name, value in labels.items() if name != "I"))

    assert max(abs(M_F(line.upper) - M_F(line.lower)) for line in found) == rank
    # Both levels are filled evenly, so the centre of gravity moves only by the difference of their diamagnetism.
    centre = sum(line.strength * line.frequency_hz for line in found) / len(sums)
    assert centre == pytest.approx(
        -2 * (above.chi_s - below.chi_s) * (below.mu_B * field) ** 2 / below.hartree, abs=0.1
    )


def test_the_api_refuses_impossible_arguments():
    level = spin_structure("HD+", 0, 0)
    for call in (
        lambda: level.lines(-1),
        lambda: level.lines("4"),
        lambda: level.lines(4, "rf"),
        lambda: level.hamiltonian(math.nan),
        lambda: level.replace(N=2),
        lambda: level.replace(E4=1.0),
        lambda: level.replace(b1=math.inf),
    ):
        with pytest.raises(InputError):
            call()


def test_a_lines_slope_is_its_derivative_and_the_mass_is_that_of_the_whole_ion():
    level = spin_structure("HD+", 0, 1)
    below, at, above = (level.lines(4 + step) for step in (-1e-4, 0, 1e-4))
    for low, line, high in zip(below, at, above, strict=True):
        assert line.slope_hz_per_t == pytest.approx((high.frequency_hz - low.frequency_hz) / 2e-4, rel=1e-8)
    assert level.mass == pytest.approx(1836.15267343 + 3670.48296788 + 1 - 0.597698 / 137.036**2, rel=0, abs=1e-9)
