"""Running the commands as a user does, always with a timeout."""

import csv
import io
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from decimal import Decimal
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from hmimpi import g_factor, spin_structure
from hmimpi.jobs.store.layout import Status
from hmimpi.jobs.store.reading import read_results
from hmimpi.solvers.fem.polynomials import quadrature
from hmimpi.theory.columns import Part
from hmimpi.theory.spin.coefficients import THEORY_UNCERTAINTIES
from hmimpi.theory.state import columns_of_part
from hmimpi.theory.terms import checked_columns

ROOT = Path(__file__).resolve().parent.parent
INPUTS = ROOT / "inputs"
# The terms and sums of g: in the paper's theory, and beyond it.
G_COLUMNS, IMPROVED_COLUMNS = checked_columns(Part.PAPER), checked_columns(Part.IMPROVED)
ENERGY_COLUMNS = checked_columns(Part.ENERGY)
KHZ = 6.579683920502e12  # a hartree
SPIN_NAMES = [name for names in THEORY_UNCERTAINTIES for name in names]
SERIAL_H5PY = "import h5py, types; h5py.get_config = lambda: types.SimpleNamespace(mpi=False)"
SERIAL = ("post", "lookup", "lines", "transitions", "identify", "fit", "example")
CURVES = '[ion]\nname = "H2+"\n[scan]\nR = [1, 3]\n[fem]\norder = 8'
NO_SELF_ENERGY = "[self_energy]\ncompute = false\n"

# Taken before MPI starts in this process, whose own variables would stop a child mpirun.
ENVIRONMENT = dict(os.environ) | {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",  # another test runs beside this one
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}

# Four levels of HD+ at a low resolution: 16 tasks, and about a second of work.
SMALL = """
[ion]
name = "HD+"
[states]
v_max = 1
N_max = 1
[self_energy]
compute = false
[scan]
points = 12
[fem]
order = 8
[three_body]
degree = 11
"""


def slow(*cases):
    """Further cases of a test, which only `run/tests -m slow` runs. A tuple fills several parameters."""
    return [pytest.param(*(case if isinstance(case, tuple) else [case]), marks=pytest.mark.slow) for case in cases]


def command_line(name, arguments, ranks=None, patch=None):
    """`patch` is Python that runs before the command, to simulate a fault."""
    program = ["-c", f"{patch}\nimport sys, hmimpi.{name} as m\nsys.exit(m.main(sys.argv[1:]))"] if patch else None
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    return [*launcher, sys.executable, *(program or ["-m", f"hmimpi.{name}"]), *map(str, arguments)]


@contextmanager
def started(line, env=None, **options):
    """A process in a session of its own, which is gone with all its ranks afterwards."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen(line, env=ENVIRONMENT | (env or {}), text=True, start_new_session=True, **streams) as job:
        try:
            yield job
        finally:
            if job.poll() is None:
                kill_all(job)


def ranks_of(job):
    """The process ids of a launcher's ranks, and of any proxy between them."""
    found = [job.pid]
    for pid in found:
        with suppress(OSError):
            for thread in Path(f"/proc/{pid}/task").iterdir():
                found += map(int, (thread / "children").read_text().split())
    return found[1:]


def alive(pid):
    try:
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def kill_all(job):
    """kill -9 for a launcher and its ranks at once, as a batch system does."""
    for pid in [job.pid, *ranks_of(job)]:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def run_line(line, status=0, timeout=300, **options):
    with started(line, **options) as job:
        out, errors = job.communicate(timeout=timeout)
    assert status is None or job.returncode == status, f"status {job.returncode}\n{errors}"
    assert "Traceback" not in errors, errors
    return subprocess.CompletedProcess(line, job.returncode, out, errors)


def run(name, *arguments, ranks=None, patch=None, **options):
    """Run a command. A serial one that needs no process of its own runs in this one, which is far quicker."""
    if name in SERIAL and not ranks and not patch and options.keys() <= {"cwd", "status"}:
        return call_main(name, list(map(str, arguments)), **options)
    return run_line(command_line(name, arguments, ranks, patch), **options)


