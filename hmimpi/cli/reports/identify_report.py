"""The answer of `identify`, as text, JSON and CSV."""

import json

from hmimpi.cli.notation import aligned, records_csv
from hmimpi.cli.reports.lines_report import kilohertz, labels_text, names_text, pair_head, pair_text
from hmimpi.theory.spin.coefficients import coefficients_note
from hmimpi.trap.search import COVERAGE, Candidate, Identification

_SHOWN = 12  # the most candidates in the table


def as_json(found: Identification) -> str:
    return json.dumps(
        vars(found)
        | {"searched": len(found.searched), "note": f"{verdict(found)} {coefficients_note(found.splittings_used)}"},
        default=vars,
    )


def as_csv(found: Identification) -> str:
    """A row for each candidate and measured line. With none, only the header."""
    about = {"ion": found.ion, "constants": found.constants, "chance": found.chance}
    shown = found.candidates or ([found.nearest] if found.nearest else [])
    text = records_csv(
        [{"v": each.v, "N": each.N, "field": each.field} | vars(line) | about for each in shown for line in each.lines]
    )
    return text if found.candidates else text.partition("\n")[0]


def verdict(found: Identification) -> str:
    count = len(found.candidates)
    if count == 1:
        (only,) = found.candidates
        return f"One state explains the measurement: {found.ion}, v = {only.v}, N = {only.N}."
    if count:
        return f"Several states of {found.ion} explain the measurement: {count} do."
    return f"No state of {found.ion} explains the measurement."


def as_text(found: Identification) -> str:
    parts = [verdict(found)]
    if found.candidates:
        parts.append(_table(found.candidates[:_SHOWN]))
    if len(found.candidates) > _SHOWN:
        parts[-1] += f"\n... and {len(found.candidates) - _SHOWN} more, which --csv lists"
    if len(found.candidates) == 1 and found.chance > 0.01:
        parts.append(
            f"Beware: a slightly wrong frequency or field also finds a state, with a chance of {found.chance:.0%}.\n"
            "To be sure, measure a second line (`lines` lists them), or narrow the search with --v, --N or --tolerance."
        )
    if found.nearest:
        parts.append(f"The nearest miss:\n{_table((found.nearest,))}")
        parts.append("Check the units, the field and the tolerance. A weak or radio-frequency line needs --kind all.")
    if line := found.next_line:
        parts.append(
            f"To tell them apart, measure next at {kilohertz(line.frequency_hz, line.frequency_unc_hz)} kHz. "
            f"Only v = {line.v}, N = {line.N} has a line there,\nfrom {names_text(line.lower)} = "
            f"{labels_text(line.lower)} to {labels_text(line.upper)}; "
            f"the others have none within {line.separation_hz / 1e3:.1f} kHz."
        )
    elif len(found.candidates) > 1:
        parts.append("No one line tells them apart at this tolerance. Narrow it, or the search with --v and --N.")
    v, N = zip(*found.searched, strict=True)
    scope = (
        f"Searched {len(v)} levels with v = {min(v)} to {max(v)} and N = {min(N)} to {max(N)} ({found.constants}), "
        f"within {found.tolerance_hz / 1e3:g} kHz plus {COVERAGE} theory uncertainties."
    )
    return "\n\n".join([*parts, f"{scope}\n{coefficients_note(found.splittings_used)}"])


def _table(candidates: tuple[Candidate, ...]) -> str:
    first = candidates[0].lines[0]
    rows = [["v", "N", "computed / kHz", "measured - computed", *pair_head(first), ""]]
    for each in candidates:
        for line in each.lines:
            numbers = [kilohertz(line.frequency_hz, line.frequency_unc_hz), f"{line.deviation_hz / 1e3:+.3f}"]
            remarks = [names_text(line.lower)] if line.lower.keys() != first.lower.keys() else []
            remarks += [f"or {line.others} more of its lines"] if line.others else []
            rows.append([str(each.v), str(each.N), *numbers, *pair_text(line), " ".join(remarks)])
    return aligned(rows, left=[4, 5, 6])
