"""Which lines a laser can reach, how strong they are, and how fast it drives them."""

import math

import numpy as np
import pytest
from published import DATA
from scipy import constants
from scipy.special import lpmv
from support import rows

from hmimpi import InputError, find_transitions, g_factor, spin_structure, transition
from hmimpi.catalogue.sources import catalogue_of
from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.theory.energy.transition import multipoles_of
from hmimpi.theory.energy.two_photon import TwoPhoton
from hmimpi.theory.state import tensor_weight

PAIRS = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (2, 4)]
BOHR = constants.value("Bohr radius")


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.fixture
def model(paper_ions):
    """The sums on the adiabatic levels alone, from a scan's curves."""

    def of(ion):
        catalogue = catalogue_of(ion, paper_ions[ion].source)
        curves = catalogue.curves
        return TwoPhoton(
            multipoles_of(catalogue.described, curves), *np.array([curves.alpha_par, curves.alpha_perp]), {}
        )

    return of


def cosine(L, N, M, power=1):
    """<L M|cos^power|N M>, by quadrature."""
    x, weights = np.polynomial.legendre.leggauss(12)
    bra, ket = (lpmv(M, each, x) / math.sqrt(weights @ lpmv(M, each, x) ** 2) for each in (L, N))
    return weights @ (bra * x**power * ket)


def test_the_elements_of_a_separate_program(model):
    scalar = model("HD+").elements(0, 0, 5)[0][0]
    assert [-scalar[f, i] for i, f in PAIRS] == close(
        [0.254917, 1.48246, 0.00622556, 0.0147417, 0.415974, 4.10349], 1e-3
    )
    assert -model("H2+").elements(0, 0, 4)[0][0, 1:, 0] == close([0.419663, 0.017842, 0.000636], 1e-3)
    assert model("H2+").elements(2, 2, 2)[0][:, 1, 0] == close([-0.424263, 0.312758], 1e-3)


def test_the_uncertainty_covers_the_three_body_and_the_published_elements():
    three_body = 0.254358, 1.48233, 0.0062213, 0.0147357, 0.414908, 4.10287
    cases = [("HD+", (i, 0), (f, 0), "s", Q) for (i, f), Q in zip(PAIRS, three_body, strict=True)]
    for row in rows(DATA / "h2plus_two_photon.csv"):
        levels = (int(row["v"]), int(row["N"])), (int(row["upper_v"]), int(row["upper_N"]))
        cases += [("H2+", *levels, part, float(row[f"abs_Q_{part}"])) for part in "st" if row[f"abs_Q_{part}"]]
    for ion, lower, upper, part, exact in cases:
        line = vars(transition(ion, lower, upper, via="two-photon"))
        assert abs(abs(line[f"two_photon_{part}"]) - exact) <= line[f"two_photon_{part}_unc"] < 0.1 * exact


@pytest.mark.parametrize(("ion", "v", "N"), [("HD+", 0, 0), ("HD+", 3, 1), ("HD+", 1, 2), ("H2+", 2, 3)])
def test_between_equal_levels_the_sum_is_the_static_polarisability(paper_ions, model, ion, v, N):
    (scalar, tensor), state = model(ion).elements(N, N, 5)[0][:, v, v], paper_ions[ion].states[N, v]
    sign = math.copysign(1, state["polarisability_s"])  # Q_s is made negative
    for M in range(N + 1):
        expected = state["polarisability_s"] + tensor_weight(N, M) * state["polarisability_t"]
        found = -2 * sign * (scalar + tensor * clebsch_gordan(N, M, 2, 0, N))
        assert abs(found - expected) < (state["polarisability_s_unc"] + state["polarisability_t_unc"]) / 10


def test_a_level_near_the_middle_takes_its_gap_from_the_table_and_spoils_the_element_when_too_near(model):
    """Whatever the other levels add, the element's pole lies where the table puts (4, 2)."""
    plain, middle = model("HD+"), {(0, 3): -0.6, (9, 3): -0.54}

    def element(gap):
        near = TwoPhoton(plain.multipoles, plain.alpha_par, plain.alpha_perp, middle | {(4, 2): -0.57 + gap})
        return [each[0, 9, 0] for each in near.elements(3, 3, 10)]

    (far, _), (near, error), (spoilt, large) = map(element, (2e-6, 1e-6, 3e-7))
    assert near / far == close(2, 0.03)
    assert error == close(0.15 * -near, 0.05)
    assert large > 0.3 * -spoilt
    assert transition("HD+", (0, 0), (20, 0)).two_photon_s is None


