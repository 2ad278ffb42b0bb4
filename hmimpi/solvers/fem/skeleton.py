"""The unknowns on the cells' boundaries, which are all that PETSc sees."""

from contextlib import ExitStack

import numpy as np
from petsc4py import PETSc

from hmimpi.solvers.fem.cells import interior_first, node_offsets
from hmimpi.solvers.fem.precision import words
from hmimpi.solvers.fem.space import Space
from hmimpi.solvers.ownership import owned


class Skeleton:
    """Numbers the boundary unknowns, and moves values between cells and distributed PETSc objects.

    Several `copies` are independent problems on one mesh, whose cells follow each other.
    Construction and all methods are collective. The PETSc objects live until `stack` closes.
    """

    def __init__(self, stack: ExitStack, space: Space, copies: int = 1) -> None:
        self._stack, self.comm, self._components = stack, space.domain.comm, len(space.components)
        assert copies == 1 or self._components == 1, "a node's components must be neighbours"
        rows, size = _number(space)
        self.rows, size = np.concatenate([copies * rows + copy for copy in range(copies)]), copies * size
        self.vector = owned(stack, PETSc.Vec().createMPI(size, self._components, comm=self.comm))
        self._in_cells = owned(stack, PETSc.Vec().createSeq(self.rows.size, comm=PETSc.COMM_SELF))
        self._spread = self._scatter(self.vector, self.rows)

        # Up to four cells meet at an unknown. Each gets a place of its own, so that their parts can
        # be added in extended precision: they cancel to the size of the residual.
        local_size = self.vector.getLocalSize()
        self._parts = owned(stack, PETSc.Vec().createMPI((4 * local_size, 4 * size), comm=self.comm))
        self._parts.set(0.0)
        corner = np.tile(2 * (space.domain.i % 2) + space.domain.j % 2, copies)
        self._collect = self._scatter(self._parts, 4 * self.rows + corner[:, None])
        self._row_lengths = self._count_entries()

    def add_up(self, parts: np.ndarray) -> np.ndarray:
        """This rank's rows of the sum of the cells' `parts`, in the parts' own precision."""
        total = np.zeros(self.vector.getLocalSize(), parts.dtype)
        for word in np.moveaxis(words(parts), -1, 0):
            self._in_cells.array[:] = word.ravel()
            self._collect.scatter(self._in_cells, self._parts, mode=PETSc.ScatterMode.REVERSE)
            total = total + self._parts.array_r.reshape(-1, 4).astype(parts.dtype).sum(axis=1)
        return total

    def to_cells(self, vector: PETSc.Vec) -> np.ndarray:
        """The values of a distributed vector on the boundaries of this rank's cells."""
        self._spread.scatter(vector, self._in_cells)
        return self._in_cells.array_r.reshape(self.rows.shape).copy()

    def new_matrix(self) -> PETSc.Mat:
        """A distributed symmetric sparse matrix with room for the cells, in blocks of one node's components."""
        sizes = self.vector.getSizes()
        matrix = PETSc.Mat().createSBAIJ((sizes, sizes), self._components, nnz=self._row_lengths, comm=self.comm)
        matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        return owned(self._stack, matrix)

    def add_cell(self, matrix: PETSc.Mat, cell: int, block: np.ndarray) -> None:
        """Add one cell's part to such a matrix. This alone is not collective."""
        nodes = self.rows[cell, :: self._components] // self._components
        matrix.setValuesBlocked(nodes, nodes, block, addv=True)

    def _scatter(self, vector: PETSc.Vec, places: np.ndarray) -> PETSc.Scatter:
        index = PETSc.IS().createGeneral(places.ravel().astype(PETSc.IntType), comm=PETSc.COMM_SELF)
        return owned(self._stack, PETSc.Scatter().create(vector, owned(self._stack, index), self._in_cells, None))

    def _count_entries(self) -> tuple[np.ndarray, np.ndarray]:
        """Bounds on each node's blocks from the diagonal on: in this rank's columns, and beyond them."""
        components, ranges = self._components, self.vector.getOwnershipRanges()
        rows = self.rows[:, ::components]  # the first component's
        owner_end, columns = ranges[np.searchsorted(ranges, rows, side="right")], rows[:, None, :]
        beyond = (columns >= owner_end[:, :, None]).sum(axis=2)
        near = (columns >= rows[:, :, None]).sum(axis=2) - beyond
        start, end = self.vector.getOwnershipRange()
        near, beyond = (
            np.minimum(
                self.add_up(np.repeat(counts.astype(float), components, axis=1))[::components], most // components
            )
            for counts, most in ((near, end - start), (beyond, ranges[-1] - end))
        )
        return near.astype(PETSc.IntType), beyond.astype(PETSc.IntType)


def _number(space: Space) -> tuple[np.ndarray, int]:
    """The global row of each boundary function of each local cell, and the number of rows.

    Rows follow the strips of cells along s, as the ranks' cells do, so most entries stay on their rank.
    """
    domain, p, components = space.domain, space.domain.mesh.order, len(space.components)
    component, k, m = np.unravel_index(interior_first(components, p)[1], space.shape[1:])
    offset = node_offsets(p)
    strip, within = np.divmod(p * domain.i[:, None] + offset[k], p)
    along = p * domain.j[:, None] + offset[m]
    line = p * domain.t_cells + 1
    stride = line + (domain.t_cells + 1) * (p - 1)
    node = strip * stride + np.where(within == 0, along, line + along // p * (p - 1) + within - 1)
    return (components * node + component).astype(PETSc.IntType), components * (domain.mesh.cells * stride + line)
