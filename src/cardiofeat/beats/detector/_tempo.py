"""Follow the heart rate through missed and false beats, with a hidden Markov model.

A state says which candidate was the last beat, how long the usual interval is, and whether the
rhythm is regular. Each candidate enters with its odds, so no beat has to be decided first.
"""

import math

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import FloatArray

REFRACTORY_TICKS = 19
# The usual interval is one of these many, each longer than the last by the same factor.
RATES, SHORTEST_TICKS, LOG_STEP = 64, 20.0, 0.04
LONGEST_TICKS = 1000.0
# The states of a slot: every rate of a regular rhythm, then every rate of an irregular one.
STATES = 2 * RATES
# For each kind of rhythm, the (share, mean, SD) of the parts of log(interval / usual interval).
SPREADS = (((0.88, 0.0, 0.045), (0.12, -0.05, 0.35)), ((0.95, 0.0, 0.22), (0.05, 0.0, 0.5)))
# The probabilities at each beat that the usual interval moves a step, that the kind of rhythm
# changes, and that the rate jumps.
DRIFT, CHANGE, JUMP = 0.15, 0.01, 0.002
# A pause of any length is this likely, so that the model does not insist on a beat.
PAUSE = 0.003
# The odds of a candidate are taken to hold for a beat that is expected once in this time. They
# count for less than their size, since the errors of neighbours are not independent.
PRIOR_INTERVAL_TICKS, ODDS_EXPONENT = 55.0, 0.75
# This many candidates are kept as the possible last beat, unless they are very unlikely.
SLOTS, NEGLIGIBLE = 8, 1e-4
TIME, MASS = 0, 1


def _interval_tables() -> tuple[Singles, Singles]:
    """The density and the survival function of the log interval, from the longest downwards."""
    logs = np.arange(2 * RATES, -RATES, -1) * LOG_STEP
    density = np.array(
        [
            sum(share / sd * np.exp(-0.5 * ((logs - mean) / sd) ** 2) for share, mean, sd in parts)
            for parts in SPREADS
        ]
    ) / math.sqrt(2 * math.pi)
    survival = (np.cumsum(density, axis=1) - density / 2) * LOG_STEP
    return (density + 2 * PAUSE).astype(np.float32), (survival + PAUSE).astype(np.float32)


DENSITY, SURVIVAL = _interval_tables()


def new_states() -> tuple[Singles, FloatArray]:
    """Return the weights of the states, and for each slot its beat's time (NaN if it is free).

    The weights have one row more, and the slots one column more, as room to work in.
    """
    weights, slots = np.zeros((SLOTS + 1, STATES), np.float32), np.full((SLOTS, 2), np.nan)
    weights[0], slots[0, TIME] = 1 / STATES, -np.inf
    return weights, slots


@kernel(reorder=True)
def advance(weights: Singles, slots: FloatArray, tick: float, log_odds: float) -> tuple[int, float]:
    """Take the next candidate. Return its slot, and the likelihood of what has been added."""
    odds = math.exp(ODDS_EXPONENT * log_odds) * PRIOR_INTERVAL_TICKS
    half, total, newest = np.uint64(RATES), 1e-30, 0
    for state in range(STATES):
        weights[SLOTS, state] = 0
    for slot in range(SLOTS):
        mass = np.float32(0)
        if not math.isnan(slots[slot, TIME]):
            lag = min(max(tick - slots[slot, TIME], SHORTEST_TICKS), LONGEST_TICKS)
            first = np.uint64(2 * RATES + 0.5 - math.log(lag / SHORTEST_TICKS) / LOG_STEP)
            factor = np.float32(odds / lag * (tick - slots[slot, TIME] >= REFRACTORY_TICKS))
            for rate in range(half):
                regular, irregular = weights[slot, rate], weights[slot, half + rate]
                mass += regular * SURVIVAL[0, first + rate] + irregular * SURVIVAL[1, first + rate]
                weights[SLOTS, rate] += factor * regular * DENSITY[0, first + rate]
                weights[SLOTS, half + rate] += factor * irregular * DENSITY[1, first + rate]
        slots[slot, MASS] = mass
        total += float(mass)
        if mass < slots[newest, MASS]:
            newest = slot
    born = np.float32(0)
    for state in range(STATES):
        born += weights[SLOTS, state]
    total += float(born)

    scale = np.float32(1 / total)
    for slot in range(SLOTS):
        if slots[slot, MASS] < NEGLIGIBLE * total:
            slots[slot, TIME] = np.nan
        else:
            for state in range(STATES):
                weights[slot, state] *= scale
    _spread(weights, newest, scale, born)
    slots[newest, TIME] = tick
    return newest, total


@kernel(inline=True)
def _spread(weights: Singles, slot: int, scale: np.float32, born: np.float32) -> None:
    """Move the spare row into a slot, allowing for a change of the rate or of the rhythm."""
    stay, move = np.float32(1 - 2 * DRIFT - CHANGE - JUMP) * scale, np.float32(DRIFT) * scale
    change, floor = np.float32(CHANGE) * scale, np.float32(JUMP / STATES) * born * scale
    for rate in range(RATES):
        regular, irregular = weights[SLOTS, rate], weights[SLOTS, RATES + rate]
        weights[slot, rate] = floor + stay * regular + change * irregular
        weights[slot, RATES + rate] = floor + stay * irregular + change * regular
    for state in range(STATES - 2):
        weights[slot, state + 1] += move * (weights[SLOTS, state] + weights[SLOTS, state + 2])


@kernel
def log_odds_in_rhythm(
    weights: Singles, slots: FloatArray, own: int, ticks: FloatArray, later: FloatArray, end: float
) -> float:
    """The log-odds of the slot `own`, given the log-odds `later` of the candidates until `end`."""
    difference = 0.0
    for is_beat in (False, True):
        trial, kept = weights.copy(), slots.copy()
        for slot in range(SLOTS):
            if (slot == own) != is_beat:
                kept[slot, TIME] = np.nan
        likelihood = 1e-100
        for row in range(len(ticks)):
            likelihood *= advance(trial, kept, ticks[row], later[row])[1]
        likelihood *= advance(trial, kept, end, -np.inf)[1]
        difference += (2 * is_beat - 1) * math.log(likelihood + 1e-300)
    return difference


@kernel(reorder=True)
def usual_interval(weights: Singles, slots: FloatArray) -> tuple[float, float, float]:
    """Return the likeliest usual interval, its probability, and that of a regular rhythm."""
    sums, regular = np.zeros(RATES + 2, np.float32), np.float32(0)
    for slot in range(SLOTS):
        if not math.isnan(slots[slot, TIME]):
            for rate in range(RATES):
                sums[rate + 1] += weights[slot, rate] + weights[slot, RATES + rate]
                regular += weights[slot, rate]
    best = sums[1:-1].argmax()
    near, total = sums[best] + sums[best + 1] + sums[best + 2], sums.sum()
    place = best + (sums[best + 2] - sums[best]) / near
    return SHORTEST_TICKS * math.exp(place * LOG_STEP), near / total, regular / total
