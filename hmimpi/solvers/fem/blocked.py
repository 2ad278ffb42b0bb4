"""A nonlinear eigenproblem, posed on one block of cells at a time."""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Generic, Protocol, TypeVar

import numpy as np

from hmimpi.solvers.fem.cells import cell_matrices
from hmimpi.solvers.fem.forms import Form
from hmimpi.solvers.fem.precision import global_sum
from hmimpi.solvers.fem.space import Domain, Field, Space

_REMEMBERED = 6


class Eigenproblem(Protocol):
    """Find E and u such that the matrix of `form(E)` annihilates u."""

    space: Space
    #: The energy below which the form means nothing, or minus infinity.
    edge: float

    def form(self, energy: np.ndarray) -> Form:
        """The quadratic form at an energy.

        Its inertia, the number of negative directions, counts the levels below it.
        """

    def norm(self, energy: np.ndarray) -> Form:
        """Minus the derivative of `form` with respect to the energy."""


Problem = TypeVar("Problem", bound=Eigenproblem)


class BlockedProblem(Generic[Problem]):
    """A problem on all of a rank's cells. Coefficients and loads are arrays over all of them.

    Geometry, operators and fields exist for one block at a time, and are computed again for each pass: kept, they
    would take as much memory as the factorisation. Only the first few blocks, all of a small mesh, are remembered.
    """

    def __init__(self, domain: Domain, pose: Callable[[Domain], Problem]) -> None:
        self.domain, self.pose = domain, pose
        self.first = [pose(block) for block in islice(domain.blocks(), _REMEMBERED)]

    def __iter__(self) -> Iterator[Problem]:
        return chain(self.first, map(self.pose, islice(self.domain.blocks(), _REMEMBERED, None)))

    def whole(self) -> Problem:
        """The problem in one piece, for work that is not tuned for large meshes."""
        return self.first[0] if len(self.first) == 1 else self.pose(self.domain)

    def fields(self, coefficients: np.ndarray) -> Iterator[tuple[Problem, Field]]:
        return ((block, Field(block.space, coefficients[block.space.domain.part])) for block in self)

    def matrices(self, energy: np.ndarray) -> Iterator[np.ndarray]:
        return chain.from_iterable(cell_matrices(block.space, block.form(energy)) for block in self)

    def apply(self, form: Callable[[Problem], Form], coefficients: np.ndarray) -> np.ndarray:
        """The load of a form's matrix times a function."""
        load = np.empty_like(coefficients)
        for block, u in self.fields(coefficients):
            load[block.space.domain.part] = u.action(form(block))
        return load

    def measure(self, coefficients: np.ndarray, *forms: Callable[[Problem], Form]) -> tuple[np.ndarray, np.ndarray]:
        """Each form's load for those coefficients, and each one's value, in one pass. Collective."""
        loads, shares = np.empty((len(forms), *coefficients.shape), coefficients.dtype), []
        for block, u in self.fields(coefficients):
            domain, posed = block.space.domain, [form(block) for form in forms]
            loads[:, domain.part] = [u.action(form) for form in posed]
            shares.append([domain.share(u.density(form)) for form in posed])
        return loads, global_sum(self.domain.comm, shares)
