"""What the figures show. The tests read the figure's objects; they cannot judge its looks."""

from unittest.mock import patch

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from support import run

from hmimpi import spin_structure
from hmimpi.cli.figures.quantum_colours import label_text


def figure_of(flags, folder):
    figures = []
    with patch.object(Figure, "savefig", lambda figure, *_, **__: figures.append(figure)):
        run("lines", *flags.split(), "--plot", folder / "a.png")
    return figures[0]


def legend_of(figure):
    (legend,) = figure.legends
    return legend.get_title().get_text(), [text.get_text() for text in legend.get_texts()]


def test_sticks_are_labelled_and_coloured_by_their_quantum_numbers(tmp_path):
    figure = figure_of("HD+ -v 0 -N 0 --field 4.02", tmp_path)
    assert {text.get_text() for text in figure.axes[0].texts} == {
        f"{a}1/2, {b}" for a in "+−" for b in ("−1", "0", "+1")
    }
    assert legend_of(figure) == ("m_2", ["−1", "0", "+1"])
    assert len({line.get_color() for line in figure.axes[0].lines}) == 3
    assert legend_of(figure_of("HD+ -v 0 -N 0 --to 0 1 --field 1G", tmp_path))[0] == "ΔM"


def test_lines_that_merge_keep_their_heights_and_are_counted_until_a_window_parts_them(tmp_path):
    axes = figure_of("HD+ -v 0 -N 0 --to 0 1 --field 0.01G", tmp_path).axes[0]
    assert max(line.get_ydata()[1] for line in axes.lines) < 0.34
    assert "15 lines" in [text.get_text() for text in axes.texts]
    axes = figure_of("HD+ -v 0 -N 0 --to 0 1 --field 0.01G --window 10.06MHz 10.09MHz", tmp_path).axes[0]
    assert axes.get_xlim() == pytest.approx((10.06, 10.09))
    assert len(axes.texts) > 4


def test_in_a_weak_field_each_hyperfine_group_has_its_panel_in_gauss(tmp_path):
    figure = figure_of("HD+ -v 0 -N 1 --field 0.3G --levels", tmp_path)
    assert len(figure.axes) == 10
    assert sum(len(axes.lines) for axes in figure.axes) == 36
    assert {axes.get_xlabel() for axes in figure.axes} == {"B / G"}
    assert "G1, G, F = " in figure.axes[0].get_title()


def test_every_line_of_the_readmes_spectrum_has_a_label_of_its_own(tmp_path):
    texts = figure_of("HD+ -v 0 -N 1 --field 4.02", tmp_path).axes[0].texts
    assert len({text.get_text() for text in texts}) == 18
    assert np.diff(sorted(text.get_position()[0] for text in texts)).min() > 0.015


def test_a_curve_ends_at_the_energy_that_the_table_has_for_its_label(tmp_path):
    heading, *named = figure_of("H2+ -v 0 -N 1 --field 0.1 --levels", tmp_path).axes[0].texts
    names = heading.get_text().split(", ")
    table = {label_text(row.labels, names): row.energy_hz / 1e9 for row in spin_structure("H2+", 0, 1).sublevels(0.1)}
    assert {text.get_text(): text.xy[1] for text in named} == pytest.approx(table)
    assert len(table) == 18


@pytest.mark.parametrize("more", ["", "--levels"])
def test_a_high_n_is_drawn_against_its_projection(tmp_path, more):
    figure = figure_of(f"HD+ -v 0 -N 20 --field 4.02 {more}", tmp_path)
    assert "M_N" in figure.axes[0].get_xlabel() + figure.axes[0].get_ylabel()
    assert legend_of(figure)[0] == "m_1, m_2"


@pytest.mark.parametrize(
    "flags",
    [
        "H2+ -v 0 -N 0 --field 0",
        "H2+ -v 0 -N 0 --field 0 --levels",
        "D2+ -v 0 -N 2 --field 4 --kind all",
        "D2+ -v 0 -N 20 --field 1G --levels",
        "T2+ -v 0 -N 9 --field 4 --levels --window 1 2",
        "HD+ -v 0 -N 0 --to 1 1 --field 4 --window 58.6THz 58.7THz --improved",
    ],
)
def test_everything_lies_within_the_figure(tmp_path, flags):
    figure = figure_of(flags, tmp_path)
    box = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer())
    assert box.x0 >= 0
    assert box.y0 >= 0
    assert box.x1 <= figure.get_figwidth()
    assert box.y1 <= figure.get_figheight()
