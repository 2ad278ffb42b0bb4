"""The limit of a quantity on ever finer meshes, and its error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from hmimpi.common.digits import WIDE, rounding_error
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.mesh_choice import box_error
from hmimpi.solvers.twocentre.nuclei import Nuclei

# A fast term can hide a slower one, from the singularity at the nuclei. So the error assumes no better
# order than the first of these, and the second where no order can be observed.
_TRUSTED_ORDER, _UNKNOWN_ORDER = 4.0, 2.0
# Until two resolutions agree within this share of the effect of binding, no digit of that effect is known.
_SETTLED = 0.03


@dataclass(frozen=True)
class Limit:
    """`order` is the q of an error that falls as h^q, over the last three meshes, if they show one."""

    value: Decimal
    error: float
    order: float | None

    def error_of(self, value: Decimal) -> float:
        """The error of the value on one of the meshes."""
        return abs(float(value - self.value)) + self.error


def limit_of(name: str, values: Sequence[Decimal], meshes: Sequence[Mesh], nuclei: Nuclei, precision: str) -> Limit:
    """Richardson's extrapolation in h = 1/(cells x order) of `energy` or a g, from two meshes or more."""
    n = [mesh.cells * mesh.order for mesh in meshes[-3:]]
    steps = [float(WIDE.subtract(b, a)) for a, b in pairwise(values[-3:])]
    noise = rounding_error(name, float(values[-1]), precision)

    last, ratio = abs(steps[-1]), n[-1] / n[-2]
    order = _observed_order(n, steps) if len(n) == 3 and last > noise else None
    if len(n) == 3:  # two meshes may agree by chance, but no error falls faster than h^(2 order)
        last = max(last, abs(steps[0]) * (n[0] / n[1]) ** (2 * meshes[-1].order + 2))
    assumed = min(order, _TRUSTED_ORDER) if order else _UNKNOWN_ORDER
    remainder = last * max(1.0, 1 / (ratio**assumed - 1))
    error = total_error(name, float(values[-1]), remainder, meshes[-1], nuclei, precision)
    correction = steps[-1] / (ratio**order - 1) if order else 0.0
    return Limit(WIDE.add(values[-1], Decimal(correction)), error, order)


def best_of(
    name: str,
    values: Sequence[Decimal],
    companions: Sequence[Decimal],
    meshes: Sequence[Mesh],
    nuclei: Nuclei,
    precision: str,
) -> Limit:
    """The most accurate of some meshes that do not refine each other, by each one's change to another order.

    The change counts twice, since a low order is compared with a higher one, which has an error of its own.
    """
    limits = [
        Limit(value, total_error(name, float(value), 2 * abs(float(other - value)), mesh, nuclei, precision), None)
        for value, other, mesh in zip(values, companions, meshes, strict=True)
    ]
    return min(limits, key=lambda limit: limit.error)


def total_error(name: str, value: float, change: float, mesh: Mesh, nuclei: Nuclei, precision: str) -> float:
    """The error of `energy` or a g: the `change` that two resolutions show, and what they cannot show."""
    binding = abs(value) if name == "energy" else abs(value - 2)
    if change > _SETTLED * binding:
        change = max(change, 3 * binding)
    return change + box_error(nuclei, mesh) * binding + rounding_error(name, value, precision)


def _observed_order(n: Sequence[int], steps: Sequence[float]) -> float | None:
    if steps[0] * steps[1] <= 0:
        return None
    from scipy.optimize import brentq  # slow to import

    def mismatch(q: float) -> float:
        return math.log(((n[1] / n[0]) ** q - 1) / (1 - (n[1] / n[2]) ** q) * steps[1] / steps[0])

    return brentq(mismatch, 0.1, 100) if mismatch(0.1) < 0 < mismatch(100) else None
