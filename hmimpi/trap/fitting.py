"""The fit of a level's coefficients to measured lines.

Every coefficient that is not free stays constrained by its theoretical uncertainty, with the correlations.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from hmimpi.common.arguments import first_few, one_or_several, shown
from hmimpi.errors import HmimpiError, InputError
from hmimpi.theory.spin.coefficients import THEORY_UNCERTAINTIES
from hmimpi.theory.spin.spectrum import lines_between
from hmimpi.theory.spin.structure import SpinStructure
from hmimpi.trap.assignment import Assignment, assign_lines
from hmimpi.trap.linear_model import Solution, Unknowns, least_squares, require_determined
from hmimpi.trap.measurements import Measurements, RowsAndLines
from hmimpi.trap.search import Criteria, Identification, Match

#: The coefficients that a fit can free.
FREE_NAMES = ("g_s", "g_t", *(name for names in THEORY_UNCERTAINTIES for name in names))
# A chi-squared that is less probable than this gets a warning.
_IMPROBABLE = 0.01
# A step is linear once it is right to this share of each row's uncertainty, or to the energies' relative rounding.
_LINEAR, _ROUNDING = 1e-3, 2e-15
# Hz. No measurement of a line is as vague as this.
_VAGUE = 1e6
_MAX_STEPS = 20
_ONE_READING = (
    "all rows have the same field, and its uncertainty counts as independent from row to row. If that is one "
    "reading, it does not average down: leave it out of the table, and add it, relatively, to the error of g"
)


@dataclass(frozen=True)
class FittedValue:
    """A free coefficient. `unc` is `unc_statistical`, from the table's own uncertainties, and `unc_theory` together.

    `theory` is the prediction, and `distance` the value's distance from it in standard deviations.
    """

    value: float
    unc: float
    unc_statistical: float
    unc_theory: float
    theory: float
    theory_unc: float
    distance: float


@dataclass(frozen=True)
class FittedLine(Match):
    """A row's line as the theory predicts it, and `residual_hz`: measured minus fitted."""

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
    warnings: tuple[str, ...]


def checked_names(free: str | Sequence[str]) -> list[str]:
    """The names of the free coefficients, from a list or from a text with commas."""
    names = free.replace(",", " ").split() if isinstance(free, str) else one_or_several("the free coefficients", free)
    for name in names or [""]:
        if not isinstance(name, str) or name.lower() not in FREE_NAMES:
            raise InputError(f"{shown(name)} cannot be free; there are {', '.join(FREE_NAMES)}. E4 is b1, and E5 is b2")
    return list(dict.fromkeys(name.lower() for name in names))


def only_level(found: Identification) -> tuple[int, int]:
    """The (v, N) of a search's one candidate. Raises InputError, with the rows or the rivals, if it has not one."""
    if len(found.candidates) == 1:
        return found.candidates[0].v, found.candidates[0].N
    if found.candidates:
        levels = first_few([f"({each.v}, {each.N})" for each in found.candidates])
        raise InputError(f"several levels (v, N) explain the table: {levels}. Give v and N; `identify` compares them")
    problem = f"no level of {found.ion} has lines of that kind"
    if nearest := found.nearest:
        strays = [
            f"{line.row} ({line.deviation_hz / 1e3:+.1f} kHz away)" for line in nearest.lines if not line.explained
        ]
        level = f"v = {nearest.v}, N = {nearest.N}" + (", which explains the most" if len(found.searched) > 1 else "")
        problem = f"no line of {found.ion} {level}, fits row {first_few(strays)}"
    advice = (
        "Check the ion, the level, the units and the field; remove a stray row; or widen the tolerance. "
        "Weak lines need --kind all"
    )
    raise InputError(". ".join([problem, advice, *(f"Note: {remark}" for remark in found.remarks)]))


