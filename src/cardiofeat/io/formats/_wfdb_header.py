"""The header of a WFDB record: https://physionet.org/physiotools/wag/header-5.htm.

It is parsed here because wfdb drops letters outside ASCII, and so reads µV as V.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from cardiofeat.core import UNKNOWN_DATE, InputError

from .._format import Head
from ..text import Text

# The format itself prescribes these for a header that leaves them out.
_DEFAULT_FS = 250.0
_DEFAULT_GAIN = 200.0
_DEFAULT_UNIT = "mV"
_LEAST_GAIN = 1e-30

_RECORD_LINE = re.compile(r"[^\s/]+(?P<segments>/\d+)?\s+(?P<signals>\d+)(\s+\d[^\n]*)?")
_SIGNAL_LINE = re.compile(r"\S+\.(dat|mat)\s+\d")
_FORMAT_FIELD = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN_FIELD = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")


@dataclass(frozen=True)
class SignalLine:
    """One signal line."""

    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    first_value: int
    name: str


@dataclass(frozen=True)
class Header:
    """A record, which has either signals or segments: the name and length of other records."""

    path: Path
    fs: float
    frames: int | None
    start: datetime | None
    signals: list[SignalLine]
    segments: list[tuple[str, int]]

    def beside(self, name: str) -> Path:
        """Return the path of a file that the header names, which must be in its folder."""
        if Path(name).name != name:
            raise InputError(f"Its header names {name!r}, which is outside the record's folder.")
        return self.path.with_name(name)


def is_header(head: Head) -> bool:
    """Tell whether a text is a WFDB header."""
    lines = _content_lines(head.text[:4096])
    if not lines or not _RECORD_LINE.fullmatch(lines[0]):
        return False
    # A row of whole numbers is a valid record line too.
    return head.path.suffix.lower() == ".hea" or any(map(_SIGNAL_LINE.match, lines[1:2]))


def header_of(record: Path) -> Path | None:
    """Return the header file of a record named without an extension, if there is one."""
    candidates = (Path(f"{record}{suffix}") for suffix in (".hea", ".HEA"))
    return next((path for path in candidates if path.is_file()), None)


def read_header(path: Path) -> Header:
    """Parse a header file."""
    lines = _content_lines(Text.of_file(path).whole())
    record = _RECORD_LINE.fullmatch(lines[0]) if lines else None
    if record is None:
        raise InputError(f"{path.name} does not begin with a WFDB record line.")
    is_segmented = record["segments"] is not None
    count = int(record["segments"][1:] if is_segmented else record["signals"])
    if len(lines) <= count:
        raise InputError(f"The header announces {count} lines, but has {len(lines) - 1}.")
    fields, body = lines[0].split(), lines[1 : count + 1]
    try:
        return Header(
            path,
            fs=float(re.split("[/(]", fields[2])[0]) if len(fields) > 2 else _DEFAULT_FS,
            frames=(_count(fields[3]) or None) if len(fields) > 3 else None,
            start=_start(" ".join(fields[4:6])),
            signals=[] if is_segmented else [_signal(line) for line in body],
            segments=[_segment(line) for line in body] if is_segmented else [],
        )
    except ValueError as error:
        raise InputError(f"The WFDB header {path.name} is damaged: {error}.") from error


def _content_lines(text: str) -> list[str]:
    stripped = (line.strip() for line in text.split("\n"))
    return [line for line in stripped if line and not line.startswith("#")]


def _count(field: str) -> int:
    if not field.isdecimal():
        raise ValueError(f"{field!r} is not a length")
    return int(field)


def _start(time_and_date: str) -> datetime | None:
    for time in ("%H:%M:%S", "%H:%M:%S.%f"):
        for layout in (f"{time} %d/%m/%Y", f"{time} 0/0/0", time):
            with suppress(ValueError):
                start = datetime.strptime(time_and_date, layout)
                # Midnight with no date is what stands in for an unknown time.
                return (
                    None if start == datetime.combine(UNKNOWN_DATE, datetime.min.time()) else start
                )
    return None


def _segment(line: str) -> tuple[str, int]:
    name, frames = line.split()[:2]
    return name, _count(frames)


def _signal(line: str) -> SignalLine:
    fields = line.split(maxsplit=8)
    file, layout, scale, _, zero, first, _, _, name = fields + [""] * (9 - len(fields))
    storage, calibration = _FORMAT_FIELD.fullmatch(layout), _GAIN_FIELD.fullmatch(scale or "0")
    if storage is None or calibration is None:
        raise ValueError(f"{line[:60]!r} is not a signal line")
    gain, baseline, unit = calibration.groups()
    if not math.isfinite(float(gain)) or 0 < abs(float(gain)) < _LEAST_GAIN:
        raise ValueError(f"{gain!r} is not a gain")
    return SignalLine(
        file,
        format=int(storage[1]),
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=float(gain) or _DEFAULT_GAIN,
        baseline=int(baseline or zero or 0),
        unit=unit or _DEFAULT_UNIT,
        first_value=int(first or zero or 0),
        name=name.rstrip(", "),
    )
