"""The electronic functions of the three-body problem, at quadrature points. Lengths are in units of R."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from scipy.linalg import cholesky, solve_triangular
from scipy.special import eval_gegenbauer, eval_genlaguerre, roots_laguerre, roots_legendre

from hmimpi.solvers.threebody.resolution import Resolution


@dataclass(frozen=True)
class Functions:
    """Orthonormal functions and their gradient, indexed [point, function], times the root of the weight."""

    value: np.ndarray
    d_rho: np.ndarray
    d_z: np.ndarray


@dataclass(frozen=True)
class Expansion:
    """The degrees n and j of one L's plain functions, and the orthonormal ones as their combinations (columns)."""

    n: np.ndarray
    j: np.ndarray
    orthonormal: np.ndarray

    def adopted(self, smaller: "Expansion", coefficients: np.ndarray) -> np.ndarray:
        """Rows of coefficients in a basis that this one contains, as coefficients in this one."""
        is_same = (self.n[:, None] == smaller.n) & (self.j[:, None] == smaller.j)
        plain = np.zeros((self.n.size, len(coefficients)))
        plain[is_same.argmax(axis=0)] = smaller.orthonormal @ coefficients.T
        return solve_triangular(self.orthonormal, plain, check_finite=False).T


class Basis:
    """rho^L exp(-t/2) Laguerre_n^(L)(t) Gegenbauer_j^(L+1/2)(eta), with t = 2 beta (xi - 1).

    `sectors[L]` holds the slice of the gerade functions, then that of the ungerade ones unless the
    nuclei are alike. `at_nuclei` has the values there of the functions with L = 0. Coordinates are columns,
    to multiply a table of `Functions`. Each rank holds its share of the quadrature points, so construction
    is collective.
    """

    def __init__(self, comm: MPI.Comm, resolution: Resolution, alike: bool) -> None:
        self.comm, self.beta = comm, resolution.beta
        rule = _duffy_rule(resolution, alike)
        self._xi_minus, self._eta, self._weight = (column[comm.rank :: comm.size] for column in rule)
        xi = 1 + self._xi_minus
        self.z = xi * self._eta / 2
        self.rho = np.sqrt((xi**2 - 1) * (1 - self._eta**2)) / 2
        self.distances = ((xi + self._eta) / 2, (xi - self._eta) / 2)

        self.sectors: list[list[slice]] = []
        self._functions: list[Functions] = []
        self.expansions: list[Expansion] = []
        for L in range(resolution.L_max + 1):
            gerade = resolution.functions(L, gerade=True)
            ungerade = [] if alike else resolution.functions(L, gerade=False)
            self.sectors.append([slice(len(gerade)), slice(len(gerade), None)][: 1 if alike else 2])
            self._functions.append(self._tabulate(L, *np.transpose(gerade + ungerade)))

    def __getitem__(self, K: int) -> Functions:
        """The functions of the signed projection K."""
        return self._functions[abs(K)]

    def matrix(self, bra: np.ndarray, ket: np.ndarray) -> np.ndarray:
        """(bra|ket): the integrals of the products of two tables' functions. Collective."""
        integrals = bra.T @ ket
        self.comm.Allreduce(MPI.IN_PLACE, integrals)
        return integrals

    def integral(self, values: np.ndarray) -> float:
        """The integral of a function that is given at the points, without the 2 pi of phi. Collective."""
        return self.comm.allreduce(float(np.vdot(self._weight, values)))

    def laplacian(self, L: int) -> np.ndarray:
        """The table of the Laplacian, which for rho^L g(xi, eta) is

        4 rho^L [(xi^2 - 1) g_xixi + 2 (L + 1) xi g_xi - j (j + 2 L + 1) g]/(xi^2 - eta^2).
        """
        n, j, xi, t = self.expansions[L].n, self.expansions[L].j, 1 + self._xi_minus, 2 * self.beta * self._xi_minus
        k = np.arange(max(n.max(), j.max()) + 1)
        value, slope, curvature = ((-1) ** d * eval_genlaguerre(k - d, L + d, t) * (k >= d) for d in range(3))
        first, second = self.beta * (2 * slope - value), self.beta**2 * (4 * curvature - 4 * slope + value)
        along_xi = ((xi**2 - 1) * second + 2 * (L + 1) * xi * first)[:, n] - j * (j + 2 * L + 1) * value[:, n]
        envelope = 4 * np.sqrt(self._weight) * self.rho**L * np.exp(-t / 2) / (xi**2 - self._eta**2)
        return (along_xi * (envelope * eval_gegenbauer(k, L + 0.5, self._eta))[:, j]) @ self.expansions[L].orthonormal

    def d(self, s: int, K: int) -> np.ndarray:
        """d_s = d_rho - s K/rho, the component x + i s y of the gradient."""
        return self[K].d_rho - s * K / self.rho * self[K].value

    def A(self, s: int, K: int) -> np.ndarray:
        """A_s = z d_s - rho d_z, which rotates the electron about the midpoint."""
        return self.z * self.d(s, K) - self.rho * self[K].d_z

    def G(self, K: int) -> np.ndarray:
        """G = 3/2 + rho d_rho + z d_z, which dilates it."""
        return 1.5 * self[K].value + self.rho * self[K].d_rho + self.z * self[K].d_z

    def _tabulate(self, L: int, n: np.ndarray, j: np.ndarray) -> Functions:
        xi, eta, t = 1 + self._xi_minus, self._eta, 2 * self.beta * self._xi_minus
        k = np.arange(max(n.max(), j.max()) + 1)
        laguerre, gegenbauer = eval_genlaguerre(k, L, t), eval_gegenbauer(k, L + 0.5, eta)
        laguerre_slope = -eval_genlaguerre(k - 1, L + 1, t) * (k > 0)
        gegenbauer_slope = (2 * L + 1) * eval_gegenbauer(k - 1, L + 1.5, eta) * (k > 0)
        envelope = np.sqrt(self._weight) * self.rho**L * np.exp(-t / 2)

        value = (envelope * laguerre)[:, n] * gegenbauer[:, j]
        d_xi = (envelope * self.beta * (2 * laguerre_slope - laguerre))[:, n] * gegenbauer[:, j]
        d_eta = (envelope * laguerre)[:, n] * gegenbauer_slope[:, j]
        metric = xi**2 - eta**2
        d_rho = 4 * self.rho / metric * (xi * d_xi - eta * d_eta) + L / self.rho * value
        d_z = 2 * eta * (xi**2 - 1) / metric * d_xi + 2 * xi * (1 - eta**2) / metric * d_eta
        orthonormal = solve_triangular(cholesky(self.matrix(value, value)), np.eye(n.size))
        self.expansions.append(Expansion(n, j, orthonormal))
        if L == 0:  # the others vanish on the axis, and these polynomials are 1 at its ends
            self.at_nuclei = [side**j @ orthonormal for side in (-1.0, 1.0)]
        return Functions(value @ orthonormal, d_rho @ orthonormal, d_z @ orthonormal)


