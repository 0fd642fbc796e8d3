"""Biopac AcqKnowledge files, read by bioread."""

import logging
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from cardiofeat.core import (
    FileError,
    FloatArray,
    InputError,
    Recording,
    StoredSamples,
    collect_notices,
    import_extra,
)

from .._format import Format, Head, Options
from .._limits import require_room_for_samples, usable_length
from .._signals import Channel, make_recording, own_marks
from .._stored import StoredFile

_VERSIONS = range(30, 200)
_CHANNEL_COUNTS = range(1, 256)


def _is_biopac(head: Head) -> bool:
    """The format has no mark, but begins with a version, a header length and a channel count."""
    if len(head.raw) < 12:
        return False
    fields = (struct.unpack_from(f"{order}hiih", head.raw) for order in "<>")
    return any(
        version in _VERSIONS and 0 < length < 1 << 20 and channels in _CHANNEL_COUNTS
        for _, version, length, channels in fields
    )


def _read(path: Path, options: Options) -> Recording:
    options.expect_ecg()
    file, channels = StoredFile.of(path), []
    with _opened(file) as (reader, claims):
        data = reader.datafile
    for at, (one, claimed) in enumerate(zip(data.channels, claims, strict=True)):
        require_room_for_samples(one.point_count)
        with collect_notices() as notices:
            samples = _Samples(file, at, usable_length(one.point_count, claimed) if claimed else 0)
        channels.append(
            Channel(one.name, samples, one.samples_per_second, one.units, None, notices)
        )
    markers = data.event_markers or []
    times = [marker.sample_index / data.samples_per_second for marker in markers]
    labels = [marker.text or marker.type or "marker" for marker in markers]
    # From version 4.4 on, the marker that opens the first segment has the time of its making.
    starts = [marker.date_created_utc for marker in markers if marker.sample_index == 0]
    return make_recording(
        channels,
        options,
        start=next(filter(None, starts), None),
        annotations=own_marks(times, times, labels),
    )


@dataclass(frozen=True)
class _Samples(StoredSamples):
    """A channel, which is read whole when it is first used: it may be compressed."""

    file: StoredFile
    position: int
    length: int

    def __len__(self) -> int:
        return self.length

    def __reduce__(self) -> tuple[Any, ...]:
        return _Samples, (self.file, self.position, self.length)

    def read(self, first: int, stop: int) -> FloatArray:
        return self._values[first:stop]

    @cached_property
    def _values(self) -> FloatArray:
        self.file.require_unchanged()
        try:
            with _opened(self.file) as (reader, _):
                channel = reader.datafile.channels[self.position]
                if reader.is_compressed:
                    reader.acq_file.seek(0)
                    whole = _bioread().read(reader.acq_file, channel_indexes=[self.position])
                    channel = whole.channels[self.position]
                else:
                    chunks = reader.stream(channel_indexes=[self.position])
                    channel.raw_data = np.concatenate([c[self.position].buffer for c in chunks])
            return np.array(channel.data, dtype=np.float64).reshape(self.length)
        except MemoryError:
            raise
        except Exception as error:  # bioread raises all kinds of errors on a damaged file.
            raise FileError(
                str(self.file.path), "It is damaged or truncated. Export or copy it again."
            ) from error


def _bioread() -> Any:
    return import_extra("bioread", extra="devices", purpose="Reading a Biopac file")


@contextmanager
def _opened(file: StoredFile) -> Iterator[tuple[Any, list[int]]]:
    """Yield a reader, and the lengths in the header: those of its channels may be shorter."""
    with file.path.open("rb") as stream, _silenced():
        reader = _read_headers(_bioread().reader.Reader, stream)
        if reader.datafile is None:
            raise InputError("It ends inside its header. Export or copy it again.")
        claims = [channel.point_count for channel in reader.datafile.channels]
        if not reader.is_compressed:
            _shorten(reader.datafile.channels, file.size - reader.data_start_offset)
        yield reader, claims


def _read_headers(reader_class: Any, file: BinaryIO) -> Any:
    try:
        return reader_class.read_headers(file)
    except (ValueError, struct.error):
        # bioread 3, the last for NumPy 1, gives up if the notes after the samples are unreadable.
        reader = reader_class(file)
        with suppress(ValueError, struct.error):
            reader._read_headers()
        return reader


def _shorten(channels: list[Any], bytes_held: int) -> None:
    """Make the channels of a truncated file end with the last round in which all have a turn."""
    if bytes_held >= sum(one.point_count * one.sample_size for one in channels):
        return
    ticks = math.lcm(*(one.frequency_divider for one in channels))
    rounds = bytes_held // sum(ticks // one.frequency_divider * one.sample_size for one in channels)
    for channel in channels:
        channel.point_count = min(channel.point_count, rounds * ticks // channel.frequency_divider)


@contextmanager
def _silenced() -> Iterator[None]:
    """bioread prints its own remarks on a damaged file."""
    logger = logging.getLogger("bioread")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


BIOPAC = Format("Biopac", _is_biopac, _read)
