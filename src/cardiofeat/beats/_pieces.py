"""Read a lead in pieces, so that memory does not follow the length of the recording."""

import math

import numpy as np

from cardiofeat.core import ECG, FloatArray, Signal, wrap_ecg

# This many samples are quick to process, since they stay in the processor's cache.
PIECE_SAMPLES = 250_000
NO_SPANS = np.empty((0, 2))


class Lead:
    """A part of one lead, from `start` to `end` seconds.

    ``lead[first:stop]`` counts samples from the start of the part. Samples are missing (NaN) in
    the excluded spans, and outside the signal or the part.
    """

    def __init__(
        self,
        signal: Signal,
        excluded: FloatArray = NO_SPANS,
        start: float = 0.0,
        end: float | None = None,
    ) -> None:
        self.signal, self.fs = signal, signal.fs
        self.start, self.end = start, signal.duration if end is None else end
        self._excluded = excluded
        self._first = round(start * self.fs)
        self._length = max(round(self.end * self.fs) - self._first, 1)
        self._held, self._held_from = np.empty(0), 0

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, part: slice) -> FloatArray:
        first, stop = int(part.start), int(part.stop)
        origin = self._first + first
        low, high = self._first + max(first, 0), self._first + min(stop, len(self))
        samples = self.signal[low : max(low, high)]
        if len(samples) < stop - first:
            padded = np.full(stop - first, np.nan)
            padded[low - origin :][: len(samples)] = samples
            samples = padded
        return _blank(samples, origin, self.fs, self._excluded)

    def around(self, first: int, stop: int) -> FloatArray:
        """Return ``lead[first:stop]``, and keep a larger piece for the next calls nearby."""
        if first < self._held_from or stop > self._held_from + len(self._held):
            self._held_from = min(first, max(first - PIECE_SAMPLES // 4, 0))
            self._held = self[self._held_from : max(stop, min(first + PIECE_SAMPLES, len(self)))]
        return self._held[first - self._held_from : stop - self._held_from]

    def seconds(self, samples: FloatArray) -> FloatArray:
        """Turn positions in the part into times in the recording."""
        return (samples + self._first) / self.fs

    def positions(self, seconds: FloatArray) -> FloatArray:
        """Turn times in the recording into positions in the part."""
        return seconds * self.fs - self._first


def blanked(record: ECG, excluded: FloatArray) -> ECG:
    """Return the ECG with the spans missing, so that they affect no threshold and no template."""
    if len(excluded) == 0:
        return record
    samples = _blank(record.samples, 0, record.fs, excluded)
    return wrap_ecg(samples, record.fs, lead=record.lead, start=record.start)


def _blank(samples: FloatArray, origin: int, fs: float, spans: FloatArray) -> FloatArray:
    first = np.searchsorted(spans[:, 1], (origin - 1) / fs)
    stop = np.searchsorted(spans[:, 0], (origin + len(samples) + 1) / fs)
    if first >= stop:
        return samples
    samples = samples.copy()
    for start, end in np.clip(spans[first:stop] * fs - origin, 0, len(samples)):
        samples[math.floor(start) : math.ceil(end)] = np.nan
    return samples
