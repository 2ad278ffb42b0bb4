"""The clamped-nuclei solvers against exact and published values."""

from decimal import Decimal
from itertools import pairwise

import numpy as np
import published
import pytest
from clamped import solve_alone, solve_schroedinger
from mpi4py import MPI
from published import H2PLUS, C
from support import point, run

from hmimpi.dirac.refinement import solve_point
from hmimpi.errors import NotConverged
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.mesh_choice import CURVES, box_error, choose_mesh
from hmimpi.solvers.twocentre.moments import moments
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.problem import DiracProblem
from hmimpi.solvers.twocentre.schroedinger import relativistic_energy
from hmimpi.solvers.twocentre.separated import closer_energy, ground_energy

NAMES = ("energy", "g_par", "g_perp")
PAPER_GRID = "--R 2 --cells 18 --order 10 --nu 6 --d-max 40 --precision extended"


def nuclei(R, Z1=1, Z2=1):
    return Nuclei(Decimal(R), (Decimal(Z1), Decimal(Z2)))


def solve(where, mesh, precision="double", c=C):
    return vars(solve_alone(DiracProblem(where, alpha_inverse=c, precision=precision), mesh))


def own_choice(where, precision="double"):
    return solve_point(MPI.COMM_SELF, DiracProblem(where, precision=precision))


def assert_close(result, expected, *tolerances):
    errors = [abs(result[name] - expected[name]) for name in NAMES]
    assert all(error <= tolerance for error, tolerance in zip(errors, tolerances, strict=True)), errors


def test_h2plus_in_double_precision_on_the_programs_own_mesh():
    result = point("--R 2")
    assert_close(result, H2PLUS, 1e-13, 1e-15, 1e-15)
    assert_close(result, H2PLUS, *(result[f"{name}_error"] for name in NAMES))


@pytest.mark.parametrize("R", ["0.2", "0.45", "1", "3.3", "7", "12", "20"])
def test_double_precision_holds_from_r_0_2_to_20(R):
    result, reference = own_choice(nuclei(R)), solve(nuclei(R), Mesh(12, 14, 8, 40), "extended")
    assert_close(vars(result.state), reference, 1e-13, 1e-15, 1e-15)
    assert_close(vars(result.state), reference, *(result.errors[name] for name in NAMES))


@pytest.mark.parametrize(("R", "Z1", "Z2"), [("0.2", 1, 0), ("2", 0, 1), ("20", 1, 0), ("0.5", 0, 10), ("0.02", 80, 0)])
def test_one_nucleus_gives_the_exact_energy_and_g(R, Z1, Z2):
    Z = Z1 + Z2
    assert_close(vars(own_choice(nuclei(R, Z1, Z2)).state), published.atom(Z), 1e-13 * Z**2, 1e-15, 1e-15)


@pytest.mark.parametrize(
    "meshes", [[Mesh(n, 6, 4, 30) for n in (1, 2, 4, 8, 16)], [Mesh(5, order, 4, 30) for order in (1, 2, 4, 7, 10)]]
)
def test_energies_fall_towards_the_limit(meshes):
    excess = [solve(nuclei(2), mesh)["energy"] - H2PLUS["energy"] for mesh in meshes]
    assert all(coarse > fine > 0 for coarse, fine in pairwise(excess))
    assert excess[-1] < 1e-11


@pytest.mark.parametrize("cells", [4, 5])
def test_mirror_symmetry_changes_nothing(cells):
    mesh = Mesh(cells, 6, 4, 20)
    whole = solve(nuclei(2, 1, "1.0000000000000000000000000000000000001"), mesh, "extended")
    assert_close(solve(nuclei(2), mesh, "extended"), whole, 1e-27, 1e-27, 1e-27)


def test_unequal_charges_give_the_same_in_either_order():
    first, second = (solve(nuclei("1.5", *Z), Mesh(6, 9, 6, 15), "extended") for Z in ((3, 1), (1, 3)))
    assert_close(first, second, 1e-26, 1e-27, 1e-27)


def test_nearly_degenerate_levels_converge_to_the_lower_one():
    """At R = 30 the two atoms' levels differ by 1e-6 here; to first order E is that of the heavier."""
    mesh, Z = Mesh(8, 10, 4, 30), Decimal("1.000001")
    gain = solve(nuclei(30, 1, Z), mesh)["energy"] - solve(nuclei(30), mesh)["energy"]
    assert float(gain) == pytest.approx(-1e-6, rel=1e-3)


