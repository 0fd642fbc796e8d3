"""Find and time the beats of a recording, from all of its leads."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cardiofeat.core import (
    ECG,
    MS_PER_S,
    Beats,
    FloatArray,
    InputError,
    Signal,
    Species,
    as_spans,
    collect_notices,
    ecg_of,
    notify,
    overlaps,
    wrap_ecg,
)

from ._detect import LeadBeats, detect
from ._timing import match_templates


class Detection(NamedTuple):
    """Beats that are timed but not yet classified. Spans are rows of (start, end) in seconds.

    Attributes
    ----------
    beats
        All labelled N. Their confidence is the detector's, and unreadable time is a gap.
    unreadable
        Where no lead could be read, excluded time included.
    unreadable_by_lead
        The same for each lead alone.
    lead
        The position of the lead to show: the first, unless another is readable for much longer.
    """

    beats: Beats
    unreadable: FloatArray
    unreadable_by_lead: list[FloatArray]
    lead: int


def detect_beats(leads: Sequence[Signal], species: Species, excluded: FloatArray) -> Detection:
    """Find the beats outside the excluded spans, or raise an `InputError` that says why not."""
    record = blanked(ecg_of(leads[0]), excluded)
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

    positions = match_templates(record, peaks, species).positions
    # Two marks on one QRS could be drawn onto the same time.
    crowded = np.flatnonzero(np.diff(positions) < np.diff(peaks) / 2)
    positions[crowded], positions[crowded + 1] = peaks[crowded], peaks[crowded + 1]
    intervals = np.append(
        np.nan, np.where(readable, np.diff(positions) / record.fs * MS_PER_S, np.nan)
    )
    beats = Beats(positions / record.fs, confidence=np.ones(len(peaks)), intervals=intervals)
    unreadable = as_spans(np.concatenate((found.unreadable, missing)))
    used = np.append(False, readable) | np.append(readable, False)
    return Detection(beats[used], unreadable, [unreadable] * len(leads), 0)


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


def _why_empty(record: ECG, found: LeadBeats, excluded: FloatArray) -> str:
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
