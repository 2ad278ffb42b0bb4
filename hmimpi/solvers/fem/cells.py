"""The matrices of single cells, by sum factorisation on BLAS. Always in double precision."""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import product

import numpy as np

from hmimpi.solvers.fem.forms import Form
from hmimpi.solvers.fem.precision import DOUBLE
from hmimpi.solvers.fem.shapes import Shapes, tabulate
from hmimpi.solvers.fem.space import Space

# Enough cells to hide the cost of calling NumPy, few enough to stay in the cache.
_BATCH = 16


@cache
def interior_first(components: int, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The places, among a cell's flattened coefficients, of its interior and of its boundary functions.

    The latter are in the order of the skeleton's rows, since PETSc inserts sorted columns several times faster:
    the edge at the lower s, the two edges along s, and the edge at the upper s.
    """
    component, i, j = np.indices((components, order + 1, order + 1)).reshape(3, -1)
    interior, place = (i >= 2) & (j >= 2), node_offsets(order)
    ranked = np.lexsort((component, place[i], place[j], np.where(i < 2, 2 * i, 1)))
    return np.flatnonzero(interior), ranked[~interior[ranked]]


def node_offsets(order: int) -> np.ndarray:
    """Each shape function's place along its cell. The two vertex functions come first, and lie at the ends."""
    return np.array([0, order, *range(1, order)])


def cell_matrices(space: Space, form: Form) -> Iterator[np.ndarray]:
    """The form's matrix in each of this rank's cells, with rows in the order of `interior_first`.

    The block of two components is S^T C T: C holds the form's coefficients at the quadrature points,
    and S and T the products of two shape functions along s and t. That costs order^5, not order^6.
    The block of a component with itself is symmetric, so half of its S is enough.
    """
    domain, (cells, components, functions, _) = space.domain, space.shape
    pairs = _pairs(components)
    gather, starts = _gather(components, domain.mesh.order)
    rows = np.empty((starts[-1], functions**2))
    blocks = np.split(rows, starts[1:-1])
    for start in range(0, cells, _BATCH):
        batch = slice(start, start + _BATCH)
        for i, j, C in zip(domain.i[batch], domain.j[batch], _coefficients(space, form, batch), strict=True):
            for n, (a, b) in enumerate(pairs):
                S = _products(space.s_shapes[a][i], space.s_shapes[b][i], halved=a == b)
                T = _products(space.t_shapes[a][j], space.t_shapes[b][j], halved=False)
                np.matmul(S.T @ C[n], T, out=blocks[n])
            yield rows.take(gather, mode="wrap")  # the mode only spares the bounds check


def _pairs(components: int) -> list[tuple[int, int]]:
    return [(a, b) for a in range(components) for b in range(a, components)]


def _coefficients(space: Space, form: Form, batch: slice) -> np.ndarray:
    """Indexed [cell, pair of components, (two s derivatives, s point), (two t derivatives, t point)]."""
    volume = space.domain.geometry.volume[batch].astype(DOUBLE)
    cells, points, _ = volume.shape
    pairs = _pairs(len(space.components))
    sums: dict[tuple[int, int, int], np.ndarray] = {}
    for weight, operator in form:
        terms = {slot: c[batch].astype(DOUBLE, copy=False) for slot, c in operator.terms.items()}
        measure = volume * weight[batch].astype(DOUBLE, copy=False)
        weighted = {slot: measure * c for slot, c in terms.items()}
        for bra, ket in product(terms, repeat=2):
            if bra.component <= ket.component:
                key = pairs.index((bra.component, ket.component)), 2 * bra.ds + ket.ds, 2 * bra.dt + ket.dt
                sums[key] = sums.get(key, 0.0) + weighted[bra] * terms[ket]
    C = np.zeros((cells, len(pairs), 4, points, 4, points))
    for (pair, ds, dt), values in sums.items():
        C[:, pair, ds, :, dt, :] = values
    return C.reshape(cells, len(pairs), 4 * points, 4 * points)


@lru_cache(maxsize=256)
def _products(bra: Shapes, ket: Shapes, halved: bool) -> np.ndarray:
    """Indexed [(two derivatives, point), pair of functions]."""
    i, k = _function_pairs(bra.order + 1, halved)
    return (tabulate(bra, DOUBLE)[:, None, :, i] * tabulate(ket, DOUBLE)[:, :, k]).reshape(4 * bra.points, -1).copy()


def _function_pairs(count: int, halved: bool) -> tuple[np.ndarray, ...]:
    """The indices (i, k) of all pairs of functions, or if `halved`, of those with i <= k."""
    return np.triu_indices(count, 0 if halved else -count)


@cache
def _gather(components: int, order: int) -> tuple[np.ndarray, list[int]]:
    """Where each entry of a cell matrix lies in the flattened blocks, and the rows at which those start and end."""
    n, starts = order + 1, [0]
    place = np.empty((components, n, n, components, n, n), np.intp)
    for a, b in _pairs(components):
        i, k = _function_pairs(n, a == b)
        starts.append(starts[-1] + i.size)
        block = np.arange(starts[-2] * n**2, starts[-1] * n**2).reshape(-1, n, n)
        place[b, k, :, a, i], place[a, i, :, b, k] = block.swapaxes(1, 2), block
    rows = np.concatenate(interior_first(components, order))
    return place.reshape(rows.size, rows.size)[np.ix_(rows, rows)], starts
