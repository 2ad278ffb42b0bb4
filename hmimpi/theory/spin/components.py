"""The hyperfine and Zeeman components of a transition between two rovibrational levels."""

import math
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.common.shifts import Shifts
from hmimpi.theory.energy.rabi import CIRCULAR, Rabi, one_photon_rabi, two_photon_rabi
from hmimpi.theory.energy.selection_rules import ONE_PHOTON, drives_both_parts, rank_of
from hmimpi.theory.energy.transition import Transition
from hmimpi.theory.spin.spectrum import Line, Spectrum, lines_between


@dataclass(frozen=True)
class Component(Line):
    """A line whose `frequency_hz` is its offset from the spin-averaged frequency at zero field.

    `absolute_hz` is their sum, or None for results without corrected energies. `delta_m` is the change of M_F.
    `rabi_hz` is Omega/2 pi, where an intensity was given and the line has a strength for that polarisation.
    """

    absolute_hz: float | None
    absolute_unc_hz: float | None
    delta_m: int
    rabi_hz: float | None = None
    rabi_unc_hz: float | None = None


def components(
    below: Spectrum, above: Spectrum, kind: str, least_strength: float, laser: tuple[Transition, float] | None
) -> list[Component]:
    """All components, by frequency. The strengths of those from each lower sublevel add up to 1.

    `laser` is the spin-averaged transition and an intensity, for the Rabi frequencies. If it drives both parts of two
    photons, either part lists a component, and a strength is the squared Rabi frequency over the largest one.
    """
    N, final_N = below.level.N, above.level.N
    amplitudes = cache(partial(_amplitudes, below, above))
    strength = listed_by = amplitudes(rank_of(kind, N, final_N)) ** 2 * (2 * N + 1) / (2 * final_N + 1)
    if laser and drives_both_parts(kind, N, final_N):
        strength = listed_by = np.maximum(amplitudes(0) ** 2, amplitudes(2) ** 2)
        if (Q_s := laser[0].two_photon_s) and (Q_t := laser[0].two_photon_t):
            factors = np.where(below.M_F[:, None] == above.M_F, 1, CIRCULAR)
            strength = (Q_s * amplitudes(0) + Q_t * factors * amplitudes(2)) ** 2
            strength /= strength.max()
            listed_by = np.maximum(listed_by, strength)
    lower, upper = np.nonzero((listed_by >= least_strength) & (listed_by > 0))
    found = lines_between(below, above, lower, upper, strength[lower, upper])
    steps = np.rint(above.M_F[found.upper] - below.M_F[found.lower]).astype(int).tolist()
    first, second = below.level.energy, above.level.energy
    centre, shifts = second.above(first) if first and second else (None, Shifts())
    centre_unc = shifts.total

    listed = []
    for index, delta_m in enumerate(steps):
        line = found.line(index, below, above)
        absolute = centre + line.frequency_hz if centre else None
        uncertainty = math.hypot(centre_unc, line.frequency_unc_hz) if centre else None
        rabi: Rabi = None, None
        pair = found.lower[index], found.upper[index]
        if laser and kind in ONE_PHOTON:
            rabi = one_photon_rabi(*laser, line.strength, delta_m)
        elif laser:
            rabi = two_photon_rabi(*laser, float(amplitudes(0)[pair]), float(amplitudes(2)[pair]), delta_m)
        more: dict[str, Any] = {"absolute_hz": absolute, "absolute_unc_hz": uncertainty, "delta_m": delta_m}
        listed.append(Component(**vars(line), **more, rabi_hz=rabi[0], rabi_unc_hz=rabi[1]))
    return listed


def _amplitudes(below: Spectrum, above: Spectrum, rank: int) -> np.ndarray:
    """The elements of <N M rank q|N' M+q> between the sublevels, each pair with its own q: [lower, upper]."""
    N, final_N, start, end = below.level.N, above.level.N, below.states(), above.states()
    spins = len(below.space.spin_labels)  # the same for both, and the operator leaves them alone
    elements = np.zeros((len(start), len(end)))
    for q in range(-rank, rank + 1):
        turned = np.zeros((2 * final_N + 1, spins, len(start)))
        for M, amplitudes in zip(range(-N, N + 1), start.reshape(2 * N + 1, spins, -1), strict=True):
            if abs(M + q) <= final_N:
                turned[M + q + final_N] = clebsch_gordan(N, M, rank, q, final_N) * amplitudes
        elements += turned.reshape(len(end), -1).T @ end
    return elements
