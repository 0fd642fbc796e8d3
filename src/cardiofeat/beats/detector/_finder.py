"""Run the steps over a stream of samples."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cardiofeat._ml import Network, Singles, load_networks
from cardiofeat.core import BoolArray, FloatArray, IntArray

from ._rhythm import (
    CENTRE,
    COLUMNS,
    DECIDED_LOG_ODDS,
    LOG_ODDS,
    PROBABILITY,
    RHYTHM_HISTORY,
    RHYTHM_LOOKAHEAD,
    SHARPNESS,
    TICK,
    USUAL_FIT,
    WIDE_FIT,
    RhythmTracker,
    ends_pause,
    is_undecided,
)
from ._shape import SHAPE_HISTORY, SHAPE_LOOKAHEAD, find_waves
from ._slope import SlopeFilter
from ._templates import SUMMARY_COLUMNS, Templates

MODEL_FILE = Path(__file__).with_name("detector.cfmodel")

# Most candidates are P and T waves that their shape alone rules out: these odds are the
# least that pass the screen, and the shape network.
SCREENED_OUT_LOG_ODDS, RULED_OUT_LOG_ODDS = -4.5, -6.0
MAX_LOG_ODDS = 12.0
MAX_OFFSET_TICKS = 8
# Noise alone gives a wave like a beat now and then. So a beat needs these odds, unless
# another has had them within this time and shown that there is a heart.
ANCHOR_LOG_ODDS, ANCHOR_TICKS = 3.0, 800
# Noise does not repeat itself, so a wave that correlates this well with the usual one shows it too.
REPEATED_FIT = 0.95
# Long input is worked through in blocks, which bounds the memory and keeps it in the cache.
BLOCK_SAMPLES = 250_000


class Networks(NamedTuple):
    """One network for each step. The screen is a tiny one that spares the others most work."""

    screen: Network
    shape: Network
    template: Network
    rhythm: Network


class Candidates(NamedTuple):
    """What is kept of the candidates of a long recording, in the order of their times in seconds.

    `fit` is the correlation with the usual beat, and `wide_fit` is that with its slow parts too,
    which motion disturbs far more. `sharpness` is about the height in mV.
    """

    time: FloatArray
    log_odds: Singles
    fit: Singles
    wide_fit: Singles
    sharpness: Singles

    @classmethod
    def of(cls, table: FloatArray, start: float, tick: float) -> "Candidates":
        """Take them from rows of a `CandidateFinder` whose first sample is at `start` seconds."""
        odds = table[:, PROBABILITY] / (1 - table[:, PROBABILITY])
        columns = np.log(odds), table[:, USUAL_FIT], table[:, WIDE_FIT], np.abs(table[:, SHARPNESS])
        return cls(start + table[:, CENTRE] * tick, *np.array(columns, np.float32))

    @classmethod
    def joined(cls, parts: Sequence["Candidates"]) -> "Candidates":
        """Put several tables one after the other."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, chosen: IntArray | BoolArray) -> "Candidates":
        """Select rows."""
        others = self[1:]
        return Candidates(self.time[chosen], *(column[chosen] for column in others))


def trained_networks() -> Networks:
    """The networks that ship with the package, made by scripts/train_beats.py."""
    return Networks(**load_networks(MODEL_FILE).networks)


def blocks(samples: FloatArray) -> Iterator[FloatArray]:
    """Split samples into pieces of the size that is quickest to push."""
    for start in range(0, len(samples), BLOCK_SAMPLES):
        yield samples[start : start + BLOCK_SAMPLES]


