"""The plan of a convergence study: every grid of the lists in its input."""

import math
from collections import defaultdict
from dataclasses import astuple, dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import product, takewhile
from typing import Any

from hmimpi.jobs.inputs.document import Document
from hmimpi.jobs.inputs.kinds import MAX_LIST
from hmimpi.jobs.inputs.schemas import constants_of, posed_problem
from hmimpi.jobs.plans.costs import dirac_cost
from hmimpi.jobs.plans.job import Cost
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.mesh_choice import FULL, MeshRequest, choose_mesh, control_meshes, ladder
from hmimpi.solvers.twocentre.nuclei import DEFAULT_SHAPE, POINTS, Nuclei
from hmimpi.solvers.twocentre.orbital import GROUND, Orbital

_MESH_KEYS = ("d_max", "nu", "order", "cells")  # the last varies fastest
_CELL_FACTORS = (0.55, 0.75, 1)
# The share of the time of a problem's grids that its control may take.
_CONTROL_SHARE = 0.3
# A control may need this much memory even if the grids need less. It is little beside the libraries.
_NEGLIGIBLE_BYTES = 40e6


@dataclass(frozen=True)
class Grid:
    """One Dirac problem on one mesh."""

    nuclei: Nuclei
    mesh: Mesh
    orbital: Orbital = GROUND

    @property
    def problem(self) -> tuple[Nuclei, Orbital]:
        return self.nuclei, self.orbital

    @property
    def state(self) -> str:
        return self.orbital.label(self.nuclei)

    @property
    def state_prefix(self) -> str:
        """The state's label and a comma, to begin a title; empty for the ground state."""
        return "" if self.orbital == GROUND else f"{self.state}, "


