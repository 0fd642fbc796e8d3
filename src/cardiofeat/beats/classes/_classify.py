"""Give each detected beat its AAMI class, and each interval its label.

One network reads a beat's shape on each lead, and weighs the leads against each other. A second
adds the timing, and a third the two beats on each side. scripts/train_classes.py trains them.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiofeat._ml import Network, Singles, load_networks
from cardiofeat._numeric import running_median
from cardiofeat.core import (
    AAMI,
    LABELS,
    Beats,
    BoolArray,
    FloatArray,
    IntArray,
    RRSeries,
    Signal,
    Species,
    unchecked_rr,
)
from cardiofeat.rr import (
    ATRIAL,
    MISSED,
    OTHER,
    VENTRICULAR,
    Causes,
    beside,
    judge_timing,
    long_pauses,
    name_causes,
    opening_beats,
    out_of_range,
    sections,
)

from .._leads import Detection
from .._pieces import Lead
from ._features import Shapes, describe

MODEL_FILE = Path(__file__).with_name("classes.cfmodel")
NEIGHBOURS = 2

_N, _S, _V, _F, _Q = range(len(AAMI))
_BLOCK_BEATS = 192
# A beat is normal unless the other classes together are more probable than this.
_THRESHOLD = 0.5
# For S, V, F and Q. Aberrant atrial beats are commoner in the training records than elsewhere.
_ECTOPIC_WEIGHTS = (1, 2, 1, 1)
# A resting dog's sinus rhythm jumps in a way that would be ectopic in the other species.
_DOG_THRESHOLD, _DOG_TIMING_ODDS = 0.9, 1.5
# An interval holds no beat if its steepest swing is under this share of a QRS on every lead.
_EMPTY_BELOW = 0.3
_P_REACH, _NO_P_BELOW, _CLEAR_P_ABOVE = 20, 1.0, 4.0
_LONGEST_PAUSE_MS = 2000.0
# In units of the two intervals beside it. Nearer to 2, a pause is a beat that left no trace.
_LONGEST_PAUSE_SHARE = 1.88


class Classification(NamedTuple):
    """The labelled beats, and for each the energy of the usual P wave over that of its misfit."""

    beats: Beats
    p_wave: FloatArray


class Inputs(NamedTuple):
    """What is known of the beats of a series, and the log-odds that each interval is a pause."""

    shapes: Shapes
    timing: Singles
    pause: Singles


def classify_beats(found: Detection, leads: Sequence[Signal], species: Species) -> Classification:
    """Label each beat and each interval. A beat with a gap on both sides is unclassifiable."""
    beats = found.beats
    classes, causes = np.full(len(beats), _Q, dtype=np.int8), np.zeros(len(beats), dtype=np.int8)
    confidence, p_wave = np.zeros((2, len(beats)))
    closing = np.flatnonzero(~np.isnan(beats.intervals))
    whole = unchecked_rr(
        intervals=beats.intervals[closing],
        times=beats.times[closing],
        follows=np.diff(closing, prepend=closing[:1] - 1) == 1,
        labels=None,
        labels_final=False,
    )
    impossible = out_of_range(whole, species)
    networks = load_networks(MODEL_FILE).networks
    for outer, section, inner in sections(len(whole)):
        rr, rows = whole[outer], np.union1d(closing[outer] - 1, closing[outer])
        inputs = measure(rr, beats.times[rows], found, leads, species)
        chances = class_probabilities(inputs, networks)
        chosen = choose_classes(chances, species)
        causes[closing[section]] = interval_causes(rr, chosen, inputs, impossible[outer])[inner]
        own = np.isin(rows, np.union1d(closing[section] - 1, closing[section]))
        classes[rows[own]] = chosen[own]
        confidence[rows[own]] = chances[own, chosen[own]]
        p_wave[rows[own]] = _p_wave(inputs.shapes)[own]
    del whole, closing
    labelled = Beats(
        beats.times,
        np.array(list(AAMI))[classes],
        confidence=np.clip(confidence * np.nan_to_num(beats.confidence, nan=1), 0, 1),
        intervals=beats.intervals,
        # Bytes take a quarter of the memory of text.
        interval_labels=np.array(LABELS, dtype=np.bytes_)[causes],
    )
    return Classification(labelled, p_wave)


def measure(
    rr: RRSeries, times: FloatArray, found: Detection, signals: Sequence[Signal], species: Species
) -> Inputs:
    """Return the inputs of the networks for the beats of a series, which lie at `times`."""
    lenience = _DOG_TIMING_ODDS if species.name == "dog" else 0.0
    timing = judge_timing(rr, out_of_range(rr, species), lenience)
    odds = np.clip(timing.ectopic - 2 * lenience, -9, 9)
    intervals = np.full(len(times), np.nan)
    intervals[opening_beats(rr) + 1] = rr.intervals
    # The columns of the timing inputs for the intervals before and after the beat.
    brief = np.column_stack((1 / (1 + np.exp(-odds)), timing.inputs[:, 4:6]))
    leads = [Lead(signal, found.unreadable) for signal in signals]
    unreadable = found.unreadable_by_lead
    blocks = [
        describe(leads, unreadable, times[block], intervals[block], brief[block], species)
        for block in np.array_split(np.arange(len(times)), max(round(len(times) / _BLOCK_BEATS), 1))
    ]
    shapes = Shapes(*(np.concatenate(part, axis=1) for part in zip(*blocks, strict=True)))
    rows = np.column_stack((odds / 3, timing.inputs)).astype(np.float32)
    return Inputs(shapes, rows, timing.pause - lenience)


def class_probabilities(inputs: Inputs, networks: Mapping[str, Network]) -> Singles:
    """Return a row for each beat, with the probability of each AAMI class."""
    shapes, timing = inputs.shapes, inputs.timing
    by_lead = [
        networks["lead"].outputs(np.hstack((lead, timing[:, :1]))) for lead in shapes.features
    ]
    values, weights = np.split(np.stack(by_lead), 2, axis=2)
    weights = _softmax(np.where(shapes.readable[:, :, None], weights, -np.inf), axis=0)
    own = networks["beat"].outputs(np.hstack(((weights * values).sum(axis=0), timing)))
    around = sliding_window_view(np.pad(own, ((NEIGHBOURS,), (0,))), 2 * NEIGHBOURS + 1, axis=0)
    return _softmax(networks["context"].outputs(around.reshape(len(own), -1)), axis=1)


def _softmax(scores: Singles, axis: int) -> Singles:
    odds = np.exp(scores - scores.max(axis=axis, keepdims=True))
    shares: Singles = odds / odds.sum(axis=axis, keepdims=True)
    return shares


def choose_classes(chances: Singles, species: Species) -> IntArray:
    """Return each beat's class, as its place in `AAMI`."""
    threshold = _DOG_THRESHOLD if species.name == "dog" else _THRESHOLD
    ectopic = _S + (chances[:, _S:] * _ECTOPIC_WEIGHTS).argmax(axis=1)
    return np.where(1 - chances[:, _N] > threshold, ectopic, _N)


