"""The sum over the electron's states for each photon energy k, and the integral over k.

With G = (H_0 - E + k)^-1, u = G grad psi, and S_s, S_t and S_st the orders of the velocity times the wavefunction:

    f(k)/4 = 2 <S_st.grad psi> + 2 <S_s.S_t> - k [2 <S_st.u> - <u T u> + 2 <(S_s + A.grad u) G (S_t + W.grad u)>]
    S_s = grad chi + A psi,    S_t = grad eta + W psi,    S_st = grad zeta - A eta - W chi - grad psi/2

A vector is taken apart into its components z and x + i y, and each into its parts e^(i m phi). All are
ungerade, with m up to 2. Functions of k are stacks, so one factorisation for each m serves all photon energies.
"""

from contextlib import ExitStack

import numpy as np

from hmimpi.solvers.fem.condensed import Condensed
from hmimpi.solvers.fem.iterations import solve_linear
from hmimpi.solvers.fem.space import Field
from hmimpi.solvers.selfenergy.perturbed import Function, Perturbed, Potential, Unperturbed
from hmimpi.solvers.twocentre.schroedinger import Schroedinger


class Resolvent:
    """k G for each k, on the ungerade functions of one m. Collective; it lives until `stack` closes."""

    def __init__(self, stack: ExitStack, ground: Unperturbed, m: int, k: np.ndarray) -> None:
        self.problem = problem = Schroedinger(ground.problem.space.domain, ground.problem.nuclei, m, gerade=False)
        E, self._k = ground.solution.energy, k[:, None, None, None]
        self._factor = Condensed.shifted(stack, problem.space, problem.form(E), k, problem.norm(E))
        self._form = problem.form(E - self._k)

    def __call__(self, source: np.ndarray) -> Field:
        return solve_linear(self.problem.space, self._factor, self._form, [(self._k * source, self.problem.f.value)])


class Photons:
    """What both directions of b share. Construction and the methods are collective."""

    def __init__(self, stack: ExitStack, ground: Unperturbed, k: np.ndarray) -> None:
        self._ground, self._k, domain = ground, k, ground.problem.space.domain
        self._integrals, self._rho = domain.integrals, domain.geometry.rho
        self._G = [Resolvent(stack, ground, m, k) for m in range(3)]
        # k u: its component z has m = 0, and its component x + i y has m = 1.
        gradient = ground.psi.z, ground.psi.rho
        self._u = [Function.of(G.problem, G(part)) for G, part in zip(self._G, gradient, strict=False)]

    def solutions(self) -> list[Function]:
        """k u and k G k u for each k, as one stack with m = 0 and one with m = 1."""
        again = (Function.of(G.problem, G(u.value)) for G, u in zip(self._G, self._u, strict=False))
        return [Function(*map(np.concatenate, zip(u, G_u, strict=True))) for u, G_u in zip(self._u, again, strict=True)]

    def f(self, state: Perturbed) -> np.ndarray:
        (psi, A, W), (u_z, u_plus) = (self._ground.psi, self._ground.A, self._ground.W), self._u
        chi, eta = state.chi.value, state.eta.value
        S_z = state.zeta.z - psi.z / 2 + (A.rho * eta + W.rho * chi) / 2
        S_plus = state.zeta.rho - psi.rho / 2 - (A.z * eta + W.z * chi) / 2
        total = 2 * self._integrals(S_z * (psi.z - u_z.value) + S_plus * (psi.rho - u_plus.value))

        gradient = u_z.rho**2 + u_z.z**2 + u_plus.rho**2 + u_plus.z**2 + (u_plus.value / self._rho) ** 2
        total += self._integrals((state.AW - state.E_st) * (u_z.value**2 + u_plus.value**2) - gradient / 4) / self._k

        k = self._k[:, None, None, None]
        parts = zip(
            self._first_order(A, state.chi, state.across), self._first_order(W, state.eta, state.across), strict=True
        )
        for (m, weight, S_s, A_u), (_, _, S_t, W_u) in parts:
            response = self._G[m](S_s + A_u / k)(self._G[m].problem.f.value)
            total += 2 * weight * self._integrals(S_s * S_t - response * (S_t + W_u / k))
        return 4 * total

    def _first_order(
        self, U: Potential, chi: Function, across: bool
    ) -> list[tuple[int, float, np.ndarray, np.ndarray]]:
        """For each part: its m, the mean square of its factor in phi, grad chi + (b x U) psi, and (b x U).grad k u."""
        psi, rho, (u_z, u_plus) = self._ground.psi.value, self._rho, self._u
        if not across:
            return [(1, 1.0, U.rho * psi, U.rho / rho * u_plus.value)]
        turned, spun = U.turn(u_plus), U.z / rho * u_plus.value
        return [
            (1, 0.5, chi.z - U.rho * psi, U.turn(u_z)),
            (0, 1.0, (chi.rho + chi.value / rho) / 2 + U.z * psi, (turned + spun) / 2),
            (2, 1.0, (chi.rho - chi.value / rho) / 2, (turned - spun) / 2),
        ]
