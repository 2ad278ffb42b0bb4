"""The figures of a scan."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hmimpi.catalogue.analysis import Analysis
from hmimpi.cli.figures.style import COLOURS, MARKERS, log_scale, new_figure, power_of_ten, powers_of_alpha, top_line
from hmimpi.cli.reports.level_tables import held_terms, numerical_error
from hmimpi.common.ion import Ion
from hmimpi.theory.columns import Part
from hmimpi.theory.state import State
from hmimpi.theory.terms import TERMS
from hmimpi.theory.vibration.stored_values import Curves, curves_of

_LEGEND_ENTRIES = 12
# A longer name than this gets a line of its own above the titles.
_SHORT_NAME = 14


def draw_curves(files: dict[str, bytes], ion: Ion, curves: Curves) -> None:
    """Add g_tensor.png and .pdf to `files`: the Dirac g tensor against R."""
    exponent = 3 * math.floor(math.log10(np.abs(curves.par).max()) / 3)
    with _figure(files, "g_tensor", ion) as figure:
        axes = figure.subplots()
        for i, (label, values) in enumerate((("g∥", curves.par), ("g⊥", curves.perp))):
            axes.plot(curves.R, values / 10.0**exponent, color=COLOURS[i], marker=MARKERS[i], label=label)
        axes.set(title=_title(ion, "Dirac g tensor, clamped nuclei"), xlabel="R / bohr")
        axes.set_ylabel(f"(g − 2) / {power_of_ten(exponent)}")
        _legend(axes)


def draw_states(files: dict[str, bytes], ion: Ion, states: Sequence[State]) -> None:
    """Add five figures to `files`, as PNG and PDF: the levels' g, the terms' sizes, and the paper's three plots."""
    with _figure(files, "g_levels", ion, width=12) as figure:
        figure.subplots_adjust(left=0.09, right=0.88, wspace=0.3)
        left, right = figure.subplots(1, 2)
        _levels(left, states, lambda s: s.g_s - s.g_e, "(gₛ − gₑ)", -6, _title(ion, "scalar g factor"))
        _levels(right, states, lambda s: s.g_t, "gₜ", -6, "tensor g factor")
        _legend(right)
    with _figure(files, "terms", ion, width=10.5) as figure:
        figure.subplots_adjust(left=0.3, right=0.96)
        _term_sizes(figure.subplots(), ion, states[0])
    plots: dict[str, tuple[Callable[[State], float], str, int, str]] = {
        "rel_nrel": (lambda s: s.rel_nrel, "Δ(rel − nrel)", -10, "effect of the Dirac curve on the average"),
        "higher_order": (lambda s: s.dg4_s, "Δgₛ⁽⁴⁺⁾", -10, "higher-order relativistic term"),
        "three_body_shift": (
            lambda s: s.dg2_s - s.dg2_nonrecoil_s,
            "Δgₛ⁽²⁾ (3-body)",
            -8,
            "nonadiabatic and recoil shift",
        ),
    }
    for stem, (value, symbol, exponent, title) in plots.items():
        with _figure(files, stem, ion) as figure:
            axes = figure.subplots()
            _levels(axes, states, value, symbol, exponent, _title(ion, title))
            _legend(axes)


def _name(ion: Ion) -> str:
    return f"{ion.name} (changed)" if ion.is_altered else ion.name


def _title(ion: Ion, subject: str) -> str:
    return f"{_name(ion)}: {subject}" if len(_name(ion)) <= _SHORT_NAME else subject


@contextmanager
def _figure(files: dict[str, bytes], stem: str, ion: Ion, width: float = 9) -> Iterator[Figure]:
    """A context with a new figure, which is added to `files` as `stem`.png and .pdf. `width` is in inches.

    Its footnote names any constants that the ion's input changed.
    """
    with new_figure(files, stem, (width, 5.6), footnote=ion.constants_label if ion.changes else "") as figure:
        if len(_name(ion)) > _SHORT_NAME:
            figure.subplots_adjust(top=0.85)
            top_line(figure, _name(ion), inches=0.25, size=16)
        yield figure


def _levels(
    axes: Axes, states: Sequence[State], value: Callable[[State], float], symbol: str, exponent: int, title: str
) -> None:
    """Plot `value(state)` in units of 10^exponent against v, with a line for each N; against N if there is one v."""
    along, each = ("N", "v") if len({state.v for state in states}) == 1 else ("v", "N")
    numbers = sorted({getattr(state, each) for state in states})
    stride = math.ceil(len(numbers) / _LEGEND_ENTRIES)
    for i, number in enumerate(numbers):
        points = [(getattr(s, along), value(s) / 10.0**exponent) for s in states if getattr(s, each) == number]
        colour = COLOURS[i] if len(numbers) <= len(COLOURS) else colormaps["viridis"](0.9 * i / len(numbers))
        label = None if i % stride else f"{each} = {number}"
        # Neighbouring curves nearly coincide, so each is narrower than the one that it covers.
        cover = 1 - i / max(len(numbers) - 1, 1)
        style = {"linewidth": 1 + 2 * cover, "markersize": 4 + 9 * cover} if len(numbers) <= len(COLOURS) else {}
        axes.plot(*np.transpose(points), color=colour, marker="o", label=label, **style)
    axes.set(title=title, xlabel=along, ylabel=f"{symbol} / {power_of_ten(exponent)}")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))


def _term_sizes(axes: Axes, ion: Ion, state: State) -> None:
    def bars(part: Part) -> dict[str, float]:
        return {powers_of_alpha(TERMS[term].label): getattr(state, term) for term in held_terms(state, part, "_s")}

    groups = {"the paper's theory": bars(Part.PAPER) | {"uncertainty": state.g_s_unc}}
    if state.g_s_improved_unc:
        groups["hmimpi's own; not peer reviewed"] = bars(Part.IMPROVED) | {
            "improved uncertainty": state.g_s_improved_unc
        }
    groups["_"] = {"numerical error": (numerical := numerical_error(state, Part.IMPROVED))}
    for (label, group), colour in zip(groups.items(), [*COLOURS[: len(groups) - 1], "0.6"], strict=True):
        drawn = axes.barh(list(group), np.abs(list(group.values())), color=colour, label=label)
        axes.bar_label(drawn, [f"{value:.1e}".replace("-", "−") for value in group.values()], padding=4, fontsize=13)
        drawn[-1].set_alpha(0.45)
    log_scale(axes.xaxis, [numerical, 100 * abs(state.dg2_s)])
    axes.set(title=_title(ion, f"terms of gₛ for v = {state.v}, N = {state.N}"), xlabel="magnitude")
    axes.invert_yaxis()
    axes.yaxis.grid(False)
    axes.set_axisbelow(True)
    axes.legend(loc="lower right", fontsize=12)


def _legend(axes: Axes) -> None:
    axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5))


def figure_files(analysis: Analysis) -> dict[str, bytes]:
    """The name and the contents of each figure of `post`."""
    files: dict[str, bytes] = {}
    if analysis.distances.size:
        draw_curves(files, analysis.plan.ion_as_used, curves_of(analysis.distances))
    if analysis.catalogue.states:
        draw_states(files, analysis.plan.ion, analysis.catalogue.states)
    return files
