"""The figures of a convergence study."""

import numpy as np

from hmimpi.catalogue.series import Series, best_series
from hmimpi.cli.figures.style import COLOURS, MARKERS, log_scale, new_figure
from hmimpi.cli.reports.study_report import changed_constants, provenance
from hmimpi.common.constants import FM_IN_BOHR
from hmimpi.jobs.plans.study_plan import StudyPlan
from hmimpi.jobs.store.layout import full_value
from hmimpi.solvers.twocentre.clamped_results import DIRAC_COLUMNS

_MARKERS = "osDP*"
_TITLES = ("E / hartree", "g∥", "g⊥")
# Where relativity moves no g by more than this, the curves of g itself would be flat.
_SMALL_SHIFT = 0.01
# In bohr. A study that begins below it is drawn in fm.
_NUCLEAR_DISTANCE = 0.01
_IN_THE_CONTINUUM = {"ha": "right", "va": "center", "fontsize": 12}
_BOUND = {"linestyle": "none", "marker": "v", "markersize": 10, "markerfacecolor": "white", "markeredgewidth": 2}


def draw_study(files: dict[str, bytes], all_series: list[Series], plan: StudyPlan) -> None:
    """Add to `files` the figure of the errors, if there are any, and that of the states, if there are several."""
    changed = [f"Changed constants: {name} = {value}" for name, value in changed_constants(plan).items()]
    if with_limits := [series for series in all_series if series.limits]:
        _draw_errors(files, with_limits, plan, ". ".join(changed))
    if len({series.problem for series in all_series}) > 1:
        _draw_states(files, all_series, plan, ". ".join(provenance(plan) + changed))


def _draw_errors(files: dict[str, bytes], all_series: list[Series], plan: StudyPlan, footnote: str) -> None:
    """Add converge.png and .pdf to `files`: the estimated error of each grid against its size."""
    shown, abscissa = all_series[: 2 * len(COLOURS)], "n_g" if plan.refines else plan.varied
    with new_figure(files, "converge", (13, 5.5 + 0.3 * (len(shown) // 2 + 1)), footnote=footnote) as figure:
        figure.subplots_adjust(left=0.09, right=0.98, bottom=1 - 4.3 / figure.get_figheight(), top=0.92, wspace=0.16)
        panels = figure.subplots(1, 3, sharey=True)
        for axes, name, title in zip(panels, DIRAC_COLUMNS, _TITLES, strict=True):
            for i, series in enumerate(shown):
                if name not in series.limits or not series.limits[name].error:
                    continue
                x = np.array([getattr(mesh, abscissa) for mesh in series.meshes])
                limit, colour = series.limits[name], COLOURS[i % len(COLOURS)]
                errors = np.array([limit.error_of(full_value(row, name)) for row in series.rows])
                # A grid that lies within the error of the limit itself may be far better than we can show.
                bound = errors < 2 * limit.error
                axes.plot(x, np.where(bound, np.nan, errors), color=colour, marker=_MARKERS[i // 3], label=series.title)
                axes.plot(x[bound], errors[bound], markeredgecolor=colour, **_BOUND)
            if not axes.lines:
                axes.set_axis_off()
            elif plan.refines:
                log_scale(axes.xaxis, [x for line in axes.lines for x in line.get_xdata()])
            axes.set(title=title, xlabel={"n_g": "grid points", "d_max": "d_max / bohr", "nu": "nu"}[abscissa])
        log_scale(panels[0].yaxis, [y for axes in panels for line in axes.lines for y in line.get_ydata() if y > 0])
        panels[0].set_ylabel("estimated error")
        panels[0].plot([], [], markeredgecolor="black", label="upper bound only", **_BOUND)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="lower center", bbox_to_anchor=(0.5, 0.03), ncols=2)


def _draw_states(files: dict[str, bytes], all_series: list[Series], plan: StudyPlan, footnote: str) -> None:
    """Add states.png and .pdf to `files`: the best E and g of each state against R, with gaps where g has no value."""
    best: dict[str, dict[float, Series]] = {}
    for series in best_series(all_series):
        best.setdefault(series.problem.label, {})[float(series.problem.nuclei.R)] = series
    distances = sorted({R for by_distance in best.values() for R in by_distance})
    unit, per_bohr = ("fm", 1 / float(FM_IN_BOHR)) if distances[0] < _NUCLEAR_DISTANCE else ("bohr", 1)
    x, edge = per_bohr * np.array(distances), -2 * float(plan.first.alpha_inverse) ** 2
    with new_figure(files, "states", (14, 5.5 + 0.3 * (len(best) // 7 + 1)), footnote=footnote) as figure:
        figure.subplots_adjust(left=0.08, right=0.98, bottom=1 - 4.3 / figure.get_figheight(), top=0.92, wspace=0.4)
        for axes, name, title in zip(figure.subplots(1, 3), DIRAC_COLUMNS, _TITLES, strict=True):
            table = [[by_distance.get(R) for R in distances] for by_distance in best.values()]
            pairs = np.array([[_best_value(each, name) for each in row] for row in table])
            curves, shifts = pairs[..., 0], pairs[..., 1]
            if name != "energy" and not np.any(np.abs(shifts) > _SMALL_SHIFT):
                curves, title = 1e6 * shifts, f"({title} − nonrelativistic) × 10⁶"
            for i, (state, values) in enumerate(zip(best, curves, strict=True)):
                look = {"color": COLOURS[i % len(COLOURS)], "marker": MARKERS[i % len(MARKERS)], "markersize": 9}
                axes.plot(x, values, label=state, fillstyle="none", **look)
            if distances[-1] > 20 * distances[0]:
                log_scale(axes.xaxis, x.tolist())
            if name == "energy" and np.nanmin(curves) < edge / 2:
                axes.axhspan(1.08 * edge, edge, color="0.85")
                axes.axhline(edge, color="0.3", linestyle="--", linewidth=1)
                label = "negative continuum, below −2c²"
                axes.text(0.98, 1.04 * edge, label, transform=axes.get_yaxis_transform(), **_IN_THE_CONTINUUM)
                axes.set_ylim(bottom=1.08 * edge)
            axes.set(title=title, xlabel=f"R / {unit}")
        figure.legend(*axes.get_legend_handles_labels(), loc="lower center", bbox_to_anchor=(0.5, 0.03), ncols=7)


def _best_value(series: Series | None, name: str) -> tuple[float, float]:
    """A series' best value of the quantity `name`, and for a g factor its binding correction; NaNs if it has none.

    The correction is the value minus the nearest g that the state can have in the nonrelativistic limit.
    """
    if not series or name not in series.names:
        return np.nan, np.nan
    value = float(series.limits[name].value if series.limits else series.rows[-1][name])
    return value, min((value - float(free) for free in series.problem.orbital.free_g(name)), key=abs)
