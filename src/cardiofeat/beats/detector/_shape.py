"""Propose every sharp wave as a candidate, and describe its shape and surroundings."""

from typing import NamedTuple

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import IntArray

# A candidate is the sharpest point within this many ticks either way.
PEAK_REACH = 6
PEAK_SPAN = 2 * PEAK_REACH + 1
PEAKS_BEFORE, PEAKS_AFTER = 13, 3
# Nothing this much blunter than a neighbouring wave is a beat.
MIN_RELATIVE_SHARPNESS = 0.04

FINE_REACH = 20
COARSE_SPAN = 6
COARSE_BEFORE, COARSE_AFTER = 3, 5
SCALE_REACH = 10
# Slopes are squeezed into this many times the candidate's own, so an artefact cannot swamp it.
SLOPE_LIMIT = 6.0

SLOPES = 2 * FINE_REACH + COARSE_BEFORE + COARSE_AFTER
SHAPE_FEATURES = SLOPES + PEAKS_BEFORE + PEAKS_AFTER
# Ticks that must be known before and after a candidate.
SHAPE_HISTORY = PEAKS_BEFORE * PEAK_SPAN + PEAK_REACH + 3
SHAPE_LOOKAHEAD = FINE_REACH + COARSE_AFTER * COARSE_SPAN + 1


class Waves(NamedTuple):
    """Candidates: where in the slopes, how sharp (negative for a trough), and their features."""

    at: IntArray
    sharpness: Singles
    features: Singles


def find_waves(slope: Singles) -> Waves:
    """Find and describe the candidates that have their whole history and lookahead in `slope`."""
    sharpness, size = np.zeros((2, len(slope)), np.float32)
    _sharpen(slope, sharpness, size)
    envelope = _sliding_maximum(size)
    index = _prominent(size, envelope, slope)
    features = np.empty((len(index), SHAPE_FEATURES), np.float32)
    _describe(index, slope, sharpness, envelope, features)
    return Waves(index, sharpness[index], features)


@kernel
def _sharpen(slope: Singles, sharpness: Singles, size: Singles) -> None:
    """The rise into each tick less the rise out of it: a band-pass around 15 Hz."""
    for i in range(len(slope) - 5):
        near = (slope[i + 2] - slope[i + 3]) + (slope[i + 1] - slope[i + 4])
        sharpness[i + 2] = near + np.float32(0.5) * (slope[i] - slope[i + 5])
        size[i + 2] = abs(sharpness[i + 2])


@kernel
def _sliding_maximum(size: Singles) -> Singles:
    widest = np.zeros_like(size)
    for i in range(len(size) - 2 * PEAK_REACH):
        largest = size[i]
        for k in range(1, PEAK_SPAN):
            largest = size[i + k] if size[i + k] > largest else largest
        widest[i + PEAK_REACH] = largest
    return widest


@kernel
def _prominent(size: Singles, envelope: Singles, slope: Singles) -> IntArray:
    peaks, found, count = np.empty(len(size) + 1, np.int64), 0, 0
    # Without a branch, since the processor cannot foresee where the peaks are.
    for place in range(np.uint64(SHAPE_HISTORY), np.uint64(len(slope) - SHAPE_LOOKAHEAD)):
        peaks[np.uint64(found)] = place
        found += size[place] == envelope[place]
    for at in peaks[:found]:
        if size[at] > size[at - 1]:
            # Comparing with the slope passes over the rounding errors on a steady drift.
            rival = abs(slope[at])
            for step in range(-PEAKS_AFTER, PEAKS_AFTER + 1):
                rival = max(rival, envelope[np.uint64(at + step * PEAK_SPAN)])
            peaks[count] = at
            count += size[at] > MIN_RELATIVE_SHARPNESS * rival
    return peaks[:count]


@kernel(reorder=True)
def _describe(
    index: IntArray, slope: Singles, sharpness: Singles, envelope: Singles, features: Singles
) -> None:
    """Scale each candidate to unit size and make it positive, so gain and polarity drop out."""
    limit = np.float32(SLOPE_LIMIT)
    for row in range(len(index)):
        at = index[row]
        first = np.uint64(at + 1 - FINE_REACH)
        for k in range(np.uint64(2 * FINE_REACH)):
            features[row, k] = slope[first + k]
        for block in range(COARSE_BEFORE + COARSE_AFTER):
            skipped = FINE_REACH if block >= COARSE_BEFORE else -FINE_REACH
            first = np.uint64(at + 1 + skipped + (block - COARSE_BEFORE) * COARSE_SPAN)
            rise = np.float32(0)
            for k in range(np.uint64(COARSE_SPAN)):
                rise += slope[first + k]
            features[row, 2 * FINE_REACH + block] = rise * np.float32(2 / COARSE_SPAN)

        scale = np.float32(0)
        for j in range(FINE_REACH - SCALE_REACH, FINE_REACH + SCALE_REACH):
            scale += abs(features[row, j])
        scale *= np.float32(1 / SCALE_REACH)
        polarity = limit if sharpness[at] > 0 else -limit
        for j in range(SLOPES):
            features[row, j] = polarity * features[row, j] / (limit * scale + abs(features[row, j]))

        for j in range(PEAKS_BEFORE + PEAKS_AFTER):
            step = j - PEAKS_BEFORE + (j >= PEAKS_BEFORE)
            other = envelope[np.uint64(at + step * PEAK_SPAN)]
            features[row, SLOPES + j] = other / (other + envelope[at])
