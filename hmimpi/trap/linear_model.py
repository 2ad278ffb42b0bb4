"""A fit's linear model: its parameters, their Jacobian, the whitening of the rows, and the least squares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import qr, solve_triangular, svd

from hmimpi.common.shifts import Shifts, Source
from hmimpi.errors import InputError
from hmimpi.theory.spin.cyclotron import cyclotron_shifts
from hmimpi.theory.spin.parameters import MAGNETON, coefficient_shifts, resonance_shifts, with_twin
from hmimpi.theory.spin.structure import SpinStructure
from hmimpi.trap.measurements import Measurements, RowsAndLines, SharedUncertainty

# A combination that moves the lines this much less than its coefficients do one by one counts as undetermined.
_DEGENERATE = 1e-3
#: The free unknown that is no coefficient: the relative change of all fields.
FIELD = "field"


class Unknowns:
    """The parameters of a fit: the `free` coefficients, and a nuisance parameter for each source of error.

    Nuisance parameters are in units of their standard deviation. Arrays over the parameters follow `sources`. The
    errors of shared field `readings` may number thousands, so `Weights` eliminates them analytically.
    """

    def __init__(self, level: SpinStructure, free: Sequence[str], measured: Measurements) -> None:
        self.level, self.free = level, {name: (name, "free") for name in free}
        self.predicted = coefficient_shifts(level)
        freed = {twin: Shifts({self.free[name]: 1.0}) for name in free for twin in with_twin(level, name) - {FIELD}}
        self._coefficients = self.predicted | freed
        self.readings = next((error for error in measured.shared if np.ptp(error.groups)), None)
        #: The unknowns that move the measurements and not the level.
        self.of_rows: dict[Source, SharedUncertainty] = {
            (error.name, int(error.groups[0])): error for error in measured.shared if error is not self.readings
        }
        if FIELD in free:
            self.of_rows[self.free[FIELD]] = SharedUncertainty.of_all_settings(FIELD, measured.settings)
        linear = sum(resonance_shifts(level, 0).values(), cyclotron_shifts(level, 0) + Shifts.named({MAGNETON: 0}))
        self.sources = list({**sum(self._coefficients.values(), linear), **self.of_rows})
        self.is_free = np.array([source in self.free.values() for source in self.sources])
        #: Whether a source changes no coefficient and no row, and so moves the lines by its slope alone.
        self.is_linear = np.array([source in linear for source in self.sources])

    def by_source(self, vector: np.ndarray) -> Shifts:
        return Shifts(zip(self.sources, vector.tolist(), strict=True))

    def vector(self, shifts: Shifts) -> np.ndarray:
        """Shifts as an array in the order of `sources`, which is its last axis. A source that they lack gets 0."""
        return np.stack(np.broadcast_arrays(*(shifts.get(source, 0.0) for source in self.sources)), axis=-1)

    def rows_at(self, measured: Measurements, values: np.ndarray, readings: np.ndarray) -> Measurements:
        """The measurements, corrected for their systematic errors at those parameter `values`.

        `readings` has, for each row, the error of its shared field reading, in standard deviations.
        """
        sizes = self.by_source(values)
        changes = [(sizes[source], error) for source, error in self.of_rows.items()]
        changes += [(readings, self.readings)] if self.readings else []
        if not changes:
            return measured
        return replace(
            measured,
            values=measured.values + sum(size * error.values for size, error in changes),
            settings=measured.settings + sum(size * error.settings for size, error in changes),
        )

    def level_at(self, values: np.ndarray) -> SpinStructure:
        """The level with its coefficients shifted by the parameter `values`. All zeros give the prediction."""
        sizes = self.by_source(values)
        changes = {name: shifts.covariance(sizes) for name, shifts in self._coefficients.items()}
        return self.level.replace(**{name: getattr(self.level, name) + change for name, change in changes.items()})

    def slopes(self, measured: Measurements, pairs: RowsAndLines, rows: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """The Jacobian of computed minus measured in Hz: [row, parameter].

        `rows` are indices of the rows in `pairs`, and `lines` has the index of each one's line there.
        """
        spectrum, level, fields = pairs.spectrum, self.level, pairs.fields[rows]
        lower, upper = pairs.lines.lower[lines], pairs.lines.upper[lines]
        sublevels = spectrum.moved_by(self._coefficients, resonance_shifts(level, spectrum.field))
        slopes = sublevels.mapped(lambda moved: moved[upper] - moved[lower])

        # mu_B/h enters a field in tesla, and the mass a cyclotron frequency. In a ratio the first cancels.
        zeeman, ratio = pairs.lines.slope[lines] * fields, pairs.measured[rows] if measured.are_ratios else 0.0
        slopes += Shifts.named({MAGNETON: 0.0 if measured.by_cyclotron else level.field_unc * (zeeman - ratio)})
        slopes += cyclotron_shifts(level, fields).mapped(
            lambda shift: shift * (zeeman if measured.by_cyclotron else ratio)
        )
        slopes += Shifts({source: pairs.moved_by(error)[rows, lines] for source, error in self.of_rows.items()})
        return self.vector(slopes)


class Weights:
    """The whitening transformation, which makes the rows' errors independent and of variance 1.

    Each row has an `independent_unc`, and is `moved` by one standard deviation of the field reading that its group
    shares. With a = moved/independent_unc, a group's covariance is 1 + a a^T, whose inverse root has a closed form.
    """

    def __init__(self, independent_unc: np.ndarray, moved: np.ndarray, groups: np.ndarray) -> None:
        self.independent_unc, self.moved, self._a, self.groups = independent_unc, moved, moved / independent_unc, groups
        self._variances = 1 + np.bincount(groups, self._a**2)

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        """Whiten residuals or a Jacobian. They are in Hz, with the rows as their first axis."""
        return self._whitened(columns.T / self.independent_unc).T

    def readings(self, residuals: np.ndarray) -> np.ndarray:
        """Each row's likeliest error of its shared field reading, in standard deviations. `residuals` are in Hz."""
        return (self._sums(residuals / self.independent_unc) / self._variances)[self.groups]

    def split(self, gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shifts of a fitted value by each row's statistical error, and by each shared reading.

        `gain` is the value's derivative with respect to the whitened rows.
        """
        by_rows = self._whitened(gain)
        return by_rows, self._sums(by_rows)

    def expected_chi2(self, slopes: np.ndarray, gain: np.ndarray) -> float:
        """The expectation of chi-squared if the data scatter by their statistical errors alone.

        `slopes` is the Jacobian before whitening, and `gain` is that of the fit's `Solution`.
        """
        absorbed = np.sum(self._whitened(self(slopes).T) * self._whitened(gain))
        return float(self.independent_unc.size - np.sum(1 - 1 / self._variances) - absorbed)

    def _sums(self, vectors: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(lambda vector: np.bincount(self.groups, self._a * vector), -1, vectors)

    def _whitened(self, vectors: np.ndarray) -> np.ndarray:
        if not self._a.any():
            return vectors
        return (
            vectors - self._a * (self._sums(vectors) / (self._variances + np.sqrt(self._variances)))[..., self.groups]
        )


@dataclass(frozen=True)
class Solution:
    """The parameters' `values` and `covariance`, and the `gain`: their derivatives by the whitened rows."""

    values: np.ndarray
    covariance: np.ndarray
    gain: np.ndarray


def least_squares(slopes: np.ndarray, deviations: np.ndarray, prior_weights: np.ndarray) -> Solution:
    """Minimise |slopes x - deviations|^2 + |prior_weights x|^2 over x.

    `slopes` and `deviations` must already be whitened. A prior weight is 1/sigma of its parameter, or 0 for a free one.
    """
    matrix = np.vstack([slopes, np.diag(prior_weights)])
    scales = np.linalg.norm(matrix, axis=0)
    Q, R = qr(matrix / scales, mode="economic")
    root = solve_triangular(R, np.eye(scales.size)) / scales[:, None]
    gain = root @ Q[: len(slopes)].T
    return Solution(gain @ deviations, root @ root.T, gain)


def require_determined(unknowns: Unknowns, slopes: np.ndarray) -> None:
    """Raise InputError if the rows cannot determine a free coefficient, or a combination of them, which it names.

    `slopes` is the Jacobian, with each row divided by its uncertainty.
    """
    free, level = list(unknowns.free), unknowns.level
    columns = slopes[:, list(map(unknowns.sources.index, unknowns.free.values()))]
    sizes = np.linalg.norm(columns, axis=0)
    for name, size in zip(free, sizes, strict=True):
        if not size * (whole := 1.0 if name == FIELD else abs(getattr(level, name))) > 1:
            reason = (
                "all of it moves them by less than their errors"
                if whole
                else f"the level ({level.v}, {level.N}) has no such term"
            )
            raise InputError(
                f"these rows cannot determine {name}: {reason}. Free other coefficients, or add other lines"
            )
    padded = np.vstack([columns / sizes, np.zeros((len(free), len(free)))])
    _, singular, directions = svd(padded, full_matrices=False)
    if singular[-1] < _DEGENERATE:
        involved = np.flatnonzero(np.abs(directions[-1]) > 0.01)
        steps = directions[-1] / sizes * np.sign(directions[-1, involved[0]]) * 10
        combination = " and ".join(f"{free[i]} by {steps[i]:+.3g}" for i in involved)
        raise InputError(
            f"these rows cannot determine a combination of {', '.join(free[i] for i in involved)}: changing "
            f"{combination} together moves none of them. Free fewer coefficients, or add other lines"
        )
