"""Levels as flat records: the keys of `lookup --json`, and the rows of `g_table`."""

from collections.abc import Iterable, Sequence
from typing import Any

from hmimpi.catalogue.contents import Catalogue
from hmimpi.common.quantum_numbers import Numbers, numbers_of
from hmimpi.errors import InputError
from hmimpi.theory.spin.coefficients import coefficients_note
from hmimpi.theory.state import UNREVIEWED, UNREVIEWED_ENERGY, State

CAVEAT = "The Larmor frequency leaves out hyperfine structure. Most of its uncertainty is that of mu_B/h."


def with_projections(states: Sequence[State], M: Numbers) -> list[tuple[State, int | None]]:
    """The pairs (level, m), for each projection m among `M` that the level has; (level, None) if `M` is None.

    Raises InputError if no level has any of them.
    """
    if M is None:
        return [(state, None) for state in states]
    wanted = numbers_of("M", M, signed=True)
    pairs = [(state, m) for state in states for m in range(-state.N, state.N + 1) if wanted is None or m in wanted]
    if wanted and not pairs:
        raise InputError(f"M = {min(wanted, key=abs)} is impossible for N = {states[-1].N}: it runs from -N to N")
    return list(pairs)


def records(
    catalogue: Catalogue, levels: Iterable[tuple[State, int | None]], field: float | None
) -> list[dict[str, Any]]:
    """A dict of columns for each pair of a level and a projection M. With a `field` it has the Larmor frequency."""
    return [_record(catalogue, state, M, field) for state, M in levels]


def _record(catalogue: Catalogue, state: State, M: int | None, field: float | None) -> dict[str, Any]:
    values = dict(vars(state))
    if catalogue.spins:
        values |= vars(catalogue.spin_of[state.v, state.N])
    if M is not None:
        values["M"] = M
    if field is not None:
        values["field"] = field
    theories = {"": state, "_improved": state.improved()} if state.g_s_improved else {"": state}
    for suffix, theory in theories.items():
        if M is not None:
            values |= {f"g{suffix}": theory.g(M), f"g{suffix}_unc": theory.g_unc(M)}
        if field is not None:
            values[f"larmor_hz{suffix}"] = theory.larmor_hz(field, M)
            values[f"larmor_hz{suffix}_unc"] = theory.larmor_hz_unc(field, M)
    if field is not None:
        values["note"] = CAVEAT
    if state.g_s_improved:
        values["improved_note"] = UNREVIEWED
    if state.energy_qed:
        values["energy_note"] = UNREVIEWED_ENERGY
    if catalogue.spins:
        values["spin_note"] = coefficients_note(catalogue.described.splittings_used)
    return values
