"""The Dirac problem at a single distance, on a user's mesh or refined until it settles."""

from dataclasses import dataclass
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
from hmimpi.solvers.twocentre.extrapolation import limit_of
from hmimpi.solvers.twocentre.mesh_choice import FULL, MeshRequest, choose_mesh, ladder
from hmimpi.solvers.twocentre.nuclei import Nuclei

# The errors to reach, in E (relative beyond 1 hartree) and in g.
_GOALS = {"double": (5e-14, 1e-15), "extended": (1e-19, 1e-20)}
# Very heavy nuclei converge too slowly for those. Within these their result is printed, and its error says so.
_SETTLED = (1e-8, 1e-9)
_CELL_FACTORS = (0.75, 1, 1.4, 2)


@dataclass(frozen=True)
class Point:
    """`errors` has the estimated error of the energy and each g, or nothing for a user's mesh."""

    nuclei: Nuclei
    alpha_inverse: Decimal
    precision: str
    mesh: Mesh
    state: DiracState
    errors: dict[str, float]


def solve_point(
    comm: MPI.Intracomm,
    nuclei: Nuclei,
    request: MeshRequest,
    alpha_inverse: Decimal,
    precision: str,
    check_memory: bool,
) -> Point:
    """Solve on the mesh of a `request`, or on ever finer ones if it sets nothing. Collective."""
    nodes = find_nodes(comm) if check_memory else []
    chosen = choose_mesh(nuclei, FULL[precision], request)
    meshes = ladder(chosen, _CELL_FACTORS) if request == MeshRequest() else [chosen]
    states: list[DiracState] = []
    errors: dict[str, float] = {}
    for mesh in meshes:
        if check_memory:
            on_root(comm, partial(_require_room, dirac_cost(mesh, nuclei.mirrored, precision), nodes, comm.size))
        estimate = float(states[-1].energy) if states else None
        states.append(solve_dirac(comm, nuclei, mesh, alpha_inverse, precision, estimate))
        for name in (*DIRAC_COLUMNS, "g_margenau") if len(states) > 1 else ():
            values = [getattr(state, name) for state in states]
            errors[name] = limit_of(name, values, meshes[: len(states)], nuclei, precision).error_of(values[-1])
        if errors and _reaches(_GOALS[precision], errors, states[-1]):
            break
    if errors and not _reaches(_SETTLED, errors, states[-1]):
        raise NotConverged(
            f"on {mesh}, the error is still {errors['energy']:.0e} in E and {errors['g_perp']:.0e} in g"
            f"{nuclei.hardship(alpha_inverse)}. "
            "`converge` can study this case, and mesh flags give the result of one mesh"
        )
    return Point(nuclei, alpha_inverse, precision, mesh, states[-1], errors)


def _require_room(cost: Cost, nodes: list[Node], ranks: int) -> None:
    (group,) = fitting_schedule([Task("", 0, "", cost)], nodes, group_size=ranks)
    group.require_indices()


def _reaches(goals: tuple[float, float], errors: dict[str, float], state: DiracState) -> bool:
    energy_goal = goals[0] * max(1.0, abs(float(state.energy)))
    return errors["energy"] <= energy_goal and max(errors["g_par"], errors["g_perp"]) <= goals[1]
