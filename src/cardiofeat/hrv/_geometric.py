"""Features of the histogram of the intervals."""

import math

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import MS_PER_S, FloatArray, IntArray
from cardiofeat.rr import at_beats, without_trend

from ._feature import TASK_FORCE, Feature, Values, measures, ratio
from ._tachogram import TOLERANCE_MS, Tachogram, quantile, shared

MIN_HISTOGRAM_INTERVALS = 20

_STRESS_BIN_MS = 50.0
_KUBIOS_STRESS_SMOOTHING = 500.0
# An absurdly long interval lands in the last bin instead of filling the memory with empty ones.
_MOST_BINS = 1_000_000


@shared
def histogram(nn: Tachogram) -> IntArray:
    """Count the values in bins of the width in the settings."""
    return _counts(nn.values, nn.settings.histogram_bin)


@kernel
def _counts(values: FloatArray, width: float) -> IntArray:
    """Count in bins whose edges are multiples of the width, from the first that is occupied."""
    lowest = highest = values[0]
    for value in values:
        lowest, highest = min(lowest, value), max(highest, value)
    first = math.floor((lowest + TOLERANCE_MS) / width)
    last = min(math.floor((highest + TOLERANCE_MS) / width), first + _MOST_BINS)
    counts = np.zeros(last - first + 1, dtype=np.int64)
    for value in values:
        counts[min(math.floor((value + TOLERANCE_MS) / width), last) - first] += 1
    return counts


@measures(
    Feature(
        "hti",
        "ratio",
        "Triangular index: the number of intervals over the count of the fullest 7.8125 ms bin.",
    ),
    Feature(
        "tinn",
        "ms",
        "Base of the triangle that fits that histogram best by least squares, with its apex on "
        "the fullest bin.",
    ),
    family="time",
    reference=TASK_FORCE,
    min_intervals=MIN_HISTOGRAM_INTERVALS,
)
def _triangle(nn: Tachogram) -> Values:
    counts = histogram(nn)
    mode = int(counts.argmax())
    base = 0 if nn.is_constant else _best_foot(counts, mode, -1) + _best_foot(counts, mode, 1)
    return {"hti": nn.count / counts[mode], "tinn": base * nn.settings.histogram_bin}


@kernel
def _best_foot(counts: IntArray, mode: int, direction: int) -> int:
    """Return how many bins from the mode the best-fitting side of the triangle reaches zero."""
    best, least = 1, 0.0
    total = moment = 0.0
    # Even for a flat histogram the best foot is nearer than twice its width.
    for foot in range(2, 2 * len(counts) + 2):
        inner = mode + direction * (foot - 1)
        if 0 <= inner < len(counts):
            total += counts[inner]
            moment += counts[inner] * (foot - 1)
        # The squared error over the apex's height, less the part that no foot changes.
        error = counts[mode] * (foot - 1.0) * (2 * foot - 1) / (6 * foot)
        error -= 2 * (total - moment / foot)
        if error < least:
            best, least = foot, error
    return best


@measures(
    Feature(
        "baevsky_index",
        "1/s²",
        "Baevsky's stress index: the percentage of intervals in the fullest 50 ms bin, over "
        "twice the median interval times the range, both in seconds.",
        kubios="Always detrended with λ = 500.",
    ),
    Feature(
        "stress_index",
        "1/s",
        "Square root of baevsky_index, the form that Kubios reports.",
        kubios="Always detrended with λ = 500.",
    ),
    family="time",
    reference="Baevsky & Chernikova 2017",
    min_intervals=MIN_HISTOGRAM_INTERVALS,
)
def _stress(nn: Tachogram) -> Values:
    if nn.is_constant:
        return {}
    values = nn.values
    if nn.kubios:
        residual = without_trend(nn.resampled, _KUBIOS_STRESS_SMOOTHING)
        values = at_beats(residual, nn.series.times) + nn.mean
    ordered = nn.ordered if values is nn.raw else np.sort(values)
    mode_percent = 100 * _counts(values, _STRESS_BIN_MS).max() / nn.count
    area = quantile(ordered, 0.5) * (ordered[-1] - ordered[0]) / MS_PER_S**2
    index = ratio(mode_percent, 2 * area)
    return {"baevsky_index": index, "stress_index": math.sqrt(index)} if index > 0 else {}
