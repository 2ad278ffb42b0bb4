"""The commands that need no MPI, without the names that macOS and Windows lack, and with a notebook's settings."""

import pytest
from support import INPUTS, ROOT, read_states, run, write

from hmimpi.cli.folder import publish

NO_MPI = "import os, signal, sys\nsys.modules.update(dict.fromkeys(['mpi4py', 'petsc4py', 'slepc4py', 'xprec']))\n"
SYSTEMS = {
    "macOS": NO_MPI + "del os.fdatasync, os.sched_getaffinity, os.O_TMPFILE",
    "Windows": NO_MPI
    + """import tempfile, subprocess
sys.modules.update(dict.fromkeys(['fcntl', 'resource', 'pty', 'termios']))
del signal.SIGUSR1, signal.SIGKILL, signal.SIGPIPE
del os.fdatasync, os.sched_getaffinity, os.pread, os.pwrite, os.sysconf, os.fchmod, os.environb, os.O_DSYNC
""",
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_every_serial_command_works(small, tmp_path, system):
    for line, words in (
        (["post", small.file, "-o", tmp_path, "--no-figures"], "2.002 278 5"),
        (["scan", "--help"], "usage"),
        (["scan", small.input, "--dry-run"], "tasks: 16"),
        (["converge", INPUTS / "converge_z90.toml", "--dry-run"], "tasks:"),
        (["point", "--help"], "usage"),
        (["example", "hd+"], "[ion]"),
        (["lookup", "HD+", "--from", small.source], "2.002 278 5"),
        (["lines", "HD+", "-v", 0, "-N", 0, "--field", 4, "--plot", "a.svg"], "strength"),
        (["identify", "HD+", "-N", 0, "--field", 4.02, "--line", "113.1227864GHz"], "One state"),
    ):
        assert words in run(*line, cwd=tmp_path, patch=SYSTEMS[system]).stdout
    assert read_states(tmp_path) == small.states
    assert "needs MPI" in run("scan", small.input, cwd=tmp_path, patch=SYSTEMS[system], status=1).stderr


def test_the_package_holds_no_symbolic_link():
    assert not [path for path in (ROOT / "hmimpi").rglob("*") if path.is_symlink()]


def test_a_notebooks_backend_and_a_users_matplotlibrc_do_not_reach_the_figures(small, tmp_path):
    line = ["lines", "HD+", "-v", 0, "-N", 0, "--field", 4, "--plot"]
    run(*line, "plain.png", cwd=tmp_path)
    write(tmp_path, "text.usetex: True\nfont.size: 40\nsavefig.bbox: tight", "matplotlibrc")
    settings = {"cwd": tmp_path, "env": {"MPLBACKEND": "no_such_inline"}}
    run(*line, "a.png", **settings)
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "plain.png").read_bytes()
    run("post", small.file, "-o", "out", **settings)
    assert (tmp_path / "out/terms.png").exists()


def test_the_tables_are_written_even_if_no_figure_can_be(small, tmp_path):
    result = run("post", small.file, "-o", tmp_path, patch="import sys; sys.modules['matplotlib'] = None", status=1)
    assert "figures could not be drawn" in result.stderr
    assert read_states(tmp_path) == small.states


def test_outputs_are_written_through_symbolic_links(small, tmp_path):
    (tmp_path / "paper").mkdir()
    for name in ("a.png", "states.csv"):
        (tmp_path / name).symlink_to(f"paper/{name}")
    for field in (4, 5):  # the target is absent, then present
        run("lines", "HD+", "-v", 0, "-N", 0, "--field", field, "--plot", "a.png", cwd=tmp_path)
    run("post", small.file, "-o", tmp_path, "--no-figures")
    assert (tmp_path / "a.png").is_symlink()
    assert (tmp_path / "paper/a.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "states.csv").is_symlink()
    assert read_states(tmp_path / "paper") == small.states


def test_a_stale_file_behind_a_link_is_named_and_not_removed(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/a.png").symlink_to(tmp_path / "figure.png")
    publish(tmp_path / "out", {"a.png": b"figure", "a.csv": b"1"})
    assert "out of date" in publish(tmp_path / "out", {"a.csv": b"2"})[0]
    assert (tmp_path / "figure.png").read_bytes() == b"figure"
