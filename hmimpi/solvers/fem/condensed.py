"""A symmetric form, factorised: the cells' interiors by LAPACK, the skeleton by MUMPS."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from hmimpi.common.interrupts import uninterrupted
from hmimpi.errors import NotConverged
from hmimpi.solvers.fem.cells import cell_matrices, interior_first
from hmimpi.solvers.fem.forms import Form
from hmimpi.solvers.fem.interiors import Interiors
from hmimpi.solvers.fem.precision import DOUBLE
from hmimpi.solvers.fem.skeleton import Skeleton
from hmimpi.solvers.fem.space import Space
from hmimpi.solvers.ownership import owned

# The values of MUMPS's INFOG(1) for a lack of memory, and for a workspace or a message buffer that it chose too small.
_ALLOCATION_FAILED, _TOO_TIGHT = (-5, -7, -13), (-8, -9, -17, -20)
# The margins of those to try in turn, in per cent. A group's buffers are rings, so all of their margin gets resident.
_MARGINS = (10, 100, 400)
_MAX_MODES = 40

#: Puts an operator times the first vector into the second.
_Product = Callable[[PETSc.Vec, PETSc.Vec], None]


class Condensed:
    """A sum A of cell matrices, reduced to the skeleton: S = A_bb - A_bi A_ii^-1 A_ib.

    `below` counts the negative pivots. By Sylvester's law, so many levels lie below the energy of the form.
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
        self._solver, negative = self._factorise()
        self.below: int = negative + self._comm.allreduce(self._interiors.negative)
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
        Where A is indefinite, the terms of r.x are added without their signs, so that they cannot cancel.
        """
        rhs = self._skeleton.vector
        inside = self._condense(load, rhs)
        self._solver.solve(rhs, self._solution)
        local = self._interiors.solve(inside)
        terms = np.concatenate([np.einsum("ci,ci->c", inside, local), rhs.array_r * self._solution.array_r])
        square = self._comm.allreduce(float(np.sum(np.abs(terms) if self.below else terms)))
        return self._extend(self._solution, local), abs(square) ** 0.5

    def modes(
        self, mass: Callable[[np.ndarray], np.ndarray], energy: float, quick: bool
    ) -> Iterator[tuple[float, np.ndarray]]:
        """The eigenpairs of A x = lambda M x among the functions that the skeleton determines, by rising |lambda|.

        `mass` gives the load M x, so M is never assembled. Those functions miss the true ones by about lambda over
        the form's `energy`, so a tenth of that will do. SLEPc gets the largest eigenpair of S^-1 M, which is
        shift-and-invert. Neither matrix gives an inner product: S may be indefinite, and the mass of the axis cells
        underflows the rounding. The diagonal of S does. Each pair has a search and a start of its own, since one
        Krylov space holds only one of two equal levels. A later function may hold a part of the earlier ones.
        If `quick`, the first may also be a mixture of levels that are far closer to each other than to the energy.
        """
        rhs, sizes = self._skeleton.vector, self._skeleton.vector.getSizes()
        scale = np.sqrt(np.abs(self._matrix.getDiagonal(rhs).array_r))

        def function(scaled: PETSc.Vec) -> np.ndarray:
            self._solution.array_w[:] = scaled.array_r / scale
            return self._extend(self._solution, 0.0)

        def multiply(x: PETSc.Vec, y: PETSc.Vec) -> None:
            self._condense(mass(function(x)), rhs)
            self._solver.solve(rhs, y)
            y.array[:] *= scale

        found: list[PETSc.Vec] = []
        while len(found) < min(_MAX_MODES, sizes[1]):
            vector = owned(self._stack, rhs.duplicate())
            # SLEPc's random start would depend on the number of ranks.
            vector.array_w[:] = scale * np.cos(len(found) * np.arange(*rhs.getOwnershipRange()) ** 1.5)
            if not (inverse := _largest(multiply, vector, found, 0.1 / abs(energy), quick and not found)):
                break
            found.append(vector)
            yield 1 / inverse, function(vector)
        raise NotConverged("the mesh is too coarse to hold this level and its neighbours")

    def _eliminate_interiors(self, matrices: Iterable[np.ndarray]) -> PETSc.Mat:
        """S, into which each cell's part goes as soon as it is known."""
        matrix = self._skeleton.new_matrix()
        for cell, block in enumerate(self._interiors.eliminate(matrices)):
            self._skeleton.add_cell(matrix, cell, block)
        matrix.assemble()
        return matrix

    def _factorise(self) -> tuple[PETSc.KSP, int]:
        """L D L^T, and the number of its negative pivots."""
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)  # to MUMPS this only means no pivoting
        for margin in _MARGINS:
            with ExitStack() as attempt:
                solver, factor = self._call_mumps(attempt, margin)
                if (status := factor.getMumpsInfog(1)) >= 0:
                    self._stack.enter_context(attempt.pop_all())
                    return solver, factor.getMumpsInfog(12)
            if status not in _TOO_TIGHT:
                break
        if status in _ALLOCATION_FAILED:
            raise MemoryError("MUMPS cannot allocate the factors")
        raise NotConverged(f"MUMPS failed with INFOG(1) = {status}")

    def _call_mumps(self, stack: ExitStack, margin: int) -> tuple[PETSc.KSP, PETSc.Mat]:
        """The solver and its factor, whose INFOG(1) tells whether it succeeded."""
        solver = owned(stack, PETSc.KSP().create(self._comm))
        solver.setOptionsPrefix("fem_")
        solver.setOperators(self._matrix)
        solver.setType(PETSc.KSP.Type.PREONLY)
        pc = owned(stack, solver.getPC())
        pc.setType(PETSc.PC.Type.CHOLESKY)
        pc.setFactorSolverType("mumps")
        pc.setFactorSetUpSolverType()
        factor = owned(stack, pc.getFactorMatrix())
        factor.setOptionsPrefix("fem_")  # PETSc passes it on only to a factor that it makes itself
        controls = {
            7: 2,  # MUMPS's own AMF: it fills as little as the other orderings, and is the quickest
            13: 1,  # ScaLAPACK would not count the negative pivots of the last front
            14: margin,
        }
        if (components := self._shape[-3]) > 1:  # they share their nodes, so the graph that one rank orders can shrink
            controls[15] = -components
        # As options, which a user's own replace: PETSc 3.18 resets the ordering that a call has set.
        options = PETSc.Options("fem_mat_mumps_icntl_")
        ours = {str(number): value for number, value in controls.items() if not options.hasName(str(number))}
        with ExitStack() as given:
            for number, value in ours.items():
                given.callback(options.delValue, number)
                options[number] = value
            solver.setFromOptions()
            solver.setUp()
        return solver, factor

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


