"""Put interpolated intervals in the place of rejected ones."""

from typing import Literal

import numpy as np

from cardiofeat.core import MS_PER_S, BoolArray, FloatArray, IntArray, RRSeries, unchecked_rr

# A longer stretch stays a gap: its neighbours say nothing of what happened inside it.
_MOST_INVENTED_IN_A_ROW = 10
_MOST_OVERSHOOT = 1.1
_NEIGHBOURS = np.arange(-3, 5)


def interpolated(rr: RRSeries, rejected: BoolArray, kind: Literal["linear", "cubic"]) -> RRSeries:
    """Refill each rejected stretch with as many beats as fit, so that no other beat moves."""
    kept = rr[~rejected]
    first, last = _stretches(rejected, rr.follows)
    starts = rr.times[first] - rr.intervals[first] / MS_PER_S
    lengths = rr.times[last] - starts
    usual_ms = np.interp(starts + lengths / 2, kept.times, kept.intervals)
    counts = np.rint(lengths * MS_PER_S / usual_ms).astype(np.int64)
    counts[counts > _MOST_INVENTED_IN_A_ROW] = 0

    stretch = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]
    still_to_come = 1 - (rank + 1) / counts[stretch]
    new_times = rr.times[last[stretch]] - lengths[stretch] * still_to_come
    new_follows = (rank > 0) | rr.follows[first[stretch]]

    unfilled = np.zeros(len(rr) + 1, dtype=np.bool_)
    unfilled[last[counts == 0] + 1] = True
    follows = np.append((rr.follows & ~unfilled[:-1])[~rejected], new_follows)
    times = np.append(kept.times, new_times)
    intervals = np.append(kept.intervals, _values_at(new_times, kept, kind))
    order = np.argsort(times, kind="stable")
    follows[order[0]] = True
    return unchecked_rr(
        rr,
        intervals=intervals[order],
        times=times[order],
        follows=follows[order],
        labels=None,
        _evidence=None,
        labels_final=False,
    )


def _stretches(rejected: BoolArray, follows: BoolArray) -> tuple[IntArray, IntArray]:
    """Return the first and the last interval of each gapless run of rejected ones."""
    continues = rejected[1:] & rejected[:-1] & follows[1:]
    first = np.flatnonzero(rejected & np.append(True, ~continues))
    last = np.flatnonzero(rejected & np.append(~continues, True))
    return first, last


def _values_at(times: FloatArray, kept: RRSeries, kind: Literal["linear", "cubic"]) -> FloatArray:
    if kind == "linear" or len(kept) < 4:
        return np.interp(times, kept.times, kept.intervals)
    from scipy.interpolate import CubicSpline

    values = CubicSpline(kept.times, kept.intervals)(np.clip(times, kept.times[0], kept.times[-1]))
    # A spline can swing far out across a hole, so it is held near the range of its neighbours.
    before = np.searchsorted(kept.times, times) - 1
    near = kept.intervals[np.clip(before[:, None] + _NEIGHBOURS, 0, len(kept) - 1)]
    low, high = near.min(axis=1), near.max(axis=1)
    room = np.minimum(np.sqrt(high / low), _MOST_OVERSHOOT)
    held: FloatArray = np.clip(values, low / room, high * room)
    return held
