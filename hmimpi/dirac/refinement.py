"""The Dirac problem at a single distance, on a user's mesh or refined until it settles."""

import time
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial

from mpi4py import MPI

from hmimpi.common.digits import LEAST_TOLERANCE, fixed
from hmimpi.common.process_limits import MIB
from hmimpi.dirac.solution_file import Record
from hmimpi.errors import NotConverged
from hmimpi.jobs.parallel.failure import on_root
from hmimpi.jobs.parallel.memory import peak_bytes
from hmimpi.jobs.parallel.nodes import find_nodes
from hmimpi.jobs.parallel.schedule import Node, schedule_within_memory
from hmimpi.jobs.plans.costs import dirac_cost
from hmimpi.jobs.plans.job import Cost, Task
from hmimpi.solvers.fem.mesh import FREE, Mesh, MeshRequest
from hmimpi.solvers.twocentre.clamped_results import CHECK_COLUMNS, DIRAC_COLUMNS, DiracState, note_on
from hmimpi.solvers.twocentre.dirac import Eigenfunction, solve_on_mesh
from hmimpi.solvers.twocentre.error_rule import (
    Limit,
    Solved,
    errors_of,
    is_at_floor,
    largest_error,
    limits_of,
    needs_more_cells,
    why_no_g,
)
from hmimpi.solvers.twocentre.mesh_choice import choose_mesh, ladder, quality_for
from hmimpi.solvers.twocentre.problem import DiracProblem

# The errors to reach, in E (relative beyond 1 hartree) and in g.
_GOALS = {"double": (5e-14, 1e-15), "extended": (1e-19, 1e-20)}
# Very heavy nuclei converge too slowly for those. Within these their result is printed, and its error says so.
_SETTLED = (1e-7, 1e-7)
# The cells of the meshes in turn, over those of the chosen one.
_CELL_FACTORS = (0.75, 1, 1.4, 2)
# If those miss a tolerance, the next attempt has the order and the box for so much smaller an error.
_TIGHTER = 1e-5
# Between heavy nuclei the usual box leaves g more than its goal. Extended ones can afford so many more decay lengths.
_FURTHER_REACH = 1.5


@dataclass(frozen=True)
class Point:
    """A solved state and its mesh. `errors` has the estimated errors of E and each g; it is empty for a user's mesh."""

    problem: DiracProblem
    mesh: Mesh
    state: DiracState
    errors: dict[str, float]
    why_no_g: str | None
    seconds: float
    peaks: list[int]  #: each rank's peak memory, in bytes
    functions: list[Eigenfunction]  #: on the last mesh, and on the one before if there was one

    @property
    def record(self) -> Record:
        """The problem and its results as a dict, under the keys of `point --json` (a `DiracSolution`'s attributes)."""
        problem, state, nuclei, precision = self.problem, self.state, self.problem.nuclei, self.problem.precision
        names, held = (*DIRAC_COLUMNS, "g_margenau"), ("energy",) if self.why_no_g else problem.quantities
        return (
            {"n_g": self.mesh.n_g}
            | {name: Decimal(fixed(getattr(state, name), precision)) if name in held else None for name in names}
            | {f"{name}_error": self.errors.get(name) for name in DIRAC_COLUMNS}
            | {name: float(getattr(state, name)) for name in (*CHECK_COLUMNS, "residual")}
            | {"R": nuclei.R, "charges": nuclei.charges, "alpha_inverse": problem.alpha_inverse}
            | {"precision": precision, **self.mesh.settings, "seconds": round(self.seconds, 3)}
            | {"peak_memory_mib": tuple(round(peak / MIB) for peak in self.peaks)}
            | {"state": problem.label, "gap": None if problem.is_ground else float(state.gap)}
            | {"note": note_on(state.energy, self.why_no_g)}
            | {"radii": nuclei.radii, "nucleus": nuclei.shape_used if any(nuclei.radii) else None}
            | {"graded": self.mesh.graded}
        )


