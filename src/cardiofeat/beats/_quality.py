"""Judge windows of an ECG by whether their beats can be told with confidence."""

import math
from typing import NamedTuple

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import ECG, BoolArray, FloatArray, IntArray, LabelArray, Species

from .detector import (
    CENTRE,
    FLICKER_MV,
    PROBABILITY,
    REFRACTORY_TICKS,
    SHARPNESS,
    SlopeFilter,
    is_flicker,
    samples_per_tick,
)

WINDOW_S = 5.0
GOOD_SCORE = 0.5
# Doubt is summed over this long, about six beats, so that a score means the same in any window.
SCORE_TICKS = 500
# A stretch is beatless if it lasts this many of the species' longest sustained intervals.
BEATLESS_INTERVALS = 1.25
# Next to a beat, this share of that time is taken as an ordinary interval, not as the pause.
PAUSE_MARGIN = 0.25
# A quiet pause spoils a window in proportion. Noise that may hide beats counts this many times.
LOUD_WEIGHT = 3.0
# Noise can pass for beats for a few seconds, so doubt counts more for each noisy window nearby.
NEIGHBOUR_WEIGHT = 1.5
# Quiet means that nine slopes in ten are under this share of the sharpness of a typical beat.
QUIET_SHARE, QUIET_EXCEPTIONS = 0.04, 0.1
# Stands in where no beat is sure: the sharpness of a small QRS complex, 0.4 mV.
NOMINAL_SHARPNESS = 0.5
SURE_PROBABILITY, MIN_SURE_BEATS = 0.999, 3
# The clipped fraction that halves the score.
CLIPPED_FRACTION = 0.015
# Many monitors cut off the tip of every R wave, which leaves its timing intact. This is more.
UNREADABLE_CLIPPED_FRACTION = 0.1
# With clear beats and this much at one level, that level is the baseline of a synthetic signal.
BASELINE_FRACTION = 0.5
# A signal that was cut off meets its limit at speed, unlike a rounded wave or a level baseline:
# within one stride it moves by this share of its range, and by several steps of the converter.
MIN_IMPACT, MIN_IMPACT_STEPS = 0.08, 3.5


class Windows(NamedTuple):
    """The columns of the quality table, and whether the beats of each window can be timed."""

    start: FloatArray
    end: FloatArray
    score: FloatArray
    verdict: LabelArray
    readable: BoolArray

    def unreadable(self) -> FloatArray:
        """The (start, end) seconds of each run of windows that are not readable."""
        change = np.diff(~self.readable, prepend=False, append=False)
        return np.append(self.start, self.end[-1])[change].reshape(-1, 2)


def judge_windows(
    record: ECG, candidates: FloatArray, species: Species, window: float = WINDOW_S
) -> Windows:
    """Give each window a score and a verdict, from the candidates found in the record."""
    step = samples_per_tick(record.fs, species)
    count = max(round(record.duration / window), 1)
    edges = np.append(np.rint(np.arange(count) * window * record.fs).astype(np.int64), len(record))

    lowest, highest, cut_off, flicker = _measure_limits(record.samples, edges, math.ceil(step)).T
    legibility, flat = _legibility(record, candidates, edges, species)
    legibility[flicker > 0] = 0
    legible = legibility >= GOOD_SCORE
    cut_off[legible & (cut_off >= BASELINE_FRACTION)] = 0
    score = legibility * GOOD_SCORE ** ((cut_off / CLIPPED_FRACTION) ** 2).clip(max=100)

    rails = lowest.min(), highest.max()
    on_rail = (lowest == highest) & np.isin(lowest, rails) & (rails[1] - rails[0] > FLICKER_MV)
    causes = {
        "good": score >= GOOD_SCORE,
        "clipped": on_rail | legible | (cut_off > CLIPPED_FRACTION),
        "flat": flat | (flicker > 0),
    }
    verdict = np.select(list(causes.values()), list(causes), "noisy")
    readable = legible & (cut_off < UNREADABLE_CLIPPED_FRACTION)
    return Windows(edges[:-1] / record.fs, edges[1:] / record.fs, score, verdict, readable)


def _legibility(
    record: ECG, candidates: FloatArray, edges: IntArray, species: Species
) -> tuple[FloatArray, BoolArray]:
    """How sure the beats of each window are, from 0 to 1, and where a quiet pause is to blame."""
    step = samples_per_tick(record.fs, species)
    longest = BEATLESS_INTERVALS * 60 / species.min_bpm * record.fs
    beats = np.sort(candidates[candidates[:, PROBABILITY] > 0.5, CENTRE]) * step
    pauses = _pauses(beats, len(record), longest)
    beatless = _covered(pauses, edges)
    certainty = _certainty(candidates, edges / step)
    quiet = _quiet(record.samples, edges, pauses, step, _typical_sharpness(candidates))
    presence = np.maximum(1 - beatless * np.where(quiet, 1, LOUD_WEIGHT), 0)
    flat = quiet & (presence < certainty)
    noisy = (certainty * presence < GOOD_SCORE) & ~flat
    noisy_nearby = np.convolve(noisy, [1, 1, 0, 1, 1])[2:-2]
    return presence * certainty ** (1 + NEIGHBOUR_WEIGHT * noisy_nearby), flat


