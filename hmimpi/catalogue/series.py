"""The grids of a convergence study as series, with their limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from hmimpi.jobs.plans.study_plan import Grid, StudyPlan
from hmimpi.jobs.store.layout import Status
from hmimpi.jobs.store.row_values import full_value
from hmimpi.solvers.twocentre.clamped_results import DIRAC_COLUMNS
from hmimpi.solvers.twocentre.extrapolation import Limit, best_of, limit_of


@dataclass(frozen=True)
class Series:
    """The converged grids of one problem. It has limits if they allow an estimate of the error."""

    grids: list[Grid]
    rows: np.ndarray
    limits: dict[str, Limit]
    varied: str

    @property
    def title(self) -> str:
        mesh = self.grids[0].mesh
        parts = {"cells": f"{mesh.cells} cells", "order": f"order {mesh.order}", "nu": f"nu = {mesh.nu}"}
        parts["d_max"] = f"d_max = {mesh.d_max:g}"
        shown = [text for key, text in parts.items() if key != self.varied]
        return ", ".join([f"R = {self.grids[0].nuclei.R:.8g}", *shown])


def series_of(plan: StudyPlan, tables: Mapping[str, np.ndarray]) -> list[Series]:
    """Each series of a study that has a converged grid."""
    return [series for indices in plan.series if (series := _series(plan, tables, indices))]


def _series(plan: StudyPlan, tables: Mapping[str, np.ndarray], indices: list[int]) -> Series | None:
    rows = tables["grids"]
    done = [index for index in indices if rows["status"][index] == Status.DONE]
    if not done:
        return None

    def column(table: str, chosen: list[int], name: str) -> list[Decimal]:
        return [full_value(row, name) for row in tables[table][chosen]]

    usable = done if plan.refines else [index for index in done if tables["companions"]["status"][index] == Status.DONE]
    problem = [plan.grids[index].mesh for index in usable], plan.grids[done[0]].nuclei, plan.precision
    limits = {}
    for name in DIRAC_COLUMNS:
        if plan.refines and len(usable) > 1:
            limits[name] = limit_of(name, column("grids", usable, name), *problem)
        elif usable and not plan.refines:
            limits[name] = best_of(name, column("grids", usable, name), column("companions", usable, name), *problem)
    return Series([plan.grids[index] for index in done], rows[done], limits, plan.varied)
