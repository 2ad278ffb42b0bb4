"""What is unknown about a level's energy, such that what two levels share cancels in their difference.

The functions take a level's columns by name, as floats or as arrays. This module imports only the standard library.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hmimpi.common.constants import BOHR_IN_FM, HARTREE_UNCERTAINTY, IONS
from hmimpi.common.description import Value
from hmimpi.common.ion import Ion
from hmimpi.common.shifts import Shifts, Source
from hmimpi.theory.state import State

# Two levels can agree by chance, so we keep this share of each level's numerical error as its own.
_UNSHARED = 0.05
_ORDER_5, _BETHE, _RYDBERG = "model of order alpha^5", "Bethe logarithm", "Rydberg constant"
_NUMERICAL = {"mesh": "finite-element mesh", "curve": "interpolation in R", "basis": "three-body basis"}
_OF_A_LEVEL, _MIXING = "other numerical errors", "ungerade admixture"


@dataclass(frozen=True)
class LevelEnergy:
    """A level's energy over h, and its shifts, in Hz."""

    value: float
    by_source: tuple[tuple[Source, float], ...] = field(repr=False)  #: pairs, which JSON takes after `asdict`

    @property
    def shifts(self) -> Shifts:
        return Shifts(self.by_source)

    @classmethod
    def of(cls, ion: Ion, state: State) -> "LevelEnergy | None":
        """None for results without the energy's corrections."""
        if state.energy_qed is None:
            return None
        columns, hartree = vars(state), float(ion.constants.hartree)
        changes = {name: columns[f"energy_{cause}_change"] for cause, name in _NUMERICAL.items()}
        rest = columns["energy_qed_num"] - (1 - _UNSHARED) * sum(map(abs, changes.values()))
        shifts = _physical_shifts(ion, columns) + Shifts.named(
            changes | {_RYDBERG: HARTREE_UNCERTAINTY * state.energy_qed}
        )
        shifts += Shifts.named({_OF_A_LEVEL: rest, _MIXING: columns["energy_mixing_unc"]}, (state.v, state.N))
        return cls(hartree * state.energy_qed, tuple((source, hartree * shift) for source, shift in shifts.items()))

    @classmethod
    def unpickled(cls, stored: Mapping[str, Any], ion: str, alike: bool, level: tuple[int, int]) -> "LevelEnergy":
        """Pickles up to release 1.3 hold the shared shifts as a bare tuple, and a level's others as one number."""
        nuclear = [f"{nucleus} {what}" for what in ("mass", "radius") for nucleus in dict.fromkeys(_nuclei(ion, alike))]
        shared = dict(zip([_ORDER_5, _BETHE, *nuclear, *_NUMERICAL.values(), _RYDBERG], stored["shared"], strict=True))
        shifts = Shifts.named(shared) + Shifts.named({_OF_A_LEVEL: stored["own"]}, level)
        return cls(stored["value"], tuple(shifts.items()))

    def above(self, lower: "LevelEnergy") -> tuple[float, Shifts]:
        """The frequency of the transition from a lower level, and its shifts."""
        return self.value - lower.value, self.shifts - lower.shifts


def total_uncertainty(ion: Ion, columns: Mapping[str, Value]) -> Value:
    """The uncertainty of `energy_qed`, in hartree."""
    of_the_level = Shifts.named({_OF_A_LEVEL: columns["energy_qed_num"], _MIXING: columns["energy_mixing_unc"]})
    return (_physical_shifts(ion, columns) + of_the_level).total


def size_shift(ion: Ion, density1: Value, density2: Value) -> Value:
    """(2 pi/3) sum_a r_a^2 D_a."""
    return _for_square_radius(ion.radii[0] ** 2, density1) + _for_square_radius(ion.radii[1] ** 2, density2)


def mass_slopes(ion: Ion, nuclear_kinetic: Value) -> list[Value]:
    """dE/d ln m_a = -<P_a^2>/(2 m_a) for each nucleus, with the two <P_a^2> taken as equal."""
    m1, m2 = ion.float_masses
    return [-nuclear_kinetic * other / (m1 + m2) for other in (m2, m1)]


def _for_square_radius(square_fm: float, density: Value) -> Value:
    return 2 * math.pi / 3 * square_fm / BOHR_IN_FM**2 * density


def _physical_shifts(ion: Ion, columns: Mapping[str, Value]) -> Shifts:
    """Those of the theory and the nuclei, in hartree. Like nuclei have one name, so their shifts add."""
    shifts = Shifts.named({_ORDER_5: columns["de5_excess"] / 4, _BETHE: 4 / ion.float_masses[0] * columns["de3_bethe"]})
    slopes = mass_slopes(ion, columns["nuclear_kinetic"])
    for a, nucleus in enumerate(_nuclei(ion.name, ion.has_like_nuclei)):
        by_radius = _for_square_radius(ion.square_radius_uncertainties[a], columns[f"density{a + 1}"])
        shifts += Shifts.named(
            {f"{nucleus} mass": slopes[a] * ion.mass_uncertainties[a], f"{nucleus} radius": by_radius}
        )
    return shifts


def _nuclei(ion: str, alike: bool) -> list[str]:
    """The names of the nuclei, the lighter one first."""
    names = [species.name for species in IONS.get(ion, ())]
    if names and (names[0] == names[1]) == alike:
        return names
    return ["nuclear"] * 2 if alike else ["lighter nucleus's", "heavier nucleus's"]
