"""A finite-element function at any point of space. It needs NumPy alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from hmimpi.solvers.fem.coordinates import inverse, outer_edge, primitive
from hmimpi.solvers.fem.mesh import Mesh


@dataclass(frozen=True, eq=False)
class CellPolynomials:
    """Legendre series in a run of cells, indexed [cell, component, degree in s, degree in t]; elsewhere 0.

    Cell i along s and j along t has the number i t_cells + j. A `mirrored` mesh has only the cells that reach z > 0.
    """

    mesh: Mesh
    R: float
    mirrored: bool
    coefficients: np.ndarray
    first_cell: int = 0

    def __call__(self, rho: np.ndarray, z: np.ndarray) -> np.ndarray:
        """At points off the axis, indexed [value or d_rho or d_z, component, point]. If mirrored, z >= 0."""
        mesh, a, (K, s_max) = self.mesh, self.R / 2, self._map
        r1, r2 = np.hypot(rho, z + a), np.hypot(rho, z - a)
        xi_minus = (_excess(r1, z + a, rho) + _excess(r2, a - z, rho)) / self.R
        xi, xi_squared = 1 + xi_minus, xi_minus * (xi_minus + 2)
        eta, eta_squared = z / (a * xi), (rho / a) ** 2 / xi_squared  # the squares are xi^2 - 1 and 1 - eta^2
        s, s_slope = inverse(xi_minus / K, mesh.nu, 1)
        t, t_slope = inverse(eta_squared / (1 + np.abs(eta)) / K, mesh.nu, -1)

        t_cells = mesh.t_cells(self.mirrored)
        along_s, along_t = mesh.cells * s / s_max, mesh.cells * np.where(z < 0, 1 - t / np.pi, t / np.pi)
        i, j = along_s.astype(int), np.minimum(along_t.astype(int), t_cells - 1)
        (u, d_t), (d_s, _) = self._series(i * t_cells + j - self.first_cell, along_s - i, along_t - j)
        d_xi, d_eta = d_s * (2 * mesh.cells / (s_max * K * s_slope)), d_t * (-2 * mesh.cells / (np.pi * K * t_slope))
        d_rho, d_z = rho * (xi * d_xi - eta * d_eta), a * (xi_squared * eta * d_xi + xi * eta_squared * d_eta)
        return np.stack([u, d_rho / (r1 * r2), d_z / (r1 * r2)])

    def quadrature(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The rho, z and volumes of Gauss's points in all space, a row of cells at a time."""
        mesh, a, (K, s_max) = self.mesh, self.R / 2, self._map
        nodes, weights = legendre.leggauss(mesh.gauss_points)
        unit, weights = (np.arange(mesh.cells)[:, None] + (1 + nodes) / 2) / mesh.cells, weights / (2 * mesh.cells)
        eta_minus = K * primitive(2 * np.sin(np.pi * unit.ravel() / 2) ** 2, mesh.nu, -1)
        d_eta, eta_plus = (np.pi * K * weights * np.sin(np.pi * unit) ** (mesh.nu - 1)).ravel(), eta_minus[::-1]
        for s in s_max * unit[:, :, None]:
            xi_minus = K * primitive(2 * np.sinh(s / 2) ** 2, mesh.nu, 1)
            d_xi = s_max * K * weights[:, None] * np.sinh(s) ** (mesh.nu - 1)
            rho = a * np.sqrt(xi_minus * (xi_minus + 2) * eta_minus * eta_plus)
            z = a * (1 + xi_minus) * (eta_plus - eta_minus) / 2
            volume = 2 * np.pi * a**3 * (xi_minus + eta_plus) * (xi_minus + eta_minus) * d_xi * d_eta
            yield rho.ravel(), z.ravel(), volume.ravel()

    @cached_property
    def _map(self) -> tuple[float, float]:
        """The map's normalisation K, and the coordinate s of the outer edge."""
        K = 1 / float(primitive(np.array(1.0), self.mesh.nu, -1))
        return K, outer_edge(self.mesh.edge(self.R) / K, self.mesh.nu)

    def _series(self, cell: np.ndarray, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        """At places from 0 to 1 within cells, indexed [derivatives in s, those in t, component, point]."""
        order, held = self.mesh.order, (cell >= 0) & (cell < len(self.coefficients))
        slopes = legendre.legder(np.eye(order + 1))
        values = (legendre.legvander(2 * x[held] - 1, order) for x in (s, t))
        in_s, in_t = (np.stack([each, each[:, :-1] @ slopes], axis=1)[:, None] for each in values)
        result = np.zeros((cell.size, self.coefficients.shape[1], 2, 2))
        result[held] = in_s @ self.coefficients[cell[held]] @ in_t.swapaxes(-1, -2)
        return result.transpose(2, 3, 1, 0)


def _excess(r: np.ndarray, height: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """r - height, without cancellation."""
    return np.where(height > 0, rho**2 / (r + np.abs(height)), r - height)
