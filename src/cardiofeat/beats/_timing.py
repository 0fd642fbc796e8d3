"""Match each beat to the usual beat around it, for its exact time and for how its shape differs.

Beats are resampled onto a grid whose step is a tenth of a QRS width, so that the work and the
evidence are the same at any sampling rate and for any species.
"""

import math
from typing import NamedTuple

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import ECG, MS_PER_S, FloatArray, IntArray, Species

_STEPS_PER_QRS = 10
_BEATS_PER_TEMPLATE = 48
# In grid steps: how far the detector's mark may lie from the template's, and what a beat needs.
_MOST_LAG = 6
QRS_START, WINDOW = -11, 24
TINY = 1e-30
_REACH = QRS_START + WINDOW + _MOST_LAG + 4
# Correlations of slopes: enough to join a template, and enough to be timed by one.
_ALIKE = 0.85
_TIMED = 0.65
_LAG_PENALTY = 0.01
_EARLY_BELOW = 0.88
_EARLY_VOTE = 0.1
_OFFSET_DECAY = 0.98


class Matches(NamedTuple):
    """For each beat, its position in samples."""

    positions: FloatArray


def match_templates(record: ECG, peaks: IntArray, species: Species) -> Matches:
    """Time and describe two or more beats."""
    step = record.fs * species.qrs_ms / MS_PER_S / _STEPS_PER_QRS
    reach = math.ceil(_REACH * step)
    # In bigeminy half the beats are ectopic, and only their being early tells which half.
    before = np.diff(peaks)
    votes = np.ones(len(peaks))
    votes[1:-1][before[:-1] < _EARLY_BELOW * before[1:]] = _EARLY_VOTE
    positions = peaks.astype(np.float64)

    offset = last_shift = last_fit = 0.0
    for block in _blocks(len(peaks)):
        sums = np.empty((block.stop - block.start, 2 * reach + 2))
        _integrate(record.samples, peaks[block].copy(), sums)
        shifts, fits, _ = _align(sums, votes[block], step)
        # Two templates may be centred on different waves of one QRS. The beat that both have timed
        # tells by how much, and carrying that over keeps the change out of the intervals.
        joined = min(last_fit, fits[0]) >= _TIMED
        offset = _OFFSET_DECAY * (offset + last_shift - shifts[0]) if joined else 0.0
        positions[block] = peaks[block] + shifts + offset * (fits >= _TIMED)
        last_shift, last_fit = shifts[-1], fits[-1]
    return Matches(positions)


