"""What the timing around each beat says about it, by two small networks.

Ectopic beats inflate the variability that they are measured against. So a first round marks the
suspect beats, and a second judges every beat against the intervals that remain. Every input is a
ratio of intervals, so the result is the same at any heart rate. scripts/train_ectopic.py trains
the networks.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiofeat._ml import Network, Singles, load_networks
from cardiofeat._numeric import running_mean, running_median, running_quantiles
from cardiofeat.core import BoolArray, FloatArray, IntArray, RRSeries

MODEL_FILE = Path(__file__).with_name("timing.cfmodel")

# A long series is judged in sections, each with this many neighbours on both sides.
_SECTION, _MARGIN = 4096, 160
# How many intervals on each side of a beat the networks see one by one.
_CONTEXT = 5
_LEVEL_REACH = 6
_SPREAD_REACH = 30
_WIDE_REACH = 120
# No recording times its beats better than this share of an interval.
_LEAST_STEP = 0.004


class Timing(NamedTuple):
    """For each beat the network's inputs and the log-odds that it is not a sinus beat, and for
    each interval the log-odds that it is too long for one sinus cycle."""

    inputs: Singles
    ectopic: Singles
    pause: Singles


def judge_timing(rr: RRSeries, ruled_out: BoolArray, threshold: float = 0.0) -> Timing:
    """Run both rounds. The second ignores the intervals that the first puts over `threshold`."""
    networks = load_networks(MODEL_FILE).networks
    first = one_round(rr, ~ruled_out, networks["first"])
    return one_round(rr, ~ruled_out & accepted(rr, first, threshold), networks["second"])


def one_round(rr: RRSeries, trusted: BoolArray, network: Network) -> Timing:
    """Compare each beat with the rhythm of the trusted intervals around it."""
    inputs = timing_inputs(rr, trusted)
    odds = network.outputs(inputs)
    return Timing(inputs, odds[:, 0], odds[opening_beats(rr) + 1, 1])


def accepted(rr: RRSeries, timing: Timing, threshold: float) -> BoolArray:
    """Tell the intervals against which no log-odds are over the threshold."""
    return ~beside(rr, timing.ectopic > threshold) & (timing.pause <= threshold)


def opening_beats(rr: RRSeries) -> IntArray:
    """Return the number of the beat that begins each interval. Each gap adds a beat."""
    return np.arange(len(rr)) + np.cumsum(~rr.follows)


def beside(rr: RRSeries, beats: BoolArray) -> BoolArray:
    """Tell which intervals begin or end at one of the chosen beats."""
    opening = opening_beats(rr)
    return beats[opening] | beats[opening + 1]


def sections(count: int) -> Iterator[tuple[slice, slice, slice]]:
    """Cut a long series, to bound the memory.

    Each section comes as three slices: of the series with its margins, of the series without
    them, and of the first that gives the second.
    """
    for start in range(0, count, _SECTION):
        stop, first = min(start + _SECTION, count), max(start - _MARGIN, 0)
        yield slice(first, stop + _MARGIN), slice(start, stop), slice(start - first, stop - first)


def timing_inputs(rr: RRSeries, trusted: BoolArray) -> Singles:
    """Return a row for each beat: the intervals around it, and how much normal ones vary there."""
    logs, opening = np.log(rr.intervals), opening_beats(rr)
    count = int(opening[-1]) + 2
    nearest = np.searchsorted(opening, np.arange(count)).clip(max=len(logs) - 1)
    level = _level(rr, trusted)
    # A run of ectopic beats or of missed ones has its own level, which only a wider view shows.
    departure = level - running_median(logs, _SPREAD_REACH, among=trusted)
    step, spread = _variability(rr, logs, logs - level, trusted)

    slots = np.full(count - 1 + 2 * _CONTEXT, np.nan)
    slots[opening + _CONTEXT] = logs
    around = (sliding_window_view(slots, 2 * _CONTEXT) - level[nearest, None]).astype(np.float32)
    absent = np.isnan(around)
    around[absent] = 0
    steps = np.diff(around) / step[nearest, None].astype(np.float32)
    columns = (
        np.arcsinh(5 * around),
        np.arcsinh(steps / 2),
        absent[:, _CONTEXT - 2 : _CONTEXT + 2],
        np.arcsinh(5 * departure[nearest, None]),
        spread[nearest],
    )
    return np.concatenate(columns, axis=1, dtype=np.float32)


def _level(rr: RRSeries, trusted: BoolArray) -> FloatArray:
    """The logarithm of the usual interval."""
    # An early beat and its pause cancel in the mean of two intervals, even in bigeminy.
    pairs = (rr.intervals + np.append(rr.intervals[0], rr.intervals[:-1])) / 2
    return np.log(running_median(pairs, _LEVEL_REACH, among=_both(trusted)))


def _variability(
    rr: RRSeries, logs: FloatArray, deviations: FloatArray, trusted: BoolArray
) -> tuple[FloatArray, Singles]:
    """Return the usual step between intervals, and a row that describes the spread at each."""
    sizes = np.abs(np.diff(logs, prepend=logs[0]))
    is_step = _both(trusted) & rr.follows
    near = running_quantiles(sizes, _SPREAD_REACH, (0.25, 0.6, 0.9), among=is_step) + _LEAST_STEP
    wide = running_quantiles(sizes, _WIDE_REACH, (0.2, 0.6), among=is_step) + _LEAST_STEP
    swing = running_quantiles(deviations, _SPREAD_REACH, (0.1, 0.9), among=trusted)
    columns = (
        *(np.log(near) + 3.5),
        *(np.log(wide) + 3.5),
        *np.arcsinh(10 * swing),
        4 * running_mean(~trusted, _SPREAD_REACH),
        np.full(len(logs), 3 / np.sqrt(min(len(logs), 2 * _SPREAD_REACH))),
    )
    return near[1], np.stack(columns, axis=1, dtype=np.float32)


def _both(trusted: BoolArray) -> BoolArray:
    """Tell which intervals are trusted together with the one before."""
    return np.append(False, trusted[1:] & trusted[:-1])