def call_main(name, argv, cwd=".", status=0):
    with chdir(cwd), redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        code = import_module(f"hmimpi.{name}").main(argv)
    assert status in (None, code), f"status {code}\n{errors.getvalue()}"
    return subprocess.CompletedProcess(argv, code, out.getvalue(), errors.getvalue())


def point(flags, **options):
    """The JSON of `point`, with its decimal strings as numbers."""
    result = json.loads(run("point", *flags.split(), "--json", **options).stdout)
    return result | {
        name: Decimal(result[name]) for name in ("energy", "g_par", "g_perp", "g_margenau") if result[name]
    }


def write(folder, text, name="input.toml"):
    (folder / name).write_text(text)
    return folder / name


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_states(folder, name="states.csv"):
    """states.csv or spin.csv, by (N, v)."""
    return {
        (int(row["N"]), int(row["v"])): {name: float(text) for name, text in row.items() if name != "ion" and text}
        for row in rows(folder / name)
    }


def post(file):
    run("post", file, "--no-figures")
    return read_states(file.with_name(f"{file.stem}-results"))


def compute(folder, text, *flags, ranks=None, name="scan", **options):
    """The states of an input, by way of `scan` and `post`."""
    run("scan", write(folder, text, f"{name}.toml"), "-o", folder / f"{name}.h5", *flags, ranks=ranks, **options)
    return post(folder / f"{name}.h5")


def largest_difference(first, second, columns=G_COLUMNS):
    """In any column of g, over the same levels."""
    assert first
    assert first.keys() == second.keys()
    return max(abs(first[level][name] - second[level][name]) for level in first for name in columns)


def assert_shipped(ion, N, v, state, spin, **options):
    """The package's level has the values of a fresh scan's rows, and their uncertainties."""
    shipped, structure = vars(g_factor(ion, v, N, **options)), vars(spin_structure(ion, v, N, **options))
    assert all(abs(shipped[name] - state[name]) < 1e-13 for name in G_COLUMNS + IMPROVED_COLUMNS)
    for name in (*columns_of_part(Part.PAPER), *columns_of_part(Part.IMPROVED)):
        if name.endswith("_unc") and not name.startswith("numerical"):
            assert shipped[name] == pytest.approx(state[name], rel=0.02, abs=0), name
    assert 0 < shipped["numerical_unc"] < 3e-13
    assert 0 < shipped["numerical_improved_unc"] < 3e-13
    numerical = shipped["energy_qed_num"] + state["energy_qed_num"]
    assert all(abs(shipped[name] - state[name]) < numerical for name in ("energy", *ENERGY_COLUMNS, "energy_qed_unc"))
    assert numerical < 12 / KHZ
    for name in columns_of_part(Part.MOMENTS):
        assert shipped[name] == pytest.approx(state[name], rel=0.15 if name.endswith("_unc") else 1e-3, abs=0), name
    for name in SPIN_NAMES:
        numerical = spin[f"{name}_num"] + structure[f"{name}_num"]
        assert abs(structure[name] - spin[name]) <= numerical, name
        assert abs(structure[f"{name}_unc"] - spin[f"{name}_unc"]) <= numerical + 0.01 * spin[f"{name}_unc"], name
    for name in ("admixture", "neighbour_gap", "neighbour_coupling"):
        assert structure[name] == pytest.approx(spin[name], rel=1e-3, abs=0), name


def done(file):
    """The number of tasks that a result file holds."""
    tables = read_results(file).tables.values() if file.exists() else []
    return sum(int((table["status"] == Status.DONE).sum()) for table in tables)


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


def program(text, folder=".", ranks=None, **options):
    """Run a user's Python program."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    return run_line([*launcher, sys.executable, "-c", text], cwd=folder, timeout=120, **options)


def norm(solution):
    """The integral of a solution's density, by its mesh's Gauss rule. `mean` divides by such an integral."""
    polynomials = solution._spinor.polynomials
    rows = quadrature(polynomials.mesh, polynomials.R)
    return sum(np.sum(row.volume * solution.density(row.rho, row.z)) for row in rows)
