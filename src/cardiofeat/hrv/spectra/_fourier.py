"""Spectra of the evenly resampled series: Welch's, the periodogram and Burg's."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray
from cardiofeat.rr import longest_level_line

from .._tachogram import Tachogram

# The automatic Welch segment holds this many cycles of the bottom of LF at least (300 s), and
# of the top of ULF at most (4,000 s).
_SEGMENT_CYCLES = 12
_TAPERED_SHARE = 0.05
_MOST_PADDING = 65_536
# A larger transform is put together from this many smaller ones, to save memory.
_LARGEST_TRANSFORM, _TRANSFORM_PARTS = 1 << 18, 8
_AR_GRIDS = (4_096, 16_384, 65_536)
_AR_POWER_TOLERANCE = 0.002
# A prediction error this far below the variance is rounding noise, which no term should fit.
_AR_NOISE_FLOOR = 1e-13


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A one-sided power spectral density, whose integral over a band is that band's power.

    Attributes
    ----------
    frequency
        In Hz, evenly spaced from 0.
    density
        In ms²/Hz.
    """

    frequency: FloatArray
    density: FloatArray


def frequency_grid(nn: Tachogram, step: float) -> FloatArray:
    """Return frequencies from 0 Hz that just cover the highest band."""
    return np.arange(math.ceil(nn.settings._bands["vhf"][1] / step) + 1.0) * step


def welch_segment(nn: Tachogram) -> int:
    """Return the samples in a Welch segment, of which a short series fills only a part."""
    settings, count, fs = nn.settings, len(nn.spectral.samples), nn.spectral.fs
    if settings.welch_window is not None:
        return round(settings.welch_window * fs)
    shortest, longest = _SEGMENT_CYCLES / settings.lf[0], _SEGMENT_CYCLES / settings.ulf[1]
    return round(min(max(shortest * fs, count / 3), longest * fs))


