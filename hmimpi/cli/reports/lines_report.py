"""Lines and sublevels as text, JSON and CSV."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from hmimpi.cli.notation import aligned, records_csv, with_uncertainty
from hmimpi.theory.spin.coefficients import coefficients_note
from hmimpi.theory.spin.components import usual_kind
from hmimpi.theory.spin.spectrum import Line, Sublevel
from hmimpi.theory.spin.spin_space import Labels
from hmimpi.theory.spin.structure import SpinStructure
from hmimpi.theory.state import UNREVIEWED

_WEAK = "F and M_F are the good labels in this field, so no line is a pure spin flip: these are all the strong ones."
_TWO_PHOTON = (
    "Between equal N two photons have a scalar and a tensor part, whose ratio hmimpi does not compute:\n"
    "--via two-photon lists the first, and --via two-photon-tensor the second."
)
# Hz. What rounding leaves of a frequency; a line that no coefficient moves would else show twenty digits.
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Listing:
    """`about` has the JSON keys beside the rows, and `quantity` heads their first column."""

    title: str
    quantity: str
    about: dict[str, Any]
    notes: list[str]
    lines: Sequence[Line] = ()
    sublevels: Sequence[Sublevel] = ()

    def as_json(self) -> str:
        rows = {"levels": self.sublevels} if self.sublevels else {"lines": self.lines}
        return json.dumps(rows | self.about | {"note": " ".join(self.notes).replace("\n", " ")}, default=vars)

    def as_csv(self) -> str:
        return records_csv([vars(row) | self.about for row in self.sublevels or self.lines])

    def as_text(self) -> str:
        if self.sublevels:
            head = [f"{self.quantity} / kHz", "slope / (MHz/T)", "weight", names_text(self.sublevels[0].labels)]
            rows = [
                [
                    kilohertz(each.energy_hz, each.energy_unc_hz),
                    _slope(each),
                    f"{each.weight:.3f}",
                    labels_text(each.labels),
                ]
                for each in self.sublevels
            ]
            table = aligned([head, *rows], left=[3])
        elif self.lines:
            head = [f"{self.quantity} / kHz", "strength", "slope / (MHz/T)", *pair_head(self.lines[0])]
            rows = [
                [
                    kilohertz(each.frequency_hz, each.frequency_unc_hz),
                    f"{each.strength:#.3g}",
                    _slope(each),
                    *pair_text(each),
                ]
                for each in self.lines
            ]
            table = aligned([head, *rows], left=[3, 4])
        else:
            table = "There is no such line."
        return "\n\n".join([self.title, table, "\n".join(self.notes)])


def line_listing(level: SpinStructure, field: float, kind: str, min_strength: float | None) -> Listing:
    lines = level.lines(field, kind, min_strength)
    weak = [_WEAK] if kind != "all" and lines and "F" in lines[0].lower else []
    title = _title(level, field, "spin-flip lines" if kind != "all" else "magnetic-dipole lines")
    return Listing(title, "frequency", _about(level, field), [*weak, *_caveats(level)], lines=lines)


def sublevel_listing(level: SpinStructure, field: float) -> Listing:
    return Listing(
        _title(level, field, "sublevels"),
        "energy",
        _about(level, field),
        _caveats(level),
        sublevels=level.sublevels(field),
    )


def component_listing(
    level: SpinStructure, final: SpinStructure, field: float, via: str | None, min_strength: float | None
) -> Listing:
    via = via or usual_kind(level, final)
    lines = level.components(final, field, via, min_strength)
    low, high = sorted((level, final), key=lambda each: each.mass)
    notes = [
        "Offsets count from the spin-averaged frequency at zero field, so they include the diamagnetic shift.",
        "The strengths from each lower sublevel add up to 1.",
    ]
    if via.startswith("two-photon"):
        notes.append("An offset is that of the sum of both photons.")
        notes += [_TWO_PHOTON] if level.N == final.N > 0 else []
    about = _about(low, field) | {"upper_v": high.v, "upper_N": high.N, "via": via}
    title = _title(low, field, f"{via} transition to v = {high.v}, N = {high.N}")
    return Listing(title, "offset", about, [*notes, *_caveats(level)], lines=lines)


def kilohertz(hertz: float, uncertainty: float) -> str:
    return with_uncertainty(hertz / 1e3, max(uncertainty, _ROUNDING) / 1e3)


def names_text(labels: Labels) -> str:
    return f"({', '.join(labels)})"


def labels_text(labels: Labels) -> str:
    """(-1/2, 0, +1/2, -1). Projections have their sign."""
    signs = ("+" * (value > 0 and name[0] in "mM") for name, value in labels.items())
    return f"({', '.join(f'{sign}{Fraction(value)}' for sign, value in zip(signs, labels.values(), strict=True))})"


def pair_head(line: Line) -> list[str]:
    return [
        f"lower {names_text(line.lower)}",
        "upper" + f" {names_text(line.upper)}" * (line.upper.keys() != line.lower.keys()),
    ]


def pair_text(line: Line) -> list[str]:
    return [labels_text(line.lower), labels_text(line.upper)]


def _caveats(level: SpinStructure) -> list[str]:
    notes = [coefficients_note(level.splittings_used)]
    return notes + textwrap.wrap(UNREVIEWED, 110) if level.improved else notes


def _slope(row: Line | Sublevel) -> str:
    return f"{round(row.slope_hz_per_t / 1e6, 3) + 0.0:.3f}"


def _origin(level: SpinStructure) -> str:
    return level.constants + "; improved g, not peer reviewed" * level.improved


def _title(level: SpinStructure, field: float, subject: str) -> str:
    return f"{level.ion}, v = {level.v}, N = {level.N}: {subject} at {field:.12g} T ({_origin(level)})"


def _about(level: SpinStructure, field: float) -> dict[str, Any]:
    return {"ion": level.ion, "v": level.v, "N": level.N, "field": field, "constants": _origin(level)}
