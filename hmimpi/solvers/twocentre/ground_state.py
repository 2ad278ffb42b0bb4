"""The ground state of either equation: finding it, and holding it for the expectation values."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Generic

import numpy as np
from mpi4py import MPI

from hmimpi.errors import NotConverged
from hmimpi.solvers.fem.blocked import BlockedProblem, Problem
from hmimpi.solvers.fem.condensed import Condensed
from hmimpi.solvers.fem.iterations import Eigenpair, linearise
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.fem.precision import DOUBLE
from hmimpi.solvers.fem.space import Domain, Field
from hmimpi.solvers.twocentre.mesh_choice import first_guess
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.orbital import GROUND
from hmimpi.solvers.twocentre.separated import closer_energy


@dataclass(frozen=True)
class GroundState(Generic[Problem]):
    """An eigenpair on all of a rank's cells at once, in double precision."""

    problem: Problem
    energy: np.ndarray
    field: Field
    residual: float
    factor: Condensed

    @classmethod
    def of(cls, blocked: BlockedProblem[Problem], pair: Eigenpair, factor: Condensed) -> "GroundState[Problem]":
        problem = blocked.whole()
        field = Field(problem.space, pair.coefficients.astype(DOUBLE))
        return cls(problem, pair.energy.astype(DOUBLE), field, pair.residual, factor)


def first_energy(
    comm: MPI.Comm, nuclei: Nuclei, mesh: Mesh, pose: Callable[[Domain], Problem], c: float = math.inf
) -> float:
    """An energy that is close enough for `mesh` to be factorised once, as a rule. Collective.

    It is that of a small mesh, or without relativity and for unit charges, that of the separated equation.
    """
    if c == math.inf and nuclei.charges == (1, 1) and 0.01 <= nuclei.R <= 100:
        return closer_energy(float(nuclei.R))
    small, guess = first_guess(nuclei, GROUND, mesh, c)
    problem = BlockedProblem(Domain(comm, small, nuclei.R, nuclei.mirrored, DOUBLE), pose)
    with ExitStack() as stack, suppress(NotConverged):  # `mesh` may well succeed from the guess
        linear = linearise(stack, problem, 1, guess)
        return linear.shift + linear.step
    return guess
