"""SLEPc's Davidson method and PETSc's GMRES, on operators given as functions of a rank's rows."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

from hmimpi.errors import NotConverged
from hmimpi.solvers.ownership import owned

Map = Callable[[np.ndarray], np.ndarray]

_EIGEN_TOLERANCE = 1e-10  # on |H psi - E psi|, in hartree
_LINEAR_TOLERANCE = 1e-8  # on the residual, relative to the source
_MAX_ITERATIONS = 200


class _Shell:
    """A function as the context of a PETSc shell matrix or preconditioner."""

    def __init__(self, function: Map, shape: tuple[int, ...]) -> None:
        self._function, self._shape = function, shape

    def apply(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array_w[:] = self._function(x.array_r.reshape(self._shape)).ravel()

    mult = apply


@dataclass(frozen=True)
class Eigenvector:
    """A normalised `vector`, its eigenvalue, and the iterations that it took from its start."""

    value: float
    vector: np.ndarray
    residual: float
    iterations: int


def nearest_eigenvector(
    comm: MPI.Comm, operator: Map, precondition: Map, energy: float, start: np.ndarray
) -> Eigenvector:
    """The eigenvector whose value is nearest to `energy`, or the `start` if that is one already. Collective."""
    given = _as_eigenvector(comm, operator, start)
    if given.residual < 2 * _EIGEN_TOLERANCE:
        return given  # SLEPc's Davidson method crashes on such a start
    with ExitStack() as stack:
        matrix, vector = _wrap(stack, comm, operator, start)
        eps = owned(stack, SLEPc.EPS().create(comm))
        eps.setOptionsPrefix("level_")
        eps.setOperators(matrix)
        eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
        eps.setType(SLEPc.EPS.Type.GD)
        eps.setGDInitialSize(1)  # more would be filled with random vectors
        eps.setDimensions(1, 16)
        eps.setTarget(energy)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
        eps.setConvergenceTest(SLEPc.EPS.Conv.ABS)
        eps.setTolerances(_EIGEN_TOLERANCE, _MAX_ITERATIONS)
        transform = owned(stack, eps.getST())
        transform.setType(SLEPc.ST.Type.PRECOND)
        transform.setMatMode(SLEPc.ST.MatMode.SHELL)
        _set_preconditioner(transform.getKSP(), precondition, start.shape)
        eps.setFromOptions()
        eps.setInitialSpace([vector])
        eps.solve()
        if eps.getConvergedReason() <= 0:
            raise NotConverged(f"SLEPc did not converge on the level (reason {eps.getConvergedReason()})")
        value, iterations = eps.getEigenpair(0, vector).real, eps.getIterationNumber()
        vector.normalize()
        psi = vector.array_r.reshape(start.shape).copy()
    return Eigenvector(value, psi, _true_residual(comm, operator(psi) - value * psi, _EIGEN_TOLERANCE), iterations)


def solve(
    comm: MPI.Comm, operator: Map, precondition: Map, source: np.ndarray, start: np.ndarray | None = None
) -> np.ndarray:
    """The x of operator(x) = source, from a `start` if that is better than zero. The operator may be indefinite.

    Collective.
    """
    size = inner(comm, source, source) ** 0.5
    left = source if start is None else source - operator(start)
    if start is None or not inner(comm, left, left) ** 0.5 < size:
        start, left = np.zeros_like(source), source
    with ExitStack() as stack:
        matrix, rhs = _wrap(stack, comm, operator, left)
        solution = owned(stack, rhs.duplicate())
        ksp = owned(stack, PETSc.KSP().create(comm))
        ksp.setOptionsPrefix("response_")
        ksp.setOperators(matrix)
        ksp.setType(PETSc.KSP.Type.FGMRES)  # flexible, as the preconditioner rounds to single precision
        ksp.setTolerances(rtol=_LINEAR_TOLERANCE, atol=_LINEAR_TOLERANCE * size, max_it=_MAX_ITERATIONS)
        _set_preconditioner(ksp, precondition, source.shape)
        ksp.setFromOptions()
        ksp.solve(rhs, solution)
        if ksp.getConvergedReason() <= 0:
            raise NotConverged(f"the second-order solve did not converge (reason {ksp.getConvergedReason()})")
        x = start + solution.array_r.reshape(source.shape)
    _true_residual(comm, operator(x) - source, _LINEAR_TOLERANCE * size)
    return x


def inner(comm: MPI.Comm, a: np.ndarray, b: np.ndarray) -> float:
    """The scalar product of two wavefunctions, from each rank's rows. Collective."""
    return comm.allreduce(float(np.vdot(a, b)))


def _as_eigenvector(comm: MPI.Comm, operator: Map, start: np.ndarray) -> Eigenvector:
    """A vector as it is, with its Rayleigh quotient."""
    psi = start / inner(comm, start, start) ** 0.5
    image = operator(psi)
    value = inner(comm, psi, image)
    left = image - value * psi
    return Eigenvector(value, psi, inner(comm, left, left) ** 0.5, iterations=0)


def _true_residual(comm: MPI.Comm, residual: np.ndarray, tolerance: float) -> float:
    """The solvers track their residuals by recurrence, which rounding can lead astray."""
    size = inner(comm, residual, residual) ** 0.5
    if not size <= 2 * tolerance:
        raise NotConverged(f"a three-body solve left a residual of {size:.1e}, above {tolerance:.1e}")
    return size


def _wrap(stack: ExitStack, comm: MPI.Comm, operator: Map, values: np.ndarray) -> tuple[PETSc.Mat, PETSc.Vec]:
    sizes = (values.size, comm.allreduce(values.size))
    matrix = owned(stack, PETSc.Mat().createPython((sizes, sizes), _Shell(operator, values.shape), comm=comm))
    matrix.setUp()
    vector = owned(stack, matrix.createVecRight())
    vector.array[:] = values.ravel()
    return matrix, vector


def _set_preconditioner(ksp: PETSc.KSP, precondition: Map, shape: tuple[int, ...]) -> None:
    pc = ksp.getPC()
    pc.setType(PETSc.PC.Type.PYTHON)
    pc.setPythonContext(_Shell(precondition, shape))
