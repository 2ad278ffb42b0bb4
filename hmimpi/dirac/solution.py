"""A solution of the Dirac equation, as a program gets it. It needs neither MPI nor PETSc."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from hmimpi.common.arguments import file_path
from hmimpi.common.arithmetic_settings import with_default_arithmetic
from hmimpi.common.arrays import masked_like, real_array, values_of_function
from hmimpi.dirac.solution_file import Record, read_solution, write_solution
from hmimpi.errors import InputError
from hmimpi.solvers.twocentre.spinor import Spinor


@dataclass(frozen=True, eq=False)
class DiracSolution:
    """One state of an electron between two clamped nuclei. The attributes are the keys of `point --json`.

    Lengths are in bohr, but `radii` in fm. `energy` is in hartree, without the rest mass and the nuclei's repulsion.
    The nuclei lie on the axis, the first at z = -R/2 and the second at z = R/2.
    """

    n_g: int
    energy: Decimal
    g_par: Decimal | None
    g_perp: Decimal | None
    g_margenau: Decimal | None
    energy_error: float | None
    g_par_error: float | None
    g_perp_error: float | None
    check_par: float
    check_perp: float
    check_identity: float
    residual: float
    R: Decimal
    charges: tuple[Decimal, Decimal]
    alpha_inverse: Decimal
    precision: str
    cells: int
    order: int
    nu: int
    d_max: float
    seconds: float
    peak_memory_mib: tuple[int, ...]
    state: str
    gap: float | None
    note: str | None
    radii: tuple[Decimal, Decimal]
    nucleus: str | None
    graded: bool = False

    _spinor: Spinor = field(repr=False, kw_only=True)

    @with_default_arithmetic
    def spinor(self, rho: ArrayLike, z: ArrayLike) -> np.ndarray:
        """The real components f1, f2 (large) and f3, f4 (small) along a new first axis, without their azimuthal phases.

        `rho` and `z` are cylindrical coordinates in bohr, and broadcast. The values are 0 outside the mesh.
        """
        given, rho, z = (rho, z), real_array("rho", rho, low=0), real_array("z", z)
        try:
            rho, z = np.broadcast_arrays(rho, z)
        except ValueError:
            raise InputError(f"rho and z have the shapes {rho.shape} and {z.shape}, which do not broadcast") from None
        return masked_like(self._spinor(rho.ravel(), z.ravel()).reshape(4, *rho.shape), *given)

    @with_default_arithmetic
    def density(self, rho: ArrayLike, z: ArrayLike) -> np.ndarray:
        """The probability density in bohr^-3, at `rho` and `z` in bohr: the sum of the squares of the four components.

        Its integral over all space is 1.
        """
        return np.sum(self.spinor(rho, z) ** 2, axis=0)

    @with_default_arithmetic
    def mean(self, f: Callable[[np.ndarray, np.ndarray], ArrayLike]) -> float:
        """The expectation value of f(rho, z). `f` gets arrays in bohr, and should be smooth except at the nuclei."""
        return self._spinor.mean(lambda rho, z: values_of_function(f, rho, z)).item()

    @with_default_arithmetic
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an HDF5 file for `load_solution`, and keep a copy of any different file that was there.

        It is not collective. Any ranks may call it, and those that give the same path leave one file.
        """
        write_solution(file_path("the path", path), {key: getattr(self, key) for key in _KEYS}, self._spinor)


_KEYS = [each.name for each in fields(DiracSolution) if each.repr]


@with_default_arithmetic
def load_solution(path: str | os.PathLike[str]) -> DiracSolution:
    """What `DiracSolution.save` or `point --save` wrote. Raises InputError for a foreign or damaged file."""
    return solution_of(*read_solution(file_path("the path", path)))


def solution_of(record: Record, spinor: Spinor) -> DiracSolution:
    """A solution from a `record` with the keys of `point --json`, and its spinor. Unknown keys are ignored."""
    return DiracSolution(**{key: record[key] for key in _KEYS if key in record}, _spinor=spinor)
