"""`solve_dirac` as a theorist's program uses it: against the exact spinor, and against its own g."""

import json
import math
import pickle
import sys
from decimal import Decimal, localcontext
from fractions import Fraction

import h5py
import numpy as np
import pytest
from matplotlib.image import imread
from mpi4py import MPI
from published import DATA, C
from support import norm, point, run, run_line, slow

import hmimpi
from hmimpi import InputError, load_solution, solve_dirac
from hmimpi.dirac.elements import between
from hmimpi.dirac.shared_spinor import part_of
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.dirac import solve_on_mesh
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.problem import DiracProblem

c = float(C)
SMALL = {"R": "300 fm", "charges": (92, 92), "radii": (5.86, 5.86), "state": "2(1/2)u", "cells": 5, "order": 8}
FLAGS = "--R 300fm --charges 92 92 --radii 5.86 5.86 --state 2(1/2)u --cells 5 --order 8"
RHO, Z = np.linspace(0, 0.02, 7)[:, None], np.linspace(-0.02, 0.02, 9)


@pytest.fixture(scope="module")
def small():
    return solve_dirac(**SMALL)


def exact_spinor(charge, k, rho, z):
    """The lowest state with m = k - 1/2 of a point nucleus at the origin."""
    gamma, r, kappa = math.sqrt(k**2 - (charge / c) ** 2), np.hypot(rho, z), charge / k
    small = (k - gamma) / (charge / c)
    angles = 2 * math.pi**1.5 * math.gamma(k) / math.gamma(k + 0.5)
    norm = angles * (1 + small**2) * math.gamma(2 * gamma + 1) / (2 * kappa) ** (2 * gamma + 1)
    f1 = r ** (gamma - k) * rho ** (k - 1) * np.exp(-kappa * r) / math.sqrt(norm)
    return np.stack([f1, 0 * f1, small * f1 * z / r, small * f1 * rho / r])


@pytest.mark.parametrize(("charges", "k"), [((1, 0), 1), *slow(((0, 92), 1), ((92, 0), 2), ((0, 1), 3))])
def test_the_spinor_of_one_nucleus_is_exact_point_by_point(charges, k):
    charge, R = max(charges), 2 / max(charges)
    solution = solve_dirac(R, charges, state=f"1({2 * k - 1}/2)")
    r, angle = k * np.geomspace(1e-3, 8, 40)[:, None] / charge, np.array([0, 1e-6, 0.01, 0.5, 1.5, 2.8, math.pi])
    rho, z = r * np.sin(angle), r * np.cos(angle)
    found, exact = solution.spinor(rho, z + (R if charges[1] else -R) / 2), exact_spinor(charge, k, rho, z)
    size = exact_spinor(charge, k, r, 0 * r)[[0, 0, 3, 3]]
    assert np.abs((found - exact) / size).max() < 1e-6
    assert norm(solution) == pytest.approx(1, abs=1e-13)


def test_the_spinor_follows_the_solvers_cells():
    problem = DiracProblem(Nuclei(Decimal(2), (Decimal(0), Decimal(1))))
    mesh = Mesh(5, 12, 4, 25, ((0, 3, 6, 8, 9, 11), (0, 4, 9, 12, 16, 18)))
    spinor = part_of(solve_on_mesh(MPI.COMM_SELF, problem, mesh)[1])
    rho, z = np.linspace(0.1, 3, 9), np.linspace(-3, 3, 9)
    assert spinor(rho, z + 1) == pytest.approx(exact_spinor(1, 1, rho, z), abs=1e-7)
    assert between([spinor], lambda at: 1, [spinor]).value == pytest.approx(1, abs=1e-12)


def spheroidal_quadrature(R, reach):
    """Gauss's rule in sqrt(xi - 1) and in arccos(eta), which shares nothing with the solver's mesh."""
    x, w = np.polynomial.legendre.leggauss(160)
    top = math.sqrt(2 * reach / R)
    u, theta = top * (x[:, None] + 1) / 2, math.pi * (x + 1) / 2
    xi, eta = 1 + u**2, np.cos(theta)
    volume = 2 * math.pi * (R / 2) ** 3 * (xi**2 - eta**2) * (top * u * w[:, None]) * (math.pi / 2 * np.sin(theta) * w)
    return R / 2 * np.sqrt(xi**2 - 1) * np.sin(theta), R / 2 * xi * eta, volume


