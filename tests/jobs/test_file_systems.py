"""The result file on file systems and under launchers that differ."""

import errno
import fcntl
import os
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

import pytest
from support import (
    CURVES,
    SERIAL_H5PY,
    command_line,
    done,
    kill_all,
    largest_difference,
    norm,
    post,
    run,
    run_line,
    started,
    until,
    write,
)

from hmimpi import InputError, load_solution
from hmimpi.jobs.store import lock
from hmimpi.jobs.store.lock import exclusive, in_use

# Says on stderr which way each row takes.
WATCH = """
import sys, hmimpi.jobs.parallel.libraries as libraries
load = libraries.load_libraries
def watched(world):
    load(world)
    from hmimpi.jobs.parallel.row_writer import RowWriter
    write = RowWriter.write
    def told(self, *row):
        print("parallel" if self._hdf5 else "plain", file=sys.stderr)
        write(self, *row)
    RowWriter.write = told
libraries.load_libraries = watched
"""
# From the first task on, the system refuses every write beyond a file's first byte, as on a full quota.
QUOTA = """
import resource, sys, hmimpi.jobs.task_workers as w
call = w.ScanWorker.__call__
def limited(self, task):
    resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))
    print("computing", file=sys.stderr)
    return call(self, task)
w.ScanWorker.__call__ = limited
"""
NO_LOCKS = """
import fcntl
def refuse(*_): raise OSError(524, 'Unknown error')
fcntl.flock = fcntl.lockf = fcntl.fcntl = refuse
"""
# MPI-IO gives the hint of ROMIO's NFS driver.
NEEDS_SYNC = """
import types
from mpi4py import MPI
hints = MPI.Info.Create()
hints.Set("romio_visibility_immediate", "false")
MPI.File = types.SimpleNamespace(Open=lambda *_: types.SimpleNamespace(Get_info=hints.Dup, Close=lambda: None))
"""
AS_UNDER_SRUN = """
import os
if os.environ.pop("OMPI_COMM_WORLD_SIZE", None):  # MPICH's variables are the same under srun
    os.environ.update(SLURM_PROCID=os.environ.pop("OMPI_COMM_WORLD_RANK"), SLURM_STEP_NUM_TASKS="2")
os.environ.pop("ROMIO_FSTYPE_FORCE", None)
"""


@pytest.fixture(scope="module")
def parallel_h5py():
    line = ["python", "-c", "import h5py; print(h5py.get_config().mpi)"]
    if "True" not in run_line(line, env={"H5PY_ALWAYS_USE_MPI": "1"}).stdout:
        pytest.skip("this h5py has no MPI")


@pytest.mark.parametrize("h5py", ["", SERIAL_H5PY], ids=["as installed", "serial"])
def test_the_first_write_that_fails_stops_the_job(small, tmp_path, h5py):
    log = run("scan", small.input, cwd=tmp_path, ranks=2, patch=f"{h5py}\n{QUOTA}", status=1, timeout=60).stderr
    assert log.count("computing") <= 2
    assert log.count("cannot write to") == 1


def test_parallel_hdf5_is_the_default_under_srun(parallel_h5py, tmp_path):
    log = run("scan", write(tmp_path, CURVES), cwd=tmp_path, ranks=2, patch=AS_UNDER_SRUN + WATCH).stderr
    assert log.count("parallel") == 2
    assert "plain" not in log


def test_a_colon_in_the_path_works_under_romio(tmp_path):
    file = tmp_path / "12:30/a:b.h5"
    run("scan", write(tmp_path, CURVES), "-o", file, ranks=2, env={"OMPI_MCA_io": "^ompio"})
    assert done(file) == 2


@pytest.mark.parametrize(
    ("patch", "env"), [(NEEDS_SYNC, {}), ("", {"HDF5_DO_MPI_FILE_SYNC": "1"})], ids=["by ROMIO", "by the user"]
)
def test_rows_are_written_directly_where_mpi_io_needs_a_collective_sync(tmp_path, patch, env):
    log = run("scan", write(tmp_path, CURVES), cwd=tmp_path, ranks=2, patch=patch + WATCH, env=env).stderr
    assert log.count("plain") == 2
    assert done(tmp_path / "input.h5") == 2


def test_every_parallel_command_writes_under_romios_nfs_driver(small, tmp_path):
    """MPICH then takes a local disk for NFS; `run/check-nfs` has that stack. The scan is killed on the way."""
    options, file = {"cwd": tmp_path, "env": {"ROMIO_FSTYPE_FORCE": "nfs:"}}, tmp_path / "scan.h5"
    with started(command_line("scan", [small.input], 2, pause_in("w.ScanWorker.__call__", 2)), **options) as job:
        until(lambda: done(file) == 4 or job.poll() is not None)
        kill_all(job)
    assert "12 of 16 tasks to do" in run("scan", small.input, ranks=2, **options).stderr
    assert largest_difference(post(file), small.states) <= 1e-14
    study = write(tmp_path, "[study]\nR = [1, 2]\n[fem]\ncells = [2, 3]\norder = 6")
    assert "all 4 tasks are done" in run("converge", study, "--group-size", 1, ranks=2, **options).stderr
    run("point", "--R", 2, "--cells", 4, "--save", "a.h5", ranks=2, **options)
    assert norm(load_solution(tmp_path / "a.h5")) == pytest.approx(1, abs=1e-9)


def test_a_file_system_without_locks_is_kept_from_mpi_io(tmp_path):
    log = run("scan", write(tmp_path, CURVES), cwd=tmp_path, ranks=2, patch=NO_LOCKS + WATCH).stderr
    assert "has no file locks" in log
    assert log.count("plain") == 2
    assert done(tmp_path / "input.h5") == 2


