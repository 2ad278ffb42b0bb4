"""The look that all figures share, and their files."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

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
    """A figure to draw on, which then joins `files` in each format."""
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


def _make_room(figure: Figure) -> None:
    """Narrow any axes whose y label would lie left of the figure, or on the axes before.

    Tick labels grow long where values lie close together. A layout engine would double the time of every figure.
    """
    width, edge = figure.get_figwidth(), 0.0
    for axes in figure.axes:
        box = axes.get_position()
        if axes.get_ylabel() and axes.get_yscale() == "linear":
            longest = max(map(len, axes.yaxis.get_major_formatter().format_ticks(axes.get_yticks())))
            left = max(box.x0, edge + (0.5 + 0.135 * longest) / width)  # inches for the label, and for a digit
            axes.set_position((left, box.y0, box.x1 - left, box.height))
        edge = box.x1


def power_of_ten(exponent: int) -> str:
    """10⁻⁶ for -6."""
    return "10" + str(exponent).translate(_RAISED)


def powers_of_alpha(text: str) -> str:
    """α² for alpha^2."""
    return re.sub(r"alpha\^(\d)", lambda match: "α" + match[1].translate(_RAISED), text)


def log_scale(axis: Axis, values: Sequence[float]) -> None:
    """A logarithmic axis over the whole decades that hold `values`, with plain-text labels."""
    low, high = 10.0 ** math.floor(math.log10(min(values) / 1.5)), 10.0 ** math.ceil(math.log10(1.5 * max(values)))
    axis.axes.set(**{f"{axis.axis_name}scale": "log", f"{axis.axis_name}lim": (low, high)})
    axis.set_major_formatter(lambda value, _: power_of_ten(round(math.log10(value))))
    axis.set_minor_locator(NullLocator())