@pytest.mark.parametrize(
    "problem",
    [
        {"R": 2, "state": "1(1/2)u"},
        {"R": "100 fm", "charges": (92, 92), "radii": (5.86, 5.86), "nucleus": "gaussian", "cells": 7},
        *slow({"R": 2, "state": "2(1/2)u"}, {"R": 3, "charges": (1, 2), "state": "2(3/2)"}),
    ],
)
def test_the_papers_formulas_give_g_back_from_the_spinor(problem):
    solution = solve_dirac(**problem)
    rho, z, volume = spheroidal_quadrature(float(solution.R), solution.d_max)
    (f1, f2, f3, f4), m = solution.spinor(rho, z), Fraction(solution.state[2:5])
    assert np.sum(volume * solution.density(rho, z)) == pytest.approx(1, abs=1e-8)
    assert 2 * c * np.sum(volume * rho * (f1 * f4 - f2 * f3)) / m == pytest.approx(float(solution.g_par), abs=1e-8)
    if m == 0.5:
        g_perp = 2 * c * np.sum(volume * (rho * (f1 * f4 + f2 * f3) + 2 * z * f1 * f3))
        assert g_perp == pytest.approx(float(solution.g_perp), abs=1e-8)


def test_means_against_an_independent_solver():
    solution = solve_dirac(2)
    assert solution.mean(lambda rho, z: z**2) == pytest.approx(1.11107073029043, abs=1e-12)
    assert solution.mean(lambda rho, z: rho**2 + z) == pytest.approx(1.28342746281619, abs=1e-12)


@pytest.mark.parametrize(("charges", "state"), [((1, 1), "2(1/2)u"), *slow(((2, 1), "4(1/2)"), ((1, 1), "3(3/2)g"))])
def test_the_sign_does_not_depend_on_the_mesh(charges, state):
    meshes = [(4, 8, 4), (5, 7, 2), (6, 9, 6), (7, 6, 4)]
    found = [
        solve_dirac(2, charges, state=state, cells=n, order=p, nu=nu).spinor(200 * RHO, 200 * Z) for n, p, nu in meshes
    ]
    assert all(np.abs(each - found[0]).max() < 0.05 * np.abs(each).max() for each in found)


def test_the_attributes_are_the_keys_of_point_and_the_file_is_the_same_on_three_ranks(small, tmp_path):
    printed = json.loads(run("point", *FLAGS.split(), "--json", "--save", tmp_path / "a.h5", ranks=3).stdout)
    loaded = load_solution(tmp_path / "a.h5")
    assert [name for name in vars(loaded) if not name.startswith("_")] == list(printed)
    assert loaded.g_par == Decimal(printed["g_par"]) == pytest.approx(small.g_par, abs=Decimal("1e-13"))
    assert loaded.spinor(RHO, Z) == pytest.approx(small.spinor(RHO, Z), rel=1e-7, abs=1e-7)


def test_a_rank_without_cells_takes_part_in_saving(tmp_path):
    point(f"--R 2 --cells 2 --order 6 --save {tmp_path / 'a.h5'}", ranks=3)
    assert norm(load_solution(tmp_path / "a.h5")) == pytest.approx(1, abs=1e-9)
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]


PROGRAM = f"""
import os, signal, sys
import hmimpi
from mpi4py import MPI
world, before = MPI.COMM_WORLD, (dict(os.environ), signal.getsignal(signal.SIGPIPE))
if world.rank == 1:  # alone, while the others wait
    hmimpi.solve_dirac(2, cells=2, order=4)
world.Barrier()
for arguments in ({{"R": 2 + world.rank}}, {{"R": 2 - world.rank}}, {{"R": "30 fm", "charges": (92, 92), "cells": 6}}):
    try:
        hmimpi.solve_dirac(**arguments, comm=world)
    except hmimpi.HmimpiError as error:
        if world.rank == 0:
            print(error)
solution = hmimpi.solve_dirac(**{SMALL}, comm=world)
solution.save(sys.argv[1])
assert before == (dict(os.environ), signal.getsignal(signal.SIGPIPE))
means = world.gather(solution.mean(lambda rho, z: rho + z))
if world.rank == 0:
    print(*set(means))
"""


def test_a_program_on_three_ranks_gets_errors_and_the_whole_solution_on_each(small, tmp_path):
    line = ["mpirun", "-n", "3", sys.executable, "-c", PROGRAM, str(tmp_path / "a.h5")]
    differ, refused, dived, mean = run_line(line, timeout=120).stdout.splitlines()
    assert "the same arguments" in differ
    assert refused.startswith("R must be a number from")
    assert "has dived" in dived
    assert float(mean) == pytest.approx(small.mean(lambda rho, z: rho), rel=1e-11)
    assert load_solution(tmp_path / "a.h5").mean(lambda rho, z: rho + z) == float(mean)


