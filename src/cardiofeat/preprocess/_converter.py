"""Where an ECG meets the limits of its converter: cut off at the top, or lost in the last bit."""

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray, IntArray

# A signal that was cut off meets its limit at speed, unlike a rounded wave or a level baseline:
# within one stride it moves by this share of its range, and by several steps of the converter.
MIN_IMPACT, MIN_IMPACT_STEPS = 0.08, 3.5
# A lead that is off can flicker by a step or two of its converter, which is no signal.
FLICKER_STEPS, FLICKER_MV = 2.5, 0.05


@kernel
def is_flicker(samples: FloatArray, first: int, stop: int, height: float) -> bool:
    """Tell if a stretch of this height is tiny, often stands still, and moves only in jumps."""
    if height >= FLICKER_MV:
        return False
    repeats = 0
    for i in range(max(first, 0) + 1, min(stop, len(samples))):
        change = abs(samples[i] - samples[i - 1])
        # A height taken from every few samples can have passed over a narrow spike.
        if 0 < change * FLICKER_STEPS < height or change >= FLICKER_MV:
            return False
        repeats += change == 0
    return 4 * repeats > stop - first


@kernel
def measure_limits(samples: FloatArray, edges: IntArray, stride: int) -> FloatArray:
    """For the windows between `edges`, rows of: lowest, highest, fraction cut off, flicker.

    Looking at every `stride`-th sample is enough, since clipping that matters lasts longer.
    """
    rows = np.zeros((len(edges) - 1, 4))
    for window in range(len(rows)):
        first, stop = edges[window], edges[window + 1]
        lowest, highest, level = np.inf, -np.inf, 0
        for i in range(first + 1, stop - 1, stride):
            value = samples[np.uint64(i)]
            lowest = value if value < lowest else lowest
            highest = value if value > highest else highest
            if value in (lowest, highest):
                level += samples[i - 1] == value == samples[i + 1]
        rows[window, 0], rows[window, 1] = lowest, highest
        rows[window, 3] = is_flicker(samples, first, stop, highest - lowest)
        if level and highest > lowest:
            for limit in (lowest, highest):
                rows[window, 2] += _cut_off(samples, first, stop, stride, limit, highest - lowest)
    return rows


@kernel
def _cut_off(
    samples: FloatArray, first: int, stop: int, stride: int, limit: float, span: float
) -> float:
    held, impact, finest = 0, 0.0, np.inf
    before = samples[first + 1]
    for i in range(first + 1, stop - 1, stride):
        value = samples[np.uint64(i)]
        change = abs(value - before)
        finest = change if 0 < change < finest else finest
        if value == limit:
            held += samples[i - 1] == limit == samples[i + 1]
            impact = change if change > impact else impact
        before = value
    if impact < MIN_IMPACT * span or impact < MIN_IMPACT_STEPS * finest:
        return 0.0
    return held * stride / (stop - first)