def test_a_lock_that_is_held_on_smb_is_called_that(tmp_path, capsys):
    """Linux's SMB client answers EACCES."""
    file, held = write(tmp_path, "", "a.h5"), PermissionError(errno.EACCES, "Permission denied")
    write(tmp_path, "hmimpi lock ", "a.h5.lock")
    with patch("fcntl.flock", side_effect=held), patch("fcntl.fcntl", side_effect=held):
        with pytest.raises(InputError, match="in use by another job"), exclusive(file, patience=0):
            pass
        assert in_use(file)
        assert not capsys.readouterr().err


@pytest.mark.parametrize("useless", ["fcntl.flock", "fcntl.fcntl"], ids=["GPFS", "flock alone"])
def test_either_kind_of_lock_is_enough(tmp_path, useless):
    """The other succeeds for everyone. Reading the lock file must not end the lock."""
    file = tmp_path / "a.h5"
    with patch(useless), exclusive(file):
        assert (tmp_path / "a.h5.lock").read_text()
        assert in_use(file)
        with pytest.raises(InputError, match="in use by another job"), exclusive(file, patience=0):
            pass
    assert not in_use(file)


def pause_in(function, when):
    """Holds a job before one call of a function, until the file `go` appears."""
    return f"""
import itertools, os, time, hmimpi.jobs.parallel.runner as runner, hmimpi.jobs.task_workers as w
call, count = {function}, itertools.count()
def paused(*arguments):
    if next(count) == {when}:
        open("paused", "w").close()
        deadline = time.monotonic() + 100
        while not os.path.exists("go") and time.monotonic() < deadline:
            time.sleep(0.02)
    return call(*arguments)
{function} = paused
"""


@pytest.mark.parametrize(
    ("ranks", "pause", "words"),
    [
        (None, pause_in("w.ScanWorker.__call__", 1), "was replaced or removed while this job ran"),
        (2, pause_in("w.ScanWorker.__call__", 1), "was replaced or removed while this job ran"),
        (2, pause_in("runner.RowWriter.__init__", 0), "was replaced or removed while this job ran"),
        (None, pause_in("runner.create", 0), "in use by another job, which has just changed it"),
    ],
    ids=["writing", "writing by MPI-IO", "opening", "creating"],
)
def test_without_locks_a_job_that_wakes_up_leaves_a_second_jobs_file_as_it_is(tmp_path, ranks, pause, words):
    text, file = CURVES.replace("[1, 3]", "[1, 2, 3, 4, 5, 6]"), tmp_path / "input.h5"
    source, blind = write(tmp_path, text), "import fcntl; fcntl.flock = fcntl.fcntl = lambda *_: 0"
    with started(command_line("scan", [source], ranks, blind + pause), cwd=tmp_path) as first:
        until((tmp_path / "paused").exists)
        run("scan", write(tmp_path, f"# moves the rows\n{text}", "b.toml"), "-o", file, patch=blind)
        finished = file.read_bytes()
        write(tmp_path, "", "go")
        log = first.communicate(timeout=60)[1]
    assert first.returncode
    assert log.count(words) == 1
    assert "disk" not in log
    assert file.read_bytes() == finished
    assert done(file) == 6


@pytest.fixture
def group_folder():
    """A folder that every user may write, with a lock file that the command's user may not."""
    folder = Path(tempfile.mkdtemp())
    folder.chmod(0o777)
    write(folder, "hmimpi lock 0123456789abcdef", "input.h5.lock").chmod(0o444)
    write(folder, CURVES).chmod(0o644)
    yield folder
    shutil.rmtree(folder)


def as_another_user(folder, **options):
    """Root may write anything, so it takes the lock as nobody."""
    patch = """
import contextlib, os, hmimpi.jobs.store.lock as lock
take = lock._try_lock
def as_nobody(path):
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        return take(path)
    finally:
        os.seteuid(user)
lock._try_lock = as_nobody
lock.exclusive.__wrapped__.__defaults__ = (0.5,)
"""
    return run("scan", "input.toml", cwd=folder, patch=patch, **options).stderr


def test_another_users_stale_lock_is_taken_over_but_not_a_live_one(group_folder):
    with (group_folder / "input.h5.lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "in use by another job" in as_another_user(group_folder, status=2)
    assert "all 2 tasks are done" in as_another_user(group_folder)


def test_a_lock_that_cannot_be_taken_over_is_named(group_folder):
    (group_folder / "input.h5.lock").chmod(0)
    assert "input.h5.lock, which another user's job left" in as_another_user(group_folder, status=2)


def test_a_new_lock_can_be_taken_over_by_any_user(tmp_path):
    before = os.umask(0o077)
    try:
        with exclusive(tmp_path / "a.h5"):
            assert (tmp_path / "a.h5.lock").stat().st_mode & 0o777 == 0o666
    finally:
        os.umask(before)


def test_a_lock_on_a_file_that_its_last_holder_has_just_removed_does_not_count(tmp_path):
    take, results, calls = lock._take, tmp_path / "scan.h5", []

    def after_a_third_job_made_it_anew(descriptor, shared):
        if not calls:
            (tmp_path / "scan.h5.lock").unlink()
            (tmp_path / "scan.h5.lock").touch()
        calls.append(descriptor)
        return take(descriptor, shared)

    with patch.object(lock, "_take", after_a_third_job_made_it_anew), exclusive(results):
        assert in_use(results)
