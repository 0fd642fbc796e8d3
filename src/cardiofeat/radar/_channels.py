"""The two signals of a heartbeat in the phase: the pulse and the heart sounds."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import correlate1d, uniform_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt
from scipy.special import erfc

from cardiofeat.core import FloatArray

from ._demodulate import fit_ellipse

_WORK_HZ = 100.0
_PULSE_BAND_HZ = (0.6, 40.0)
_SOUND_BAND_HZ = (18.0, 80.0)
_LOWEST_RATE_FOR_SOUNDS_HZ = 80.0
_PREDICTOR_S = 0.25
_NOISE_WINDOW_S = 0.6
# Stretches up to this much louder than usual are chance, not disturbance.
_NOISE_MARGIN = 1.3

# A corner is measured this far to either side, and its change of speed must last this long.
_FIT_REACH_S = 0.05
_LASTING_S = 0.2
_LEAST_LASTING_SHARE = 0.5
# On one side the chest rests: its speed is under this share of the change.
_RESTING_SHARE = 0.3
# Noise rarely bends by more than the first, and a pulse by more than the second (5 mm/s at 24 GHz).
_LEAST_BEND_MEDIANS = 4.0
_LEAST_BEND_RADIANS_PER_S = 5.0
_ROUNDING_S = 0.08


def heart_channels(i: FloatArray, q: FloatArray, fs: float) -> tuple[list[FloatArray], float]:
    """Return the whitened pulse and, if `fs` carries them, the sounds' loudness; and their rate.

    Both come from the phase and are scaled by their own noise, so neither depends on the
    distance to the chest.
    """
    phase = without_corners(_phase(i, q), fs)
    step = max(1, round(fs / _WORK_HZ))
    rate = fs / step
    channels = [_band(phase, fs, _PULSE_BAND_HZ[0], min(_PULSE_BAND_HZ[1], 0.45 * rate))[::step]]
    if fs >= _LOWEST_RATE_FOR_SOUNDS_HZ:
        sounds = _band(phase, fs, _SOUND_BAND_HZ[0], min(_SOUND_BAND_HZ[1], 0.45 * fs))
        loudness = np.sqrt(np.abs(uniform_filter1d(sounds**2, 2 * step + 1)[::step]))
        channels.append(_band(loudness, rate, _PULSE_BAND_HZ[0], 0.45 * rate))
    return [_whiten(channel, rate) for channel in channels], rate


def noise_weights(noise: FloatArray, rate: float) -> FloatArray:
    """Return 1 / variance at each sample: the usual variance, or more where the noise is louder."""
    local = uniform_filter1d(noise**2, round(_NOISE_WINDOW_S * rate))
    return np.asarray(1 / np.maximum(local / _NOISE_MARGIN, max(float(np.median(local)), 1e-30)))


def whitening_filter(noise: FloatArray, weights: FloatArray, rate: float) -> FloatArray:
    """Return the taps that take from each sample what the samples before it predict."""
    order = max(4, round(_PREDICTOR_S * rate))
    rows = sliding_window_view(noise, order + 1)[:, ::-1] * np.sqrt(weights[order:, None])
    products = rows.T @ rows
    ridge = (1e-9 * products[0, 0] + 1e-30) * np.eye(order)
    return np.concatenate(([1.0], -np.linalg.solve(products[1:, 1:] + ridge, products[1:, 0])))


def apply_filter(taps: FloatArray, signal: FloatArray) -> FloatArray:
    """Filter a signal that is already near white, so that zeros can stand for its past."""
    return np.convolve(signal, taps)[: len(signal)]


def _phase(i: FloatArray, q: FloatArray) -> FloatArray:
    fit = fit_ellipse(i, q)
    cos, sin = fit.ellipse.to_circle(i, q)
    if fit.is_cloud:
        # A movement too small to bend the arc is a straight line through the cloud.
        points = np.stack((cos, sin))
        return np.asarray(np.linalg.eigh(points @ points.T)[1][:, -1] @ points)
    return np.unwrap(np.arctan2(sin, cos))


def _band(signal: FloatArray, fs: float, low: float, high: float) -> FloatArray:
    sections = butter(4, (low, high), "bandpass", fs=fs, output="sos")
    return np.asarray(sosfiltfilt(sections, signal, padlen=min(len(signal) - 1, round(2 * fs))))


def _whiten(signal: FloatArray, rate: float) -> FloatArray:
    white = signal
    for _ in range(2):
        taps = whitening_filter(signal, noise_weights(white, rate), rate)
        # A past that continues the slope keeps the start from ringing.
        extended = np.pad(signal, (len(taps) - 1, 0), "reflect", reflect_type="odd")
        white = np.convolve(extended, taps, "valid")
    return np.asarray(white * np.sqrt(noise_weights(white, rate).max()))


def without_corners(phase: FloatArray, fs: float) -> FloatArray:
    """Return the phase with a gentle curve at each corner, where a breath starts or stops abruptly.

    To a whitening filter such a corner is as sharp as a heartbeat, and often larger. But after a
    heartbeat the chest goes on at its old speed, and after a corner it does not.
    """
    reach, lasting = max(3, round(_FIT_REACH_S * fs)), round(_LASTING_S * fs)
    lags = np.arange(-reach, reach + 1) / fs
    # The change of speed at each sample, beyond what a parabola explains.
    taps = np.linalg.pinv(np.column_stack((np.abs(lags) / 2, np.ones(len(lags)), lags**2)))[0]
    bends = correlate1d(phase, taps)
    least = max(_LEAST_BEND_MEDIANS * np.median(np.abs(bends)), _LEAST_BEND_RADIANS_PER_S)
    sharp, _ = find_peaks(np.abs(bends), least)
    sharp = sharp[(sharp >= lasting) & (sharp < len(phase) - lasting)]
    before = (phase[sharp] - phase[sharp - lasting]) / _LASTING_S
    after = (phase[sharp + lasting] - phase[sharp]) / _LASTING_S
    lasts = (after - before) / bends[sharp] > _LEAST_LASTING_SHARE
    rests = np.minimum(np.abs(before), np.abs(after)) < _RESTING_SHARE * np.abs(after - before)
    corners, strength = sharp[lasts & rests], np.zeros(len(phase))
    strength[corners] = np.abs(bends[corners])
    rounded = phase.copy()
    for corner in find_peaks(strength, distance=reach)[0].tolist():
        left, top, right = bends[corner - 1 : corner + 2]
        place = corner + (left - right) / (2 * (left - 2 * top + right))
        near = np.arange(max(corner - 4 * lasting, 0), min(corner + 4 * lasting, len(phase)))
        rounded[near] += top * _rounding((near - place) / fs)
    return rounded


def _rounding(lags: FloatArray) -> FloatArray:
    """Return what Gaussian smoothing adds to a corner where the speed rises by 1."""
    scaled = np.abs(lags) / (_ROUNDING_S * np.sqrt(2))
    bell = _ROUNDING_S * np.sqrt(2 / np.pi) * np.exp(-(scaled**2))
    return np.asarray((bell - np.abs(lags) * erfc(scaled)) / 2)
