"""A convergence study as LaTeX tables, with the converged digits in bold: converge.tex."""

import os
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hmimpi.catalogue.series import Series, best_series
from hmimpi.cli.reports.latex import document, long_table, plain_text
from hmimpi.common.digits import DECIMALS, fixed
from hmimpi.common.notation import converged_digits, with_uncertainty
from hmimpi.jobs.plans.study_plan import StudyPlan
from hmimpi.jobs.store.layout import full_value

_HOW_TO_COMPILE = b"% Run `pdflatex -jobname=tables converge.tex` twice. Without a name it would replace the figure.\n"
# An ion is light if its g lies this near to 2.
_LIGHT = Decimal("0.002")
_SYMBOLS = {"cells": "cells", "order": "$p$", "nu": r"$\nu$", "d_max": r"$D_{\max}$"}


class _Quantity(NamedTuple):
    """A table column whose value is offset + sum(weight × result) / divisor. `weights` is keyed by a result's name."""

    heading: str
    weights: dict[str, int]
    divisor: int = 1
    offset: int = 0

    def of(self, values: dict[str, Decimal]) -> Decimal:
        return (
            self.offset
            + sum((weight * values[name] for name, weight in self.weights.items()), Decimal(0)) / self.divisor
        )

    def error(self, errors: dict[str, float]) -> float | None:
        if self.weights.keys() <= errors.keys():
            return sum(abs(weight) * errors[name] for name, weight in self.weights.items()) / self.divisor
        return None


_MAIN = [
    _Quantity("$E$", {"energy": 1}),
    _Quantity(r"$g_\parallel$", {"g_par": 1}),
    _Quantity(r"$g_\perp$", {"g_perp": 1}),
]
_MARGENAU = _Quantity(r"$g_{\rm Margenau}$", {"g_margenau": 1})
_SCALAR = _Quantity("$g_s$", {"g_par": 1, "g_perp": 2}, divisor=3)
_DEVIATIONS = [
    _Quantity(rf"$(1 - g_\{symbol}/2) \times 10^6$", {name: -500_000}, offset=1_000_000)
    for symbol, name in (("parallel", "g_par"), ("perp", "g_perp"))
]


def study_document(all_series: Sequence[Series], plan: StudyPlan, title: str) -> bytes:
    """The contents of converge.tex: a table of the best values for each state and R, and then each series' tables."""
    parts = [r"\footnotesize\setlength{\tabcolsep}{4pt}" + "\n", _summary(all_series, plan, title)]
    for series in all_series:
        further = [_SCALAR, _MARGENAU] if series.problem.is_ground else []
        if not series.why_no_g and all(abs(full_value(series.rows[-1], g) - 2) < _LIGHT for g in ("g_par", "g_perp")):
            further = [*_DEVIATIONS, *further]
        parts += [_series_table(series, quantities, plan) for quantities in (_MAIN, further) if quantities]
    return _HOW_TO_COMPILE + document(parts)


def _summary(all_series: Sequence[Series], plan: StudyPlan, title: str) -> str:
    best = best_series(all_series)
    quantities = [*_MAIN, _MARGENAU] if any(series.problem.is_ground for series in best) else _MAIN
    rows = [[each.problem.label, f"{each.problem.nuclei.R:.8g}", *_limits(each, quantities)] for each in best]
    caption = f"{_text(title)}. The best value at each distance, in atomic units. Bold digits are converged."
    return long_table(
        caption, "ll" + "l" * len(quantities), [["state", "$R$", *(each.heading for each in quantities)]], rows
    )


def _series_table(series: Series, quantities: Sequence[_Quantity], plan: StudyPlan) -> str:
    rows = [
        [f"{getattr(mesh, plan.varied):g}", str(mesh.n_g), *_cells(series, row, quantities, plan.first.precision)]
        for mesh, row in zip(series.meshes, series.rows, strict=True)
    ]
    rows += [[], ["limit" if plan.refines else "best", "", *_limits(series, quantities)]] if series.limits else []
    head = [_SYMBOLS[plan.varied], "$N_g$", *(each.heading for each in quantities)]
    caption = f"{_text(series.title)}." + (f" No $g$: {_text(series.why_no_g)}." if series.why_no_g else "")
    return long_table(caption, "rr" + "l" * len(quantities), [head], rows)


def _cells(series: Series, row: np.ndarray, quantities: Sequence[_Quantity], precision: str) -> list[str]:
    values = {name: full_value(row, name) for name in series.names}
    errors = {name: limit.error_of(values[name]) for name, limit in series.limits.items()}

    def cell(quantity: _Quantity) -> str:
        value = quantity.of(values)
        digits = f"{value:.{DECIMALS[precision] - 6}f}" if quantity.offset else fixed(value, precision)
        return _bold(digits, digits, quantity.error(errors)) if value else "$0$"

    return [cell(each) if each.weights.keys() <= values.keys() else "" for each in quantities]


def _limits(series: Series, quantities: Sequence[_Quantity]) -> list[str]:
    """The cells of a series' best values, which are empty if it has no estimate of its error."""
    values = {name: limit.value for name, limit in series.limits.items()}
    errors = {name: limit.error for name, limit in series.limits.items()}

    def cell(quantity: _Quantity) -> str:
        if (error := quantity.error(errors)) is None:
            return ""
        value = quantity.of(values)
        return _bold(with_uncertainty(value, error).replace(" ", ""), f"{value:.40f}", error) if error else "$0$"

    return list(map(cell, quantities))


def _bold(text: str, number: str, error: float | None) -> str:
    """LaTeX for a cell's `text`, with those leading digits in bold that the absolute `error` leaves certain.

    `number` is the same value with all its digits; `text` may be rounded, and end in an uncertainty in brackets.
    """
    digits = os.path.commonprefix([text, converged_digits(number, error) if error else ""])
    return rf"$\mathbf{{{digits}}}{text[len(digits) :]}$" if digits.strip("-") else f"${text}$"


def _text(words: str) -> str:
    symbols = {"nu =": r"$\nu$ =", "d_max": _SYMBOLS["d_max"], "1/alpha": r"$1/\alpha$"}
    return "".join(symbols.get(part) or plain_text(part) for part in re.split(f"({'|'.join(symbols)})", words))
