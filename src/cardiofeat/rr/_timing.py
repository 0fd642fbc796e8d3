"""What the timing around each beat says about it.

Every input of the networks is a ratio of intervals, so the verdict is the same at any heart rate.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiofeat._numeric import running_mean, running_median, running_quantiles
from cardiofeat.core import BoolArray, FloatArray, RRSeries

from ._beats import Beats
from ._networks import Network, Rows, log_odds

# How many intervals on each side of a beat the networks see one by one.
_CONTEXT = 5
_LEVEL_REACH = 6
_SPREAD_REACH = 30
_WIDE_REACH = 120
# No recording times its beats better than this share of an interval.
_LEAST_STEP = 0.004


class Timing(NamedTuple):
    """Log-odds that each beat is not a sinus beat, and that each interval hides a beat."""

    misplaced: Rows
    too_long: Rows


def judge_timing(beats: Beats, trusted: BoolArray, network: Network) -> Timing:
    """Compare each beat with the rhythm of the trusted intervals around it."""
    odds = log_odds(network, timing_inputs(beats, trusted))
    return Timing(odds[:, 0], odds[beats.opening + 1, 1])


def timing_inputs(beats: Beats, trusted: BoolArray) -> Rows:
    """Return a row for each beat: the intervals around it, and how much normal ones vary there."""
    logs = np.log(beats.rr.intervals)
    nearest = np.searchsorted(beats.opening, np.arange(beats.total)).clip(max=len(logs) - 1)
    level = _level(beats.rr, trusted)
    # A run of ectopic beats or of missed ones has its own level, which only a wider view shows.
    departure = level - running_median(logs, _SPREAD_REACH, among=trusted)
    step, spread = _variability(beats.rr, logs, logs - level, trusted)

    slots = np.full(beats.total - 1 + 2 * _CONTEXT, np.nan)
    slots[beats.opening + _CONTEXT] = logs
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
) -> tuple[FloatArray, Rows]:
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
