"""The corrected energies and the transitions, against measurements, published values and a separate program."""

import math

import published
import pytest
from published import DATA
from recorded import recorded
from support import ENERGY_COLUMNS, KHZ, NO_SELF_ENERGY, SMALL, rows, run

from hmimpi import InputError, LevelUnavailable, g_factor, spin_structure, transition
from hmimpi.catalogue.sources import catalogue_of
from hmimpi.theory.columns import Part
from hmimpi.theory.energy.budget import size_shift
from hmimpi.theory.terms import term_names

WAVENUMBER = KHZ / 29979245.8  # of a hartree, in 1/cm
# Those of the separate program, in its order.
TERMS = ("energy", "de2", "de_size", "de3", "de4", "de5", "energy_qed")
WITH_SELF_ENERGY = SMALL.replace("compute = false", "points = 6\norder = 8")


@pytest.mark.parametrize(("ion", "v", "N", "upper_v", "upper_N"), published.FREQUENCIES)
def test_each_term_of_a_separate_program(paper_ions, ion, v, N, upper_v, upper_N):
    expected, states = published.FREQUENCIES[ion, v, N, upper_v, upper_N], paper_ions[ion].states
    ours = [KHZ * (states[upper_N, upper_v][name] - states[N, v][name]) for name in TERMS]
    assert ours == pytest.approx(expected, rel=0, abs=max(0.5, 5e-12 * expected[0]))


@pytest.mark.parametrize("ion", published.GROUND_ENERGIES)
def test_the_whole_energy_of_the_ground_state(paper_ions, ion):
    state = paper_ions[ion].states[0, 0]
    assert abs(KHZ * state["energy_qed"] - published.GROUND_ENERGIES[ion]) < 2
    assert abs(state["energy_qed"] * WAVENUMBER + published.IONISATION_ENERGIES[ion]) * KHZ / WAVENUMBER < 50
    terms = [value for name, value in state.items() if name in term_names(Part.ENERGY)]
    assert state["energy_qed"] == pytest.approx(state["energy"] + sum(terms), rel=0, abs=3e-16)


@pytest.mark.parametrize("row", rows(DATA / "frequencies.csv"), ids=lambda row: row["kHz"])
def test_the_measured_frequencies(paper_ions, row):
    levels = [(int(row[f"v{n}"]), int(row[f"N{n}"])) for n in ("", "2")]
    for source in (paper_ions[row["ion"]].source, None):
        ours = transition(row["ion"], *levels, source=source)
        assert abs(ours.frequency_hz - 1e3 * float(row["kHz"])) < math.hypot(
            ours.frequency_unc_hz, 1e3 * float(row["unc_kHz"])
        )
        assert ours == transition(row["ion"], *reversed(levels), source=source)
        assert ours.wavelength_m * ours.frequency_hz == pytest.approx(299792458)


def test_moss_dissociation_energies(paper_ions):
    (first, *others), states = rows(DATA / "h2plus_dissociation.csv"), paper_ions["H2+"].states
    assert len(others) == 19
    for row in others:
        for name, column in (("energy", "D_nonrel_cm-1"), ("energy_qed", "D_rel_rad_cm-1")):
            ours = WAVENUMBER * (states[int(row["N"]), int(row["v"])][name] - states[0, 0][name])
            assert abs(ours - (float(first[column]) - float(row[column]))) < 2e-4


def test_karr_and_hilicos_nonrelativistic_energies(tmp_path):
    """Their masses are of an earlier adjustment. The package's table is carried over to them by its derivative."""
    masses, ours = (1836.15267261, 3670.4829652), (1836.15267343, 3670.48296788)
    text = f"[ion]\nmasses = {list(masses)}\n[states]\nv_max = 12\nN = 0\n[fem]\norder = 8\n[scan]\npoints = 14\n"
    states, table = recorded(tmp_path, text + NO_SELF_ENERGY), rows(DATA / "hdplus_energies.csv")
    change = sum((old - new) / old**2 for old, new in zip(masses, ours, strict=True)) / sum(1 / m for m in masses)
    for v, row in enumerate(table[:13]):
        assert abs(states[0, v]["energy"] - float(row["E_hartree"])) < 2e-13
        shipped = g_factor("HD+", v, 0)
        assert abs(shipped.energy - shipped.nuclear_kinetic * change - float(row["E_hartree"])) < 2e-13