def _pauses(beats: FloatArray, length: int, longest: float) -> FloatArray:
    """The (start, end) samples of the stretches with no beat."""
    marks = np.concatenate(([0], beats.clip(0, length), [length]))
    before = np.flatnonzero((np.diff(marks) > longest) | (len(beats) == 0))
    margin = PAUSE_MARGIN * longest
    start = marks[before] + margin * (before > 0)
    end = marks[before + 1] - margin * (before < len(beats))
    return np.column_stack((start, end))


def _covered(spans: FloatArray, edges: IntArray) -> FloatArray:
    """The fraction of each window that lies in the spans."""
    if len(spans) == 0:
        return np.zeros(len(edges) - 1)
    total = np.cumsum(np.diff(spans, prepend=spans[:, :1]).ravel())
    return np.asarray(np.diff(np.interp(edges, spans.ravel(), total)) / np.diff(edges))


def _certainty(candidates: FloatArray, edges: FloatArray) -> FloatArray:
    """The probability that every candidate was judged rightly, per SCORE_TICKS."""
    centre, probability = candidates[:, CENTRE], candidates[:, PROBABILITY]
    doubt = -np.log(np.maximum(probability, 1 - probability))
    # A second wave of the same complex changes nothing, whichever way it is judged.
    close = np.diff(centre) < REFRACTORY_TICKS
    doubt[:-1][close & (probability[:-1] < probability[1:])] = 0
    doubt[1:][close & (probability[:-1] >= probability[1:])] = 0
    summed = np.bincount(np.searchsorted(edges[1:-1], centre), doubt, len(edges) - 1)
    return np.asarray(np.exp(-summed * SCORE_TICKS / np.maximum(np.diff(edges), SCORE_TICKS)))


def _typical_sharpness(candidates: FloatArray) -> float:
    sure = np.abs(candidates[candidates[:, PROBABILITY] > SURE_PROBABILITY, SHARPNESS])
    return float(np.median(sure)) if len(sure) >= MIN_SURE_BEATS else NOMINAL_SHARPNESS


def _quiet(
    samples: FloatArray, edges: IntArray, pauses: FloatArray, step: float, typical_sharpness: float
) -> BoolArray:
    """Tell which windows have a pause in which the signal barely moves."""
    quiet = np.zeros(len(edges) - 1, dtype=bool)
    for start, end in pauses.astype(np.int64):
        for window in range(
            np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, end)
        ):
            piece = samples[max(start, edges[window]) : min(end, edges[window + 1])]
            slope = SlopeFilter(step).push(piece, last=True)
            moving = np.count_nonzero(np.abs(slope) > QUIET_SHARE * typical_sharpness)
            quiet[window] = moving <= QUIET_EXCEPTIONS * len(slope)
    return quiet


@kernel
def _measure_limits(samples: FloatArray, edges: IntArray, stride: int) -> FloatArray:
    """For the windows between `edges`, rows of: lowest, highest, fraction cut off, flicker.

    Looking at every `stride`-th sample is enough, since clipping that matters lasts longer.
    """
    rows = np.zeros((len(edges) - 1, 4))
    for window in range(len(rows)):
        first, stop = edges[window], edges[window + 1]
        lowest, highest, level = np.inf, -np.inf, 0
        for i in range(first + 1, stop - 1, stride):
            value = samples[np.uint64(i)]
            lowest = value if value < lowest else lowest
            highest = value if value > highest else highest
            if value in (lowest, highest):
                level += samples[i - 1] == value == samples[i + 1]
        rows[window, 0], rows[window, 1] = lowest, highest
        rows[window, 3] = is_flicker(samples, first, stop, highest - lowest)
        if level and highest > lowest:
            for limit in (lowest, highest):
                rows[window, 2] += _cut_off(samples, first, stop, stride, limit, highest - lowest)
    return rows


@kernel
def _cut_off(
    samples: FloatArray, first: int, stop: int, stride: int, limit: float, span: float
) -> float:
    held, impact, finest = 0, 0.0, np.inf
    before = samples[first + 1]
    for i in range(first + 1, stop - 1, stride):
        value = samples[np.uint64(i)]
        change = abs(value - before)
        finest = change if 0 < change < finest else finest
        if value == limit:
            held += samples[i - 1] == limit == samples[i + 1]
            impact = change if change > impact else impact
        before = value
    if impact < MIN_IMPACT * span or impact < MIN_IMPACT_STEPS * finest:
        return 0.0
    return held * stride / (stop - first)
