"""Describe how each candidate fits among the likely beats around it."""

import math

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import BoolArray, FloatArray

# The columns of a table of candidates. TICK is where the wave is, CENTRE where its beat would be.
TICK, CENTRE, SHARPNESS, LOG_ODDS, PROBABILITY, USUAL_FIT, RELATIVE_SIZE, STEADINESS = range(8)
COLUMNS = 8

RHYTHM_HISTORY, RHYTHM_LOOKAHEAD = 400, 115
REFRACTORY_TICKS = 19
DECIDED_LOG_ODDS = 7.0
INTERVALS = 9
MEMORY_CANDIDATES = 20
ASSUMED_INTERVAL_TICKS = 80.0

# Neighbours are sorted into bins: by fractions of the typical interval, and by time if near.
BINS_PER_INTERVAL = 8
BINS_BEFORE, BINS_AFTER = 17, 13
NEAR_BIN_TICKS, NEAR_BINS = 9, 5

PHASE_COLUMN = 0
NEAR_COLUMN = PHASE_COLUMN + BINS_BEFORE + BINS_AFTER + 1
NEIGHBOUR_COLUMN = NEAR_COLUMN + 2 * NEAR_BINS
OWN_COLUMN = NEIGHBOUR_COLUMN + 14
RHYTHM_FEATURES = OWN_COLUMN + 17

LAST_BEAT, COUNT, TYPICAL, SCATTER, UNCERTAINTY, STRENGTH, BEST = range(7)


def is_undecided(rows: FloatArray) -> BoolArray:
    """Tell which candidates the rhythm could still overturn. On a clean ECG they are few."""
    return np.asarray(np.abs(rows[:, LOG_ODDS]) < DECIDED_LOG_ODDS)


class RhythmTracker:
    """The recent intervals between likely beats."""

    def __init__(self) -> None:
        self._intervals = np.zeros(INTERVALS)
        self._state = np.zeros(7)
        self._state[[LAST_BEAT, TYPICAL, SCATTER]] = -np.inf, ASSUMED_INTERVAL_TICKS, 0.5

    def describe(self, table: FloatArray, first: int, wanted: BoolArray) -> Singles:
        """Follow the rows from `first`, where the last call ended, and describe those wanted."""
        features = np.zeros((np.count_nonzero(wanted), RHYTHM_FEATURES), np.float32)
        _follow(table, first, wanted, self._intervals, self._state, features)
        return features


@kernel
def _follow(
    table: FloatArray,
    first: int,
    wanted: BoolArray,
    intervals: FloatArray,
    state: FloatArray,
    features: Singles,
) -> None:
    # For a literal 0, numba would compile the functions below a second time.
    row = int(np.int64(0))
    for own in range(first, first + len(wanted)):
        if wanted[own - first]:
            _describe(table, own, intervals, state, features, row)
            row += 1
        probability = table[own, PROBABILITY]
        state[UNCERTAINTY] += (
            4 * probability * (1 - probability) - state[UNCERTAINTY]
        ) / MEMORY_CANDIDATES
        state[BEST] = max(state[BEST] * (1 - 1 / MEMORY_CANDIDATES), table[own, LOG_ODDS])
        if probability > 0.5:
            state[STRENGTH] += (table[own, LOG_ODDS] - state[STRENGTH]) / INTERVALS
            _count_beat(table[own, CENTRE], intervals, state)


