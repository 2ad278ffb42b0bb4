"""A finite-element function at any point of space. It needs NumPy alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from hmimpi.solvers.fem.forms import Slot
from hmimpi.solvers.fem.geometry import Chart, Geometry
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

    @cached_property
    def chart(self) -> Chart:
        return Chart(self.mesh, self.R)

    def __call__(self, rho: np.ndarray, z: np.ndarray) -> tuple[Geometry, dict[Slot, np.ndarray]]:
        """The geometry at points off the axis, and the functions with their derivatives. If mirrored, z >= 0."""
        (geometry, s, t), t_cells = self.chart.locate(rho, z), self.mesh.t_cells(self.mirrored)
        i, j = s.astype(int), np.minimum(t.astype(int), t_cells - 1)
        values = self._series(i * t_cells + j - self.first_cell, s - i, t - j)
        return geometry, {Slot(*index): values[index] for index in np.ndindex(values.shape[:3])}

    def _series(self, cell: np.ndarray, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        """At places from 0 to 1 within cells, indexed [component, derivatives in s, those in t, point]."""
        order, held = self.mesh.order, (cell >= 0) & (cell < len(self.coefficients))
        slopes = legendre.legder(np.eye(order + 1))
        values = (legendre.legvander(2 * x[held] - 1, order) for x in (s, t))
        in_s, in_t = (np.stack([each, each[:, :-1] @ slopes], axis=1)[:, None] for each in values)
        result = np.zeros((cell.size, self.coefficients.shape[1], 2, 2))
        result[held] = in_s @ self.coefficients[cell[held]] @ in_t.swapaxes(-1, -2)
        return np.moveaxis(result, 0, -1)


def quadrature(mesh: Mesh, R: float) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The rho, z and volumes of a mesh's Gauss points in all space, a row of cells at a time."""
    xi, eta = Chart(mesh, R).tables(*legendre.leggauss(mesh.gauss_points))
    for i in range(mesh.cells):
        row = Geometry(R, xi.take(i, slice(None), None, None), eta)
        yield row.rho.ravel(), row.z.ravel(), row.volume.ravel()
