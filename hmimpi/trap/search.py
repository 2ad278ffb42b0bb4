"""From measured lines to the levels that explain them."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from hmimpi.theory.spin.spectrum import Line, LineArrays, Spectrum
from hmimpi.theory.spin.structure import SpinStructure
from hmimpi.trap.measurements import Batch, Measurements, RowsAndLines

#: A line explains a measured one within the tolerance plus so many standard uncertainties, its own and the row's.
COVERAGE = 3
# Hz: how far around a measured line the density of lines is taken.
_NEIGHBOURHOOD = 2e7
# A level that explains under a quarter of the rows of so many batches is not tried on the rest.
_PATIENCE = 4
_LARGER_UNITS = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3}


@dataclass(frozen=True)
class Match(Line):
    """The line that explains a measured one best. `others` more lines of the same level would do too."""

    measured_hz: float
    deviation_hz: float  #: measured minus computed
    others: int
    row: int = 0  #: the row of the table, or the number of the line
    explained: bool = True  #: False if even this line is too far away
    measured_unc_hz: float = 0.0  #: the row's own uncertainty, with that of its field
    field: float | None = None  #: the row's, in tesla


@dataclass(frozen=True)
class Candidate:
    """A level, the field (tesla) of its first line, and its line for each measured one.

    `lifetime_s` is None for a level that does not decay, whose `decay_rate` is 0, and where neither is known.
    """

    v: int
    N: int
    field: float
    lines: tuple[Match, ...]
    decay_rate: float | None = None
    lifetime_s: float | None = None
    lifetime_unc_s: float | None = None


@dataclass(frozen=True)
class NextLine(Line):
    """A line of the candidate (v, N) in a `field`, which is `separation_hz` from any line of the other candidates."""

    v: int
    N: int
    separation_hz: float
    field: float | None = None


@dataclass(frozen=True)
class Identification:
    """The answer of a search. `candidates` explain every line, best first.

    With several, `next_line` tells them apart, if any line can. With none, `nearest` explains the most lines. `chance`
    is the probability that frequencies which merely lie near the measured ones would also find a level.
    """

    candidates: tuple[Candidate, ...]
    next_line: NextLine | None
    nearest: Candidate | None
    chance: float
    ion: str
    constants: str
    tolerance_hz: float
    searched: tuple[tuple[int, int], ...]  #: the levels (v, N)
    splittings_used: str = "all"  #: as `Ion.splittings_used`
    remarks: tuple[str, ...] = ()  #: on how the input was read


@dataclass(frozen=True)
class Criteria:
    """When a line counts as an explanation: the tolerance in Hz, and how weak it may be."""

    tolerance: float
    least_strength: float
    flips_only: bool


class BestLines(RowsAndLines):
    """Rows beside a level's lines, of which there is at least one, and for each row the best of those: `chosen`."""

    def __init__(
        self, measured: Measurements, batch: Batch, spectrum: Spectrum, lines: LineArrays, tolerance: float
    ) -> None:
        super().__init__(measured, batch, spectrum, lines)
        combined, rows = np.hypot(self.uncertainties, self.lines.uncertainty), np.arange(self.places.size)
        self.windows = tolerance + COVERAGE * combined
        self.within_window = np.abs(self.deviations) <= self.windows
        self.chosen = np.argmin(np.abs(self.deviations) / np.maximum(self.windows, 1e-9), axis=1)
        self.explained, self.chosen_deviation = (
            self.within_window[rows, self.chosen],
            self.deviations[rows, self.chosen],
        )
        widths = np.hypot(tolerance / COVERAGE, combined[rows, self.chosen]) + 1e-9
        #: -2 ln of the likelihood of the explained rows, so that a vague prediction does not win by its vagueness.
        self.score = float(np.sum(((self.chosen_deviation / widths) ** 2 + 2 * np.log(widths))[self.explained]))

    def matches(self, measured: Measurements) -> Iterator[tuple[int, Match]]:
        """Each row's place in the table, and its match."""
        line_of = cache(partial(self.lines.line, below=self.spectrum, above=self.spectrum))
        others = np.maximum(self.within_window.sum(axis=1) - 1, 0).tolist()
        for i, (place, index) in enumerate(zip(self.places.tolist(), self.chosen.tolist(), strict=True)):
            match = Match(
                **vars(line_of(index)) | {"frequency_hz": self.computed[i, index].item()},
                measured_hz=float(self.measured[i]),
                deviation_hz=float(self.deviations[i, index]),
                others=others[i],
                row=int(measured.rows[place]),
                explained=bool(self.within_window[i, index]),
                measured_unc_hz=float(self.uncertainties[i, index]),
                field=float(self.fields[i]),
            )
            yield place, match


def best_lines(level: SpinStructure, measured: Measurements, batch: Batch, criteria: Criteria) -> BestLines | None:
    """One batch of rows beside a level's lines; None if the level has no line that counts."""
    spectrum = measured.spectrum(level, batch)
    lines = spectrum.magnetic_lines(criteria.least_strength, criteria.flips_only)
    return BestLines(measured, batch, spectrum, lines, criteria.tolerance) if lines.frequency.size else None


class _Trial:
    """How far one level has been compared with the rows, and how it has fared."""

    def __init__(self, level: SpinStructure, first: BestLines) -> None:
        self.level, self.first = level, first
        self.batches = self.explained = self.misses = 0
        self.score = self.farthest = 0.0
        self.count(first, first.places.size)

    def count(self, choice: BestLines | None, rows: int) -> None:
        explained = int(choice.explained.sum()) if choice else 0
        self.batches += 1
        self.explained += explained
        self.misses += rows - explained
        if choice:
            self.score += choice.score
            self.farthest = max(self.farthest, np.abs(choice.chosen_deviation).max())

    @property
    def rank(self) -> tuple[int, float]:
        return -self.explained, self.score if self.explained else self.farthest


