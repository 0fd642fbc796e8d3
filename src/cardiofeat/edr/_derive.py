"""What the waveform and the rate share: the beats, the signals and the course of the rate."""

from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from cardiofeat.beats import blanked, find_beats, match_templates
from cardiofeat.core import (
    ECG,
    Beats,
    FloatArray,
    InputError,
    IntArray,
    Spans,
    Species,
    as_spans,
    as_vector,
    require_choice,
)

from ._series import GRID_HZ, Scale, Signals, on_grid, standardized
from ._signals import SIGNALS, breathing_signals
from ._track import Track, follow_rate

Method: TypeAlias = Literal["amplitude", "area", "slope", "pca", "rsa", "fusion"]

_FEWEST_BEATS = 5

_LOWPASS_HZ = 60.0
# The paper leaves the elliptic filter open. An odd order passes the mean unchanged.
_ORDER, _RIPPLE_DB, _STOP_DB, _CUTOFF_HZ = 5, 0.1, 40.0, 1.0


class Derived(NamedTuple):
    """What a method makes of an ECG."""

    grid: FloatArray
    fs: float
    signals: Signals
    track: Track
    # The published method's own waveform; None for the others.
    ratios: FloatArray | None = None


def derive(
    record: ECG,
    peaks: ArrayLike | Beats | None,
    method: Method,
    species: Species,
    exclude: Spans | None,
) -> Derived:
    """Check the options, find the beats if none are given, and apply the method."""
    require_choice(method, "method", get_args(Method))
    record = blanked(record, as_spans(exclude))
    if method == "amplitude":
        record = _filtered(record)
    beats = find_beats(record, species=species.name) if peaks is None else _checked(peaks, record)
    beats = beats[~np.isnan(record.samples[beats])]
    if len(beats) < _FEWEST_BEATS:
        raise InputError(
            f"Breathing needs {_FEWEST_BEATS} beats, but {record.duration:g} s of ECG hold "
            f"{len(beats)}. Check the lead and the sampling rate, or give a longer recording."
        )
    scale = Scale.of(species)
    grid = scale.grid(0.0, record.duration)
    if method == "amplitude":
        return _published(record, beats, scale, grid)
    positions = match_templates(record, beats, species).positions
    # Two marks on one QRS can be drawn onto the same time.
    positions = positions[np.diff(np.maximum.accumulate(positions), prepend=-np.inf) > 0]
    signals = breathing_signals(record, positions, species, scale, grid)
    if method != "fusion":
        signals = signals._replace(samples=signals.samples[[SIGNALS.index(method)]])
    return Derived(
        grid, scale.fs, signals, follow_rate(signals, grid, positions / record.fs, scale)
    )


def _published(record: ECG, peaks: IntArray, scale: Scale, grid: FloatArray) -> Derived:
    """Apply the R-amplitude method of Uslu, Nüzket and Bilgin (2014)."""
    times, ratios = peaks / record.fs, _amplitude_ratios(record, peaks)
    swings = standardized(ratios[None], np.ones(1), float(np.median(np.diff(times))), scale)
    signals = on_grid(times, swings, scale, grid)
    track = follow_rate(signals, grid, times, scale)
    return Derived(grid, scale.fs, signals, track, _smoothed_ratios(times, ratios, grid))


def _checked(peaks: ArrayLike | Beats, record: ECG) -> IntArray:
    positions = np.rint(
        peaks.times * record.fs if isinstance(peaks, Beats) else as_vector(peaks, "peaks")
    )
    inside = (positions >= 0) & (positions < len(record))
    if not (inside.all() and (np.diff(positions) > 0).all()):
        raise InputError(
            f"peaks must be sample indices from 0 to {len(record) - 1} that rise from each beat "
            "to the next. Multiply times in seconds by fs."
        )
    if len(positions) > 1 and np.median(np.diff(positions)) < 0.05 * record.fs:
        raise InputError("peaks lie too close to be sample indices. Multiply seconds by fs.")
    return positions.astype(np.int64)


def _filtered(record: ECG) -> ECG:
    """Notch the mains, then apply a Butterworth low-pass at 60 Hz if the rate reaches that far."""
    from cardiofeat.preprocess import lowpass, notch

    notched = notch(record)
    return lowpass(notched, cutoff=_LOWPASS_HZ) if record.fs > 2 * _LOWPASS_HZ else notched


def _amplitude_ratios(record: ECG, peaks: IntArray) -> FloatArray:
    """Return each R amplitude over the mean of all R amplitudes so far."""
    heights = record.samples[peaks]
    means = np.cumsum(heights) / np.arange(1, len(peaks) + 1)
    return np.asarray(np.divide(heights, means, out=np.ones(len(peaks)), where=means != 0))


def _smoothed_ratios(times: FloatArray, ratios: FloatArray, grid: FloatArray) -> FloatArray:
    """Interpolate the ratios, and apply the elliptic low-pass without moving them in time."""
    from scipy.signal import ellip, sosfiltfilt

    sections = ellip(_ORDER, _RIPPLE_DB, _STOP_DB, _CUTOFF_HZ, fs=GRID_HZ, output="sos")
    even = np.interp(grid, times, ratios)
    return np.asarray(sosfiltfilt(sections, even, padlen=min(len(grid) - 1, 10 * _ORDER)))
