"""The program's own choice of mesh. Planning code imports this without PETSc."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.nuclear_size import cells_to_resolve
from hmimpi.solvers.twocentre.orbital import Orbital
from hmimpi.solvers.twocentre.problem import DiracProblem


@dataclass(frozen=True)
class MeshRequest:
    """The settings that a user fixed. The program chooses those that are None."""

    cells: int | None = None
    order: int | None = None
    nu: int | None = None
    d_max: Decimal | None = None


@dataclass(frozen=True)
class MeshQuality:
    """A mesh for H2+ near R = 2. `reach` is the gap from a nucleus to the edge, in decay lengths.

    From `crowded` decay lengths between the nuclei on, it gets more cells.
    """

    cells: int
    order: int
    nu: int
    reach: float
    crowded: float = 14


#: For a first energy, good to 1e-7 as a rule.
FIRST_GUESS = MeshQuality(cells=4, order=8, nu=4, reach=12)
#: For the curves of a scan, where 1e-14 in g is enough.
CURVES = MeshQuality(cells=4, order=12, nu=4, reach=20)
#: For the self-energy, where three decimals of a coefficient are 1e-14 in g.
SELF_ENERGY = MeshQuality(cells=4, order=11, nu=6, reach=16, crowded=8)
#: For all the digits that a precision can usefully give.
FULL = {
    "double": MeshQuality(cells=8, order=12, nu=6, reach=25),
    "extended": MeshQuality(cells=14, order=14, nu=8, reach=36),
}
# The steps up to those, for a mesh that checks a user's series.
_CONTROLS = (
    FIRST_GUESS,
    MeshQuality(cells=4, order=10, nu=4, reach=16),
    CURVES,
    MeshQuality(cells=6, order=12, nu=6, reach=25),
    FULL["double"],
    MeshQuality(cells=8, order=14, nu=6, reach=28),
    MeshQuality(cells=10, order=14, nu=8, reach=32),
)
# The share by which the cells grow with each shell above the first.
_CELLS_PER_SHELL = 0.15
# The grid points across a nucleus's surface that give g to 1e-9. Better meshes get more, but slowly.
_SURFACE_POINTS = 0.55
# A rough energy lies above the true one by less than this factor.
_GUESS_MARGIN = 1.16
#: Leaves all settings to the program.
FREE = MeshRequest()


def choose_mesh(problem: DiracProblem, quality: MeshQuality, request: MeshRequest = FREE) -> Mesh:
    """Adapt a mesh to the distance, the nuclei and the state."""
    nuclei, orbital, c = problem.nuclei, problem.orbital, problem.c
    R, kappa, shell = float(nuclei.R), problem.decay_rate, problem.shell
    reach = quality.reach
    while _leak(reach, shell) > _leak(quality.reach, 1):
        reach += 1
    # A level this deep may lie anywhere down to the negative continuum, at whose edge it decays slowest.
    xi = 1 + 2 * (reach**2 / (8 * float(sum(nuclei.charges))) if kappa > c else reach / kappa) / R
    d_max = float(request.d_max or f"{R / 2 * (xi - 1 / xi):.3g}")
    # Far apart, each atom fills a small part of the range of t; close together, s has a long range.
    stretch = max(1.0, (kappa * R / quality.crowded) ** 0.25, 1 + 0.25 * math.log(0.3 / (kappa * R)))

    def for_nuclear_size(nu: int) -> float:
        points = quality.cells * quality.order / 100
        limits = math.exp(-1.4 * quality.reach), _SURFACE_POINTS * min(points, math.sqrt(points))
        return cells_to_resolve(problem, Mesh(1, quality.order, nu, d_max), *limits)

    def cells(nu: int) -> float:
        usual = quality.cells * (stretch * max(1, nu / quality.nu) + _CELLS_PER_SHELL * (shell - 1))
        return max(usual, for_nuclear_size(nu))

    # A nucleus that the mesh must resolve has no singularity, so any nu will do that the other nucleus allows.
    nu = _nu_for_point(max(nuclei.charges), quality, orbital)
    if for_nuclear_size(nu):
        nu = min(range(_nu_for_point(nuclei.point_charge, quality, orbital), 11, 2), key=cells)
    nu = request.nu or nu
    return Mesh(request.cells or 2 * math.ceil(cells(nu) / 2), request.order or quality.order, nu, d_max)


def first_guess(problem: DiracProblem, mesh: Mesh) -> tuple[Mesh, float]:
    """A small mesh on which to find a level before `mesh` is solved, and an energy that lies below it as a rule."""
    small = min(mesh, choose_mesh(problem, FIRST_GUESS), key=lambda each: each.n_g)
    gamma = problem.gamma(max(problem.nuclei.charges)) / problem.orbital.k
    return small, _GUESS_MARGIN * problem.rough_energy * 2 / (1 + gamma)  # relativity lowers an atom's by this factor


def control_meshes(problem: DiracProblem) -> Iterator[Mesh]:
    """Ever better meshes of the program's choice, until rounding hides their error."""
    best = FULL[problem.precision]
    finer = (replace(best, cells=round(best.cells * 1.3**step), reach=best.reach + 3 * step) for step in range(7))
    for quality in (*(each for each in _CONTROLS if each.cells < best.cells), *finer):
        yield choose_mesh(problem, quality)


def coarser(mesh: Mesh) -> Mesh:
    """A lesser mesh in a smaller box. Its distance from a result bounds that result's error."""
    return replace(mesh, order=max(mesh.order - 2, 1), d_max=0.87 * mesh.d_max)


def ladder(mesh: Mesh, factors: Iterable[float]) -> list[Mesh]:
    """The mesh with its cells multiplied by each factor."""
    return [replace(mesh, cells=2 * round(mesh.cells * factor / 2)) for factor in factors]


def box_error(problem: DiracProblem, mesh: Mesh, energy: float) -> float:
    """A bound on the relative error of E, and of g - 2, from the finite d_max, which more cells never cure.

    A state decays as its `energy` says, or as its rough one if that is slower. With kappa^2 = -E (2 + E/c^2), it
    falls as exp(-kappa r). Below E = -c^2 the nuclei's tail adds to that, up to exp(-sqrt(8 Z r)) at E = -2 c^2.
    """
    nuclei, c = problem.nuclei, problem.c
    r = float(nuclei.R) / 2 * mesh.edge(float(nuclei.R))
    tail = 8 * float(sum(nuclei.charges)) * max(-1 - energy / c**2, 0)
    x = min(problem.decay_rate * r, math.sqrt(max(-energy * (2 + energy / c**2), 0) * r**2 + tail * r))
    return _leak(x, problem.shell)


def _leak(x: float, shell: int) -> float:
    """Confining an atom at x decay lengths raises the level N s by 2 (2 x)^(2 N) exp(-2 x)/(N N! (N - 1)!) of itself.

    Two more powers of x leave room for the molecule and for g.
    """
    return 2 * (1 + x) ** 2 * (2 + 2 * x) ** (2 * shell) * math.exp(-2 * x) / math.factorial(shell) ** 2


def _nu_for_point(Z: Decimal, quality: MeshQuality, orbital: Orbital) -> int:
    """The singularity r^(gamma - 1) grows with the charge, and needs more points near the nucleus.

    A state with m > 1/2 keeps away from the nuclei, and needs fewer.
    """
    nu = min(quality.nu + 2 * sum(step < Z for step in (4, 30)), 10) if Z else 4
    return max(2 * math.ceil(nu / (orbital.k + 1)), min(nu, 4))
