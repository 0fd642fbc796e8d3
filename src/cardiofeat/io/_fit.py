"""FIT activity files, from Garmin and others, read by fitdecode."""

from pathlib import Path

import numpy as np

from cardiofeat.core import InputError, RRSeries, import_extra, warn_data

from ._dropouts import fill_stamps, lost_time
from ._limits import require_document_size
from ._request import Request

# Intervals have no stamps of their own, and the messages around them may be this far apart.
_STAMP_DELAY_S = 10.0


def is_fit(head: bytes) -> bool:
    """Tell whether a file begins as FIT does."""
    return head[8:12] == b".FIT" and head[0] in (12, 14)


def read_fit(path: Path, request: Request) -> RRSeries:
    """Read the intervals of the hrv messages. A pause or a long dropout is a gap."""
    request.expect_plain_rr()
    require_document_size(path.stat().st_size)
    intervals, stamps = _read_messages(path)
    if not intervals:
        raise InputError(
            "It holds no RR intervals, at most a heart rate, and HRV needs single beats. "
            'Switch on "Log HRV" on the device, and wear a chest strap.'
        )
    series = RRSeries(intervals, unit="s")
    stamps_s = fill_stamps(np.array(stamps), series.times)
    if len(series) < 2 or not np.isfinite(stamps_s).all():
        return series
    lost, is_gap = lost_time(np.array(intervals), stamps_s, least_jitter_s=_STAMP_DELAY_S)
    return RRSeries(series.intervals, times=series.times + lost, follows=~is_gap, unit="ms")


def _read_messages(path: Path) -> tuple[list[float], list[float]]:
    """Return each interval in seconds, and the time of the last record before it."""
    fitdecode = import_extra("fitdecode", extra="devices", purpose="Reading a FIT file")
    intervals: list[float] = []
    stamps: list[float] = []
    now = np.nan
    lenient = fitdecode.ErrorHandling.IGNORE
    with path.open("rb") as file:
        frames = fitdecode.FitReader(
            file, processor=None, check_crc=fitdecode.CrcCheck.RAISE, error_handling=lenient
        )
        try:
            for frame in frames:
                if frame.frame_type != fitdecode.FIT_FRAME_DATA:
                    continue
                if frame.name == "record":
                    now = frame.get_value("timestamp", fallback=None) or now
                elif frame.name == "hrv":
                    slots = frame.get_value("time", fallback=None)
                    beats = [one for one in (slots if isinstance(slots, tuple) else [slots]) if one]
                    intervals += beats
                    stamps += [now] * len(beats)
        except fitdecode.FitCRCError:
            warn_data("damaged", "Its checksum is wrong, so some values may be damaged.")
        except fitdecode.FitError as error:
            if not intervals:
                raise InputError("It is truncated or damaged before any RR interval.") from error
            warn_data(
                "truncated", f"It is truncated or damaged after {len(intervals):,} intervals."
            )
    return intervals, stamps
