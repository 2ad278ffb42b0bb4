"""The spin-averaged transition between two rovibrational levels."""

import math
from dataclasses import dataclass

import numpy as np

from hmimpi.common.constants import SPEED_OF_LIGHT
from hmimpi.common.ion import Ion
from hmimpi.common.radial_grid import RadialGrid, reduced_mass
from hmimpi.errors import LevelUnavailable
from hmimpi.theory.energy.budget import LevelEnergy
from hmimpi.theory.energy.emission import Multipoles, round_to_uncertainty
from hmimpi.theory.energy.emission_curves import EmissionCurves
from hmimpi.theory.energy.selection_rules import ONE_PHOTON, checked_kind
from hmimpi.theory.state import State
from hmimpi.theory.vibration.motion import AdiabaticCurve


@dataclass(frozen=True)
class Transition:
    """From the level (v, N) up to (upper_v, upper_N), without spins and without a field.

    For two photons, the frequency is the sum of both and the wavelength that of this sum. `einstein_a`, in 1/s, is
    None for those, and where the adiabatic curves cannot give it.
    """

    frequency_hz: float
    frequency_unc_hz: float
    wavelength_m: float  #: in vacuum
    einstein_a: float | None
    einstein_a_unc: float | None
    ion: str
    v: int
    N: int
    upper_v: int
    upper_N: int
    via: str
    constants: str


def transition_between(
    ion: Ion, first: State, second: State, via: str | None, curves: EmissionCurves | None
) -> Transition:
    """The levels may come in either order. Raises InputError for a kind of transition that does not join them."""
    via = checked_kind(via, (first.v, first.N), (second.v, second.N), ion.name, ion.has_like_nuclei)
    lower, upper = sorted((first, second), key=lambda state: state.energy_qed or state.energy)
    below, above = LevelEnergy.of(ion, lower), LevelEnergy.of(ion, upper)
    if not (below and above):
        raise LevelUnavailable(
            "these results have no corrected energies: they are from an earlier hmimpi, which `scan` on their file "
            "mends, or were computed with self_energy.compute = false"
        )
    frequency, uncertainty = above.above(below)
    A, A_unc = _einstein_a(ion, curves, ONE_PHOTON[via], lower, upper) if curves and via in ONE_PHOTON else (None, None)
    numbers = frequency, uncertainty, SPEED_OF_LIGHT / frequency, A, A_unc
    return Transition(*numbers, ion.name, lower.v, lower.N, upper.v, upper.N, via, lower.constants)


def multipoles_of(ion: Ion, curves: EmissionCurves) -> Multipoles:
    """The moments and the adiabatic curve, from their stored form."""
    grid = RadialGrid(curves.R_min, curves.R_max, len(curves.potential))
    adiabatic = AdiabaticCurve(grid, reduced_mass(ion.float_masses), np.array(curves.potential))
    return Multipoles.from_electronic(ion, adiabatic, np.array(curves.theta), np.array(curves.lean))


def _einstein_a(
    ion: Ion, curves: EmissionCurves, rank: int, lower: State, upper: State
) -> tuple[float | None, float | None]:
    rates = multipoles_of(ion, curves).rates(ion, rank, upper.N, np.array([upper.v]), lower.N)
    A, uncertainty = (float(each[lower.v, 0]) for each in rates)
    # The level's whole rate has the numerical error in its uncertainty, so no part of it is known better.
    whole = (upper.decay_rate_unc or 0) / upper.decay_rate if upper.decay_rate else 1.0
    uncertainty = max(uncertainty, whole * A)
    value = round_to_uncertainty(A, uncertainty)
    return (None, None) if math.isnan(value) or not value else (value, float(f"{uncertainty:.2g}"))
