"""The figure of a level's sublevels."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hmimpi.cli.figures.quantum_colours import Colouring, frequency_unit, label_text, spread_out, varied_names
from hmimpi.cli.reports.listings import View
from hmimpi.theory.spin.spectrum import Spectrum
from hmimpi.theory.spin.spin_space import Labels
from hmimpi.theory.spin.structure import SpinStructure

# More curves than this cannot be followed through the range where the spins decouple.
_MOST_CURVES = 100
_FIELDS = 61
# Inches: the height of a curve's label, and the width of each of its characters.
_LABEL_HEIGHT, _CHARACTER = 0.14, 0.075


def draw_sublevels(figure: Figure, level: SpinStructure, view: View) -> None:
    """Draw the energies against the field, in panels that suit its strength; or, if they are many, against M."""
    at_zero, at_end = Spectrum(level, 0.0), Spectrum(level, view.field)
    labels = [at_end.labels(i) for i in range(at_end.energies.size)]  # as the table has them
    decoupling = 3 * (np.ptp(at_zero.energies) or 1e6) / (level.g_s * level.mu_B)
    groups = _separate_groups(at_zero.energies, at_end.energies) if 0 < view.field < decoupling / 10 else []
    if len(groups) > 1 and not view.window:
        _hyperfine_groups(figure, level, view, groups, labels)
    elif len(labels) > _MOST_CURVES or (view.window and view.field > 4 * decoupling):
        _against_the_projection(figure, at_end, view)
    elif view.field > 4 * decoupling:
        _weak_and_strong(figure, level, view, labels, decoupling)
    else:
        colouring = Colouring.by_first_varied(labels, [("m_1", "m_2"), ("I", "M_I"), ("G1", "G"), ("I", "G"), ("M_F",)])
        end = view.field or decoupling
        _fan(figure.add_subplot(), _energies(level, end), end, view, colouring.of(labels), labels)
        colouring.explain(figure)


def _weak_and_strong(figure: Figure, level: SpinStructure, view: View, labels: list[Labels], decoupling: float) -> None:
    """Draw a Breit-Rabi diagram up to the field `decoupling` (tesla), and a panel for each m_s up to the full field.

    The latter leave out the electron's Zeeman energy.
    """
    colouring = Colouring.by_first_varied(labels, [("m_1", "m_2"), ("I", "M_I"), ("M_N",)])
    figure.set_figwidth(15)
    weak, *strong = figure.subplots(1, 3, gridspec_kw={"wspace": 0.4, "width_ratios": (2, 3, 3), "top": 0.82})
    _fan(weak, _energies(level, decoupling), decoupling, view, colouring.of(labels), [])
    energies, larmor = _energies(level, view.field), level.g_s * level.mu_B * np.linspace(0, view.field, _FIELDS)
    for axes, m_s in zip(strong, (-0.5, 0.5), strict=True):
        of_this_spin = np.flatnonzero(m_s * energies[-1] > 0)
        members = [labels[i] for i in of_this_spin]
        _fan(axes, energies[:, of_this_spin] - m_s * larmor[:, None], view.field, view, colouring.of(members), members)
        axes.set_ylabel(axes.get_ylabel().replace("E/h", "(E − m_s g μ_B B)/h"))
        axes.set_title(f"m_s = {label_text({'m_s': m_s}, ['m_s'])}", fontsize=13)
    colouring.explain(figure)


def _separate_groups(start: np.ndarray, end: np.ndarray) -> list[np.ndarray]:
    """The sublevels' indices, in groups that are split at zero-field gaps wider than the largest Zeeman shift.

    `start` and `end` are the energies at zero field and at the figure's highest field.
    """
    order, spread = np.argsort(start), np.abs(end - start).max()
    return np.split(order, np.flatnonzero(np.diff(start[order]) > spread) + 1)


def _hyperfine_groups(
    figure: Figure, level: SpinStructure, view: View, groups: list[np.ndarray], labels: list[Labels]
) -> None:
    """Draw a panel for each of the `groups` of sublevel indices, highest first, counted from its zero-field mean."""
    columns = len(groups) if len(groups) <= 4 else 3 if len(groups) in (5, 6, 9) else 4
    rows = math.ceil(len(groups) / columns)
    figure.set_figheight(max(6.4, 3.3 * rows + 1.2))
    height = figure.get_figheight()
    figure.subplots_adjust(top=1 - 1.4 / height, bottom=0.7 / height, left=0.07, wspace=0.42, hspace=0.48)
    energies, colouring = _energies(level, view.field), Colouring.by_first_varied(labels, [("M_F",)])
    names = [name for name in labels[0] if name != "M_F"]
    for place, group in enumerate(reversed(groups), start=1):
        axes = figure.add_subplot(rows, columns, place)
        centre, members = energies[0, group].mean(), [labels[i] for i in group]
        _fan(
            axes,
            energies[:, group] - centre,
            view.field,
            view,
            colouring.of(members),
            members if group[1:].size else [],
        )
        shared = [name for name in names if len(members) == 1 or name not in varied_names(members)]
        title = f"{', '.join(shared)} = {label_text(members[0], shared)}\n" if shared else ""
        axes.set_title(f"{title}from {centre / 1e6:.3f} MHz".replace("-", "−"), fontsize=11)
        axes.tick_params(labelsize=10)
        for axis, ticks in ((axes.xaxis, 2), (axes.yaxis, 4)):
            axis.label.set_fontsize(11)
            axis.set_major_locator(MaxNLocator(ticks))
    colouring.explain(figure)


def _against_the_projection(figure: Figure, spectrum: Spectrum, view: View) -> None:
    """Draw the energies at the one field against M, with a panel for each m_s where that is a good quantum number."""
    sublevels = [each for each in spectrum.sublevels() if view.holds(each.energy_hz)]
    colouring = Colouring.by_first_varied(
        [each.labels for each in sublevels], [("m_1", "m_2"), ("I", "M_I"), ("G1", "G"), ("I", "G")]
    )
    projection = "M_N" if spectrum.decoupled else "M_F"
    spins = sorted({each.labels.get("m_s", 0) for each in sublevels})
    for place, m_s in enumerate(spins, start=1):
        of_this_spin = [each for each in sublevels if each.labels.get("m_s", 0) == m_s]
        axes, hertz = figure.add_subplot(1, len(spins), place), np.array([each.energy_hz for each in of_this_spin])
        (unit, size), labels = frequency_unit(hertz), [each.labels for each in of_this_spin]
        axes.scatter([each[projection] for each in labels], hertz / size, 14, colouring.of(labels), linewidths=0)
        axes.set(xlabel=projection, ylabel=f"E/h / {unit}", axisbelow=True)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        if m_s:
            axes.set_title(f"m_s = {label_text(labels[0], ['m_s'])}", fontsize=13)
    colouring.explain(figure)


def _energies(level: SpinStructure, end: float) -> np.ndarray:
    """The sublevels' energies in Hz, at evenly spaced fields from 0 to `end` tesla, indexed [field, sublevel].

    Sublevels of one M_F never cross, so each column is one continuous curve.
    """
    return np.array([Spectrum(level, field).energies for field in np.linspace(0, end, _FIELDS)])


def _fan(axes: Axes, energies: np.ndarray, end: float, view: View, colours: list, labels: list[Labels]) -> None:
    """Plot `energies` (Hz, indexed [field, sublevel]) against the field, from 0 to `end` tesla.

    `colours` and `labels` have an entry for each sublevel, and `view` sets the field's unit and the range of energies.
    """
    scale, field_unit = (1e4, "G") if view.in_gauss else (1e3, "mT") if end < 0.5 else (1, "T")
    unit, size = frequency_unit(np.array(view.window) if view.window else energies)
    axes.set_prop_cycle(color=colours)
    axes.plot(np.linspace(0, scale * end, _FIELDS), energies / size, linewidth=1.5 if len(colours) < 20 else 0.9)
    axes.set(xlabel=f"B / {field_unit}", ylabel=f"E/h / {unit}", xlim=(0, scale * end))
    if view.window:
        axes.set_ylim(*np.array(view.window) / size)
    _name_the_curves(axes, energies[-1] / size, colours, labels)


def _name_the_curves(axes: Axes, ends: np.ndarray, colours: list, labels: list[Labels]) -> None:
    """Label each curve with the quantum numbers that tell it from the others, if there is room for all.

    `ends` are the curves' y values at the right edge, where the labels go.
    """
    (low, high), right, box = axes.get_ylim(), axes.get_xlim()[1], axes.get_position()
    width, height = box.size * axes.figure.get_size_inches()
    shown, gap = [i for i in range(len(labels)) if low <= ends[i] <= high], _LABEL_HEIGHT / height
    if not 0 < len(shown) < 1 / gap - 1:
        return
    names = varied_names([labels[i] for i in shown])
    texts = [label_text(labels[i], names) for i in shown]
    inches = 0.25 + _CHARACTER * max(map(len, [*texts, ", ".join(names)]))
    axes.set_position((box.x0, box.y0, box.width * max(1 - inches / width, 0.4), box.height))
    # The names take the highest place.
    *places, top = spread_out(np.append((ends[shown] - low) / (high - low), 2), gap)
    style = {"textcoords": ("offset points", "axes fraction"), "va": "center", "fontsize": 9, "annotation_clip": False}
    axes.annotate(", ".join(names), (right, high), (16, top), color="0.35", **style)
    for i, text, place in zip(shown, texts, places, strict=True):
        leader = {"arrowstyle": "-", "color": colours[i], "lw": 0.5, "relpos": (0, 0.5), "shrinkB": 0}
        axes.annotate(text, (right, ends[i]), (16, place), color=colours[i], arrowprops=leader, **style)
