"""The rate of the cell kernels beside this machine's DGEMM, and where one Dirac solve spends its time."""

import cProfile
import pstats
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from mpi4py import MPI

from benchmark.measure import H2PLUS
from hmimpi.solvers.fem.cells import cell_matrices
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.fem.precision import DOUBLE
from hmimpi.solvers.fem.space import Domain
from hmimpi.solvers.twocentre.dirac import Minmax, solve_on_mesh

MESH = Mesh(18, 10, 6, 40)

# The functions whose inclusive times are shown.
STAGES = {
    "cell matrices and condensation": "_eliminate_interiors",
    "SLEPc": "_largest",
    "MUMPS": "_factorise",
    "refinement on the true residual": "_refine",
    "the same in extended precision": "_polish",
}


def fastest(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def rates() -> None:
    square = np.random.default_rng(0).random((1000, 1000))
    peak = 2 * 1000**3 / fastest(lambda: square @ square)
    problem = Minmax(Domain(MPI.COMM_SELF, MESH, H2PLUS.nuclei.R, True, DOUBLE), H2PLUS)
    form = problem.form(np.float64(-1.2))
    pairs, points = (MESH.order + 1) ** 2, 4 * MESH.gauss_points
    rows = 2 * pairs + MESH.order + 1  # of one whole block and two halves
    flops = problem.space.shape[0] * 2 * rows * points * (points + pairs)
    rate = flops / fastest(lambda: sum(1 for _ in cell_matrices(problem.space, form)))
    print(f"DGEMM, 1000 x 1000: {peak / 1e9:.0f} Gflop/s")
    print(f"cell matrices, coefficients and reordering included: {rate / 1e9:.0f} Gflop/s, {rate / peak:.0%} of that")


def shares(precision: str) -> None:
    profile = cProfile.Profile()
    profile.runcall(solve_on_mesh, MPI.COMM_SELF, replace(H2PLUS, precision=precision), MESH)
    functions = pstats.Stats(profile).get_stats_profile().func_profiles
    total = functions["solve_on_mesh"].cumtime
    parts = {stage: functions[name].cumtime for stage, name in STAGES.items() if name in functions}
    parts["geometry, sparse assembly, g"] = total - sum(parts.values())
    print(f"{precision}, {total:.2f} s: " + "; ".join(f"{stage} {part / total:.0%}" for stage, part in parts.items()))


if __name__ == "__main__":
    rates()
    shares("double")
    shares("extended")
