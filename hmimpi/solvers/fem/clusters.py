"""A level that may have close neighbours.

No factorisation in double precision parts levels that agree to ten digits. So all those near the shift are refined
together, and ordered in their own span. Negative pivots are counted only outside them, where rounding cannot matter.
"""

import math
from contextlib import ExitStack
from functools import reduce
from itertools import combinations_with_replacement, pairwise
from operator import methodcaller

import numpy as np

from hmimpi.errors import NotConverged
from hmimpi.solvers.fem.blocked import BlockedProblem
from hmimpi.solvers.fem.iterations import (
    MARGIN,
    MAX_STEPS,
    TOLERANCES,
    Eigenpair,
    Linearised,
    Stalled,
    factorise,
    linearise,
)
from hmimpi.solvers.fem.precision import EXTENDED, eigh, global_sum
from hmimpi.solvers.fem.space import Field

# The cluster reaches so many times as far from the shift as the level, so that a sweep gains that factor at least.
_REACH = 30
# The count above a level is made no further from it than half this share of its energy.
_CLEARANCE = 0.02


def eigenpair_and_gap(
    problem: BlockedProblem, n: int, estimate: float, precise: BlockedProblem | None = None
) -> tuple[Eigenpair, float]:
    """The n-th level, and its distance from the nearest other, which is rough if it is large. Collective."""
    with ExitStack() as stack:
        linear = linearise(stack, problem, n, estimate)
        shift, step, below = linear.shift, linear.step, linear.factor.below
        reach, energy = _REACH * max(step, MARGIN * abs(shift)), np.array(shift + step)
        vectors, reached = [], below
        for outside, vector in linear.modes:
            if abs(outside) > reach and reached >= n:
                break
            vectors.append(vector)
            reached += outside > 0
        for each in filter(None, (problem, precise)):
            pair, others, place = _refine(each, linear, n, energy, vectors)
            energy = pair.energy
        del linear, vectors  # two factorisations may not fit

    # So far the levels above the shift are those that SLEPc has found. Prove that it has missed none.
    above = [float(energy) + each for each in others[place:]]
    gap = min(abs(each) for each in [*np.delete(others, place), shift + outside - float(energy)])
    # On a very coarse mesh the next level may lie far nearer than the skeleton's functions say.
    for end in (max(reach, min(abs(outside) / 3, _CLEARANCE * abs(shift))), reach):
        ceiling = sum(max(pairwise(sorted([*above, shift + end])), key=lambda ends: ends[1] - ends[0])) / 2
        with ExitStack() as stack:
            counted, found = factorise(stack, problem, ceiling).below, n - 1 + sum(each < ceiling for each in above)
        if counted == found:
            return pair, gap
        gap = min(gap, reach / 2)
    raise NotConverged(f"{counted} levels lie below E = {ceiling:.9g}, but {found} were found")


def _refine(
    problem: BlockedProblem, linear: Linearised, n: int, energy: np.ndarray, vectors: list[np.ndarray]
) -> tuple[Eigenpair, np.ndarray, int]:
    """Subspace iteration on `vectors`, in place.

    Returns the n-th level, the distances of all from it, and its index.
    """
    dtype, residual = problem.domain.dtype, math.inf
    (goal, tolerance), energy = TOLERANCES[dtype], energy.astype(dtype)
    vectors[:] = (vector.astype(dtype) for vector in vectors)
    for _ in range(MAX_STEPS):
        steps, rotation = (each.astype(dtype) for each in _ritz_pairs(problem, energy, vectors))
        vectors[:] = [reduce(np.add, map(np.multiply, column, vectors)) for column in rotation.T]
        lower = np.count_nonzero(energy + steps < linear.shift)
        place = min(lower + n - 1 - linear.factor.below, len(vectors) - 1)
        if residual <= goal and abs(steps[place] / energy) < tolerance:
            break  # the last sweep's corrections have been applied, and the levels parted again
        previous, sizes = residual, []
        for vector, level in zip(vectors, energy + steps, strict=True):
            correction, size = linear.factor.solve(problem.apply(methodcaller("form", level), vector))
            vector -= correction
            sizes.append(size)
        energy, residual = energy + steps[place], sizes[place] / math.sqrt(abs(float(energy)))
        if tolerance >= residual > previous / 3:
            goal = residual
    else:
        raise Stalled(residual)
    return Eigenpair(energy + steps[place], vectors[place], residual), (steps - steps[place]).astype(float), place


def _ritz_pairs(
    problem: BlockedProblem, energy: np.ndarray, vectors: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The steps from `energy` to the levels in the span of `vectors`, in rising order, and their coefficients."""
    shares, (rows, columns) = [], np.triu_indices(len(vectors))
    for block in problem:
        domain, forms = block.space.domain, (block.form(energy), block.norm(energy))
        fields = [Field(block.space, vector[domain.part]) for vector in vectors]
        pairs = list(combinations_with_replacement(fields, 2))
        shares.append([[domain.share(u.density(form, v)) for u, v in pairs] for form in forms])
    matrices = np.zeros((2, len(vectors), len(vectors)), EXTENDED)
    matrices[:, rows, columns] = matrices[:, columns, rows] = global_sum(problem.domain.comm, shares)
    return eigh(*matrices)
