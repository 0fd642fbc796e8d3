"""Put an RR series on an even time grid, without inventing variability in its gaps."""

from dataclasses import dataclass

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import (
    MS_PER_S,
    FloatArray,
    InputError,
    IntArray,
    RRLike,
    as_rr,
    require_positive,
)

# Far below any recorder's resolution, and above the rounding of float32 or of epoch times.
TIME_TOLERANCE_S = 1e-4
MAX_EVEN_SAMPLES = 100_000_000

# Lengths in median intervals. The spline bridges up to a removed couplet (a step of four).
_LONGEST_SPLINE_STEP = 4.5
_LEVEL_BEATS = 30
_LONGEST_LEVEL_LINE = 400


@dataclass(frozen=True, eq=False)
class EvenSeries:
    """An RR series sampled evenly in time.

    Attributes
    ----------
    samples
        The interval in ms at each step.
    fs
        Samples a second.
    start
        The time in seconds of the first sample, which is the end of the first interval.
    gaps
        A row for each gap that the spline did not bridge: its first sample and the one after
        its last. The samples there are filler, with no variability of their own.

    Examples
    --------
    >>> resample([1000, 1000, 1000], fs=1).times.tolist()
    [1.0, 2.0, 3.0]
    """

    samples: FloatArray
    fs: float
    start: float
    gaps: IntArray

    @property
    def times(self) -> FloatArray:
        """The time of each sample in seconds."""
        return self.start + np.arange(len(self.samples)) / self.fs


def resample(rr: RRLike, *, fs: float = 4.0) -> EvenSeries:
    """Sample the intervals evenly in time, along a natural cubic spline through the beats.

    The spline bridges up to three missing intervals. A longer gap is filled with a line between
    the mean levels on its two sides, and one of over 400 beats with the mean of the series.

    Parameters
    ----------
    rr
        An `RRSeries` or plain intervals.
    fs
        Samples a second.

    Returns
    -------
    EvenSeries
        The intervals in ms at even steps of time.

    Examples
    --------
    >>> even = resample([1000, 1000, 500], fs=2)
    >>> even.times.tolist()
    [1.0, 1.5, 2.0, 2.5]
    >>> even.samples.round().tolist()
    [1000.0, 1125.0, 1000.0, 500.0]
    """
    series = as_rr(rr)
    median = float(np.median(series.intervals))
    return even_series(series.times, series.intervals.copy(), median, require_positive(fs, "fs"))


def even_series(times: FloatArray, intervals: FloatArray, median: float, fs: float) -> EvenSeries:
    """Resample checked arrays; `median` is the median interval in ms."""
    elapsed = times - times[0]
    count = int((elapsed[-1] + TIME_TOLERANCE_S) * fs) + 1
    if count > MAX_EVEN_SAMPLES:
        raise InputError(
            f"Resampling at {fs:g} Hz needs {count:,} samples, over the limit of "
            f"{MAX_EVEN_SAMPLES:,}. Split the series, or analyse it in windows."
        )
    beat_s = median / MS_PER_S
    grid = np.arange(float(count)) / fs
    samples = cubic_spline(elapsed, intervals, grid, longest_step(median))
    (before,) = (elapsed[1:] - elapsed[:-1] > longest_step(median)).nonzero()
    gaps = np.empty((len(before), 2), dtype=np.int64)
    if len(before):
        # The beat on either side still speaks for the half interval next to it.
        gaps[:, 0] = np.searchsorted(grid, elapsed[before] + beat_s / 2 + TIME_TOLERANCE_S)
        gaps[:, 1] = np.searchsorted(grid, elapsed[before + 1] - beat_s / 2 + TIME_TOLERANCE_S)
        mean = float(np.average(intervals, weights=np.minimum(intervals, 2 * median)))
        for last in before.tolist():
            first, stop = np.searchsorted(grid, elapsed[last : last + 2])
            corners = _filler_corners(elapsed, intervals, last, beat_s, mean)
            samples[first:stop] = np.interp(grid[first:stop], *corners)
    return EvenSeries(samples, fs, float(times[0]), gaps)


def longest_step(median: float) -> float:
    """Return the most seconds between two beats that the spline bridges."""
    return _LONGEST_SPLINE_STEP * median / MS_PER_S + TIME_TOLERANCE_S


def longest_level_line(median: float) -> float:
    """Return the seconds of the longest gap whose filler keeps the local level."""
    return _LONGEST_LEVEL_LINE * median / MS_PER_S


def _filler_corners(
    elapsed: FloatArray, intervals: FloatArray, last: int, beat_s: float, mean: float
) -> tuple[list[float], list[float]]:
    """Return the times and values of the broken line that fills the gap after beat `last`."""
    start, end = elapsed[last], elapsed[last + 1]
    # A line between two single beats would hold a passing swing for the whole gap.
    beats = min(_LEVEL_BEATS, round((end - start) / beat_s))
    level_before = intervals[max(0, last + 1 - beats) : last + 1].mean()
    level_after = intervals[last + 1 : last + 1 + beats].mean()
    times = [start, start + beat_s, end - beat_s, end]
    values = [intervals[last], level_before, level_after, intervals[last + 1]]
    if end - start > _LONGEST_LEVEL_LINE * beat_s:
        times[2:2] = start + _LEVEL_BEATS * beat_s, end - _LEVEL_BEATS * beat_s
        values[2:2] = mean, mean
    return times, values


@kernel
def cubic_spline(
    knots: FloatArray, values: FloatArray, points: FloatArray, longest: float
) -> FloatArray:
    """Evaluate a natural cubic spline at rising points. A step over `longest` is a line."""
    count = len(knots)
    curvature = np.zeros(count)
    upper = np.zeros(count)
    # The tridiagonal system by Thomas's algorithm. Zero curvature beside a long step cuts it.
    for i in range(1, count - 1):
        left, right = knots[i] - knots[i - 1], knots[i + 1] - knots[i]
        if left <= longest and right <= longest:
            bend = (values[i + 1] - values[i]) / right - (values[i] - values[i - 1]) / left
            pivot = 2 * (left + right) - left * upper[i - 1]
            upper[i] = right / pivot
            curvature[i] = (6 * bend - left * curvature[i - 1]) / pivot
    for i in range(count - 2, 0, -1):
        curvature[i] -= upper[i] * curvature[i + 1]

    result = np.full(len(points), values[0])
    k = 0
    for i in range(count - 1):
        step, rise = knots[i + 1] - knots[i], values[i + 1] - values[i]
        per_step, scale = 1 / step, step * step / 6
        while k < len(points) and (points[k] <= knots[i + 1] or i == count - 2):
            done = (points[k] - knots[i]) * per_step
            bow = (2 - done) * curvature[i] + (1 + done) * curvature[i + 1]
            result[k] = values[i] + done * (rise - (1 - done) * bow * scale)
            k += 1
    return result