def solve_point(
    comm: MPI.Intracomm, problem: DiracProblem, request: MeshRequest = FREE, check_memory: bool = False
) -> Point:
    """Solve on the one mesh of a `request`, or else on ever finer ones until the error is small enough. Collective.

    Raises NotConverged if it stays too large. With `check_memory`, a mesh that would not fit is refused.
    """
    start, nodes = time.perf_counter(), find_nodes(comm) if check_memory else []
    tolerance, state, least = request.tolerance, None, LEAST_TOLERANCE[problem.precision]
    functions: list[Eigenfunction] = []
    aims = dict.fromkeys(tolerance and max(tolerance * _TIGHTER**attempt, least) for attempt in range(3))
    for chosen in (_first_mesh(problem, aim, request) for aim in aims):
        meshes, series = [chosen] if request.is_one_mesh else ladder(problem, chosen, _CELL_FACTORS), list[Solved]()
        for mesh in map(comm.bcast, meshes):  # nodes may round differently
            if check_memory:
                on_root(comm, partial(_require_room, dirac_cost(problem, mesh), nodes, comm.size))
            state, function = solve_on_mesh(comm, problem, mesh, state)
            functions = [function, *functions[:1]]
            series.append(Solved(mesh, {name: getattr(state, name) for name in problem.quantities}, state.gap))
            limits = limits_of(problem, series) if len(series) > 1 else {}
            if limits and not _is_worth_refining(problem, series[-1], limits, tolerance):
                break
        errors = errors_of(series[-1], limits)
        assert state
        if largest_error(errors, state.energy) <= tolerance if tolerance else _reaches(_SETTLED, series[-1], errors):
            seconds, peaks = comm.bcast(time.perf_counter() - start), comm.allgather(peak_bytes())
            reason = why_no_g(problem, series[-1], limits)
            return Point(problem, mesh, state, errors, reason, seconds, peaks, functions)
    raise NotConverged(_shortfall(problem, series[-1], limits, tolerance))


def _first_mesh(problem: DiracProblem, aim: float | None, request: MeshRequest) -> Mesh:
    quality = quality_for(problem, aim)
    if any(problem.nuclei.radii) and not (aim or request.is_one_mesh):
        quality = replace(quality, reach=quality.reach + _FURTHER_REACH)
    return choose_mesh(problem, quality, request)


def _is_worth_refining(problem: DiracProblem, last: Solved, limits: dict[str, Limit], tolerance: float | None) -> bool:
    if tolerance:
        return needs_more_cells(problem, limits, last, tolerance)
    return not (_reaches(_GOALS[problem.precision], last, errors_of(last, limits)) or is_at_floor(limits))


def _shortfall(problem: DiracProblem, last: Solved, limits: dict[str, Limit], tolerance: float | None) -> str:
    """The message for errors that have stayed too large."""
    errors = errors_of(last, limits)
    in_g = f" and {max(errors['g_par'], errors['g_perp']):.0e} in g" if "g_par" in errors else ""
    missed = f", which misses the tolerance {tolerance:g}" if tolerance else ""
    if tolerance and not needs_more_cells(problem, limits, last, tolerance):
        advice = "More cells would not help; a larger d_max or extended precision may"
    else:
        advice = "`converge` can study this case, and mesh flags give the result of one mesh"
    return f"on {last.mesh}, the error is still {errors['energy']:.0e} in E{in_g}{missed}{problem.hardship}. {advice}"


def _require_room(cost: Cost, nodes: list[Node], ranks: int) -> None:
    (group,) = schedule_within_memory([Task("", 0, "", cost)], nodes, group_size=ranks)
    group.require_indices()


def _reaches(goals: tuple[float, float], solved: Solved, errors: dict[str, float]) -> bool:
    """Whether the estimated `errors` of a state are within the `goals`, the pair of tolerances for E and for g.

    That for E is in hartree, and relative if |E| exceeds 1. A close level mixes into an excited state, so there the
    tolerance for g grows by that for E times max(|E|/gap, 1).
    """
    size = abs(float(solved.values["energy"]))
    g_goal = goals[1] + (goals[0] * max(size / solved.gap, 1) if solved.gap > 0 else 0)
    g_error = max(errors.get("g_par", 0), errors.get("g_perp", 0))
    return errors.get("energy", 0) <= goals[0] * max(1.0, size) and g_error <= g_goal
