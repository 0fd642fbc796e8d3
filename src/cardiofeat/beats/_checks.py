"""Check that a signal is an ECG, and of the species that was named."""

import math
from typing import NamedTuple

import numpy as np

from cardiofeat._ml import Singles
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
SURE_PULSE, POSSIBLE_PULSES = (3.1, 1.0), ((3.4, 0.0), (4.2, 0.7), (5.3, 1.1))
PULSE_PERIODICITY, SHARP_HZ = 0.3, 10.0
EDGE_TICKS, LEAST_PULSE_TICKS, LONGEST_PULSE_TICKS = 10, 300, 200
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
    count = min(len(lead) // length, EXCERPTS)
    starts = [(2 * n + 1) * (len(lead) - length) // (2 * count) for n in range(count)]
    excerpts = np.array([lead[start : start + length] for start in starts])
    hz, skewness, periodicity = _waveform(excerpts, step)
    repeats = periodicity > PULSE_PERIODICITY
    found = "a pulse wave (PPG or blood pressure), not an ECG: it has no QRS complexes"
    if repeats and hz < SURE_PULSE[0] and skewness > SURE_PULSE[1]:
        raise InputError(f"This looks like {found}. Choose an ECG lead.")
    if _looks_like_bpm(excerpts.ravel()):
        shares = [_excerpt_rhythm(excerpt, lead.fs, species).share for excerpt in excerpts]
        if np.mean(shares) < MAX_BPM_TRACE_SHARE:
            other = " or a pulse wave in mmHg" if repeats else ""
            raise InputError(f"This looks like a heart rate{other}, not an ECG. {NEEDS_BEATS}")
    if repeats and any(hz < most and skewness > least for most, least in POSSIBLE_PULSES):
        warn_data(
            "possible_pulse",
            f"This may be {found}, or only very wide ones. Check the channel. Intervals between "
            "pulses are not RR intervals.",
        )


def _waveform(excerpts: FloatArray, step: float) -> tuple[float, float, float]:
    """The median of the slope's mean frequency, skewness and periodicity over the excerpts."""
    joined = SlopeFilter(step).push(excerpts.ravel(), last=False)
    ticks = len(joined) // len(excerpts)
    slopes = joined[: ticks * len(excerpts)].reshape(len(excerpts), ticks)[
        :, EDGE_TICKS:-EDGE_TICKS
    ]
    if ticks < LEAST_PULSE_TICKS or _is_sharp(slopes):
        return math.inf, 0.0, 0.0
    spread = slopes.std(axis=1, dtype=np.float64, keepdims=True)
    moves = spread[:, 0] > 1e-3 * np.abs(slopes).max(axis=1)
    if not moves.any():
        return math.inf, 0.0, 0.0
    waves = (slopes - slopes.mean(axis=1, keepdims=True))[moves] / spread[moves]
    power = np.abs(np.fft.rfft(waves * np.hanning(waves.shape[1]), 2 * len(_HZ) - 2)) ** 2
    hz = power[:, _IN_BAND] @ _HZ[_IN_BAND] / power[:, _IN_BAND].sum(axis=1)
    correlations = np.fft.irfft(power)[:, :LONGEST_PULSE_TICKS]
    repeats = [row[np.argmax(row < 0) :].max() / row[0] for row in correlations]
    skewness = np.abs(np.mean(waves**3, axis=1))
    return float(np.median(hz)), float(np.median(skewness)), float(np.median(repeats))


def _is_sharp(slopes: Singles) -> bool:
    """A quick test that spares most ECGs the spectrum: do most excerpts bend as a QRS does?"""
    bends = np.diff(slopes)
    ratio = (2 * math.sin(math.pi * SHARP_HZ / 100)) ** 2
    is_sharp = (bends * bends).sum(axis=1) > ratio * (slopes * slopes).sum(axis=1)
    return 2 * int(np.count_nonzero(is_sharp)) > len(slopes)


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
    if np.count_nonzero(values >= BPM_RANGE[0]) < 2:
        return False
    # Monitors write zero while they have no reading.
    values = values[np.isfinite(values) & (values != 0)]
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
