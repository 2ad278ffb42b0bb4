"""Electronic states above the ground state, against published values and exact limits."""

import random
from dataclasses import replace
from decimal import Decimal, localcontext
from functools import cache

import numpy as np
import pytest
from clamped import solve_alone
from mpi4py import MPI
from published import DATA
from support import rows, slow

from hmimpi.dirac.refinement import solve_point
from hmimpi.errors import NotConverged
from hmimpi.solvers.fem.condensed import Condensed
from hmimpi.solvers.fem.mesh import Mesh, MeshRequest
from hmimpi.solvers.twocentre.dirac import Start
from hmimpi.solvers.twocentre.error_rule import Solved, limits_of
from hmimpi.solvers.twocentre.grading import graded
from hmimpi.solvers.twocentre.mesh_choice import CURVES, FULL, box_error, choose_mesh
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.orbital import Orbital
from hmimpi.solvers.twocentre.problem import DiracProblem

C = Decimal("137.035999084")
NAMES = ("energy", "g_par", "g_perp")


def problem(label, R=2, charges=(1, 1), precision="double"):
    nuclei = Nuclei(Decimal(R), tuple(map(Decimal, charges)))
    return DiracProblem(nuclei, Orbital.named(label, nuclei.mirrored), C, precision)


def solve(label, R=2, charges=(1, 1), c=C, precision="double", quality=None, **request):
    """On one mesh of the program's choice."""
    posed = problem(label, R, charges, precision)
    mesh = choose_mesh(posed, quality or FULL[precision], MeshRequest(**request))
    return solve_alone(replace(posed, alpha_inverse=c), mesh)


@cache
def point(*arguments):
    """Refined until it settles."""
    return solve_point(MPI.COMM_SELF, problem(*arguments))


def atom_energy(shell, kappa, Z=1):
    with localcontext(prec=50):
        radial = shell - kappa + (kappa**2 - (Z / C) ** 2).sqrt()
        return C**2 * (1 / (1 + (Z / C / radial) ** 2).sqrt() - 1)


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("1(1/2)u", (-0.6675527719931, 1.9999355772908, 1.9998908508208)),
        ("2(1/2)u", (-0.4287811602126, -0.0000148759305, 0.0000555457853)),
        ("1(3/2)u", (-0.4287744479927, 1.3333142702382, 0)),
        ("2(1/2)g", (-0.3608710705776, 1.9999821475662, 1.9999819037301)),
    ],
)
def test_the_values_of_a_separate_program(label, expected):
    state = point(label).state
    assert [float(getattr(state, name)) for name in NAMES] == pytest.approx(expected, abs=1e-12)
    assert max(map(abs, (state.check_par, state.check_perp, state.check_identity))) < 1e-14


def test_its_values_for_thorium():
    state = solve("1(1/2)u", Decimal(2) / 90, (90, 90))
    assert float(state.energy) == pytest.approx(-6815.51299, abs=2e-5)
    assert (float(state.g_par), float(state.g_perp)) == pytest.approx((1.45936432, 1.31022881), abs=1e-8)


@pytest.mark.parametrize(
    ("name", "label"),
    {
        "1s sigma_g": "1(1/2)g",
        "2p sigma_u": "1(1/2)u",
        "2p pi_u": "2(1/2)u",
        "2s sigma_g": "2(1/2)g",
        "3p sigma_u": "3(1/2)u",
        "3d sigma_g": "3(1/2)g",
        "3d pi_g": "4(1/2)g",
        "3d delta_g": "1(5/2)g",
    }.items(),
)
def test_the_published_energies_at_a_large_c(name, label):
    (published,) = (row["E_hartree"] for row in rows(DATA / "h2plus_excited.csv") if row["state"] == name)
    assert float(solve(label, c=Decimal("1e9")).energy) == pytest.approx(float(published), abs=3e-15)


@pytest.mark.parametrize(("k", "Z"), [(2, 1), (3, 1), (2, 60)])
def test_one_nucleus_has_the_exact_energy_and_g(k, Z):
    state = solve(f"1({2 * k - 1}/2)", Decimal(2) / Z, (Z, 0), precision="extended", cells=10 if Z == 1 else 16)
    with localcontext(prec=50):
        e, m = (1 - (Z / (k * C)) ** 2).sqrt(), k - Decimal("0.5")
        assert abs(state.energy - C**2 * (e - 1)) < Decimal("1e-20") * Z**2
        assert abs(state.g_par - k * (k * e + Decimal("0.5")) / (m * (m + 1))) < 1e-20
        assert state.g_perp == 0


@pytest.mark.parametrize(("n", "kappa"), [(2, 1), (3, 1), (4, 2)])
def test_the_second_shell_of_one_nucleus(n, kappa):
    found = point(f"{n}(1/2)", 2, (1, 0))
    assert abs(found.state.energy - atom_energy(2, kappa)) <= found.errors["energy"] < 1e-13
    if kappa == 1:
        assert "one nucleus" in found.why_no_g
        assert "g_par" not in found.errors
    else:  # m = 1/2 of a level with j = 3/2 has the g of m = 3/2, and twice that across the axis
        lande = solve("1(3/2)", 2, (1, 0)).g_par
        assert abs(found.state.g_par - lande) <= found.errors["g_par"] < 1e-8
        assert abs(abs(found.state.g_perp) - 2 * lande) <= found.errors["g_perp"]


