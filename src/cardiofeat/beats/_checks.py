"""Check that a signal is an ECG, and of the species that was named."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cardiofeat.core import (
    SPECIES,
    FloatArray,
    InputError,
    Species,
    suggest_species,
    warn_data,
)

from ._pieces import Lead
from .detector import (
    MIN_SAMPLES_PER_TICK,
    NEEDS_BEATS,
    REFRACTORY_TICKS,
    Candidates,
    SlopeFilter,
    find_candidates,
    samples_per_tick,
    tick_seconds,
)

SURE_LOG_ODDS = 4.6
# Values that stay in this range, vary by this much and show next to no beats are a heart rate.
BPM_RANGE, MIN_BPM_SPREAD, MAX_BPM_TRACE_SHARE = (20.0, 300.0), 0.5, 0.2
# A signal is judged by this many excerpts of this length, spread over the recording.
EXCERPTS, EXCERPT_TICKS = 6, 800
# Other species are tried if sure beats fill less than this share, or come at an unusual rate.
MIN_SURE_SHARE, UNUSUAL_RATE_FACTOR = 0.5, 1.9
TRIAL_TICKS, TRIAL_MIN_BEATS, TRIAL_SURE_SHARE = 3000, 8, 0.8
# The rate of an excerpt is known only this well, so a heart at its species' limit must pass.
RATE_MARGIN = 1.03
# A pulse wave repeats, is smooth, and rises faster than it falls. So its slope has a low mean
# frequency and is skewed. Ventricular tachycardia is smooth too, but seldom so skewed.
# The limits are the highest mean frequency in Hz (on a human's scale) and the least skewness.
SURE_PULSE, POSSIBLE_PULSES = (4.0, 0.9), ((3.4, 0.0), (4.2, 0.7), (5.3, 1.1))
PULSE_PERIODICITY, SHARP_HZ = 0.3, 8.0
EDGE_TICKS, LEAST_PULSE_TICKS, LONGEST_PULSE_TICKS = 5, 300, 200
_HZ = np.fft.rfftfreq(1024, 0.01)
_IN_BAND = (_HZ > 0.5) & (_HZ < 20)


class _Rhythm(NamedTuple):
    """The sure beats: their number, their median rate, and the share of the time they fill."""

    beats: int
    bpm: float
    share: float


def require_ecg(lead: Lead, species: Species) -> None:
    """Refuse a signal that is plainly no ECG, and give a notice if it may be a pulse wave."""
    step = samples_per_tick(lead.fs, species)
    length = min(round(EXCERPT_TICKS * step), len(lead))
    starts = np.linspace(0, len(lead) - length, min(len(lead) // length, EXCERPTS), dtype=int)
    excerpts = [lead[start : start + length] for start in starts]
    if _looks_like_bpm(np.concatenate(excerpts)):
        shares = [_excerpt_rhythm(excerpt, lead.fs, species).share for excerpt in excerpts]
        if np.mean(shares) < MAX_BPM_TRACE_SHARE:
            raise InputError(f"This looks like a heart rate, not an ECG. {NEEDS_BEATS}")
    hz, skewness, periodicity = _waveform(excerpts, step)
    if periodicity < PULSE_PERIODICITY:
        return
    found = "a pulse wave (PPG or blood pressure), not an ECG: it has no QRS complexes"
    if hz < SURE_PULSE[0] and skewness > SURE_PULSE[1]:
        raise InputError(f"This looks like {found}. Choose an ECG lead.")
    if any(hz < most_hz and skewness > least for most_hz, least in POSSIBLE_PULSES):
        warn_data(
            "possible_pulse",
            f"This may be {found}, or only very wide ones. Check the channel. Intervals between "
            "pulses are not RR intervals.",
        )


def _waveform(excerpts: Sequence[FloatArray], step: float) -> tuple[float, float, float]:
    """The median of the slope's mean frequency, skewness and periodicity over the excerpts."""
    rows, sharp = [], 0
    for excerpt in excerpts:
        slope = SlopeFilter(step).push(excerpt, last=False)[EDGE_TICKS:].astype(np.float64)
        if len(slope) < LEAST_PULSE_TICKS or slope.std() <= 1e-3 * np.abs(slope).max():
            continue
        slope = (slope - slope.mean()) / slope.std()
        power = np.abs(np.fft.rfft(slope * np.hanning(len(slope)), 2 * len(_HZ) - 2)) ** 2
        hz = np.average(_HZ[_IN_BAND], weights=power[_IN_BAND])
        # Two excerpts with QRS complexes settle it, which spares most ECGs the rest of the work.
        if (sharp := sharp + (hz > SHARP_HZ)) == 2:
            return hz, 0.0, 0.0
        correlation = np.fft.irfft(power)[:LONGEST_PULSE_TICKS]
        repeat = correlation[np.argmax(correlation < 0) :].max() / correlation[0]
        rows.append((hz, abs(np.mean(slope * slope * slope)), repeat))
    hz, skewness, periodicity = np.median(rows or [(0, 0, 0)], axis=0)
    return hz, skewness, periodicity


