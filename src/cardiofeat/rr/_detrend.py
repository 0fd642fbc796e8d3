"""Take out of an RR series its slow trend, or its dependence on the mean heart rate."""

import math
from dataclasses import replace

import numpy as np

from cardiofeat.core import (
    MS_PER_MINUTE,
    FloatArray,
    InputError,
    RRLike,
    RRSeries,
    as_rr,
    require_positive,
    unchecked_rr,
)

from ._resample import EvenSeries, cubic_spline, resample

# Beyond this, λ² swamps the data in double precision. At 4 Hz it is a cut-off of 0.0008 Hz.
MAX_SMOOTHING = 1e6
# Filler hardly pulls on the trend, but some weight keeps the system solvable across long gaps.
_FILLER_WEIGHT = 1e-3


def normalize_heart_rate(rr: RRLike, *, bpm: float = 75.0) -> RRSeries:
    """Stretch or shrink a series so that its mean interval is that of a given heart rate.

    A faster heart varies less in milliseconds, which confounds a comparison of people at
    different rates (Hallstrom 2004). Times are scaled with the intervals, so spectral peaks move.

    Parameters
    ----------
    rr
        The series. Clean it first, since ectopic beats and artefacts shift the mean.
    bpm
        The heart rate to scale to, in beats a minute.

    Returns
    -------
    RRSeries
        The scaled series.

    Examples
    --------
    >>> normalize_heart_rate([450, 500, 550], bpm=60).intervals
    array([ 900., 1000., 1100.])
    """
    series = as_rr(rr)
    wanted_ms = MS_PER_MINUTE / require_positive(bpm, "bpm")
    return series.scaled(wanted_ms / float(series.intervals.mean()))


def detrend(rr: RRLike, *, smoothing: float = 500.0, fs: float = 4.0) -> RRSeries:
    """Remove slow changes and keep the mean interval, the beat times and the gaps.

    The trend z of the evenly resampled series x minimises ``|x - z|² + λ² |D₂ z|²``, where D₂
    takes second differences. What is left is read at the beat times, as Kubios does.

    Parameters
    ----------
    rr
        An `RRSeries` or plain intervals.
    smoothing
        λ. A larger value removes less: at 4 Hz, 500 halves the power at 0.035 Hz.
    fs
        The resampling rate in Hz.

    Returns
    -------
    RRSeries
        The intervals without their trend.

    References
    ----------
    Tarvainen, Ranta-aho & Karjalainen (2002), IEEE Transactions on Biomedical Engineering 49,
    172-175.

    Examples
    --------
    >>> slowing = [600 + 3 * beat for beat in range(100)]
    >>> bool(detrend(slowing).intervals.std() < 1)
    True
    """
    series = as_rr(rr)
    residual = without_trend(resample(series, fs=fs), require_smoothing(smoothing))
    intervals = at_beats(residual, series.times) + series.intervals.mean()
    if intervals.min() <= 0:
        raise InputError(
            "Detrending made an interval negative, so the series holds gross artefacts. "
            "Use remove_ectopic first."
        )
    return unchecked_rr(series, intervals=intervals)


def require_smoothing(value: object) -> float:
    """Return a usable λ as a float."""
    smoothing = require_positive(value, "smoothing")
    if smoothing > MAX_SMOOTHING:
        raise InputError(f"smoothing must be at most {MAX_SMOOTHING:g}; 500 is usual.")
    return smoothing


def without_trend(even: EvenSeries, smoothing: float) -> EvenSeries:
    """Return what is left of an even series once its trend is subtracted."""
    from scipy.linalg import solveh_banded

    centred = even.samples - even.samples.mean()
    if len(centred) < 3:
        return replace(even, samples=np.zeros_like(centred))
    weights = np.ones(len(centred))
    for first, stop in even.gaps:
        weights[first:stop] = _FILLER_WEIGHT
    # The lower bands of W + λ² D₂ᵀD₂, summed over the rows (1, -2, 1) of D₂.
    rows = np.full(len(centred) - 2, smoothing**2)
    bands = np.zeros((3, len(centred)))
    bands[0] = weights + np.convolve(rows, [1, 4, 1])
    bands[1, :-1] = np.convolve(rows, [-2, -2])
    bands[2, :-2] = rows
    residual = centred - solveh_banded(bands, weights * centred, lower=True, overwrite_ab=True)
    for first, stop in even.gaps:
        residual[first + 1 : stop - 1] = 0.0
    return replace(even, samples=residual)


def at_beats(even: EvenSeries, times: FloatArray) -> FloatArray:
    """Read an even series at the beat times, along a cubic spline."""
    grid = np.arange(len(even.samples)) / even.fs
    return cubic_spline(grid, even.samples, times - even.start, math.inf)
