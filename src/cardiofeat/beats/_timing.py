"""Time beats between samples, by matching each to a template of the beats around it.

Beats are resampled onto a grid whose step is a tenth of a QRS width, so that the work is
the same at any sampling rate and for any species.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import (
    ECG,
    MS_PER_S,
    BoolArray,
    FloatArray,
    IntArray,
    Species,
    read_only,
    signal_of,
)

from ._pieces import Lead
from .detector import REACH_TICKS, BeatPicker, samples_per_tick, tick_seconds

_STEPS_PER_QRS = 10
_BEATS_PER_TEMPLATE = 48
# In grid steps: how far the detector's mark may lie from the template's, and what a beat needs.
_MOST_LAG = 6
_QRS_START, _WINDOW = -11, 24
_TINY = 1e-30
_REACH = _QRS_START + _WINDOW + _MOST_LAG + 4
# Correlations of slopes: enough to join a template, and enough to be timed by one.
_ALIKE = 0.85
_TIMED = 0.65
_LAG_PENALTY = 0.01
_EARLY_BELOW = 0.88
_EARLY_VOTE = 0.1
_OFFSET_DECAY = 0.98
# A template does not reach across a longer time without beats, which bounds what is read for it.
_LONGEST_GAP_TICKS = 1500
# The apexes of two leads can be a QRS width apart, so the search for the lag between them starts
# from each of these grid steps. A mean beat must fit this well to give that lag.
_LEAD_LAGS, _BRIDGED = (-8, 0, 8), 0.85


class _Block(NamedTuple):
    """Beats on one lead, with their template and each one's correlation with it."""

    lead: Lead
    times: FloatArray
    fits: FloatArray
    template: Singles


def time_beats(
    leads: Sequence[Lead],
    choice: IntArray,
    centres: FloatArray,
    seen: BoolArray | None,
    species: Species,
) -> tuple[FloatArray, BoolArray]:
    """Time each beat on its chosen lead, from a rough time and whether that lead found it.

    Without `seen`, the rough times are apexes already. Returns the times, NaN for what is only a
    flicker of the converter, and whether each can be compared with that of the beat before.
    """
    times, comparable = centres.copy(), np.ones(len(centres), np.bool_)
    pickers = [BeatPicker(samples_per_tick(lead.fs, species)) for lead in leads]
    apart = np.diff(centres) > _LONGEST_GAP_TICKS * tick_seconds(species)
    votes = _votes(centres)
    offset, last, last_stop = 0.0, None, 0
    for rows in _blocks(np.flatnonzero(apart | (np.diff(choice) != 0)) + 1, len(centres)):
        lead = leads[choice[rows.start]]
        marks = lead.positions(centres[rows])
        peaks, is_false = np.rint(marks).astype(np.int64), np.zeros(len(marks), np.bool_)
        if seen is not None:
            apexes = _apexes(lead, marks, pickers[choice[rows.start]], species)
            peaks, is_false = np.where(apexes < 0, peaks, apexes), (apexes < 0) & seen[rows]
        block = _match(lead, peaks, votes[rows], species)

        lag = math.nan
        if last is not None and rows.start < last_stop:
            lag = _lag_of_shared_beat(last, block)
        elif last is not None and not apart[rows.start - 1]:
            lag = _lag_between_leads(last, block, species)
            comparable[rows.start] = not math.isnan(lag)
        # Two templates may be centred on different waves of one QRS. Carrying the lag between them
        # over, and letting it fade, keeps the change out of the intervals.
        offset = 0.0 if math.isnan(lag) else _OFFSET_DECAY * (offset - lag)
        times[rows] = np.where(is_false, np.nan, block.times + offset * (block.fits >= _TIMED))
        last, last_stop = block, rows.stop
    # Two marks on one QRS could be drawn onto the same time.
    while len(crowded := np.flatnonzero(np.diff(times) < np.diff(centres) / 2)):
        times[crowded], times[crowded + 1] = centres[crowded], centres[crowded + 1]
    return times, comparable


