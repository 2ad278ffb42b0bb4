"""The stated errors of studies, scans and `point`, over many seeded meshes, against far finer ones."""

import json
import random
import statistics
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, localcontext
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from clamped import solve_alone
from mpi4py import MPI
from support import slow

from hmimpi.catalogue.series import series_of
from hmimpi.common.digits import WIDE
from hmimpi.dirac.refinement import solve_point
from hmimpi.dirac.shared_spinor import part_of
from hmimpi.errors import NotConverged
from hmimpi.jobs.plans.job import Task
from hmimpi.jobs.plans.study_plan import Grid, StudyPlan
from hmimpi.jobs.plans.task_lists import GRIDS
from hmimpi.jobs.store.layout import Status, blank_rows, full_value
from hmimpi.jobs.task_workers import StudyWorker
from hmimpi.solvers.fem.mesh import Mesh, MeshRequest
from hmimpi.solvers.fem.polynomials import quadrature
from hmimpi.solvers.twocentre.dirac import solve_on_mesh
from hmimpi.solvers.twocentre.error_rule import Solved, largest_error, limits_of
from hmimpi.solvers.twocentre.grading import graded, grading_pays
from hmimpi.solvers.twocentre.mesh_choice import FULL, choose_mesh, coarser
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.orbital import Orbital
from hmimpi.solvers.twocentre.problem import DiracProblem

NAMES = ("energy", "g_par", "g_perp")
LIGHT = ["2 1 1 1(1/2)g", "0.3 1 1 1(1/2)g", "2 2 1 1(1/2)", "2 1 1 2(1/2)u", "2 2 1 1(3/2)", "0.5 1 1 2(3/2)g"]
HEAVY = ["0.0222 90 90 1(1/2)g", "0.0015 92 92 1(1/2)g", "0.0222 90 90 1(1/2)u", "0.03 90 90 1(3/2)u"]
EXTENDED = [
    "0.0217 92 92 1(1/2)g 5.86 5.86 fermi",
    "0.00067 92 92 1(1/2)g 5.86 5.86 fermi",
    "0.002 92 92 1(1/2)u 5.86 5.86 fermi",
    "0.002 92 92 1(1/2)g 5.86 5.86 gaussian",
    "0.01 82 30 1(1/2) 5.5 0 fermi",
    "0.01 160 0 1(1/2) 7 0 gaussian",
    "0.0222 90 90 1(1/2)g 0.001 0.001 gaussian",
    "2 1 1 1(1/2)g 0.84 0.84 gaussian",
    "0.5 92 0 1(1/2) 5.86 0 fermi",
    "0.01 92 96 2(1/2) 5.86 5.87 fermi",
    "0.004 82 82 1(3/2)u 5.5 5.5 fermi",
]
DISTANT = ["400 1 1 1(1/2)g", "3 80 80 1(1/2)u"]


def problem_of(text):
    R, Z1, Z2, label, *size = text.split()
    nuclei = Nuclei(Decimal(R), (Decimal(Z1), Decimal(Z2)))
    if size:
        nuclei = replace(nuclei, radii=(Decimal(size[0]), Decimal(size[1])), shape=size[2])
    return DiracProblem(nuclei, Orbital.named(label, nuclei.mirrored))


def with_cells(problem, mesh, cells):
    mesh = replace(mesh, cells=cells)
    return graded(problem, mesh) if mesh.graded else mesh


@cache
def truth(problem):
    """Each value on a very fine mesh, and its distance from another such mesh."""
    mesh = choose_mesh(problem, FULL["extended"], MeshRequest(order=13 if grading_pays(problem) else None))
    fine = solve_alone(problem, mesh)
    finer = solve_alone(problem, with_cells(problem, replace(mesh, d_max=1.2 * mesh.d_max), mesh.cells + 4), fine)
    return {name: (getattr(finer, name), abs(getattr(finer, name) - getattr(fine, name))) for name in NAMES}


@cache
def row_of(grid):
    row = blank_rows(GRIDS.row_type, 1)
    worker = StudyWorker(StudyPlan((grid,)), MPI.COMM_SELF, None)
    for name, value in (worker(Task("grids", 0, "", None)) | {"status": Status.DONE}).items():
        row[name] = value
    return row


def converges(grid):
    """A few graded cells with a large nu can stall in extended precision. A study then goes on without that grid."""
    with suppress(NotConverged):
        return row_of(grid) is not None
    assert grid.mesh.graded, grid
    return False


def solved(grid):
    (row,) = row_of(grid)
    return Solved(grid.mesh, {name: full_value(row, name) for name in NAMES}, row["gap"])


def studied(grids):
    """The series that `converge` makes of those grids."""
    plan = StudyPlan(grids)
    (series,) = series_of(plan, {name: np.concatenate(list(map(row_of, each))) for name, each in plan.tables.items()})
    return series


