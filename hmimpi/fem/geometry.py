"""The singular map from (s, t) to prolate spheroidal coordinates, at a rank's quadrature points.

    d xi/ds = K sinh^(nu-1) s,    d eta/dt = -K sin^(nu-1) t,    xi(0) = eta(0) = 1,    eta(pi) = -1

Points come within 1e-18 of a focus, so xi - 1, 1 - eta and 1 + eta are carried instead of xi and eta.
"""

import math
from decimal import Decimal

import numpy as np

from hmimpi.fem.mesh import Mesh
from hmimpi.fem.precision import EXTENDED, number
from hmimpi.fem.shapes import gauss_rule

_PI = number(Decimal("3.14159265358979323846264338327950288"), EXTENDED)


class Geometry:
    """Lengths (bohr) and weights in the cells (i, j), as arrays indexed [cell, s point, t point].

    Focus 1 lies at z = -R/2 and focus 2 at z = R/2. `r` and `z_from` hold the distance and the height
    from each. `volume` integrates over all space, the mirror image included. `d_rho` and `d_z` hold
    the factors that turn a cell's two reference derivatives into cylindrical ones.
    """

    def __init__(self, mesh: Mesh, R: Decimal, i: np.ndarray, j: np.ndarray, mirrored: bool, dtype: np.dtype) -> None:
        nodes, weights = gauss_rule(mesh.gauss_points)
        unit = (np.arange(mesh.cells)[:, None] + (1 + nodes) / 2) / mesh.cells
        K = 1 / _primitive(number(1, EXTENDED), mesh.nu, -1)
        s_max = _outer_edge(mesh.edge(float(R)) / float(K), mesh.nu)
        s, t = s_max * unit, _PI * unit

        def along_s(table: np.ndarray) -> np.ndarray:
            return table.astype(dtype)[i, :, None]

        def along_t(table: np.ndarray) -> np.ndarray:
            return table.astype(dtype)[j, None, :]

        xi_table = K * _primitive(2 * np.sinh(s / 2) ** 2, mesh.nu, 1)
        eta_table = K * _primitive(2 * np.sin(t / 2) ** 2, mesh.nu, -1)
        xi_slope = K * math.prod([np.sinh(s)] * (mesh.nu - 1)) * s_max / (2 * mesh.cells)
        eta_slope = K * math.prod([np.sin(t)] * (mesh.nu - 1)) * _PI / (2 * mesh.cells)
        eta_weights = weights * eta_slope
        if mirrored:
            eta_weights[: mesh.cells // 2] = 2 * eta_weights[: mesh.cells // 2]

        xi_minus, eta_minus, eta_plus = along_s(xi_table), along_t(eta_table), along_t(eta_table[::-1, ::-1])
        xi, eta = 1 + xi_minus, (eta_plus - eta_minus) / 2
        xi_squared, eta_squared = xi_minus * (xi_minus + 2), eta_minus * eta_plus  # xi^2 - 1, 1 - eta^2
        d_xi, d_eta = along_s(1 / xi_slope), along_t(-1 / eta_slope)

        a = number(R, dtype) / 2
        self.rho = a * np.sqrt(xi_squared) * np.sqrt(eta_squared)
        self.z = a * xi * eta
        self.r = (a * (xi_minus + eta_plus), a * (xi_minus + eta_minus))
        self.z_from = (a * (xi_minus * eta + eta_plus), a * (xi_minus * eta - eta_minus))
        r1_r2 = self.r[0] * self.r[1]
        self.volume = a * along_s(2 * _PI * weights * xi_slope) * along_t(eta_weights) * r1_r2
        self.d_rho = (self.rho * (xi * d_xi) / r1_r2, self.rho * (-eta * d_eta) / r1_r2)
        self.d_z = (a * xi_squared * d_xi * eta / r1_r2, a * xi * (eta_squared * d_eta) / r1_r2)


def _primitive(c: np.ndarray, nu: int, sign: int) -> np.ndarray:
    """The integral from 0 of sinh^(nu-1) s (sign 1, c = cosh s - 1) or sin^(nu-1) t (-1, c = 1 - cos t)."""
    m = nu // 2 - 1
    power = c * math.prod([c] * m)
    total = 0 * c
    for k in range(m + 1):
        total = total + power * float(math.comb(m, k) * 2 ** (m - k) * sign**k) / (m + k + 1)
        power = power * c
    return total


def _outer_edge(integral: float, nu: int) -> float:
    """The s at which `_primitive` reaches `integral`. Newton descends on it, as it is convex in c."""
    m = nu // 2 - 1
    c = ((2 * m + 1) * integral) ** (1 / (2 * m + 1))
    while (step := (float(_primitive(np.array(c), nu, 1)) - integral) / (c * (c + 2)) ** m) > 1e-14 * c:
        c -= step
    return 2 * math.asinh(math.sqrt(c / 2))
