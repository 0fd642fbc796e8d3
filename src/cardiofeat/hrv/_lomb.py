"""The Lomb-Scargle spectrum, which needs no resampling."""

import inspect
import math
from itertools import pairwise

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import MS_PER_S, FloatArray

from ._spectrum import Spectrum, frequency_grid
from ._tachogram import Tachogram

_OVERSAMPLING = 2
# Beats times frequencies. Up to here, about 100 minutes, the direct sum takes a small part of the
# time that importing astropy would.
_MOST_DIRECT_TERMS = 50_000_000
# Means over this many cycles of a band's slowest wave hold under 0.2 % of any wave in the band.
_TREND_CYCLES = 3


def lomb_scargle(nn: Tachogram) -> Spectrum:
    """Fit a sinusoid to the beats at each frequency, and scale the fits to a density."""
    elapsed = nn.series.times - nn.series.times[0]
    step = 1 / (_OVERSAMPLING * nn.series.duration)
    frequency = frequency_grid(nn, step)
    density = np.zeros(len(frequency))
    if nn.is_constant:
        return Spectrum(frequency, density)
    # Above half the heart rate there are only mirror images of the power below it.
    top = min(len(frequency), int(MS_PER_S / (2 * nn.mean) / step + 1e-6) + 1)
    fit = explained_directly if nn.count * top <= _MOST_DIRECT_TERMS else explained_by_astropy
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
        determinant = cc * ss - cs * cs
        if determinant > 1e-12 * (cc + ss) * (cc + ss):
            explained[k] = (yc * yc * ss + ys * ys * cc - 2 * yc * ys * cs) / determinant
        else:
            # Even beats at half the heart rate: the sine and the cosine are one and the same.
            explained[k] = (yc * yc + ys * ys) / (cc + ss)
    return explained
