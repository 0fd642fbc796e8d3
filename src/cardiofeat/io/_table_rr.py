"""RR intervals from a table of intervals or of beat times."""

import math
import re

import numpy as np

from cardiofeat.core import MS_PER_S, FloatArray, InputError, RRSeries, plain, warn_data

from ._columns import Column, choices
from ._doubts import warn_of_held_values, warn_of_several_subjects, without_heading
from ._dropouts import fill_stamps, lost_time
from ._limits import require_room_for_intervals
from ._names import heart_rate_only, is_amplitude, mentions_intervals, seconds_per_unit
from ._notes import stated_rate
from ._request import Request
from ._table import Table

_SECONDS = {"ms": 1e-3, "s": 1.0}
# Nanoseconds to spreadsheets' days.
_CLOCK_UNITS_S = (1e-9, 1e-6, 1e-3, 1.0, 60.0, 3600.0, 86_400.0)
_TICKS_PER_SECOND = re.compile(r"\b[1s]/(128|256|512|1024)\b")
_BEAT_RANGE_S = (0.05, 10.0)
_BREATHS = (3.0, 50.0)
# No mouse has shorter intervals in ms, and few traces in bpm have a higher median.
_SHORTEST_MS, _HIGHEST_BPM = 66.0, 160.0
# A clock that starts later counts from a calendar's epoch, not from the recording's start.
_LATEST_START_S = 86_400.0


def read_intervals(
    table: Table, columns: list[Column], chosen: Column | None, request: Request
) -> RRSeries:
    """Read the chosen column, or else the one that holds the beats."""
    require_room_for_intervals(table.estimated_rows)
    column = chosen or _choose(table, columns)
    if column.is_clock:
        return _from_beat_times(table, column, request)
    if column.role == "heart rate" and request.rr_unit == "auto":
        raise heart_rate_only()
    if request.fs is not None:
        raise InputError("It holds intervals, not sample numbers. Leave fs out.")

    unit_s = _interval_unit(column, request)
    others = [other for other in columns if other is not column and other.role != "counter"]
    clocks = [other for other in others if other.is_clock or other.never_falls]
    values, *stamps = table.read([column.position, *(clock.position for clock in clocks)])
    if table.ends_mid_line:
        _blank_cut_value(values)
    if column.is_alone:
        values = without_heading(table.notes, values)
    warn_of_several_subjects(table)
    intervals = np.round(values * (unit_s * MS_PER_S), 9) if unit_s != 1e-3 else values
    series = RRSeries(intervals, unit="ms")
    timed = [_timed(intervals, *pair) for pair in zip(clocks, stamps, strict=True)]
    warn_of_held_values(values)
    # A column that only sums the intervals hides the dropouts that a real clock shows.
    return max(filter(None, timed), key=lambda one: round(one.duration, 1), default=series)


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
    return len(clock.values) > 1 and not is_counter and (clock.is_named_for_beats or is_on_its_own)


def _unit_by_size(column: Column) -> float:
    return 1.0 if column.median < _BEAT_RANGE_S[1] else 1e-3


def _stated_unit(column: Column) -> float | None:
    """Return the length in seconds of the unit that a column states, such as "s/256"."""
    if column.is_stamp:
        return 1.0
    ticks = _TICKS_PER_SECOND.search(column.name)
    return 1 / int(ticks[1]) if ticks else seconds_per_unit(column.name)


def _interval_unit(column: Column, request: Request) -> float:
    """Return the length in seconds of the column's unit."""
    if request.rr_unit != "auto":
        return _SECONDS[request.rr_unit]
    stated = _stated_unit(column)
    if stated and _BEAT_RANGE_S[0] <= stated * column.median <= _BEAT_RANGE_S[1]:
        return stated
    unit_s = _unit_by_size(column)
    if column.median > 0 and not _BEAT_RANGE_S[0] <= unit_s * column.median <= _BEAT_RANGE_S[1]:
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
        cure = 'If they are intervals, pass unit="ms". A heart rate in bpm cannot give HRV.'
        if column.median < _SHORTEST_MS:
            raise InputError(f"Its values look like a heart rate, but HRV needs beats. {cure}")
        warn_data(
            "unit_assumed",
            f"Its values, around {column.median:g}, are read as ms, as of a mouse. {cure}",
        )
    return unit_s


def _blank_cut_value(values: FloatArray) -> None:
    """Many whole files lack a last line end, but only a cut turns 812 into 81."""
    others = values[:-1][values[:-1] > 0]
    if len(others) and values[-1] < min(others.min(), 0.15 * np.median(others)):
        warn_data("truncated", f"It is truncated: its last value, {values[-1]:g}, is left out.")
        values[-1] = np.nan


