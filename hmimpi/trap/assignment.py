"""The assignment of each row of a table to one of a level's lines."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hmimpi.errors import InputError
from hmimpi.trap.linear_model import FIELD, Solution, Unknowns, least_squares
from hmimpi.trap.matching import BestLines, LargeSystematics, LevelLines
from hmimpi.trap.measurements import Measurements
from hmimpi.trap.search import LevelTrial, matches_of

# Of several lines in a row's window, those within so many standard deviations of the other rows' fit remain.
_PLAUSIBLE = 5
# Lines that differ by less than this share of a row's uncertainty are the same to a fit.
_INDISTINCT = 0.2


@dataclass(frozen=True)
class Assignment:
    """Which of a level's lines each row of a table belongs to, in the table's order.

    `sublevels` has the indices of each line's two sublevels: those of the lower ones in [0], and of the upper in [1].
    """

    matches: list[dict[str, Any]]  #: the fields of each `Match`
    sublevels: np.ndarray
    largest_energy: float  #: in Hz, which sets the rounding of a line


def assign_lines(unknowns: Unknowns, lines: LevelLines, searched: Measurements) -> Assignment:
    """Assign each measured row to one of the level's lines. Raises InputError if a row stays ambiguous.

    If several lines match a row within the tolerance and its errors, a fit of the unambiguous rows decides. `searched`
    are the measurements by which the level was identified; see `with_free_field`.
    """
    large = LargeSystematics(searched, lines.criteria.tolerance)
    if rival := large.ambiguous_row(lines, 0 if FIELD in unknowns.free else _INDISTINCT):
        raise InputError(
            f"row {rival[0]} fits two lines, about {rival[1] / 1e3:.0f} kHz apart, within the uncertainty of the field "
            "or of another shared error. Measure another line in that field, or give a smaller uncertainty"
        )
    trial = LevelTrial(lines, large)
    measured, count = trial.measured, trial.measured.rows.size
    matches: dict[int, dict[str, Any]] = {}
    sublevels, slopes = np.zeros((2, count), int), np.zeros((count, len(unknowns.sources)))
    deviations, errors = np.zeros(count), np.ones(count)
    clear = np.zeros(count, bool)  # whether a row's window holds just one line
    undecided, largest = [], 0.0

    def record(choice: BestLines) -> None:
        places, chosen = choice.places, choice.chosen
        matches.update(matches_of(choice, measured))
        sublevels[:, places] = choice.lines.lower[chosen], choice.lines.upper[chosen]
        slopes[places] = unknowns.slopes(measured, choice, np.arange(places.size), chosen)

    for batch in trial.batches:
        choice = trial.lines.compare(measured, batch)
        assert choice, "the search has found a line for every row"
        record(choice)
        deviations[batch.places], clear[batch.places] = (
            choice.chosen_deviation,
            choice.within_window.sum(axis=1) == 1,
        )
        errors[batch.places] = choice.total_uncertainties[np.arange(batch.places.size), choice.chosen]
        largest = max(largest, np.abs(choice.spectrum.energies).max())
        if not clear[batch.places].all():
            undecided.append(batch)

    if undecided:
        # Until a row says more, a free coefficient may move a line by the tolerance.
        weights, free = np.ones(slopes.shape[1]), unknowns.is_free
        weights[free] = (np.abs(slopes[:, free]).max(axis=0) + 1e-30) / max(
            trial.lines.criteria.tolerance, errors.max()
        )
        others = least_squares((slopes / errors[:, None])[clear], (deviations / errors)[clear], weights)
        for batch in undecided:
            choice = trial.lines.compare(measured, batch)
            assert choice
            for row in np.flatnonzero(~clear[batch.places]):
                choice.chosen[row] = _decide(unknowns, measured, choice, row, others)
            record(choice)
    return Assignment([matches[place] for place in range(count)], sublevels, largest)


def _decide(unknowns: Unknowns, measured: Measurements, choice: BestLines, row: int, others: Solution) -> int:
    """The index of the line that best agrees with an ambiguous row, given `others`, the fit of the unambiguous rows.

    `row` is its index in the batch `choice`. Raises InputError if a second line is plausible too, or if none is, unless
    the lines are too close to change the fit.
    """
    lines = np.flatnonzero(choice.within_window[row])
    slopes = unknowns.slopes(measured, choice, np.full(lines.size, row), lines)
    errors = choice.total_uncertainties[row, lines]
    residuals = choice.deviations[row, lines] - slopes @ others.values

    def variances(gradients: np.ndarray) -> np.ndarray:
        return np.sum(gradients @ others.covariance * gradients, axis=1)

    pulls = np.abs(residuals) / np.sqrt(errors**2 + variances(slopes))
    best = int(np.argmin(pulls))
    differs = (residuals - residuals[best]) ** 2 + variances(slopes - slopes[best]) > (_INDISTINCT * errors) ** 2
    rivals = differs if pulls[best] > _PLAUSIBLE else differs & (pulls <= _PLAUSIBLE)
    if rivals.any():
        first, second = sorted(choice.computed[row, lines[[best, np.argmax(rivals)]]] / 1e3)
        raise InputError(
            f"row {measured.rows[choice.places[row]]} fits two lines, at {first:.3f} and {second:.3f} kHz, and the "
            "other rows do not decide between them. Remove it, or narrow the tolerance"
        )
    return int(lines[best])
