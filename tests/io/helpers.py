"""Shared by the tests of the readers."""

import struct

import numpy as np
import openpyxl
from fitdecode.utils import compute_crc

import cardiofeat as cf


def read_either(path):
    """The default lead of a file if it has one, or else its intervals."""
    recording = cf.io.read(path)
    return recording.ecg() if recording.signals else recording.beats.to_rr()


def edf_bytes(signals, *, bdf=False, onsets=None, records=None):
    """An EDF file by the letter of its specification. A signal is (label, unit, fs, counts)."""
    size, seconds = 3 if bdf else 2, len(signals[0][3]) // signals[0][2]
    heads = [
        (label, "", unit, -1000, 3000, -2000, 6000, "", fs, "") for label, unit, fs, _ in signals
    ]
    if onsets:
        heads.append(
            ("BDF Annotations" if bdf else "EDF Annotations", "", "", -1, 1, -9, 9, "", 8, "")
        )
    kind = ("BDF+D" if bdf else "EDF+D") if onsets else ""
    fields = [
        ("\xffBIOSEMI" if bdf else "0", 8), ("X X X X", 80), ("Startdate 06-MAY-2024 X X X", 80),
        ("06.05.24", 8), ("07.08.09", 8), (256 * (len(heads) + 1), 8), (kind, 44),
        (records or seconds, 8), (1, 8), (len(heads), 4),
    ]  # fmt: skip
    for at, width in enumerate([16, 80, 8, 8, 8, 8, 8, 80, 8, 32]):
        fields += [(head[at], width) for head in heads]
    content = "".join(str(value).ljust(width) for value, width in fields).encode("latin-1")
    for second in range(seconds):
        for _, _, fs, counts in signals:
            piece = counts[second * fs : (second + 1) * fs]
            content += b"".join(int(v).to_bytes(size, "little", signed=True) for v in piece)
        if onsets:
            content += f"+{onsets[second]}\x14\x14".encode().ljust(8 * size, b"\0")
    return content


def ishne_bytes(leads, claimed):
    header = bytearray(b"ISHNE1.0".ljust(530, b"\0"))
    struct.pack_into("<4I", header, 10, 8, claimed, 522, 530)
    struct.pack_into("<3h", header, 138, 6, 5, 2024)
    struct.pack_into("<6h", header, 150, 7, 8, 9, 2, 5, 6)
    struct.pack_into("<2h", header, 206, 1000, 500)
    struct.pack_into("<h", header, 272, 250)
    return bytes(header) + np.column_stack(leads).astype("<i2").tobytes()


def fit_bytes(intervals, times):
    # Local message 0 is a record with a timestamp; 1 is hrv, with two slots of which one is unused.
    body = struct.pack("<BBBHB3B", 0x40, 0, 0, 20, 1, 253, 4, 0x86)
    body += struct.pack("<BBBHB3B", 0x41, 0, 0, 78, 1, 0, 4, 0x84)
    for ms, seconds in zip(intervals, times, strict=True):
        body += struct.pack("<BIB2H", 0, 10**9 + int(seconds), 1, int(ms), 0xFFFF)
    content = struct.pack("<BBHI4s", 12, 16, 2000, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def pack(digital, fmt):
    """Each format as its manual page describes it, a sample at a time."""
    flat = digital.ravel().tolist()
    if fmt == 8:
        return np.diff(digital, axis=0, prepend=0).astype("i1").tobytes()
    if fmt in (80, 160):
        return b"".join((v + 2 ** (fmt // 10 - 1)).to_bytes(fmt // 80, "little") for v in flat)
    if fmt in (16, 24, 32, 61):
        size, order = (2, "big") if fmt == 61 else (fmt // 8, "little")
        return b"".join(v.to_bytes(size, order, signed=True) for v in flat)
    if fmt == 212:
        pairs = zip(flat[::2], [*flat[1::2], 0], strict=False)
        packed = b"".join(bytes([a & 255, a >> 8 & 15 | b >> 4 & 240, b & 255]) for a, b in pairs)
        return packed[: -(-3 * len(flat) // 2)]
    words = [
        a | b << 10 | c << 20 if fmt == 311 else a << 1 | (c & 31) << 11 | b << 17 | c >> 5 << 27
        for a, b, c in (digital & 1023).tolist()
    ]
    return np.array(words, "<u4").tobytes()


def pulse_wave(count):
    """A finger pulse at 250 Hz: a quick rise and a slow fall."""
    phase = np.arange(count) / 250 % 0.83 / 0.09
    return phase**2 * np.exp(-phase)
