"""From measured lines to the levels that explain them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hmimpi.theory.spin.spectrum import Line, LineArrays, Spectrum

#: A line explains a measured one within the tolerance plus so many of its own standard uncertainties.
COVERAGE = 3
# Hz: how far around a measured line the density of lines is taken.
_NEIGHBOURHOOD = 2e7


@dataclass(frozen=True)
class Match(Line):
    """The line that explains a measured one best. `others` more lines of the same level would do too."""

    measured_hz: float
    deviation_hz: float  #: measured minus computed
    others: int


@dataclass(frozen=True)
class Candidate:
    """A level, the field (tesla) that was used for it, and its line for each measured one."""

    v: int
    N: int
    field: float
    lines: tuple[Match, ...]


@dataclass(frozen=True)
class NextLine(Line):
    """A line of the candidate (v, N), which is `separation_hz` from any line of the other candidates."""

    v: int
    N: int
    separation_hz: float


@dataclass(frozen=True)
class Identification:
    """`candidates` explain every line, best first.

    With several, `next_line` tells them apart, if any line can. With none, `nearest` comes closest. `chance` is the
    probability that frequencies which merely lie near the measured ones would also find a level.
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


@dataclass(frozen=True)
class _Fit:
    """`chosen` numbers the best line for each measured one; `windows` is how far each line of the level reaches."""

    spectrum: Spectrum
    pairs: LineArrays
    windows: np.ndarray
    chosen: np.ndarray
    miss: float  #: the largest deviation over its window
    score: float  #: -2 ln of the likelihood, so that a vague prediction does not win by its vagueness


def search(
    spectra: Sequence[Spectrum], measured: Sequence[float], tolerance: float, least_strength: float, flips_only: bool
) -> Identification:
    values = np.array(measured)
    fits = [
        fit
        for each in spectra
        if (fit := _fit(each, each.magnetic_pairs(least_strength, flips_only), values, tolerance))
    ]
    good = sorted((fit for fit in fits if fit.miss <= 1), key=lambda fit: fit.score)
    nearest = min(fits, key=lambda fit: np.abs(values - fit.pairs.frequency[fit.chosen]).max(), default=None)
    return Identification(
        candidates=tuple(_candidate(fit, values) for fit in good),
        next_line=_telling_line(good) if len(good) > 1 else None,
        nearest=_candidate(nearest, values) if nearest and not good else None,
        chance=-math.expm1(-sum(_chance(fit, values) for fit in fits)),
        ion=spectra[0].level.ion,
        constants=spectra[0].level.constants,
        tolerance_hz=tolerance,
        searched=tuple((each.level.v, each.level.N) for each in spectra),
        splittings_used=spectra[0].level.splittings_used,
    )


def _fit(spectrum: Spectrum, pairs: LineArrays, measured: np.ndarray, tolerance: float) -> _Fit | None:
    if not pairs.frequency.size:
        return None
    windows, widths = tolerance + COVERAGE * pairs.uncertainty, np.hypot(tolerance / COVERAGE, pairs.uncertainty)
    distances = np.abs(measured[:, None] - pairs.frequency)
    chosen = np.argmin(distances / windows, axis=1)
    distance = distances[np.arange(measured.size), chosen]
    score = np.sum((distance / widths[chosen]) ** 2 + 2 * np.log(widths[chosen]))
    return _Fit(spectrum, pairs, windows, chosen, float(np.max(distance / windows[chosen])), float(score))


def _chance(fit: _Fit, measured: np.ndarray) -> float:
    """For each measured line, the share of its neighbourhood that this level's windows cover; and their product."""
    measured = np.sort(measured)  # a repeated measurement is no second line
    reach, distinct = (
        max(_NEIGHBOURHOOD, 10 * fit.windows.max()),
        np.diff(measured, prepend=-math.inf) > 2 * fit.windows.max(),
    )
    near = np.abs(measured[distinct, None] - fit.pairs.frequency) < reach
    first = np.diff(fit.pairs.frequency, prepend=-math.inf) > fit.windows  # lines on top of each other count once
    return float(np.prod(np.minimum(near @ (first * fit.windows) / reach, 1)))


def _candidate(fit: _Fit, measured: np.ndarray) -> Candidate:
    matches = []
    for value, index in zip(measured.tolist(), fit.chosen, strict=True):
        line = fit.pairs.line(index, fit.spectrum, fit.spectrum)
        others = max(int(np.sum(np.abs(value - fit.pairs.frequency) <= fit.windows)) - 1, 0)
        matches.append(Match(**vars(line), measured_hz=value, deviation_hz=value - line.frequency_hz, others=others))
    return Candidate(fit.spectrum.level.v, fit.spectrum.level.N, fit.spectrum.field, tuple(matches))


def _telling_line(fits: list[_Fit]) -> NextLine | None:
    """The line that stands clearest of all the other candidates' lines, of the best candidate that has one."""
    for fit in fits:
        margin, separation = np.full((2, fit.windows.size), math.inf)
        for other in (other for other in fits if other is not fit):
            distances = np.abs(fit.pairs.frequency[:, None] - other.pairs.frequency)
            margin = np.minimum(margin, np.min(distances / (fit.windows[:, None] + other.windows), axis=1))
            separation = np.minimum(separation, distances.min(axis=1))
            if margin.max() <= 1:
                break
        else:
            best = int(np.argmax(np.where(margin > 1, margin * fit.pairs.strength, 0)))
            line, level = fit.pairs.line(best, fit.spectrum, fit.spectrum), fit.spectrum.level
            return NextLine(**vars(line), v=level.v, N=level.N, separation_hz=float(separation[best]))
    return None
