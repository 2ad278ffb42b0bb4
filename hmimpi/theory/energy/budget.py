"""What is unknown about a level's energy, such that what two levels share cancels in their difference.

The functions take a level's columns by name, as floats or as arrays. This module imports only the standard library.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from hmimpi.common.constants import BOHR_IN_FM, HARTREE_UNCERTAINTY
from hmimpi.common.description import Value
from hmimpi.common.ion import Ion
from hmimpi.theory.state import State

# Two levels can agree by chance, so we keep this share of each level's numerical error as its own.
_UNSHARED = 0.05


@dataclass(frozen=True)
class LevelEnergy:
    """A level's energy over h, how each `shared` unknown moves it, and its `own` uncertainty, all in Hz."""

    value: float
    shared: tuple[float, ...]
    own: float

    @classmethod
    def of(cls, ion: Ion, state: State) -> "LevelEnergy | None":
        """None for results without the energy's corrections."""
        if state.energy_qed is None:
            return None
        columns, hartree = vars(state), float(ion.constants.hartree)
        changes = columns["energy_mesh_change"], columns["energy_curve_change"], columns["energy_basis_change"]
        numerical = columns["energy_qed_num"] - (1 - _UNSHARED) * sum(map(abs, changes))
        shared = (*_unknowns(ion, columns), *changes, HARTREE_UNCERTAINTY * state.energy_qed)
        own = math.hypot(numerical, columns["energy_mixing_unc"])
        return cls(hartree * state.energy_qed, tuple(hartree * shift for shift in shared), hartree * own)

    def above(self, lower: "LevelEnergy") -> tuple[float, float]:
        """The frequency of the transition from a lower level, and its uncertainty."""
        differences = (mine - theirs for mine, theirs in zip(self.shared, lower.shared, strict=True))
        return self.value - lower.value, math.hypot(*differences, self.own, lower.own)


def total_uncertainty(ion: Ion, columns: Mapping[str, Value]) -> Value:
    """The uncertainty of `energy_qed`, in hartree."""
    parts = [*_unknowns(ion, columns), columns["energy_qed_num"], columns["energy_mixing_unc"]]
    return sum(part**2 for part in parts) ** 0.5


def size_shift(ion: Ion, density1: Value, density2: Value) -> Value:
    """(2 pi/3) sum_a r_a^2 D_a."""
    return _for_square_radius(ion.radii[0] ** 2, density1) + _for_square_radius(ion.radii[1] ** 2, density2)


def mass_slopes(ion: Ion, nuclear_kinetic: Value) -> list[Value]:
    """dE/d ln m_a = -<P_a^2>/(2 m_a) for each nucleus, with the two <P_a^2> taken as equal."""
    m1, m2 = ion.float_masses
    return [-nuclear_kinetic * other / (m1 + m2) for other in (m2, m1)]


def _for_square_radius(square_fm: float, density: Value) -> Value:
    return 2 * math.pi / 3 * square_fm / BOHR_IN_FM**2 * density


def _unknowns(ion: Ion, columns: Mapping[str, Value]) -> list[Value]:
    """One standard deviation of each: the model of order alpha^5, the adiabatic Bethe logarithm, masses and radii."""
    densities = columns["density1"], columns["density2"]
    masses = [a * b for a, b in zip(mass_slopes(ion, columns["nuclear_kinetic"]), ion.mass_uncertainties, strict=True)]
    radii = list(map(_for_square_radius, ion.square_radius_uncertainties, densities))
    nuclear = [sum(masses), sum(radii)] if ion.has_like_nuclei else [*masses, *radii]
    return [columns["de5_excess"] / 4, 4 / ion.float_masses[0] * columns["de3_bethe"], *nuclear]
