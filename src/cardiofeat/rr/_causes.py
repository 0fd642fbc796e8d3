"""Why an interval is not normal: the codes, and how a pattern in time gives one."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cardiofeat._native import kernel
from cardiofeat._numeric import running_median
from cardiofeat.core import LABELS, BoolArray, FloatArray, LabelArray, RRSeries

# A code for each interval: its label's place in LABELS.
Causes: TypeAlias = NDArray[np.int8]
NORMAL, ATRIAL, VENTRICULAR, MISSED, EXTRA, OTHER = range(len(LABELS))

_USUAL_REACH = 5
# These are all in units of the usual interval.
_WHOLE_WITHIN = 0.2
_EARLY_BELOW = 0.95
_FULL_PAUSE_ABOVE = 1.93
_LONGEST_PAUSE = 2.3
_MOST_PIECES = 4


def as_labels(causes: Causes) -> LabelArray:
    """Spell the codes out."""
    return np.array(LABELS)[causes]


def as_causes(labels: LabelArray) -> Causes:
    """Return the code of each label."""
    causes = np.zeros(len(labels), dtype=np.int8)
    for code, label in enumerate(LABELS[1:], start=1):
        causes[labels == label] = code
    return causes


def name_causes(rr: RRSeries, rejected: BoolArray) -> Causes:
    """Give each rejected interval the cause that its length and its neighbours' suggest."""
    if not rejected.any():
        return np.zeros(len(rr), dtype=np.int8)
    usual = running_median(rr.intervals, _USUAL_REACH, among=~rejected)
    return _name(rr.intervals / usual, rr.follows, rejected)


@kernel
def _name(lengths: FloatArray, follows: BoolArray, rejected: BoolArray) -> Causes:
    causes = np.zeros(len(lengths), dtype=np.int8)
    start = 0
    while start < len(lengths):
        cause, span = NORMAL, 1
        if rejected[start]:
            cause, span = _pattern_at(lengths, follows, start)
        for place in range(start, start + span):
            if rejected[place]:
                causes[place] = cause
        start += span
    return causes


@kernel(inline=True)
def _pattern_at(lengths: FloatArray, follows: BoolArray, start: int) -> tuple[int, int]:
    """Return the cause of the pattern that begins here, and how many intervals it takes."""
    first = lengths[start]
    if first >= _EARLY_BELOW:
        beats = np.rint(first)
        is_multiple = beats >= 2 and abs(first / beats - 1) <= _WHOLE_WITHIN / 1.5
        return (MISSED if is_multiple else OTHER), 1

    total, stop = first, start + 1
    while stop < min(len(lengths), start + _MOST_PIECES) and follows[stop]:
        # Stop at the sum nearest to one whole interval.
        if abs(total + lengths[stop] - 1) >= abs(total - 1):
            break
        total += lengths[stop]
        stop += 1
    if stop > start + 1 and abs(total - 1) <= _WHOLE_WITHIN:
        return EXTRA, stop - start

    if start + 1 == len(lengths) or not follows[start + 1]:
        return OTHER, 1
    pause = lengths[start + 1]
    if pause <= first or pause < 1 - _WHOLE_WITHIN or first + pause > _LONGEST_PAUSE:
        return OTHER, 1
    # An atrial beat resets the sinus node. A ventricular one does not, so a full pause follows.
    return (VENTRICULAR if first + pause > _FULL_PAUSE_ABOVE else ATRIAL), 2
