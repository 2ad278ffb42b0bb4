"""A level's static polarisability, and with it the columns of `Part.MOMENTS`.

It is the average of the clamped tensor, plus the sum over the levels of N - 1 and N + 1, continuum included:

    alpha_zz(M) = <alpha_zz> + 2 sum |<N' M|cos theta|N M>|^2 m^2/(E' - E)
"""

import math
from functools import cache, partial

import numpy as np

from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.common.ion import Ion
from hmimpi.theory.energy.emission import Multipoles, decay_rates, round_to_uncertainty
from hmimpi.theory.gfactor.paper_terms import Tensor
from hmimpi.theory.vibration.calculations import SLOW_CONVERGENCE, Calculations, Needs
from hmimpi.theory.vibration.motion import Motion
from hmimpi.theory.vibration.stored_values import Arrays, ThreeBodyValues

#: The clamped part is high by less than this times its own value, relatively: the electron does not follow at once.
CLAMPED_ERROR = 4e-4
# The relative error of the sum over levels, and the share of that which is left of terms that cancel in it.
_SUM_ERROR, _AFTER_CANCELLING = 1e-3, 0.02


NEEDS = Needs(curves=("theta",))


def moment_columns(ion: Ion, calculations: Calculations) -> Arrays:
    """The decay rate and the polarisability with their uncertainties. A value for which the model fails is NaN."""
    estimate = calculations.estimate(partial(_moments, ion))
    values, columns = estimate.best, {}
    for name in ("decay_rate", "polarisability_s", "polarisability_t"):
        uncertainty = np.hypot(values[f"{name}_unc"], SLOW_CONVERGENCE * estimate.error(name))
        scale = values[f"{name}_scale"]
        rounded = map(round_to_uncertainty, values[name].tolist(), uncertainty.tolist(), scale.tolist())
        columns[name] = np.array(list(rounded))
        # Where there is no value, the uncertainty says how large it may be.
        bound = np.where(np.isnan(columns[name]), np.maximum(uncertainty, scale), uncertainty)
        columns[f"{name}_unc"] = np.array([float(f"{each:.2g}") for each in bound])
    return columns


def _moments(ion: Ion, motion: Motion, _: ThreeBodyValues) -> Arrays:
    """Each value, the uncertainty of its model, and the scale against which that counts as a failure."""
    N, v, multipoles = motion.N, motion.v, Multipoles.of(ion, motion.adiabatic, motion.curves)
    rate, rate_unc = decay_rates(ion, multipoles, N, v)
    values = {"decay_rate": rate, "decay_rate_unc": rate_unc, "decay_rate_scale": rate}

    clamped = Tensor(motion.curves.alpha_par, motion.curves.alpha_perp).average(motion.nr)
    clamped_error = CLAMPED_ERROR * multipoles.error_scale * clamped.scalar() ** 2
    sum_error = _SUM_ERROR * multipoles.error_scale + multipoles.mixing_error(N, v)
    neighbours = [other for other in (N - 1, N + 1) if other >= 0 and multipoles.moments[1].any()]
    sums = {other: _sum_over_levels(multipoles, N, v, other) for other in neighbours}
    for place, (part, electronic) in enumerate((("s", clamped.scalar()), ("t", clamped.tensor(N)))):
        terms, resonances = np.zeros((2, len(sums) + 1, v.size))
        for i, (other, (total, error)) in enumerate(sums.items()):
            terms[i], resonances[i] = np.multiply(angular_weights(N, N, other)[place], (total, error))
        nuclear = terms.sum(axis=0)
        uncertainty = sum_error * (np.abs(nuclear) + _AFTER_CANCELLING * np.abs(terms).sum(axis=0))
        uncertainty += np.abs(resonances).sum(axis=0) + (clamped_error if N or part == "s" else 0)
        values[f"polarisability_{part}"] = electronic + nuclear
        values[f"polarisability_{part}_unc"] = uncertainty
        values[f"polarisability_{part}_scale"] = np.abs(electronic) + np.abs(nuclear)
    return values


def _sum_over_levels(multipoles: Multipoles, N: int, v: np.ndarray, other_N: int) -> tuple[np.ndarray, np.ndarray]:
    """2 sum m^2/(E' - E) over one N', and its error from the gaps, which matters where two levels nearly meet."""
    m, omega = multipoles.elements(1, N, v, other_N)
    return -2 * np.sum(m**2 / omega, axis=0), 2 * np.sum(m**2 * multipoles.gap_errors(v) / omega**2, axis=0)


@cache
def angular_weights(N: int, final_N: int, L: int) -> np.ndarray:
    """The scalar and the tensor part of <final_N M|cos theta|L M><L M|cos theta|N M>."""

    def cosine(J: int, M: int) -> float:
        if abs(M) > L:
            return 0.0
        return math.sqrt((2 * J + 1) / (2 * L + 1)) * clebsch_gordan(J, 0, 1, 0, L) * clebsch_gordan(J, M, 1, 0, L)

    projections = range(-min(N, final_N), min(N, final_N) + 1)
    product = np.array([cosine(N, M) * cosine(final_N, M) for M in projections])
    tensor = np.array([clebsch_gordan(N, M, 2, 0, final_N) for M in projections])
    return np.array([product.mean() * (final_N == N), product @ tensor / (tensor @ tensor) if tensor.any() else 0.0])
