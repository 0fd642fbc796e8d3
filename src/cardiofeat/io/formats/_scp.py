"""SCP-ECG (EN 1064): numbered sections, with the rhythm in one of several kinds of compression.

Samples are numbered from 1, and both ends of a range belong to it.
"""

import binascii
import itertools
import struct
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TypeAlias

import numpy as np

from cardiofeat.core import FloatArray, InputError, IntArray, Recording, SignalKind

from .._format import Format, Head, Options
from .._limits import usable_length
from ..text import read_bytes
from ._cart import LEAD_CODES, MAX_UNPACKED_SAMPLES, Trace, cart_recording

# A prefix in bits -> (the number of bits of a value that follow it, its value, the next table).
_Table: TypeAlias = dict[str, tuple[int, int, int | None]]

_PATIENT, _HUFFMAN, _LEADS, _QRS, _REFERENCE_BEAT, _RHYTHM, _MEASUREMENTS = range(1, 8)
_FILE_HEADER_BYTES, _SECTION_HEADER_BYTES = 6, 16
_DATE_TAG, _TIME_TAG, _END_TAG = 25, 26, 255
_DEFAULT_TABLE_MARK = 19999
_DEFAULT_TABLE: _Table = {
    "0": (0, 0, None),
    **{"1" * size + "00": (0, size, None) for size in range(1, 9)},
    **{"1" * size + "01": (0, -size, None) for size in range(1, 9)},
    "1111111110": (8, 0, None),
    "1111111111": (16, 0, None),
}
# A lead is padded to an even number of bytes, and each of these bits may decode as a value.
_MOST_PADDING_VALUES = 16
_MOST_BEATS_IN_ALL_LEADS = 100_000
_NOT_MEASURED_FROM = 19999
# Single electrodes, calibration pulses and pacing or defibrillator pads.
_NO_LEADS = {*range(21, 61), 73, 74, *range(79, 86)}


@dataclass(frozen=True)
class _Waves:
    """Section 5 or 6, with the Huffman coding and the differences undone."""

    microvolts: list[FloatArray]
    interval_us: int
    is_bimodal: bool


def is_scp(head: Head) -> bool:
    """Tell whether a file starts with section 0. Version 1 lacks the word SCPECG."""
    raw = head.raw
    points_at_itself = raw[8:10] == raw[22:24] == b"\0\0" and raw[10:14] == raw[24:28]
    return raw[16:22] == b"SCPECG" or (points_at_itself and raw[28:32] == b"\7\0\0\0")


def read_scp(path: Path, options: Options) -> Recording:
    """Read the rhythm, the time of acquisition, the QRS times and the global measurements."""
    sections = _sections(read_bytes(path))
    if _RHYTHM not in sections and 12 in sections:
        raise InputError("It is a long-term SCP-ECG of version 3. Export it as EDF or ISHNE.")
    traces, beat_times = _rhythm(sections) if _RHYTHM in sections else ([], [])
    return cart_recording(
        traces,
        options,
        start=_start(sections.get(_PATIENT, b"")),
        measurements=_measurements(sections.get(_MEASUREMENTS, b"")),
        beat_times=beat_times,
    )


def _sections(content: bytes) -> dict[int, bytes]:
    """Return the content of each section, without its header."""
    checksum, size, length, version = struct.unpack_from("<HI4xIxB", content)
    is_intact = checksum == binascii.crc_hqx(content[2:size], 0xFFFF)
    pointers = content[_FILE_HEADER_BYTES:][_SECTION_HEADER_BYTES:length]
    places = {number: (index - 1, size) for number, size, index in _rows("<HII", pointers)}
    sections = {}
    for number in (*range(_PATIENT, _MEASUREMENTS + 1), 12):
        at, size = places.get(number, (0, 0))
        if size <= _SECTION_HEADER_BYTES or at < 0:
            continue
        section = content[at : at + size]
        # Anonymisers change section 1, and some carts leave every checksum at 0.
        right = (0, binascii.crc_hqx(section[2:], 0xFFFF))
        is_whole = len(section) == size and int.from_bytes(section[2:4], "little") == number
        if is_whole and (
            is_intact or number == _PATIENT or int.from_bytes(section[:2], "little") in right
        ):
            sections[number] = section[_SECTION_HEADER_BYTES:]
        elif _HUFFMAN <= number <= _RHYTHM:
            raise InputError(
                f"Its section {number} is cut short or does not match its checksum, "
                "so it is damaged. Export or copy it again."
            )
    # Version 3 gave the byte that marked bimodal compression another meaning.
    if version >= 30 and sections.get(_RHYTHM, b"")[5:6].strip(b"\0"):
        raise InputError("It is a compressed SCP-ECG of version 3. Export it without compression.")
    return sections


def _rows(layout: str, content: bytes, count: int | None = None) -> list[tuple[int, ...]]:
    """Unpack a list of records: `count` of them, or as many as there are."""
    size = struct.calcsize(layout)
    count = len(content) // size if count is None else count
    return [struct.unpack_from(layout, content, row * size) for row in range(count)]