class Matches(NamedTuple):
    """For each beat, its position in samples."""

    positions: FloatArray


def match_templates(record: ECG, peaks: IntArray, species: Species) -> Matches:
    """Time given beats of one lead."""
    alone = np.zeros(len(peaks), np.int64)
    lead = Lead(signal_of(record))
    return Matches(time_beats([lead], alone, peaks / record.fs, None, species)[0] * record.fs)


def _apexes(lead: Lead, marks: FloatArray, picker: BeatPicker, species: Species) -> IntArray:
    reach = math.ceil(REACH_TICKS * samples_per_tick(lead.fs, species)) + 1
    first = max(int(marks[0]) - reach, 0)
    return picker.apexes(marks, lead.around(first, min(int(marks[-1]) + reach, len(lead))), first)


def _votes(times: FloatArray) -> FloatArray:
    """In bigeminy half the beats are ectopic, and only their being early tells which half."""
    before, votes = np.diff(times), np.ones(len(times))
    votes[1:-1][before[:-1] < _EARLY_BELOW * before[1:]] = _EARLY_VOTE
    return votes


def _blocks(breaks: IntArray, beats: int) -> Iterator[slice]:
    """Yield the beats of each template. Between two breaks, neighbouring blocks share one beat."""
    for first, stop in pairwise([0, *breaks.tolist(), beats]):
        count, intervals = max(1, round((stop - first) / _BEATS_PER_TEMPLATE)), stop - first - 1
        for n in range(count if stop > first else 0):
            yield slice(first + n * intervals // count, first + (n + 1) * intervals // count + 1)


def _grid_step(lead: Lead, species: Species) -> float:
    return lead.fs * species.qrs_ms / MS_PER_S / _STEPS_PER_QRS


def _running_sums(lead: Lead, peaks: IntArray, reach: int) -> FloatArray:
    first = int(peaks.min()) - reach - 1
    sums = np.empty((len(peaks), 2 * reach + 2))
    _integrate(read_only(lead.around(first, int(peaks.max()) + reach + 2)), peaks - first, sums)
    return sums


def _slope_rows(sums: FloatArray, step: float) -> Singles:
    slopes = np.empty((len(sums), _WINDOW + 2 * _MOST_LAG + 2), dtype=np.float32)
    _fill_slopes(sums, step, slopes)
    return slopes


def _match(lead: Lead, peaks: IntArray, votes: FloatArray, species: Species) -> _Block:
    step = _grid_step(lead, species)
    sums = _running_sums(lead, peaks, math.ceil(_REACH * step))
    slopes = _slope_rows(sums, step)
    centred = slopes[:, _MOST_LAG : _MOST_LAG + _WINDOW]
    template = (_commonest_shape(centred, votes) @ centred).astype(np.float32)
    shifts, fits = np.zeros((2, len(sums)))
    _fit(sums, slopes, template, step, shifts, fits)
    return _Block(lead, lead.seconds(peaks + shifts), fits, template)


def _lag_of_shared_beat(last: _Block, block: _Block) -> float:
    """How much later the second template times the beat that both have, or NaN."""
    is_timed = min(last.fits[-1], block.fits[0]) >= _TIMED
    return float(block.times[0] - last.times[-1]) if is_timed else math.nan


def _lag_between_leads(last: _Block, block: _Block, species: Species) -> float:
    """How much later the second lead times a beat than the first, or NaN if neither can tell."""
    forwards, fit = _mean_lag(block, last, species)
    backwards, other_fit = _mean_lag(last, block, species)
    if max(fit, other_fit) < _BRIDGED:
        return math.nan
    return forwards if fit >= other_fit else -backwards


def _mean_lag(own: _Block, other: _Block, species: Species) -> tuple[float, float]:
    """Match a template to the mean of its lead at the beats of another block.

    The lead may be too noisy there to time a single beat, but the noise averages out.
    Returns the lag in seconds and the correlation.
    """
    step = _grid_step(own.lead, species)
    exact = own.lead.positions(other.times[other.fits >= _TIMED])
    if len(exact) == 0:
        return 0.0, 0.0
    peaks, starts = np.rint(exact).astype(np.int64), np.rint(np.multiply(_LEAD_LAGS, step))
    reach, spare = math.ceil(_REACH * step), int(starts.max())
    sums = _running_sums(own.lead, peaks, reach + spare)
    energy = np.square(_slope_rows(sums, step)[:, :-2], dtype=np.float64).sum(axis=1)
    # The noisiest beats count least, and those on a dead line not at all.
    weights = (energy > 0) / (np.maximum(energy, np.median(energy)) + _TINY)
    weights /= weights.sum() + _TINY
    mean = weights @ sums
    trials = np.array([mean[spare + int(start) :][: 2 * reach + 2] for start in starts])
    shifts, fits = np.zeros((2, len(trials)))
    _fit(trials, _slope_rows(trials, step), own.template, step, shifts, fits)
    best = fits.argmax()
    return (starts[best] + shifts[best] + weights @ (peaks - exact)) / own.lead.fs, fits[best]


def _commonest_shape(slopes: Singles, votes: FloatArray) -> FloatArray:
    """Return weights that add up to 1, over the beats like the one that most others are like."""
    units = slopes / (np.sqrt(np.einsum("ij,ij->i", slopes, slopes))[:, None] + _TINY)
    alike = np.maximum(units[votes == votes.max()] @ units.T, 0)
    # Under noise no beat may reach the bar, so near misses count for a little.
    support = np.where(alike >= _ALIKE, 1, 0.3 * np.square(np.square(alike)))
    members: FloatArray = support[(support @ votes).argmax()] * votes
    return members / (float(members.sum()) + float(_TINY))


@kernel
def _integrate(samples: FloatArray, peaks: IntArray, sums: FloatArray) -> None:
    """Fill a row with running sums around each beat; a missing sample repeats its neighbour."""
    reach = sums.shape[1] // 2 - 1
    for beat in range(len(peaks)):
        peak = peaks[beat]
        # Heights are taken from the apex, since a large offset would drown them in float32.
        apex = samples[peak]
        if math.isnan(apex):
            sums[beat] = 0
            continue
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
        _slopes(sums[beat], (_QRS_START - _MOST_LAG) * step, step, slopes[beat])


@kernel
def _slopes(sums: FloatArray, start: float, step: float, wave: Singles) -> None:
    """Fill all but the last two places of a wave with slopes, which ignore the baseline."""
    _resample(sums, start - step, step, wave)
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
    size = math.sqrt(_dot(template, template))
    for beat in range(len(sums)):
        wave = slopes[beat]
        best, best_score = _MOST_LAG, 0.0
        for start in range(1, 2 * _MOST_LAG):
            score = _dot(wave[start:], template) * (1 - _LAG_PENALTY * abs(start - _MOST_LAG))
            if score > best_score:
                best, best_score = start, score
        shift = (best - _MOST_LAG + _vertex(wave[best - 1 :], template)) * step
        _slopes(sums[beat], (_QRS_START - 1) * step + shift, step, wave[: _WINDOW + 4])
        aligned = wave[1:]
        fits[beat] = _dot(aligned, template) / (size * math.sqrt(_dot(aligned, aligned)) + _TINY)
        if fits[beat] >= _TIMED:
            shifts[beat] = shift + _vertex(wave, template) * step


@kernel
def _vertex(wave: Singles, template: Singles) -> float:
    """Return how far from lag 1 a parabola through the fits at lags 0, 1 and 2 has its top."""
    before, after = _dot(wave, template), _dot(wave[2:], template)
    bend = 2 * _dot(wave[1:], template) - before - after
    return (after - before) / (2 * bend) if 2 * bend > abs(after - before) else 0.0


@kernel
def _resample(sums: FloatArray, start: float, step: float, wave: Singles) -> None:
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
def _dot(one: Singles, other: Singles) -> float:
    """Return the sum of products over the first window of two waves."""
    total = np.float32(0)
    for point in range(_WINDOW):
        total += one[point] * other[point]
    return float(total)