@pytest.mark.parametrize(("ion", "v", "N"), [("HD+", 4, 1), ("HD+", 12, 7), ("H2+", 5, 2), ("HD+", 2, 20)])
def test_branching_ratios_add_up_to_one(ion, v, N):
    lines, upper = find_transitions(ion, v, N, down=True), g_factor(ion, v, N)
    outside = catalogue_of(ion, None).transitions.share_outside(upper)
    assert (outside > 0.1) if N == 20 else (outside == 0)
    assert sum(line.branching or 0 for line in lines) + outside == close(1, 2e-4)
    strongest = max(lines, key=lambda line: line.branching or 0)
    assert strongest.branching == close(strongest.einstein_a / upper.decay_rate, 1e-3)


def test_the_list_has_each_pair_that_a_single_question_answers():
    levels, expected = [(state.v, state.N) for state in catalogue_of("HD+", None).states], []
    for via in ("dipole", "quadrupole"):
        for upper in (level for level in levels if level[1] < 6):
            try:
                line = transition("HD+", (1, 1), upper, via=via)
            except InputError:
                continue
            expected += [line] * ((line.v, line.N) == (1, 1) and 5e13 <= line.frequency_hz <= 2e14)
    assert find_transitions("HD+", 1, 1, window=(2e14, 5e13)) == sorted(expected, key=lambda line: line.frequency_hz)
    assert len(expected) > 10
    (line,) = find_transitions("H2+", 0, 0, via="two-photon", window=(3.28e13, 3.29e13))
    assert (line.upper_v, line.upper_N, line.photon_hz) == (1, 0, line.frequency_hz / 2)


def driven(ion, lower, upper, via, field, **options):
    first, second = (spin_structure(ion, *level) for level in (lower, upper))
    return first.components(second, field, intensity=3.0, line=transition(ion, lower, upper, via=via), **options)


def peak_field():
    """V/m, at 3 W/cm^2."""
    return math.sqrt(2 * 3e4 / (constants.epsilon_0 * constants.c))


def test_a_dipole_lines_rabi_frequency_is_the_element_times_the_field():
    """In a stretched sublevel the spins only look on."""
    catalogue = catalogue_of("HD+", None)
    radial = multipoles_of(catalogue.described, catalogue.curves).elements(1, 2, np.array([4]), 1)[0][0, 0]
    stretched = {"m_s": 0.5, "M_N": 1, "m_1": 0.5, "m_2": 1}
    found = [each for each in driven("HD+", (0, 1), (4, 2), "dipole", 40, min_strength=0) if each.lower == stretched]
    rabi = [math.hypot(*(each.rabi_hz for each in found if each.delta_m == step)) for step in (0, 1)]
    whole = abs(radial) * constants.e * BOHR * peak_field() / constants.h
    # The second is <2 2|sin theta e^(i phi)/sqrt 2|1 1>.
    assert rabi == close([whole * cosine(2, 1, 1), whole * math.sqrt(2 / 5)], 1e-3)
    assert found[0].rabi_unc_hz == close(7e-4 * found[0].rabi_hz, 0.3)


def test_a_quadrupole_lines_is_the_element_times_the_fields_gradient():
    """H = -Theta_ij d_i E_j/3, and Theta_ij is Theta (3 n_i n_j - delta_ij)/2. From N = 0, n_i n_j gives the angles."""
    catalogue, line = catalogue_of("H2+", None), transition("H2+", (0, 0), (1, 2))
    radial = multipoles_of(catalogue.described, catalogue.curves).elements(2, 2, np.array([1]), 0)[0][0, 0]
    whole = abs(radial) * constants.e * BOHR**2 * peak_field() * math.pi / line.wavelength_m / constants.h
    # (k.n)(e.n) is (z^2 - x^2)/2 at 45 degrees, z (x + i y)/sqrt 2 along the field, and x y across it.
    angles = {0: 3 / 4 * cosine(2, 0, 0, power=2), 1: 1 / math.sqrt(15), 2: 1 / math.sqrt(30)}
    for each in driven("H2+", (0, 0), (1, 2), "quadrupole", 40, min_strength=0.1):
        assert each.rabi_hz == close(whole * angles[abs(each.delta_m)], 2e-3)


