"""Follow the breathing rate through the spectra of one or more signals."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray, IntArray

from ._series import GRID_HZ, Scale, Signals

Spectra = NDArray[np.float32]

SLOWEST_PER_MINUTE, FASTEST_PER_MINUTE = 4.0, 60.0
_RATE_STEP = 0.75
_RATES = np.arange(3.0, 62.0, _RATE_STEP)
_FRAME = round(32 * GRID_HZ)
_HOP = round(8 * GRID_HZ)
# A steady rate spreads over this many steps either side, in a frame of this length.
_PEAK_REACH = 3
# In log-probability: what a change of the rate by a factor of e costs, and the most any can cost.
_CHANGE_COST = 10.0
_JUMP_COST = 12.0
_FLOOR = 1e-4
# A hundredth of a usual frame's power. A frame with less holds nothing, and gets little weight.
_EMPTY_POWER = 1e3
_WEIGHT_REACH_FRAMES = 7


class Track(NamedTuple):
    """For each frame: its middle in seconds, the breaths a minute, and a quality from 0 to 1."""

    times: FloatArray
    rates: FloatArray
    quality: FloatArray


def follow_rate(signals: Signals, grid: FloatArray, beat_times: FloatArray, scale: Scale) -> Track:
    """Find the likeliest course of the rate, weighing each signal by how well it shows it."""
    times = grid[0] + np.arange(0, len(grid) + 1, _HOP) / scale.fs
    heart_rates = _heart_rates(beat_times, times) / scale.factor
    # Beats sample the breathing, so they show only the rates up to half their own.
    sampled = np.maximum(np.searchsorted(_RATES, heart_rates / 2, side="right"), 3)
    spectra = _spectra(signals.samples, sampled)
    fused = spectra.mean(axis=0)
    path = _likeliest_path(fused, sampled)
    if len(spectra) > 1:
        weights = _smoothed(_share_near(spectra, path)) + 1e-6
        fused = np.einsum("sf,sfr->fr", weights / weights.sum(axis=0), spectra)
        path = _likeliest_path(fused, sampled)
    rates = np.clip(_between_steps(fused, path), SLOWEST_PER_MINUTE, FASTEST_PER_MINUTE)
    # Noise alone puts a share of its power near any rate: the more, the narrower the range.
    chance = np.minimum((2 * _PEAK_REACH + 1) / sampled, 0.9)
    quality = np.clip((_share_near(fused, path) - chance) / (1 - chance), 0, 1)
    return Track(times, rates * scale.factor, quality)


def _heart_rates(beat_times: FloatArray, times: FloatArray) -> FloatArray:
    """Return the beats a minute about each time, from the median of the nearest intervals."""
    intervals = np.diff(beat_times)
    nearest = np.searchsorted(beat_times, times)[:, None] + np.arange(-10, 11)
    return np.asarray(60 / np.sort(intervals[np.clip(nearest, 0, len(intervals) - 1)])[:, 10])


@functools.cache
def _waves() -> Spectra:
    """Return a tapered cosine and sine for each rate, as columns."""
    angles = 2 * np.pi * np.outer(np.arange(_FRAME) / GRID_HZ, _RATES / 60)
    taper = np.sin(np.pi * (np.arange(_FRAME) + 0.5) / _FRAME)
    # This gives power per octave, in which drift and 1/f noise do not favour the slow rates.
    gain = taper[:, None] * np.sqrt(_RATES)
    return np.asarray(gain * np.exp(1j * angles), np.complex64).view(np.float32)


def _spectra(samples: FloatArray, sampled: IntArray) -> Spectra:
    """Return the share of power at each rate, indexed by signal, frame and rate."""
    padded = np.zeros((len(samples), samples.shape[1] + _FRAME), np.float32)
    padded[:, _FRAME // 2 : -_FRAME // 2] = samples
    frames = sliding_window_view(padded, _FRAME, axis=1)[:, ::_HOP]
    waves = _waves()[:, : 2 * sampled.max()]
    shares = np.zeros((*frames.shape[:2], sampled.max() + 1), np.float32)
    for share, signal in zip(shares, frames, strict=True):
        _power_shares(np.ascontiguousarray(signal) @ waves, sampled, share)
    return shares


@kernel(reorder=True)
def _power_shares(products: Spectra, sampled: IntArray, shares: Spectra) -> None:
    for frame in range(len(products)):
        product, share = products[frame], shares[frame]
        total = np.float32(_EMPTY_POWER)
        for rate in range(sampled[frame]):
            share[rate] = product[2 * rate] ** 2 + product[2 * rate + 1] ** 2
            total += share[rate]
        for rate in range(sampled[frame]):
            share[rate] /= total


def _likeliest_path(fused: Spectra, sampled: IntArray) -> IntArray:
    steps = np.arange(fused.shape[1] - 1)
    allowed = (steps > 0) & (steps < sampled[:, None])
    scores = np.where(allowed, np.log(fused[:, :-1] + _FLOOR).astype(np.float64), -np.inf)
    return _viterbi(scores, _CHANGE_COST * np.log(_RATES))


@kernel
def _viterbi(scores: FloatArray, places: FloatArray) -> IntArray:
    """Return the best path, where a move costs the distance between `places`, up to a cap."""
    frames, states = scores.shape
    sources = np.empty((frames, states), np.int16)
    totals = np.zeros(states)
    best = 0
    for frame in range(frames):
        source, jump = sources[frame], totals[best] - _JUMP_COST
        for state in range(states):
            source[state] = state
            if jump > totals[state]:
                totals[state], source[state] = jump, best
        # The cost of a move is the sum of its steps, so a sweep each way finds the best source.
        for state in range(1, states):
            moved = totals[state - 1] - (places[state] - places[state - 1])
            if moved > totals[state]:
                totals[state], source[state] = moved, source[state - 1]
        for state in range(states - 2, -1, -1):
            moved = totals[state + 1] - (places[state + 1] - places[state])
            if moved > totals[state]:
                totals[state], source[state] = moved, source[state + 1]
        best = 0
        for state in range(states):
            totals[state] += scores[frame, state]
            if totals[state] > totals[best]:
                best = state
    path = np.empty(frames, np.int64)
    for frame in range(frames - 1, -1, -1):
        path[frame] = best
        best = sources[frame, best]
    return path


def _share_near(spectra: Spectra, path: IntArray) -> Spectra:
    near = np.abs(np.arange(spectra.shape[-1]) - path[:, None]) <= _PEAK_REACH
    return np.asarray(np.einsum("...fr,fr->...f", spectra, near.astype(np.float32)))


def _smoothed(rows: Spectra) -> Spectra:
    frames = np.arange(rows.shape[1])
    sums = np.cumsum(rows, axis=1, dtype=np.float64)
    last = np.minimum(frames + _WEIGHT_REACH_FRAMES, frames[-1])
    first = np.maximum(frames - _WEIGHT_REACH_FRAMES, 0)
    return np.asarray(sums[:, last] - sums[:, first] + rows[:, first], np.float32)


def _between_steps(fused: Spectra, path: IntArray) -> FloatArray:
    """Return the rate at the top of the parabola through each peak and its neighbours."""
    around = path[:, None] + np.arange(-1, 2)
    # Power per octave would shift the peak of a slow rate upwards.
    power = np.take_along_axis(fused, around, axis=1) / (_RATES[0] + _RATE_STEP * around)
    below, here, above = np.log(power + 1e-12).T
    bend = np.minimum(below - 2 * here + above, -1e-6)
    shift = np.where(np.minimum(power[:, 0], power[:, 2]) > 0, (below - above) / (2 * bend), 0.0)
    return np.asarray(_RATES[path] + _RATE_STEP * np.clip(shift, -1, 1))
