"""Compare each candidate with running templates of the beats before it."""

import math

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import FloatArray, IntArray

TEMPLATE_TICKS = 32
TICKS_BEFORE = 13
# The QRS complex within a template. Its bends are compared, which motion disturbs least.
CORE_START, CORE_TICKS = 5, 16
# Each bend less this share of the one before leaves electrode motion nearly white.
WHITENING = 0.7
MAX_SHIFT = 6
FLANK_TICKS = 32
# The usual beat is the mean of about this many; the other beat, and the averages, of fewer.
USUAL_MEMORY, OTHER_MEMORY, AVERAGE_MEMORY = 16.0, 4.0, 8.0
# A likely beat that correlates less than this with the usual one is learnt as the other one.
# In noise, the limit is this far under the correlation that beats have lately had.
OTHER_CORRELATION, OTHER_MARGIN = 0.6, 0.35
# One that correlates better than this need not be compared with the other one.
USUAL_CORRELATION = 0.8

# A template that rests on less than this many sure beats may be noise, and is not used.
LEAST_MASS = 0.3

USUAL, OTHER = 0, 1
# What is remembered of each template, then of recent beats in general.
MASS, LOG_SIZE, FIT, SPREAD, RESPONSE = range(5)
UNCERTAINTY, LOG_ODDS, BEAT_TICK, BEAT_LOG_SIZE, NOISE = range(5)

PER_TEMPLATE = 13
TEMPLATE_FEATURES = 2 * PER_TEMPLATE + 7
# The features that later steps see too, all of the usual beat: the fit to it, the size against it,
# the fit of recent beats, and the fit of all the slopes.
SUMMARY_COLUMNS = [9, 10, 7, 1]


class Templates:
    """The usual beat and the commonest other one, learnt from whatever looks like a beat."""

    def __init__(self) -> None:
        self._shapes = np.zeros((2, TEMPLATE_TICKS), np.float32)
        self._records = np.zeros((2, 5))
        self._recent = np.zeros(5)

    def compare(self, slope: Singles, origin: int, index: IntArray, log_odds: Singles) -> Singles:
        """Describe candidates in time order, learning from each. `slope` starts at `origin`."""
        features = np.zeros((len(index), TEMPLATE_FEATURES), np.float32)
        _compare(
            slope, origin, index, log_odds, self._shapes, self._records, self._recent, features
        )
        return features


@kernel
def _compare(
    slope: Singles,
    origin: int,
    index: IntArray,
    log_odds: Singles,
    shapes: Singles,
    records: FloatArray,
    recent: FloatArray,
    features: Singles,
) -> None:
    taps = np.empty(CORE_TICKS, np.float32)
    for row in range(len(index)):
        first, tick = index[row] - TICKS_BEFORE, index[row] + origin
        probability = 1 / (1 + math.exp(-log_odds[row]))
        size = _bend_size(slope, first + CORE_START, CORE_TICKS)
        before = _bend_size(slope, first - FLANK_TICKS, FLANK_TICKS)
        after = _bend_size(slope, first + CORE_START + CORE_TICKS, FLANK_TICKS - 8)
        log_size = math.log(size)

        noise = (before + after) / 2
        recent[NOISE] += (noise - recent[NOISE]) / AVERAGE_MEMORY

        kind, shift, fit, response = USUAL, 0, 1.0, 0.0
        limit = min(OTHER_CORRELATION, records[USUAL, FIT] - OTHER_MARGIN)
        limit = limit if records[USUAL, MASS] > 2 else OTHER_CORRELATION
        for which in range(2):
            if records[which, MASS] < LEAST_MASS or (which == OTHER and fit > USUAL_CORRELATION):
                continue
            moved, output, white_fit = _align(slope, first, shapes, which, taps)
            bend_fit, slope_fit = _correlations(slope, first + moved, shapes, which)
            expected = records[which, RESPONSE] + 1e-35
            # The log-likelihood ratio of a known wave in white noise, apart from a factor.
            evidence = (output - expected / 2) * expected / (noise + recent[NOISE]) ** 2
            ratio = log_size - records[which, LOG_SIZE]
            column = which * PER_TEMPLATE
            features[row, column] = bend_fit
            features[row, column + 1] = slope_fit
            features[row, column + 2] = _squash(ratio)
            features[row, column + 3] = _squash(abs(ratio) / (records[which, SPREAD] + 0.1) / 2)
            features[row, column + 4] = _squash(4 * abs(bend_fit * math.exp(ratio) - 1))
            features[row, column + 5] = abs(moved) / MAX_SHIFT
            features[row, column + 6] = _squash(records[which, MASS] / 4)
            features[row, column + 7] = records[which, FIT]
            features[row, column + 8] = records[which, SPREAD]
            features[row, column + 9] = white_fit
            features[row, column + 10] = _squash(2 * (output / expected - 1))
            features[row, column + 11] = _squash(evidence / 10)
            features[row, column + 12] = _squash(expected / recent[NOISE] / 10)
            if which == USUAL or (fit < limit and white_fit > fit):
                kind, shift, fit, response = which, moved, white_fit, output
        if kind == USUAL and fit < limit:
            kind, shift, response = OTHER, 0, 0.0

        column = 2 * PER_TEMPLATE
        features[row, column] = before / (before + size)
        features[row, column + 1] = after / (after + size)
        features[row, column + 2] = recent[UNCERTAINTY]
        features[row, column + 3] = recent[LOG_ODDS] / 8
        features[row, column + 4] = _squash((tick - recent[BEAT_TICK]) / 100)
        features[row, column + 6] = noise / (noise + recent[NOISE])
        if records[USUAL, MASS] > 0:
            features[row, column + 5] = _squash(log_size - recent[BEAT_LOG_SIZE])

        recent[UNCERTAINTY] += (4 * probability * (1 - probability) - recent[UNCERTAINTY]) / (
            2 * AVERAGE_MEMORY
        )
        if probability > 0.5:
            recent[LOG_ODDS] += (log_odds[row] - recent[LOG_ODDS]) / AVERAGE_MEMORY
            # A second wave of one QRS complex has nothing more to teach.
            if tick - recent[BEAT_TICK] > CORE_TICKS or records[USUAL, MASS] == 0:
                recent[BEAT_TICK], recent[BEAT_LOG_SIZE] = tick, log_size
                response = response if response > 0 else size * math.sqrt(CORE_TICKS)
                learnt = log_size, fit, response
                _learn(slope, first + shift, learnt, probability**3, kind, shapes, records)


