"""A line's frequency and quantum numbers as text."""

from fractions import Fraction

from hmimpi.common.notation import with_uncertainty
from hmimpi.theory.spin.spectrum import Line
from hmimpi.theory.spin.spin_space import Labels

# Hz. What rounding leaves of a frequency; a line that no coefficient moves would else show twenty digits.
_ROUNDING = 1e-3


def kilohertz(hertz: float, uncertainty: float) -> str:
    """A frequency and its uncertainty, both given in Hz, as text in kHz. The uncertainty shown is at least 1 mHz."""
    return with_uncertainty(hertz / 1e3, max(uncertainty, _ROUNDING) / 1e3)


def names_text(labels: Labels) -> str:
    """The names of a sublevel's quantum numbers, such as (m_s, M_N, m_1, m_2)."""
    return f"({', '.join(labels)})"


def number_text(name: str, value: float) -> str:
    """A quantum number as text, such as 3/2. A projection, whose `name` begins with m or M, gets a + if positive."""
    return f"+{Fraction(value)}" if value > 0 and name[0] in "mM" else str(Fraction(value))


def labels_text(labels: Labels) -> str:
    """The values of a sublevel's quantum numbers, such as (-1/2, 0, +1/2, -1)."""
    return f"({', '.join(number_text(*each) for each in labels.items())})"


def pair_head(line: Line) -> list[str]:
    """The headings over the labels of a line's two sublevels."""
    same = line.upper.keys() == line.lower.keys()
    return [f"lower {names_text(line.lower)}", "upper" if same else f"upper {names_text(line.upper)}"]


def pair_text(line: Line) -> list[str]:
    """The labels of a line's two sublevels."""
    return [labels_text(line.lower), labels_text(line.upper)]
