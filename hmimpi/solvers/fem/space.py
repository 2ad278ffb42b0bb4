"""A finite-element space, shared out by cells over the ranks of a communicator."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property, lru_cache, reduce

import numpy as np
from mpi4py import MPI

from hmimpi.solvers.fem.forms import Form, Operator, Slot
from hmimpi.solvers.fem.geometry import Along, Chart, Geometry
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.fem.polynomials import CellPolynomials
from hmimpi.solvers.fem.precision import DOUBLE, global_sum, matmul, pairwise_sum, sliced
from hmimpi.solvers.fem.shapes import Shapes, gauss_rule, legendre_series, tabulate

# The quadrature points of a block: enough to hide the cost of calling NumPy, few enough to stay in the cache.
_BLOCK_POINTS = 8192
# The usual shape functions stay independent under a weight whose logarithm varies by no more than this in a cell.
_STEEP = 14
# The axes of a table of shape functions.
_POINTS, _FUNCTIONS = -2, -1


@dataclass(frozen=True)
class Domain:
    """One rank's run of cells (i along s, j along t), or the `part` of it that is a block. A rank may have none."""

    comm: MPI.Comm
    mesh: Mesh
    R: Decimal
    mirrored: bool
    dtype: np.dtype
    part: slice = field(default_factory=lambda: slice(None))

    @property
    def t_cells(self) -> int:
        return self.mesh.t_cells(self.mirrored)

    @cached_property
    def cells(self) -> np.ndarray:
        each, more = divmod(self.mesh.cells * self.t_cells, self.comm.size)
        start, end = (rank * each + min(rank, more) for rank in (self.comm.rank, self.comm.rank + 1))
        numbers = range(start, end)[self.part]
        return np.arange(numbers.start, numbers.stop)

    @cached_property
    def i(self) -> np.ndarray:
        return self.cells // self.t_cells

    @cached_property
    def j(self) -> np.ndarray:
        return self.cells % self.t_cells

    @cached_property
    def geometry(self) -> Geometry:
        """At the quadrature points, indexed [cell, s point, t point]. The volumes include any mirror image."""
        xi, eta = _coordinates(self.mesh, self.R, self.mirrored, self.dtype)
        return Geometry(self.R, xi.take(self.i, slice(None), None), eta.take(self.j, None, slice(None)))

    def blocks(self) -> Iterator["Domain"]:
        """At least one. Ranks differ in how many they have, so nothing collective may be called on a block."""
        size = max(_BLOCK_POINTS // self.mesh.gauss_points**2, 1)
        for start in range(0, max(self.cells.size, 1), size):
            yield replace(self, part=slice(start, start + size))

    def share(self, values: np.ndarray) -> np.ndarray:
        """These cells' part of the integral over all space, of a function that is even under the mirror, if any."""
        return pairwise_sum(self.geometry.volume * values)

    def integral(self, values: np.ndarray) -> np.ndarray:
        """The integral over all space, of a function that is even under the mirror, if any. Collective."""
        return global_sum(self.comm, [self.share(values)])

    def integrals(self, values: np.ndarray) -> np.ndarray:
        """The integral of each function in a stack, in double precision. Collective."""
        return self.comm.allreduce(np.tensordot(values, self.geometry.volume, 3))


@dataclass(frozen=True)
class FieldComponent:
    """An unknown function rho^m u(s, t), with its parity on a mirrored domain."""

    m: int
    parity: int


class Space:
    """Continuous piecewise polynomials that vanish on the outer edge.

    Coefficients are indexed [cell, component, s function, t function]. One that several cells share
    is repeated in each of them. One more index in front makes a stack of functions.
    """

    def __init__(self, domain: Domain, components: Sequence[FieldComponent]) -> None:
        self.domain, self.components = domain, components
        self.shape = (domain.i.size, len(components), domain.mesh.order + 1, domain.mesh.order + 1)
        ends = domain.mesh, domain.R, domain.mirrored
        self.s_shapes, self.t_shapes = zip(*(_shapes(*ends, each) for each in components), strict=True)
        # Slices share one scale in a cell, so they lose digits where the function falls by many orders across it.
        self._sliced = _unsliced if any(shapes[-1].log_weights for shapes in self.s_shapes) else sliced
        self._sliced_tables: dict[int, list[list[np.ndarray]]] = {}

    def evaluate(self, coefficients: np.ndarray) -> dict[Slot, np.ndarray]:
        """Each component and its reference derivatives at the quadrature points, one direction at a time."""
        slots = {}
        for c, (s, t) in enumerate(self._tables(_FUNCTIONS)):
            s, t = (_stacked(table, coefficients.ndim - 4) for table in (s, t.swapaxes(-1, -2)))
            value, slope = matmul(s, self._sliced(coefficients[..., c, :, :], -2))
            slots[Slot(c, 0, 0)], slots[Slot(c, 0, 1)] = matmul(self._sliced(value, -1), t)
            slots[Slot(c, 1, 0)] = matmul(self._sliced(slope, -1), t[:, 0])
        return slots

    def load(self, source: Form) -> np.ndarray:
        """Each cell's part of the sum of <values operator>, with each shape function as the unknown."""
        weighted = (self.domain.geometry.volume * values * operator for values, operator in source)
        terms = reduce(Operator.__add__, weighted).terms
        stack = np.broadcast_shapes(*(values.shape for values in terms.values()))[:-3]
        result = np.zeros((*stack, *self.shape), self.domain.dtype)
        for c, (s, t) in enumerate(self._tables(_POINTS)):
            for ds in (0, 1):
                slots = [at for at in terms if at[:2] == (c, ds)]
                if slots:
                    along_t = reduce(np.add, (matmul(self._sliced(terms[at], -1), t[:, at.dt]) for at in slots))
                    result[..., c, :, :] += matmul(s[:, ds].swapaxes(-1, -2), self._sliced(along_t, -2))
        return result

    def polynomials(self, coefficients: np.ndarray) -> CellPolynomials:
        """A function on these cells, in double precision and in a form that needs no shape functions."""
        domain = self.domain
        series = np.empty(self.shape)
        for c, (s, t) in enumerate(zip(self.s_shapes, self.t_shapes, strict=True)):
            in_s, in_t = (np.array([legendre_series(each) for each in shapes]) for shapes in (s, t))
            for i in np.unique(domain.i):
                row = domain.i == i
                series[row, c] = in_s[i] @ coefficients[row, c].astype(float) @ in_t[domain.j[row]].swapaxes(1, 2)
        first = int(domain.cells[0]) if domain.cells.size else 0
        return CellPolynomials(domain.mesh, float(domain.R), domain.mirrored, series, first)

    def _tables(self, inner: int) -> list[list[np.ndarray]]:
        """For each component, along s and along t, indexed [slice, value or derivative, cell, point, function]."""
        if inner not in self._sliced_tables:
            layout, i, j = (self.domain.dtype, inner, self._sliced), self.domain.i, self.domain.j
            self._sliced_tables[inner] = [
                [_tabulated(s, *layout).take(i, axis=2), _tabulated(t, *layout).take(j, axis=2)]
                for s, t in zip(self.s_shapes, self.t_shapes, strict=True)
            ]
        return self._sliced_tables[inner]


@lru_cache(maxsize=4)
def _coordinates(mesh: Mesh, R: Decimal, mirrored: bool, dtype: np.dtype) -> list[Along]:
    """xi and eta at the Gauss points of each cell, computed in extended precision and rounded once."""
    xi, eta = Chart(mesh, float(R)).tables(*gauss_rule(mesh.gauss_points))
    if mirrored:
        eta.weights[: len(eta.weights) // 2] *= 2
    return [Along(*(table.astype(dtype) for table in along)) for along in (xi, eta)]


@lru_cache(maxsize=16)
def _shapes(mesh: Mesh, R: Decimal, mirrored: bool, component: FieldComponent) -> list[tuple[Shapes, ...]]:
    """The shape functions of each cell along s, and of each along t."""

    def shapes(axis: int = 0, parity: int = 0, clamped: bool = False) -> Shapes:
        # Near the axis derivatives are weighted by s^(m nu + 1) and values by s^(m nu + nu - 1).
        power = component.m * mesh.nu + mesh.nu // 2 - 1 if axis else 0
        return Shapes(mesh.order, mesh.gauss_points, axis, power, parity, clamped)

    along_s = [shapes(axis=-(i == 0), clamped=i == mesh.cells - 1) for i in range(mesh.cells)]
    along_t = [shapes(axis=-(j == 0)) for j in range(mesh.t_cells(mirrored) - 1)]
    if not mirrored:
        last = shapes(axis=1)
    elif mesh.t_cells(mirrored=False) % 2:
        last = shapes(parity=component.parity)
    else:
        last = shapes(axis=-(not along_t), clamped=component.parity < 0)
    nodes, axis_power = gauss_rule(mesh.gauss_points)[0].astype(float), (component.m + 1) * mesh.nu - 1

    def adapted(usual: Shapes, logs: np.ndarray) -> Shapes:
        is_steep = np.ptp(logs - axis_power * np.log1p(-usual.axis * nodes)) > _STEEP
        return replace(usual, log_weights=tuple(np.rint(logs - logs.max()).astype(int).tolist())) if is_steep else usual

    # Roughly the logarithm of rho^(2 m) times the volume, as a term along s and one along t.
    xi, eta = _coordinates(mesh, R, mirrored, DOUBLE)
    s_logs = 2 * component.m * np.log(xi.root) + np.log(xi.weights * (1 + xi.minus))
    t_logs = 2 * component.m * np.log(eta.root) + np.log(eta.weights)
    return [tuple(map(adapted, along_s, s_logs)), tuple(map(adapted, [*along_t, last], t_logs))]


@lru_cache(maxsize=32)
def _tabulated(shapes: tuple[Shapes, ...], dtype: np.dtype, inner: int, split: Callable[..., np.ndarray]) -> np.ndarray:
    return split(np.stack([tabulate(kind, dtype) for kind in shapes], axis=1), inner)


def _unsliced(array: np.ndarray, inner: int) -> np.ndarray:
    """A factor that `matmul` multiplies in its own precision, without BLAS."""
    return array[None]


def _stacked(table: np.ndarray, axes: int) -> np.ndarray:
    return np.expand_dims(table, tuple(range(2, 2 + axes)))


class Field:
    """A function of a space. Calling it with an operator gives that at the quadrature points."""

    def __init__(self, space: Space, coefficients: np.ndarray) -> None:
        self.space, self.coefficients = space, coefficients
        self._slots = space.evaluate(coefficients)
        self._known: dict[Operator, np.ndarray] = {}

    def __call__(self, operator: Operator) -> np.ndarray:
        if operator not in self._known:
            self._known[operator] = operator(self._slots)
        return self._known[operator]

    def quadratic(self, form: Form) -> np.ndarray:
        """The value of a form on this function. Collective."""
        return self.space.domain.integral(self.density(form))

    def density(self, form: Form, other: "Field | None" = None) -> np.ndarray:
        """The integrand of a form at the quadrature points, between this function and itself or an `other`."""
        return reduce(np.add, (w * (self(op) * (other or self)(op)) for w, op in form))

    def action(self, form: Form) -> np.ndarray:
        """The form's matrix times this function, cell by cell, from the values at the quadrature points."""
        return self.space.load([(weight * self(operator), operator) for weight, operator in form])
