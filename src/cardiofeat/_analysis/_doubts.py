"""The reasons why the numbers of a recording may mean little. Each check gives a text, or None."""

import math

import numpy as np

from cardiofeat._numeric import running_median
from cardiofeat.core import MS_PER_MINUTE, RRSeries, Species
from cardiofeat.rr import at_fixed_rate, fibrillating, impossible_rate, median_bpm, species_options

from ._pacing import looks_paced
from ._source import Recording

_MOST_REMOVED = 0.2
_MOST_UNREADABLE = 0.2
_PAUSE_ABOVE = 1.5
_PAUSE_REACH = 5
_MOST_INFLATION = 1.5
# Fibrillation counts once it fills this share of the blocks, or this many and a smaller share.
_FIBRILLATING_SHARE = 0.15
_FIBRILLATING_BLOCKS, _FIBRILLATING_LONG_SHARE = 10, 0.05
_FIXED_RATE_SHARE = 0.5
# An adult's heart is not this fast for nine tenths of a recording, unless at work or ill.
_RESTLESS_BPM = 120.0
# The breathing rate is not known more exactly than this.
_BAND_MARGIN = 1.03


def doubts(recording: Recording, nn: RRSeries, species: Species, *, cleaned: bool) -> list[str]:
    """Return every doubt about the signal, the cleaning and the rhythm."""
    found = (
        _spans_outside(recording),
        _much_unreadable(recording),
        _much_removed(recording.rr, nn),
        _pauses(nn) if cleaned and species.name != "dog" else None,
        _fibrillation(recording, species),
        _pacing(recording, nn, species),
    )
    return [doubt for doubt in found if doubt]


def other_species(rr: RRSeries, species: Species) -> str | None:
    """Say if the heart rate suggests that another species was recorded."""
    if doubt := impossible_rate(rr, species):
        return doubt
    if species.name != "human" or np.mean(rr.intervals < MS_PER_MINUTE / _RESTLESS_BPM) < 0.9:
        return None
    bpm = median_bpm(rr)
    return (
        f"The heart rate stays near {bpm:.0f} a minute. Unless this is an adult in exercise or "
        f"tachycardia, pass {species_options(bpm, species)} for the right frequency bands."
    )


def breathing_outside_hf(
    recording: Recording, species: Species, band: tuple[float, float], stretch: float
) -> str | None:
    """Say if the breathing in an ECG misses the HF band, once time is stretched by a factor."""
    if recording.ecg is None:
        return None
    from cardiofeat.edr import typical_rate

    rate = typical_rate(recording.ecg, recording.rr, species)
    hz = rate / 60 / stretch
    if math.isnan(rate) or band[0] / _BAND_MARGIN <= hz <= band[1] * _BAND_MARGIN:
        return None
    rescaled = "" if stretch == 1 else " after rescaling"
    return (
        f"Breathing, at about {rate:.0f} a minute ({hz:.2f} Hz{rescaled}), lies outside the HF "
        f"band of {band[0]:g} to {band[1]:g} Hz, so HF and LF/HF mislead. Move the bands with "
        "settings."
    )


def _spans_outside(recording: Recording) -> str | None:
    first, last = recording.extent
    starts, ends = recording.excluded.T
    if not ((starts >= last) | (ends <= first)).any():
        return None
    return (
        f"A span of exclude lies outside the recording, which runs from {first:.0f} to "
        f"{last:.0f} s. Spans are in seconds."
    )


def _much_unreadable(recording: Recording) -> str | None:
    wanted_s = recording.duration - recording.excluded_duration
    if recording.unreadable_duration <= _MOST_UNREADABLE * wanted_s:
        return None
    cause = "is gaps" if recording.ecg is None else "is flat, clipped, noisy or missing"
    return (
        f"{recording.unreadable_duration / wanted_s:.0%} of the recording {cause}, "
        "so the features describe only the rest."
    )


def _much_removed(rr: RRSeries, nn: RRSeries) -> str | None:
    share = 1 - len(nn) / len(rr)
    if share <= _MOST_REMOVED:
        return None
    return (
        f"{share:.0%} of the intervals were removed as not normal. With so many gaps the features, "
        "above all the spectral ones, are unreliable."
    )


def _pauses(nn: RRSeries) -> str | None:
    """Say if single long intervals that cleaning kept make up much of the variability."""
    intervals, follows = nn.intervals, nn.follows[1:]
    pauses = intervals > _PAUSE_ABOVE * running_median(intervals, _PAUSE_REACH)
    calm = follows & ~pauses[1:] & ~pauses[:-1]
    if not pauses.any() or not calm.any():
        return None
    squares = np.diff(intervals) ** 2
    with_them, without = np.sqrt(squares[follows].mean()), np.sqrt(squares[calm].mean())
    if with_them <= _MOST_INFLATION * without:
        return None
    return (
        f"Pauses between normal beats ({pauses.sum()} in all, the first ending at "
        f"{nn.times[pauses][0]:.1f} s), as after a blocked atrial beat, raise RMSSD from "
        f"{without:.3g} to {with_them:.3g} ms. Pass them as exclude to omit them."
    )


def _fibrillation(recording: Recording, species: Species) -> str | None:
    # Without the P wave to go by, a healthy dog's rhythm can look just as irregular.
    if species.name == "dog" and recording.rr._evidence is None:
        return None
    blocks = fibrillating(recording.rr)
    is_long = blocks.sum() >= _FIBRILLATING_BLOCKS
    if not blocks.any() or blocks.mean() < (
        _FIBRILLATING_LONG_SHARE if is_long else _FIBRILLATING_SHARE
    ):
        return None
    return (
        f"The rhythm is irregular without a pattern for {blocks.mean():.0%} of the beats, as in "
        "atrial fibrillation, or with many ectopic or false beats. HRV means little there."
    )


def _pacing(recording: Recording, nn: RRSeries, species: Species) -> str | None:
    blocks = at_fixed_rate(nn)
    if blocks.any() and blocks.mean() >= _FIXED_RATE_SHARE:
        sign = "The heart rate is all but fixed, as in a paced rhythm."
    elif recording.ecg is not None and species.name == "human" and looks_paced(recording.ecg, nn):
        sign = "The beats look paced: a spike and a broad QRS, with no P wave."
    else:
        return None
    return f"{sign} Under pacing, HRV describes the pacemaker and not the heart."
