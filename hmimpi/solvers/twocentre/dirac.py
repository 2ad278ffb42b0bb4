"""The two-centre Dirac ground state by the minmax principle, and its g tensor.

<f> is the integral over all space. E is the electronic energy without the rest mass.
"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np
from mpi4py import MPI

from hmimpi.common.digits import WIDE
from hmimpi.errors import NotConverged
from hmimpi.solvers.fem.blocked import BlockedProblem
from hmimpi.solvers.fem.forms import Form, Trial
from hmimpi.solvers.fem.iterations import Eigenpair, lowest_eigenpair
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.fem.precision import DOUBLE, EXTENDED, exp, global_sum, log, number, to_decimal
from hmimpi.solvers.fem.space import Domain, Field, FieldComponent, Space
from hmimpi.solvers.twocentre.clamped_results import DiracState
from hmimpi.solvers.twocentre.coulomb import charges, potential
from hmimpi.solvers.twocentre.ground_state import GroundState, first_energy
from hmimpi.solvers.twocentre.nuclei import Nuclei


class Minmax:
    """The equation for the large spinor (f1, f2 e^(i phi)), with the small one eliminated.

    f1 and f2 are finite-element functions times G = r_1^(gamma_1 - 1) r_2^(gamma_2 - 1), the leading
    singularity at the nuclei, where gamma = sqrt(1 - (Z/c)^2).
    """

    def __init__(self, domain: Domain, nuclei: Nuclei, alpha_inverse: Decimal) -> None:
        self.space = Space(domain, [FieldComponent(m=0, parity=1), FieldComponent(m=1, parity=-1)])
        self.R, self.c = nuclei.R, number(alpha_inverse, domain.dtype)
        self.V = potential(domain, nuclei)
        rho = domain.geometry.rho

        (r1, r2), (z1, z2) = domain.geometry.r, domain.geometry.z_from
        p1, p2 = (
            -((Z / self.c) ** 2) / (1 + np.sqrt(1 - (Z / self.c) ** 2)) for Z in charges(domain, nuclei)
        )  # gamma - 1
        G = exp(p1 * log(r1 * r2) if nuclei.mirrored else p1 * log(r1) + p2 * log(r2))
        slope1, slope2 = p1 / r1**2, p2 / r2**2
        self._singular = G, (slope1 + slope2) * rho, slope1 * z1 + slope2 * z2
        f1, f2 = self.large(0), self.large(1)

        self.f1, self.f2 = f1.value, f2.value
        self.d3 = f1.d_z + f2.d_rho + f2.value / rho
        self.d4 = f1.d_rho - f2.d_z

    def large(self, component: int) -> Trial:
        """f1 (0) or f2 (1) with its gradient. The forms need only d3 and d4, so these are not kept."""
        return self.space.trial(component).times(*self._singular)

    def w(self, energy: np.ndarray) -> np.ndarray:
        """w = c^2/(2 c^2 + E - V). The small components are f3 = -w d3/c and f4 = -w d4/c."""
        return self.c**2 / (2 * self.c**2 + energy - self.V)

    def form(self, energy: np.ndarray) -> Form:
        """<w (d3^2 + d4^2)> + <(V - E)(f1^2 + f2^2)>."""
        w, binding = self.w(energy), self.V - energy
        return [(w, self.d3), (w, self.d4), (binding, self.f1), (binding, self.f2)]

    def norm(self, energy: np.ndarray) -> Form:
        """<f1^2 + f2^2 + f3^2 + f4^2>."""
        small = (self.w(energy) / self.c) ** 2
        one = np.ones_like(small)
        return [(one, self.f1), (one, self.f2), (small, self.d3), (small, self.d4)]


def solve_dirac(
    comm: MPI.Comm, nuclei: Nuclei, mesh: Mesh, alpha_inverse: Decimal, precision: str, estimate: float | None = None
) -> DiracState:
    """The energy and the g tensor on `mesh`. An `estimate` of the energy saves time. Collective."""
    with ExitStack() as stack:
        return dirac_ground_state(stack, comm, nuclei, mesh, alpha_inverse, precision, estimate)[0]


def dirac_ground_state(
    stack: ExitStack,
    comm: MPI.Comm,
    nuclei: Nuclei,
    mesh: Mesh,
    alpha_inverse: Decimal,
    precision: str,
    estimate: float | None = None,
) -> tuple[DiracState, Callable[[], GroundState[Minmax]]]:
    """The Dirac state, and a function that gives the wavefunction while `stack` is open. Collective."""

    def pose(domain: Domain) -> Minmax:
        return Minmax(domain, nuclei, alpha_inverse)

    domain = Domain(comm, mesh, nuclei.R, nuclei.mirrored, DOUBLE)
    problem = BlockedProblem(domain, pose)
    precise = BlockedProblem(replace(domain, dtype=EXTENDED), pose) if precision == "extended" else None
    try:
        if estimate is None:
            estimate = first_energy(comm, nuclei, mesh, pose, float(alpha_inverse))
        pair = lowest_eigenpair(stack, problem, estimate, precise)
    except NotConverged as error:
        raise NotConverged(f"{error}{nuclei.hardship(alpha_inverse)}") from error
    return _g_tensor(precise or problem, pair), cache(lambda: GroundState.of(problem, pair))


def _g_tensor(problem: BlockedProblem[Minmax], pair: Eigenpair) -> DiracState:
    """With n_i = <f_i^2> and k = (E - V)/(2 c^2 + E - V), g - 2 comes without cancellation:

        g_par  - 2 = -2 (n2 + 2 n3 + n4)
        g_perp - 2 = -2 (n2 + n3 + n4) + 2 <rho [k (f1 d4 + f2 d3) - 2 f2 d_z f1]>

    The second is in the gauge A = B y e_z, which has no factor z to magnify errors at large R.
    The paper's formulas serve as checks:

        g_par = 4 c <rho (f1 f4 - f2 f3)>,    g_perp = 2 c <rho (f1 f4 + f2 f3)> + 4 c <z f1 f3>
    """
    shares = [_integrals(block, u, pair.energy) for block, u in problem.fields(pair.coefficients)]
    integrals = global_sum(problem.domain.comm, shares)
    _, n2, n3, n4, gauge, f1_f4, f2_f3, axial = integrals / integrals[:4].sum()

    par, perp = -2 * (n2 + 2 * n3 + n4), -2 * (n2 + n3 + n4) + 2 * gauge
    paper_par, radial = 2 * (f1_f4 - f2_f3), f1_f4 + f2_f3
    return DiracState(
        energy=to_decimal(pair.energy),
        g_par=WIDE.add(2, to_decimal(par)),
        g_perp=WIDE.add(2, to_decimal(perp)),
        g_margenau=WIDE.add(2, to_decimal(-8 * (n3 + n4) / 3)),
        residual=pair.residual,
        check_par=float(paper_par - 2 - par),
        check_perp=float(radial + axial - 2 - perp),
        check_identity=float(radial - axial),
    )


def _integrals(block: Minmax, u: Field, energy: np.ndarray) -> list[np.ndarray]:
    """One block's part of the n_i, of the last integral of g_perp, and of the three in the paper's formulas."""
    domain, c, w = block.space.domain, block.c, block.w(energy)
    rho, z, k = domain.geometry.rho, domain.geometry.z, (energy - block.V) * w / c**2
    f1, f2, d3, d4, d_z_f1 = map(u, (block.f1, block.f2, block.d3, block.d4, block.large(0).d_z))
    f3, f4 = -w / c * d3, -w / c * d4
    gauge = rho * (k * (f1 * d4 + f2 * d3) - 2 * f2 * d_z_f1)
    paper = 2 * c * rho * f1 * f4, 2 * c * rho * f2 * f3, 4 * c * z * f1 * f3
    return [domain.share(each) for each in (f1**2, f2**2, f3**2, f4**2, gauge, *paper)]
