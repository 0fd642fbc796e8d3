"""Segments of raw ECG: input checks, missing samples, resampling and the published filters."""

from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from cardiofeat.core import (
    ECG,
    BoolArray,
    ECGLike,
    FloatArray,
    InputError,
    as_ecg,
    as_vector,
    require_positive,
    wrap_ecg,
)

FS = 250.0
SEGMENT_S = 8.0
SEGMENT_SAMPLES = 2000
MIN_FS = 100.0
MAX_FS = 100_000.0
# Far beyond any amplifier's range, and far below where sums of fourth powers overflow.
MAX_MV = 1e9


SHORTEST_S = 0.1


def checked_rate(fs: float | None) -> float:
    """Return a sampling rate at which the 1-30 Hz band of a rhythm is whole."""
    if fs is None:
        raise InputError("Samples need their sampling rate: pass fs, in Hz. There is no default.")
    rate = require_positive(fs, "The sampling rate fs")
    if not MIN_FS <= rate <= MAX_FS:
        raise InputError(
            f"Shock advice needs an ECG sampled at {MIN_FS:g} to {MAX_FS:,g} Hz, not {rate:g} Hz."
        )
    return rate


def as_segments(segments: Any, fs: float) -> FloatArray:
    """Return segments as the rows of an array, which may share the input's memory."""
    if isinstance(segments, np.ndarray) and segments.ndim == 2 and segments.size:
        rows = as_vector(segments.reshape(-1), "The segments").reshape(segments.shape)
    else:
        rows = _stacked(segments, fs)
    if max(np.fmax.reduce(rows, axis=None), -np.fmin.reduce(rows, axis=None)) > MAX_MV:
        raise InputError(
            "The segments hold infinite or huge values. Give mV, and NaN for a missing sample."
        )
    return rows


def _stacked(segments: Any, fs: float) -> FloatArray:
    remedy = "Pass a row for each segment; for one segment, pass [segment]."
    if hasattr(segments, "columns"):
        segments = segments.to_numpy()
    if isinstance(segments, str | bytes) or not hasattr(segments, "__iter__"):
        raise InputError(f"segments must hold rows of samples, not {segments!r}. {remedy}")
    rows = []
    for segment in segments:
        if np.isscalar(segment):
            raise InputError(f"segments must hold rows of samples, not single values. {remedy}")
        if isinstance(segment, ECG) and segment.fs != fs:
            raise InputError(f"fs is {fs:g} Hz, but a segment is at {segment.fs:g} Hz.")
        rows.append(as_vector(getattr(segment, "samples", segment), "A segment"))
    if not rows or not len(rows[0]):
        raise InputError("There are no segments, or they are empty.")
    if len({len(row) for row in rows}) > 1:
        raise InputError("The segments differ in length. Cut them all to the same length.")
    return np.stack(rows)


def require_eight_seconds(n_samples: int, fs: float) -> None:
    """Refuse a length that is not 8 s to the nearest sample."""
    if abs(n_samples - SEGMENT_S * fs) >= 1:
        raise InputError(
            f"A segment must last 8 s, which is {round(SEGMENT_S * fs)} samples at {fs:g} Hz, "
            f"not {n_samples}. Cut the recording, or let cf.shock.advise do so."
        )


def mostly_missing(rows: FloatArray) -> BoolArray:
    """Tell which rows lack too many samples, over a quarter, for the rest to be trusted."""
    return np.asarray(4 * np.isnan(rows).sum(axis=1) > rows.shape[1])


def held(rows: FloatArray) -> FloatArray:
    """Return a copy in which each missing sample repeats the one before it.

    A gap at the start takes the first sample that there is, and a row with none is zero.
    """
    filled = np.array(rows, dtype=np.float64, order="C")
    missing = np.isnan(filled)
    if missing.any():
        first = missing.argmin(axis=1, keepdims=True)
        source = np.maximum.accumulate(np.where(missing, first, np.arange(rows.shape[1])), axis=1)
        filled = np.nan_to_num(np.take_along_axis(filled, source, axis=1))
    return filled


def at_rate(rows: FloatArray, fs: float, rate: float, *, length: int | None = None) -> FloatArray:
    """Resample each row to `rate`, and to `length` samples if given. Missing samples stay so."""
    n_samples = rows.shape[1]
    if length is None:
        length = max(1, round(n_samples * rate / fs))
    if fs == rate and length == n_samples:
        return rows
    from scipy.signal import resample_poly

    ratio = Fraction(rate / fs).limit_denominator(10_000)
    filled = held(rows)
    # The filter's ripple would turn an electrode's offset into a tone, so it sees none.
    offset = filled[:, :1].copy()
    filled -= offset
    resampled = resample_poly(filled, ratio.numerator, ratio.denominator, axis=1, padtype="edge")
    short = max(0, length - resampled.shape[1])
    result: FloatArray = np.pad(resampled[:, :length], ((0, 0), (0, short)), "edge") + offset
    missing = np.isnan(rows)
    if missing.any():
        nearest = np.minimum(np.rint(np.arange(length) * fs / rate).astype(int), n_samples - 1)
        result[missing[:, nearest]] = np.nan
    return result


def preprocess(ecg: ECGLike, fs: float | None = None) -> ECG:
    """Filter an ECG to 1-30 Hz, at 250 Hz, for `mvmd` and `features`.

    A missing sample takes the value of the one before it. The mean is removed, and then a 5-point
    average, a first-order 1 Hz high-pass and a second-order 30 Hz low-pass (both Butterworth) each
    run forward and backward. So nothing is delayed, but the chain cannot run on a live signal.

    Parameters
    ----------
    ecg
        A whole recording or one segment, in mV.
    fs
        Sampling rate in Hz, at least 100, if `ecg` is an array.

    Returns
    -------
    ECG
        The filtered lead, at 250 Hz.

    References
    ----------
    Nguyen, Nguyen and Kim (2017), IEEE Transactions on Industrial Informatics 13, 3037.

    Examples
    --------
    >>> import cardiofeat as cf
    >>> preprocess(cf.simulate.ventricular_fibrillation(8, fs=360))
    ECG(8 s at 250 Hz)
    """
    raw = as_ecg(ecg, fs)
    rate = checked_rate(raw.fs)
    if raw.duration < SHORTEST_S:
        raise InputError(f"The ECG is too short to filter: it needs {SHORTEST_S:g} s or more.")
    samples = filtered(at_rate(held(as_segments(raw.samples[None], rate)), rate, FS))[0]
    return wrap_ecg(samples, FS, lead=raw.lead, start=raw.start)


def filtered(rows: FloatArray) -> FloatArray:
    """Apply the chain to each row of samples at 250 Hz."""
    from scipy.signal import filtfilt

    signal = held(rows)
    signal -= signal.mean(axis=1, keepdims=True)
    for numerator, denominator in _chain():
        signal = filtfilt(numerator, denominator, signal, padlen=3 * (len(numerator) - 1))
    return np.ascontiguousarray(signal)


@cache
def _chain() -> list[tuple[FloatArray, FloatArray]]:
    from scipy.signal import butter

    # The zero keeps SciPy off its path for FIR filters, which loops over the rows in Python.
    average = np.full(5, 0.2), np.array([1.0, 0.0])
    return [average, butter(1, 1, "highpass", fs=FS), butter(2, 30, "lowpass", fs=FS)]


def require_preprocessed(fs: float) -> None:
    """Refuse a rate that `preprocess` cannot have given."""
    if fs != FS:
        raise InputError(
            f"This takes a preprocessed ECG, which is at 250 Hz, not {fs:g} Hz. Pass it through "
            "cf.shock.preprocess first."
        )
