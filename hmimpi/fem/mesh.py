"""The description of a mesh. Planning code imports this without PETSc."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Mesh:
    """`cells` x `cells` squares in (s, t), with polynomials of degree `order` in each direction.

    The even number `nu` says how strongly the map gathers points at the foci. `d_max` (bohr) is the
    distance from a focus to the outer edge, at right angles to the axis.
    """

    cells: int
    order: int
    nu: int
    d_max: float

    @property
    def n_g(self) -> int:
        """The number of grid points over the whole domain."""
        return (self.cells * self.order + 1) ** 2

    @property
    def gauss_points(self) -> int:
        """Quadrature points a cell and direction. The map's weights take up about nu of them."""
        return self.order + max(6, self.nu)

    def t_cells(self, mirrored: bool) -> int:
        """The cells along t that are computed; mirror symmetry spares those beyond the middle."""
        return (self.cells + 1) // 2 if mirrored else self.cells

    def edge(self, R: float) -> float:
        """xi - 1 on the outer edge, where xi = (D + sqrt(D^2 + R^2))/R."""
        ratio = self.d_max / R
        return ratio + ratio**2 / (1 + math.hypot(1, ratio))

    def __str__(self) -> str:
        return f"{self.cells} x {self.cells} cells, order {self.order}, nu = {self.nu}, d_max = {self.d_max:g}"
