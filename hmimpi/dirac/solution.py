"""A solution of the Dirac equation, as a program gets it. It needs neither MPI nor PETSc."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hmimpi.common.arguments import file_path, real_number, shown
from hmimpi.common.arithmetic_settings import with_default_arithmetic
from hmimpi.common.arrays import masked_like, real_array, require_function
from hmimpi.dirac.application import UserOperator
from hmimpi.dirac.elements import GOAL, Element, Estimate, between, overlap
from hmimpi.dirac.solution_file import Record, read_solution, write_solution
from hmimpi.errors import InputError, warn
from hmimpi.jobs.parallel.guest import as_guest
from hmimpi.solvers.twocentre.spinor import Spinor

if TYPE_CHECKING:
    from mpi4py import MPI

# A float without an error should be good to the first share of itself, or to the second of its terms' absolute values.
_TRUSTED, _TRUSTED_OF_SIZE = 1e-6, 1e-8
# An error e of the energy mixes a level with another by up to e/gap, which moves an element by so many times that.
_MIXING = 6
# The coarser mesh is distrusted over so many times the distance from a point nucleus and from the axis.
_COARSER_CAUTION = 2
# Two states with a smaller overlap are too unlike to have one sign.
_LEAST_OVERLAP = 0.01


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
    _coarser: Spinor | None = field(default=None, repr=False, kw_only=True)  # the mesh before the last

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
        """The expectation value of a function of rho and z.

        Parameters
        ----------
        f : callable
            It gets two flat arrays in bohr, and returns an array or one number.

        Returns
        -------
        float
            It is good to 1e-6 of itself and as a rule far better, or else there is a warning. On a mesh of the user's
            own that holds only for the quadrature. `matrix_element` gives the error.

        Raises
        ------
        InputError
            If the integral diverges, or if a value of `f` is not finite.
        """
        require_function(f)
        element = between(self._spinors, lambda at: [(f(at.rho, at.z), np.eye(4))], self._spinors)
        if self.g_par is None:
            warn(f"{self.state} is degenerate with another level, so a mean is that of some mixture of the two")
        return _trusted(element, self._mixing).value / self._norm  # type: ignore[return-value]

    def partner(self) -> "DiracSolution":
        """The Kramers partner, which has the projection -m and the components (-f2, f1, f4, -f3).

        Its attributes are those of this state. The partner's own partner is this state with the opposite sign.
        """
        return self._reversed(1)

    @with_default_arithmetic
    def aligned_with(self, other: "DiracSolution") -> "DiracSolution":
        """This state, with the sign that makes its overlap with another positive.

        Parameters
        ----------
        other : DiracSolution
            As a rule the same state at a neighbouring R.

        Raises
        ------
        InputError
            If the two hardly overlap, as for another m or parity, or across a crossing of levels.
        """
        _require_solutions(other)
        shared = overlap(self._spinor, other._spinor) if self._spinor.k == other._spinor.k else 0
        if abs(shared) < _LEAST_OVERLAP:
            raise InputError(f"the overlap of the two states is only {abs(shared):.1g}, which fixes no sign")
        return self if shared > 0 else self._reversed(2)

    @with_default_arithmetic
    def second_order(
        self, A: UserOperator, B: UserOperator | None = None, omega: float = 0, *, comm: "MPI.Intracomm | None" = None
    ) -> Estimate:
        """The sum of <0|A|n><n|B|0>/(E + omega - E_n) over all states except this one and its partner.

        It includes both continua. Like `solve_dirac`, it needs MPI and PETSc.

        Parameters
        ----------
        A, B : callable
            Operators, as for `matrix_element`. B defaults to A.
        omega : float
            In hartree, of either sign.
        comm : MPI.Intracomm, optional
            The ranks that share the work, which must all make the call. By default this process works alone.

        Raises
        ------
        InputError
            If the sum diverges, if E + omega lies at a level or in a continuum, or if the level is degenerate.
        HmimpiError
            If the sum does not converge on any of the meshes.

        Examples
        --------
        >>> import hmimpi
        >>> round(-2 * hmimpi.solve_dirac(2).second_order(lambda at: at.z).value, 8)
        5.07768666
        """
        omega, accuracy = real_number("omega", omega, "hartree"), self._accuracy()
        with as_guest(comm) as comm:
            from hmimpi.dirac.second_order import second_order_of

            return second_order_of(comm, self._spinor, self.gap or 0, A, A if B is None else B, omega, accuracy)

    @with_default_arithmetic
    def properties(self, *, comm: "MPI.Intracomm | None" = None) -> dict[str, Estimate]:
        """The hyperfine coupling, the polarisability, the magnetisability and the shielding, in atomic units.

        Parameters
        ----------
        comm : MPI.Intracomm, optional
            As for `second_order`, whose errors it raises too.

        Returns
        -------
        dict of Estimate
            Each name ends in `_par` or `_perp`. The coupling and the shielding are those of nucleus 1, and with the
            further ending `_2` those of nucleus 2. These values are hmimpi's own, and not peer reviewed.
        """
        accuracy, state = self._accuracy(), self._reversed(-self._spinor.reversals)
        with as_guest(comm) as comm:
            from hmimpi.dirac.properties import properties_of

            def first_order(operator: UserOperator, to_partner: bool, goal: float) -> Estimate:
                return _element(state.partner() if to_partner else state, operator, state, goal)

            return properties_of(comm, state._spinor, self.gap or 0, accuracy, first_order)

    @with_default_arithmetic
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an HDF5 file for `load_solution`, and keep a copy of any different file that was there.

        It is not collective. Any ranks may call it, and those that give the same path leave one file.
        """
        write_solution(file_path("the path", path), {key: getattr(self, key) for key in _KEYS}, self._spinors)

    @property
    def _spinors(self) -> list[Spinor]:
        return [self._spinor, *filter(None, [self._coarser])]

    @cached_property
    def _norm(self) -> float:
        """The solver's own quadrature gives 1, but that is not exact on a coarse mesh."""
        return 1.0 if self._coarser else between(self._spinors, lambda at: 1, self._spinors).value.real

    @property
    def _mixing(self) -> float:
        """The relative error of an element from mixing with the nearest level."""
        return _MIXING * self.energy_error / self.gap if self.gap and self.energy_error and self.g_par else 0.0

    def _accuracy(self) -> float | None:
        """The relative error of E, or None on a user's mesh. Raises InputError for a degenerate level."""
        if self.g_par is None:
            raise InputError(f"{self.state} is degenerate with another level, so its state is not defined: {self.note}")
        return self.energy_error and self.energy_error / abs(float(self.energy))

    def _reversed(self, times: int) -> "DiracSolution":
        first, *coarser = (replace(each, reversals=(each.reversals + times) % 4) for each in self._spinors)
        return replace(self, _spinor=first, _coarser=coarser[0] if coarser else None)


