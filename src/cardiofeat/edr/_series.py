"""Series with a value at each beat, a row each, in which NaN marks a beat that is left out.

Times are stated for a person. `Scale` converts them for a species with a faster heart.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import SPECIES, BoolArray, FloatArray, Species

GRID_HZ = 4.0

_BEATS_PER_BLOCK = 64
# Two running means of this length take out the drift, and leave 90 % of 4 breaths a minute.
_DRIFT_S = 12.0
# In local mean deviations, which are measured over this many times the length of the drift.
_CLIP = 3.5
_SIZE_REACH = 4
# A swing under this share of what is measured is no sign of breathing, however clean it is.
_LEAST_SWING = 5e-3
_LONGEST_BRIDGE_S = 6.0


@dataclass(frozen=True)
class Scale:
    """How many times as fast as a person's the heart of a species beats."""

    factor: float

    @classmethod
    def of(cls, species: Species) -> Self:
        """Return the scale of a species."""
        return cls(species.typical_bpm / SPECIES["human"].typical_bpm)

    @property
    def fs(self) -> float:
        """The sampling rate of the breathing signals."""
        return GRID_HZ * self.factor

    def seconds(self, human_seconds: float) -> float:
        """Return how long something takes that takes this long in a person."""
        return human_seconds / self.factor

    def grid(self, start: float, end: float) -> FloatArray:
        """Return the times of the samples of a breathing signal."""
        return start + np.arange(np.ceil((end - start) * self.fs)) / self.fs


class Signals(NamedTuple):
    """Signals on an even grid, a row each, with mean 0 and like size. They are 0 in gaps."""

    samples: FloatArray
    covered: BoolArray


def on_grid(times: FloatArray, values: FloatArray, scale: Scale, grid: FloatArray) -> Signals:
    """Join the known values of each row by straight lines, but not across a long gap."""
    samples = np.zeros((len(values), len(grid)))
    covered = np.zeros(len(grid), np.bool_)
    places = (times - grid[0]) * scale.fs
    _join(places, values, scale.seconds(_LONGEST_BRIDGE_S) * scale.fs, samples, covered)
    return Signals(samples, covered)


def standardized(
    values: FloatArray, levels: FloatArray, interval_s: float, scale: Scale
) -> FloatArray:
    """Take the drift out of each row, divide it by the local size of its swings, and clip it.

    `levels` holds the size of what each row measures. Swings that are tiny beside it stay tiny.
    """
    reach = max(1, round(scale.seconds(_DRIFT_S) / interval_s / 2))
    return _standardize(values, _LEAST_SWING * levels + 1e-30, reach)


def local_median(rows: FloatArray) -> FloatArray:
    """Return, for each column, the median of its block of columns."""
    count = rows.shape[1]
    blocks = max(1, round(count / _BEATS_PER_BLOCK))
    size = -(-count // blocks)
    padded = np.full((len(rows), blocks * size), np.nan, np.float32)
    padded[:, :count] = rows
    # NaN sorts last. This is many times faster than np.nanmedian.
    ordered = padded.reshape(-1, size)
    ordered.sort(axis=1)
    middles = (size - np.count_nonzero(np.isnan(ordered), axis=1)) // 2
    medians = ordered[np.arange(len(ordered)), middles].astype(np.float64)
    return np.repeat(medians.reshape(len(rows), blocks), size, axis=1)[:, :count]


@kernel
def _join(
    places: FloatArray, values: FloatArray, longest: float, samples: FloatArray, covered: BoolArray
) -> None:
    count = samples.shape[1]
    for row in range(len(values)):
        # Both ends of the grid count as beats with a value of 0.
        last_place, last_value, filled = -1.0, 0.0, 0
        for beat in range(len(places) + 1):
            is_end = beat == len(places)
            place, value = (float(count), 0.0) if is_end else (places[beat], values[row, beat])
            if math.isnan(value):
                continue
            stop = min(count, max(filled, math.ceil(place)))
            if last_place < place <= last_place + longest:
                slope = (value - last_value) / (place - last_place)
                for at in range(filled, stop):
                    samples[row, at] = last_value + slope * (at - last_place)
                    covered[at] = True
            last_place, last_value, filled = place, value, stop


@kernel
def _running_sums(values: FloatArray, reach: int) -> FloatArray:
    """Sum each column over the rows within reach."""
    count, columns = values.shape
    sums = np.empty((count, columns))
    running = np.zeros(columns)
    for at in range(-reach, count):
        if at + reach < count:
            for column in range(columns):
                running[column] += values[at + reach, column]
        if at > reach:
            for column in range(columns):
                running[column] -= values[at - reach - 1, column]
        if at >= 0:
            for column in range(columns):
                sums[at, column] = running[column]
    return sums


@kernel
def _standardize(values: FloatArray, least: FloatArray, reach: int) -> FloatArray:
    rows, count = values.shape
    # For each beat, the rows' values and then whether each is known.
    work = np.zeros((count, 2 * rows))
    for beat in range(count):
        for row in range(rows):
            if not math.isnan(values[row, beat]):
                work[beat, row], work[beat, rows + row] = values[row, beat], 1.0
    drift = _running_sums(_running_sums(work, reach), reach)
    swings = np.empty((rows, count))
    for beat in range(count):
        for row in range(rows):
            swings[row, beat] = values[row, beat] - drift[beat, row] / drift[beat, rows + row]
            if work[beat, rows + row]:
                # Means of square roots, squared again below, give little weight to outliers.
                work[beat, row] = math.sqrt(abs(swings[row, beat]) + least[row])
    sizes = _running_sums(work, _SIZE_REACH * reach)
    for beat in range(count):
        for row in range(rows):
            if work[beat, rows + row]:
                scaled = swings[row, beat] * (sizes[beat, rows + row] / sizes[beat, row]) ** 2
                swings[row, beat] = min(max(scaled, -_CLIP), _CLIP)
    return swings
