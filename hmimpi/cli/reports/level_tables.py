"""The levels as text and CSV. This module needs no numerical library."""

import math
import re
from collections.abc import Sequence

from hmimpi.common.constants import G_E_UNCERTAINTY
from hmimpi.common.description import describe
from hmimpi.common.notation import aligned, plain_cell, to_csv, with_uncertainty
from hmimpi.theory.columns import Part
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.theory.state import PARTS, State
from hmimpi.theory.terms import TERMS, term_names


def scalar_text(state: State) -> str:
    """g_s with its uncertainty."""
    return with_uncertainty(state.g_s, state.g_s_unc)


def tensor_text(state: State) -> str:
    """g_t with its uncertainty, in units of 1e-6."""
    return with_uncertainty(state.g_t * 1e6, state.g_t_unc * 1e6)


def numerical_error(state: State, part: Part) -> float:
    """A level's numerical error in one `part` of its results: the paper's g, the improved g or the energy.

    If the level has no such error, it is that of the paper's g.
    """
    of_part = {Part.IMPROVED: state.numerical_improved_unc, Part.ENERGY: state.energy_qed_num}
    return of_part.get(part) or state.numerical_unc


def held_terms(state: State, part: Part, ending: str = "") -> list[str]:
    """The names of the terms of one `part` that have a value in `state`; earlier results may lack some.

    An `ending` of "_s" or "_t" selects the scalar or the tensor terms.
    """
    return [name for name in term_names(part, ending) if getattr(state, name) is not None]


def term_text(state: State, name: str) -> str:
    """A level's term `name` as text, times the power of ten that its table uses.

    It is "-" for a tensor term at N = 0, and if the numerical error leaves no digit.
    """
    if state.N == 0 and name.endswith("_t"):
        return "-"
    return scaled_text(
        getattr(state, name), TERMS[name].power, TERMS[name].decimals, numerical_error(state, PARTS[name])
    )


def scaled_text(value: float, power: int, decimals: int, error: float) -> str:
    """`value` times 10^power as text, with at most `decimals` decimals, and none that its unscaled `error` swamps.

    It is "-" if the scaled error exceeds 1.
    """
    trusted = math.floor(-math.log10(error * 10**power))
    return "-" if trusted < 0 else f"{value * 10**power:.{min(decimals, trusted)}f}"


def g_columns(state: State, M: int | None = None) -> dict[str, str]:
    """The cells of a level's row in the table of g, by heading: the paper's g, and then the improved one."""
    cells = {"v": str(state.v), "N": str(state.N)} | ({} if M is None else {"M": str(M)})
    for suffix, theory in {"": state, " improved": state.improved() if state.g_s_improved else None}.items():
        if theory and M is None:
            cells |= {f"g_s{suffix}": scalar_text(theory), f"g_t{suffix}/1e-6": tensor_text(theory)}
        elif theory:
            cells[f"g{suffix}"] = with_uncertainty(theory.g(M), theory.g_unc(M))
    return cells


def table_of(rows: Sequence[dict[str, str]]) -> str:
    """An aligned table from rows that map headings to cells."""
    return aligned([list(rows[0]), *(list(row.values()) for row in rows)])


def terms_table(state: State, part: Part) -> str:
    """A line for each term of one level's g, or of its energy."""
    decimals = min(max(math.floor(-math.log10(numerical_error(state, part))), 0), 13)

    def text(value: float | None) -> str:
        return f"{value or 0:.{decimals}f}"

    rows = {
        Part.PAPER: [["term", "in g_s", "in g_t"], ["free electron", text(state.g_e), ""]],
        Part.IMPROVED: [["improved: in place of alpha^5", "in g_s", "in g_t"]],
        Part.ENERGY: [["term of the corrected energy", "hartree"], ["nonrelativistic", text(state.energy)]],
    }[part]
    stems = {re.sub("_[st]$", "", name): TERMS[name].label for name in held_terms(state, part)}
    for stem, label in stems.items():
        endings = [""] if part is Part.ENERGY else ["_s", "_t"]
        rows.append([label, *(text(getattr(state, stem + ending, 0)) for ending in endings)])
    return aligned(rows, left=[0])


def budget_text(state: State) -> str:
    """A line that lists the parts of the uncertainty of a level's improved g_s."""
    parts = {
        "order alpha^6": state.higher_order_unc,
        "recoil": state.recoil_unc,
        "g_e": G_E_UNCERTAINTY,
        "mixing": state.mixing_unc,
        "numerical": state.numerical_improved_unc,
    }
    return (
        "The improved g_s's error, in quadrature: "
        + ", ".join(f"{name} {size:.1e}" for name, size in parts.items() if size)
        + "."
    )


def levels_csv(ion: str, levels: Sequence[State] | Sequence[SpinCoefficients]) -> bytes:
    """CSV with a row for each level, and a column for each described attribute that any level has a value for."""
    kind: type = type(levels[0])
    columns = [name for name in describe(kind) if any(getattr(level, name) is not None for level in levels)]
    records = (vars(level) | {"ion": plain_cell(ion)} for level in levels)
    return to_csv(columns, ([record[name] for name in columns] for record in records))
