"""The Dirac solver as a Python call. Importing this loads neither NumPy nor MPI."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from hmimpi.common.arguments import as_typed, yes_or_no
from hmimpi.common.arithmetic_settings import with_default_arithmetic
from hmimpi.common.constants import CODATA, DEFAULT_CODATA
from hmimpi.errors import InputError
from hmimpi.jobs.inputs import kinds
from hmimpi.jobs.inputs.schemas import STUDY, checked_tolerance, posed_problems
from hmimpi.jobs.parallel.guest import as_guest
from hmimpi.solvers.fem.mesh import MeshRequest
from hmimpi.solvers.twocentre.problem import DiracProblem

if TYPE_CHECKING:
    from mpi4py import MPI

    from hmimpi.dirac.solution import DiracSolution

#: A float counts as the digits that Python prints for it. Text may be a fraction, or a length such as "50 fm".
Number = float | Decimal | str

_KINDS = {**STUDY["study"], **kinds.MESH, "R": kinds.DISTANCE, "state": kinds.label}
_KINDS |= {"precision": kinds.PRECISION, "alpha_inverse": kinds.ALPHA_INVERSE}


class PointRequest(NamedTuple):
    """What the flags of `point`, or the keywords of `solve_dirac`, ask for."""

    problem: DiracProblem
    mesh: MeshRequest
    check_memory: bool

    @classmethod
    def of(cls, keywords: Mapping[str, Any], refusal: Callable[[str, str], Exception]) -> "PointRequest":
        """Check and convert the `keywords` of `solve_dirac`; a value of None means the default.

        For a bad value it raises what `refusal(key, problem)` returns.
        """
        keys: dict[str, Any] = {"precision": "double", "alpha_inverse": CODATA[DEFAULT_CODATA].alpha_inverse}
        for key, kind in _KINDS.items():
            try:
                keys |= {key: kind(as_typed(keywords[key]))} if keywords[key] is not None or key == "R" else {}
            except ValueError as error:
                raise refusal(key, str(error)) from None
        states = {"state": [keys["state"]]} if "state" in keys else {}
        (posed,) = posed_problems(keys["R"], keys | states, keys["alpha_inverse"], keys["precision"], refusal)
        check_memory = not yes_or_no("no_memory_check", keywords["no_memory_check"])
        graded, tolerance = yes_or_no("graded", keywords["graded"]), checked_tolerance(keys, posed.precision, refusal)
        mesh = MeshRequest(**{key: keys.get(key) for key in kinds.MESH}, graded=graded, tolerance=tolerance)
        return cls(posed, mesh, check_memory)


@with_default_arithmetic
def solve_dirac(
    R: Number,
    charges: Sequence[Number] = (1, 1),
    *,
    radii: Sequence[Number] | None = None,
    nucleus: str | None = None,
    state: str | None = None,
    tolerance: Number | None = None,
    cells: int | None = None,
    graded: bool = False,
    order: int | None = None,
    nu: int | None = None,
    d_max: Number | None = None,
    precision: str = "double",
    alpha_inverse: Number | None = None,
    no_memory_check: bool = False,
    comm: "MPI.Intracomm | None" = None,
) -> "DiracSolution":
    """Solve the two-centre Dirac equation for nuclei `R` bohr apart. The keywords are the flags of `hmimpi point`.

    `radii` are the nuclei's rms radii in fm, `nucleus` the shape of their charge, and `state` a label (default: the
    ground state). Unless `cells`, `order`, `nu` or `d_max` fixes a mesh, it is refined and the errors are estimated.

    On a communicator `comm` the call is collective, and every rank gets the whole solution or the same error.
    Raises InputError for a bad argument, and HmimpiError if a library is missing or the solver does not converge.
    """
    keywords = dict(locals())
    try:
        request: PointRequest | str = PointRequest.of(keywords, lambda key, problem: InputError(f"{key} {problem}"))
    except InputError as error:
        if comm is None:
            raise
        request = str(error)  # the other ranks must hear of it
    with as_guest(comm) as comm:
        from hmimpi.dirac.refinement import solve_point
        from hmimpi.dirac.shared_spinor import gathered, part_of
        from hmimpi.dirac.solution import solution_of

        requests = comm.allgather(request)
        if refusals := [each for each in requests if isinstance(each, str)]:
            raise InputError(refusals[0])
        if len(set(requests)) > 1:
            raise InputError("all ranks of comm must pass the same arguments")
        point = solve_point(comm, *requests[0])
        spinors = [gathered(comm, part_of(each)) for each in point.functions]
        return solution_of(comm.bcast(point.record), spinors)
