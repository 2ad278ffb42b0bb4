"""The closed form of M = [sum_n |v_n|^2 (E_n - E)], which lives at the nuclei:

    M = M_delta - 2 V_bb,    M_delta = 16 pi sum_a Z_a psi zeta(a) - 2 pi (D + P)
    P = 2 sum_a Z_a b.(grad psi x grad chi_a)(a),    chi_a = chi + A(a).r_a psi

The finite elements' own values at a nucleus are useless for this. They come from Green's formula instead, with the
kernel g = exp(-kappa r_a)/(2 pi r_a), and slopes with its gradient.
"""

from dataclasses import dataclass

import numpy as np

from hmimpi.solvers.selfenergy.perturbed import Perturbed, Unperturbed
from hmimpi.solvers.twocentre.schroedinger import at_nuclei


@dataclass(frozen=True)
class Contact:
    """The values at the nuclei. `kappa` is the slope of ln psi along the axis, beside the larger charge's cusp."""

    D: float
    M_delta: float
    V_bb: float
    P: float
    kappa: float

    @property
    def M(self) -> float:
        return self.M_delta - 2 * self.V_bb


def contact(ground: Unperturbed, state: Perturbed) -> Contact:
    """The closed form for one direction of b. Collective."""
    problem, psi, W = ground.problem, ground.psi, ground.W
    domain, charges = problem.space.domain, np.array(problem.nuclei.charges, float)
    values = at_nuclei(problem, ground.solution.energy, -problem.V * psi.value)
    integrands = np.array([_integrands(ground, state, a, charges[a], values[a]) for a in (0, 1)])
    if domain.mirrored:  # only the mean of the two is even; the slopes at the nuclei are opposite
        mirror = np.array([1, -1, -1])[:, None, None, None]
        first = domain.integrals((integrands[0] + mirror * integrands[1]) / 2)
        zeta, psi_slope, chi_slope = np.array([first, mirror.ravel() * first]).T
    else:
        zeta, psi_slope, chi_slope = domain.integrals(integrands).T
    heights = float(problem.nuclei.R) * np.array([-1, 1]) / 2

    D = float(charges @ values**2)
    P = 2 * float(charges @ (psi_slope * (chi_slope + heights / 2 * values))) if state.across else 0.0
    pull = W.rho * psi.rho / 2 if state.across else W.z * psi.z
    V_bb = -8 * float(domain.integral(pull * psi.value))
    M_delta = 16 * np.pi * float(charges @ (values * zeta)) - 2 * np.pi * (D + P)
    return Contact(D, M_delta, V_bb, P, kappa=float((psi_slope / values)[charges.argmax()]))


def _integrands(ground: Unperturbed, state: Perturbed, a: int, Z: float, psi_a: float) -> list[np.ndarray]:
    """The integrands of Green's formula for zeta, d_z psi and d_x chi at nucleus a.

    Two of them go as cos(theta)/r^3, and converge only if cut off on spheres. A function with the same
    singularity, whose integral then vanishes by symmetry, is taken off first.
    """
    problem, psi, A, W, E = ground.problem, ground.psi, ground.A, ground.W, ground.solution.energy
    geometry, V, chi, eta = problem.space.domain.geometry, problem.V, state.chi.value, state.eta.value
    rho, r, z = geometry.rho, geometry.r[a], geometry.z_from[a]
    kappa, height = np.sqrt(-2 * E), (2 * a - 1) * float(problem.nuclei.R) / 2
    g = np.exp(-kappa * r) / (2 * np.pi * r)
    falls = g * (1 + kappa * r) / r**2  # -grad g is this times r_a
    cusp = Z * psi_a * np.exp(-Z * r) / r

    source = (state.E_st - state.AW + (E - V) / 2) * psi.value + state.across * height * z * cusp / (8 * r**2)
    by_parts = -falls * (eta * rho * height / 2 + chi * (W.z * rho - W.rho * z)) / 2
    return [
        g * (source - V * state.zeta.value) + by_parts,
        falls * z * (-V * psi.value - cusp),
        falls * rho * (A.turn(psi) - V * chi) / 2,
    ]
