"""Epsilon, by which the self-energy's coefficient of alpha^5 D ln alpha^-2 in the energy exceeds that of hydrogen 1S.

Each charge is 1 or 0. With e = E + 1/R + 1/2, and kappa the slope of ln psi beside the cusp:

    epsilon = (2/3)(2 n + e + W) + (11/15)(kappa^2 - 2 e)
    W = [<(grad V)^2> - psi^2(a) sum_a integral exp(-2 r_a)/r_a^4]/(pi D)
    n = 2 w(a)/psi(a) - ln R - (5/4 - Euler - ln 2)

alpha^2 n is how much more the Dirac equation raises the density at a nucleus than it does in the atom. As they stand,
the integrals weigh the finite elements' errors at a nucleus with 1/r^3 or worse, so they are taken by parts.
"""

import math

import numpy as np
from scipy.special import expn

from hmimpi.solvers.selfenergy.contact import Contact
from hmimpi.solvers.selfenergy.perturbed import Unperturbed
from hmimpi.solvers.selfenergy.self_energy_results import LambExcess
from hmimpi.solvers.twocentre.schroedinger import relativistic_energy, response

# Bohr. Within this of a nucleus the finite elements' gradient is noise, and the cusp's own stands in for its square.
_CORE = 1e-4


class _Centre:
    """A charged nucleus: the distance from it, psi's slopes there, and E minus the other nucleus's potential."""

    def __init__(self, ground: Unperturbed, a: int, kappa: float) -> None:
        problem, psi = ground.problem, ground.psi
        geometry = problem.space.domain.geometry
        self.r, self.z = geometry.r[a], geometry.z_from[a]
        self.slope = (geometry.rho * psi.rho + self.z * psi.z) / self.r
        cusp = psi.value**2 * (1 + kappa**2 - 2 * kappa * (-1) ** a * self.z / self.r)
        self.gradient_squared = np.where(self.r < _CORE, cusp, psi.rho**2 + psi.z**2)
        self.energy = ground.solution.energy + float(problem.nuclei.charges[1 - a]) / geometry.r[1 - a]


def lamb_excess(ground: Unperturbed, closed: Contact) -> LambExcess:
    """Epsilon at one distance. Collective."""
    nuclei, E = ground.problem.nuclei, float(ground.solution.energy)
    centres = [_Centre(ground, a, abs(closed.kappa)) for a in (0, 1) if nuclei.charges[a]]
    others, R = len(centres) - 1, float(nuclei.R)
    psi_a = math.copysign(math.sqrt(closed.D / len(centres)), ground.problem.space.domain.integral(ground.psi.value))
    e = E + others / R + 1 / 2
    W = _force_squared(ground, centres, psi_a) / (math.pi * closed.D)
    n = 2 * _dirac_response(ground, centres) / psi_a - others * math.log(R) - (5 / 4 - np.euler_gamma - math.log(2))
    return LambExcess(2 / 3 * (2 * n + e + W) + 11 / 15 * (closed.kappa**2 - 2 * e))


def _force_squared(ground: Unperturbed, centres: list[_Centre], psi_a: float) -> float:
    """pi D W. For g = psi^2 - psi^2(a) exp(-2 r), whose Laplacian is h - 4 g/r, Green's identity twice gives

    <g/r^4> = <h/(2 r^2) + 2 (h - 4 g/r) ln r/r>.
    """
    psi, rho = ground.psi, ground.problem.space.domain.geometry.rho
    total = np.zeros_like(rho)
    for centre in centres:
        r, atom = centre.r, psi_a**2 * np.exp(-2 * centre.r)
        h = 2 * centre.gradient_squared - 4 * centre.energy * psi.value**2 - 4 * atom
        total += h / (2 * r**2) + 2 * (h - 4 * (psi.value**2 - atom) / r) * np.log(r) / r
    if len(centres) == 2:
        first, second = centres
        total += 2 * psi.value**2 * (rho**2 + first.z * second.z) / (first.r * second.r) ** 3
    return float(ground.problem.space.domain.integral(total))


def _dirac_response(ground: Unperturbed, centres: list[_Centre]) -> float:
    """w at a nucleus, where the Dirac large component is psi [1 - alpha^2 sum_a ln r_a/2] + alpha^2 w:

        (H - E) w = [E2 + (E - V)^2/2] psi + sum_a [(psi_a' - psi)/(4 r_a^2) - psi_a'/(2 r_a)]
        <psi w>   = <sum_a ln r_a>/2 - <p^2>/8

    Green's formula gives the value. Its kernel meets the source's part (psi_a' + psi)/(4 r_a^2) only by parts.
    """
    problem, psi, E = ground.problem, ground.psi.value, ground.solution.energy
    integral, V, decay = problem.space.domain.integral, problem.V, np.sqrt(-2 * E)
    source = (relativistic_energy(ground.solution) + (E - V) ** 2 / 2) * psi
    source += sum((each.slope - psi) / (4 * each.r**2) - each.slope / (2 * each.r) for each in centres)
    along = integral((sum(np.log(each.r) for each in centres) / 2 - (E - V) / 4) * psi**2)
    w = response(ground.solution, [(source, problem.f.value)])(problem.f.value) + along * psi

    total = np.zeros_like(psi)
    for centre in centres:
        r, near = centre.r, np.minimum(centre.r, 300)  # the product below is 0 long before its factor overflows
        total += np.exp(-decay * r) / (2 * np.pi * r) * (source - (centre.slope + psi) / (4 * r**2) - V * w)
        by_parts = expn(3, (decay + 1) * near) * np.exp(near) / (8 * np.pi * r**2)
        total += by_parts * (2 * centre.slope + (1 - 2 * centre.energy) * psi)
    return float(integral(total)) / len(centres)
