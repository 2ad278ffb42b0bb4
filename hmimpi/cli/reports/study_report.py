"""The table and the files of a convergence study."""

from collections.abc import Mapping
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import numpy as np

from hmimpi.catalogue.series import Series, series_of
from hmimpi.cli.figures import drawing_failures
from hmimpi.cli.folder import publish
from hmimpi.cli.notation import aligned, error_text, mark_converged, to_csv, with_uncertainty
from hmimpi.cli.reports.study_latex import study_document
from hmimpi.common.constants import CODATA
from hmimpi.common.digits import fixed
from hmimpi.common.process_limits import size
from hmimpi.common.status import say
from hmimpi.jobs.plans.file_tables import COST
from hmimpi.jobs.plans.study_plan import Grid, StudyPlan
from hmimpi.jobs.store.row_values import full_value
from hmimpi.solvers.twocentre.clamped_results import CHECK_COLUMNS, DIRAC_COLUMNS, note_on
from hmimpi.solvers.twocentre.extrapolation import Limit
from hmimpi.solvers.twocentre.orbital import GROUND

_KEY = """\
| follows the digits that every value within the error shares, where two grids or more allow an estimate.
Each error also counts the distance to a control, which is a solve on a mesh of the program's own choice.
Checks, which vanish for the exact state: par and perp are the paper's formulas for g minus ours, and
identity is the difference of its two perpendicular integrals. Margenau's g is exact for an atom only."""
_UNREVIEWED = "hmimpi's own values, not peer reviewed"
_GAP = """
The gap, in hartree, is to the nearest level of the same m and parity. It is rough where it is large."""
_COMPANIONS = """
A series in {} cannot show the error that its grids share, so the errors count in a second solve at order {}."""


def report_study(plan: StudyPlan, tables: Mapping[str, np.ndarray], folder: Path) -> str:
    """Write converge.csv, converge.tex and the plots into `folder`, and return the text to print.

    `tables` are those of the study's result file, by name.
    """
    all_series = series_of(plan, tables)
    changed = all(plan.alpha_inverse != edition.alpha_inverse for edition in CODATA.values())
    constants = {"alpha_inverse": plan.alpha_inverse} if changed else {}
    nuclei = plan.grids[0].nuclei
    sizes = {"radii_1": nuclei.radii[0], "radii_2": nuclei.radii[1], "nucleus": nuclei.shape_used}
    by_grid = {
        grid: _record(series, grid, row, plan.precision)
        | constants
        | _state_columns(series, row)
        | (sizes if any(nuclei.radii) else {})
        for series in all_series
        for grid, row in zip(series.grids, series.rows, strict=True)
    }
    in_order = sorted(by_grid, key=lambda grid: (grid.orbital, grid.nuclei.R, astuple(grid.mesh)[::-1]))
    records = [by_grid[grid] for grid in in_order]
    files = {"converge.csv": to_csv(list(records[0]) if records else [], (record.values() for record in records))}
    is_new = bool(plan.states or nuclei.extended)
    if all_series:
        files["converge.tex"] = study_document(all_series, plan, _title(plan) + f"; {_UNREVIEWED}" * is_new)
    failures: list[str] = []
    footnote = f"Changed constants: alpha_inverse = {plan.alpha_inverse}" if changed else ""
    with drawing_failures(failures):  # Matplotlib is imported only if there is something to draw
        if with_limits := [series for series in all_series if series.limits]:
            from hmimpi.cli.figures.study_figure import draw_study

            draw_study(files, with_limits, plan, footnote)
        if len({(grid.orbital, grid.nuclei) for grid in by_grid}) > 1:
            from hmimpi.cli.figures.study_figure import draw_states

            draw_states(files, all_series, f"{_UNREVIEWED}. " * is_new + footnote, plan)
    for remark in publish(folder, files) + failures:
        say(f"{folder}: {remark}")
    key = (
        _KEY
        + _GAP * bool(plan.states)
        + ("" if plan.refines else _COMPANIONS.format(plan.varied, plan.tables["companions"][0].mesh.order))
    )
    return "\n\n".join([_title(plan), *(_table(series, plan) for series in all_series), key])


def _title(plan: StudyPlan) -> str:
    nuclei = plan.grids[0].nuclei
    Z1, Z2 = nuclei.charges
    subject = f"state{'s' * (len(plan.states) > 1)} {', '.join(plan.states)}" if plan.states else "ground state"
    title = f"Dirac {subject}, charges {Z1} and {Z2}, 1/alpha = {plan.alpha_inverse}, {plan.precision} precision"
    return f"{title}; {nuclei.sizes_text}" if any(nuclei.radii) else title


