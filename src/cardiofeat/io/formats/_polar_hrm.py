"""Polar .hrm files: sections of text, of which [HRData] holds intervals in RR mode."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from cardiofeat.core import Annotations, InputError, Recording, duration_text, warn_data

from .._format import Format, Head, Options
from .._names import heart_rate_only
from ..text import Text, read_table

_RR_MODE = 238
_PARAMS = re.compile(r"(?im)^\W*\[Params\]")
_TIME = r"(\d{1,3}):(\d\d):(\d\d(?:\.\d+)?)"
_LENGTH = re.compile(rf"(?im)^\W*Length\s*=\s*{_TIME}")
_DATE = re.compile(r"(?im)^\W*Date\s*=\s*(\d{8})")
_START_TIME = re.compile(r"(?im)^\W*StartTime\s*=\s*(\d\d?:\d\d:\d\d)")
_LAPS = re.compile(r"(?is)\[IntTimes\]([^\[]*)")
# The watch stops a little after the last beat, and the strap may have lost some.
_LENGTH_TOLERANCE_S, _LENGTH_TOLERANCE = 10.0, 0.02
_MODE = re.compile(r"(?im)^\W*Interval\s*=\s*(\d{1,9})")
_DATA = re.compile(r"(?ims)^[ \t\"]*\[HRData\][^\n]*(.*?)(?=^[ \t\"]*\[|\Z)")


def _is_hrm(head: Head) -> bool:
    return bool(_PARAMS.search(head.text, 0, 512))


def _read(path: Path, options: Options) -> Recording:
    """Read the intervals of a file recorded in RR mode, with its start and its laps."""
    options.expect_plain_rr()
    content = Text.of_file(path).whole()
    mode, data = _MODE.search(content), _DATA.search(content)
    if mode is not None and int(mode[1]) != _RR_MODE:
        raise heart_rate_only()
    if mode is None or data is None:
        raise InputError("It lacks the Interval line or [HRData], so it holds no RR intervals.")
    # Empty lines stand in for the other sections, so that a message gives the true line number.
    rows = "\n" * content.count("\n", 0, data.start(1)) + data[1]
    recording = read_table(Text.of_string(path, rows), Options("rr", (0,), rr_unit="ms"))
    length = _seconds(*stated.groups()) if (stated := _LENGTH.search(content)) else 0.0
    if recording.duration < length - max(_LENGTH_TOLERANCE_S, _LENGTH_TOLERANCE * length):
        warn_data(
            "truncated",
            f"It is truncated, or beats were lost: its intervals cover "
            f"{duration_text(recording.duration)} of the {duration_text(length)} in its header.",
        )
    return Recording(beats=recording.beats, start=_start(content), annotations=_laps(content))


def _seconds(hours: str, minutes: str, seconds: str) -> float:
    return 3600 * int(hours) + 60 * int(minutes) + float(seconds)


def _start(content: str) -> datetime | None:
    with suppress(ValueError):
        if (day := _DATE.search(content)) and (time := _START_TIME.search(content)):
            return datetime.strptime(f"{day[1]} {time[1]}", "%Y%m%d %H:%M:%S")
    return None


def _laps(content: str) -> Annotations:
    section = _LAPS.search(content)
    ends = sorted(_seconds(*time) for time in re.findall(_TIME, section[1] if section else ""))
    return Annotations([0.0, *ends][:-1], ends, [f"lap {at + 1}" for at in range(len(ends))])


POLAR_HRM = Format("Polar HRM", _is_hrm, _read)
