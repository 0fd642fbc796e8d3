"""Samples that stay in their file, and signals whose gaps take no memory."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cardiofeat.core import FileError, FloatArray, IntArray, StoredSamples

Samples: TypeAlias = FloatArray | StoredSamples
Bytes: TypeAlias = NDArray[np.uint8]

BLOCK_BYTES = 1 << 21


def part(samples: Samples, first: int, stop: int) -> FloatArray:
    """Return some samples, which must not be changed."""
    return samples.read(first, stop) if isinstance(samples, StoredSamples) else samples[first:stop]


@dataclass(frozen=True)
class StoredFile:
    """A file as it was when its header was read. It is opened anew for each piece."""

    path: Path
    size: int
    changed_ns: int

    @classmethod
    def of(cls, path: Path) -> "StoredFile":
        """Note the state of a file."""
        state = path.stat()
        return cls(path.absolute(), state.st_size, state.st_mtime_ns)

    def require_unchanged(self) -> None:
        """Refuse to go on with a file that is no longer the same."""
        try:
            is_same = StoredFile.of(self.path) == self
        except OSError as error:
            raise self._unreadable(error) from error
        if not is_same:
            raise FileError(
                os.fspath(self.path), "It has changed since its header was read. Read it again."
            )

    def read(self, offset: int, size: int) -> bytes:
        """Return `size` bytes, or fewer at the end of the file."""
        try:
            with self.path.open("rb") as file:
                file.seek(offset)
                content = file.read(size)
        except OSError as error:
            raise self._unreadable(error) from error
        self.require_unchanged()
        return content

    def _unreadable(self, error: OSError) -> FileError:
        return FileError(
            os.fspath(self.path),
            f"Its samples can no longer be read: {error.strerror or error}. "
            "Keep the file in place while the recording is in use.",
        )


@dataclass(frozen=True)
class Coding:
    """How integers are stored: `count` of them in `size` bytes.

    `decode` is a NumPy type, or a function of an array with a row for each group of bytes.
    """

    size: int
    count: int
    decode: str | Callable[[Bytes], NDArray[Any]]

    def values(self, raw: Bytes) -> NDArray[Any]:
        """Return the integers in some bytes."""
        groups = np.ascontiguousarray(raw).reshape(-1, self.size)
        decode = self.decode
        return np.ravel(groups.view(decode) if isinstance(decode, str) else decode(groups))


def _decode_24(groups: Bytes) -> NDArray[Any]:
    words = np.zeros((len(groups), 4), np.uint8)
    words[:, 1:] = groups
    return np.asarray(words.view("<i4") >> 8)


INT16, INT24 = Coding(2, 1, "<i2"), Coding(3, 1, _decode_24)


@dataclass(frozen=True)
class Interleaved(StoredSamples):
    """One signal of a file of frames: `per_frame` of each `width` integers, from `place` on."""

    file: StoredFile
    coding: Coding
    offset: int
    frames: int
    width: int
    place: int
    per_frame: int = 1

    def __len__(self) -> int:
        return self.frames * self.per_frame

    def read(self, first: int, stop: int) -> FloatArray:
        begin, end = first // self.per_frame, -(-stop // self.per_frame)
        samples = np.empty((end - begin, self.per_frame))
        step = max(1, BLOCK_BYTES // (self.width * self.coding.size))
        for at in range(0, len(samples), step):
            block = samples[at : at + step]
            block[:] = self._frames(begin + at, len(block))
        skipped = begin * self.per_frame
        return samples.reshape(-1)[first - skipped : stop - skipped]

    def _frames(self, first: int, count: int) -> NDArray[Any]:
        coding, own = self.coding, slice(self.place, self.place + self.per_frame)
        group, skipped = divmod(first * self.width, coding.count)
        size = -(-(skipped + count * self.width) // coding.count) * coding.size
        content = self.file.read(self.offset + group * coding.size, size).ljust(size, b"\0")
        raw = np.frombuffer(content, np.uint8)
        if coding.count == 1 and not isinstance(coding.decode, str):
            return coding.values(raw.reshape(count, self.width, -1)[:, own]).reshape(count, -1)
        return coding.values(raw)[skipped : skipped + count * self.width].reshape(count, -1)[:, own]


@dataclass(frozen=True)
class Scaled(StoredSamples):
    """``(source - zero) / gain * scale + shift``, with NaN where the source is `invalid`."""

    source: StoredSamples
    zero: float = 0.0
    gain: float = 1.0
    scale: float = 1.0
    shift: float = 0.0
    invalid: float | None = None

    def __len__(self) -> int:
        return len(self.source)

    def read(self, first: int, stop: int) -> FloatArray:
        samples = self.source.read(first, stop)
        if not isinstance(self.source, Interleaved | Scaled | Runs):
            # Any other source may hand out memory of its own.
            samples = samples.copy()
        if self.invalid is not None:
            samples[samples == self.invalid] = np.nan
        if self.zero:
            samples -= self.zero
        if self.gain != 1:
            samples /= self.gain
        if self.scale != 1:
            samples *= self.scale
        if self.shift:
            samples += self.shift
        return samples


@dataclass(frozen=True, eq=False)
class Runs(StoredSamples):
    """Runs of samples with NaN between them.

    Run k has ``lengths[k]`` samples and begins at ``starts[k]``. They are those of ``sources[k]``
    from ``offsets[k]`` on.
    """

    sources: Sequence[Samples]
    offsets: IntArray
    starts: IntArray
    lengths: IntArray
    length: int

    @classmethod
    def with_gaps(cls, source: Samples, places: IntArray, missing: IntArray) -> "Runs":
        """Put ``missing[k]`` absent samples before the sample ``places[k]`` of a source."""
        offsets = np.append(0, places)
        starts = offsets + np.append(0, np.cumsum(missing))
        lengths = np.diff(offsets, append=len(source))
        return cls([source] * len(offsets), offsets, starts, lengths, int(starts[-1] + lengths[-1]))

    def gaps(self) -> IntArray:
        """Return where samples are absent, as rows of (first, stop)."""
        ends = np.append(0, self.starts + self.lengths)
        spans = np.column_stack((ends, np.append(self.starts, self.length)))
        return spans[spans[:, 0] < spans[:, 1]]

    def __len__(self) -> int:
        return self.length

    def read(self, first: int, stop: int) -> FloatArray:
        samples = np.full(stop - first, np.nan)
        earliest = max(0, int(np.searchsorted(self.starts, first, side="right")) - 1)
        for run in range(earliest, int(np.searchsorted(self.starts, stop))):
            start = int(self.starts[run])
            begin, end = max(first, start), min(stop, start + int(self.lengths[run]))
            if begin < end:
                shift = int(self.offsets[run]) - start
                samples[begin - first : end - first] = part(
                    self.sources[run], begin + shift, end + shift
                )
        return samples