def _table(series: Series, plan: StudyPlan) -> str:
    precision, keys = plan.precision, ["cells", "order"] if plan.refines else [plan.varied]
    is_ground = series.grids[0].orbital == GROUND

    def marked(row: np.ndarray, name: str) -> str:
        value, limit = full_value(row, name), series.limits.get(name)
        if name not in series.names or not value:
            return "0" if name in series.names else "none"
        return mark_converged(fixed(value, precision), limit.error_of(value)) if limit else fixed(value, precision)

    def second(row: np.ndarray) -> str:
        return fixed(full_value(row, "g_margenau"), precision) if is_ground else f"{row['gap']:.0e}"

    values = [[*keys, "N_g", "E", "g_par", "g_perp"]]
    first = "N_g" if plan.refines else plan.varied
    details = [[first, "g_Margenau" if is_ground else "gap", "par", "perp", "identity", "residual"]]
    details[0] += ["ranks", "time", "memory a rank", "in all"]
    for grid, row in zip(series.grids, series.rows, strict=True):
        mesh = grid.mesh
        settings = [f"{getattr(mesh, key):g}" for key in keys]
        values.append([*settings, str(mesh.n_g), *(marked(row, name) for name in DIRAC_COLUMNS)])
        details.append(
            [str(mesh.n_g) if plan.refines else settings[0], second(row)]
            + [f"{row[name]:.0e}" for name in (*CHECK_COLUMNS, "residual")]
            + [str(row["ranks"]), f"{row['seconds']:.1f} s", size(row["memory_peak"]), size(row["memory_total"])]
        )
    lines = [series.title, "", aligned(values, left=range(len(keys) + 1, len(keys) + 4))]
    if series.limits and not plan.refines:
        lines += ["", _changes(series)]
    elif series.limits:
        limits = [
            [name, with_uncertainty(limit.value, limit.error), f"{limit.order:.1f}" if limit.order else "none"]
            for name, limit in _shown_limits(series)
        ]
        lines += ["", aligned([["", "extrapolated", "observed order"], *limits], left=[0, 1])]
    if series.why_no_g:
        lines += ["", f"No g: {series.why_no_g}."]
    for grid, row in zip(series.grids, series.rows, strict=True):
        lines += [f"{grid.mesh}: {note}."] if (note := note_on(full_value(row, "energy"))) else []
    if not series.is_checked:
        lines += ["", "No errors: they need this problem's control, which has not been solved."]
    return "\n".join([*lines, "", aligned(details, left=[1])])


def _shown_limits(series: Series) -> list[tuple[str, Limit]]:
    return [(name, limit) for name, limit in series.limits.items() if name in DIRAC_COLUMNS]


def _changes(series: Series) -> str:
    """A table for a series in d_max or nu: its best grid's values, and how far each grid lies from them."""
    rows = [["", "best", *(f"{series.varied} = {getattr(grid.mesh, series.varied):g}" for grid in series.grids)]]
    for name, limit in _shown_limits(series):
        changes = (f"{float(full_value(row, name) - limit.value):+.1e}" for row in series.rows)
        rows.append([name, with_uncertainty(limit.value, limit.error), *changes])
    return aligned(rows, left=[0, 1])


def _record(series: Series, grid: Grid, row: np.ndarray, precision: str) -> dict[str, Any]:
    record: dict[str, Any] = {"R": grid.nuclei.R, **asdict(grid.mesh), "n_g": grid.mesh.n_g}
    for name in (*DIRAC_COLUMNS, "g_margenau"):
        record[name] = fixed(full_value(row, name), precision) if name in series.names else None
    for name in DIRAC_COLUMNS:
        limit = series.limits.get(name)
        record[f"{name}_error"] = limit and error_text(limit.error_of(full_value(row, name)))
        record[f"{name}_limit"] = limit and fixed(limit.value, precision)
        record[f"{name}_limit_error"] = limit and error_text(limit.error)
        record[f"{name}_order"] = limit and limit.order and f"{limit.order:.1f}"
    return record | {name: row[name].item() for name in (*CHECK_COLUMNS, "residual", *COST)}


def _state_columns(series: Series, row: np.ndarray) -> dict[str, Any]:
    grid, note = series.grids[0], note_on(full_value(row, "energy"), series.why_no_g)
    return {"state": grid.state, "gap": None if grid.orbital == GROUND else row["gap"].item(), "note": note}
