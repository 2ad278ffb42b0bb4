"""A convergence study's grids, grouped into series that vary one mesh setting, with their extrapolated limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from hmimpi.jobs.plans.study_plan import Grid, StudyPlan
from hmimpi.jobs.store.layout import Status
from hmimpi.jobs.store.row_values import full_value
from hmimpi.solvers.twocentre.clamped_results import DIRAC_COLUMNS
from hmimpi.solvers.twocentre.extrapolation import Convergence, Limit, Values
from hmimpi.solvers.twocentre.orbital import GROUND, Orbital


@dataclass(frozen=True)
class Series:
    """The solved grids of one problem that differ only in the mesh setting `varied`, with their result `rows`.

    `limits` has each quantity's best value and error, by name: extrapolated if the series refines the mesh, and else
    from the best grid. It is empty if no error can be estimated. If `why_no_g` gives a reason, the rows' g means
    nothing.
    """

    grids: list[Grid]
    rows: np.ndarray
    limits: dict[str, Limit]
    varied: str
    why_no_g: str | None
    is_checked: bool  #: whether the problem's control is solved, without which no error is stated

    @property
    def names(self) -> tuple[str, ...]:
        """The quantities that have a value."""
        return ("energy",) if self.why_no_g else _names(self.grids[0].orbital)

    @property
    def title(self) -> str:
        mesh, nuclei = self.grids[0].mesh, self.grids[0].nuclei
        parts = {"cells": f"{mesh.cells} cells", "order": f"order {mesh.order}", "nu": f"nu = {mesh.nu}"}
        parts["d_max"] = f"d_max = {mesh.d_max:g}"
        shown = [text for key, text in parts.items() if key != self.varied]
        return ", ".join([f"{self.grids[0].state_prefix}R = {nuclei.R:.8g}{nuclei.distance_text}", *shown])


def series_of(plan: StudyPlan, tables: Mapping[str, np.ndarray]) -> list[Series]:
    """Each series of a study that has a converged grid."""
    return [series for indices in plan.series if (series := _series(plan, tables, indices))]


def best_series(all_series: Iterable[Series]) -> list[Series]:
    """For each state and distance, sorted by both, the one series whose energy has the least error."""

    def rank(series: Series) -> tuple[Orbital, Decimal, float]:
        first = series.grids[0]
        return first.orbital, first.nuclei.R, -series.limits["energy"].error if series.limits else -np.inf

    return list({series.grids[0].problem: series for series in sorted(all_series, key=rank)}.values())


def _names(orbital: Orbital) -> tuple[str, ...]:
    return (*DIRAC_COLUMNS, "g_margenau") if orbital == GROUND else DIRAC_COLUMNS


def _series(plan: StudyPlan, tables: Mapping[str, np.ndarray], indices: list[int]) -> Series | None:
    first = plan.grids[indices[0]]
    problem = Convergence(first.nuclei, plan.precision, first.orbital, plan.alpha_inverse)

    def solved(table: str, index: int) -> Values | None:
        if table not in tables or (row := tables[table][index])["status"] != Status.DONE:
            return None
        gap = {} if first.orbital == GROUND else {"gap": Decimal(float(row["gap"]))}
        return {name: full_value(row, name) for name in _names(first.orbital)} | gap

    done = {index: found for index in indices if (found := solved("grids", index))}
    if not done:
        return None
    grids, values = [plan.grids[index] for index in done], list(done.values())
    control, limits = solved("controls", plan.control_rows[first.problem]), dict[str, Limit]()
    if control and plan.refines and len(done) > 1:
        limits = problem.extrapolated(values, [grid.mesh for grid in grids], control)
    elif control and not plan.refines:
        for index, grid in zip(done, grids, strict=True):
            if companion := solved("companions", index):
                for name, limit in problem.compared(done[index], companion, grid.mesh, control).items():
                    limits[name] = min(limits.get(name, limit), limit, key=lambda each: each.error)
    why_no_g = problem.why_no_g(values[-1], grids[-1].mesh, limits)
    return Series(grids, tables["grids"][list(done)], limits, plan.varied, why_no_g, is_checked=bool(control))
