"""The figures of `lines`: a stick spectrum, and the sublevels against the field."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hmimpi.cli.figures.style import COLOURS, log_scale, new_figure
from hmimpi.cli.reports.lines_report import Listing
from hmimpi.common.status import say
from hmimpi.jobs.store.atomic import keep_copy, make_folder, write_atomically
from hmimpi.theory.spin.spectrum import Line, Spectrum
from hmimpi.theory.spin.structure import SpinStructure

_UNITS = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3}


def draw(path: Path, listing: Listing, level: SpinStructure, field: float) -> None:
    """Whatever else was at `path` is kept beside it."""
    files: dict[str, bytes] = {}
    with new_figure(files, "plot", (11, 5.4), [path.suffix.lower()[1:]]) as figure:
        figure.subplots_adjust(left=0.1, right=0.97, top=0.85, wspace=0.28)
        subject, _, constants = listing.title.partition(" T (")
        figure.suptitle(
            subject.rpartition(" at ")[0] + " against the field" if listing.sublevels else f"{subject} T", y=0.98
        )
        figure.text(0.5, 0.895, f"{constants[:-1]}; hmimpi's own coefficients", ha="center", fontsize=11, color="0.35")
        if listing.sublevels:
            _sublevels(figure, level, field)
        else:
            _sticks(figure, listing.lines, listing.quantity)
    (data,) = files.values()
    make_folder(path.parent)
    if path.is_file() and path.read_bytes() != data:
        say(f"kept the earlier {path} as {keep_copy(path).name}")
    write_atomically(path, data)


def _sticks(figure: Figure, lines: Sequence[Line], quantity: str) -> None:
    """Radio-frequency lines get a panel of their own if they lie far below the spin flips."""
    highest = max((line.frequency_hz for line in lines), default=0)
    low = [line for line in lines if quantity == "frequency" and line.frequency_hz < highest / 2]
    apart = low and max(line.frequency_hz for line in low) < highest / 5
    groups = [low, lines[len(low) :]] if apart else [lines]
    weakest = min((line.strength for line in lines), default=1)
    for axes, group in zip(figure.subplots(1, len(groups), squeeze=False)[0], groups, strict=True):
        frequencies, strengths = np.array([[line.frequency_hz, line.strength] for line in group]).reshape(-1, 2).T
        unit = _unit(frequencies)
        if group:  # lines that the figure cannot resolve would hide each other
            starts = np.flatnonzero(np.diff(frequencies, prepend=-np.inf) > max(np.ptp(frequencies) / 2000, 1))
            frequencies, strengths = frequencies[starts], np.add.reduceat(strengths, starts)
        axes.vlines(frequencies / _UNITS[unit], 0, strengths, color=COLOURS[0], linewidth=2 if len(group) < 40 else 1)
        axes.set(
            xlabel=f"{quantity} / {unit}",
            ylabel="strength" + ", summed where lines merge" * (strengths.size < len(group)),
        )
        axes.xaxis.set_major_locator(MaxNLocator(7 if len(groups) == 1 else 4))
        axes.set_axisbelow(True)
        if weakest < 1e-3:
            log_scale(axes.yaxis, [weakest, strengths.max(initial=1)])
        else:
            axes.set_ylim(0, 1.08 * strengths.max(initial=0.1))


def _sublevels(figure: Figure, level: SpinStructure, field: float) -> None:
    """A strong field hides the hyperfine structure, so the range where the spins decouple is shown too."""
    energies = Spectrum(level, 0.0).energies
    weak = 3 * (np.ptp(energies) or 1e6) / (level.g_s * level.mu_B)
    ends = [weak, field] if field > 4 * weak else [field or weak]
    for axes, end in zip(figure.subplots(1, len(ends), squeeze=False)[0], ends, strict=True):
        _fan(axes, level, end)


def _fan(axes: Axes, level: SpinStructure, end: float) -> None:
    fields = np.linspace(0, end, 121)
    energies = np.array([Spectrum(level, field).energies for field in fields])
    unit, (scale, tesla) = _unit(energies), (1e3, "mT") if end < 0.5 else (1, "T")
    axes.plot(
        scale * fields, energies / _UNITS[unit], color=COLOURS[0], linewidth=1.5 if energies.shape[1] < 20 else 0.6
    )
    axes.set(xlabel=f"B / {tesla}", ylabel=f"E/h / {unit}", xlim=(0, scale * end))


def _unit(hertz: np.ndarray) -> str:
    return next((name for name, size in _UNITS.items() if np.abs(hertz).max(initial=0) >= 2 * size), "kHz")
