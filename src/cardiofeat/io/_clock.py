"""The one check of samples against their own clock, for every reader.

It finds the rate, drops what was delivered twice, and leaves a gap where samples were lost.
"""

import math
from dataclasses import dataclass

import numpy as np

from cardiofeat.core import Annotations, BoolArray, FloatArray, InputError, IntArray, warn_data

from ._limits import require_room_for_samples
from ._signals import gaps_of
from ._stored import Runs, Samples, part

_SIGNIFICANT_DIGITS = (5, 6, 7)
_SMALLEST_PACKET, _FEWEST_PACKETS = 4, 8
# Enough for one of them to arrive without delay, and too few for two clocks to drift apart.
_PACKETS_AHEAD, _SAMPLES_AHEAD = 16, 1024
# A rate that is known wins over the clock's, silently within the first share, and aloud up to this.
_RATE_TOLERANCE, _MOST_RATE_ERROR = 0.01, 0.1


@dataclass(frozen=True, eq=False)
class Timing:
    """The rate of a signal's rows, which of them are used, and how many are `missing` where."""

    fs: float
    places: IntArray
    missing: IntArray
    used: BoolArray | None = None

    def apply(self, samples: FloatArray) -> Samples:
        """Return the samples of a column, with its gaps."""
        kept = samples if self.used is None else samples[self.used]
        return Runs.with_gaps(kept, self.places, self.missing) if len(self.places) else kept

    def gaps(self) -> Annotations:
        """Return the gaps, labelled as unreadable."""
        rows = np.broadcast_to(0.0, int(self.places.max(initial=0)) + 1)
        return gaps_of(Runs.with_gaps(rows, self.places, self.missing), self.fs)


def place_samples(
    stamps: FloatArray,
    known_fs: float | None = None,
    *,
    unit_s: float = 1.0,
    samples: FloatArray | None = None,
) -> Timing:
    """Time the rows of a signal by their stamps. With its `samples`, repeats are found too."""
    used = np.ones(len(stamps), np.bool_)
    if not (is_stamped := np.isfinite(stamps)).all():
        # A row with neither time nor sample is no part of the signal.
        used = used if samples is None else is_stamped | np.isfinite(samples)
        stamps, rows = stamps[used], np.flatnonzero(is_stamped[used])
        pace = np.median(np.diff(stamps[rows]) / np.diff(rows))
        # Where only the first row of a packet has a stamp, its other rows share that.
        pace *= np.median(np.diff(rows)) == 1
        stamps = fill_stamps(stamps, pace * np.arange(len(stamps), dtype=np.float64))
    if samples is not None and (is_repeat := _repeats(stamps, samples[used])).any():
        warn_data(
            "repeats_dropped",
            f"{np.count_nonzero(is_repeat):,} of its samples were delivered twice, and are "
            "counted once.",
        )
        stamps, used[used] = stamps[~is_repeat], ~is_repeat

    step, places, missing, error = _steps_and_losses(stamps)
    fs = 1 / (step * unit_s)
    if known_fs is not None and math.isclose(known_fs, fs, rel_tol=max(error, _MOST_RATE_ERROR)):
        if not math.isclose(known_fs, fs, rel_tol=max(error, _RATE_TOLERANCE)):
            warn_data(
                "clock_mismatch",
                f"Its times show {fs:.4g} samples a second, but the stated rate is {known_fs:g} "
                "Hz, which is used. Samples may have been lost where no gap shows.",
            )
        fs = known_fs
    elif math.isclose(round(fs), fs, rel_tol=error):
        fs = float(round(fs))
    return _timing(fs, places, missing, used)


def place_counted(counter: FloatArray, fs: float, stamps_s: FloatArray | None = None) -> Timing:
    """Time rows by a counter that wraps around. Stamps show the whole rounds that it skipped."""
    steps = np.nan_to_num(np.diff(counter), nan=1.0)
    usual = float(np.median(steps)) if len(steps) else 0.0
    if usual <= 0:
        return _timing(fs, np.empty(0, np.int64), np.empty(0), np.ones(0, np.bool_))
    # It wraps at a power of two, unless it is always seen to wrap sooner.
    period = 2 ** np.ceil(np.log2(np.nanmax(counter) + 1))
    if np.count_nonzero(steps < 0) > 2:
        period = min(period, np.nanmax(counter) - np.nanmin(counter) + usual)
    steps[steps < 0] += period
    if stamps_s is not None:
        lead = fill_stamps(stamps_s, np.arange(len(counter)) / fs) * fs * usual
        lead[1:] -= np.cumsum(steps)
        rounds = np.rint(np.diff(least_ahead(lead, _SAMPLES_AHEAD)) / period)
        steps += period * np.nan_to_num(rounds).clip(0)
    places = np.flatnonzero(steps > 1.5 * usual) + 1
    return _timing(
        fs, places, np.rint(steps[places - 1] / usual) - 1, np.ones(len(counter), np.bool_)
    )


