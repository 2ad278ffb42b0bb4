"""A level of a nonlinear eigenproblem that lies apart from the others, and linear solves, to a true residual.

The double-precision factorisation only proposes corrections. Whether a function solves its equation
is judged from its values at the quadrature points, in the precision that was asked for.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import chain
from operator import methodcaller

import numpy as np

from hmimpi.errors import NotConverged
from hmimpi.solvers.fem.blocked import BlockedProblem
from hmimpi.solvers.fem.condensed import Condensed
from hmimpi.solvers.fem.forms import Form
from hmimpi.solvers.fem.precision import DOUBLE, EXTENDED
from hmimpi.solvers.fem.space import Field, Space

# Refinement stops at the first residual; one that stalls on rounding must be under the second.
TOLERANCES = {DOUBLE: (1e-13, 2e-11), EXTENDED: (3e-27, 1e-23)}
# How far below E, relatively, the factorisation is made. A sweep gains the ratio of that to the gap
# to the next level, so the second margin is for nearly degenerate levels.
MARGIN, _NARROW_MARGIN = 1e-6, 1e-9
MAX_STEPS = 40


class Stalled(NotConverged):
    """The level was found, but its residual has stopped falling."""

    def __init__(self, residual: float) -> None:
        super().__init__(f"the residual of the eigenproblem stalled at {residual:.1e}")


class BelowEdge(NotConverged):
    """The level lies below the problem's edge: the inertia there already counts it, and `levels` in all."""

    def __init__(self, levels: int) -> None:
        super().__init__("the form has negative pivots far below the level")
        self.levels = levels


@dataclass(frozen=True)
class Eigenpair:
    """A solution and its relative residual. It is normalised to the digits of a double."""

    energy: np.ndarray
    coefficients: np.ndarray
    residual: float


@dataclass(frozen=True)
class Linearised:
    """The form, factorised at a `shift` that lies `step` below a level.

    `modes` yields the levels from the nearest on: each one's distance from the shift, and roughly its function.
    """

    factor: Condensed
    shift: float
    step: float
    modes: Iterator[tuple[float, np.ndarray]]


def lone_eigenpair(
    stack: ExitStack, problem: BlockedProblem, estimate: float, precise: BlockedProblem | None = None, n: int = 1
) -> tuple[Eigenpair, Condensed]:
    """The n-th level, and a factorisation just below it, which lives until `stack` closes. Collective.

    A good estimate of E saves factorisations. `problem` is in double precision, and `precise` is the same in
    extended, if that is wanted.
    """
    for is_crowded in (False, True):
        with ExitStack() as attempt:
            linear = linearise(attempt, problem, n, estimate, is_crowded)
            factor, estimate, start = linear.factor, linear.shift + linear.step, next(linear.modes)[1]
            del linear
            pair, mass = _refine(problem, factor, estimate, start)
            del start  # on a large grid every vector counts
            if precise and pair.residual < 1e-8:
                pair = _polish(problem, precise, factor, pair, mass)
            if pair.residual <= TOLERANCES[(precise or problem).domain.dtype][1]:
                stack.push(attempt.pop_all())
                return pair, factor
            residual = pair.residual
            del factor, pair  # two factorisations may not fit
    raise Stalled(residual)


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
    for _ in range(MAX_STEPS):
        x = project(Field(space, coefficients + correction))
        coefficients = x.coefficients
        correction, residual = factor.solve(load - x.action(form))
        if residual <= 1e-9 * max(first, 1.0):
            return x
    raise NotConverged(f"the residual of a linear solve stalled at {residual:.1e}")


def factorise(stack: ExitStack, problem: BlockedProblem, shift: float) -> Condensed:
    """The factorised matrix of the form at the energy `shift`. Collective."""
    space = Space(problem.domain, problem.first[0].space.components)
    return Condensed(stack, space, problem.matrices(np.array(shift)))


