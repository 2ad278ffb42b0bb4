"""The hyperfine and Zeeman components of a transition between two rovibrational levels."""

import math
from dataclasses import dataclass

import numpy as np

from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.theory.energy.selection_rules import rank_of
from hmimpi.theory.spin.spectrum import Line, Spectrum, lines_between


@dataclass(frozen=True)
class Component(Line):
    """A line whose `frequency_hz` is its offset from the spin-averaged frequency at zero field.

    `absolute_hz` is their sum, or None for results without corrected energies. `delta_m` is the change of M_F.
    """

    absolute_hz: float | None
    absolute_unc_hz: float | None
    delta_m: int


def components(below: Spectrum, above: Spectrum, kind: str, least_strength: float) -> list[Component]:
    """All components, by frequency. The strengths of those from each lower sublevel add up to 1."""
    strength = _strengths(below, above, rank_of(kind, below.level.N, above.level.N))
    lower, upper = np.nonzero((strength >= least_strength) & (strength > 0))
    found = lines_between(below, above, lower, upper, strength[lower, upper])
    steps = np.rint(above.M_F[found.upper] - below.M_F[found.lower]).astype(int).tolist()
    first, second = below.level.energy, above.level.energy
    centre = second.above(first) if first and second else None

    listed = []
    for index, delta_m in enumerate(steps):
        line = found.line(index, below, above)
        absolute = centre[0] + line.frequency_hz if centre else None
        uncertainty = math.hypot(centre[1], line.frequency_unc_hz) if centre else None
        listed.append(Component(**vars(line), absolute_hz=absolute, absolute_unc_hz=uncertainty, delta_m=delta_m))
    return listed


def _strengths(below: Spectrum, above: Spectrum, rank: int) -> np.ndarray:
    """The strengths of a tensor of that rank on the rotation, summed over the polarisations: [lower, upper]."""
    N, final_N, start, end = below.level.N, above.level.N, below.states(), above.states()
    spins = len(below.space.spin_labels)  # the same for both, and the operator leaves them alone
    strength = np.zeros((len(start), len(end)))
    for q in range(-rank, rank + 1):
        turned = np.zeros((2 * final_N + 1, spins, len(start)))
        for M, amplitudes in zip(range(-N, N + 1), start.reshape(2 * N + 1, spins, -1), strict=True):
            if abs(M + q) <= final_N:
                turned[M + q + final_N] = clebsch_gordan(N, M, rank, q, final_N) * amplitudes
        strength += (turned.reshape(len(end), -1).T @ end) ** 2 * (2 * N + 1) / (2 * final_N + 1)
    return strength
