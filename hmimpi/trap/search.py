"""From measured lines to the levels that explain them."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from hmimpi.theory.spin.spectrum import Line
from hmimpi.theory.spin.structure import SpinStructure
from hmimpi.trap.matching import COVERAGE, BestLines, LargeSystematics, LevelLines
from hmimpi.trap.measurements import Measurements

# Hz: how far around a measured line the density of lines is taken.
_NEIGHBOURHOOD = 2e7
# A level that explains under a quarter of the rows of so many batches is not tried on the rest.
_PATIENCE = 4
#: A match that is likelier than this by chance gets a warning.
LIKELY = 0.01
_LARGER_UNITS = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3}


@dataclass(frozen=True)
class Match(Line):
    """A measured line and the computed one that fits it best.

    `others` counts the level's further lines that would fit.
    """

    measured_hz: float
    deviation_hz: float  #: measured minus computed
    others: int
    row: int = 0  #: the row of the table, or the number of the line
    explained: bool = True  #: False if even this line is too far away
    measured_unc_hz: float = 0.0  #: the row's own uncertainty, with that of its field
    field: float | None = None  #: the row's, in tesla


@dataclass(frozen=True)
class Candidate:
    """A level, with the `Match` of each measured line. `field` is that of the first row, in tesla.

    `decay_rate` is in 1/s. `lifetime_s` is None if that rate is 0, or is not known.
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
    """The line to measure next: one of the candidate (v, N), `separation_hz` from the nearest line of the others."""

    v: int
    N: int
    separation_hz: float
    field: float | None = None


@dataclass(frozen=True)
class Identification:
    """The answer of a search. `candidates` are the levels that explain every measured line, best first.

    With several, `next_line` is a line that would tell them apart, if any can. With none, `nearest` is the level that
    explains the most lines. `chance` is the false-alarm probability: that unrelated frequencies near the measured ones
    would also match some level.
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
    remarks: tuple[str, ...] = ()  #: on how the input was read, and on why no level may explain it
    warnings: tuple[str, ...] = ()  #: whatever may make the answer wrong


def matches_of(choice: BestLines, measured: Measurements) -> Iterator[tuple[int, dict[str, Any]]]:
    """For each row of a batch, its index in `measured` and the keyword arguments of its `Match`."""
    line_of = cache(partial(choice.lines.line, below=choice.spectrum, above=choice.spectrum))
    chosen = np.arange(choice.places.size), choice.chosen
    columns = {
        "frequency_hz": choice.computed[chosen],
        "measured_hz": choice.measured,
        "deviation_hz": choice.deviations[chosen],
        "others": np.maximum(choice.within_window.sum(axis=1) - 1, 0),
        "row": measured.rows[choice.places],
        "explained": choice.within_window[chosen],
        "measured_unc_hz": choice.total_uncertainties[chosen],
        "field": choice.fields,
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    for place, index, row in zip(choice.places.tolist(), choice.chosen.tolist(), rows, strict=True):
        fields = vars(line_of(index)).copy()
        fields.update(zip(columns, row, strict=True))
        yield place, fields


class LevelTrial:
    """The comparison of one level with the rows, a batch at a time, with the counts of matches and misses so far.

    Its `measured` has the large systematic errors fitted to this level, and subtracted.
    """

    def __init__(self, lines: LevelLines, errors: LargeSystematics) -> None:
        self.lines, self.level, self.batches = lines, lines.level, errors.measured.batches
        self.measured = errors.corrected_rows(lines)
        self.tried = self.explained = self.misses = 0
        self.score = self.farthest = 0.0
        self.first = self.advance()

    def advance(self) -> BestLines | None:
        """Compare the next batch of rows with the level, update the counts, and return that comparison.

        None if the level has no line there that meets the criteria.
        """
        batch = self.batches[self.tried]
        choice = self.lines.compare(self.measured, batch)
        explained = int(choice.explained.sum()) if choice else 0
        self.tried += 1
        self.explained += explained
        self.misses += batch.places.size - explained
        if choice:
            self.score += choice.score
            self.farthest = max(self.farthest, np.abs(choice.chosen_deviation).max())
        return choice

    @property
    def explains_all(self) -> bool:
        return self.explained == self.measured.rows.size

    @property
    def rank(self) -> tuple[int, float]:
        return -self.explained, self.score if self.explained else self.farthest

    def candidate(self) -> Candidate:
        choices = (self.lines.compare(self.measured, batch) for batch in self.batches)
        by_place = dict(pair for choice in choices if choice for pair in matches_of(choice, self.measured))
        lines, level = tuple(Match(**by_place[place]) for place in sorted(by_place)), self.level
        return Candidate(level.v, level.N, lines[0].field or 0.0, lines, level.decay_rate, *lifetime_of(level))


def lifetime_of(level: SpinStructure) -> tuple[float | None, float | None]:
    """A level's lifetime and its uncertainty, in seconds; both None if it does not decay, or its rate is unknown."""
    rate = level.decay_rate
    return (1 / rate, (level.decay_rate_unc or 0) / rate**2) if rate else (None, None)


