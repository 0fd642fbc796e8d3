"""Features for each event of an analysis, and the heart rate around events."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cardiofeat.core import (
    MS_PER_MINUTE,
    MS_PER_S,
    Annotations,
    FloatArray,
    InputError,
    RRSeries,
    collect_notices,
    require_positive,
    warn_data,
)
from cardiofeat.hrv import Include, select

from ._edits import extent_of, options_of
from ._events import MARKER_MARGIN_S, Events, as_events, as_segments
from ._stages import features_of

if TYPE_CHECKING:
    from ._result import Analysis

_MOST_ROWS = 1_000_000
# Sums of intervals are rounded, so a beat on the edge of an event could seem to lie outside it.
_ROUNDING_S = 1e-6
_LEAST_COVERAGE = 0.5


def segments(
    analysis: "Analysis", events: Events, window: float | None, include: Include
) -> pd.DataFrame:
    """Do the work of `Analysis.segments`."""
    options = options_of(analysis)
    if include is not None:
        options = options._replace(names=select(include).names)
    first, last = extent_of(analysis)
    window = None if window is None else require_positive(window, "window")
    if events is None and window is not None:
        spans = Annotations(0.0 if first < window else first, last, "recording")
    else:
        marks = as_events(events, analysis.recording, analysis.annotations)
        _warn_if_outside(marks, first, last)
        spans = as_segments(marks, last)
    if window is not None:
        spans = _windows(spans, window)

    rr, is_normal = analysis.rr, analysis.labels == "normal"
    firsts = np.searchsorted(rr.times - rr.intervals / MS_PER_S, spans.start - _ROUNDING_S)
    stops = np.maximum(np.searchsorted(rr.times, spans.end + _ROUNDING_S), firsts)
    normal_so_far = np.append(0, np.cumsum(is_normal))
    counts = normal_so_far[stops] - normal_so_far[firsts]
    values = np.full((len(spans), len(options.names)), np.nan)
    # What the features could say of a part, the analysis has said of the whole.
    with collect_notices():
        for row in np.flatnonzero(counts):
            part = slice(firsts[row], stops[row])
            nn = rr[part][is_normal[part]]
            features, _ = features_of(rr[part], analysis.labels[part], nn, options)
            values[row] = [features[name] for name in options.names]

    covered = _integral(rr[is_normal], 1.0, spans.start, spans.end)
    with np.errstate(invalid="ignore"):
        columns = {
            **spans.to_frame()[["label", "start", "end"]],
            "coverage": (covered / (spans.end - spans.start)).round(9).clip(0, 1),
            "intervals": counts,
            "removed_fraction": 1 - counts / (stops - firsts),
        }
    return pd.DataFrame(columns | dict(zip(options.names, values.T, strict=True)))


def heart_rate_around(
    analysis: "Analysis", events: Events, before: float, after: float, step: float | None
) -> pd.DataFrame:
    """Do the work of `Analysis.heart_rate_around`."""
    before, after = require_positive(before, "before"), require_positive(after, "after")
    marks = as_events(events, analysis.recording, analysis.annotations, onsets=True)
    _warn_if_outside(marks, *extent_of(analysis))
    nn = analysis.rr[analysis.labels == "normal"]
    if step is None:
        firsts = np.searchsorted(nn.times, marks.start - before)
        counts = np.searchsorted(nn.times, marks.start + after, side="right") - firsts
        event, rank = _numbered(counts)
        rows = firsts[event] + rank
        time, rate = nn.times[rows] - marks.start[event], MS_PER_MINUTE / nn.intervals[rows]
    else:
        step = require_positive(step, "step")
        earlier, later = (math.ceil(seconds / step - _ROUNDING_S) for seconds in (before, after))
        event, rank = _numbered(np.full(len(marks), float(earlier + later)))
        time = (rank - earlier + 0.5) * step
        middles = marks.start[event] + time
        rate = _mean_rate(nn, middles - step / 2, middles + step / 2)
    baseline = _mean_rate(nn, marks.start - before, marks.start)[event]
    return pd.DataFrame(
        {
            "event": event,
            "label": marks.label[event],
            "onset": marks.start[event],
            "time": time,
            "heart_rate": rate,
            "baseline": baseline,
            "change": (rate - baseline).round(9) + 0.0,
        }
    )


def _warn_if_outside(events: Annotations, first: float, last: float) -> None:
    margin = np.where(events.start == events.end, MARKER_MARGIN_S, 0)
    if outside := events[(events.start >= last + margin) | (events.end < min(first, 0) - margin)]:
        warn_data(
            "events_outside",
            f"{len(outside)} of {len(events)} events lie outside the recording, which ends at "
            f"{last:.0f} s. The first starts at {outside.start[0]:g} s. Times are in seconds from "
            "the start of the recording.",
        )


def _windows(spans: Annotations, window: float) -> Annotations:
    event, rank = _numbered(np.floor((spans.end - spans.start + _ROUNDING_S) / window))
    starts = spans.start[event] + rank * window
    return Annotations(starts, starts + window, spans.label[event])


def _numbered(counts: Any) -> tuple[Any, Any]:
    """For so many rows of each event, return the event of each row and its rank within it."""
    if counts.sum() > _MOST_ROWS:
        raise InputError(
            f"That gives {counts.sum():,.0f} rows, over the limit of {_MOST_ROWS:,}. "
            "Check that window and step are in seconds."
        )
    whole = counts.astype(np.int64)
    event = np.repeat(np.arange(len(whole)), whole)
    return event, np.arange(len(event)) - (np.cumsum(whole) - whole)[event]


def _mean_rate(nn: RRSeries, starts: FloatArray, ends: FloatArray) -> FloatArray:
    covered = _integral(nn, 1.0, starts, ends)
    covered[covered < _LEAST_COVERAGE * (ends - starts)] = np.nan
    return _integral(nn, MS_PER_MINUTE / nn.intervals, starts, ends) / covered


def _integral(
    nn: RRSeries, heights: FloatArray | float, starts: FloatArray, ends: FloatArray
) -> FloatArray:
    """Integrate over time a value that holds during each interval, and is zero in the gaps."""
    seconds = nn.intervals / MS_PER_S
    knots = np.maximum.accumulate(np.column_stack((nn.times - seconds, nn.times)).ravel())
    totals = np.cumsum(np.column_stack((np.zeros(len(nn)), seconds * heights)).ravel())
    return np.interp(ends, knots, totals) - np.interp(starts, knots, totals)
