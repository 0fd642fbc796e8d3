"""Features in sliding windows."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from cardiofeat.core import (
    MS_PER_S,
    FloatArray,
    InputError,
    IntArray,
    RRLike,
    RRSeries,
    as_rr,
    require_positive,
)
from cardiofeat.rr import TIME_TOLERANCE_S

from ._catalog import Include, select
from ._features import measure, warn_of_other_species
from ._settings import Settings, as_settings
from ._tachogram import Tachogram, quantile
from ._workers import in_workers, require_jobs

if TYPE_CHECKING:
    import pandas as pd

MAX_WINDOWS = 1_000_000

# Beats do not fall on a window's edges. One that lacks up to this share there counts as whole.
_EDGE_SHARE = 0.05
# Windows inside a longer gap are not listed, so that the table grows with the data alone.
_LONGEST_LISTED_GAP_S = 12 * 3600.0
# Enough for the features that need the most, and quick beside the windows themselves.
_WARM_UP_INTERVALS = 400

# A stretch of the series, and the first and stop interval of each window in it.
_Batch: TypeAlias = tuple[RRSeries, IntArray]


def windowed(
    rr: RRLike,
    *,
    window: float = 300.0,
    step: float | None = None,
    include: Include = None,
    settings: Settings | None = None,
    n_jobs: int = 1,
) -> "pd.DataFrame":
    """Measure heart-rate variability in windows along a recording.

    The first window starts at the first beat, and only whole windows are listed. An interval
    belongs to the window in which it ends.

    Parameters
    ----------
    rr : RRSeries, Beats or array_like
        The intervals, already cleaned.
    window : float
        The length of a window in seconds.
    step : float, optional
        Seconds from one start to the next; by default the windows abut.
    include, settings
        As in `features`.
    n_jobs : int
        Worker processes, or -1 for one on each core. The result does not depend on it.

    Returns
    -------
    DataFrame
        A row a window: ``start`` and ``end`` in seconds, ``coverage`` (the share of the window
        that intervals cover, from 0 to 1), ``intervals`` (their number), then the features.
        A window inside a gap keeps its row, with NaN features, unless the gap is over 12 hours.

    Examples
    --------
    >>> windowed([1000] * 60 + [500] * 120, window=60, include="mean_hr")
       start    end  coverage  intervals  mean_hr
    0    0.0   60.0       1.0         60     60.0
    1   60.0  120.0       1.0        120    120.0
    """
    import pandas as pd

    series, selection, chosen = as_rr(rr), select(include), as_settings(settings)
    window = require_positive(window, "window")
    step = window if step is None else require_positive(step, "step")
    jobs = require_jobs(n_jobs)
    ordered = np.sort(series.intervals)
    starts = _starts(series, window, step, quantile(ordered, 0.5))
    warn_of_other_species(ordered, chosen, selection)

    edges = np.column_stack((starts, starts + window))
    bounds = np.searchsorted(series.times, edges + TIME_TOLERANCE_S)
    filled = bounds[:, 1] > bounds[:, 0]
    table = np.full((len(starts), len(selection.names)), np.nan)
    if filled.any():
        table[filled] = _in_parallel(series, bounds[filled], window, selection.names, chosen, jobs)
    head = {
        "start": starts,
        "end": starts + window,
        "coverage": _coverage(series, edges),
        "intervals": bounds[:, 1] - bounds[:, 0],
    }
    return pd.concat([pd.DataFrame(head), pd.DataFrame(table, columns=selection.names)], axis=1)


def _starts(series: RRSeries, window: float, step: float, median_ms: float) -> FloatArray:
    # A recording of 30 minutes loses up to a beat at each end, and still has six windows of five.
    slack = min(2 * median_ms / MS_PER_S, _EDGE_SHARE * window, step / 2)
    steps = (series.duration + slack - window) / step
    if steps < 0:
        raise InputError(
            f"The series lasts {series.duration:.4g} s, less than one window of {window:g} s. "
            "Choose a shorter window, or use features for the whole series."
        )
    first_beat = float(series.times[0] - series.intervals[0] / MS_PER_S)
    # For each stretch between two long gaps, the numbers of the windows that hold some of it.
    (before,) = (np.diff(series.times) > _LONGEST_LISTED_GAP_S).nonzero()
    ends, next_ends = (series.times[at] - first_beat for at in (before, before + 1))
    stops = np.floor(np.append(ends / step, steps).clip(max=steps)) + 1
    firsts = np.append(0, np.maximum(np.floor((next_ends - window) / step), stops[:-1]))
    if (stops - firsts).clip(0).sum() > MAX_WINDOWS:
        raise InputError(
            f"A step of {step:g} s makes over {MAX_WINDOWS:,} windows, the limit. "
            "window and step are in seconds; choose a longer step."
        )
    return np.asarray(first_beat + step * np.concatenate(list(map(np.arange, firsts, stops))))


def _coverage(series: RRSeries, edges: FloatArray) -> FloatArray:
    ends = series.times
    begins = ends - series.intervals / MS_PER_S
    begins[1:] = np.where(series.follows[1:], ends[:-1], np.maximum(begins[1:], ends[:-1]))
    covered = np.cumsum(ends - begins)
    # The time covered so far rises along each interval and stands still in each gap.
    corners = np.column_stack((begins, ends)).ravel()
    so_far = np.column_stack((covered - (ends - begins), covered)).ravel()
    at_start, at_end = np.interp(edges, corners, so_far).T
    return np.asarray(np.clip((at_end - at_start) / (edges[:, 1] - edges[:, 0]), 0, 1).round(9))


def _in_parallel(
    series: RRSeries,
    bounds: IntArray,
    window: float,
    names: tuple[str, ...],
    settings: Settings,
    jobs: int,
) -> FloatArray:
    work = partial(_measure_windows, window=window, names=names, settings=settings)
    if jobs == 1 or len(bounds) == 1:
        return work((series, bounds))
    batches = [_cut(series, batch) for batch in _shrinking_batches(bounds, jobs)]
    first, stop = bounds[np.argmax(bounds[:, 1] - bounds[:, 0])]
    warm_up = _cut(series, np.array([[first, min(stop, first + _WARM_UP_INTERVALS)]]))
    return np.concatenate(in_workers(work, batches, jobs, warm_up))


def _shrinking_batches(bounds: IntArray, jobs: int) -> Iterator[IntArray]:
    """Hand out large batches first and single windows last, so that the jobs end together."""
    while len(bounds):
        size = math.ceil(len(bounds) / (2 * jobs))
        yield bounds[:size]
        bounds = bounds[size:]


def _cut(series: RRSeries, bounds: IntArray) -> _Batch:
    return series[bounds[0, 0] : bounds[-1, 1]], bounds - bounds[0, 0]


def _measure_windows(
    batch: _Batch, *, window: float, names: tuple[str, ...], settings: Settings
) -> FloatArray:
    series, bounds = batch
    selection = select(names)
    table = np.empty((len(bounds), len(names)))
    for row, (first, stop) in enumerate(bounds.tolist()):
        part = series[first:stop]
        lacking = window - part.duration
        margin = lacking if 0 < lacking <= _EDGE_SHARE * window else 0.0
        table[row] = list(measure(Tachogram(part, settings, margin), selection).values())
    return table
