"""One level in one field: its sublevels, their labels and uncertainties, and the magnetic lines between them."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from operator import add, itemgetter

import numpy as np

from hmimpi.common.shifts import Shifts, Source
from hmimpi.theory.spin.effective_hamiltonian import blocks_of, magnetons
from hmimpi.theory.spin.parameters import (
    MAGNETON,
    CoefficientShifts,
    Parameters,
    coefficient_shifts,
    field_uncertainty,
    resonance_shifts,
)
from hmimpi.theory.spin.spin_space import Labels, space_of

#: Hz. Sublevels that are closer than this count as degenerate, and have no line between them.
DEGENERATE = 1e-3


@dataclass(frozen=True)
class Sublevel:
    """An eigenstate. `energy_hz` counts from the spin-averaged level; `weight` is the share that `labels` name."""

    energy_hz: float
    energy_unc_hz: float
    slope_hz_per_t: float
    weight: float
    labels: Labels


@dataclass(frozen=True)
class Line:
    """A transition. `lower` and `upper` are the labels of its sublevels."""

    frequency_hz: float
    frequency_unc_hz: float
    strength: float
    slope_hz_per_t: float
    lower: Labels
    upper: Labels


@dataclass(frozen=True)
class LineArrays:
    """Lines as arrays. `lower` and `upper` are the numbers of sublevels."""

    lower: np.ndarray
    upper: np.ndarray
    frequency: np.ndarray
    uncertainty: np.ndarray
    strength: np.ndarray
    slope: np.ndarray

    def line(self, index: int, below: "Spectrum", above: "Spectrum") -> Line:
        return Line(
            frequency_hz=float(self.frequency[index]),
            frequency_unc_hz=float(self.uncertainty[index]),
            strength=float(self.strength[index]),
            slope_hz_per_t=float(self.slope[index]),
            lower=below.labels(self.lower[index]),
            upper=above.labels(self.upper[index]),
        )


class Spectrum:
    """A diagonalised level. Sublevels are numbered by M_F, and within one M_F by energy. Energies are in Hz."""

    def __init__(self, level: Parameters, field: float) -> None:
        self.level, self.field = level, field
        self.space = space_of(level.N, (level.I1, level.I2), level.alike)
        self._blocks = blocks = blocks_of(self.space)
        moments = magnetons(level.g1, level.g2, level.m_p)
        self._values = np.array([getattr(level, name) for name in blocks.names])
        # -mu.B, and -chi B^2/2 with B in atomic units, which is 2 mu_B B over a hartree.
        units = {name: -level.mu_B * size for name, size in moments.items()}
        units |= dict.fromkeys(("chi_s", "chi_t"), -2 * level.mu_B**2 / level.hartree)
        self._units = np.array([units.get(name, 1.0) for name in blocks.names])
        self._factors = self._units * field**blocks.powers
        energies, self.vectors = self.space.diagonalise(np.tensordot(self._values * self._factors, blocks.matrices, 1))
        self.energies = energies[self.space.used]

    def hamiltonian(self) -> np.ndarray:
        """The whole matrix, between the states of `space`."""
        states = np.arange(self.energies.size)
        parts = zip(self._values * self._factors, self._blocks.along, strict=True)
        return self.space.matrix(reduce(add, (float(weight) * operator for weight, operator in parts)), states, states)

    def states(self) -> np.ndarray:
        """The sublevels as columns, in that basis."""
        space, whole = self.space, np.zeros((self.energies.size,) * 2)
        block, row, column = np.nonzero(space.used[:, :, None] & space.used[:, None, :])
        whole[space.blocks[block, row], self._numbers[block, column]] = self.vectors[block, row, column]
        return whole

    def sublevels(self) -> list[Sublevel]:
        """The sublevels, by energy."""
        columns = np.column_stack([self.energies, self.shifts.total, self.slopes, self._naming[2]]).tolist()
        rows = [
            Sublevel(E, error, slope, weight, self.labels(i)) for i, (E, error, slope, weight) in enumerate(columns)
        ]
        return sorted(rows, key=lambda sublevel: round(sublevel.energy_hz / DEGENERATE))

    def magnetic_lines(self, least_strength: float, flips_only: bool) -> LineArrays:
        """The magnetic-dipole lines. A strength is sum_i |<f|mu_i|i>|^2 over (g_s mu_B)^2/2, or 1 for a free spin.

        Where F is the good label no m_s is, and every line counts as a flip.
        """
        blocks, V, used = self._blocks, self.vectors, self.space.used
        linear = blocks.powers == 1
        moment = (self._values * self._units)[linear] / (self.level.g_s * self.level.mu_B)
        along = V.swapaxes(1, 2) @ np.tensordot(moment, blocks.matrices[linear], 1) @ V
        across = V[1:].swapaxes(1, 2) @ np.tensordot(moment, blocks.raising, 1) @ V[:-1]
        found = []
        for step, strengths in enumerate((np.triu(2 * along**2, 1), across**2)):
            inside = used[step:, :, None] & used[: len(strengths), None, :]
            block, row, column = np.nonzero(inside & (strengths >= least_strength) & (strengths > 0))
            found.append(
                (self._numbers[block + step, row], self._numbers[block, column], strengths[block, row, column])
            )
        first, second, strength = map(np.concatenate, zip(*found, strict=True))
        gap = self.energies[first] - self.energies[second]
        kept = np.abs(gap) > DEGENERATE
        if flips_only and self.decoupled:
            states = self.space.blocks[np.nonzero(used)[0], self._naming[1]]
            m_s = np.array([labels["m_s"] for labels in self.space.spin_labels])[self.space.spin_state[states]]
            kept &= m_s[first] != m_s[second]
        return lines_between(
            self, self, np.where(gap > 0, second, first)[kept], np.where(gap > 0, first, second)[kept], strength[kept]
        )

    @property
    def decoupled(self) -> bool:
        """Whether the labels of a strong field are the good ones."""
        return self._naming[0]

    def labels(self, sublevel: int) -> Labels:
        decoupled, places, _ = self._naming
        place = np.nonzero(self.space.used)[0][sublevel], places[sublevel]
        if decoupled:
            return self.space.labels(self.space.blocks[place])
        numbers = {name: values[place].item() for name, values in self.space.coupled[1].items()}
        return numbers | {"M_F": self.space.M_F[place[0]].item()}

    @cached_property
    def M_F(self) -> np.ndarray:
        """Each sublevel's total projection."""
        return self.space.M_F[np.nonzero(self.space.used)[0]]

    @cached_property
    def slopes(self) -> np.ndarray:
        """dE/dB in Hz/T."""
        powers = self._blocks.powers
        return (self._values * self._units * powers * self.field ** np.maximum(powers - 1, 0)) @ self._means

    @cached_property
    def shifts(self) -> Shifts:
        """Those of the sublevels' energies."""
        level, field = self.level, self.field
        by_field = Shifts.named({MAGNETON: field_uncertainty(level, field) * field * self.slopes})
        return self.moved_by(coefficient_shifts(level), resonance_shifts(level, field)) + by_field

    def moved_by(self, *shifts: CoefficientShifts) -> Shifts:
        """What the shifts of coefficients do to the sublevels' energies."""
        changes: dict[Source, np.ndarray] = defaultdict(partial(np.zeros, len(self._blocks.names)))
        for column, name in enumerate(self._blocks.names):
            for each in shifts:
                for source, size in each.get(name, {}).items():
                    changes[source][column] += size
        return Shifts(zip(changes, np.array(list(changes.values())) * self._factors @ self._means, strict=True))

    @cached_property
    def _means(self) -> np.ndarray:
        """Each operator's expectation value in each sublevel: by Hellmann and Feynman, dE/d(coefficient)."""
        return np.sum(self.vectors * (self._blocks.matrices @ self.vectors), axis=-2)[:, self.space.used]

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.cumsum(self.space.used).reshape(self.space.used.shape) - 1

    @cached_property
    def _naming(self) -> tuple[bool, np.ndarray, np.ndarray]:
        """Which set of labels fits better, each sublevel's place in its block of that set, and its weight there."""
        strong = _assign(self.vectors**2, self.space.used)
        weak = _assign((self.space.coupled[0].swapaxes(1, 2) @ self.vectors) ** 2, self.space.used)
        decoupled = bool(self.field > 0 and strong[1].sum() >= weak[1].sum() - 1e-9)
        return decoupled, *(strong if decoupled else weak)


def lines_between(
    below: Spectrum, above: Spectrum, lower: np.ndarray, upper: np.ndarray, strength: np.ndarray
) -> LineArrays:
    """The lines between sublevels of one spectrum or of two, by frequency, with the correlations in their errors."""
    uncertainty = (above.shifts.mapped(itemgetter(upper)) - below.shifts.mapped(itemgetter(lower))).total
    frequency, slope = above.energies[upper] - below.energies[lower], above.slopes[upper] - below.slopes[lower]
    order = np.argsort(np.round(frequency / DEGENERATE), kind="stable")
    return LineArrays(*(each[order] for each in (lower, upper, frequency, uncertainty, strength, slope)))


def _assign(weights: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In each block [label, sublevel], the one-to-one assignment of the largest total weight, and those weights."""
    places = []
    for block, size in zip(weights, used.sum(axis=1), strict=True):
        best = block[:size, :size].argmax(axis=0)
        if len(set(best)) < size:
            from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

            best = linear_sum_assignment(block[:size, :size].T, maximize=True)[1]
        places.append(best)
    chosen, (block, column) = np.concatenate(places), np.nonzero(used)
    return chosen, weights[block, chosen, column]
