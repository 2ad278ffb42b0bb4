"""The ground state of H(s, t), psi + i s chi + i t eta + s t zeta. All functions here are collective.

    (H_0 - E) chi  = A.grad psi,    (H_0 - E) eta = W.grad psi,    T = A.W - p^2/4 - E_st
    (H_0 - E) zeta = -T psi - A.grad eta - W.grad chi,             <psi zeta> = -<chi eta>

Along the axis chi and eta vanish. Across it they are a function of (rho, z) times cos phi, and of zeta only
the part without phi is needed.
"""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmimpi.solvers.fem.condensed import Condensed
from hmimpi.solvers.fem.iterations import solve_linear
from hmimpi.solvers.fem.space import Field
from hmimpi.solvers.twocentre.ground_state import GroundState
from hmimpi.solvers.twocentre.schroedinger import Schroedinger, response


class Function(NamedTuple):
    """A function of (rho, z) and its gradient, at the quadrature points."""

    value: np.ndarray
    rho: np.ndarray
    z: np.ndarray

    @classmethod
    def of(cls, problem: Schroedinger, field: Field) -> "Function":
        return cls(field(problem.f.value), field(problem.f.d_rho), field(problem.f.d_z))


class Potential(NamedTuple):
    """The vector potential b x U, by the components of U, which is r/2 for A and grad V/4 for W."""

    rho: np.ndarray
    z: np.ndarray

    def turn(self, f: Function) -> np.ndarray:
        """For b across the axis, (b x U).grad takes f e^(i m phi) to half of this -+ m U_z f/rho, with m +- 1."""
        return self.z * f.rho - self.rho * f.z


@dataclass(frozen=True)
class Unperturbed:
    """psi, and what both directions of b share."""

    solution: GroundState[Schroedinger]
    psi: Function
    A: Potential
    W: Potential

    @classmethod
    def of(cls, solution: GroundState[Schroedinger]) -> "Unperturbed":
        problem = solution.problem
        geometry = problem.space.domain.geometry
        fields = [float(Z) / r**3 / 4 for Z, r in zip(problem.nuclei.charges, geometry.r, strict=True)]
        W = Potential(
            geometry.rho * (fields[0] + fields[1]), fields[0] * geometry.z_from[0] + fields[1] * geometry.z_from[1]
        )
        return cls(solution, Function.of(problem, solution.field), Potential(geometry.rho / 2, geometry.z / 2), W)

    @property
    def problem(self) -> Schroedinger:
        return self.solution.problem


@dataclass(frozen=True)
class Perturbed:
    """For one direction of b. `AW` is the mean of A.W over phi."""

    across: bool
    AW: np.ndarray
    E_st: float
    chi: Function
    eta: Function
    zeta: Function


def perturb(ground: Unperturbed, across: bool) -> Perturbed:
    problem, solution, psi, A, W = ground.problem, ground.solution, ground.psi, ground.A, ground.W
    integral = problem.space.domain.integral
    AW = A.z * W.z + A.rho * W.rho / 2 if across else A.rho * W.rho
    chi, eta = _first_order(ground) if across else [Function(*np.zeros((3, *AW.shape)))] * 2

    local = AW - (solution.energy - problem.V) / 2  # p^2 psi = 2 (E - V) psi
    E_st = float(integral(local * psi.value**2 - chi.value * W.turn(psi)))
    # A.grad eta and W.grad chi act on the test function instead, as grad eta is unbounded at a nucleus.
    f = problem.f
    by_parts = [
        ((A.z * eta.value + W.z * chi.value) / 2, f.d_rho),
        (-(A.rho * eta.value + W.rho * chi.value) / 2, f.d_z),
    ]
    normal = response(solution, [((E_st - local) * psi.value, f.value), *by_parts])
    zeta = Field(problem.space, normal.coefficients - integral(chi.value * eta.value) / 2 * solution.field.coefficients)
    return Perturbed(across, AW, E_st, chi, eta, Function.of(problem, zeta))


def _first_order(ground: Unperturbed) -> list[Function]:
    pi = Schroedinger(ground.problem.space.domain, ground.problem.nuclei, m=1)
    form = pi.form(ground.solution.energy)
    with ExitStack() as stack:
        factor = Condensed.of(stack, pi.space, form)
        sources = ([(U.turn(ground.psi), pi.f.value)] for U in (ground.A, ground.W))
        return [Function.of(pi, solve_linear(pi.space, factor, form, source)) for source in sources]
