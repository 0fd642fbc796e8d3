"""The published rules that reject an interval a fixed share away from its neighbours."""

import numpy as np

from cardiofeat._native import kernel
from cardiofeat._numeric import running_mean, running_median
from cardiofeat.core import BoolArray, FloatArray, RRSeries

from ._causes import ATRIAL, OTHER, VENTRICULAR, Causes, name_causes

_LANGLEY_REACH = 30
_START_REACH = 5
# Past this many rejections in a row it is the heart rate that has changed.
_MOST_REJECTED_IN_A_ROW = 10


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
    expected = np.where(between_two, neighbours, running_median(intervals, _START_REACH))
    return name_causes(rr, np.abs(intervals - expected) > 0.2 * expected)


def _against_last_accepted(rr: RRSeries, *, rise: float, fall: float) -> Causes:
    usual = running_median(rr.intervals, _START_REACH)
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
