"""The tensors of a state that `properties` gives, along the axis and across it. All of it is collective."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter

from mpi4py import MPI

from hmimpi.dirac.application import UserOperator
from hmimpi.dirac.elements import Estimate
from hmimpi.dirac.second_order import SINGULAR_GOAL, Sum, everywhere, second_order_sums
from hmimpi.dirac.standard_operators import hyperfine, zeeman
from hmimpi.solvers.twocentre.spinor import Spinor

#: Gives <0|operator|0>, or <partner|operator|0> if its second argument is true. The third is the error to aim at.
FirstOrder = Callable[[UserOperator, bool, float], Estimate]

_AXES = {"par": "z", "perp": "x"}


def properties_of(
    comm: MPI.Comm, state: Spinor, gap: float, accuracy: float | None, element: FirstOrder
) -> dict[str, Estimate]:
    """The properties of a state with m > 0.

    hyperfine_par = <0|hyperfine z|0>/m,    hyperfine_perp = 2 <partner|hyperfine x|0>
    polarisability = -2 S(r, r),    magnetisability = -2 S(zeeman, zeeman),    shielding = 2 Re S(hyperfine, zeeman)
    """
    nuclei = {"": 1} if state.problem.nuclei.mirrored else {"": 1, "_2": 2}
    found, sums = {}, {}
    for end, nucleus in nuclei.items():
        for direction, factor in (("par", 1 / (state.k - 0.5)), ("perp", 2)):
            coupling = partial(element, hyperfine(_AXES[direction], nucleus), direction == "perp", SINGULAR_GOAL)
            found[f"hyperfine_{direction}{end}"] = _times(factor, everywhere(comm, coupling))
    for direction, axis in _AXES.items():
        position, field = attrgetter(axis), zeeman(axis)
        sums[f"polarisability_{direction}"] = Sum(position, position, is_polynomial=True)
        sums[f"magnetisability_{direction}"] = Sum(field, field, is_polynomial=True)
        for end, nucleus in nuclei.items():
            sums[f"shielding_{direction}{end}"] = Sum(hyperfine(axis, nucleus), field, SINGULAR_GOAL)
    for name, value in zip(sums, second_order_sums(comm, state, gap, list(sums.values()), 0, accuracy), strict=True):
        found[name] = _times(2 if name.startswith("shielding") else -2, value)
    kinds = ("hyperfine{}", "polarisability{}", "magnetisability{}", "shielding{}", "hyperfine{}_2", "shielding{}_2")
    names = (kind.format(f"_{direction}") for kind in kinds for direction in _AXES)
    return comm.bcast({name: found.get(name) or found[name.removesuffix("_2")] for name in names})


def _times(factor: float, estimate: Estimate) -> Estimate:
    return Estimate(factor * estimate.value.real + 0.0, estimate.error and abs(factor) * estimate.error)
