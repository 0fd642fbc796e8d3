"""One series under analysis, with the intermediate results that features share."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import MS_PER_S, FloatArray, IntArray, RRSeries, run_edges
from cardiofeat.rr import (
    TIME_TOLERANCE_S,
    EvenSeries,
    at_beats,
    even_series,
    longest_level_line,
    longest_step,
    without_trend,
)

from ._settings import Band, Settings

# Values closer than this are equal: it exceeds the rounding of intervals kept as float32 seconds.
TOLERANCE_MS = 1e-3
_ROUNDING_MS = 1e-6
# A recording begins and ends inside an interval, so it is longer than its whole intervals: by up
# to two of them, which may be longer than the median. In a strip, that counts up to this share.
_EDGE_INTERVALS, _MOST_EDGE_SHARE = 2.6, 0.1

Function = TypeVar("Function", bound=Callable[..., Any])


class Tachogram:
    """A series and its settings. Each property is computed once, when a feature first asks.

    `raw` holds the intervals as given, and `values` the same after any detrending. `margin` is
    the seconds by which a window is longer than the whole intervals that fit into it.
    """

    def __init__(self, series: RRSeries, settings: Settings, margin: float = 0.0) -> None:
        self.series = series
        self.settings = settings
        self.margin = margin
        self.kubios = settings.convention == "kubios"
        self.count = len(series)
        self.raw = series.intervals.copy()
        self.ordered = np.sort(self.raw)
        # Otherwise rounding noise would get a spectrum and an entropy of its own.
        self.is_constant = bool(self.ordered[-1] - self.ordered[0] <= TOLERANCE_MS)
        if self.is_constant:
            self.raw[:] = self.ordered[:] = self.ordered[0]
        self.mean = float(self.raw[0] if self.is_constant else self.raw.sum() / self.count)
        self.median = quantile(self.ordered, 0.5)
        self.edges = run_edges(series)
        self.has_gaps = len(self.edges) > 2
        self.shared_results: dict[tuple[object, ...], object] = {}

    @cached_property
    def duration(self) -> float:
        """Seconds of data: the span of the series, less the gaps too long to bridge."""
        span = self.series.duration
        if not self.has_gaps:
            return span
        after = self.edges[1:-1]
        steps = self.series.times[after] - self.series.times[after - 1]
        missing = steps - self.raw[after] / MS_PER_S
        return span - float(missing[steps > longest_step(self.median)].sum())

    @cached_property
    def length(self) -> float:
        """The seconds that are compared with a feature's minimum: the duration and both ends."""
        ends = min(_EDGE_INTERVALS * self.median / MS_PER_S, _MOST_EDGE_SHARE * self.duration)
        return self.duration + max(ends, self.margin) + TIME_TOLERANCE_S

    @cached_property
    def bands(self) -> dict[str, Band]:
        """The bands of the settings. Where ULF cannot be measured, VLF includes it."""
        settings = self.settings
        if self.length >= settings._band_durations["ulf"] or settings.vlf[0] != settings.ulf[1]:
            return settings._bands
        return settings._bands | {"vlf": (settings.ulf[0], settings.vlf[1])}

    @cached_property
    def values(self) -> FloatArray:
        """The intervals in ms, detrended if the settings say so, about their original mean."""
        if self.settings.smoothing is None or self.is_constant:
            return self.raw
        return at_beats(self.spectral, self.times) + self.mean

    @cached_property
    def centred(self) -> FloatArray:
        """The values less their mean."""
        return self.values - (self.mean if self.values is self.raw else self.values.mean())

    @cached_property
    def sd(self) -> float:
        """The standard deviation of the values."""
        return sample_sd(self.values)

    @cached_property
    def room(self) -> IntArray:
        """For each interval, how many there are from it to the end of its gapless run."""
        if not self.has_gaps:
            return np.arange(self.count, 0, -1)
        ends = np.repeat(self.edges[1:], self.edges[1:] - self.edges[:-1])
        return ends - np.arange(self.count)

    @property
    def pairs(self) -> FloatArray:
        """Two rows: the earlier and the later of all values that follow each other."""
        return self.stretches(self.values, 2)

    @cached_property
    def differences(self) -> FloatArray:
        """The successive differences."""
        every = self.values[1:] - self.values[:-1]
        return every[self.series.follows[1:]] if self.has_gaps else every

    @cached_property
    def times(self) -> FloatArray:
        """The beat times, with each very long gap shortened by whole steps of the even series.

        Otherwise time and memory would grow with the gaps, and a few sessions far apart would
        all lie under the tapered ends of a window.
        """
        times, fs = self.series.times, self.settings.resample_rate
        longest = longest_level_line(self.median)
        (before,) = (times[1:] - times[:-1] > longest).nonzero()
        if len(before) == 0:
            return times
        half_beat, start = self.median / MS_PER_S / 2, times[0] - TIME_TOLERANCE_S
        first = np.ceil((times[before] + half_beat - start) * fs)
        stop = np.ceil((times[before + 1] - half_beat - start) * fs)
        removed = np.zeros(self.count)
        removed[before + 1] = np.maximum(stop - first - math.ceil(longest * fs) - 1, 0)
        return times - np.cumsum(removed) / fs

    @cached_property
    def spectral(self) -> EvenSeries:
        """The series on an even grid along `times`, less its trend or else less its mean."""
        return self.resample(self.settings.smoothing)

    def resample(self, smoothing: float | None) -> EvenSeries:
        """Return `spectral` for any λ of detrending."""
        even = even_series(self.times, self.raw, self.median, self.settings.resample_rate)
        if self.is_constant:
            return replace(even, samples=np.zeros(len(even.samples)))
        if smoothing is not None:
            return without_trend(even, smoothing)
        total, count = even.samples.sum(), len(even.samples)
        for first, stop in even.gaps.tolist():
            total, count = total - even.samples[first:stop].sum(), count - (stop - first)
        return EvenSeries(even.samples - total / count, even.fs, even.start, even.gaps)

    def stretches(self, values: FloatArray, length: int) -> FloatArray:
        """Return every gapless stretch of `length` of these values, one in each column."""
        count = max(self.count - length + 1, 0)
        every = np.array([values[lag : lag + count] for lag in range(length)])
        return every.compress(self.room[:count] >= length, axis=1) if self.has_gaps else every


