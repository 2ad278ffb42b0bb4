"""The one rule for the error of any quantity that is computed on meshes. docs/method.md gives its reasons."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from hmimpi.common.digits import ROUNDING, WIDE
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.mesh_choice import box_error
from hmimpi.solvers.twocentre.problem import DiracProblem

# A fast term can hide a slower one, from the singularity at the nuclei. So the error assumes no better
# order than the first of these, and the second where no order can be observed.
_TRUSTED_ORDER, _UNKNOWN_ORDER = 4.0, 2.0
# Until two resolutions agree within this share of the effect of binding, no digit of that effect is known.
_SETTLED = 0.03
# The distance to a control or to a larger box counts so many times, since that has an error of its own. Where the two
# agree by chance, the series' own estimate needs the second margin.
_CONTROL, _MARGIN = 3, 1.5
# A graded control is as a rule far better than the series, whose last step then need only count by this share.
_AGAINST_GRADED = 0.3
# Without a control, two meshes can agree on a quantity by chance, so its relative error is at least so many times that
# of E. And they can share an error of any size, unless they have several cells and agree on E within the second share.
_CHANCE, _RESOLVED = 10, 1e-3
# An error e of the energies mixes two levels by up to e/gap, which moves a quantity by so many times that of its size.
_MIXING = 6
# More cells are not worth their time once no error is so many times its floor.
_NEAR_FLOOR = 2.5
# A box whose relative error may be this large is named when it is the reason for having no g.
_CRAMPED = 1e-8
_G_FACTORS = ("g_par", "g_perp", "g_margenau")


class Solved(NamedTuple):
    """What one mesh gives: `energy` and any other quantities by name, and the gap to the nearest level of its kind."""

    mesh: Mesh
    values: Mapping[str, Decimal]
    gap: float = 0.0  #: it counts for an excited state only


@dataclass(frozen=True)
class Limit:
    """A quantity on an infinitely fine mesh in an infinite box, as far as a series shows it."""

    value: Decimal
    error: float
    order: float | None  #: the q of an error that falls as h^q, over the last three meshes, if they show one
    floor: float = 0.0  #: the part of the error that more cells would not lower

    def error_of(self, value: Decimal) -> float:
        """The error of the value on one of the meshes."""
        return abs(float(value - self.value)) + self.error


def limits_of(
    problem: DiracProblem, series: Sequence[Solved], control: Solved | None = None, wider: Solved | None = None
) -> dict[str, Limit]:
    """Each quantity's limit and its error, from a `series` of two meshes or more that differ in cells or in order.

    Neighbouring meshes can share an error, or agree by chance. A `control` shows that: it is a mesh of the program's
    own choice. The error of the box is measured if the last mesh was also solved in a `wider` one, and is otherwise
    bounded for a Coulomb tail. Only the energy has a limit if the state cannot be told from another.
    """
    last = series[-1]
    least = _AGAINST_GRADED if control and control.mesh.graded else 1.0
    found = {name: _richardson(problem, name, series, least) for name in last.values}
    scales = {name: _scale(problem, name, value) for name, value in last.values.items()}
    is_unresolved = not control and (
        found["energy"].error > _RESOLVED * scales["energy"].effect or last.mesh.cells == 1
    )

    def seen(name: str, bound: float = 0.0) -> float:
        error, scale = found[name].error, scales[name]
        if control:
            error = _MARGIN * error + _CONTROL * abs(float(found[name].value - control.values[name]))
        error = max(error, bound, 3 * max(scale.effect, scale.usual) * is_unresolved)
        return max(error, 3 * scale.effect) if error > _SETTLED * scale.effect else error

    unseen, gap = _unseen(problem, "energy", last, wider), _gap(problem, control or last)
    floors, errors = {"energy": unseen}, {"energy": seen("energy") + unseen}
    if not problem.is_paired and gap > 2 * errors["energy"]:
        # E is variational, so it has no chance agreements, and nothing else is better.
        chance = _CHANCE * (2 if last.mesh.nu == 2 and not last.mesh.graded else 1)  # those converge the slowest
        beyond_rounding = seen("energy") - ROUNDING[problem.precision] * scales["energy"].size
        share = max(seen("energy"), 0 if control else chance * beyond_rounding) / scales["energy"].effect
        for name in (name for name in found if name != "energy"):
            floors[name] = _unseen(problem, name, last, wider) + _MIXING * scales[name].size * unseen / gap
            errors[name] = seen(name, share * scales[name].effect) + floors[name]
    if problem.orbital.k > 1 and "g_perp" in errors:
        errors["g_perp"] = 0.0
    return {name: replace(found[name], error=error, floor=floors[name]) for name, error in errors.items()}


def largest_error(errors: Mapping[str, float], energy: Decimal) -> float:
    """What a tolerance is compared with: the errors of the g tensor, and that of E, relative beyond 1 hartree."""
    return max(errors["energy"] / max(abs(float(energy)), 1), errors.get("g_par", 0), errors.get("g_perp", 0))


def is_at_floor(limits: Mapping[str, Limit]) -> bool:
    """Whether the errors are mostly those of rounding and of the box."""
    return all(limit.error <= _NEAR_FLOOR * limit.floor for limit in limits.values())


def needs_more_cells(problem: DiracProblem, limits: Mapping[str, Limit], last: Solved, tolerance: float) -> bool:
    """Whether the `last` mesh misses a tolerance, or cannot tell the state from another, and more cells can help."""
    energy, errors = last.values["energy"], errors_of(last, limits)
    floor = largest_error({name: limit.floor for name, limit in limits.items()}, energy)
    is_missed = largest_error(errors, energy) > tolerance or ("g_par" not in limits and not problem.is_paired)
    return is_missed and floor <= tolerance and not is_at_floor(limits)


def errors_of(solved: Solved, limits: Mapping[str, Limit]) -> dict[str, float]:
    """The errors of the values on one mesh of a series."""
    return {name: limit.error_of(solved.values[name]) for name, limit in limits.items()}


def why_no_g(problem: DiracProblem, solved: Solved, limits: Mapping[str, Limit]) -> str | None:
    """The reason why a state has no g, if there is one: by its `limits`, or without those by its one mesh."""
    if problem.is_paired:
        return "one nucleus gives another state of this m the same energy, and any mixture of the two is a state"
    if "g_par" not in limits and (limits or _gap(problem, solved) <= 2 * _unseen(problem, "energy", solved, None)):
        is_cramped = box_error(problem, solved.mesh, float(solved.values["energy"])) > _CRAMPED
        remedy = "; a larger d_max would lower those" if is_cramped else ""
        return f"another level of this m coincides with it, within the errors of their energies{remedy}"
    return None


class _Scale(NamedTuple):
    effect: float  #: the part of a value that a mesh has to resolve
    usual: float  #: what that part is as a rule, whatever a poor mesh says
    size: float  #: what rounding, or mixing with another state, is a share of


def _scale(problem: DiracProblem, name: str, value: Decimal) -> _Scale:
    """The effect in a g factor is its distance from that of a free electron. In any other quantity it is the whole."""
    if name in _G_FACTORS:
        binding = min(abs(float(value - each)) for each in problem.orbital.free_g(name))
        return _Scale(binding, -problem.rough_energy / problem.c**2, 1.0)
    return _Scale(abs(float(value)), -problem.rough_energy * (name == "energy"), 4 * abs(float(value)))


def _unseen(problem: DiracProblem, name: str, solved: Solved, wider: Solved | None) -> float:
    """The errors that no finer mesh would show: from the box, and from rounding."""
    value, scale = solved.values[name], _scale(problem, name, solved.values[name])
    if wider:
        box = _CONTROL * abs(float(wider.values[name] - value))
    else:
        box = box_error(problem, solved.mesh, float(solved.values["energy"])) * scale.effect
    return box + ROUNDING[problem.precision] * scale.size


def _gap(problem: DiracProblem, solved: Solved) -> float:
    """The distance to a level that would change the state by mixing in. The ground state has none."""
    return math.inf if problem.is_ground else solved.gap


def _richardson(problem: DiracProblem, name: str, series: Sequence[Solved], least: float) -> Limit:
    """The extrapolation in h = 1/(cells x order) from the last three meshes; two give the last value.

    Its error is no less than the share `least` of the last step.
    """
    mesh, value = series[-1].mesh, series[-1].values[name]
    n = [each.mesh.cells * each.mesh.order for each in series[-3:]]
    steps = [float(WIDE.subtract(b.values[name], a.values[name])) for a, b in pairwise(series[-3:])]
    noise = ROUNDING[problem.precision] * _scale(problem, name, value).size

    last, ratio = abs(steps[-1]), n[-1] / n[-2]
    order = _observed_order(n, steps) if len(n) == 3 and last > noise else None
    if len(n) == 3:  # two meshes may agree by chance, but no error falls faster than h^(2 order)
        last = max(last, abs(steps[0]) * (n[0] / n[1]) ** (2 * mesh.order + 2))
    unobserved = mesh.nu if len(n) == 2 and series[-2].mesh.cells == mesh.cells else _UNKNOWN_ORDER  # as order^-nu
    assumed = min(order, _TRUSTED_ORDER) if order else unobserved
    correction = steps[-1] / (ratio**order - 1) if order else 0.0
    return Limit(WIDE.add(value, Decimal(correction)), last * max(least, 1 / abs(ratio**assumed - 1)), order)


def _observed_order(n: Sequence[int], steps: Sequence[float]) -> float | None:
    if steps[0] * steps[1] <= 0:
        return None
    from scipy.optimize import brentq  # slow to import

    def mismatch(q: float) -> float:
        return math.log(((n[1] / n[0]) ** q - 1) / (1 - (n[1] / n[2]) ** q) * steps[1] / steps[0])

    return brentq(mismatch, 0.1, 100) if mismatch(0.1) < 0 < mismatch(100) else None
