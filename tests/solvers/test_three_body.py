"""The three-body machinery against identities and exact limits."""

import gc
from itertools import product
from types import SimpleNamespace

import numpy as np
import published
import pytest
from mpi4py import MPI

from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.common.radial_grid import RadialGrid
from hmimpi.errors import NotConverged
from hmimpi.solvers.threebody import preconditioner
from hmimpi.solvers.threebody.basis import Basis
from hmimpi.solvers.threebody.hamiltonian import Channel, Hamiltonian, ladder
from hmimpi.solvers.threebody.krylov import nearest_eigenvector, solve
from hmimpi.solvers.threebody.level_solver import ThreeBody
from hmimpi.solvers.threebody.preconditioner import AdiabaticLevel
from hmimpi.solvers.threebody.resolution import Resolution
from hmimpi.solvers.threebody.vectors import CrossProduct, final_momenta, scalar_and_tensor

M_P, M_D, G_E = 1836.15267343, 3670.48296788, 2.00231930436256
SMALL = Resolution(RadialGrid(0.7, 5.0, 32), degree=10, beta=1.8, L_max=2)


def level(masses, N, v):
    problem = ThreeBody(MPI.COMM_SELF, masses, G_E, SMALL)
    wave = problem.solve(N, v)
    energies = vars(problem.energy_terms(wave))
    densities = sorted([energies.pop("density1"), energies.pop("density2")])
    return SimpleNamespace(**vars(problem.g_term(wave)), **energies, low=densities[0], high=densities[1])


@pytest.mark.parametrize("N", [1, 2, 7])
def test_clebsch_gordan_coefficients_make_eigenstates_of_total_momentum(N):
    for J, M in product(final_momenta(N), range(-N + 1, N)):
        vector = np.array([clebsch_gordan(N, M - q, 1, q, J) for q in (-1, 0, 1)])
        squared = np.diag([N * (N + 1) + 2.0 + 2 * (M - q) * q for q in (-1, 0, 1)])
        for i, K in enumerate((M + 1, M)):
            squared[i, i + 1] = squared[i + 1, i] = np.sqrt(2) * ladder(N, K, -1)
        assert vector @ vector == pytest.approx(1)
        assert squared @ vector == pytest.approx(J * (J + 1) * vector, abs=1e-12)


def test_an_isotropic_product_has_no_tensor_part():
    assert scalar_and_tensor(3, dict.fromkeys(final_momenta(3), 2.5)) == pytest.approx((2.5, 0))


@pytest.mark.parametrize("natural", [True, False])
def test_the_hamiltonian_is_symmetric(natural):
    channel = Channel(
        Hamiltonian(MPI.COMM_SELF, Basis(MPI.COMM_SELF, SMALL, False), SMALL.grid, (M_P, M_D)), 3, natural
    )
    x, y = np.random.default_rng(2).normal(size=(2, *channel.shape))
    assert np.vdot(x, channel.apply(y)) == pytest.approx(np.vdot(y, channel.apply(x)), rel=1e-11)


def test_the_cross_product_gives_the_total_angular_momentum():
    """r x p + R x P keeps any wavefunction in its channel, and multiplies it by sqrt(N (N + 1))."""
    basis, N = Basis(MPI.COMM_SELF, SMALL, False), 2
    H = Hamiltonian(MPI.COMM_SELF, basis, SMALL.grid, (M_P, M_D))
    channels = [Channel(H, J, natural=J == N) for J in final_momenta(N)]
    half_axis = np.stack([0 * basis.z, 0 * basis.z + 0.5])
    momentum = CrossProduct(basis, np.stack([basis.rho, basis.z]), -half_axis, half_axis)
    psi = np.random.default_rng(3).normal(size=channels[1].shape)
    below, same, above = momentum.apply(channels[1], psi, channels)
    assert max(np.abs(below).max(), np.abs(above).max()) < 1e-10
    assert same == pytest.approx(np.sqrt(N * (N + 1)) * psi, abs=1e-10)


def test_swapping_the_nuclei_changes_nothing():
    first, second = (level(masses, 2, 1) for masses in ((M_P, M_D), (M_D, M_P)))
    assert vars(first) == pytest.approx(vars(second), abs=1e-10)


def test_the_symmetry_of_like_nuclei_changes_nothing():
    alike, unlike = (level((M_P, mass), 2, 1) for mass in (M_P, M_P + 1e-9))
    assert vars(alike) == pytest.approx(vars(unlike), abs=1e-10)


def test_a_level_leaves_no_solver_behind():
    level((M_P, M_P), 1, 0)
    gc.collect()
    assert not any(type(thing) is AdiabaticLevel for thing in gc.get_objects())