def shared(compute: Function) -> Function:
    """Compute a function of a `Tachogram` once, however many features call it."""

    @wraps(compute)
    def remembered(nn: Tachogram, *arguments: object) -> object:
        key = (compute, *arguments)
        if key not in nn.shared_results:
            nn.shared_results[key] = compute(nn, *arguments)
        return nn.shared_results[key]

    return cast(Function, remembered)


def quantile(ordered: FloatArray, share: float) -> float:
    """Return NumPy's default quantile of sorted values, without its overhead."""
    position = share * (len(ordered) - 1)
    below = float(ordered[math.floor(position)])
    return below + position % 1 * (float(ordered[math.ceil(position)]) - below)


@kernel(reorder=True)
def sample_sd(values: FloatArray) -> float:
    """Return the standard deviation with ddof 1, or NaN for fewer than two values."""
    if len(values) < 2:
        return math.nan
    mean = squares = 0.0
    for i in range(len(values)):
        mean += values[i]
    mean /= len(values)
    for i in range(len(values)):
        squares += (values[i] - mean) * (values[i] - mean)
    sd = math.sqrt(squares / (len(values) - 1))
    return 0.0 if sd < _ROUNDING_MS else sd


def directions(differences: FloatArray) -> FloatArray:
    """Return 1 where the heart slows, -1 where it speeds up and 0 where nothing changes."""
    return np.sign(differences) * (np.abs(differences) > TOLERANCE_MS)
