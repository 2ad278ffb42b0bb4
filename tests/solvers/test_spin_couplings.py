"""The solvers' spin couplings, against exact limits and a separate program."""

import math
from contextlib import ExitStack
from decimal import Decimal

import pytest
from mpi4py import MPI
from published import C

from hmimpi.common.ion import Nucleus
from hmimpi.common.radial_grid import RadialGrid
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.threebody.level_solver import ThreeBody
from hmimpi.solvers.threebody.resolution import Resolution
from hmimpi.solvers.twocentre.dirac import dirac_ground_state
from hmimpi.solvers.twocentre.hyperfine import dirac_spin, schroedinger_spin
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.problem import DiracProblem
from hmimpi.solvers.twocentre.schroedinger import expectation_values, schroedinger_ground_state

M_P, G_E, G_P, ALPHA = 1836.15267343, 2.00231930436256, 5.5856946893, 1 / float(C)


def clamped(R, charges, c=C, mesh=Mesh(4, 12, 4, 22)):  # noqa: B008
    nuclei = Nuclei(Decimal(R), tuple(map(Decimal, charges)))
    with ExitStack() as stack:
        state = schroedinger_ground_state(stack, MPI.COMM_SELF, nuclei, mesh)
        dirac = dirac_spin(dirac_ground_state(stack, MPI.COMM_SELF, DiracProblem(nuclei, alpha_inverse=c), mesh)[1]())
        return dirac, schroedinger_spin(state), expectation_values(state)


def test_the_relativistic_factors_at_r_2():
    """The values are a separate program's. K's Schrödinger limit shares no formula with the Dirac K."""
    dirac, nr, state = clamped(2, (1, 1))
    K = -state.p2 / 2 - state.energy_nr - state.c_perp
    ratios = dirac.hyperfine_s / nr.hyperfine_s_nr, dirac.hyperfine_a / nr.hyperfine_a_nr, dirac.spin_rotation / K
    assert [(ratio - 1) / ALPHA**2 for ratio in ratios] == pytest.approx([1.026719, 0.35737, -0.12395], abs=1e-3)
    assert nr.hyperfine_s_nr == pytest.approx(8 * math.pi / 3 * state.density / 2, rel=2e-6)
    assert nr.lamb_contact == pytest.approx(0.6246701 + 0.0473036, abs=1e-5)


@pytest.mark.parametrize("c", [C, Decimal(30)])
def test_far_apart_the_hyperfine_factor_is_breits(c):
    dirac, nr, _ = clamped(60, (1, 1), c, Mesh(8, 12, 4, 45))
    gamma = math.sqrt(1 - 1 / float(c) ** 2)
    assert (dirac.hyperfine_s / nr.hyperfine_s_nr - 1) == pytest.approx(1 / (gamma * (2 * gamma - 1)) - 1, rel=1e-4)
    assert abs(nr.lamb_contact) < 1e-3


def test_far_apart_the_shielding_is_the_atoms_with_its_recoil():
    """The electron stays with the heavier nucleus. The other, 20 bohr away, disturbs it by about 1e-4."""
    nuclei = Nucleus(100, 0.5, G_P, 0, 0), Nucleus(200, 0.5, 4.0, 0, 0)
    problem = ThreeBody(MPI.COMM_SELF, (100, 200), G_E, Resolution(RadialGrid(19, 21, 8), 22, 9.5, 2), nuclei, M_P)
    ours, m = problem.spin_terms(problem.solve(0, 0)), 200 / 201
    thomas = 1 - M_P / (200 * 4.0)
    assert ours.sigma2_s == pytest.approx(m * (1 - thomas / 200) / 3, rel=2e-4) != pytest.approx(1 / 3, rel=1e-3)
    assert abs(ours.sigma1_s) < 1e-5
    assert ours.contact2 == pytest.approx(m**3 / math.pi, rel=2e-4)
