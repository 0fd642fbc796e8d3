"""Find the QRS complexes of one lead.

    samples ─ _slope ─▶ 100 Hz ─ _shape ─▶ candidates ─ _templates ─ _rhythm ─ _peaks ─▶ beats

Every sharp wave is a candidate. Three steps each describe it to a small network, which revises
the odds of the step before: by its shape, by its fit to templates of earlier beats, and by its
place in the rhythm, which `_tempo` follows. A fourth network, the screen, first drops the plain P
and T waves. No step looks more than a fixed time ahead, so `_finder` runs them on a stream.

Time is counted in ticks. A tick is 10 ms for a human and shrinks with the width of a species'
QRS complex, so that every heart looks much alike from here on.
"""

from ._finder import CandidateFinder, Candidates, blocks, find_candidates, trained_networks
from ._peaks import (
    APEX_REACH_TICKS,
    DECISION_TICKS,
    FLICKER_MV,
    REACH_TICKS,
    BeatPicker,
    choose_beats,
    is_flicker,
)
from ._slope import MIN_SAMPLES_PER_TICK, NEEDS_BEATS, SlopeFilter, samples_per_tick, tick_seconds
from ._tempo import REFRACTORY_TICKS

__all__ = [
    "APEX_REACH_TICKS",
    "DECISION_TICKS",
    "FLICKER_MV",
    "MIN_SAMPLES_PER_TICK",
    "NEEDS_BEATS",
    "REACH_TICKS",
    "REFRACTORY_TICKS",
    "BeatPicker",
    "CandidateFinder",
    "Candidates",
    "SlopeFilter",
    "blocks",
    "choose_beats",
    "find_candidates",
    "is_flicker",
    "samples_per_tick",
    "tick_seconds",
    "trained_networks",
]
