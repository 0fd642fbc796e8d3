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
    collect_notices,
    get_species,
    signal_of,
)

from ._checks import require_ecg, warn_of_other_species
from ._pieces import Lead
from ._quality import WINDOW_S, assess
from .detector import BeatPicker, Candidates, find_candidates, samples_per_tick, tick_seconds


class Windows(NamedTuple):
    """The columns of the table of signal quality."""

    start: FloatArray
    end: FloatArray
    score: FloatArray
    verdict: LabelArray


class LeadBeats(NamedTuple):
    """R apexes as sample indices, and the quality of the windows that they lie in."""

    peaks: IntArray
    windows: Windows


def find_beats(
    ecg: ECGLike, fs: float | None = None, *, species: SpeciesName = "human"
) -> IntArray:
    """Find the R apex of every heartbeat.

    Each sharp wave is judged by its shape, by its fit to the beats before it and by its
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
        If the samples are a heart rate in bpm or a pulse wave, or too sparse to show a QRS complex.

    Warns
    -----
    DataWarning
        If the heart beats at a rate that only another species sustains, or the signal may be a
        pulse wave.

    Examples
    --------
    >>> import numpy as np
    >>> seconds = np.arange(1000) / 250
    >>> find_beats(np.exp(-(((seconds % 1 - 0.5) / 0.02) ** 2)), 250)
    array([125, 375, 625, 875])
    """
    record, heart = as_ecg(ecg, fs), get_species(species)
    lead, step = Lead(signal_of(record)), samples_per_tick(record.fs, heart)
    require_ecg(lead, heart)
    table = find_candidates(record.samples, step)
    warn_of_other_species(lead, Candidates.of(table, 0.0, tick_seconds(heart)), heart)
    return BeatPicker(step).pick(table, math.inf, record.samples, 0)


def signal_quality(record: ECG, species: Species, window: float = WINDOW_S) -> Windows:
    """Judge each window of one lead."""
    lead = Lead(signal_of(record))
    require_ecg(lead, species)
    quality = assess(lead, species, window)
    warn_of_other_species(lead, quality.candidates, species)
    return Windows(quality.edges[:-1], quality.edges[1:], quality.score, quality.verdicts)


def detect(record: ECG, species: SpeciesName = "human") -> LeadBeats:
    """Return the beats of one lead, trusted or not, and the quality of its windows."""
    with collect_notices():
        windows = signal_quality(record, get_species(species))
    return LeadBeats(find_beats(record, species=species), windows)
