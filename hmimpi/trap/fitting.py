"""The least-squares fit of a level's coefficients to measured lines.

The coefficients that are not free are nuisance parameters, with the theory's uncertainties and correlations as their
Gaussian prior.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtr, chdtrc

from hmimpi.common.arguments import first_few, one_or_several, shown
from hmimpi.common.description import Value
from hmimpi.common.shifts import Budget, Shifts
from hmimpi.errors import HmimpiError, InputError
from hmimpi.theory.spin.coefficients import THEORY_UNCERTAINTIES
from hmimpi.theory.spin.spectrum import lines_between
from hmimpi.theory.spin.structure import SpinStructure
from hmimpi.trap.assignment import Assignment, assign_lines
from hmimpi.trap.fit_result import Fit, FittedLine, FittedValue
from hmimpi.trap.linear_model import FIELD, Solution, Unknowns, Weights, least_squares, require_determined
from hmimpi.trap.matching import COVERAGE, Criteria, LevelLines
from hmimpi.trap.measurements import Measurements, RowsAndLines, SharedUncertainty

#: The coefficients that a fit can free.
FREE_NAMES = ("g_s", "g_t", *(name for names in THEORY_UNCERTAINTIES for name in names), FIELD)
# A chi-squared gets a warning if a larger one, or a smaller one, is less probable than this.
_TOO_LARGE, _TOO_SMALL = 0.01, 0.002
# A step is linear once it is right to this share of each row's uncertainty, or to the energies' relative rounding.
_LINEAR, _ROUNDING = 1e-3, 2e-15
# Hz. No measurement of a line is as vague as this.
_VAGUE = 1e6
# How far off a free field may be, relatively, if the table does not say.
_FREE_FIELD = 1e-3
_MAX_STEPS = 20
# Standard deviations. A value so far from its prediction gets a warning, if the field had no uncertainty.
_FAR = 4
_THEIR_NAMES = "Of HD+, E4 is b1 and E5 is b2. Of H2+, b_F is b1, c_e is ce, and d_1 is a multiple of d1"


def checked_names(free: str | Sequence[str]) -> list[str]:
    """The names of the free coefficients in lower case, without repeats, from a list or from a text with commas.

    Raises InputError if there is none, or if one is not in `FREE_NAMES`.
    """
    names = free.replace(",", " ").split() if isinstance(free, str) else one_or_several("the free coefficients", free)
    for name in names or [""]:
        if not isinstance(name, str) or name.lower() not in FREE_NAMES:
            raise InputError(f"{shown(name)} cannot be free; there are {', '.join(FREE_NAMES)}. {_THEIR_NAMES}")
    return list(dict.fromkeys(name.lower() for name in names))


def fit(level: SpinStructure, measured: Measurements, criteria: Criteria, free: Sequence[str], origin: Hashable) -> Fit:
    """Fit the `free` coefficients of a level that has a line for every row.

    `origin` tags the budgets, so that those of one table's fits can be compared. Raises InputError if a row's line is
    ambiguous or a coefficient is undetermined, and HmimpiError if the fit does not converge.
    """
    given, searched = measured, with_free_field(measured) if FIELD in free else measured
    if FIELD in free:  # in tesla, since mu_B/h then limits the field, whichever way it was read
        measured, searched = measured.in_tesla(level), searched.in_tesla(level)
    absorbed = [error for error in measured.shared if FIELD in free and measured.scales_all_fields(error)]
    measured = replace(measured, shared=tuple(error for error in measured.shared if error not in absorbed))

    unknowns = Unknowns(level, free, measured)
    assigned = assign_lines(unknowns, LevelLines(level, searched, criteria), searched)
    solution, model = _gauss_newton(unknowns, measured, assigned)
    errors, constrained = model.weights.independent_unc, solution.values[~unknowns.is_free]
    chi2 = float(np.sum((model.deviations / errors) ** 2) + constrained @ constrained + model.chi2_of_readings)
    dof = errors.size - len(free)
    lines = [
        FittedLine(**match | {"measured_unc_hz": error}, residual_hz=residual)
        for match, error, residual in zip(assigned.matches, errors.tolist(), model.deviations.tolist(), strict=True)
    ]
    result = _Result(unknowns, solution, model, measured, given.names, origin)
    values = {name: result.mean_field(absorbed) if name == FIELD else result.coefficient(name) for name in free}
    shifts = [(each.budget.shifts, each.unc) for each in values.values() if each.budget is not None]
    correlation = [[1.0 if a is b else a.covariance(b) / (u * v) for b, v in shifts] for a, u in shifts]
    scatter = model.weights.expected_chi2(model.slopes, solution.gain)
    return Fit(
        ion=level.ion,
        v=level.v,
        N=level.N,
        values=values,
        correlation=correlation,
        chi2=chi2,
        dof=dof,
        probability=float(chdtrc(dof, chi2)) if dof else None,
        lines=tuple(lines),
        constants=level.constants,
        improved=level.improved,
        splittings_used=level.splittings_used,
        remarks=measured.remarks,
        warnings=(
            *measured.warnings,
            *_doubts_of_the_field(given, values, level),
            *_warnings(chi2, dof, scatter, lines),
        ),
    )


def with_free_field(measured: Measurements) -> Measurements:
    """The measurements with an added calibration error, so that a search tolerates a field that is 0.1% off.

    It is for a fit in which the field is free. Measurements that already have such an error stay as they are.
    """
    has_latitude = any(measured.scales_all_fields(error) for error in measured.shared)
    return measured if has_latitude else measured.with_field_error(_FREE_FIELD / COVERAGE)


@dataclass(frozen=True)
class _Linearised:
    """The fit linearised at some values of its parameters: the residuals (measured minus computed) and the Jacobian."""

    deviations: np.ndarray
    slopes: np.ndarray
    per_setting: np.ndarray  #: how each row's own setting moves computed minus measured
    readings: np.ndarray  #: the error that was found for each row's reading, in standard deviations
    weights: Weights
    chi2_of_readings: float


def _gauss_newton(unknowns: Unknowns, measured: Measurements, assigned: Assignment) -> tuple[Solution, _Linearised]:
    """Gauss-Newton iteration, until the exact residuals agree with those that the last linear step predicted.

    Gives the solution, and the model linearised there. Raises InputError if a free coefficient is undetermined, and
    HmimpiError if the iteration does not converge.
    """
    prior_weights, values = 1.0 - unknowns.is_free, np.zeros(len(unknowns.sources))
    model = _linearise(unknowns, values, np.zeros(measured.rows.size), measured, assigned)
    require_determined(unknowns, model.slopes / model.weights.independent_unc[:, None])
    for _ in range(_MAX_STEPS):
        weights = model.weights
        uncorrected = model.deviations + model.slopes @ values + weights.moved * model.readings
        solution = least_squares(weights(model.slopes), weights(uncorrected), prior_weights)
        values, residuals = solution.values, uncorrected - model.slopes @ solution.values
        readings = weights.readings(residuals)
        expected = residuals - weights.moved * readings
        model = _linearise(unknowns, values, readings, measured, assigned)
        if np.all(
            np.abs(model.deviations - expected)
            < _LINEAR * weights.independent_unc + _ROUNDING * assigned.largest_energy
        ):
            return solution, model
    raise HmimpiError("the fit did not converge; check the rows' uncertainties, or free fewer coefficients")


def _linearise(
    unknowns: Unknowns, values: np.ndarray, readings: np.ndarray, measured: Measurements, assigned: Assignment
) -> _Linearised:
    """The fit's residuals and Jacobian at the parameter `values`, from a new diagonalisation.

    `readings` has, for each row, the fitted offset of its shared field reading, in standard deviations.
    """
    level, measured = unknowns.level_at(values), unknowns.rows_at(measured, values, readings)
    slopes = np.empty((readings.size, values.size))
    deviations, errors, moved, per_setting = np.zeros((4, readings.size))
    for batch in measured.batches:
        spectrum, places, rows = measured.spectrum(level, batch.setting), batch.places, np.arange(batch.places.size)
        (lower, upper), which = np.unique(assigned.sublevels[:, places], axis=1, return_inverse=True)
        lines = lines_between(spectrum, spectrum, lower, upper, strength=np.ones(lower.size))
        assigned_line = np.lexsort((lines.upper, lines.lower))[
            which.ravel()
        ]  # they come back by frequency, not by sublevel
        pairs = RowsAndLines(measured, places, spectrum, lines)
        slopes[places] = unknowns.slopes(measured, pairs, rows, assigned_line)
        deviations[places], errors[places] = (
            pairs.deviations[rows, assigned_line],
            pairs.uncertainties[rows, assigned_line],
        )
        per_setting[places] = pairs.per_setting[rows, assigned_line]
        moved[places] = pairs.moved_by(unknowns.readings)[rows, assigned_line] if unknowns.readings else 0
    deviations -= slopes @ (values * unknowns.is_linear)
    groups = unknowns.readings.groups if unknowns.readings else np.zeros(readings.size, int)
    one_of_each = readings[np.unique(groups, return_index=True)[1]]
    weights = Weights(errors, moved, groups)
    return _Linearised(deviations, slopes, per_setting, readings, weights, one_of_each @ one_of_each)


@dataclass(frozen=True)
class _Result:
    """Turns a converged fit into `FittedValue`s with their uncertainty budgets.

    `names` are those of the table's two quantities, such as ("frequency", "field"), and label the statistical errors.
    """

    unknowns: Unknowns
    solution: Solution
    model: _Linearised
    measured: Measurements
    names: tuple[str, str]
    origin: Hashable

    def coefficient(self, name: str) -> FittedValue:
        unknowns = self.unknowns
        gradient, predicted = unknowns.vector(Shifts({unknowns.free[name]: 1.0})), getattr(unknowns.level, name)
        shifts, change = self._shifts(gradient), float(gradient @ self.solution.values)
        distance = change / (sum(shifts, Shifts()) - unknowns.predicted[name]).total  # the theory can move them both
        return self._value(predicted + change, shifts, predicted, getattr(unknowns.level, f"{name}_unc"), distance)

    def mean_field(self, absorbed: list[SharedUncertainty]) -> FittedValue:
        """The result for a free field: its fitted mean over the rows, with the mean reading as its `theory`.

        `absorbed` are the calibration errors that the fit leaves out, since the free field is degenerate with them.
        They count in the error of the mean reading.
        """
        unknowns, model, weights, measured = self.unknowns, self.model, self.model.weights, self.measured
        by_rows = measured.setting_uncs / measured.rows.size  # what a standard deviation of each does to the mean
        of_readings = unknowns.readings.settings if unknowns.readings else 0 * by_rows
        by_readings = np.bincount(weights.groups, of_readings) / measured.rows.size
        corrected = unknowns.rows_at(measured, self.solution.values, model.readings).settings
        value = float(
            corrected.mean() + np.sum(by_rows * self._field_share * model.deviations / weights.independent_unc)
        )

        pull = weights(
            by_rows * self._field_share * weights.independent_unc + by_readings[weights.groups] * weights.moved
        )
        by_unknowns = Shifts({source: error.settings.mean() for source, error in unknowns.of_rows.items()})
        shifts = self._shifts(unknowns.vector(by_unknowns) - pull @ weights(model.slopes), pull, by_rows, by_readings)
        del by_unknowns[unknowns.free[FIELD]]
        reading, calibrations = float(measured.settings.mean()), (error.settings.mean() for error in absorbed)
        reading_unc = math.hypot(*map(np.linalg.norm, (by_rows, by_readings)), by_unknowns.total, *calibrations)
        distance = (
            (value - reading) / math.hypot(reading_unc, *(part.total for part in shifts)) if reading_unc else None
        )
        return self._value(value, shifts, reading, reading_unc, distance)

    @property
    def _field_share(self) -> np.ndarray:
        """For each row, the signed shift of its line by its field's statistical error, over its `independent_unc`."""
        return self.model.per_setting * self.measured.setting_uncs / self.model.weights.independent_unc

    def _shifts(
        self, gradient: np.ndarray, pull: Value = 0.0, by_fields: Value = 0.0, by_readings: Value = 0.0
    ) -> tuple[Shifts, Shifts, Shifts]:
        """The statistical, theoretical and systematic shifts of a quantity with that `gradient` in the parameters.

        The quantity may also depend directly on other things. `pull` is its derivative by the whitened residuals,
        `by_fields` its shift by each row's statistical error of the field, and `by_readings` that by each shared
        reading.
        """
        unknowns, weights, rows = self.unknowns, self.model.weights, self.measured.rows.tolist()
        by_rows, through_readings = weights.split(gradient @ self.solution.gain + pull)
        by_values = by_rows * np.sqrt(np.maximum(1 - self._field_share**2, 0))
        statistical = Shifts.of_each(f"{self.names[0]} (statistical)", rows, by_values.tolist())
        if self.measured.setting_uncs.any():
            by_fields = by_fields - by_rows * self._field_share
            statistical |= Shifts.of_each(f"{self.names[1]} (statistical)", rows, by_fields.tolist())
        # What one standard deviation of a constrained unknown does to the value is also their covariance.
        theory = unknowns.by_source(self.solution.covariance @ gradient * ~unknowns.is_free)
        systematic = Shifts({source: theory.pop(source) for source in unknowns.of_rows})
        if unknowns.readings:
            groups = np.unique(weights.groups[weights.moved != 0])
            systematic |= Shifts.of_each(
                unknowns.readings.name, groups.tolist(), (by_readings - through_readings)[groups].tolist()
            )
        return statistical, theory, systematic

    def _value(
        self,
        value: float,
        shifts: tuple[Shifts, Shifts, Shifts],
        theory: float,
        theory_unc: float,
        distance: float | None,
    ) -> FittedValue:
        statistical, by_theory, systematic = (math.hypot(*part.values()) for part in shifts)
        unc, budget = math.hypot(statistical, by_theory, systematic), Budget.of(sum(shifts, Shifts()), self.origin)
        return FittedValue(value, unc, statistical, by_theory, theory, theory_unc, distance, systematic, budget)


