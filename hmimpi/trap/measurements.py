"""Measured lines with their fields and errors, and their comparison with a level's lines.

A "value" is a frequency in Hz, or its ratio to the cyclotron frequency. A "setting" is what fixes the field: the field
itself in tesla, or the ion's cyclotron frequency in Hz. A "place" is a row's index in the arrays.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hmimpi.theory.spin.cyclotron import cyclotron_field, hertz_per_tesla
from hmimpi.theory.spin.parameters import Parameters
from hmimpi.theory.spin.spectrum import LineArrays, Spectrum
from hmimpi.theory.spin.structure import SpinStructure, field_of

# Rows whose fields differ by less than this, relatively, share one diagonalisation and follow its slopes. The
# curvature that this leaves out is 1e-5 Hz in a strong field.
_ONE_FIELD = 2e-6
# The rows of the first batch, on which most levels already fail, and the most of any other.
_FIRST_BATCH, _LARGEST_BATCH = 8, 2000


@dataclass(frozen=True)
class Batch:
    """Rows that were measured at nearly the same field, and share one diagonalisation.

    `places` are their indices. `setting` is the field or the cyclotron frequency at which the level is diagonalised.
    """

    places: np.ndarray
    setting: float


@dataclass(frozen=True, eq=False)
class SharedUncertainty:
    """A systematic error: how far one standard deviation of it shifts each row's value and setting.

    Rows with the same number in `groups` share it, and the groups are independent. A calibration has a single group.
    """

    name: str
    values: np.ndarray
    settings: np.ndarray
    groups: np.ndarray

    @classmethod
    def of_all_settings(cls, name: str, shifts: np.ndarray) -> "SharedUncertainty":
        return cls(name, np.zeros(shifts.size), shifts, np.zeros(shifts.size, int))

    def taken(self, places: np.ndarray) -> "SharedUncertainty":
        return SharedUncertainty(self.name, self.values[places], self.settings[places], self.groups[places])


def shared_errors(
    setting: str, settings: np.ndarray, setting_uncs: np.ndarray, systematics: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, tuple[SharedUncertainty, ...]]:
    """Split a table's errors into (each row's independent error of its setting, the errors that rows share).

    `setting` is "field" or "cyclotron". Rows with equal `settings` count as one reading, and share its error.
    `systematics` maps the name of a column, such as frequency_sys, to its shift of each row.
    """
    _, reading, counts = np.unique(settings, return_inverse=True, return_counts=True)
    is_shared, zeros = counts[reading] > 1, np.zeros(settings.size)
    errors = [SharedUncertainty(f"{setting} reading", zeros, np.where(is_shared, setting_uncs, 0.0), reading)]
    for name, shifts in systematics.items():
        of_values, of_settings = (zeros, shifts) if name.startswith(setting) else (shifts, zeros)
        errors.append(SharedUncertainty(name, of_values, of_settings, zeros.astype(int)))
    return np.where(is_shared, 0.0, setting_uncs), tuple(e for e in errors if e.values.any() or e.settings.any())


@dataclass(frozen=True, eq=False)
class Measurements:
    """A table's measurements, as arrays over its rows. `value_uncs` and `setting_uncs` are the statistical errors."""

    rows: np.ndarray  #: the numbers by which the user knows them
    values: np.ndarray
    value_uncs: np.ndarray
    settings: np.ndarray
    setting_uncs: np.ndarray
    are_ratios: bool
    by_cyclotron: bool
    shared: tuple[SharedUncertainty, ...] = ()
    levels: np.ndarray | None = None  #: each row's v and N, if the table names them
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def in_one_field(
        cls, frequencies: Sequence[float], setting: float, unc: float, by_cyclotron: bool
    ) -> "Measurements":
        """Measurements of `frequencies` (Hz) that have no errors of their own, and were all taken at one `setting`.

        That is a field in tesla, or a cyclotron frequency in Hz if `by_cyclotron`. The rows share its error `unc`.
        """
        count, zeros = len(frequencies), np.zeros(len(frequencies))
        shared = (SharedUncertainty.of_all_settings("reading", zeros + unc),) if unc else ()
        return cls(
            np.arange(count) + 1, np.array(frequencies), zeros, zeros + setting, zeros, False, by_cyclotron, shared
        )

    @property
    def names(self) -> tuple[str, str]:
        """The names of the two measured quantities, such as ("frequency", "field")."""
        return "ratio" if self.are_ratios else "frequency", "cyclotron" if self.by_cyclotron else "field"

    @property
    def named_levels(self) -> list[tuple[int, int]]:
        """The distinct levels (v, N) that the table names, sorted."""
        return [] if self.levels is None else sorted(set(map(tuple, self.levels.tolist())))

    def taken(self, places: np.ndarray) -> "Measurements":
        """The measurements of only the rows whose indices are `places`."""
        arrays = {name: each[places] for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, shared=tuple(error.taken(places) for error in self.shared), **arrays)

    def with_field_error(self, relative: float) -> "Measurements":
        """The same rows, with one more systematic error: a common factor on all fields, of that `relative` size."""
        latitude = SharedUncertainty.of_all_settings("latitude", relative * self.settings)
        return replace(self, shared=(*self.shared, latitude))

    def scales_all_fields(self, error: SharedUncertainty) -> bool:
        """Whether an error is a common factor on all fields, and so degenerate with a free field."""
        shares = error.settings / np.maximum(self.settings, 1e-30)
        return not (np.ptp(error.groups) or error.values.any()) and np.ptp(shares) < 1e-3 * np.abs(shares).max()

    def in_tesla(self, level: Parameters) -> "Measurements":
        """The same rows, with any cyclotron frequencies converted to fields by the level's mass."""
        fields = self.fields(level, np.arange(self.rows.size))
        scale = np.divide(fields, self.settings, out=np.ones(fields.size), where=self.settings > 0)
        shared = tuple(replace(error, settings=scale * error.settings) for error in self.shared)
        return replace(self, settings=fields, setting_uncs=scale * self.setting_uncs, by_cyclotron=False, shared=shared)

    @cached_property
    def batches(self) -> list[Batch]:
        """All rows, split into batches of nearly one field. The fields with the most rows come first."""
        order = np.argsort(self.settings, kind="stable")
        ascending, start, clusters = self.settings[order], 0, []
        while start < order.size:
            end = int(np.searchsorted(ascending, ascending[start] * (1 + _ONE_FIELD), side="right"))
            clusters.append(Batch(np.sort(order[start:end]), float(ascending[start] + ascending[end - 1]) / 2))
            start = end
        batches: list[Batch] = []
        for cluster in sorted(clusters, key=lambda each: -each.places.size):
            ends = range(_LARGEST_BATCH if batches else _FIRST_BATCH, cluster.places.size, _LARGEST_BATCH)
            batches += [Batch(places, cluster.setting) for places in np.split(cluster.places, ends)]
        return batches

    def spectrum(self, level: SpinStructure, setting: float) -> Spectrum:
        """The level diagonalised at `setting`: a field in tesla, or a cyclotron frequency in Hz if `by_cyclotron`."""
        field = field_of(level, None, setting) if self.by_cyclotron else field_of(level, setting, None)
        return Spectrum(level, field)

    def fields(self, level: Parameters, places: np.ndarray) -> np.ndarray:
        """The fields in tesla of the rows whose indices are `places`.

        They depend on the level's mass if they come from the cyclotron frequency.
        """
        return cyclotron_field(level, self.settings[places]) if self.by_cyclotron else self.settings[places]

    def hertz_per_value(self, level: Parameters, places: np.ndarray) -> np.ndarray:
        """The factor from value to Hz for the row indices `places`: the cyclotron frequency for a ratio, else 1."""
        settings = self.settings[places]
        if not self.are_ratios:
            return np.ones(places.size)
        if self.by_cyclotron:
            return settings
        return settings * hertz_per_tesla(level, settings)


