"""A positive definite form, factorised: the cells' interiors by LAPACK, the skeleton by MUMPS."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

from hmimpi.errors import NotConverged
from hmimpi.solvers.fem.cells import cell_matrices, interior_first
from hmimpi.solvers.fem.forms import Form
from hmimpi.solvers.fem.interiors import Interiors
from hmimpi.solvers.fem.precision import DOUBLE
from hmimpi.solvers.fem.skeleton import Skeleton
from hmimpi.solvers.fem.space import Space
from hmimpi.solvers.ownership import owned

# The values of MUMPS's INFOG(1) for a lack of memory.
_ALLOCATION_FAILED = (-5, -7, -13)


class NotPositive(NotConverged):
    """The form has a direction in which it is not positive."""


class Condensed:
    """A sum A of cell matrices, reduced to the skeleton: S = A_bb - A_bi A_ii^-1 A_ib.

    With `copies` there are so many independent sums, one after the other, for stacks of loads.
    Construction and all methods are collective. The PETSc objects live until `stack` closes.
    """

    def __init__(
        self, stack: ExitStack, space: Space, matrices: Iterable[np.ndarray], copies: int | None = None
    ) -> None:
        self._stack, self._comm = stack, space.domain.comm
        self._shape = (copies, *space.shape) if copies else space.shape
        self._interior, self._boundary = interior_first(len(space.components), space.domain.mesh.order)
        self._skeleton = Skeleton(stack, space, copies or 1)
        self._interiors = Interiors(space.domain, copies or 1, self._interior.size, self._boundary.size)
        self._matrix = self._eliminate_interiors(matrices)
        self._solver = self._factorise()
        self._solution = owned(stack, self._skeleton.vector.duplicate())

    @classmethod
    def of(cls, stack: ExitStack, space: Space, form: Form) -> "Condensed":
        return cls(stack, space, cell_matrices(space, form))

    @classmethod
    def shifted(cls, stack: ExitStack, space: Space, form: Form, shifts: np.ndarray, mass: Form) -> "Condensed":
        """The form plus each of the `shifts` times the `mass`."""
        pairs = list(zip(cell_matrices(space, form), cell_matrices(space, mass), strict=True))
        return cls(stack, space, (A + k * M for k in shifts for A, M in pairs), len(shifts))

    def solve(self, load: np.ndarray) -> tuple[np.ndarray, float]:
        """x = A^-1 r in double precision, and sqrt(r.x), the size of r in the norm dual to A.

        `load` holds the cells' parts of r, as `Space.load` gives them, in either precision.
        """
        rhs = self._skeleton.vector
        inside = self._condense(load, rhs)
        self._solver.solve(rhs, self._solution)
        local = self._interiors.solve(inside)
        square = self._comm.allreduce(float(np.vdot(inside, local))) + rhs.dot(self._solution)
        return self._extend(self._solution, local), abs(square) ** 0.5

    def lowest_mode(self, mass: Callable[[np.ndarray], np.ndarray]) -> tuple[float, np.ndarray]:
        """The lowest eigenpair of A x = lambda M x among the functions that the skeleton determines.

        `mass` gives the load M x, so M is never assembled. SLEPc gets the largest eigenpair of M x = S x/lambda.
        That is shift-and-invert with the inner product of S, which stays definite where the mass of the axis cells
        underflows the rounding. Those functions miss the true one by about lambda, so a few digits are enough.
        """
        sizes = self._skeleton.vector.getSizes()
        shell = SimpleNamespace(mult=lambda _, x, y: self._condense(mass(self._extend(x, 0.0)), y))
        operator = owned(self._stack, PETSc.Mat().createPython((sizes, sizes), shell, comm=self._comm))
        operator.setUp()
        eps = owned(self._stack, SLEPc.EPS().create(self._comm))  # its end would reset the factorisation
        eps.setOptionsPrefix("fem_")
        eps.setOperators(operator, self._matrix)
        eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
        eps.setPurify(False)
        eps.getST().setKSP(self._solver)
        # Close below the level three vectors are enough. Two nearly degenerate levels far above need more.
        for vectors, restarts in ((3, 12), (16, 500)):
            eps.setDimensions(1, vectors, vectors)  # newer SLEPc would keep the first mpd
            eps.setTolerances(1e-5, restarts)
            eps.setFromOptions()
            self._solution.set(1.0)  # SLEPc's random start would depend on the number of ranks
            eps.setInitialSpace([self._solution])
            eps.solve()
            if eps.getConvergedReason() > 0:
                break
        else:
            raise NotConverged(f"SLEPc did not converge (reason {eps.getConvergedReason()})")
        eps.getEigenvector(0, self._solution)
        return 1 / eps.getEigenvalue(0).real, self._extend(self._solution, 0.0)

    def _eliminate_interiors(self, matrices: Iterable[np.ndarray]) -> PETSc.Mat:
        """S, into which each cell's part goes as soon as it is known."""
        matrix, positive = self._skeleton.new_matrix(), True
        for cell, block in enumerate(self._interiors.eliminate(matrices)):
            if block is None:
                positive = False
            else:
                self._skeleton.add_cell(matrix, cell, block)
        matrix.assemble()
        if not self._comm.allreduce(positive, op=MPI.LAND):
            raise NotPositive("the matrix of a cell is not positive definite")
        return matrix

    def _factorise(self) -> PETSc.KSP:
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        solver = owned(self._stack, PETSc.KSP().create(self._comm))
        solver.setOptionsPrefix("fem_")
        solver.setOperators(self._matrix)
        solver.setType(PETSc.KSP.Type.PREONLY)
        pc = owned(self._stack, solver.getPC())
        pc.setType(PETSc.PC.Type.CHOLESKY)
        pc.setFactorSolverType("mumps")
        pc.setFactorSetUpSolverType()
        factor = owned(self._stack, pc.getFactorMatrix())
        factor.setOptionsPrefix("fem_")  # PETSc passes it on only to a factor that it makes itself
        controls = {
            7: 2,  # MUMPS's own AMF: it fills as little as the other orderings, and is the quickest
            13: 1,  # ScaLAPACK would not count the negative pivots of the last front
            14: 100,  # spare workspace, in per cent; what is not used takes no memory
        }
        if (components := self._shape[-3]) > 1:  # they share their nodes, so the graph that one rank orders can shrink
            controls[15] = -components
        # As options, which a user's own replace: PETSc 3.18 resets the ordering that a call has set.
        options = PETSc.Options("fem_mat_mumps_icntl_")
        ours = {str(number): value for number, value in controls.items() if not options.hasName(str(number))}
        for number, value in ours.items():
            options[number] = value
        solver.setFromOptions()
        solver.setUp()
        for number in ours:
            del options[number]
        if (status := factor.getMumpsInfog(1)) in _ALLOCATION_FAILED:
            raise MemoryError("MUMPS cannot allocate the factors")
        if status < 0:
            raise NotConverged(f"MUMPS failed with INFOG(1) = {status}")
        if factor.getMumpsInfog(12):
            raise NotPositive("the condensed matrix is not positive definite")
        return solver

    def _condense(self, load: np.ndarray, on_skeleton: PETSc.Vec) -> np.ndarray:
        """Fill a vector with r_b + P^T r_i, and return r_i."""
        load = load.reshape(self._interiors.count, self._interior.size + self._boundary.size)
        inside = load.astype(DOUBLE, copy=False)[:, self._interior]
        passed_on = self._interiors.pass_on(inside)
        on_skeleton.array_w[:] = self._skeleton.add_up(load[:, self._boundary] + passed_on).astype(DOUBLE)
        return inside

    def _extend(self, on_skeleton: PETSc.Vec, inside: np.ndarray | float) -> np.ndarray:
        boundary = self._skeleton.to_cells(on_skeleton)
        x = np.empty((len(boundary), self._interior.size + self._boundary.size))
        x[:, self._boundary] = boundary
        inner = self._interiors.extend(boundary)
        inner += inside
        x[:, self._interior] = inner
        return x.reshape(self._shape)
