"""What relativity and the Lamb shift do to the spin couplings, for clamped unit charges.

Only ratios of Dirac to Schrödinger values are used, so double precision is ample. All functions are collective.
"""

import math
from dataclasses import dataclass

import numpy as np

from hmimpi.solvers.fem.space import Domain
from hmimpi.solvers.twocentre.clamped_results import DiracSpin, SchroedingerSpin
from hmimpi.solvers.twocentre.dirac import Minmax
from hmimpi.solvers.twocentre.ground_state import GroundState
from hmimpi.solvers.twocentre.schroedinger import Schroedinger, at_nuclei, response
from hmimpi.solvers.twocentre.separated import separation_constant


@dataclass(frozen=True)
class _Spinor:
    """w, E - V, the large components with their gradients, and d3 and d4, at the quadrature points."""

    w: np.ndarray
    kinetic: np.ndarray
    f1: np.ndarray
    f1_rho: np.ndarray
    f1_z: np.ndarray
    f2: np.ndarray
    f2_rho: np.ndarray
    f2_z: np.ndarray
    d3: np.ndarray
    d4: np.ndarray


def dirac_spin(state: GroundState[Minmax]) -> DiracSpin:
    problem = state.problem
    domain = problem.space.domain
    large = [state.field(part) for f in map(problem.large, (0, 1)) for part in (f.value, f.d_rho, f.d_z)]
    u = _Spinor(problem.w(state.energy), state.energy - problem.V, *large, *map(state.field, (problem.d3, problem.d4)))
    return DiracSpin(*_hyperfine(domain, u), _spin_rotation(domain, u, problem.c, float(domain.R)))


def schroedinger_spin(state: GroundState[Schroedinger]) -> SchroedingerSpin:
    problem = state.problem
    psi, psi_rho, psi_z = map(state.field, (problem.f.value, problem.f.d_rho, problem.f.d_z))
    zero = np.zeros_like(psi)
    u = _Spinor(zero + 1 / 2, state.energy - problem.V, psi, psi_rho, psi_z, zero, zero, zero, psi_z, psi_rho)
    return SchroedingerSpin(*_hyperfine(problem.space.domain, u), _lamb_contact(state))


def _hyperfine(domain: Domain, u: _Spinor) -> tuple[float, float]:
    """The scalar and the anisotropy of the coupling to a nuclear dipole, as the mean over both nuclei.

    The plain integrals have the weight 1/r_a^3, which no mesh serves, as the p_1/2 wave jumps at the nucleus. So the
    dipole's potential is written as the curl of (I + n n.I)/(2 r_a), and the Dirac equation is used:

        A_par  = 4 <(E - V) U(f1, f2)  + w [U(d3, d4) - 2 d3 J f1 - 2 d4 J f2]>,        J  = X d_rho + Y d_z
        A_perp = 4 <(E - V) U'(f1, f2) - w [U'(d3, d4) + d4 J' f1 - d3 (J' f2 + T f2/rho)]>,  J' = P d_rho + X d_z
    """
    rho, centres = domain.geometry.rho, list(zip(domain.geometry.r, domain.geometry.z_from, strict=True))
    T = sum(1 / r for r, _ in centres) / 4
    P = T + sum(rho**2 / r**3 for r, _ in centres) / 4
    Y = T + sum(z**2 / r**3 for r, z in centres) / 4
    X = sum(rho * z / r**3 for r, z in centres) / 4
    d3, d4 = u.d3, u.d4

    def U(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return Y * (a**2 - b**2) + 2 * X * a * b

    def U_prime(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return (P + T) * a**2 / 2 - (P - T) * b**2 / 2 - X * a * b

    along = U(d3, d4) - 2 * d3 * (X * u.f1_rho + Y * u.f1_z) - 2 * d4 * (X * u.f2_rho + Y * u.f2_z)
    across = U_prime(d3, d4) + d4 * (P * u.f1_rho + X * u.f1_z) - d3 * (P * u.f2_rho + X * u.f2_z + T * u.f2 / rho)
    par = 4 * float(domain.integral(u.kinetic * U(u.f1, u.f2) + u.w * along))
    perp = 4 * float(domain.integral(u.kinetic * U_prime(u.f1, u.f2) - u.w * across))
    return (par + 2 * perp) / 3, par - perp


def _spin_rotation(domain: Domain, u: _Spinor, c: np.ndarray, R: float) -> float:
    """The moving nuclei's field, less c^2 (<J_+> - 1). It tends to R dE/dR - c_perp as c grows.

    K  = -2 R <w f1 d3 (1/r_2 - 1/r_1)> - c^2 <h2 (D f1 - f2) - h1 (D f2 + z f2/rho)>
    h1 = 2 (1 - w) f1 - w^3 (d3 d_z V + d4 d_rho V)/c^4,    h2 = 2 (1 - w) f2 - w^3 (d3 d_rho V - d4 d_z V)/c^4
    """
    geometry = domain.geometry
    rho, z, (r1, r2), (z1, z2) = geometry.rho, geometry.z, geometry.r, geometry.z_from
    V_rho, V_z = rho / r1**3 + rho / r2**3, z1 / r1**3 + z2 / r2**3
    d3, d4, small = u.d3, u.d4, u.w**3 / c**4
    h1 = 2 * (1 - u.w) * u.f1 - small * (d3 * V_z + d4 * V_rho)
    h2 = 2 * (1 - u.w) * u.f2 - small * (d3 * V_rho - d4 * V_z)
    turned = h2 * (z * u.f1_rho - rho * u.f1_z - u.f2) - h1 * (z * (u.f2_rho + u.f2 / rho) - rho * u.f2_z)
    return float(domain.integral(-2 * R * u.w * u.f1 * d3 * (1 / r2 - 1 / r1) - c**2 * turned))


def _lamb_contact(state: GroundState[Schroedinger]) -> float:
    """The response of ln D_a to the potential sum_a delta(r_a), less the atom's, with which it diverges.

    S(r) = exp(-r) (1/r - 2 ln r) is its singular part at each nucleus, and u the rest. With b the other nucleus,

        (H - E) u = sum_a [2 exp(-r_a)/r_a + (1/r_b + E + 1/2) S(r_a)], less its part along psi
        pi L = -[u(nucleus) + S(R) - 5 + 2 ln 2 + 2 Euler] + [kappa^2/2 - 1/R - E - 1/2]

    The second bracket smears the contact operator. kappa is the slope of ln psi beside the cusp.
    """
    problem = state.problem
    domain, E, R = problem.space.domain, float(state.energy), float(problem.nuclei.R)
    (r1, r2), psi = domain.geometry.r, state.field(problem.f.value)

    def S(r: np.ndarray | float) -> np.ndarray:
        return np.exp(-r) * (1 / r - 2 * np.log(r))

    source = sum(2 * np.exp(-a) / a + (1 / b + E + 1 / 2) * S(a) for a, b in ((r1, r2), (r2, r1)))
    source = source - domain.integral(source * psi) * psi
    u = response(state, [(source, problem.f.value)])(problem.f.value)
    u = u - domain.integral(psi * (S(r1) + S(r2))) * psi
    value = at_nuclei(problem, state.energy, source - problem.V * u)[0]
    p = R * math.sqrt(-E / 2)
    kappa = 1 - (p**2 + separation_constant(p)) / R
    return (
        float(-(value + S(R) - 5 + 2 * math.log(2) + 2 * np.euler_gamma) + kappa**2 / 2 - 1 / R - E - 1 / 2) / math.pi
    )
