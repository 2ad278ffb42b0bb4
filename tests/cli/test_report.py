"""Tables and figures."""

import re
import shutil
from decimal import Decimal
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imread
from support import SMALL, rows, run, run_line, write

from hmimpi import g_factor
from hmimpi.catalogue.analysis import analyse
from hmimpi.cli.figures.post_figures import figure_files
from hmimpi.cli.reports.latex import plain_text
from hmimpi.common.notation import mark_converged, with_uncertainty

FIGURES = ["g_tensor", "g_levels", "terms", "rel_nrel", "higher_order", "three_body_shift"]
NAME = r'=1+$x_1^2$ & 5% {#} \input{no} ~<|>--"é μ, H'


def test_the_papers_notation():
    assert with_uncertainty(2.002278540703, 1.03e-10) == "2.002 278 540 70(10)"
    assert with_uncertainty(2.002285247369, 8.7e-11) == "2.002 285 247 37(9)"
    assert with_uncertainty(-1.0644629, 9.7e-6) == "-1.064 463(10)"
    assert mark_converged("-1.102641", 3e-5) == "-1.1026|41"


@pytest.mark.parametrize(
    ("marked", "error"),
    [("-0.|4999987", 8e-6), ("-0.49999|87", 1e-6), ("1.2|30001", 2e-6), ("|9.99", 0.1), ("|10.0", 9)],
)
def test_no_digit_that_a_carry_could_change_is_marked_as_converged(marked, error):
    assert mark_converged(marked.replace("|", ""), error) == marked


@given(st.floats(-1e3, 1e3), st.floats(1e-25, 30))
def test_the_notation_reads_back(value, uncertainty):
    number, digits = with_uncertainty(Decimal(value), uncertainty).replace(" ", "").rstrip(")").split("(")
    unit = 10.0 ** Decimal(number).as_tuple().exponent
    assert abs(Decimal(number) - Decimal(value)) <= 0.51 * unit
    assert abs(int(digits) * unit - uncertainty) <= 0.51 * unit
    assert 3 <= int(digits) <= 36


def test_every_figure_is_drawn_in_both_formats(paper_ions):
    for name in FIGURES:
        assert (paper_ions["HD+"].folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        pixels = imread(paper_ions["HD+"].folder / f"{name}.png")
        assert (abs(pixels[:, :, 0] - pixels[:, :, 2]) > 0.3).sum() > 1000, "no coloured data"


def test_the_columns_of_states_csv(paper_ions):
    promised = """ion N v energy g_s g_s_unc g_t g_t_unc dg2_s dg3_s dg4_s dg5_s dg2_t dg3_t dg4_t dirac_par
        dirac_perp dg2_nonrecoil_s dg2_nonrecoil_t rel_nrel numerical_unc mixing_unc"""
    first = rows(paper_ions["HD+"].folder / "states.csv")[0]
    assert list(first)[:22] == promised.split()
    assert first["ion"] == "HD+"
    assert {first[name] for name in first if name.endswith("_t")} == {"0.0"}


@pytest.fixture(scope="module")
def oddly_named(tmp_path_factory):
    folder = tmp_path_factory.mktemp("name")
    run("scan", write(folder, SMALL.replace('"HD+"', f"'{NAME}'\nmasses = [1836, 2000]")), cwd=folder)
    run("post", folder / "input.h5")
    return folder / "input-results"


def test_a_users_name_stays_plain_text(oddly_named):
    assert {row["ion"] for row in rows(oddly_named / "states.csv")} == {f"'{NAME}"}
    assert plain_text("a_b 5% é μ") == r"a\texttt{\char95}b 5\% \'{e} (U+03BC)"
    assert r"\input" not in (oddly_named / "table.tex").read_text()


def test_changed_constants_are_named_beside_the_results(oddly_named):
    assert "CODATA 2018, with masses = 1836 and 2000" in (oddly_named / "table.tex").read_text()
    assert g_factor(NAME, 0, 0, source=oddly_named / "states.json").constants.endswith("1836 and 2000")


def test_a_named_ion_with_other_masses_is_marked_everywhere(tmp_path):
    text = SMALL.replace('"HD+"', '"HD+"\nmasses = [938.272, 1875.613]').replace("v_max = 1", "v_max = 0")
    log = run("scan", write(tmp_path, text), cwd=tmp_path).stderr
    assert "warning: HD+ is computed with masses = 938.272" in log
    assert "look like MeV" in log
    assert "Warning: HD+ is computed" in run("post", tmp_path / "input.h5", "--no-figures").stdout
    for file in (tmp_path / "input-results").glob("[!.]*"):
        assert "938.272" in file.read_text(), file.name
    assert rows(tmp_path / "input-results/states.csv")[0]["ion"].startswith("HD+ (changed")

    for figure in drawn(tmp_path / "input.h5"):
        assert "938.272" in figure.texts[-1].get_text()
        assert "HD+ (changed)" in figure.axes[0].get_title()


def drawn(file):
    """The figures of `post`."""
    figures = []
    with patch.object(Figure, "savefig", lambda figure, *_, **__: figures.append(figure)):
        figure_files(analyse(file))
    assert len(figures) == 2 * len(FIGURES)
    return figures[::2]


def test_a_long_name_stays_on_the_figures_and_no_curve_hides_another(oddly_named):
    figures = drawn(oddly_named.with_name("input.h5"))
    for figure in figures:
        box = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer())
        assert figure.texts[0].get_text() == NAME
        assert 0 <= box.x0 < box.x1 <= figure.get_figwidth()
    under, over = figures[1].axes[0].lines
    assert under.get_markersize() > over.get_markersize() + 4
    assert under.get_linewidth() > over.get_linewidth()


def test_one_v_is_drawn_against_n_with_its_labels_on_the_figure(tmp_path):
    run("scan", write(tmp_path, SMALL.replace("v_max = 1", "v_max = 0")), cwd=tmp_path)
    figures = drawn(tmp_path / "input.h5")
    assert figures[1].axes[0].get_xlabel() == "N"
    assert len(figures[1].axes[0].lines[0].get_xdata()) == 2
    for figure in figures:
        edge, renderer = 0, FigureCanvasAgg(figure).get_renderer()
        for axes in figure.axes:
            assert axes.get_tightbbox(renderer).x0 >= edge
            edge = axes.bbox.x1


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex, which .ci/run installs")
def test_the_latex_table_compiles(paper_ions, oddly_named, tmp_path):
    for folder in (paper_ions["HD+"].folder, oddly_named):
        log = run_line(["pdflatex", "-halt-on-error", shutil.copy(folder / "table.tex", tmp_path)], cwd=tmp_path).stdout
        assert "Output written on table.pdf" in log
        assert "Overfull" not in log


def test_table_on_stdout_and_progress_on_stderr(paper_ions):
    output = paper_ions["HD+"].output
    assert "2.002 278 540 70(10)" in output.stdout
    assert len(re.findall(r"2\.002 \d{3} \d{3} \d\d\(\d+\)", output.stdout)) == 55
    assert len(output.stdout.splitlines()) < 65
    assert re.search(r"^ *v +N +g_s +g_t/1e-6 +g_s improved", output.stdout, re.M)
    assert "elapsed" not in output.stdout
    assert re.search(r"^\d+/\d+ tasks, \S+ elapsed, \S+ left$", output.stderr, re.MULTILINE)
    assert "\r" not in output.stderr
