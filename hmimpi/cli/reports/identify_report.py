"""The answer of `identify`, as text, JSON and CSV."""

import json
from dataclasses import dataclass

from hmimpi.common.flat_rows import blank, in_released_order
from hmimpi.common.notation import aligned, field_text, lifetime_text, records_csv, sentence
from hmimpi.theory.spin.line_text import kilohertz, labels_text, names_text, pair_head, pair_text
from hmimpi.theory.unreviewed import unreviewed
from hmimpi.trap.matching import COVERAGE
from hmimpi.trap.search import Candidate, Identification, Match

# The most candidates in the table, and the most lines of each.
_CANDIDATES, _LINES = 12, 30
_OF_THE_LEVEL = ("v", "N", "field", "decay_rate", "lifetime_s")


@dataclass(frozen=True)
class IdentifyReport:
    """An `Identification` to print as text, JSON or CSV. `from_table` says that the lines came from a table."""

    found: Identification
    from_table: bool

    def as_json(self) -> str:
        note = " ".join([self._verdict, *self.notes])
        return json.dumps(vars(self.found) | {"searched": len(self.found.searched), "note": note}, default=vars)

    def as_csv(self) -> str:
        """A row for each pair of a candidate level and a measured line; only the header if there is no candidate."""
        found, records = self.found, []
        about = {"ion": found.ion, "constants": found.constants, "chance": found.chance}
        for each in found.candidates or filter(None, [found.nearest]):
            level = {name: getattr(each, name) for name in _OF_THE_LEVEL}
            records += [in_released_order("identify", level | vars(line) | about) for line in each.lines]
        unlabelled = dict.fromkeys(_OF_THE_LEVEL) | blank(Match, lower={}, upper={}) | about
        text = records_csv(records, in_released_order("identify", unlabelled))
        return text if found.candidates else text.partition("\n")[0]

    def as_text(self) -> str:
        found = self.found
        parts = [self._verdict, *(self._candidates() if found.candidates else self._nearest())]
        parts += [sentence("Beware", warning) for warning in found.warnings]
        if found.remarks:
            parts.append("\n".join(f"Note: {remark}" for remark in found.remarks))
        v, N = zip(*found.searched, strict=True)
        scope = (
            f"Searched {len(v)} levels with v = {min(v)} to {max(v)} and N = {min(N)} to {max(N)} ({found.constants}), "
            f"within {found.tolerance_hz / 1e3:g} kHz plus {COVERAGE} standard uncertainties."
        )
        return "\n\n".join([*parts, "\n".join([scope, *self.notes])])

    @property
    def notes(self) -> list[str]:
        return unreviewed(splittings=self.found.splittings_used, energies=True)

    @property
    def _verdict(self) -> str:
        found = self.found
        if len(found.candidates) == 1:
            (only,) = found.candidates
            return f"One state explains the measurement: {found.ion}, v = {only.v}, N = {only.N}."
        if found.candidates:
            return f"Several states of {found.ion} explain the measurement: {len(found.candidates)} do."
        return f"No state of {found.ion} explains the measurement."

    def _candidates(self) -> list[str]:
        found, count = self.found, len(self.found.candidates)
        parts = [self._table(found.candidates[:_CANDIDATES])]
        if count > _CANDIDATES:
            parts[0] += f"\n... and {count - _CANDIDATES} more states, which --csv lists"
        if line := found.next_line:
            frequency = kilohertz(line.frequency_hz, line.frequency_unc_hz)
            where = f" in {field_text(line.field or 0)}" if self.from_table else ""
            parts.append(
                f"To tell them apart, measure next at {frequency} kHz{where}. "
                f"Only v = {line.v}, N = {line.N} has a line there,\nfrom {names_text(line.lower)} = "
                f"{labels_text(line.lower)} to {labels_text(line.upper)}; "
                f"the others have none within {line.separation_hz / 1e3:.1f} kHz."
            )
        elif count > 1:
            parts.append("No one line tells them apart at this tolerance. Narrow it, or the search with --v and --N.")
        return parts

    def _nearest(self) -> list[str]:
        advice = "Check the units, the field and the tolerance. A weak or radio-frequency line needs --kind all."
        if not (nearest := self.found.nearest):
            return [advice]
        strays = [line for line in nearest.lines if not line.explained]
        if len(strays) == len(nearest.lines):
            return [f"The nearest miss:\n{self._table((nearest,))}", advice]
        named = [
            f"row {line.row}" if self.from_table else f"{line.measured_hz / 1e3:.3f} kHz" for line in strays[:_LINES]
        ]
        lead = (
            f"v = {nearest.v}, N = {nearest.N} explains the most: {len(nearest.lines) - len(strays)} of "
            f"{len(nearest.lines)} lines. It has none for {', '.join(named)}{', and more' if strays[_LINES:] else ''}."
        )
        return [f"{lead}\n{self._table((nearest,))}", advice]

    def _table(self, candidates: tuple[Candidate, ...]) -> str:
        first = candidates[0].lines[0]
        rows = [["v", "N", "lifetime", "row", "computed / kHz", "measured - computed", *pair_head(first), ""]]
        for each in candidates:
            level = [str(each.v), str(each.N), lifetime_text(each.decay_rate, each.lifetime_unc_s)]
            for line in each.lines[:_LINES]:
                numbers = [kilohertz(line.frequency_hz, line.frequency_unc_hz), f"{line.deviation_hz / 1e3:+.3f}"]
                remarks = [] if line.explained else ["not explained"]
                remarks += [names_text(line.lower)] if line.lower.keys() != first.lower.keys() else []
                remarks += [f"or {line.others} more of its lines"] if line.others else []
                rows.append([*level, str(line.row), *numbers, *pair_text(line), " ".join(remarks)])
        if self.from_table:
            table = aligned(rows, left=[2, 6, 7, 8])
        else:
            table = aligned([row[:3] + row[4:] for row in rows], left=[2, 5, 6, 7])
        more = len(candidates[0].lines) - _LINES
        return f"{table}\n... and {more} more rows, which --json lists" if more > 0 else table
