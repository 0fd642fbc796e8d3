"""Measure on each beat what breathing changes."""

import math
from typing import NamedTuple

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import ECG, MS_PER_S, FloatArray, Species

# The QRS is read at steps of a tenth of its width, so that any rate and species look alike.
_STEPS_PER_QRS = 10
APEX = 12
_POINTS = 2 * APEX + 1
# Each point is a mean over this many steps, which takes out mains hum and most muscle noise.
_POINT_WIDTH = 1.5
# Shares of the usual interval, from the apex.
_CYCLE = (-0.35, 0.65)
_T_WAVE = (0.25, 0.42)
# Muscle noise is measured by second differences of samples a twentieth of a QRS apart.
_MUSCLE_LAGS_PER_QRS = 20


class Measures(NamedTuple):
    """A column for each beat, which is NaN if the beat touches a missing sample or an end."""

    qrs: FloatArray
    baseline: FloatArray
    t_wave: FloatArray
    # The breathing muscles add their own electrical activity to the ECG.
    muscle: FloatArray


def measure(record: ECG, positions: FloatArray, interval_s: float, species: Species) -> Measures:
    """Measure the beats at fractional sample positions, given the usual interval between them."""
    qrs_samples = record.fs * species.qrs_ms / MS_PER_S
    rows = np.full((_POINTS + 3, len(positions)), np.nan)
    _measure(record.samples, positions, qrs_samples, interval_s * record.fs, rows)
    return Measures(rows[:_POINTS], *rows[_POINTS:])


@kernel(inline=True)
def _sum_until(sums: FloatArray, place: float) -> float:
    """Read a running sum between samples, by the cubic through the four nearest."""
    at = int(place)
    x = place - at
    before, left, right, after = sums[at - 1], sums[at], sums[at + 1], sums[at + 2]
    bend = (2 - x) * (before - 2 * left + right) + (1 + x) * (left - 2 * right + after)
    return float(left + x * (right - left) - x * (1 - x) * bend / 6)


@kernel(inline=True)
def _mean(sums: FloatArray, start: float, stop: float) -> float:
    return (_sum_until(sums, stop) - _sum_until(sums, start)) / (stop - start)


@kernel(reorder=True)
def _roughness(samples: FloatArray, lag: int) -> float:
    middle, last = samples[lag:], samples[2 * lag :]
    total = 0.0
    for at in range(len(last)):
        total += abs(samples[at] - 2 * middle[at] + last[at])
    return total


@kernel(reorder=True)
def _measure(
    samples: FloatArray, positions: FloatArray, qrs: float, interval: float, rows: FloatArray
) -> None:
    step = qrs / _STEPS_PER_QRS
    half_width = _POINT_WIDTH * step / 2
    qrs_reach = APEX * step + half_width
    back = math.ceil(max(-_CYCLE[0] * interval, qrs_reach)) + 2
    ahead = math.ceil(max(_CYCLE[1] * interval, qrs_reach)) + 4
    lag = max(1, round(qrs / _MUSCLE_LAGS_PER_QRS))
    skip = math.ceil(qrs_reach)
    sums = np.zeros(back + ahead + 1)
    for beat in range(len(positions)):
        first = int(positions[beat]) - back
        if first < 0 or first + back + ahead > len(samples):
            continue
        cycle, total = samples[first : first + back + ahead], 0.0
        for at in range(len(cycle)):
            total += cycle[at]
            sums[at + 1] = total
        if math.isnan(total):
            continue
        # A sample stands for the half step on either side of it.
        apex = positions[beat] - first + 0.5
        for point in range(_POINTS):
            centre = apex + (point - APEX) * step
            rows[point, beat] = _mean(sums, centre - half_width, centre + half_width)
        baseline = _mean(sums, apex + _CYCLE[0] * interval, apex + _CYCLE[1] * interval)
        t_wave = _mean(sums, apex + _T_WAVE[0] * interval, apex + _T_WAVE[1] * interval)
        roughness = _roughness(cycle[: back - skip], lag) + _roughness(cycle[back + skip :], lag)
        rows[_POINTS, beat] = baseline
        rows[_POINTS + 1, beat] = t_wave - baseline
        rows[_POINTS + 2, beat] = math.log(roughness + 1e-9)
