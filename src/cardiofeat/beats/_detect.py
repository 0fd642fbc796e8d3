"""Find the beats of a whole recording."""

import math
from typing import NamedTuple

from cardiofeat.core import (
    ECG,
    ECGLike,
    FloatArray,
    IntArray,
    LabelArray,
    Species,
    SpeciesName,
    as_ecg,
    get_species,
)

from ._checks import checked_candidates
from ._quality import WINDOW_S, Windows, judge_windows
from .detector import BeatPicker, samples_per_tick


class LeadBeats(NamedTuple):
    """R apexes as sample indices, and the quality of the windows that they lie in."""

    peaks: IntArray
    windows: Windows

    @property
    def unreadable(self) -> FloatArray:
        """The (start, end) seconds of the stretches whose beats cannot be trusted."""
        return self.windows.unreadable()

    @property
    def verdicts(self) -> LabelArray:
        """The verdict on each window."""
        return self.windows.verdict


def find_beats(
    ecg: ECGLike, fs: float | None = None, *, species: SpeciesName = "human"
) -> IntArray:
    """Find the R apex of every heartbeat.

    Each sharp wave is judged by its shape, by its likeness to the beats before it and by its
    place in the rhythm. Polarity, gain and offset play no part.

    Parameters
    ----------
    ecg, fs
        An `ECG`, or raw samples and their rate in Hz. NaN marks a missing sample. A human ECG
        should have 100 Hz or more, and a mouse's 1000.
    species
        Sets the width of QRS complex to look for, and with it the fastest rate.

    Returns
    -------
    ndarray of int64
        Rising sample indices, none for a flat lead. Where the QRS complex points mainly
        downwards, its apex is the trough.

    Raises
    ------
    InputError
        If the samples are a heart rate in bpm, or too sparse to show a QRS complex.

    Warns
    -----
    DataWarning
        If the heart beats at a rate that only another species sustains.

    Examples
    --------
    >>> import numpy as np
    >>> seconds = np.arange(1000) / 250
    >>> find_beats(np.exp(-(((seconds % 1 - 0.5) / 0.02) ** 2)), 250)
    array([125, 375, 625, 875])
    """
    record, heart = as_ecg(ecg, fs), get_species(species)
    return _pick(record, checked_candidates(record, heart), heart)


def detect(record: ECG, species: SpeciesName = "human") -> LeadBeats:
    """Find the beats and the unreadable stretches in one pass."""
    heart = get_species(species)
    candidates = checked_candidates(record, heart)
    return LeadBeats(_pick(record, candidates, heart), judge_windows(record, candidates, heart))


def signal_quality(record: ECG, species: Species, window: float = WINDOW_S) -> Windows:
    """Judge each window of one lead."""
    return judge_windows(record, checked_candidates(record, species), species, window)


def _pick(record: ECG, candidates: FloatArray, species: Species) -> IntArray:
    picker = BeatPicker(samples_per_tick(record.fs, species))
    return picker.pick(candidates, math.inf, record.samples, 0)