def warn_of_other_species(lead: Lead, candidates: Candidates, species: Species) -> None:
    """Try other species if the candidates of a lead show no clear rhythm at a usual rate."""
    rhythm = _sure_rhythm(candidates, species, lead.end - lead.start)
    usual = 1 / UNUSUAL_RATE_FACTOR < rhythm.bpm / species.typical_bpm < UNUSUAL_RATE_FACTOR
    if rhythm.share < MIN_SURE_SHARE or not usual:
        _try_other_species(lead, species)


def _excerpt_rhythm(samples: FloatArray, fs: float, species: Species) -> _Rhythm:
    tick = tick_seconds(species)
    candidates = Candidates.of(find_candidates(samples, fs * tick), 0.0, tick)
    return _sure_rhythm(candidates, species, len(samples) / fs)


def _sure_rhythm(candidates: Candidates, species: Species, duration: float) -> _Rhythm:
    centres = candidates.time[candidates.log_odds > SURE_LOG_ODDS]
    intervals = np.diff(centres)
    intervals = intervals[intervals >= REFRACTORY_TICKS * tick_seconds(species)]
    beats = len(intervals) + (len(centres) > 0)
    # A few beats that lie far apart are no rhythm, however slow.
    slowest = 60 / species.min_bpm
    typical = float(np.median(intervals)) if len(intervals) else slowest
    return _Rhythm(beats, 60 / typical, beats * min(typical, slowest) / duration)


def _looks_like_bpm(values: FloatArray) -> bool:
    # Monitors write zero while they have no reading.
    values = values[np.isfinite(values) & (values != 0)]
    if len(values) < 2 or np.mean(values >= BPM_RANGE[0]) < 0.5:
        return False
    low, high = np.percentile(values, [1, 99])
    return bool(BPM_RANGE[0] <= low and high <= BPM_RANGE[1] and high - low >= MIN_BPM_SPREAD)


def _try_other_species(lead: Lead, named: Species) -> None:
    """Read an excerpt as each other species, and see if a clear rhythm is beyond the named one."""
    for other in SPECIES.values():
        step = lead.fs * tick_seconds(other)
        if other.qrs_ms == named.qrs_ms or step < MIN_SAMPLES_PER_TICK:
            continue
        length = min(round(TRIAL_TICKS * step), len(lead))
        first = (len(lead) - length) // 2
        beats, bpm, share = _excerpt_rhythm(lead[first : first + length], lead.fs, other)
        clear = beats >= TRIAL_MIN_BEATS and share >= TRIAL_SURE_SHARE
        possible = named.min_bpm / RATE_MARGIN <= bpm <= named.max_bpm * RATE_MARGIN
        fitting = suggest_species(bpm)
        # A heart sampled too slowly for its own species can only be read as a larger one.
        undersampled = [
            lead.fs * tick_seconds(SPECIES[name]) < MIN_SAMPLES_PER_TICK for name in fitting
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
