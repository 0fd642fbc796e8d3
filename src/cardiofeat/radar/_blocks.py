"""Take a recording of any length, with dropouts, a minute at a time."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cardiofeat._numeric import bridged
from cardiofeat.core import BoolArray, FloatArray

SHORTEST_S = 5.0
# A change of posture changes the ellipse and the shape of a beat, so neither is kept for long.
_LONGEST_BLOCK_S = 75.0
_OVERLAP_S = 5.0
_LONGEST_BRIDGE_S = 0.03
_LARGEST_SHIFT_S = 0.15
_CLOSEST_BEATS_S = 0.25


class Detections(NamedTuple):
    """Beat times in seconds, and whether each was clearly seen."""

    times: FloatArray
    clear: BoolArray

    def where(self, chosen: BoolArray) -> "Detections":
        """Return a copy of the chosen beats."""
        return Detections(self.times[chosen], self.clear[chosen])


def beats_by_block(
    find: Callable[[FloatArray, FloatArray, float], Detections],
    i: FloatArray,
    q: FloatArray,
    fs: float,
) -> Detections:
    """Apply `find` to overlapping blocks of finite samples, and join what it returns.

    The first beat after a stretch without beats is not clear, so that no interval spans one.
    """
    kept = [Detections(np.empty(0), np.empty(0, np.bool_))]
    for start, stop in blocks(np.isnan(i), fs):
        found = find(bridged(i[start:stop])[0], bridged(q[start:stop])[0], fs)
        inside = (found.times >= 0) & (found.times < (stop - start) / fs)
        if inside.any():
            later = Detections(found.times[inside] + start / fs, found.clear[inside])
            kept[-1:] = _join(kept[-1], later, start / fs)
    return Detections(*map(np.concatenate, zip(*kept, strict=True)))


def blocks(missing: BoolArray, fs: float) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of overlapping blocks that hold no long dropout."""
    present = np.flatnonzero(~missing)
    breaks = np.flatnonzero(np.diff(present) - 1 > _LONGEST_BRIDGE_S * fs)
    overlap = round(_OVERLAP_S * fs)
    firsts, lasts = present[np.append(0, breaks + 1)], present[np.append(breaks, -1)]
    for first, stop in zip(firsts, lasts + 1, strict=True):
        if stop - first >= SHORTEST_S * fs:
            count = math.ceil((stop - first) / (_LONGEST_BLOCK_S * fs))
            seams = np.linspace(first, stop, count + 1).astype(np.int64)
            yield from zip(
                np.maximum(seams[:-1] - overlap, first),
                np.minimum(seams[1:] + overlap, stop),
                strict=True,
            )


def _join(earlier: Detections, later: Detections, later_start_s: float) -> list[Detections]:
    """Cut two blocks where they meet, so that each beat is in one of them."""
    seam = later_start_s + _OVERLAP_S
    shared = earlier.times[np.abs(earlier.times - seam) < 0.8 * _OVERLAP_S]
    if len(shared) and earlier.times[-1] > seam:
        # Each block marks its own point of the beat, which must not show in an interval.
        nearest = later.times[np.abs(later.times[:, None] - shared).argmin(axis=0)]
        shift = float(np.median(shared - nearest))
        agree = abs(shift) <= _LARGEST_SHIFT_S
        later = later._replace(times=later.times + shift * agree)
        earlier = earlier.where(earlier.times <= seam)
    else:
        agree = False
    if len(earlier.times):
        later = later.where(later.times > earlier.times[-1] + _CLOSEST_BEATS_S)
        later.clear[:1] &= agree
    return [earlier, later]
