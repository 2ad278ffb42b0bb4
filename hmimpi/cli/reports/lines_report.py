"""Lines and sublevels as text, JSON and CSV."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hmimpi.common.flat_rows import in_released_order
from hmimpi.common.notation import (
    aligned,
    budget_columns,
    budget_table,
    records_csv,
    rough_value,
    with_uncertainty,
    wrapped,
)
from hmimpi.theory.energy.transition import Transition
from hmimpi.theory.spin.components import Component
from hmimpi.theory.spin.line_text import kilohertz, labels_text, names_text, pair_head, pair_text
from hmimpi.theory.spin.spectrum import Line, Sublevel


@dataclass(frozen=True)
class Listing:
    """What the command `lines` prints, as text, JSON or CSV.

    `subject` is the title. `quantity` heads the first column, and is "frequency", "offset" or "energy". `about` has
    what all rows share, such as the ion and the field, for the JSON and the CSV.
    """

    subject: str
    condition: str  #: the field, in words
    quantity: str
    about: dict[str, Any]
    notes: list[str]
    lines: Sequence[Line] = ()
    sublevels: Sequence[Sublevel] = ()
    transition: Transition | None = None
    in_gauss: bool = False
    with_rabi: bool = False
    with_budget: bool = False  #: that of the `transition`, in the text and the CSV
    example: dict[str, Any] | None = None  #: a row's keys, for the header of a CSV without rows

    def as_json(self) -> str:
        content: dict[str, Any] = {"levels": self.sublevels} if self.quantity == "energy" else {"lines": self.lines}
        content |= self.about | {"note": " ".join(self.notes)}
        if "via" in self.about:
            content["transition"] = self.transition
        return json.dumps(content, default=vars)

    def as_csv(self) -> str:
        budget = budget_columns(self.transition.budget if self.transition and self.with_budget else None)
        if self.transition and not self.condition:
            return records_csv([vars(self.transition) | budget])
        rows = [self._csv_row(vars(row)) | budget for row in self.sublevels or self.lines]
        return records_csv(rows, self._csv_row(self.example or {}))

    def _csv_row(self, row: dict[str, Any]) -> dict[str, Any]:
        """One CSV row: `row`, followed by the columns in `about`, which all rows share.

        In a listing of offsets, frequency_hz is an offset from the line's centre, and is repeated as offset_hz.
        """
        offset = {"offset_hz": row.get("frequency_hz")} if self.quantity == "offset" else {}
        return in_released_order("lines", row | self.about | offset)

    @property
    def _row_name(self) -> str:
        return "sublevel" if self.quantity == "energy" else "line"

    def as_text(self) -> str:
        parts = [" ".join(filter(None, [self.subject, self.condition, f"({self.about['constants']})"]))]
        if self.transition:
            parts.append(_transition_text(self.transition))
        if self.transition and self.with_budget:
            parts.append(budget_table("the spin-averaged frequency", self.transition.budget or {}, "Hz"))
        if self.sublevels:
            parts.append(self._sublevel_table())
        elif self.condition:
            parts.append(self._line_table() if self.lines else f"There is no such {self._row_name}.")
        return "\n\n".join([*parts, wrapped(*self.notes)])

    def _sublevel_table(self) -> str:
        rows = [[f"{self.quantity} / kHz", self._slope_heading, "weight", names_text(self.sublevels[0].labels)]]
        for each in self.sublevels:
            energy = kilohertz(each.energy_hz, each.energy_unc_hz)
            rows.append([energy, self._slope(each), f"{each.weight:.3f}", labels_text(each.labels)])
        return aligned(rows, left=[3])

    def _line_table(self) -> str:
        columns = {
            f"{self.quantity} / kHz": [kilohertz(each.frequency_hz, each.frequency_unc_hz) for each in self.lines]
        }
        merged = is_merged(self.lines[0])
        if components := [each for each in self.lines if isinstance(each, Component)]:
            if self.transition:
                columns["frequency / kHz"] = [_absolute_text(each, photons=1) for each in components]
                if self.transition.via.startswith("two-photon"):
                    columns["each photon / kHz"] = [_absolute_text(each, photons=2) for each in components]
            if not merged:
                columns["Delta M"] = [f"{each.delta_m:+d}" if each.delta_m else "0" for each in components]
            if self.with_rabi:
                columns["Rabi / Hz"] = [value_text(each.rabi_hz, each.rabi_unc_hz) for each in components]
        columns["strength"] = [f"{each.strength:#.3g}" for each in self.lines]
        if not merged:
            columns[self._slope_heading] = [self._slope(each) for each in self.lines]
        columns |= zip(pair_head(self.lines[0]), zip(*map(pair_text, self.lines), strict=True), strict=True)  # type: ignore[arg-type]
        return aligned([list(columns), *zip(*columns.values(), strict=True)], left=[len(columns) - 2, len(columns) - 1])

    @property
    def _slope_heading(self) -> str:
        return "slope / (kHz/G)" if self.in_gauss else "slope / (MHz/T)"

    def _slope(self, row: Line | Sublevel) -> str:
        unit, decimals = (1e7, 4) if self.in_gauss else (1e6, 3)
        return f"{round(row.slope_hz_per_t / unit, decimals) + 0.0:.{decimals}f}"


def is_merged(line: Line) -> bool:
    """Whether a line has no projection (M_F or M_N), since at zero field it stands for all that coincide."""
    return not {"M_F", "M_N"} & line.lower.keys()


def value_text(value: float | None, uncertainty: float | None) -> str:
    """A value and its uncertainty as short text, such as 18.318(18); "none" for None, and "0" for zero."""
    return "none" if value is None else rough_value(value, uncertainty or 0) if value else "0"


def branching_text(line: Transition) -> str:
    """A line's branching ratio as text, with the relative uncertainty of its rate."""
    if not (line.branching and line.einstein_a):
        return "none"
    return rough_value(line.branching, line.branching * (line.einstein_a_unc or 0) / line.einstein_a)


def _absolute_text(line: Component, photons: int) -> str:
    return kilohertz((line.absolute_hz or 0) / photons, (line.absolute_unc_hz or 0) / photons)


def _transition_text(centre: Transition) -> str:
    nanometres, relative = centre.wavelength_m * 1e9, centre.frequency_unc_hz / centre.frequency_hz
    rows = [
        ["spin-averaged frequency", f"{kilohertz(centre.frequency_hz, centre.frequency_unc_hz)} kHz"],
        ["wavelength in vacuum", f"{with_uncertainty(nanometres, nanometres * relative)} nm"],
    ]
    if centre.via.startswith("two-photon"):
        rows = [
            ["each photon's frequency", f"{kilohertz(centre.photon_hz, centre.frequency_unc_hz / 2)} kHz"],
            ["its wavelength in vacuum", f"{with_uncertainty(2 * nanometres, 2 * nanometres * relative)} nm"],
            [rows[0][0], f"{rows[0][1]}, the sum of both photons'"],
        ]
        for part, name in (("s", "scalar"), ("t", "tensor")):
            if (Q := getattr(centre, f"two_photon_{part}")) != 0:
                value = Q and f"{rough_value(Q, getattr(centre, f'two_photon_{part}_unc'))} atomic units"
                rows.append([f"{name} element Q_{part}", value or "none that these results' curves can give"])
    elif centre.einstein_a:
        rows.append(["Einstein coefficient", f"{rough_value(centre.einstein_a, centre.einstein_a_unc or 0)} 1/s"])
        rows.append(["branching ratio", branching_text(centre)])
    else:
        rows.append(["Einstein coefficient", "none that the adiabatic curves can give"])
    return aligned(rows, left=[0, 1])