def _blocks(beats: int) -> list[slice]:
    """Return the beats of each template. Neighbouring blocks share one beat."""
    count = max(1, round(beats / _BEATS_PER_TEMPLATE))
    return [
        slice(n * (beats - 1) // count, (n + 1) * (beats - 1) // count + 1) for n in range(count)
    ]


def _align(
    sums: FloatArray, votes: FloatArray, step: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each beat's shift in samples, its correlation there, and its share of the template."""
    slopes = np.empty((len(sums), WINDOW + 2 * _MOST_LAG + 2), dtype=np.float32)
    _fill_slopes(sums, step, slopes)
    centred = slopes[:, _MOST_LAG : _MOST_LAG + WINDOW]
    members = _commonest_shape(centred, votes)
    shifts, fits = np.zeros((2, len(sums)))
    _fit(sums, slopes, (members @ centred).astype(np.float32), step, shifts, fits)
    return shifts, fits, members


def _commonest_shape(slopes: Singles, votes: FloatArray) -> FloatArray:
    """Return weights that add up to 1, over the beats like the one that most others are like."""
    units = slopes / (np.sqrt(np.einsum("ij,ij->i", slopes, slopes))[:, None] + TINY)
    alike = np.maximum(units[votes == votes.max()] @ units.T, 0)
    # Under noise no beat may reach the bar, so near misses count for a little.
    support = np.where(alike >= _ALIKE, 1, 0.3 * np.square(np.square(alike)))
    members: FloatArray = support[(support @ votes).argmax()] * votes
    return members / (float(members.sum()) + float(TINY))


@kernel
def _integrate(samples: FloatArray, peaks: IntArray, sums: FloatArray) -> None:
    """Fill a row with running sums around each beat; a missing sample repeats its neighbour."""
    reach = sums.shape[1] // 2 - 1
    for beat in range(len(peaks)):
        peak = peaks[beat]
        # Heights are taken from the apex, since a large offset would drown them in float32.
        apex = samples[peak]
        left = right = below = above = 0.0
        for away in range(reach + 1):
            sums[beat, reach - away], sums[beat, reach + 1 + away] = below, above
            if away < peak and not math.isnan(samples[peak - away - 1]):
                left = samples[peak - away - 1] - apex
            if peak + away + 1 < len(samples) and not math.isnan(samples[peak + away + 1]):
                right = samples[peak + away + 1] - apex
            below -= left
            above += right


@kernel
def _fill_slopes(sums: FloatArray, step: float, slopes: Singles) -> None:
    for beat in range(len(sums)):
        _slopes(sums[beat], (QRS_START - _MOST_LAG) * step, step, slopes[beat])


@kernel
def _slopes(sums: FloatArray, start: float, step: float, wave: Singles) -> None:
    """Fill all but the last two places of a wave with slopes, which ignore the baseline."""
    resample(sums, start - step, step, wave)
    for point in range(len(wave) - 2):
        wave[point] = wave[point + 2] - wave[point]


@kernel
def _fit(
    sums: FloatArray,
    slopes: Singles,
    template: Singles,
    step: float,
    shifts: FloatArray,
    fits: FloatArray,
) -> None:
    """Find each beat's lag on the grid, favouring a small one, then resample there to refine it."""
    size = math.sqrt(dot(template, template))
    for beat in range(len(sums)):
        wave = slopes[beat]
        best, best_score = _MOST_LAG, 0.0
        for start in range(1, 2 * _MOST_LAG):
            score = dot(wave[start:], template) * (1 - _LAG_PENALTY * abs(start - _MOST_LAG))
            if score > best_score:
                best, best_score = start, score
        shift = (best - _MOST_LAG + _vertex(wave[best - 1 :], template)) * step
        _slopes(sums[beat], (QRS_START - 1) * step + shift, step, wave[: WINDOW + 4])
        aligned = wave[1:]
        fits[beat] = dot(aligned, template) / (size * math.sqrt(dot(aligned, aligned)) + TINY)
        if fits[beat] >= _TIMED:
            shifts[beat] = shift + _vertex(wave, template) * step


@kernel
def _vertex(wave: Singles, template: Singles) -> float:
    """Return how far from lag 1 a parabola through the fits at lags 0, 1 and 2 has its top."""
    before, after = dot(wave, template), dot(wave[2:], template)
    bend = 2 * dot(wave[1:], template) - before - after
    return (after - before) / (2 * bend) if 2 * bend > abs(after - before) else 0.0


@kernel
def resample(sums: FloatArray, start: float, step: float, wave: Singles) -> None:
    """Fill a wave, from `start` samples after the apex, with two-step sums, which damp hum."""
    origin = (len(sums) - 1) / 2 + start - step
    two_back = one_back = 0.0
    for point in range(len(wave) + 2):
        place = origin + point * step
        whole = int(place)
        total = sums[whole] + (place - whole) * (sums[whole + 1] - sums[whole])
        if point >= 2:
            wave[point - 2] = total - two_back
        two_back, one_back = one_back, total


@kernel(reorder=True)
def dot(one: Singles, other: Singles) -> float:
    """Return the sum of products over the first window of two waves."""
    total = np.float32(0)
    for point in range(WINDOW):
        total += one[point] * other[point]
    return float(total)
