"""The elements of transitions by two photons of one frequency omega, polarised along the field.

The excited electronic states enter through the static polarisability at clamped nuclei, and the levels (v, L) of the
ground curve one by one. With a(L, N) = <L M|cos theta|N M>, and radial elements in brackets, from i to f:

    -Q(M) = [alpha_perp]/2 (if N_f = N_i) + sum_L a(N_f, L) a(L, N_i) B_L
    B_L = [alpha_par - alpha_perp]/2 + sum_v [f|d|v L][v L|d|i]/(E_vL - E_i - omega)
    Q(M) = Q_s (if N_f = N_i) + Q_t <N_i M 2 0|N_f M>
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hmimpi.theory.energy.emission import Multipoles
from hmimpi.theory.energy.polarisability import CLAMPED_ERROR, angular_weights
from hmimpi.theory.gfactor.paper_terms import Tensor
from hmimpi.theory.vibration.interpolation import ungerade_gap

# Hartree. A level nearer than this to the middle takes its gap from the table of levels.
_NEAR = 1e-3
# Hartree: 1 GHz, by which the hyperfine structure changes such a gap from one component to the next.
_HYPERFINE = 1.5e-7
# Hartree: no excited electronic state counts as nearer than this, which keeps the estimate finite far out.
_LEAST_EXCITATION = 0.01
# What the interpolation leaves of the polarisability, relatively. It matters for the highest overtones.
_NOISE = 1e-8


@dataclass(frozen=True, eq=False)
class TwoPhoton:
    """The ion's moments, its clamped polarisabilities on the same grid, and the `energies` of its levels by (v, N)."""

    multipoles: Multipoles
    alpha_par: np.ndarray
    alpha_perp: np.ndarray
    energies: Mapping[tuple[int, int], float]

    def elements(self, N: int, final_N: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Q_s and Q_t between the first `count` levels of each N, and their uncertainties: [part, final v, v].

        The levels' signs are such that Q_s is negative, or without one, Q_t positive.
        """
        v, (values, errors) = np.arange(count), np.zeros((2, 2, count, count))
        weights = {L: angular_weights(N, final_N, L) for L in (N - 1, N + 1) if L >= 0 and abs(L - final_N) == 1}
        anisotropy = np.sum(list(weights.values()), axis=0)
        for part, isotropy in enumerate((final_N == N, 0)):
            curve = (isotropy * self.alpha_perp + anisotropy[part] * (self.alpha_par - self.alpha_perp)) / 2
            values[part], errors[part] = self._electronic(curve, N, final_N, v)
        if self.multipoles.moments[1].any():  # only unlike nuclei have a dipole moment
            for L, weight in weights.items():
                total, error = self._through_levels(N, final_N, L, v)
                values += weight[:, None, None] * total
                errors += np.abs(weight[:, None, None]) * error
        return values * (-np.sign(values[0]) if final_N == N else np.sign(values[1])), errors

    def _electronic(self, curve: np.ndarray, N: int, final_N: int, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A clamped curve's elements. They err as a level's polarisability does, and by the light's own frequency.

        One pole at the ungerade state would raise the curve by (omega/gap)^2. That makes H2+ worse, so it is an error.
        """
        moments, adiabatic = self.multipoles, self.multipoles.adiabatic
        first, last = adiabatic.levels(N), adiabatic.levels(final_N)
        start, end = first.functions[:, v], last.functions[:, v]
        omega = (last.energies[v, None] - first.energies[v]) / 2
        mean = Tensor(self.alpha_par, self.alpha_perp).scalar()
        by_level = [
            CLAMPED_ERROR * moments.error_scale * mean @ functions**2 + moments.mixing_error(J, v)
            for J, functions in ((N, start), (final_N, end))
        ]
        relative = np.maximum(by_level[0], by_level[1][:, None])
        pole = end.T * (curve / np.maximum(ungerade_gap(adiabatic.grid.R), _LEAST_EXCITATION) ** 2) @ start
        noise = _NOISE * np.sqrt(np.outer(np.abs(curve) @ end**2, np.abs(curve) @ start**2))
        error = relative * moments.natural_sizes(curve, N, v, final_N)[v] + omega**2 * np.abs(pole) + noise
        return end.T * curve @ start, error

    def _through_levels(self, N: int, final_N: int, L: int, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sum over the levels of one L and their continuum, and its error. Its terms are [level, final v, v]."""

        def middle(of_final: np.ndarray, of_first: np.ndarray) -> np.ndarray:
            return (of_final[:, :, None] + of_first[:, None, :]) / 2

        moments = self.multipoles
        (up, below_first), (down, below_final) = moments.elements(1, N, v, L), moments.elements(1, final_N, v, L)
        gaps, gap_errors = -middle(below_final, below_first), middle(moments.gap_errors(v), moments.gap_errors(v))
        between = self._tabulated(L, len(gaps))[:, None]
        tabulated = middle(between - self._tabulated(final_N, v.size), between - self._tabulated(N, v.size))
        is_near = np.abs(tabulated) < _NEAR
        gaps, gap_errors = np.where(is_near, tabulated, gaps), np.where(is_near, 0, gap_errors) + _HYPERFINE

        terms = down[:, :, None] * up[:, None, :] / gaps
        up_error, down_error = (moments.element_errors(1, J, v, L) for J in (N, final_N))
        of_elements = np.abs(down)[:, :, None] * up_error[:, None, :] + down_error[:, :, None] * np.abs(up)[:, None, :]
        return terms.sum(axis=0), np.sum((of_elements + np.abs(terms) * gap_errors) / np.abs(gaps), axis=0)

    def _tabulated(self, N: int, count: int) -> np.ndarray:
        return np.array([self.energies.get((v, N), math.nan) for v in range(count)])
