"""The grids of a convergence study as series, with their limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from hmimpi.jobs.plans.study_plan import Grid, StudyPlan
from hmimpi.jobs.store.layout import Status
from hmimpi.jobs.store.row_values import full_value
from hmimpi.solvers.twocentre.clamped_results import DIRAC_COLUMNS
from hmimpi.solvers.twocentre.extrapolation import Convergence, Limit, Values
from hmimpi.solvers.twocentre.orbital import GROUND


@dataclass(frozen=True)
class Series:
    """The converged grids of one problem. It has limits if they allow an estimate of the error.

    Where there is a reason `why_no_g`, the rows' g means nothing.
    """

    grids: list[Grid]
    rows: np.ndarray
    limits: dict[str, Limit]
    varied: str
    why_no_g: str | None

    @property
    def names(self) -> tuple[str, ...]:
        """The quantities that have a value."""
        return ("energy",) if self.why_no_g else DIRAC_COLUMNS

    @property
    def title(self) -> str:
        mesh = self.grids[0].mesh
        parts = {"cells": f"{mesh.cells} cells", "order": f"order {mesh.order}", "nu": f"nu = {mesh.nu}"}
        parts["d_max"] = f"d_max = {mesh.d_max:g}"
        shown = [text for key, text in parts.items() if key != self.varied]
        return ", ".join([f"{self.grids[0].state_prefix}R = {self.grids[0].nuclei.R:.8g}", *shown])


def series_of(plan: StudyPlan, tables: Mapping[str, np.ndarray]) -> list[Series]:
    """Each series of a study that has a converged grid."""
    return [series for indices in plan.series if (series := _series(plan, tables, indices))]


def _series(plan: StudyPlan, tables: Mapping[str, np.ndarray], indices: list[int]) -> Series | None:
    rows = tables["grids"]
    done = [index for index in indices if rows["status"][index] == Status.DONE]
    if not done:
        return None

    first = plan.grids[done[0]]
    problem = Convergence(first.nuclei, plan.precision, first.orbital)

    def solved(table: str, chosen: list[int]) -> list[Values]:
        return [
            {name: full_value(row, name) for name in DIRAC_COLUMNS}
            | ({} if first.orbital == GROUND else {"gap": Decimal(float(row["gap"]))})
            for row in tables[table][chosen]
        ]

    usable = done if plan.refines else [index for index in done if tables["companions"]["status"][index] == Status.DONE]
    meshes = [plan.grids[index].mesh for index in usable]
    if plan.refines:
        limits = problem.extrapolated(solved("grids", usable), meshes) if len(usable) > 1 else {}
    else:
        limits = problem.best(solved("grids", usable), solved("companions", usable), meshes)
    why_no_g = problem.why_no_g(solved("grids", done)[-1], plan.grids[done[-1]].mesh, limits)
    return Series([plan.grids[index] for index in done], rows[done], limits, plan.varied, why_no_g)