def random_grids(rng, problem, order, count, may_grade=True):
    """Grids that differ in their cells alone."""
    problem = replace(problem, precision="extended" if order > 6 and rng.random() < 0.4 else "double")
    nu, is_graded = rng.choice([2, 4, 6, 8, 10]), may_grade and grading_pays(problem) and rng.random() < 0.5
    request = MeshRequest(cells=4, order=order, nu=rng.choice([2, 2, nu]) if is_graded else nu, graded=is_graded)
    mesh = choose_mesh(problem, FULL[problem.precision], request)
    mesh = replace(mesh, d_max=mesh.d_max * rng.choice([0.4, 1, 1, 3]))
    cells = sorted(rng.sample(range(2, min(21, 12 * count // order + count + 1)), count))
    return [Grid(problem, with_cells(problem, mesh, n)) for n in cells]


def miss(problem, name, value, error):
    """How many of its errors a value lies from the truth."""
    exact, doubt = truth(replace(problem, precision="extended"))[name]
    with localcontext(WIDE):
        return float(max(abs(value - exact) - doubt, 0)) / error if error else float(abs(value))


def misses_of_series(text, orders, count):
    """For each limit of many series, how many of its errors it lies from the truth. No grid may lie outside its own."""
    rng, problem, misses, widths, with_g = random.Random(text), problem_of(text), [], [], []
    for order in orders:
        grids = list(filter(converges, random_grids(rng, problem, order, count)))
        assert len(grids) >= count - 1
        for chosen in (*combinations(grids, 2), *combinations(grids, 3)):
            series, on_meshes = studied(chosen), list(map(solved, chosen))
            with_g.append(not series.why_no_g)
            unchecked = limits_of(series.problem, on_meshes)
            for name in series.limits.keys() & NAMES:
                limit = series.limits[name]
                misses.append((miss(problem, name, limit.value, limit.error), name, list(map(str, series.meshes))))
                widths += [limit.error / unchecked[name].error] if limit.error and name in unchecked else []
                for value in (each.values[name] for each in on_meshes):
                    assert miss(problem, name, value, limit.error_of(value)) <= 1, misses[-1]
    print(f"{len(with_g)} series, {sum(with_g)} with g; widened by {statistics.median(widths):.2f}; {max(misses)}")
    assert max(misses)[0] <= 1, max(misses)
    assert statistics.median(widths) < 3, "the control costs too many digits"
    assert statistics.mean(with_g) > 0.5
    return [share for share, name, _ in misses if name != "g_perp" or problem.orbital.k == 1]


def all_misses(shared, text):
    def fill(folder):
        (folder / "misses.json").write_text(json.dumps(misses_of_series(text, (*range(2, 13), 2, 5, 8), 7)))

    return json.loads((shared(f"series {text}".replace("/", " over "), fill) / "misses.json").read_text())


@pytest.mark.parametrize(("text", "orders", "count"), [(LIGHT[0], (2, 4, 6, 9), 5), (EXTENDED[1], (5, 10), 4)])
def test_no_limit_and_no_grid_of_a_few_series_lies_outside_its_error(text, orders, count):
    assert max(misses_of_series(text, orders, count)) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("text", LIGHT + HEAVY + EXTENDED + DISTANT)
def test_no_limit_and_no_grid_of_a_series_lies_outside_its_error(shared, text):
    assert max(all_misses(shared, text)) <= 1


@pytest.mark.slow
def test_the_errors_for_extended_nuclei_are_as_a_rule_within_100_times_the_true_ones(shared):
    typical = statistics.median(share for text in EXTENDED for share in all_misses(shared, text))
    print(f"the median stated error is {1 / typical:.0f} times the true one")
    assert typical > 0.01


@pytest.mark.parametrize(("text", "count"), [(LIGHT[0], 12), *slow(*((each, 150) for each in LIGHT[:3] + HEAVY[:2]))])
def test_the_error_of_a_scans_curves_covers_on_any_mesh(text, count):
    rng = random.Random(text)
    for _ in range(count):
        (problem, mesh), _ = random_grids(rng, problem_of(text), rng.randint(2, 12), 2, may_grade=False)
        for name, limit in limits_of(problem, [solved(Grid(problem, each)) for each in (coarser(mesh), mesh)]).items():
            assert miss(problem, name, limit.value, limit.error) <= 1, (name, mesh)


@pytest.mark.parametrize("text", [EXTENDED[1], *slow(*LIGHT, *HEAVY, EXTENDED[0], *EXTENDED[2:], *DISTANT)])
def test_the_error_of_point_covers_and_meets_any_tolerance(text):
    rng = random.Random(text)
    for tolerance in (None, *(10 ** -rng.uniform(digits, digits + 1) for digits in range(1, 8))):
        found = solve_point(MPI.COMM_SELF, problem_of(text), MeshRequest(tolerance=tolerance))
        assert largest_error(found.errors, found.state.energy) <= (tolerance or 1e-7)
        for name in NAMES:
            assert miss(found.problem, name, getattr(found.state, name), found.errors[name]) <= 1, (name, tolerance)


@pytest.mark.parametrize("d_max", [5, 8, 12, 40])
def test_the_rule_covers_any_quantity_and_a_box_that_is_measured(d_max):
    """In an atom, <r^2> = (2 gamma + 1)(2 gamma + 2)/4. The box moves it far more than it moves E."""
    problem = problem_of("1 1 0 1(1/2)")

    def with_moment(mesh):
        state, function = solve_on_mesh(MPI.COMM_SELF, problem, mesh)
        spinor, rows = part_of(function), quadrature(mesh, 1)
        squares = ((row.volume * row.r[0] ** 2, spinor(row.rho.ravel(), row.z.ravel()) ** 2) for row in rows)
        moment = sum(weight.ravel() @ each.sum(axis=0) for weight, each in squares)
        return Solved(mesh, {"energy": state.energy, "r_squared": Decimal(moment)})

    series, gamma = [with_moment(Mesh(cells, 10, 4, d_max)) for cells in (4, 6)], problem.gamma(1)
    limit = limits_of(problem, series, wider=with_moment(Mesh(6, 10, 4, 1.4 * d_max)))["r_squared"]
    off = abs(float(limit.value) - (2 * gamma + 1) * (2 * gamma + 2) / 4)
    assert off <= limit.error < 4 * off + 1e-7
