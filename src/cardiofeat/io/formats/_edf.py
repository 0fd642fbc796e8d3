"""EDF, EDF+ and BDF: https://www.edfplus.info/specs/.

They are read here a piece at a time, which no library does for all three. edfio is the tests'
oracle.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np

from cardiofeat.core import UNKNOWN_DATE, Annotations, FloatArray, InputError, Recording

from .._format import Format, Head, Options
from .._limits import require_room_for_samples, usable_length
from .._signals import Channel, gaps_of, make_recording, own_marks
from .._stored import BLOCK_BYTES, INT16, INT24, Coding, Interleaved, Runs, Scaled, StoredFile

_BDF_MARK = b"\xffBIOSEMI"
_EDF_START = re.compile(rb"0 {7}[^\n]{160}.{16} *\d+ *[^\n]{44}", re.DOTALL)
_FIXED_BYTES = 256
_CLOCK_DRIFT = 1e-4
# The width of each field of a signal: label, sensor, unit, four limits, filter, samples a record.
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
# A list of annotations: onset, duration, and texts that each end in 0x14.
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_LONG_DATE = re.compile(rf"Startdate (\d\d?)-({'|'.join(_MONTHS)})-(\d{{4}})", re.IGNORECASE)


@dataclass(frozen=True)
class _SignalHeader:
    label: str
    unit: str
    limits: list[str]
    place: int
    per_record: int


@dataclass(frozen=True)
class _Records:
    """Where the data records lie. Each has `width` integers."""

    file: StoredFile
    coding: Coding
    offset: int
    count: int
    width: int
    seconds: float


def _is_edf(head: Head) -> bool:
    return head.raw.startswith(_BDF_MARK) or bool(_EDF_START.match(head.raw))


def _read(path: Path, options: Options) -> Recording:
    """Read the header and the annotations. Time between discontinuous records is a gap."""
    file = StoredFile.of(path)
    head = file.read(0, _FIXED_BYTES)
    headers = _signal_headers(file, int(head[252:256]))
    signals = [one for one in headers if one.label not in _ANNOTATION_LABELS]
    notes = [one for one in headers if one.label in _ANNOTATION_LABELS]
    if not signals and options.kind:
        raise InputError("It holds annotations and no signal. Use read_annotations.")
    options.expect_ecg()

    coding = INT24 if head.startswith(_BDF_MARK) else INT16
    offset, width = (len(headers) + 1) * _FIXED_BYTES, sum(one.per_record for one in headers)
    # A recorder writes -1 until it closes the file.
    held, claimed = (file.size - offset) // (width * coding.size), max(0, int(head[236:244]))
    longest = max((one.per_record for one in signals), default=0)
    require_room_for_samples((claimed or held) * longest, in_memory=False)
    count = usable_length(held, claimed or None, "data records")
    records = _Records(file, coding, offset, count, width, float(head[244:252]))
    if signals and not 0 < records.seconds < math.inf:
        raise InputError(f"Its data records last {records.seconds:g} s, so it is damaged.")

    has_gaps = bool(signals) and (head[195:197] == b"+D" or _ends_late(records, notes))
    if has_gaps and not notes:
        raise InputError("It is marked as discontinuous, but lacks the times of its records.")
    onsets, annotations = _read_annotations(records, notes, has_gaps, options)
    channels = [_channel(records, one, onsets) for one in signals]
    if readable := [channel for channel in channels if not channel.fault]:
        fastest = max(readable, key=lambda channel: len(channel.samples))
        annotations += gaps_of(fastest.samples, fastest.fs or 1.0)
    start = _start(head.decode("latin-1"), float(onsets[0]))
    return make_recording(channels, options, start=start, annotations=annotations)


def _signal_headers(file: StoredFile, count: int) -> list[_SignalHeader]:
    if count < 1:
        raise InputError("Its header lists no signals.")
    content = file.read(_FIXED_BYTES, count * _FIXED_BYTES)
    if len(content) < count * _FIXED_BYTES:
        raise InputError("It ends inside its header. Export or copy it again.")
    columns = [
        map(_decoded, np.frombuffer(content, f"S{size}", count, count * sum(_FIELD_BYTES[:at])))
        for at, size in enumerate(_FIELD_BYTES)
    ]
    headers, place = [], 0
    for label, _, unit, *limits, _, per_record in zip(*columns, strict=True):
        if not per_record.isdecimal():
            raise InputError(f"Its header gives {label!r} no number of samples, so it is damaged.")
        headers.append(_SignalHeader(label, unit, limits, place, int(per_record)))
        place += int(per_record)
    return headers


def _decoded(field: bytes) -> str:
    """The format allows only ASCII, but µ turns up in both Latin-1 and UTF-8."""
    try:
        return field.decode().strip("\0 ")
    except UnicodeError:
        return field.decode("latin-1").strip("\0 ")


def _channel(records: _Records, signal: _SignalHeader, onsets: FloatArray) -> Channel:
    size, fs = signal.per_record, signal.per_record / records.seconds
    try:
        low, high, digital_low, digital_high = (float(n.replace(",", ".")) for n in signal.limits)
        scale = (high - low) / (digital_high - digital_low)
    except (ValueError, ZeroDivisionError):
        scale = 0.0
    if not (0 < abs(scale) < 1e100 and size):
        fault = f"Its header gives {signal.label!r} an empty range, so it has no scale."
        return Channel(signal.label, np.empty(0), fs, signal.unit, fault=fault)
    counts = Interleaved(
        records.file,
        records.coding,
        records.offset,
        records.count,
        records.width,
        signal.place,
        size,
    )
    samples = Scaled(counts, zero=digital_low, scale=scale, shift=low)
    missing = np.round(np.diff(onsets) * fs - size)
    if not (missing >= 0).all():
        raise InputError("Its data records overlap in time, so it is damaged.")
    if not missing.any():
        return Channel(signal.label, samples, fs, signal.unit)
    require_room_for_samples(len(samples) + missing.sum(), in_memory=False)
    after = np.flatnonzero(missing)
    runs = Runs.with_gaps(samples, (after + 1) * size, missing[after].astype(np.int64))
    return Channel(signal.label, runs, fs, signal.unit)


def _ends_late(records: _Records, notes: list[_SignalHeader]) -> bool:
    """Tell whether the times of the records show a gap, in a file that is marked as continuous."""
    if not notes:
        return False
    size, onsets = records.coding.size, []
    for record in (0, records.count - 1):
        offset = records.offset + (record * records.width + notes[0].place) * size
        onsets += _TAL.findall(records.file.read(offset, notes[0].per_record * size))[:1]
    elapsed = float(onsets[1][0]) - float(onsets[0][0]) if len(onsets) == 2 else 0.0
    return elapsed > (records.count - 0.5) * records.seconds * (1 + _CLOCK_DRIFT)


def _read_annotations(
    records: _Records, notes: list[_SignalHeader], has_gaps: bool, options: Options
) -> tuple[FloatArray, Annotations]:
    """Return the onset of the first record, or of each if there are gaps, and the annotations."""
    onsets, found = [], []
    for is_first, content in _annotated_records(records, notes, has_gaps, options.one_lead):
        lists = _TAL.findall(content)
        if has_gaps and not lists:
            raise InputError("It is marked as discontinuous, but lacks the times of its records.")
        if lists and (has_gaps or is_first):
            onsets.append(float(lists[0][0]))
        found += [
            (float(onset), float(onset) + float(duration or 0), _decoded(text))
            for onset, duration, texts in lists
            for text in texts.split(b"\x14")
            if text
        ]
    times = np.array(onsets or [0.0])
    spans = np.array([row[:2] for row in found]).reshape(-1, 2) - times[0]
    return times, own_marks(spans[:, 0], spans[:, 1], [row[2] for row in found])


def _annotated_records(
    records: _Records, notes: list[_SignalHeader], every: bool, skip_texts: bool
) -> Iterator[tuple[bool, bytes]]:
    """Yield the annotation bytes of the first record, and of `every` other or those with a text."""
    size, record_bytes = records.coding.size, records.width * records.coding.size
    total = 0 if not notes else 1 if skip_texts and not every else records.count
    step = max(1, BLOCK_BYTES // record_bytes)
    for first in range(0, total, step):
        count = min(step, total - first)
        content = records.file.read(records.offset + first * record_bytes, count * record_bytes)
        block = np.frombuffer(content, np.uint8).reshape(count, -1)
        own = np.hstack([block[:, n.place * size : (n.place + n.per_record) * size] for n in notes])
        # The time of a record alone takes two separators.
        is_wanted = (np.count_nonzero(own == 0x14, axis=1) > 2) | every
        is_wanted[0] |= first == 0
        for row in np.flatnonzero(is_wanted).tolist():
            yield first + row == 0, own[row].tobytes()


def _start(head: str, first_onset: float) -> datetime | None:
    day = UNKNOWN_DATE
    with suppress(ValueError):
        if long := _LONG_DATE.match(head[88:168]):
            day = date(int(long[3]), _MONTHS.index(long[2].upper()) + 1, int(long[1]))
        elif not head.startswith("Startdate X", 88):
            of_month, month, year = map(int, re.findall(r"\d+", head[168:176]))
            day = date(year + (1900 if year >= 85 else 2000), month, of_month)
    with suppress(ValueError, OverflowError):
        hour, minute, second = map(int, re.findall(r"\d+", head[176:184]))
        # Midnight with no date is what is left when both are removed to hide the subject.
        if day != UNKNOWN_DATE or hour or minute or second:
            start = datetime.combine(day, time(hour, minute, second))
            return start + timedelta(seconds=first_onset)
    return None


EDF = Format("EDF or BDF", _is_edf, _read)
