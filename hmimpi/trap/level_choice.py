"""Choosing the level to fit: the one that is given, or the one that a search finds, with warnings if in doubt."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from uuid import uuid4

import numpy as np

from hmimpi.common.arguments import first_few
from hmimpi.errors import InputError, LevelUnavailable
from hmimpi.theory.spin.structure import SpinStructure
from hmimpi.trap.fit_result import Fit
from hmimpi.trap.fitting import fit, with_free_field
from hmimpi.trap.linear_model import FIELD
from hmimpi.trap.matching import COVERAGE, Criteria, LargeSystematics, LevelLines
from hmimpi.trap.measurements import Measurements
from hmimpi.trap.search import (
    LIKELY,
    Identification,
    chance_warning,
    how_to_be_sure,
    laser_line_message,
    lifetime_of,
    ranked_trials,
    search,
)
from hmimpi.trap.sheets.sheet import NAME_THE_COLUMNS

#: Seconds. A spin flip takes longer than this to drive and to detect.
_SHORT_LIVED = 1.0
# How far off a field may be without the laboratory's knowing, relatively.
_FIELD_SLIP = 1e-5


def fit_levels(
    levels: Sequence[SpinStructure],
    find: Callable[[int, int], SpinStructure | None],
    measured: Measurements,
    criteria: Criteria,
    free: Sequence[str],
) -> list[Fit]:
    """One fit for each level that the table's columns name, or else one fit of the level that explains all rows.

    `levels` are those to search. `find(v, N)` gives a named level, or None if the user has excluded it, or raises
    LevelUnavailable.
    """
    fit_one_of = partial(_fit_one_of, criteria=criteria, free=free, origin=uuid4())
    if not (named := measured.named_levels):
        return [fit_one_of(levels, measured)]
    try:
        wanted = [level for each in named if (level := find(*each))]
    except LevelUnavailable as error:
        hint = f"The table's columns v and N name that level. If they are no level, {NAME_THE_COLUMNS}"
        raise LevelUnavailable(f"{error}. {hint}") from None
    if not wanted:
        raise InputError(
            f"the table's columns name (v, N) = {first_few(list(map(str, named)))}, and v and N ask for others. "
            f"If those columns are no level, {NAME_THE_COLUMNS}"
        )
    if left_out := [str(each) for each in named if each not in [(level.v, level.N) for level in wanted]]:
        measured = replace(measured, remarks=(*measured.remarks, f"the rows of {first_few(left_out)} are left out"))
    assert measured.levels is not None
    rows_by_level = [
        measured.taken(np.flatnonzero((measured.levels == (each.v, each.N)).all(axis=1))) for each in wanted
    ]
    return [fit_one_of([level], rows) for level, rows in zip(wanted, rows_by_level, strict=True)]


def _fit_one_of(
    levels: Sequence[SpinStructure], measured: Measurements, criteria: Criteria, free: Sequence[str], origin: Hashable
) -> Fit:
    lines, searched = [LevelLines(level, measured, criteria) for level in levels], measured
    if FIELD in free:
        searched = with_free_field(measured)
    found = search(lines, searched)
    if len(found.candidates) != 1:
        raise InputError(_why_no_unique_level(found, measured))
    level = levels[found.searched.index((found.candidates[0].v, found.candidates[0].N))]
    result, (lifetime, lifetime_unc) = fit(level, measured, criteria, free, origin), lifetime_of(level)
    result = replace(result, decay_rate=level.decay_rate, lifetime_s=lifetime, lifetime_unc_s=lifetime_unc)
    if len(levels) == 1:
        return result
    doubts = _doubts_of_the_level(level, found, _rivals(level, lines, searched))
    return replace(result, chance=found.chance, warnings=(*doubts, *result.warnings))


def _rivals(level: SpinStructure, levels: Sequence[LevelLines], measured: Measurements) -> list[str]:
    """The other levels that explain all rows if the field is off by up to 10 ppm, each as the text "(v, N)"."""
    loose = measured.with_field_error(_FIELD_SLIP / COVERAGE)

    def is_near(lines: LevelLines) -> bool:
        """Whether each row of the first three batches lies within twice the matching window of one of `lines`."""
        choices = (lines.compare(loose, batch) for batch in loose.batches[:3])
        return all(each and np.all(np.any(np.abs(each.deviations) <= 2 * each.windows, axis=1)) for each in choices)

    trials = ranked_trials(list(filter(is_near, levels)), LargeSystematics(loose, levels[0].criteria.tolerance))
    return [f"({each.level.v}, {each.level.N})" for each in trials if each.explains_all and each.level is not level]


def _doubts_of_the_level(level: SpinStructure, found: Identification, rivals: list[str]) -> Iterator[str]:
    if found.chance > LIKELY:
        yield f"the level may be wrong: {chance_warning(found.chance, level)}"
    if rivals:
        yield (
            f"with the field off by {_FIELD_SLIP * 1e6:g} ppm or less, (v, N) = {first_few(rivals)} would explain the "
            f"rows too. {how_to_be_sure(level)}"
        )
    rate = level.decay_rate_unc if level.decay_rate is None else level.decay_rate  # without a value, its possible size
    if rate and rate * _SHORT_LIVED > 1:
        lives = "lives" if level.decay_rate else "may live"
        short = f"the level that was found {lives} only {1e3 / rate:.0f} ms, too short to measure in a trap"
        yield f"{short}. Give v and N if it is right"


def _why_no_unique_level(found: Identification, measured: Measurements) -> str:
    """The error message for a search that found several levels or none, with the table's warnings and a remedy."""
    advice = (
        "Check the ion, the level and the units; give the field's uncertainty if it is rough; remove a stray row; "
        "or widen the tolerance. Weak lines need --kind all"
    )
    if found.candidates:
        levels = first_few([f"({each.v}, {each.N})" for each in found.candidates])
        problem, advice = f"several levels (v, N) explain the table: {levels}", "Give v and N; `identify` compares them"
    elif not (nearest := found.nearest):
        problem = f"no level of {found.ion} has lines of that kind"
    elif laser := laser_line_message(nearest):
        return laser
    else:
        strays = [
            f"{line.row} ({line.deviation_hz / 1e3:+.1f} kHz away)" for line in nearest.lines if not line.explained
        ]
        best = "explains the most" if len(strays) < len(nearest.lines) else "comes nearest"
        why = f", which {best}," if len(found.searched) > 1 else ""
        why += ", which the table's columns v and N name," if measured.levels is not None else ""
        problem = f"no line of {found.ion} v = {nearest.v}, N = {nearest.N}{why} fits row {first_few(strays)}"
    return "\n  ".join(
        [f"{problem}.", *(f"Note: {note}" for note in (*measured.warnings, *found.remarks)), f"{advice}."]
    )
