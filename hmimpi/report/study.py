"""The table, the CSV and the plot of a convergence study."""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from hmimpi.digits import fixed
from hmimpi.extrapolation import Limit, limit_of
from hmimpi.parallel.memory import size
from hmimpi.plans.study import Grid, StudyPlan
from hmimpi.report.folder import publish
from hmimpi.report.notation import aligned, error_text, mark_converged, to_csv, with_uncertainty
from hmimpi.report.plotting import COLOURS, MARKERS, figure_files, log_scale
from hmimpi.store.layout import CHECK_COLUMNS, DIRAC_COLUMNS, Status
from hmimpi.store.reading import full_value

_TASK_COLUMNS = ("residual", "seconds", "ranks", "memory_peak", "memory_total")
_KEY = """\
| follows the converged digits, where two grids or more allow an estimate.
Checks, which vanish for the exact state: par and perp are the paper's formulas for g minus ours, and
identity is the difference of its two perpendicular integrals. Margenau's g is exact for an atom only."""


@dataclass(frozen=True)
class Series:
    """The converged grids of one problem. It has limits if there are two or more."""

    grids: list[Grid]
    rows: np.ndarray
    limits: dict[str, Limit]

    @property
    def title(self) -> str:
        nuclei, mesh = self.grids[0].nuclei, self.grids[0].mesh
        order = f", order {mesh.order}" if len({grid.mesh.order for grid in self.grids}) == 1 else ""
        return f"R = {nuclei.R:.8g}{order}, nu = {mesh.nu}, d_max = {mesh.d_max:g}"


def report_study(plan: StudyPlan, rows: np.ndarray, folder: Path) -> str:
    """Write converge.csv and the plot, and return the table."""
    all_series = [series for indices in plan.series if (series := _series(plan, rows, indices))]
    records = [record for series in all_series for record in _records(series, plan.precision)]
    files = {"converge.csv": to_csv(list(records[0]) if records else [], (record.values() for record in records))}
    if with_limits := [series for series in all_series if series.limits]:
        _draw(files, with_limits)
    publish(folder, files)
    Z1, Z2 = plan.grids[0].nuclei.charges
    title = f"Dirac ground state, charges {Z1} and {Z2}, 1/alpha = {plan.alpha_inverse}, {plan.precision} precision"
    return "\n\n".join([title, *(_table(series, plan.precision) for series in all_series), _KEY])


def _series(plan: StudyPlan, rows: np.ndarray, indices: range) -> Series | None:
    done = [index for index in indices if rows["status"][index] == Status.DONE]
    if not done:
        return None
    grids = [plan.grids[index] for index in done]
    meshes, limits = [grid.mesh for grid in grids], {}
    for name in DIRAC_COLUMNS if len(done) > 1 else ():
        values = [full_value(row, name) for row in rows[done]]
        limits[name] = limit_of(name, values, meshes, grids[0].nuclei, plan.precision)
    return Series(grids, rows[done], limits)


def _table(series: Series, precision: str) -> str:
    def marked(row: np.ndarray, name: str) -> str:
        value, limit = full_value(row, name), series.limits.get(name)
        return mark_converged(fixed(value, precision), limit.error_of(value)) if limit else fixed(value, precision)

    values = [["cells", "order", "N_g", "E", "g_par", "g_perp"]]
    details = [["N_g", "g_Margenau", "par", "perp", "identity", "residual", "ranks", "time", "memory a rank", "in all"]]
    for grid, row in zip(series.grids, series.rows, strict=True):
        mesh = grid.mesh
        values.append([str(mesh.cells), str(mesh.order), str(mesh.n_g), *(marked(row, name) for name in DIRAC_COLUMNS)])
        details.append(
            [str(mesh.n_g), fixed(full_value(row, "g_margenau"), precision)]
            + [f"{row[name]:.0e}" for name in (*CHECK_COLUMNS, "residual")]
            + [str(row["ranks"]), f"{row['seconds']:.1f} s", size(row["memory_peak"]), size(row["memory_total"])]
        )
    lines = [series.title, "", aligned(values, left=[3, 4, 5])]
    if series.limits:
        limits = [
            [name, with_uncertainty(limit.value, limit.error), f"{limit.order:.1f}" if limit.order else "none"]
            for name, limit in series.limits.items()
        ]
        lines += ["", aligned([["", "extrapolated", "observed order"], *limits], left=[0, 1])]
    return "\n".join([*lines, "", aligned(details, left=[1])])


def _records(series: Series, precision: str) -> list[dict[str, object]]:
    records = []
    for grid, row in zip(series.grids, series.rows, strict=True):
        record: dict[str, object] = {"R": grid.nuclei.R, **asdict(grid.mesh), "n_g": grid.mesh.n_g}
        record |= {name: fixed(full_value(row, name), precision) for name in (*DIRAC_COLUMNS, "g_margenau")}
        for name in DIRAC_COLUMNS:
            limit = series.limits.get(name)
            record[f"{name}_error"] = limit and error_text(limit.error_of(full_value(row, name)))
            record[f"{name}_limit"] = limit and fixed(limit.value, precision)
            record[f"{name}_limit_error"] = limit and error_text(limit.error)
            record[f"{name}_order"] = limit and limit.order and f"{limit.order:.1f}"
        records.append(record | {name: row[name].item() for name in (*CHECK_COLUMNS, *_TASK_COLUMNS)})
    return records


def _draw(files: dict[str, bytes], all_series: list[Series]) -> None:
    shown = all_series[: 2 * len(COLOURS)]
    with figure_files(files, "converge", (13, 5.2 + 0.3 * ((len(shown) + 1) // 2))) as figure:
        figure.subplots_adjust(left=0.09, right=0.98, bottom=1 - 4.3 / figure.get_figheight(), top=0.92, wspace=0.16)
        panels = figure.subplots(1, 3, sharey=True)
        for axes, name, title in zip(panels, DIRAC_COLUMNS, ("E / hartree", "g∥", "g⊥"), strict=True):
            for i, series in enumerate(shown):
                errors = [series.limits[name].error_of(full_value(row, name)) for row in series.rows]
                style = {"color": COLOURS[i % len(COLOURS)], "marker": MARKERS[i // 2], "label": series.title}
                axes.plot([grid.mesh.n_g for grid in series.grids], errors, **style)
            log_scale(axes.xaxis, [x for line in axes.lines for x in line.get_xdata()])
            axes.set(title=title, xlabel="grid points")
        log_scale(panels[0].yaxis, [y for axes in panels for line in axes.lines for y in line.get_ydata()])
        panels[0].set_ylabel("estimated error")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="lower center", ncols=2)
