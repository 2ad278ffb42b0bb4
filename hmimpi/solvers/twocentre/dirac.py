"""The bound states of the two-centre Dirac equation by the minmax principle, and their g tensor.

<f> is the integral over all space. E is the electronic energy without the rest mass.
"""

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
from hmimpi.solvers.fem.iterations import BelowEdge, Eigenpair, Stalled, factorise, linearise, lone_eigenpair
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.fem.precision import DOUBLE, EXTENDED, global_sum, power, to_decimal
from hmimpi.solvers.fem.space import Domain, Field, FieldComponent, Space
from hmimpi.solvers.twocentre.clamped_results import DiracState
from hmimpi.solvers.twocentre.equation import DiracEquation
from hmimpi.solvers.twocentre.folding import inner_potentials
from hmimpi.solvers.twocentre.ground_state import GroundState, first_energy
from hmimpi.solvers.twocentre.mesh_choice import FULL, choose_mesh, first_guess
from hmimpi.solvers.twocentre.orbital import GROUND, Orbital
from hmimpi.solvers.twocentre.problem import DiracProblem

# A level whose neighbours are further away than this share of its energy is refined without them.
_ALONE = 0.03
# Polynomials of this order on a graded mesh give a level within this share, as a rule.
_SEARCH_ORDER, _SEARCH_ERROR = 4, 4e-5
# This order then gives it well within the margin of a shift.
_START_ORDER = 6


class Minmax(DiracEquation):
    """The equation on a domain's cells, as an eigenproblem."""

    power = staticmethod(power)

    def __init__(self, domain: Domain, problem: DiracProblem) -> None:
        super().__init__(domain.geometry, problem, inner_potentials(problem.nuclei, domain.dtype))
        self.space = Space(domain, list(map(FieldComponent, (self.k - 1, self.k), problem.orbital.image_signs)))
        self.edge = -2 * problem.c**2


class Start(NamedTuple):
    """A level's rough energy, and its gap, or 0 if that is not known."""

    energy: float
    gap: float


class Eigenfunction(NamedTuple):
    """A state's finite-element coefficients in this rank's cells."""

    problem: DiracProblem
    space: Space
    pair: Eigenpair


def find_start(comm: MPI.Comm, problem: DiracProblem, mesh: Mesh) -> Start:
    """The level on the small mesh of `first_guess`. If that fails, `mesh` may still succeed. Collective."""
    small, guess = first_guess(problem, mesh)
    if small.graded and small.order > _SEARCH_ORDER:  # it has many cells, and a poor guess takes many factorisations
        guess = first_energy(_posed(comm, problem, replace(small, order=_SEARCH_ORDER)), guess, problem.orbital.n)
        guess, small = guess - _SEARCH_ERROR * abs(guess), replace(small, order=min(small.order, _START_ORDER))
    posed = _posed(comm, problem, small)
    if problem.is_ground:
        return Start(first_energy(posed, guess), 0.0)
    with suppress(NotConverged):
        rough, gap = eigenpair_and_gap(posed, problem.orbital.n, guess)
        return Start(float(rough.energy), gap)
    return Start(guess, 0.0)


def solve_on_mesh(
    comm: MPI.Comm, problem: DiracProblem, mesh: Mesh, earlier: DiracState | Start | None = None
) -> tuple[DiracState, Eigenfunction]:
    """The energy and the g tensor, and the eigenfunction in this rank's cells. Collective.

    The `earlier` result of a coarser mesh saves time.
    """
    start = earlier or find_start(comm, problem, mesh)
    estimate, gap, n = float(start.energy), start.gap, problem.orbital.n
    posed, precise = _posed(comm, problem, mesh), _precise(comm, problem, mesh)
    with _explained(comm, problem, mesh), ExitStack() as stack:
        if problem.is_ground:
            pair = _lowest(stack, posed, precise, estimate)[0]
        elif gap >= _ALONE * abs(estimate) and (alone := _alone(posed, precise, n, estimate, gap)):
            pair = alone
        else:
            pair, gap = eigenpair_and_gap(posed, n, estimate, precise)
    space = Space(posed.domain, posed.first[0].space.components)
    return _g_tensor(precise or posed, pair, problem.orbital, gap), Eigenfunction(problem, space, pair)