@kernel
def _squash(value: float) -> float:
    return value / (1 + abs(value) / 2)


@kernel(reorder=True)
def _bend_size(slope: Singles, first: int, count: int) -> float:
    total = 1e-70
    for k in range(np.uint64(first), np.uint64(first + count)):
        total += np.float64(slope[k + np.uint64(1)] - slope[k]) ** 2
    return math.sqrt(total / count)


@kernel(reorder=True, inline=True)
def _whitened(wave: Singles, at: np.uint64) -> np.float32:
    before, here, after = wave[at - np.uint64(1)], wave[at], wave[at + np.uint64(1)]
    value: np.float32 = after - here - np.float32(WHITENING) * (here - before)
    return value


@kernel(reorder=True)
def _align(
    slope: Singles, first: int, shapes: Singles, which: int, taps: Singles
) -> tuple[int, float, float]:
    """Run a whitened matched filter. Return the best shift, the output and the correlation."""
    template, own = shapes[which], 1e-70
    # Whitening the template twice spares whitening the signal at every shift.
    taps[:] = 0
    for k in range(CORE_TICKS - 2):
        value = _whitened(template, np.uint64(CORE_START + k + 1))
        own += np.float64(value) ** 2
        taps[k] += np.float32(WHITENING) * value
        taps[k + 1] -= np.float32(1 + WHITENING) * value
        taps[k + 2] += value
    shift = 0
    best = left = right = last = np.float32(-np.inf)
    for trial in range(-MAX_SHIFT, MAX_SHIFT + 1):
        start, product = np.uint64(first + trial + CORE_START), np.float32(0)
        for tap in range(np.uint64(CORE_TICKS)):
            product += slope[start + tap] * taps[tap]
        if trial == shift + 1:
            right = product
        if product > best:
            shift, best, left = trial, product, last
        last = product
    # A beat falls between two ticks, where a parabola has its top.
    top = np.float64(best)
    if abs(shift) < MAX_SHIFT and 2 * best > left + right:
        top += np.float64(right - left) ** 2 / (8 * (2 * top - left - right))
    energy = 1e-70
    for k in range(CORE_TICKS - 2):
        energy += np.float64(_whitened(slope, np.uint64(first + shift + CORE_START + k + 1))) ** 2
    return shift, top / math.sqrt(own), min(top / math.sqrt(own * energy), 1.0)


@kernel(reorder=True)
def _correlations(slope: Singles, first: int, shapes: Singles, which: int) -> tuple[float, float]:
    """The correlation with a template of the bends of the QRS complex, and of all the slopes."""
    start, one = np.uint64(first), np.uint64(1)
    shared = bends = own_bends = 1e-70
    for k in range(np.uint64(CORE_START), np.uint64(CORE_START + CORE_TICKS)):
        value = np.float64(slope[start + k + one] - slope[start + k])
        own = np.float64(shapes[which, k + one] - shapes[which, k])
        shared, bends, own_bends = shared + value * own, bends + value**2, own_bends + own**2
    both = slopes = own_slopes = 1e-70
    for k in range(np.uint64(TEMPLATE_TICKS)):
        value, own = np.float64(slope[start + k]), np.float64(shapes[which, k])
        both, slopes, own_slopes = both + value * own, slopes + value**2, own_slopes + own**2
    return shared / math.sqrt(bends * own_bends), both / math.sqrt(slopes * own_slopes)


@kernel
def _learn(
    slope: Singles,
    first: int,
    learnt: tuple[float, float, float],
    weight: float,
    kind: int,
    shapes: Singles,
    records: FloatArray,
) -> None:
    log_size, fit, response = learnt
    for which in range(2):
        records[which, MASS] *= 1 - weight / USUAL_MEMORY
    records[kind, MASS] += weight
    mass = records[kind, MASS]
    share = weight / (mass if kind == USUAL else min(mass, OTHER_MEMORY))
    scale = math.exp(-log_size)
    for k in range(TEMPLATE_TICKS):
        shapes[kind, k] += share * (slope[first + k] * scale - shapes[kind, k])

    share = weight / min(mass, AVERAGE_MEMORY)
    deviation = log_size - records[kind, LOG_SIZE]
    records[kind, LOG_SIZE] += share * deviation
    records[kind, RESPONSE] += share * (response - records[kind, RESPONSE])
    if share < 1:
        records[kind, FIT] += share * (fit - records[kind, FIT])
        records[kind, SPREAD] += share * (min(abs(deviation), 1.0) - records[kind, SPREAD])

    if records[OTHER, MASS] > records[USUAL, MASS]:
        for k in range(TEMPLATE_TICKS):
            shapes[USUAL, k], shapes[OTHER, k] = shapes[OTHER, k], shapes[USUAL, k]
        for k in range(records.shape[1]):
            records[USUAL, k], records[OTHER, k] = records[OTHER, k], records[USUAL, k]