def _timing(fs: float, places: IntArray, missing: FloatArray, used: BoolArray) -> Timing:
    require_room_for_samples(len(used) + missing.sum(), in_memory=False)
    return Timing(fs, places, missing.astype(np.int64), None if used.all() else used)


def fill_stamps(stamps: FloatArray, expected: FloatArray) -> FloatArray:
    """Give each row without a stamp one that has advanced as `expected` since the last stamp."""
    is_known = np.isfinite(stamps)
    if is_known.all():
        return stamps
    last = np.maximum.accumulate(np.where(is_known, np.arange(len(stamps)), np.argmax(is_known)))
    return stamps[last] + (expected - expected[last])


def least_ahead(values: FloatArray, count: int) -> FloatArray:
    """Return the least of about `count` values from each on. Delay passes, and lost time stays."""
    least, reach = values.copy(), 1
    while reach < min(count, len(values)):
        least[:-reach] = np.minimum(least[:-reach], least[reach:])
        reach *= 2
    return least


def sampling_step(stamps: FloatArray) -> tuple[float, BoolArray]:
    """Return the time between samples, in the stamps' unit, and which steps are dropouts."""
    step, places, _, _ = _steps_and_losses(stamps)
    is_dropout = np.zeros(len(stamps) - 1, np.bool_)
    is_dropout[places - 1] = True
    return step, is_dropout


def with_dropouts(
    samples: FloatArray, stamps: FloatArray, step: float, is_dropout: BoolArray
) -> FloatArray:
    """Return the samples in memory, with NaN for each one that was lost."""
    places = np.flatnonzero(is_dropout) + 1
    timing = _timing(
        1 / step, places, _missing(stamps, places, step), np.ones(len(samples), np.bool_)
    )
    placed = timing.apply(samples)
    require_room_for_samples(len(placed))
    return part(placed, 0, len(placed))


def usual_step(stamps: FloatArray) -> float:
    """Return about the time between samples, whatever flaws the stamps have."""
    try:
        return _steps_and_losses(stamps)[0]
    except InputError:
        return float(np.median(np.diff(stamps)))


