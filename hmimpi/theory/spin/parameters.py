"""All the numbers in one level's spin Hamiltonian, and what is unknown about them."""

import math
from dataclasses import dataclass
from typing import Any, Self

from hmimpi.common.arguments import real_number
from hmimpi.common.constants import MASS_UNCERTAINTY
from hmimpi.common.shifts import Shifts
from hmimpi.theory.energy.budget import LevelEnergy
from hmimpi.theory.spin.coefficients import THEORY_NAMES, THEORY_UNCERTAINTIES, SpinCoefficients

#: Tesla. Beyond this, Zeeman energies come near the spacing of rotational levels.
LARGEST_FIELD = 50.0
# The relative error of a gap between adiabatic levels, generously.
_GAP_ERROR = 0.02

#: The shifts of each coefficient, by its name.
CoefficientShifts = dict[str, Shifts]
#: The source that `field_uncertainty` stands for, if the field is in tesla.
MAGNETON = "Bohr magneton"


@dataclass(frozen=True, kw_only=True)
class Parameters(SpinCoefficients):
    """A level's spin coefficients, with its g and the constants that its Hamiltonian needs."""

    g_s: float
    g_s_unc: float
    g_t: float
    g_t_unc: float
    I1: float  #: the nuclear spins
    I2: float
    g1: float  #: the nuclear moments in nuclear magnetons, over those
    g2: float
    alike: bool  #: whether the nuclei are identical
    mass: float  #: the whole ion's in this level, in electron masses
    m_p: float
    hartree: float  #: over h, in Hz
    mu_B: float  #: over h, in Hz/T
    field_unc: float  #: the relative uncertainty of mu_B B/h, for a field in tesla
    constants: str
    improved: bool  #: whether g_s and g_t are hmimpi's own improved values, which are not peer reviewed
    splittings_used: str = "all"  #: as `Ion.splittings_used`
    # These are as in `State`, and None in the results of an earlier release.
    energy: LevelEnergy | None = None
    decay_rate: float | None = None
    decay_rate_unc: float | None = None
    polarisability_s: float | None = None
    polarisability_across_unc: float = 0.0  #: how far a sublevel's polarisability across the field may differ from that
    mass_unc: float = MASS_UNCERTAINTY  #: relative: the larger of the two nuclei's

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("energy") and "shared" in (stored := vars(state["energy"])):
            state["energy"] = LevelEnergy.unpickled(stored, state["ion"], state["alike"], (state["v"], state["N"]))
        vars(self).update(state)


def with_twin(level: Parameters, name: str) -> set[str]:
    """A coefficient's name, and for like nuclei that of the other nucleus's, which is the same number."""
    if not level.alike or name == "d12":
        return {name}
    return {name.replace("2", "1"), name.replace("1", "2")}


def coefficient_shifts(level: Parameters) -> CoefficientShifts:
    """The theory's errors, which all levels share, and the rest of each uncertainty, which is this level's alone."""
    owner, shifts = (level.v, level.N), {}
    for names, relative in THEORY_UNCERTAINTIES.items():
        for name in names:
            shared = relative * getattr(level, name)
            rest = math.sqrt(max(getattr(level, f"{name}_unc") ** 2 - shared**2, 0))
            of_the_level = f"{min(with_twin(level, name))} of the level"
            shifts[name] = Shifts({(THEORY_NAMES[names[0]], None): shared, (of_the_level, owner): rest})
    admixture = Shifts.named({"ungerade admixture": level.admixture * level.g_s}, owner)
    return shifts | {
        "g_s": Shifts.named({"g_s theory": level.g_s_unc}) + admixture,
        "g_t": Shifts.named({"g_t theory": level.g_t_unc}),
    }


def resonance_shifts(level: Parameters, field: float) -> CoefficientShifts:
    """What the neighbour with N +- 2 may do to the sublevels in a field, beyond what it does without one.

    Half of that variance moves a spin flip as a whole, and half goes with the lighter nucleus's spin.
    """
    shift = math.sqrt(2) * _resonance(level, field)
    sizes = {"g_s": shift / (level.mu_B * field) if field else 0.0, "b1": 2 * shift}
    return {name: Shifts({("resonance with N +- 2", (level.v, level.N, name)): size}) for name, size in sizes.items()}


def _resonance(level: Parameters, field: float) -> float:
    """The neighbour's further shift of a sublevel, in Hz. A spin flip takes up part or all of the gap."""
    gap, coupling = level.neighbour_gap, level.neighbour_coupling
    if level.I1 == level.I2 == 0 or (level.alike and level.I1 == 1 / 2 and level.N % 2 == 0):  # no spin couples them
        return 0.0
    left = max(abs(gap - level.g_s * level.mu_B * field) - _GAP_ERROR * gap, coupling)
    return max(coupling**2 / left - coupling**2 / ((1 - _GAP_ERROR) * gap), 0.0) if coupling else 0.0


class CyclotronField(float):
    """A field in tesla that was found from the ion's cyclotron frequency, so that mu_B/h cancels in the lines.

    `relative_unc` is that of mu_B B/h. Arithmetic gives a plain float, which has that of mu_B/h again.
    """

    relative_unc: float

    def __new__(cls, tesla: float, relative_unc: float = 0.0) -> Self:
        field = super().__new__(cls, tesla)
        field.relative_unc = relative_unc
        return field


def checked_field(field: object) -> float:
    """A caller's field, in tesla."""
    tesla = real_number("the field", field, "tesla", 0, LARGEST_FIELD)
    return field if isinstance(field, CyclotronField) else tesla


def field_uncertainty(level: Parameters, field: float) -> float:
    """The relative uncertainty of mu_B B/h."""
    return field.relative_unc if isinstance(field, CyclotronField) else level.field_unc
