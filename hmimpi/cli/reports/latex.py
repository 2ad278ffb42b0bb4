"""LaTeX documents of tables. They need only the packages of every LaTeX installation."""

import unicodedata
from collections.abc import Iterable, Sequence

_DOCUMENT = r"""\documentclass[10pt]{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{longtable}
\setlength{\LTcapwidth}{\textwidth}
\begin{document}
%s\end{document}
"""
_TABLE = r"""\begin{longtable}{%(columns)s}
\caption{%(caption)s}\\
%(head)s\endfirsthead
%(head)s\endhead
\hline\endfoot
%(rows)s
\end{longtable}
"""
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


def document(parts: Iterable[str]) -> bytes:
    return (_DOCUMENT % "".join(parts)).encode("ascii")


def long_table(caption: str, alignment: str, head: Sequence[Sequence[str]], rows: Iterable[Sequence[str]]) -> str:
    """A LaTeX longtable. `head` has the rows of headings, and an empty row in `rows` becomes a horizontal rule.

    `alignment` is the column specification, such as "rrl".
    """
    return _TABLE % {
        "caption": caption,
        "columns": alignment,
        "head": "\n".join([r"\hline\noalign{\smallskip}", *map(_line, head), r"\hline"]),
        "rows": "\n".join(_line(row) if row else r"\hline" for row in rows),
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


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