@pytest.mark.parametrize("ion", ["H2+", "HD+", "D2+"])
def test_the_stated_uncertainty_is_under_1e_10(paper_ions, ion):
    sources = {None: (0, 1, 2, 4, 12)} | ({paper_ions[ion].source: (0, 3)} if ion in paper_ions else {})
    for source, rotations in sources.items():
        for N in rotations:
            for v in range(1, 11):
                line = transition(ion, (0, N), (v, N), via="two-photon", source=source)
                assert 3e-11 < line.frequency_unc_hz / line.frequency_hz < 1e-10, (v, N)


def test_the_parts_of_the_uncertainty_cancel_in_a_transition(paper_ions):
    """CODATA 2018 gives the proton's mass to 6e-11, and its radius as 0.8414(19) fm."""
    source, states, M_P = paper_ions["H2+"].source, paper_ions["H2+"].states, 1836.15267343

    def shared(state):
        theory = state["de5_excess"] / 4, 4 / M_P * state["de3_bethe"]
        return *theory, 6e-11 * state["nuclear_kinetic"], 2 * 0.0019 / 0.8414 * state["de_size"]

    low, high = states[0, 0], states[0, 3]
    assert low["energy_qed_unc"] == pytest.approx(math.hypot(*shared(low), low["energy_qed_num"]), rel=1e-4, abs=0)
    assert low["de3_bethe"] == pytest.approx(-4 / 3 / 137.036**3 * 0.4135 * (2.31936 - 2.29098), rel=0.05)
    assert low["de5_excess"] * KHZ == pytest.approx(0.75 / 137.036**2 * -0.441 * 1.05e7, rel=0.05)
    theory = math.hypot(*(a - b for a, b in zip(shared(high), shared(low), strict=True))) * KHZ * 1e3
    line = transition("H2+", (0, 0), (3, 0), source=source)
    assert theory < line.frequency_unc_hz < 1.02 * theory < 0.2 * low["energy_qed_unc"] * KHZ * 1e3
    assert transition("HD+", (0, 0), (0, 1), source=paper_ions["HD+"].source).frequency_unc_hz < 400


def test_the_numerical_error_is_a_few_khz(paper_ions):
    for ion in paper_ions.values():
        assert all(0 < state["energy_num"] < state["energy_qed_num"] < 5 / KHZ for state in ion.states.values())


def test_near_dissociation_the_ungerade_share_enters(paper_ions):
    for (N, v), state in paper_ions["HD+"].states.items():
        share = state["mixing_unc"] / (abs(state["dg3_s"]) + abs(state["dg4_s"]) + abs(state["dg5_s"]))
        assert 1 < state["energy_mixing_unc"] / share / abs(state["de3_bethe"]) < 1.1, (N, v)
    assert g_factor("HD+", 20, 0).energy_mixing_unc > 1e3 * g_factor("HD+", 0, 0).energy_mixing_unc


def test_own_nuclei_in_either_order_give_hdplus(tmp_path):
    def own(order, more):
        nuclei = {"masses": [1836.15267343, 3670.48296788], "spins": [0.5, 1], "moments": [2.8, 0.9]} | more
        keys = "\n".join(f"{key} = {values[::order]}" for key, values in nuclei.items())
        return recorded(tmp_path, WITH_SELF_ENERGY.replace('name = "HD+"', keys), name=f"own{order}")[1, 1]

    named, swapped, points = (
        recorded(tmp_path, WITH_SELF_ENERGY)[1, 1],
        own(-1, {"radii": [0.8414, 2.12799]}),
        own(1, {}),
    )
    for name in (*ENERGY_COLUMNS, "decay_rate", "polarisability_s", "polarisability_t"):
        assert swapped[name] == pytest.approx(named[name], rel=1e-12, abs=1e-15), name
    assert points["de_size"] == 0
    assert points["energy_qed"] == pytest.approx(named["energy_qed"] - named["de_size"], abs=1e-15)
    assert points["energy_qed_unc"] > named["de_size"]


