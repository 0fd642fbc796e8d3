"""Features of a segment's course in time. Each takes 8 s at 250 Hz that are not flat."""

from functools import cache

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import MS_PER_S, BoolArray, FloatArray, IntArray

from .._segments import FS, SEGMENT_S

SECOND = int(FS)
PER_MINUTE = 60 / SEGMENT_S


def temporal_features(x: FloatArray) -> dict[str, float]:
    """The nine temporal features."""
    return {
        "tci": threshold_crossing_interval(x),
        "tcsc": threshold_crossing_sample_count(x),
        "mav": mean_absolute_value(x),
        "ste": standard_exponential(x),
        "mea": modified_exponential(x),
        "bcp": baseline_content(x),
        **band_counts(x),
    }


def threshold_crossing_interval(x: FloatArray) -> float:
    """Mean time in ms between pulses that pass a fifth of their second's maximum."""
    seconds = x.reshape(-1, SECOND)
    seconds = seconds - seconds.mean(axis=1, keepdims=True)
    marked = seconds > 0.2 * seconds.max(axis=1, keepdims=True)
    pulses = marked[:, 0] + (marked[:, 1:] & ~marked[:, :-1]).sum(axis=1)
    lead, tail = _before_first(marked), _before_first(marked[:, ::-1])
    # The share of each pause across a boundary that falls on either side of it.
    pause = np.maximum(tail[:-1] + lead[1:], 1)
    cycles = pulses[1:-1] - 1 + (lead[1:] / pause)[:-1] + (tail[:-1] / pause)[1:]
    return float(np.mean(MS_PER_S / cycles)) if (cycles > 0).all() else np.nan


def _before_first(marked: BoolArray) -> IntArray:
    return np.asarray(np.where(marked.any(axis=1), marked.argmax(axis=1), marked.shape[1]))


def threshold_crossing_sample_count(x: FloatArray) -> float:
    """Percentage of samples over a fifth of the largest, in tapered 3 s windows."""
    size = np.abs(_each_second(x, 3) * _taper())
    return float(100 * np.mean(size > 0.2 * size.max(axis=1, keepdims=True)))


@cache
def _taper() -> FloatArray:
    from scipy.signal.windows import tukey

    return np.asarray(tukey(3 * SECOND, 1 / 6))


def mean_absolute_value(x: FloatArray) -> float:
    """Mean size of the samples over that of the largest, in 2 s windows."""
    size = np.abs(_each_second(x, 2))
    return float(np.mean(size.mean(axis=1) / size.max(axis=1)))


def _each_second(x: FloatArray, length_s: int) -> FloatArray:
    return np.lib.stride_tricks.sliding_window_view(x, length_s * SECOND)[::SECOND]


def standard_exponential(x: FloatArray) -> float:
    """Crossings a minute of a curve that decays both ways from the largest sample."""
    top = np.abs(x).argmax()
    curve = abs(x[top]) * np.exp(-np.abs(np.arange(len(x)) - top) / (3 * FS))
    return float(np.count_nonzero(np.diff(x > curve)) * PER_MINUTE)


def modified_exponential(x: FloatArray) -> float:
    """How often a minute a quickly decaying curve is lifted onto a new peak."""
    from scipy.signal import find_peaks

    peaks, _ = find_peaks(x, prominence=0.3 * x.max())
    return _count_lifts(x, peaks) * PER_MINUTE


@kernel
def _count_lifts(x: FloatArray, peaks: IntArray) -> int:
    lifts = crossing = 0
    for peak in peaks:
        if peak < crossing:
            continue
        lifts += 1
        crossing = peak + 11
        while crossing < len(x) and x[crossing] <= x[peak] * np.exp((peak - crossing) / (0.2 * FS)):
            crossing += 1
    return lifts


def baseline_content(x: FloatArray) -> float:
    """Share of samples with next to no slope, in the 2 s block that has the fewest."""
    slope = np.diff(x) ** 2
    blocks = np.append(slope, slope[-1]).reshape(-1, 2 * SECOND)
    return float((blocks < 0.0055 * blocks.max(axis=1, keepdims=True)).mean(axis=1).min())


def band_counts(x: FloatArray) -> dict[str, float]:
    """Samples a second of the 14.6 Hz band that are large, above the mean, and near the mean."""
    from scipy.signal import filtfilt

    band = np.abs(filtfilt([0.5, 0, -0.5], [8, -14, 7], x, padlen=6)).reshape(-1, SECOND)
    deviation = band - band.mean(axis=1, keepdims=True)
    distance = np.abs(deviation)
    conditions = {
        "count1": band >= 0.5 * band.max(axis=1, keepdims=True),
        "count2": deviation >= 0,
        "count3": distance <= distance.mean(axis=1, keepdims=True),
    }
    return {name: float(met.sum() / len(band)) for name, met in conditions.items()}
