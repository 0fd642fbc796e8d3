"""Features of the histogram of the intervals."""

import math

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import MS_PER_S, FloatArray, IntArray
from cardiofeat.rr import at_beats

from .._tachogram import TOLERANCE_MS, Tachogram, quantile, shared
from ._definition import TASK_FORCE, Feature, Values, measures, ratio

MIN_HISTOGRAM_INTERVALS = 20

_STRESS_BIN_MS = 50.0
_KUBIOS_STRESS_SMOOTHING = 500.0
_KUBIOS_TINN_BINS = 30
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
        kubios="The range is cut into the fewest equal bins of at most that width.",
    ),
    Feature(
        "tinn",
        "ms",
        "Base of the triangle that fits that histogram best by least squares, with its apex on "
        "the fullest bin.",
        kubios=f"The range is cut into {_KUBIOS_TINN_BINS} bins, and each side is a line from the "
        "apex fitted to all the bins of that side, so that outliers widen it. In whole ms.",
    ),
    family="time",
    reference=TASK_FORCE,
    min_intervals=MIN_HISTOGRAM_INTERVALS,
)
def _triangle(nn: Tachogram) -> Values:
    if nn.kubios and nn.sd > 0:
        bins = min(math.ceil(np.ptp(nn.values) / nn.settings.histogram_bin), _MOST_BINS)
        return {"hti": nn.count / np.histogram(nn.values, bins)[0].max(), "tinn": _kubios_tinn(nn)}
    counts = histogram(nn)
    mode = int(counts.argmax())
    base = 0 if nn.is_constant else _best_foot(counts, mode, -1) + _best_foot(counts, mode, 1)
    return {"hti": nn.count / counts[mode], "tinn": base * nn.settings.histogram_bin}


def _kubios_tinn(nn: Tachogram) -> float:
    counts, edges = np.histogram(nn.values, _KUBIOS_TINN_BINS)
    mode, base = counts.argmax(), 0.0
    for side in (counts[mode::-1], counts[mode:]):
        steps = np.arange(len(side))
        if len(side) > 1:
            base += ratio(side[0] * (steps @ steps), steps @ (side[0] - side))
    return float(np.round(base * (edges[1] - edges[0])))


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
        "twice the mode (the middle of that bin) times the range, both in seconds.",
        kubios="The median stands for the mode, and the series is always detrended with λ = 500.",
    ),
    Feature("stress_index", "1/s", "Square root of baevsky_index, the form that Kubios reports."),
    family="time",
    reference="Baevsky & Chernikova 2017",
    min_intervals=MIN_HISTOGRAM_INTERVALS,
)
def _stress(nn: Tachogram) -> Values:
    index = baevsky_index(nn, nn.kubios)
    return {"baevsky_index": index, "stress_index": math.sqrt(index)}


@shared
def baevsky_index(nn: Tachogram, as_kubios: bool) -> float:
    """Return the stress index in 1/s², as Baevsky defines it or as Kubios does."""
    if nn.is_constant:
        return math.nan
    values = nn.values
    if as_kubios:
        values = at_beats(nn.resample(_KUBIOS_STRESS_SMOOTHING), nn.times) + nn.mean
    ordered = nn.ordered if values is nn.raw else np.sort(values)
    counts = _counts(values, _STRESS_BIN_MS)
    fullest = (ordered[0] + TOLERANCE_MS) // _STRESS_BIN_MS + counts.argmax()
    mode = quantile(ordered, 0.5) if as_kubios else (fullest + 0.5) * _STRESS_BIN_MS
    area = mode * (ordered[-1] - ordered[0]) / MS_PER_S**2
    return float(100 * counts.max() / nn.count / (2 * area)) if area > 0 else math.nan
