"""The bound states of the two-centre Dirac equation by the minmax principle, and their g tensor.

<f> is the integral over all space. E is the electronic energy without the rest mass.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from decimal import Decimal
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from hmimpi.common.digits import WIDE
from hmimpi.errors import NotConverged
from hmimpi.solvers.fem.blocked import BlockedProblem
from hmimpi.solvers.fem.clusters import eigenpair_and_gap
from hmimpi.solvers.fem.condensed import Condensed
from hmimpi.solvers.fem.forms import Form, Trial
from hmimpi.solvers.fem.iterations import BelowEdge, Eigenpair, Stalled, factorise, linearise, lone_eigenpair
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.fem.precision import DOUBLE, EXTENDED, global_sum, number, power, to_decimal
from hmimpi.solvers.fem.space import Domain, Field, FieldComponent, Space
from hmimpi.solvers.twocentre.clamped_results import DiracState
from hmimpi.solvers.twocentre.coulomb import charges, inner_potential, potential
from hmimpi.solvers.twocentre.ground_state import GroundState, first_energy
from hmimpi.solvers.twocentre.mesh_choice import FULL, MeshRequest, choose_mesh, first_guess
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.orbital import GROUND, Orbital
from hmimpi.solvers.twocentre.spinor import Spinor, exponent, softened

# A level whose neighbours are further away than this share of its energy is refined without them.
_ALONE = 0.03


class Minmax:
    """The equation for the large spinor (f1 e^(i l phi), f2 e^(i k phi)), with the small one eliminated.

    Here l = m - 1/2 and k = m + 1/2. f1 and f2 are finite-element functions times rho^l or rho^k, and times
    G = r_1^(gamma_1 - k) r_2^(gamma_2 - k), the leading singularity at the nuclei, where gamma = sqrt(k^2 - (Z/c)^2).
    """

    def __init__(self, domain: Domain, nuclei: Nuclei, alpha_inverse: Decimal, orbital: Orbital = GROUND) -> None:
        k, parity = orbital.k, (-1) ** (orbital.k + orbital.ungerade)
        self.space = Space(domain, [FieldComponent(k - 1, -parity), FieldComponent(k, parity)])
        self.R, self.c = nuclei.R, number(alpha_inverse, domain.dtype)
        self.V, self.edge = potential(domain, nuclei), -2 * float(alpha_inverse) ** 2
        rho = domain.geometry.rho

        (r1, r2), (z1, z2) = map(softened, domain.geometry.r, nuclei.sizes), domain.geometry.z_from
        p1, p2 = (exponent(Z / self.c, k) for Z in charges(domain, nuclei))
        G = power(r1 * r2, p1) if nuclei.mirrored else power(r1, p1) * power(r2, p2)
        slope1, slope2 = p1 / r1**2, p2 / r2**2
        self._singular = G, G * (slope1 + slope2) * rho, G * (slope1 * z1 + slope2 * z2)
        f1, f2 = self.large(0), self.large(1)

        self.f1, self.f2 = f1.value, f2.value
        self.d3 = f1.d_z + f2.d_rho + k / rho * f2.value
        self.d4 = f1.d_rho - f2.d_z
        if k > 1:
            self.d4 -= (k - 1) / rho * f1.value

    def large(self, component: int) -> Trial:
        """f1 (0) or f2 (1) with its gradient. The forms need only d3 and d4, so these are not kept."""
        return self.space.trial(component, self._singular)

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


class Start(NamedTuple):
    """A level's rough energy, and its gap, or 0 if that is not known."""

    energy: float
    gap: float


def find_start(comm: MPI.Comm, nuclei: Nuclei, mesh: Mesh, alpha_inverse: Decimal, orbital: Orbital) -> Start:
    """The level on the small mesh of `first_guess`. If that fails, `mesh` may still succeed. Collective."""
    small, guess = first_guess(nuclei, orbital, mesh, float(alpha_inverse))
    problem = _posed(comm, nuclei, alpha_inverse, orbital, small, "double")[0]
    if orbital == GROUND:
        return Start(first_energy(comm, nuclei, mesh, problem.pose, float(alpha_inverse)), 0.0)
    with suppress(NotConverged):
        rough, gap = eigenpair_and_gap(problem, orbital.n, guess)
        return Start(float(rough.energy), gap)
    return Start(guess, 0.0)


