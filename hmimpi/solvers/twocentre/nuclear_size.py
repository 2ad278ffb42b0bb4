"""How well a mesh resolves extended nuclei. Planning code imports this without PETSc.

A nucleus's surface cuts across the cells, so its error jumps about from mesh to mesh. And if all the meshes of a series
miss a small nucleus, they agree on a point's result. Both need a bound that does not rest on their differences.
"""

import math
from collections.abc import Iterator

from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.problem import DiracProblem

# With p grid points across the surface, at most exp(_OFFSET - _RATE sqrt(p)) of the size shift is missed. That is
# fitted to the largest errors of seeded meshes, with a margin.
_OFFSET, _RATE = 6.5, 29


def size_error(problem: DiracProblem, mesh: Mesh) -> float:
    """A bound on the relative error of E, and of g's binding part, from the nuclei's surfaces."""
    surfaces = _surfaces(problem, mesh)
    return sum(shift * min(math.exp(_OFFSET - _RATE * math.sqrt(points)), 1) for shift, points in surfaces)


def cells_to_resolve(problem: DiracProblem, mesh: Mesh, error: float, most: float) -> float:
    """The cells that bring `size_error` down to `error`, or that put the `most` points across each surface.

    It is 0 if the nuclei may as well be points.
    """
    needs = [
        min(((_OFFSET + math.log(shift / error)) / _RATE) ** 2, most) / points
        for shift, points in _surfaces(problem, mesh)
        if shift > error
    ]
    return mesh.cells * max(needs, default=0)


def _surfaces(problem: DiracProblem, mesh: Mesh) -> Iterator[tuple[float, float]]:
    """For each extended nucleus: a bound on its relative shift of E, and the grid points across its surface."""
    nuclei, orbital, c = problem.nuclei, problem.orbital, problem.c
    R, nu, kappa = float(nuclei.R), mesh.nu, problem.decay_rate
    span = max(math.pi, 1 + math.log1p(mesh.edge(R)) / (nu - 1))  # the longer of the ranges of t and s
    contraction = (4 * float(math.prod(nuclei.charges)) / c**2) ** 2  # two heavy nuclei draw the state in to R
    for Z, size, skin in nuclei.extended:
        place = min(2 * size / R * math.sqrt(math.pi * nu / 2), 1) ** (1 / nu)  # of the surface, as r grows like t^nu
        points = mesh.cells * mesh.order / span * place * skin / (nu * size)
        shift = (2 * max(Z, kappa) * size) ** (2 * problem.gamma(Z)) + contraction * (size / R) ** (2 * orbital.k)
        yield min(shift, 1), points
