"""`solve_dirac` inside a user's program: with its threads, its children, its interrupts and its options."""

import contextlib
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from published import DATA
from support import program, run

import hmimpi
from hmimpi import HmimpiError, InputError, load_solution, solve_dirac

THREADS = """
import os, time, hmimpi
from concurrent.futures import ThreadPoolExecutor
before = dict(os.environ)
def solve(number):
    time.sleep(0.02 * number)  # one after the other, while the first imports NumPy
    os.environ[f"MINE_{number}"] = "1"
    return hmimpi.solve_dirac(2, cells=3, order=6).energy
with ThreadPoolExecutor(12) as pool:
    print(len(set(pool.map(solve, range(12)))))
assert dict(os.environ) == before | {f"MINE_{number}": "1" for number in range(12)}
"""


def test_first_calls_from_several_threads():
    assert program(THREADS).stdout == "1\n"


CHILDREN = """
import subprocess, sys, hmimpi
def inherited():
    return sorted(subprocess.check_output(["env", "-0"]).split(b"\\0"))
before = inherited()
hmimpi.solve_dirac(2, cells=2, order=4)
assert inherited() == before, set(inherited()) ^ set(before)
subprocess.run(["mpirun", "-n", "2", sys.executable, "-m", "hmimpi.point", "--R", "2", "--cells", "2"], check=True)
hmimpi.solve_dirac(2, cells=2, order=4)
"""


def test_a_child_mpirun_works_after_a_solve():
    assert "g_perp" in program(CHILDREN).stdout


def failing_within_slepc(action, expected):
    return f"""
import signal, hmimpi
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
first = hmimpi.solve_dirac(2, cells=2, order=4)
from hmimpi.solvers.fem.condensed import Condensed
extend = Condensed._extend
def once(*arguments):
    Condensed._extend = extend
    {action}
    return extend(*arguments)
for _ in range(2):
    assert hmimpi.solve_dirac(2, cells=2, order=4).energy == first.energy
    Condensed._extend = once
    try:
        hmimpi.solve_dirac(2, cells=2, order=4)
    except {expected}:
        print("caught")
"""


@pytest.mark.parametrize(
    ("action", "expected"),
    [("signal.raise_signal(signal.SIGINT)", "KeyboardInterrupt"), ("raise MemoryError", "MemoryError")],
)
def test_an_exception_within_slepc_reaches_the_program_as_it_is(action, expected):
    result = program(failing_within_slepc(action, expected))
    assert (result.stdout, result.stderr) == ("caught\n" * 2, "")


AT_ANY_MOMENT = """
import random, signal, time, hmimpi
first, rng, caught = hmimpi.solve_dirac(2, cells=2, order=4), random.Random(0), []
signal.signal(signal.SIGALRM, signal.default_int_handler)
for _ in range(150):
    try:
        signal.setitimer(signal.ITIMER_REAL, rng.uniform(1e-5, 0.02))
        hmimpi.solve_dirac(2, cells=2, order=4)
        time.sleep(0.05)
    except KeyboardInterrupt as error:
        caught.append(error)  # with all the frames that it refers to
print(hmimpi.solve_dirac(2, cells=2, order=4).energy == first.energy)
"""


def test_a_program_goes_on_after_an_interrupt_at_any_moment():
    assert program(AT_ANY_MOMENT).stdout == "True\n"


REFUSED = """
import hmimpi
try:
    hmimpi.solve_dirac(2, cells=2, order=4)
except hmimpi.HmimpiError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-fem_pc_factor_mat_solver_type petsc", "only that of MUMPS"),
        ("-fem_pc_type lu", "PETSc failed"),
        ("-fem_eps_type nonsense", "nonsense"),
    ],
)
def test_options_that_petsc_cannot_follow_are_named(options, words):
    result = program(REFUSED, env={"PETSC_OPTIONS": options})
    assert words in result.stdout
    assert "PETSC_OPTIONS" in result.stdout
    assert not result.stderr


def test_a_command_refuses_another_factorisation_before_any_work(small, tmp_path):
    options = {"PETSC_OPTIONS": "-fem_pc_factor_mat_solver_type petsc"}
    assert run("scan", small.input, cwd=tmp_path, ranks=2, env=options, status=2).stderr.count("that of MUMPS") == 1
    assert not list(tmp_path.iterdir())


def test_a_mask_reaches_the_result_or_is_refused():
    solution, level = load_solution(DATA / "solution_format_1.h5"), hmimpi.vibration("H2+", 0, 0)
    x = np.ma.array([1e-4, -1, np.nan, 2e-4], mask=[0, 1, 1, 0])
    assert solution.spinor(x, 0).mask.tolist() == [x.mask.tolist()] * 4
    assert solution.density(1e-4, [x, x]).mask.tolist() == [x.mask.tolist()] * 2
    assert solution.density(x, 0).compressed().tolist() == solution.density(x.compressed(), 0).tolist()
    assert level.u(1e4 * x).compressed().tolist() == level.u(1e4 * x.compressed()).tolist()
    for call in (lambda: solution.mean(lambda rho, z: np.ma.sqrt(z)), lambda: level.mean(lambda R: np.ma.log(R - 2))):
        with pytest.raises(InputError, match="is masked"):
            call()
    assert level.mean(np.ma.sqrt) == level.mean(np.sqrt)


ODD_VALUES = [
    *(np.float64, float, np.dtype(float), np.ndarray, np.ma.masked, np.ma.array([1, 1], mask=[0, 1]), np.eye(2), np),
    *(1j, b"2", {1, 2}, {"a": 1}, range(2), [[1, 1]], [], object(), len, Decimal("sNaN"), Fraction(10**400), 10**5000),
]


@pytest.mark.parametrize(
    "keyword", ["R", "charges", "radii", "nucleus", "state", "cells", "nu", "d_max", "precision", "alpha_inverse"]
)
def test_an_argument_of_any_type_works_or_gets_our_own_error(keyword):
    for value in ODD_VALUES:
        with contextlib.suppress(HmimpiError):
            assert solve_dirac(**{"R": 2, "cells": 1, "order": 3, keyword: value}).n_g
    with pytest.raises(InputError, match=f"{keyword} must be .*float64"):
        solve_dirac(**{"R": 2, keyword: np.float64})
