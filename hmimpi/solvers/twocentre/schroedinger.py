"""The two-centre Schrödinger ground state psi, and the expectation values that the g factor needs.

<f> is the integral over all space, and D_a = z_a d_rho - rho d_z rotates about nucleus a (D: about
the midpoint). Double precision is ample: each quantity enters g times alpha^2 or less.
"""

from contextlib import ExitStack
from decimal import Decimal
from functools import partial

import numpy as np
from mpi4py import MPI

from hmimpi.solvers.fem.blocked import BlockedProblem
from hmimpi.solvers.fem.condensed import Condensed
from hmimpi.solvers.fem.forms import Form, Trial
from hmimpi.solvers.fem.iterations import lone_eigenpair, solve_linear
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.fem.precision import DOUBLE
from hmimpi.solvers.fem.space import Domain, Field, FieldComponent, Space
from hmimpi.solvers.twocentre.clamped_results import SchroedingerState
from hmimpi.solvers.twocentre.coulomb import charges, potential
from hmimpi.solvers.twocentre.ground_state import GroundState, first_energy
from hmimpi.solvers.twocentre.mesh_choice import first_guess
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.problem import DiracProblem
from hmimpi.solvers.twocentre.separated import closer_energy


class Schroedinger:
    """The equation for a function f e^(i m phi). If the charges are equal, it is `gerade` or ungerade."""

    edge = -np.inf

    def __init__(self, domain: Domain, nuclei: Nuclei, m: int = 0, gerade: bool = True) -> None:
        self.space = Space(domain, [FieldComponent(m, parity=(-1) ** (m + (not gerade)))])
        self.nuclei, self.f = nuclei, Trial.of(domain.geometry, 0, m)
        self.V = potential(domain.geometry, nuclei)
        self._centrifugal = m**2 / (2 * domain.geometry.rho**2)

    def form(self, energy: np.ndarray) -> Form:
        """<(grad f)^2>/2 + <(m^2/(2 rho^2) + V - E) f^2>."""
        half = np.full_like(self.V, 0.5)
        return [(half, self.f.d_rho), (half, self.f.d_z), (self._centrifugal + self.V - energy, self.f.value)]

    def norm(self, energy: np.ndarray) -> Form:
        """<f^2>."""
        return [(np.ones_like(self.V), self.f.value)]


def schroedinger_ground_state(
    stack: ExitStack, comm: MPI.Comm, nuclei: Nuclei, mesh: Mesh, estimate: float | None = None
) -> GroundState[Schroedinger]:
    """The ground state on `mesh`. An `estimate` of its energy saves time. Collective."""

    def posed(mesh: Mesh) -> BlockedProblem[Schroedinger]:
        domain = Domain(comm, mesh, nuclei.R, nuclei.mirrored, DOUBLE)
        return BlockedProblem(domain, partial(Schroedinger, nuclei=nuclei))

    if estimate is None and nuclei.charges == (1, 1) and 0.01 <= nuclei.R <= 100:
        estimate = closer_energy(float(nuclei.R))
    elif estimate is None:
        small, guess = first_guess(DiracProblem(nuclei, alpha_inverse=Decimal("inf")), mesh)
        estimate = first_energy(posed(small), guess)
    problem = posed(mesh)
    return GroundState.of(problem, *lone_eigenpair(stack, problem, estimate))


def expectation_values(state: GroundState[Schroedinger]) -> SchroedingerState:
    """The quantities that the terms of g and the adiabatic correction need. Collective."""
    problem = state.problem
    domain, nuclei = problem.space.domain, problem.nuclei
    integral, geometry = domain.integral, domain.geometry
    rho, z = geometry.rho, geometry.z
    psi, psi_rho, psi_z = map(state.field, (problem.f.value, problem.f.d_rho, problem.f.d_z))

    D_psi = z * psi_rho - rho * psi_z
    y = solve_other_symmetry(Schroedinger(domain, nuclei, m=1), state.energy, D_psi)
    # R d_R at fixed r/R is, unlike d_R psi, continuous at the nuclei. In those coordinates R d_R H = V - 2 H.
    scaling = response(state, [(-problem.V * psi, problem.f.value)])(problem.f.value)
    d_R_psi = (scaling - 1.5 * psi - rho * psi_rho - z * psi_z) / float(nuclei.R)

    centres = list(zip(charges(geometry, nuclei), geometry.r, geometry.z_from, strict=True))
    field = sum(Z / r**3 for Z, r, _ in centres)
    z_field = sum(Z * z_a / r**3 for Z, r, z_a in centres)
    b_par = float(integral(psi**2 * rho**2 * field)) / 2

    return SchroedingerState(
        energy_nr=float(state.energy),
        p2=float(integral(psi_rho**2 + psi_z**2)),
        pz2=float(integral(psi_z**2)),
        b_par=b_par,
        # By parts, since Gauss rules integrate z z_a/r_a^3 to only eight digits.
        b_perp=b_par / 2 - float(integral(problem.V * psi * (psi + 2 * z * psi_z))) / 2,
        c_perp=-float(integral(y * (z_field * psi_rho - rho * field * psi_z))) / 2,
        density=float(np.dot(charges(geometry, nuclei), at_nuclei(problem, state.energy, -problem.V * psi) ** 2)),
        stretch=float(integral(d_R_psi**2)),
        rotation=float(integral(D_psi**2)),
        residual=state.residual,
    )


def relativistic_energy(state: GroundState[Schroedinger]) -> float:
    """E2 = -<(E - V)(grad psi)^2>/4, the term of order alpha^2 in the Dirac energy. Collective."""
    f, kinetic = state.problem.f, state.energy - state.problem.V
    return -float(state.field.quadratic([(kinetic, f.d_rho), (kinetic, f.d_z)])) / 4


def response(state: GroundState[Schroedinger], source: Form) -> Field:
    """The x, normal to psi, for which (H - E) x is the source less its part along psi. Collective."""
    problem = state.problem
    integral, f = problem.space.domain.integral, problem.f.value
    psi = state.field(f)

    def project(x: Field) -> Field:
        return Field(problem.space, x.coefficients - integral(x(f) * psi) * state.field.coefficients)

    along = sum(integral(values * state.field(operator)) for values, operator in source)
    load = [*source, (-along * psi, f)]
    return solve_linear(problem.space, state.factor, problem.form(state.energy), load, project)


def at_nuclei(problem: Schroedinger, energy: np.ndarray, source: np.ndarray) -> np.ndarray:
    """The values at the nuclei of the x with (p^2/2 - E) x = source. Collective.

    By Green's formula they are <source exp(-kappa r_a)/r_a>/(2 pi), with kappa^2 = -2 E. That is far more
    accurate than the finite elements' own value at a corner of the mesh.
    """
    domain = problem.space.domain
    kernels = [np.exp(-np.sqrt(-2 * energy) * r) / (2 * np.pi * r) for r in domain.geometry.r]
    if domain.mirrored:  # the two values are equal, and the integrand must be even
        kernels = [(kernels[0] + kernels[1]) / 2] * 2
    return np.array([domain.integral(source * kernel) for kernel in kernels])


def solve_other_symmetry(problem: Schroedinger, energy: np.ndarray, source: np.ndarray) -> np.ndarray:
    """The y of (H - E) y = source, among functions whose levels all lie above E. Collective."""
    space, form, f = problem.space, problem.form(energy), problem.f.value
    with ExitStack() as stack:
        return solve_linear(space, Condensed.of(stack, space, form), form, [(source, f)])(f)
