"""What the page draws, as plain values. No answer grows with the length of the recording."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cardiofeat import hrv
from cardiofeat._analysis import Analysis, edits_text, signal_text, verdict
from cardiofeat.core import (
    EXCLUDED,
    MS_PER_S,
    UNREADABLE,
    FloatArray,
    InputError,
    RRSeries,
    Signal,
    collect_notices,
    duration_text,
    events_of,
    get_species,
)
from cardiofeat.rr import normalize_heart_rate

from ._beats import doubtful, doubts, leads_of, removed_times, without_baseline

MOST_CONDITIONS = 1000
MOST_STRIP_S = 400.0

# The baseline is the mean over this many of the species' usual intervals.
_BASELINE_BEATS = 1.5
_SCALE_EXCERPTS = 15
# Samples are sent as whole numbers, in this many steps from the lowest to the highest.
_SAMPLE_STEPS = 20_000
_POINCARE_CELLS = 130
_SPECTRUM_POINTS = 300

View = dict[str, Any]


def summary(analysis: Analysis) -> View:
    """Describe the recording and the state of its beats."""
    first = 0.0 if analysis.leads else float(analysis.unedited.times[0])
    judged, start = verdict(analysis), analysis.start
    return {
        "description": f"{duration_text(analysis.duration)} of {signal_text(analysis)}",
        "extent": [first, first + analysis.duration],
        "clock": start and start.hour * 3600 + start.minute * 60 + start.second,
        "beatSeconds": _beat_seconds(analysis),
        "grade": judged.grade,
        "headline": judged.headline,
        "reasons": judged.reasons
        + [one.message for one in analysis.notices if one.severity == "info"],
        "features": {name: _finite(value) for name, value in analysis.features.items()},
        "beats": len(analysis.beats),
        "doubtful": int(doubtful(analysis).sum()),
        "edits": edits_text(analysis),
    }


def leads(analysis: Analysis) -> list[View]:
    """Name each lead, and say how far its beats usually reach below and above the baseline."""
    times, beat_s = analysis.unedited.times, _beat_seconds(analysis)
    moments = times[np.linspace(0, len(times) - 1, _SCALE_EXCERPTS).astype(int)]
    described = []
    for lead in leads_of(analysis):
        reach = round(2 * beat_s * lead.fs)
        excerpts = np.nan_to_num(
            [
                without_baseline(lead, middle - reach, middle + reach, _BASELINE_BEATS * beat_s)
                for middle in np.rint(moments * lead.fs).astype(int).tolist()
            ]
        )
        low, high = np.percentile(excerpts.min(axis=1), 25), np.percentile(excerpts.max(axis=1), 75)
        reaches = [low, high] if high - low > 1e-9 else [-0.5, 0.5]
        described.append({"name": lead.name, "unit": lead.unit, "range": reaches})
    return described


def _beat_seconds(analysis: Analysis) -> float:
    return 60 / get_species(analysis.species).typical_bpm


def strip(analysis: Analysis, start: float, end: float, columns: int, *, raw: bool) -> View:
    """Return the leads and the beats of a few seconds."""
    if end - start > MOST_STRIP_S:
        raise InputError(f"A strip may last {MOST_STRIP_S:g} s at most, not {end - start:g} s.")
    beats, removed = analysis.beats, removed_times(analysis)
    first, stop = np.searchsorted(beats.times, (start, end))
    rows = slice(max(first - 1, 0), stop + 1)
    verdicts = np.zeros(len(beats), dtype=np.bool_)
    verdicts[~np.isnan(beats.intervals)] = analysis.labels == "normal"
    baseline_s = None if raw else _BASELINE_BEATS * _beat_seconds(analysis)
    return {
        "traces": [_trace(lead, start, end, columns, baseline_s) for lead in leads_of(analysis)],
        "times": beats.times[rows].tolist(),
        "labels": beats.labels[rows].tolist(),
        "intervals": _listed(beats.intervals[rows], 1),
        "measured": verdicts[rows].tolist(),
        "edited": beats.edited[rows].tolist(),
        "doubtful": doubtful(analysis)[rows].tolist(),
        "removed": removed[(removed >= start) & (removed <= end)].tolist(),
        "spans": _spans(analysis, start, end, 0.0),
    }


def _trace(lead: Signal, start: float, end: float, columns: int, baseline_s: float | None) -> View:
    """Return the samples, or the lowest and highest of each column if they are too many."""
    size = int((end - start) * lead.fs / columns)
    size = size if size > 2 else 1
    # Columns lie on one grid wherever the strip starts, so that panning does not change them.
    first = min(max(math.floor(start * lead.fs / size) * size, 0), len(lead))
    stop = max(min(math.ceil(end * lead.fs), len(lead)), first)
    values = (
        lead[first:stop] if baseline_s is None else without_baseline(lead, first, stop, baseline_s)
    )
    step = 1 / lead.fs
    if size > 1 and len(values):
        edges = np.arange(0, len(values), size)
        low, high = np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)
        falls = values[edges] > values[np.append(edges[1:], len(values)) - 1]
        values = np.where(falls, (high, low), (low, high)).T.ravel()
        step *= size / 2
    known = values[np.isfinite(values)]
    level, height = (float(np.median(known)), float(np.ptp(known))) if len(known) else (0.0, 0.0)
    unit = height / _SAMPLE_STEPS or 1.0
    return {
        "start": first / lead.fs,
        "step": step,
        "level": level,
        "unit": unit,
        "values": _listed((values - level) / unit, 0),
    }


def tachogram(analysis: Analysis, start: float, end: float, columns: int) -> View:
    """Return the intervals of a span: each one, or the extremes of each column."""
    rr, width = analysis.rr, (end - start) / columns
    first, stop = np.searchsorted(rr.times, (start, end))
    rows = slice(max(first - 1, 0), stop + 1)
    times, intervals, labels = rr.times[rows], rr.intervals[rows], analysis.labels[rows]
    is_normal = labels == "normal"
    heights = np.where(is_normal, intervals, np.nan)
    column = np.floor(times / width)
    if len(times) <= 2 * columns:
        breaks = np.flatnonzero(~rr.follows[rows])
        line = np.insert(times, breaks, times[breaks]), np.insert(heights, breaks, np.nan)
    else:
        edges = np.flatnonzero(np.diff(column, prepend=-np.inf))
        extremes = np.column_stack([one.reduceat(heights, edges) for one in (np.fmin, np.fmax)])
        breaks = 2 * (np.flatnonzero(np.diff(column[edges]) > 1) + 1)
        middles = np.repeat((column[edges] + 0.5) * width, 2)
        line = (
            np.insert(middles, breaks, middles[breaks]),
            np.insert(extremes.ravel(), breaks, np.nan),
        )
    # Of the removed intervals of a column, the shortest and the longest are enough.
    left_out = np.flatnonzero(~is_normal)
    left_out = left_out[np.lexsort((intervals[left_out], column[left_out]))]
    changes = np.diff(column[left_out], prepend=-np.inf, append=np.inf) != 0
    left_out = left_out[changes[:-1] | changes[1:]]
    marks = analysis.beats.times[doubtful(analysis)]
    marks = marks[(marks >= start) & (marks <= end)]
    return {
        "times": _listed(line[0], 3),
        "intervals": _listed(line[1], 1),
        "removed": list(
            zip(
                _listed(times[left_out], 3),
                _listed(intervals[left_out], 1),
                labels[left_out].tolist(),
                strict=True,
            )
        ),
        "doubtful": _listed(marks[np.unique(np.floor(marks / width), return_index=True)[1]], 3),
        "spans": _spans(analysis, start, end, width),
    }


def _spans(analysis: Analysis, start: float, end: float, width: float) -> list[list[Any]]:
    """Return the spans that are left out. Those less than `width` apart are drawn as one."""
    rows = []
    for label, every in ((UNREADABLE, analysis.unreadable), (EXCLUDED, analysis.excluded)):
        spans = every[(every[:, 1] > start) & (every[:, 0] < end)].clip(-1e9, 1e9)
        if len(spans):
            apart = spans[1:, 0] - spans[:-1, 1] >= width
            edges = spans[np.append(True, apart), 0], spans[np.append(apart, True), 1]
            rows += [[*span, label] for span in np.column_stack(edges).tolist()]
    return rows


def beat(analysis: Analysis, time: float, step: int, *, only_doubtful: bool) -> View | None:
    """Describe the beat before `time` (step -1), nearest to it (0) or after it (1)."""
    beats, reasons = analysis.beats, doubts(analysis)
    rows = np.flatnonzero(doubtful(analysis)) if only_doubtful else np.arange(len(beats))
    if step:
        rows = rows[step * (beats.times[rows] - time) > 0]
    if len(rows) == 0:
        return None
    row = rows[np.abs(beats.times[rows] - time).argmin()]
    before, after = _listed(np.append(beats.intervals[row : row + 2], np.nan)[:2], 1)
    return {
        "time": float(beats.times[row]),
        "label": str(beats.labels[row]),
        "confidence": _finite(beats.confidence[row]),
        "edited": bool(beats.edited[row]),
        "before": before,
        "after": after,
        "doubts": [reason for reason, applies in reasons.items() if applies[row]],
    }


def measures(analysis: Analysis, span: tuple[float, float] | None) -> View:
    """Return the numbers, the Poincaré plot and the spectrum, of a span or of everything."""
    rr, chosen = analysis.rr, analysis.labels == "normal"
    features: Mapping[str, Any] = analysis.features
    removed = analysis.removed_fraction
    if span is not None:
        # The same margin for rounding as in `Analysis.segments`.
        chosen &= (rr.times - rr.intervals / MS_PER_S > span[0] - 1e-6) & (
            rr.times < span[1] + 1e-6
        )
        with collect_notices():
            features = analysis.segments([span]).iloc[0].to_dict()  # type: ignore[assignment]
        removed = features["removed_fraction"]
    nn = rr[chosen] if chosen.any() else None
    return {
        "features": {name: _finite(features[name]) for name in analysis.features},
        "span": span,
        "intervals": int(chosen.sum()),
        "removed": _finite(removed),
        "poincare": None if nn is None else _poincare(nn),
        "spectrum": None if nn is None else _spectrum(nn, analysis),
    }


def _poincare(nn: RRSeries) -> View | None:
    """Return one pair of each cell of a grid, with the time of the beat that the two share."""
    later = np.flatnonzero(nn.follows[1:]) + 1
    if len(later) < 2:
        return None
    x, y = nn.intervals[later - 1], nn.intervals[later]
    low, high = min(x.min(), y.min()), max(x.max(), y.max())
    cells = np.floor((np.stack((x, y)) - low) / max(high - low, 1.0) * (_POINCARE_CELLS - 1))
    _, shown, counts = np.unique(
        cells[0] * _POINCARE_CELLS + cells[1], return_index=True, return_counts=True
    )
    return {
        "x": _listed(x[shown], 1),
        "y": _listed(y[shown], 1),
        "times": _listed(nn.times[later[shown] - 1], 3),
        "counts": counts.tolist(),
        "range": [float(low), float(high)],
        "ellipse": [x.mean(), y.mean(), *(np.std(one) / math.sqrt(2) for one in (x + y, x - y))],
    }


def _spectrum(nn: RRSeries, analysis: Analysis) -> View | None:
    settings = analysis.settings
    if analysis.normalize_bpm is not None:
        nn = normalize_heart_rate(nn, bpm=analysis.normalize_bpm)
    try:
        with collect_notices():
            found = hrv.spectrum(nn, settings=settings)
    except InputError:
        return None
    count = int(np.searchsorted(found.frequency, 1.25 * settings.hf[1]))
    edges = np.arange(0, count, math.ceil(count / _SPECTRUM_POINTS))
    hz, density = (
        np.add.reduceat(values[:count], edges) / np.diff(edges, append=count)
        for values in (found.frequency, found.density)
    )
    bands = {name: getattr(settings, name) for name in ("vlf", "lf", "hf")}
    return {"hz": hz.tolist(), "density": np.nan_to_num(density).tolist(), "bands": bands}


def conditions(analysis: Analysis) -> View:
    """Return a row of numbers for each condition. A marker runs to the next one."""
    events = events_of(analysis.annotations)
    if len(events) == 0:
        return {"rows": [], "more": 0}
    with collect_notices():
        table = analysis.segments(events[: MOST_CONDITIONS + 1])[:MOST_CONDITIONS]
    rows = [
        {name: value if name == "label" else _finite(value) for name, value in row.items()}
        for row in table.to_dict("records")
    ]
    return {"rows": rows, "more": max(len(events) - MOST_CONDITIONS, 0)}


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _listed(values: FloatArray, decimals: int) -> list[Any]:
    """Return rounded numbers, with None for NaN, which JSON lacks."""
    rounded = np.nan_to_num(values).round(decimals)
    numbers: list[Any] = (rounded if decimals else rounded.astype(np.int64)).tolist()
    for position in np.flatnonzero(np.isnan(values)).tolist():
        numbers[position] = None
    return numbers
