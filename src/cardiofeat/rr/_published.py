"""The published ectopic rules, which look at timing alone."""

import numpy as np

from cardiofeat._native import kernel
from cardiofeat._numeric import running_mean, running_median, running_quantiles
from cardiofeat.core import Array, BoolArray, FloatArray, RRSeries

from ._causes import ATRIAL, EXTRA, MISSED, OTHER, VENTRICULAR, Causes, name_causes

_LANGLEY_REACH = 30
_MEDIAN_REACH = 5
# Past this many rejections in a row it is the heart rate that has changed.
_MOST_REJECTED_IN_A_ROW = 10
# The constants of Lipponen & Tarvainen (2019).
_ALPHA = 5.2
_SLOPE, _OFFSET = 0.13, 0.17
_THRESHOLD_REACH = 45
# Coarse timing can make both quartiles equal, and then every step would pass the threshold.
_LOWEST_THRESHOLD_SHARE = 0.01


def langley(rr: RRSeries) -> Causes:
    """Reject an interval over 20 % below the moving mean and the next, which tells the cause."""
    lengths = rr.intervals / running_mean(rr.intervals, _LANGLEY_REACH)
    early = np.flatnonzero(lengths < 0.8)
    causes = np.zeros(len(rr), dtype=np.int8)
    causes[early] = OTHER
    paired = early[np.append(rr.follows[1:], False)[early]]
    pause = lengths[paired + 1]
    cause = np.select([np.abs(pause - 1) <= 0.1, pause > 1.3], [ATRIAL, VENTRICULAR], OTHER)
    causes[paired + 1] = cause
    causes[paired] = cause
    return causes


def malik(rr: RRSeries) -> Causes:
    """Reject an interval over 20 % from the last accepted one."""
    return _against_last_accepted(rr, rise=0.2, fall=0.2)


def kamath(rr: RRSeries) -> Causes:
    """Reject an interval over 32.5 % above or 24.5 % below the last accepted one."""
    return _against_last_accepted(rr, rise=0.325, fall=0.245)


def karlsson(rr: RRSeries) -> Causes:
    """Reject an interval over 20 % from the mean of its two neighbours."""
    intervals = rr.intervals
    between_two = np.append(rr.follows[1:], False) & np.append(False, rr.follows[1:])
    neighbours = (np.roll(intervals, 1) + np.roll(intervals, -1)) / 2
    # Beside a gap or an end the rule is undefined, so the local median stands in.
    expected = np.where(between_two, neighbours, running_median(intervals, _MEDIAN_REACH))
    return name_causes(rr, np.abs(intervals - expected) > 0.2 * expected)


def _against_last_accepted(rr: RRSeries, *, rise: float, fall: float) -> Causes:
    usual = running_median(rr.intervals, _MEDIAN_REACH)
    return name_causes(rr, _walk(rr.intervals, rr.follows, usual, rise, fall))


@kernel
def _walk(
    intervals: FloatArray, follows: BoolArray, usual: FloatArray, rise: float, fall: float
) -> BoolArray:
    rejected = np.zeros(len(intervals), dtype=np.bool_)
    accepted, in_a_row = usual[0], 0
    for place in range(len(intervals)):
        if not follows[place] or in_a_row >= _MOST_REJECTED_IN_A_ROW:
            accepted = usual[place]
        change = intervals[place] - accepted
        if change > rise * accepted or -change > fall * accepted:
            rejected[place] = True
            in_a_row += 1
        else:
            accepted, in_a_row = intervals[place], 0
    return rejected


def lipponen(rr: RRSeries) -> Causes:
    """Judge steps, and distances from the median, by their quartile deviation over 91 beats."""
    intervals = rr.intervals
    median = running_median(intervals, _MEDIAN_REACH)
    steps = np.where(rr.follows, np.diff(intervals, prepend=intervals[0]), 0.0)
    steps /= _threshold(steps, median)
    distances = np.where(intervals < median, 2.0, 1.0) * (intervals - median)
    tolerance = _threshold(distances, median)

    ectopic = _is_zigzag(steps)
    ectopic |= _later(ectopic, 1)
    long = (steps > 1) & (np.minimum(_later(steps, 1), _later(steps, 2)) < -1)
    short = (steps < -1) & (np.maximum(_later(steps, 1), _later(steps, 2)) > 1)
    far = np.abs(distances) > 3 * tolerance
    # The step back from a rejected interval says nothing against the interval that it leads to.
    returning = _earlier(ectopic | long | short | far) & (np.abs(distances) < tolerance)
    long &= ~returning
    short &= ~returning

    missed = long & (np.abs(intervals / 2 - median) < tolerance)
    joined = intervals + _later(intervals, 1)
    extra = short & _later(rr.follows, 1) & (np.abs(joined - median) < tolerance)
    extra |= _earlier(extra)
    causes = name_causes(rr, ectopic | long | short | far | extra)
    causes[missed] = MISSED
    causes[extra] = EXTRA
    return causes


def _threshold(values: FloatArray, median: FloatArray) -> FloatArray:
    lower, upper = running_quantiles(np.abs(values), _THRESHOLD_REACH, (0.25, 0.75))
    threshold: FloatArray = np.maximum(
        _ALPHA * (upper - lower) / 2, _LOWEST_THRESHOLD_SHARE * median
    )
    return threshold


def _is_zigzag(steps: FloatArray) -> BoolArray:
    """Tell the large steps that lie between two steps the other way, as at a displaced beat."""
    before, after = np.append(0.0, steps[:-1]), _later(steps, 1)
    up = (steps > 1) & (np.maximum(before, after) < -_SLOPE * steps - _OFFSET)
    down = (steps < -1) & (np.minimum(before, after) > -_SLOPE * steps + _OFFSET)
    return np.asarray(up | down)


def _later(values: Array, places: int) -> Array:
    shifted: Array = np.zeros_like(values)
    shifted[:-places] = values[places:]
    return shifted


def _earlier(flags: BoolArray) -> BoolArray:
    return np.append(False, flags[:-1])