@pytest.mark.slow
def test_two_equal_levels_have_their_energy_in_extended_precision():
    assert abs(solve("3(1/2)", 2, (1, 0), precision="extended").energy - atom_energy(2, 1)) < 1e-20


def test_levels_that_no_mesh_parts_have_no_g_and_those_that_nearly_meet_a_poor_one():
    """A weak second charge parts 2s and 2p by the square of its field."""
    merged, near = (point("2(1/2)", 30, (1, Z)) for Z in ("1e-30", "1e-8"))
    assert "coincides" in merged.why_no_g
    assert set(merged.errors) == {"energy"}
    assert near.why_no_g is None
    assert 1e-6 < near.errors["g_par"] < 1e-2


def test_far_apart_the_ungerade_state_meets_the_gerade_one():
    gerade, ungerade = (solve(f"1(1/2){parity}", 45) for parity in "gu")
    assert max(abs(getattr(gerade, name) - getattr(ungerade, name)) for name in NAMES) < 1e-14
    gerade, ungerade = (solve(f"1(1/2){parity}", 15).energy for parity in "gu")
    assert float(ungerade - gerade) == pytest.approx(4 * 15 * np.exp(-16) * (1 + 1 / 30), rel=0.03)  # Herring's


@pytest.mark.parametrize(
    ("label", "charges", "shell", "kappa"),
    [("2(1/2)g", (5, 5), 2, 1), *slow(("1(1/2)u", (5, 5), 2, 1), ("2(1/2)u", (5, 5), 2, 2), ("2(3/2)", (4, 6), 3, 2))],
)
def test_close_together_the_states_are_the_united_atoms(label, charges, shell, kappa):
    state = solve(label, "1e-5", charges, quality=CURVES)
    assert float(state.energy) == pytest.approx(float(atom_energy(shell, kappa, 10)), rel=1e-7)


@pytest.mark.slow
def test_through_a_crossing_of_sigma_and_pi_the_energies_stay_in_order():
    """2s sigma_g and 3d sigma_g have crossed by R = 5, and 3d pi_g crosses the former near R = 6."""

    def pair(R):
        return [solve(f"{n}(1/2)g", R, quality=CURVES) for n in (3, 4)]

    low, high, gaps = Decimal(5), Decimal(9), []
    first, last = (float(b.energy - a.energy) for a, b in map(pair, (low, high)))
    is_sigma_first = pair(low)[0].g_par > 1
    assert is_sigma_first != (pair(high)[0].g_par > 1)
    for _ in range(8):  # false position, on the gap with the sign of the order of sigma and pi
        R = low + (high - low) * Decimal(first / (first + last))
        lower, upper = pair(R)
        gaps.append(float(upper.energy - lower.energy))
        assert gaps[-1] > 0
        assert float(lower.g_par + upper.g_par) == pytest.approx(2, abs=1e-3)
        if (lower.g_par > 1) == is_sigma_first:
            low, first, last = R, gaps[-1], last / 2
        else:
            high, last, first = R, gaps[-1], first / 2
    assert min(gaps) < 1e-5
    assert lower.gap == pytest.approx(gaps[-1], rel=0.05)


@pytest.mark.slow
def test_a_coarse_mesh_whose_cells_hold_levels_of_their_own_gives_each_level_in_turn():
    posed, mesh = problem("1(1/2)g"), Mesh(1, 20, 2, 60)
    found = [solve_alone(replace(posed, orbital=Orbital(n=n)), mesh).energy for n in (2, 3, 4, 5)]
    assert list(map(float, found)) == pytest.approx([-0.36087, -0.23578, -0.22670, -0.17768], abs=2e-4)


def test_a_level_that_the_eigensolver_misses_is_noticed(monkeypatch):
    """Its neighbour, which lies 1.3e-5 of the energy above it, must not come back in its place."""
    modes = Condensed.modes

    def without_the_second(*arguments, **options):
        return (mode for number, mode in enumerate(modes(*arguments, **options)) if number != 1)

    monkeypatch.setattr(Condensed, "modes", without_the_second)
    with pytest.raises(NotConverged, match="levels lie below"):
        solve("1(1/2)u", "1e-4", quality=CURVES)


@pytest.mark.parametrize(("label", "R", "d_max"), [("2(1/2)g", 2, 14), ("5(1/2)u", 8, 45), ("1(7/2)g", 1, 50)])
def test_the_bound_on_the_box_covers_a_small_one(label, R, d_max):
    posed = problem(label, R)
    small, large = solve(label, R, quality=CURVES, d_max=d_max), solve(label, R, quality=CURVES)
    bound = box_error(posed, Mesh(1, 1, 2, d_max), float(small.energy))
    assert 1e-12 < float(1 - small.energy / large.energy) < bound


