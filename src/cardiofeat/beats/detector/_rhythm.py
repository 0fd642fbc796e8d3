"""Describe how each candidate fits among the likely beats around it."""

import math

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import BoolArray, FloatArray

from ._tempo import REFRACTORY_TICKS, advance, log_odds_in_rhythm, new_states, usual_interval

# The columns of a table of candidates. TICK is where the wave is, CENTRE where its beat would be.
TICK, CENTRE, SHARPNESS, LOG_ODDS, PROBABILITY, USUAL_FIT, RELATIVE_SIZE, STEADINESS, WIDE_FIT = (
    range(9)
)
COLUMNS = 9

RHYTHM_HISTORY, RHYTHM_LOOKAHEAD = 400, 115
# The rhythm is asked only about candidates with log-odds between these.
REJECTED_LOG_ODDS, DECIDED_LOG_ODDS = -4.5, 5.5
# A wave ends a pause if it comes this late, fits this well, and is this near to the usual size.
PAUSE_TICKS, PAUSE_FIT, PAUSE_SIZE = 200, 0.85, 0.6
MEMORY_BEATS, MEMORY_CANDIDATES = 9, 20
ASSUMED_INTERVAL_TICKS = 80.0

# Neighbours are sorted into bins: by fractions of the typical interval, and by time if near.
BINS_PER_INTERVAL = 8
BINS_BEFORE, BINS_AFTER = 17, 13
NEAR_BIN_TICKS, NEAR_BINS = 9, 5

PHASE_COLUMN = 0
NEAR_COLUMN = PHASE_COLUMN + BINS_BEFORE + BINS_AFTER + 1
NEIGHBOUR_COLUMN = NEAR_COLUMN + 2 * NEAR_BINS
OWN_COLUMN = NEIGHBOUR_COLUMN + 14
RHYTHM_FEATURES = OWN_COLUMN + 21

LAST_BEAT, LAST_INTERVAL, COUNT, UNCERTAINTY, STRENGTH, BEST = range(6)


def is_undecided(rows: FloatArray) -> BoolArray:
    """Tell which candidates the rhythm could still overturn. On a clean ECG they are few."""
    return np.asarray(
        (rows[:, LOG_ODDS] > REJECTED_LOG_ODDS) & (rows[:, LOG_ODDS] < DECIDED_LOG_ODDS)
    )


def ends_pause(rows: FloatArray, features: Singles) -> BoolArray:
    """Tell which candidates are like the usual beat, and come long after the last likely one."""
    is_late = features[:, NEIGHBOUR_COLUMN + 5] < REFRACTORY_TICKS / PAUSE_TICKS
    is_usual = (rows[:, USUAL_FIT] > PAUSE_FIT) & (np.abs(rows[:, RELATIVE_SIZE]) < PAUSE_SIZE)
    return np.asarray(is_late & is_usual)


class RhythmTracker:
    """The heart rate so far, and how sure the recent beats were."""

    def __init__(self) -> None:
        self._weights, self._slots = new_states()
        self._recent = np.zeros(6)
        self._recent[LAST_BEAT] = -np.inf

    def describe(self, table: FloatArray, first: int, wanted: BoolArray) -> Singles:
        """Follow the rows from `first`, where the last call ended, and describe those wanted."""
        features = np.zeros((np.count_nonzero(wanted), RHYTHM_FEATURES), np.float32)
        _follow(table, first, wanted, self._weights, self._slots, self._recent, features)
        return features


@kernel
def _follow(
    table: FloatArray,
    first: int,
    wanted: BoolArray,
    weights: Singles,
    slots: FloatArray,
    recent: FloatArray,
    features: Singles,
) -> None:
    # For a literal 0, numba would compile the functions below a second time.
    row = int(np.int64(0))
    for own in range(first, first + len(wanted)):
        centre, log_odds = table[own, CENTRE], table[own, LOG_ODDS]
        if log_odds > REJECTED_LOG_ODDS:
            slot, _ = advance(weights, slots, centre, log_odds)
            if wanted[own - first]:
                _describe(table, own, weights, slots, slot, recent, features, row)
                row += 1
        probability = table[own, PROBABILITY]
        uncertainty = 4 * probability * (1 - probability)
        recent[UNCERTAINTY] += (uncertainty - recent[UNCERTAINTY]) / MEMORY_CANDIDATES
        recent[BEST] = max(recent[BEST] * (1 - 1 / MEMORY_CANDIDATES), log_odds)
        if log_odds > 0 and centre - recent[LAST_BEAT] >= REFRACTORY_TICKS:
            recent[STRENGTH] += (log_odds - recent[STRENGTH]) / MEMORY_BEATS
            recent[LAST_INTERVAL] = min(centre - recent[LAST_BEAT], RHYTHM_HISTORY)
            recent[LAST_BEAT], recent[COUNT] = centre, min(recent[COUNT] + 1, MEMORY_BEATS)


@kernel
def _describe(
    table: FloatArray,
    own: int,
    weights: Singles,
    slots: FloatArray,
    slot: int,
    recent: FloatArray,
    features: Singles,
    row: int,
) -> None:
    typical, certainty, regularity = usual_interval(weights, slots)
    end, stop = table[own, TICK] + RHYTHM_LOOKAHEAD, own + 1
    while stop < len(table) and table[stop, TICK] <= end:
        stop += 1
    ticks, later = table[own + 1 : stop, CENTRE], table[own + 1 : stop, LOG_ODDS]
    in_rhythm = log_odds_in_rhythm(weights, slots, slot, ticks, later, end)
    in_rhythm = min(max(in_rhythm, -12.0), 12.0)
    before = after = 0.0
    for way in range(-1, 2, 2):
        before, after = after, _look(table, own, way, typical, features, row)
    last = recent[LAST_INTERVAL]
    values = (
        in_rhythm / 4,
        math.tanh(in_rhythm / 2),
        np.float64(certainty),
        np.float64(regularity),
        min(np.float64(weights[slot].sum()), 1.0),
        table[own, LOG_ODDS] / 4,
        table[own, PROBABILITY],
        table[own, USUAL_FIT],
        table[own, RELATIVE_SIZE],
        min(typical / ASSUMED_INTERVAL_TICKS, 3.0),
        min(RHYTHM_LOOKAHEAD / typical, 3.0),
        recent[COUNT] / MEMORY_BEATS,
        recent[UNCERTAINTY],
        recent[STRENGTH] / 4,
        recent[BEST] / 4,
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
