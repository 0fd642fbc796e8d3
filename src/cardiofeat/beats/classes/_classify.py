"""Classify detected beats."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import (
    MS_PER_S,
    Beats,
    FloatArray,
    IntArray,
    Signal,
    Species,
    beats_of,
    ecg_of,
    unchecked_rr,
)
from cardiofeat.rr import as_labels, verdict
from cardiofeat.rr._evidence import CLOSING, DEFLECTION, OPENING, P_RESIDUE, P_SIZE

from .._leads import Detection
from ._templates import match_templates

_PAUSE_ABOVE = 1.25


class Classification(NamedTuple):
    """The labelled beats, and for each the energy of the usual P wave over that of its misfit."""

    beats: Beats
    p_wave: FloatArray


def classify_beats(found: Detection, leads: Sequence[Signal], species: Species) -> Classification:
    """Label each beat and each interval."""
    record, beats = ecg_of(leads[found.lead]), found.beats
    peaks = np.rint(beats.times * record.fs).astype(np.int64).clip(0, len(record) - 1)
    shapes = np.nan_to_num(match_templates(record, peaks, species).shapes)
    evidence = np.empty((len(peaks) - 1, DEFLECTION + 1), dtype=np.float32)
    evidence[:, OPENING], evidence[:, CLOSING] = shapes[:-1], shapes[1:]
    qrs = math.ceil(record.fs * species.qrs_ms / MS_PER_S)
    evidence[:, DEFLECTION] = _deflections(record.samples, peaks, qrs)
    closing = ~np.isnan(beats.intervals)
    rr = unchecked_rr(beats.to_rr(), labels_final=False, _evidence=evidence[closing[1:]])
    labels = as_labels(verdict(rr, "adaptive", species))
    used = closing | np.append(closing[1:], False)
    p_wave = (shapes[:, P_SIZE] / (shapes[:, P_RESIDUE] + 1e-30))[used].astype(np.float64)
    return Classification(beats_of(unchecked_rr(rr, labels=labels, labels_final=True)), p_wave)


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
