"""The fit of a level's coefficients to measured lines.

Every coefficient that is not free stays constrained by its theoretical uncertainty, with the correlations.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtr, chdtrc

from hmimpi.common.arguments import first_few, one_or_several, shown
from hmimpi.errors import HmimpiError, InputError
from hmimpi.theory.spin.coefficients import THEORY_UNCERTAINTIES
from hmimpi.theory.spin.spectrum import lines_between
from hmimpi.theory.spin.structure import SpinStructure
from hmimpi.trap.assignment import Assignment, assign_lines
from hmimpi.trap.linear_model import FIELD, Solution, Unknowns, Weights, least_squares, require_determined
from hmimpi.trap.matching import COVERAGE, Criteria, LevelLines
from hmimpi.trap.measurements import Measurements, RowsAndLines, SharedUncertainty
from hmimpi.trap.search import Match

#: The coefficients that a fit can free.
FREE_NAMES = ("g_s", "g_t", *(name for names in THEORY_UNCERTAINTIES for name in names), FIELD)
# A chi-squared gets a warning if a larger one, or a smaller one, is less probable than this.
_TOO_LARGE, _TOO_SMALL = 0.01, 0.001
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


@dataclass(frozen=True)
class FittedValue:
    """A free coefficient. `unc` has three parts in quadrature: from the rows' own errors, the theory and shared ones.

    `theory` is the prediction, and `distance` the value's distance from it in standard deviations. A free
    field that was given without an uncertainty has no distance, which is then None.
    """

    value: float
    unc: float
    unc_statistical: float
    unc_theory: float
    theory: float
    theory_unc: float
    distance: float | None
    unc_systematic: float = 0.0


@dataclass(frozen=True)
class FittedLine(Match):
    """A row's line as the theory predicts it, and `residual_hz`: measured minus fitted.

    The fit includes the errors that rows share. So here `measured_unc_hz` is only the row's own.
    """

    residual_hz: float = 0.0


@dataclass(frozen=True)
class Fit:
    """The result of a fit. `correlation` is in the order of `values`, and `lines` in that of the table."""

    ion: str
    v: int
    N: int
    values: dict[str, FittedValue]
    correlation: list[list[float]]
    chi2: float  #: of the rows and of the constrained coefficients
    dof: int
    probability: float | None  #: of a larger chi-squared; None without a degree of freedom
    lines: tuple[FittedLine, ...]
    constants: str
    improved: bool  #: whether the prediction of g is hmimpi's own improved one
    splittings_used: str
    remarks: tuple[str, ...]  #: on how the table was read
    warnings: tuple[str, ...]  #: whatever may make the result wrong
    chance: float | None = None  #: as in `Identification`; None if the level was given
    decay_rate: float | None = None  #: this and the next two are as in a `Candidate`
    lifetime_s: float | None = None
    lifetime_unc_s: float | None = None


def checked_names(free: str | Sequence[str]) -> list[str]:
    """The names of the free coefficients, from a list or from a text with commas."""
    names = free.replace(",", " ").split() if isinstance(free, str) else one_or_several("the free coefficients", free)
    for name in names or [""]:
        if not isinstance(name, str) or name.lower() not in FREE_NAMES:
            raise InputError(f"{shown(name)} cannot be free; there are {', '.join(FREE_NAMES)}. {_THEIR_NAMES}")
    return list(dict.fromkeys(name.lower() for name in names))


def fit(level: SpinStructure, measured: Measurements, criteria: Criteria, free: Sequence[str]) -> Fit:
    """Fit a level that has a line for every row."""
    given, searched = measured, with_free_field(measured) if FIELD in free else measured
    if FIELD in free:  # in tesla, since mu_B/h then limits the field, whichever way it was read
        measured, searched = measured.in_tesla(level), searched.in_tesla(level)
    absorbed = [error for error in measured.shared if FIELD in free and measured.scales_all_fields(error)]
    measured = replace(measured, shared=tuple(error for error in measured.shared if error not in absorbed))

    unknowns = Unknowns(level, free, measured)
    assigned = assign_lines(unknowns, LevelLines(level, searched, criteria), searched)
    solution, model = _gauss_newton(unknowns, measured, assigned)
    errors, constrained = model.weights.own, solution.values[len(free) :]
    chi2 = float(np.sum((model.deviations / errors) ** 2) + constrained @ constrained + model.chi2_of_readings)
    dof = errors.size - len(free)
    lines = [
        FittedLine(**vars(match) | {"measured_unc_hz": error}, residual_hz=residual)
        for match, error, residual in zip(assigned.matches, errors.tolist(), model.deviations.tolist(), strict=True)
    ]
    values, gradients = {}, np.eye(unknowns.count)[unknowns.free_part]
    for place, name in enumerate(free):
        if name == FIELD:
            values[name], gradients[place] = _mean_field(unknowns, solution, model, measured, absorbed)
        else:
            values[name] = _fitted_value(unknowns, solution, model, place)
    sigmas = np.array([each.unc for each in values.values()])
    correlation = gradients @ solution.covariance @ gradients.T / np.outer(sigmas, sigmas)
    np.fill_diagonal(correlation, 1)
    return Fit(
        ion=level.ion,
        v=level.v,
        N=level.N,
        values=values,
        correlation=correlation.tolist(),
        chi2=chi2,
        dof=dof,
        probability=float(chdtrc(dof, chi2)) if dof else None,
        lines=tuple(lines),
        constants=level.constants,
        improved=level.improved,
        splittings_used=level.splittings_used,
        remarks=measured.remarks,
        warnings=(*measured.warnings, *_doubts_of_the_field(given, values), *_warnings(chi2, dof, lines)),
    )


def with_free_field(measured: Measurements) -> Measurements:
    """The rows as the search for a level takes them when the field is free: with some latitude, if they have none."""
    has_latitude = any(measured.scales_all_fields(error) for error in measured.shared)
    return measured if has_latitude else measured.with_field_error(_FREE_FIELD / COVERAGE)


@dataclass(frozen=True)
class _Linearised:
    """The rows at some values of the unknowns: measured minus computed, and how the unknowns move that."""

    deviations: np.ndarray
    slopes: np.ndarray
    per_setting: np.ndarray  #: how each row's own setting moves computed minus measured
    readings: np.ndarray  #: the error that was found for each row's reading, in standard deviations
    weights: Weights
    chi2_of_readings: float


def _gauss_newton(unknowns: Unknowns, measured: Measurements, assigned: Assignment) -> tuple[Solution, _Linearised]:
    """Repeat the linear fit until its step is linear."""
    prior_weights, values = np.ones(unknowns.count), np.zeros(unknowns.count)
    prior_weights[unknowns.free_part] = 0
    model = _linearise(unknowns, values, np.zeros(measured.rows.size), measured, assigned)
    require_determined(unknowns, model.slopes / model.weights.own[:, None])
    for _ in range(_MAX_STEPS):
        weights = model.weights
        uncorrected = model.deviations + model.slopes @ values + weights.moved * model.readings
        solution = least_squares(weights(model.slopes), weights(uncorrected), prior_weights)
        values, residuals = solution.values, uncorrected - model.slopes @ solution.values
        readings = weights.readings(residuals)
        expected = residuals - weights.moved * readings
        model = _linearise(unknowns, values, readings, measured, assigned)
        if np.all(np.abs(model.deviations - expected) < _LINEAR * weights.own + _ROUNDING * assigned.largest_energy):
            return solution, model
    raise HmimpiError("the fit did not converge; check the rows' uncertainties, or free fewer coefficients")


def _linearise(
    unknowns: Unknowns, values: np.ndarray, readings: np.ndarray, measured: Measurements, assigned: Assignment
) -> _Linearised:
    """Diagonalise the level again, at those values of the unknowns and those errors of the readings."""
    level, measured = unknowns.level_at(values), unknowns.rows_at(measured, values, readings)
    slopes = np.empty((readings.size, unknowns.count))
    deviations, errors, moved, per_setting = np.zeros((4, readings.size))
    for batch in measured.batches:
        spectrum, places, rows = measured.spectrum(level, batch.setting), batch.places, np.arange(batch.places.size)
        (lower, upper), which = np.unique(assigned.sublevels[:, places], axis=1, return_inverse=True)
        lines = lines_between(spectrum, spectrum, lower, upper, strength=np.ones(lower.size))
        own = np.lexsort((lines.upper, lines.lower))[which.ravel()]  # they come back by frequency, not by sublevel
        pairs = RowsAndLines(measured, places, spectrum, lines)
        slopes[places] = unknowns.slopes(measured, pairs, rows, own)
        deviations[places], errors[places] = pairs.deviations[rows, own], pairs.uncertainties[rows, own]
        per_setting[places] = pairs.per_setting[rows, own]
        moved[places] = pairs.moved_by(unknowns.readings)[rows, own] if unknowns.readings else 0
    deviations -= slopes[:, unknowns.linear_part] @ values[unknowns.linear_part]
    groups = unknowns.readings.groups if unknowns.readings else np.zeros(readings.size, int)
    one_of_each = readings[np.unique(groups, return_index=True)[1]]
    weights = Weights(errors, moved, groups)
    return _Linearised(deviations, slopes, per_setting, readings, weights, one_of_each @ one_of_each)


def _fitted_value(unknowns: Unknowns, solution: Solution, model: _Linearised, place: int) -> FittedValue:
    """An unknown of the theory can move the prediction and the value both."""
    name, level, gain = unknowns.free[place], unknowns.level, solution.gain[place]
    statistical, by_readings = (float(np.linalg.norm(part)) for part in model.weights.split(gain))
    # What one standard deviation of a constrained unknown does to the value is also minus their covariance.
    by_unknowns = -solution.covariance[place]
    systematic, by_theory = (
        math.hypot(by_readings, *by_unknowns[unknowns.shared_part]),
        by_unknowns[unknowns.theory_part],
    )
    in_truth = np.zeros(by_theory.size)
    in_truth[: len(unknowns.theory)] = [shift.get(name, 0.0) for shift in unknowns.theory]
    change, theory, predicted = float(solution.values[place]), math.hypot(*by_theory), getattr(level, name)
    return FittedValue(
        value=predicted + change,
        unc=math.hypot(statistical, theory, systematic),
        unc_statistical=statistical,
        unc_theory=theory,
        theory=predicted,
        theory_unc=getattr(level, f"{name}_unc"),
        distance=change / math.hypot(statistical, systematic, *(by_theory + in_truth)),
        unc_systematic=systematic,
    )


def _mean_field(
    unknowns: Unknowns,
    solution: Solution,
    model: _Linearised,
    measured: Measurements,
    absorbed: list[SharedUncertainty],
) -> tuple[FittedValue, np.ndarray]:
    """The mean of the rows' fields, each as its lines correct it, and how the unknowns move that.

    Its prediction is the mean of the readings, whose errors include those that the free factor has `absorbed`.
    """
    weights, count, reading = model.weights, measured.rows.size, float(measured.settings.mean())
    own = measured.setting_uncs / count  # what a standard deviation of each row's field does to the mean
    by_own = model.per_setting * measured.setting_uncs / weights.own  # and to that row, in its errors
    shared = np.bincount(weights.groups, unknowns.readings.settings if unknowns.readings else 0 * own) / count
    corrected = unknowns.rows_at(measured, solution.values, model.readings).settings
    value = float(corrected.mean() + np.sum(own * by_own * model.deviations / weights.own))

    pull = weights(own * by_own * weights.own + shared[weights.groups] * weights.moved)
    gradient = -pull @ weights(model.slopes)
    for place, error in unknowns.of_rows.items():
        gradient[place] += error.settings.mean()
    by_rows, by_readings = weights.split(gradient @ solution.gain + pull)
    statistical = float(np.sqrt(np.sum((by_rows * by_own - own) ** 2 + by_rows**2 * np.maximum(1 - by_own**2, 0))))
    by_unknowns = solution.covariance @ gradient
    systematic = math.hypot(np.linalg.norm(by_readings - shared), *by_unknowns[unknowns.shared_part])
    unc = math.hypot(statistical, theory := math.hypot(*by_unknowns[unknowns.theory_part]), systematic)
    calibrations = [*absorbed, *(error for place, error in unknowns.of_rows.items() if place >= len(unknowns.free))]
    reading_unc = math.hypot(*map(np.linalg.norm, (own, shared)), *(error.settings.mean() for error in calibrations))
    distance = (value - reading) / math.hypot(unc, reading_unc) if reading_unc else None
    return FittedValue(value, unc, statistical, theory, reading, reading_unc, distance, systematic), gradient


def _warnings(chi2: float, dof: int, lines: list[FittedLine]) -> Iterator[str]:
    quality = f"chi-squared is {chi2:.2f} for {dof} degrees of freedom"
    if dof and chdtrc(dof, chi2) < _TOO_LARGE:
        worst = max(lines, key=lambda line: abs(line.residual_hz) / line.measured_unc_hz)
        yield (
            f"{quality}, which is improbable, so do not trust the errors. "
            f"Row {worst.row} is the farthest off: {abs(worst.residual_hz) / worst.measured_unc_hz:.1f} times its error"
        )
    if dof and chdtr(dof, chi2) < _TOO_SMALL:
        yield (
            f"{quality}, which is far too small. The errors may be in another unit, or the rows may share a part of "
            "them, which does not average down and belongs in a column such as frequency_sys"
        )
    if vague := [str(line.row) for line in lines if line.others and line.measured_unc_hz > _VAGUE]:
        yield f"the uncertainty of row {first_few(vague)} spans several lines; is its unit named?"


def _doubts_of_the_field(measured: Measurements, values: dict[str, FittedValue]) -> Iterator[str]:
    if measured.are_ratios or measured.setting_uncs.any() or any(error.settings.any() for error in measured.shared):
        return
    if FIELD in values and np.unique(measured.values).size == 1:
        yield (
            f"the field was taken to be right within {_FREE_FIELD:.1%}. If it is further off, one line can be "
            "mistaken for another; give the field's uncertainty, or measure a second line"
        )
    elif FIELD not in values and (distance := abs(values["g_s"].distance or 0) if "g_s" in values else 0) > _FAR:
        yield (
            f"g_s lies {distance:.0f} standard deviations from its prediction, and the field was taken as exact. "
            "If it is not, give its uncertainty, as in 4.02000000(4)T"
        )