def _rhythm(sections: dict[int, bytes]) -> tuple[list[Trace], list[float]]:
    """Return the leads in µV, and the times of the QRS complexes."""
    count, flags = struct.unpack_from("<BB", sections.get(_LEADS, b""))
    leads = _rows("<IIB", sections[_LEADS][2:], count)
    # Some carts number their samples from 0.
    leads = [
        (1, last + 1, code) if first == 0 else (first, last, code) for first, last, code in leads
    ]
    total = sum(last for _, last, _ in leads)
    if not 0 < total <= MAX_UNPACKED_SAMPLES or any(first > last for first, last, _ in leads):
        raise InputError(
            f"It claims {total:,} samples, so it is damaged or over the limit of "
            f"{MAX_UNPACKED_SAMPLES:,}."
        )
    tables = _huffman_tables(sections.get(_HUFFMAN, b""))
    rhythm = _waves(sections[_RHYTHM], count, tables)
    locations = sections.get(_QRS, bytes(6))
    fiducial, beats = struct.unpack_from("<2xHH", locations)
    # Each is (type, first sample, fiducial, last sample) of a subtracted reference beat.
    zones = _rows("<HIII", locations[6:])[:beats]
    if len(zones) * count > _MOST_BEATS_IN_ALL_LEADS:
        raise InputError(f"It claims {beats:,} beats in {count} leads, so it is damaged.")

    is_subtracted, interval_us = bool(flags & 1), rhythm.interval_us
    samples = rhythm.microvolts
    if is_subtracted or rhythm.is_bimodal:
        if _QRS not in sections or _REFERENCE_BEAT not in sections or len(zones) < beats:
            raise InputError("It lacks the reference beat or QRS times that its compression needs.")
        reference = _waves(sections[_REFERENCE_BEAT], count, tables)
        interval_us = reference.interval_us
        factor, rest = divmod(rhythm.interval_us, interval_us)
        if rest:
            raise InputError("The rate of its reference beat is no multiple of its rhythm's rate.")
        if factor > 1:
            protected = _rows("<II", locations[6 + 14 * beats :], beats * rhythm.is_bimodal)
            samples = _interpolated(samples, leads, protected, factor)

    traces = []
    for at, (first, last, code) in enumerate(leads):
        lead = samples[at][: usable_length(len(samples[at]), last - first + 1)]
        if is_subtracted:
            _add_reference_beat(lead, first, reference.microvolts[at], fiducial, zones)
        name = LEAD_CODES.get(code, f"channel {at + 1}" if code in _NO_LEADS else "")
        kind: SignalKind = "other" if code in _NO_LEADS else "ecg"
        traces.append(
            Trace(name, lead, 1e6 / interval_us, "uV", (first - 1) * interval_us / 1e6, kind)
        )
    return traces, [(zone[2] - 1) * interval_us / 1e6 for zone in zones]


def _huffman_tables(section: bytes) -> list[_Table]:
    """Return the tables of section 2. With none, the samples are plain int16."""
    count, at = int.from_bytes(section[:2], "little"), 2
    if count == _DEFAULT_TABLE_MARK:
        return [_DEFAULT_TABLE]
    tables = []
    for _ in range(count):
        (size,), table = struct.unpack_from("<H", section, at), _Table()
        for bits, total, mode, value, code in _rows(
            "<BBBhI", section[at + 2 : at + 2 + 9 * size], size
        ):
            if not (
                bits <= min(total, 32) and 0 < total <= bits + 32 and (mode or 1 <= value <= count)
            ):
                raise InputError("Its Huffman table is not valid, so it is damaged.")
            # The first bit of a prefix is the lowest bit of its code.
            prefix = f"{code:032b}"[::-1][:bits]
            table[prefix] = (total - bits, value, None if mode else value - 1)
        tables.append(table)
        at += 2 + 9 * size
    return tables


