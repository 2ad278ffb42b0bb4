"""The rules that carry an error to a result, against the result of moving the input by that error."""

import math
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from hmimpi import g_factor, spin_structure, transition
from hmimpi.catalogue.sources import catalogue_of
from hmimpi.theory.energy import emission
from hmimpi.theory.energy.budget import LevelEnergy, mass_slopes
from hmimpi.theory.energy.corrections import _order_3
from hmimpi.theory.energy.polarisability import _sum_over_levels
from hmimpi.theory.energy.transition import multipoles_of
from hmimpi.theory.spin import coefficient_errors
from hmimpi.theory.vibration.calculations import Variations

V = np.array([3])


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.fixture(scope="module")
def hdplus():
    catalogue = catalogue_of("HD+", None)
    return catalogue.described, multipoles_of(catalogue.described, catalogue.curves)


def with_gaps_moved(monkeypatch, sign):
    """Move the gap to each level by 1e-6 hartree for each quantum between the two."""
    elements = emission.Multipoles.elements

    def moved(self, rank, N, v, other_N):
        m, omega = elements(self, rank, N, v, other_N)
        return m, omega + sign * 1e-6 * np.abs(np.arange(len(omega))[:, None] - v)

    monkeypatch.setattr(emission.Multipoles, "elements", moved)


@pytest.mark.parametrize("rank", [1, 2])
def test_the_error_of_a_gap_reaches_a_rate(hdplus, monkeypatch, rank):
    ion, multipoles = hdplus
    monkeypatch.setattr(emission, "_ELEMENT_ERRORS", {rank: 0})
    multipoles = replace(multipoles, saturation=0 * multipoles.saturation)
    rates, errors = multipoles.rates(ion, rank, 2, V, 2 - rank)
    with_gaps_moved(monkeypatch, 1)
    assert errors[:3] == close((multipoles.rates(ion, rank, 2, V, 2 - rank)[0] - rates)[:3], 1e-3)


def test_the_error_of_a_gap_reaches_the_polarisability(hdplus, monkeypatch):
    total, error = _sum_over_levels(hdplus[1], 0, V, 1)
    with_gaps_moved(monkeypatch, -1)
    assert error == close(abs(_sum_over_levels(hdplus[1], 0, V, 1)[0] - total), 1e-3)


@pytest.mark.parametrize(("rank", "at_two_bohr"), [(1, 5e-4), (2, 7e-4)])
@pytest.mark.parametrize(("share", "lighter"), [(0, 1), (2e-3, 1), (0, 3)])
def test_the_error_of_an_element_reaches_a_rate(hdplus, monkeypatch, rank, at_two_bohr, share, lighter):
    """It grows with the level's size and as 1/mu, and its square is off by 45 times the share of ungerade states."""
    (ion, multipoles), R = hdplus, hdplus[1].adiabatic.grid.R
    monkeypatch.setattr(emission, "_GAP_ERROR", 0)
    monkeypatch.setattr(emission, "REFERENCE_MU", lighter * multipoles.adiabatic.mu)
    size = R @ multipoles.adiabatic.levels(2).functions[:, 3] ** 2
    factor = 1 + at_two_bohr * lighter * size / 2 + 45 * share / 2
    plain, moved = (replace(multipoles, moments={rank: k * R}, saturation=share + 0 * R) for k in (1, factor))
    rates, errors = plain.rates(ion, rank, 2, V, 2 - rank)
    assert errors[:3] == close((moved.rates(ion, rank, 2, V, 2 - rank)[0] - rates)[:3], 1e-6)


def test_a_heavier_nucleus_lowers_the_energy_by_its_slope():
    light, heavy = (g_factor(ion, 0, 0) for ion in ("H2+", "HD+"))
    slopes = [mass_slopes(catalogue_of(s.ion, None).described, s.nuclear_kinetic)[1] for s in (light, heavy)]
    assert heavy.energy - light.energy == close(np.mean(slopes) * math.log(1.999), 0.04)


def test_the_parts_of_an_energys_uncertainty(hdplus):
    state = g_factor("HD+", 0, 0)
    changes = {f"energy_{name}_change": 1e-10 for name in ("mesh", "curve", "basis")}
    found = LevelEnergy.of(hdplus[0], replace(state, energy_qed_num=3.1e-10, energy_mixing_unc=2e-11, **changes))
    hartree = found.value / state.energy_qed
    assert found.shifts["other numerical errors", (0, 0)] == close(hartree * (0.05 * 3e-10 + 1e-11), 1e-9)
    assert found.shifts["ungerade admixture", (0, 0)] == close(hartree * 2e-11, 1e-9)
    assert found.shifts["Rydberg constant", None] == close(1.9e-12 * found.value, 1e-9)  # CODATA 2018's


