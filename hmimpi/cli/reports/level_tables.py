"""The levels as text and CSV. This module needs no numerical library."""

import math
from collections.abc import Sequence

from hmimpi.cli.notation import aligned, plain_cell, to_csv, with_uncertainty
from hmimpi.common.constants import G_E_UNCERTAINTY
from hmimpi.common.description import describe
from hmimpi.theory.columns import Part
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.theory.state import PARTS, TERMS, State, term_names


def scalar_text(state: State) -> str:
    """g_s with its uncertainty."""
    return with_uncertainty(state.g_s, state.g_s_unc)


def tensor_text(state: State) -> str:
    """g_t in units of 1e-6."""
    return with_uncertainty(state.g_t * 1e6, state.g_t_unc * 1e6)


def numerical_error(state: State, part: Part) -> float:
    """The numerical error of the paper's g, or of the improved one where there is one."""
    if part is Part.IMPROVED and state.numerical_improved_unc:
        return state.numerical_improved_unc
    return state.numerical_unc


def term_text(state: State, name: str) -> str:
    """A term in the scale of its table, without the decimals that its numerical error swamps."""
    term = TERMS[name]
    trusted = math.floor(-math.log10(numerical_error(state, PARTS[name]) * 10**term.power))
    if trusted < 0 or (state.N == 0 and name.endswith("_t")):
        return "-"
    return f"{getattr(state, name) * 10**term.power:.{min(term.decimals, trusted)}f}"


def g_columns(state: State, M: int | None = None) -> dict[str, str]:
    """One level's cells by their headings: the paper's g, and then the improved one."""
    cells = {"N": str(state.N), "v": str(state.v)} | ({} if M is None else {"M": str(M)})
    for suffix, theory in {"": state, " improved": state.improved() if state.g_s_improved else None}.items():
        if theory and M is None:
            cells |= {f"g_s{suffix}": scalar_text(theory), f"g_t{suffix}/1e-6": tensor_text(theory)}
        elif theory:
            cells[f"g{suffix}"] = with_uncertainty(theory.g(M), theory.g_unc(M))
    return cells


def table_of(rows: Sequence[dict[str, str]]) -> str:
    """A table with a line for each of those rows."""
    return aligned([list(rows[0]), *(list(row.values()) for row in rows)])


def terms_table(state: State, part: Part) -> str:
    """A line for each term of one level's g."""
    decimals = min(max(math.floor(-math.log10(numerical_error(state, part))), 0), 13)
    if part is Part.IMPROVED:
        rows = [["term, instead of that of alpha^5", "in g_s", "in g_t"]]
    else:
        rows = [["term", "in g_s", "in g_t"], ["free electron", f"{state.g_e:.{decimals}f}", ""]]
    for name in term_names(part, "s"):
        values = getattr(state, name), getattr(state, name.removesuffix("_s") + "_t", 0)
        rows.append([TERMS[name].label, *(f"{value:.{decimals}f}" for value in values)])
    return aligned(rows, left=[0])


def budget_text(state: State) -> str:
    """The parts of the improved g_s's uncertainty."""
    parts = {
        "order alpha^6": state.higher_order_unc,
        "recoil": state.recoil_unc,
        "g_e": G_E_UNCERTAINTY,
        "mixing": state.mixing_unc,
        "numerical": state.numerical_improved_unc,
    }
    return (
        "Its uncertainty, in quadrature: "
        + ", ".join(f"{name} {size:.1e}" for name, size in parts.items() if size)
        + "."
    )


def levels_csv(ion: str, levels: Sequence[State] | Sequence[SpinCoefficients]) -> bytes:
    """A row for each level, with those of its described attributes that have a value."""
    kind: type = type(levels[0])
    columns = [name for name in describe(kind) if any(getattr(level, name) is not None for level in levels)]
    records = (vars(level) | {"ion": plain_cell(ion)} for level in levels)
    return to_csv(columns, ([record[name] for name in columns] for record in records))