def fit(level: SpinStructure, measured: Measurements, criteria: Criteria, free: Sequence[str]) -> Fit:
    """Fit a level that has a line for every row."""
    unknowns = Unknowns(level, free)
    assigned = assign_lines(unknowns, measured, criteria)
    errors = np.array([match.measured_unc_hz for match in assigned.matches])
    require_determined(unknowns, assigned.slopes / errors[:, None])
    solution, slopes, deviations = _gauss_newton(unknowns, measured, assigned, errors)

    chi2 = float(np.sum((deviations / errors) ** 2) + np.sum(solution.values[unknowns.constrained_part] ** 2))
    dof = errors.size - len(free)
    probability = float(chdtrc(dof, chi2)) if dof else None
    covariance = solution.covariance[unknowns.free_part, unknowns.free_part]
    sigmas = np.sqrt(covariance.diagonal())
    lines = [
        FittedLine(**vars(match), residual_hz=residual)
        for match, residual in zip(assigned.matches, deviations.tolist(), strict=True)
    ]
    warnings = [_bad_fit(chi2, dof, lines)] if probability is not None and probability < _IMPROBABLE else []
    if errors.size > 1 and measured.setting_uncs.any() and not np.ptp(measured.settings):
        warnings.append(_ONE_READING)
    if vague := [str(line.row) for line in lines if line.others and line.measured_unc_hz > _VAGUE]:
        warnings.append(f"the uncertainty of row {first_few(vague)} spans several lines; is its unit named?")
    return Fit(
        ion=level.ion,
        v=level.v,
        N=level.N,
        values={name: _fitted_value(unknowns, solution, slopes / errors[:, None], i) for i, name in enumerate(free)},
        correlation=(covariance / np.outer(sigmas, sigmas)).tolist(),
        chi2=chi2,
        dof=dof,
        probability=probability,
        lines=tuple(lines),
        constants=level.constants,
        improved=level.improved,
        splittings_used=level.splittings_used,
        remarks=measured.remarks,
        warnings=tuple(warnings),
    )


def _gauss_newton(
    unknowns: Unknowns, measured: Measurements, assigned: Assignment, errors: np.ndarray
) -> tuple[Solution, np.ndarray, np.ndarray]:
    """Repeat the linear fit until its step is linear. Gives the solution, and the slopes and deviations there."""
    prior_weights = np.ones(len(unknowns.shifts))
    prior_weights[unknowns.free_part] = 0
    values, slopes = np.zeros(prior_weights.size), assigned.slopes
    deviations = np.array([match.deviation_hz for match in assigned.matches])
    for _ in range(_MAX_STEPS):
        solution = least_squares(slopes / errors[:, None], (deviations + slopes @ values) / errors, prior_weights)
        expected = deviations - slopes @ (solution.values - values)
        values = solution.values
        slopes, deviations = _deviations_at(unknowns, values, measured, assigned)
        if np.all(np.abs(deviations - expected) < _LINEAR * errors + _ROUNDING * assigned.largest_energy):
            return solution, slopes, deviations
    raise HmimpiError("the fit did not converge; check the rows' uncertainties, or free fewer coefficients")


def _deviations_at(
    unknowns: Unknowns, values: np.ndarray, measured: Measurements, assigned: Assignment
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes, and measured minus computed, with the level diagonalised again at those values of the unknowns."""
    level, slopes, deviations = unknowns.level_at(values), np.empty_like(assigned.slopes), np.empty(measured.rows.size)
    for batch in measured.batches:
        spectrum, rows = measured.spectrum(level, batch), np.arange(batch.places.size)
        (lower, upper), which = np.unique(assigned.sublevels[:, batch.places], axis=1, return_inverse=True)
        lines = lines_between(spectrum, spectrum, lower, upper, strength=np.ones(lower.size))
        own = np.lexsort((lines.upper, lines.lower))[which.ravel()]  # they come back by frequency, not by sublevel
        pairs = RowsAndLines(measured, batch, spectrum, lines)
        slopes[batch.places] = unknowns.slopes(measured, pairs, rows, own)
        deviations[batch.places] = pairs.deviations[rows, own]
    return slopes, deviations - slopes[:, unknowns.linear_part] @ values[unknowns.linear_part]


def _fitted_value(unknowns: Unknowns, solution: Solution, slopes: np.ndarray, index: int) -> FittedValue:
    """`slopes` are in the rows' uncertainties. An unknown of the theory can move the prediction and the value both."""
    name, level, constrained = unknowns.free[index], unknowns.level, unknowns.constrained_part
    statistical, by_theory = float(np.linalg.norm(solution.gain[index])), solution.gain[index] @ slopes[:, constrained]
    in_truth = np.zeros(by_theory.size)
    in_truth[: len(unknowns.theory)] = [shift.get(name, 0.0) for shift in unknowns.theory]
    change, theory = float(solution.values[index]), float(np.linalg.norm(by_theory))
    return FittedValue(
        value=getattr(level, name) + change,
        unc=math.hypot(statistical, theory),
        unc_statistical=statistical,
        unc_theory=theory,
        theory=getattr(level, name),
        theory_unc=getattr(level, f"{name}_unc"),
        distance=change / math.hypot(statistical, *(by_theory + in_truth)),
    )


def _bad_fit(chi2: float, dof: int, lines: list[FittedLine]) -> str:
    worst = max(lines, key=lambda line: abs(line.residual_hz) / line.measured_unc_hz)
    return (
        f"chi-squared is {chi2:.1f} for {dof} degrees of freedom, which is improbable, so do not trust the errors. "
        f"Row {worst.row} is the farthest off: {abs(worst.residual_hz) / worst.measured_unc_hz:.1f} times its error"
    )
