"""The evidence for a QRS complex at each sharp wave, shared by beat detection and quality.

    samples ─ _slope ─▶ 100 Hz ─ _shape ─▶ candidates ─ _templates ─ _rhythm ─▶ log-odds

Each of the last three steps describes a candidate to a small network, which revises the odds
of the step before. A fourth network, the screen, first drops the plain P and T waves. No step looks
more than a fixed time ahead, so `_finder` runs them on a stream.

Time is counted in ticks. A tick is 10 ms for a human and shrinks with the width of a species'
QRS complex, so that every heart looks much alike from here on.
"""

from ._finder import CandidateFinder, blocks, find_candidates, trained_networks
from ._peaks import (
    APEX_REACH_TICKS,
    DECISION_TICKS,
    FLICKER_MV,
    REACH_TICKS,
    BeatPicker,
    is_flicker,
)
from ._rhythm import CENTRE, PROBABILITY, REFRACTORY_TICKS, SHARPNESS
from ._slope import (
    MIN_SAMPLES_PER_TICK,
    NEEDS_BEATS,
    SlopeFilter,
    samples_per_tick,
    tick_seconds,
)

__all__ = [
    "APEX_REACH_TICKS",
    "CENTRE",
    "DECISION_TICKS",
    "FLICKER_MV",
    "MIN_SAMPLES_PER_TICK",
    "NEEDS_BEATS",
    "PROBABILITY",
    "REACH_TICKS",
    "REFRACTORY_TICKS",
    "SHARPNESS",
    "BeatPicker",
    "CandidateFinder",
    "SlopeFilter",
    "blocks",
    "find_candidates",
    "is_flicker",
    "samples_per_tick",
    "tick_seconds",
    "trained_networks",
]
