"""The Lomb-Scargle spectrum, which needs no resampling."""

import inspect
import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cardiofeat._native import kernel
from cardiofeat.core import MS_PER_S, FloatArray

from .._tachogram import Tachogram
from ._fourier import Spectrum, frequency_grid

_OVERSAMPLING = 2
# Beats times frequencies. Up to here, about 100 minutes, the direct sum takes a small part of the
# time that importing astropy would.
_MOST_DIRECT_TERMS = 50_000_000
# astropy takes about 700 bytes a beat, which is too much beyond a night.
_MOST_ASTROPY_BEATS = 60_000
# Each beat is spread over this many grid points on either side, which gives about ten digits.
_SPREAD = 10
_SHARPNESS = 0.75 * math.pi / _SPREAD
# Gaps keep their true length unless that makes the series over this many times as long.
_MOST_STRETCH = 4
# Means over this many cycles of a band's slowest wave hold under 0.2 % of any wave in the band.
_TREND_CYCLES = 3


def lomb_scargle(nn: Tachogram) -> Spectrum:
    """Fit a sinusoid to the beats at each frequency, and scale the fits to a density."""
    elapsed, duration = nn.series.times - nn.series.times[0], nn.series.duration
    if elapsed[-1] > _MOST_STRETCH * (nn.times[-1] - nn.times[0]):
        elapsed = nn.times - nn.times[0]
        duration = elapsed[-1] + nn.median / MS_PER_S
    step = 1 / (_OVERSAMPLING * duration)
    frequency = frequency_grid(nn, step)
    density = np.zeros(len(frequency))
    if nn.is_constant:
        return Spectrum(frequency, density)
    # Above half the heart rate there are only mirror images of the power below it.
    top = min(len(frequency), int(MS_PER_S / (2 * nn.mean) / step + 1e-6) + 1)
    fit = explained_by_astropy if nn.count <= _MOST_ASTROPY_BEATS else explained_on_grid
    if nn.count * top <= _MOST_DIRECT_TERMS:
        fit = explained_directly
    floors = (0.0, nn.settings.lf[0], nn.settings.hf[0])
    bins = [*(min(max(1, math.ceil(floor / step)), top) for floor in floors), top]
    for floor, (first, stop) in zip(floors, pairwise(bins), strict=True):
        # Each gap scatters the large slow waves over all frequencies, where they would swamp LF
        # and HF. So those bands are fitted without them, and they are fitted across short gaps.
        if floor:
            weights = _weights(nn, 0.0)
            values = nn.centred - _trend(elapsed, nn.centred, _TREND_CYCLES / floor)
        else:
            weights = _weights(nn, 0.5 / nn.settings.lf[0])
            values = nn.centred - (weights * nn.centred).sum() / weights.sum()
        density[first:stop] = fit(elapsed, values, weights, step, range(first, stop))
    return Spectrum(frequency, density)


def _weights(nn: Tachogram, longest_step: float) -> FloatArray:
    """Return the seconds that are nearest to each beat, counting gaps up to the longest step.

    With equal weights, spells of fast beating would count for more than in the other methods.
    """
    steps = np.append(nn.raw, nn.raw[-1]) / MS_PER_S
    if nn.has_gaps:
        after = nn.edges[1:-1]
        across = nn.series.times[after] - nn.series.times[after - 1]
        steps[after] = np.where(across <= longest_step, across, steps[after])
    return (steps[:-1] + steps[1:]) / 2


def _trend(elapsed: FloatArray, values: FloatArray, seconds: float) -> FloatArray:
    """Join the means of consecutive stretches by straight lines."""
    stretch = (elapsed / seconds + 1e-5).astype(np.intp)
    counts = np.bincount(stretch)
    times, means = ((np.bincount(stretch, of) / counts)[counts > 0] for of in (elapsed, values))
    return np.asarray(np.interp(elapsed, times, means))


def explained_by_astropy(
    times: FloatArray, values: FloatArray, weights: FloatArray, step: float, bins: range
) -> FloatArray:
    """Return what `explained_directly` does, in N log N time."""
    from astropy.timeseries import LombScargle
    from astropy.timeseries.periodograms.lombscargle.implementations import lombscargle_fast

    if len(bins) < 2:
        return explained_directly(times, values, weights, step, bins)
    model = LombScargle(
        times, values, weights**-0.5, fit_mean=False, center_data=False, normalization="psd"
    )
    frequency = step * np.arange(bins.start, bins.stop)
    options: dict[str, object] = {"trig_sum_kwds": {"Mfft": 6, "oversampling": 8}}
    # Newer astropy defaults to twelve digits, at several times the memory and the time.
    if "algorithm" in inspect.signature(lombscargle_fast).parameters:
        options["algorithm"] = "fasper"
    power = model.power(
        frequency, method="fast", assume_regular_frequency=True, method_kwds=options
    )
    return np.maximum(2 * np.asarray(power, dtype=np.float64), 0)