def assert_covered(*arguments):
    found = point(*arguments)
    posed, finer = found.problem, replace(found.mesh, cells=found.mesh.cells + 8, d_max=1.3 * found.mesh.d_max)
    best = solve_alone(posed, graded(posed, finer) if finer.graded else finer, found.state)
    for name, error in found.errors.items():
        assert abs(getattr(best, name) - getattr(found.state, name)) <= error, name


@pytest.mark.parametrize("label", ["1(1/2)u", "2(1/2)u", "1(3/2)u", "2(1/2)g"])
def test_the_error_covers_the_change_on_a_finer_mesh(label):
    assert_covered(label)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_the_error_covers_it_for_any_state(seed):
    rng = random.Random(seed)
    charges, precision = rng.choice([(1, 1), (1, 1), (1, 2), (90, 90), (82, 92)]), ("double", "extended")[seed > 12]
    parity = rng.choice("gu") * (charges[0] == charges[1])
    label = f"{rng.randint(1, 10 if precision == 'double' else 3)}({rng.choice('11357')}/2){parity}"
    assert_covered(label, f"{10 ** rng.uniform(-0.5, 2) / max(charges):.3g}", charges, precision)


def uranium(label, fm):
    return problem(label, Decimal(fm) / Decimal("52917.7210903"), (92, 92))


@pytest.mark.parametrize(("fm", "energy"), [(40, "-36943.24701"), *slow((80, "-28435.77387"))])
def test_a_level_is_solved_down_to_the_negative_continuum(fm, energy):
    """The values are those of an independent finite-element code."""
    found = solve_point(MPI.COMM_SELF, uranium("1(1/2)g", fm))
    assert abs(found.state.energy - Decimal(energy)) < 1e-5


def test_a_level_that_has_dived_is_named_and_keeps_its_label():
    """It dives at 38.42 fm: Mironova et al., arXiv:1411.2519."""
    above, below = (uranium("1(1/2)g", fm).nuclei.R for fm in ("38.43", "38.41"))
    assert 0 < solve("1(1/2)g", above, (92, 92), quality=CURVES).energy + 2 * C**2 < 5
    with pytest.raises(NotConverged, match=r"has dived into the negative continuum.* still bound is 2\(1/2\)g"):
        solve("1(1/2)g", below, (92, 92), quality=CURVES)
    before, after = (solve("2(1/2)g", R, (92, 92), quality=CURVES).energy for R in (above, below))
    assert 0 < before - after < 5


@pytest.mark.slow
def test_a_ground_state_beside_the_other_wells_level_is_that_of_the_deeper_well():
    found = solve("1(1/2)", 60, (1, "1.0000000001"), precision="extended")
    assert float(solve("1(1/2)g", 60).energy - found.energy) == pytest.approx(1e-10, rel=1e-3)


@pytest.mark.parametrize("seed", [0, *slow(*range(1, 12))])
def test_a_coarse_mesh_does_not_stall_and_bounds_its_level_from_above(seed):
    rng = random.Random(seed)
    label, R, charges = "9(7/2)", "1.72", (1, 2)
    if seed:
        label, R = f"{rng.randint(1, 10)}({rng.choice('1357')}/2)", f"{10 ** rng.uniform(-0.5, 1):.3g}"
    best = solve(label, R, charges, quality=CURVES).energy
    for cells, order in [(4, 8), *((rng.randint(2, 5), rng.randint(4, 10)) for _ in range(20 if seed else 2))]:
        assert solve(label, R, charges, cells=cells, order=order).energy > best - Decimal("1e-7"), (cells, order)


def test_a_level_that_a_coarser_mesh_took_for_alone_is_still_counted():
    """The two lowest levels lie 3e-7 apart, so that a shift just under the second is under the first too."""
    posed = problem("2(1/2)", R=25, charges=(1, "1.0000003"))
    mesh = choose_mesh(posed, FULL["double"])
    second = solve_alone(posed, mesh)
    assert 1e-7 < second.gap < 5e-7
    misled = Start(float(second.energy), gap=0.3)
    found = solve_alone(posed, mesh, misled)
    assert abs(found.energy - second.energy) < 1e-12


def test_an_error_covers_where_the_meshes_agree_and_the_control_shows_half_of_it():
    posed, mesh = problem("1(1/2)u"), Mesh(8, 10, 4, 60)
    exact = {name: getattr(point("1(1/2)u").state, name) for name in NAMES}
    shared, control = ({name: value + Decimal(off) for name, value in exact.items()} for off in ("2e-9", "1e-9"))
    series = [Solved(each, shared, gap=0.2) for each in (mesh, replace(mesh, cells=9))]
    for name, limit in limits_of(posed, series, Solved(mesh, control, gap=0.2)).items():
        assert abs(limit.value - exact[name]) <= limit.error < 1e-8, name
