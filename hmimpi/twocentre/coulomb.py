"""What the Dirac and the Schrödinger problem share: the potential, and a first energy."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
from mpi4py import MPI

from hmimpi.fem.mesh import Mesh
from hmimpi.fem.precision import DOUBLE, number
from hmimpi.fem.solvers import Eigenproblem, lowest_eigenpair
from hmimpi.fem.space import Domain
from hmimpi.twocentre.nuclei import Nuclei


def charges(domain: Domain, nuclei: Nuclei) -> list[np.ndarray]:
    """Z_1 and Z_2 in the domain's precision."""
    return [number(Z, domain.dtype) for Z in nuclei.charges]


def potential(domain: Domain, nuclei: Nuclei) -> np.ndarray:
    """V = -Z_1/r_1 - Z_2/r_2 at the quadrature points."""
    (Z1, Z2), (r1, r2) = charges(domain, nuclei), domain.geometry.r
    return -Z1 / r1 - Z2 / r2


def first_energy(nuclei: Nuclei, mesh: Mesh, pose: Callable[[Domain], Eigenproblem]) -> float:
    """The energy on a small version of `mesh`, which each rank finds by itself.

    It is close enough that the real mesh is usually factorised once.
    """
    small = replace(mesh, cells=min(mesh.cells, 4 + mesh.nu // 2), order=min(mesh.order, 7))
    problem = pose(Domain(MPI.COMM_SELF, small, nuclei.R, nuclei.mirrored, DOUBLE))
    with ExitStack() as stack:
        return float(lowest_eigenpair(stack, problem, 1.16 * nuclei.rough_energy).energy)
