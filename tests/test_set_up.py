"""The scripts that make an environment name what is in their way, and destroy nothing."""

import os
import shlex

import pytest
from support import ROOT, run_line, write


@pytest.fixture
def make_with_conda(tmp_path):
    """Run make-venv with a micromamba that only prints its arguments, and fails."""
    write(tmp_path, '#!/bin/sh\necho "$@"\nexit 7', "micromamba").chmod(0o755)
    settings = ["HMIMPI_STACK=conda", f"PATH={tmp_path}:{os.environ['PATH']}"]
    return lambda folder, status: run_line(["env", *settings, ROOT / "run/make-venv", folder], status=status).stderr


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("venv/constraints.txt", "made with the debian stack"),
        ("venv/pip-stack", "made with the pip stack"),
        ("venv/conda/mine", "would be replaced"),
        ("my venv/mine", "without spaces"),
    ],
)
def test_a_folder_that_conda_cannot_use_is_left_as_it_is(make_with_conda, tmp_path, file, words):
    (tmp_path / file).parent.mkdir(parents=True)
    write(tmp_path, "kept", file)
    before = set(tmp_path.rglob("*"))
    assert words in make_with_conda(tmp_path / file.split("/")[0], status=2)
    assert set(tmp_path.rglob("*")) == before
    assert (tmp_path / file).read_text() == "kept"


def test_a_failed_set_up_is_tried_again_with_the_packages_of_the_manual(make_with_conda, tmp_path):
    make_with_conda(tmp_path / "venv", status=7)
    (tmp_path / "venv/conda").mkdir()
    recipe = (ROOT / "docs/install.md").read_text().partition("-c conda-forge")[2].partition("conda activate")[0]
    packages = " ".join(shlex.split(recipe.replace("\\\n", "")))
    assert f"--channel conda-forge {packages}\n" in make_with_conda(tmp_path / "venv", status=7)


def test_a_step_of_the_set_up_shows_its_log_only_on_failure():
    quietly = [ROOT / "run/quietly", "Trying", "sh", "-c"]
    assert run_line([*quietly, "echo noise"]).stderr == "Trying ...\n"
    assert "noise" in run_line([*quietly, "echo noise; exit 3"], status=3).stderr
