"""The answer of `fit`, as text, JSON and CSV."""

import json
from dataclasses import dataclass

from hmimpi.api import as_rows
from hmimpi.common.flat_rows import in_released_order
from hmimpi.common.notation import (
    budget_columns,
    records_csv,
)
from hmimpi.trap.fit_result import Fit, fits_text, g_s_difference, provenance_of


@dataclass(frozen=True)
class FitReport:
    """The fits of one level or several, to print as text, JSON or CSV. The CSV has a row for each free coefficient."""

    fits: list[Fit]
    with_budget: bool = False  #: in the text and the CSV; JSON always has it

    def as_json(self) -> str:
        records = [vars(fit) | {"note": " ".join(self.notes)} | g_s_difference(self.fits, fit) for fit in self.fits]
        return json.dumps(records[0] if len(records) == 1 else records, default=vars)

    def as_csv(self) -> str:
        about = {"constants": self.fits[0].constants, "improved": self.fits[0].improved}
        return records_csv(
            [
                in_released_order("fit", row | about)
                | (g_s_difference(self.fits, fit) if row["name"] == "g_s" else {})
                | budget_columns(fit.values[row["name"]].budget if self.with_budget else None)
                for fit in self.fits
                for row in as_rows(fit)
            ]
        )

    def as_text(self) -> str:
        return fits_text(self.fits, self.with_budget)

    @property
    def notes(self) -> list[str]:
        return provenance_of(self.fits[0])
