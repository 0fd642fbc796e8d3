"""ISHNE Holter files (Badilini 1998): a fixed header, then the leads interleaved as int16."""

import struct
from contextlib import suppress
from datetime import datetime, time
from pathlib import Path

from cardiofeat.core import UNKNOWN_DATE, InputError, Recording

from .._format import Format, Options
from .._limits import require_room_for_samples, usable_length
from .._signals import Channel, make_recording
from .._stored import INT16, Interleaved, Scaled, StoredFile

_MARK = b"ISHNE1.0"
_HEADER_BYTES = 522
# Byte offsets of the fields.
_LENGTH, _DATA_OFFSET, _DATE, _TIME = 14, 22, 138, 150
_LEAD_COUNT, _LEAD_CODES, _NANOVOLTS, _RATE = 156, 158, 206, 272
_MOST_LEADS = 12
_LEAD_NAMES = dict(enumerate("X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI".split(), 2))  # noqa: SIM905
_LEAD_FAULT = -32768


def _read(path: Path, options: Options) -> Recording:
    options.expect_ecg()
    file = StoredFile.of(path)
    header = file.read(0, _HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise InputError("It ends inside its header. Export or copy it again.")
    (claimed,), (offset,) = (struct.unpack_from("<I", header, at) for at in (_LENGTH, _DATA_OFFSET))
    (count,) = _shorts(header, _LEAD_COUNT, 1)
    if not 1 <= count <= _MOST_LEADS:
        raise InputError(f"Its header claims {count} leads, so it is damaged.")
    require_room_for_samples(claimed, in_memory=False)
    held = (file.size - offset) // (2 * count)
    # Some recorders count the samples of all leads together.
    frames = usable_length(held, None if claimed in (0, held * count) else claimed)

    (fs,) = struct.unpack_from("<H", header, _RATE)
    codes, resolutions = (_shorts(header, at, count) for at in (_LEAD_CODES, _NANOVOLTS))
    channels = []
    for at, (code, nanovolts) in enumerate(zip(codes, resolutions, strict=True)):
        scale, unit = (nanovolts / 1e6, "mV") if nanovolts > 0 else (1.0, "")
        counts = Interleaved(file, INT16, offset, frames, count, at)
        samples = Scaled(counts, scale=scale, invalid=_LEAD_FAULT)
        channels.append(Channel(_LEAD_NAMES.get(code, f"ECG{at + 1}"), samples, fs, unit, "ecg"))
    return make_recording(channels, options, start=_start(header))


def _shorts(header: bytes, offset: int, count: int) -> tuple[int, ...]:
    return struct.unpack_from(f"<{count}h", header, offset)


def _start(header: bytes) -> datetime | None:
    (day, month, year), (hour, minute, second) = (
        _shorts(header, _DATE, 3),
        _shorts(header, _TIME, 3),
    )
    with suppress(ValueError):
        return datetime(year, month, day, hour, minute, second)
    with suppress(ValueError):
        if hour or minute or second:
            return datetime.combine(UNKNOWN_DATE, time(hour, minute, second))
    return None


ISHNE = Format("ISHNE", lambda head: head.raw.startswith(_MARK), _read)
