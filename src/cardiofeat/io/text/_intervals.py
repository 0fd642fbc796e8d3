"""Beats from a table of RR intervals: which column holds them, in which unit, on which clock."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from cardiofeat.core import (
    MS_PER_S,
    FloatArray,
    InputError,
    Recording,
    RRSeries,
    beats_of,
    collect_notices,
    notify,
    plain,
    warn_data,
)

from .._format import Options
from .._intervals import interval_series, is_missing_code, is_padding, warn_of_held_values
from .._limits import require_room_for_intervals
from .._names import (
    heart_rate_only,
    is_amplitude,
    mentions_intervals,
)
from ._beats import read_beat_times
from ._columns import (
    BEAT_RANGE_S,
    LATEST_START_S,
    SECONDS,
    Column,
    choices,
    slots_of,
    start_of,
    warn_of_several_subjects,
    without_heading,
)
from ._table import Table

# Nanoseconds to spreadsheets' days.
_CLOCK_UNITS_S = (1e-9, 1e-6, 1e-3, 1.0, 60.0, 3600.0, 86_400.0)
# The usual rates of the counters in which a device may give its intervals.
_COUNTS_PER_S = (100, 125, 128, 200, 250, 256, 360, 500, 512, 2000, 2048, 4096, 32_768, 1_000_000)
_BREATHS = (3.0, 50.0)
# No mouse has shorter intervals in ms, and few traces in bpm have a higher median.
_SHORTEST_MS, _HIGHEST_BPM = 66.0, 160.0
_REPAIRS = ("repeats_dropped", "unit_corrected")
_FEWEST_TO_JUDGE = 10


def read_intervals(
    table: Table, columns: list[Column], chosen: Column | None, options: Options
) -> Recording:
    """Read the chosen column, or else the one that holds the beats."""
    require_room_for_intervals(table.estimated_rows)
    slots = [] if chosen else slots_of(table, columns)
    column = chosen or (slots[0] if slots else _choose(table, columns))
    if column.is_clock:
        beats = read_beat_times(table, column, options)
        return Recording(beats=beats, start=start_of(table, [column]))
    if column.role == "heart rate" and options.rr_unit == "auto":
        raise heart_rate_only()
    if options.fs is not None:
        raise InputError("It holds intervals, not sample numbers. Leave fs out.")

    others = [
        other for other in columns if other not in (column, *slots) and other.role != "counter"
    ]
    clocks = [other for other in others if other.is_clock or other.never_falls]
    unit_s = _unit_by_clock(column, clocks, options) or interval_unit(column, options)
    values, *stamps = table.read([one.position for one in (column, *clocks, *slots[1:])])
    if slots:
        packets = np.column_stack([values, *stamps[len(clocks) :]])
        rows, places = np.nonzero((packets > 0) & ~is_missing_code(packets))
        values, stamps = packets[rows, places], [one[rows] for one in stamps[: len(clocks)]]
    if table.ends_mid_line:
        _blank_cut_value(values)
    if column.is_alone:
        values = without_heading(table.notes, values)
    warn_of_several_subjects(table)
    is_sure = chosen is not None or column.role is not None or options.rr_unit != "auto"
    series = timed_series(values, unit_s, list(zip(clocks, stamps, strict=True)), options, is_sure)
    warn_of_held_values(series.intervals)
    # The first stamp is that of the beat which ends the first interval.
    start = start_of(table, clocks)
    start = start and start - timedelta(seconds=float(series.times[0]))
    return Recording(beats=beats_of(series), start=start)


def timed_series(
    values: FloatArray,
    unit_s: float,
    clocks: Sequence[tuple[Column, FloatArray]],
    options: Options,
    is_sure: bool,
) -> RRSeries:
    """Return the series on the best of its clocks. Unless `is_sure`, one of them has to fit."""
    if (is_missing := is_missing_code(values) & ~is_padding(values)).any():
        warn_data(
            "missing_data",
            f"{np.count_nonzero(is_missing):,} of its values are {values[is_missing][0]:g}, which "
            "is read as a code for no interval.",
        )
        values = np.where(is_missing, np.nan, values)
    # A mouse has intervals of 65.535 ms, but not in a column of whole numbers or of seconds.
    is_used = ~(is_padding(values) & (values * unit_s > BEAT_RANGE_S[1]))
    intervals = values if unit_s == 1e-3 else np.round(values * (unit_s * MS_PER_S), 9)
    intervals = intervals[is_used]
    with collect_notices() as notices:
        found = [(interval_series(intervals), notices)]
    mismatches = []
    for clock, stamps in clocks:
        with collect_notices() as notices:
            series = _timed(intervals, clock, stamps[is_used], options)
        if series is None:
            mismatches += notices
        else:
            found.append((series, notices))
    if mismatches and len(found) == 1 and not is_sure:
        raise InputError(
            "It holds no RR intervals: no column has their name, and its values do not match its "
            "times as intervals would. To read them all the same, pass column and unit."
        )
    # A column that only sums the intervals hides the flaws that a real clock shows.
    series, notices = max(
        found[1:] or found,
        key=lambda one: (any(n.code in _REPAIRS for n in one[1]), round(one[0].duration, 1)),
    )
    notify([*mismatches, *notices])
    return series


def _choose(table: Table, columns: list[Column]) -> Column:
    measured = [column for column in columns if not column.is_clock]
    rates = [column for column in measured if column.role == "heart rate"]
    named = [column for column in measured if column.role == "rr"]
    found = (
        [column for column in named if column.could_be_intervals and not column.is_flag]
        # Beside a heart rate, an RR of another size is the respiratory rate.
        or [c for c in named if not rates or not _BREATHS[0] < c.median < _BREATHS[1]]
        or [c for c in measured if c.could_be_intervals and mentions_intervals(c.name)]
        or _unnamed_intervals(measured, rates)
    )
    if found and all(_is_same_series(found[0], other) for other in found[1:]):
        return found[0]
    if found:
        raise InputError(
            f"Several columns may hold RR intervals. Pass column, one of: {choices(table, found)}."
        )
    if beats := [column for column in columns if column.is_clock and _marks_beats(column, columns)]:
        return min(beats, key=lambda column: column.role != "time")
    if rates:
        raise heart_rate_only()
    raise InputError(
        "It holds no RR intervals: no column has their name or size. "
        f"To read one all the same, pass column and unit. It has: {choices(table, columns)}."
    )


def _unnamed_intervals(measured: list[Column], rates: list[Column]) -> list[Column]:
    unnamed = [column for column in measured if column.role is None]
    if len(measured) == 1 and unnamed and unnamed[0].is_alone:
        return unnamed
    # The three axes of a motion sensor, one of which measures about 1 g.
    axes = [c for c in unnamed if {"w", "x", "y", "z"} & set(plain(c.name).split())]
    unnamed = [column for column in unnamed if len(axes) < 3 or column not in axes]
    if len(unnamed) == 3 and sum(c.is_signed and not c.name for c in unnamed) == 2:
        return []
    found = [c for c in unnamed if c.could_be_intervals and not is_amplitude(c.name)]
    found = [c for c in found if not c.is_flag] or [c for c in found if c.median >= 250]
    if rates:
        # Beside a heart rate, only its inverse is an interval; "HRV [ms]" is not.
        beat_s = 60 / rates[0].median
        return [c for c in found if 0.8 < c.median * _unit_by_size(c) / beat_s < 1.25]
    return [column for column in found if not column.could_be_bpm] or found


def _is_same_series(one: Column, other: Column) -> bool:
    return len(one.values) == len(other.values) and np.allclose(
        one.values * _unit_by_size(one), other.values * _unit_by_size(other), rtol=0, atol=1e-3
    )


def _marks_beats(clock: Column, columns: list[Column]) -> bool:
    """A clock beside measurements of something else times those, unless it is named for beats."""
    is_on_its_own = all(column.is_clock or column.is_flag for column in columns)
    is_counter = clock.is_even and (len(columns) > 1 or np.ptp(clock.values[:2]) == 1)
    is_of_beats = clock.is_named_for_beats or (is_on_its_own and clock.role != "other")
    return len(clock.values) > 1 and not is_counter and is_of_beats


def _unit_by_size(column: Column) -> float:
    return 1.0 if column.median < BEAT_RANGE_S[1] else 1e-3


def _unit_by_clock(column: Column, clocks: list[Column], options: Options) -> float | None:
    """Return the unit of intervals that are counts, if a clock shows it beat for beat."""
    if column.role != "rr" or column.stated_unit_s or options.rr_unit != "auto":
        return None
    for clock in clocks:
        unit_s = clock.stated_unit_s or clock.unix_unit_s
        if not unit_s or not _FEWEST_TO_JUDGE < len(clock.values) == len(column.values):
            continue
        rates = column.values[1:] / (np.diff(clock.values) * unit_s)
        for rate in _COUNTS_PER_S:
            is_heart = 0.2 < column.median / rate < 2
            if is_heart and np.mean(np.abs(rates / rate - 1) < 0.006) > 0.9:
                warn_data(
                    "unit_corrected",
                    f"Its clock shows that its intervals are in 1/{rate} s, so they are converted "
                    'to ms. To keep them as they are, pass unit="ms".',
                )
                return 1 / rate
    return None


def interval_unit(column: Column, options: Options) -> float:
    """Return the length in seconds of the column's unit."""
    if options.rr_unit != "auto":
        return SECONDS[options.rr_unit]
    stated = column.stated_unit_s
    if stated and BEAT_RANGE_S[0] <= stated * column.median <= BEAT_RANGE_S[1]:
        return stated
    unit_s = _unit_by_size(column)
    if column.median > 0 and not BEAT_RANGE_S[0] <= unit_s * column.median <= BEAT_RANGE_S[1]:
        raise InputError(
            f"Its values lie around {column.median:g}, which is no RR interval in ms or in "
            "seconds. If they are a heart rate: HRV needs single beats. Else pass unit."
        )
    if stated and not column.has_title and column.median > 0:
        read_as = "seconds" if unit_s == 1 else "ms"
        warn_data(
            "unit_doubtful",
            f"Its values do not suit the unit in {column.name!r}, so are read as {read_as}.",
        )
    elif column.role != "rr" and unit_s != 1 and column.median < _HIGHEST_BPM:
        advice = 'If they are intervals, pass unit="ms". A heart rate in bpm cannot give HRV.'
        if column.median < _SHORTEST_MS:
            raise InputError(f"Its values look like a heart rate, but HRV needs beats. {advice}")
        warn_data(
            "unit_assumed",
            f"Its values, around {column.median:g}, are read as ms, as of a mouse. {advice}",
        )
    return unit_s


