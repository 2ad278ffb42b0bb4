"""The description of a mesh. Planning code imports this without PETSc."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated, Any

from hmimpi.common.description import Quantity, describe

#: The layers of cells along the axis whose factors stay in double precision. A scan's meshes have hardly any others.
AXIS_LAYERS = 3


@dataclass(frozen=True)
class Mesh:
    """Rectangles in the coordinates (s, t), with polynomials in each. They are all equal unless the mesh is graded."""

    cells: Annotated[int, Quantity("1", "the cells along s; as many lie along t, unless the mesh is graded")]
    order: Annotated[int, Quantity("1", "the degree of the polynomials in each direction")]
    nu: Annotated[int, Quantity("1", "how strongly the map gathers points at the nuclei; even")]
    d_max: Annotated[float, Quantity("bohr", "the distance from a nucleus to the edge, across the axis")]
    #: The `edges` of a graded mesh. They fix its `cells`, so it cannot be refined by replacing that number.
    grading: tuple[tuple[int, ...], ...] = field(default=(), repr=False)

    @property
    def graded(self) -> bool:
        return bool(self.grading)

    @property
    def edges(self) -> Sequence[Sequence[int]]:
        """Where the cells begin and end, along s and along t. The last number stands for the whole range."""
        return self.grading or (range(self.cells + 1), range(self.cells + 1))

    @property
    def settings(self) -> dict[str, Any]:
        """The four numbers that a user can set, by their keys."""
        return {key: getattr(self, key) for key in describe(Mesh)}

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
        cells = f"{self.cells} x {self.t_cells(mirrored=False)}{' graded' * self.graded} cells"
        return f"{cells}, order {self.order}, nu = {self.nu}, d_max = {self.d_max:g}"


@dataclass(frozen=True)
class MeshRequest:
    """The settings that a user fixed. The program chooses those that are None.

    Given `cells` are equal ones, unless `graded` leaves their kind to the program. `tolerance` is the error to reach.
    """

    cells: int | None = None
    order: int | None = None
    nu: int | None = None
    d_max: Decimal | float | None = None
    graded: bool = False
    tolerance: float | None = None

    @property
    def is_one_mesh(self) -> bool:
        """Whether it asks for a single mesh, which has no estimate of its error."""
        return not self.tolerance and any((self.cells, self.order, self.nu, self.d_max))


#: Leaves all settings to the program.
FREE = MeshRequest()