def explained_directly(
    times: FloatArray, values: FloatArray, weights: FloatArray, step: float, bins: range
) -> FloatArray:
    """Return the weighted sum of squares that a sinusoid explains at these multiples of `step`."""
    return _fit_sinusoids(2 * np.pi * step * times, values, weights, bins.start, len(bins))


@kernel(reorder=True)
def _fit_sinusoids(
    turns: FloatArray, values: FloatArray, weights: FloatArray, first: int, count: int
) -> FloatArray:
    explained = np.zeros(count)
    cos, sin = np.zeros(len(turns)), np.zeros(len(turns))
    turn_cos, turn_sin = np.zeros(len(turns)), np.zeros(len(turns))
    for i in range(len(turns)):
        cos[i], sin[i] = math.cos(first * turns[i]), math.sin(first * turns[i])
        turn_cos[i], turn_sin[i] = math.cos(turns[i]), math.sin(turns[i])
    for k in range(count):
        yc = ys = cc = ss = cs = 0.0
        for i in range(len(values)):
            c, s, weight = cos[i], sin[i], weights[i]
            yc += weight * c * values[i]
            ys += weight * s * values[i]
            cc += weight * c * c
            ss += weight * s * s
            cs += weight * c * s
            # Turning each beat's phase on to the next frequency spares a sine and a cosine.
            cos[i] = c * turn_cos[i] - s * turn_sin[i]
            sin[i] = s * turn_cos[i] + c * turn_sin[i]
        explained[k] = _explained(yc, ys, cc, ss, cs)
    return explained


@kernel(inline=True)
def _explained(yc: float, ys: float, cc: float, ss: float, cs: float) -> float:
    """Solve the least-squares fit, given the weighted sums of products of y, cosine and sine."""
    determinant = cc * ss - cs * cs
    if determinant > 1e-9 * (cc + ss) * (cc + ss):
        return (yc * yc * ss + ys * ys * cc - 2 * yc * ys * cs) / determinant
    # Even beats at half the heart rate: the sine and the cosine are one and the same.
    return (yc * yc + ys * ys) / (cc + ss)


def explained_on_grid(
    times: FloatArray, values: FloatArray, weights: FloatArray, step: float, bins: range
) -> FloatArray:
    """Return what `explained_directly` does, in N log N time and little memory.

    This is the non-uniform FFT of Greengard and Lee (2004), for a part of the bins at a time.
    """
    explained, weighted = np.empty(len(bins)), weights * values
    width = 1 << (len(times) // 6).bit_length()
    for first in range(0, len(bins), width):
        part = bins[first : first + width]
        single = _wave_sums(times, weighted, step, part, 2 * width)
        double = _wave_sums(times, weights, 2 * step, part, 2 * width)
        _fit_sums(single, double, float(weights.sum()), explained[first : first + width])
    return explained


def _wave_sums(
    times: FloatArray, heights: FloatArray, step: float, bins: range, size: int
) -> NDArray[np.complex128]:
    """Return the sum of height · exp(2πi · k · step · time) for each k of the bins."""
    middle = bins[len(bins) // 2]
    offsets = np.arange(bins.start, bins.stop) - middle
    sums = np.fft.ifft(_spread(times, heights, step, middle, size), norm="forward")[offsets]
    gain = math.sqrt(math.pi / _SHARPNESS) * np.exp(-((np.pi / size * offsets) ** 2) / _SHARPNESS)
    return np.asarray(sums / gain)


@kernel
def _spread(
    times: FloatArray, heights: FloatArray, step: float, middle: int, size: int
) -> NDArray[np.complex128]:
    """Add a Gaussian for each beat to a circular grid, with the middle bin moved to 0 Hz."""
    grid = np.zeros(size, np.complex128)
    for i in range(len(times)):
        place, angle = step * times[i] * size, 2 * math.pi * (middle * step * times[i] % 1)
        first = int(place) - _SPREAD + 1
        height = heights[i] * math.exp(-_SHARPNESS * (place - first) ** 2)
        value = complex(height * math.cos(angle), height * math.sin(angle))
        growth = math.exp(_SHARPNESS * (2 * (place - first) - 1))
        for point in range(first, first + 2 * _SPREAD):
            grid[point & (size - 1)] += value
            value = complex(value.real * growth, value.imag * growth)
            growth *= math.exp(-2 * _SHARPNESS)
    return grid


@kernel
def _fit_sums(
    single: NDArray[np.complex128], double: NDArray[np.complex128], total: float, out: FloatArray
) -> None:
    for k in range(len(out)):
        cc, cs = (total + double[k].real) / 2, double[k].imag / 2
        out[k] = _explained(single[k].real, single[k].imag, cc, total - cc, cs)