def search(levels: Sequence[SpinStructure], measured: Measurements, criteria: Criteria) -> Identification:
    """Compare every level with the measurements."""
    firsts = ((level, best_lines(level, measured, measured.batches[0], criteria)) for level in levels)
    trials = [_Trial(level, first) for level, first in firsts if first]
    _advance(trials, measured, criteria)
    good = sorted((trial for trial in trials if trial.explained == measured.rows.size), key=lambda trial: trial.rank)
    nearest = None if good else min(trials, key=lambda trial: trial.rank, default=None)

    candidates = tuple(_candidate(trial.level, measured, criteria) for trial in good)
    closest = _candidate(nearest.level, measured, criteria) if nearest else None
    shown = candidates[0] if candidates else closest
    distinct = {(*line.lower.values(), *line.upper.values()) for line in shown.lines} if shown else set()
    count = len(distinct) if len(measured.batches) > 1 else None
    return Identification(
        candidates=candidates,
        next_line=_telling_line([trial.first for trial in good]) if len(good) > 1 else None,
        nearest=closest,
        chance=-math.expm1(-sum(_chance(trial.first, count) for trial in trials)),
        ion=levels[0].ion,
        constants=levels[0].constants,
        tolerance_hz=criteria.tolerance,
        searched=tuple((level.v, level.N) for level in levels),
        splittings_used=levels[0].splittings_used,
        remarks=(*measured.remarks, *(_doubts(closest) if closest and not measured.are_ratios else ())),
    )


def _advance(trials: list[_Trial], measured: Measurements, criteria: Criteria) -> None:
    """Try the further batches, always on the level with the fewest misses, until no other can still be as good."""
    queue, fewest = [(trial.misses, number) for number, trial in enumerate(trials)], math.inf
    heapq.heapify(queue)
    while queue and queue[0][0] <= fewest:
        trial = trials[number := heapq.heappop(queue)[1]]
        if trial.batches == len(measured.batches):
            fewest = trial.misses
        elif trial.batches < _PATIENCE or trial.misses <= 3 * trial.explained:
            batch = measured.batches[trial.batches]
            trial.count(best_lines(trial.level, measured, batch, criteria), batch.places.size)
            heapq.heappush(queue, (trial.misses, number))


def _candidate(level: SpinStructure, measured: Measurements, criteria: Criteria) -> Candidate:
    choices = (best_lines(level, measured, batch, criteria) for batch in measured.batches)
    by_place = dict(pair for choice in choices if choice for pair in choice.matches(measured))
    lines, rate = tuple(by_place[place] for place in sorted(by_place)), level.decay_rate
    lifetime, uncertainty = (1 / rate, (level.decay_rate_unc or 0) / rate**2) if rate else (None, None)
    return Candidate(level.v, level.N, lines[0].field or 0.0, lines, rate, lifetime, uncertainty)


def _doubts(nearest: Candidate) -> list[str]:
    """Ask about the field if all lines are off alike, and about a frequency that would fit in a larger unit."""
    offsets = np.array([line.deviation_hz / (line.frequency_hz or 1) for line in nearest.lines])
    if offsets.size > 2 and np.ptp(offsets) < abs(offsets.mean()) / 10 < 1e-5:
        return [f"all lines are off by about {offsets.mean():+.1e}, relatively; is the field off by that much?"]
    for line in (line for line in nearest.lines if not line.explained):
        for unit, size in _LARGER_UNITS.items():
            if 0.1 < line.measured_hz * size / line.frequency_hz < 10:
                return [
                    f"{line.measured_hz:.12g} Hz lies far below these lines; was {line.measured_hz:.12g} {unit} meant?"
                ]
    return []


def _chance(first: BestLines, distinct_lines: int | None) -> float:
    """For each measured line, the share of its neighbourhood that this level's windows cover; and their product.

    Where there are more rows than this first batch, it stands for all of the `distinct_lines`.
    """
    lines, windows = first.lines, first.windows.mean(axis=0)
    measured = np.sort(lines.frequency[first.chosen] + first.chosen_deviation)  # without the drift of the field
    measured = measured[np.diff(measured, prepend=-math.inf) > 2 * windows.max()]  # a repeat is no second line
    reach = max(_NEIGHBOURHOOD, 10 * windows.max())
    near = np.abs(measured[:, None] - lines.frequency) < reach
    apart = np.diff(lines.frequency, prepend=-math.inf) > windows  # lines on top of each other count once
    product = float(np.prod(np.minimum(near @ (apart * windows) / reach, 1)))
    return product ** max((distinct_lines or 0) / measured.size, 1)


def _telling_line(candidates: list[BestLines]) -> NextLine | None:
    """The line that stands clearest of all the other candidates' lines, of the best candidate that has one."""
    for own in candidates:
        margin, separation = np.full((2, own.lines.frequency.size), math.inf)
        for other in (other for other in candidates if other is not own):
            distances = np.abs(own.lines.frequency[:, None] - other.lines.frequency)
            margin = np.minimum(margin, np.min(distances / (own.windows[0, :, None] + other.windows[0]), axis=1))
            separation = np.minimum(separation, distances.min(axis=1))
            if margin.max() <= 1:
                break
        else:
            best, spectrum = int(np.argmax(np.where(margin > 1, margin * own.lines.strength, 0))), own.spectrum
            line, level = own.lines.line(best, spectrum, spectrum), spectrum.level
            return NextLine(
                **vars(line), v=level.v, N=level.N, separation_hz=float(separation[best]), field=float(spectrum.field)
            )
    return None