def ranked_trials(levels: Sequence[LevelLines], errors: LargeSystematics) -> list[LevelTrial]:
    """A best-first search: a trial for each level that has lines, those that explain the most rows first.

    Only the trial with the fewest misses advances, so most levels see just the first batch.
    """
    trials = [trial for lines in levels if (trial := LevelTrial(lines, errors)).first]
    queue, fewest = [(trial.misses, number) for number, trial in enumerate(trials)], math.inf
    heapq.heapify(queue)
    while queue and queue[0][0] <= fewest:  # until no other can still be as good
        trial = trials[number := heapq.heappop(queue)[1]]
        if trial.tried == len(trial.batches):
            fewest = trial.misses
        elif trial.tried < _PATIENCE or trial.misses <= 3 * trial.explained:
            trial.advance()
            heapq.heappush(queue, (trial.misses, number))
    return sorted(trials, key=lambda trial: trial.rank)


def search(levels: Sequence[LevelLines], measured: Measurements) -> Identification:
    """Compare every level with the measurements, and report those that explain all rows, or else the nearest."""
    errors = LargeSystematics(measured, tolerance := levels[0].criteria.tolerance)
    trials, first = ranked_trials(levels, errors), levels[0].level
    good = [trial for trial in trials if trial.explains_all]
    candidates = tuple(trial.candidate() for trial in good)
    nearest = trials[0].candidate() if trials and not good else None
    shown = candidates[0] if candidates else nearest
    distinct = {(*line.lower.values(), *line.upper.values()) for line in shown.lines} if shown else set()
    count = len(distinct) if len(measured.batches) > 1 else None
    chance = -math.expm1(-sum(_chance(trial.first, count, errors) for trial in trials if trial.first))
    warnings = [*measured.warnings, *_level_mismatch(measured, candidates)]
    if len(good) == 1 and chance > LIKELY:
        warnings.append(chance_warning(chance, good[0].level))
    return Identification(
        candidates=candidates,
        next_line=_discriminating_line([trial.first for trial in good if trial.first]) if len(good) > 1 else None,
        nearest=nearest,
        chance=chance,
        ion=first.ion,
        constants=first.constants,
        tolerance_hz=tolerance,
        searched=tuple((each.level.v, each.level.N) for each in levels),
        splittings_used=first.splittings_used,
        remarks=(*measured.remarks, *(_likely_mistakes(nearest) if nearest and not measured.are_ratios else ())),
        warnings=tuple(warnings),
    )


def chance_warning(chance: float, level: SpinStructure) -> str:
    return f"a slightly wrong line or field finds a state too, with a chance of {chance:.0%}. {how_to_be_sure(level)}"


def how_to_be_sure(level: SpinStructure) -> str:
    """Advice on confirming a doubtful level. It suggests a second line only if the level has one."""
    another = "measure another line (`lines` lists them), or " if len(level.basis()) > 2 else ""
    return f"To be sure, {another}give v and N if you know them, or narrow the tolerance"


def _level_mismatch(measured: Measurements, candidates: Sequence[Candidate]) -> list[str]:
    """A warning, if the table's columns v and N name several levels, or one that is no candidate."""
    named = measured.named_levels
    if len(named) > 1:
        return ["the table names several levels, and this is a search for one that explains all rows; `fit` parts them"]
    if named and named[0] not in [(each.v, each.N) for each in candidates]:
        return [f"the table names the level (v, N) = {named[0]}, which is not among the candidates"]
    return []


