"""Recognise series in which HRV means little: fibrillation, a fixed rate, another species."""

import numpy as np

from cardiofeat.core import MS_PER_MINUTE, BoolArray, FloatArray, RRSeries, Species, suggest_species

_BLOCK = 64
_FEWEST_INTERVALS = 30
_LAGS = 12
_CLOSEST_SHARE = 0.3
_UNLIKE_ABOVE = 0.045
_SMOOTH_ABOVE = 0.4
_CLEAR_P_ABOVE = 1.5
# A pacemaker's intervals differ only by their rounding to samples, which matters less in a sum of
# several. Such sums keep to the first share within a block, and to the second from one to the next.
_COARSEST_TICK_MS = 8.1
_SUMMED = 8
_PACED_SPREAD, _PACED_DRIFT = 0.003, 0.0005


def median_bpm(rr: RRSeries) -> float:
    """Return the heart rate of the median interval."""
    return MS_PER_MINUTE / float(np.median(rr.intervals))


def species_options(bpm: float, named: Species) -> str:
    """Spell out the two likeliest other species for a heart rate; empty if there is none."""
    others = [name for name in suggest_species(bpm) if name != named.name]
    return " or ".join(f'species="{name}"' for name in others[:2])


def impossible_rate(rr: RRSeries, species: Species) -> str | None:
    """Return a sentence if the species cannot sustain the heart rate of the series."""
    bpm = median_bpm(rr)
    if species.min_bpm <= bpm <= species.max_bpm:
        return None
    options = species_options(bpm, species)
    return (
        f"The heart rate is {bpm:.0f} a minute, outside the {species.min_bpm:g} to "
        f"{species.max_bpm:g} of a {species.name}: "
        + (f"pass {options} if that is what was recorded, or " if options else "")
        + "check that the values are intervals in the unit stated."
    )


def fibrillating(rr: RRSeries, p_wave: FloatArray | None = None) -> BoolArray:
    """Tell which blocks of about a minute are irregular without any pattern.

    Under breathing or repeated ectopy, intervals resemble those some fixed number of beats away.
    In atrial fibrillation they do so at no distance, and the ECG has no steady P wave.
    `p_wave` is that of `classify_beats`, for the beat that ends each interval.
    """
    chosen = np.arange(len(rr)) if rr.labels is None else np.flatnonzero(rr.labels != "ventricular")
    if len(chosen) < _FEWEST_INTERVALS:
        return np.zeros(0, dtype=np.bool_)
    logs = _blocks(np.log(rr.intervals[chosen]))
    irregular = np.ones(len(logs), dtype=np.bool_)
    for lag in range(1, min(_LAGS, logs.shape[1] // 4) + 1):
        distances = np.sort(np.abs(logs[irregular, lag:] - logs[irregular, :-lag]))
        irregular[irregular] = (
            distances[:, int(_CLOSEST_SHARE * distances.shape[1])] > _UNLIKE_ABOVE
        )
        if not irregular.any():
            return irregular
    centred = logs - logs.mean(axis=1, keepdims=True)
    carried_over = (centred[:, 1:] * centred[:, :-1]).sum(axis=1)
    irregular &= carried_over < _SMOOTH_ABOVE * (centred**2).sum(axis=1)
    if p_wave is not None:
        irregular &= np.median(_blocks(p_wave[chosen]), axis=1) < _CLEAR_P_ABOVE
    return irregular


def at_fixed_rate(nn: RRSeries) -> BoolArray:
    """Tell which blocks of about a minute keep one rate more exactly than a sinus node can."""
    if len(nn) < _FEWEST_INTERVALS:
        return np.zeros(0, dtype=np.bool_)
    sums = _middle_half(np.log(np.convolve(nn.intervals, np.ones(_SUMMED), mode="valid")))
    level = sums.mean(axis=1)
    drift = np.abs(np.diff(level, prepend=level[min(1, len(level) - 1)]))
    sway_ms = np.ptp(_middle_half(nn.intervals[_SUMMED - 1 :]), axis=1)
    steady = (np.ptp(sums, axis=1) < _PACED_SPREAD) & (drift < _PACED_DRIFT)
    return np.asarray(steady & (sway_ms <= _COARSEST_TICK_MS))


def _middle_half(values: FloatArray) -> FloatArray:
    """Return for each block the values between its quartiles."""
    ordered = np.sort(_blocks(values))
    quarter = ordered.shape[1] // 4
    return ordered[:, quarter:-quarter]


def _blocks(values: FloatArray) -> FloatArray:
    """Cut values into rows of equal length, leaving out the few that are over."""
    count = max(1, len(values) // _BLOCK)
    return values[: len(values) // count * count].reshape(count, -1)
