"""The final table as a LaTeX document. It needs only the packages of every LaTeX installation."""

import unicodedata
from collections.abc import Sequence

from hmimpi.cli.reports.level_tables import scalar_text, tensor_text, term_text
from hmimpi.theory.columns import Part
from hmimpi.theory.state import TERMS, UNREVIEWED, State, term_names

_DOCUMENT = r"""\documentclass[10pt]{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{longtable}
\setlength{\LTcapwidth}{\textwidth}
\begin{document}
%s\end{document}
"""
_TABLE = r"""\begin{longtable}{rr@{\qquad}%(scalar)sl@{\qquad}%(tensor)sr}
\caption{The %(kind)s $g$ factor of %(ion)s (%(constants)s).%(remark)s}\\
%(head)s\endfirsthead
%(head)s\endhead
\hline\endfoot
%(rows)s
\end{longtable}
"""
_IMPROVED = r" These terms take the place of $\Delta g_s^{(5)}$. " + UNREVIEWED.replace("alpha^6", r"$\alpha^6$")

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


def latex_table(states: Sequence[State]) -> bytes:
    """The paper's theory, and in a second table the improved g."""
    tables = [_table(states, Part.PAPER)]
    if states[0].g_s_improved:
        tables.append(_table(states, Part.IMPROVED))
    return (_DOCUMENT % "\\newpage\n".join(tables)).encode("ascii")


def _table(states: Sequence[State], part: Part) -> str:
    improved, scalars, tensors = part is Part.IMPROVED, term_names(part, "s"), term_names(part, "t")
    g_s, g_t = (rf"$g_{each}^{{\rm improved}}$" if improved else f"$g_{each}$" for each in "st")
    names = [r"$N$", r"$v$", *map(_symbol, scalars), g_s, *map(_symbol, tensors), g_t]
    scales = ["", "", *map(_scale, scalars), "", *map(_scale, tensors), r"$\times 10^{6}$"]
    head = "\\hline\\noalign{\\smallskip}\n" + _line(names) + "\n" + _line(scales) + "\n\\hline"
    rows = []
    for before, state in zip([states[0], *states], states, strict=False):
        scalar, tensor = ([term_text(state, name) for name in terms] for terms in (scalars, tensors))
        sums = state.improved() if improved else state
        cells = [str(state.N), str(state.v), *scalar, scalar_text(sums), *tensor, tensor_text(sums)]
        if before.N != state.N:
            rows.append(r"\hline")
        rows.append(_line(["$" + cell.replace(" ", r"\,") + "$" for cell in cells]))
    return _TABLE % {
        "kind": "improved" if improved else "bound-electron",
        "ion": plain_text(states[0].ion),
        "constants": plain_text(states[0].constants),
        "remark": _IMPROVED if improved else "",
        "scalar": "r" * len(scalars),
        "tensor": "r" * len(tensors),
        "head": head,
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
    kind = "".join(rf",\,\rm {word}" for word in name.split("_")[1:-1])
    return rf"$\Delta g_{name[-1]}^{{({TERMS[name].order}{kind})}}$"


def _scale(name: str) -> str:
    return rf"$\times 10^{{{TERMS[name].power}}}$"


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