def test_a_level_may_start_from_a_result_that_is_already_converged():
    problem = ThreeBody(MPI.COMM_SELF, (M_P, M_P), G_E, SMALL)
    first = problem.solve(2, 0)
    assert problem.solve(2, 0, rough=first).energy == pytest.approx(first.energy, abs=1e-14)


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_an_eigenvector_is_found_from_a_start_that_is_exact_or_near(noise):
    diagonal = np.arange(1.0, 41).reshape(1, -1)
    found = nearest_eigenvector(MPI.COMM_SELF, lambda x: diagonal * x, lambda r: r, 1.01, 2 * (diagonal == 1) + noise)
    assert (found.value, abs(found.vector[0, 0])) == pytest.approx((1, 1), abs=1e-12)
    assert bool(found.iterations) == bool(noise)


def test_a_solve_without_a_solution_is_an_error():
    with pytest.raises(NotConverged):
        solve(MPI.COMM_SELF, lambda x: x * np.arange(4.0), lambda r: r, np.ones((1, 4)))


def test_the_radial_grid_gives_the_levels_of_a_morse_oscillator():
    grid, mu, depth, a = RadialGrid(0.3, 14, 110), 900.0, 0.1, 0.7
    energies = grid.levels(depth * (1 - np.exp(-a * (grid.R - 2.5))) ** 2, mu, N=0)[0]
    quanta = a * np.sqrt(2 * depth / mu) * (np.arange(10) + 0.5)
    assert energies[:10] == pytest.approx(quanta - quanta**2 / (4 * depth), abs=1e-12)


def test_the_radial_grid_gives_the_rotational_levels_of_a_kratzer_oscillator():
    grid, mu, A, B, N = RadialGrid(0.3, 14, 110), 900.0, 0.4, 0.4, 7
    energies = grid.levels(B / grid.R**2 - A / grid.R, mu, N)[0]
    n = np.arange(5) + 0.5 + np.sqrt((N + 0.5) ** 2 + 2 * mu * B)
    assert energies[:5] == pytest.approx(-mu * A**2 / (2 * n**2), abs=1e-12)


@pytest.mark.parametrize("routine", ["dpotrf", "dpotri"])
def test_a_failure_of_lapack_in_the_preconditioner_is_not_passed_over(monkeypatch, routine):
    sound = level((M_P, M_P), 1, 0)
    monkeypatch.setattr(preconditioner, routine, lambda matrix, **_: (np.nan * matrix, 1))
    assert vars(level((M_P, M_P), 1, 0)) == pytest.approx(vars(sound), abs=1e-9)


def test_the_operators_of_the_energy_are_a_separate_programs():
    problem = ThreeBody(MPI.COMM_SELF, (M_P, M_P), G_E, Resolution(RadialGrid(0.7, 4.6, 36), 18, 1.9, 2))
    ours = problem.energy_terms(problem.solve(0, 0))
    values = [ours.p4, ours.density1, ours.retardation_e * M_P / 2, ours.retardation_n, ours.recoil_q * M_P / 2]
    assert values == pytest.approx(list(published.OPERATORS.values()), rel=3e-8)


@pytest.mark.slow
@pytest.mark.parametrize("heavy", [24, 12])
def test_the_radiative_recoil_of_hydrogen_to_second_order_in_the_mass_ratio(heavy):
    """Eides and Grotch's formula (from memory), for an atom that a second, lighter nucleus passes at 40 bohr:

    g/g_e = 1 - alpha^2/3 (1 - 3x/2 + 3x^2) + alpha^3/(4 pi) (1 - 5x/3 + 7x^2/3)

    The passing charge changes g/g_e by an amount that does not depend on g_e. The grid confines the atom, and its
    kinetic energy then adds to p_e^2; that is taken off.
    """
    x, light, shifts = 1 / heavy, heavy / 2, []
    for g_e in (2.0, 2.002):
        problem = ThreeBody(MPI.COMM_SELF, (light, heavy), g_e, Resolution(RadialGrid(34, 46, 8), 26, 18, 1))
        level = problem.g_term(problem.solve(0, 0))
        kinetic = level.energy + 1 / (2 + 2 * x) + 9 / 4 / 40**4
        speed_squared = 2 * kinetic * light / (heavy + 1) / (heavy + 1 + light)
        shifts.append((level.scalar + (g_e - 2) * (level.p2 - speed_squared) / 3) / g_e)
    radiative = 2 * (shifts[1] - shifts[0]) * 1.001 / 0.001  # over alpha^3/(4 pi), as g_e/2 - 1 = alpha/(2 pi)
    # The next order is -3 x^3.
    assert (radiative - 1 + 5 * x / 3) / x**2 == pytest.approx(7 / 3 - 3 * x, abs=0.05)
