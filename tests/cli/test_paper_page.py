"""Each command of docs/paper.md, against the values that the paper prints."""

import re
import shutil
from decimal import Decimal

import published
import pytest
from published import DATA
from support import INPUTS, ROOT, rows, run, run_line

PAGE = (ROOT / "docs/paper.md").read_text()
NAMES = ("g_par", "g_perp")


def made_by(row, folder):
    """Run the command of that row of the page, and return the folder of its results."""
    command = re.search(rf"^\| {row}[^|]*\| `(.*?)`", PAGE, re.MULTILINE)[1]
    (folder / "inputs").symlink_to(INPUTS)
    run_line([str(ROOT / word) if word == "run/gfactor" else word for word in command.split()], cwd=folder, timeout=600)
    (results,) = folder.glob("*-results")
    return results


def tables_in(path):
    """The rows of each table, as cells without their markup. A | follows the bold digits."""
    text = re.sub(r"\\mathbf\{(.*?)\}", r"\1|", path.read_text()).replace("$", "").replace(r"\,", "")
    bodies = re.findall(r"\\endfoot\n(.*?)\\end\{longtable", text, re.DOTALL)
    return [[line.removesuffix(r" \\").split(" & ") for line in body.splitlines() if "&" in line] for body in bodies]


def number(cell):
    return Decimal(cell.replace("|", "").partition("(")[0])


def assert_printed(cell, printed, units=1):
    """Within so many units of the last printed digit."""
    assert abs(number(cell) - Decimal(printed)) <= units * 10.0 ** Decimal(printed).as_tuple().exponent, printed


def assert_bold_is_true(cell, exact):
    assert f"{exact:f}".startswith(cell.partition("|")[0][: len(f"{exact:f}") - 1]), cell


@pytest.mark.slow
def test_the_hydrogen_atom(tmp_path):
    _, main, further = tables_in(made_by("Table I,", tmp_path) / "converge.tex")
    exact = published.atom(1)["g_par"]
    assert [int(row[1]) for row in main[:4]] == [441, 6561, 10201, 19881]
    for cell in (*main[3][3:], further[3][4]):  # the paper's own last line is off by 2e-25 to 7e-25
        assert abs(number(cell) - Decimal("1.9999644986243560008411172")) < 3e-24
        assert_bold_is_true(cell, exact)


def test_h2plus_at_one_distance(tmp_path):
    results = made_by("Table II,", tmp_path)
    summary, _, with_nu_4, _, with_nu_6 = tables_in(results / "converge.tex")
    assert_printed(with_nu_4[5][3], "21.060940351854")  # the bold digits; the others are its own mesh's error
    assert_printed(with_nu_6[5][2], "19.77046253105778604")
    assert_printed(with_nu_6[5][3], "21.060940351854350")
    for row in (*with_nu_4, *with_nu_6):
        assert_bold_is_true(row[2], Decimal("19.77046253105778604"))
        assert_bold_is_true(row[3], Decimal("21.06094035185435"))
    assert with_nu_6[5][2].index("|") >= 16
    assert summary[0][:2] == ["1(1/2)g", "2"]
    assert_printed(summary[0][2], "-1.102641581032577164")
    if shutil.which("pdflatex"):
        log = run_line(["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "converge.tex"], cwd=results).stdout
        assert "Overfull" not in log


def test_the_rows_with_hegstroms_constant(tmp_path):
    (curves,) = rows(made_by("its rows", tmp_path) / "curves.csv")
    for name, printed in zip(NAMES, ("19.77046297", "21.06095689"), strict=True):
        assert abs(Decimal(curves[name]) - published.H2PLUS_OLD_C[name]) < 3e-19  # the error of its mesh with nu = 4
        assert_printed(str(float(curves[name.replace("g", "dg2")]) * -5e5), printed)


@pytest.mark.slow
def test_large_distances(tmp_path):
    summary = tables_in(made_by("Table X,", tmp_path) / "converge.tex")[0]
    for row, (R, printed) in zip(summary, published.LARGE_R.items(), strict=True):
        assert int(row[1]) == R
        assert all(
            abs(number(cell) - Decimal(value)) < 1e-15 for cell, value in zip(row[3:], printed, strict=True) if value
        )


def by_level(table):
    return {(int(row[0]), int(row[1])): row[2:] for row in table}


@pytest.mark.parametrize(("ion", "stem"), [("H2+", "h2plus"), ("HD+", "hdplus")])
def test_the_final_table_and_the_dirac_averages(paper_ions, ion, stem):
    """`paper_ions` has run that command. The tolerances beyond the rounding are those of test_paper.py."""
    assert f"`run/gfactor inputs/{stem}.toml`" in PAGE
    final, _, _, averages, _ = map(by_level, tables_in(paper_ions[ion].folder / "table.tex"))
    for level, row in published.table("final_g.csv", ion).items():
        assert_printed(final[level][4], row["g_s"].partition("(")[0], units=1.5)
        value, uncertainty = row["dg5_s_1e-10"].rstrip(")").split("(")
        assert_printed(averages[level][4], value, units=1.01)
        assert abs(int(averages[level][4][-3:-1]) - int(uncertainty)) <= 1
    for level, row in published.table("dirac_g_states.csv", ion).items():
        for cell, name in zip(averages[level], NAMES, strict=False):
            value, uncertainty = row[name].rstrip(")").split("(")
            assert_printed(cell, value, units=2 * int(uncertainty))


def test_the_shifts_the_comparison_and_the_figures_of_h2plus(paper_ions):
    folder = paper_ions["H2+"].folder
    *_, shifts, comparison = map(by_level, tables_in(folder / "table.tex"))
    for N, printed in enumerate(published.REL_NREL):
        for v, value in enumerate(printed):
            assert_printed(shifts[N, v][2], f"{value:.2f}", units=1.5)
            assert_printed(shifts[N, v][3], published.table("three_body_shift.csv", "H2+")[N, v]["dg2_s_3body_1e-8"])
    for N in (0, 1):
        printed = [*published.COMPARISON["dirac"][N], *published.COMPARISON["nonrecoil"][N]]
        assert list(map(float, comparison[N, 0])) == pytest.approx(printed, abs=1.5e-5)
    assert comparison[0, 0][4:6] == ["19.527177", "20.776703"]  # from an independent program
    assert all((folder / name).exists() for name in re.findall(r"`(\w+\.pdf)`", PAGE))


def test_the_first_releases_file_gives_the_same_tables(paper_ions, tmp_path):
    run("post", DATA / "release_1_0/scan.h5", "-o", tmp_path, "--no-figures")
    earlier, now = (tables_in(folder / "table.tex")[-2:] for folder in (tmp_path, paper_ions["HD+"].folder))
    assert earlier[0][0][4:] == now[0][0][4:]
    assert earlier[1][0] == now[1][0]
