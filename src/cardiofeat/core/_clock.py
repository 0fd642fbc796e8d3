"""Moments of a recording: seconds, a timedelta, a datetime or a time of day."""

import math
import numbers
import re
from datetime import date, datetime, time, timedelta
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


def as_seconds(moment: Moment, clock: datetime | None, name: str) -> float:
    """Return a moment in seconds from `clock`, the start of the recording.

    A time of day is its first occurrence from the start on.
    """
    if (of_day := _seconds_of_day(moment)) is not None:
        midnight = _required(clock, name).replace(hour=0, minute=0, second=0, microsecond=0)
        return (of_day + as_seconds(midnight, clock, name)) % SECONDS_PER_DAY
    value = _parsed(moment)
    if isinstance(value, datetime):
        start = _required(clock, name)
        if start.date() == UNKNOWN_DATE != value.date():
            raise InputError(f'The recording states no date. Give {name} as a time: "22:30".')
        if value.tzinfo is None:
            value = value.replace(tzinfo=start.tzinfo)
        elif start.tzinfo is None:
            raise InputError(f"{name} has a time zone, but the recording has none. Remove it.")
        value = value - start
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
    first, last = as_seconds(start, clock, name), as_seconds(end, clock, name)
    starts_daily, ends_daily = (_seconds_of_day(moment) is not None for moment in (start, end))
    if ends_daily and math.isfinite(first):
        last = first + (last - first) % SECONDS_PER_DAY
    if not (starts_daily and ends_daily):
        return np.array([[first, last]])
    days = np.arange(-SECONDS_PER_DAY, duration, SECONDS_PER_DAY)
    daily: FloatArray = days[:, None] + [first, last]
    inside = (daily[:, 1] > 0) & (daily[:, 0] < duration)
    return daily[inside] if inside.any() else np.array([[first, last]])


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