@pytest.mark.parametrize(("R", "d_max"), [("0.3", 5), ("2", 9), ("15", 16)])
def test_the_bound_on_the_error_of_a_small_box_holds(R, d_max):
    small, large = (solve(nuclei(R), Mesh(8, 12, 4, size)) for size in (d_max, 30))
    bound = box_error(DiracProblem(nuclei(R)), Mesh(8, 12, 4, d_max), float(small["energy"]))
    assert small["energy"] - large["energy"] > 1e-11
    assert_close(small, large, bound * -float(large["energy"]), *[bound * float(2 - large["g_par"])] * 2)


@pytest.mark.parametrize("ranks", [None, 3])
def test_the_papers_finest_grid_to_23_digits(ranks):
    result = point(PAPER_GRID, ranks=ranks)
    assert result["n_g"] == 32761
    assert len(result["peak_memory_mib"]) == (ranks or 1)
    assert_close(result, H2PLUS, 2e-20, 2e-23, 4e-20)
    assert all(0 < abs(result[f"check_{name}"]) < 1e-22 for name in ("par", "perp", "identity"))


def test_the_papers_row_for_an_older_speed_of_light():
    """It prints g_par to 2e-22. Its g_perp has the error of the paper's row for nu = 4, which is 2.4e-19."""
    result = point(f"{PAPER_GRID} --alpha-inverse 137.03602")
    error_of_nu_4 = published.G_PERP_WITH_NU_4 - H2PLUS["g_perp"]
    assert abs(result["g_par"] - published.H2PLUS_OLD_C["g_par"]) < 2e-22
    assert abs(result["g_perp"] - (published.H2PLUS_OLD_C["g_perp"] - error_of_nu_4)) < 4e-20


@pytest.mark.parametrize(("mesh", "tolerance"), [(Mesh(14, 10, 4, 50), 5e-24), (Mesh(14, 14, 6, 50), 1e-26)])
def test_the_hydrogen_atom_gives_breits_g(mesh, tolerance):
    result, exact = solve(nuclei(2, 1, 0), mesh, "extended"), published.atom(1)
    assert_close(result, exact, 1e-20, tolerance, tolerance)
    assert abs(result["g_margenau"] - exact["g_par"]) < tolerance


def test_the_checks_show_an_unconverged_mesh():
    result = solve(nuclei(2), Mesh(2, 4, 4, 30))
    assert all(abs(result[f"check_{name}"]) > 1e-8 for name in ("par", "perp", "identity"))


@pytest.mark.parametrize(("R", "precision"), [(50, "extended"), (100, "double"), (500, "double"), (1500, "double")])
def test_large_distances(R, precision):
    state, (g_par, g_perp, margenau) = own_choice(nuclei(R), precision).state, published.LARGE_R[R]
    tolerance = 1e-16 if precision == "extended" else 1e-15
    assert abs(state.g_par - Decimal(g_par)) < tolerance
    assert abs(state.g_perp - Decimal(g_perp)) < tolerance
    assert margenau is None or abs(state.g_margenau - Decimal(margenau)) < tolerance


def test_two_thorium_nuclei():
    assert_close(point("--R 2/90 --charges 90 90"), published.Z90, 5e-9, 5e-11, 5e-11)


def test_a_level_that_dived_into_the_continuum_is_an_error():
    with pytest.raises(NotConverged, match="negative continuum"):
        solve(nuclei("1e-5", 130, 130), Mesh(6, 6, 6, 0.1))


def test_a_result_that_misses_the_goal_is_printed_with_its_error():
    result = point(
        "--R 2", patch="import hmimpi.solvers.twocentre.mesh_choice as m; m.FULL['double'] = m.MeshQuality(8, 5, 4, 25)"
    )
    assert result["energy_error"] > 1e-12
    assert_close(result, H2PLUS, *(result[f"{name}_error"] for name in NAMES))
    result = point("--R 0.01 --charges 92 92")
    assert result["g_perp_error"] < 3e-15
    assert result["energy_error"] < 1e-9


def test_a_charge_too_near_1_over_alpha_is_named_as_the_cause():
    assert "Z = 137 is too near 1/alpha" in run("point", "--R", 2, "--charges", 137, 0, status=1).stderr


def test_a_result_that_does_not_settle_is_not_printed():
    coarse = "import hmimpi.solvers.twocentre.mesh_choice as m; m.FULL['double'] = m.MeshQuality(8, 2, 4, 25)"
    result = run("point", "--R", 2, ranks=2, patch=coarse, status=1)
    assert result.stdout == ""
    assert result.stderr.count("the error is still") == 1