def test_two_photons_add_both_parts_before_they_are_squared():
    line = transition("H2+", (0, 2), (1, 2), via="two-photon")
    atomic = constants.value("atomic unit of electric polarizability") * peak_field() ** 2 / 2 / constants.h
    for via in ("two-photon", "two-photon-tensor"):
        for each in driven("H2+", (0, 2), (1, 2), via, 40, min_strength=0.05):
            M = int(each.lower["M_N"])
            Q = {
                0: line.two_photon_s + line.two_photon_t * (M**2 - 2) / math.sqrt(14),
                2: line.two_photon_t * math.sqrt(3 / 2 * (3 if abs(M) == 1 else 2) / 7),
            }.get(abs(each.delta_m))
            assert each.rabi_hz == (Q and close(atomic * abs(Q), 1e-4))
            if each.delta_m == 0:
                unc = line.two_photon_s_unc + line.two_photon_t_unc * abs(M**2 - 2) / math.sqrt(14)
                assert each.rabi_unc_hz == close(atomic * unc, 1e-4)


def test_an_intensity_needs_the_line_of_those_levels():
    first, second = spin_structure("HD+", 0, 0), spin_structure("HD+", 1, 1)
    for line in (None, transition("HD+", (0, 0), (2, 1))):
        with pytest.raises(InputError, match="needs line=transition"):
            first.components(second, 1, intensity=1, line=line)


def test_in_a_reversed_field_every_projection_changes_its_sign():
    level = spin_structure("HD+", 0, 1)
    at_rest, basis = level.hamiltonian(0), [tuple(each.values()) for each in level.basis()]
    up, further = level.hamiltonian(2) - at_rest, level.hamiltonian(4) - at_rest
    reversed_field = at_rest + further - 3 * up  # it is quadratic in the field
    turned = [basis.index(tuple(-each for each in labels)) for labels in basis]
    assert reversed_field[np.ix_(turned, turned)] == pytest.approx(at_rest + up, abs=1e-3)


def test_with_an_intensity_two_photons_list_what_either_part_drives():
    lower, upper = (spin_structure("HD+", v, 3) for v in (0, 9))
    line = transition("HD+", (0, 3), (9, 3), via="two-photon")
    driven = lower.components(upper, 2e-4, line=line, intensity=100)
    for via in ("two-photon", "two-photon-tensor"):
        assert {each.frequency_hz for each in lower.components(upper, 2e-4, via)} <= {
            each.frequency_hz for each in driven
        }
    fastest = max(each.rabi_hz or 0 for each in driven)
    for each in (each for each in driven if each.rabi_hz is not None):
        assert each.strength == pytest.approx((each.rabi_hz / fastest) ** 2, abs=1e-12)


def test_two_photons_that_change_N_by_two_follow_from_the_dipole_lines():
    """HD+ (0, 0) to (0, 2) goes almost wholly through (0, 1), whose two elements follow from Einstein coefficients."""
    hartree, alpha = constants.value("hartree-hertz relationship"), constants.alpha
    steps = [transition("HD+", (0, N), (0, N + 1)) for N in (0, 1)]
    omegas = [step.frequency_hz / hartree for step in steps]
    radial = [
        math.sqrt(step.einstein_a / (2 * math.pi * hartree) / (4 / 3 * (alpha * omega) ** 3 * share))
        for step, omega, share in zip(steps, omegas, (1 / 3, 2 / 5), strict=True)
    ]
    expected = math.prod(radial) * cosine(1, 0, 0) * cosine(2, 1, 0) / (omegas[0] - sum(omegas) / 2)
    assert transition("HD+", (0, 0), (0, 2), via="two-photon").two_photon_t == close(abs(expected), 5e-3)


def test_a_resonant_gap_holds_the_levels_qed_terms(model):
    """(4, 2) lies 2e-3 of the photon's energy from the middle of (0, 3) and (9, 3), so the terms matter."""
    plain, levels = model("HD+"), {each: g_factor("HD+", *each) for each in ((0, 3), (4, 2), (9, 3))}

    def element(column):
        energies = {level: getattr(state, column) for level, state in levels.items()}
        return TwoPhoton(plain.multipoles, plain.alpha_par, plain.alpha_perp, energies).elements(3, 3, 10)[0][0, 9, 0]

    used = catalogue_of("HD+", None).transitions._elements_of(3, 3)[0][0][9][0]  # before it is rounded
    assert abs(used - element("energy_qed")) < abs(used - element("energy")) / 3
