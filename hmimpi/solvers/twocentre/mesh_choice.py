"""The program's own choice of mesh. Planning code imports this without PETSc."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count

from hmimpi.solvers.fem.mesh import FREE, Mesh, MeshRequest
from hmimpi.solvers.twocentre.grading import graded, grading_pays, usual_cells
from hmimpi.solvers.twocentre.problem import DiracProblem


@dataclass(frozen=True)
class MeshQuality:
    """The paper's mesh for H2+ near R = 2. `reach` is the gap from a nucleus to the edge, in decay lengths.

    From `crowded` decay lengths between the nuclei on, it gets more cells. A graded mesh has `fineness` times its usual
    cells; with None it is never graded.
    """

    cells: int
    order: int
    nu: int
    reach: float
    fineness: float | None = None
    crowded: float = 14


#: For a first energy, good to 1e-7 as a rule.
FIRST_GUESS = MeshQuality(cells=4, order=8, nu=4, reach=12, fineness=0.65)
#: For the curves of a scan, where 1e-14 in g is enough. Graded cells would cost the density at a nucleus two digits.
CURVES = MeshQuality(cells=4, order=12, nu=4, reach=20)
#: For the self-energy, where three decimals of a coefficient are 1e-14 in g.
SELF_ENERGY = MeshQuality(cells=4, order=11, nu=6, reach=16, crowded=8)
#: For all the digits that a precision can usefully give.
FULL = {
    "double": MeshQuality(cells=8, order=12, nu=6, reach=25, fineness=1.35),
    "extended": MeshQuality(cells=14, order=14, nu=8, reach=36, fineness=1.6),
}
# The steps up to those, for a mesh that checks a user's series. Graded cells can afford to skip the first.
_CONTROLS = (
    FIRST_GUESS,
    MeshQuality(cells=4, order=10, nu=4, reach=16, fineness=0.8),
    replace(CURVES, fineness=0.9),
    MeshQuality(cells=6, order=12, nu=6, reach=25, fineness=1.1),
    FULL["double"],
    MeshQuality(cells=8, order=14, nu=6, reach=28, fineness=1.2),
    MeshQuality(cells=10, order=14, nu=8, reach=32, fineness=1.4),
)
# The share by which the cells grow with each shell above the first.
_CELLS_PER_SHELL = 0.15
# The fewest digits to aim at, and how many times below them the box's error lies. An excited state needs more of both,
# since near another level an error moves g far more than it moves E.
_FOR_GROUND, _FOR_EXCITED = (4, 30), (7, 1e6)
# A rough energy lies above the true one by less than this factor.
_GUESS_MARGIN = 1.16


def quality_for(problem: DiracProblem, tolerance: float | None) -> MeshQuality:
    """The quality at which three quarters of the cells meet a tolerance, as a rule; for None, all the useful digits."""
    if not tolerance:
        return FULL[problem.precision]
    least_digits, margin = _FOR_GROUND if problem.is_ground else _FOR_EXCITED
    digits = max(-math.log10(tolerance), least_digits)
    reach = next(x for x in count(5) if _leak(x, 1) < 10**-digits / margin)
    cells, order = round(3 + digits**2 / 45), min(round(2.8 + 0.62 * digits), 16)
    return MeshQuality(cells, order, 4 + 2 * (digits > 10) + 2 * (digits > 16), reach, fineness=0.68 + digits / 32)


def choose_mesh(problem: DiracProblem, quality: MeshQuality, request: MeshRequest = FREE) -> Mesh:
    """Adapt a mesh to the distance, the nuclei and the state."""
    nuclei, R, kappa = problem.nuclei, float(problem.nuclei.R), problem.decay_rate
    order, reach, more = request.order or quality.order, quality.reach, _CELLS_PER_SHELL * (problem.shell - 1)
    while _leak(reach, problem.shell) > _leak(quality.reach, 1):
        reach += 1
    # A level this deep may lie anywhere down to the negative continuum, at whose edge it decays slowest.
    xi = 1 + 2 * (reach**2 / (8 * float(sum(nuclei.charges))) if kappa > problem.c else reach / kappa) / R
    d_max = float(request.d_max or f"{R / 2 * (xi - 1 / xi):.3g}")

    if quality.fineness and (request.graded or not request.cells) and grading_pays(problem):
        mesh = Mesh(1, order, request.nu or 2, d_max)  # the cells do what a larger nu would
        cells = quality.fineness * (math.sqrt(mesh.nu / 2) + more) * usual_cells(problem, mesh)
        return graded(problem, replace(mesh, cells=request.cells or math.ceil(cells)))
    # Far apart, each atom fills a small part of the range of t; close together, s has a long range.
    stretch = max(1.0, (kappa * R / quality.crowded) ** 0.25, 1 + 0.25 * math.log(0.3 / (kappa * R)))
    nu = request.nu or _nu_for_points(problem, quality)
    cells = quality.cells * (stretch * max(1, nu / quality.nu) + more)
    return Mesh(request.cells or 2 * math.ceil(cells / 2), order, nu, d_max)


def first_guess(problem: DiracProblem, mesh: Mesh) -> tuple[Mesh, float]:
    """A small mesh on which to find a level before `mesh` is solved, and an energy that lies below it as a rule."""
    small = min(mesh, choose_mesh(problem, FIRST_GUESS), key=lambda each: each.n_g)
    gamma = problem.gamma(max(problem.nuclei.charges)) / problem.orbital.k
    return small, _GUESS_MARGIN * problem.rough_energy * 2 / (1 + gamma)  # relativity lowers an atom's by this factor


def control_meshes(problem: DiracProblem) -> Iterator[Mesh]:
    """Ever better meshes of the program's choice, until rounding hides their error."""
    best = FULL[problem.precision]
    for quality in (each for each in _CONTROLS[grading_pays(problem) :] if each.cells < best.cells):
        yield choose_mesh(problem, quality)
    for step in range(7):
        cells, fineness = round(best.cells * 1.3**step), best.fineness and best.fineness * 1.3**step
        yield choose_mesh(problem, replace(best, cells=cells, reach=best.reach + 3 * step, fineness=fineness))


