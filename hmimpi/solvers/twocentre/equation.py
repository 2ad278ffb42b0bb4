"""The Dirac equation with the small components eliminated, for the solver and the spinor alike. It needs NumPy alone.

<f> is the integral over all space. E is the electronic energy without the rest mass.
"""

from collections.abc import Callable

import numpy as np

from hmimpi.common.digits import number
from hmimpi.solvers.fem.forms import Form, Operator, Trial
from hmimpi.solvers.fem.geometry import Geometry
from hmimpi.solvers.twocentre.coulomb import InnerPotentials, charges, potential
from hmimpi.solvers.twocentre.problem import DiracProblem


class DiracEquation:
    """The equation for the large spinor (f1 e^(i l phi), f2 e^(i k phi)), at the points of a geometry.

    Here l = m - 1/2 and k = m + 1/2. f1 and f2 are finite-element functions times rho^l or rho^k, and times
    G = r_1^(gamma_1 - k) r_2^(gamma_2 - k), the leading singularity at the nuclei, where gamma = sqrt(k^2 - (Z/c)^2).
    """

    power: Callable[..., np.ndarray] = staticmethod(np.power)

    def __init__(self, geometry: Geometry, problem: DiracProblem, inner: InnerPotentials) -> None:
        nuclei, k, rho = problem.nuclei, problem.orbital.k, geometry.rho
        self.geometry, self.k, self.c = geometry, k, number(problem.alpha_inverse, geometry.dtype)
        self.V = potential(geometry, nuclei, inner)

        (r1, r2), (z1, z2) = map(_softened, geometry.r, nuclei.sizes), geometry.z_from
        p1, p2 = (_exponent(Z / self.c, k) for Z in charges(geometry, nuclei))
        G = self.power(r1 * r2, p1) if nuclei.mirrored else self.power(r1, p1) * self.power(r2, p2)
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
        return Trial.of(self.geometry, component, self.k - 1 + component, self._singular)

    def w(self, energy: np.ndarray) -> np.ndarray:
        """w = c^2/(2 c^2 + E - V)."""
        return self.c**2 / (2 * self.c**2 + energy - self.V)

    def components(self, u: Callable[[Operator], np.ndarray], energy: np.ndarray) -> list[np.ndarray]:
        """f1, f2, f3 = -w d3/c and f4 = -w d4/c of a function `u`, which gives the value of an operator."""
        small = -self.w(energy) / self.c
        return [u(self.f1), u(self.f2), small * u(self.d3), small * u(self.d4)]

    def form(self, energy: np.ndarray) -> Form:
        """<w (d3^2 + d4^2)> + <(V - E)(f1^2 + f2^2)>."""
        w, binding = self.w(energy), self.V - energy
        return [(w, self.d3), (w, self.d4), (binding, self.f1), (binding, self.f2)]

    def norm(self, energy: np.ndarray) -> Form:
        """<f1^2 + f2^2 + f3^2 + f4^2>."""
        small = (self.w(energy) / self.c) ** 2
        one = np.ones_like(small)
        return [(one, self.f1), (one, self.f2), (small, self.d3), (small, self.d4)]


def _softened(r: np.ndarray, size: float) -> np.ndarray:
    """The distance from a point nucleus, or one that stays smooth within an extended nucleus of that rms radius."""
    return np.sqrt(r**2 + size**2) if size else r


def _exponent(coupling: np.ndarray, k: int) -> np.ndarray:
    """gamma - k for that Z/c. An extended nucleus may exceed Z = c, and then gets the value there."""
    square = min(coupling**2, np.ones_like(coupling))
    return -square / (k + np.sqrt(k**2 - square))
