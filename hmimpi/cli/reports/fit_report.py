"""The answer of `fit`, as text, JSON and CSV."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

from hmimpi.api import as_rows
from hmimpi.cli.notation import (
    aligned,
    budget_columns,
    budget_table,
    lifetime_text,
    records_csv,
    sentence,
    with_uncertainty,
)
from hmimpi.cli.reports.lines_report import kilohertz, pair_head, pair_text
from hmimpi.cli.reports.unreviewed import PAPER, unreviewed
from hmimpi.common.description import describe
from hmimpi.common.flat_rows import in_released_order
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.trap.fitting import Fit

_LINES = 200  # the most rows in the table of residuals
_UNITS = {name: "Hz" for name, each in describe(SpinCoefficients).items() if each.unit == "Hz"} | {"field": "T"}


@dataclass(frozen=True)
class FitReport:
    """The fits of one level or several, to print as text, JSON or CSV. The CSV has a row for each free coefficient."""

    fits: list[Fit]
    with_budget: bool = False  #: in the text and the CSV; JSON always has it

    def as_json(self) -> str:
        records = [vars(fit) | {"note": " ".join(self.notes)} | self._difference(fit, "g_s") for fit in self.fits]
        return json.dumps(records[0] if len(records) == 1 else records, default=vars)

    def as_csv(self) -> str:
        about = {"constants": self.fits[0].constants, "improved": self.fits[0].improved}
        return records_csv(
            [
                in_released_order("fit", row | about)
                | self._difference(fit, row["name"])
                | budget_columns(fit.values[row["name"]].budget if self.with_budget else None)
                for fit in self.fits
                for row in as_rows(fit)
            ]
        )

    def as_text(self) -> str:
        parts = [part for fit in self.fits for part in _parts(fit, self.with_budget)]
        notes = [*(f"Note: {each}" for each in self.fits[0].remarks), *self.notes]
        return "\n\n".join([*parts, *self._differences(), "\n".join(notes)])

    def _difference(self, fit: Fit, name: str) -> dict[str, float]:
        """A dict of g_s_difference, this fit's g_s minus the first fit's, and its uncertainty; shared errors cancel.

        It is empty unless `name` is "g_s", g_s is free, and there are several fits.
        """
        first, value = self.fits[0].values.get(name), fit.values.get(name)
        if not (name == "g_s" and len(self.fits) > 1 and first and value and first.budget and value.budget):
            return {}
        shifts = value.budget.shifts - first.budget.shifts
        return {"g_s_difference": value.value - first.value, "g_s_difference_unc": shifts.total}

    def _differences(self) -> list[str]:
        first = self.fits[0]
        rows = [
            [f"v = {fit.v}, N = {fit.N}", with_uncertainty(*difference.values())]
            for fit in self.fits[1:]
            if (difference := self._difference(fit, "g_s"))
        ]
        return [aligned([["level", f"g_s less that of v = {first.v}, N = {first.N}"], *rows], left=[0])] if rows else []

    @property
    def notes(self) -> list[str]:
        first = self.fits[0]
        notice = unreviewed(
            splittings=first.splittings_used, improved=first.improved, energies=first.chance is not None
        )
        return notice if first.improved else [f"The prediction of g is that of {PAPER}.", *notice]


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