def coarser(mesh: Mesh) -> Mesh:
    """A lesser mesh in a smaller box. Its distance from a result bounds that result's error."""
    return replace(mesh, order=max(mesh.order - 2, 1), d_max=0.87 * mesh.d_max)


def ladder(problem: DiracProblem, mesh: Mesh, factors: Iterable[float], box_growth: float = 1) -> Iterator[Mesh]:
    """The mesh with its cells multiplied by each of the rising `factors`, and its box by `box_growth` each time.

    Each has more cells than the last around both nuclei and along s, or the two would share an error.
    """
    cells, t_cells, step = 0, -1, 1 if mesh.graded else 2  # for like nuclei, an odd number costs as much as the next
    for factor in factors:
        counts = count(max(step * round(mesh.cells * factor / step), cells + step))
        meshes = (graded(problem, replace(mesh, cells=n)) if mesh.graded else replace(mesh, cells=n) for n in counts)
        yield (rung := next(each for each in meshes if each.t_cells(mirrored=False) >= t_cells + 2))
        cells, t_cells, mesh = rung.cells, rung.t_cells(mirrored=False), replace(mesh, d_max=box_growth * mesh.d_max)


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


def _nu_for_points(problem: DiracProblem, quality: MeshQuality) -> int:
    """The singularity r^(gamma - 1) grows with the charge, and needs more points near the nucleus.

    A state with m > 1/2 keeps away from the nuclei, and needs fewer.
    """
    nu = min(quality.nu + 2 * sum(step < max(problem.nuclei.charges) for step in (4, 30)), 10)
    return max(2 * math.ceil(nu / (problem.orbital.k + 1)), min(nu, 4))
