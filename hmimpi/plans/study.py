"""The plan of a convergence study: every grid of the lists in its input."""

import math
from dataclasses import astuple, dataclass
from decimal import Decimal
from itertools import product
from typing import Any

from hmimpi.fem.mesh import Mesh
from hmimpi.settings.document import Document
from hmimpi.settings.schemas import UNIT_CHARGES, charge_problem, constants_of
from hmimpi.settings.values import MAX_LIST
from hmimpi.twocentre.meshes import FULL, MeshRequest, choose_mesh, ladder
from hmimpi.twocentre.nuclei import Nuclei

_MESH_KEYS = ("d_max", "nu", "order", "cells")  # the last varies fastest
_CELL_FACTORS = (0.55, 0.75, 1)


@dataclass(frozen=True)
class Grid:
    """One Dirac problem on one mesh."""

    nuclei: Nuclei
    mesh: Mesh


@dataclass(frozen=True)
class StudyPlan:
    """Everything that decides a study's results. Each of `series` indexes ever finer grids of one problem."""

    alpha_inverse: Decimal
    precision: str
    grids: tuple[Grid, ...]
    series: tuple[range, ...]

    def to_settings(self) -> dict[str, Any]:
        """The plan as a result file stores it. A row of `grids` is R, cells, order, nu and d_max."""
        R = [grid.nuclei.R for grid in self.grids]
        return {
            "constants": {"alpha_inverse": self.alpha_inverse},
            "study": {"charges": self.grids[0].nuclei.charges, "R": sorted(set(R))},
            "fem": {"precision": self.precision}
            | {key: sorted({getattr(grid.mesh, key) for grid in self.grids}) for key in _MESH_KEYS},
            "grids": [[grid.nuclei.R, *astuple(grid.mesh)] for grid in self.grids],
        }


def plan_study(document: Document) -> StudyPlan:
    """Without a list of cells, each series is three meshes that end in the program's own choice."""
    study, fem = document.tables["study"], document.tables["fem"]
    if "R" not in study:
        raise document.error("study.R", "is missing; it is the distance, or a list of them")
    alpha_inverse, charges = constants_of(document)[1].alpha_inverse, study.get("charges", UNIT_CHARGES)
    if problem := charge_problem(charges, alpha_inverse):
        raise document.error("study.charges", problem)
    lists = [fem.get(key, [None]) for key in _MESH_KEYS]
    if (count := len(study["R"]) * math.prod(map(len, lists))) > MAX_LIST:
        raise document.error("study.R", f"and the lists of [fem] make {count} grids; the limit is {MAX_LIST}")

    precision = fem.get("precision", "extended")
    grids = []
    for R, *values in product(study["R"], *lists):
        nuclei = Nuclei(R, charges)
        mesh = choose_mesh(nuclei, FULL[precision], MeshRequest(**dict(zip(_MESH_KEYS, values, strict=True))))
        grids += [Grid(nuclei, each) for each in ([mesh] if "cells" in fem else ladder(mesh, _CELL_FACTORS))]
    cell_counts = len(fem.get("cells", _CELL_FACTORS))
    length = cell_counts if cell_counts > 1 else len(fem.get("order", [None]))
    series = tuple(range(start, start + length) for start in range(0, len(grids), length))
    return StudyPlan(alpha_inverse, precision, tuple(grids), series)
