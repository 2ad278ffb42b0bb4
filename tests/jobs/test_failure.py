"""Whatever fails, the job ends with one message. The timeouts would catch a hang."""

import json
import shlex

import pytest
from support import (
    SERIAL_H5PY,
    SMALL,
    command_line,
    done,
    largest_difference,
    post,
    read_states,
    rows,
    run,
    run_line,
    slow,
    write,
)

from hmimpi import LevelUnavailable, g_factor


def fault(condition, action):
    return f"""
import hmimpi.jobs.task_workers as w
from hmimpi.errors import NotConverged
from mpi4py import MPI
rank, call, calls = MPI.COMM_WORLD.rank, w.ScanWorker.__call__, []
def faulty(self, task):
    calls.append(task)
    if {condition}:
        {action}
    return call(self, task)
w.ScanWorker.__call__ = faulty
"""


@pytest.mark.parametrize(
    ("who", "ranks"), [("rank == 0", 3), ("rank == 1", 3), ("True", None), *slow(("rank > 0", 4), ("True", 4))]
)
def test_an_exception_on_any_rank_ends_the_job_with_one_message(small, tmp_path, who, ranks):
    patch = fault(f"{who} and len(calls) == 3", "raise ZeroDivisionError('injected')")
    result = run("scan", small.input, "--group-size", 2, cwd=tmp_path, ranks=ranks, patch=patch, status=1, timeout=60)
    assert result.stderr.count("ZeroDivisionError: injected") == 1
    assert 2 <= done(tmp_path / "scan.h5") < 16


def test_an_exception_inside_a_distributed_solve_does_not_hang():
    patch = """
import hmimpi.solvers.fem.interiors as c
from mpi4py import MPI
if MPI.COMM_WORLD.rank == 1:
    c.Interiors.solve = None
"""
    assert run("point", "--R", 2, ranks=2, patch=patch, status=1, timeout=60).stderr.count("on rank 1: TypeError") == 1


@pytest.mark.parametrize(
    "action", ["raise NotConverged('injected')", *slow("return call(self, task) | {'p2': float('nan')}")]
)
def test_a_level_that_does_not_converge_is_named_and_the_others_delivered(small, tmp_path, action):
    patch, file = fault("task.label == 'level v = 0, N = 1'", action), tmp_path / "scan.h5"
    log = run("scan", small.input, "--group-size", 2, cwd=tmp_path, ranks=3, patch=patch, status=1).stderr
    assert log.count("level v = 0, N = 1 did not converge") == 1
    assert done(file) == 15
    assert "v = 0, N = 1: it did not converge" in run("post", file, "--no-figures", status=1).stdout
    assert "warning:" in run("lookup", "--from", file, "-v", 0, "-N", 0).stderr
    assert list(read_states(tmp_path / "scan-results")) == [(0, 0), (0, 1), (1, 1)]
    assert "1 of 16 tasks to do" in run("scan", small.input, cwd=tmp_path).stderr
    assert largest_difference(post(file), small.states) <= 1e-14


def test_no_state_rests_on_a_distance_that_did_not_converge(small, tmp_path):
    patch = fault("(task.table, task.row) == ('distances', 5)", "raise NotConverged('injected')")
    run("scan", small.input, cwd=tmp_path, patch=patch, status=1)
    result = run("post", tmp_path / "scan.h5", "--no-figures", status=1)
    assert "injected" in result.stderr
    assert "2.002" not in result.stdout
    assert len(rows(tmp_path / "scan-results/curves.csv")) == 11


def test_a_real_failure_in_a_study(tmp_path):
    """At the smaller distance the level has dived into the negative continuum."""
    text = "[study]\nR = [1e-5, 0.5]\ncharges = [130, 130]\n[fem]\ncells = 6\norder = 6\nnu = 6"
    result = run("converge", write(tmp_path, text), "--group-size", 2, cwd=tmp_path, ranks=2, status=1)
    assert "R = 0.00001" in result.stderr
    assert "did not converge" in result.stderr
    assert [row["R"] for row in rows(tmp_path / "input-results/converge.csv")] == ["0.5"]


FAST_MATH = "import numpy.ma, xprec; xprec.ddouble = float"
NO_MUMPS = """
import types, mpi4py.MPI, petsc4py
from slepc4py import SLEPc
from petsc4py import PETSc
petsc4py.PETSc = types.SimpleNamespace(ScalarType=float, Sys=types.SimpleNamespace(hasExternalPackage=lambda _: False))
"""


