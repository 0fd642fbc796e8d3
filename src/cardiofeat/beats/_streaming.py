"""Find beats while the ECG is still arriving."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cardiofeat.core import (
    FloatArray,
    InputError,
    IntArray,
    SpeciesName,
    as_vector,
    get_species,
    require_positive,
)

from .detector import (
    APEX_REACH_TICKS,
    DECISION_TICKS,
    REACH_TICKS,
    BeatPicker,
    CandidateFinder,
    blocks,
    samples_per_tick,
    trained_networks,
)

# Small chunks are gathered until they span this long, since each pass has a fixed cost.
HOP_TICKS = 10


class StreamingDetector:
    """Find beats in an ECG that arrives in chunks, in constant memory.

    The beats are exactly those of `find_beats`, however the signal is split.

    Parameters
    ----------
    fs
        Sampling rate in Hz.
    species
        As in `find_beats`.

    Examples
    --------
    >>> seconds = np.arange(2500) / 250
    >>> samples = np.exp(-(((seconds % 1 - 0.5) / 0.02) ** 2))
    >>> detector = StreamingDetector(250)
    >>> detector.push(samples[:1250])
    array([125, 375, 625])
    >>> detector.push(samples[1250:])
    array([ 875, 1125, 1375, 1625, 1875])
    >>> detector.flush()
    array([2125, 2375])
    """

    _finder: CandidateFinder
    # The raw samples that beats may yet be placed on. The newest are waiting for the finder.
    _held: FloatArray
    _waiting: int

    def __init__(self, fs: float, *, species: SpeciesName = "human") -> None:
        self._fs = require_positive(fs, "The sampling rate fs")
        self._step = samples_per_tick(self._fs, get_species(species))
        self._hop = math.ceil(HOP_TICKS * self._step)
        self._start()

    @property
    def delay(self) -> float:
        """The most seconds of signal that are pushed after a beat before it is returned."""
        ticks = DECISION_TICKS + APEX_REACH_TICKS + 1
        return (self._finder.lag + math.ceil(ticks * self._step) + self._hop) / self._fs

    def push(self, samples: ArrayLike) -> IntArray:
        """Take the next samples, and return the beats that have become certain.

        Parameters
        ----------
        samples : array_like
            In mV. Push NaN for lost samples, so that the count stays true.

        Returns
        -------
        ndarray of int64
            Sample indices from the start of the stream.

        Examples
        --------
        >>> StreamingDetector(250).push(np.zeros(100)).size
        0
        """
        chunk = as_vector([samples] if np.isscalar(samples) else samples, "The chunk")
        if np.isinf(chunk).any():
            raise InputError("The chunk holds infinite values. Mark missing samples with NaN.")
        peaks = [np.empty(0, np.int64)]
        for block in blocks(chunk):
            self._held = np.concatenate((self._held, block))
            self._waiting += len(block)
            if self._waiting >= self._hop:
                peaks.append(self._advance(last=False))
        return np.concatenate(peaks)

    def flush(self) -> IntArray:
        """End the stream and return its last beats. The next `push` starts a new one, from 0.

        Returns
        -------
        ndarray of int64
            Sample indices from the start of the stream.

        Examples
        --------
        >>> StreamingDetector(250).flush().size
        0
        """
        peaks = self._advance(last=True)
        self._start()
        return peaks

    def _start(self) -> None:
        self._finder = CandidateFinder(self._step, trained_networks())
        self._picker = BeatPicker(self._step)
        self._held = np.empty(0)
        self._held_from = 0
        self._waiting = 0

    def _advance(self, *, last: bool) -> IntArray:
        candidates = self._finder.push(self._held[len(self._held) - self._waiting :], last=last)
        settled = math.inf if last else self._finder.settled
        peaks = self._picker.pick(candidates, settled, self._held, self._held_from)
        needed = math.floor((self._finder.settled - DECISION_TICKS - REACH_TICKS) * self._step) - 1
        spent = max(needed - self._held_from, 0)
        self._held, self._held_from = self._held[spent:].copy(), self._held_from + spent
        self._waiting = 0
        return peaks