def _duffy_rule(resolution: Resolution, alike: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """xi - 1, eta and the weight with the measure (xi^2 - eta^2)/8, as columns.

    With y = 1 - |eta|, the triangle xi - 1 + y < 1 is the image of a square whose side collapses onto
    the nucleus, so integrands with 1/r^3 become smooth. For like nuclei every integrand is even.
    A larger rule changes g by less than 1e-16.
    """
    nodes, weights = roots_legendre(resolution.degree + 2)
    u, du = (nodes[:, None] + 1) / 2, weights[:, None] / 2
    t, dt = roots_laguerre(resolution.degree + 3)
    triangle = np.broadcast_arrays(u * (1 - u.T), u * u.T, u * du * du.T)
    rest = np.broadcast_arrays(1 - u + t / (2 * resolution.beta), u, du * dt * np.exp(t) / (2 * resolution.beta))
    xi_minus, y, weight = (np.append(a, b)[:, None] for a, b in zip(triangle, rest, strict=True))
    weight = weight * ((1 + xi_minus) ** 2 - (1 - y) ** 2) / 8
    if alike:
        return xi_minus, 1 - y, 2 * weight
    return np.vstack([xi_minus, xi_minus]), np.vstack([1 - y, y - 1]), np.vstack([weight, weight])
