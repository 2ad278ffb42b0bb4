"""The final table as a LaTeX document. It needs only the packages of every LaTeX installation."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from hmimpi.cli.notation import with_uncertainty
from hmimpi.cli.reports.level_tables import held_terms, scalar_text, tensor_text, term_text
from hmimpi.theory.columns import Part
from hmimpi.theory.state import PARTS, UNREVIEWED, UNREVIEWED_ENERGY, State
from hmimpi.theory.terms import TERMS

_DOCUMENT = r"""\documentclass[10pt]{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{longtable}
\setlength{\LTcapwidth}{\textwidth}
\begin{document}
%s\end{document}
"""
_TABLE = r"""\begin{longtable}{rr@{\qquad}%(columns)s}
\caption{The %(subject)s of %(ion)s (%(constants)s).%(remark)s}\\
%(head)s\endfirsthead
%(head)s\endhead
\hline\endfoot
%(rows)s
\end{longtable}
"""
_CAPTIONS = {
    Part.PAPER: ("bound-electron $g$ factor", ""),
    Part.IMPROVED: ("improved $g$ factor", rf" These terms take the place of $\Delta g_s^{{(5)}}$. {UNREVIEWED}"),
    Part.ENERGY: ("corrected energies", f" They are in hartree. {UNREVIEWED_ENERGY}"),
}
_SYMBOLS = (
    {character: rf"\{character}" for character in "#$%&{}"}
    | {
        # The default font has no glyph for these, or makes a ligature or a curly quote of them.
        character: rf"\texttt{{\char{ord(character)}}}"
        for character in '\\^~_<>|"`'
    }
    | {"-": "-{}"}
)
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030a": "r", "\u0327": "c"}


class _TexColumn(NamedTuple):
    """A column's two headings, its cell for a level, and its alignment."""

    symbol: str
    scale: str
    cell: Callable[[State], str]
    alignment: str = "r"


def latex_table(states: Sequence[State]) -> bytes:
    """The paper's theory, and in further tables the improved g and the corrected energies."""
    tables = [_table(states, part) for part in _CAPTIONS if held_terms(states[0], part)]
    return (_DOCUMENT % "\\newpage\n".join(tables)).encode("ascii")


def _columns(first: State, part: Part) -> list[_TexColumn]:
    def terms(ending: str) -> list[_TexColumn]:
        names = held_terms(first, part, ending)
        return [_TexColumn(_symbol(name), _scale(name), partial(term_text, name=name)) for name in names]

    if part is Part.ENERGY:
        total = _TexColumn(
            "$E$", "", lambda state: with_uncertainty(state.energy_qed or 0, state.energy_qed_unc or 0), "l"
        )
        return [*terms(""), total]
    label, sums = (r"^{\rm improved}", State.improved) if part is Part.IMPROVED else ("", lambda state: state)
    scalar = _TexColumn(f"$g_s{label}$", "", lambda state: scalar_text(sums(state)), r"l@{\qquad}")
    tensor = _TexColumn(f"$g_t{label}$", r"$\times 10^{6}$", lambda state: tensor_text(sums(state)))
    return [*terms("_s"), scalar, *terms("_t"), tensor]


def _table(states: Sequence[State], part: Part) -> str:
    columns, (subject, remark) = _columns(states[0], part), _CAPTIONS[part]
    names, scales = ["$N$", "$v$", *(each.symbol for each in columns)], ["", "", *(each.scale for each in columns)]
    rows = []
    for before, state in zip([states[0], *states], states, strict=False):
        cells = [str(state.N), str(state.v), *(each.cell(state) for each in columns)]
        if before.N != state.N:
            rows.append(r"\hline")
        rows.append(_line(["$" + cell.replace(" ", r"\,") + "$" for cell in cells]))
    return _TABLE % {
        "subject": subject,
        "ion": plain_text(states[0].ion),
        "constants": plain_text(states[0].constants),
        "remark": re.sub(r"alpha\^\d", r"$\\\g<0>$", remark),
        "columns": "".join(each.alignment for each in columns),
        "head": "\\hline\\noalign{\\smallskip}\n" + _line(names) + "\n" + _line(scales) + "\n\\hline",
        "rows": "\n".join(rows),
    }


def plain_text(text: str) -> str:
    """ASCII LaTeX that prints `text` as it is. A character that the fonts lack prints as its code."""

    def convert(character: str) -> str:
        if character.isascii():
            return _SYMBOLS.get(character, character)
        letter, *marks = list(unicodedata.normalize("NFKD", character))
        if letter.isascii() and not marks:
            return convert(letter)
        if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
        return f"(U+{ord(character):04X})"

    return "".join(map(convert, text))


def _symbol(name: str) -> str:
    """dg5_fixed_s is Delta g_s^(5, fixed), and de_size is Delta E^(size)."""
    words, order = name.split("_")[1:], TERMS[name].order
    quantity = "E" if PARTS[name] is Part.ENERGY else f"g_{words.pop()}"
    marks = r",\,".join([str(order)] * bool(order) + [rf"\rm {word}" for word in words])
    return rf"$\Delta {quantity}^{{({marks})}}$"


def _scale(name: str) -> str:
    return rf"$\times 10^{{{TERMS[name].power}}}$"


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