@pytest.mark.parametrize(
    ("patch", "words"),
    [
        ("import sys; sys.modules['mpi4py'] = None", "needs MPI with mpi4py"),
        ("import sys; sys.modules['petsc4py'] = None", "not installed: petsc4py"),
        ("import sys; sys.modules['slepc4py'] = None", "not installed: slepc4py"),
        ("import mpi4py.MPI; from petsc4py import PETSc; PETSc.ScalarType = complex", "built for complex128"),
        (NO_MUMPS, "without MUMPS"),
    ],
    ids=["mpi4py", "petsc", "slepc", "complex", "mumps"],
)
def test_an_unfit_stack_is_named_once_before_any_work(small, tmp_path, patch, words):
    message = run("scan", small.input, cwd=tmp_path, ranks=2, patch=patch, status=1).stderr
    assert message.count(words) == 1
    assert "docs/install.md" in message
    assert not list(tmp_path.iterdir())


def test_an_xprec_without_its_extra_digits_is_named():
    assert "fast-math" in run("point", "--R", 2, patch=FAST_MATH, status=1).stderr


@pytest.mark.parametrize(("ranks", "who"), [(None, "True"), (3, "True"), (2, "MPI.COMM_WORLD.rank == 1")])
def test_any_number_of_ranks_write_with_a_serial_h5py(small, tmp_path, ranks, who):
    patch = f"from mpi4py import MPI\nif {who}: {SERIAL_H5PY}"
    run("scan", small.input, "--group-size", 1, cwd=tmp_path, patch=patch, ranks=ranks)
    assert largest_difference(post(tmp_path / "scan.h5"), small.states) <= 1e-14


@pytest.mark.parametrize("stale", [False, True])
def test_a_rank_that_cannot_see_the_output_ends_the_job(small, tmp_path, stale):
    """The second rank's folder has no such file, or another of that name."""
    (tmp_path / "B").mkdir()
    if stale:
        (tmp_path / "B/scan.h5").write_bytes(small.file.read_bytes())
    patch = """from pathlib import Path
from mpi4py import MPI
from hmimpi.jobs.store.writing import JobFile
looks = JobFile.is_in_place
if MPI.COMM_WORLD.rank:
    JobFile.is_in_place = lambda self: looks(JobFile(Path("B/scan.h5"), self.token))"""
    message = run("scan", small.input, cwd=tmp_path, ranks=2, patch=patch, status=1, timeout=60).stderr
    assert message.count("cannot see the output") == 1
    assert "rank 1" in message
    assert "share its folder" in message


@pytest.mark.parametrize(
    ("action", "words"),
    [
        ("sys.modules['scipy'] = sys.modules['scipy.linalg'] = None", "not installed: scipy"),
        ("sys.modules['petsc4py.PETSc'] = None", "petsc4py (PETSc) does not load"),
        ("import hmimpi.jobs.parallel.libraries as s; s.VERSION = '0.1'", "has hmimpi 0.1"),
        ("sys.modules['hmimpi.jobs.plans.scan_plan'] = None", "on rank 1"),
        ("import hmimpi.jobs.parallel.row_writer as r; r.RowWriter.__init__ = None", "on rank 1"),
        ("import hmimpi.jobs.parallel.row_writer as r; r.RowWriter.close = None", "on rank 1"),
    ],
    ids=["import", "petsc", "release", "plan", "open", "close"],
)
def test_a_collective_step_that_fails_on_one_rank_does_not_hang(small, tmp_path, action, words):
    patch = f"import sys\nfrom mpi4py import MPI\nif MPI.COMM_WORLD.rank == 1: {action}"
    assert words in run("scan", small.input, cwd=tmp_path, ranks=2, patch=patch, status=1, timeout=60).stderr


@pytest.mark.parametrize("lacking", [0, 1])
def test_one_rank_without_mpi4py_does_not_leave_the_other_waiting(lacking):
    rank = "os.environ.get('OMPI_COMM_WORLD_RANK') or os.environ['PMI_RANK']"
    patch = f"import os, sys\nif int({rank}) == {lacking}: sys.modules['mpi4py'] = None"
    result = run("point", "--R", 2, ranks=2, patch=patch, status=None, timeout=60)
    assert result.returncode
    assert "mpi4py" in result.stderr


def test_a_crash_while_rank_0_plans_ends_the_others(small, tmp_path):
    patch = "import hmimpi.jobs.plans.scan_choices as c; c.plan_scan = None"
    assert (
        run("scan", small.input, cwd=tmp_path, ranks=2, patch=patch, status=1, timeout=60).stderr.count("TypeError")
        == 1
    )


@pytest.mark.parametrize(
    "line", ["point --R 2", "converge study.toml", "scan scan.toml", "post scan.h5", "__main__ --help"]
)
def test_a_reader_that_goes_away_costs_nothing(small, tmp_path, line):
    write(tmp_path, "[study]\nR = 2\n[fem]\ncells = [2, 3]\norder = 6", "study.toml")
    write(tmp_path, SMALL, "scan.toml")
    if line.startswith("post"):
        (tmp_path / "scan.h5").write_bytes(small.file.read_bytes())
    name, *arguments = line.split()
    command = shlex.join(command_line(name, arguments))
    run_line(["bash", "-o", "pipefail", "-c", f"{command} 2>&1 | true"], cwd=tmp_path)
    made = {"converge": "study-results/converge.csv", "post": "scan-results/states.csv"}.get(name, "scan.toml")
    assert (tmp_path / made).exists()
    assert name != "scan" or done(tmp_path / "scan.h5") == 16