@dataclass(frozen=True)
class StudyPlan:
    """Everything that decides a study's results.

    Each list in `series` holds indices into `grids`: those of one problem that differ only in the mesh key `varied`.
    """

    alpha_inverse: Decimal
    precision: str
    grids: tuple[Grid, ...]

    @cached_property
    def varied(self) -> str:
        """The first of cells, order, d_max and nu that has several values for one state and distance; else cells."""
        meshes = [grid.mesh for grid in self.grids if grid.problem == self.grids[0].problem]
        for key in ("cells", "order", "d_max", "nu"):
            if len({getattr(mesh, key) for mesh in meshes}) > 1:
                return key
        return "cells"

    @cached_property
    def series(self) -> list[list[int]]:
        series = defaultdict(list)
        for index, grid in enumerate(self.grids):
            rest = [value for key, value in vars(grid.mesh).items() if key != self.varied]
            series[grid.problem, *rest].append(index)
        return list(series.values())

    @property
    def refines(self) -> bool:
        """Whether the series refine the mesh (cells or order), and so allow a Richardson extrapolation."""
        return self.varied in ("cells", "order")

    @cached_property
    def tables(self) -> dict[str, tuple[Grid, ...]]:
        """The grids to solve, by table: those asked for, any companions, and a control for each problem.

        Where the series vary neither cells nor order, each grid's error comes from a companion: the same grid with the
        order changed by 2. A control is the problem on a mesh of the program's choice, to check the stated errors.
        """
        tables = {"grids": self.grids}
        if not self.refines:
            order = self.grids[0].mesh.order
            other = order - 2 if order > 2 else order + 2
            tables["companions"] = tuple(replace(grid, mesh=replace(grid.mesh, order=other)) for grid in self.grids)
        problems = defaultdict(list)
        for grid in self.grids:
            problems[grid.problem].append(grid)
        return tables | {"controls": tuple(map(self._control, problems.values()))}

    @cached_property
    def control_rows(self) -> dict[tuple[Nuclei, Orbital], int]:
        return {grid.problem: row for row, grid in enumerate(self.tables["controls"])}

    def _control(self, grids: list[Grid]) -> Grid:
        """A control grid for the same nuclei and state as `grids`, to check their error estimates.

        It has the finest of `control_meshes` that takes about a third of the grids' time, and no more memory than the
        largest of them, or 40 MB. If none does, it has the coarsest.
        """
        nuclei, orbital = grids[0].problem

        def cost(mesh: Mesh) -> Cost:
            return dirac_cost(mesh, nuclei, self.precision, orbital)

        meshes = control_meshes(nuclei, orbital, self.precision, float(self.alpha_inverse))
        least = next(meshes)
        # The grids share one first guess, whose mesh is the least control. What that saves goes to the control.
        seconds = _CONTROL_SHARE * sum(cost(grid.mesh).seconds for grid in grids)
        guesses = [min(grid.mesh, least, key=lambda mesh: mesh.n_g) for grid in grids]
        seconds += sum(dirac_cost(mesh, nuclei, "double", orbital).seconds for mesh in guesses[1:])
        room = max(_NEGLIGIBLE_BYTES, *(cost(grid.mesh).bytes_on(1) for grid in grids))
        affordable = takewhile(lambda mesh: cost(mesh).seconds <= seconds and cost(mesh).bytes_on(1) <= room, meshes)
        return replace(grids[0], mesh=[least, *affordable][-1])

    @property
    def states(self) -> list[str]:
        """The labels of the states; an empty list if there is only the ground state."""
        is_excited = any(grid.orbital != GROUND for grid in self.grids)
        return list({grid.state: None for grid in self.grids}) if is_excited else []

    def to_settings(self) -> dict[str, Any]:
        """The plan as a result file stores it.

        An entry of "grids" is R, cells, order, nu and d_max, and then the state's label if any state is excited.
        """
        R, states, nuclei = [grid.nuclei.R for grid in self.grids], self.states, self.grids[0].nuclei
        return {
            "constants": {"alpha_inverse": self.alpha_inverse},
            "study": {"charges": nuclei.charges, "radii": nuclei.radii, "nucleus": nuclei.shape, "R": sorted(set(R))}
            | ({"state": states} if states else {}),
            "fem": {"precision": self.precision}
            | {key: sorted({getattr(grid.mesh, key) for grid in self.grids}) for key in _MESH_KEYS},
            "grids": [[grid.nuclei.R, *astuple(grid.mesh), *[grid.state] * bool(states)] for grid in self.grids],
        }

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "StudyPlan":
        """The inverse of `to_settings`, after a trip through JSON, where decimals are text."""
        study, grids = settings["study"], []
        (Z1, Z2), (r1, r2) = map(Decimal, study["charges"]), map(Decimal, study.get("radii", POINTS))
        for R, *rest in settings["grids"]:
            nuclei = Nuclei(Decimal(R), (Z1, Z2), (r1, r2), study.get("nucleus", DEFAULT_SHAPE))
            grids.append(Grid(nuclei, Mesh(*rest[:4]), *(Orbital.named(label, nuclei.mirrored) for label in rest[4:])))
        return cls(Decimal(settings["constants"]["alpha_inverse"]), settings["fem"]["precision"], tuple(grids))


def plan_study(document: Document) -> StudyPlan:
    """The plan of a study's input.

    Without a list of cells, each series is three meshes that end in the program's choice.
    """
    study, fem = document.tables["study"], document.tables["fem"]
    if "R" not in study:
        raise document.error("study.R", "is missing; it is the distance, or a list of them")
    alpha_inverse = constants_of(document)[1].alpha_inverse
    first, orbitals = posed_problem(
        study["R"][0], study, alpha_inverse, lambda key, problem: document.error(f"study.{key}", problem)
    )
    lists = [fem.get(key, [None]) for key in _MESH_KEYS]
    if (count := len(orbitals) * len(study["R"]) * math.prod(map(len, lists))) > MAX_LIST:
        raise document.error("study.R", f"and the other lists make {count} grids; the limit is {MAX_LIST}")

    precision = fem.get("precision", "extended")
    grids = []
    for orbital, R, *values in product(orbitals, study["R"], *lists):
        nuclei = replace(first, R=R)
        request = MeshRequest(**dict(zip(_MESH_KEYS, values, strict=True)))
        mesh = choose_mesh(nuclei, FULL[precision], request, orbital, float(alpha_inverse))
        grids += [Grid(nuclei, each, orbital) for each in ([mesh] if "cells" in fem else ladder(mesh, _CELL_FACTORS))]
    return StudyPlan(alpha_inverse, precision, tuple(grids))
