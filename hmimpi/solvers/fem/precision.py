"""Double-double arithmetic as a NumPy dtype, so that one formula serves both precisions."""

import warnings
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np
import numpy.ma  # NumPy 2 cannot import this after xprec, and SciPy needs it
import xprec
from mpi4py import MPI
from xprec.linalg import svd_jacobi

from hmimpi.common.digits import join_doubles, number
from hmimpi.errors import NotConverged

DOUBLE = np.dtype(np.float64)
EXTENDED = np.dtype(xprec.ddouble)

# A product of two slices has 46 bits, so a sum of up to 64 pairs of them is exact in a double.
_SLICE_BITS = 23
# `power` tabulates so many steps of the mantissa, and so many powers of two either way.
_STEPS, _TWOS = 8192, 800
# What may be left off the diagonal of a small matrix, relatively.
_DIAGONAL = 1e-26


def to_decimal(value: np.ndarray) -> Decimal:
    """All the digits of a scalar."""
    return join_doubles(*words(np.asarray(value).reshape(1))[0])


def words(array: np.ndarray) -> np.ndarray:
    """The doubles that add up to each element, along a new last axis: one, or two if extended."""
    return np.ascontiguousarray(array).view(DOUBLE).reshape(*array.shape, array.itemsize // DOUBLE.itemsize)


def pairwise_sum(array: np.ndarray) -> np.ndarray:
    """The sum of all elements. NumPy's own is pairwise in double precision only, and slow in the other."""
    array = array.ravel()
    while array.dtype == EXTENDED and array.size > 64 and array.size % 2 == 0:
        array = np.add(*array.reshape(2, -1))
    return array.sum()


def global_sum(comm: MPI.Comm, parts: Sequence[Any]) -> np.ndarray:
    """The sum of all ranks' `parts`, which are alike in shape, with the same bits on each rank. Collective."""
    local = np.array(parts)
    local = np.asarray(local.sum(axis=0) if len(local) > 1 else local[0], local.dtype)[None]
    gathered = np.empty((comm.size, *local.shape[1:]), local.dtype)
    comm.Allgather(words(local), words(gathered))
    return gathered.sum(axis=0)


def power(x: np.ndarray, p: np.ndarray) -> np.ndarray:
    """x^p for x > 0 and |p| < 1, in either precision. xprec's own is far slower than two tables and a short series."""
    if x.dtype == DOUBLE:
        return np.exp(p * np.log(x))
    of_steps, of_twos, binomials = _power_tables(to_decimal(p))
    mantissa, twos = np.frexp(x.astype(DOUBLE))
    steps = np.rint(_STEPS * mantissa)
    near = np.ldexp(steps / _STEPS, twos)
    rest = (x - near) / near  # under 1.3e-4, so that the series needs extended precision in four terms only
    series = np.polyval(binomials[:4].astype(DOUBLE), rest.astype(DOUBLE))
    for term in binomials[4:]:
        series = series * rest + term
    return of_steps[steps.astype(int) - _STEPS // 2] * of_twos[twos + _TWOS] * series


@lru_cache(maxsize=8)
def _power_tables(p: Decimal) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The p-th powers of the steps from 1/2 to 1 and of the powers of two, and (p choose n) from n = 7 down."""
    exponent = number(p, EXTENDED)
    of_steps = np.exp(exponent * np.log(np.arange(_STEPS // 2, _STEPS + 1).astype(EXTENDED) / _STEPS))
    of_twos = np.exp(exponent * np.log(number(2, EXTENDED)) * np.arange(-_TWOS, _TWOS, 1.0))
    factors = [number(1, EXTENDED), *((exponent - n) / (n + 1) for n in range(7))]
    return of_steps, of_twos, np.cumprod(factors)[::-1]


def eigh(A: np.ndarray, M: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of a small A x = lambda M x in extended precision, in rising order, and the x as columns."""

    def axes(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The singular vectors of a positive matrix are its eigenvectors. xprec's plain svd fails near a diagonal one.
        size, unit = np.abs(matrix).sum() + 1e-100, np.eye(len(matrix))
        with warnings.catch_warnings(action="ignore"):  # it only warns if it fails, which is judged here
            vectors = svd_jacobi(matrix / size + 2 * unit, tol=1e-30)[0]
        rotated = vectors.T @ matrix @ vectors
        left = np.abs(rotated * (1 - unit)).sum() / size + np.abs(vectors.T @ vectors - unit).sum()
        if not float(left) < _DIAGONAL:
            raise NotConverged("Jacobi's rotations did not part a cluster of levels")
        return rotated.diagonal(), vectors

    scale = 1 / np.sqrt(M.diagonal())
    norms, basis = axes(scale[:, None] * M * scale)
    basis = scale[:, None] * basis / np.sqrt(norms)
    values, vectors = axes(basis.T @ A @ basis)
    order = sorted(range(len(values)), key=values.__getitem__)
    return values[order], (basis @ vectors)[:, order]


def matmul(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b, for `sliced` stacks of matrices with an inner size of up to 64, on BLAS in either precision.

    The leading products of the slices are exact in double (Ozaki, Ogita, Oishi and Rump, Numer. Algorithms 59, 95
    (2012)). The error is about 1e-29 of the largest element of the row times that of the column.
    """
    if len(a) == 1:
        return a[0] @ b[0]
    (a1, a2, a3), (b1, b2, b3) = a, b
    small = (a1 + a2) @ b3 + (a2 + a3) @ b2 + a3 @ (b1 + b3)
    return (a1 @ b1).astype(EXTENDED) + (a1 @ b2 + a2 @ b1) + small


def sliced(array: np.ndarray, inner: int) -> np.ndarray:
    """A factor of `matmul`, as doubles that add up to it along a new first axis. The product sums over `inner`.

    In extended precision those are two fixed-point slices, on one scale for each line along `inner`, and the rest.
    """
    if array.dtype == DOUBLE:
        return array[None]
    high, low = np.moveaxis(words(array), -1, 0)
    first, second, rest = slices = np.empty((3, *array.shape))
    _, exponent = np.frexp(np.abs(high).max(axis=inner, keepdims=True))
    rounder = np.ldexp(1.5, exponent + 52 - _SLICE_BITS)
    np.subtract(high + rounder, rounder, out=first)
    left = high - first
    rounder *= 2.0**-_SLICE_BITS
    np.subtract(left + rounder, rounder, out=second)
    np.add(left - second, low, out=rest)
    return slices
