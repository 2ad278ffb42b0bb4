"""The x of (E' - H) x = s, for a source s with one projection m and, between like nuclei, one parity.

The small components are eliminated as in the eigenproblem. With s in the form of f1 to f4, for each test function v:

    form(E')[v, x] = -<v1 s1 + v2 s2> + <(w/c)(d3(v) s3 + d4(v) s4)>
    (x3, x4) = -(w/c)(d3(x), d4(x)) + (w/c^2)(s3, s4)

The last term stands for the states of negative energy. It is not part of the `Spinor` that is returned.
"""

import math
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmimpi.solvers.fem.condensed import Condensed
from hmimpi.solvers.fem.iterations import MAX_STEPS
from hmimpi.solvers.fem.precision import DOUBLE
from hmimpi.solvers.fem.space import Field
from hmimpi.solvers.twocentre.dirac import Eigenfunction, Minmax
from hmimpi.solvers.twocentre.folding import inner_potentials
from hmimpi.solvers.twocentre.orbital import Orbital
from hmimpi.solvers.twocentre.spinor import Spinor

# The state's own matrix is singular at E. Within the first share of E, it is factorised the second share below E'.
_NEAR, _SHIFT = 1e-5, 1e-7
# The residual, over the first, at which a solve ends; and the most that it may stall at.
_GOAL, _STALLED = 1e-13, 1e-7


class Response(NamedTuple):
    """x in this rank's cells. `along` times the state was taken off the source, and `gain` is |x|/|s| in 1/hartree."""

    part: Spinor
    values: np.ndarray  #: all four components at the quadrature points, with the last term
    along: complex
    gain: float


class Sector:
    """The functions with one m and parity, on the mesh of a `state`, which is left out of them.

    Construction and `solve` are collective. The factorisation lives until `stack` closes.
    """

    def __init__(self, stack: ExitStack, state: Eigenfunction, orbital: Orbital, omega: float, gap: float) -> None:
        own, E = state.problem.orbital, float(state.pair.energy)
        self._problem, self._energy = replace(state.problem, orbital=orbital), np.array(E + omega)
        self._equation = equation = Minmax(state.space.domain, self._problem)
        self._state = Field(equation.space, state.pair.coefficients) if replace(own, n=1) == orbital else None
        self._psi = np.array(equation.components(self._state, np.array(E))) if self._state else np.zeros(1)
        shift = min(_SHIFT * abs(E), (gap or math.inf) / 100) if self._state and abs(omega) < _NEAR * abs(E) else 0
        self._factor = Condensed.of(stack, equation.space, equation.form(self._energy - shift))

    def solve(self, source: np.ndarray) -> Response:
        """The response to a complex source at the quadrature points. Its gain is infinite if E' is at a level."""
        along = complex(self._overlap(source.real), self._overlap(source.imag))
        source, polynomials = source - along * self._psi, self._equation.space.polynomials
        (real, real_values, real_gain), (imaginary, imaginary_values, imaginary_gain) = map(
            self._solve, (source.real, source.imag)
        )
        series = polynomials(real)
        if imaginary_gain:
            series = replace(series, coefficients=series.coefficients + 1j * polynomials(imaginary).coefficients)
        inner = inner_potentials(self._problem.nuclei, DOUBLE)
        part = Spinor(self._problem, float(self._energy), series, inner)
        return Response(part, real_values + 1j * imaginary_values, along, max(real_gain, imaginary_gain))

    def _overlap(self, f: np.ndarray) -> float:
        return float(self._equation.space.domain.integral(np.sum(self._psi * f, axis=0))) if self._state else 0.0

    def _solve(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The coefficients, the values and the gain of the response to a real source."""
        equation, space, energy = self._equation, self._equation.space, self._energy
        coefficients, size = np.zeros(space.shape), math.sqrt(space.domain.integral(np.sum(s**2, axis=0)))
        if not size:
            return coefficients, s, 0.0
        small, form = equation.w(energy) / equation.c, equation.form(energy)
        local = np.array([0 * small, 0 * small, *(small / equation.c * s[2:])])
        load = space.load(
            [(-s[0], equation.f1), (-s[1], equation.f2), (small * s[2], equation.d3), (small * s[3], equation.d4)]
        )
        correction, first = self._factor.solve(load)
        residual = first
        for _ in range(MAX_STEPS):
            x = Field(space, coefficients + correction)
            if self._state:
                along = self._overlap(equation.components(x, energy) + local)
                x = Field(space, x.coefficients - along * self._state.coefficients)
            coefficients, previous = x.coefficients, residual
            correction, residual = self._factor.solve(load - x.action(form))
            if not _GOAL * first < residual < previous / 2:
                break
        values = equation.components(x, energy) + local
        length = math.sqrt(space.domain.integral(np.sum(values**2, axis=0)))
        return coefficients, values, length / size if residual <= _STALLED * first else math.inf