class RowsAndLines:
    """The rows whose indices are `places`, each compared with each of a level's `lines`.

    Frequencies are in Hz, and arrays are indexed [row, line]. `deviations` is measured minus computed.
    """

    def __init__(self, measured: Measurements, places: np.ndarray, spectrum: Spectrum, lines: LineArrays) -> None:
        self.places, self.spectrum, self.lines = places, spectrum, lines
        self.fields = measured.fields(spectrum.level, places)
        self._hertz_per_value = measured.hertz_per_value(spectrum.level, places)
        self.measured = measured.values[places] * self._hertz_per_value
        self.computed = lines.frequency + lines.slope * (self.fields - spectrum.field)[:, None]
        self.deviations = self.measured[:, None] - self.computed

        # A change of the setting moves a line by its slope. A ratio hardly feels it, since both its frequencies move.
        tesla = 1 / hertz_per_tesla(spectrum.level, self.fields) if measured.by_cyclotron else np.ones(places.size)
        self.per_setting = lines.slope * tesla[:, None]
        if measured.are_ratios:
            self.per_setting -= (self.measured / measured.settings[places])[:, None]
        by_value = (measured.value_uncs[places] * self._hertz_per_value)[:, None]
        #: The row's own uncertainty, if it is that line.
        self.uncertainties = np.hypot(by_value, self.per_setting * measured.setting_uncs[places, None])

    def moved_by(self, error: SharedUncertainty) -> np.ndarray:
        """The shift in Hz of computed minus measured by one standard deviation of a shared error: [row, line]."""
        by_value = error.values[self.places] * self._hertz_per_value
        return self.per_setting * error.settings[self.places, None] - by_value[:, None]
