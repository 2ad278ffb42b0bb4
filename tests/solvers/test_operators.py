"""Matrix elements and second-order sums, against exact values, identities and an independent solver."""

import json
import math
import pickle
import re
from functools import cache

import numpy as np
import pytest
from published import DATA, C
from support import point, program, run, slow

import hmimpi
from hmimpi import Estimate, HmimpiError, InputError, load_solution, matrix_element, operators
from hmimpi.operators import ALPHA, BETA, SIGMA, hyperfine, zeeman

c = float(C)
solved = cache(hmimpi.solve_dirac)
URANIUM = {"R": "100 fm", "charges": (92, 92), "radii": (5.8569, 5.8569)}


def atom(Z, **keywords):
    return solved(f"2/{Z}", (Z, 0), **keywords)


def assert_meets(estimate, reference, relative=1e-9):
    """A reference in text is good to about one unit of its last digit."""
    slack = 0
    if isinstance(reference, str):
        mantissa, _, exponent = reference.partition("e")
        slack, reference = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2])), float(reference)
    assert abs(estimate.value - reference) <= estimate.error + slack
    assert estimate.error <= relative * abs(reference)


def times(factor, estimate):
    return Estimate(factor * estimate.value, abs(factor) * estimate.error)


# From an independent finite-element program; they are not published.
H2PLUS = {
    "hyperfine": ("1.023828e-4", "8.912197e-5"),
    "polarisability": ("5.077686657899", "1.757588680803"),
    "magnetisability": ("-0.320837485442", "-0.400379099671"),
    "shielding": ("1.2290588695e-5", "1.099992e-5"),
}
TWO_URANIUM = {
    "hyperfine": ("2486.461254", "1908.168"),
    "polarisability": ("5.12652134426e-10", "4.71516600011e-10"),
    "magnetisability": ("1.487323223611e-6", "1.502419125961e-6"),
    "shielding": ("1.2121113984e-2", "8.84924e-3"),
}


def assert_properties(found, references):
    for name, pair in references.items():
        is_singular = name in ("hyperfine", "shielding")
        for direction, reference in zip(("par", "perp"), pair, strict=True):
            assert_meets(found[f"{name}_{direction}"], reference, 1e-6 if is_singular else 3e-9)


def test_point_gives_the_properties_of_h2plus_on_three_ranks():
    found = {name: Estimate(**each) for name, each in point("--R 2 --properties", ranks=3)["properties"].items()}
    assert_properties(found, H2PLUS)
    assert len(found) == 12
    assert found["shielding_perp_2"] == found["shielding_perp"]


def test_point_keeps_the_state_whose_properties_it_must_refuse(tmp_path):
    flags = ["--R", 2, "--charges", 1, 0, "--state", "2(1/2)", "--tolerance", 1e-4, "--properties", "--save", "x.h5"]
    result = run("point", *flags, cwd=tmp_path, ranks=2, status=2)
    assert "is degenerate" in result.stderr
    assert "energy" in result.stdout
    assert float(load_solution(tmp_path / "x.h5").energy) == pytest.approx(-1 / 8, abs=1e-4)


@pytest.mark.slow
def test_the_properties_of_two_uranium_nuclei():
    assert_properties(solved(**URANIUM).properties(), TWO_URANIUM)


@pytest.mark.slow
@pytest.mark.parametrize(("Z", "polarisability"), [(1, "4.49975149517768"), (92, "3.4988853237e-8")])
def test_the_properties_of_an_atom_are_the_exact_ones(Z, polarisability):
    """The shielding is that of Stefanska and Szmytkowski, arXiv:1102.3853. The closed form behind the polarisability
    is quoted from memory; for hydrogen it meets Tang et al., arXiv:1205.6883, as quoted by others."""
    found, gamma = solved(f"2/{Z}", (0, Z)).properties(), math.sqrt(1 - (Z / c) ** 2)
    coupling = 8 * Z**3 / (3 * c**2 * gamma * (2 * gamma - 1))
    cubic = 4 * gamma**3 + 6 * gamma**2 - 7 * gamma - 12
    shielding = -2 * Z / (27 * c**2) * cubic / (gamma * (gamma + 1) * (2 * gamma - 1))
    for direction in ("par", "perp"):
        assert_meets(found[f"hyperfine_{direction}_2"], coupling, 1e-6)
        assert_meets(found[f"shielding_{direction}_2"], shielding, 1e-6)
        assert_meets(found[f"polarisability_{direction}"], polarisability, 3e-9)


