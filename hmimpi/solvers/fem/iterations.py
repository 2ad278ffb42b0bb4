"""The lowest solution of a nonlinear eigenproblem, and linear solves, each to a true residual.

The double-precision factorisation only proposes corrections. Whether a function solves its equation
is judged from its values at the quadrature points, in the precision that was asked for.
"""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from operator import methodcaller

import numpy as np

from hmimpi.errors import NotConverged
from hmimpi.solvers.fem.blocked import BlockedProblem
from hmimpi.solvers.fem.condensed import Condensed, NotPositive
from hmimpi.solvers.fem.forms import Form
from hmimpi.solvers.fem.precision import DOUBLE, EXTENDED
from hmimpi.solvers.fem.space import Field, Space

# Refinement stops at the first residual; one that stalls on rounding must be under the second.
_TOLERANCES = {DOUBLE: (1e-13, 2e-11), EXTENDED: (3e-27, 1e-23)}
# How far below E, relatively, the factorisation is made. A sweep gains the ratio of that to the gap
# to the next level, so the second margin is for nearly degenerate levels.
_MARGINS = (2e-5, 1e-9)
_MAX_STEPS = 40


@dataclass(frozen=True)
class Eigenpair:
    """A solution, its relative residual, and the factorisation just below its energy.

    It is normalised to the digits of a double.
    """

    energy: np.ndarray
    coefficients: np.ndarray
    residual: float
    factor: Condensed


def lowest_eigenpair(
    stack: ExitStack, problem: BlockedProblem, estimate: float, precise: BlockedProblem | None = None
) -> Eigenpair:
    """Solve from an estimate of E; a good one saves factorisations. Collective.

    `problem` is in double precision, and `precise` is the same in extended, if that is wanted.
    The factorisation lives until `stack` closes.
    """
    for margin in _MARGINS:
        with ExitStack() as attempt:
            factor, estimate, start = _linearise(attempt, problem, estimate, margin)
            pair, mass = _refine(problem, factor, estimate, start)
            del start  # on a large grid every vector counts
            if precise and pair.residual < 1e-8:
                pair = _polish(problem, precise, pair, mass)
            if pair.residual <= _TOLERANCES[(precise or problem).domain.dtype][1]:
                stack.push(attempt.pop_all())
                return pair
            residual = pair.residual
            del factor, pair  # two factorisations may not fit
    raise NotConverged(f"the residual of the eigenproblem stalled at {residual:.1e}")


def solve_linear(
    space: Space,
    factor: Condensed,
    form: Form,
    source: Form,
    project: Callable[[Field], Field] = lambda field: field,
) -> Field:
    """Solve form(x, v) = source(v) with a factorisation of the form, or of one close to it. Collective.

    `project` removes the null vector of a singular form.
    """
    load = space.load(source)
    correction, first = factor.solve(load)
    coefficients = np.zeros(load.shape, space.domain.dtype)
    for _ in range(_MAX_STEPS):
        x = project(Field(space, coefficients + correction))
        coefficients = x.coefficients
        correction, residual = factor.solve(load - x.action(form))
        if residual <= 1e-9 * max(first, 1.0):
            return x
    raise NotConverged(f"the residual of a linear solve stalled at {residual:.1e}")


def _linearise(
    stack: ExitStack, problem: BlockedProblem, estimate: float, margin: float
) -> tuple[Condensed, float, np.ndarray]:
    """Newton's iteration in E, until the form is factorised just below the lowest eigenvalue.

    A factorisation without negative pivots proves that no level lies below its shift.
    """
    distance, space = margin * abs(estimate), Space(problem.domain, problem.first[0].space.components)
    for _ in range(_MAX_STEPS):
        shift = np.array(estimate - distance)
        with ExitStack() as attempt:
            try:
                factor = Condensed(attempt, space, problem.matrices(shift))
            except NotPositive:
                if distance > abs(estimate) + 1:
                    raise
                distance *= 8
                continue
            step, start = factor.lowest_mode(partial(problem.apply, methodcaller("norm", shift)))
            estimate = float(shift) + step
            if step <= 50 * margin * abs(estimate):
                stack.push(attempt.pop_all())
                return factor, estimate, start
            del factor
        # A Newton step from below overshoots by about its square.
        distance = max(margin * abs(estimate), step * min(0.5, 2 * step / abs(estimate)))
    raise NotConverged("the iteration in the energy did not settle")


def _refine(problem: BlockedProblem, factor: Condensed, estimate: float, u: np.ndarray) -> tuple[Eigenpair, np.ndarray]:
    """Residual inverse iteration (Neumaier, SIAM J. Numer. Anal. 22, 914 (1985)). It also gives the mass times u.

    Newton's step in E changes the load by the mass times that step, which is so small that the start's mass serves.
    """
    energy, residual = np.array(estimate), math.inf
    mass, norm = problem.measure(methodcaller("norm", energy), u)
    for _ in range(_MAX_STEPS):
        load, value = problem.measure(methodcaller("form", energy), u)
        energy = energy + value / norm
        correction, size = factor.solve(load - value / norm * mass)
        previous, residual = residual, size / math.sqrt(abs(float(energy * norm)))
        if not _TOLERANCES[DOUBLE][0] < residual < previous / 3:
            break
        u = u - correction
    mass, norm = problem.measure(methodcaller("norm", energy), u)
    return Eigenpair(energy, u / math.sqrt(norm), residual, factor), mass / math.sqrt(norm)


def _polish(problem: BlockedProblem, precise: BlockedProblem, pair: Eigenpair, mass: np.ndarray) -> Eigenpair:
    """Continue the residual inverse iteration in extended precision.

    What is left to correct is so small that double precision serves for the change of the residual. So each
    evaluation in extended precision is followed by several cheap sweeps, and two are usually enough.
    """
    factor, goal, residual = pair.factor, _TOLERANCES[EXTENDED][0], math.inf
    energy, u, scale = pair.energy.astype(EXTENDED), pair.coefficients.astype(EXTENDED), math.sqrt(abs(pair.energy))
    for _ in range(_MAX_STEPS):
        load, value = precise.measure(methodcaller("form", energy), u)
        energy = energy + value
        load -= float(value) * mass
        change, size = factor.solve(load)
        previous, residual = residual, size / scale
        if not goal < residual < previous / 3:
            break
        for _ in range(_MAX_STEPS):
            correction, smaller = factor.solve(load - problem.apply(methodcaller("form", pair.energy), change))
            change += correction
            del correction
            if smaller > size / 3 or smaller**2 / size < goal * scale / 10:  # stalled, or the next would be good enough
                break
            size = smaller
        u -= change
        del load, change  # the next evaluation would else hold them beside its own
    return Eigenpair(energy, u, residual, factor)