def linearise(
    stack: ExitStack, problem: BlockedProblem, n: int, estimate: float, is_crowded: bool = False, doubt: float = 0
) -> Linearised:
    """Newton's iteration in E, until the form is factorised just below the n-th level. Collective.

    Each count of the levels below a shift narrows a bracket, which no step may leave, and no shift lies below the
    problem's edge. A level that `is_crowded` has a neighbour so close that it needs the narrow margin, and a Krylov
    space to part the two. `doubt` is how far, relatively, the level may well lie below the estimate.
    """
    margin, edge = _NARROW_MARGIN if is_crowded else MARGIN, problem.first[0].edge
    distance, low, high = margin * abs(estimate), -math.inf, math.inf
    for _ in range(2 * MAX_STEPS):
        shift = max(estimate - distance, edge)
        if not low < shift < high:
            shift = (low + min(high, estimate)) / 2
        with ExitStack() as attempt:
            factor = factorise(attempt, problem, shift)
            if factor.below >= n:
                if shift == edge:
                    raise BelowEdge(factor.below)
                high, distance = shift, max(8 * distance, doubt * abs(estimate) if low == -math.inf else 0)
                del factor
                continue
            # Modes that are no levels gather as far above the shift as the edge lies below it. Bisection avoids them.
            if max(shift - edge, margin * abs(shift)) < high - shift < math.inf:
                low, estimate, distance = shift, high, math.inf
                del factor
                continue
            mass = partial(problem.apply, methodcaller("norm", np.array(shift)))
            modes = factor.modes(mass, shift, quick=not is_crowded)
            seen = [next(modes)]
            while factor.below + sum(step > 0 for step, _ in seen) < n:
                seen.append(next(modes))
            low, step = shift, min(seen[-1][0], high - shift)
            estimate = shift + step
            if step <= 50 * margin * abs(estimate):
                stack.push(attempt.pop_all())
                return Linearised(factor, shift, step, chain(seen, modes))
            del factor, modes, seen
        # A Newton step from below overshoots by about its square.
        distance = max(margin * abs(estimate), step * min(0.5, 2 * step / abs(estimate)))
    raise NotConverged("the iteration in the energy did not settle")


def _refine(problem: BlockedProblem, factor: Condensed, estimate: float, u: np.ndarray) -> tuple[Eigenpair, np.ndarray]:
    """Residual inverse iteration (Neumaier, SIAM J. Numer. Anal. 22, 914 (1985)). It also gives the mass times u."""
    energy, residual = np.array(estimate), math.inf
    for _ in range(MAX_STEPS):
        (load, mass), (value, norm) = problem.measure(u, methodcaller("form", energy), methodcaller("norm", energy))
        energy = energy + value / norm
        load -= value / norm * mass
        correction, size = factor.solve(load)
        previous, residual = residual, size / math.sqrt(abs(float(energy * norm)))
        u = u - correction
        if not TOLERANCES[DOUBLE][0] < residual < previous / 3:
            break
    # Of the last correction, only the part along u is large enough to change the norm.
    along = problem.domain.comm.allreduce(float(np.vdot(mass, correction))) / norm
    return Eigenpair(energy, u / ((1 - along) * math.sqrt(norm)), residual), mass / math.sqrt(norm)


def _polish(
    problem: BlockedProblem, precise: BlockedProblem, factor: Condensed, pair: Eigenpair, mass: np.ndarray
) -> Eigenpair:
    """Continue the residual inverse iteration in extended precision.

    What is left to correct is so small that double precision serves for the change of the residual. So each
    evaluation in extended precision is followed by several cheap sweeps, and two are usually enough.
    """
    goal, residual = TOLERANCES[EXTENDED][0], math.inf
    energy, u, scale = pair.energy.astype(EXTENDED), pair.coefficients.astype(EXTENDED), math.sqrt(abs(pair.energy))
    for _ in range(MAX_STEPS):
        (load,), (value,) = precise.measure(u, methodcaller("form", energy))
        energy = energy + value
        load -= float(value) * mass
        change, size = factor.solve(load)
        previous, residual = residual, size / scale
        if not goal < residual < previous / 3:
            break
        for _ in range(MAX_STEPS):
            correction, smaller = factor.solve(load - problem.apply(methodcaller("form", pair.energy), change))
            change += correction
            del correction
            gain = max(smaller / size, MARGIN)  # a first sweep may gain more, but no later one will
            if gain > 1 / 3 or smaller * gain < goal * scale / 10:  # stalled, or the next would be good enough
                break
            size = smaller
        u -= change
        del load, change  # the next evaluation would else hold them beside its own
    return Eigenpair(energy, u, residual)
