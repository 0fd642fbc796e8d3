"""Choose the beats among the candidates, and place each on its apex in the raw samples."""

import math

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray, IntArray, read_only

from ._finder import MAX_OFFSET_TICKS, Candidates
from ._rhythm import CENTRE, PROBABILITY
from ._tempo import REFRACTORY_TICKS

APEX_REACH_TICKS = 4.0
# The level that an apex is measured from is the mean over these distances on both sides.
FLANK_TICKS = (6, 10)
SMOOTHING_TICKS = 0.25
# Between an R and an S wave of like size, keep to the earlier, and to the choice made so far.
# Both are fractions of the height of the complex.
EARLIER_BONUS, HABIT_BONUS = 0.1, 0.2
HABIT_MEMORY = 8.0
# An extreme on the edge of the search is only a flank, so a true peak is preferred to it.
PEAK_BONUS = 0.4
# A lead that is off can flicker by a step or two of its converter, which is no signal.
FLICKER_STEPS, FLICKER_MV = 2.5, 0.05

# How long after a beat no rival to it can come, and how far from it samples are read.
DECISION_TICKS = REFRACTORY_TICKS + MAX_OFFSET_TICKS
REACH_TICKS = FLANK_TICKS[1] + 1


class BeatPicker:
    """Turn candidates, which arrive in time order, into beats."""

    def __init__(self, samples_per_tick: float) -> None:
        self._step = samples_per_tick
        self._leader = np.array([-np.inf, 0.0])
        self._habit = np.zeros(1)

    def pick(
        self, candidates: FloatArray, settled: float, samples: FloatArray, origin: int
    ) -> IntArray:
        """Return the apex of each beat that can no longer change.

        No later candidate is before the tick `settled`. `samples` start at the index `origin`.
        """
        centres, _ = _winners(
            candidates[:, CENTRE].copy(),
            candidates[:, PROBABILITY] - 0.5,
            self._leader,
            float(settled),
        )
        apexes = self.apexes(centres * self._step, samples, origin)
        return apexes[apexes >= 0]

    def apexes(self, centres: FloatArray, samples: FloatArray, origin: int) -> IntArray:
        """Return the apex near each centre, or -1. Both count samples, as `origin` does."""
        return _apexes(centres, read_only(samples), origin, self._step, self._habit)


def choose_beats(candidates: Candidates, tick: float) -> tuple[FloatArray, FloatArray]:
    """Return the times of the candidates that are beats, and their log-odds."""
    scores = candidates.log_odds.astype(np.float64)
    centres, log_odds = _winners(candidates.time / tick, scores, np.array([-np.inf, 0]), math.inf)
    return centres * tick, log_odds


@kernel
def _winners(
    centres: FloatArray, scores: FloatArray, leader: FloatArray, settled: float
) -> tuple[FloatArray, FloatArray]:
    """Of positive scores too close to be two beats, return the centre and score of the highest.

    `leader` holds the centre and the score of the one that may yet be beaten.
    """
    winners = np.empty((2, len(centres) + 1))
    count = 0
    for row in range(len(centres) + 1):
        if row < len(centres):
            centre, score = centres[row], scores[row]
            if score <= 0:
                continue
        else:
            centre, score = settled - MAX_OFFSET_TICKS, 0.0
        if leader[1] > 0 and centre - leader[0] >= REFRACTORY_TICKS:
            winners[0, count], winners[1, count] = leader[0], leader[1]
            count += 1
            leader[1] = 0.0
        if score > leader[1]:
            # Never moving back keeps a full refractory period after the last winner.
            leader[0], leader[1] = max(centre, leader[0]), score
    return winners[0, :count], winners[1, :count]


@kernel
def _apexes(
    centres: FloatArray, samples: FloatArray, origin: int, step: float, habit: FloatArray
) -> IntArray:
    """The index of the dominant deflection near each centre, or -1 if there is none."""
    apexes = np.empty(len(centres), np.int64)
    reach, smoothing = int(APEX_REACH_TICKS * step + 0.5), int(SMOOTHING_TICKS * step)
    for beat in range(len(centres)):
        centre = math.floor(centres[beat] + 0.5) - origin
        first = max(centre - reach, smoothing)
        last = min(centre + reach, len(samples) - 1 - smoothing)
        top, highest, bottom, lowest = _extremes(samples, first, last, smoothing)
        if not highest > lowest or is_flicker(samples, first, last + 1, highest - lowest):
            apexes[beat] = -1
            continue

        level = _flank_level(samples, centre, step)
        balance = 0.0 if math.isnan(level) else (highest + lowest - 2 * level) / (highest - lowest)
        balance += PEAK_BONUS * (int(first < top < last) - int(first < bottom < last))
        balance += HABIT_BONUS * habit[0] + (EARLIER_BONUS if top < bottom else -EARLIER_BONUS)
        habit[0] += ((1.0 if balance > 0 else -1.0) - habit[0]) / HABIT_MEMORY
        apexes[beat] = origin + (top if balance > 0 else bottom)
    return apexes


@kernel
def _extremes(
    samples: FloatArray, first: int, last: int, smoothing: int
) -> tuple[int, float, int, float]:
    """The place and value of the highest and of the lowest moving average. NaN is passed over."""
    top, highest, bottom, lowest = -1, -np.inf, -1, np.inf
    for i in range(first, last + 1):
        value = samples[i]
        for k in range(1, smoothing + 1):
            value += samples[i - k] + samples[i + k]
        if value > highest:
            top, highest = i, value
        if value < lowest:
            bottom, lowest = i, value
    return top, highest / (2 * smoothing + 1), bottom, lowest / (2 * smoothing + 1)


@kernel
def _flank_level(samples: FloatArray, centre: int, step: float) -> float:
    total, count = 0.0, 0
    for ticks in range(FLANK_TICKS[0], FLANK_TICKS[1] + 1):
        for i in (centre - int(ticks * step), centre + int(ticks * step)):
            if 0 <= i < len(samples) and not math.isnan(samples[i]):
                total += samples[i]
                count += 1
    return total / count


@kernel
def is_flicker(samples: FloatArray, first: int, stop: int, height: float) -> bool:
    """Tell if a stretch of this height is tiny, often stands still, and moves only in jumps."""
    if height >= FLICKER_MV:
        return False
    repeats = 0
    for i in range(max(first, 0) + 1, min(stop, len(samples))):
        change = abs(samples[i] - samples[i - 1])
        # A height taken from every few samples can have passed over a narrow spike.
        if 0 < change * FLICKER_STEPS < height or change >= FLICKER_MV:
            return False
        repeats += change == 0
    return 4 * repeats > stop - first
