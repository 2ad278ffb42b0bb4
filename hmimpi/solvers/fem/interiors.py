"""The cells' interiors, eliminated: for each cell the Cholesky factor of A_ii, and P = -A_ii^-1 A_ib.

These take nearly half of a solve's memory, and they only propose corrections, which the true residual then judges.
So they are kept in single precision, except near the axis, where the map's weights leave A_ii too ill-conditioned.
On a coarse mesh a cell alone may hold a level below the shift. Its A_ii is then indefinite, and its inverse is kept.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

import numpy as np
from scipy.linalg.blas import dtrsm, strsm
from scipy.linalg.lapack import dpotrf, dpptrs, dtrttp, spptrs, strttp

from hmimpi.solvers.fem.mesh import AXIS_LAYERS
from hmimpi.solvers.fem.space import Domain

# Added to the diagonal, relatively, so that rounding cannot turn a pivot of an axis cell negative.
# The residuals never see it.
_GUARD = 1e-14


class _Run:
    """Neighbouring cells in double precision. Vectors are indexed [cell, function]."""

    dtype: type = np.float64
    _pack, _divide, _solve_packed = map(staticmethod, (dtrttp, dtrsm, dpptrs))

    def __init__(self, cells: slice, n: int, b: int) -> None:
        self.cells, count = cells, cells.stop - cells.start
        self._factors: np.ndarray = np.empty((count, n * (n + 1) // 2), self.dtype)
        self._extension: np.ndarray = np.empty((count, n, b), self.dtype)

    def keep(self, cell: int, L: np.ndarray, W: np.ndarray, diagonal: np.ndarray) -> None:
        """Store L, and P from W = A_bi L^-T. Both arrays may be overwritten."""
        self._factors[cell] = self._pack(L, uplo="L")[0]
        self._extension[cell] = self._divide(-1.0, L, W, side=1, lower=True, overwrite_b=True).T

    def solve(self, inside: np.ndarray) -> np.ndarray:
        pairs = zip(self._factors, inside, strict=True)
        return np.array([self._solve_packed(r.size, factor, r[:, None], lower=True)[0][:, 0] for factor, r in pairs])

    def pass_on(self, inside: np.ndarray) -> np.ndarray:
        return (inside[:, None, :] @ self._extension)[:, 0]

    def extend(self, boundary: np.ndarray) -> np.ndarray:
        return (self._extension @ boundary[:, :, None])[:, :, 0]


class _SingleRun(_Run):
    """Neighbouring cells in single precision. Its range needs matrices with a unit diagonal, and vectors of size 1."""

    dtype = np.float32
    _pack, _divide, _solve_packed = map(staticmethod, (strttp, strsm, spptrs))

    def __init__(self, cells: slice, n: int, b: int) -> None:
        super().__init__(cells, n, b)
        self._inner, self._outer = np.split(np.empty((len(self._factors), n + b)), [n], axis=1)

    def keep(self, cell: int, L: np.ndarray, W: np.ndarray, diagonal: np.ndarray) -> None:
        scales, n = np.sqrt(np.abs(diagonal)), len(L)
        self._inner[cell], self._outer[cell] = scales[:n], scales[n:]
        L /= scales[:n, None]
        W /= scales[n:, None]
        super().keep(cell, L.astype(self.dtype), W.astype(self.dtype), diagonal)

    def solve(self, inside: np.ndarray) -> np.ndarray:
        vectors, sizes = _rounded(inside / self._inner)
        return super().solve(vectors) * sizes / self._inner

    def pass_on(self, inside: np.ndarray) -> np.ndarray:
        vectors, sizes = _rounded(inside / self._inner)
        return super().pass_on(vectors) * sizes * self._outer

    def extend(self, boundary: np.ndarray) -> np.ndarray:
        vectors, sizes = _rounded(boundary * self._outer)
        return super().extend(vectors) * sizes / self._inner


class Interiors:
    """The factors of a rank's cells, or of several `copies` of them, with n interior and b boundary functions each.

    `negative` counts their negative pivots.
    """

    def __init__(self, domain: Domain, copies: int, n: int, b: int) -> None:
        self._n, self._b, self._runs = n, b, list[_Run]()
        depth = np.minimum(
            domain.i, domain.j if domain.mirrored else np.minimum(domain.j, domain.t_cells - 1 - domain.j)
        )
        start = 0
        for is_single, members in groupby(np.tile(depth >= AXIS_LAYERS, copies).tolist()):
            end = start + len(list(members))
            self._runs.append((_SingleRun if is_single else _Run)(slice(start, end), n, b))
            start = end
        self.count, self.negative = start, 0
        self._inverses: dict[int, np.ndarray] = {}

    def eliminate(self, matrices: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Take each cell's matrix, and give its part of S = A_bb - A_bi A_ii^-1 A_ib.

        The matrices' diagonals are changed in place.
        """
        n, places = self._n, ((run, cell) for run in self._runs for cell in range(run.cells.stop - run.cells.start))
        for (run, cell), A in zip(places, matrices, strict=True):
            diagonal = A.reshape(-1)[:: len(A) + 1]
            diagonal *= 1 + _GUARD
            diagonal += diagonal == 0  # a shape function that is left out has an empty row; a 1 holds it at zero
            if n == 0:  # order 1 has no interior, and LAPACK takes no empty matrix
                yield A
                continue
            L, failed = dpotrf(A[:n, :n].T, lower=True)
            if failed:
                yield self._eliminate_indefinite(run, cell, A)
                continue
            W = dtrsm(1.0, L, A[:n, n:].T, side=1, lower=True, trans_a=True)  # A_bi L^-T
            block = A[n:, n:] - W @ W.T
            run.keep(cell, L, W, diagonal)
            yield block

    def solve(self, inside: np.ndarray) -> np.ndarray:
        """A_ii^-1 r_i."""
        solution = self._by_runs(lambda run, part: run.solve(part), inside, self._n)
        for cell, inverse in self._inverses.items():
            solution[cell] = inverse @ inside[cell]
        return solution

    def pass_on(self, inside: np.ndarray) -> np.ndarray:
        """P^T r_i, which the boundaries' load gains."""
        return self._by_runs(lambda run, part: run.pass_on(part), inside, self._b)

    def extend(self, boundary: np.ndarray) -> np.ndarray:
        """P x_b, the interior values that go with those on the boundaries."""
        return self._by_runs(lambda run, part: run.extend(part), boundary, self._n)

    def _eliminate_indefinite(self, run: _Run, cell: int, A: np.ndarray) -> np.ndarray:
        n, scale = self._n, np.abs(A.diagonal()[: self._n]) ** -0.5
        values, vectors = np.linalg.eigh(scale[:, None] * A[:n, :n] * scale)
        vectors *= scale[:, None]
        self.negative += np.count_nonzero(values < 0)
        self._inverses[run.cells.start + cell] = vectors / values @ vectors.T
        W = A[n:, :n] @ vectors
        run.keep(cell, np.diag(1 / scale), W / values @ vectors.T / scale, A.diagonal())
        return A[n:, n:] - W / values @ W.T

    def _by_runs(self, step: Callable[[_Run, np.ndarray], np.ndarray], vectors: np.ndarray, size: int) -> np.ndarray:
        result = np.zeros((self.count, size))
        if self._n:  # order 1 has no interior
            for run in self._runs:
                result[run.cells] = step(run, vectors[run.cells])
        return result


def _rounded(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each vector over its largest element, in single precision, and those sizes."""
    sizes = np.abs(vectors).max(axis=1, keepdims=True) + np.finfo(float).tiny
    return (vectors / sizes).astype(np.float32), sizes
