"""The one check of RR intervals against their own clock, for every reader.

What is certain is repaired, with a notice: repeated rows, Bluetooth's unit, an impossible length.
Time that no interval accounts for is a gap. Any other disagreement is named in a notice.
"""

import numpy as np

from cardiofeat.core import (
    MS_PER_S,
    BoolArray,
    FloatArray,
    LabelArray,
    Notice,
    RRSeries,
    collect_notices,
    duration_text,
    notify,
    warn_data,
)

from ._clock import fill_stamps, least_ahead

# The top of an integer type fills the slots that a packet does not use. 0xFFFF may be scaled too.
_PADDING = np.array(
    [2**15 - 1, 2**16 - 2, 2**16 - 1, 2**31 - 1, 2**32 - 1, 65.535, 65_535 / 1024, 65_535 / 1.024]
)
_MISSING_CODES = [2**bits - 1 for bits in range(8, 15)] + [10**nines - 1 for nines in range(3, 10)]
_LONGEST_INTERVAL_MS = 60_000.0
# Bluetooth heart-rate straps count in 1/1024 s, which programs often pass on as ms.
_BLUETOOTH_TICK_MS = 1000 / 1024
_PACE_TOLERANCE, _TICK_TOLERANCE = 0.012, 0.005
_FEWEST_TO_JUDGE = 20
_MANY_GAPS = 0.01
_LONGEST_REPEAT, _NEIGHBOURS = 64, 9

# As in RRSeries: lost time is a gap once it exceeds this share of the median interval.
_GAP_SHARE = 0.2
_EXACT_S = 0.002
_CLOCK_RESET_S = 5.0
# Enough beats for one of them to arrive without delay, and too few for two clocks to drift apart.
_BEATS_AHEAD = 256

# However coarse its clock, a heart gives many intervals that differ from both their neighbours.
_FEWEST_RUNS, _FEWEST_LEVELS, _LEAST_SHARE_SINGLE = 30, 10, 0.05
_FEWEST_FILLED, _MOST_FILLED, _FILLED_STEP = 3, 30, 0.1


def is_padding(values: FloatArray) -> BoolArray:
    """Tell which values only fill an unused slot."""
    found = values > _PADDING.min() - 0.01
    found &= (values < 66) | (values > 32_000)
    found[found] = np.isclose(values[found, None], _PADDING, rtol=5e-6, atol=0).any(axis=1)
    return np.asarray(found)


def is_missing_code(values: FloatArray) -> BoolArray:
    """Tell which values stand for no interval: one such as -1 or 9999, repeated, and far off."""
    known = values[np.abs(values) > 0]
    for code in (known.min(initial=0), known.min(initial=np.inf), known.max(initial=0)):
        if code < 0 or code in _MISSING_CODES:
            rest = known[known != code]
            if len(known) - len(rest) > 2 and len(rest) >= _FEWEST_TO_JUDGE and rest.min() > 0:
                low, high = np.percentile(rest, [1, 99])
                if not low / 2 < code < 2 * high:
                    return np.asarray(values == code)
    return np.zeros(values.shape, np.bool_)