def test_transition_dipoles_between_states_on_different_meshes():
    ground = solved(2)
    for label, axis, size in (("1(1/2)u", "z", "1.049933488618"), ("1(3/2)u", "x", "0.506050919600")):
        found = matrix_element(solved(2, state=label), lambda at, axis=axis: getattr(at, axis), ground)
        assert isinstance(found.value, float)
        assert_meets(times(np.sign(found.value), found), size, 2e-9)


def test_the_polarisability_at_a_frequency():
    up, down = (solved(2).second_order(lambda at: at.z, omega=omega) for omega in (0.2, -0.2))
    assert_meets(Estimate(-up.value - down.value, up.error + down.error), "6.435589240828")


@pytest.mark.slow
def test_the_published_polarisabilities_without_relativity():
    """Tsogbayar's, as quoted by others."""
    state = solved(3, alpha_inverse=1e8)
    assert_meets(times(-2, state.second_order(lambda at: at.z)), "19.699506")
    assert_meets(times(-2, state.second_order(lambda at: at.y)), "2.9366088")


@pytest.mark.parametrize(
    "problem",
    [
        {"R": 2},
        {"R": 2, "state": "1(3/2)u"},
        *slow(URANIUM, {"R": 0.02, "charges": (92, 1)}, {"R": 3, "charges": (2, 1), "state": "1(5/2)"}, {"R": 300}),
    ],
)
def test_zeeman_gives_the_solvers_g(problem):
    state = solved(**problem)
    m = int(state.state[2]) / 2
    assert_meets(times(2 / m, matrix_element(state, zeeman("z"), state)), float(state.g_par))
    assert_meets(times(-2 / m, matrix_element(state.partner(), zeeman("z"), state.partner())), float(state.g_par))
    across = matrix_element(state.partner(), zeeman("x"), state)
    assert abs(4 * across.value - float(state.g_perp)) <= 4 * across.error < 1e-8
    assert matrix_element(state.partner(), zeeman("y"), state).value == pytest.approx(1j * across.value, abs=1e-9)


@pytest.mark.slow
def test_g_perp_is_negative_for_an_atoms_p_one_half():
    state = solved(0.04, (92, 0), radii=(5.86, 0), state="2(1/2)")
    assert float(state.g_perp) == pytest.approx(-float(state.g_par))
    assert 4 * matrix_element(state.partner(), zeeman("x"), state).value == pytest.approx(float(state.g_perp))


@pytest.mark.parametrize(
    ("problem", "label", "axis"),
    [({"R": 2}, "1(1/2)u", 2), *slow(({"R": 2}, "1(3/2)u", 1), (URANIUM, "1(1/2)u", 2))],
)
def test_length_equals_velocity(problem, label, axis):
    lower, upper = solved(**problem), solved(**problem, state=label)
    length = matrix_element(upper, lambda at: getattr(at, "xyz"[axis]), lower)
    velocity, gap = matrix_element(upper, lambda at: [(at.c, ALPHA[axis])], lower), float(upper.energy - lower.energy)
    assert (
        abs(velocity.value - 1j * gap * length.value)
        <= velocity.error + gap * length.error
        < 1e-7 * abs(velocity.value)
    )


def test_the_shielding_does_not_depend_on_the_gauge_origin():
    def from_elsewhere(at):
        return [(at.c / 2 * (at.y - 0.3), ALPHA[2]), (-at.c / 2 * (at.z + 0.7), ALPHA[1])]

    # In this order the program has to choose the other operator for the source.
    assert_meets(times(2, solved(2).second_order(from_elsewhere, hyperfine("x", 1))), H2PLUS["shielding"][1], 1e-5)


def test_what_symmetry_forbids_is_zero():
    g, u, hydrogen = solved(2), solved(2, state="1(1/2)u"), atom(1)
    forbidden = [(g, "z", g), (u, "rho", g), (u, "x", g), (g.partner(), "z", u), (hydrogen, "z1", hydrogen)]
    for a, name, b in forbidden:
        assert matrix_element(a, lambda at, name=name: getattr(at, name), b).value == 0
    assert g.second_order(lambda at: at.z, lambda at: at.x).value == 0


def test_the_matrices_and_the_points_obey_identities():
    state, partner = solved(2), solved(2).partner()
    assert_meets(matrix_element(atom(1), lambda at: [(1, BETA)], atom(1)), math.sqrt(1 - 1 / c**2))
    assert matrix_element(partner, lambda at: [(1, SIGMA[2])], partner).value == pytest.approx(-1, abs=1e-4)
    assert matrix_element(state, lambda at: 1, partner.partner()).value == pytest.approx(-1, abs=1e-12)

    def vanishing(at):
        return 1 + abs(at.V + 1 / at.r1 + 1 / at.r2) + abs(at.x**2 + at.y**2 + at.z2**2 - at.r2**2 + at.z1 - at.z - 1)

    assert matrix_element(state, vanishing, state).value == pytest.approx(1, abs=1e-12)


