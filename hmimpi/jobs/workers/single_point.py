"""The Dirac problem at a single distance, on a user's mesh or refined until it settles."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from functools import partial

from mpi4py import MPI

from hmimpi.common.digits import fixed
from hmimpi.common.process_limits import MIB
from hmimpi.errors import NotConverged
from hmimpi.jobs.parallel.failure import on_root
from hmimpi.jobs.parallel.memory import peak_bytes
from hmimpi.jobs.parallel.nodes import find_nodes
from hmimpi.jobs.parallel.schedule import Node, schedule_within_memory
from hmimpi.jobs.plans.costs import dirac_cost
from hmimpi.jobs.plans.job import Cost, Task
from hmimpi.jobs.store.solution_file import Record
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.clamped_results import CHECK_COLUMNS, DIRAC_COLUMNS, DiracState, note_on
from hmimpi.solvers.twocentre.dirac import solve_with_spinor
from hmimpi.solvers.twocentre.extrapolation import Convergence, Values
from hmimpi.solvers.twocentre.mesh_choice import FULL, MeshRequest, choose_mesh, ladder
from hmimpi.solvers.twocentre.orbital import GROUND
from hmimpi.solvers.twocentre.spinor import Spinor

# The errors to reach, in E (relative beyond 1 hartree) and in g.
_GOALS = {"double": (5e-14, 1e-15), "extended": (1e-19, 1e-20)}
# The sharp surface of any shape but the Gaussian converges slowly.
_SURFACE_GOALS = (1e-9, 1e-9)
# Very heavy nuclei converge too slowly for those. Within these their result is printed, and its error says so.
_SETTLED = (1e-7, 1e-7)
_CELL_FACTORS = (0.75, 1, 1.4, 2)


@dataclass(frozen=True)
class Point:
    """A solved state and its mesh. `errors` has the estimated errors of E and each g; it is empty for a user's mesh."""

    problem: Convergence
    mesh: Mesh
    state: DiracState
    errors: dict[str, float]
    why_no_g: str | None
    seconds: float
    peaks: list[int]  #: each rank's peak memory, in bytes
    spinor: Callable[[], Spinor]  #: gives it in this rank's cells; collective

    @property
    def record(self) -> Record:
        """The problem and its results as a dict, under the keys of `point --json` (a `DiracSolution`'s attributes)."""
        state, nuclei, precision = self.state, self.problem.nuclei, self.problem.precision
        is_ground, names = self.problem.orbital == GROUND, (*DIRAC_COLUMNS, "g_margenau")
        held = ("energy",) if self.why_no_g else names if is_ground else DIRAC_COLUMNS
        return (
            {"n_g": self.mesh.n_g}
            | {name: Decimal(fixed(getattr(state, name), precision)) if name in held else None for name in names}
            | {f"{name}_error": self.errors.get(name) for name in DIRAC_COLUMNS}
            | {name: float(getattr(state, name)) for name in (*CHECK_COLUMNS, "residual")}
            | {"R": nuclei.R, "charges": nuclei.charges, "alpha_inverse": self.problem.alpha_inverse}
            | {"precision": precision, **asdict(self.mesh), "seconds": round(self.seconds, 3)}
            | {"peak_memory_mib": tuple(round(peak / MIB) for peak in self.peaks)}
            | {"state": self.problem.orbital.label(nuclei), "gap": None if is_ground else float(state.gap)}
            | {"note": note_on(state.energy, self.why_no_g)}
            | {"radii": nuclei.radii, "nucleus": nuclei.shape_used if any(nuclei.radii) else None}
        )


def solve_point(
    comm: MPI.Intracomm, problem: Convergence, request: MeshRequest, alpha_inverse: Decimal, check_memory: bool
) -> Point:
    """Solve on the mesh of a `request`, or if it sets nothing on up to four ever finer ones. Collective.

    `alpha_inverse` replaces that of the `problem`. Raises NotConverged if the estimated error stays too large.
    With `check_memory`, a mesh that would not fit is refused.
    """
    start, problem = time.perf_counter(), replace(problem, alpha_inverse=alpha_inverse)
    nuclei, precision, orbital = problem.nuclei, problem.precision, problem.orbital
    nodes = find_nodes(comm) if check_memory else []
    chosen = choose_mesh(nuclei, FULL[precision], request, orbital, float(alpha_inverse))
    meshes = ladder(chosen, _CELL_FACTORS) if request == MeshRequest() else [chosen]
    goals = _GOALS[precision] if set(nuclei.shapes) <= {"point", "gaussian"} else _SURFACE_GOALS
    state, solved, errors = None, list[Values](), dict[str, float]()
    for mesh in meshes:
        if check_memory:
            on_root(comm, partial(_require_room, dirac_cost(mesh, nuclei, precision, orbital), nodes, comm.size))
        state, spinor = solve_with_spinor(comm, nuclei, mesh, alpha_inverse, precision, orbital, state)
        names = (*DIRAC_COLUMNS, "g_margenau" if orbital == GROUND else "gap")
        solved.append({name: Decimal(getattr(state, name)) for name in names})
        limits = problem.extrapolated(solved, meshes[: len(solved)]) if len(solved) > 1 else {}
        errors = {name: limit.error_of(solved[-1][name]) for name, limit in limits.items()}
        if errors and _reaches(goals, errors, state):
            break
    assert state
    if errors and not _reaches(_SETTLED, errors, state):
        in_g = f" and {max(errors['g_par'], errors['g_perp']):.0e} in g" if "g_par" in errors else ""
        raise NotConverged(
            f"on {mesh}, the error is still {errors['energy']:.0e} in E{in_g}{nuclei.hardship(alpha_inverse)}. "
            "`converge` can study this case, and mesh flags give the result of one mesh"
        )
    seconds, peaks = comm.bcast(time.perf_counter() - start), comm.allgather(peak_bytes())
    return Point(problem, mesh, state, errors, problem.why_no_g(solved[-1], mesh, limits), seconds, peaks, spinor)


def _require_room(cost: Cost, nodes: list[Node], ranks: int) -> None:
    (group,) = schedule_within_memory([Task("", 0, "", cost)], nodes, group_size=ranks)
    group.require_indices()


def _reaches(goals: tuple[float, float], errors: dict[str, float], state: DiracState) -> bool:
    """Whether the estimated `errors` of a state are within the `goals`, the pair of tolerances for E and for g.

    That for E is in hartree, and relative if |E| exceeds 1. A close level mixes into an excited state, so there the
    tolerance for g grows by that for E times max(|E|/gap, 1).
    """
    size = abs(float(state.energy))
    g_goal = goals[1] + (goals[0] * max(size / state.gap, 1) if state.gap > 0 else 0)
    g_error = max(errors.get("g_par", 0), errors.get("g_perp", 0))
    return errors["energy"] <= goals[0] * max(1.0, size) and g_error <= g_goal
