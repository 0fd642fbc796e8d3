"""The default rule: small networks weigh each beat's timing and, from an ECG, its shape.

Ectopic beats inflate the variability that they are measured against. So a first round marks the
suspects, and a second judges every beat against the rhythm of the intervals that remain.
"""

import numpy as np

from cardiofeat import core
from cardiofeat.core import BoolArray, RRSeries, Species, beats_of, unchecked_rr

from ._beats import Beats
from ._causes import (
    ATRIAL,
    EXTRA,
    MISSED,
    NORMAL,
    VENTRICULAR,
    Causes,
    as_causes,
    as_labels,
    name_causes,
)
from ._evidence import DEFLECTION, is_wide
from ._networks import Rows, shipped
from ._shape import beat_shapes, has_other_qrs, judge_shape, plainly_sinus, shape_inputs
from ._strays import chance_survivors, out_of_range, stark_pauses, whole_after_pieces
from ._timing import judge_timing

# The log-odds above which a beat is rejected. One ectopic beat that stays can double RMSSD, while
# a sinus beat that goes costs next to nothing.
_BAR = -1.0
# A resting dog's sinus rhythm jumps in a way that would be ectopic in the other species.
_DOG_BAR = 1.5
_QUIET_BELOW = 0.3
_LONGEST_PAUSE_MS = 2000.0
# In units of the two intervals beside it. Nearer to 2, a pause is a beat that left no trace.
_LONGEST_PAUSE_SHARE = 1.88


def classify_by_timing(rr: RRSeries, species: Species) -> core.Beats:
    """Return the beats of a series with AAMI classes, and final labels on its intervals."""
    labels = as_labels(adaptive(rr, species))
    return beats_of(unchecked_rr(rr, labels=labels, labels_final=True))


def adaptive(rr: RRSeries, species: Species) -> Causes:
    """Judge each interval by its timing, by the waveform, and by what the source knows."""
    # Labels from a waveform are a digest of its evidence, and the evidence itself says more.
    labels = rr.labels if rr._evidence is None else None
    known = np.zeros(len(rr), dtype=np.int8) if labels is None else as_causes(labels)
    ruled_out = (known != NORMAL) | out_of_range(rr, species)
    if rr.labels_final:
        causes = name_causes(rr, ruled_out)
    else:
        causes = _judge(Beats.of(rr), ruled_out, _DOG_BAR if species.name == "dog" else _BAR)
    return np.where(known != NORMAL, known, causes)


def _judge(beats: Beats, ruled_out: BoolArray, bar: float) -> Causes:
    rr, evidence = beats.rr, beats.rr._evidence
    shapes = None if evidence is None else beat_shapes(beats, evidence)
    inputs = None if shapes is None else shape_inputs(shapes)

    rejected = ruled_out
    for name, limit in (("first", max(bar, 0.0)), ("second", bar)):
        odds, pause_odds = judge_timing(beats, ~rejected, shipped(name))
        if shapes is not None and inputs is not None:
            by_shape = judge_shape(inputs, odds, shipped("shape"))
            odds = np.where(plainly_sinus(shapes, odds), odds, by_shape)
        faulty, pauses = odds > limit, pause_odds > max(limit, 0.0)
        rejected = ruled_out | beats.touching(faulty) | pauses

    pauses |= stark_pauses(rr, rejected)
    if evidence is not None:
        pauses &= ~_is_empty_pause(rr, evidence)
    rejected = ruled_out | beats.touching(faulty) | pauses
    causes = name_causes(rr, rejected | chance_survivors(rr, rejected))
    if shapes is not None:
        return _name_by_shape(beats, causes, faulty, shapes)
    causes[whole_after_pieces(rr, causes)] = NORMAL
    return causes


def _is_empty_pause(rr: RRSeries, evidence: Rows) -> BoolArray:
    """Tell the long intervals in which the ECG shows no beat. Annotators count them as NN."""
    padded = np.pad(rr.intervals, 1, mode="reflect" if len(rr) > 1 else "edge")
    longest = np.minimum(_LONGEST_PAUSE_SHARE * (padded[:-2] + padded[2:]) / 2, _LONGEST_PAUSE_MS)
    return (evidence[:, DEFLECTION] < _QUIET_BELOW) & (rr.intervals < longest)


def _name_by_shape(beats: Beats, causes: Causes, faulty: BoolArray, shapes: Rows) -> Causes:
    """Correct the causes that timing gave: the QRS tells atrial from ventricular far better."""
    other_qrs = faulty & has_other_qrs(shapes, ~faulty)
    premature = (causes == ATRIAL) | (causes == VENTRICULAR)
    causes[premature] = np.where(beats.touching(other_qrs), VENTRICULAR, ATRIAL)[premature]
    # A false beat does not look like a real one, so this is a fast run.
    causes[(causes == EXTRA) & beats.touching(faulty) & ~beats.touching(other_qrs)] = ATRIAL
    causes[beats.touching(other_qrs & is_wide(shapes)) & (causes != MISSED)] = VENTRICULAR
    return causes
