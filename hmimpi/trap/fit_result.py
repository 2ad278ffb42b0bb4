"""The result of a fit, and how it prints."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from hmimpi.common.description import describe
from hmimpi.common.notation import aligned, budget_table, lifetime_text, sentence, with_uncertainty
from hmimpi.common.shifts import Budget
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.theory.spin.line_text import kilohertz, pair_head, pair_text
from hmimpi.theory.unreviewed import PAPER, unreviewed
from hmimpi.trap.search import Match

_LINES = 200  # the most rows in the table of residuals
_UNITS = {name: "Hz" for name, each in describe(SpinCoefficients).items() if each.unit == "Hz"} | {"field": "T"}


@dataclass(frozen=True)
class FittedValue:
    """The fitted value of a free coefficient.

    `unc` is its statistical, theoretical and systematic errors in quadrature.

    `theory` is the prediction, and `distance` the value's distance from it in standard deviations. A free field that
    was given without an uncertainty has no distance, which is then None.
    """

    value: float
    unc: float
    unc_statistical: float
    unc_theory: float
    theory: float
    theory_unc: float
    distance: float | None
    unc_systematic: float = 0.0
    budget: Budget | None = field(default=None, compare=False, repr=False)  #: None in an old pickle


@dataclass(frozen=True)
class FittedLine(Match):
    """A row's line as the theory predicts it, and `residual_hz`: measured minus fitted.

    Here `measured_unc_hz` is the row's statistical error alone, since the systematic ones are parameters of the fit.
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
    probability: float | None  #: the p-value of chi2; None without a degree of freedom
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

    def __str__(self) -> str:
        """The table that the command `fit` prints."""
        return fits_text([self])


def fits_text(fits: Sequence[Fit], with_budget: bool = False) -> str:
    """The fits of one table, the differences of their g_s, and the notes."""
    first, parts = fits[0], [part for fit in fits for part in _parts(fit, with_budget)]
    rows = [
        [f"v = {fit.v}, N = {fit.N}", with_uncertainty(*difference.values())]
        for fit in fits[1:]
        if (difference := g_s_difference(fits, fit))
    ]
    if rows:
        parts.append(aligned([["level", f"g_s less that of v = {first.v}, N = {first.N}"], *rows], left=[0]))
    return "\n\n".join([*parts, "\n".join([*(f"Note: {each}" for each in first.remarks), *provenance_of(first)])])


def g_s_difference(fits: Sequence[Fit], fit: Fit) -> dict[str, float]:
    """A dict of g_s_difference, one fit's g_s minus the first fit's, and its uncertainty; shared errors cancel.

    It is empty unless g_s is free, and there are several fits.
    """
    first, value = fits[0].values.get("g_s"), fit.values.get("g_s")
    if not (len(fits) > 1 and first and value and first.budget and value.budget):
        return {}
    shifts = value.budget.shifts - first.budget.shifts
    return {"g_s_difference": value.value - first.value, "g_s_difference_unc": shifts.total}


def provenance_of(fit: Fit) -> list[str]:
    """The notes that say whose theory a fit rests on."""
    notice = unreviewed(splittings=fit.splittings_used, improved=fit.improved, energies=fit.chance is not None)
    return notice if fit.improved else [f"The prediction of g is that of {PAPER}.", *notice]


def _parts(fit: Fit, with_budget: bool) -> list[str]:
    title = f"{fit.ion}, v = {fit.v}, N = {fit.N}: fit of {len(fit.lines)} lines ({fit.constants})"
    if fit.chance is not None:
        chance = f"{fit.chance:.0%}" if fit.chance > 0.01 else f"{fit.chance:.0e}"
        lifetime = lifetime_text(fit.decay_rate, fit.lifetime_unc_s)
        title += f"\nThe level was found by a search. Chance of a false match: {chance}. Lifetime: {lifetime}."
    quality = f"chi-squared = {fit.chi2:.2f} for {fit.dof} degrees of freedom"
    if fit.probability is not None:
        quality += f"; p-value {fit.probability:.2g}"
    verdict = "\n".join([quality, *(sentence("Warning", warning) for warning in fit.warnings)])
    values = "\n".join([_values(fit), *_conventions(fit)])
    budgets = [
        budget_table(name, each.budget or {}, _UNITS.get(name, "")) for name, each in fit.values.items() if with_budget
    ]
    return [title, values, *budgets, *([_correlation(fit)] if len(fit.values) > 1 else []), verdict, _residuals(fit)]


def _values(fit: Fit) -> str:
    parts = {"stat. error": "unc_statistical", "syst. error": "unc_systematic", "theory error": "unc_theory"}
    if not any(each.unc_systematic for each in fit.values.values()):
        del parts["syst. error"]
    rows = [["", "fitted", *parts, "predicted", "distance / sigma"]]
    for name, each in fit.values.items():
        style = ".1f" if _UNITS.get(name) == "Hz" and each.unc > 0.5 else ".1e"
        errors = [format(getattr(each, part), style) for part in parts.values()]
        fitted, predicted = with_uncertainty(each.value, each.unc), with_uncertainty(each.theory, each.theory_unc)
        heading = f"{name} / {_UNITS[name]}" if name in _UNITS else name
        rows.append([heading, fitted, *errors, predicted, "" if each.distance is None else _signed(each.distance, 1)])
    return aligned(rows, left=[0])


def _conventions(fit: Fit) -> Iterator[str]:
    """Yield a note for each free tensor coefficient of H2+, with its value in the literature's normalisation."""
    factor = 3 * (2 * fit.N - 1) * (2 * fit.N + 3)
    for ours, theirs in (("d1", "d_1"), ("d2", "d_1"), ("d12", "d_2")):
        if fit.ion == "H2+" and (each := fit.values.get(ours)):
            value = with_uncertainty(factor * each.value, factor * each.unc)
            yield f"The literature's {theirs} is 3 (2N - 1)(2N + 3) = {factor} times {ours}: {value} Hz."


def _correlation(fit: Fit) -> str:
    rows = [
        [name, *(f"{round(value, 2) + 0.0:.2f}" for value in row)]
        for name, row in zip(fit.values, fit.correlation, strict=True)
    ]
    return aligned([["correlation", *fit.values], *rows], left=[0])


def _residuals(fit: Fit) -> str:
    lines = fit.lines
    rows = [["row", "measured / kHz", "residual / Hz", "in sigma", *pair_head(lines[0])]]
    for line in lines[:_LINES]:
        decimals = 1 if line.measured_unc_hz >= 1 else 4
        residual = [_signed(line.residual_hz, decimals), _signed(line.residual_hz / line.measured_unc_hz, 2)]
        rows.append([str(line.row), kilohertz(line.measured_hz, line.measured_unc_hz), *residual, *pair_text(line)])
    table = aligned(rows, left=[4, 5])
    return f"{table}\n... and {len(lines) - _LINES} more rows, which --json lists" if lines[_LINES:] else table


def _signed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:+.{decimals}f}"  # no -0.0
