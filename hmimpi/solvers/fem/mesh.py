"""The description of a mesh. Planning code imports this without PETSc."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from hmimpi.common.description import Quantity

#: The layers of cells along the axis whose factors stay in double precision. A scan's meshes have hardly any others.
AXIS_LAYERS = 3


@dataclass(frozen=True)
class Mesh:
    """Squares in the coordinates (s, t), with polynomials in each."""

    cells: Annotated[int, Quantity("1", "n, for n × n cells over the whole domain")]
    order: Annotated[int, Quantity("1", "the degree of the polynomials in each direction")]
    nu: Annotated[int, Quantity("1", "how strongly the map gathers points at the nuclei; even")]
    d_max: Annotated[float, Quantity("bohr", "the distance from a nucleus to the edge, across the axis")]

    @property
    def edges(self) -> tuple[Sequence[int], Sequence[int]]:
        """Where the cells begin and end, along s and along t. The last number stands for the whole range."""
        return range(self.cells + 1), range(self.cells + 1)

    @property
    def n_g(self) -> int:
        """The number of grid points over the whole domain."""
        return (self.cells * self.order + 1) * (self.t_cells(mirrored=False) * self.order + 1)

    @property
    def gauss_points(self) -> int:
        """Quadrature points a cell and direction. The map's weights take up about nu of them."""
        return self.order + max(6, self.nu)

    def t_cells(self, mirrored: bool) -> int:
        """The cells along t that are computed; mirror symmetry spares those beyond the middle."""
        return len(self.edges[1]) // 2 if mirrored else len(self.edges[1]) - 1

    def edge(self, R: float) -> float:
        """xi - 1 on the outer edge, where xi = (D + sqrt(D^2 + R^2))/R."""
        ratio = self.d_max / R
        return ratio + ratio**2 / (1 + math.hypot(1, ratio))

    def __str__(self) -> str:
        return f"{self.cells} x {self.cells} cells, order {self.order}, nu = {self.nu}, d_max = {self.d_max:g}"
