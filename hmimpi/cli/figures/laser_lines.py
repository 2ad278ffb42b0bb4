"""The figure of `transitions`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from hmimpi.cli.figures.quantum_colours import name_from_above
from hmimpi.cli.figures.style import COLOURS, MARKERS, heading, log_scale, single_figure
from hmimpi.cli.reports.transitions_report import TransitionList
from hmimpi.common.constants import SPEED_OF_LIGHT

# So many of the strongest lines get a label.
_LABELS = 12


def draw_transitions(path: Path, listing: TransitionList, window: Sequence[float] | None) -> None:
    """Draw each line's strength against its photon's wavelength into `path`, with a colour for each change of N.

    `window` is the range of the axis, as two frequencies in Hz. Lines without a strength are left out.
    """
    lines = sorted(filter(listing.strength, listing.lines), key=listing.strength, reverse=True)
    microns = np.array([1e6 * SPEED_OF_LIGHT / line.photon_hz for line in lines])
    strengths, steps = np.array(list(map(listing.strength, lines))), np.array([x.upper_N - x.N for x in lines])
    with single_figure(path, (12, 6.4)) as figure:
        heading(figure, listing.subject, listing.catalogue.described.constants_label)
        figure.subplots_adjust(left=0.11, right=0.84, top=0.85, bottom=0.11)
        axes = figure.subplots()
        axes.set_xlabel(f"{'wavelength of each photon' if listing.is_two_photon else 'wavelength'} in vacuum / µm")
        axes.set_ylabel("√(Q_s² + Q_t²) / atomic units" if listing.is_two_photon else "Einstein coefficient / s⁻¹")
        _wavelength_axis(axes, microns, window)
        if not lines:
            axes.text(0.5, 0.5, "There is no such line with a strength.", ha="center", transform=axes.transAxes)
            return
        size = 8 if len(lines) < 300 else 3
        for step in sorted(set(steps)):
            chosen, look = steps == step, {"color": COLOURS[step + 2], "marker": MARKERS[step + 2], "markersize": size}
            axes.plot(microns[chosen], strengths[chosen], ls="", mew=0, label=f"{step:+d}" if step else "0", **look)
        headroom = max(strengths.max() / strengths.min(), 100) ** 0.45
        log_scale(axes.yaxis, [strengths.min(), headroom * strengths.max()])
        axes.legend(title="upper N\nminus lower", loc="center left", bbox_to_anchor=(1, 0.5), markerscale=8 / size)

        axes.get_xlim()  # settles the limits
        texts = [f"({line.v}, {line.N})–({line.upper_v}, {line.upper_N})" for line in lines[:_LABELS]]
        points = list(zip(microns[:_LABELS], strengths[:_LABELS], strict=True))
        name_from_above(axes, points, texts, [COLOURS[step + 2] for step in steps[:_LABELS]])


def _wavelength_axis(axes: Axes, microns: np.ndarray, window: Sequence[float] | None) -> None:
    """Set the x axis to the window, or else to the lines. A window from 0 Hz ends beyond the longest wavelength."""
    ends = [1e6 * SPEED_OF_LIGHT / each for each in window or () if each]
    ends = [*ends, *microns] if len(ends) == 2 or not ends else [*ends, 1.5 * max(*ends, 0, *microns)]
    if ends and max(ends) > 5 * min(ends):
        log_scale(axes.xaxis, ends)
        if max(ends) < 300 * min(ends):
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
    if window and max(ends) > min(ends):
        axes.set_xlim(min(ends), max(ends))
