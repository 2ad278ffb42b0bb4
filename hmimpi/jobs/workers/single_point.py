"""The Dirac problem at a single distance, on a user's mesh or refined until it settles."""

from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial

from mpi4py import MPI

from hmimpi.errors import NotConverged
from hmimpi.jobs.parallel.failure import on_root
from hmimpi.jobs.parallel.nodes import find_nodes
from hmimpi.jobs.parallel.schedule import Node, fitting_schedule
from hmimpi.jobs.plans.costs import dirac_cost
from hmimpi.jobs.plans.job import Cost, Task
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.clamped_results import DIRAC_COLUMNS, DiracState
from hmimpi.solvers.twocentre.dirac import solve_dirac
from hmimpi.solvers.twocentre.extrapolation import Convergence, Values
from hmimpi.solvers.twocentre.mesh_choice import FULL, MeshRequest, choose_mesh, ladder
from hmimpi.solvers.twocentre.orbital import GROUND

# The errors to reach, in E (relative beyond 1 hartree) and in g.
_GOALS = {"double": (5e-14, 1e-15), "extended": (1e-19, 1e-20)}
# The sharp surface of any shape but the Gaussian converges slowly.
_SURFACE_GOALS = (1e-9, 1e-9)
# Very heavy nuclei converge too slowly for those. Within these their result is printed, and its error says so.
_SETTLED = (1e-7, 1e-7)
_CELL_FACTORS = (0.75, 1, 1.4, 2)


@dataclass(frozen=True)
class Point:
    """`errors` has the estimated error of the energy and each g, or nothing for a user's mesh."""

    problem: Convergence
    mesh: Mesh
    state: DiracState
    errors: dict[str, float]
    why_no_g: str | None


def solve_point(
    comm: MPI.Intracomm, problem: Convergence, request: MeshRequest, alpha_inverse: Decimal, check_memory: bool
) -> Point:
    """Solve on the mesh of a `request`, or on ever finer ones if it sets nothing. Collective."""
    problem = replace(problem, alpha_inverse=alpha_inverse)
    nuclei, precision, orbital = problem.nuclei, problem.precision, problem.orbital
    nodes = find_nodes(comm) if check_memory else []
    chosen = choose_mesh(nuclei, FULL[precision], request, orbital, float(alpha_inverse))
    meshes = ladder(chosen, _CELL_FACTORS) if request == MeshRequest() else [chosen]
    goals = _GOALS[precision] if set(nuclei.shapes) <= {"point", "gaussian"} else _SURFACE_GOALS
    state, solved, errors = None, list[Values](), dict[str, float]()
    for mesh in meshes:
        if check_memory:
            on_root(comm, partial(_require_room, dirac_cost(mesh, nuclei, precision, orbital), nodes, comm.size))
        state = solve_dirac(comm, nuclei, mesh, alpha_inverse, precision, orbital, state)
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
    return Point(problem, mesh, state, errors, problem.why_no_g(solved[-1], mesh, limits))


def _require_room(cost: Cost, nodes: list[Node], ranks: int) -> None:
    (group,) = fitting_schedule([Task("", 0, "", cost)], nodes, group_size=ranks)
    group.require_indices()


def _reaches(goals: tuple[float, float], errors: dict[str, float], state: DiracState) -> bool:
    """Near another level, a g can be no better than the energy over the gap."""
    size = abs(float(state.energy))
    g_goal = goals[1] + (goals[0] * max(size / state.gap, 1) if state.gap > 0 else 0)
    g_error = max(errors.get("g_par", 0), errors.get("g_perp", 0))
    return errors["energy"] <= goals[0] * max(1.0, size) and g_error <= g_goal
