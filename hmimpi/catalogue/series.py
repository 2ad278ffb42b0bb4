"""The stored Dirac results as series of meshes, with their limits and errors: those of a study, and of a scan."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from operator import attrgetter

import numpy as np

from hmimpi.common.description import describe
from hmimpi.common.digits import WIDE
from hmimpi.jobs.plans.scan_plan import ScanPlan
from hmimpi.jobs.plans.study_plan import StudyPlan
from hmimpi.jobs.store.layout import Status, full_value
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.clamped_results import DIRAC_COLUMNS
from hmimpi.solvers.twocentre.error_rule import Limit, Solved, errors_of, largest_error, limits_of, why_no_g
from hmimpi.solvers.twocentre.mesh_choice import coarser
from hmimpi.solvers.twocentre.orbital import Orbital
from hmimpi.solvers.twocentre.problem import DiracProblem


@dataclass(frozen=True)
class Series:
    """The solved grids of one problem that differ only in the mesh setting `varied`, with their result `rows`.

    `limits` has each quantity's best value and error, by name: extrapolated if the series refines the mesh, and else
    from the best grid. It is empty if no error can be estimated. If `why_no_g` gives a reason, the rows' g means
    nothing.
    """

    problem: DiracProblem
    meshes: list[Mesh]
    rows: np.ndarray
    limits: dict[str, Limit]
    varied: str
    why_no_g: str | None
    is_checked: bool  #: whether the problem's control is solved, without which no error is stated
    last: Solved

    @property
    def names(self) -> tuple[str, ...]:
        """The quantities that have a value."""
        return ("energy",) if self.why_no_g else self.problem.quantities

    def misses(self, tolerance: float | None) -> bool:
        """Whether the last grid's errors exceed a tolerance."""
        errors = errors_of(self.last, self.limits)
        return bool(tolerance and errors and largest_error(errors, self.limits["energy"].value) > tolerance)

    @property
    def title(self) -> str:
        mesh, nuclei = self.meshes[0], self.problem.nuclei
        parts = {"cells": f"{mesh.cells} cells", "order": f"order {mesh.order}", "nu": f"nu = {mesh.nu}"}
        parts["d_max"] = f"d_max = {mesh.d_max:g}"
        shown = [text for key, text in parts.items() if key != self.varied] + ["graded"] * mesh.graded
        return ", ".join([f"{self.problem.prefix}R = {nuclei.R:.8g}{nuclei.distance_text}", *shown])


def series_of(plan: StudyPlan, tables: Mapping[str, np.ndarray]) -> list[Series]:
    """Each series of a study that has a converged grid."""
    return [series for indices in plan.series if (series := _series(plan, tables, indices))]


def best_series(all_series: Iterable[Series]) -> list[Series]:
    """For each state and distance, sorted by both, the one series whose energy has the least error."""

    def rank(series: Series) -> tuple[Orbital, Decimal, float]:
        problem = series.problem
        return problem.orbital, problem.nuclei.R, -series.limits["energy"].error if series.limits else -np.inf

    return list({series.problem: series for series in sorted(all_series, key=rank)}.values())


def curve_limits(plan: ScanPlan, row: np.ndarray) -> dict[str, Limit]:
    """The Dirac values in a row of a scan's table `distances`, with errors from its coarser mesh."""
    mesh = Mesh(*(row[name].item() for name in describe(Mesh)))
    fine = {name: full_value(row, name) for name in DIRAC_COLUMNS}
    rough = {name: WIDE.add(value, Decimal(float(row[f"{name}_delta"]))) for name, value in fine.items()}
    return limits_of(plan.problem(Decimal(float(row["R"]))), [Solved(coarser(mesh), rough), Solved(mesh, fine)])


def _series(plan: StudyPlan, tables: Mapping[str, np.ndarray], indices: list[int]) -> Series | None:
    problem = plan.grids[indices[0]].problem

    def solved(table: str, index: int) -> Solved | None:
        if table not in tables or (row := tables[table][index])["status"] != Status.DONE:
            return None
        if problem.nuclei.extended and not plan.tables[table][index].is_that_of(row):
            return None  # a control with equal cells, as release 1.4 chose, may miss a nucleus
        values = {name: full_value(row, name) for name in problem.quantities}
        return Solved(plan.tables[table][index].mesh, values, 0.0 if problem.is_ground else float(row["gap"]))

    done = {index: found for index in indices if (found := solved("grids", index))}
    if not done:
        return None
    grids, control = list(done.values()), solved("controls", plan.control_rows[problem])
    # A series in d_max or nu refines nothing. Each of its grids makes a series with its companion, and the best counts.
    refining = [grids] if plan.refines else [[*filter(None, [solved("companions", i)]), done[i]] for i in done]
    limits: dict[str, Limit] = {}
    for each in (each for each in refining if control and len(each) > 1):
        for name, limit in limits_of(problem, each, control).items():
            limits[name] = min(limits.get(name, limit), limit, key=attrgetter("error"))
    meshes, reason = [each.mesh for each in grids], why_no_g(problem, grids[-1], limits)
    rows = tables["grids"][list(done)]
    return Series(problem, meshes, rows, limits, plan.varied, reason, is_checked=bool(control), last=grids[-1])