def _blank_cut_value(values: FloatArray) -> None:
    """Many whole files lack a last line end, but only a cut turns 812 into 81."""
    others = values[:-1][values[:-1] > 0]
    if len(others) and values[-1] < min(others.min(), 0.15 * np.median(others)):
        warn_data("truncated", f"It is truncated: its last value, {values[-1]:g}, is left out.")
        values[-1] = np.nan


def _timed(
    intervals: FloatArray, clock: Column, stamps: FloatArray, options: Options
) -> RRSeries | None:
    """Return the series with the gaps that a clock shows, or None if it does not time beats."""
    is_timed = (intervals > 0) & np.isfinite(stamps)
    if np.count_nonzero(is_timed) < 2:
        return None
    if np.count_nonzero(np.diff(stamps[is_timed]) < 0) > np.count_nonzero(is_timed) / 2:
        warn_data(
            "rows_reversed",
            "Its rows run from the last beat to the first, so they are read in reverse.",
        )
        return _timed(intervals[::-1], clock, stamps[::-1], options)
    summed = np.nancumsum(intervals)[is_timed] / MS_PER_S
    unit_s = _clock_unit(clock, stamps[is_timed], summed)
    if unit_s is None:
        return None
    start_s = float(stamps[is_timed][0] * unit_s - summed[0])
    return interval_series(
        intervals,
        stamps * unit_s,
        is_unit_known=options.rr_unit != "auto",
        start_s=0.0 if clock.is_stamp or not 0 < start_s < LATEST_START_S else start_s,
    )


