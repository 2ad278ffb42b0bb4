"""Matching measured rows to one level's lines, after a correction for large systematic errors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from hmimpi.theory.spin.spectrum import LineArrays, Spectrum
from hmimpi.theory.spin.structure import SpinStructure
from hmimpi.trap.measurements import Batch, Measurements, RowsAndLines, SharedUncertainty

#: A line explains a measured one within the tolerance plus so many standard uncertainties, its own and the row's.
COVERAGE = 3
# Hz: about the size of a spin flip in a trap, and of its hyperfine part. They only decide which errors are large.
_LINE, _HYPERFINE = 1e11, 1e9
# The size of a shared error is found from so many of its rows, for each of up to so many readings.
_SAMPLE, _MOST_READINGS = 8, 50
# Hz. A smaller shared error only widens the windows, however small the tolerance.
_SMALL = 100.0


@dataclass(frozen=True)
class Criteria:
    """When a line may explain a row: it lies within `tolerance` Hz plus three standard uncertainties of it.

    Its strength, which is 1 for a free spin, must reach `least_strength`. `flips_only` admits only electron spin flips.
    """

    tolerance: float
    least_strength: float
    flips_only: bool


class BestLines(RowsAndLines):
    """A batch of rows compared with a level's lines. `chosen` is the index of each row's nearest line.

    Nearness is in units of the `windows`: how far a line may lie from a row and still explain it.
    """

    def __init__(
        self, measured: Measurements, places: np.ndarray, spectrum: Spectrum, lines: LineArrays, tolerance: float
    ) -> None:
        super().__init__(measured, places, spectrum, lines)
        #: The row's own uncertainty, and those that it shares.
        self.total_uncertainties = np.sqrt(self.uncertainties**2 + sum(self.moved_by(e) ** 2 for e in measured.shared))
        combined, rows = np.hypot(self.total_uncertainties, lines.uncertainty), np.arange(places.size)
        self.windows = tolerance + COVERAGE * combined
        self.within_window = np.abs(self.deviations) <= self.windows
        self.chosen = np.argmin(np.abs(self.deviations) / np.maximum(self.windows, 1e-9), axis=1)
        self.explained = self.within_window[rows, self.chosen]
        self.chosen_deviation = self.deviations[rows, self.chosen]
        widths = np.hypot(tolerance / COVERAGE, combined[rows, self.chosen]) + 1e-9
        #: -2 ln of the likelihood of the explained rows, so that a vague prediction does not win by its vagueness.
        self.score = float(np.sum(((self.chosen_deviation / widths) ** 2 + 2 * np.log(widths))[self.explained]))


class LevelLines:
    """A level's lines at any field, with a cache of the last few diagonalisations."""

    def __init__(self, level: SpinStructure, measured: Measurements, criteria: Criteria) -> None:
        self.level, self.criteria, self._measured = level, criteria, measured
        self._lines_at = lru_cache(maxsize=4)(self._diagonalise)

    def compare(self, measured: Measurements, batch: Batch) -> BestLines | None:
        """Compare a batch of rows with the lines at its field. None if no line meets the criteria."""
        spectrum, lines = self._lines_at(batch.setting)
        return BestLines(measured, batch.places, spectrum, lines, self.criteria.tolerance) if lines.lower.size else None

    def _diagonalise(self, setting: float) -> tuple[Spectrum, LineArrays]:
        spectrum = self._measured.spectrum(self.level, setting)
        return spectrum, spectrum.magnetic_lines(self.criteria.least_strength, self.criteria.flips_only)


class LargeSystematics:
    """Systematic errors that are larger than the search's tolerance, and are therefore fitted for each level.

    As part of the windows they would let nearly every level match. Fitted, they leave the splittings between lines to
    decide. Errors that scale the field are merged, and of the others each row takes only its largest.
    """

    def __init__(self, measured: Measurements, tolerance: float) -> None:
        least = max(tolerance, _SMALL) / COVERAGE
        self.measured = measured = _merge_field_errors(measured, least)
        rest = []
        #: Each such error, with the places of its rows, and a sample of those in batches.
        self.found: list[tuple[SharedUncertainty, np.ndarray, list[Batch]]] = []
        sizes = [_rough_hertz(measured, error) for error in measured.shared]
        self._hertz = {error: float(size.max()) for error, size in zip(measured.shared, sizes, strict=True)}
        for number, (error, size) in enumerate(zip(measured.shared, sizes, strict=True)):
            is_large = (np.argmax(sizes, axis=0) == number) & (size > least)
            is_large &= np.unique(error.groups[is_large]).size <= _MOST_READINGS
            for group in np.unique(error.groups[is_large]):
                places = np.flatnonzero(is_large & (error.groups == group))
                self.found.append((error, places, list(_sample(measured, places))))
            rest.append(replace(error, values=error.values * ~is_large, settings=error.settings * ~is_large))
        self._rest = replace(measured, shared=tuple(rest)) if self.found else measured

    def hertz(self, error: SharedUncertainty) -> float:
        """Roughly the largest shift of a line, in Hz, by one standard deviation of an error."""
        return self._hertz[error]

    def corrected_rows(self, lines: LevelLines) -> Measurements:
        """The measurements with the large errors fitted to a level's lines, and subtracted."""
        if not self.found:
            return self.measured
        values, settings = self.measured.values.copy(), self.measured.settings.copy()
        for error, places, sample in self.found:
            size = self._sizes(lines, error, sample)[0]
            values[places] += size * error.values[places]
            settings[places] += size * error.settings[places]
        return replace(self._rest, values=values, settings=settings)

    def ambiguous_row(self, lines: LevelLines, least: float) -> tuple[int, float] | None:
        """A row that matches a second line as well at another size of its systematic error; None if there is none.

        Gives the row's number in the table, and the two lines' rough distance in Hz. Sizes within `least` standard
        deviations of the best do not count.
        """
        for error, places, sample in self.found:
            best, *others = self._sizes(lines, error, sample)
            for other in (other for other in others if abs(other - best) > least):
                return int(self.measured.rows[places[0]]), abs(other - best) * self.hertz(error)
        return None

    def _sizes(self, lines: LevelLines, error: SharedUncertainty, sample: list[Batch]) -> list[float]:
        return _best_sizes(error, [each for batch in sample if (each := lines.compare(self._rest, batch))])


