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
MAX_SHIFT = 6
FLANK_TICKS = 32
# The usual beat is the mean of about this many; the other beat, and the averages, of fewer.
USUAL_MEMORY, OTHER_MEMORY, AVERAGE_MEMORY = 16.0, 4.0, 8.0
# A likely beat that correlates less than this with the usual one is learnt as the other one.
OTHER_CORRELATION = 0.6
# One that correlates better than this need not be compared with the other one.
USUAL_CORRELATION = 0.8

USUAL, OTHER = 0, 1
# What is remembered of each template, then of recent beats in general.
MASS, LOG_SIZE, FIT, SPREAD = range(4)
UNCERTAINTY, LOG_ODDS, BEAT_TICK, BEAT_LOG_SIZE = range(4)

PER_TEMPLATE = 9
TEMPLATE_FEATURES = 2 * PER_TEMPLATE + 6
# The features that the next step sees too: fit and size against the usual beat, and its own fit.
SUMMARY_COLUMNS = [0, 2, 7]


class Templates:
    """The usual beat and the commonest other one, learnt from whatever looks like a beat."""

    def __init__(self) -> None:
        self._shapes = np.zeros((2, TEMPLATE_TICKS), np.float32)
        self._records = np.zeros((2, 4))
        self._recent = np.zeros(4)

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
    for row in range(len(index)):
        first, tick = index[row] - TICKS_BEFORE, index[row] + origin
        probability = 1 / (1 + math.exp(-log_odds[row]))
        size = _bend_size(slope, first + CORE_START, CORE_TICKS)
        before = _bend_size(slope, first - FLANK_TICKS, FLANK_TICKS)
        after = _bend_size(slope, first + CORE_START + CORE_TICKS, FLANK_TICKS - 8)
        log_size = math.log(size)

        kind, shift, fit = USUAL, 0, 1.0
        for which in range(2):
            if records[which, MASS] == 0 or (which == OTHER and fit > USUAL_CORRELATION):
                continue
            moved, bend_fit, slope_fit = _align(slope, first, shapes, which)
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
            if which == USUAL or (fit < OTHER_CORRELATION and bend_fit > fit):
                kind, shift, fit = which, moved, bend_fit
        if kind == USUAL and fit < OTHER_CORRELATION:
            kind, shift = OTHER, 0

        column = 2 * PER_TEMPLATE
        features[row, column] = before / (before + size)
        features[row, column + 1] = after / (after + size)
        features[row, column + 2] = recent[UNCERTAINTY]
        features[row, column + 3] = recent[LOG_ODDS] / 8
        features[row, column + 4] = _squash((tick - recent[BEAT_TICK]) / 100)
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
                _learn(slope, first + shift, log_size, fit, probability**3, kind, shapes, records)


@kernel
def _squash(value: float) -> float:
    return value / (1 + abs(value) / 2)


@kernel(reorder=True)
def _bend_size(slope: Singles, first: int, count: int) -> float:
    total = 1e-70
    for k in range(np.uint64(first), np.uint64(first + count)):
        total += np.float64(slope[k + np.uint64(1)] - slope[k]) ** 2
    return math.sqrt(total / count)


@kernel(reorder=True)
def _align(slope: Singles, first: int, shapes: Singles, which: int) -> tuple[int, float, float]:
    """The shift that fits a template best, and there the correlations of bends and of slopes."""
    one = np.uint64(1)
    shift, best = 0, np.float32(-np.inf)
    for trial in range(-MAX_SHIFT, MAX_SHIFT + 1):
        start, product = np.uint64(first + trial), np.float32(0)
        for k in range(np.uint64(CORE_START), np.uint64(CORE_START + CORE_TICKS)):
            bend = slope[start + k + one] - slope[start + k]
            product += bend * (shapes[which, k + one] - shapes[which, k])
        if product > best:
            shift, best = trial, product

    start = np.uint64(first + shift)
    bends = own_bends = 1e-70
    for k in range(np.uint64(CORE_START), np.uint64(CORE_START + CORE_TICKS)):
        bends += np.float64(slope[start + k + one] - slope[start + k]) ** 2
        own_bends += np.float64(shapes[which, k + one] - shapes[which, k]) ** 2
    both = slopes = own_slopes = 1e-70
    for k in range(np.uint64(TEMPLATE_TICKS)):
        value, own = np.float64(slope[start + k]), np.float64(shapes[which, k])
        both, slopes, own_slopes = both + value * own, slopes + value**2, own_slopes + own**2
    bend_fit = np.float64(best) / math.sqrt(bends * own_bends)
    return shift, bend_fit, both / math.sqrt(slopes * own_slopes)


@kernel
def _learn(
    slope: Singles,
    first: int,
    log_size: float,
    fit: float,
    weight: float,
    kind: int,
    shapes: Singles,
    records: FloatArray,
) -> None:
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
    if share < 1:
        records[kind, FIT] += share * (fit - records[kind, FIT])
        records[kind, SPREAD] += share * (min(abs(deviation), 1.0) - records[kind, SPREAD])

    if records[OTHER, MASS] > records[USUAL, MASS]:
        for k in range(TEMPLATE_TICKS):
            shapes[USUAL, k], shapes[OTHER, k] = shapes[OTHER, k], shapes[USUAL, k]
        for k in range(records.shape[1]):
            records[USUAL, k], records[OTHER, k] = records[OTHER, k], records[USUAL, k]
