"""The limits of a state's energy and g on ever finer meshes, and their errors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise

from hmimpi.common.constants import CODATA, DEFAULT_CODATA
from hmimpi.common.digits import WIDE, rounding_error
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.mesh_choice import box_error
from hmimpi.solvers.twocentre.nuclear_size import size_error
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.orbital import GROUND, Orbital

# A fast term can hide a slower one, from the singularity at the nuclei. So the error assumes no better
# order than the first of these, and the second where no order can be observed.
_TRUSTED_ORDER, _UNKNOWN_ORDER = 4.0, 2.0
# Until two resolutions agree within this share of the effect of binding, no digit of that effect is known.
_SETTLED = 0.03
# The distance to a control counts so many times, since that has an error of its own. Where the two agree by chance,
# the series' own estimate needs the second margin.
_CONTROL, _MARGIN = 3, 1.5
# Without a control, two orders can agree on g by chance, so its relative error is at least so many times that of E.
# And they can share an error of any size, unless they have several cells and agree on E within the second share.
_CHANCE, _RESOLVED = 10, 1e-3
# An error e of the energies mixes two levels by up to e/gap, which moves a g by up to so many times that.
_MIXING = 6
# A box whose relative error may be this large is named when it is the reason for having no g.
_CRAMPED = 1e-8

#: What one mesh gives: `energy`, each g, and for an excited state `gap`.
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
    """The limits of one problem. They are those of `energy` and each g, or of `energy` alone if g has no value.

    Neighbouring meshes can share an error, or agree by chance. A `control` shows that: it is the same problem on a
    mesh of the program's own choice.
    """

    nuclei: Nuclei
    precision: str
    orbital: Orbital = GROUND
    alpha_inverse: Decimal = CODATA[DEFAULT_CODATA].alpha_inverse

    def extrapolated(
        self, solved: Sequence[Values], meshes: Sequence[Mesh], control: Values | None = None
    ) -> dict[str, Limit]:
        """Richardson's extrapolation in h = 1/(cells x order), from two meshes or more."""
        names = [name for name in solved[-1] if name != "gap"]
        found = {name: self._richardson(name, [each[name] for each in solved], meshes) for name in names}
        return self._with_hidden_errors(found, solved[-1], meshes[-1], control)

    def compared(self, solved: Values, other: Values, mesh: Mesh, control: Values | None = None) -> dict[str, Limit]:
        """The values on one mesh, with errors from the `other` values, which are those of another order."""
        slow = max(1.0, 1 / ((mesh.order / max(mesh.order - 2, 0.5)) ** mesh.nu - 1))  # for an error like order^-nu
        errors = {name: slow * abs(float(other[name] - solved[name])) for name in solved if name != "gap"}
        share, size = errors["energy"] / self._binding("energy", solved), -self.orbital.rough_energy(self.nuclei)
        if not control and (share > _RESOLVED or mesh.cells == 1):
            whole = {name: size if name == "energy" else size / float(self.alpha_inverse) ** 2 for name in errors}
            errors = {name: max(error, 3 * whole[name], self._binding(name, solved)) for name, error in errors.items()}
        elif not control:
            for name in ("g_par", "g_perp"):
                errors[name] = max(errors[name], _CHANCE * slow * share * self._binding(name, solved))
        found = {name: Limit(solved[name], error, None) for name, error in errors.items()}
        return self._with_hidden_errors(found, solved, mesh, control)

    def why_no_g(self, solved: Values, mesh: Mesh, limits: Mapping[str, Limit]) -> str | None:
        """The reason why the state has no g, if there is one: by its `limits`, or without those by its one mesh."""
        if self.orbital.is_paired(self.nuclei):
            return "one nucleus gives another state of this m the same energy, and any mixture of the two is a state"
        if "g_par" not in limits and (limits or _gap(solved) <= 2 * self._unseen("energy", solved, mesh)):
            remedy = "; a larger d_max would lower those" if self._box_error(solved, mesh) > _CRAMPED else ""
            return f"another level of this m coincides with it, within the errors of their energies{remedy}"
        return None

    def _with_hidden_errors(
        self, found: dict[str, Limit], solved: Values, mesh: Mesh, control: Values | None
    ) -> dict[str, Limit]:
        """The one rule for errors. It adds to those `found` from the meshes' differences what these cannot show."""

        def change(name: str, least: float = 0.0) -> float:
            shown, binding = found[name].error, self._binding(name, solved)
            if control:
                shown = _MARGIN * shown + _CONTROL * abs(float(found[name].value - control[name]))
            shown = max(shown, least)
            return max(shown, 3 * binding) if shown > _SETTLED * binding else shown

        unseen, gap = self._unseen("energy", solved, mesh), _gap(control or solved)
        errors = {"energy": change("energy") + unseen}
        if not self.orbital.is_paired(self.nuclei) and gap > 2 * errors["energy"]:
            share = change("energy") / self._binding("energy", solved)
            for name in found.keys() - {"energy"}:  # E is variational, so it has no chance agreements; no g is better
                errors[name] = change(name, share * self._binding(name, solved)) + self._unseen(name, solved, mesh)
                errors[name] += _MIXING * unseen / gap
        limits = {name: replace(limit, error=errors[name]) for name, limit in found.items() if name in errors}
        return limits | ({"g_perp": Limit(Decimal(0), 0.0, None)} if self.orbital.k > 1 and "g_perp" in limits else {})

    def _binding(self, name: str, solved: Values) -> float:
        """How far a value lies from that of a free electron."""
        free = (Decimal(0),) if name == "energy" else self.orbital.free_g(name)
        return min(abs(float(solved[name] - each)) for each in free)

    def _unseen(self, name: str, solved: Values, mesh: Mesh) -> float:
        """The errors from the box, from the surfaces of extended nuclei, and from rounding."""
        size = size_error(self.nuclei, mesh, self.orbital, float(self.alpha_inverse))
        rounding = rounding_error(name, float(solved[name]), self.precision)
        return (self._box_error(solved, mesh) + size) * self._binding(name, solved) + rounding

    def _box_error(self, solved: Values, mesh: Mesh) -> float:
        return box_error(self.nuclei, mesh, self.orbital, float(solved["energy"]), float(self.alpha_inverse))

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


def _gap(solved: Values) -> float:
    """The distance to a level that would change g by mixing in. The ground state has none."""
    return float(solved.get("gap", math.inf))


def _observed_order(n: Sequence[int], steps: Sequence[float]) -> float | None:
    if steps[0] * steps[1] <= 0:
        return None
    from scipy.optimize import brentq  # slow to import

    def mismatch(q: float) -> float:
        return math.log(((n[1] / n[0]) ** q - 1) / (1 - (n[1] / n[2]) ** q) * steps[1] / steps[0])

    return brentq(mismatch, 0.1, 100) if mismatch(0.1) < 0 < mismatch(100) else None