@kernel
def _describe(
    table: FloatArray,
    own: int,
    intervals: FloatArray,
    state: FloatArray,
    features: Singles,
    row: int,
) -> None:
    typical = state[TYPICAL]
    before = after = 0.0
    for way in range(-1, 2, 2):
        before, after = after, _look(table, own, way, typical, features, row)
    last = intervals[int(state[COUNT] - 1) % INTERVALS]
    values = (
        table[own, LOG_ODDS] / 4,
        table[own, PROBABILITY],
        table[own, USUAL_FIT],
        table[own, RELATIVE_SIZE],
        min(typical / ASSUMED_INTERVAL_TICKS, 3.0),
        min(RHYTHM_LOOKAHEAD / typical, 3.0),
        math.sqrt(state[SCATTER]),
        min(state[COUNT], INTERVALS) / INTERVALS,
        state[UNCERTAINTY],
        state[STRENGTH] / 4,
        state[BEST] / 4,
        table[own, STEADINESS],
        min(last / typical, 3.0),
        _closeness(before + after, typical),
        _closeness(before + after, 2 * typical),
        _closeness(before, after),
        _closeness(before, last),
    )
    for column, value in enumerate(values):
        features[row, OWN_COLUMN + column] = value


@kernel
def _look(
    table: FloatArray, own: int, way: int, typical: float, features: Singles, row: int
) -> float:
    """Bin the neighbours on one side, and return the ticks to the nearest likely beat there."""
    side = int(way > 0)
    reach = RHYTHM_LOOKAHEAD if way > 0 else RHYTHM_HISTORY
    column = NEIGHBOUR_COLUMN + 7 * side
    nearest = float(RHYTHM_HISTORY)
    other = own + way
    while 0 <= other < len(table) and abs(table[other, TICK] - table[own, TICK]) <= reach:
        lag, probability = table[other, CENTRE] - table[own, CENTRE], table[other, PROBABILITY]
        place = lag / typical * BINS_PER_INTERVAL + BINS_BEFORE
        if abs(lag) >= REFRACTORY_TICKS / 2 and 0 <= place < BINS_BEFORE + BINS_AFTER:
            lower, part = PHASE_COLUMN + int(place), place - int(place)
            features[row, lower] = max(features[row, lower], probability * (1 - part))
            features[row, lower + 1] = max(features[row, lower + 1], probability * part)
        if abs(lag) < NEAR_BINS * NEAR_BIN_TICKS:
            near = NEAR_COLUMN + side * NEAR_BINS + int(abs(lag) / NEAR_BIN_TICKS)
            features[row, near] = max(features[row, near], probability)
        if probability > 0.5 and nearest == RHYTHM_HISTORY and abs(lag) >= REFRACTORY_TICKS:
            nearest = abs(lag)
            size, own_size = abs(table[other, SHARPNESS]), abs(table[own, SHARPNESS])
            features[row, column] = table[other, LOG_ODDS] / 4
            features[row, column + 1] = table[other, USUAL_FIT]
            features[row, column + 2] = (size - own_size) / (size + own_size)
        features[row, column + 6] = max(features[row, column + 6], table[other, LOG_ODDS] / 4)
        other += way
    features[row, column + 3] = min(nearest / typical, 3.0)
    features[row, column + 4] = _closeness(nearest, typical)
    features[row, column + 5] = REFRACTORY_TICKS / nearest
    return nearest


@kernel
def _closeness(one: float, other: float) -> float:
    """1 for equal intervals, falling to a half where they differ by a tenth."""
    return 1 / (1 + 20 * abs(one - other) / (one + other))


@kernel
def _count_beat(centre: float, intervals: FloatArray, state: FloatArray) -> None:
    interval = centre - state[LAST_BEAT]
    if interval < REFRACTORY_TICKS:
        return
    state[LAST_BEAT] = centre
    if interval > RHYTHM_HISTORY:
        return
    intervals[int(state[COUNT]) % INTERVALS] = interval
    state[COUNT] += 1
    # The interval nearest to all the others stands firm against missed and false beats.
    known = min(int(state[COUNT]), INTERVALS)
    least = np.inf
    for i in range(known):
        distance = 0.0
        for j in range(known):
            distance += min(abs(intervals[i] - intervals[j]), 0.3 * intervals[i])
        if distance / intervals[i] < least:
            least, state[TYPICAL] = distance / intervals[i], intervals[i]
    state[SCATTER] = least / known
