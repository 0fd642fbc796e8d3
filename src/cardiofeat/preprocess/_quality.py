"""A verdict on each few seconds of an ECG."""

import pandas as pd

from cardiofeat.beats import signal_quality
from cardiofeat.core import (
    ECGLike,
    InputError,
    SpeciesName,
    as_ecg,
    get_species,
    require_positive,
)

MIN_WINDOW_S = 0.5


def quality(
    ecg: ECGLike,
    fs: float | None = None,
    *,
    window: float = 5.0,
    species: SpeciesName = "human",
) -> pd.DataFrame:
    """Judge whether the beats can be read in each few seconds of an ECG.

    An odd rhythm is not a fault: fibrillating atria, pacing and wide beats are good if their
    QRS complexes are clear, and so is a pause between two clear beats. The windows that are not
    good are gaps in `extract_rr`, except clipped ones that have lost only the tips of their beats.

    Parameters
    ----------
    ecg, fs
        An `ECG`, or raw samples in mV and their rate in Hz.
    window
        Length in seconds, at least 0.5. The last window runs to the end of the recording, so it
        is between a half and one and a half times as long.
    species
        As in `find_beats`.

    Returns
    -------
    DataFrame
        A row a window. ``start`` and ``end`` are in seconds. ``score`` runs from 0 to 1: the
        detector's confidence that it missed and invented no beat, lowered by clipping and by
        time without beats. ``verdict`` is ``"good"`` from 0.5, and otherwise the cause:
        ``"flat"`` (no signal, a long asystole or missing samples), ``"clipped"`` or ``"noisy"``.

    Examples
    --------
    >>> import numpy as np
    >>> seconds = np.arange(3750) / 250
    >>> samples = np.exp(-(((seconds % 1 - 0.5) / 0.02) ** 2))
    >>> samples[1250:2500] = np.nan
    >>> quality(samples, 250)["verdict"].tolist()
    ['good', 'flat', 'good']
    """
    record = as_ecg(ecg, fs)
    if require_positive(window, "window") < MIN_WINDOW_S:
        raise InputError(f"window is in seconds and must be at least {MIN_WINDOW_S}, not {window}.")
    windows = signal_quality(record, get_species(species), window)
    return pd.DataFrame(windows._asdict())