def laser_line_message(nearest: Candidate) -> str | None:
    """The error message for a row at an optical frequency, far above all magnetic lines; None if no row is."""
    for line in (line for line in nearest.lines if line.measured_hz > 3 * max(line.frequency_hz, 1e11)):
        return (
            f"laser lines cannot be fitted or identified, and row {line.row} looks like one: it lies at "
            f"{line.measured_hz / 1e12:.6g} THz. `lines --to` predicts such lines. If it is a spin flip, check its unit"
        )
    return None


def _likely_mistakes(nearest: Candidate) -> list[str]:
    """Hints at why no level matches: a laser line, a wrong field that shifts all lines alike, or a missing unit."""
    if laser := laser_line_message(nearest):
        return [laser]
    offsets = np.array([line.deviation_hz / (line.frequency_hz or 1) for line in nearest.lines])
    if offsets.size > 2 and np.ptp(offsets) < abs(offsets.mean()) / 10 < 1e-5:
        return [
            f"all lines are off by about {offsets.mean():+.1e}, relatively; is the field off by that much? "
            "Then give it so large an uncertainty"
        ]
    for line in (line for line in nearest.lines if not line.explained):
        for unit, size in _LARGER_UNITS.items():
            if 0.1 < line.measured_hz * size / line.frequency_hz < 10:
                return [
                    f"{line.measured_hz:.12g} Hz lies far below these lines; was {line.measured_hz:.12g} {unit} meant?"
                ]
    return []


def _chance(first: BestLines, distinct_lines: int | None, errors: LargeSystematics) -> float:
    """The probability that random frequencies near the measured ones would match this level's lines.

    Each measured line gives a factor: the share of the frequencies around it that would match. Only the `first` batch
    is evaluated, and the product is extrapolated to the table's number of `distinct_lines`, unless that is None. Each
    fitted systematic error makes a match easier, and multiplies the result by up to 1 + 3 sigma/window.
    """
    lines, windows = first.lines, first.windows.mean(axis=0)
    measured = np.sort(lines.frequency[first.chosen] + first.chosen_deviation)  # without the drift of the field
    measured = measured[np.diff(measured, prepend=-math.inf) > 2 * windows.max()]  # a repeat is no second line
    reach = max(_NEIGHBOURHOOD, 10 * windows.max())
    near = np.abs(measured[:, None] - lines.frequency) < reach
    apart = np.diff(lines.frequency, prepend=-math.inf) > windows  # lines on top of each other count once
    shares = np.minimum(near @ (apart * windows) / reach, 1)
    product = float(np.prod(shares)) ** max((distinct_lines or 0) / measured.size, 1)
    if not product:
        return 0.0
    for error, _, _ in errors.found:
        latitude = 1 + COVERAGE * errors.hertz(error) / max(windows.mean(), 1e-9)
        product = min(product * min(latitude, 1 / shares.max()), 1.0)
    return product


def _discriminating_line(candidates: list[BestLines]) -> NextLine | None:
    """The line to measure next: a strong one, far from all lines of the other candidates.

    It belongs to the first of the `candidates` that has such a line. None if none has.
    """
    for candidate in candidates:
        margin, separation = np.full((2, candidate.lines.frequency.size), math.inf)
        for other in (other for other in candidates if other is not candidate):
            distances = np.abs(candidate.lines.frequency[:, None] - other.lines.frequency)
            margin = np.minimum(margin, np.min(distances / (candidate.windows[0, :, None] + other.windows[0]), axis=1))
            separation = np.minimum(separation, distances.min(axis=1))
            if margin.max() <= 1:
                break
        else:
            best, spectrum = (
                int(np.argmax(np.where(margin > 1, margin * candidate.lines.strength, 0))),
                candidate.spectrum,
            )
            line, level = candidate.lines.line(best, spectrum, spectrum), spectrum.level
            return NextLine(
                **vars(line), v=level.v, N=level.N, separation_hz=float(separation[best]), field=float(spectrum.field)
            )
    return None
