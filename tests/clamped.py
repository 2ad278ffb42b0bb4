"""The Schrödinger and the Dirac problem at one distance, on this process alone."""

from contextlib import ExitStack

from mpi4py import MPI

from hmimpi.solvers.twocentre.dirac import solve_on_mesh
from hmimpi.solvers.twocentre.schroedinger import expectation_values, schroedinger_ground_state


def solve_schroedinger(nuclei, mesh, measure=expectation_values):
    with ExitStack() as stack:
        return measure(schroedinger_ground_state(stack, MPI.COMM_SELF, nuclei, mesh))


def solve_alone(problem, mesh, earlier=None):
    """The Dirac state on one mesh."""
    return solve_on_mesh(MPI.COMM_SELF, problem, mesh, earlier)[0]
