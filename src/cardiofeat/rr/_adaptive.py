"""The default rule on beat times alone: the timing networks, and plain rules for the faults
that lie outside what they were trained on."""

from dataclasses import replace

import numpy as np

from cardiofeat._numeric import running_mean, running_median, running_quantiles
from cardiofeat.core import (
    MS_PER_MINUTE,
    Beats,
    BoolArray,
    FloatArray,
    RRSeries,
    Species,
    beats_of,
    unchecked_rr,
)

from ._causes import EXTRA, NORMAL, OTHER, Causes, as_causes, as_labels, name_causes
from ._rhythm import impossible_rate
from ._timing import beside, judge_timing, opening_beats, sections

# The log-odds above which a beat is rejected. One ectopic beat that stays can double RMSSD, while
# the loss of one sinus beat changes little.
_THRESHOLD = -1.0
# A resting dog's sinus rhythm jumps in a way that would be ectopic in the other species.
_DOG_THRESHOLD = 1.5
_FAR_REACH, _NEAR_REACH, _LEVEL_REACH = 60, 15, 5
_FAR_FACTOR = 1.75
_PAUSE_FACTOR = 1.55
# Shares of rejected intervals nearby, and the share of a series that must be clean to compare with.
_CROWDED_ABOVE, _CLEAN_BELOW = 0.35, 0.15
_LEAST_CLEAN = 0.2
_OUTLIER_FACTOR, _LEAST_DEVIATION = 2.5, 0.03
_WHOLE_WITHIN = 0.05


def adaptive(rr: RRSeries, species: Species) -> Causes:
    """Judge each interval by its timing and by the labels that it has."""
    return _judge(rr, species)[0]


def classify_by_timing(rr: RRSeries, species: Species) -> Beats:
    """Return the beats of a series with AAMI classes, and final labels on its intervals."""
    causes, ectopic = _judge(rr, species)
    beats = beats_of(unchecked_rr(rr, labels=as_labels(causes), labels_final=True))
    if rr.labels_final:
        return beats
    confidence = np.where(beats.labels == "N", 1 - ectopic, ectopic)
    if rr.labels is not None:
        confidence[beats_of(rr).labels != "N"] = 1
    return replace(beats, confidence=confidence)


def _judge(rr: RRSeries, species: Species) -> tuple[Causes, FloatArray]:
    """Return the cause for each interval, and the probability that each beat is ectopic."""
    known = np.zeros(len(rr), dtype=np.int8) if rr.labels is None else as_causes(rr.labels)
    impossible = out_of_range(rr, species)
    ruled_out = (known != NORMAL) | impossible
    if rr.labels_final:
        causes = name_causes(rr, ruled_out) if impossible.any() else known
        return np.where(known != NORMAL, known, causes), np.empty(0)

    threshold = _DOG_THRESHOLD if species.name == "dog" else _THRESHOLD
    opening = opening_beats(rr)
    odds, pauses = np.empty(opening[-1] + 2), np.empty(len(rr), dtype=np.bool_)
    for outer, section, inner in sections(len(rr)):
        part = rr[outer]
        timing = judge_timing(part, ruled_out[outer], max(threshold, 0))
        pauses[section] = timing.pause[inner] > max(threshold, 0)
        for end in (0, 1):
            odds[opening[section] + end] = timing.ectopic[opening_beats(part)[inner] + end]
    rejected = ruled_out | beside(rr, odds > threshold) | pauses
    rejected |= long_pauses(rr, rejected)
    causes = name_causes(rr, rejected | _outliers_among_artefacts(rr, rejected))
    causes[_normal_after_extra(rr, causes) & ~impossible] = NORMAL
    return np.where(known != NORMAL, known, causes), (1 + np.tanh((odds - threshold) / 2)) / 2


def out_of_range(rr: RRSeries, species: Species) -> BoolArray:
    """Tell the intervals that the species cannot have, and that are far from the usual ones too."""
    slow = rr.intervals > MS_PER_MINUTE / species.min_bpm
    fast = rr.intervals < MS_PER_MINUTE / species.max_bpm
    if not (slow.any() or fast.any()) or impossible_rate(rr, species):
        return np.zeros(len(rr), dtype=np.bool_)
    lengths = rr.intervals / running_median(rr.intervals, _FAR_REACH, among=~(slow | fast))
    return (slow & (lengths > _FAR_FACTOR)) | (fast & (lengths < 1 / _FAR_FACTOR))


def long_pauses(rr: RRSeries, rejected: BoolArray) -> BoolArray:
    """Tell the intervals that are far longer than nearly all the accepted ones around them."""
    (long,) = running_quantiles(rr.intervals, _NEAR_REACH, (0.85,), among=~rejected)
    return np.asarray(rr.intervals > _PAUSE_FACTOR * long)


def _outliers_among_artefacts(rr: RRSeries, rejected: BoolArray) -> BoolArray:
    """Tell the intervals among many artefacts that deviate more than those of clean stretches do.

    Where a chest strap loses contact, some of its random intervals look plausible by chance.
    """
    crowding = running_mean(rejected, _NEAR_REACH)
    crowded, clean = (crowding > _CROWDED_ABOVE) & ~rejected, (crowding < _CLEAN_BELOW) & ~rejected
    if not crowded.any() or clean.mean() < _LEAST_CLEAN:
        return np.zeros(len(rr), dtype=np.bool_)
    logs = np.log(rr.intervals)
    deviations = np.abs(logs - running_median(logs, _LEVEL_REACH, among=~rejected))
    (usual,) = running_quantiles(deviations, _FAR_REACH, (0.9,), among=clean)
    return np.asarray(crowded & (deviations > _OUTLIER_FACTOR * usual + _LEAST_DEVIATION))


def _normal_after_extra(rr: RRSeries, causes: Causes) -> BoolArray:
    """Tell the normal intervals rejected only because two halves before them look like a run."""
    padded = np.pad(causes, 1, constant_values=NORMAL)
    after = (padded[:-2] == EXTRA) & (causes == OTHER) & (padded[2:] == NORMAL)
    next_ms = np.append(rr.intervals[1:], np.nan)
    return np.asarray(after & (np.abs(rr.intervals / next_ms - 1) < _WHOLE_WITHIN))
