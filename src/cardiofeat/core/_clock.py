"""Moments of a recording: seconds, a timedelta, a datetime or a time of day."""

import math
import numbers
import re
from datetime import UTC, date, datetime, time, timedelta
from typing import TypeAlias

import numpy as np

from ._errors import InputError
from ._types import FloatArray

Moment: TypeAlias = float | timedelta | datetime | time | str

# The date of a recording whose file states only the time of day.
UNKNOWN_DATE = date(1900, 1, 1)
SECONDS_PER_DAY = 86_400.0

_TIME_OF_DAY = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_FORMS = 'seconds, a timedelta, a datetime or a time of day such as "22:30"'


def as_seconds(
    moment: Moment, clock: datetime | None, name: str, duration: float = math.inf
) -> float:
    """Return a moment in seconds from `clock`, the start of the recording.

    A time of day is its first occurrence in the recording, or else the one nearest to it.
    """
    if _seconds_of_day(moment) is not None:
        daily = _each_day(moment, clock, 0.0, name)
        earlier, later = daily[daily < 0].max(), daily[daily >= 0].min()
        return float(earlier if later - duration > -earlier else later)
    value = _parsed(moment)
    if isinstance(value, datetime):
        start = _required(clock, name)
        if start.date() == UNKNOWN_DATE != value.date():
            raise InputError(f'The recording states no date. Give {name} as a time: "22:30".')
        if value.tzinfo is None:
            value = value.replace(tzinfo=start.tzinfo)
        elif start.tzinfo is None:
            raise InputError(f"{name} has a time zone, but the recording has none. Remove it.")
        value = _absolute(value) - _absolute(start)
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and not math.isnan(value):
        return float(value)
    raise InputError(f"{name} must be {_FORMS}, not {moment!r}.")


def occurrences(
    start: Moment, end: Moment, clock: datetime | None, duration: float, name: str
) -> FloatArray:
    """Return a span as rows of (start, end) in seconds: one, or one a day for times of day.

    An end that is an earlier time of day than its start lies on the next day.
    """
    starts_daily, ends_daily = (_seconds_of_day(moment) is not None for moment in (start, end))
    starts = np.array([as_seconds(start, clock, name, duration)])
    if not ends_daily:
        return np.append(starts, as_seconds(end, clock, name))[None]
    nearest = starts[0]
    starts = _each_day(start, clock, duration, name)[:-1] if starts_daily else starts
    ends = _each_day(end, clock, duration + SECONDS_PER_DAY, name)
    spans = np.column_stack((starts, ends[np.searchsorted(ends, starts).clip(max=len(ends) - 1)]))
    inside = (spans[:, 1] > 0) & (spans[:, 0] < duration)
    chosen: FloatArray = spans[inside if inside.any() else starts == nearest]
    return chosen


def later_by(clock: datetime, seconds: float) -> datetime:
    """Return what the clock shows after some seconds, also where daylight saving time begins."""
    later = _absolute(clock) + timedelta(seconds=seconds)
    return later if clock.tzinfo is None else later.astimezone(clock.tzinfo)


def _absolute(moment: datetime) -> datetime:
    """Within one time zone, Python computes with the wall clock and not with the time passed."""
    return moment if moment.tzinfo is None else moment.astimezone(UTC)


def _each_day(moment: Moment, clock: datetime | None, duration: float, name: str) -> FloatArray:
    """Return a time of day in seconds, for each day from before the recording to after it."""
    start = _required(clock, name)
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
    today = midnight + timedelta(seconds=_seconds_of_day(moment) or 0.0)
    days = range(-2, math.ceil(duration / SECONDS_PER_DAY) + 3)
    moments = (_absolute(today + timedelta(days=day)) for day in days)
    return np.array([(one - _absolute(start)).total_seconds() for one in moments])


def clock_text(clock: datetime) -> str:
    """Return the date, if it is known, and the time of day."""
    return clock.strftime("%H:%M:%S" if clock.date() == UNKNOWN_DATE else "%Y-%m-%d %H:%M:%S")


def _seconds_of_day(moment: object) -> float | None:
    if isinstance(moment, time):
        return moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6
    if isinstance(moment, str) and (parts := _TIME_OF_DAY.fullmatch(moment.strip())):
        seconds = int(parts[1]) * 3600 + int(parts[2]) * 60 + float(parts[3] or 0)
        return seconds if seconds <= SECONDS_PER_DAY else None
    return None


def _parsed(moment: object) -> object:
    """Turn NumPy's times, and text, into Python's types."""
    if isinstance(moment, np.datetime64 | np.timedelta64):
        return moment.astype(f"{moment.dtype.char}8[us]").item()
    if isinstance(moment, str):
        for parse in (float, datetime.fromisoformat):
            try:
                return parse(moment)
            except ValueError:
                continue
    return moment


def _required(clock: datetime | None, name: str) -> datetime:
    if clock is None:
        raise InputError(
            f"{name} is a date or a time of day, but the recording does not state when it "
            "started. Give seconds from the start."
        )
    return clock
