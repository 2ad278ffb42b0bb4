"""The three-body Hamiltonian, applied to wavefunctions whose values of R are shared out over ranks.

With P and p conjugate to R and to the electron's position about the midpoint,

    H = (1/2 + b/4) p^2 + b P^2 + k P.p - 1/r_1 - 1/r_2 + 1/R,    b, k = (1/m_1 +- 1/m_2)/2
"""

import math
from functools import cached_property

import numpy as np
from mpi4py import MPI

from hmimpi.common.radial_grid import RadialGrid
from hmimpi.solvers.threebody.basis import Basis


class Hamiltonian:
    """The electronic matrices of each L, which depend on neither R nor N. (X|Y) integrates (X bra)(Y ket).

    p2 = (d_z|d_z) + 1/2 sum_s (d_s|d_s)
    K  = (1/2 + b/4) p2 + b [(G|G) + 1/2 sum_s (A_s|A_s)] - k sym[(G|d_z) + 1/2 sum_s (A_s|d_s)]
    V  = (1|1 - 1/r_1 - 1/r_2),    B = (1|b G - k d_z/2),    C = (1|k d_+/2 - b A_+) from L to L + 1
    """

    def __init__(self, comm: MPI.Comm, basis: Basis, grid: RadialGrid, masses: tuple[float, float]) -> None:
        self.comm, self.grid, self.sectors, self.expansions = comm, grid, basis.sectors, basis.expansions
        self.b = b = (1 / masses[0] + 1 / masses[1]) / 2
        k = (1 / masses[0] - 1 / masses[1]) / 2
        self._shares = np.array_split(np.arange(grid.points), self.comm.size)
        self.rows = self._shares[self.comm.rank]  #: this rank's values of R
        self.R = grid.R[self.rows, None]
        self.T = b * grid.kinetic
        self.W = 2 * grid.derivative / np.outer(grid.R, grid.R)  # R^-1 d_R + d_R R^-1

        self.p2, self.K, self.V, self.B, self.C = [], [], [], [], []
        matrix, potential = basis.matrix, 1 - 1 / basis.distances[0] - 1 / basis.distances[1]
        for L in range(len(basis.sectors)):
            f, G = basis[L], basis.G(L)
            p2, nuclear, mixed = matrix(f.d_z, f.d_z), matrix(G, G), matrix(G, f.d_z)
            for s in (1, -1):
                d, A = basis.d(s, L), basis.A(s, L)
                p2 += matrix(d, d) / 2
                nuclear += matrix(A, A) / 2
                mixed += matrix(A, d) / 2
            self.p2.append(p2)
            self.K.append((1 / 2 + b / 4) * p2 + b * nuclear - k * (mixed + mixed.T) / 2)
            self.V.append(matrix(f.value, potential * f.value))
            self.B.append(matrix(f.value, b * G - k / 2 * f.d_z))
            if len(basis.sectors) > L + 1:
                self.C.append(matrix(basis[L + 1].value, k / 2 * basis.d(1, L) - b * basis.A(1, L)))

    def all_rows(self, local: np.ndarray) -> np.ndarray:
        """An array over all values of R, from each rank's rows of it. Collective."""
        if self.comm.size == 1:
            return local
        whole = np.empty((self.grid.points, *local.shape[1:]))
        counts = [share.size * whole[0].size for share in self._shares]
        self.comm.Allgatherv(np.ascontiguousarray(local), (whole, counts))
        return whole


class Channel:
    """The wavefunctions of one angular momentum N and one parity. `columns[L]` picks F_L out of one."""

    def __init__(self, hamiltonian: Hamiltonian, N: int, natural: bool) -> None:
        self.hamiltonian, self.N, self.natural = hamiltonian, N, natural
        self.columns: dict[int, slice] = {}
        width = 0
        for L in range(0 if natural else 1, min(N + 1, len(hamiltonian.K))):
            self.columns[L] = slice(width, width := width + len(hamiltonian.K[L]))
        self.shape = (hamiltonian.rows.size, width)

    @cached_property
    def _kinetic(self) -> dict[int, tuple[slice, np.ndarray]]:
        return {L: self._over_R2(L) for L in self.columns}

    def apply(self, psi: np.ndarray) -> np.ndarray:
        """H psi, on this rank's rows. Collective.

        H[L, L]     = b T + W B + R^-2 [K + b (N (N + 1) - L^2)] + R^-1 V
        H[L + 1, L] = sqrt(N (N + 1) - L (L + 1)) R^-2 C, and sqrt(2) times that for L = 0
        """
        H = self.hamiltonian
        whole = H.all_rows(psi)
        result, W_psi = H.T[H.rows] @ whole, H.W[H.rows] @ whole
        over_R = psi / H.R
        over_R2 = over_R / H.R
        for L, (near, kinetic) in self._kinetic.items():
            here = self.columns[L]
            part = over_R2[:, near] @ kinetic + W_psi[:, here] @ H.B[L].T
            for sector in H.sectors[L]:  # V keeps the parity
                part[:, sector] += over_R[:, here][:, sector] @ H.V[L][sector, sector]
            result[:, here] += part
        return result

    def adopted(self, coarser: "Channel", psi: np.ndarray) -> np.ndarray:
        """A wavefunction of the same channel in a coarser basis, on this rank's rows. Collective."""
        H, other, result = self.hamiltonian, coarser.hamiltonian, np.zeros(self.shape)
        on_grid = H.grid.interpolation(other.grid)[H.rows] @ other.all_rows(psi)
        for L, there in coarser.columns.items():
            result[:, self.columns[L]] = H.expansions[L].adopted(other.expansions[L], on_grid[:, there])
        return result

    def stretch(self, psi: np.ndarray) -> np.ndarray:
        """R d/dR of the radial functions, on this rank's rows. Collective."""
        H = self.hamiltonian
        return H.grid.derivative[H.rows] @ H.all_rows(psi) - psi / 2

    def _over_R2(self, L: int) -> tuple[slice, np.ndarray]:
        """The columns of L and its neighbours, and the matrix with the factor R^-2 from those to L."""
        H, N = self.hamiltonian, self.N
        blocks = {L: H.K[L] + H.b * (N * (N + 1) - L**2) * np.eye(len(H.K[L]))}
        for other in self.columns.keys() & {L - 1, L + 1}:
            lower = min(L, other)
            coupling = ladder(N, lower, 1) * (math.sqrt(2) if lower == 0 else 1)
            blocks[other] = coupling * (H.C[L] if other > L else H.C[other].T)
        near = slice(self.columns[min(blocks)].start, self.columns[max(blocks)].stop)
        return near, np.vstack([blocks[each] for each in sorted(blocks)])

    def signed(self, psi: np.ndarray) -> dict[int, np.ndarray]:
        """The f_K of a wavefunction of natural parity, for K of either sign."""
        return {
            K: psi[:, here] * ((-1) ** min(K, 0) / math.sqrt(2) if K else 1)
            for L, here in self.columns.items()
            for K in (L, -L)
        }


def ladder(N: int, K: int, s: int) -> float:
    """The matrix element of angular momentum between the projections K and K + s."""
    return math.sqrt(N * (N + 1) - K * (K + s))
