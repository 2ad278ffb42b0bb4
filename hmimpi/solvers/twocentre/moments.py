"""The quadrupole moment and the response to an electric field, for clamped nuclei.

With z from the midpoint, and w = (H - E)^-1 z psi:

    alpha_par = 2 <z psi w>,    theta = R^2/2 - <z^2 - rho^2/2>,    d1 = <w (1/r_1 - 1/r_2 - 2 z/R^2) psi> - R/4

d1 is the electron's lean towards the heavier nucleus, which follows from shifting R by k r to remove the term k P.p.
"""

import numpy as np

from hmimpi.errors import NotConverged
from hmimpi.solvers.twocentre.clamped_results import LEAST_GAP, Moments
from hmimpi.solvers.twocentre.ground_state import GroundState
from hmimpi.solvers.twocentre.schroedinger import Schroedinger, solve_other_symmetry


def moments(state: GroundState[Schroedinger]) -> Moments:
    """The moments at one distance. Collective."""
    problem, E = state.problem, state.energy
    domain, R = problem.space.domain, float(problem.nuclei.R)
    integral, rho, z, (r1, r2) = domain.integral, domain.geometry.rho, domain.geometry.z, domain.geometry.r
    psi = state.field(problem.f.value)
    along = (z if domain.mirrored else z - integral(z * psi**2)) * psi
    w = _along_the_axis(Schroedinger(domain, problem.nuclei, m=0, gerade=False), E, along)
    across = solve_other_symmetry(Schroedinger(domain, problem.nuclei, m=1, gerade=False), E, rho * psi)
    return Moments(
        theta=R**2 / 2 - float(integral((z**2 - rho**2 / 2) * psi**2)),
        alpha_par=2 * float(integral(along * w)),
        alpha_perp=float(integral(rho * psi * across)),
        lean=float(integral(w * (1 / r1 - 1 / r2 - 2 * z / R**2) * psi)) - R / 4,
    )


def _along_the_axis(ungerade: Schroedinger, energy: np.ndarray, source: np.ndarray) -> np.ndarray:
    """Far apart, a coarse mesh can put the ungerade level below the ground state. It then needs a wider gap."""
    gap = LEAST_GAP
    while True:
        try:
            return solve_other_symmetry(ungerade, energy - gap, source)
        except NotConverged:
            if (gap := 100 * gap) > 1:
                raise
