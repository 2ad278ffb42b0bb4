"""The operators of the relativistic and radiative corrections to a level's energy.

    S(u, v; r) = <u psi| (1 + r r/r^2)/r |v psi>,    P_1,2 = -+P - p/2
    Q_a        = <1/(4 pi r_a^3)> outside a small sphere eps, plus (ln eps + Euler) D_a

A gradient of psi at one Wigner index K has three components, along rho, phi and z. Each is a sum over four
radial functions, the slots, times a table of electronic functions. See `vectors.CrossProduct` for the gradients.
"""

import math
from itertools import product

import numpy as np

from hmimpi.solvers.threebody.basis import Basis
from hmimpi.solvers.threebody.hamiltonian import ladder
from hmimpi.solvers.threebody.level_results import EnergyValues
from hmimpi.solvers.threebody.vectors import Positions
from hmimpi.solvers.threebody.wavefunction import Wavefunction

# The slots: f_K, R d_R f_K, and ladder(N, K, +-1) f_(K+-1).
_SAME, _STRETCHED, _ABOVE, _BELOW = range(4)

#: A bilinear form at one K, by the slots of the bra and the ket.
SlotMatrices = dict[tuple[int, int], np.ndarray]


class EnergyOperators:
    """The electronic matrices, which serve every level. Construction and the call are collective."""

    def __init__(self, basis: Basis, x: Positions, masses: tuple[float, float]) -> None:
        projections = range(len(basis.sectors))
        self._at_nuclei, self._masses = basis.at_nuclei, masses
        self._p4 = [basis.matrix(table, table) for table in map(basis.laplacian, projections)]

        pull = sum(1 / (4 * math.pi * m * r**3) for m, r in zip(masses, basis.distances, strict=True))
        self._Q = [basis.matrix(basis[L].value, pull * basis[L].value) for L in projections]
        # D_a exp(-k r_a) is taken off the density. That leaves a regular integrand, and its own Q is -D_a ln k.
        k = 4 * basis.beta
        mean = basis.integral(np.mean([np.exp(-k * r) / (4 * math.pi * r**3) for r in basis.distances], axis=0))
        for m, functions in zip(masses, basis.at_nuclei, strict=True):
            self._Q[0] -= (mean + math.log(k) / (2 * math.pi)) / m * np.outer(functions, functions)

        self._electron_nuclei, self._nuclei = zip(
            *(_retardation(basis, x, masses, K) for K in range(len(basis.sectors) + 1)), strict=True
        )

    def __call__(self, wave: Wavefunction) -> EnergyValues:
        channel, H, N = wave.channel, wave.channel.hamiltonian, wave.channel.N
        F = {L: wave.psi[:, here] for L, here in channel.columns.items()}
        densities = [(F[0] @ functions) ** 2 / (2 * math.pi * H.R[:, 0] ** 3) for functions in self._at_nuclei]
        weighted = densities[0] / self._masses[0] + densities[1] / self._masses[1]

        f, stretched = channel.signed(wave.psi), channel.signed(channel.stretch(wave.psi))
        retardation = np.zeros(2)
        for K in range(min(N, len(H.sectors)) + 1):
            slots = {_SAME: f[K], _STRETCHED: stretched[K]} if K in f else {}
            slots |= {slot: ladder(N, K, s) * f[K + s] for slot, s in ((_ABOVE, 1), (_BELOW, -1)) if K + s in f}
            for i, form in enumerate((self._electron_nuclei[K], self._nuclei[K])):
                pairs = (pair for pair in form if pair[0] in slots and pair[1] in slots)
                value = sum(np.vdot(slots[bra] / H.R**3 @ form[bra, ket], slots[ket]) for bra, ket in pairs)
                retardation[i] += 2 * value if K else value  # -K gives the same

        shares = [
            sum(np.vdot(F[L] / H.R**4, F[L] @ self._p4[L]) for L in F),
            *np.sum(densities, axis=1),
            sum(np.vdot(F[L] / H.R**3, F[L] @ self._Q[L]) for L in F) + weighted @ np.log(H.R[:, 0]),
            *retardation,
        ]
        return EnergyValues(*H.comm.allreduce(np.array(shares)).tolist())


def _retardation(basis: Basis, x: Positions, masses: tuple[float, float], K: int) -> tuple[SlotMatrices, SlotMatrices]:
    """sum_a S(p, P_a; r_a)/m_a and S(P_1, P_2; R), at one K from 0 to one beyond the basis."""
    L_max = len(basis.sectors) - 1
    # P: the components (rho, phi, z) of each slot. A zero is left out.
    P: dict[int, dict[int, np.ndarray]] = {_BELOW: {0: -basis[K - 1].value / 2, 1: basis[K - 1].value / 2}}
    if L_max > K:
        P[_ABOVE] = {0: basis[K + 1].value / 2, 1: basis[K + 1].value / 2}
    p: dict[int, np.ndarray] = {}
    if L_max >= K:
        f = basis[K]
        p = {0: f.d_rho, 2: f.d_z} | ({1: -K / basis.rho * f.value} if K else {})
        P[_SAME] = {0: basis.rho * f.d_z - basis.z * f.d_rho, 2: -f.value - basis.G(K)}
        P[_SAME] |= {1: -basis.z * p[1]} if K else {}
        P[_STRETCHED] = {2: f.value}

    def through(weights: list[np.ndarray]) -> dict[int, np.ndarray]:
        """sum_a weight_a (1 + n_a n_a) p, with n_a the direction from nucleus a."""
        (tt, tz), (_, zz) = sum(
            w / s**2 * r[:, None] * r for w, r, s in zip(weights, x.r, basis.distances, strict=True)
        )  # type: ignore[misc]
        one = weights[0] + weights[1]
        turned = {0: (one + tt) * p[0] + tz * p[2], 2: tz * p[0] + (one + zz) * p[2]}
        return turned | {1: one * p[1]} if K else turned

    def scalar_product(bra: dict[int, np.ndarray], ket: dict[int, np.ndarray], axial: float = 1.0) -> np.ndarray:
        return sum(basis.matrix(bra[c], ket[c]) * (axial if c == 2 else 1) for c in bra.keys() & ket.keys())  # type: ignore[return-value]

    electron_nuclei: SlotMatrices = {}
    nuclei: SlotMatrices = {}
    for bra, ket in product(P, repeat=2):
        if bra <= ket and P[bra].keys() & P[ket].keys():
            nuclei[bra, ket] = -(1 if bra == ket else 2) * scalar_product(P[bra], P[ket], axial=2)
    if p:
        pulls = [1 / (m * r) for m, r in zip(masses, basis.distances, strict=True)]
        odd = through([-pulls[0], pulls[1]])
        electron_nuclei = {(_SAME, ket): scalar_product(odd, P[ket]) for ket in P}
        electron_nuclei[_SAME, _SAME] -= scalar_product(through(pulls), p) / 2
        nuclei[_SAME, _SAME] += scalar_product(p, p, axial=2) / 4
    return electron_nuclei, nuclei