def test_nuclei_of_unknown_spin_get_an_allowance_for_their_darwin_term(tmp_path):
    """Two protons, which the program is not told of. The term is what they then lack."""
    own = WITH_SELF_ENERGY.replace('name = "HD+"', "masses = [1836.15267343, 1836.15267343]\nradii = [0.8414, 0.8414]")
    spinning = own.replace("radii", "spins = [0.5, 0.5]\nmoments = [2.8, 2.8]\nradii")
    told, untold = (recorded(tmp_path, text, name=name)[0, 0] for name, text in (("told", spinning), ("untold", own)))
    lacking = told["energy_qed"] - untold["energy_qed"]
    assert 60 < lacking * KHZ < 75
    assert untold["energy_qed_unc"] ** 2 - told["energy_qed_unc"] ** 2 == pytest.approx(lacking**2, rel=0.01, abs=0)
    assert "nuclear Darwin term" in run("post", tmp_path / "untold.h5", "--no-figures").stdout


@pytest.mark.parametrize("coarse", ["[three_body]\ndegree = 11", "[fem]\ncells = 3\norder = 7", "[scan]\npoints = 12"])
def test_the_estimates_cover_the_errors_of_a_coarse_input(paper_ions, tmp_path, coarse):
    text = f'[ion]\nname = "H2+"\n[states]\nv_max = 4\nN = [2]\n[self_energy]\npoints = 7\norder = 9\n{coarse}'
    states, best = recorded(tmp_path, text), paper_ions["H2+"]
    for level, state in states.items():
        assert max(abs(state[name] - best.states[level][name]) for name in TERMS) < state["energy_qed_num"]
        for name in ("decay_rate", "polarisability_s", "polarisability_t"):
            assert abs(state[name] - best.states[level][name]) < state[f"{name}_unc"]
    for v in range(1, 5):
        ours, right = (transition("H2+", (0, 2), (v, 2), source=each) for each in (tmp_path / "scan.h5", best.source))
        assert 1e3 < abs(ours.frequency_hz - right.frequency_hz) < ours.frequency_unc_hz


def test_components_add_their_offsets_to_the_centre(paper_ions):
    options = {"source": paper_ions["HD+"].source}
    centre, (low, high) = (
        transition("HD+", (0, 0), (1, 1), **options),
        (spin_structure("HD+", n, n, **options) for n in (0, 1)),
    )
    found = high.components(low, 4.02)
    for each in found:
        assert each.absolute_hz == centre.frequency_hz + each.frequency_hz
        assert each.absolute_unc_hz == pytest.approx(math.hypot(centre.frequency_unc_hz, each.frequency_unc_hz))
        assert each.delta_m == sum(each.upper.values()) - sum(each.lower.values())
    assert low.components(high, 4.02, delta_m=[-1, 1]) == [each for each in found if each.delta_m] != found


def test_impossible_transitions_are_refused(small):
    for first, second in (((0, 0), (0, 3)), ((0, 0), (0, 0)), (0, 1), ((0, 0, 0), (0, 1))):
        with pytest.raises(InputError):
            transition("HD+", first, second)
    with pytest.raises(LevelUnavailable, match="self_energy.compute"):
        transition("HD+", (0, 0), (0, 1), source=small.source)
    low, high = (spin_structure("HD+", 0, N, source=small.source) for N in (0, 1))
    assert {each.absolute_hz for each in low.components(high, 1)} == {None}


def test_the_deuterons_size_shifts_a_line_as_published(paper_ions):
    """-465.9(3) kHz, from a table note of Alighanbari et al. (2023). The levels are inferred from the line's name."""
    ion, states = catalogue_of("HD+", None).described, paper_ions["HD+"].states
    lower, upper = (size_shift(ion, 0, states[level]["density2"]) for level in ((0, 0), (1, 5)))
    assert (upper - lower) * float(ion.constants.hartree) == pytest.approx(-465.9e3, abs=300)
