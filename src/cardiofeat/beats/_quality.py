"""Signal quality: where the beats of a lead can be trusted, and why not elsewhere."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import (
    BoolArray,
    FloatArray,
    IntArray,
    LabelArray,
    Species,
    read_only,
    union,
    without,
)

from . import _pieces
from ._pieces import NO_SPANS, Lead
from .detector import (
    FLICKER_MV,
    REFRACTORY_TICKS,
    CandidateFinder,
    Candidates,
    SlopeFilter,
    is_flicker,
    samples_per_tick,
    tick_seconds,
    trained_networks,
)

WINDOW_S = 5.0
GOOD_SCORE = 0.5
# Uncertainty is summed over this long, about six beats, so a score means the same in any window.
SCORE_TICKS = 500
# A stretch is beatless if it lasts this many of the species' longest sustained intervals.
BEATLESS_INTERVALS = 1.25
# Next to a beat, this share of that time is an ordinary interval, and may hold a T or P wave.
PAUSE_MARGIN = 0.25
# Quiet time without beats lowers a window's score in proportion. Noise counts this many times.
LOUD_WEIGHT = 3.0
# Noise can pass for beats for a few seconds, so each noisy window nearby adds to uncertainty.
NEIGHBOUR_WEIGHT = 1.5
# Quiet means that nine slopes in ten are under this share of the sharpness of a typical beat.
QUIET_SHARE, QUIET_EXCEPTIONS = 0.04, 0.1
# Stands in where no beat is sure: the sharpness of a small QRS complex, 0.4 mV.
NOMINAL_SHARPNESS = 0.5
SURE_LOG_ODDS, MIN_SURE_BEATS = 7.0, 3
# The clipped fraction that halves the score.
CLIPPED_FRACTION = 0.015
# Many monitors cut off the tip of every R wave, which leaves its timing intact. This is more.
UNREADABLE_CLIPPED_FRACTION = 0.1
# With clear beats and this much at one level, that level is the baseline of a synthetic signal.
BASELINE_FRACTION = 0.5
# A signal that was cut off meets its limit at speed, unlike a rounded wave or a level baseline:
# within one stride it moves by this share of its range, and by several steps of the converter.
MIN_IMPACT, MIN_IMPACT_STEPS = 0.08, 3.5
# A pause of the heart lasts at most this many times the shortest beatless stretch: 15 s for a
# human. The beats on both sides of it have these log-odds.
LONGEST_PAUSE, PAUSE_LOG_ODDS = 5.0, 2.0
# In a pause, no slope is over this share of the sharpness of a beat, and the baseline stays within
# this many times that sharpness of where it is around the pause.
PAUSE_SLOPE, PAUSE_SHIFT = 0.2, 1.0
# The noise in each stride of a pause is between these multiples of the noise between the beats
# around it. Noise under the last share of a beat's sharpness is never too much.
NOISE_STRIDE_TICKS, PAUSE_NOISE, FAINT_NOISE = 12, (0.15, 5.0), 0.03

VERDICTS = np.array(["good", "clipped", "flat", "noisy"])


class LeadQuality(NamedTuple):
    """The candidates of a lead, and its quality in windows. Spans are rows of (start, end) seconds.

    Attributes
    ----------
    edges
        The seconds at which the windows start, and the last one ends.
    score, verdict
        For each window, as in `preprocess.quality`. A verdict is a position in `VERDICTS`.
    quiet
        The windows in which the signal barely moves while it has no beat.
    missing, faults
        The spans of missing samples. Faults are those, heavy clipping and a dead converter.
    beatless, pauses
        The stretches without a beat: where the lead has failed, and where the heart has paused.
    unreadable
        All the spans in which this lead alone gives no intervals.
    """

    candidates: Candidates
    edges: FloatArray
    score: FloatArray
    verdict: IntArray
    quiet: BoolArray
    missing: FloatArray
    faults: FloatArray
    beatless: FloatArray
    pauses: FloatArray
    unreadable: FloatArray

    @property
    def verdicts(self) -> LabelArray:
        """The verdict on each window as a word."""
        return VERDICTS[self.verdict]


def assess(lead: Lead, species: Species, window: float = WINDOW_S) -> LeadQuality:
    """Read a lead once, find its candidates, and give each window a score and a verdict."""
    step = samples_per_tick(lead.fs, species)
    count = max(round((lead.end - lead.start) / window), 1)
    bounds = np.append(np.rint(np.arange(count) * window * lead.fs).astype(np.int64), len(lead))
    edges = lead.seconds(bounds.astype(np.float64))
    candidates, limits, missing = _scan(lead, bounds, species)
    lowest, highest, cut_off, flicker = limits.T

    sharpness = _typical_sharpness(candidates)
    beatless = beatless_spans(candidates, edges, species)
    pauses = beatless[[_is_pause(lead, span, candidates, sharpness, species) for span in beatless]]
    beatless = without(beatless, pauses)
    quiet = _quiet(lead, bounds, beatless, step, sharpness)
    beat_score, flat = window_scores(candidates, edges, beatless, quiet, species)
    beat_score[flicker > 0] = 0
    readable = beat_score >= GOOD_SCORE
    cut_off[readable & (cut_off >= BASELINE_FRACTION)] = 0
    score = beat_score * GOOD_SCORE ** ((cut_off / CLIPPED_FRACTION) ** 2).clip(max=100)

    rails = lowest.min(), highest.max()
    on_rail = (lowest == highest) & np.isin(lowest, rails) & (rails[1] - rails[0] > FLICKER_MV)
    clipped = on_rail | readable | (cut_off > CLIPPED_FRACTION)
    verdict = np.select([score >= GOOD_SCORE, clipped, flat | (flicker > 0)], range(3), 3)
    faulty = (flicker > 0) | (cut_off >= UNREADABLE_CLIPPED_FRACTION)
    faults = union(missing, window_spans(edges, faulty))
    unreadable = union(faults, beatless, window_spans(edges, ~readable))
    return LeadQuality(
        candidates, edges, score, verdict, quiet, missing, faults, beatless, pauses, unreadable
    )


def window_spans(edges: FloatArray, chosen: BoolArray) -> FloatArray:
    """The (start, end) of each run of chosen windows."""
    return edges[np.diff(chosen, prepend=False, append=False)].reshape(-1, 2)


def _scan(
    lead: Lead, bounds: IntArray, species: Species
) -> tuple[Candidates, FloatArray, FloatArray]:
    """Return the candidates, the limits of each window, and the spans of missing samples."""
    step, tick = samples_per_tick(lead.fs, species), tick_seconds(species)
    finder = CandidateFinder(step, trained_networks())
    start = float(lead.seconds(np.zeros(1))[0])
    parts, limits, missing = [], [], [NO_SPANS]
    windows = max(_pieces.PIECE_SAMPLES // int(bounds[1]), 1)
    for first in range(0, len(bounds) - 1, windows):
        own = bounds[first : first + windows + 1]
        samples = lead[own[0] : own[-1]]
        parts.append(Candidates.of(finder.push(samples, last=own[-1] == len(lead)), start, tick))
        limits.append(_measure_limits(read_only(samples), own - own[0], math.ceil(step)))
        if (absent := np.isnan(samples)).any():
            changes = np.flatnonzero(np.diff(absent, prepend=False, append=False))
            missing.append(_joined(changes.reshape(-1, 2) + own[0], REFRACTORY_TICKS * step))
    candidates = Candidates.joined(parts)
    return (
        candidates.rows(np.argsort(candidates.time, kind="stable")),
        np.concatenate(limits),
        lead.seconds(_joined(np.concatenate(missing), REFRACTORY_TICKS * step)),
    )


def _joined(spans: FloatArray, least: float) -> FloatArray:
    """Join the spans that leave no room for an interval between them, which bounds their number."""
    kept = np.ones(spans.shape, np.bool_)
    kept[1:, 0] = kept[:-1, 1] = spans[1:, 0] - spans[:-1, 1] >= least
    return spans[kept].reshape(-1, 2)


def _longest_interval(species: Species) -> float:
    return BEATLESS_INTERVALS * 60 / species.min_bpm


def beatless_spans(candidates: Candidates, edges: FloatArray, species: Species) -> FloatArray:
    """The stretches with no beat."""
    longest, beats = _longest_interval(species), candidates.time[candidates.log_odds > 0]
    marks = np.concatenate((edges[:1], beats.clip(edges[0], edges[-1]), edges[-1:]))
    before = np.flatnonzero((np.diff(marks) > longest) | (len(beats) == 0))
    start = marks[before] + PAUSE_MARGIN * longest * (before > 0)
    end = marks[before + 1] - PAUSE_MARGIN * longest * (before < len(beats))
    return np.column_stack((start, end))


def _is_pause(
    lead: Lead, span: FloatArray, candidates: Candidates, sharpness: float, species: Species
) -> bool:
    """Tell a pause of the heart from a loose electrode.

    In a pause the baseline and its noise go on as they do between beats. An electrode that comes
    loose gives a step, a dead line, hum or noise.
    """
    longest, step = _longest_interval(species), samples_per_tick(lead.fs, species)
    outwards = np.array([-longest, longest])
    beats = span + PAUSE_MARGIN * outwards
    if beats[1] - beats[0] > LONGEST_PAUSE * longest:
        return False
    reach = REFRACTORY_TICKS * tick_seconds(species)
    for first, stop in np.searchsorted(candidates.time, beats[:, None] + [-reach, reach]):
        if not (candidates.log_odds[first:stop] > PAUSE_LOG_ODDS).any():
            return False
    # Only the T wave of the first beat and the P wave of the second are left out.
    cuts = np.concatenate((beats + outwards, beats - outwards * [PAUSE_MARGIN, PAUSE_MARGIN / 2]))
    before, inside, after = (
        lead[first:stop] for first, stop in pairwise(lead.positions(np.sort(cuts)))
    )
    around = np.concatenate((before, after))
    around = around[~np.isnan(around)]
    if np.isnan(inside).any() or len(around) < len(before) / 2:
        return False
    slope = np.abs(SlopeFilter(step).push(inside, last=True))
    stride = max(round(NOISE_STRIDE_TICKS * step), 2)
    noise, usual = _noise(inside, stride), np.percentile(_noise(around, stride), 25)
    least, typical = np.percentile(noise, [10, 50])
    return bool(
        _is_quiet(slope, sharpness)
        and slope.max() < PAUSE_SLOPE * sharpness
        and abs(np.median(inside) - np.median(around)) < PAUSE_SHIFT * sharpness
        and least > PAUSE_NOISE[0] * usual
        and typical < max(PAUSE_NOISE[1] * usual, FAINT_NOISE * sharpness)
    )


def _noise(samples: FloatArray, stride: int) -> FloatArray:
    """The mean change from sample to sample, in each stride."""
    changes = np.abs(np.diff(samples))
    return np.asarray(changes[: len(changes) // stride * stride].reshape(-1, stride).mean(axis=1))


def window_scores(
    candidates: Candidates,
    edges: FloatArray,
    beatless: FloatArray,
    quiet: BoolArray,
    species: Species,
    least: float = GOOD_SCORE,
) -> tuple[FloatArray, BoolArray]:
    """How sure the beats of each window are, from 0 to 1, and where a flat line is the cause."""
    certainty = _certainty(candidates, edges, tick_seconds(species))
    presence = np.maximum(1 - _covered(beatless, edges) * np.where(quiet, 1, LOUD_WEIGHT), 0)
    flat = quiet & (presence < certainty)
    noisy = (certainty * presence < least) & ~flat
    noisy_nearby = np.convolve(noisy, [1, 1, 0, 1, 1])[2:-2]
    return presence * certainty ** (1 + NEIGHBOUR_WEIGHT * noisy_nearby), flat


def _covered(spans: FloatArray, edges: FloatArray) -> FloatArray:
    """The fraction of each window that lies in the spans."""
    if len(spans) == 0:
        return np.zeros(len(edges) - 1)
    total = np.cumsum(np.diff(spans, prepend=spans[:, :1]).ravel())
    return np.asarray(np.diff(np.interp(edges, spans.ravel(), total)) / np.diff(edges))


def _certainty(candidates: Candidates, edges: FloatArray, tick: float) -> FloatArray:
    """The probability that every candidate was judged rightly, per SCORE_TICKS."""
    time = candidates.time
    uncertainty = np.log1p(np.exp(-np.abs(candidates.log_odds))) * matters(candidates, tick)
    summed = np.bincount(np.searchsorted(edges[1:-1], time), uncertainty, len(edges) - 1)
    return np.asarray(np.exp(-summed / np.maximum(np.diff(edges) / (SCORE_TICKS * tick), 1)))


def matters(candidates: Candidates, tick: float) -> BoolArray:
    """False for a second wave of one complex, which changes nothing however it is judged."""
    close = np.diff(candidates.time) < REFRACTORY_TICKS * tick
    rises = np.diff(candidates.log_odds) > 0
    result = np.ones(len(candidates.time), np.bool_)
    result[:-1] &= ~(close & rises)
    result[1:] &= ~(close & ~rises)
    return result


def _typical_sharpness(candidates: Candidates) -> float:
    sure = candidates.sharpness[candidates.log_odds > SURE_LOG_ODDS]
    return float(np.median(sure)) if len(sure) >= MIN_SURE_BEATS else NOMINAL_SHARPNESS


def _quiet(
    lead: Lead, bounds: IntArray, beatless: FloatArray, step: float, sharpness: float
) -> BoolArray:
    """Tell which windows have a beatless stretch in which the signal barely moves."""
    quiet = np.zeros(len(bounds) - 1, dtype=bool)
    for start, end in np.rint(lead.positions(beatless)).astype(np.int64):
        first = np.searchsorted(bounds, start, "right") - 1
        for window in range(first, np.searchsorted(bounds, end)):
            piece = lead.around(max(start, bounds[window]), min(end, bounds[window + 1]))
            quiet[window] = _is_quiet(np.abs(SlopeFilter(step).push(piece, last=True)), sharpness)
    return quiet


def _is_quiet(slope: Singles, sharpness: float) -> bool:
    return bool(np.count_nonzero(slope > QUIET_SHARE * sharpness) <= QUIET_EXCEPTIONS * len(slope))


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
