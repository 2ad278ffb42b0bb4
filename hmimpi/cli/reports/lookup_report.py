"""The answer of `lookup`. This module needs no numerical library."""

from collections.abc import Sequence

from hmimpi.catalogue.records import CAVEAT
from hmimpi.cli.reports.level_tables import budget_text, g_columns, scalar_text, table_of, tensor_text, terms_table
from hmimpi.common.notation import aligned, field_text, lifetime_text, rough_value, with_uncertainty
from hmimpi.theory.columns import Part
from hmimpi.theory.state import State
from hmimpi.theory.unreviewed import unreviewed


def level_text(state: State, M: int | None, field: float | None, in_gauss: bool) -> str:
    """The text that `lookup` prints for one level: the paper's g, hmimpi's own results, and the terms of each.

    A projection `M` adds g(M), and a `field` the Larmor frequency. The field is in tesla, and printed in G if
    `in_gauss`.
    """
    unreviewed_rows = _g_rows(state.improved(), M, field, in_gauss, "improved ") if state.g_s_improved else []
    unreviewed_rows += (energies := _energy_rows(state))
    notice = unreviewed(improved=bool(state.g_s_improved), energies=bool(energies))
    errors = f"The uncertainty of g_s includes a numerical error of {state.numerical_unc:.0e}"
    errors += f", and {state.mixing_unc:.0e} for the mixing of gerade and ungerade." if state.mixing_unc else "."
    parts = [
        f"{state.ion}, v = {state.v}, N = {state.N} ({state.constants})",
        "\n".join([aligned(_g_rows(state, M, field, in_gauss), left=[0, 1]), *([] if field is None else [CAVEAT])]),
        "\n".join([aligned(unreviewed_rows, left=[0, 1]), *notice]) if unreviewed_rows else "",
        f"{terms_table(state, Part.PAPER)}\n{errors}",
        f"{terms_table(state, Part.IMPROVED)}\n{budget_text(state)}" if state.g_s_improved else "",
        terms_table(state, Part.ENERGY) if state.energy_qed else "",
    ]
    return "\n\n".join(filter(None, parts))


def levels_text(levels: Sequence[tuple[State, int | None]], field: float | None, in_gauss: bool) -> str:
    """A text table with a line for each pair (level, projection M or None). `field` is as for `level_text`."""
    levels = sorted(levels, key=lambda level: (level[0].v, level[0].N))
    first, rows = levels[0][0], [g_columns(state, M) for state, M in levels]
    if field is not None:
        for row, (state, M) in zip(rows, levels, strict=True):
            row[f"Larmor/Hz at {field_text(field, in_gauss)}"] = _larmor_text(state, M, field)
    notes = [*([] if field is None else [CAVEAT]), *unreviewed(improved=bool(first.g_s_improved))]
    parts = [f"{first.ion}: bound-electron g factor, {first.constants}", table_of(rows), "\n".join(notes)]
    return "\n\n".join(filter(None, parts))


def _larmor_text(state: State, M: int | None, field: float) -> str:
    return with_uncertainty(state.larmor_hz(field, M), state.larmor_hz_unc(field, M))


def _g_rows(state: State, M: int | None, field: float | None, in_gauss: bool, prefix: str = "") -> list[list[str]]:
    rows = [["g_s", scalar_text(state)], ["g_t", f"{tensor_text(state)} x 1e-6" if state.N else "0"]]
    if M is not None:
        rows.append([f"g(M = {M})", with_uncertainty(state.g(M), state.g_unc(M))])
    if field is not None:
        mean = ", the mean over M" if state.N and M is None else ""
        rows.append(["Larmor", f"{_larmor_text(state, M, field)} Hz at {field_text(field, in_gauss)}{mean}"])
    return [[prefix + name, value] for name, value in rows]


def _energy_rows(state: State) -> list[list[str]]:
    rows = []
    if state.energy_qed and state.energy_qed_unc:
        rows.append(["corrected energy", f"{with_uncertainty(state.energy_qed, state.energy_qed_unc)} hartree"])
    if state.decay_rate_unc is not None:
        rate = state.decay_rate
        rows.append(["lifetime", lifetime_text(rate, state.decay_rate_unc / rate**2 if rate else None)])
        for part, name in (("s", "scalar"), ("t", "tensor")):
            value, uncertainty = (getattr(state, f"polarisability_{part}{suffix}") for suffix in ("", "_unc"))
            text = "unknown" if value is None else f"{rough_value(value, uncertainty)} bohr^3"
            rows.append([f"{name} polarisability", text])
    return rows