def welch(nn: Tachogram) -> Spectrum:
    """Average the periodograms of overlapping Hann segments, none detrended on its own."""
    settings, count, nominal = nn.settings, len(nn.spectral.samples), welch_segment(nn)
    length = min(nominal, count)
    hop = max(1, round(length * (1 - settings.welch_overlap)))
    if nn.kubios:
        # Kubios drops what is left after the last whole hop, and has one bin per 1 / window.
        starts, size = list(range(0, count - length + 1, hop)), nominal + nominal % 2
    else:
        hops = math.ceil((count - length) / hop)
        starts = [(count - length) * k // max(hops, 1) for k in range(hops + 1)]
        size = _padded(length)
    return _mean_periodogram(nn, _rising(length, 2 * np.pi), starts, size)


def periodogram(nn: Tachogram) -> Spectrum:
    """Transform the whole series at once, with 5 % at each end tapered by a cosine."""
    window = np.ones(len(nn.spectral.samples))
    taper = _rising(math.ceil(_TAPERED_SHARE * len(window)), np.pi)
    window[: len(taper)] = taper
    window[len(window) - len(taper) :] = taper[::-1]
    return _mean_periodogram(nn, window, [0], _padded(len(window)))


@kernel
def _rising(length: int, angle: float) -> FloatArray:
    """Return a raised cosine: half a turn is a taper, and a whole turn is Hann's window."""
    window = np.zeros(length)
    turn = complex(math.cos(angle / length), math.sin(angle / length))
    phase = complex(math.cos(angle / length / 2), math.sin(angle / length / 2))
    for i in range(length):
        window[i] = 0.5 - 0.5 * phase.real
        phase *= turn
    return window


def _padded(length: int) -> int:
    """Return a fast transform size, with enough padding to place band edges and peaks well."""
    return 1 << (length + min(length // 2, _MOST_PADDING) - 1).bit_length()


def _mean_periodogram(nn: Tachogram, window: FloatArray, starts: list[int], size: int) -> Spectrum:
    even = nn.spectral
    frequency = frequency_grid(nn, even.fs / size)
    density = np.zeros(len(frequency))
    for start in starts:
        segment = even.samples[start : start + len(window)]
        density += np.abs(_lowest_bins(segment, window, size, len(density))) ** 2
    density *= 2 / (even.fs * len(starts) * (window @ window))
    if len(even.gaps):
        running = np.zeros(len(window) + 1)
        np.cumsum(np.square(window, out=running[1:]), out=running[1:])
        at_edges = sum(running[(even.gaps - start).clip(0, len(window))] for start in starts)
        shares = np.diff(at_edges).ravel() / (len(starts) * running[-1])
        density /= share_present(nn, frequency, shares)
    return Spectrum(frequency, density)


def _lowest_bins(
    samples: FloatArray, window: FloatArray, size: int, count: int
) -> NDArray[np.complex128]:
    """Return the first `count` bins of the windowed samples' transform of this size."""
    parts = _TRANSFORM_PARTS
    if size <= _LARGEST_TRANSFORM or size % parts:
        return np.fft.rfft(samples * window, size)[:count]
    # Decimation in time: the transforms of every eighth sample, added by Horner's rule.
    delay = np.exp(-2j * np.pi / size * np.arange(count))
    bins = np.zeros(count, np.complex128)
    for offset in reversed(range(parts)):
        bins *= delay
        part = np.fft.fft(samples[offset::parts] * window[offset::parts], size // parts)
        for first in range(0, count, len(part)):
            bins[first : first + len(part)] += part[: count - first]
    return bins


def share_present(
    nn: Tachogram, frequency: FloatArray, shares: FloatArray | None = None
) -> FloatArray | float:
    """Return the share of the even series that can hold power at each frequency.

    Dividing by it undoes the dilution by gaps. Filler follows the waves that are much slower
    than its gap, and lacks those with half a cycle or more inside it. `shares` holds the
    weight of each gap in the whole, if that is not in proportion to its length.
    """
    even = nn.spectral
    if len(even.gaps) == 0:
        return 1.0
    first, stop = even.gaps.T
    shares = (stop - first) / len(even.samples) if shares is None else shares
    seconds = (stop - first) / even.fs
    lost_from = np.where(seconds > longest_level_line(nn.median), 0.0, 0.5 / seconds)
    order = np.argsort(lost_from)
    lost = np.append(0.0, np.cumsum(shares[order]))
    return np.asarray(1 - lost[np.searchsorted(lost_from[order], frequency, side="right")])


def burg(nn: Tachogram) -> Spectrum:
    """Return the spectrum of an autoregressive model fitted by Burg's method."""
    even = nn.spectral
    order = min(nn.settings.ar_order, len(even.samples) // 3)
    shape = _ar_shape(_burg_reflections(even.samples, order))
    frequency = frequency_grid(nn, even.fs / 2 / (len(shape) - 1))
    variance = (even.samples * even.samples).sum() / len(even.samples)
    density = 2 * variance / even.fs * shape[: len(frequency)]
    return Spectrum(frequency, density / share_present(nn, frequency))


def _ar_shape(reflections: FloatArray) -> FloatArray:
    """Return the model's spectrum up to half the sampling rate, with a mean of 1."""
    predictor = _predictor(reflections)
    unexplained = np.prod(1 - reflections * reflections)
    for size in _AR_GRIDS:
        shape: FloatArray = unexplained / np.abs(np.fft.rfft(predictor, size)) ** 2
        if abs((2 * shape.sum() - shape[0] - shape[-1]) / size - 1) < _AR_POWER_TOLERANCE:
            return shape
    # A peak falls between the grid points, as that of a paced breath can. The same spectrum is
    # the real part of a ratio of polynomials, and evaluating that just off the unit circle widens
    # each peak to one grid step while keeping its power.
    damping = np.exp(-2 * np.pi / size * np.arange(len(predictor)))
    numerator = np.fft.rfft(_predictor(-reflections) * damping, size)
    return np.maximum((numerator / np.fft.rfft(predictor * damping, size)).real, 0)


@kernel(reorder=True)
def _burg_reflections(samples: FloatArray, order: int) -> FloatArray:
    reflections = np.zeros(order)
    forward, backward = samples.copy(), samples.copy()
    unexplained = 1.0
    for stage in range(order):
        ahead = forward[stage + 1 :]
        cross = energy = 0.0
        for i in range(len(ahead)):
            cross += ahead[i] * backward[i]
            energy += ahead[i] * ahead[i] + backward[i] * backward[i]
        if energy == 0 or unexplained < _AR_NOISE_FLOOR:
            break
        reflection = reflections[stage] = -2 * cross / energy
        unexplained *= 1 - reflection * reflection
        for i in range(len(ahead)):
            error = ahead[i]
            ahead[i] += reflection * backward[i]
            backward[i] += reflection * error
    return reflections


@kernel
def _predictor(reflections: FloatArray) -> FloatArray:
    """Return the prediction-error filter, by Levinson's recursion."""
    taps = np.zeros(len(reflections) + 1)
    taps[0] = 1.0
    for order in range(1, len(taps)):
        for i in range(order // 2 + 1):
            near, far = taps[i], taps[order - i]
            taps[i] = near + reflections[order - 1] * far
            taps[order - i] = far + reflections[order - 1] * near
    return taps
