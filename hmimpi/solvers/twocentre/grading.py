"""Cells of unequal width, which go where the state has structure. Planning code imports this without PETSc.

Around each charged nucleus the state asks for a density of cells in q = sqrt(r), which is the largest of three:

- cells as wide as they are far from the nucleus's surface. Towards a point nucleus, or a tiny one, they stop
  shrinking as what they hold falls below rounding;
- equal cells for the state's decay and its nodes;
- equal cells in s or t.

The density fades towards the edge of the box. Where t leads further than that from both nuclei, one cell takes it all.
The constants gave the least error for their grid points in seven cases, from H2+ at R = 1500 to two uranium nuclei.
"""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import groupby

import numpy as np

from hmimpi.common.digits import ROUNDING
from hmimpi.solvers.fem.geometry import Chart
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.problem import DiracProblem

# A nucleus's surface lies at about so many rms radii. Fermi's shape has poles pi skins to either side of it.
_RADII = 1.2
# The most that a cell spans: in q over its distance from those, in sqrt(kappa) q, and in s or t.
_LOG_WIDTH, _DECAY_WIDTH, _ANGLE_WIDTH = 1.3, 0.95, 1.2
# The share of the density that is left at the edge of the box.
_AT_EDGE = 0.22
# Point nuclei get graded cells once they are so many decay lengths apart.
_DISTANT = 100
# Where the density is sampled, as shares of the range of s or t. The edges are whole numbers up to the second.
_HALF = np.concatenate([[0], np.geomspace(1e-13, 0.02, 300), np.linspace(0.02, 0.5, 100)[1:]])
_SAMPLES, _WHOLE = np.concatenate([_HALF, 1 - _HALF[-2::-1]]), 2**50


def grading_pays(problem: DiracProblem) -> bool:
    """Whether graded cells beat the paper's: if the nuclei are distant, or if the size of one shows in the result."""
    sizes = (_importance(problem, Z, np.array(size)) for Z, size in problem.nuclei.extended)
    return problem.decay_rate * float(problem.nuclei.R) > _DISTANT or any(sizes)


def usual_cells(problem: DiracProblem, mesh: Mesh) -> float:
    """The cells along s that the density itself asks for, with the nu and the box of a `mesh`."""
    return float(_densities(problem, mesh.nu, mesh.d_max)[0].sum())


def graded(problem: DiracProblem, mesh: Mesh) -> Mesh:
    """A mesh with its cells along s graded, and with as many along t as the same density gives."""
    along_s, along_t = _densities(problem, mesh.nu, mesh.d_max)
    scale = mesh.cells / along_s.sum()
    t_edges = _edges(scale * along_t[: _HALF.size - 1 if problem.nuclei.mirrored else None])
    if problem.nuclei.mirrored:
        t_edges += tuple(_WHOLE - edge for edge in t_edges[-2::-1])
    return replace(mesh, grading=(_edges(scale * along_s), t_edges))


@lru_cache(maxsize=64)
def _densities(problem: DiracProblem, nu: int, d_max: float) -> tuple[np.ndarray, np.ndarray]:
    """The number of cells between each two samples, along s and along t."""
    nuclei, a = problem.nuclei, float(problem.nuclei.R) / 2
    chart = Chart(Mesh(1, 1, nu, d_max), 2 * a)
    with np.errstate(divide="ignore"):  # the map's slope vanishes at the ends
        xi, eta = chart.tables(2 * _SAMPLES - 1, _SAMPLES)

    def around(nucleus: int, distances: np.ndarray, angle: float) -> np.ndarray:
        Z, size, skin = float(nuclei.charges[nucleus]), nuclei.sizes[nucleus], nuclei.skins[nucleus]
        roots = np.sqrt(distances)
        q, step = (roots[1:] + roots[:-1]) / 2 + np.finfo(float).tiny ** 0.25, np.abs(np.diff(roots))
        # The surface is a circle in (s, t), so each line that starts within it crosses it somewhere.
        singularity = np.sqrt(np.minimum(q**2, _RADII * size) + 1j * math.pi * skin)
        # A point's singularity is in the factor G already, except for a relativistic remainder.
        importance = _importance(problem, Z, np.maximum(q**2, size), 1 if size else (Z / problem.c) ** 2)
        near = importance / (_LOG_WIDTH * np.abs(q - singularity))
        in_q = step * np.maximum(near, math.sqrt(problem.decay_rate) / _DECAY_WIDTH)
        left = 1 - q**2 / (a * xi.minus.max())
        fading = np.sqrt(np.maximum(left, _AT_EDGE**2)) * (left > 0)
        return fading * np.maximum(in_q, angle * np.diff(_SAMPLES) / _ANGLE_WIDTH)

    charged = [nucleus for nucleus in (0, 1) if nuclei.charges[nucleus]]
    along_s = [around(nucleus, a * xi.minus[0], chart.s_max) for nucleus in charged]
    along_t = [around(nucleus, a * (eta.plus, eta.minus)[nucleus][0], math.pi) for nucleus in charged]
    return np.max(along_s, axis=0), np.max(along_t, axis=0)


def _importance(problem: DiracProblem, Z: float, r: np.ndarray, weight: float = 1.0) -> np.ndarray:
    """The share of the precision's digits that the region within r of a nucleus can change, from 0 to 1."""
    nuclei = problem.nuclei
    contraction = (4 * float(math.prod(nuclei.charges)) / problem.c**2) ** 2  # two heavy nuclei draw the state in to R
    share = (2 * max(Z, problem.decay_rate) * r) ** (2 * problem.gamma(Z))
    share = weight * (share + contraction * (r / float(nuclei.R)) ** (2 * problem.orbital.k))
    return np.clip(1 - np.log(share + np.finfo(float).tiny) / math.log(ROUNDING[problem.precision] / 20), 0, 1)


def _edges(density: np.ndarray) -> tuple[int, ...]:
    """The edges of cells that each hold the same part of a `density`, about 1. A stretch without any is one cell."""
    shares, start = [0.0], 0
    for _, run in groupby(density > 0):
        end = start + len(list(run))
        counts = np.append(0, np.cumsum(density[start:end]))
        inner = np.linspace(0, counts[-1], max(math.ceil(counts[-1] - 0.3), 1) + 1)[1:-1]
        shares += [*np.interp(inner, counts, _SAMPLES[start : end + 1]), _SAMPLES[end]]
        start = end
    # Single precision keeps the last bits of a machine's logarithm out of the mesh.
    from_ends = [round(_WHOLE * float(np.float32(min(share, 1 - share)))) for share in shares]
    return tuple(edge if share <= 0.5 else _WHOLE - edge for share, edge in zip(shares, from_ends, strict=True))
