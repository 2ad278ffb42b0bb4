"""The stated errors of studies, scans and `point`, over many seeded meshes, against far finer ones."""

import random
import statistics
from dataclasses import replace
from decimal import Decimal, localcontext
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from mpi4py import MPI
from published import C
from support import slow

from hmimpi.catalogue.series import series_of
from hmimpi.common.digits import WIDE
from hmimpi.jobs.plans.file_tables import GRIDS
from hmimpi.jobs.plans.job import Task
from hmimpi.jobs.plans.study_plan import Grid, StudyPlan
from hmimpi.jobs.store.layout import Status, blank_rows
from hmimpi.jobs.store.row_values import full_value
from hmimpi.jobs.workers.single_point import solve_point
from hmimpi.jobs.workers.task_workers import StudyWorker
from hmimpi.solvers.twocentre.dirac import solve_dirac
from hmimpi.solvers.twocentre.extrapolation import Convergence
from hmimpi.solvers.twocentre.mesh_choice import FULL, MeshRequest, choose_mesh, coarser
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.orbital import GROUND, Orbital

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
]


def problem_of(text):
    R, Z1, Z2, label, *size = text.split()
    nuclei = Nuclei(Decimal(R), (Decimal(Z1), Decimal(Z2)))
    if size:
        nuclei = replace(nuclei, radii=(Decimal(size[0]), Decimal(size[1])), shape=size[2])
    return nuclei, Orbital.named(label, nuclei.mirrored)


@cache
def truth(nuclei, orbital):
    """Each value on a very fine mesh, and its distance from another such mesh."""
    mesh = choose_mesh(nuclei, FULL["extended"], MeshRequest(), orbital)
    fine = solve_dirac(MPI.COMM_SELF, nuclei, mesh, C, "extended", orbital)
    mesh = replace(mesh, cells=mesh.cells + 4, d_max=1.2 * mesh.d_max)
    finer = solve_dirac(MPI.COMM_SELF, nuclei, mesh, C, "extended", orbital, fine)
    return {name: (getattr(finer, name), abs(getattr(finer, name) - getattr(fine, name))) for name in NAMES}


@cache
def row_of(grid, precision):
    row = blank_rows(GRIDS.row_type, 1)
    worker = StudyWorker(StudyPlan(C, precision, (grid,)), MPI.COMM_SELF, None)
    for name, value in (worker(Task("grids", 0, "", None)) | {"status": Status.DONE}).items():
        row[name] = value
    return row


def studied(grids, precision):
    """The series that `converge` makes of those grids."""
    plan = StudyPlan(C, precision, grids)
    tables = {name: np.concatenate([row_of(grid, precision) for grid in each]) for name, each in plan.tables.items()}
    (series,) = series_of(plan, tables)
    return series


def random_grids(rng, nuclei, orbital, order, count):
    """Grids that differ in their cells alone, and their precision."""
    precision = "extended" if order > 6 and rng.random() < 0.4 else "double"
    mesh = choose_mesh(nuclei, FULL[precision], MeshRequest(order=order, nu=rng.choice([2, 4, 6, 8, 10])), orbital)
    mesh = replace(mesh, d_max=mesh.d_max * rng.choice([0.4, 1, 1, 3]))
    cells = sorted(rng.sample(range(2, min(21, 12 * count // order + count + 1)), count))
    return [Grid(nuclei, replace(mesh, cells=n), orbital) for n in cells], precision


def miss(grid, name, value, error):
    """How many of its errors a value lies from the truth."""
    exact, doubt = truth(*grid.problem)[name]
    with localcontext(WIDE):
        return float(max(abs(value - exact) - doubt, 0)) / error if error else float(abs(value))


@pytest.mark.parametrize(
    ("problem", "orders", "count"),
    [
        (LIGHT[0], (2, 4, 6, 9), 5),
        (EXTENDED[1], (5, 10), 4),
        *slow(*((each, (*range(2, 13), 2, 5, 8), 7) for each in LIGHT + HEAVY + EXTENDED)),
    ],
)
def test_no_limit_and_no_grid_of_a_series_lies_outside_its_error(problem, orders, count):
    rng, misses, widths, with_g = random.Random(problem), [], [], []
    nuclei, orbital = problem_of(problem)
    for order in orders:
        grids, precision = random_grids(rng, nuclei, orbital, order, count)
        for chosen in (*combinations(grids, 2), *combinations(grids, 3)):
            series, meshes = studied(chosen, precision), [grid.mesh for grid in chosen]
            with_g.append(not series.why_no_g)
            values = [{name: full_value(row, name) for name in NAMES} for row in series.rows]
            values[-1] |= {} if orbital == GROUND else {"gap": Decimal(series.rows["gap"][-1])}
            unchecked = Convergence(nuclei, precision, orbital).extrapolated(values, meshes)
            for name in series.limits.keys() & NAMES:
                limit = series.limits[name]
                misses.append((miss(chosen[0], name, limit.value, limit.error), name, list(map(str, meshes))))
                widths += [limit.error / unchecked[name].error] if limit.error and name in unchecked else []
                for each in values:
                    assert miss(chosen[0], name, each[name], limit.error_of(each[name])) <= 1, misses[-1]
    print(f"{len(with_g)} series, {sum(with_g)} with g; widened by {statistics.median(widths):.2f}; {max(misses)}")
    assert max(misses)[0] <= 1, max(misses)
    assert statistics.median(widths) < 3, "the control costs too many digits"
    assert statistics.mean(with_g) > 0.5


@pytest.mark.parametrize(
    ("problem", "count"), [(LIGHT[0], 12), *slow(*((each, 150) for each in LIGHT[:3] + HEAVY[:2]))]
)
def test_the_error_of_a_scans_curves_covers_on_any_mesh(problem, count):
    rng, (nuclei, _) = random.Random(problem), problem_of(problem)
    for _ in range(count):
        (grid, _), precision = random_grids(rng, nuclei, GROUND, rng.randint(2, 12), 2)
        fine, rough = (
            {name: full_value(row_of(replace(grid, mesh=mesh), precision)[0], name) for name in NAMES}
            for mesh in (grid.mesh, coarser(grid.mesh))
        )
        for name, limit in Convergence(nuclei, precision).compared(fine, rough, grid.mesh).items():
            assert miss(grid, name, limit.value, limit.error) <= 1, (name, grid.mesh)


@pytest.mark.slow
@pytest.mark.parametrize("problem", LIGHT + HEAVY + EXTENDED)
def test_the_error_of_point_covers(problem):
    nuclei, orbital = problem_of(problem)
    found = solve_point(MPI.COMM_SELF, Convergence(nuclei, "double", orbital), MeshRequest(), C, check_memory=False)
    for name in NAMES:
        assert miss(Grid(nuclei, found.mesh, orbital), name, getattr(found.state, name), found.errors[name]) <= 1
