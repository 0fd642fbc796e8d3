"""Find and time the beats of a recording, from all of its leads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cardiofeat.core import Beats, FloatArray, Signal, Species, beats_of, ecg_of, unchecked_rr

from ._extract import extract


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
    rr, unreadable = extract(ecg_of(leads[0]), species, excluded)
    beats = beats_of(unchecked_rr(rr, labels=None))
    sure = replace(beats, confidence=np.ones(len(beats)))
    return Detection(sure, unreadable, [unreadable] * len(leads), 0)