def _largest(multiply: _Product, vector: PETSc.Vec, found: list[PETSc.Vec], tolerance: float, quick: bool) -> float:
    """The largest eigenvalue of an operator, except for those `found`. Its vector replaces the start in `vector`."""

    def mult(matrix: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        del matrix  # a traceback must not keep it: PETSc would destroy it after Python has ended, and crash
        multiply(x, y)

    # Close to a level two steps of the power method are enough. Its tolerance can be loose, as it judges the step
    # before the last. Nearly degenerate levels, and those far away, need a Krylov space.
    for vectors, steps in ((1, 6), (8, 8), (24, 40))[not quick :]:
        is_power = vectors == 1
        with uninterrupted(), ExitStack() as stack:
            operator = PETSc.Mat().createPython((vector.getSizes(),) * 2, SimpleNamespace(mult=mult), comm=vector.comm)
            owned(stack, operator).setUp()
            eps = owned(stack, SLEPc.EPS().create(vector.comm))
            eps.setOptionsPrefix("fem_")
            eps.setOperators(operator)
            eps.setProblemType(SLEPc.EPS.ProblemType.NHEP)
            eps.setType(SLEPc.EPS.Type.POWER if is_power else SLEPc.EPS.Type.KRYLOVSCHUR)
            eps.setDimensions(1, vectors)
            eps.setConvergenceTest(SLEPc.EPS.Conv.REL if is_power else SLEPc.EPS.Conv.ABS)
            eps.setTolerances(1e-2 if is_power else tolerance, steps)
            eps.setFromOptions()
            eps.setInitialSpace([vector])
            if found:
                eps.setDeflationSpace(found)
            eps.solve()
            if (reason := eps.getConvergedReason()) > 0:
                eps.getEigenvector(0, vector)
                return eps.getEigenvalue(0).real
    raise NotConverged(f"SLEPc did not converge (reason {reason})")
