"""Sums over all states, of either sign of energy, as one linear solve for each m and parity that the source holds.

    S(A, B) = <0|A|x>,    (E + omega - H) x = B|0>,    with the state and its partner left out of x

The state is solved again on ever finer meshes in ever larger boxes, until the sums settle. All of it is collective.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from mpi4py import MPI

from hmimpi.dirac.application import Applied, Place, UserOperator, adjoint, components_at
from hmimpi.dirac.elements import HOPELESS, Element, Estimate, integral
from hmimpi.dirac.shared_spinor import gathered, part_of
from hmimpi.errors import InputError, NotConverged
from hmimpi.solvers.fem.mesh import Mesh, MeshRequest
from hmimpi.solvers.fem.polynomials import quadrature
from hmimpi.solvers.fem.space import Field
from hmimpi.solvers.twocentre.dirac import Eigenfunction, Minmax, Start, solve_on_mesh
from hmimpi.solvers.twocentre.mesh_choice import choose_mesh, ladder, quality_for
from hmimpi.solvers.twocentre.orbital import Orbital
from hmimpi.solvers.twocentre.response import Response, Sector
from hmimpi.solvers.twocentre.spinor import Spinor, reversed_in_time

Result = TypeVar("Result")

# The cells of the meshes in turn, and the factor by which each box is larger than the last.
_CELL_FACTORS, _BOX_GROWTH = (0.75, 1, 1.4, 2, 2.8), 1.08
# The meshes are chosen for an energy that is so many times better than the sum's goal. Then two are enough as a rule.
_ENERGY_MARGIN = 1e5
# A response reaches so many of its decay lengths beyond its turning point. Its box may be so many times the state's.
_DECAY_LENGTHS, _MOST_BOX = 12, 40
# The largest |m| + 1/2 that is solved for, and the share of the source below which one is passed over.
_MOST_K, _NEGLIGIBLE = 14, 1e-13
# A response that is this many times the source over |E| has met a level. Rounding moves a level by the second share.
_AT_A_LEVEL, _LEVEL_ROUNDING = 1e10, 1e-14
# An operator whose square has this share of its integral at one Gauss point cannot be a source.
_CONCENTRATED = 0.3
# A `Core` knows nothing of a source, so those of a response are this much smaller; and half that on each further mesh.
_CAUTION = 2e-3
#: The errors to aim at, as shares of the integral of a sum's absolute values.
SMOOTH_GOAL, SINGULAR_GOAL = 3e-10, 1e-7
# The most boxes that the quadrature adds. A step in the source leaves the mesh a larger error than that leaves.
_MOST_ADDED = 150
# The distance between two meshes counts so many times.
_MARGIN = 3


class Sum(NamedTuple):
    """S(A, B), and the error to aim at. If A is known to be a polynomial, the mesh's own Gauss rule serves for it."""

    A: UserOperator
    B: UserOperator
    goal: float = SMOOTH_GOAL
    is_polynomial: bool = False


def second_order_of(
    comm: MPI.Comm, state: Spinor, gap: float, A: UserOperator, B: UserOperator, omega: float, accuracy: float | None
) -> Estimate:
    """One sum, as in `second_order_sums`. If A is the smoother operator, its complex conjugate is solved for."""
    if len(set(comm.allgather((state.problem, state.reversals, omega)))) > 1:
        raise InputError("all ranks of comm must pass the same arguments")
    left, right = comm.bcast(everywhere(comm, lambda: [_concentration(state, each) for each in (adjoint(A), B)]))
    if min(left, right) > _CONCENTRATED:
        raise InputError("both operators are too singular or too narrow: the sum diverges, or no mesh resolves it")
    goal = SINGULAR_GOAL if max(left, right) > _CONCENTRATED else SMOOTH_GOAL
    if left > right / 2:
        return second_order_sums(comm, state, gap, [Sum(A, B, goal)], omega, accuracy)[0]
    (conjugate,) = second_order_sums(comm, state, gap, [Sum(adjoint(B), adjoint(A), goal)], omega, accuracy)
    return replace(conjugate, value=conjugate.value.conjugate())


def second_order_sums(
    comm: MPI.Comm, state: Spinor, gap: float, sums: Sequence[Sum], omega: float, accuracy: float | None
) -> list[Estimate]:
    """The sums of a state whose own relative error is `accuracy`. For None they are on its mesh, without errors."""
    sums = [each._replace(goal=max(each.goal, accuracy or 0)) for each in sums]
    series: list[list[Element]] = [[] for _ in sums]
    start = Start(state.energy, gap)
    for number, mesh in enumerate(_meshes(state, omega, accuracy and min(each.goal for each in sums))):
        if not (unsettled := {i: each for i, each in enumerate(sums) if not _is_settled(series[i], each.goal)}):
            break
        solved, function = solve_on_mesh(comm, replace(state.problem, precision="double"), comm.bcast(mesh), start)
        start = Start(float(solved.energy), solved.gap)
        on_mesh = _OnMesh(function, state.reversals, start.gap, omega, _CAUTION / 2**number)
        for i, element in zip(unsettled, on_mesh.sums(list(unsettled.values())), strict=True):
            series[i].append(element)
    if not accuracy:
        return [elements[-1].estimate(None) for elements in series]
    return [_estimate(elements, each.goal) for elements, each in zip(series, sums, strict=True)]