def _timed(intervals: FloatArray, clock: Column, stamps: FloatArray) -> RRSeries | None:
    """Return the series with the gaps that a clock shows, or None if it does not time beats."""
    present = intervals > 0
    kept_s, stamps = intervals[present] / MS_PER_S, stamps[present]
    summed, is_stamped = np.cumsum(kept_s), np.isfinite(stamps)
    if np.count_nonzero(is_stamped) < 2:
        return None
    if np.count_nonzero(np.diff(stamps) < 0) > len(stamps) / 2:
        warn_data(
            "rows_reversed",
            "Its rows run from the last beat to the first, so they are read in reverse.",
        )
        return _timed(intervals[present][::-1], clock, stamps[::-1])
    unit_s = _clock_unit(clock, stamps[is_stamped], summed[is_stamped])
    if unit_s is None:
        return None
    stamps_s = fill_stamps(stamps * unit_s, summed)
    after_blank = np.diff(np.flatnonzero(present), prepend=np.argmax(present) - 1) > 1
    lost, is_gap = lost_time(kept_s, stamps_s, after_blank=after_blank)
    start = stamps_s[0] - kept_s[0]
    if clock.is_stamp or not 0 < start < _LATEST_START_S:
        start = 0.0
    times = start + lost + np.cumsum(intervals[present]) / MS_PER_S
    return RRSeries(intervals[present], times=times, follows=~is_gap, unit="ms")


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
    stated = _stated_unit(clock)
    for unit_s in [stated] if stated else _CLOCK_UNITS_S:
        if any(0.8 < pace * unit_s < 1.25 for pace in paces):
            return unit_s
    if clock.role != "time" or len(stamps) < 10:
        return None
    # Most beats were lost, as from a wrist sensor in motion, but some follow each other.
    each = np.diff(stamps) / np.diff(summed)
    for unit_s in [stated] if stated else _SECONDS.values():
        if np.mean(np.abs(each * unit_s - 1) < 0.02) > 0.1 and not clock.is_even:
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


def _from_beat_times(table: Table, column: Column, request: Request) -> RRSeries:
    (marks,) = table.read([column.position])
    is_known = np.isfinite(marks)
    beats, rows = marks[is_known], np.flatnonzero(is_known)
    steps = np.diff(beats)
    if len(steps) == 0:
        raise InputError("It marks one beat, so it holds no RR intervals.")
    if table.ends_mid_line and len(steps) > 1 and steps[-1] <= 0:
        warn_data("truncated", f"It is truncated: its last value, {beats[-1]:g}, is left out.")
        beats, rows, steps = beats[:-1], rows[:-1], steps[:-1]
    if (steps < 0).any():
        raise InputError(
            f"Its beat times run backwards at row {rows[np.argmax(steps < 0) + 1] + 1}. "
            "Sort the rows, or split the file there."
        )
    unit_s = _beat_time_unit(table, column, float(np.median(steps)), request)
    if repeats := np.count_nonzero(steps == 0):
        warn_data(
            "repeats_dropped",
            f"{repeats} of its beat times repeat the one before, and are counted once.",
        )
    is_calendar = column.is_stamp or not 0 <= beats[0] * unit_s < _LATEST_START_S
    times = (beats[1:] - beats[0] * is_calendar) * unit_s
    # Seconds since 1970 are exact to a microsecond at best.
    intervals = np.round(steps * unit_s * MS_PER_S, 3 if is_calendar else 9)
    intervals[np.diff(rows) > 1] = math.nan
    kept = steps > 0
    follows = np.ones(np.count_nonzero(kept), dtype=np.bool_)
    return RRSeries(intervals[kept], times=times[kept], follows=follows, unit="ms")


def _beat_time_unit(table: Table, column: Column, step: float, request: Request) -> float:
    if request.fs is not None and (request.rr_unit != "auto" or column.is_stamp):
        raise InputError("fs is for sample numbers, which have no unit of time. Leave one out.")
    if request.fs is not None:
        return 1 / request.fs
    if request.rr_unit != "auto" and not column.is_stamp:
        return _SECONDS[request.rr_unit]
    stated = _stated_unit(column)
    if not stated and "sample" in plain(column.name) and (rate := stated_rate(table.notes)):
        stated = 1 / rate
    is_time = column.role == "time" or column.values[0] > 1e11 or (column.values % 1).any()
    for unit_s in [stated] if stated else (1.0, 1e-3, 1e-6, 1e-9) if is_time else (1.0,):
        if _BEAT_RANGE_S[0] <= step * unit_s <= _BEAT_RANGE_S[1]:
            return unit_s
    if 0 < step * (stated or 1.0) < _BEAT_RANGE_S[0]:
        raise InputError("It holds times too close together for beats, and no samples beside them.")
    raise InputError(
        f"Its values rise like beat times, by about {step:g} a row, in a unit that is unclear. "
        'Pass unit="s" or unit="ms", or fs for sample numbers.'
    )
