"""Find the candidates of a recording, and check that it is what it was said to be."""

from typing import NamedTuple

import numpy as np

from cardiofeat.core import (
    ECG,
    SPECIES,
    FloatArray,
    InputError,
    Species,
    suggest_species,
    warn_data,
)

from .detector import (
    CENTRE,
    MIN_SAMPLES_PER_TICK,
    NEEDS_BEATS,
    PROBABILITY,
    REFRACTORY_TICKS,
    find_candidates,
    samples_per_tick,
    tick_seconds,
)

SURE_PROBABILITY = 0.99
# Values that stay in this range, vary by this much and show next to no beats are a heart rate.
BPM_RANGE, MIN_BPM_SPREAD, MAX_BPM_TRACE_SHARE = (20.0, 300.0), 0.5, 0.2
MAX_VALUES_LOOKED_AT = 100_000
# Other species are tried if sure beats fill less than this share, or come at an unusual rate.
MIN_SURE_SHARE, UNUSUAL_RATE_FACTOR = 0.5, 1.9
TRIAL_TICKS, TRIAL_MIN_BEATS, TRIAL_SURE_SHARE = 3000, 8, 0.8
# The rate of an excerpt is known only this well, so a heart at its species' limit must pass.
RATE_MARGIN = 1.03


class _Rhythm(NamedTuple):
    """The sure beats: their number, their median rate, and the share of the time they fill."""

    beats: int
    bpm: float
    share: float


def checked_candidates(record: ECG, species: Species) -> FloatArray:
    """Return the candidates. Refuse a heart-rate trace, and warn of another species' heart."""
    candidates = find_candidates(record.samples, samples_per_tick(record.fs, species))
    rhythm = _sure_rhythm(candidates, species, record.duration)
    if rhythm.share < MAX_BPM_TRACE_SHARE and _looks_like_bpm(record.samples):
        raise InputError(f"This looks like a heart rate, not an ECG. {NEEDS_BEATS}")
    usual = 1 / UNUSUAL_RATE_FACTOR < rhythm.bpm / species.typical_bpm < UNUSUAL_RATE_FACTOR
    if rhythm.share < MIN_SURE_SHARE or not usual:
        _warn_of_other_species(record, species)
    return candidates


def _sure_rhythm(candidates: FloatArray, species: Species, duration: float) -> _Rhythm:
    centres = candidates[candidates[:, PROBABILITY] > SURE_PROBABILITY, CENTRE]
    intervals = np.diff(centres)
    intervals = intervals[intervals >= REFRACTORY_TICKS] * tick_seconds(species)
    beats = len(intervals) + (len(centres) > 0)
    # A few beats that lie far apart are no rhythm, however slow.
    slowest = 60 / species.min_bpm
    typical = float(np.median(intervals)) if len(intervals) else slowest
    return _Rhythm(beats, 60 / typical, beats * min(typical, slowest) / duration)


def _looks_like_bpm(samples: FloatArray) -> bool:
    values = samples[:: len(samples) // MAX_VALUES_LOOKED_AT + 1]
    # Monitors write zero while they have no reading.
    values = values[np.isfinite(values) & (values != 0)]
    if len(values) < 2:
        return False
    low, high = np.percentile(values, [1, 99])
    return bool(BPM_RANGE[0] <= low and high <= BPM_RANGE[1] and high - low >= MIN_BPM_SPREAD)


def _warn_of_other_species(record: ECG, named: Species) -> None:
    """Read an excerpt as each other species, and see if a clear rhythm is beyond the named one."""
    for other in SPECIES.values():
        step = record.fs * tick_seconds(other)
        if other.qrs_ms == named.qrs_ms or step < MIN_SAMPLES_PER_TICK:
            continue
        length = round(TRIAL_TICKS * step)
        excerpt = record.samples[max(len(record) - length, 0) // 2 :][:length]
        beats, bpm, share = _sure_rhythm(
            find_candidates(excerpt, step), other, len(excerpt) / record.fs
        )
        clear = beats >= TRIAL_MIN_BEATS and share >= TRIAL_SURE_SHARE
        possible = named.min_bpm / RATE_MARGIN <= bpm <= named.max_bpm * RATE_MARGIN
        fitting = suggest_species(bpm)
        # A heart sampled too slowly for its own species can only be read as a larger one.
        undersampled = [
            record.fs * tick_seconds(SPECIES[name]) < MIN_SAMPLES_PER_TICK for name in fitting
        ]
        if clear and not possible and fitting and (other.name in fitting or all(undersampled)):
            options = " or ".join(f'species="{name}"' for name in fitting)
            warn_data(
                "other_species",
                f"This heart beats about {bpm:.0f} times a minute, outside the {named.min_bpm:g} "
                f"to {named.max_bpm:g} of a {named.name}, so beats may be wrong. "
                f"If it is not a {named.name}'s, pass {options}.",
            )
            return