def _steps_and_losses(stamps: FloatArray) -> tuple[float, IntArray, FloatArray, float]:
    """Return the step, the rows after a loss, how many were lost, and the step's relative error."""
    steps = np.diff(stamps)
    if packets := _packets(steps):
        return _time_packets(stamps, *packets)
    some = steps[:: len(steps) // 1_000_003 + 1]
    low, middle, high = np.percentile(some, [5, 50, 95], method="lower")
    if 0.8 * middle < low and high < 1.2 * middle:
        longest = 1.5 * middle
    else:
        # Rounded stamps, or one stamp for each packet of samples.
        rising = some[some > 0]
        longest = 2.5 * np.percentile(rising, 98, method="lower") if len(rising) else 0.0
    early = steps[steps < 0.5 * middle] if low > 0 else steps[:0]
    # Each packet may be timed from its own arrival, so that its first step is too long or short.
    jitter = middle - early.min() if len(early) > _FEWEST_PACKETS else 0.0
    jitter *= jitter < _SAMPLES_AHEAD * middle
    if steps.min() < -longest - jitter:
        raise InputError(
            f"Its time runs backwards at row {np.argmin(steps) + 2}. "
            "Sort the rows, or split the file there."
        )
    is_dropout = steps > longest + 1.1 * jitter
    places = np.flatnonzero(is_dropout) + 1
    is_dropout[places - 1] = steps[places - 1] > 1.5 * _last_digit(stamps, places)
    places = np.flatnonzero(is_dropout) + 1
    covered = stamps[-1] - stamps[0] - steps[is_dropout].sum()
    step = float(covered / (len(steps) - len(places)))
    if low <= 0:
        step = _packet_step(steps, is_dropout) or step
    if not step > 0:
        return step, places[:0], np.empty(0), 0.0
    # Each end of each unbroken run is uncertain by as much as the steps differ.
    ends = np.append(steps[:9_999][~is_dropout[:9_999]], steps[-9_999:][~is_dropout[-9_999:]])
    error = (len(places) + 1) * float(np.ptp(ends)) / (step * len(stamps)) + 1e-9
    return step, places, _missing(stamps, places, step), error


def _missing(stamps: FloatArray, places: IntArray, step: float) -> FloatArray:
    # The samples of a packet that share its stamp took time too.
    sharing = (places - np.searchsorted(stamps, stamps[places - 1])).clip(1)
    sharing[stamps[places - 1] != stamps[(places - 2).clip(0)]] = 1
    return np.asarray((np.rint((stamps[places] - stamps[places - 1]) / step) - sharing).clip(1))


def _packets(steps: FloatArray) -> tuple[IntArray, int] | None:
    """Return the first row of each packet but the first, and their usual size, if any.

    The rows of a packet have one stamp, or stamps that are far closer than the packets are.
    """
    some = steps[:100_000]
    mean = float(some.clip(0, np.percentile(some, 99.9)).mean())
    is_shared = np.mean(some == 0) > 0.49
    if not (np.median(np.abs(some)) < 0.2 * mean or (is_shared and mean > 0)):
        return None
    firsts = np.flatnonzero(np.abs(steps) > (0.0 if is_shared else mean)) + 1
    if len(firsts) < _FEWEST_PACKETS:
        return None
    sizes = np.diff(firsts)
    size = int(np.median(sizes))
    # Packets that arrive together may share a stamp.
    is_equal = (
        _are_whole(sizes / size) if size >= _SMALLEST_PACKET else np.ptp(sizes) == 0 < size - 1
    )
    is_alike = np.mean(np.abs(sizes / size - 1) < 0.2) > 0.8 and sizes.max() < 2.5 * size
    return (firsts, size) if is_equal or (is_alike and size >= 4 * _SMALLEST_PACKET) else None


def _are_whole(counts: FloatArray) -> bool:
    return bool(np.mean(counts % 1 == 0) > 0.98)


def _time_packets(
    stamps: FloatArray, firsts: IntArray, size: int
) -> tuple[float, IntArray, FloatArray, float]:
    """Count the packets that fit between the stamps, each of which is late by some delay."""
    # Packets that share a stamp arrived when the last of them was complete.
    rows, times = np.append(firsts[1:], firsts[-1] + size), stamps[firsts]
    rows, times = np.append(firsts[0], rows), np.append(stamps[0], times)
    elapsed, counts = np.diff(times), np.diff(rows) / size
    low, period, high = np.percentile(elapsed / counts, [25, 50, 75])
    if high - low > 0.5 * period:
        lag = min(_FEWEST_PACKETS, len(times) - 1)
        period = np.median((times[lag:] - times[:-lag]) / (rows[lag:] - rows[:-lag])) * size
    if elapsed.min() < -period:
        raise InputError(
            f"Its time runs backwards at row {firsts[np.argmin(elapsed)] + 1}. "
            "Sort the rows, or split the file there."
        )
    for _ in range(3):
        floor = least_ahead(times - period * rows / size, _PACKETS_AHEAD) / period
        rises = np.diff(floor)
        lost = _whole_losses(floor) if _are_whole(counts[:-1]) else np.where(rises > 0.45, rises, 0)
        # A long gap holds no evidence of the rate, since its packets were counted by that rate.
        is_short = lost <= _PACKETS_AHEAD
        numbers = np.cumsum(np.append(0, (counts + lost) * is_short))
        seconds = np.cumsum(np.append(0, elapsed * is_short))
        period, offset = np.polyfit(numbers, seconds, 1)
    scatter = float(np.ptp(seconds - offset - period * numbers)) * (1 + np.count_nonzero(~is_short))
    after = np.flatnonzero(lost)
    return period / size, firsts[after], np.rint(lost[after] * size), scatter / seconds[-1] + 1e-9


def _whole_losses(floor: FloatArray) -> FloatArray:
    """Count the packets lost after each. A late one just before a loss splits the floor's rise."""
    lost, first = np.zeros(len(floor) - 1), 0
    for at in np.flatnonzero(np.diff(floor) > 0.25).tolist():
        before = floor[max(first, at - _FEWEST_PACKETS) : at + 1].min()
        if count := math.floor(floor[at + 1] - before + 0.4):
            lost[at], first = count, at + 1
    return lost


def _repeats(stamps: FloatArray, samples: FloatArray) -> BoolArray:
    """Tell which rows were delivered a second time, under their old stamp or a new one."""
    is_repeat = np.zeros(len(stamps), np.bool_)
    late = np.flatnonzero(stamps[1:] <= np.maximum.accumulate(stamps)[:-1]) + 1
    if len(late) == 0:
        return is_repeat
    if len(late) < 0.6 * len(stamps):
        # Rounded stamps repeat as well, but their samples differ.
        earlier = np.searchsorted(np.maximum.accumulate(stamps), stamps[late])
        is_repeat[late] = (stamps[earlier] == stamps[late]) & (samples[earlier] == samples[late])
        return is_repeat & bool(is_repeat[late].mean() > 0.95)
    firsts = np.flatnonzero(np.diff(stamps)) + 1
    size = int(np.percentile(np.diff(firsts), 25, method="lower")) if len(firsts) > 2 else 0
    if size < 2 * _SMALLEST_PACKET or (np.diff(firsts) % size).any():
        return is_repeat
    first = int(firsts[0] % size)
    count = (len(samples) - first) // size
    packets = samples[first : first + count * size].reshape(count, size)
    is_same = (packets[1:] == packets[:-1]).all(axis=1) & (np.ptp(packets[1:], axis=1) > 0)
    # A simulated signal may have the period of its packets.
    if is_same.mean() < 0.6:
        is_repeat[first + size : first + count * size] = is_same.repeat(size)
    return is_repeat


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