def interval_series(
    intervals: FloatArray,
    stamps_s: FloatArray | None = None,
    *,
    least_jitter_s: float = 0.0,
    is_unit_known: bool = False,
    start_s: float = 0.0,
) -> RRSeries:
    """Return a device's intervals, in ms, with the gaps that their stamps show.

    NaN or 0 is a row without an interval. The first interval begins at `start_s`.
    """
    kept = without_impossible(intervals)
    present = kept > 0
    if stamps_s is None or np.count_nonzero(np.isfinite(stamps_s[present])) < 2:
        series = RRSeries(intervals, unit="ms")
        if not present.any() or len(series) == np.count_nonzero(present):
            return _with_filled_beats(series)
        return _with_filled_beats(series[present[intervals > 0]])
    after_blank = np.diff(np.flatnonzero(present), prepend=np.argmax(present) - 1) > 1
    kept = kept[present]
    stamps = fill_stamps(stamps_s[present], np.cumsum(kept) / MS_PER_S)
    is_repeat = np.zeros(len(kept), np.bool_) if least_jitter_s else _copies(kept, stamps)
    if not least_jitter_s and not is_repeat.any():
        is_repeat = _repeats(kept / MS_PER_S, stamps)
        # Whole seconds may hide a few more repeats, which add up as Bluetooth's unit would.
        is_unit_known |= bool(is_repeat.mean() > _PACE_TOLERANCE and _resolution(stamps) >= 1)
    if is_repeat.any():
        warn_data(
            "repeats_dropped",
            f"{np.count_nonzero(is_repeat):,} of its intervals repeat the ones before, with no "
            "time for them on its clock. They were delivered twice, and are counted once.",
        )
        kept, stamps, after_blank = kept[~is_repeat], stamps[~is_repeat], after_blank[~is_repeat]
    if len(kept) < 2:
        return RRSeries(kept, unit="ms")
    with collect_notices():
        _, is_gap = _lost_time(kept / MS_PER_S, stamps, after_blank, least_jitter_s)
    kept = _in_pace(kept, stamps, is_gap, least_jitter_s, is_unit_known)
    lost, is_gap = _lost_time(kept / MS_PER_S, stamps, after_blank, least_jitter_s)
    times = start_s + lost + np.cumsum(kept) / MS_PER_S
    return _with_filled_beats(RRSeries(kept, times=times, follows=~is_gap, unit="ms"))


def without_impossible(intervals: FloatArray) -> FloatArray:
    """Return the intervals with NaN for those that no heart survives, unless all are as long."""
    is_long = np.isfinite(intervals) & (intervals > _LONGEST_INTERVAL_MS)
    if not is_long.any() or not (intervals[~is_long] > 0).any():
        return intervals
    warn_data(
        "long_gap",
        f"{np.count_nonzero(is_long):,} of its intervals last over a minute, and up to "
        f"{duration_text(intervals[is_long].max() / MS_PER_S)}. They are read as gaps.",
    )
    return np.where(is_long, np.nan, intervals)


def _copies(intervals: FloatArray, stamps: FloatArray) -> BoolArray:
    """Tell which rows are copies: of a stretch with its old stamps, or of every row alike."""
    is_copy = np.ones(len(stamps), np.bool_)
    if (is_late := stamps < np.maximum.accumulate(stamps) - _CLOCK_RESET_S).any():
        is_copy[np.unique(stamps + 1j * intervals, return_index=True)[1]] = False
        return is_copy & bool(is_copy[is_late].all())
    firsts = np.flatnonzero(np.diff(intervals, prepend=0.0))
    sizes = np.diff(firsts, append=len(intervals))
    inner = sizes[1:-1]
    times = np.gcd.reduce(inner) if len(inner) >= _FEWEST_TO_JUDGE else 1
    if times == 1 or intervals.sum() / MS_PER_S < 1.25 * np.ptp(stamps):
        return ~is_copy
    return np.asarray((np.arange(len(intervals)) - firsts.repeat(sizes)) % times > 0)


