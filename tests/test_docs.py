"""The examples in the docs run, and show what the program really prints."""

import doctest
import re
import shutil
import subprocess

import columns_page
import pytest
import validation_page
from support import INPUTS, ROOT, rows, run, run_line, write

from hmimpi.dirac import elements, solution, standard_operators
from hmimpi.jobs.inputs.schemas import SCAN

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOR_THE_LABORATORY = ("README.md", "trap.md", "laboratory.md", "api.md")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, language)], ids=lambda p: p.name)


@pytest.fixture
def checkout(page, request, tmp_path):
    """A folder with the page's tables. But for the laboratory, it is like a checkout in which the main job has run."""
    for table in blocks(page, "csv"):
        write(tmp_path, table, table.split()[1])
    if page.name in FOR_THE_LABORATORY:
        return tmp_path
    (tmp_path / "inputs").symlink_to(INPUTS)
    (tmp_path / "run").mkdir()
    for script in ("env", "gfactor"):
        write(tmp_path / "run", f'#!/bin/sh\nexec "{ROOT}/run/{script}" "$@"', script).chmod(0o755)
    shutil.copy(request.getfixturevalue("paper_ions")["HD+"].file, tmp_path)
    return tmp_path


@pages_with("console")
def test_console_examples(page, checkout):
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, *shown = example.splitlines()
        result = run_line(["bash", "-c", f"{command} 2>&1" if ">" not in command else command], cwd=checkout)
        printed = iter(" ".join(line.split()) for line in result.stdout.splitlines())
        for line in shown:
            pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
            assert any(re.fullmatch(pattern, each) for each in printed), f"{line}\n{result.stdout}"


@pages_with("pycon")
def test_python_examples(page, checkout, monkeypatch):
    monkeypatch.chdir(checkout)
    test = doctest.DocTestParser().get_doctest("".join(blocks(page, "pycon")), {}, page.name, None, 0)
    result = doctest.DocTestRunner().run(test)
    assert result.attempted
    assert not result.failed


@pytest.mark.slow
@pytest.mark.parametrize("module", [elements, solution, standard_operators], ids=lambda module: module.__name__)
def test_docstring_examples(module):
    result = doctest.testmod(module)
    assert result.attempted
    assert not result.failed


@pages_with("toml")
def test_input_examples(page, tmp_path):
    for text in blocks(page, "toml"):
        assert "tasks:" in run("converge" if "[study]" in text else "scan", write(tmp_path, text), "--dry-run").stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_readme_is_the_index():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:] if page.stem != "validation-levels")


def test_every_key_is_documented():
    assert all(f"`{table}.{key}`" in (ROOT / "docs/input.md").read_text() for table in SCAN for key in SCAN[table])


def test_the_page_of_columns_is_current_and_has_every_column_that_post_writes(paper_ions):
    page = (ROOT / "docs/columns.md").read_text()
    assert page == columns_page.page()
    for file in paper_ions["HD+"].folder.glob("*.csv"):
        for column in rows(file)[0]:
            assert f"`{column}`" in page or f"`{re.sub('_(bp|unc|num)$', '', column)}`" in page, (file.name, column)


def test_the_table_of_levels_is_current():
    assert (ROOT / "docs/validation-levels.md").read_text() == validation_page.page()


@pytest.mark.parametrize("script", sorted((ROOT / "jobscripts").iterdir()), ids=lambda path: path.name)
def test_job_scripts_parse_and_mark_their_site_settings(script):
    subprocess.run(["bash", "-n", script], check=True, timeout=30)
    site = re.search(r"SITE SETTINGS(.*)END OF SITE SETTINGS", script.read_text(), re.DOTALL)[1]
    assert len(re.findall("#SBATCH|#PBS", site)) == len(re.findall("#SBATCH|#PBS", script.read_text())) > 0
