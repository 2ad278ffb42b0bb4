"""The figure of `fit`."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hmimpi.cli.figures.style import COLOURS, heading, single_figure
from hmimpi.theory.spin.line_text import labels_text, names_text
from hmimpi.trap.fit_result import Fit

# With more rows than this, error bars would only hide the points.
_MOST_BARS = 60
# The most lines of one level that get a label, and the most levels in one figure.
_MOST_LABELS, _MOST_LEVELS = 20, 12


def draw_residuals(path: Path, fits: list[Fit]) -> None:
    """Draw measured minus fitted against the row, which shows a drift, and by line, with each line's mean."""
    shown = fits[:_MOST_LEVELS]
    height = 0.9 + 5.2 * len(shown)
    with single_figure(path, (13, height)) as figure:
        some = f"; the first {len(shown)} of {len(fits)} levels" if len(shown) < len(fits) else ""
        heading(figure, f"{fits[0].ion}: fit of {', '.join(fits[0].values)}{some}", fits[0].constants)
        margins = {"top": 1 - 1.25 / height, "bottom": 0.8 / height, "wspace": 0.62, "hspace": 0.35}
        figure.subplots_adjust(left=0.09, right=0.97, **margins)
        for fit, (left, right) in zip(shown, figure.subplots(len(shown), 2, squeeze=False), strict=True):
            _draw_fit(left, right, fit)


def _draw_fit(by_row: Axes, by_line: Axes, fit: Fit) -> None:
    keys = [(labels_text(line.lower), labels_text(line.upper)) for line in fit.lines]
    rows, hertz, residuals, errors = np.transpose(
        [(line.row, line.measured_hz, line.residual_hz, line.measured_unc_hz) for line in fit.lines]
    )
    places = {key: place for place, key in enumerate(dict.fromkeys(keys[i] for i in np.argsort(hertz)))}
    which = np.array([places[key] for key in keys])
    colours, area = np.array(COLOURS[:-1])[which % (len(COLOURS) - 1)], 30 if len(keys) <= _MOST_BARS else 6

    by_row.axhline(0, color="0.3", linewidth=1)
    if len(keys) <= _MOST_BARS:
        by_row.vlines(rows, residuals - errors, residuals + errors, colours, linewidth=1.5)
    by_row.scatter(rows, residuals, area, colours, linewidths=0, zorder=3, rasterized=area < 30)
    title = f"v = {fit.v}, N = {fit.N}: χ² = {fit.chi2:.1f} for {fit.dof} degrees of freedom"
    by_row.set(title=title, xlabel="row", ylabel="measured − fitted / Hz")
    by_row.margins(0.06, 0.15)
    by_row.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))

    # The rows of one line are spread out in no order, so that they cannot suggest a slope.
    spread = np.random.default_rng(0).uniform(-0.25, 0.25, len(keys)) * (np.bincount(which)[which] > 1)
    weights = np.bincount(which, errors**-2)
    by_line.axvline(0, color="0.3", linewidth=1)
    by_line.scatter(residuals, which + spread, area, colours, linewidths=0, zorder=3, rasterized=area < 30)
    means = np.bincount(which, residuals / errors**2) / weights
    by_line.errorbar(means, range(len(places)), xerr=weights**-0.5, fmt="|", color="black", capsize=4, zorder=4)
    by_line.set(title="by line, with the mean", xlabel="measured − fitted / Hz", ylim=(-0.6, len(places) - 0.4))
    labelled = list(places)[:: math.ceil(len(places) / _MOST_LABELS)]
    is_told_by_one = len({lower for lower, _ in places}) == len(places)
    texts = [lower if is_told_by_one else f"{lower}\n→ {upper}" for lower, upper in labelled]
    by_line.set_yticks([places[key] for key in labelled], [text.replace("-", "−") for text in texts], fontsize=11)
    by_line.set_ylabel(f"lower sublevel {names_text(fit.lines[0].lower)}", fontsize=12)
