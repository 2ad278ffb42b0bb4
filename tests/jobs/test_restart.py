"""A job may end at any moment. The same command finishes it, and never harms another job's file."""

import os
import random
import re
import signal
import time

import h5py
import pytest
from support import (
    ROOT,
    SERIAL_H5PY,
    SMALL,
    alive,
    command_line,
    done,
    kill_all,
    largest_difference,
    post,
    ranks_of,
    rows,
    run,
    run_line,
    slow,
    started,
    until,
    write,
)

from hmimpi.jobs.store.reading import read_results

TASKS = 16
# Holds each rank at its third task until a signal comes, so that the test does not race the job.
PAUSE = """
import itertools, hmimpi.jobs.task_workers as w
from hmimpi.jobs.parallel.stopping import signalled
def pausing(call, count=itertools.count()):
    def paused(self, task):
        if next(count) == 2:
            signalled.wait(100)
        return call(self, task)
    return paused
w.ScanWorker.__call__, w.StudyWorker.__call__ = pausing(w.ScanWorker.__call__), pausing(w.StudyWorker.__call__)
"""
STUDY = "[study]\nR = 2\n[fem]\ncells = [2, 3, 4, 5, 6, 7, 8, 9]\norder = 6\nnu = 4\nd_max = 30"


def finish(small, file, ranks):
    """Restart, and check that only the tasks left are done, and that the results are right."""
    before = done(file)
    log = run("scan", small.input, "-o", file, ranks=ranks).stderr
    assert f"{TASKS - before} of {TASKS} tasks to do" in log
    assert largest_difference(post(file), small.states) <= 1e-14
    assert {path.name for path in file.parent.iterdir()} == {file.name, f"{file.stem}-results"}


@pytest.mark.parametrize(("ranks", "group_size"), [(None, 1), (3, 2), *slow((2, 1))])
def test_sigusr1_stops_cleanly_with_status_75(small, tmp_path, ranks, group_size):
    file = tmp_path / "a.h5"
    with started(command_line("scan", [small.input, "-o", file, "--group-size", group_size], ranks, PAUSE)) as job:
        until(lambda: done(file) >= 2)
        job.send_signal(signal.SIGUSR1)
        assert "stopped on request" in job.communicate(timeout=60)[1]
    assert job.returncode == 75
    assert 2 <= done(file) < TASKS
    kept = read_results(file).tables

    message = run("post", file, status=1).stderr
    assert f"{TASKS - done(file)} of {TASKS} tasks are missing" in message
    assert "hmimpi.scan" in message
    assert re.search(r"distance R = |level v = ", message)

    finish(small, file, ranks=2)
    for name, table in read_results(file).tables.items():
        finished = kept[name]["status"] == 1
        assert table[finished].tobytes() == kept[name][finished].tobytes()


@pytest.mark.parametrize("seed", [0, 1, 5, *slow(2, 3, 4)])
def test_restart_after_a_kill_at_a_seeded_time(small, tmp_path, seed):
    """Seeds from 3 on write as a serial h5py does."""
    patch = SERIAL_H5PY if seed >= 3 else None
    rng, file = random.Random(seed), tmp_path / "a.h5"
    how = (kill_all, lambda job: job.terminate(), lambda job: job.kill())[seed % 3]
    for _ in range(2):
        with started(command_line("scan", [small.input, "-o", file], 2, patch)) as job:
            until(lambda job=job: list(tmp_path.iterdir()) or job.poll() is not None)
            time.sleep(rng.uniform(0, 0.5))
            ranks = ranks_of(job)
            how(job)
            job.communicate(timeout=60)
        until(lambda ranks=ranks: not any(map(alive, ranks)))  # they outlive mpirun for a moment
    finish(small, file, ranks=rng.choice([None, 2, 3]))


@pytest.mark.parametrize(
    "moment", ["pathlib.Path.replace", "hmimpi.jobs.parallel.row_writer.RowWriter.write", *slow("os.fsync")]
)
def test_restart_after_a_kill_while_the_file_is_created(small, tmp_path, moment):
    patch = f"import os, pathlib, hmimpi.jobs.parallel.row_writer\n{moment} = lambda *_: os.kill(os.getpid(), 9)"
    assert run("scan", small.input, "-o", tmp_path / "a.h5", ranks=2, patch=patch, status=None).returncode != 0
    finish(small, tmp_path / "a.h5", ranks=None)


@pytest.mark.parametrize("how", ["kill", *slow("stop")])
def test_a_study_restarts_too(tmp_path, how):
    study, file = write(tmp_path, STUDY), tmp_path / "a/study.h5"
    with started(command_line("converge", [study, "-o", file.parent], 2, PAUSE)) as job:
        until(lambda: done(file) >= 3)
        job.send_signal(signal.SIGUSR1) if how == "stop" else kill_all(job)
        assert job.communicate(timeout=60)[0] == ""
    assert job.returncode == (75 if how == "stop" else -9)
    left = 8 - done(file)
    assert left
    assert f"{left} of 8 tasks to do" in run("converge", study, "-o", file.parent).stderr
    run("converge", study, "-o", tmp_path / "b")
    resumed, straight = ([row["energy"][:28] for row in rows(tmp_path / name / "converge.csv")] for name in "ab")
    assert resumed == straight
    assert len(resumed) == 8


