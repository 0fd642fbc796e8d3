"""From an ECG to its RR series."""

import math
from typing import NamedTuple

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import (
    ECG,
    MS_PER_S,
    ECGLike,
    FloatArray,
    InputError,
    IntArray,
    RRSeries,
    Spans,
    Species,
    SpeciesName,
    as_ecg,
    as_spans,
    collect_notices,
    get_species,
    notify,
    overlaps,
    unchecked_rr,
    wrap_ecg,
)
from cardiofeat.rr import NORMAL, OTHER, VENTRICULAR, as_labels
from cardiofeat.rr._evidence import CLOSING, DEFLECTION, OPENING, differs, is_wide

from ._detect import Detection, detect
from ._templates import match_templates

# An interval this many times as long as one beside it is searched for a beat that was missed.
_PAUSE_ABOVE = 1.25


class Extraction(NamedTuple):
    """The series, and the stretches in seconds that could not be read."""

    rr: RRSeries
    unreadable: FloatArray


def extract_rr(
    ecg: ECGLike,
    fs: float | None = None,
    *,
    species: SpeciesName = "human",
    exclude: Spans | None = None,
) -> RRSeries:
    """Find the beats of an ECG, and return the intervals between them.

    Each beat is matched to a template of the beats around it, which times it between samples.
    Ectopic beats stay in the series, whose `labels` mark those of a plainly other shape. It also
    carries finer evidence on every beat, for the adaptive rule of `find_ectopic` and
    `remove_ectopic`. Slices keep that evidence; plain arrays do not.

    Parameters
    ----------
    ecg, fs
        An `ECG`, or samples with their rate in Hz. An interval that touches a missing sample, or
        a stretch too flat, noisy or clipped to read, becomes a gap.
    species
        Sets the heart rates and the QRS width to expect.
    exclude
        (start, end) pairs in seconds, which are treated as missing.

    Raises
    ------
    InputError
        If no interval can be measured, as in a flat lead. The message says why.

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> ecg = simulate.ecg(60, fs=250, bpm=60).ecg
    >>> rr = extract_rr(ecg, exclude=[(20, 30)])
    >>> round(float(rr.intervals.mean()), -2), int((~rr.follows).sum())
    (1000.0, 1)
    """
    return extract(as_ecg(ecg, fs), get_species(species), as_spans(exclude)).rr


def extract(record: ECG, species: Species, excluded: FloatArray) -> Extraction:
    """Do the work of `extract_rr` on input that has been checked."""
    record = blanked(record, excluded)
    with collect_notices() as doubts:
        found = detect(record, species.name)
    missing = _missing_spans(record)
    peaks = found.peaks[~np.isnan(record.samples[found.peaks])]
    # A beat with part of its QRS missing cannot be timed.
    half_qrs_s = species.qrs_ms / MS_PER_S / 2
    starts, ends = peaks[:-1] / record.fs, peaks[1:] / record.fs
    readable = ~overlaps(starts, ends, found.unreadable)
    readable &= ~overlaps(starts - half_qrs_s, ends + half_qrs_s, missing)
    if not readable.any():
        raise InputError(" ".join([_why_empty(record, found, excluded), *map(str, doubts)]))
    notify(doubts)

    rr = _timed_series(record, peaks, species)
    unreadable = as_spans(np.concatenate((found.unreadable, missing)))
    return Extraction(rr if readable.all() else rr[readable], unreadable)


def _timed_series(record: ECG, peaks: IntArray, species: Species) -> RRSeries:
    positions, shapes = match_templates(record, peaks, species)
    # Two marks on one QRS could be drawn onto the same time.
    crowded = np.flatnonzero(np.diff(positions) < np.diff(peaks) / 2)
    positions[crowded], positions[crowded + 1] = peaks[crowded], peaks[crowded + 1]
    evidence = np.empty((len(peaks) - 1, DEFLECTION + 1), dtype=np.float32)
    evidence[:, OPENING], evidence[:, CLOSING] = shapes[:-1], shapes[1:]
    qrs = math.ceil(record.fs * species.qrs_ms / MS_PER_S)
    evidence[:, DEFLECTION] = _deflections(record.samples, peaks, qrs)
    kinds = np.where(differs(shapes), np.where(is_wide(shapes), VENTRICULAR, OTHER), NORMAL)
    labels = as_labels(np.where(kinds[1:] == NORMAL, kinds[:-1], kinds[1:]).astype(np.int8))
    return unchecked_rr(
        RRSeries.from_peaks(positions, record.fs), labels=labels, _evidence=evidence
    )


def blanked(record: ECG, excluded: FloatArray) -> ECG:
    """Blank the spans, so that what they hold cannot sway a threshold or a template."""
    if len(excluded) == 0:
        return record
    samples = record.samples.copy()
    for start, end in np.clip(excluded * record.fs, 0, len(samples)):
        samples[math.floor(start) : math.ceil(end)] = np.nan
    return wrap_ecg(samples, record.fs, lead=record.lead, start=record.start)


def _missing_spans(record: ECG) -> FloatArray:
    missing = np.isnan(record.samples)
    if not missing.any():
        return np.empty((0, 2))
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    return edges.reshape(-1, 2) / record.fs


def _why_empty(record: ECG, found: Detection, excluded: FloatArray) -> str:
    if np.isnan(record.samples).all():
        if len(excluded):
            return "exclude leaves nothing of the recording. Its spans are in seconds."
        return "Every sample of the ECG is missing (NaN). Choose another lead."
    verdicts, counts = np.unique(found.verdicts, return_counts=True)
    if (verdict := verdicts[counts.argmax()]) != "good":
        return (
            f"No interval between two beats can be read: the ECG is {verdict} for "
            f"{counts.max() / counts.sum():.0%} of its length. Check the electrodes, the sampling "
            "rate and the species, or choose another lead."
        )
    if len(found.peaks) < 2:
        return (
            f"An interval needs two beats, but {record.duration:g} s of ECG hold "
            f"{len(found.peaks)}. Check the lead and the sampling rate, or record for longer."
        )
    return "Every interval between two beats touches missing samples or an unreadable stretch."


@kernel
def _deflections(samples: FloatArray, peaks: IntArray, qrs: int) -> FloatArray:
    """For each pause, the steepest swing in its middle as a share of that of its first beat."""
    count = len(peaks) - 1
    deflections = np.full(count, np.nan)
    for place in range(count):
        start, length = peaks[place], peaks[place + 1] - peaks[place]
        before = start - peaks[place - 1] if place > 0 else length
        after = peaks[place + 2] - peaks[place + 1] if place + 1 < count else length
        if length > _PAUSE_ABOVE * min(before, after):
            middle = _swing(samples, start + length // 3, start + 3 * length // 4, qrs // 3 + 1)
            deflections[place] = middle / _swing(samples, start - qrs, start + qrs, qrs // 3 + 1)
    return deflections


@kernel
def _swing(samples: FloatArray, start: int, stop: int, lag: int) -> float:
    largest = 0.0
    for place in range(max(start, lag), min(stop, len(samples))):
        largest = max(largest, abs(samples[place] - samples[place - lag]))
    return largest