_KEYS = [each.name for each in fields(DiracSolution) if each.repr]


@with_default_arithmetic
def load_solution(path: str | os.PathLike[str]) -> DiracSolution:
    """What `DiracSolution.save` or `point --save` wrote. Raises InputError for a foreign or damaged file."""
    return solution_of(*read_solution(file_path("the path", path)))


@with_default_arithmetic
def matrix_element(a: DiracSolution, operator: UserOperator, b: DiracSolution) -> Estimate:
    """The matrix element <a|operator|b>, in atomic units. It needs neither MPI nor PETSc.

    Parameters
    ----------
    a, b : DiracSolution
        Two states of the same nuclei and R, on any meshes.
    operator : callable
        A function of one argument, whose attributes x, y, z, rho, r1, r2, z1, z2 and V are flat arrays of points. It
        returns an array, or a list of pairs of an array and a constant 4 x 4 matrix, which are summed.

    Returns
    -------
    Estimate
        Its value is 0 where symmetry forbids the element. Around a nucleus the angles are integrated first.

    Raises
    ------
    InputError
        If the integral diverges, if a level is degenerate with another, or if the nuclei differ.

    Examples
    --------
    >>> import hmimpi
    >>> g, u = hmimpi.solve_dirac(2), hmimpi.solve_dirac(2, state="1(1/2)u")
    >>> round(abs(hmimpi.matrix_element(u, lambda at: at.z, g).value), 9)
    1.049933489
    """
    _require_solutions(a, b)
    first, second = a._spinor.problem, b._spinor.problem
    if (first.nuclei, first.c) != (second.nuclei, second.c):
        raise InputError("the two states must have the same nuclei, the same R and the same alpha")
    return _element(a, operator, b, GOAL)


def _element(a: DiracSolution, operator: UserOperator, b: DiracSolution, goal: float) -> Estimate:
    has_errors = all([a._accuracy(), b._accuracy()])
    if has_errors and not (a._coarser and b._coarser):
        warn("a solution of release 1.4 lacks the second mesh that an error needs; solve it again for one")
    elif has_errors:
        element = between(a._spinors, operator, b._spinors, goal)
        return element.estimate((a._mixing + b._mixing) * element.size)
    return replace(_trusted(between(a._spinors[:1], operator, b._spinors[:1]), 0), error=None)


def _trusted(element: Element, mixing: float) -> Estimate:
    """The estimate of an element whose error will not be stated, after a warning if that is large."""
    estimate = element.estimate(mixing * element.size)
    if (error := estimate.error or 0) > max(_TRUSTED * abs(estimate.value), _TRUSTED_OF_SIZE * element.size):
        warn(f"the integral {estimate.value:.9g} is uncertain by {error:.1g}")
    return estimate


def _require_solutions(*states: object) -> None:
    for state in states:
        if not isinstance(state, DiracSolution):
            raise InputError(f"a state must be a DiracSolution, not {shown(state)}")


def solution_of(record: Record, spinors: Sequence[Spinor]) -> DiracSolution:
    """A solution from a `record` with the keys of `point --json`, and its spinor on the last mesh and any before."""
    coarser = replace(spinors[1], caution=_COARSER_CAUTION) if spinors[1:] else None
    return DiracSolution(**{key: record[key] for key in _KEYS if key in record}, _spinor=spinors[0], _coarser=coarser)