def _waves(section: bytes, count: int, tables: list[_Table]) -> _Waves:
    nanovolts, interval_us, differences, bimodal, *sizes = struct.unpack_from(
        f"<HHBB{count}H", section
    )
    ends = list(itertools.accumulate(sizes, initial=6 + 2 * count))
    if not nanovolts or not interval_us or differences > 2 or ends[-1] > len(section):
        raise InputError("The header of its samples is not valid, so it is damaged.")
    if tables and 8 * ends[-1] > 4 * MAX_UNPACKED_SAMPLES:
        raise InputError(f"It may unpack to over the limit of {MAX_UNPACKED_SAMPLES:,} samples.")
    leads = []
    for first, stop in itertools.pairwise(ends):
        content = section[first:stop]
        values = (
            _decode(content, tables)
            if tables
            else np.frombuffer(content, "<i2", len(content) // 2).astype(np.int64)
        )
        if differences == 2:
            # The first two values are samples.
            values[1:2] -= 2 * values[:1]
        for _ in range(differences):
            values = np.cumsum(values)
        # Carts take their differences in 16 bits, where they may overflow.
        leads.append((values.astype(np.int16) if differences else values) * (nanovolts / 1e3))
    return _Waves(leads, interval_us, bimodal == 1)


def _decode(content: bytes, tables: list[_Table]) -> IntArray:
    """Undo the Huffman coding of one lead, up to the end of its last whole code."""
    bits = "".join(f"{byte:08b}" for byte in content)
    lengths = [sorted({len(prefix) for prefix in table}) for table in tables]
    values, at, current = [], 0, 0
    while at < len(bits):
        for length in lengths[current]:
            if entry := tables[current].get(bits[at : at + length]):
                break
        else:
            break
        extra, value, next_table = entry
        at += length + extra
        if at > len(bits):
            break
        if next_table is not None:
            current = next_table
        elif extra:
            values.append(value + int(bits[at - extra : at], 2) - (int(bits[at - extra]) << extra))
        else:
            values.append(value)
    return np.array(values, dtype=np.int64)


def _interpolated(
    stored: list[FloatArray],
    leads: list[tuple[int, ...]],
    protected: list[tuple[int, ...]],
    factor: int,
) -> list[FloatArray]:
    """Undo bimodal compression, which keeps one mean of `factor` samples outside the QRS."""
    # Carts differ in the last few samples before a QRS: they keep each, or one mean, or none.
    layouts = [
        [_stretches(first, last, protected, factor, rest) for first, last, _ in leads]
        for rest in ("each", "mean", "none")
    ]
    spare = [
        min(len(values) - sum(map(len, lead)) for values, lead in zip(stored, layout, strict=True))
        for layout in layouts
    ]
    best = min(range(len(layouts)), key=lambda at: (spare[at] < 0, abs(spare[at])))
    if not 0 <= spare[best] < _MOST_PADDING_VALUES:
        raise InputError(
            "Its samples do not fit its QRS times, so its bimodal compression cannot be undone. "
            "Export it without compression."
        )
    restored: list[FloatArray] = []
    for values, lead, (first, last, _) in zip(stored, layouts[best], leads, strict=True):
        places = np.concatenate(lead)
        restored.append(np.interp(np.arange(first, last + 1), places, values[: len(places)]))
    return restored


def _stretches(
    first: int, last: int, protected: list[tuple[int, ...]], factor: int, rest: str
) -> list[FloatArray]:
    """Return the sample number at which each stored value of a lead lies."""
    inside = [
        (max(a, first), min(b, last)) for a, b in protected if first <= b and a <= min(b, last)
    ]
    places: list[FloatArray] = []
    at = first
    for begin, end in [*inside, (last + 1, last)]:
        begin = max(begin, at)
        whole = at + (begin - at) // factor * factor
        places.append(np.arange(at + (factor - 1) / 2, whole, factor, dtype=np.float64))
        if rest == "mean" and whole < begin:
            places.append(np.array([(whole + begin - 1) / 2]))
        places.append(np.arange(whole if rest == "each" else begin, end + 1, dtype=np.float64))
        at = max(begin, end + 1)
    return places


def _add_reference_beat(
    lead: FloatArray, first: int, beat: FloatArray, fiducial: int, zones: list[tuple[int, ...]]
) -> None:
    for beat_type, begin, centre, end in zones:
        # Only type 0 is subtracted. A sample's number plus `shift` is its index in the beat.
        shift = fiducial - centre - 1
        begin = max(begin, first, -shift)
        stop = min(end + 1, first + len(lead), len(beat) - shift)
        if beat_type == 0 and begin < stop:
            lead[begin - first : stop - first] += beat[begin + shift : stop + shift]


def _start(section: bytes) -> datetime | None:
    """Read the date and time of acquisition, and no other field of the patient's section."""
    fields, at = {}, 0
    while at + 3 <= len(section) and section[at] != _END_TAG:
        tag, size = struct.unpack_from("<BH", section, at)
        at += 3 + size
        if tag in (_DATE_TAG, _TIME_TAG):
            fields[tag] = section[at - size : at]
    with suppress(KeyError, ValueError, struct.error):
        return datetime(*struct.unpack("<HBBBBB", fields[_DATE_TAG][:4] + fields[_TIME_TAG][:3]))
    return None


def _measurements(section: bytes) -> dict[str, float]:
    """Read those of the reference beat. Older carts end the section early."""
    found: dict[str, float] = {}
    with suppress(struct.error):
        blocks, spikes, found["rr"] = struct.unpack_from("<BBH", section)
        if blocks:
            block = struct.unpack_from("<5H3h", section, 6)
            p_onset, p_offset, onset, offset, t_offset = (
                time if time < _NOT_MEASURED_FROM else np.nan for time in block[:5]
            )
            found |= {"qrs": offset - onset, "qt": t_offset - onset}
            if p_offset != 0:
                found |= {"pr": onset - p_onset, "p_duration": p_offset - p_onset}
            found |= zip(("p_axis", "qrs_axis", "t_axis"), block[5:], strict=True)
        at = 6 + 16 * blocks + 10 * spikes
        (beats,) = struct.unpack_from("<H", section, at)
        found["heart_rate"], found["qtc"] = struct.unpack_from("<H2xH", section, at + 2 + beats)
    return found


SCP = Format("SCP-ECG", is_scp, read_scp)