def _clock_unit(clock: Column, stamps: FloatArray, summed: FloatArray) -> float | None:
    """Return the unit in seconds in which the clock keeps pace with the intervals, if any."""
    if clock.is_even and (clock.role != "time" or np.ptp(clock.values[:2]) == 1):
        return None
    # Coarse stamps keep pace only over many beats, and a series full of dropouts only over few.
    paces = []
    for beats in (1, 8, 200):
        lag = min(beats, len(stamps) - 1)
        ratios = (stamps[lag:] - stamps[:-lag]) / (summed[lag:] - summed[:-lag])
        paces.append(float(np.percentile(ratios, 50, method="lower")))
    stated = clock.stated_unit_s
    for unit_s in [stated] if stated else _CLOCK_UNITS_S:
        if any(0.8 < pace * unit_s < 1.25 for pace in paces):
            return unit_s
    if clock.role != "time" or len(stamps) < 10:
        return None
    # Most beats were lost, as from a wrist sensor in motion, but some follow each other.
    each = np.diff(stamps) / np.diff(summed)
    units_s = [stated] if stated else [unit_s for unit_s in _CLOCK_UNITS_S if unit_s <= 1]
    for unit_s in units_s:
        if np.mean(np.abs(each * unit_s - 1) < 0.02) > 0.1 and not clock.is_even:
            return unit_s
    for unit_s in units_s:
        # Rows may have been delivered twice, or more often.
        if not clock.is_even and _has_repeats(summed) and 0.2 < paces[-1] * unit_s < 1:
            return unit_s
    if clock.is_even:
        raise InputError(
            "Its rows are evenly spaced in time, unlike beats, so it was resampled or averaged. "
            "HRV needs one row for each beat: export the RR intervals themselves."
        )
    warn_data(
        "clock_mismatch",
        f"The times in column {clock.position} do not match the intervals, so are ignored.",
    )
    return None


def _has_repeats(summed: FloatArray) -> bool:
    steps = np.diff(summed).round(6)
    return any(np.mean(steps[lag:] == steps[:-lag]) > 0.1 for lag in (1, 2, 3))