def test_a_second_job_on_a_file_in_use_is_refused(small, tmp_path):
    file = tmp_path / "a.h5"
    with started(command_line("scan", [small.input, "-o", file], patch=PAUSE)):
        until(lambda: done(file) == 2)
        assert "in use by another job" in run("scan", small.input, "-o", file, "--overwrite", status=2).stderr
    assert done(file) == 2


def test_a_row_that_never_reached_the_disk_is_redone(small, small_copy, tmp_path):
    with h5py.File(small_copy, "r+") as file:
        torn, table = file["distances"][3], file["levels"]
        torn["energy"] = 0
        file["distances"][3], table[1] = torn, table[0]
    assert done(small_copy) == TASKS - 2
    commented = write(tmp_path, "# a comment, and how to run, are no settings\n[parallel]\ngroup_size = 2" + SMALL)
    assert f"2 of {TASKS} tasks to do" in run("scan", commented, "-o", small_copy, ranks=2).stderr
    assert largest_difference(post(small_copy), small.states) <= 1e-14


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("HD+", "HT+", "ion.name is HD+ there and HT+ here"),
        ("v_max = 1", "v_max = 2", "states.v_max is 1 there and 2 here"),
        ("order = 8", "order = 9", "fem.order is 8 there and 9 here"),
        ("points = 12", "points = 13", "scan.R"),
        ("degree = 11", "degree = 12", "three_body.degree"),
        ("[scan]", "[constants]\nalpha_inverse = 137.0359990840000000001\n[scan]", "constants.alpha_inverse"),
    ],
)
def test_a_file_with_other_settings_is_left_alone(small_copy, tmp_path, old, new, key):
    before = small_copy.read_bytes()
    message = run("scan", write(tmp_path, SMALL.replace(old, new)), "-o", small_copy, status=2).stderr
    assert key in message
    assert "--overwrite" in message
    assert "--extend" in message
    assert small_copy.read_bytes() == before


def test_overwrite_replaces_it(small_copy, tmp_path):
    run("scan", write(tmp_path, "[ion]\ncharges = [1, 0]\n[scan]\nR = 2"), "-o", small_copy, "--overwrite")
    assert done(small_copy) == 1


def test_a_foreign_file_or_the_input_itself_is_never_replaced(small, tmp_path):
    notes, own = write(tmp_path, "my notes", "notes.h5"), write(tmp_path, SMALL)
    assert "not an hmimpi result file" in run("scan", own, "-o", notes, ranks=2, status=2).stderr
    assert "is the input file" in run("scan", own, "-o", own, "--overwrite", status=2).stderr
    (tmp_path / "INPUT.toml").hardlink_to(own)  # as on a volume that ignores letter case
    assert "is the input file" in run("scan", own, "-o", tmp_path / "INPUT.toml", "--overwrite", status=2).stderr
    assert "not a regular file" in run("scan", own, "-o", tmp_path, "--overwrite", status=2).stderr
    assert (notes.read_text(), own.read_text()) == ("my notes", SMALL)


def test_a_full_disk_gets_a_clear_error_and_keeps_the_old_file(small, small_copy):
    before = small_copy.read_bytes()
    full = "import os\ndef fsync(_): raise OSError(28, os.strerror(28))\nos.fsync = fsync"
    message = run("scan", small.input, "-o", small_copy, "--overwrite", ranks=2, patch=full, status=1).stderr
    assert message.count("No space left on device") == 1
    assert small_copy.read_bytes() == before


def test_writes_that_vanish_are_not_called_done(small, tmp_path):
    lost = "import hmimpi.jobs.parallel.row_writer as w; w.RowWriter.write = lambda *_: None"
    assert "16 rows did not reach" in run("scan", small.input, cwd=tmp_path, patch=lost, status=1).stderr


def test_a_stop_file_stops_the_job_where_no_signal_arrives(small, tmp_path):
    touch = PAUSE.replace("signalled.wait(100)", "open('stop', 'w')")
    log = run("scan", small.input, "--stop-file", "stop", cwd=tmp_path, ranks=2, patch=touch, status=75).stderr
    assert f"carries on once {tmp_path / 'stop'} is gone" in log
    assert 3 <= done(tmp_path / "scan.h5") <= 6
    assert "stop exists already" in run("scan", small.input, "--stop-file", "stop", "--dry-run", cwd=tmp_path).stderr


@pytest.mark.parametrize("script", ["scan", "converge"])
def test_a_requeued_slurm_job_works_on_and_queues_no_second_successor(tmp_path, script):
    """Slurm's commands and the launcher are scripts here. The launcher passes the warning of the time limit on."""
    stand_ins = {
        "squeue": "echo '8 afterany:77(unfulfilled)'; echo '9 afterany:7(unfulfilled)'",
        "sbatch": "echo sbatch >>calls",
        "scancel": 'echo scancel "$1" >>calls',
        "launch": "[ -e hmimpi-7.stop ] && exit 75; sleep 0.5; kill -USR1 $PPID; sleep 0.5; exit 1",
    }
    for name, text in stand_ins.items():
        write(tmp_path, f"#!/bin/sh\n{text}", name).chmod(0o755)
    write(tmp_path, "", "hmimpi-7.stop")
    slurm = {"SLURM_JOB_ID": "7", "SLURM_RESTART_COUNT": "1", "HMIMPI_LAUNCHER": "launch"}
    slurm["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    run_line(["bash", ROOT / f"jobscripts/{script}.slurm", "a.toml"], cwd=tmp_path, env=slurm, status=1)
    assert (tmp_path / "calls").read_text() == "scancel 9\n"
