"""The result file on file systems and under launchers that differ."""

import errno
import fcntl
import os
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

import pytest
from support import CURVES, SERIAL_H5PY, done, run, run_line, write

from hmimpi.jobs.store.lock import exclusive, sees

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
import resource, sys, hmimpi.jobs.workers.task_workers as w
call = w.ScanWorker.__call__
def limited(self, task):
    resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))
    print("computing", file=sys.stderr)
    return call(self, task)
w.ScanWorker.__call__ = limited
"""
AS_UNDER_SRUN = """
import os
os.environ.update(SLURM_PROCID=os.environ.pop("OMPI_COMM_WORLD_RANK"), SLURM_STEP_NUM_TASKS="2")
del os.environ["OMPI_COMM_WORLD_SIZE"]
"""


@pytest.fixture(scope="module")
def parallel_h5py():
    line = ["python", "-c", "import h5py; print(h5py.get_config().mpi)"]
    if "True" not in run_line(line, env={"H5PY_ALWAYS_USE_MPI": "1"}).stdout:
        pytest.skip("this h5py has no MPI")


@pytest.mark.parametrize("h5py", ["", SERIAL_H5PY], ids=["as installed", "serial"])
def test_the_first_write_that_fails_stops_the_job(small, tmp_path, h5py):
    log = run("scan", small.input, cwd=tmp_path, ranks=2, patch=f"{h5py}\n{QUOTA}", status=1, timeout=60).stderr
    assert log.count("computing") <= 2 and log.count("cannot write to") == 1


def test_parallel_hdf5_is_the_default_under_srun(parallel_h5py, tmp_path):
    log = run("scan", write(tmp_path, CURVES), cwd=tmp_path, ranks=2, patch=AS_UNDER_SRUN + WATCH).stderr
    assert log.count("parallel") == 2 and "plain" not in log


def test_a_colon_in_the_path_works_under_romio(tmp_path):
    file = tmp_path / "12:30/a:b.h5"
    run("scan", write(tmp_path, CURVES), "-o", file, ranks=2, env={"OMPI_MCA_io": "^ompio"})
    assert done(file) == 2


def test_a_file_system_without_locks_is_kept_from_mpi_io(tmp_path):
    refuse = "import fcntl\ndef refuse(*_): raise OSError(524, 'Unknown error')\nfcntl.flock = fcntl.lockf = refuse"
    log = run("scan", write(tmp_path, CURVES), cwd=tmp_path, ranks=2, patch=refuse + WATCH).stderr
    assert "has no file locks" in log and log.count("plain") == 2 and done(tmp_path / "input.h5") == 2


def test_a_lock_that_bars_readers_as_on_smb_is_seen(tmp_path):
    file = write(tmp_path, "", "a.h5")
    with exclusive(file) as token, patch.object(Path, "open") as opened:
        opened.return_value.__enter__.return_value.read.side_effect = PermissionError(errno.EACCES, "locked")
        assert sees(file, token)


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
