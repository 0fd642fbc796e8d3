"""Tell an ECG from RR intervals by the shape of the values alone."""

import numpy as np

from ._types import FloatArray

# Steps in a stretch: several beats at usual rates, and too few for the heart rate to wander.
_STRETCH = 999
_FEWEST_BETWEEN_BEATS, _FEWEST_BEATS = 25, 8
_SPIKY_KURTOSIS = 6.0
# Correlations of each step with the next. A stray interval and the return from it give -0.5.
_SMOOTH, _FAIRLY_SMOOTH, _NOT_UNDONE = 0.65, 0.12, -0.2
_PERIODIC = 0.38


def looks_like_ecg(values: FloatArray) -> bool:
    """Tell whether values have the steep steps of QRS complexes.

    Those come in smooth bursts at regular distances. The steep steps of an RR series are
    scattered, or followed at once by their opposite.
    """
    steps = np.diff(values)
    if len(steps) < _STRETCH:
        return False
    steps /= np.abs(steps).max() or 1.0
    power = float(np.mean(steps**2))
    if np.mean(steps**4) <= _SPIKY_KURTOSIS * power**2:
        return False
    smoothness = float(np.mean(steps[1:] * steps[:-1])) / power
    return (
        smoothness > _SMOOTH
        or (smoothness > _FAIRLY_SMOOTH and _has_regular_bursts(np.abs(steps)))
        # At 128 Hz a QRS complex is too few samples to be smooth.
        or (smoothness > _NOT_UNDONE and _periodicity(np.abs(steps)) > _PERIODIC)
    )


def _has_regular_bursts(sizes: FloatArray) -> bool:
    steep = np.flatnonzero(sizes > 0.6 * np.percentile(sizes, 99.5))
    pauses = np.diff(steep)
    if len(pauses) == 0:
        return False
    # Shorter pauses lie within one QRS complex.
    between = pauses[pauses > max(_FEWEST_BETWEEN_BEATS, 0.2 * np.percentile(pauses, 99))]
    if len(between) < _FEWEST_BEATS:
        return False
    usual = np.median(between)
    is_regular = np.abs(between - usual) < 0.25 * usual
    return bool(is_regular.mean() > 0.55 and between[is_regular].sum() > 0.45 * len(sizes))


def _periodicity(sizes: FloatArray) -> float:
    """Return how far the autocorrelation rises again after its fall, in the median stretch."""
    envelope = np.convolve(np.minimum(sizes, np.percentile(sizes, 99)), np.ones(5), "same")
    stretches = envelope[: len(envelope) // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    spectra = np.fft.rfft(stretches - stretches.mean(axis=1, keepdims=True), 2048)
    lags = np.fft.irfft(np.abs(spectra) ** 2)[:, : _STRETCH // 2]
    lags /= np.maximum(lags[:, :1], np.finfo(np.float64).tiny)
    rises = lags - np.maximum(np.minimum.accumulate(lags, axis=1), 0)
    # Breathing repeats within a few intervals, and again at each multiple of that.
    is_slow = rises.argmax(axis=1) >= _FEWEST_BETWEEN_BEATS
    return float(np.median(rises.max(axis=1) * is_slow))
