"""Which terms make up g and the energy, as the marks in `State` say. This module imports only the standard library."""

from collections.abc import Mapping

from hmimpi.common.description import Value, marked
from hmimpi.theory.columns import GValue, Part, Term
from hmimpi.theory.state import PARTS, State, columns_of_part

#: Every term, by its column.
TERMS = marked(State, Term)


def term_names(part: Part, ending: str = "") -> list[str]:
    """The terms that one calculation gives; with the `ending` _s or _t, those of g_s or of g_t."""
    return [name for name in TERMS if PARTS[name] is part and name.endswith(ending)]


def _improved(ending: str) -> list[str]:
    kept = [name for name in term_names(Part.PAPER, ending) if not TERMS[name].estimated]
    return kept + term_names(Part.IMPROVED, ending)


#: For each sum, the value that its terms correct, if there is one, and those terms.
SUMS = {
    "g_s": ("g_e", term_names(Part.PAPER, "_s")),
    "g_t": (None, term_names(Part.PAPER, "_t")),
    "g_s_improved": ("g_e", _improved("_s")),
    "g_t_improved": (None, _improved("_t")),
    "energy_qed": ("energy", term_names(Part.ENERGY)),
}
if _stray := TERMS.keys() - {name for _, terms in SUMS.values() for name in terms}:
    raise AssertionError(f"the term {min(_stray)} is in no sum: the name of a term of g ends in _s or _t")


def sums_of(part: Part, values: Mapping[str, Value]) -> dict[str, Value]:
    """The sums that one calculation gives. A term that an earlier file lacks is left out of its sum."""
    return {
        name: (values[base] if base else 0.0) + sum(values[term] for term in terms if term in values)
        for name, (base, terms) in SUMS.items()
        if PARTS[name] is part
    }


def checked_columns(part: Part) -> list[str]:
    """The terms, sums and averages for which one numerical error of a calculation holds."""
    return [name for name in columns_of_part(part) if name in TERMS | SUMS | marked(State, GValue)]
