"""The sublevels of one N, and a notation for operators on them.

A `SpinOperator` is a sum of products of a matrix on the rotation and one on the three spins. Its matrix is only
ever formed between the states that are asked for, which is what makes a search of a whole ion quick.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import product

import numpy as np

from hmimpi.errors import InputError

#: Quantum numbers by name.
Labels = dict[str, float]


@dataclass(frozen=True)
class SpinOperator:
    terms: list[tuple[np.ndarray, np.ndarray]]

    def __add__(self, other: "SpinOperator") -> "SpinOperator":
        return SpinOperator(self.terms + other.terms)

    def __rmul__(self, factor: complex) -> "SpinOperator":
        return SpinOperator([(factor * rotation, spin) for rotation, spin in self.terms])

    def __matmul__(self, other: "SpinOperator") -> "SpinOperator":
        return SpinOperator([(r @ r2, s @ s2) for (r, s), (r2, s2) in product(self.terms, other.terms)])


Vector = Sequence[SpinOperator]


def dot(A: Vector, B: Vector) -> SpinOperator:
    return reduce(SpinOperator.__add__, (a @ b for a, b in zip(A, B, strict=True)))


def plus(A: Vector, B: Vector) -> Vector:
    return [a + b for a, b in zip(A, B, strict=True)]


class SpinSpace:
    """The product states of the rotation `N`, the electron's spin `s` and the nuclear spins `I`.

    Like nuclei keep only the total spins with I + N even, be they bosons or fermions. `blocks` has a row of
    state numbers for each M_F, ascending, and `used` marks the entries that are no padding.
    """

    def __init__(self, N: int, spins: tuple[float, float], alike: bool) -> None:
        self.rotation, self.alike = N, alike
        sizes = [2, *(round(2 * spin) + 1 for spin in spins)]
        J, rotation_one, spin_one = _momentum(N), np.eye(2 * N + 1), np.eye(math.prod(sizes))

        def on_spin(place: int, spin: float) -> np.ndarray:
            before, after = np.eye(math.prod(sizes[:place])), np.eye(math.prod(sizes[place + 1 :]))
            return np.array([np.kron(before, np.kron(part, after)) for part in _momentum(spin)])

        matrices = [on_spin(place, spin) for place, spin in enumerate((1 / 2, *spins))]
        self.one = SpinOperator([(rotation_one, spin_one)])
        self.N = [SpinOperator([(part, spin_one)]) for part in J]
        self.s, *self.I = ([SpinOperator([(rotation_one, part)]) for part in vector] for vector in matrices)
        isotropic = N * (N + 1) / 3 * rotation_one
        #: Q_ij = (N_i N_j + N_j N_i)/2 - delta_ij N (N + 1)/3
        self.Q = [
            [SpinOperator([((J[i] @ J[j] + J[j] @ J[i]) / 2 - (i == j) * isotropic, spin_one)]) for j in range(3)]
            for i in range(3)
        ]

        self._kept, self.spin_labels = _spin_states(N, spins, alike, matrices[1] + matrices[2])
        self.M_N, self.spin_state = (each.ravel() for each in np.mgrid[-N : N + 1, : len(self.spin_labels)])
        projections = [sum(value for key, value in labels.items() if key != "I") for labels in self.spin_labels]
        M_F = self.M_N + np.array(projections)[self.spin_state]
        self.M_F = np.unique(M_F)
        members = [np.flatnonzero(value == M_F) for value in self.M_F]
        self.used = np.arange(max(map(len, members))) < np.array([len(each) for each in members])[:, None]
        self.blocks = np.zeros(self.used.shape, int)
        self.blocks[self.used] = np.concatenate(members)

    def labels(self, state: int) -> Labels:
        """m_s and M_N, then m_1 and m_2, or I and M_I for like nuclei."""
        spin = self.spin_labels[self.spin_state[state]]
        return {"m_s": spin["m_s"], "M_N": int(self.M_N[state])} | spin

    def matrix(self, operator: SpinOperator, bra: np.ndarray, ket: np.ndarray) -> np.ndarray:
        """Between two lists of states, or between each pair of rows of such. It is real for all that we need."""
        bra, ket = bra[..., :, None], ket[..., None, :]
        rotation, spin = (np.array(each) for each in zip(*operator.terms, strict=True))
        rotation = rotation[:, self.M_N[bra] + self.rotation, self.M_N[ket] + self.rotation]
        spin = (self._kept.T @ spin @ self._kept)[:, self.spin_state[bra], self.spin_state[ket]]
        return np.einsum("t...,t...->...", rotation, spin).real

    def in_blocks(self, operator: SpinOperator, step: int = 0) -> np.ndarray:
        """From each block to the one whose M_F is higher by `step`."""
        low, high = slice(len(self.blocks) - step), slice(step, None)
        inside = self.used[high, :, None] & self.used[low, None, :]
        return inside * self.matrix(operator, self.blocks[high], self.blocks[low])

    def diagonalise(self, blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each block's eigenvalues and vectors. The padding is put above all else, so it keeps its places."""
        above = 1 + 2 * np.abs(blocks).sum(axis=-1).max()
        return np.linalg.eigh(blocks + above * ~self.used[:, :, None] * np.eye(self.used.shape[1]))

    @cached_property
    def coupled(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The states of a weak field, as vectors in each block, and their quantum numbers.

        G1 = s + I_1, or I = I_1 + I_2 for like nuclei; G = s + I_1 + I_2; F = G + N.
        """
        G = plus(self.s, plus(*self.I))
        first = {"I": plus(*self.I)} if self.alike else {"G1": plus(self.s, self.I[0])}
        squares = {name: self.in_blocks(dot(J, J)) for name, J in (first | {"G": G, "F": plus(G, self.N)}).items()}
        vectors = self.diagonalise(np.tensordot([1, 100, 10_000], list(squares.values()), 1))[1]
        means = {name: np.sum(vectors * (square @ vectors), axis=1) for name, square in squares.items()}
        return vectors, {name: np.abs(np.round(np.sqrt(1 + 4 * mean) - 1)) / 2 for name, mean in means.items()}


space_of = cache(SpinSpace)


def _momentum(j: float) -> np.ndarray:
    """J_x, J_y and J_z on the states m = -j to j."""
    m = np.arange(-j, j + 1)
    up = np.diag(np.sqrt(j * (j + 1) - m[:-1] * m[1:]), -1)
    return np.array([(up + up.T) / 2, (up - up.T) / 2j, np.diag(m)])


def _spin_states(N: int, spins: tuple[float, float], alike: bool, total: np.ndarray) -> tuple[np.ndarray, list[Labels]]:
    """The allowed states of the three spins, as columns, and their labels. `total` is I_1 + I_2."""
    if not alike:
        projections = product(*(np.arange(-spin, spin + 1).tolist() for spin in (1 / 2, *spins)))
        return np.eye(total.shape[1]), [dict(zip(("m_s", "m_1", "m_2"), each, strict=True)) for each in projections]
    nuclear = total[:, : total.shape[1] // 2, : total.shape[1] // 2]
    totals = [(spin, M) for spin in range(round(2 * spins[0]) + 1) for M in range(-spin, spin + 1)]
    vectors = np.linalg.eigh((np.sum(nuclear @ nuclear, axis=0) + nuclear[2] / 100).real)[1]  # in that order
    vectors *= np.sign(vectors[np.argmax(np.abs(vectors) > 1e-6, axis=0), np.arange(len(totals))])
    allowed = [index for index, (spin, _) in enumerate(totals) if (spin + N) % 2 == 0]
    if not allowed:
        raise InputError(f"N = {N} does not exist for like nuclei without spin")
    labels = [{"m_s": m_s, "I": totals[index][0], "M_I": totals[index][1]} for m_s in (-0.5, 0.5) for index in allowed]
    return np.kron(np.eye(2), vectors[:, allowed]), labels