def test_a_saved_or_pickled_solution_keeps_its_errors_and_its_phase(tmp_path):
    g, u = solved(2), solved(2, state="1(1/2)u").partner()
    expected = matrix_element(u, lambda at: at.z, g.partner())
    u.save(tmp_path / "u.h5")
    run("point", "--R", 2, "--save", tmp_path / "g.h5", ranks=2)
    assert matrix_element(pickle.loads(pickle.dumps(u)), lambda at: at.z, g.partner()) == expected
    text = """import sys
sys.modules.update(dict.fromkeys(("mpi4py", "petsc4py", "slepc4py", "xprec")))
from hmimpi import *
print(*vars(matrix_element(load_solution("u.h5"), lambda at: at.z, load_solution("g.h5").partner())).values())"""
    value, error = map(float, program(text, tmp_path).stdout.split())
    assert (value, error) == (pytest.approx(expected.value, abs=1e-13), pytest.approx(expected.error, rel=0.05))
    assert_meets(times(-2, load_solution(tmp_path / "g.h5").second_order(lambda at: at.y)), H2PLUS["polarisability"][1])


def test_a_users_mesh_gives_values_without_errors():
    state = solved(2, cells=4, order=8)
    assert matrix_element(state, lambda at: at.z**2, solved(2)) == Estimate(pytest.approx(1.11107073, abs=1e-5), None)
    assert state.second_order(lambda at: at.z) == Estimate(pytest.approx(-5.0776867 / 2, abs=1e-4), None)
    printed = run("point", "--R", 2, "--cells", 2, "--order", 6, "--properties").stdout
    assert "shielding_perp_2" in printed
    assert "not peer reviewed" in printed


def test_a_solution_of_release_1_4_gives_a_value_and_says_why_it_has_no_error():
    old = load_solution(DATA / "release_1_4/solution.h5")
    with pytest.warns(UserWarning, match="lacks the second mesh"):
        assert matrix_element(old, lambda at: at.z**2, old) == Estimate(
            pytest.approx(1.11107073029043, abs=1e-12), None
        )


ON_A_COMMUNICATOR = """
import json, numpy as np, hmimpi
from mpi4py import MPI
world = MPI.COMM_WORLD
state = hmimpi.solve_dirac(2, tolerance=1e-6, comm=world)
def failing_far_out(at):
    return 1 / 0 if world.rank == 1 else at.z
caught = []
for operator in (failing_far_out, lambda at: np.where(at.rho > 1, np.nan, 1)):
    try:
        state.second_order(operator, comm=world)
    except Exception as error:
        caught.append(type(error).__name__)
found = world.gather([caught, vars(state.second_order(lambda at: -1j * at.y, lambda at: 1j * at.y, comm=world))])
if world.rank == 0:
    print(json.dumps(found))
"""


def test_on_a_communicator_every_rank_gets_the_sum_or_an_error():
    (first, sum_0), (second, sum_1) = json.loads(program(ON_A_COMMUNICATOR, ranks=2).stdout)
    assert (first, second) == (["InputError", "InputError"], ["ZeroDivisionError", "InputError"])
    assert sum_0 == sum_1
    assert_meets(times(-2, Estimate(**sum_0)), H2PLUS["polarisability"][1], 1e-4)


def at_the_first_excited_level(state):
    return state.second_order(lambda at: at.z, omega=float(solved(2, state="1(1/2)u").energy - state.energy))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda g: matrix_element(g, lambda at: at.r2**-3, g), "diverges at a nucleus"),
        (lambda g: atom(1).mean(lambda rho, z: np.hypot(rho, z + 1) ** -3), "diverges at nucleus 1"),
        (lambda g: matrix_element(g, lambda at: np.exp(3.2 * at.r1), g), "has not died out"),
        (lambda g: matrix_element(g, lambda at: at.rho**-2, g), "does not converge"),
        (lambda g: g.second_order(hyperfine("z", 1)), "both operators are too singular"),
        (lambda g: g.second_order(lambda at: at.r1**-3, lambda at: at.z**2), "diverges at a nucleus"),
        (lambda g: g.second_order(lambda at: at.z, omega=1.2), "lies in a continuum"),
        (lambda g: g.second_order(lambda at: at.z, omega=-4e4), "lies in a continuum"),
        (lambda g: g.second_order(lambda at: at.z, omega=1.1025), "too near a continuum"),
        (at_the_first_excited_level, "lies at a level"),
        (lambda g: solved(2, (1, 0), state="2(1/2)", tolerance=1e-4).second_order(lambda at: at.z), "is degenerate"),
        (lambda g: atom(1, state="1(3/2)").second_order(zeeman("x")), "degenerate with another with .m. = 1/2"),
        (lambda g: matrix_element(g, lambda at: 1, atom(1)), "the same nuclei"),
        (lambda g: matrix_element(g, "z", g), "must be a function"),
        (lambda g: matrix_element(g, lambda at: 1, None), "must be a DiracSolution"),
        (lambda g: matrix_element(g, lambda at: [(at.z, np.eye(2))], g), "4 x 4 matrix"),
        (lambda g: matrix_element(g, lambda at: at.z[:3], g), "one number for each"),
        (lambda g: matrix_element(g, lambda at: None, g), "not a finite number"),
        (lambda g: g.aligned_with(solved(2, state="1(1/2)u")), "fixes no sign"),
        (lambda g: operators.zeeman("w"), "the axis must be"),
        (lambda g: operators.hyperfine("z", 0), "1 or 2"),
    ],
)
def test_what_has_no_value_is_refused_with_the_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call(solved(2))


