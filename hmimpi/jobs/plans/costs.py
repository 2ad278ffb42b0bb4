"""Estimates of the time and the memory that tasks take. Only the ratios of the times steer anything."""

import math
from dataclasses import replace

from hmimpi.jobs.plans.job import SERIAL_FRACTION, Cost
from hmimpi.solvers.fem.mesh import AXIS_LAYERS, Mesh
from hmimpi.solvers.selfenergy.photon_energies import FINE_COUNT
from hmimpi.solvers.threebody.resolution import Resolution
from hmimpi.solvers.twocentre.problem import DiracProblem

# The time of a level with a low N, which has fewer channels, as a share of that of the others.
_SHARE_OF_CHANNELS = {0: 0.28, 1: 0.7, 2: 0.93}


def dirac_cost(problem: DiracProblem, mesh: Mesh) -> Cost:
    """The cost of one Dirac solve, with memory for refining all levels of the state's atomic shell together."""
    mirrored, neighbours = problem.nuclei.mirrored, 2 * (problem.shell - problem.orbital.k)
    cells = mesh.cells * mesh.t_cells(mirrored)
    interior, boundary, points = 2 * (mesh.order - 1) ** 2, 8 * mesh.order, mesh.gauss_points**2
    rows, extended = cells * (4 * mesh.order - 2), problem.precision == "extended"
    along_t = mesh.t_cells(mirrored) - (1 if mirrored else 2) * AXIS_LAYERS
    single = max(mesh.cells - AXIS_LAYERS, 0) * max(along_t, 0) / cells  # the share of the cells in single precision
    doubles = (
        interior * (interior / 2 + boundary) * (1 - single / 2)  # the factors of the interior
        + boundary**2 * (1.1 + 0.18 * math.log2(cells))  # the sparse matrix, MUMPS's copy, and its factor
        + (interior + boundary) * (22 + 4 * neighbours if extended else 10 + 2 * neighbours)  # coefficients and loads
        + boundary * 34  # the skeleton's vectors and maps
    )
    blocks = min(cells * points, 7 * 8192) * (110 if extended else 40)  # the few that exist at one time
    seconds = 0.015 + cells * (0.3e-3 + 1.2e-3 * (mesh.order / 10) ** 4 + extended * 5e-6 * points)
    return Cost(
        seconds=seconds,
        serial=min(0.01 + 0.07 / seconds, 1.0),  # fitted to `run/benchmark groups`
        shared=8.0 * cells * doubles,
        replicated=8.0 * blocks + 60.0 * (interior + boundary) ** 2,
        parts=cells,
        spread=60.0 * rows,  # MUMPS's maps of all the unknowns
        gathered=80.0 * rows + 12.0 * (2 * mesh.order * mesh.cells) ** 2,  # their ordering, and the last fronts
        entries=cells * boundary * (boundary + 1) / 2,
    )


def distance_cost(problem: DiracProblem, mesh: Mesh) -> Cost:
    """The cost of one distance of a scan: the Dirac and the Schrödinger problem, each on two meshes."""
    dirac = dirac_cost(problem, mesh)
    fields = 8.0 * 100 * dirac.parts * mesh.gauss_points**2
    return replace(dirac, seconds=1.7 * dirac.seconds, shared=dirac.shared + fields, serial=SERIAL_FRACTION)


def self_energy_cost(mesh: Mesh) -> Cost:
    """The cost of the self-energy at one distance: three factorisations and 50 fields for each photon energy."""
    cells, functions = mesh.cells * mesh.t_cells(mirrored=True), (mesh.order + 1) ** 2
    doubles = FINE_COUNT * (3 * (0.6 * functions**2 + 3 * (4 * mesh.order) ** 2) + 50 * mesh.gauss_points**2)
    return Cost(
        0.03 + cells * (0.004 + 0.007 * (mesh.order / 10) ** 4), 8.0 * cells * doubles, 80.0 * functions**2, cells
    )


def level_cost(resolution: Resolution, alike: bool, N: int) -> Cost:
    """The cost of one three-body level in a basis and in its coarser version, which both stay in memory.

    `alike` says whether the nuclei have equal masses, and `N` is the rotational quantum number.
    """
    parities = (True,) if alike else (True, False)
    sectors = [[len(resolution.functions(L, gerade)) for gerade in parities] for L in range(resolution.L_max + 1)]
    points, sizes = resolution.grid.points, list(map(sum, sectors))
    quadrature = len(parities) * (resolution.degree + 2) * (2 * resolution.degree + 5)
    squares = sum(size**2 for size in sizes)
    tables = 8.0 * quadrature * (3 * sum(sizes) + 8 * sizes[0])
    inverses = 6.0 * points * sum(size**2 for row in sectors for size in row)
    return Cost(
        seconds=(0.02 + 2.1e-8 * points * squares) * _SHARE_OF_CHANNELS.get(N, 1.0),
        shared=tables + inverses,
        replicated=8.0 * 110 * squares,
        parts=max(points // 12, 1),
        has_set_up=True,
        remedy="a lower three_body.degree, fewer three_body.points, or more nodes",
    )
