"""The self-energy at clamped nuclei, against hydrogen and against identities."""

import math
from contextlib import ExitStack
from decimal import Decimal
from functools import cache

import numpy as np
import published
import pytest
from clamped import solve_schroedinger
from mpi4py import MPI
from published import HYDROGEN_K, HYDROGEN_L, C

from hmimpi.solvers.fem.mesh import Mesh, MeshRequest
from hmimpi.solvers.selfenergy.anomaly import anomaly
from hmimpi.solvers.selfenergy.contact import contact
from hmimpi.solvers.selfenergy.perturbed import Unperturbed, perturb
from hmimpi.solvers.selfenergy.photon_energies import PhotonEnergies, photon_energies
from hmimpi.solvers.selfenergy.photons import Photons
from hmimpi.solvers.selfenergy.sums import solve_self_energy
from hmimpi.solvers.twocentre.dirac import dirac_ground_state
from hmimpi.solvers.twocentre.mesh_choice import CURVES, SELF_ENERGY, choose_mesh, coarser
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.problem import DiracProblem
from hmimpi.solvers.twocentre.schroedinger import schroedinger_ground_state
from hmimpi.theory.gfactor import qed_terms
from hmimpi.theory.vibration.stored_values import Curves

COMM = MPI.COMM_SELF


def nuclei(R, *charges):
    return Nuclei(Decimal(R), tuple(map(Decimal, charges)))


@cache
def solve(where, fine=False):
    """Everything at one distance, as (along, across), on a scan's meshes or on finer ones."""
    mesh = choose_mesh(DiracProblem(where), CURVES, MeshRequest())
    own = choose_mesh(DiracProblem(where), SELF_ENERGY, MeshRequest(cells=6, order=12) if fine else MeshRequest())
    energies = PhotonEnergies(10, 1.25, 13, 1.0) if fine else photon_energies(where)
    with ExitStack() as stack:
        dirac = anomaly(dirac_ground_state(stack, COMM, DiracProblem(where), mesh)[1]())
    sums, excess = solve_self_energy(COMM, where, own, energies)
    values = vars(solve_schroedinger(where, mesh)) | vars(sums) | vars(dirac)
    curves, alpha, D = Curves(**values), 1 / float(C), values["density"]
    L, K = np.array(qed_terms.self_energy(curves, alpha))
    names = {"M_delta": "contact", "V_bb": "curvature", "N": "logarithm", "P": "current"}
    sums = {
        key: D * np.array([values.get(f"{name}_{part}", 0) for part in ("par", "perp")]) for key, name in names.items()
    }
    X = (np.array([dirac.anomaly_par, dirac.anomaly_perp]) - qed_terms.anomalous(curves, alpha)) / alpha**4
    return sums | {"L": L, "K": K, "X": X, "D": D, "beta": values["bethe"], "A": excess and excess.lamb_excess}


@pytest.mark.parametrize(("R", "Z1", "Z2"), [("0.1", 1, 0), ("2", 1, 0), ("4", 0, 1), ("1", 2, 0)])
def test_hydrogen_1s_wherever_the_origin_of_the_vector_potential_is(R, Z1, Z2):
    """The origin lies R/2 from the nucleus. Across the axis, chi has to make up for that."""
    ours, Z = solve(nuclei(R, Z1, Z2), fine=R == "0.1"), Z1 + Z2
    assert ours["L"] / ours["D"] == pytest.approx([HYDROGEN_L] * 2, abs=1e-4)
    assert ours["K"] / ours["D"] == pytest.approx([HYDROGEN_K - 2 * HYDROGEN_L * math.log(Z)] * 2, abs=1e-3)
    assert ours["M_delta"] / Z**4 == pytest.approx([8, 8], abs=1e-4)
    assert ours["X"] / Z**4 == pytest.approx([31 / 12] * 2, abs=3e-4 * Z**2)
    assert ours["beta"] - 2 * math.log(Z) == pytest.approx(2.984128556 - math.log(2), abs=2e-7)
    assert Z == 2 or abs(ours["A"]) < 1e-4


def test_the_terms_of_the_improved_g_add_up_to_the_published_theory_of_3he_plus():
    """Schneider et al., Nature 606, 878. The terms in x^2 of the recoil are from memory; they add 1e-11."""
    Z, x, radius, alpha, g_e = 2, 1 / 5495.88528, 1.97 / 52917.721, 1 / float(C), 2.00231930436256
    ours, bound = solve(nuclei(1, Z, 0)), (Z * alpha) ** 2
    relativistic = 2 / 3 * (1 + 2 * math.sqrt(1 - bound)) - 2 + 2 * bound / 3  # beyond order alpha^2
    recoil = -g_e * bound / 3 * (1 - 3 * x / 2 + 3 * (1 + Z) / 2 * x**2)
    recoil += (g_e - 2) * bound / 2 * (1 - 5 * x / 3 + (6 + Z) / 3 * x**2)
    order_5 = alpha**5 * np.mean(ours["L"] * math.log(alpha**-2) + ours["K"] - 2 * ours["M_delta"] / (15 * math.pi))
    one_loop = Z * (qed_terms._ONE_LOOP + 5 * math.pi / 9)
    two_loops = (28 / 9 * math.log(1 / bound) + qed_terms._TWO_LOOPS) / math.pi
    order_6 = alpha**6 * ours["D"] * (one_loop + two_loops)
    size = qed_terms.order_6(Curves(density=ours["D"]), alpha, radius**2) - qed_terms.order_6(
        Curves(density=ours["D"]), alpha, 0
    )
    assert order_6 == pytest.approx(4.1e-11, rel=0.02, abs=0)
    assert g_e + relativistic + recoil + order_5 + order_6 + size == pytest.approx(2.00217741625223, abs=1e-12)