def solve_dirac(
    comm: MPI.Comm,
    nuclei: Nuclei,
    mesh: Mesh,
    alpha_inverse: Decimal,
    precision: str,
    orbital: Orbital = GROUND,
    earlier: DiracState | Start | None = None,
) -> DiracState:
    """The energy and the g tensor on `mesh`. The `earlier` result of a coarser mesh saves time. Collective."""
    return solve_with_spinor(comm, nuclei, mesh, alpha_inverse, precision, orbital, earlier)[0]


def solve_with_spinor(
    comm: MPI.Comm,
    nuclei: Nuclei,
    mesh: Mesh,
    alpha_inverse: Decimal,
    precision: str,
    orbital: Orbital,
    earlier: DiracState | Start | None,
) -> tuple[DiracState, Callable[[], Spinor]]:
    """`solve_dirac`, and a function that gives the spinor in this rank's cells. Both are collective."""
    start = earlier or find_start(comm, nuclei, mesh, alpha_inverse, orbital)
    estimate, gap = float(start.energy), start.gap
    problem, precise = _posed(comm, nuclei, alpha_inverse, orbital, mesh, precision)
    with _explained(comm, nuclei, mesh, alpha_inverse, orbital), ExitStack() as stack:
        if orbital == GROUND:
            pair = _lowest(stack, problem, precise, estimate)[0]
        elif gap >= _ALONE * abs(estimate) and (alone := _alone(problem, precise, orbital.n, estimate, gap)):
            pair = alone
        else:
            pair, gap = eigenpair_and_gap(problem, orbital.n, estimate, precise)
    space = Space(problem.domain, problem.first[0].space.components)
    spinor = partial(_spinor, space, pair, nuclei, orbital, float(alpha_inverse))
    return _g_tensor(precise or problem, pair, orbital, gap), spinor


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
    problem, precise = _posed(comm, nuclei, alpha_inverse, GROUND, mesh, precision)
    if estimate is None:
        estimate = find_start(comm, nuclei, mesh, alpha_inverse, GROUND).energy
    with _explained(comm, nuclei, mesh, alpha_inverse, GROUND):
        pair, factor = _lowest(stack, problem, precise, estimate)
    return _g_tensor(precise or problem, pair, GROUND, gap=0), cache(lambda: GroundState.of(problem, pair, factor))


def _lowest(
    stack: ExitStack, problem: BlockedProblem, precise: BlockedProblem | None, estimate: float
) -> tuple[Eigenpair, Condensed]:
    """The ground state has no node, so a level that comes near it lies in the other well, and has its g."""
    with suppress(Stalled):
        return lone_eigenpair(stack, problem, estimate, precise)
    pair = eigenpair_and_gap(problem, 1, estimate, precise)[0]  # that level is too near to be ignored
    return pair, linearise(stack, problem, 1, float(pair.energy)).factor


def _spinor(space: Space, pair: Eigenpair, nuclei: Nuclei, orbital: Orbital, c: float) -> Spinor:
    sizes = zip(nuclei.radii, nuclei.shapes, strict=True)
    potentials = tuple(inner_potential(radius, shape, DOUBLE) if radius else None for radius, shape in sizes)
    spinor = Spinor(nuclei, orbital, c, float(pair.energy), space.polynomials(pair.coefficients), potentials)
    spinor.polynomials.coefficients[...] *= math.copysign(1, space.domain.comm.allreduce(spinor.probe()))
    return spinor


def _posed(
    comm: MPI.Comm, nuclei: Nuclei, alpha_inverse: Decimal, orbital: Orbital, mesh: Mesh, precision: str
) -> tuple[BlockedProblem[Minmax], BlockedProblem[Minmax] | None]:
    """The problem in double precision, and in extended if that is asked for."""
    pose = partial(Minmax, nuclei=nuclei, alpha_inverse=alpha_inverse, orbital=orbital)
    domain = Domain(comm, mesh, nuclei.R, nuclei.mirrored, DOUBLE)
    precise = BlockedProblem(replace(domain, dtype=EXTENDED), pose) if precision == "extended" else None
    return BlockedProblem(domain, pose), precise


