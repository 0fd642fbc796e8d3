"""Find from timestamps where intervals or samples were lost."""

import numpy as np

from cardiofeat.core import BoolArray, FloatArray, InputError, IntArray, warn_data

from ._limits import require_room_for_samples

# As in RRSeries: lost time is a gap once it exceeds this share of the median interval.
_GAP_SHARE = 0.2
_EXACT_S = 0.002
_CLOCK_RESET_S = 5.0
# Enough beats for one of them to arrive without delay, and too few for two clocks to drift apart.
_BEATS_AHEAD = 256
_SIGNIFICANT_DIGITS = (5, 6, 7)


def fill_stamps(stamps: FloatArray, expected: FloatArray) -> FloatArray:
    """Give each row without a stamp one that has advanced as `expected` since the last stamp."""
    is_known = np.isfinite(stamps)
    if is_known.all():
        return stamps
    last = np.maximum.accumulate(np.where(is_known, np.arange(len(stamps)), np.argmax(is_known)))
    return stamps[last] + (expected - expected[last])


def lost_time(
    intervals_s: FloatArray,
    stamps_s: FloatArray,
    *,
    after_blank: BoolArray | None = None,
    least_jitter_s: float = 0.0,
) -> tuple[FloatArray, BoolArray]:
    """Return the seconds lost before each interval, and whether a gap precedes it.

    A phone stamps a beat when it arrives, which may be a second late. Delay passes and lost time
    stays, so the least lead of the stamps over the summed intervals, from a beat on, is what was
    lost before that beat. `after_blank` marks the intervals that follow a row without one.
    """
    elapsed = np.diff(stamps_s)
    # Some devices stamp the beat that opens an interval.
    slips = min(
        (elapsed - intervals_s[1:], elapsed - intervals_s[:-1]),
        key=lambda slip: float(np.median(np.abs(slip))),
    )
    is_reset = elapsed < -_CLOCK_RESET_S
    if is_reset.any():
        warn_data(
            "clock_mismatch",
            f"Its clock runs backwards at interval {np.argmax(is_reset) + 2}: that is a gap.",
        )
        slips[is_reset] = 0.0
    is_exact = np.percentile(np.abs(slips), 40) < _EXACT_S and slips.min() > -10 * _EXACT_S
    # Only delay can make a stamp come sooner than its interval says.
    jitter = 0.0 if is_exact else max(-float(np.percentile(slips, 0.5)), _resolution(stamps_s))

    lead = np.concatenate(([0.0], np.cumsum(slips)))
    floor = lead if is_exact else _least_ahead(lead)
    is_gap = np.diff(floor) > _GAP_SHARE * np.median(intervals_s) + 1.1 * max(
        jitter, least_jitter_s
    )
    is_gap = np.concatenate(([False], is_gap | is_reset))
    if after_blank is not None and not is_exact:
        is_gap |= after_blank
    return np.maximum.accumulate(np.where(is_gap, floor - floor[0], 0.0)), is_gap


def _resolution(stamps_s: FloatArray) -> float:
    since = stamps_s - stamps_s[0]
    for step in (60.0, 1.0, 0.1, 0.01):
        if np.abs(since - step * np.rint(since / step)).max() < 1e-4:
            return step
    return 0.0


def _least_ahead(values: FloatArray) -> FloatArray:
    least, reach = values.copy(), 1
    while reach < min(_BEATS_AHEAD, len(values)):
        least[:-reach] = np.minimum(least[:-reach], least[reach:])
        reach *= 2
    return least


def sampling_step(stamps: FloatArray) -> tuple[float, BoolArray]:
    """Return the time between samples, in the stamps' unit, and which steps are dropouts."""
    steps = np.diff(stamps)
    some = steps[:: len(steps) // 1_000_003 + 1]
    low, middle, high = np.percentile(some, [5, 50, 95], method="lower")
    if 0.8 * middle < low and high < 1.2 * middle:
        longest = 1.5 * middle
    else:
        # Rounded stamps, or one stamp for each packet of samples.
        rising = some[some > 0]
        longest = 2.5 * np.percentile(rising, 98, method="lower") if len(rising) else 0.0
    if steps.min() < -longest:
        raise InputError(
            f"Its time runs backwards at row {np.argmin(steps) + 2}. "
            "Sort the rows, or split the file there."
        )
    is_dropout = steps > longest
    ends = np.flatnonzero(is_dropout) + 1
    is_dropout[ends - 1] = steps[ends - 1] > 1.5 * _last_digit(stamps, ends)
    covered = stamps[-1] - stamps[0] - steps[is_dropout].sum()
    step = float(covered / (len(steps) - np.count_nonzero(is_dropout)))
    if low <= 0:
        step = _packet_step(steps, is_dropout) or step
    return step, is_dropout


def _last_digit(stamps: FloatArray, rows: IntArray) -> FloatArray:
    """Return what the last digit is worth in these rows, or 0 if the stamps have many digits.

    With a fixed number of significant digits, as from %g, time grows coarser at each power of ten.
    """
    some = np.concatenate((stamps[rows], stamps[:: len(stamps) // 1009 + 1], stamps[-100:]))
    magnitudes = 10 ** np.floor(np.log10(np.abs(some), where=some != 0, out=np.zeros(len(some))))
    for digits in _SIGNIFICANT_DIGITS:
        worth = magnitudes / 10 ** (digits - 1)
        if np.abs(some / worth - np.rint(some / worth)).max() < 1e-6:
            return np.asarray(worth[: len(rows)])
    return np.zeros(len(rows))


def _packet_step(steps: FloatArray, is_dropout: BoolArray) -> float:
    """Measure from one change of stamp to the next, since the first and last packet are partial."""
    changes = np.flatnonzero(steps)
    is_whole = ~is_dropout[changes[1:]]
    samples = np.diff(changes)[is_whole].sum()
    return float(steps[changes[1:]][is_whole].sum() / samples) if samples else 0.0


def with_dropouts(
    samples: FloatArray, stamps: FloatArray, step: float, is_dropout: BoolArray
) -> FloatArray:
    """Return the samples with NaN for each one that was lost."""
    ends = np.flatnonzero(is_dropout) + 1
    if len(ends) == 0:
        return samples
    # The samples of a packet that share its stamp took time too.
    sharing = ends - np.searchsorted(stamps, stamps[ends - 1])
    lost = np.maximum(np.rint((stamps[ends] - stamps[ends - 1]) / step) - np.maximum(sharing, 1), 1)
    require_room_for_samples(len(samples) + lost.sum())
    spread = np.full(len(samples) + int(lost.sum()), np.nan)
    start = 0
    for run, missing in zip(np.split(samples, ends), [*lost.astype(np.int64), 0], strict=True):
        spread[start : start + len(run)] = run
        start += len(run) + missing
    return spread