def _warnings(chi2: float, dof: int, scatter: float, lines: list[FittedLine]) -> Iterator[str]:
    """Warnings of an improbably large or small chi-squared, and of rows whose error spans several lines.

    A large one is judged against `dof`. A small one is judged against `scatter`, its expectation from the statistical
    errors alone, since the theory's errors are overestimates.
    """
    quality = f"chi-squared is {chi2:.2f} for {dof} degrees of freedom"
    if dof and chdtrc(dof, chi2) < _TOO_LARGE:
        worst = max(lines, key=lambda line: abs(line.residual_hz) / line.measured_unc_hz)
        yield (
            f"{quality}, which is improbable, so do not trust the errors. "
            f"Row {worst.row} is the farthest off: {abs(worst.residual_hz) / worst.measured_unc_hz:.1f} times its error"
        )
    if dof and scatter > 0 and chdtr(scatter, chi2) < _TOO_SMALL:
        yield (
            f"{quality}, which is far too small: the rows' own errors predict {scatter:.1f}. They may be in another "
            "unit, or the rows may share a part of them, which does not average down and belongs in a column such as "
            "frequency_sys"
        )
    if vague := [str(line.row) for line in lines if line.others and line.measured_unc_hz > _VAGUE]:
        yield f"the uncertainty of row {first_few(vague)} spans several lines; is its unit named?"


def _doubts_of_the_field(measured: Measurements, values: dict[str, FittedValue], level: SpinStructure) -> Iterator[str]:
    """Warnings for a table that gives its field no uncertainty, where that may have misled the fit."""
    if measured.are_ratios or measured.setting_uncs.any() or any(error.settings.any() for error in measured.shared):
        return
    if FIELD in values and np.unique(measured.values).size == 1 and len(level.basis()) > 2:
        yield (
            f"the field was taken to be right within {_FREE_FIELD:.1%}. If it is further off, one line can be "
            "mistaken for another; give the field's uncertainty, or measure a second line"
        )
    elif FIELD not in values and (distance := abs(values["g_s"].distance or 0) if "g_s" in values else 0) > _FAR:
        yield (
            f"g_s lies {distance:.0f} standard deviations from its prediction, and the field was taken as exact. "
            "If it is not, give its uncertainty, as in 4.02000000(4)T"
        )