@contextmanager
def _explained(comm: MPI.Comm, nuclei: Nuclei, mesh: Mesh, alpha_inverse: Decimal, orbital: Orbital) -> Iterator[None]:
    """Give a failure its cause. A mesh bounds each level from above, unless it is too coarse to integrate the form."""
    try:
        yield
    except NotConverged as error:
        ample = choose_mesh(nuclei, FULL["double"], MeshRequest(), orbital, float(alpha_inverse))
        if isinstance(error, BelowEdge) and sum(nuclei.charges) > alpha_inverse:
            problem = _posed(comm, nuclei, alpha_inverse, orbital, ample, "double")[0]
            with ExitStack() as stack:
                edge = problem.first[0].edge
                dived = error.levels if mesh.n_g >= ample.n_g else factorise(stack, problem, edge).below
            if dived >= orbital.n:
                lowest = replace(orbital, n=dived + 1).label(nuclei)
                raise NotConverged(
                    f"the level {orbital.label(nuclei)} has dived into the negative continuum, below -2 c^2 = "
                    f"{edge:.6g} hartree; the lowest that is still bound is {lowest}"
                ) from error
        coarse = "; the mesh may have too few cells for this state" if 2 * mesh.cells < ample.cells else ""
        raise NotConverged(f"{error}{nuclei.hardship(alpha_inverse) or coarse}") from error


def _alone(
    problem: BlockedProblem, precise: BlockedProblem | None, n: int, estimate: float, gap: float
) -> Eigenpair | None:
    """A level that a coarser mesh has shown to be alone, if it has stayed in its place.

    That mesh has counted the levels above it, which a finer one hardly lowers. Those below are counted here.
    """
    with ExitStack() as stack, suppress(NotConverged):
        pair, factor = lone_eigenpair(stack, problem, estimate, precise, n)
        if factor.below == n - 1 and abs(float(pair.energy) - estimate) < gap / 100:
            return pair
    return None


def _g_tensor(problem: BlockedProblem[Minmax], pair: Eigenpair, orbital: Orbital, gap: float) -> DiracState:
    """With n_i = <f_i^2> and q = (E - V)/(2 c^2 + E - V), a g near k/m or 2 comes without cancellation:

        m g_par - k = -(n2 + 2 k n3 + 2 m n4)
        g_perp - 2 = -2 (n2 + n3 + n4) + 2 <rho [q (f1 d4 + f2 d3) - 2 f2 d_z f1]>

    The second is in the gauge A = B y e_z, which has no factor z to magnify errors at large R. It is for m = 1/2:
    a field across the axis joins no other m to -m. The paper's formulas serve as checks:

        m g_par = 2 c <rho (f1 f4 - f2 f3)>,    g_perp = 2 c <rho (f1 f4 + f2 f3)> + 4 c <z f1 f3>
    """
    shares = [_integrals(block, u, pair.energy) for block, u in problem.fields(pair.coefficients)]
    integrals = global_sum(problem.domain.comm, shares)
    _, n2, n3, n4, gauge, f1_f4, f2_f3, axial = integrals / integrals[:4].sum()

    k, m, is_half = orbital.k, orbital.k - 0.5, orbital.k == 1
    par, perp = -(n2 + 2 * k * n3 + 2 * m * n4), -2 * (n2 + n3 + n4) + 2 * gauge
    radial = f1_f4 + f2_f3
    return DiracState(
        energy=to_decimal(pair.energy),
        g_par=WIDE.divide(WIDE.add(k, to_decimal(par)), orbital.m),
        g_perp=WIDE.add(2, to_decimal(perp)) if is_half else Decimal(0),
        g_margenau=WIDE.add(2, to_decimal(-8 * (n3 + n4) / 3)) if orbital == GROUND else Decimal(0),
        residual=pair.residual,
        check_par=float(f1_f4 - f2_f3 - k - par) / m,
        check_perp=float(radial + axial - 2 - perp) if is_half else 0.0,
        check_identity=float(radial - axial) if is_half else 0.0,
        gap=gap,
    )


def _integrals(block: Minmax, u: Field, energy: np.ndarray) -> list[np.ndarray]:
    """One block's part of the n_i, of the last integral of g_perp, and of the three in the paper's formulas."""
    domain, c, w = block.space.domain, block.c, block.w(energy)
    rho, z, q = domain.geometry.rho, domain.geometry.z, (energy - block.V) * w / c**2
    f1, f2, d3, d4, d_z_f1 = map(u, (block.f1, block.f2, block.d3, block.d4, block.large(0).d_z))
    f3, f4 = -w / c * d3, -w / c * d4
    gauge = rho * (q * (f1 * d4 + f2 * d3) - 2 * f2 * d_z_f1)
    paper = 2 * c * rho * f1 * f4, 2 * c * rho * f2 * f3, 4 * c * z * f1 * f3
    return [domain.share(each) for each in (f1**2, f2**2, f3**2, f4**2, gauge, *paper)]
