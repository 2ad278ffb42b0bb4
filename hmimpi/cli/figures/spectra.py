"""The figures of `lines`: a spectrum, or the sublevels."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hmimpi.cli.figures.quantum_colours import (
    LABEL_WIDTH,
    Colouring,
    frequency_unit,
    label_text,
    name_from_above,
    varied_names,
    width_of,
)
from hmimpi.cli.figures.style import heading, log_scale, single_figure
from hmimpi.cli.figures.sublevels import draw_sublevels
from hmimpi.cli.reports.lines_report import Listing, is_merged
from hmimpi.cli.reports.listings import View
from hmimpi.theory.spin.components import Component
from hmimpi.theory.spin.spectrum import Line
from hmimpi.theory.spin.spin_space import Labels
from hmimpi.theory.spin.structure import SpinStructure

# With more lines and more projections than these, sticks form a comb, and each projection gets a row instead.
_MOST_STICKS, _MOST_PROJECTIONS = 60, 8
# Inches: sticks that are closer than this look like one.
_OVERLAP = 0.025


def draw_listing(path: Path, listing: Listing, level: SpinStructure, view: View) -> None:
    """Draw a `listing` of the command `lines` into the file `path`: a spectrum, or a diagram of the sublevels."""
    with single_figure(path, (12, 6.4)) as figure:
        heading(figure, f"{listing.subject} {listing.condition}", listing.about["constants"])
        figure.subplots_adjust(left=0.08, right=0.84, top=0.85, bottom=0.11, wspace=0.3)
        if listing.quantity == "energy":
            draw_sublevels(figure, level, view)
        else:
            _spectrum(figure, listing, view)


def _spectrum(figure: Figure, listing: Listing, view: View) -> None:
    lines, numbers = listing.lines, [_quantum_numbers(line) for line in listing.lines]
    projection = "M_N" if numbers and "M_N" in numbers[0] else "M_F"
    in_rows = len(lines) > _MOST_STICKS and len({each.get(projection) for each in numbers}) > _MOST_PROJECTIONS
    if in_rows:
        colouring = Colouring.by_first_varied(numbers, [("m_1", "m_2"), ("I", "M_I"), ("G1", "G"), ("I", "G"), ("ΔM",)])
    else:
        keys = ["ΔM"] if listing.quantity == "offset" or projection == "M_F" else []
        colouring = Colouring.by_first_varied(numbers, [(key,) for key in (*keys, "M_N", "m_2", "M_I", "m_1", "G")])

    panels = _panels(listing)
    for axes, shown in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        hertz = np.array([line.frequency_hz for line in lines[shown]])
        unit, size = frequency_unit(hertz)
        axes.set(xlabel=f"{_axis_name(listing)} / {unit}", axisbelow=True)
        axes.xaxis.set_major_locator(MaxNLocator(6 if len(panels) == 1 else 4))
        axes.set_xlim(*np.divide(_range(hertz, view.window if len(panels) == 1 else None), size))
        strengths, colours = np.array([line.strength for line in lines[shown]]), colouring.of(numbers[shown])
        if in_rows:
            areas = 4 + 36 * strengths / max(line.strength for line in lines)
            axes.scatter(hertz / size, [each[projection] for each in numbers[shown]], areas, colours, linewidths=0)
            axes.set_ylabel(f"{projection} of the lower sublevel (area: strength)")
            axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        else:
            _sticks(axes, hertz / size, strengths, colours, list(map(_name, lines[shown])))
    colouring.explain(figure)


def _axis_name(listing: Listing) -> str:
    """The name of the frequency axis. For offsets it names the frequency that they count from."""
    if not (centre := listing.transition):
        return listing.quantity
    photons = " of both photons' sum" if centre.via.startswith("two-photon") else ""
    return f"(offset{photons} from {centre.frequency_hz / 1e3:.0f} kHz)"


def _quantum_numbers(line: Line) -> Labels:
    """The labels of a line's lower sublevel, and the change of the total projection where that is known."""
    if isinstance(line, Component):
        return line.lower if is_merged(line) else line.lower | {"ΔM": line.delta_m}
    return line.lower | {"ΔM": line.upper["M_F"] - line.lower["M_F"]} if "M_F" in line.lower else line.lower


def _name(line: Line) -> Labels:
    """A line's label: its lower sublevel's quantum numbers, and at zero field the upper one's too."""
    upper = {f"{name}′": value for name, value in line.upper.items()} if is_merged(line) else {}
    return line.lower | upper


def _panels(listing: Listing) -> list[slice]:
    """A slice of `listing.lines` for each panel: two if radio-frequency lines lie far below the rest, else one."""
    hertz = [line.frequency_hz for line in listing.lines]
    low = [each for each in hertz if each < hertz[-1] / 2]
    if listing.quantity == "frequency" and low and low[-1] < hertz[-1] / 5:
        return [slice(len(low)), slice(len(low), None)]
    return [slice(None)]


def _range(hertz: np.ndarray, window: Sequence[float] | None) -> tuple[float, float]:
    """The limits in Hz of a panel's axis: the `window` if it holds all lines `hertz`, or their span with a margin."""
    if window and np.all((window[0] <= hertz) & (hertz <= window[1])):
        return window[0], window[1]
    if not hertz.size:
        return 0, 1e6
    margin = 0.04 * np.ptp(hertz) if hertz.size > 1 else 0
    return hertz.min() - (margin or 1e5), hertz.max() + (margin or 1e5)


def _sticks(axes: Axes, x: np.ndarray, strengths: np.ndarray, colours: list, labels: list[Labels]) -> None:
    """Draw a stick spectrum with labels. If those do not all fit, overlapping lines are labelled with their count."""
    if not x.size:
        axes.text(0.5, 0.5, "There is no such line.", ha="center", transform=axes.transAxes)
        return
    for i in np.argsort(-strengths):
        axes.plot([x[i], x[i]], [0, strengths[i]], color=colours[i], marker="o", markevery=[1], markersize=4, lw=1.5)
    if strengths.min() < 1e-3:
        log_scale(axes.yaxis, [strengths.min(), strengths.max() ** 1.45 / strengths.min() ** 0.45])
    else:
        axes.set_ylim(0, 1.5 * strengths.max())
    axes.set_ylabel("strength")

    width, varied = width_of(axes), varied_names(labels)
    inches, room = x * width / np.ptp(axes.get_xlim()), int(width / LABEL_WIDTH)
    overlapping = np.split(np.arange(x.size), np.flatnonzero(np.diff(inches) > _OVERLAP) + 1)
    groups = list(np.arange(x.size)[:, None]) if x.size <= room else overlapping
    groups = sorted(groups, key=lambda group: (group.size == 1, -strengths[group].max()))[:room]
    name_from_above(
        axes,
        [(x[group].mean(), strengths[group].max()) for group in groups],
        [f"{group.size} lines" if group.size > 1 else label_text(labels[group[0]], varied) for group in groups],
        ["black" if group.size > 1 else colours[group[0]] for group in groups],
    )
    whose = "of the lower sublevel" + ", and with ′ of the upper" * any("′" in name for name in varied)
    axes.set_title(f"labels: {', '.join(varied)} {whose}", loc="left", fontsize=11, color="0.35")
