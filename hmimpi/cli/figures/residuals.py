"""The figure of `fit`."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from hmimpi.cli.figures.quantum_colours import Colouring
from hmimpi.cli.figures.style import heading, single_figure
from hmimpi.trap.fitting import Fit

# With more rows than this, error bars would only hide the points.
_MOST_BARS = 300


def draw_residuals(path: Path, fit: Fit) -> None:
    """Draw measured minus fitted against the row, which shows a drift, and against the line's frequency."""
    lines = fit.lines
    labels = [line.lower for line in lines]
    choices = [("m_1", "m_2"), ("I", "M_I"), ("M_N",), ("M_F",)]
    colouring = Colouring.by_first_varied(labels if len({tuple(each) for each in labels}) == 1 else [], choices)
    residuals, errors = np.array([(line.residual_hz, line.measured_unc_hz) for line in lines]).T
    places = {"row": [line.row for line in lines], "frequency / GHz": [line.measured_hz / 1e9 for line in lines]}

    with single_figure(path, (12, 5.8)) as figure:
        quality = f"χ² = {fit.chi2:.1f} for {fit.dof} degrees of freedom"
        heading(
            figure, f"{fit.ion}, v = {fit.v}, N = {fit.N}: fit of {', '.join(fit.values)}; {quality}", fit.constants
        )
        figure.subplots_adjust(left=0.09, right=0.84, top=0.85, wspace=0.08)
        panels = figure.subplots(1, 2, sharey=True)
        for axes, (name, x) in zip(panels, places.items(), strict=True):
            axes.axhline(0, color="0.3", linewidth=1)
            if len(lines) <= _MOST_BARS:
                axes.vlines(x, residuals - errors, residuals + errors, colouring.of(labels), linewidth=1.5)
            area = 30 if len(lines) <= _MOST_BARS else 4
            axes.scatter(x, residuals, area, colouring.of(labels), linewidths=0, zorder=3, rasterized=area < 30)
            axes.set_xlabel(name)
            axes.margins(0.08, 0.25)
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=name == "row"))
        panels[0].set_ylabel("measured − fitted / Hz")
        colouring.explain(figure)
