"""The levels of a scan as LaTeX tables: table.tex."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from hmimpi.cli.reports.latex import document, long_table, plain_text
from hmimpi.cli.reports.level_tables import held_terms, scalar_text, scaled_text, tensor_text, term_text
from hmimpi.common.notation import with_uncertainty
from hmimpi.theory.columns import Part
from hmimpi.theory.gfactor.paper_terms import Tensor
from hmimpi.theory.state import PARTS, UNREVIEWED, UNREVIEWED_ENERGY, State
from hmimpi.theory.terms import TERMS

_CAPTIONS = {
    Part.PAPER: ("bound-electron $g$ factor", ""),
    Part.IMPROVED: ("improved $g$ factor", rf" These terms take the place of $\Delta g_s^{{(5)}}$. {UNREVIEWED}"),
    Part.ENERGY: ("corrected energies", f" They are in hartree. {UNREVIEWED_ENERGY}"),
}
_SHIFTS = " The errors of the tensor are numerical. That of the last column is the paper's estimate."
_COMPARISON = " Both are without recoil, and for $g_e = 2$."


class _TexColumn(NamedTuple):
    """A column's two headings, its cell for a level, and its alignment."""

    symbol: str
    scale: str
    cell: Callable[[State], str]
    alignment: str = "r"


def latex_table(states: Sequence[State]) -> bytes:
    """The contents of table.tex: tables of the levels' g, improved g and energies, and then two of the Dirac g.

    The first and the last two follow the paper's tables. A table whose terms the levels lack is left out.
    """
    first = states[0]
    tables = [_table(states, _columns(first, part), *_CAPTIONS[part]) for part in _CAPTIONS if held_terms(first, part)]
    tables.append(_table(states, _averages(), "Dirac $g$ tensor and the shifts", _SHIFTS))
    tables.append(_table(states, _comparison(), "Dirac $g$ beside its order $\\alpha^2$", _COMPARISON))
    return document(["\\newpage\n".join(tables)])


def _columns(first: State, part: Part) -> list[_TexColumn]:
    def terms(ending: str) -> list[_TexColumn]:
        names = held_terms(first, part, ending)
        return [_TexColumn(_symbol(name), _scale(TERMS[name].power), partial(term_text, name=name)) for name in names]

    if part is Part.ENERGY:
        total = _TexColumn(
            "$E$", "", lambda state: with_uncertainty(state.energy_qed or 0, state.energy_qed_unc or 0), "l"
        )
        return [*terms(""), total]
    label, sums = (r"^{\rm improved}", State.improved) if part is Part.IMPROVED else ("", lambda state: state)
    scalar = _TexColumn(f"$g_s{label}$", "", lambda state: scalar_text(sums(state)), r"l@{\qquad}")
    tensor = _TexColumn(f"$g_t{label}$", r"$\times 10^{6}$", lambda state: tensor_text(sums(state)))
    return [*terms("_s"), scalar, *terms("_t"), tensor]


def _averages() -> list[_TexColumn]:
    def dirac(name: str) -> Callable[[State], str]:
        return lambda state: with_uncertainty(getattr(state, name), state.numerical_unc)

    def estimate(state: State) -> str:
        """The estimate of dg5 with its uncertainty, to the paper's two decimals."""
        return f"{state.dg5_s * 1e10:.2f}({math.hypot(state.dg5_s_unc or 0, state.numerical_unc) * 1e12:.0f})"

    return [
        _TexColumn(r"$g_\parallel$", "", dirac("dirac_par"), "l"),
        _TexColumn(r"$g_\perp$", "", dirac("dirac_perp"), "l"),
        _scaled(r"$\Delta_{\rm rel-nrel}$", lambda state: state.rel_nrel, 10, 3),
        _scaled(r"$\Delta g^{(2)}_{s,\,\rm 3\mbox{-}body}$", lambda state: state.dg2_s - state.dg2_nonrecoil_s, 8, 3),
        _TexColumn(_symbol("dg5_s"), _scale(10), estimate),
    ]


def _comparison() -> list[_TexColumn]:
    def entry(stem: str, index: int, state: State) -> float:
        half = Tensor(*(getattr(state, f"{stem}_{axis}") / 2 - 1 for axis in Tensor._fields))
        return float((-half.par, -half.perp, -half.scalar(), half.tensor(state.N))[index])

    symbols = r"1 - g_\parallel/2", r"1 - g_\perp/2", "1 - g_s/2", "g_t/2"
    return [
        _scaled(f"${symbol}$", partial(entry, stem, index), 6, 6, label)
        for stem, label in (("dirac", "Dirac "), ("nonrecoil", r"$\alpha^2$ "))
        for index, symbol in enumerate(symbols)
    ]


def _scaled(symbol: str, value: Callable[[State], float], power: int, decimals: int, label: str = "") -> _TexColumn:
    return _TexColumn(
        symbol, label + _scale(power), lambda state: scaled_text(value(state), power, decimals, state.numerical_unc)
    )


def _table(states: Sequence[State], columns: list[_TexColumn], subject: str, remark: str) -> str:
    head = ["$N$", "$v$", *(each.symbol for each in columns)], ["", "", *(each.scale for each in columns)]
    rows: list[list[str]] = []
    for before, state in zip([states[0], *states], states, strict=False):
        cells = [str(state.N), str(state.v), *(each.cell(state) for each in columns)]
        if before.N != state.N:
            rows.append([])
        rows.append(["$" + cell.replace(" ", r"\,") + "$" for cell in cells])
    caption = f"The {subject} of {plain_text(states[0].ion)} ({plain_text(states[0].constants)})."
    caption += re.sub(r"alpha\^\d", r"$\\\g<0>$", remark)
    return long_table(caption, r"rr@{\qquad}" + "".join(each.alignment for each in columns), head, rows)


def _symbol(name: str) -> str:
    """The LaTeX symbol of a term: Delta g_s^(5, fixed) for dg5_fixed_s, and Delta E^(size) for de_size."""
    words, order = name.split("_")[1:], TERMS[name].order
    quantity = "E" if PARTS[name] is Part.ENERGY else f"g_{words.pop()}"
    marks = r",\,".join([str(order)] * bool(order) + [rf"\rm {word}" for word in words])
    return rf"$\Delta {quantity}^{{({marks})}}$"


def _scale(power: int) -> str:
    return rf"$\times 10^{{{power}}}$"
