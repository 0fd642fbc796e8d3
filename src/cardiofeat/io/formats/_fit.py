"""FIT activity files, from Garmin and others, read by fitdecode."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

from cardiofeat.core import (
    MS_PER_S,
    Annotations,
    InputError,
    Recording,
    beats_of,
    import_extra,
    warn_data,
)

from .._format import Format, Head, Options
from .._intervals import interval_series
from .._limits import require_document_size

_EPOCH = datetime(1989, 12, 31, tzinfo=UTC)
# A smaller timestamp counts from when the device was switched on.
_EARLIEST_DATE_S = 0x10000000
# Intervals have no stamps of their own, and the messages around them may be this far apart.
_STAMP_DELAY_S = 10.0
# Message 132 gives the time of each beat in ticks: in full (field 9), or its last 12 bits (10).
_TICKS_PER_S, _FULL_TICKS, _SHORT_TICKS, _SHORT_BITS = 1024, 9, 10, 12
_SHORT_MASK = (1 << _SHORT_BITS) - 1


@dataclass
class _Activity:
    """What the messages have told so far. Times are the device's seconds; intervals are in ms."""

    now: float = math.nan
    zone_s: float = 0.0
    laps: list[tuple[float, float]] = field(default_factory=list)
    # Each interval with its time: as the watch logged it, and as a strap stored it for later.
    logged: list[tuple[float, float]] = field(default_factory=list)
    stored: list[tuple[float, float]] = field(default_factory=list)
    ticks: int | None = None
    tick_zero_s: float = math.nan

    def take(self, message: Any) -> None:
        """Note what one message says."""

        def value(name: str) -> Any:
            return message.get_value(name, fallback=None)

        if message.name == "record":
            self.now = value("timestamp") or self.now
        elif message.name == "hrv":
            self.logged += [(round(s * MS_PER_S, 9), self.now) for s in _each(value("time")) if s]
        elif message.name == "hr":
            self._take_beats(
                message, (value("timestamp") or math.nan) + (value("fractional_timestamp") or 0)
            )
        elif message.name == "lap" and value("start_time") and value("total_elapsed_time"):
            self.laps.append((value("start_time"), value("total_elapsed_time")))
        elif message.name == "activity" and value("timestamp") and value("local_timestamp"):
            self.zone_s = value("local_timestamp") - value("timestamp")

    def _take_beats(self, message: Any, time: float) -> None:
        raw = {one.def_num: one.raw_value for one in message.fields if one.field_def is not None}
        for ticks in _each(raw.get(_FULL_TICKS)):
            if not math.isnan(time):
                self.tick_zero_s, time = time - ticks / _TICKS_PER_S, math.nan
            self._add_beat(ticks)
        packed = bytes(_each(raw.get(_SHORT_TICKS)))
        for shift in range(0, 8 * len(packed) - _SHORT_BITS + 1, _SHORT_BITS):
            if self.ticks is not None:
                last_bits = int.from_bytes(packed, "little") >> shift
                self._add_beat(self.ticks + ((last_bits - self.ticks) & _SHORT_MASK))

    def _add_beat(self, ticks: int) -> None:
        if self.ticks is not None and ticks != self.ticks:
            # A step that 12 bits cannot hold is where the strap lost contact.
            step = ticks - self.ticks if 0 < ticks - self.ticks <= _SHORT_MASK else math.nan
            time = self.tick_zero_s + ticks / _TICKS_PER_S
            self.stored.append((step * MS_PER_S / _TICKS_PER_S, time))
        self.ticks = ticks


def _each(value: Any) -> list[Any]:
    values = value if isinstance(value, tuple | bytes) else [value]
    return [one for one in values if one is not None]


def _is_fit(head: Head) -> bool:
    return head.raw[8:12] == b".FIT" and head.raw[0] in (12, 14)


def _read(path: Path, options: Options) -> Recording:
    """Read the intervals, the start and the laps. A pause or a long dropout is a gap."""
    options.expect_plain_rr()
    require_document_size(path.stat().st_size)
    activity = _read_messages(path)
    if not activity.logged and not activity.stored:
        raise InputError(
            "It holds no RR intervals, at most a heart rate, and HRV needs single beats. "
            'Switch on "Log HRV" on the device, and wear a chest strap.'
        )
    intervals, stamps = np.array(activity.logged or activity.stored).T
    jitter_s = _STAMP_DELAY_S if activity.logged else 0.0
    beats = beats_of(
        interval_series(intervals, stamps, least_jitter_s=jitter_s, is_unit_known=True)
    )
    first = int(np.argmax(np.isfinite(stamps + intervals)))
    zero_s = float(stamps[first] - np.nansum(intervals[: first + 1]) / MS_PER_S)
    if math.isnan(zero_s):
        return Recording(beats=beats)
    laps = np.array(activity.laps, np.float64).reshape(-1, 2)
    starts, labels = laps[:, 0] - zero_s, [f"lap {at + 1}" for at in range(len(laps))]
    zone = timezone(timedelta(seconds=activity.zone_s)) if abs(activity.zone_s) < 86_400 else UTC
    start = (_EPOCH + timedelta(seconds=zero_s)).astimezone(zone)
    return Recording(
        beats=beats,
        start=start if zero_s >= _EARLIEST_DATE_S else None,
        annotations=Annotations(starts.clip(0), (starts + laps[:, 1]).clip(0), labels),
    )


def _read_messages(path: Path) -> _Activity:
    fitdecode = import_extra("fitdecode", extra="devices", purpose="Reading a FIT file")
    activity, lenient = _Activity(), fitdecode.ErrorHandling.IGNORE
    with path.open("rb") as file:
        frames = fitdecode.FitReader(
            file, processor=None, check_crc=fitdecode.CrcCheck.RAISE, error_handling=lenient
        )
        try:
            for frame in frames:
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    activity.take(frame)
        except fitdecode.FitCRCError:
            warn_data("damaged", "Its checksum is wrong, so some values may be damaged.")
        except fitdecode.FitError as error:
            if not (count := len(activity.logged or activity.stored)):
                raise InputError("It is truncated or damaged before any RR interval.") from error
            warn_data("truncated", f"It is truncated or damaged after {count:,} intervals.")
    return activity


FIT = Format("Garmin FIT", _is_fit, _read)
