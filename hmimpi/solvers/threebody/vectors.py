"""Vector and tensor operators, as small electronic matrices that serve every R and N.

A vector field in the plane of the three particles is an array [transverse or axial, point, 1], in units of R.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.solvers.threebody.basis import Basis
from hmimpi.solvers.threebody.hamiltonian import Channel, ladder

_SPHERICAL = (-1, 0, 1)

#: A wavefunction's products f_K' f_K, summed over R, by (K', K).
Density = dict[tuple[int, int], np.ndarray]


def channel_weight(N: int, J: int, L: int, q: int) -> float:
    """The weight of the body-frame component O(q, L - q) in F_L of the part of O psi that has momentum J."""
    return math.sqrt((2 * N + 1) / (2 * J + 1) * (2 if L else 1)) * clebsch_gordan(N, L - q, 1, q, J)


def final_momenta(N: int) -> range:
    """The angular momenta that a vector operator reaches from N."""
    return range(abs(N - 1), N + 2)


def scalar_and_tensor(N: int, products: Mapping[int, float]) -> tuple[float, float]:
    """The parts of rank 0 and 2 of <O^i O'^j>, from the scalar products of the two operators' channels."""
    scalar = sum((2 * J + 1) * t for J, t in products.items()) / (3 * (2 * N + 1))
    if N == 0:
        return scalar, 0.0
    stretched = sum(clebsch_gordan(N, N, 1, 0, J) ** 2 * t for J, t in products.items())
    return scalar, (stretched - scalar) * math.sqrt((N + 1) * (2 * N + 3) / (N * (2 * N - 1)))


class Positions:
    """The electron from each nucleus (`r`), r/r^3 (`field`), and the particles from the centre of mass (`c_e`, `c`).

    `drift` is the dipole d = c_1 + c_2 - c_e over the total mass: separating the centre of mass in a field leaves it.
    """

    def __init__(self, basis: Basis, masses: tuple[float, float]) -> None:
        total = sum(masses) + 1
        self.axis = np.stack([0 * basis.z, 0 * basis.z + 1])  #: from nucleus 1 to nucleus 2
        self.r = [np.stack([basis.rho, basis.z + shift]) for shift in (1 / 2, -1 / 2)]
        self.field = [r / length**3 for r, length in zip(self.r, basis.distances, strict=True)]
        self.c_e = (masses[0] * self.r[0] + masses[1] * self.r[1]) / total
        self.c = [self.c_e - r for r in self.r]
        self.drift = (self.c[0] + self.c[1] - self.c_e) / total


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
        R_d_R = source.signed(source.stretch(psi))
        results = [np.zeros(target.shape) for target in targets]
        for L in range(min(N + 2, len(H.sectors))):
            turned = f[L] @ self._v[L, L].T if L in f else 0.0  # f_(K+s) for both q = +-1
            for q in (q for q in _SPHERICAL if L - q in f):
                K = L - q
                component = f[K] @ self._local[L, K].T
                if q:
                    component += (R_d_R[K] @ self._v[L, K].T - q * ladder(N, K, q) * turned) / math.sqrt(2)
                for s in (s for s in (1, -1) if not q and K + s in f):
                    component -= ladder(N, K, s) / 2 * (f[K + s] @ self._v[L, K + s].T)
                for target, result in zip(targets, results, strict=True):
                    if L in target.columns:
                        result[:, target.columns[L]] += channel_weight(N, target.N, L, q) * component
        return results


@dataclass(frozen=True)
class Dyad:
    """A sum of products a^i b^j, by the matrices of its trace and of its part of rank 2.

    `rank_2[K', K]` is the spherical component K' - K, scaled so that the component 0 is a_z b_z - a.b/3.
    """

    trace: dict[int, np.ndarray]
    rank_2: dict[tuple[int, int], np.ndarray]

    @classmethod
    def of(cls, basis: Basis, pairs: Sequence[tuple[np.ndarray, np.ndarray]], trace: bool = True) -> "Dyad":
        """For pairs of vector fields. Leave `trace` out where it diverges."""
        (tt, tz), (zt, zz) = sum(a[:, None] * b for a, b in pairs)  # type: ignore[misc]
        components = (2 * zz - tt) / 3, -(tz + zt) / math.sqrt(6), tt / math.sqrt(6)

        def matrix(bra: int, weight: np.ndarray, ket: int) -> np.ndarray:
            return basis.matrix(basis[bra].value, weight * basis[ket].value)

        return cls(
            {L: matrix(L, tt + zz, L) for L in range(len(basis.sectors)) if trace},
            {(bra, ket): matrix(bra, components[bra - ket], ket) for bra, ket in _couplings(len(basis.sectors))},
        )

    @classmethod
    def of_momentum(cls, basis: Basis) -> "Dyad":
        """R^2 p_e^i p_e^j, without its trace."""

        def gradient(q: int, K: int) -> np.ndarray:
            return -q * basis.d(q, K) / math.sqrt(2) if q else basis[K].d_z

        def component(bra: int, ket: int) -> np.ndarray:
            weights = {q: (-1) ** q * math.sqrt(2 / 3) * clebsch_gordan(1, q, 1, bra - ket - q, 2) for q in _SPHERICAL}
            terms = [w * basis.matrix(gradient(-q, bra), gradient(bra - ket - q, ket)) for q, w in weights.items() if w]
            return np.sum(terms, axis=0)

        return cls({}, {pair: component(*pair) for pair in _couplings(len(basis.sectors))})

    def mean(self, N: int, density: Density) -> np.ndarray:
        """The scalar and the tensor part of its expectation value, or this rank's share of them."""
        parts = np.zeros(2)
        for (bra, ket), matrix in density.items():
            images = len({(bra, ket), (ket, bra), (-bra, -ket), (-ket, -bra)})  # each gives the same
            parts[0] += images * np.vdot(self.trace[bra], matrix) / 3 if bra == ket and self.trace else 0
            parts[1] += images * clebsch_gordan(N, ket, 2, bra - ket, N) * np.vdot(self.rank_2[bra, ket], matrix)
        return parts


def density_of(channel: Channel, psi: np.ndarray, power: int) -> Density:
    """The density matrix with the weight R^power, on this rank's rows. It serves every dyad of that power."""
    f = channel.signed(psi * channel.hamiltonian.R ** (power / 2))
    return {(bra, ket): f[bra].T @ f[ket] for bra, ket in _couplings(len(channel.columns))}


def _couplings(count: int) -> list[tuple[int, int]]:
    """The projections (K', K) that a tensor of rank 2 joins, but for transposes and mirror images."""
    return [(L, K) for L in range(count) for K in range(L - 2, L + 1) if K >= -L]
