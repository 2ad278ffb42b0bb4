"""The corrections that the solvers have had, and which stored rows they outdate. It needs no numerical library."""

from collections.abc import Callable
from typing import Any


def _every(row: Any) -> bool:
    return True


def _had_single_precision_factors(row: Any) -> bool:
    """Whether an earlier self-energy row was solved with single-precision factors, as those on over 6 cells were.

    Without iterative refinement, that left its Bethe logarithm off by up to 1e-7.
    """
    return bool(row["cells"] > 6)


#: When you correct a solver, append to its table's list a test for the rows that were wrong. Jobs then redo those.
CORRECTIONS: dict[str, list[Callable[[Any], bool]]] = {
    "distances": [],
    "levels": [],
    "self_energy": [_every, _every, _had_single_precision_factors],
    "grids": [],
}
CORRECTIONS["companions"] = CORRECTIONS["controls"] = CORRECTIONS["grids"]


def revision_of(table: str) -> int:
    """The number of corrections that a table's solvers have had."""
    return len(CORRECTIONS.get(table, ()))


def is_outdated(table: str, row: Any) -> bool:
    """Whether a stored row must be computed again, because a later correction of its solver affects it."""
    return any(concerns(row) for concerns in CORRECTIONS[table][row["revision"] :])
