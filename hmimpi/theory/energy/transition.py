"""The spin-averaged transitions between the rovibrational levels of an ion."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from hmimpi.common.constants import SPEED_OF_LIGHT
from hmimpi.common.ion import Ion
from hmimpi.common.radial_grid import RadialGrid, reduced_mass
from hmimpi.common.shifts import Budget
from hmimpi.errors import LevelUnavailable
from hmimpi.theory.energy.budget import LevelEnergy
from hmimpi.theory.energy.emission import Multipoles, decay_rates, round_to_uncertainty
from hmimpi.theory.energy.emission_curves import EmissionCurves
from hmimpi.theory.energy.selection_rules import ONE_PHOTON, checked_kind, joins, photons
from hmimpi.theory.energy.two_photon import TwoPhoton
from hmimpi.theory.state import State
from hmimpi.theory.vibration.motion import AdiabaticCurve


@dataclass(frozen=True)
class Transition:
    """From the level (v, N) up to (upper_v, upper_N), without spins and without a field.

    For two photons, the frequency is the sum of both and the wavelength that of this sum. `einstein_a`, in 1/s, and
    `branching`, its share of the upper level's decay, are for one photon. `two_photon_s` and `two_photon_t` are Q_s and
    Q_t in atomic units, and 0 where the levels have no such part. Each is None where the adiabatic curves cannot
    give it.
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
    branching: float | None = None
    two_photon_s: float | None = None
    two_photon_s_unc: float | None = None
    two_photon_t: float | None = None
    two_photon_t_unc: float | None = None
    budget: Budget | None = field(default=None, compare=False, repr=False)  #: of the frequency; None in an old pickle

    @property
    def photon_hz(self) -> float:
        """The frequency of the laser: half that of the transition, if it takes two photons."""
        return self.frequency_hz / photons(self.via)


