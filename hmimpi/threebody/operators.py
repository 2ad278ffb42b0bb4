"""The operators of the order-alpha^2 term, as small electronic matrices that serve every R and N.

With c_e and c_a the positions about the centre of mass, d = c_1 + c_2 - c_e and M = m_1 + m_2 + 1:

    O_Z    = c_e x p_e - sum_a c_a x P_a/m_a
    2 O_so = sum_a [(g_e - 1) r_a x p_e - g_e r_a x P_a/m_a]/r_a^3
    w_a    = (g_e - 1) c_e + g_e c_a/m_a + d/M

A vector in the plane of the three particles is an array [transverse or axial, point, 1], in units of R.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from hmimpi.threebody.angular import channel_weight, final_momenta
from hmimpi.threebody.basis import Basis
from hmimpi.threebody.hamiltonian import Channel, ladder

_SPHERICAL = (-1, 0, 1)


class Operators:
    """`zeeman` is O_Z, `spin_orbit` is 2 R^3 O_so, and `field_term` is R sum_a (r_a/r_a^3)^i w_a^j."""

    def __init__(self, basis: Basis, masses: tuple[float, float], g_e: float) -> None:
        (m1, m2), M = masses, sum(masses) + 1
        r1, r2 = np.stack([basis.rho, basis.z + 1 / 2]), np.stack([basis.rho, basis.z - 1 / 2])
        e1, e2 = r1 / basis.distances[0] ** 3, r2 / basis.distances[1] ** 3
        c_e = (m1 * r1 + m2 * r2) / M
        c1, c2 = c_e - r1, c_e - r2
        common = (g_e - 1) * c_e + (c1 + c2 - c_e) / M

        self.zeeman = CrossProduct(basis, c_e, -c1 / m1, -c2 / m2)
        self.spin_orbit = CrossProduct(basis, (g_e - 1) * (e1 + e2), -g_e * e1 / m1, -g_e * e2 / m2)
        self.field_term = Dyad(basis, [(e1, common + g_e * c1 / m1), (e2, common + g_e * c2 / m2)])


class CrossProduct:
    """v_e x p_e + v_1 x P_1 + v_2 x P_2 = u x p + v x P, since P_1,2 = -+P - p/2.

    On f_K, the gradients (times R) and the spherical components of a vector cross a gradient are

        p:   grad_z = d_z f_K                    grad_s = d_s f_K
        P:   grad_z = (R d_R - 1 - G) f_K        grad_s = s ladder(N, K, s) f_(K+s) - A_s f_K
        O(0, K) = v_t (grad_- - grad_+)/2        O(q, K) = (v_t grad_z - v_z grad_q)/sqrt(2)
    """

    def __init__(self, basis: Basis, v_e: np.ndarray, v_1: np.ndarray, v_2: np.ndarray) -> None:
        (u_t, u_z), (v_t, v_z) = v_e - (v_1 + v_2) / 2, v_2 - v_1
        L_max = len(basis.sectors) - 1
        self._local: dict[tuple[int, int], np.ndarray] = {}  # the part of O(L - K, K) that acts on f_K itself
        self._v: dict[tuple[int, int], np.ndarray] = {}  # v_z for K = L, otherwise v_t
        for L, q in product(range(L_max + 1), _SPHERICAL):
            if (K := L - q) > L_max:
                continue
            if q:
                electron = u_t * basis[K].d_z - u_z * basis.d(q, K)
                nuclei = v_z * basis.A(q, K) - v_t * (basis[K].value + basis.G(K))
                ket = (electron + nuclei) / math.sqrt(2)
            else:
                ket = (u_t - v_t * basis.z) * K / basis.rho * basis[K].value  # d_- - d_+ = 2 K/rho
            self._local[L, K] = basis.matrix(basis[L].value, ket)
            self._v[L, K] = basis.matrix(basis[L].value, (v_t if q else v_z) * basis[K].value)

    def apply(self, source: Channel, psi: np.ndarray, targets: Sequence[Channel]) -> list[np.ndarray]:
        """The parts of O psi in the channels `targets`. Collective."""
        H, N = source.hamiltonian, source.N
        f = source.signed(psi)
        R_d_R = source.signed(H.grid.derivative[H.rows] @ H.all_rows(psi) - psi / 2)
        results = [np.zeros(target.shape) for target in targets]
        for L, K in self._local:
            if K not in f:
                continue
            q = L - K
            component = f[K] @ self._local[L, K].T
            if q:
                component += R_d_R[K] @ self._v[L, K].T / math.sqrt(2)
            for s in (q,) if q else (1, -1):
                if K + s in f:
                    factor = q / math.sqrt(2) if q else 1 / 2
                    component -= factor * ladder(N, K, s) * (f[K + s] @ self._v[L, K + s].T)
            for target, result in zip(targets, results, strict=True):
                if L in target.columns:
                    result[:, target.columns[L]] += channel_weight(N, target.N, L, q) * component
        return results


class Dyad:
    """The sum of a^i b^j over pairs of vector fields, whose components are v_z and -q v_t/sqrt(2)."""

    def __init__(self, basis: Basis, pairs: Sequence[tuple[np.ndarray, np.ndarray]]) -> None:
        def component(vector: np.ndarray, q: int) -> np.ndarray:
            return -q * vector[0] / math.sqrt(2) if q else vector[1]

        L_max = len(basis.sectors) - 1
        self._matrices: dict[tuple[int, int, int], np.ndarray] = {}
        for L, q, r in product(range(L_max + 2), _SPHERICAL, _SPHERICAL):
            if L - min(q, r) <= L_max:
                weight = sum(component(a, q) * component(b, r) for a, b in pairs)
                self._matrices[L, q, r] = basis.matrix(basis[L - q].value, weight * basis[L - r].value)

    def products(self, channel: Channel, psi: np.ndarray) -> dict[int, float]:
        """For each final momentum J, the scalar product of the parts of a psi and b psi. Collective."""
        N, f = channel.N, channel.signed(psi)
        totals = np.zeros(len(final_momenta(N)))
        for (L, q, r), matrix in self._matrices.items():
            if L - q in f and L - r in f:
                weights = [channel_weight(N, J, L, q) * channel_weight(N, J, L, r) for J in final_momenta(N)]
                totals += np.multiply(weights, np.vdot(f[L - q] @ matrix, f[L - r]))
        return dict(zip(final_momenta(N), channel.hamiltonian.comm.allreduce(totals), strict=True))
