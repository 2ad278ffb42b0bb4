"""Each level with all its columns, or the reason why it has none."""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from hmimpi.common.description import describe, marked
from hmimpi.common.ion import Ion
from hmimpi.common.quantum_numbers import Omission
from hmimpi.theory.columns import Part, Stored
from hmimpi.theory.energy.corrections import energy_columns
from hmimpi.theory.energy.polarisability import moment_columns
from hmimpi.theory.gfactor.improved import improved_columns
from hmimpi.theory.gfactor.paper import paper_columns
from hmimpi.theory.state import PARTS, State, columns_of_part
from hmimpi.theory.vibration.calculations import Calculations
from hmimpi.theory.vibration.motion import Motion
from hmimpi.theory.vibration.stored_values import Arrays, NotStored, ThreeBodyValues

# Beyond this, 2% of the whole effect of binding, the change between two resolutions is no guide.
_LARGEST_ERROR = 1e-6
# Hartree: a tenth of the closest spacing of the levels that are computed.
_LARGEST_MISMATCH = 1e-4
# The least relative error of a stored value, since two resolutions may agree to the last bit.
_ROUNDING = 1e-14


def compute_states(ion: Ion, calculations: Calculations) -> list[State | Omission]:
    """One entry for each level of one N. What rests on a column that the file lacks is None."""
    paper = paper_columns(ion, calculations)
    parts: dict[Part, Callable[[], Arrays]] = {
        Part.PAPER: lambda: paper,
        Part.IMPROVED: partial(improved_columns, ion, calculations, paper),
        Part.ENERGY: partial(energy_columns, ion, calculations),
        Part.MOMENTS: partial(moment_columns, ion, calculations),
    }
    columns: Arrays = {}
    for part, compute in parts.items():
        with suppress(NotStored):
            values = compute()
            _require_same(f"that {part.value} gives", values, columns_of_part(part))
            columns |= values
    copied = marked(State, Stored)
    _require_same("that have a source", ["ion", "N", "v", *PARTS, *copied], describe(State))
    for name, mark in copied.items():
        with suppress(NotStored):
            values, errors = calculations.estimate(partial(_stored_value, mark))
            value = values[mark.column]
            columns[name] = errors[mark.column] + _ROUNDING * np.abs(value) if mark.is_error else value

    motion = calculations.motion
    common: dict[str, Any] = {
        "ion": ion.name,
        "mu_B": float(ion.constants.mu_B),
        "g_e": ion.g_e,
        "constants": ion.constants_label,
    }
    entries: list[State | Omission] = []
    for i, v in enumerate(motion.v.tolist()):
        row: dict[str, Any] = {name: _plain(column[i]) for name, column in columns.items()}
        if reason := _why_unresolved(motion, abs(motion.energies[i] - columns["energy"][i]), paper["numerical_unc"][i]):
            advice = "refine [fem], [scan] or [three_body]"
            entries.append(Omission(motion.N, v, v, f"the grid does not resolve it: {reason}; {advice}"))
        else:
            entries.append(State(N=motion.N, v=v, **common | row))
    return entries


def _stored_value(mark: Stored, motion: Motion, three_body: ThreeBodyValues) -> Arrays:
    if isinstance(three_body, mark.result):
        return {mark.column: three_body[mark.column]}
    return {mark.column: motion.curves[mark.column] @ motion.nr}


def _require_same(which: str, given: Collection[str], described: Collection[str]) -> None:
    """A field that nothing computes must not pass as a null."""
    if odd := set(given) ^ set(described):
        raise AssertionError(f"the columns {which} and the marks in State disagree on {', '.join(sorted(odd))}")


def _plain(value: np.floating) -> float | None:
    """A Python float, without the sign of -0.0. NaN stands for a value that the model cannot give."""
    return None if np.isnan(value) else float(value) + 0.0


def _why_unresolved(motion: Motion, mismatch: float, numerical: float) -> str | None:
    # The nonadiabatic shift itself goes as mu^-3/2, and matters here for very light nuclei only.
    if not mismatch < _LARGEST_MISMATCH + motion.adiabatic.mu**-1.5:
        return f"its adiabatic and three-body energies differ by {mismatch:.0e} hartree"
    if not numerical < _LARGEST_ERROR:
        return f"the numerical error of g is about {numerical:.0e}"
    return None