def test_the_nucleus_radiates_as_in_hydrogen():
    """The 1/m^2 of the Lamb shift is the proton's self-energy, which is 4.6 kHz in 1S (from memory)."""

    def shift(mass):
        ion = SimpleNamespace(alpha=1 / 137.036, float_masses=(mass, 1e30))
        level = SimpleNamespace(recoil_q=0, density1=1 / math.pi, density2=0)
        return _order_3(ion, level, 2.98413 - math.log(2) + math.log(1 + 1 / mass)) * ion.alpha**3 * 6.5797e15

    m, far = 1836.15, 1e9
    assert shift(m) - shift(1e30) - (shift(far) - shift(1e30)) * far / m == close(4.6e3, 0.02)


def test_the_new_terms_have_no_digit_until_two_resolutions_agree_on_one(paper_ions, tmp_path, monkeypatch):
    state = paper_ions["H2+"].states[0, 0]
    size = abs(state["dg5_fixed_s"]) + abs(state["dg5_shift_s"])
    for share, is_known in ((0.02, True), (0.04, False)):
        monkeypatch.setattr(Variations, "error", lambda self, *names, e=share * size: e + 0 * self.best[min(self.best)])
        source = shutil.copy(paper_ions["H2+"].file, tmp_path / f"{share}.h5")
        assert (g_factor("H2+", 0, 0, source=source).numerical_improved_unc < size) == is_known


@pytest.mark.parametrize(("v", "share"), [(1, 0.005), (3, 0.08)])
def test_two_photon_elements_are_as_certain_as_the_manual_says(v, share):
    line = transition("H2+", (0, 0), (v, 0), via="two-photon")
    assert line.two_photon_s_unc == close(share * -line.two_photon_s, 0.1)


def test_where_the_two_curves_meet_the_admixture_is_bounded_by_the_ungerade_well(paper_ions, tmp_path, monkeypatch):
    """No ungerade level lies lower than 6.1e-5 under the atom D(1s)."""
    monkeypatch.setattr(coefficient_errors, "ungerade_gap", lambda R: 1e-9 + 0 * R)
    source = shutil.copy(paper_ions["HD+"].file, tmp_path)
    level, state = spin_structure("HD+", 10, 0, source=source), g_factor("HD+", 10, 0, source=source)
    gap = 6.579684e15 * (-0.5 * 3670.48 / 3671.48 - 6.1e-5 - state.energy)
    assert level.admixture == close((level.b1**2 + level.b2**2) / 2 / gap**2, 0.01)


def test_the_share_of_ungerade_states_reaches_the_polarisability(paper_ions, tmp_path, monkeypatch):
    monkeypatch.setattr(emission.Multipoles, "mixing_error", lambda self, N, v: 0.1)
    state = g_factor("HD+", 0, 0, source=shutil.copy(paper_ions["HD+"].file, tmp_path))
    assert state.polarisability_s_unc == close(0.101 * 1.02 * (395.3 - 3.1), 0.02)


def test_the_amplitude_of_ungerade_states_limits_b(paper_ions, hdplus):
    """The relativistic factors know only the gerade curve, and may be off by 2 alpha^2 on the other."""
    state, level = (find("HD+", 10, 0, source=paper_ions["HD+"].source) for find in (g_factor, spin_structure))
    share = state.mixing_unc / (abs(state.dg3_s) + abs(state.dg4_s) + abs(state.dg5_s))
    atoms, alpha = np.array([1420.4e6, 218.26e6]), hdplus[0].alpha
    b, unc, numerical = (np.array([getattr(level, f"b{a}{end}") for a in "12"]) for end in ("", "_unc", "_num"))
    own = (unc**2 - numerical**2 - (alpha**3 * b) ** 2) / (atoms * np.mean(b / atoms)) ** 2
    # The second-order shifts are quadratic in the atom's coupling, so the two nuclei tell them from the mixing.
    assert math.sqrt(np.polyfit(atoms**2, own, 1)[1]) == close(2 * alpha**2 * math.sqrt(share), 0.05)
