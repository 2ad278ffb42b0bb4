"""The limits of a state's energy and g on ever finer meshes, and their errors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise

from hmimpi.common.digits import WIDE, rounding_error
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.mesh_choice import box_error
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.orbital import GROUND, Orbital

# A fast term can hide a slower one, from the singularity at the nuclei. So the error assumes no better
# order than the first of these, and the second where no order can be observed.
_TRUSTED_ORDER, _UNKNOWN_ORDER = 4.0, 2.0
# Until two resolutions agree within this share of the effect of binding, no digit of that effect is known.
_SETTLED = 0.03
# A state with nodes converges less evenly, so its changes between meshes count so many times.
_ERRATIC = 3
# An error e of the energies mixes two levels by up to e/gap, which moves a g by up to so many times that.
_MIXING = 6
# A box whose relative error may be this large is named when it is the reason for having no g.
_CRAMPED = 1e-8

#: What one mesh gives: `energy`, `gap` and each g.
Values = Mapping[str, Decimal]


@dataclass(frozen=True)
class Limit:
    """`order` is the q of an error that falls as h^q, over the last three meshes, if they show one."""

    value: Decimal
    error: float
    order: float | None

    def error_of(self, value: Decimal) -> float:
        """The error of the value on one of the meshes."""
        return abs(float(value - self.value)) + self.error


@dataclass(frozen=True)
class Convergence:
    """The limits of one problem. They are those of `energy` and each g, or of `energy` alone if g has no value."""

    nuclei: Nuclei
    precision: str
    orbital: Orbital = GROUND

    def extrapolated(self, solved: Sequence[Values], meshes: Sequence[Mesh]) -> dict[str, Limit]:
        """Richardson's extrapolation in h = 1/(cells x order), from two meshes or more."""
        found = {name: self._richardson(name, [each[name] for each in solved], meshes) for name in solved[-1]}
        return self._with_hidden_errors(found, solved[-1], meshes[-1])

    def best(self, solved: Sequence[Values], companions: Sequence[Values], meshes: Sequence[Mesh]) -> dict[str, Limit]:
        """The most accurate of some meshes that do not refine each other, by each one's change to another order.

        The change counts twice, since a low order is compared with a higher one, which has an error of its own.
        """
        best: dict[str, Limit] = {}
        for own, other, mesh in zip(solved, companions, meshes, strict=True):
            found = {name: Limit(value, 2 * abs(float(other[name] - value)), None) for name, value in own.items()}
            for name, limit in self._with_hidden_errors(found, own, mesh).items():
                best[name] = min(best.get(name, limit), limit, key=lambda each: each.error)
        return best

    def why_no_g(self, solved: Values, mesh: Mesh, limits: Mapping[str, Limit]) -> str | None:
        """The reason why the state has no g, if there is one: by its `limits`, or without those by its one mesh."""
        if self.orbital.is_paired(self.nuclei):
            return "one nucleus gives another state of this m the same energy, and any mixture of the two is a state"
        if "g_par" not in limits and (limits or self._coincides(solved, self._hidden(solved, mesh))):
            is_cramped = box_error(self.nuclei, mesh, self.orbital, float(solved["energy"])) > _CRAMPED
            remedy = "; a larger d_max would lower those" if is_cramped else ""
            return f"another level of this m coincides with it, within the errors of their energies{remedy}"
        return None

    def total_error(self, name: str, value: Decimal, change: float, mesh: Mesh) -> float:
        """The error of `energy` or a g: the `change` that two resolutions show, and what they cannot show."""
        binding = self._binding(name, value)
        if change > _SETTLED * binding:
            change = max(change, 3 * binding)
        box = box_error(self.nuclei, mesh, self.orbital)
        return change + box * binding + rounding_error(name, float(value), self.precision)

    def _with_hidden_errors(self, found: dict[str, Limit], solved: Values, mesh: Mesh) -> dict[str, Limit]:
        """Add what no change between meshes shows: the box, the rounding, and what those do near another level."""

        def total(name: str, change: float, more: float = 0.0) -> Limit:
            return replace(found[name], error=self.total_error(name, solved[name], change, mesh) + more)

        if self.orbital == GROUND:
            return {name: total(name, limit.error) for name, limit in found.items()}
        hidden, size, shown = self._hidden(solved, mesh), abs(float(solved["energy"])), found["energy"].error
        limits = {"energy": total("energy", _ERRATIC * shown, hidden)}
        if self.orbital.is_paired(self.nuclei) or self._coincides(solved, limits["energy"].error + found["gap"].error):
            return limits
        for name in ("g_par", "g_perp"):
            change = max(found[name].error, self._binding(name, solved[name]) * shown / size)  # no better than E
            limits[name] = total(name, _ERRATIC * change, _MIXING * hidden / min(float(solved["gap"]), size))
        return limits | ({"g_perp": Limit(Decimal(0), 0.0, None)} if self.orbital.k > 1 else {})

    def _binding(self, name: str, value: Decimal) -> float:
        """How far a value lies from that of a free electron."""
        return min(abs(float(value - free)) for free in ((0,) if name == "energy" else self.orbital.free_g(name)))

    def _coincides(self, solved: Values, error: float) -> bool:
        return self.orbital != GROUND and float(solved["gap"]) <= 2 * error

    def _hidden(self, solved: Values, mesh: Mesh) -> float:
        energy = float(solved["energy"])
        box = box_error(self.nuclei, mesh, self.orbital, energy)
        return box * abs(energy) + rounding_error("energy", energy, self.precision)

    def _richardson(self, name: str, values: Sequence[Decimal], meshes: Sequence[Mesh]) -> Limit:
        n = [mesh.cells * mesh.order for mesh in meshes[-3:]]
        steps = [float(WIDE.subtract(b, a)) for a, b in pairwise(values[-3:])]
        noise = rounding_error(name, float(values[-1]), self.precision)

        last, ratio = abs(steps[-1]), n[-1] / n[-2]
        order = _observed_order(n, steps) if len(n) == 3 and last > noise else None
        if len(n) == 3:  # two meshes may agree by chance, but no error falls faster than h^(2 order)
            last = max(last, abs(steps[0]) * (n[0] / n[1]) ** (2 * meshes[-1].order + 2))
        assumed = min(order, _TRUSTED_ORDER) if order else _UNKNOWN_ORDER
        correction = steps[-1] / (ratio**order - 1) if order else 0.0
        return Limit(WIDE.add(values[-1], Decimal(correction)), last * max(1.0, 1 / (ratio**assumed - 1)), order)


def _observed_order(n: Sequence[int], steps: Sequence[float]) -> float | None:
    if steps[0] * steps[1] <= 0:
        return None
    from scipy.optimize import brentq  # slow to import

    def mismatch(q: float) -> float:
        return math.log(((n[1] / n[0]) ** q - 1) / (1 - (n[1] / n[2]) ** q) * steps[1] / steps[0])

    return brentq(mismatch, 0.1, 100) if mismatch(0.1) < 0 < mismatch(100) else None