def test_more_ranks_than_cells():
    flags = "--R 2 --cells 2 --order 8 --precision extended"
    assert_close(point(flags, ranks=3), point(flags), 1e-27, 1e-27, 1e-27)


def test_schroedinger_quantities_at_r_2():
    state = solve_schroedinger(nuclei(2), Mesh(6, 12, 4, 25))
    assert state.energy_nr == pytest.approx(published.SCHROEDINGER_ENERGY, abs=1e-14)
    assert {name: getattr(state, name) for name in published.SCHROEDINGER} == pytest.approx(
        published.SCHROEDINGER, abs=1e-10
    )
    assert state.density == pytest.approx(published.DENSITY, abs=1e-8)


@pytest.mark.parametrize(("R", "Z1"), [("0.7", 1), ("2", 1), ("5", 1), ("12", 1), ("2", 2)])
def test_the_alpha_2_terms_are_the_limit_of_the_dirac_g(R, Z1):
    """The two share no formula. On a scan's mesh they agree so well that dg4 is good to 1e-14."""
    where, c = nuclei(R, Z1), Decimal(10**6)
    ours = solve_schroedinger(where, choose_mesh(DiracProblem(where), CURVES))
    dirac = solve(where, Mesh(8, 12, 6, 30), "extended", c)
    assert float((dirac["g_par"] - 2) * c**2) == pytest.approx(ours.b_par - ours.p2, abs=2e-10)
    assert float((dirac["g_perp"] - 2) * c**2) == pytest.approx(ours.b_perp + ours.c_perp - ours.p2, abs=2e-10)


def test_schroedinger_quantities_of_an_atom_off_the_midpoint():
    """C must cancel what B gains from the origin of the gauge."""
    Z, R = 2, 1.5
    state = solve_schroedinger(nuclei(R, 0, Z), Mesh(6, 12, 4, 16))
    ours = [
        state.energy_nr,
        state.p2,
        state.pz2,
        state.b_par,
        state.b_perp + state.c_perp,
        state.stretch,
        state.rotation,
    ]
    third = Z**2 / 3
    assert ours == pytest.approx([-(Z**2) / 2, Z**2, third, third, third, third / 4, third * R**2 / 2], abs=1e-10)
    assert state.density == pytest.approx(Z**4 / np.pi, rel=1e-7)


@pytest.mark.parametrize("R", [0.3, 2.0, 9.0])
def test_the_planning_curve_agrees_with_the_finite_elements(R):
    state = solve_schroedinger(nuclei(R), Mesh(4, 10, 4, 20))
    assert ground_energy(np.array(R)) == pytest.approx(state.energy_nr, abs=3e-6)
    assert closer_energy(R) == pytest.approx(state.energy_nr, abs=1e-8)


@pytest.mark.parametrize("R", published.MOMENTS)
def test_the_moments_of_a_separate_program(R):
    ours = solve_schroedinger(nuclei(R), choose_mesh(DiracProblem(nuclei(R)), CURVES), moments)
    assert list(vars(ours).values()) == pytest.approx(published.MOMENTS[R], rel=3e-6)


def test_the_atoms_polarisability_and_relativistic_energy_off_the_midpoint():
    ours, E2 = solve_schroedinger(nuclei(3, 0, 1), Mesh(6, 11, 4, 25), lambda s: (moments(s), relativistic_energy(s)))
    assert [ours.alpha_par, ours.alpha_perp, E2] == pytest.approx([9 / 2, 9 / 2, -1 / 8], rel=1e-7)
    assert solve_schroedinger(nuclei(2), Mesh(4, 12, 4, 18), relativistic_energy) == pytest.approx(
        -0.13833299, abs=1e-8
    )


@pytest.mark.parametrize("mesh", [Mesh(6, 12, 4, 35), Mesh(3, 2, 4, 35), Mesh(5, 4, 2, 35)])
def test_far_apart_where_the_gap_has_closed_the_moments_stay_finite(mesh):
    assert 0 < solve_schroedinger(nuclei(45), mesh, moments).alpha_par < 1e12


@pytest.mark.parametrize("charges", [(1, 1), (30, 1)])
def test_cells_in_single_precision_cost_no_digit(monkeypatch, charges):
    where, mesh = nuclei(1, *charges), Mesh(12, 7, 10, 12)
    mixed = solve(where, mesh, "extended")
    monkeypatch.setattr("hmimpi.solvers.fem.interiors.AXIS_LAYERS", 100)
    assert_close(mixed, solve(where, mesh, "extended"), 1e-27 * charges[0] ** 2, 1e-27, 1e-27)
