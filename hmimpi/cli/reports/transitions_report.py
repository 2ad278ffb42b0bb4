"""The answer of `transitions`, as text, JSON and CSV."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hmimpi.catalogue.contents import Catalogue
from hmimpi.cli.reports.lines_report import branching_text, value_text
from hmimpi.common.arguments import first_few
from hmimpi.common.constants import SPEED_OF_LIGHT
from hmimpi.common.flat_rows import blank
from hmimpi.common.notation import aligned, records_csv, with_uncertainty, wrapped
from hmimpi.theory.energy.selection_rules import photons
from hmimpi.theory.energy.transition import Transition
from hmimpi.theory.spin.line_text import kilohertz
from hmimpi.theory.state import State
from hmimpi.theory.unreviewed import unreviewed


@dataclass(frozen=True)
class TransitionList:
    """The transitions that the command `transitions` found, to print as text, JSON or CSV.

    `via` is the kind asked for, or None for dipole and quadrupole. `uppers` are the levels whose decay was asked for.
    The text shows only the strongest lines, `most` of them, or all if `most` is 0.
    """

    catalogue: Catalogue
    lines: Sequence[Transition]
    via: str | None
    uppers: Sequence[State]
    most: int

    @property
    def is_two_photon(self) -> bool:
        return bool(self.via and photons(self.via.strip()) == 2)

    @property
    def subject(self) -> str:
        return f"{self.catalogue.ion}: {self.via or 'one-photon'} {'decays' if self.uppers else 'transitions'}"

    @property
    def notes(self) -> list[str]:
        """The notes under the table: what is left out, and which numbers are unreviewed."""
        notes, curves = [], self.catalogue.curves
        if not curves or (self.is_two_photon and not curves.alpha_par):
            notes.append(
                "These results lack the curves for the strengths; `scan` and `post` with their input add them."
            )
        elif missing := sum(not self.strength(line) for line in self.lines):
            spoilt = ", or a level lies too near their middle" if self.is_two_photon else ""
            notes.append(f"{missing} of the lines have no strength: the adiabatic curves cannot give it{spoilt}.")
        if self.uppers and curves and not self.is_two_photon:
            notes += self._outside()
        return [*notes, *unreviewed(energies=True)]

    def strength(self, line: Transition) -> float:
        """A line's Einstein coefficient (1/s), or the size of its two-photon element (a.u.); 0 if it has neither."""
        scalar = line.two_photon_s if line.via == "two-photon" else 0
        return line.einstein_a or math.hypot(scalar or 0, line.two_photon_t or 0)

    def as_json(self) -> str:
        return json.dumps(self._records)

    def as_csv(self) -> str:
        return records_csv(self._records, blank(Transition) | {"photon_hz": None})

    @property
    def _records(self) -> list[dict[str, object]]:
        return [vars(line) | {"photon_hz": line.photon_hz} for line in self.lines]

    def as_text(self) -> str:
        shown = sorted(self.lines, key=self.strength, reverse=True)[: self.most or None]
        shown.sort(key=lambda line: (line.upper_v, line.upper_N) if self.uppers else (line.frequency_hz,))
        heads = ["lower (v, N)", "upper", "frequency / kHz", "wavelength / nm", "kind", "A / (1/s)", "branching"]
        if self.is_two_photon:
            heads[2:] = "each photon / kHz", "its wavelength / nm", "Q_s / a.u.", "Q_t / a.u."
        table = aligned([heads, *map(self._row, shown)], left=[0, 1, *range(4, len(heads))])
        title = f"{self.subject} ({self.catalogue.described.constants_label}); wavelengths are in vacuum"
        if len(shown) < len(self.lines):
            title += f"\nThese are the {len(shown)} strongest of {len(self.lines)} lines; --most 0 prints all."
        return "\n\n".join([title, table if shown else "There is no such transition.", wrapped(*self.notes)])

    def _row(self, line: Transition) -> list[str]:
        nanometres, relative = 1e9 * SPEED_OF_LIGHT / line.photon_hz, line.frequency_unc_hz / line.frequency_hz
        cells = [f"({line.v}, {line.N})", f"({line.upper_v}, {line.upper_N})"]
        cells += [
            kilohertz(line.photon_hz, relative * line.photon_hz),
            with_uncertainty(nanometres, relative * nanometres),
        ]
        if self.is_two_photon:
            return [
                *cells,
                value_text(line.two_photon_s, line.two_photon_s_unc),
                value_text(line.two_photon_t, line.two_photon_t_unc),
            ]
        return [*cells, line.via, value_text(line.einstein_a, line.einstein_a_unc), branching_text(line)]

    def _outside(self) -> Iterator[str]:
        shares = {f"({each.v}, {each.N})": self.catalogue.transitions.share_outside(each) for each in self.uppers}
        if lost := sorted(((share, name) for name, share in shares.items() if share), reverse=True):
            listed = first_few([f"{100 * share:.2g}% from {name}" for share, name in lost])
            yield f"Some decays end in levels that these results do not hold: {listed}."
        if unknown := [f"({each.v}, {each.N})" for each in self.uppers if each.decay_rate is None]:
            yield f"The whole decay rate is not known for {first_few(unknown)}."
