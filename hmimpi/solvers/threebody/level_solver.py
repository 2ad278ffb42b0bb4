"""Solving for one rovibrational level, and for its response to a magnetic field."""

import math
from functools import partial
from itertools import repeat

import numpy as np
from mpi4py import MPI

from hmimpi.common.ion import Nucleus
from hmimpi.errors import NotConverged
from hmimpi.solvers.threebody.basis import Basis
from hmimpi.solvers.threebody.energy_operators import EnergyOperators
from hmimpi.solvers.threebody.gterm import GTerm
from hmimpi.solvers.threebody.hamiltonian import Channel, Hamiltonian
from hmimpi.solvers.threebody.krylov import inner, nearest_eigenvector, solve
from hmimpi.solvers.threebody.preconditioner import AdiabaticInverse, AdiabaticLevel
from hmimpi.solvers.threebody.resolution import Resolution
from hmimpi.solvers.threebody.spin_terms import SpinTerms
from hmimpi.solvers.threebody.vectors import CrossProduct, Positions, final_momenta
from hmimpi.solvers.threebody.wavefunction import Wavefunction


class ThreeBody:
    """An ion in one basis, ready to give any level. Everything here is collective.

    `g_term`, `energy_terms` and `spin_terms` take what `solve` returns. The last needs the `nuclei`, and m_p.
    Several groups may form a `team`, which shares the integrals of the construction and is not needed after it.
    """

    def __init__(
        self,
        comm: MPI.Comm,
        masses: tuple[float, float],
        g_e: float,
        resolution: Resolution,
        nuclei: tuple[Nucleus, Nucleus] | None = None,
        m_p: float = 0.0,
        team: MPI.Comm | None = None,
    ) -> None:
        basis = Basis(team or comm, resolution, alike=masses[0] == masses[1])
        x = Positions(basis, masses)
        self._comm = comm
        self._hamiltonian = Hamiltonian(comm, basis, resolution.grid, masses)
        self._zeeman = CrossProduct(basis, x.c_e, -x.c[0] / masses[0], -x.c[1] / masses[1])
        self.g_term = GTerm(basis, x, masses, g_e)
        self.spin_terms = nuclei and SpinTerms(basis, x, nuclei, m_p)
        self.energy_terms = EnergyOperators(basis, x, masses)
        del basis  # its tables are the largest arrays here
        self._curves = AdiabaticInverse(self._hamiltonian)

    def solve(self, N: int, v: int, rough: Wavefunction | None = None) -> Wavefunction:
        """A level, and its response to the orbital Zeeman term O_Z = c_e x p_e - sum_a c_a x P_a/m_a.

        The `rough` result of a coarser basis saves half of the iterations.
        """
        H, comm = self._hamiltonian, self._comm
        channel = Channel(H, N, natural=True)
        if v >= H.grid.points:
            raise NotConverged(f"the {H.grid.points} values of R of the three-body basis cannot hold the level")
        adiabatic = AdiabaticLevel.find(self._curves, channel, v)

        def is_this_level(psi: np.ndarray) -> bool:
            return inner(comm, psi, adiabatic.wavefunction) ** 2 >= 0.9 * inner(comm, psi, psi) > 0

        start = channel.adopted(rough.channel, rough.psi) if rough else adiabatic.wavefunction
        if rough and not is_this_level(start):  # that basis is far too coarse to help
            return self.solve(N, v)
        found = nearest_eigenvector(comm, channel.apply, adiabatic.precondition, adiabatic.energy, start)
        if rough and not found.iterations:  # both results would share the iteration's error, and so hide it
            return self.solve(N, v)
        if not is_this_level(found.vector):
            raise NotConverged("the eigensolver found another level than the one asked for")
        energy, psi = found.value, found.vector * math.copysign(1, inner(comm, found.vector, start))

        def Q(x: np.ndarray) -> np.ndarray:
            return x - inner(comm, psi, x) * psi

        def response(target: Channel, source: np.ndarray, guess: np.ndarray | None) -> np.ndarray:
            def shifted(x: np.ndarray) -> np.ndarray:
                return target.apply(x) - energy * x

            if not target.natural:
                return solve(comm, shifted, partial(self._curves.excited, target), -source, guess)
            return Q(solve(comm, lambda x: Q(shifted(x)), lambda r: Q(adiabatic.precondition(r)), -Q(source), guess))

        # O_Z is axial. So J = N has natural parity and holds psi itself, which Q removes, while
        # J = N +- 1 has unnatural parity and no sigma part.
        targets = [Channel(H, J, natural=J == N) for J in final_momenta(N) if J > 0]
        sources = self._zeeman.apply(channel, psi, targets)
        guesses = map(Channel.adopted, targets, rough.targets, rough.response) if rough else repeat(None)
        responses = list(map(response, targets, sources, guesses))
        return Wavefunction(channel, psi, energy, found.residual, targets, sources, responses, self.g_term.spin_orbit)
