"""The ground state of either equation: finding it, and holding it for the expectation values."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Generic

import numpy as np

from hmimpi.errors import NotConverged
from hmimpi.solvers.fem.blocked import BlockedProblem, Problem
from hmimpi.solvers.fem.condensed import Condensed
from hmimpi.solvers.fem.iterations import Eigenpair, linearise
from hmimpi.solvers.fem.precision import DOUBLE
from hmimpi.solvers.fem.space import Field

# Between two heavy nuclei a level can lie this far below its guess, relatively, and further.
_DOUBT = 0.5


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


def first_energy(small: BlockedProblem, guess: float, n: int = 1) -> float:
    """The n-th level on a `small` mesh, from a rough guess. Collective."""
    with ExitStack() as stack, suppress(NotConverged):  # a larger mesh may well succeed from the guess
        linear = linearise(stack, small, n, guess, doubt=_DOUBT)
        return linear.shift + linear.step
    return guess