def _meshes(state: Spinor, omega: float, goal: float | None) -> Iterator[Mesh]:
    """The meshes to try, whose boxes hold both the state and its response. Raises InputError for a continuum."""
    problem, energy = replace(state.problem, precision="double"), state.energy + omega
    if not -2 * problem.c**2 < energy < 0:
        raise InputError(f"E + omega = {energy:.6g} hartree lies in a continuum, where the sum is not defined")
    if not goal:
        yield state.polynomials.mesh
        return
    quality, decay = quality_for(problem, goal / _ENERGY_MARGIN), math.sqrt(-energy * (2 + energy / problem.c**2))
    reach = (_DECAY_LENGTHS + 2 * float(sum(problem.nuclei.charges)) / decay) * problem.decay_rate / decay
    widening = max(reach / quality.reach, 1) if omega else 1
    if widening > _MOST_BOX:
        raise InputError(f"E + omega = {energy:.6g} hartree lies too near a continuum, among its crowded levels")
    quality = replace(quality, cells=math.ceil(quality.cells * math.sqrt(widening)))
    box = widening * choose_mesh(problem, quality).d_max
    first = choose_mesh(problem, quality, MeshRequest(d_max=box))
    yield from ladder(problem, first, _CELL_FACTORS, _BOX_GROWTH)


def _is_settled(series: Sequence[Element], goal: float) -> bool:
    """Whether the last two meshes agree within the goal, or within the errors that are not theirs."""
    return len(series) > 1 and abs(series[-1].value - series[-2].value) <= max(goal * series[-1].size, series[-1].error)


def _estimate(series: Sequence[Element], goal: float) -> Estimate:
    """Meshes that have not settled converge by fits and starts, so the last is then compared with two others."""
    last, others = series[-1], series[-2 if _is_settled(series, goal) else -3 : -1]
    error = _MARGIN * max(abs(last.value - other.value) for other in others) + goal / 10 * last.size
    if error > HOPELESS * last.size:
        raise NotConverged("the sum does not settle: it diverges, omega is near a level, or an operator is too narrow")
    return last.estimate(error)


class _Key(NamedTuple):
    """A sector, as the symmetry of its functions with m > 0, and how often time is reversed in those."""

    orbital: Orbital
    reversals: int


