"""The rule of Lipponen & Tarvainen (2019), which is Kubios's automatic correction."""

import numpy as np

from cardiofeat._numeric import running_median, running_quantiles
from cardiofeat.core import Array, BoolArray, FloatArray, RRSeries

from ._causes import EXTRA, MISSED, Causes, name_causes

_ALPHA = 5.2
_SLOPE, _OFFSET = 0.13, 0.17
_THRESHOLD_REACH = 45
_MEDIAN_REACH = 5
# Coarse timing can make both quartiles equal, and then every step would pass the threshold.
_LOWEST_THRESHOLD_SHARE = 0.01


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
