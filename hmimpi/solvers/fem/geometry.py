"""The map of `coordinates.py` at a rank's quadrature points, in either precision.

Points come within 1e-18 of a focus, so xi - 1, 1 - eta and 1 + eta are carried instead of xi and eta.
"""

import math
from decimal import Decimal
from functools import lru_cache

import numpy as np

from hmimpi.solvers.fem.coordinates import outer_edge, primitive
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.fem.precision import DOUBLE, EXTENDED, PI, number
from hmimpi.solvers.fem.shapes import gauss_rule


class Geometry:
    """Lengths (bohr) and weights in the cells (i, j), as arrays indexed [cell, s point, t point].

    Focus 1 lies at z = -R/2 and focus 2 at z = R/2. `r` and `z_from` hold the distance and the height
    from each. `volume` integrates over all space, the mirror image included. `d_rho` and `d_z` hold
    the factors that turn a cell's two reference derivatives into cylindrical ones.
    """

    def __init__(self, mesh: Mesh, R: Decimal, i: np.ndarray, j: np.ndarray, mirrored: bool, dtype: np.dtype) -> None:
        tables = _tables(mesh, R, mirrored, dtype)
        xi_minus, xi_root, d_xi, xi_weights = (table[i, :, None] for table in tables[:4])
        eta_minus, eta_plus, eta_root, d_eta, eta_weights = (table[j, None, :] for table in tables[4:])
        xi, eta = 1 + xi_minus, (eta_plus - eta_minus) / 2
        xi_squared, eta_squared = xi_minus * (xi_minus + 2), eta_minus * eta_plus  # xi^2 - 1, 1 - eta^2

        a = number(R, dtype) / 2
        self.rho, self.z = a * xi_root * eta_root, a * xi * eta
        self.r = (a * xi_minus + a * eta_plus, a * xi_minus + a * eta_minus)
        tilt = a * xi_minus * eta
        self.z_from = (tilt + a * eta_plus, tilt - a * eta_minus)
        r1_r2 = self.r[0] * self.r[1]
        self.volume, inverse = a * xi_weights * eta_weights * r1_r2, 1 / r1_r2
        slope = self.rho * inverse
        self.d_rho = (slope * (xi * d_xi), slope * (-eta * d_eta))
        self.d_z = (a * xi_squared * d_xi * eta * inverse, a * xi * (eta_squared * d_eta) * inverse)


def log_weights(mesh: Mesh, R: Decimal, mirrored: bool, m: int) -> tuple[np.ndarray, np.ndarray]:
    """Roughly the logarithm of rho^(2 m) times the volume, as a term along s and one along t: [cell, point]."""
    xi_minus, xi_root, _, xi_weights, _, _, eta_root, _, eta_weights = _tables(mesh, R, mirrored, DOUBLE)
    return 2 * m * np.log(xi_root) + np.log(xi_weights * (1 + xi_minus)), 2 * m * np.log(eta_root) + np.log(eta_weights)


@lru_cache(maxsize=4)
def _tables(mesh: Mesh, R: Decimal, mirrored: bool, dtype: np.dtype) -> list[np.ndarray]:
    """The map in each direction, indexed [cell, point], computed in extended precision and rounded once.

    Along s: xi - 1, sqrt(xi^2 - 1), 1/slope and the weights. Along t: 1 - eta, 1 + eta, and the same three.
    """
    nodes, weights = gauss_rule(mesh.gauss_points)
    unit = (np.arange(mesh.cells)[:, None] + (1 + nodes) / 2) / mesh.cells
    K = 1 / primitive(number(1, EXTENDED), mesh.nu, -1)
    s_max = outer_edge(mesh.edge(float(R)) / float(K), mesh.nu)
    s, t = s_max * unit, PI * unit

    xi_minus = K * primitive(2 * np.sinh(s / 2) ** 2, mesh.nu, 1)
    eta_minus = K * primitive(2 * np.sin(t / 2) ** 2, mesh.nu, -1)
    eta_plus = eta_minus[::-1, ::-1]
    xi_slope = K * math.prod([np.sinh(s)] * (mesh.nu - 1)) * s_max / (2 * mesh.cells)
    eta_slope = K * math.prod([np.sin(t)] * (mesh.nu - 1)) * PI / (2 * mesh.cells)
    eta_weights = weights * eta_slope
    if mirrored:
        eta_weights[: mesh.cells // 2] = 2 * eta_weights[: mesh.cells // 2]
    along_s = xi_minus, np.sqrt(xi_minus * (xi_minus + 2)), 1 / xi_slope, 2 * PI * weights * xi_slope
    along_t = eta_minus, eta_plus, np.sqrt(eta_minus * eta_plus), -1 / eta_slope, eta_weights
    return [table.astype(dtype) for table in (*along_s, *along_t)]
