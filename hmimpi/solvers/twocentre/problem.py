"""The description of a Dirac problem, and what is known of it beforehand. Planning imports this without PETSc."""

import math
from dataclasses import dataclass
from decimal import Decimal

from hmimpi.common.constants import CODATA, DEFAULT_CODATA
from hmimpi.solvers.twocentre.clamped_results import DIRAC_COLUMNS
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.orbital import GROUND, Orbital

# A mesh integrates a point nucleus's singularity down to about this gamma, which it has at this Z alpha.
_LEAST_GAMMA, _MOST_COUPLING = 0.3, 0.95


@dataclass(frozen=True)
class DiracProblem:
    """One state of an electron between clamped nuclei, and the `precision` to solve it in: "double" or "extended"."""

    nuclei: Nuclei
    orbital: Orbital = GROUND
    alpha_inverse: Decimal = CODATA[DEFAULT_CODATA].alpha_inverse
    precision: str = "double"

    @property
    def c(self) -> float:
        return float(self.alpha_inverse)

    @property
    def label(self) -> str:
        return self.orbital.label(self.nuclei)

    @property
    def prefix(self) -> str:
        """The state's label and a comma, to begin a title; empty for the ground state."""
        return "" if self.is_ground else f"{self.label}, "

    @property
    def is_ground(self) -> bool:
        return self.orbital == GROUND

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names of the results of a solve that have a limit."""
        return (*DIRAC_COLUMNS, "g_margenau") if self.is_ground else DIRAC_COLUMNS

    @property
    def shell(self) -> int:
        """The principal quantum number in the united atom. In the separated ones it is no larger."""
        return self.orbital.atomic_levels(self.nuclei.mirrored)[self.orbital.n - 1][0]

    @property
    def is_paired(self) -> bool:
        """Whether a lone point nucleus gives another state of this m the very same energy, as it does 2s and 2p."""
        nuclei, levels = self.nuclei, self.orbital.atomic_levels(with_parity=False)
        return min(nuclei.charges) == 0 and not nuclei.extended and levels.count(levels[self.orbital.n - 1]) > 1

    @property
    def rough_energy(self) -> float:
        """A guess at the energy without relativity, which joins the united atom's level to the separated ones'."""
        nuclei, n = self.nuclei, self.orbital.n
        low, high = sorted(map(float, nuclei.charges))
        united = (low + high) / self.shell

        def joined(Z: float, other: float, shell: int) -> float:
            gain = max((united**2 - (Z / shell) ** 2) / 2, 0)
            return -((Z / shell) ** 2) / 2 - (gain / math.hypot(1, gain * float(nuclei.R) / other) if other else 0.0)

        atoms = [(high, low)] if nuclei.mirrored or not low else [(high, low), (low, high)]
        levels = self.orbital.atomic_levels(with_parity=False)[:n]
        return sorted(joined(*atom, shell) for atom in atoms for shell, _ in levels)[n - 1]

    @property
    def decay_rate(self) -> float:
        """The kappa of a state that falls as exp(-kappa r), in 1/bohr, by its rough energy."""
        return math.sqrt(-2 * self.rough_energy)

    def gamma(self, Z: float | Decimal) -> float:
        """The state goes as r^(gamma - 1) near a point nucleus of that charge."""
        return math.sqrt(max(self.orbital.k**2 - (float(Z) / self.c) ** 2, 0))

    @property
    def hardship(self) -> str:
        """What is likely to have made a solve fail, to append to its message; or nothing."""
        Z = self.nuclei.point_charge
        if (gamma := math.sqrt(1 - (Z / self.alpha_inverse) ** 2)) >= _LEAST_GAMMA:
            return ""
        return (
            f"; Z = {Z} is too near 1/alpha: at gamma = {gamma:.2g} the mesh cannot integrate "
            f"a point nucleus's singularity. It serves up to about Z = {_MOST_COUPLING * self.c:.3g}"
        )