class CandidateFinder:
    """Samples in; out come rows of candidates, in time order, each with its final odds.

    The rows do not depend on how the samples were split into chunks.
    """

    def __init__(self, samples_per_tick: float, networks: Networks) -> None:
        self._networks = networks
        self._filter = SlopeFilter(samples_per_tick)
        self._templates = Templates()
        self._rhythm = RhythmTracker()
        self._slope = np.zeros(SHAPE_HISTORY, np.float32)
        self._origin = -SHAPE_HISTORY
        self._table = np.empty((0, COLUMNS))
        self._rows_done = 0
        self._anchor = -math.inf
        # The most samples by which `settled` trails the input.
        lookahead = (SHAPE_LOOKAHEAD + RHYTHM_LOOKAHEAD) * samples_per_tick
        self.lag: int = math.ceil(lookahead) + self._filter.reach + 2

    @property
    def settled(self) -> int:
        """Every candidate before this tick has been returned."""
        return self._origin + SHAPE_HISTORY - RHYTHM_LOOKAHEAD

    def push(self, samples: FloatArray, *, last: bool) -> FloatArray:
        """Take the next samples, and return the candidates that they settle."""
        beyond = np.zeros(SHAPE_LOOKAHEAD + RHYTHM_LOOKAHEAD if last else 0, np.float32)
        slope = np.concatenate((self._slope, self._filter.push(samples, last=last), beyond))
        spent = max(len(slope) - SHAPE_HISTORY - SHAPE_LOOKAHEAD, 0)
        if spent:
            self._table = np.concatenate((self._table, self._judge_waves(slope)))
        self._slope = slope[spent:].copy()
        self._origin += spent
        return self._judge_rhythm()

    def _judge_waves(self, slope: Singles) -> FloatArray:
        waves = find_waves(slope)
        _, screened = self._networks.screen.forward(waves.features)
        kept = np.flatnonzero(screened[:, 0] > SCREENED_OUT_LOG_ODDS)
        hidden, outputs = self._networks.shape.forward(waves.features.take(kept, axis=0))
        still = np.flatnonzero(outputs[:, 0] > RULED_OUT_LOG_ODDS)
        kept, hidden, outputs = kept[still], hidden.take(still, 0), outputs.take(still, 0)
        index, by_shape = waves.at[kept], outputs[:, 0].copy()
        fits = self._templates.compare(slope, self._origin, index, by_shape)
        _, revised = self._networks.template.forward(np.hstack((fits, hidden)))

        rows = np.empty((len(index), COLUMNS))
        rows[:, TICK] = index + self._origin
        offset = (outputs[:, 1] + revised[:, 1]).clip(-MAX_OFFSET_TICKS, MAX_OFFSET_TICKS)
        rows[:, CENTRE] = rows[:, TICK] + offset
        rows[:, SHARPNESS] = waves.sharpness[kept]
        rows[:, USUAL_FIT : WIDE_FIT + 1] = fits[:, SUMMARY_COLUMNS]
        _set_odds(rows, by_shape + revised[:, 0])
        return rows

    def _judge_rhythm(self) -> FloatArray:
        ticks = self._table[:, TICK]
        forgotten, stop = np.searchsorted(ticks, [self.settled - RHYTHM_HISTORY, self.settled])
        rows = self._table[self._rows_done : stop].copy()
        if len(rows):
            undecided, log_odds = is_undecided(rows), rows[:, LOG_ODDS].copy()
            features = self._rhythm.describe(self._table, self._rows_done, undecided)
            change = self._networks.rhythm.forward(features)[1][:, 0]
            # A lone wave is mostly noise, but that must not count against the beat after a pause.
            log_odds[undecided] += change * ((change > 0) | ~ends_pause(rows[undecided], features))
            isolated = self._isolated(rows[:, TICK], log_odds)
            _set_odds(rows, log_odds, np.where(isolated, ANCHOR_LOG_ODDS, 0))
        self._table, self._rows_done = self._table[forgotten:].copy(), int(stop - forgotten)
        return rows

    def _isolated(self, ticks: FloatArray, log_odds: FloatArray) -> BoolArray:
        """Tell which candidates have no convincing beat shortly before them, or just after."""
        anchors = np.maximum.accumulate(np.where(log_odds > ANCHOR_LOG_ODDS, ticks, self._anchor))
        self._anchor = anchors[-1]
        so_far, fit = self._table[:, LOG_ODDS], self._table[:, USUAL_FIT]
        convincing = (so_far >= DECIDED_LOG_ODDS) | ((so_far > 0) & (fit > REPEATED_FIT))
        sure_ticks = np.append(self._table[convincing, TICK], np.inf)
        until_next = sure_ticks[np.searchsorted(sure_ticks, ticks)] - ticks
        return np.asarray((ticks - anchors > ANCHOR_TICKS) & (until_next > RHYTHM_LOOKAHEAD))


def find_candidates(samples: FloatArray, samples_per_tick: float) -> FloatArray:
    """The table of candidates of a whole recording."""
    finder = CandidateFinder(samples_per_tick, trained_networks())
    count = math.ceil(len(samples) / BLOCK_SAMPLES)
    numbered = enumerate(blocks(samples), start=1)
    return np.concatenate([finder.push(block, last=number == count) for number, block in numbered])


def _set_odds(
    rows: FloatArray, log_odds: FloatArray | Singles, penalty: FloatArray | float = 0
) -> None:
    rows[:, LOG_ODDS] = log_odds.clip(-MAX_LOG_ODDS, MAX_LOG_ODDS)
    rows[:, PROBABILITY] = 1 / (1 + np.exp(penalty - rows[:, LOG_ODDS]))
