"""Features of how orderly a segment is. Each takes 8 s at 250 Hz that are not flat."""

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import BoolArray, FloatArray

from ._segments import SEGMENT_S

# The phase-space features look at every fifth sample, on a square grid of this many boxes a side.
_DECIMATION = 5
_GRID = 40
_HALF_SECOND = 25


def complexity_features(x: FloatArray) -> dict[str, float]:
    """The seven complexity features."""
    from scipy.signal import hilbert

    coarse = x[::_DECIMATION]
    boxes = _on_grid(coarse)
    centred = x - x.mean()
    bits = binary_string(centred)
    ones = np.count_nonzero(bits)
    return {
        "psr": _share_visited(boxes[:-_HALF_SECOND], boxes[_HALF_SECOND:]),
        "hilbert": _share_visited(boxes, _on_grid(np.imag(hilbert(coarse)))),
        "cm": float(lempel_ziv_phrases(bits) * np.log2(len(x)) / len(x)),
        "covariance": float(bits.var(ddof=1)),
        "area": float(max(ones, len(x) - ones)),
        "frequency": float(np.count_nonzero(bits[1:] & ~bits[:-1]) / SEGMENT_S),
        "kurtosis": float(np.mean((centred**2 / centred.var(ddof=1)) ** 2) - 3),
    }


def _on_grid(values: FloatArray) -> FloatArray:
    return np.asarray(np.floor((_GRID - 1) * ((values - values.min()) / np.ptp(values))))


def _share_visited(columns: FloatArray, rows: FloatArray) -> float:
    boxes = columns * _GRID + rows
    return np.nan if np.isnan(boxes).any() else len(np.unique(boxes)) / _GRID**2


def binary_string(centred: FloatArray) -> BoolArray:
    """Threshold at zero, or clear of the baseline if much of the signal lies on it."""
    high, low = centred.max(), centred.min()
    just_above = np.count_nonzero((centred > 0) & (centred < 0.1 * high))
    just_below = np.count_nonzero((centred < 0) & (centred > 0.1 * low))
    if just_above + just_below < 0.4 * len(centred):
        return centred >= 0
    return np.asarray(centred >= 0.2 * (high if just_above < just_below else low))


@kernel
def lempel_ziv_phrases(bits: BoolArray) -> int:
    """Count phrases that are each the longest repeat of something earlier, plus one symbol."""
    phrases = start = 0
    while start < len(bits):
        longest = 0
        for earlier in range(start):
            if start + longest == len(bits):
                break
            # Only a match that also holds at the present record length can beat it.
            if bits[earlier + longest] != bits[start + longest]:
                continue
            length = 0
            while start + length < len(bits) and bits[earlier + length] == bits[start + length]:
                length += 1
            longest = max(longest, length)
        phrases += 1
        start += longest + 1
    return phrases
