"""Saving a solution: from any ranks, on a full disk, and through interrupts and kills."""

import shutil
from unittest.mock import patch

import h5py
import numpy as np
import pytest
from published import DATA
from support import done, norm, post, program, run, write

import hmimpi
from hmimpi import load_solution
from hmimpi.jobs.store import atomic

SAVED = DATA / "solution_format_1.h5"


def names(folder):
    return sorted(path.name for path in folder.iterdir())


ON_ANY_RANKS = """
import hmimpi
from mpi4py import MPI
comm, rank = MPI.COMM_WORLD.Dup(), MPI.COMM_WORLD.rank
solutions = [hmimpi.solve_dirac(R, cells=4, comm=comm) for R in (2, 3, 4)]
solutions[rank].save(f"R{rank + 2}.h5")
if rank == 1:
    try:
        solutions[0].save(".")
    except hmimpi.InputError as error:
        print(error)
comm.Free()
solutions[0].save("new.h5")
solutions[0].save("all.h5")
"""
LOCKS_OF_ONE_NODE = "import fcntl; fcntl.flock = fcntl.fcntl = lambda *_: 0"


@pytest.mark.parametrize("locks", ["", LOCKS_OF_ONE_NODE], ids=["with locks", "without"])
def test_any_ranks_may_save_under_any_names(tmp_path, locks):
    write(tmp_path, "mine", "all.h5")
    assert "not a regular file" in program(locks + ON_ANY_RANKS, tmp_path, ranks=3).stdout
    assert names(tmp_path) == ["R2.h5", "R3.h5", "R4.h5", "all.h5", "all.kept-1.h5", "new.h5"]
    assert (tmp_path / "all.kept-1.h5").read_text() == "mine"
    for name, R in {"R2": 2, "R3": 3, "R4": 4, "all": 2, "new": 2}.items():
        assert (load_solution(tmp_path / f"{name}.h5").R, norm(load_solution(tmp_path / f"{name}.h5"))) == (
            R,
            pytest.approx(1),
        )


@pytest.mark.parametrize("step", ["write_new", "keep_copy", "_claim", "_rename"])
def test_without_locks_a_second_save_may_overtake_the_first_at_any_step(tmp_path, step):
    path, original, overtaken = write(tmp_path, "mine", "a.h5"), getattr(atomic, step), []

    def after_the_other(*arguments, **keywords):
        if not overtaken:
            overtaken.append(True)
            atomic.save_file(path, b"ours")
        return original(*arguments, **keywords)

    with patch("fcntl.flock"), patch("fcntl.fcntl"), patch.object(atomic, step, after_the_other):
        atomic.save_file(path, b"ours")
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"a.h5": "ours", "a.kept-1.h5": "mine"}


def test_a_copy_is_kept_without_hard_links(tmp_path):
    with patch("os.link", side_effect=PermissionError):
        for text in (b"1", b"2", b"3"):
            atomic.save_file(tmp_path / "a", text)
    assert [(tmp_path / name).read_text() for name in names(tmp_path)] == ["3", "1", "2"]


def limited_to(size):
    """From the printing of the result on, the system refuses to let a file grow beyond that size."""
    return f"""
import builtins, resource
builtins.print = lambda *_: resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))
"""


@pytest.mark.parametrize(("size", "ranks"), [(1000, None), (20_000, None), (20_000, 2)])
def test_a_full_disk_is_one_error_and_loses_nothing(tmp_path, size, ranks):
    write(tmp_path, "mine", "a.h5")
    flags = ["--R", 2, "--cells", 6, "--save", "a.h5"]
    log = run("point", *flags, cwd=tmp_path, ranks=ranks, patch=limited_to(size), status=1).stderr
    assert log.count("cannot write a.h5: File too large") == 1
    assert "ignal" not in log
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


INTERRUPTED = f"""
import random, signal, time, hmimpi
solution, rng, caught = hmimpi.load_solution({str(SAVED)!r}), random.Random(0), []
signal.signal(signal.SIGALRM, signal.default_int_handler)
solution.save("first.h5")
for number in range(300):
    try:
        signal.setitimer(signal.ITIMER_REAL, rng.uniform(1e-5, 6e-3))
        solution.save(f"{{number}}.h5")
        hmimpi.load_solution("first.h5")
        time.sleep(0.02)
    except KeyboardInterrupt as error:
        caught.append(error)  # with all the frames that it refers to
solution.save("last.h5")
print(len(caught))
"""


def test_a_program_goes_on_after_an_interrupt_in_saving_or_loading(tmp_path):
    assert int(program(INTERRUPTED, tmp_path).stdout) == 300
    assert len({path.read_bytes() for path in tmp_path.iterdir()}) == 1
    assert norm(load_solution(tmp_path / "last.h5")) == pytest.approx(1)


@pytest.mark.parametrize("fatal_sync", [1, 2], ids=["the draft", "the copy"])
def test_a_killed_save_leaves_no_false_copy_and_the_next_removes_its_drafts(tmp_path, fatal_sync):
    write(tmp_path, "mine", "a.h5")
    kill = f"calls = []\nos.fsync = lambda _: calls.append(1) or len(calls) < {fatal_sync} or os.kill(os.getpid(), 9)"
    program(f"import os, hmimpi\n{kill}\nhmimpi.load_solution({str(SAVED)!r}).save('a.h5')", tmp_path, status=-9)
    assert [path.read_text() for path in tmp_path.glob("a*")] == ["mine"]
    load_solution(SAVED).save(tmp_path / "a.h5")
    assert names(tmp_path) == ["a.h5", "a.kept-1.h5"]


def test_a_tilde_is_the_home_folder_in_every_path(small, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(tmp_path)
    load_solution(SAVED).save("~/a.h5")
    assert load_solution("~/a.h5").R == load_solution(SAVED).R
    shutil.copy(small.file, home / "scan.h5")
    run("post", "~/scan.h5", "--output=~/out", "--no-figures")
    assert hmimpi.g_factor("HD+", 0, 0, source="~/out/states.json").g_s == small.states[0, 0]["g_s"]
    shutil.copy(DATA / "drifting.csv", home)
    assert hmimpi.fit_lines("HD+", "~/drifting.csv", v=3, N=2).dof
    assert names(tmp_path) == ["home"]


def compressed(source, target):
    """What `h5repack -f GZIP=6` makes of a file."""
    with h5py.File(source) as old, h5py.File(target, "w") as new:
        new.attrs.update(old.attrs)
        for name, dataset in old.items():
            new.create_dataset(name, data=dataset[()], compression="gzip" if dataset.ndim else None)
            new[name].attrs.update(dataset.attrs)
    return target


def test_a_compressed_file_opens_whole(small, tmp_path):
    loaded = load_solution(compressed(SAVED, tmp_path / "a.h5"))
    assert np.array_equal(loaded.spinor(1e-4, [0, 1e-3]), load_solution(SAVED).spinor(1e-4, [0, 1e-3]))
    scan = compressed(small.file, tmp_path / "scan.h5")
    assert done(scan) == 16
    assert post(scan) == small.states
