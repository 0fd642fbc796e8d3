"""From an ECG to its RR series."""

from cardiofeat.core import (
    ECGLike,
    RRSeries,
    Spans,
    SpeciesName,
    as_ecg,
    as_spans,
    get_species,
    signal_of,
)

from ._leads import detect_beats
from .classes import classify_beats


def extract_rr(
    ecg: ECGLike,
    fs: float | None = None,
    *,
    species: SpeciesName = "human",
    exclude: Spans | None = None,
) -> RRSeries:
    """Find the beats of an ECG, and return the intervals between them.

    Each beat is matched to a template of the beats around it, which times it between samples.
    Ectopic beats stay in the series. Its `labels` mark them, from their timing and their shape,
    and `remove_ectopic` keeps to these labels.

    Parameters
    ----------
    ecg, fs
        An `ECG`, or samples with their rate in Hz. An interval that touches a missing sample, or
        a stretch too flat, noisy or clipped to read, becomes a gap.
    species
        Sets the heart rates and the QRS width to expect.
    exclude
        (start, end) pairs in seconds, which are treated as missing.

    Returns
    -------
    RRSeries
        Every interval, with its label. A pause of the heart is an interval, not a gap.

    Raises
    ------
    InputError
        If no interval can be measured, as in a flat lead, or the signal is no ECG. The message
        says why.

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> ecg = simulate.ecg(60, fs=250, bpm=60).ecg
    >>> rr = extract_rr(ecg, exclude=[(20, 30)])
    >>> round(float(rr.intervals.mean()), -2), int((~rr.follows).sum())
    (1000.0, 1)
    """
    leads, heart = [signal_of(as_ecg(ecg, fs))], get_species(species)
    found = detect_beats(leads, heart, as_spans(exclude))
    return classify_beats(found, leads, heart).beats.to_rr()
