"""Each level with all its columns, or the reason why it has none."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hmimpi.common.description import marked
from hmimpi.common.ion import Ion
from hmimpi.common.quantum_numbers import Omission
from hmimpi.theory.columns import Stored
from hmimpi.theory.energy import corrections, polarisability
from hmimpi.theory.gfactor import improved
from hmimpi.theory.gfactor.paper import paper_columns
from hmimpi.theory.state import State
from hmimpi.theory.vibration.calculations import Calculations, Needs
from hmimpi.theory.vibration.motion import Motion
from hmimpi.theory.vibration.stored_values import Arrays, ThreeBodyValues

# Beyond this, 2% of the whole effect of binding, the change between two resolutions is no guide.
_LARGEST_ERROR = 1e-6
# Hartree: a tenth of the closest spacing of the levels that are computed.
_LARGEST_MISMATCH = 1e-4
# The least relative error of a stored value, since two resolutions may agree to the last bit.
_ROUNDING = 1e-14


def compute_states(ion: Ion, calculations: Calculations) -> list[State | Omission]:
    """One entry for each level of one N. What rests on a column that the file lacks is None."""
    paper = paper_columns(ion, calculations)
    parts: list[tuple[Needs, Callable[[], Arrays]]] = [
        (improved.NEEDS, partial(improved.improved_columns, ion, calculations, paper)),
        (corrections.NEEDS, partial(corrections.energy_columns, ion, calculations)),
        (polarisability.NEEDS, partial(polarisability.moment_columns, ion, calculations)),
    ]
    columns = paper | _stored_columns(calculations)
    for needs, compute in parts:
        columns |= compute() if calculations.has(needs) else {}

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


def _stored_columns(calculations: Calculations) -> Arrays:
    columns = {}
    for name, mark in marked(State, Stored).items():
        estimate = calculations.estimate(partial(_stored_value, mark))
        if (value := estimate.best.get(mark.column)) is not None:
            columns[name] = estimate.error(mark.column) + _ROUNDING * np.abs(value) if mark.is_error else value
    return columns


def _stored_value(mark: Stored, motion: Motion, three_body: ThreeBodyValues) -> Arrays:
    """A level's own value or a curve's average; nothing if the file lacks it."""
    if mark.table == "levels":
        return {mark.column: three_body[mark.column]} if three_body.has(mark.column) else {}
    return {mark.column: motion.curves[mark.column] @ motion.nr} if motion.curves.has(mark.column) else {}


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