def _repeats(intervals_s: FloatArray, stamps: FloatArray) -> BoolArray:
    """Tell which intervals equal those just before them, and would end after their own stamps.

    Delay only ever adds to the lead of the stamps over the summed intervals. A repeat lowers it
    for good.
    """
    count, elapsed = len(intervals_s), np.diff(stamps, prepend=stamps[0])
    summed = np.cumsum(intervals_s)
    lead, is_repeat = stamps - stamps[0] - summed, np.zeros(count, np.bool_)
    tick = _tick(elapsed, intervals_s)
    is_gap = elapsed > 1.5 * intervals_s + tick
    closed = np.cumsum(np.where(is_gap, 0.0, elapsed - intervals_s))
    unbroken, fall = ((np.maximum.accumulate(one) - one).max() for one in (lead, closed))
    if unbroken < tick + 0.5 * np.median(intervals_s) or _is_chance(intervals_s, elapsed, is_gap):
        return is_repeat
    sizes: dict[int, int] = {}
    for size in range(min(_LONGEST_REPEAT, count // 2), 0, -1):
        equal = np.cumsum(np.append(0, intervals_s[size:] == intervals_s[:-size]))
        firsts = np.flatnonzero(equal[size:] - equal[:-size] == size) + size
        spans = summed[firsts + size - 1] - summed[firsts - 1]
        is_early = stamps[firsts + size - 1] - stamps[firsts - 1] < 0.5 * spans
        sizes |= dict.fromkeys(firsts[is_early].tolist(), size)
    rows = np.arange(count)
    last_gap = np.maximum.accumulate(rows * is_gap)
    # The seconds of repeats that were found before each row.
    found, total, done = np.zeros(count), 0.0, 0
    candidates = np.array([*sorted(sizes), count + _NEIGHBOURS])
    for first, size in sorted(sizes.items()):
        if first < done:
            continue
        found[done:first], done = total, first
        before = rows[max(last_gap[first - 1], first - 4 * _NEIGHBOURS) : first]
        least = (lead[before] + found[before])[~is_repeat[before]].min(initial=np.inf)
        # With a stamp for each tick, only the least of the next few shows how far the lead fell.
        last = first + size - 1
        ahead = min(_NEIGHBOURS, candidates[np.searchsorted(candidates, last, "right")] - last)
        after = lead[last:][: 1 if not tick else ahead if ahead > 2 else _NEIGHBOURS].min() + total
        needed = float(intervals_s[first : last + 1].sum())
        if after < least - (0.15 if tick and ahead > 2 else 0.5) * needed:
            is_repeat[first : first + size], done = True, first + size
            total += needed
    if tick and total < 0.6 * (fall - tick):
        # The lead falls for another reason, which made some equal intervals look like repeats.
        is_repeat[:] = False
    # A stamp that is late at the very start catches up in the same way.
    is_doubtful = not is_repeat[_NEIGHBOURS:].any() and np.count_nonzero(is_repeat) == 1
    return is_repeat & (not is_doubtful or _is_exact((elapsed - intervals_s)[1:], -np.inf))


def _is_chance(intervals_s: FloatArray, elapsed: FloatArray, is_gap: BoolArray) -> bool:
    """Among many dropouts the lead shows nothing, so early rows must be equal unusually often."""
    is_early = (elapsed < 0.5 * intervals_s)[1:]
    if is_gap.mean() < _MANY_GAPS or is_early.all():
        return False
    is_equal = np.diff(intervals_s) == 0
    expected = np.count_nonzero(is_early) * is_equal[~is_early].mean()
    return bool(np.count_nonzero(is_equal & is_early) <= 3 * expected + 1)


def _tick(elapsed: FloatArray, intervals_s: FloatArray) -> float:
    """Return the time between stamps, if they follow a clock of their own and not the beats."""
    is_step = elapsed > 0.5 * intervals_s
    if np.count_nonzero(is_step) < 2:
        return 0.0
    low, usual, high = np.percentile(elapsed[is_step], [25, 50, 75])
    follows_beats = np.median(np.abs(elapsed - intervals_s)[is_step]) <= high - low + _EXACT_S
    return 0.0 if follows_beats and high - low < 0.5 * usual else float(low)


def _in_pace(
    intervals: FloatArray, stamps: FloatArray, is_gap: BoolArray, jitter_s: float, is_known: bool
) -> FloatArray:
    """Return the intervals in true ms, if their clock shows them to be in another unit."""
    if len(intervals) < _FEWEST_TO_JUDGE:
        return intervals
    summed, resolution, estimates = (
        np.cumsum(intervals) / MS_PER_S,
        max(_resolution(stamps), jitter_s),
        [],
    )
    clock = np.cumsum(np.where(is_gap, intervals / MS_PER_S, np.diff(stamps, prepend=stamps[0])))
    # Coarse stamps keep pace only over many beats, and a series full of dropouts only over few.
    for lag in {min(beats, 3 * len(intervals) // 4) for beats in (1, 8, 32, 128, 512)}:
        spans = summed[lag:] - summed[:-lag]
        low, pace, high = np.percentile((clock[lag:] - clock[:-lag]) / spans, [25, 50, 75])
        estimates.append((float(high - low + resolution / np.median(spans)), float(pace)))
    error, pace = min(estimates)
    # Among many dropouts, some are too short to be seen. They make the clock run ahead unevenly.
    is_lossy = pace > 1 and is_gap.mean() >= _MANY_GAPS and error > _TICK_TOLERANCE
    if abs(pace - 1) <= _PACE_TOLERANCE + error or is_lossy:
        return intervals
    if abs(pace - _BLUETOOTH_TICK_MS) <= _TICK_TOLERANCE + error and not is_known:
        warn_data(
            "unit_corrected",
            "Its intervals add up to 2.4 % more than its clock shows, so they are in Bluetooth's "
            'unit of 1/1024 s, and are converted to ms. To keep them as they are, pass unit="ms".',
        )
        return intervals * _BLUETOOTH_TICK_MS
    warn_data(
        "clock_mismatch",
        f"Its intervals add up to {100 / max(pace, 1e-3):.1f} % of the time on its own clock, "
        "so one of the two is wrong. The intervals are read as they are.",
    )
    return intervals


def _lost_time(
    intervals_s: FloatArray, stamps_s: FloatArray, after_blank: BoolArray, least_jitter_s: float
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
    is_exact = _is_exact(slips, -10 * _EXACT_S)
    # Only delay can make a stamp come sooner than its interval says.
    jitter = 0.0 if is_exact else max(-float(np.percentile(slips, 0.5)), _resolution(stamps_s))

    lead = np.concatenate(([0.0], np.cumsum(slips)))
    floor = lead if is_exact else least_ahead(lead, _BEATS_AHEAD)
    is_gap = np.diff(floor) > _GAP_SHARE * np.median(intervals_s) + 1.1 * max(
        jitter, least_jitter_s
    )
    is_gap = np.concatenate(([False], is_gap | is_reset))
    if not is_exact:
        is_gap |= after_blank
    return np.maximum.accumulate(np.where(is_gap, floor - floor[0], 0.0)), is_gap


def _resolution(stamps_s: FloatArray) -> float:
    since = stamps_s - stamps_s[0]
    for step in (60.0, 1.0, 0.1, 0.01):
        if np.abs(since - step * np.rint(since / step)).max() < 1e-4:
            return step
    return 0.0


def _is_exact(slips: FloatArray, least: float) -> bool:
    return bool(np.percentile(np.abs(slips), 40) < _EXACT_S and slips.min() > least)


def _with_filled_beats(series: RRSeries) -> RRSeries:
    """Label the intervals that a strap made up: it divides the time of lost beats equally.

    They form a run of one length, to the ms, that stands out from the intervals on both sides.
    """
    values = series.intervals
    firsts = np.flatnonzero(np.abs(np.diff(values, prepend=-np.inf)) > 1.0)
    sizes = np.diff(firsts, append=len(values))
    is_run = (sizes >= _FEWEST_FILLED) & (sizes <= _MOST_FILLED) & (firsts > 0)
    is_run &= firsts + sizes < len(values)
    firsts, stops = firsts[is_run], (firsts + sizes)[is_run]
    before, after = values[firsts] / values[firsts - 1] - 1, values[firsts] / values[stops] - 1
    is_filled = (np.minimum(abs(before), abs(after)) > _FILLED_STEP) & (before * after > 0)
    # Where beats are timed more coarsely than to 2 ms, equal intervals are common by chance.
    steps = np.abs(np.diff(values))
    if not is_filled.any() or not ((steps > 0) & (steps < 1.5)).any():
        return series
    labels: LabelArray = np.full(len(values), "normal")
    for first, stop in zip(firsts[is_filled], stops[is_filled], strict=True):
        labels[first:stop] = "other"
    message = (
        f"{np.count_nonzero(labels == 'other'):,} of its intervals come in runs of one length, as "
        'a chest strap fills in for beats that it lost. They are labelled "other".'
    )
    notify([Notice("filled_beats", message, severity="info")])
    return RRSeries(series, labels=labels)


def warn_of_held_values(values: FloatArray) -> None:
    """A tachogram channel repeats each interval until the next beat, which shrinks RMSSD."""
    known = values[values > 0]
    starts = np.flatnonzero(np.diff(known, prepend=0.0))
    runs = np.diff(starts, append=len(known))
    if len(runs) < _FEWEST_RUNS or np.mean(runs == 1) >= _LEAST_SHARE_SINGLE:
        return
    if len(np.unique(known[starts])) >= _FEWEST_LEVELS:
        warn_data(
            "held_values",
            f"Each value fills about {np.median(runs):.0f} rows, as if held until the next beat, "
            "yet each row is read as a beat. HRV needs one row for each beat: export the RR "
            "intervals themselves.",
        )