def test_petsc_leaves_the_signals_alone():
    patch = """
import os, signal
import hmimpi.point as p
p._execute = lambda *_: os.kill(os.getpid(), signal.SIGTERM)
"""
    result = run("point", "--R", 2, patch=patch, status=-15)
    assert "PETSC" not in result.stderr


def test_the_documented_option_reaches_mumps():
    options = {"PETSC_OPTIONS": "-fem_mat_mumps_icntl_14 317 -fem_ksp_view ::ascii_info_detail"}
    assert "317" in run("point", "--R", 2, "--cells", 2, env=options).stdout.partition("ICNTL(14)")[2].splitlines()[0]


@pytest.mark.parametrize("ranks", [None, 2])
def test_what_petsc_prints_does_not_spoil_json(tmp_path, ranks):
    write(tmp_path, "-log_view\n-options_left\n-fem_ksp_view\n", ".petscrc")
    result = run("point", "--R", 2, "--cells", 2, "--json", cwd=tmp_path, ranks=ranks)
    assert json.loads(result.stdout)["cells"] == 2
    assert "Performance Summary" in result.stderr


def test_a_plain_command_in_the_shell_of_srun_pty():
    shell = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "2", "SLURM_TASK_PID": "1"}
    assert "another MPI" in run("point", "--R", 2, env=shell, status=1).stderr
    assert "g_perp" in run("point", "--R", 2, "--cells", 2, env=shell | {"SLURM_PTY_PORT": "4000"}).stdout


@pytest.mark.parametrize("rank", ["0", "1"])
def test_the_mpirun_of_another_mpi_is_named_by_its_first_process(small, tmp_path, rank):
    result = run("scan", small.input, cwd=tmp_path, env={"PMI_RANK": rank, "PMI_SIZE": "2"}, status=1)
    assert ("another MPI" in result.stderr) == (rank == "0")
    assert not list(tmp_path.iterdir())


def test_a_grid_that_cannot_fit_is_refused_before_it_is_allocated(tmp_path):
    study = write(tmp_path, "[study]\nR = 2\n[fem]\ncells = 1000\norder = 24")
    for name, *arguments in (
        ["converge", study],
        ["converge", study, "--dry-run"],
        ["point", "--R", 2, "--cells", 1000, "--order", 24],
    ):
        assert "--no-memory-check" in run(name, *arguments, cwd=tmp_path, status=2).stderr
    assert "GiB a rank" in run("converge", study, "--dry-run", "--ranks", 512).stdout


def test_a_dry_run_refuses_a_hundred_million_points_with_the_reason(tmp_path):
    study = write(tmp_path, "[study]\nR = 2\ncharges = [2, 1]\n[fem]\ncells = 1000\norder = 10")

    def plan(*flags, status=2):
        return run("converge", study, "--dry-run", "--ranks", *flags, cwd=tmp_path, status=status)

    assert "too many for 32-bit indices" in plan(1).stderr
    assert "Larger groups would do" in plan(16, "--rank-memory", 16).stderr
    assert "No group brings that under" in plan(4096, "--rank-memory", 2).stderr
    assert "on a group's first" in plan(256, "--rank-memory", 16, status=0).stdout


def test_the_memory_check_can_be_overridden():
    tiny = "import hmimpi.jobs.parallel.memory as m; m.machine_bytes = lambda: 1"
    flags = ["--R", 2, "--cells", 2]
    assert run("point", *flags, ranks=2, patch=tiny, status=2).stderr.count("--no-memory-check") == 1
    assert "g_perp" in run("point", *flags, "--no-memory-check", patch=tiny).stdout


def test_without_the_self_energy_the_papers_theory_is_delivered(small, tmp_path):
    with pytest.raises(LevelUnavailable, match="no improved g"):
        g_factor("HD+", 0, 0, source=small.file).improved()
    patch = "import hmimpi.jobs.task_workers as w, hmimpi.errors as e\n"
    patch += "def f(*_): raise e.NotConverged('injected')\n"
    text = small.input.read_text().replace("compute = false", "points = 6")
    run("scan", write(tmp_path, text), cwd=tmp_path, patch=patch + "w.solve_self_energy = f", status=1)
    assert "injected" in run("post", tmp_path / "input.h5", "--no-figures", status=1).stderr
    assert read_states(tmp_path / "input-results")[0, 0].keys() == small.states[0, 0].keys()
