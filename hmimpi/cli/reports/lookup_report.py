"""The answer of `lookup`. This module needs no numerical library."""

import textwrap
from collections.abc import Sequence

from hmimpi.catalogue.records import CAVEAT
from hmimpi.cli.notation import aligned, with_uncertainty
from hmimpi.cli.reports.level_tables import budget_text, scalar_text, tensor_text, terms_table
from hmimpi.theory.columns import Part
from hmimpi.theory.state import UNREVIEWED, State


def level_text(state: State, M: int | None, field: float | None) -> str:
    """One level, with its terms."""
    parts = [
        f"{state.ion}, v = {state.v}, N = {state.N} ({state.constants})",
        _results(state, M, field),
        terms_table(state, Part.PAPER),
        f"The uncertainty of g_s includes a numerical error of {state.numerical_unc:.0e}"
        + (f", and {state.mixing_unc:.0e} for the mixing of gerade and ungerade." if state.mixing_unc else ".")
        + f"\n{CAVEAT}" * (field is not None),
    ]
    if state.g_s_improved:
        improved = _results(state.improved(), M, field, prefix="improved ")
        parts += [textwrap.fill(UNREVIEWED, 110), improved, terms_table(state, Part.IMPROVED), budget_text(state)]
    return "\n\n".join(parts)


def levels_text(levels: Sequence[tuple[State, int | None]], field: float | None) -> str:
    """A line for each level, or for each of its projections."""
    first, projected = levels[0][0], levels[0][1] is not None
    theories = {"": lambda state: state, **({" improved": State.improved} if first.g_s_improved else {})}
    head = ["N", "v", *(["M"] if projected else [])]
    for suffix in theories:
        head += [f"g{suffix}"] if projected else [f"g_s{suffix}", f"g_t{suffix}/1e-6"]
    rows = [head + [f"Larmor/Hz at {field} T"] * (field is not None)]
    for state, M in levels:
        row = [str(number) for number in (state.N, state.v, M) if number is not None]
        for each in (theory(state) for theory in theories.values()):
            row += [with_uncertainty(each.g(M), each.g_unc(M))] if projected else [scalar_text(each), tensor_text(each)]
        if field is not None:
            row.append(with_uncertainty(state.larmor_hz(field, M), state.larmor_hz_unc(field, M)))
        rows.append(row)
    notes = textwrap.wrap(UNREVIEWED, 110) if first.g_s_improved else []
    notes += [CAVEAT] * (field is not None)
    table = aligned(rows, left=[i for i, name in enumerate(head) if name.startswith("g") and "g_t" not in name])
    return "\n\n".join(
        filter(None, [f"{first.ion}: bound-electron g factor, {first.constants}", table, "\n".join(notes)])
    )


def _results(state: State, M: int | None, field: float | None, prefix: str = "") -> str:
    rows = [["g_s", scalar_text(state)], ["g_t", tensor_text(state) + " x 1e-6" * bool(state.N)]]
    if M is not None:
        rows.append([f"g(M = {M})", with_uncertainty(state.g(M), state.g_unc(M))])
    if field is not None:
        frequency = with_uncertainty(state.larmor_hz(field, M), state.larmor_hz_unc(field, M))
        rows.append(["Larmor", f"{frequency} Hz at {field} T" + ", the mean over M" * bool(state.N and M is None)])
    return aligned([[prefix + name, value] for name, value in rows], left=[0, 1])
