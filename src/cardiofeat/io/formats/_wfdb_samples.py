"""The signal files of a WFDB record: https://physionet.org/physiotools/wag/signal-5.htm.

They are decoded here, a piece at a time. wfdb is the tests' oracle.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiofeat.core import FileError, FloatArray, InputError, StoredSamples

from .._limits import require_room_for_samples, usable_length
from .._stored import INT16, INT24, Bytes, Coding, Interleaved, Runs, Scaled, StoredFile
from ._wfdb_header import Header, SignalLine


def _decode_80(groups: Bytes) -> NDArray[Any]:
    return np.asarray(groups ^ 0x80).view("i1")


def _decode_160(groups: Bytes) -> NDArray[Any]:
    return np.asarray(groups.view("<u2") ^ np.uint16(0x8000)).view("i2")


def _decode_212(groups: Bytes) -> NDArray[Any]:
    """Three bytes hold two samples: their low bytes outside, their high nibbles in between."""
    pairs = np.empty((len(groups), 2), np.int16)
    first = np.ndarray(len(groups), "<i2", groups, 0, (3,))
    second = np.ndarray(len(groups), ">i2", groups, 1, (3,)).astype(np.int16)
    # Shifting to the top of the word and back extends the sign.
    pairs[:, 0] = first << 4 >> 4
    pairs[:, 1] = (second >> 4 & -256) | (second & 255)
    return pairs


def _decode_310(groups: Bytes) -> NDArray[Any]:
    """Two words hold a sample each, and a half of the third in their highest five bits."""
    first, second = groups.view("<u2").T.astype(np.int32)
    triples = np.column_stack((first >> 1, second >> 1, first >> 11 | second >> 11 << 5))
    return np.asarray(triples << 22 >> 22)


def _decode_311(groups: Bytes) -> NDArray[Any]:
    return np.asarray(groups.view("<i4") << np.array([22, 12, 2], np.int32) >> 22)


# For each format: the bits of a sample, and how it is stored. None is FLAC.
_FORMATS = {
    8: (8, Coding(1, 1, "i1")),
    16: (16, INT16),
    24: (24, INT24),
    32: (32, Coding(4, 1, "<i4")),
    61: (16, Coding(2, 1, ">i2")),
    80: (8, Coding(1, 1, _decode_80)),
    160: (16, Coding(2, 1, _decode_160)),
    212: (12, Coding(3, 2, _decode_212)),
    310: (10, Coding(4, 3, _decode_310)),
    311: (10, Coding(4, 3, _decode_311)),
    508: (8, None),
    516: (16, None),
    524: (24, None),
}
_DIFFERENCES = 8
_FLAC_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
_BLOCK_SAMPLES = 1 << 18


def signals_in(header: Header, name: str, *, in_memory: bool) -> list[StoredSamples]:
    """Return the signals of one file of a record, each in its own unit, with NaN where missing."""
    lines, path = [line for line in header.signals if line.file == name], header.beside(name)
    first, most = lines[0], max(line.per_frame for line in lines)
    if first.format not in _FORMATS:
        raise InputError(f"Its header names signal format {first.format}, which WFDB lacks.")
    require_room_for_samples((header.frames or 0) * most, in_memory=in_memory)
    if not path.is_file():
        raise InputError(f"Its signal file {name} is missing. Put it beside the header.")
    file, (bits, coding) = StoredFile.of(path), _FORMATS[first.format]
    width = sum(line.per_frame for line in lines)
    if coding is None:
        held = (_flac_length(path, len(lines)) - first.offset) // first.per_frame
    else:
        held = (file.size - first.offset) * coding.count // coding.size // width
    frames = usable_length(held, header.frames)
    require_room_for_samples(frames * most, in_memory=in_memory)

    signals = []
    for at, line in enumerate(lines):
        place = sum(other.per_frame for other in lines[:at])
        counts: StoredSamples = (
            _FLAC(file, first.offset, frames * first.per_frame, at)
            if coding is None
            else Interleaved(file, coding, first.offset, frames, width, place, line.per_frame)
        )
        if first.format == _DIFFERENCES:
            signals.append(_calibrated(_Summed(counts, line.first_value), line, None))
        else:
            signals.append(_calibrated(counts, line, -(2 ** (bits - 1))))
    return signals


def _calibrated(counts: StoredSamples, line: SignalLine, invalid: int | None) -> StoredSamples:
    if late := min(line.skew * line.per_frame, len(counts)):
        offset, start, length = np.array([[late], [0], [len(counts) - late]])
        counts = Runs([counts], offset, start, length, len(counts))
    return Scaled(counts, zero=line.baseline, gain=line.gain, invalid=invalid)


@dataclass(frozen=True)
class _Summed(StoredSamples):
    """Format 8 stores each sample as its difference from the one before."""

    steps: StoredSamples
    first_value: int

    def __len__(self) -> int:
        return len(self.steps)

    @cached_property
    def _before_block(self) -> FloatArray:
        starts = range(0, len(self) - _BLOCK_SAMPLES, _BLOCK_SAMPLES)
        sums = [self.steps.read(at, at + _BLOCK_SAMPLES).sum() for at in starts]
        return np.cumsum([self.first_value, *sums], dtype=np.float64)

    def read(self, first: int, stop: int) -> FloatArray:
        block, skipped = divmod(first, _BLOCK_SAMPLES)
        before = self._before_block[block] if block else self.first_value
        return np.cumsum(self.steps.read(first - skipped, stop))[skipped:] + before


@dataclass(frozen=True)
class _FLAC(StoredSamples):
    file: StoredFile
    offset: int
    length: int
    channel: int

    def __len__(self) -> int:
        return self.length

    def read(self, first: int, stop: int) -> FloatArray:
        import soundfile

        self.file.require_unchanged()
        samples = np.empty(stop - first)
        try:
            with self.file.path.open("rb") as file, soundfile.SoundFile(file) as stream:
                stream.seek(self.offset + first)
                for at in range(0, len(samples), _BLOCK_SAMPLES):
                    block = samples[at : at + _BLOCK_SAMPLES]
                    counts = stream.read(len(block), "int32", always_2d=True)[:, self.channel]
                    block[:] = counts >> (32 - _FLAC_BITS[stream.subtype])
        except (soundfile.SoundFileError, OSError, ValueError) as error:
            raise FileError(
                str(self.file.path), "Its FLAC data are damaged. Export or copy it again."
            ) from error
        return samples


def _flac_length(path: Path, channels: int) -> int:
    """Return how many samples of each channel can be decoded."""
    import soundfile

    with path.open("rb") as file, soundfile.SoundFile(file) as stream:
        if stream.channels != channels or stream.subtype not in _FLAC_BITS:
            raise InputError(f"{path.name} does not hold the {channels} signals in its header.")
        # Seeking fails past the point where a file was cut, though its header still counts on.
        readable, unreadable = 0, stream.frames + 1
    attempt = unreadable - 1
    while unreadable - readable > 1:
        try:
            with path.open("rb") as file:
                found = len(soundfile.read(file, start=attempt - 1, frames=1)[0])
        except soundfile.SoundFileError:
            found = 0
        readable, unreadable = (attempt, unreadable) if found else (readable, attempt)
        attempt = (readable + unreadable) // 2
    return readable
