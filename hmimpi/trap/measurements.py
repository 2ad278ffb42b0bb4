"""Measured lines, each in its own field, and what they stand for in a given level."""

from collections.abc import Sequence
from dataclasses import dataclass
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
    """The places of some rows that were measured in nearly one field, and the setting in their middle."""

    places: np.ndarray
    setting: float


@dataclass(frozen=True, eq=False)
class Measurements:
    """Arrays over the rows, whose errors are independent.

    A value is a frequency in Hz, or its ratio to the cyclotron frequency. A setting is the field in tesla, or the
    cyclotron frequency in Hz.
    """

    rows: np.ndarray  #: the numbers by which the user knows them
    values: np.ndarray
    value_uncs: np.ndarray
    settings: np.ndarray
    setting_uncs: np.ndarray
    are_ratios: bool
    by_cyclotron: bool
    remarks: tuple[str, ...] = ()

    @classmethod
    def in_one_field(cls, frequencies: Sequence[float], setting: float, by_cyclotron: bool) -> "Measurements":
        """Frequencies without uncertainties of their own."""
        count, zeros = len(frequencies), np.zeros(len(frequencies))
        return cls(np.arange(count) + 1, np.array(frequencies), zeros, zeros + setting, zeros, False, by_cyclotron)

    @cached_property
    def batches(self) -> list[Batch]:
        """All rows, in batches. The fields with the most rows come first."""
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

    def spectrum(self, level: SpinStructure, batch: Batch) -> Spectrum:
        """A level in the middle of a batch's fields."""
        field = field_of(level, None, batch.setting) if self.by_cyclotron else field_of(level, batch.setting, None)
        return Spectrum(level, field)

    def fields(self, level: Parameters, places: np.ndarray) -> np.ndarray:
        """The rows' fields in tesla, which depend on the level's mass if they come from the cyclotron frequency."""
        return cyclotron_field(level, self.settings[places]) if self.by_cyclotron else self.settings[places]

    def hertz_per_value(self, level: Parameters, places: np.ndarray) -> np.ndarray:
        """What turns the rows' values into frequencies: the cyclotron frequency for a ratio, and else 1."""
        settings = self.settings[places]
        if not self.are_ratios:
            return np.ones(places.size)
        if self.by_cyclotron:
            return settings
        return settings * hertz_per_tesla(level, settings)


class RowsAndLines:
    """A batch of rows beside a level's lines. Frequencies are in Hz, and tables of them are indexed [row, line]."""

    def __init__(self, measured: Measurements, batch: Batch, spectrum: Spectrum, lines: LineArrays) -> None:
        self.places, self.spectrum, self.lines = batch.places, spectrum, lines
        self.fields = measured.fields(spectrum.level, self.places)
        scale = measured.hertz_per_value(spectrum.level, self.places)
        self.measured = measured.values[self.places] * scale
        self.computed = lines.frequency + lines.slope * (self.fields - spectrum.field)[:, None]
        self.deviations = self.measured[:, None] - self.computed

        # An error of the setting moves a line by its slope. A ratio hardly feels it, since both its frequencies move.
        settings, errors = measured.settings[self.places], measured.setting_uncs[self.places]
        field_errors = errors / hertz_per_tesla(spectrum.level, self.fields) if measured.by_cyclotron else errors
        by_setting = lines.slope * field_errors[:, None]
        if measured.are_ratios:
            by_setting = by_setting - (self.measured * errors / settings)[:, None]
        #: The measurement's own uncertainty, if the row is that line.
        self.uncertainties = np.hypot((measured.value_uncs[self.places] * scale)[:, None], by_setting)