def _merge_field_errors(measured: Measurements, least: float) -> Measurements:
    """The measurements with each row's large systematic errors of the field added in quadrature into one.

    An error is large if it moves a line by more than `least` Hz. The sum goes to the one with the most groups of rows.
    """
    groups = {error: np.unique(error.groups).size for error in measured.shared}
    alike = [e for e in measured.shared if 1 < groups[e] <= _MOST_READINGS or measured.scales_all_fields(e)]
    if len(alike) < 2:
        return measured
    alike.sort(key=lambda error: -groups[error])
    sizes = np.array([error.settings * (_rough_hertz(measured, error) > least) for error in alike])
    total, first = np.linalg.norm(sizes, axis=0), np.argmax(sizes != 0, axis=0)
    joined = {
        error: replace(error, settings=np.where(sizes[i] != 0, total * (first == i), error.settings))
        for i, error in enumerate(alike)
    }
    return replace(measured, shared=tuple(joined.get(error, error) for error in measured.shared))


def _rough_hertz(measured: Measurements, error: SharedUncertainty) -> np.ndarray:
    by_value = np.abs(error.values) / measured.values
    by_setting = np.abs(error.settings) / np.maximum(measured.settings, 1e-30)
    if measured.are_ratios:  # of which only the hyperfine part feels the field
        return _LINE * by_value + _HYPERFINE * by_setting
    return measured.values * (by_value + by_setting)


def _sample(measured: Measurements, places: np.ndarray) -> Iterator[Batch]:
    """Batches of a few rows out of those with the indices `places`, chosen to lie on many different lines."""
    lines = measured.values[places] / (1 if measured.are_ratios else np.maximum(measured.settings[places], 1e-30))
    order = np.argsort(lines, kind="stable")
    gaps = np.diff(lines[order], prepend=-np.inf)
    chosen = np.isin(np.arange(measured.rows.size), places[order[np.argsort(-gaps, kind="stable")[:_SAMPLE]]])
    by_setting: dict[float, list[int]] = {}
    for batch in measured.batches:
        by_setting.setdefault(batch.setting, []).extend(batch.places[chosen[batch.places]])
    return (Batch(np.array(chosen_places), setting) for setting, chosen_places in by_setting.items() if chosen_places)


def _best_sizes(error: SharedUncertainty, sample: list[BestLines]) -> list[float]:
    """The sizes of a systematic error, in standard deviations, at which most rows match a line; best first."""
    sizes, widths = [], []  # for each row, of each line within reach: the size that suits it, and the latitude
    for pairs in sample:
        for deviations, moved, windows in zip(pairs.deviations, pairs.moved_by(error), pairs.windows, strict=True):
            if (near := (np.abs(deviations) <= windows + COVERAGE * np.abs(moved)) & (moved != 0)).any():
                sizes.append(deviations[near] / moved[near])
                widths.append(windows[near] / np.abs(moved[near]) + 1e-12)
    if not sizes:
        return [0.0]
    trials = np.concatenate(sizes[:2])  # one of two rows is no stray
    nearest = [
        np.argmin(np.abs(of_row - trials[:, None]) / width, axis=1) for of_row, width in zip(sizes, widths, strict=True)
    ]
    size, width = (np.array([of_row[at] for of_row, at in zip(each, nearest, strict=True)]) for each in (sizes, widths))
    meets = np.abs(size - trials) <= 2 * width  # the trial has an error too
    weights = meets * (COVERAGE / width) ** 2
    means = np.clip(np.sum(weights * size, axis=0) / np.sum(weights, axis=0), -COVERAGE, COVERAGE)
    misses = np.sum(np.abs(size - means) > width, axis=0)
    best, *others = np.lexsort((np.sum(weights * (size - means) ** 2, axis=0) + means**2, misses))
    apart = np.abs(means - means[best]) > width[:, best].min()  # nearer lines share a window
    return [float(means[i]) for i in (best, *(i for i in others if misses[i] == misses[best] and apart[i]))]
