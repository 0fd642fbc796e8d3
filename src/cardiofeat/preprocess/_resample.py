"""Change the sampling rate of an ECG."""

from fractions import Fraction

import numpy as np
from scipy import ndimage, signal

from cardiofeat._numeric import bridged, with_samples
from cardiofeat.core import (
    ECG,
    MAX_SAMPLES,
    ECGLike,
    FloatArray,
    InputError,
    as_ecg,
    require_positive,
)

MAX_RATIO = 1000
MAX_DENOMINATOR = 2000
# Heavier than SciPy's default, whose ripple turns an offset into a visible tone.
WINDOW = ("kaiser", 8.0)


def resample(ecg: ECGLike, fs: float | None = None, *, to: float) -> ECG:
    """Change the sampling rate, with an anti-aliasing filter and no delay.

    Parameters
    ----------
    ecg, fs
        An `ECG`, or samples in mV and their rate in Hz.
    to
        The new rate in Hz, within a factor of 1000 of the old. A new sample is NaN if an old
        one that it stands for is, so no gap is lost.

    Returns
    -------
    ECG
        The signal at the new rate.

    Examples
    --------
    >>> resample(np.zeros(3600), 360, to=250)
    ECG(10 s at 250 Hz)
    """
    record = as_ecg(ecg, fs)
    rate = require_positive(to, "The new rate")
    ratio = rate / record.fs
    if ratio == 1:
        return record
    if not 1 / MAX_RATIO <= ratio <= MAX_RATIO or len(record) * ratio > MAX_SAMPLES:
        raise InputError(
            f"Cannot resample from {record.fs:g} to {rate:g} Hz: the limits are a factor of "
            f"{MAX_RATIO} and {MAX_SAMPLES:,} samples. Check that both rates are in Hz."
        )
    samples, missing = bridged(record.samples)
    count = int(np.ceil(len(samples) * ratio - 1e-6))
    near = Fraction(ratio).limit_denominator(max(round(MAX_DENOMINATOR / max(ratio, 1)), 1))
    level = samples.mean()
    result = level + signal.resample_poly(
        samples - level, near.numerator, near.denominator, window=WINDOW, padtype="edge"
    )
    if len(result) != count or not np.isclose(float(near), ratio, rtol=1e-12, atol=0):
        result = _stretched(result, float(near) / ratio, count)

    lost = np.zeros(count, dtype=bool)
    if missing.any():
        nearest_old = np.minimum(np.rint(np.arange(count) / ratio), len(samples) - 1)
        nearest_new = np.minimum(np.rint(np.flatnonzero(missing) * ratio), count - 1)
        lost = missing[nearest_old.astype(np.int64)]
        lost[nearest_new.astype(np.int64)] = True
    return with_samples(record, result, lost, rate)


def _stretched(samples: FloatArray, step: float, count: int) -> FloatArray:
    """Make up for a ratio that no small fraction equals, which would let time drift."""
    positions = np.arange(count) * step
    return np.asarray(ndimage.map_coordinates(samples, [positions], order=3, mode="nearest"))