@pytest.mark.parametrize("name", published.SELF_ENERGY)
def test_h2plus_at_r_2_against_a_separate_program(name):
    ours = solve(nuclei(2, 1, 1), fine=True)
    for value, text in zip(ours[name], published.SELF_ENERGY[name], strict=True):
        assert abs(value - float(text)) <= 1.5 * 10.0 ** min(Decimal(text).as_tuple().exponent, -4)
    assert ours["beta"] == pytest.approx(published.BETHE, abs=1e-5)


@pytest.mark.parametrize("R", published.BETHE_LOGARITHMS)
def test_a_scans_resolution_gives_the_bethe_logarithm_and_the_excess_of_a_separate_program(R):
    ours = solve(nuclei(R, 1, 1))
    assert ours["beta"] == pytest.approx(published.BETHE_LOGARITHMS[R], abs=3e-7)
    assert ours["A"] == pytest.approx(published.LAMB_EXCESS[R], abs=0.005)


def test_a_scans_resolution_gives_k_to_1e_3():
    assert solve(nuclei(2, 1, 1))["K"] == pytest.approx(solve(nuclei(2, 1, 1), fine=True)["K"], abs=3e-4)


@pytest.mark.parametrize("R", ["5.2", "6.5"])
def test_the_coarser_solve_is_the_worse_one_where_the_mesh_is_stretched_most(R):
    where = nuclei(R, 1, 1)
    mesh, best = choose_mesh(DiracProblem(where), SELF_ENERGY, MeshRequest()), solve(where, fine=True)
    ours = solve_self_energy(COMM, where, mesh, photon_energies(where))[0]
    rough = solve_self_energy(COMM, where, coarser(mesh), photon_energies(where, coarse=True))[0]
    error = abs(ours.logarithm_perp - best["N"][1] / best["D"])
    assert error < abs(rough.logarithm_perp - ours.logarithm_perp) < 0.02


@pytest.mark.slow
def test_a_finer_mesh_gives_no_worse_a_bethe_logarithm():
    """From 7 cells on, some factors are in single precision. What is left on fine meshes is the photons' own error."""

    def bethe(where, cells):
        mesh = choose_mesh(DiracProblem(where), SELF_ENERGY, MeshRequest(cells=cells))
        return solve_self_energy(COMM, where, mesh, photon_energies(where))[0].bethe

    molecule = [bethe(nuclei(2, 1, 1), cells) for cells in (4, 6, 8, 10)]
    assert np.all(np.diff(np.abs(np.diff(molecule))) < 0)
    assert abs(molecule[-1] - molecule[-2]) < 1e-10
    six, eight = (abs(bethe(nuclei(2, 1, 0), cells) - (2.9841285558 - math.log(2))) for cells in (6, 8))
    assert eight < six < 1e-8


def test_far_apart_the_molecule_is_an_atom():
    ours = solve(nuclei(20, 1, 1))
    assert ours["L"] == pytest.approx([HYDROGEN_L / math.pi] * 2, abs=1e-3)
    assert ours["K"] == pytest.approx([HYDROGEN_K / math.pi] * 2, abs=1e-3)


@pytest.mark.parametrize("across", [False, True])
def test_the_integrand_tends_to_the_closed_form_of_m(across):
    """k f(k) comes from solves over all space, and M from the nuclei alone. Across the axis that needs eta and P."""
    k = np.exp(np.arange(5.0, 11))
    with ExitStack() as stack:
        ground = Unperturbed.of(schroedinger_ground_state(stack, COMM, nuclei(2, 1, 1), Mesh(6, 12, 6, 14)))
        state = perturb(ground, across)
        closed, values = contact(ground, state), k * Photons(stack, ground, k).f(state)
    series = np.column_stack([k**0, k**-0.5, np.log(k) / k, 1 / k, np.log(k) / k**1.5, k**-1.5])
    assert np.linalg.solve(series, values)[0] == pytest.approx(closed.M, rel=1e-4)
    assert abs(2 * math.pi * closed.P) > 0.1 * across - 1e-12


def test_the_integral_over_photon_energies_of_one_pole():
    """A state at w with the strength M contributes M/(w + k) to f, and M ln w to the integral."""
    energies = photon_energies(nuclei(2, 1, 1))
    for w in (0.4, 1.5, 9.0):
        assert energies.logarithm(2.0, 2.0 / (w + energies.k)) == pytest.approx(2 * math.log(w), abs=3e-4)
