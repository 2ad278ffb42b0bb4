"""Colours and labels that tell lines or sublevels apart by their quantum numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hmimpi.cli.figures.style import COLOURS
from hmimpi.theory.spin.line_text import number_text
from hmimpi.theory.spin.spin_space import Labels

#: Inches that an upright label needs.
LABEL_WIDTH = 0.18

_UNITS = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3}
_MANY_COLOURS = (*COLOURS, "#999999", "#8C510A", "#5E3C99", "#B8DE29", "#E31A1C")


@dataclass(frozen=True)
class Colouring:
    """A colour for each of the `values` that the quantum numbers `names` take."""

    names: Sequence[str]
    values: list[tuple[float, ...]]

    @classmethod
    def by_first_varied(cls, labels: Sequence[Labels], choices: Sequence[Sequence[str]]) -> "Colouring":
        """Colour by the first of the `choices`, each a group of quantum numbers' names, in which the labels differ.

        If they differ in none, all get one colour.
        """
        for names in (names for names in choices if labels and set(names) <= labels[0].keys()):
            if len(values := sorted({tuple(each[name] for name in names) for each in labels})) > 1:
                return cls(names, values)
        return cls((), [()])

    def of(self, labels: Sequence[Labels]) -> list[Any]:
        """The colour of each of those labels."""
        keys = [tuple(each[name] for name in self.names) for each in labels]
        if scale := self._scale:
            return [scale.to_rgba(key[0]) for key in keys]
        return [_MANY_COLOURS[self.values.index(key) % len(_MANY_COLOURS)] for key in keys]

    def explain(self, figure: Figure) -> None:
        """Put a legend or a colour bar at the figure's right edge."""
        if scale := self._scale:
            bar = figure.add_axes((0.89, 0.15, 0.015, 0.65))
            bar.grid(False)
            figure.colorbar(scale, cax=bar, label=self.names[0], ticks=MaxNLocator(integer=True))
        elif self.names:
            labels = [dict(zip(self.names, key, strict=True)) for key in self.values]
            handles = [Line2D([], [], color=colour, linewidth=3) for colour in self.of(labels)]
            texts = [label_text(each, self.names) for each in labels]
            figure.legend(handles, texts, title=", ".join(self.names), loc="center left", bbox_to_anchor=(0.85, 0.5))

    @property
    def _scale(self) -> ScalarMappable | None:
        """A continuous colour scale, if there is one quantum number with many values; else None."""
        if len(self.names) != 1 or len(self.values) <= len(COLOURS):
            return None
        return ScalarMappable(Normalize(self.values[0][0], self.values[-1][0]), colormaps["turbo"])


def label_text(labels: Labels, names: Sequence[str]) -> str:
    """The values of the quantum numbers `names` as text, with a typographic minus sign."""
    return ", ".join(number_text(name.removeprefix("Δ"), labels[name]) for name in names).replace("-", "−")


def varied_names(labels: Sequence[Labels]) -> list[str]:
    """The names of the quantum numbers in which the labels differ; all the names, if they differ in none."""
    return [name for name in labels[0] if len({each[name] for each in labels}) > 1] or list(labels[0])


def name_from_above(axes: Axes, points: Sequence[tuple[float, float]], texts: Sequence[str], colours: list) -> None:
    """Put upright labels in a row near the top, each with a line to its point. The axes' limits must be final."""
    places = (axes.transScale + axes.transLimits).transform(points)[:, 0]
    spread = spread_out(places, LABEL_WIDTH / width_of(axes))
    for point, text, colour, place in zip(points, texts, colours, spread, strict=True):
        leader = {"arrowstyle": "-", "color": colour, "lw": 0.7, "linestyle": ":", "relpos": (0.5, 0)}
        style = {"rotation": 90, "ha": "center", "va": "bottom", "fontsize": 11, "color": colour}
        axes.annotate(text, point, (place, 0.73), textcoords="axes fraction", arrowprops=leader, **style)


def width_of(axes: Axes) -> float:
    """The width of the axes, in inches."""
    return axes.get_position().width * axes.figure.get_figwidth()


def spread_out(places: np.ndarray, gap: float) -> np.ndarray:
    """Positions for labels near the wanted `places`, at least `gap` apart. All are fractions of the axis, 0 to 1."""
    order = np.argsort(places, kind="stable")
    steps = gap * np.arange(places.size)
    wanted, spread = places[order] - steps, np.empty(places.size)
    middle = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2
    spread[order] = np.clip(middle, gap / 2, 1 - gap / 2 - steps[-1]) + steps
    return spread


def frequency_unit(hertz: np.ndarray) -> tuple[str, float]:
    """The unit that suits some frequencies, and its size in Hz."""
    return next(
        ((name, size) for name, size in _UNITS.items() if np.abs(hertz).max(initial=0) >= 2 * size), ("kHz", 1e3)
    )
