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

    def __call__(self, rho: np.ndarray, z1: np.ndarray, z2: np.ndarray) -> tuple[Geometry, dict[Slot, np.ndarray]]:
        """The geometry at points as `Chart.locate` takes them, and the functions there. If mirrored, z >= 0."""
        (geometry, s, t), t_cells = self.chart.locate(rho, z1, z2), self.mesh.t_cells(self.mirrored)
        i, j = s.astype(int), np.minimum(t.astype(int), t_cells - 1)
        values = self._series(i * t_cells + j - self.first_cell, s - i, t - j)
        return geometry, {Slot(*index): values[index] for index in np.ndindex(values.shape[:3])}

    def _series(self, cell: np.ndarray, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        """At places from 0 to 1 within cells, indexed [component, derivatives in s, those in t, point]."""
        order, ranked = self.mesh.order, np.argsort(cell, kind="stable")
        slopes = legendre.legder(np.eye(order + 1))
        values = (legendre.legvander(2 * x[ranked] - 1, order) for x in (s, t))
        in_s, in_t = (np.stack([each, each[:, :-1] @ slopes]) for each in values)
        in_t = np.ascontiguousarray(in_t)
        halves = np.zeros((self.coefficients.shape[1], 2, cell.size, order + 1), self.coefficients.dtype)
        cells, starts = np.unique(cell[ranked], return_index=True)
        for number, run in zip(cells, map(slice, starts, [*starts[1:], None]), strict=False):
            if 0 <= number < len(self.coefficients):
                np.matmul(in_s[:, run], self.coefficients[number][:, None], out=halves[:, :, run])
        result = np.empty((len(halves), 2, 2, cell.size), halves.dtype)
        result[..., ranked] = np.einsum("cspk,tpk->cstp", halves, in_t)
        return result


def quadrature(mesh: Mesh, R: float) -> Iterator[Geometry]:
    """A mesh's Gauss points in all space, a row of cells at a time."""
    xi, eta = Chart(mesh, R).tables(*legendre.leggauss(mesh.gauss_points))
    return (Geometry(R, xi.take(i, slice(None), None, None), eta) for i in range(mesh.cells))