def interval_causes(
    rr: RRSeries, classes: IntArray, inputs: Inputs, impossible: BoolArray
) -> Causes:
    """Reject the intervals beside a beat that is not normal, and those that may hide a beat."""
    rejected, pauses = impossible | beside(rr, classes != _N), inputs.pause > 0
    pauses |= long_pauses(rr, rejected | pauses)
    shapes, opening = inputs.shapes, opening_beats(rr)
    empty = (shapes.deflection * shapes.readable).max(axis=0)[opening + 1] < _EMPTY_BELOW
    causes = name_causes(rr, rejected | (pauses & ~(empty & _may_be_sinus_pause(rr, shapes))))
    # The waveform tells the cause far better than the lengths of the intervals do.
    causes[(causes == ATRIAL) | (causes == VENTRICULAR) | ((causes == MISSED) & empty)] = OTHER
    for beat in (classes[opening], classes[opening + 1]):
        causes[(beat == _S) & (causes != MISSED)] = ATRIAL
        causes[((beat == _V) | (beat == _F)) & (causes != MISSED)] = VENTRICULAR
    return causes


def _may_be_sinus_pause(rr: RRSeries, shapes: Shapes) -> BoolArray:
    """Tell the intervals that annotators count as NN intervals if no beat lies in them."""
    padded = np.pad(rr.intervals, 1, mode="reflect" if len(rr) > 1 else "edge")
    longest = np.minimum(_LONGEST_PAUSE_SHARE * (padded[:-2] + padded[2:]) / 2, _LONGEST_PAUSE_MS)
    # A late beat without the usual P wave is an escape beat.
    p_wave = _p_wave(shapes)
    escapes = (p_wave < _NO_P_BELOW) & (running_median(p_wave, _P_REACH) > _CLEAR_P_ABOVE)
    return np.asarray((rr.intervals < longest) & ~escapes[opening_beats(rr) + 1])


def _p_wave(shapes: Shapes) -> FloatArray:
    """Return the clarity of each P wave, on the lead whose P waves are clearest around it."""
    clarity = (shapes.p_wave * shapes.readable).astype(np.float64)
    best = np.argmax([running_median(lead, _P_REACH) for lead in clarity] * shapes.readable, axis=0)
    return np.asarray(clarity[best, np.arange(len(best))])
