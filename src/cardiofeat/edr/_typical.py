"""One breathing rate for a whole recording, for `analyze` to judge its HF band by."""

import math

import numpy as np

from cardiofeat.core import ECG, FloatArray, RRSeries, Signal, Species, signal_of, wrap_ecg

from ._scale import Scale
from ._signals import RSA, breathing_signals
from ._track import follow_rate

# A long recording is judged by this many excerpts, so that the cost stays small.
_MOST_EXCERPTS = 8
_BEATS_PER_EXCERPT = 320
_FEWEST_BEATS = 45
# The measures of a beat reach less far than this from it, at the slowest heart rate.
_MARGIN_S = 3.0
_LONGEST_GAP_S = 600.0
_TRUSTED_QUALITY = 0.2
_LEAST_TRUSTED_SHARE = 0.5
# Ectopic beats that come in a pattern change the QRS of their neighbours as regularly as breaths.
_SUDDEN_CHANGE = 0.25
_MOST_SUDDEN_SHARE = 0.15


def typical_rate(lead: Signal | ECG, rr: RRSeries, species: Species) -> float:
    """Return the median breaths a minute, or NaN unless most of the recording shows them clearly.

    `rr` is what `extract_rr` made of the lead, before any beat is removed. Only the excerpts that
    are used are read.
    """
    if len(rr) < _FEWEST_BEATS:
        return math.nan
    sudden = np.abs(np.diff(rr.intervals)) > _SUDDEN_CHANGE * rr.intervals[:-1]
    if sudden.mean() > _MOST_SUDDEN_SHARE:
        return math.nan
    scale = Scale.of(species)
    lead = signal_of(lead) if isinstance(lead, ECG) else lead
    excerpts = np.array_split(rr.times, max(1, len(rr) // _BEATS_PER_EXCERPT))
    tracks = []
    for chosen in np.linspace(0, len(excerpts) - 1, min(len(excerpts), _MOST_EXCERPTS)):
        record, times = _read_excerpt(lead, excerpts[round(chosen)])
        if len(times) < _FEWEST_BEATS:
            return math.nan
        grid = scale.grid(times[0], times[-1])
        signals = breathing_signals(record, times * record.fs, species, scale, grid)
        # The heart rate has slow waves of its own, which would pass for slow breathing.
        of_qrs = signals._replace(samples=signals.samples[:RSA])
        tracks.append(follow_rate(of_qrs, grid, times, scale))
    _, rates, quality = np.concatenate(tracks, axis=1)
    trusted = quality >= _TRUSTED_QUALITY
    return float(np.median(rates[trusted])) if trusted.mean() >= _LEAST_TRUSTED_SHARE else math.nan


def _read_excerpt(lead: Signal, times: FloatArray) -> tuple[ECG, FloatArray]:
    """Return the ECG around the most beats with no long gap between them, and their times in it."""
    times = max(np.split(times, np.flatnonzero(np.diff(times) > _LONGEST_GAP_S) + 1), key=len)
    first = max(0, math.floor((times[0] - _MARGIN_S) * lead.fs))
    samples = lead[first : math.ceil((times[-1] + _MARGIN_S) * lead.fs)]
    return wrap_ecg(samples, lead.fs, lead=None, start=None), times - first / lead.fs
