"""The answer of `fit`, as text, JSON and CSV."""

import json
import textwrap
from dataclasses import dataclass

from hmimpi.api import as_rows
from hmimpi.cli.notation import aligned, records_csv, with_uncertainty
from hmimpi.cli.reports.lines_report import kilohertz, pair_head, pair_text
from hmimpi.common.description import describe
from hmimpi.theory.spin.coefficients import SpinCoefficients, coefficients_note
from hmimpi.theory.state import UNREVIEWED
from hmimpi.trap.fitting import Fit

_LINES = 200  # the most rows in the table of residuals
_ERRORS = (
    "The statistical error comes from the table's own uncertainties. The theoretical one comes from the coefficients "
    "that are not free, and from the constants."
)
_PAPER = "The prediction of g is that of Kullie, Nogueira and Karr, Phys. Rev. A 112, 052813 (2025)."


@dataclass(frozen=True)
class FitReport:
    """A `Fit` in each form. The CSV has a row for each free coefficient."""

    fit: Fit

    def as_json(self) -> str:
        return json.dumps(vars(self.fit) | {"note": " ".join(self._notes)}, default=vars)

    def as_csv(self) -> str:
        about = {"constants": self.fit.constants, "improved": self.fit.improved}
        return records_csv([row | about for row in as_rows(self.fit)])

    def as_text(self) -> str:
        fit = self.fit
        quality = f"chi-squared = {fit.chi2:.2f} for {fit.dof} degrees of freedom"
        if fit.probability is not None:
            quality += f"; a larger one has a probability of {fit.probability:.2g}"
        warnings = [
            textwrap.fill(f"Warning: {warning}" + ("" if warning.endswith("?") else "."), 116)
            for warning in fit.warnings
        ]
        notes = [*(f"Note: {remark}" for remark in fit.remarks), *(textwrap.fill(note, 116) for note in self._notes)]
        parts = [
            f"{fit.ion}, v = {fit.v}, N = {fit.N}: fit of {len(fit.lines)} lines ({fit.constants})",
            self._values(),
        ]
        if len(fit.values) > 1:
            parts.append(self._correlation())
        return "\n\n".join([*parts, "\n".join([quality, *warnings]), self._residuals(), "\n".join(notes)])

    @property
    def _notes(self) -> list[str]:
        return [_ERRORS, UNREVIEWED if self.fit.improved else _PAPER, coefficients_note(self.fit.splittings_used)]

    def _values(self) -> str:
        rows = [["", "fitted", "statistical", "theoretical", "predicted", "distance / sigma"]]
        for name, each in self.fit.values.items():
            in_hertz = name in describe(SpinCoefficients) and describe(SpinCoefficients)[name].unit == "Hz"
            style = ".1f" if in_hertz and each.unc > 0.5 else ".1e"
            errors = [format(error, style) for error in (each.unc_statistical, each.unc_theory)]
            fitted, predicted = with_uncertainty(each.value, each.unc), with_uncertainty(each.theory, each.theory_unc)
            rows.append([f"{name} / Hz" if in_hertz else name, fitted, *errors, predicted, _signed(each.distance, 1)])
        return aligned(rows, left=[0])

    def _correlation(self) -> str:
        names = list(self.fit.values)
        rows = [
            [name, *(f"{round(value, 2) + 0.0:.2f}" for value in row)]
            for name, row in zip(names, self.fit.correlation, strict=True)
        ]
        return aligned([["correlation", *names], *rows], left=[0])

    def _residuals(self) -> str:
        lines = self.fit.lines
        rows = [["row", "measured / kHz", "residual / Hz", "in sigma", *pair_head(lines[0])]]
        for line in lines[:_LINES]:
            decimals = 1 if line.measured_unc_hz >= 1 else 4
            residual = [_signed(line.residual_hz, decimals), _signed(line.residual_hz / line.measured_unc_hz, 2)]
            rows.append([str(line.row), kilohertz(line.measured_hz, line.measured_unc_hz), *residual, *pair_text(line)])
        table = aligned(rows, left=[4, 5])
        return f"{table}\n... and {len(lines) - _LINES} more rows, which --json lists" if lines[_LINES:] else table


def _signed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:+.{decimals}f}"  # no -0.0
