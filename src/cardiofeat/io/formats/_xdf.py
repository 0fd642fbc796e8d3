"""XDF, in which Lab Streaming Layer records several devices, each with its own time stamps."""

import io
import logging
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from cardiofeat.core import (
    Annotations,
    InputError,
    Recording,
    import_extra,
    kind_of,
    warn_data,
)

from .._clock import place_samples
from .._format import Format, Head, Options
from .._limits import require_room_for_samples
from .._names import role_of
from .._signals import Channel, find_kinds, gaps_of, make_recording, own_marks
from ..text import read_bytes
from ._cart import number, standard_name

_MARK = b"XDF:"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _STREAM_FOOTER = 1, 2, 3, 6
_MOST_CHANNELS = 10_000
_MOST_DRIFT = 0.01


def is_xdf(head: Head) -> bool:
    """Tell whether a file begins as XDF does, or is named as a gzipped one."""
    return head.raw.startswith(_MARK) or head.path.name.endswith((".xdfz", ".xdf.gz"))


def read_xdf(path: Path, options: Options) -> Recording:
    """Take the streams with a rate as signals, and those of markers as annotations."""
    streams, header = _load(_whole_chunks(read_bytes(path)))
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    regular = [
        stream
        for stream in streams
        if number(_field(stream["info"], "nominal_srate")) > 0
        and isinstance(stream["time_series"], np.ndarray)
        and len(stream["time_stamps"]) > 1
    ]
    if not regular:
        raise InputError("It holds no stream with a regular sampling rate, so it has no ECG.")
    first_s = min(stream["time_stamps"][0] for stream in regular)
    channels = [channel for stream in regular for channel in _channels(stream, first_s)]
    marks = [
        (time - first_s, time - first_s, " ".join(map(str, values))[:200])
        for stream in streams
        if _field(stream["info"], "channel_format") == "string"
        or (
            re.search("(?i)marker|event|trigger", _field(stream["info"], "type"))
            and not number(_field(stream["info"], "nominal_srate"))
        )
        for time, values in zip(stream["time_stamps"], stream["time_series"], strict=True)
    ]
    annotations = own_marks(*zip(*marks, strict=True)) if marks else Annotations()
    leads = [one for one, kind in zip(channels, find_kinds(channels), strict=True) if kind == "ecg"]
    # A gap in one device's ECG is no gap in another's.
    if len({len(lead.samples) for lead in leads}) == 1:
        annotations += gaps_of(leads[0].samples, leads[0].fs or 1.0)
    start = None
    with suppress(ValueError):
        # This is when the file was opened, which is the nearest that it has to a start.
        start = datetime.fromisoformat(_field((header or {}).get("info"), "datetime"))
    return make_recording(channels, options, start=start, annotations=annotations)


def _whole_chunks(content: bytes) -> bytes:
    """Return a file up to its first damaged chunk. pyxdf trusts counts and expands entities."""
    at, widths = len(_MARK), {}
    while at < len(content):
        size, first = _count(content, at)
        chunk = content[first : first + size]
        if not 2 <= size == len(chunk):
            break
        tag, stream = int.from_bytes(chunk[:2], "little"), chunk[2:6]
        if tag in (_FILE_HEADER, _STREAM_HEADER, _STREAM_FOOTER):
            if b"<!DOCTYPE" in chunk.replace(b"\0", b""):
                raise InputError("It declares XML entities, which are not read for safety.")
            if tag == _STREAM_HEADER:
                stated = re.findall(rb"<channel_count>\s*(\d{1,9})\s*<", chunk)
                widths[stream] = max(map(int, stated), default=0)
                if not 0 < widths[stream] <= _MOST_CHANNELS:
                    raise InputError(
                        f"A stream claims {widths[stream]:,} channels, so it is damaged."
                    )
        elif tag == _SAMPLES and not 0 <= _count(chunk, 6)[0] * widths.get(stream, size) < size:
            break
        at = first + size
    if at < len(content):
        warn_data("truncated", f"It is truncated or damaged after {at:,} bytes, which are read.")
    return content[:at]


def _count(content: bytes, at: int) -> tuple[int, int]:
    """Read a number that follows its own length in bytes. Return it, or -1, and where it ends."""
    if content[at : at + 1] not in (b"\1", b"\4", b"\10"):
        return -1, at
    end = at + 1 + content[at]
    return int.from_bytes(content[at + 1 : end], "little"), end


def _load(content: bytes) -> Any:
    pyxdf = import_extra("pyxdf", extra="lab", purpose="Reading XDF")

    def keep_quiet(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            warn_data("truncated", "A part of it is damaged, and was left out.")
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep_quiet)
    try:
        with warnings.catch_warnings(action="ignore"):
            # Its removal of jitter would spread a short dropout over the whole stream.
            return pyxdf.load_xdf(io.BytesIO(content), dejitter_timestamps=False)
    finally:
        logger.removeFilter(keep_quiet)


def _field(node: Any, *tags: str) -> Any:
    """Follow tags through pyxdf's nested lists. What is missing is an empty text."""
    for tag in tags:
        node = (node.get(tag) or [""])[0] if isinstance(node, dict) else ""
    return node or ""


def _channels(stream: Any, first_s: float) -> Iterator[Channel]:
    info, columns = stream["info"], stream["time_series"].T
    timing, nominal = place_samples(stream["time_stamps"]), number(_field(info, "nominal_srate"))
    # The stamps time the markers too, so their rate is used unless it shows lost samples.
    if not math.isclose(timing.fs, nominal, rel_tol=_MOST_DRIFT):
        timing = place_samples(stream["time_stamps"], nominal)
    if late := round((stream["time_stamps"][0] - first_s) * timing.fs):
        require_room_for_samples(late, in_memory=False)
        places, missing = np.append(0, timing.places), np.append(late, timing.missing)
        timing = replace(timing, places=places, missing=missing)
    described = (_field(info, "desc", "channels") or {}).get("channel", [])
    for at, column in enumerate(columns):
        about = described[at] if len(described) == len(columns) else {}
        # The name of a stream often holds the serial number of a device, or a person's name.
        content = _field(about, "type") or _field(info, "type") or "signal"
        name = _field(about, "label") or (f"{content}{at + 1}" if len(columns) > 1 else content)
        unit = _field(about, "unit")
        # The type of the stream counts only where the name of the channel says nothing.
        kind = kind_of(content, unit) if role_of(content) and not role_of(name) else None
        samples = np.where(np.isfinite(column), column.astype(np.float64), np.nan)
        yield Channel(standard_name(name), timing.apply(samples), timing.fs, unit, kind)


XDF = Format("XDF", is_xdf, read_xdf)
