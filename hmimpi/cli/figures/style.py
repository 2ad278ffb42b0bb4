"""The look that all figures share, and their files."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, ScalarFormatter
from matplotlib.transforms import offset_copy

from hmimpi.common.status import say
from hmimpi.jobs.store.atomic import save_file

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vP*"

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# The same figure is then the same file.
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_STYLE = {
    "svg.hashsalt": "hmimpi",
    "font.size": 15,
    "axes.titlesize": 16,
    "axes.grid": True,
    "grid.alpha": 0.3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 13,
    "lines.linewidth": 2,
    "lines.markersize": 5,
    "text.parse_math": False,  # a user's name stays plain text, and labels draw in half the time
}


@contextmanager
def new_figure(
    files: dict[str, bytes],
    stem: str,
    size: tuple[float, float] = (9, 5.4),
    formats: Sequence[str] = ("png", "pdf"),
    footnote: str = "",
) -> Iterator[Figure]:
    """A context with a figure to draw on. At its end the figure is added to `files`, as STEM.FORMAT for each format."""
    # A user's matplotlibrc must not reach the figure: text.usetex, for one, cannot set these labels.
    defaults = {key: matplotlib.rcParamsDefault[key] for key in matplotlib.rcParamsDefault if key != "backend"}
    with matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size)
        figure.subplots_adjust(left=0.12, right=0.8, bottom=0.13, top=0.9)
        yield figure
        if footnote:
            figure.text(0.01, 0.01, textwrap.shorten(footnote, round(13 * size[0])), fontsize=10, color=COLOURS[1])
        _make_room(figure)
        for suffix in formats:
            data = io.BytesIO()
            figure.savefig(data, format=suffix, dpi=130, metadata=_UNDATED.get(suffix))
            files[f"{stem}.{suffix}"] = data.getvalue()


@contextmanager
def single_figure(path: Path, size: tuple[float, float]) -> Iterator[Figure]:
    """A context with a figure of `size` inches, which is written to `path` at its end.

    A different file that is already there is first copied to a name such as plot.kept-1.png.
    """
    files: dict[str, bytes] = {}
    with new_figure(files, "plot", size, [path.suffix.lower()[1:]]) as figure:
        yield figure
    (data,) = files.values()
    if kept := save_file(path, data):
        say(f"kept the earlier {path} as {kept.name}")


def heading(figure: Figure, title: str, constants: str) -> None:
    """Put a title on a figure, and under it the edition of the `constants` and a "not peer reviewed" notice."""
    top_line(figure, title, inches=0.3, size=17)
    top_line(figure, f"{constants}; hmimpi's own coefficients, not peer reviewed", inches=0.58, size=11, colour="0.35")


def top_line(figure: Figure, text: str, inches: float, size: float, colour: str = "black") -> None:
    """Centre a text so many inches under the top edge, in a smaller size if it would not fit."""
    placed = figure.text(0.5, 1, text, ha="center", va="center", fontsize=size, color=colour)
    placed.set_transform(offset_copy(figure.transFigure, figure, y=-inches))
    width = placed.get_window_extent(FigureCanvasAgg(figure).get_renderer()).width / figure.bbox.width
    placed.set_fontsize(size * min(1, 0.94 / width))


def _make_room(figure: Figure) -> None:
    """Narrow any axes with a linear y scale whose label would lie left of the figure, or on the axes before.

    Tick labels grow long where values lie close together. A layout engine would double the time of every figure.
    """
    width, edge = figure.get_figwidth(), 0.0
    for axes in figure.axes:
        box = axes.get_position()
        if box.x0 < edge:  # the first of a new row
            edge = 0.0
        has_numbers = axes.get_yscale() == "linear" and isinstance(axes.yaxis.get_major_formatter(), ScalarFormatter)
        if axes.get_ylabel() and has_numbers and axes.yaxis.get_label_position() == "left":
            longest = max(map(len, axes.yaxis.get_major_formatter().format_ticks(axes.get_yticks())))
            left = max(
                box.x0, edge + (0.5 + 0.135 * longest) * axes.yaxis.label.get_fontsize() / 15 / width
            )  # inches for the label, and for a digit
            axes.set_position((left, box.y0, box.x1 - left, box.height))
        edge = box.x1


def power_of_ten(exponent: int) -> str:
    """A power of ten as text with a superscript: "10⁻⁶" for -6."""
    return "10" + str(exponent).translate(_RAISED)


def powers_of_alpha(text: str) -> str:
    """The text with each alpha^n written with a superscript: "α²" for "alpha^2"."""
    return re.sub(r"alpha\^(\d)", lambda match: "α" + match[1].translate(_RAISED), text)


def log_scale(axis: Axis, values: Sequence[float]) -> None:
    """A logarithmic axis over the whole decades that hold `values`, with plain-text labels."""
    low, high = 10.0 ** math.floor(math.log10(min(values) / 1.5)), 10.0 ** math.ceil(math.log10(1.5 * max(values)))
    axis.axes.set(**{f"{axis.axis_name}scale": "log", f"{axis.axis_name}lim": (low, high)})
    axis.set_major_formatter(lambda value, _: power_of_ten(round(math.log10(value))))
    axis.set_minor_locator(NullLocator())