@pytest.mark.slow
def test_a_sum_that_diverges_far_out_is_an_error():
    with pytest.raises(HmimpiError, match=r"diverges"):
        solved(2).second_order(lambda at: np.exp(1.7 * at.r1))


def test_mean_is_right_or_warns():
    hydrogen, heavy, gamma = atom(1), atom(118, tolerance=1e-8), math.sqrt(1 - (118 / c) ** 2)
    with pytest.warns(UserWarning, match="is uncertain by"):
        assert hydrogen.mean(lambda rho, z: np.cos(20 * (z + 1))) == pytest.approx(1 / 101**2, rel=1e-3)
    with pytest.warns(UserWarning, match="is uncertain by"):
        found = heavy.mean(lambda rho, z: 1 / (rho**2 + (z + 1 / 118) ** 2))
    assert found == pytest.approx(2 * 118**2 / (gamma * (2 * gamma - 1)), rel=1e-5)
    with pytest.warns(UserWarning, match="is 0 at every point"):
        assert hydrogen.mean(lambda rho, z: rho > 100) == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the integral")
def test_the_field_gradient_at_a_proton_is_that_of_the_pull_on_it():
    """By parts, <(3 cos^2 - 1)/r^3> + (4 pi/3) density(0) is minus the integral of cos/r^2 times d_z density."""
    state, step = solved(2, alpha_inverse=1e8), 1e-4

    def pull(shift):
        return state.mean(lambda rho, z: (z + 1 - shift) / np.hypot(rho, z + 1 - shift) ** 3)

    gradient = state.mean(lambda rho, z: (2 * (z + 1) ** 2 - rho**2) / np.hypot(rho, z + 1) ** 5)
    expected = (pull(step) - pull(-step)) / (2 * step) + 4 * math.pi / 3 * state.density(0, -1)
    assert gradient == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("Z", [1, *slow(92)])
def test_the_spinor_is_right_all_the_way_to_a_point_nucleus(Z):
    state, gamma, r = atom(Z), math.sqrt(1 - (Z / c) ** 2), np.geomspace(1e-13, 1, 60) / Z
    exact = (2 * Z) ** (2 * gamma + 1) / (4 * math.pi * math.gamma(2 * gamma + 1)) * r ** (2 * gamma - 2)
    f1, _, _, f4 = state.spinor(r, -float(state.R) / 2)
    assert f1**2 + f4**2 == pytest.approx(exact * np.exp(-2 * Z * r), rel=1e-8)
    assert f4 / f1 == pytest.approx(math.sqrt((1 - gamma) / (1 + gamma)), rel=1e-6)


def test_the_density_is_smooth_at_a_proton_beside_uranium():
    r = np.geomspace(1e-13, 1e-9, 30)
    density = solved(0.02, (92, 1)).density(r, 0.01) * r ** (2 - 2 * math.sqrt(1 - 1 / c**2))
    assert density == pytest.approx(density[0], rel=1e-6)


def test_a_states_sign_is_continuous_away_from_crossings():
    before, after = (solved(R, state="2(1/2)g", tolerance=1e-4) for R in (4.5, 4.6))
    assert after.aligned_with(before) is after
    flipped = after.partner().partner()
    assert flipped.spinor(0.5, 1) == pytest.approx(-after.spinor(0.5, 1))
    assert flipped.aligned_with(before).spinor(0.5, 1) == pytest.approx(after.spinor(0.5, 1))


def test_a_scan_loads_none_of_this(small, tmp_path):
    patch = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    loaded = run("scan", small.input, cwd=tmp_path, patch=patch).stdout
    assert "hmimpi.jobs.task_workers" in loaded
    assert not re.search(r"hmimpi.(dirac|operators)|fem.cubature|twocentre.(response|core)", loaded)
