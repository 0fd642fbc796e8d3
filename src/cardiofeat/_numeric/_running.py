"""Robust statistics of each value's neighbourhood."""

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import BoolArray, FloatArray


def running_quantiles(
    values: FloatArray, reach: int, levels: tuple[float, ...], *, among: BoolArray | None = None
) -> FloatArray:
    """Return a row for each level: that quantile of the values up to `reach` places away.

    With `among`, only those values count and `reach` counts only them; any other place gets the
    result of the last one that counts. If none counts, all do.
    """
    if among is None or not among.any():
        return _quantiles(np.array(values, dtype=np.float64), reach, np.array(levels))
    quantiles = _quantiles(np.array(values[among], dtype=np.float64), reach, np.array(levels))
    return quantiles[:, np.maximum(np.cumsum(among) - 1, 0)]


def running_median(values: FloatArray, reach: int, *, among: BoolArray | None = None) -> FloatArray:
    """Return the median of the values up to `reach` places away; see `running_quantiles`."""
    median: FloatArray = running_quantiles(values, reach, (0.5,), among=among)[0]
    return median


def running_mean(values: FloatArray | BoolArray, reach: int) -> FloatArray:
    """Return the mean of the values up to `reach` places away."""
    sums = np.concatenate(([0.0], np.cumsum(values)))
    place = np.arange(len(values))
    first, stop = np.maximum(place - reach, 0), np.minimum(place + reach + 1, len(values))
    mean: FloatArray = (sums[stop] - sums[first]) / (stop - first)
    return mean


@kernel
def _quantiles(values: FloatArray, reach: int, levels: FloatArray) -> FloatArray:
    """Slide a window that is kept sorted, and interpolate in it as NumPy's quantile does."""
    count = len(values)
    result = np.empty((len(levels), count))
    window = np.empty(2 * reach + 2)
    size = 0
    for centre in range(-reach, count):
        if centre > reach:
            leaving = values[centre - reach - 1]
            below = 0
            for place in range(size):
                below += window[place] < leaving
            size -= 1
            for place in range(below, size):
                window[place] = window[place + 1]
        if centre + reach < count:
            entering = values[centre + reach]
            place = size
            while place > 0 and window[place - 1] > entering:
                window[place] = window[place - 1]
                place -= 1
            window[place] = entering
            size += 1
        if centre >= 0:
            for row in range(len(levels)):
                rank = levels[row] * (size - 1)
                lower = int(rank)
                step = window[min(lower + 1, size - 1)] - window[lower]
                result[row, centre] = window[lower] + (rank - lower) * step
    return result
