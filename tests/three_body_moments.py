"""Einstein coefficients from three-body wavefunctions, which share nothing with the adiabatic curves."""

import math
from functools import cache

import numpy as np
from mpi4py import MPI

from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.solvers.threebody.basis import Basis
from hmimpi.solvers.threebody.level_solver import ThreeBody
from hmimpi.solvers.threebody.vectors import Positions

ALPHA, HARTREE = 1 / 137.035999084, 6.579683920502e15


def solid_harmonic(rank, q, position):
    """r^rank C_q of a position in the plane phi = 0."""
    rho, z = position
    if rank == 1:
        return -q * rho / math.sqrt(2) if q else z
    return (z**2 - rho**2 / 2, -q * math.sqrt(3 / 2) * rho * z, math.sqrt(3 / 8) * rho**2)[abs(q)]


def rates_in(masses, resolution):
    """A function of the rank and of the upper and the lower (v, N), in 1/s."""
    problem, basis = (
        ThreeBody(MPI.COMM_SELF, masses, 2.0, resolution),
        Basis(MPI.COMM_SELF, resolution, masses[0] == masses[1]),
    )
    x, level = Positions(basis, masses), cache(lambda v, N: problem.solve(N, v))

    @cache
    def matrix(rank, bra, ket):
        moment = sum(Z * solid_harmonic(rank, bra - ket, c) for Z, c in ((1, x.c[0]), (1, x.c[1]), (-1, x.c_e)))
        return basis.matrix(basis[bra].value, moment * basis[ket].value)

    def rate(rank, upper, lower):
        (start, end), (N, final_N) = (level(*upper), level(*lower)), (upper[1], lower[1])
        f, g = start.channel.signed(start.psi * resolution.grid.R[:, None] ** rank), end.channel.signed(end.psi)
        pairs = [(bra, ket) for bra in g for ket in f if abs(bra - ket) <= rank]
        element = sum(
            clebsch_gordan(N, K, rank, L - K, final_N) * np.vdot(g[L] @ matrix(rank, L, K), f[K]) for L, K in pairs
        )
        power = (ALPHA * (start.energy - end.energy)) ** (2 * rank + 1)
        return 2 * math.pi * HARTREE * {1: 4 / 3, 2: 1 / 15}[rank] * power * element**2

    return rate