WITHOUT_MPI = """
import sys
sys.modules.update(dict.fromkeys(("mpi4py", "petsc4py", "slepc4py", "xprec")))
from hmimpi import *
solution = load_solution(sys.argv[1])
solution.save(sys.argv[1])
print(solution.mean(lambda rho, z: rho))
try:
    solve_dirac(2)
except HmimpiError as error:
    print(error)
"""


def test_a_solution_opens_without_mpi_and_replaces_no_file_without_a_copy(small, tmp_path):
    (tmp_path / "a.h5").write_text("my own")
    small.save(tmp_path / "a.h5")
    mean, advice = run_line([sys.executable, "-c", WITHOUT_MPI, str(tmp_path / "a.h5")]).stdout.splitlines()
    assert float(mean) == pytest.approx(small.mean(lambda rho, z: rho), rel=1e-12)
    assert "petsc4py" in advice
    assert (tmp_path / "a.kept-1.h5").read_text() == "my own"
    assert load_solution(tmp_path / "a.h5").energy == small.energy
    assert len(list(tmp_path.iterdir())) == 2, "saving the same bytes again needs no copy"
    assert np.array_equal(pickle.loads(pickle.dumps(small)).spinor(RHO, Z), small.spinor(RHO, Z))


def test_a_released_file_opens():
    solution = load_solution(DATA / "solution_format_1.h5")
    assert float(solution.g_par) == pytest.approx(0.55259228, abs=1e-8)
    assert norm(solution) == pytest.approx(1, abs=1e-9)


def test_a_damaged_file_is_refused_or_is_whole(small, tmp_path):
    small.save(path := tmp_path / "a.h5")
    sound, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for place in (*rng.integers(8, 3000, 40), *rng.integers(3000, len(sound), 20)):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 16]) + sound[place + 1 :])
        try:
            loaded = load_solution(path)
        except InputError:
            refused += 1
        else:
            assert np.array_equal(loaded.spinor(RHO, Z), load_solution_of(sound, tmp_path).spinor(RHO, Z))
            assert loaded.g_par == small.g_par
    assert refused > 20
    path.write_bytes(sound[:-100])
    with pytest.raises(InputError, match="is damaged"):
        load_solution(path)


def load_solution_of(data, folder):
    (folder / "sound.h5").write_bytes(data)
    return load_solution(folder / "sound.h5")


def test_a_foreign_or_later_file_is_refused_with_the_cause(small, tmp_path):
    with pytest.raises(InputError, match="it is an hmimpi result file, for `post`"):
        load_solution(DATA / "release_1_2/scan.h5")
    small.save(tmp_path / "a.h5")
    assert "for hmimpi.load_solution" in run("post", tmp_path / "a.h5", status=2).stderr
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(InputError, match="format version 3"):
        load_solution(tmp_path / "a.h5")
    assert "not a regular file" in run("point", "--R", 2, "--save", tmp_path, status=2).stderr


def test_numbers_of_any_type_count_as_their_digits_whatever_the_callers_settings():
    with localcontext(prec=3), np.errstate(all="raise"):
        found = solve_dirac(np.float64(1.1), np.array([1, 1]), cells=np.int8(2), order=4.0, d_max=Fraction(25, 2))
        assert found.density([[0], [1e300], [math.inf]], [-0.55, 0, 40]).round(9)[:, 2].tolist() == [0, 0, 0]
    assert (found.R, found.d_max, found.energy_error) == (Decimal("1.1"), 12.5, None)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: solve_dirac(None), "R must be a number"),
        (lambda _: solve_dirac(2, (1, 1, 1)), "charges must be a list of two"),
        (lambda _: solve_dirac(2, state="2p"), "state must be n"),
        (lambda _: solve_dirac(2, comm="world"), "comm must be a communicator"),
        (lambda found: found.spinor(-1, 0), "rho must be real numbers, 0 or more"),
        (lambda found: found.spinor(0, math.nan), "z must be real numbers"),
        (lambda found: found.density([1, 2], [1, 2, 3]), "do not broadcast"),
        (lambda found: found.mean(lambda rho, z: [1, 2]), "one number for each"),
        (lambda found: found.mean(lambda rho, z: np.where(z > 0, 1, np.nan)), "is not a finite number"),
    ],
)
def test_a_bad_argument_is_refused_with_its_cause(small, call, cause):
    with pytest.raises(hmimpi.InputError, match=cause):
        call(small)


def test_point_draws_the_components_in_both_colours(tmp_path):
    run("point", *FLAGS.split(), "--plot", tmp_path / "a.png", ranks=2)
    red, _, blue, _ = np.moveaxis(imread(tmp_path / "a.png")[:, 900:], -1, 0)
    assert min(np.mean(red > blue + 0.2), np.mean(blue > red + 0.2)) > 0.01
