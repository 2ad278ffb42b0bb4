"""The table and the files of a convergence study."""

from decimal import Decimal
from typing import Any

import numpy as np

from hmimpi.catalogue.series import Series
from hmimpi.cli.reports.study_latex import study_document
from hmimpi.common.constants import CODATA
from hmimpi.common.digits import fixed
from hmimpi.common.notation import aligned, error_text, mark_converged, to_csv, with_uncertainty
from hmimpi.common.process_limits import size
from hmimpi.jobs.plans.study_plan import StudyPlan
from hmimpi.jobs.plans.task_lists import COST
from hmimpi.jobs.store.layout import full_value
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.clamped_results import CHECK_COLUMNS, DIRAC_COLUMNS, note_on
from hmimpi.solvers.twocentre.error_rule import Limit

_KEY = """\
| follows the digits that every value within the error shares, where two grids or more allow an estimate.
Each error also counts the distance to a control, which is a solve on a mesh of the program's own choice.
Checks, which vanish for the exact state: par and perp are the paper's formulas for g minus ours, and
identity is the difference of its two perpendicular integrals. Margenau's g is exact for an atom only."""
_GAP = """
The gap, in hartree, is to the nearest level of the same m and parity. It is rough where it is large."""
_COMPANIONS = """
A series in {} cannot show the error that its grids share, so the errors count in a second solve at order {}."""


def study_text(plan: StudyPlan, all_series: list[Series]) -> str:
    """What `converge` prints."""
    key = _KEY + _GAP * bool(plan.states)
    if not plan.refines:
        key += _COMPANIONS.format(plan.varied, plan.tables["companions"][0].mesh.order)
    return "\n\n".join([_title(plan), *(_table(series, plan) for series in all_series), key])


def study_tables(plan: StudyPlan, all_series: list[Series]) -> dict[str, bytes]:
    """The contents of converge.csv and converge.tex, by name."""
    nuclei = plan.first.nuclei
    sizes = {"radii_1": nuclei.radii[0], "radii_2": nuclei.radii[1], "nucleus": nuclei.shape_used}
    by_place = {
        (series.problem.orbital, series.problem.nuclei.R, *reversed(mesh.settings.values())): _record(series, mesh, row)
        | changed_constants(plan)
        | _state_columns(series, row)
        | (sizes if any(nuclei.radii) else {})
        | {"graded": mesh.graded}
        for series in all_series
        for mesh, row in zip(series.meshes, series.rows, strict=True)
    }
    records = [by_place[place] for place in sorted(by_place)]
    files = {"converge.csv": to_csv(list(records[0]) if records else [], (record.values() for record in records))}
    if all_series:
        files["converge.tex"] = study_document(all_series, plan, "; ".join([_title(plan), *provenance(plan)]))
    return files


def changed_constants(plan: StudyPlan) -> dict[str, Decimal]:
    """1/alpha by its key, if it is that of no CODATA edition."""
    c = plan.first.alpha_inverse
    return {} if any(c == edition.alpha_inverse for edition in CODATA.values()) else {"alpha_inverse": c}


def provenance(plan: StudyPlan) -> list[str]:
    """The notice for a study of what the paper does not treat, if it is one."""
    return ["hmimpi's own values, not peer reviewed"] if plan.states or plan.first.nuclei.extended else []


def _title(plan: StudyPlan) -> str:
    nuclei, c, precision = plan.first.nuclei, plan.first.alpha_inverse, plan.first.precision
    Z1, Z2 = nuclei.charges
    subject = f"state{'s' * (len(plan.states) > 1)} {', '.join(plan.states)}" if plan.states else "ground state"
    title = f"Dirac {subject}, charges {Z1} and {Z2}, 1/alpha = {c}, {precision} precision"
    title += f", tolerance {plan.tolerance:g}" if plan.tolerance else ""
    return f"{title}; {nuclei.sizes_text}" if any(nuclei.radii) else title


def _table(series: Series, plan: StudyPlan) -> str:
    precision, keys = plan.first.precision, ["cells", "order"] if plan.refines else [plan.varied]
    is_ground = series.problem.is_ground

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
    for mesh, row in zip(series.meshes, series.rows, strict=True):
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
    for mesh, row in zip(series.meshes, series.rows, strict=True):
        lines += [f"{mesh}: {note}."] if (note := note_on(full_value(row, "energy"))) else []
    if not series.is_checked:
        lines += ["", "No errors: they need this problem's control, which has not been solved."]
    return "\n".join([*lines, "", aligned(details, left=[1])])


def _shown_limits(series: Series) -> list[tuple[str, Limit]]:
    return [(name, limit) for name, limit in series.limits.items() if name in DIRAC_COLUMNS]


def _changes(series: Series) -> str:
    """A table for a series in d_max or nu: its best grid's values, and how far each grid lies from them."""
    rows = [["", "best", *(f"{series.varied} = {getattr(mesh, series.varied):g}" for mesh in series.meshes)]]
    for name, limit in _shown_limits(series):
        changes = (f"{float(full_value(row, name) - limit.value):+.1e}" for row in series.rows)
        rows.append([name, with_uncertainty(limit.value, limit.error), *changes])
    return aligned(rows, left=[0, 1])


def _record(series: Series, mesh: Mesh, row: np.ndarray) -> dict[str, Any]:
    precision = series.problem.precision
    record: dict[str, Any] = {"R": series.problem.nuclei.R, **mesh.settings, "n_g": mesh.n_g}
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
    problem, note = series.problem, note_on(full_value(row, "energy"), series.why_no_g)
    return {"state": problem.label, "gap": None if problem.is_ground else row["gap"].item(), "note": note}
