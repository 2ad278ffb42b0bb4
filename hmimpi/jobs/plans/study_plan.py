"""The plan of a convergence study: every grid of the lists in its input."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, partial
from itertools import product, takewhile
from typing import Any, NamedTuple

from hmimpi.jobs.inputs.document import Document
from hmimpi.jobs.inputs.kinds import MAX_LIST
from hmimpi.jobs.inputs.schemas import checked_tolerance, constants_of, posed_problems
from hmimpi.jobs.plans.costs import dirac_cost
from hmimpi.solvers.fem.mesh import Mesh, MeshRequest
from hmimpi.solvers.twocentre.mesh_choice import choose_mesh, control_meshes, first_guess, ladder, quality_for
from hmimpi.solvers.twocentre.nuclei import DEFAULT_SHAPE, POINTS, Nuclei
from hmimpi.solvers.twocentre.orbital import GROUND, Orbital
from hmimpi.solvers.twocentre.problem import DiracProblem

_MESH_KEYS = ("d_max", "nu", "order", "cells")  # the last varies fastest
# A series of the program's own has these shares of the chosen cells. Under a tolerance the last two are enough.
_CELL_FACTORS = (0.55, 0.75, 1)
# A series that misses its tolerance gets grids with so many times the cells, until it has the most.
_FURTHER_FACTOR, _MOST_GRIDS = 1.4, 6
# The share of the time of a problem's grids that its control may take.
_CONTROL_SHARE = 0.3
# Under a tolerance, the share of the usual cells that it has.
_CONTROL_CELLS = 0.6
# From this tolerance on, the default precision is double.
_DOUBLE_SERVES = 1e-12
# A control may need this much memory even if the grids need less. It is little beside the libraries.
_NEGLIGIBLE_BYTES = 40e6


class Grid(NamedTuple):
    """One Dirac problem on one mesh."""

    problem: DiracProblem
    mesh: Mesh

    def is_that_of(self, row: Any) -> bool:
        """Whether a stored row was solved on this mesh. An earlier release may have chosen another control."""
        return all(row[key] == value for key, value in self.mesh.settings.items())


@dataclass(frozen=True)
class StudyPlan:
    """Everything that decides a study's results.

    Each list in `series` holds indices into `grids`: those of one problem that differ only in the mesh key `varied`.
    """

    grids: tuple[Grid, ...]
    tolerance: float | None = None

    @property
    def first(self) -> DiracProblem:
        """The first problem. The others differ from it only in R and in the state."""
        return self.grids[0].problem

    @cached_property
    def varied(self) -> str:
        """The first of cells, order, d_max and nu that has several values for one state and distance; else cells."""
        meshes = [grid.mesh for grid in self.grids if grid.problem == self.first]
        for key in ("cells", "order", "d_max", "nu"):
            if len({getattr(mesh, key) for mesh in meshes}) > 1:
                return key
        return "cells"

    @cached_property
    def series(self) -> list[list[int]]:
        series = defaultdict(list)
        for index, grid in enumerate(self.grids):
            rest = [value for key, value in grid.mesh.settings.items() if key != self.varied]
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
            tables["companions"] = tuple(Grid(problem, replace(mesh, order=other)) for problem, mesh in self.grids)
        problems = defaultdict(list)
        for problem, mesh in self.grids:
            problems[problem].append(mesh)
        controls = (Grid(problem, _control(problem, meshes, self.tolerance)) for problem, meshes in problems.items())
        return tables | {"controls": tuple(controls)}

    def refined(self, missed: Collection[tuple[DiracProblem, Mesh]]) -> "StudyPlan":
        """The plan with a finer grid after each that has `missed` the tolerance, if its series has room."""
        grids = []
        for series in self.series:
            grids += [self.grids[index] for index in series]
            if (last := grids[-1]) in missed and len(series) < _MOST_GRIDS:
                grids.append(Grid(last.problem, [*ladder(*last, (1, _FURTHER_FACTOR))][-1]))
        return replace(self, grids=tuple(grids))

    @cached_property
    def control_rows(self) -> dict[DiracProblem, int]:
        return {grid.problem: row for row, grid in enumerate(self.tables["controls"])}

    @property
    def states(self) -> list[str]:
        """The labels of the states; an empty list if there is only the ground state."""
        is_excited = any(not grid.problem.is_ground for grid in self.grids)
        return list({grid.problem.label: None for grid in self.grids}) if is_excited else []

    def to_settings(self) -> dict[str, Any]:
        """The plan as a result file stores it.

        An entry of "grids" is R, cells, order, nu and d_max, and then the state's label if any state is excited.
        If any mesh is graded, fem.grading has each one's edges.
        """
        states, nuclei, R = self.states, self.first.nuclei, sorted({grid.problem.nuclei.R for grid in self.grids})
        gradings = [grid.mesh.grading for grid in self.grids]
        return {
            "constants": {"alpha_inverse": self.first.alpha_inverse},
            "study": {"charges": nuclei.charges, "radii": nuclei.radii, "nucleus": nuclei.shape, "R": R}
            | ({"state": states} if states else {})
            | ({"tolerance": self.tolerance} if self.tolerance else {}),
            "fem": {"precision": self.first.precision}
            | {key: sorted({getattr(grid.mesh, key) for grid in self.grids}) for key in _MESH_KEYS}
            | ({"grading": gradings} if any(gradings) else {}),
            "grids": [
                [problem.nuclei.R, *mesh.settings.values(), *[problem.label] * bool(states)]
                for problem, mesh in self.grids
            ],
        }

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "StudyPlan":
        """The inverse of `to_settings`, after a trip through JSON, where decimals are text."""
        study, grids = settings["study"], []
        (Z1, Z2), (r1, r2) = map(Decimal, study["charges"]), map(Decimal, study.get("radii", POINTS))
        c, precision = Decimal(settings["constants"]["alpha_inverse"]), settings["fem"]["precision"]
        gradings = settings["fem"].get("grading") or [()] * len(settings["grids"])
        for (R, cells, order, nu, d_max, *label), edges in zip(settings["grids"], gradings, strict=True):
            nuclei = Nuclei(Decimal(R), (Z1, Z2), (r1, r2), study.get("nucleus", DEFAULT_SHAPE))
            orbital = Orbital.named(label[0], nuclei.mirrored) if label else GROUND
            mesh = Mesh(cells, order, nu, d_max, tuple(map(tuple, edges)))
            grids.append(Grid(DiracProblem(nuclei, orbital, c, precision), mesh))
        return cls(tuple(grids), study.get("tolerance"))


def _control(problem: DiracProblem, meshes: list[Mesh], tolerance: float | None) -> Mesh:
    """A mesh to check the error estimates of a problem's `meshes`.

    It is the finest of `control_meshes` that takes about a third of their time, and no more memory than the largest of
    them, or 40 MB. If none does, it is the coarsest. Under a tolerance it has to be about as good as the last mesh, and
    a higher order makes it so with fewer cells.
    """
    if tolerance:
        quality, ratio = quality_for(problem, tolerance / 30), _CONTROL_CELLS * meshes[-1].cells / meshes[1].cells
        mesh = choose_mesh(problem, replace(quality, order=quality.order + 1))
        return next(ladder(problem, mesh, [ratio]))
    cost, controls = partial(dirac_cost, problem), control_meshes(problem)
    least = next(controls)
    # The grids share one first guess. What that saves goes to the control.
    seconds = _CONTROL_SHARE * sum(cost(mesh).seconds for mesh in meshes)
    guesses = [first_guess(problem, mesh)[0] for mesh in meshes]
    seconds += sum(dirac_cost(replace(problem, precision="double"), mesh).seconds for mesh in guesses[1:])
    room = max(_NEGLIGIBLE_BYTES, *(cost(mesh).bytes_on(1) for mesh in meshes))
    affordable = takewhile(lambda mesh: cost(mesh).seconds <= seconds and cost(mesh).bytes_on(1) <= room, controls)
    return [least, *affordable][-1]


def plan_study(document: Document) -> StudyPlan:
    """The plan of a study's input.

    Without a list of cells, each series is a few meshes that end in the program's choice.
    """
    study, fem = document.tables["study"], document.tables["fem"]
    if "R" not in study:
        raise document.error("study.R", "is missing; it is the distance, or a list of them")

    def refusal(key: str, problem: str) -> Exception:
        return document.error(f"study.{key}", problem)

    is_loose = study.get("tolerance", 0) >= _DOUBLE_SERVES
    c, precision = constants_of(document)[1].alpha_inverse, fem.get("precision", "double" if is_loose else "extended")
    states = posed_problems(study["R"][0], study, c, precision, refusal)
    tolerance = checked_tolerance(study | fem, precision, refusal)
    lists = [fem.get(key, [None]) for key in _MESH_KEYS]
    if (count := len(states) * len(study["R"]) * math.prod(map(len, lists))) > MAX_LIST:
        raise document.error("study.R", f"and the other lists make {count} grids; the limit is {MAX_LIST}")

    grids, factors = [], _CELL_FACTORS[bool(tolerance) :]
    for state, R, *values in product(states, study["R"], *lists):
        problem = replace(state, nuclei=replace(state.nuclei, R=R))
        request = MeshRequest(**dict(zip(_MESH_KEYS, values, strict=True)), graded=fem.get("graded", False))
        mesh = choose_mesh(problem, quality_for(problem, tolerance), request)
        grids += [Grid(problem, each) for each in ([mesh] if "cells" in fem else ladder(problem, mesh, factors))]
    return StudyPlan(tuple(grids), tolerance)