def dirac_ground_state(
    stack: ExitStack, comm: MPI.Comm, problem: DiracProblem, mesh: Mesh, estimate: float | None = None
) -> tuple[DiracState, Callable[[], GroundState[Minmax]]]:
    """The Dirac state, and a function that gives the wavefunction while `stack` is open. Collective."""
    posed, precise = _posed(comm, problem, mesh), _precise(comm, problem, mesh)
    with _explained(comm, problem, mesh):
        pair, factor = _lowest(stack, posed, precise, estimate or find_start(comm, problem, mesh).energy)
    return _g_tensor(precise or posed, pair, GROUND, gap=0), cache(lambda: GroundState.of(posed, pair, factor))


def _lowest(
    stack: ExitStack, problem: BlockedProblem, precise: BlockedProblem | None, estimate: float
) -> tuple[Eigenpair, Condensed]:
    """The ground state has no node, so a level that comes near it lies in the other well, and has its g."""
    with suppress(Stalled):
        return lone_eigenpair(stack, problem, estimate, precise)
    pair = eigenpair_and_gap(problem, 1, estimate, precise)[0]  # that level is too near to be ignored
    return pair, linearise(stack, problem, 1, float(pair.energy)).factor


def _posed(comm: MPI.Comm, problem: DiracProblem, mesh: Mesh, dtype: np.dtype = DOUBLE) -> BlockedProblem[Minmax]:
    domain = Domain(comm, mesh, problem.nuclei.R, problem.nuclei.mirrored, dtype)
    return BlockedProblem(domain, partial(Minmax, problem=problem))


def _precise(comm: MPI.Comm, problem: DiracProblem, mesh: Mesh) -> BlockedProblem[Minmax] | None:
    """The problem in extended precision, if that is asked for."""
    return _posed(comm, problem, mesh, EXTENDED) if problem.precision == "extended" else None


@contextmanager
def _explained(comm: MPI.Comm, problem: DiracProblem, mesh: Mesh) -> Iterator[None]:
    """Give a failure its cause. A mesh bounds each level from above, unless it is too coarse to integrate the form."""
    try:
        yield
    except NotConverged as error:
        ample = choose_mesh(problem, FULL["double"])
        if isinstance(error, BelowEdge) and sum(problem.nuclei.charges) > problem.c:
            posed = _posed(comm, problem, ample)
            with ExitStack() as stack:
                edge = posed.first[0].edge
                dived = error.levels if mesh.n_g >= ample.n_g else factorise(stack, posed, edge).below
            if dived >= problem.orbital.n:
                lowest = replace(problem.orbital, n=dived + 1).label(problem.nuclei)
                raise NotConverged(
                    f"the level {problem.label} has dived into the negative continuum, below -2 c^2 = "
                    f"{edge:.6g} hartree; the lowest that is still bound is {lowest}"
                ) from error
        coarse = "; the mesh may have too few cells for this state" if 2 * mesh.cells < ample.cells else ""
        raise NotConverged(f"{error}{problem.hardship or coarse}") from error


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
    """With n_i = <f_i^2>, a g near k/m or 2 comes without cancellation:

        m g_par - k = -(n2 + 2 k n3 + 2 m n4)
        g_perp - 2 = -2 (n2 + n3 + n4) + 2 <rho [(V - E)(f1 f4 + f2 f3)/c - 2 f2 d_z f1]>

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
    domain, c, rho, z = block.space.domain, block.c, block.geometry.rho, block.geometry.z
    f1, f2, f3, f4 = block.components(u, energy)
    gauge = rho * ((block.V - energy) / c * (f1 * f4 + f2 * f3) - 2 * f2 * u(block.large(0).d_z))
    paper = 2 * c * rho * f1 * f4, 2 * c * rho * f2 * f3, 4 * c * z * f1 * f3
    return [domain.share(each) for each in (f1**2, f2**2, f3**2, f4**2, gauge, *paper)]
