"""Choose the likeliest run of beats from how well a beat would fit at each moment."""

import math

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray, IntArray

_SHORTEST_INTERVAL_S = 0.27
_LONGEST_INTERVAL_S = 2.5
# A heart cannot beat again within its QT time, which is about this after an interval of 1 s and
# grows with the interval's root. What looks like a beat that soon is the second heart sound.
_REFRACTORY_S = 0.4
_LONGEST_REFRACTORY_S = 0.45
# The share of intervals that owe nothing to the rhythm so far: premature beats and pauses.
_IRREGULAR_SHARE = 0.05
_PAUSE_LOG_PROBABILITY = -30.0
_SIZE_SPREAD = 0.25
# A beat is scored at its best sample, but could as well lie at several samples about it.
_LOG_PEAK_WIDTH = 2.0


def interval_log_prior(intervals: FloatArray, spread: float, rate: float) -> FloatArray:
    """Return the log probability of an interval of each length in samples.

    It is high within the relative `spread` of the given intervals, and low but possible elsewhere.
    """
    lengths = np.arange(round(_SHORTEST_INTERVAL_S * rate), round(_LONGEST_INTERVAL_S * rate))
    nearness = np.exp(-0.5 * (np.log(lengths[:, None] / intervals) / spread) ** 2).sum(axis=1)
    usual, anywhere = nearness / lengths, 1 / lengths
    probability = (1 - _IRREGULAR_SHARE) * usual / max(usual.sum(), 1e-30)
    probability += _IRREGULAR_SHARE * anywhere / anywhere.sum()
    return np.concatenate((np.full(lengths[0], -np.inf), np.log(probability)))


def best_sequence(
    sizes: FloatArray, snr: FloatArray, prior: FloatArray, overlap: FloatArray, rate: float
) -> IntArray:
    """Return the samples of the likeliest beats.

    Parameters
    ----------
    sizes
        How large a beat at each sample would have to be to fit, where a usual beat is 1.
    snr
        The energy of a usual beat at each sample, over the variance of the noise.
    prior, overlap
        For each interval length: its log probability, and how large a beat seems that far
        after a beat of size 1 when there is none.
    rate
        Samples a second.
    """
    match = sizes * snr
    inner = match[1:-1]
    peaks = np.flatnonzero((inner > match[:-2]) & (inner >= match[2:])) + 1
    # A beat that comes early finds the heart less full, and moves the chest less.
    expected = np.sqrt(np.minimum(np.arange(len(prior)) / np.argmax(prior), 1))
    refractory_s = _REFRACTORY_S * np.sqrt(np.arange(len(prior)) / rate)
    refractory = rate * np.minimum(refractory_s, _LONGEST_REFRACTORY_S)
    by_interval = np.column_stack((prior + _LOG_PEAK_WIDTH, overlap, expected, refractory))
    return peaks[_best_path(peaks, sizes[peaks], snr[peaks], by_interval, len(sizes))]


@kernel(inline=True)
def _evidence(size: float, expected: float, snr: float) -> float:
    """The log-likelihood ratio of a beat of about the expected size, against none."""
    widening = 1 + snr * _SIZE_SPREAD**2
    gain = max(size, 0.0) ** 2 - (size - expected) ** 2 / widening
    return 0.5 * (snr * gain - math.log(widening))


@kernel
def _best_path(
    positions: IntArray,
    sizes: FloatArray,
    snr: FloatArray,
    by_interval: FloatArray,
    length: int,
) -> IntArray:
    """Find the best chain of candidates by dynamic programming.

    `by_interval` has a row for each length: its score, the overlap, the size to expect of the beat
    that ends it, and the least that the next interval can be.
    """
    reach = len(by_interval)
    # The recording may begin or end anywhere within an interval.
    open_score = np.empty(reach)
    running = _PAUSE_LOG_PROBABILITY
    for lag in range(reach - 1, -1, -1):
        running = max(running, by_interval[lag, 0])
        open_score[lag] = running
    open_score[reach - 1] = _PAUSE_LOG_PROBABILITY

    total = np.empty(len(positions))
    before = np.empty(len(positions), np.int64)
    soonest = np.empty(len(positions))
    first_near, far, far_total = 0, -1, 0.0
    last, last_total = -1, -np.inf
    for beat in range(len(positions)):
        here = positions[beat]
        while here - positions[first_near] >= reach:
            if total[first_near] > far_total:
                far, far_total = first_near, total[first_near]
            first_near += 1
        best, source = far_total + open_score[min(here, reach - 1)], far
        best += _evidence(sizes[beat], 1.0, snr[beat])
        for earlier in range(first_near, beat):
            lag = here - positions[earlier]
            if lag < soonest[earlier]:
                continue
            own_size = sizes[beat] - max(sizes[earlier], 0.0) * by_interval[lag, 1]
            score = total[earlier] + by_interval[lag, 0]
            score += _evidence(own_size, by_interval[lag, 2], snr[beat])
            if score > best:
                best, source = score, earlier
        total[beat], before[beat] = best, source
        previous = here - positions[source] if source >= 0 else reach
        soonest[beat] = by_interval[min(previous, reach - 1), 3]
        closed = best + open_score[min(length - here, reach - 1)]
        if closed > last_total:
            last, last_total = beat, closed

    path = np.empty(len(positions), np.int64)
    start = len(path)
    while last >= 0:
        start -= 1
        path[start] = last
        last = before[last]
    return path[start:]
