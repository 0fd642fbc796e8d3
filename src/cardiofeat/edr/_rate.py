"""The breathing rate: in windows, and as one number for a whole recording."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from cardiofeat.core import (
    ECG,
    Beats,
    ECGLike,
    FloatArray,
    InputError,
    RRSeries,
    Signal,
    Spans,
    Species,
    SpeciesName,
    as_ecg,
    get_species,
    require_positive,
    wrap_ecg,
)

from ._derive import Derived, Method, derive
from ._series import Scale
from ._signals import RSA, breathing_signals
from ._track import follow_rate

if TYPE_CHECKING:
    import pandas as pd

_MAX_WINDOWS = 1_000_000
_LEAST_COVERAGE = 0.25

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


def breathing_rate(
    ecg: ECGLike,
    fs: float | None = None,
    *,
    window: float = 32.0,
    step: float | None = None,
    peaks: ArrayLike | Beats | None = None,
    method: Method = "fusion",
    species: SpeciesName = "human",
    exclude: Spans | None = None,
) -> "pd.DataFrame":
    """Estimate the breathing rate in windows along one ECG lead.

    The rate is followed through the whole recording, so a window draws on its neighbours. For a
    person it is between 4 and 60 a minute. It cannot pass half the heart rate: faster breathing
    shows as the heart rate less the breathing rate.

    Parameters
    ----------
    ecg : ECG, Recording or array_like
        One lead in mV. Of a recording, the default lead is taken.
    fs : float, optional
        Sampling rate in Hz, for plain samples.
    window : float
        The length of a window in seconds. The first starts at 0, and only whole ones are listed.
        For a person, changes that take less than about 20 s are smoothed at any length.
    step : float, optional
        Seconds from one start to the next; by default the windows abut.
    peaks, method, species, exclude
        As in `respiration`.

    Returns
    -------
    DataFrame
        A row a window: ``start`` in seconds, ``rate`` in breaths a minute, and ``quality`` from
        0 (as noise) to 1 (every signal holds this rate and nothing else). A window that has
        usable beats for under a quarter of its length has a NaN rate and a quality of 0.

    References
    ----------
    Moody, Mark, Zoccola and Mantero (1985), Computers in Cardiology 12, 113-116: QRS area.

    Langley, Bowers and Murray (2010), IEEE Transactions on Biomedical Engineering 57, 821-829:
    principal components.

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> rates = breathing_rate(simulate.ecg(100, fs=250, breathing_rate=6).ecg)
    >>> rates[["start", "rate"]].round()
       start  rate
    0    0.0   6.0
    1   32.0   6.0
    2   64.0   6.0
    """
    import pandas as pd

    record = as_ecg(ecg, fs)
    window = require_positive(window, "window")
    step = window if step is None else require_positive(step, "step")
    starts = _starts(record.duration, window, step)
    found = derive(record, peaks, method, get_species(species), exclude)
    rates, quality = _in_windows(found, starts, window)
    return pd.DataFrame({"start": starts, "rate": rates, "quality": quality}, copy=False)


def _starts(duration: float, window: float, step: float) -> FloatArray:
    steps = (duration - window) / step + 1e-9
    if steps < 0:
        raise InputError(
            f"The ECG lasts {duration:.4g} s, less than one window of {window:g} s. "
            "Pass a shorter window."
        )
    if steps >= _MAX_WINDOWS:
        raise InputError(
            f"A step of {step:g} s makes over {_MAX_WINDOWS:,} windows, the limit. "
            "window and step are in seconds; choose a longer step."
        )
    return step * np.arange(math.floor(steps) + 1, dtype=np.float64)


def _in_windows(found: Derived, starts: FloatArray, window: float) -> tuple[FloatArray, FloatArray]:
    track, covered = found.track, found.signals.covered
    edges = np.arange(len(found.grid) + 1) / found.fs

    def mean(values: FloatArray, margin: float) -> FloatArray:
        sums = np.concatenate(([0.0], np.cumsum(values))) / found.fs
        low, high = (np.interp(starts + at, edges, sums) for at in (margin, window - margin))
        return np.asarray((high - low) / (window - 2 * margin))

    # The track at any moment already speaks for the seconds around it.
    margin = min(window / 4, float(np.diff(track.times[:2]).sum()))
    rates, quality = (
        np.interp(found.grid, track.times, values) for values in (track.rates, track.quality)
    )
    coverage = mean(covered.astype(np.float64), 0.0)
    known = coverage >= _LEAST_COVERAGE
    return (
        np.where(known, mean(rates, margin), np.nan),
        np.where(known, np.clip(mean(quality, margin) * coverage, 0, 1), 0.0),
    )


def typical_rate(lead: Signal, rr: RRSeries, species: Species) -> float:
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
