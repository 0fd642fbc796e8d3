"""Plain rules around the networks, for faults that lie outside what they were trained on."""

import numpy as np

from cardiofeat._numeric import running_mean, running_median, running_quantiles
from cardiofeat.core import MS_PER_MINUTE, BoolArray, RRSeries, Species

from ._causes import EXTRA, NORMAL, OTHER, Causes
from ._rate import impossible_rate

_FAR_REACH = 60
_FAR_FACTOR = 1.75
_STARK_FACTOR = 1.55
_NEAR_REACH = 15
_LEVEL_REACH = 5
# Shares of rejected intervals nearby, and the share of a series that must be calm to compare with.
_CROWDED_ABOVE, _CALM_BELOW = 0.35, 0.15
_LEAST_CALM = 0.2
_STRAY_FACTOR = 2.5
_LEAST_STRAY = 0.03
_WHOLE_WITHIN = 0.05


def out_of_range(rr: RRSeries, species: Species) -> BoolArray:
    """Tell the intervals that the species cannot have, and that are far from the usual ones too."""
    slow = rr.intervals > MS_PER_MINUTE / species.min_bpm
    fast = rr.intervals < MS_PER_MINUTE / species.max_bpm
    if not (slow.any() or fast.any()) or impossible_rate(rr, species):
        return np.zeros(len(rr), dtype=np.bool_)
    lengths = rr.intervals / running_median(rr.intervals, _FAR_REACH, among=~(slow | fast))
    return (slow & (lengths > _FAR_FACTOR)) | (fast & (lengths < 1 / _FAR_FACTOR))


def stark_pauses(rr: RRSeries, rejected: BoolArray) -> BoolArray:
    """Tell the intervals that tower over nearly all the accepted ones around them."""
    (long,) = running_quantiles(rr.intervals, _NEAR_REACH, (0.85,), among=~rejected)
    return np.asarray(rr.intervals > _STARK_FACTOR * long)


def chance_survivors(rr: RRSeries, rejected: BoolArray) -> BoolArray:
    """Tell the intervals amid many faults that stray further than any in the calm stretches do.

    Where a chest strap loses contact, some of its random intervals look plausible by chance.
    """
    crowding = running_mean(rejected, _NEAR_REACH)
    crowded, calm = (crowding > _CROWDED_ABOVE) & ~rejected, (crowding < _CALM_BELOW) & ~rejected
    if not crowded.any() or calm.mean() < _LEAST_CALM:
        return np.zeros(len(rr), dtype=np.bool_)
    logs = np.log(rr.intervals)
    strays = np.abs(logs - running_median(logs, _LEVEL_REACH, among=~rejected))
    (usual,) = running_quantiles(strays, _FAR_REACH, (0.9,), among=calm)
    return np.asarray(crowded & (strays > _STRAY_FACTOR * usual + _LEAST_STRAY))


def whole_after_pieces(rr: RRSeries, causes: Causes) -> BoolArray:
    """Tell the sound intervals that went only because two halves before them look like a run."""
    padded = np.pad(causes, 1, constant_values=NORMAL)
    after = (padded[:-2] == EXTRA) & (causes == OTHER) & (padded[2:] == NORMAL)
    next_ms = np.append(rr.intervals[1:], np.nan)
    return np.asarray(after & (np.abs(rr.intervals / next_ms - 1) < _WHOLE_WITHIN))