class _OnMesh:
    """The sums on the mesh of a `function`, which is the state solved again."""

    def __init__(self, function: Eigenfunction, reversals: int, gap: float, omega: float, caution: float) -> None:
        self._function, self._gap, self._omega, self._caution = function, gap, omega, caution
        domain, self._comm = function.space.domain, function.space.domain.comm
        self._psi = psi = replace(gathered(self._comm, part_of(function)), reversals=reversals)
        self._places, self._volume = Place.with_images(domain.geometry, psi), domain.geometry.volume
        equation = Minmax(domain, function.problem)
        f = equation.components(Field(equation.space, function.pair.coefficients), function.pair.energy)
        flat = reversed_in_time(np.array(f), reversals).reshape(4, -1)
        self._components = [flat, psi.image_signs * flat][: len(self._places)]

    def sums(self, wanted: Sequence[Sum]) -> list[Element]:
        sources = {B: self._source(B) for B in dict.fromkeys(each.B for each in wanted)}
        needed, omitted = dict[Orbital, dict[tuple[UserOperator, _Key], None]](), []
        bras = [self._source(adjoint(each.A)) for each in wanted]
        for bra, B in zip(bras, (each.B for each in wanted), strict=True):
            left, right = self._norms(bra), self._norms(sources[B])
            least = _NEGLIGIBLE * math.hypot(*left.values()) * math.hypot(*right.values())
            strengths = {key: left[key] * right[key] for key in right if left.get(key, 0) * right[key] > least}
            for key in (key for key in strengths if key.orbital.k <= _MOST_K):
                needed.setdefault(key.orbital, {})[B, key] = None
            # The levels of a large |m| lie near E = 0.
            beyond = sum(strengths[key] for key in strengths if key.orbital.k > _MOST_K)
            omitted.append(_MARGIN * beyond / abs(self._psi.energy + self._omega))

        responses: dict[UserOperator, list[Response]] = {B: [] for B in sources}
        for orbital, pairs in needed.items():
            with ExitStack() as stack:
                sector = Sector(stack, self._function, orbital, self._omega, self._gap)
                for B, key in pairs:
                    responses[B].append(self._checked(sector.solve(sources[B][key]), key))

        elements = []
        for each, bra, omission in zip(wanted, bras, omitted, strict=True):
            found = responses[each.B]
            if each.is_polynomial:
                element = self._by_gauss(bra, found)
            else:
                element = everywhere(self._comm, partial(_contracted, self._psi, each, found, self._omega))
            gain = max((response.gain for response in found), default=0)
            rounding = _LEVEL_ROUNDING * abs(self._psi.energy) * gain * element.size
            elements.append(element._replace(error=element.error + omission + rounding))
        return self._comm.bcast(elements)

    def _by_gauss(self, bra: dict[_Key, np.ndarray], responses: Sequence[Response]) -> Element:
        keys = (_Key(each.part.problem.orbital, each.part.reversals) for each in responses)
        terms = [self._volume * bra[key].conj() * each.values for key, each in zip(keys, responses, strict=True)]
        value, size = self._comm.allreduce(np.array([np.sum(terms), np.sum(np.abs(terms))]))
        return Element(value, 0.0, 0.0, 0.0, size.real)

    def _source(self, operator: UserOperator) -> dict[_Key, np.ndarray]:
        """The operator times the state, by sectors, at this rank's quadrature points."""
        psi, weight = self._psi, self._volume.ravel() * np.sum(self._components[0] ** 2, axis=0)
        applied = everywhere(self._comm, lambda: [Applied(operator, place, psi, weight) for place in self._places])
        found = {}
        for shift in sorted(set(self._comm.allreduce([shift for each in applied for shift in each.shifts()]))):
            k, pairs = psi.k + shift, zip(applied, self._components, strict=True)
            here, *image = (reversed_in_time(each(f, shift), -(k < 1)) for each, f in pairs)
            for ungerade in (False, True)[: len(applied)]:
                orbital = Orbital(max(k, 1 - k), ungerade)
                part = (here + np.array(orbital.image_signs)[:, None] * image[0]) / 2 if image else here
                found[_Key(orbital, int(k < 1))] = part.reshape(4, *self._volume.shape)
        return found

    def _norms(self, source: dict[_Key, np.ndarray]) -> dict[_Key, float]:
        squares = {key: np.sum(self._volume * np.abs(part) ** 2) for key, part in source.items()}
        return {key: math.sqrt(self._comm.allreduce(square)) for key, square in squares.items()}

    def _checked(self, response: Response, key: _Key) -> Response:
        """A response with all its cells. Raises InputError if it has met a level."""
        if response.gain * abs(self._psi.energy) > _AT_A_LEVEL:
            cause = "E + omega lies at a level" if self._omega else "the level is degenerate with another"
            raise InputError(f"{cause} with |m| = {2 * key.orbital.k - 1}/2, to which the operators couple it")
        whole = replace(gathered(self._comm, response.part), reversals=key.reversals, caution=self._caution)
        return response._replace(part=whole)


def _contracted(psi: Spinor, wanted: Sum, responses: Sequence[Response], omega: float) -> Element:
    """<psi|A|x>, by the quadrature that any operator gets."""
    if not responses:
        return Element(0j, 0.0, 0.0, 0.0, 0.0)

    def x(places: list[Place], left: list[list[np.ndarray]]) -> list[list[dict[int, np.ndarray]]]:
        parts = [components_at(each.part, places) for each in responses]
        found = []
        for side, (place, f) in enumerate(zip(places, left[0], strict=True)):
            source = Applied(wanted.B, place, psi, np.sum(f**2, axis=0) * place.rho)
            by_k = {k: source(f, k - psi.k) for k in {each.part.k for each in responses}}
            for each in responses:
                by_k[each.part.k] -= each.along * reversed_in_time(f, each.part.reversals - psi.reversals)
            local = np.array([[0], [0], [1], [1]]) / (2 * psi.problem.c**2 + psi.energy + omega - place.V)
            found.append({k: local * s for k, s in by_k.items()})
            for each, part in zip(responses, parts, strict=True):
                found[side][each.part.k] += part[side]
        return [found]

    return integral([psi], wanted.A, x, psi, wanted.goal, _MOST_ADDED)


def _concentration(state: Spinor, operator: UserOperator) -> float:
    """The largest share of |operator psi|^2 that one Gauss point has."""
    largest, total = 0.0, 0.0
    for row in quadrature(state.polynomials.mesh, state.polynomials.R):
        (place, *_), volume = Place.with_images(row, state), row.volume.ravel()
        f = state.at(place.rho, place.z1, place.z2)
        applied = Applied(operator, place, state, volume * np.sum(f**2, axis=0))
        shares = volume * sum(np.sum(np.abs(applied(f, shift)) ** 2, axis=0) for shift in applied.shifts())
        largest, total = max(largest, shares.max()), total + shares.sum()
    return largest / total if total else 0.0


def everywhere(comm: MPI.Comm, step: Callable[[], Result]) -> Result:
    """Run a step that calls a user's function. If that fails on any rank, it raises on all."""
    try:
        result, failure = step(), None
    except Exception as error:
        failure = error
    texts = comm.allgather(failure and (str(failure) if isinstance(failure, InputError) else repr(failure)))
    if failure:
        raise failure
    if any(texts):
        raise InputError(f"on another rank: {next(filter(None, texts))}")
    return result