class Transitions:
    """Gives any transition of an ion. What all those between two N have in common is computed once."""

    def __init__(self, ion: Ion, states: Sequence[State], curves: EmissionCurves | None) -> None:
        self._ion, self._states, self._curves = ion, states, curves
        self._v = np.arange(max((state.v for state in states), default=0) + 1)
        self._rates, self._totals, self._elements = (
            cache(self._rates_of),
            cache(self._totals_of),
            cache(self._elements_of),
        )
        self._energies: dict[tuple[int, int], LevelEnergy] = {}

    def between(self, first: State, second: State, via: str | None) -> Transition:
        """The levels may come in either order. Raises InputError for a kind of transition that does not join them."""
        via = checked_kind(via, (first.v, first.N), (second.v, second.N), self._ion.name, self._ion.has_like_nuclei)
        lower, upper = sorted((first, second), key=lambda state: state.energy_qed or state.energy)
        return self._transition(lower, upper, via)

    def joining(self, chosen: Sequence[State], via: str, down: bool, window: Sequence[float]) -> Iterator[Transition]:
        """All of one kind from the `chosen` levels, upwards or `down`, whose photon lies in a window of Hz."""
        by_rotation: dict[int, list[State]] = {}
        for state in self._states:
            by_rotation.setdefault(state.N, []).append(state)
        for asked in chosen:
            for N in (N for N in by_rotation if joins(via, asked.N, N, self._ion.has_like_nuclei)):
                for other in by_rotation[N]:
                    lower, upper = (other, asked) if down else (asked, other)
                    frequency = self._energy(upper).value - self._energy(lower).value
                    if frequency > 0 and window[0] <= frequency / photons(via) <= window[1]:
                        yield self._transition(lower, upper, via)

    def share_outside(self, upper: State) -> float | None:
        """The share of a level's decay that ends in levels which the table does not hold; None if it has no rate."""
        if not (self._curves and upper.decay_rate):
            return None
        inside = sum(
            self._rates(rank, upper.N, lower.N)[0][lower.v][upper.v]
            for via, rank in ONE_PHOTON.items()
            for lower in self._states
            if joins(via, upper.N, lower.N, self._ion.has_like_nuclei)
        )
        return max(round(1 - inside / self._totals(upper.N)[upper.v], 12), 0.0)

    def _transition(self, lower: State, upper: State, via: str) -> Transition:
        frequency, shifts = self._energy(upper).above(self._energy(lower))
        strengths: dict[str, Any] = {}
        if self._curves and via in ONE_PHOTON:
            strengths = self._one_photon(ONE_PHOTON[via], lower, upper)
        elif self._curves and self._curves.alpha_par:
            strengths = self._two_photons(lower, upper)
        A = strengths.pop("einstein_a", None), strengths.pop("einstein_a_unc", None)
        budget = Budget.of(shifts, origin=(self._ion.name, lower.constants))
        numbers = frequency, math.hypot(*budget.values()), SPEED_OF_LIGHT / frequency, *A
        return Transition(
            *numbers,
            self._ion.name,
            lower.v,
            lower.N,
            upper.v,
            upper.N,
            via,
            lower.constants,
            **strengths,
            budget=budget,
        )

    def _energy(self, state: State) -> LevelEnergy:
        if (state.v, state.N) not in self._energies:
            if not (energy := LevelEnergy.of(self._ion, state)):
                raise LevelUnavailable(
                    "these results have no corrected energies: they are from an earlier hmimpi, which `scan` on their "
                    "file mends, or were computed with self_energy.compute = false"
                )
            self._energies[state.v, state.N] = energy
        return self._energies[state.v, state.N]

    def _one_photon(self, rank: int, lower: State, upper: State) -> dict[str, float]:
        A, uncertainty = (each[lower.v][upper.v] for each in self._rates(rank, upper.N, lower.N))
        # The level's whole rate has the numerical error in its uncertainty, so no part of it is known better.
        uncertainty = max(uncertainty, A * _relative(upper.decay_rate, upper.decay_rate_unc))
        if not (A and (found := _rounded("einstein_a", A, uncertainty))):
            return {}
        total = self._totals(upper.N)[upper.v]
        return found | {"branching": round_to_uncertainty(A / total, uncertainty / total)}

    def _two_photons(self, lower: State, upper: State) -> dict[str, float]:
        whole = max(_relative(each.polarisability_s, each.polarisability_s_unc) for each in (lower, upper))
        found: dict[str, float] = {}
        for part, values, errors in zip("st", *self._elements(lower.N, upper.N), strict=True):
            Q = values[upper.v][lower.v] + 0.0
            found |= _rounded(f"two_photon_{part}", Q, max(errors[upper.v][lower.v], whole * abs(Q)))
        return found

    @cached_property
    def _multipoles(self) -> Multipoles:
        assert self._curves
        return multipoles_of(self._ion, self._curves)

    def _rates_of(self, rank: int, upper_N: int, N: int) -> list[list[list[float]]]:
        return [each[self._v].tolist() for each in self._multipoles.rates(self._ion, rank, upper_N, self._v, N)]

    def _totals_of(self, N: int) -> list[float]:
        return decay_rates(self._ion, self._multipoles, N, self._v)[0].tolist()

    def _elements_of(self, N: int, upper_N: int) -> list[list[list[list[float]]]]:
        assert self._curves
        energies = {(state.v, state.N): state.energy_qed or math.nan for state in self._states}
        model = TwoPhoton(
            self._multipoles, np.array(self._curves.alpha_par), np.array(self._curves.alpha_perp), energies
        )
        return [each.tolist() for each in model.elements(N, upper_N, self._v.size)]


def multipoles_of(ion: Ion, curves: EmissionCurves) -> Multipoles:
    """The moments and the adiabatic curve, from their stored form."""
    return Multipoles.from_electronic(ion, adiabatic_curve(ion, curves), np.array(curves.theta), np.array(curves.lean))


def adiabatic_curve(ion: Ion, curves: EmissionCurves) -> AdiabaticCurve:
    grid = RadialGrid(curves.R_min, curves.R_max, len(curves.potential))
    return AdiabaticCurve(grid, reduced_mass(ion.float_masses), np.array(curves.potential))


def _relative(value: float | None, uncertainty: float | None) -> float:
    return (uncertainty or 0) / abs(value) if value else 1.0


def _rounded(name: str, value: float, uncertainty: float) -> dict[str, float]:
    """A value and its uncertainty under their names, or nothing if that is too large."""
    value = round_to_uncertainty(value, uncertainty)
    return {} if math.isnan(value) else {name: value, f"{name}_unc": float(f"{uncertainty:.2g}")}
