"""The reasons why the numbers of a recording may mean little."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiofeat._numeric import running_median
from cardiofeat.core import (
    MS_PER_MINUTE,
    MS_PER_S,
    FloatArray,
    Notice,
    RRSeries,
    Signal,
    Species,
    get_species,
)
from cardiofeat.rr import at_fixed_rate, fibrillating, impossible_rate, median_bpm, species_options

if TYPE_CHECKING:
    from ._result import Analysis
    from ._stages import Found, Measured, Options

# The codes of `interval_notices`, which an edit makes out of date.
INTERVAL_CODES = ("exclude_outside", "much_unreadable", "much_removed", "pauses")

_MOST_REMOVED = 0.2
_MOST_UNREADABLE = 0.2
_PAUSE_ABOVE = 1.5
_PAUSE_REACH = 5
_MOST_INFLATION = 1.5
# Fibrillation counts once it fills this share of the blocks, or this many and a smaller share.
_FIBRILLATING_SHARE = 0.15
_FIBRILLATING_BLOCKS, _FIBRILLATING_LONG_SHARE = 10, 0.05
_FIXED_RATE_SHARE = 0.5
# An adult's heart is not this fast for nine tenths of a recording, unless in exercise or ill.
_FAST_BPM = 120.0
# In exercise the median step between intervals is under this share of an interval, or the
# running heart rate ranges over more than this factor.
_EXERCISE_STEP, _EXERCISE_RANGE, _LEVEL_REACH = 0.012, 1.2, 30
# The breathing rate is not known more exactly than this.
_BAND_MARGIN = 1.03

# The median beat is drawn on this grid, in seconds from the R apex, to look for pacing.
_GRID_S = np.arange(-0.4, 0.24, 0.004)
_SEARCHED = np.flatnonzero((_GRID_S > -0.18) & (_GRID_S < 0.06))
_FEWEST_BEATS, _MOST_BEATS = 8, 200
# In steps from the sharpest bend: the spike, the stretch where a P wave would be, and the QRS.
_SPIKE, _BEFORE, _AFTER = 4, 50, 26
_SPIKE_SHARPER_BY = 2.0
# As shares of the beat's height.
_FLAT_BELOW, _BROAD_ABOVE = 0.03, 0.12


def notice_fields(*notices: Notice) -> dict[str, Any]:
    """Return the `notices` and the `warnings` of an analysis, without repeats."""
    distinct = list(dict.fromkeys(notices))
    # Detection, cleaning and the bands may each speak of the heart rate.
    about_rate = [one for one in distinct if one.code in ("other_species", "fast_heart_rate")]
    kept = tuple(notice for notice in distinct if notice not in about_rate[1:])
    return {"notices": kept, "warnings": tuple(n.message for n in kept if n.severity == "warning")}


def species_notices(rr: RRSeries, species: Species) -> Iterator[Notice]:
    """Say if the heart rate does not suit the species or its frequency bands."""
    if message := impossible_rate(rr, species):
        yield Notice("other_species", message)
    elif species.name == "human" and np.mean(rr.intervals < MS_PER_MINUTE / _FAST_BPM) >= 0.9:
        bpm = median_bpm(rr)
        start = f"The heart rate stays near {bpm:.0f} a minute"
        if _is_exercise(rr):
            yield Notice(
                "fast_heart_rate",
                f"{start}, as in exercise or tachycardia. The frequency bands are those of rest, "
                "and fast breathing lies above HF.",
            )
        else:
            yield Notice(
                "other_species",
                f"{start}. Unless this is an adult in exercise or tachycardia, pass "
                f"{species_options(bpm, species)} for the right frequency bands.",
            )


def _is_exercise(rr: RRSeries) -> bool:
    if len(rr) < 2:
        return False
    slow, fast = np.percentile(running_median(rr.intervals, _LEVEL_REACH), [98, 2])
    step = np.median(np.abs(np.diff(rr.intervals))) / np.median(rr.intervals)
    return bool(step < _EXERCISE_STEP or slow / fast > _EXERCISE_RANGE)


def interval_notices(
    measured: "Measured", nn: RRSeries, extent: tuple[float, float], options: "Options"
) -> Iterator[Notice]:
    """Say what is doubtful about the time that was left out, and about the cleaning."""
    starts, ends = measured.excluded.T
    if ((starts >= extent[1]) | (ends <= extent[0])).any():
        yield Notice(
            "exclude_outside",
            f"A span of exclude lies outside the recording, which runs from {extent[0]:.0f} to "
            f"{extent[1]:.0f} s. Spans are in seconds.",
        )
    wanted_s = measured.duration - measured.excluded_duration
    if measured.unreadable_duration > _MOST_UNREADABLE * wanted_s:
        yield Notice(
            "much_unreadable",
            f"{measured.unreadable_duration / wanted_s:.0%} of the recording is flat, clipped, "
            "noisy or missing, so the features describe only the rest.",
        )
    if (share := 1 - len(nn) / len(measured.rr)) > _MOST_REMOVED:
        yield Notice(
            "much_removed",
            f"{share:.0%} of the intervals were removed as not normal. With so many gaps the "
            "features, above all the spectral ones, are unreliable.",
        )
    if options.ectopic is not None and options.species != "dog":
        yield from _pauses(nn)


def _pauses(nn: RRSeries) -> Iterator[Notice]:
    """Say if single long intervals that cleaning kept make up much of the variability."""
    intervals, follows = nn.intervals, nn.follows[1:]
    pauses = intervals > _PAUSE_ABOVE * running_median(intervals, _PAUSE_REACH)
    steady = follows & ~pauses[1:] & ~pauses[:-1]
    if not pauses.any() or not steady.any():
        return
    squares = np.diff(intervals) ** 2
    with_them, without = np.sqrt(squares[follows].mean()), np.sqrt(squares[steady].mean())
    if with_them > _MOST_INFLATION * without:
        end = float(nn.times[pauses][0])
        yield Notice(
            "pauses",
            f"Pauses between normal beats ({pauses.sum()} in all, the first ending at {end:.1f} "
            f"s), as after a blocked atrial beat, raise RMSSD from {without:.3g} to "
            f"{with_them:.3g} ms. Pass them as exclude to omit them.",
            start=end - float(intervals[pauses][0]) / MS_PER_S,
            end=end,
        )


def signal_notices(found: "Found", measured: "Measured", options: "Options") -> Iterator[Notice]:
    """Say what is doubtful about the rhythm and the breathing."""
    species = get_species(options.species)
    nn = measured.rr[measured.labels == "normal"]
    rows = np.searchsorted(found.beats.times, measured.rr.times)
    # Without the P wave to go by, a healthy dog's rhythm can look just as irregular.
    if found.p_wave is not None or species.name != "dog":
        yield from irregular_rhythm(
            measured.rr, None if found.p_wave is None else found.p_wave[rows]
        )
    yield from _paced_rhythm(found.lead, nn, species)
    yield from breathing_notices(found.lead, measured, options)


def irregular_rhythm(rr: RRSeries, p_wave: FloatArray | None = None) -> Iterator[Notice]:
    """Say if the rhythm looks like atrial fibrillation."""
    blocks = fibrillating(rr, p_wave)
    least = (
        _FIBRILLATING_LONG_SHARE if blocks.sum() >= _FIBRILLATING_BLOCKS else _FIBRILLATING_SHARE
    )
    if blocks.any() and blocks.mean() >= least:
        yield Notice(
            "irregular_rhythm",
            f"The rhythm is irregular without a pattern for {blocks.mean():.0%} of the beats, as "
            "in atrial fibrillation, or with many ectopic or false beats. HRV means little there.",
        )


def breathing_notices(
    lead: Signal | None, measured: "Measured | Analysis", options: "Options"
) -> Iterator[Notice]:
    """Say if the breathing in an ECG misses the HF band, after any rescaling of time."""
    if lead is None:
        return
    from cardiofeat.edr import typical_rate

    rr, species, band = measured.rr, get_species(options.species), options.settings.hf
    stretch = measured.nn[0] / rr[int(np.argmax(measured.labels == "normal"))]
    rate = typical_rate(lead, rr, species)
    hz = rate / 60 / stretch
    if not (math.isnan(rate) or band[0] / _BAND_MARGIN <= hz <= band[1] * _BAND_MARGIN):
        rescaled = "" if stretch == 1 else " after rescaling"
        yield Notice(
            "breathing_outside_hf",
            f"Breathing, at about {rate:.0f} a minute ({hz:.2f} Hz{rescaled}), lies outside the HF "
            f"band of {band[0]:g} to {band[1]:g} Hz, so HF and LF/HF mislead. Move the bands with "
            "settings.",
        )


def _paced_rhythm(lead: Signal | None, nn: RRSeries, species: Species) -> Iterator[Notice]:
    blocks = at_fixed_rate(nn)
    if blocks.any() and blocks.mean() >= _FIXED_RATE_SHARE:
        sign = "The heart rate is almost fixed, as in a paced rhythm."
    elif lead is not None and species.name == "human" and _has_paced_shape(lead, nn):
        sign = "The beats look paced: a spike and a broad QRS, with no P wave."
    else:
        return
    yield Notice(
        "paced_rhythm", f"{sign} Under pacing, HRV describes the pacemaker, not the heart."
    )


def _has_paced_shape(lead: Signal, nn: RRSeries) -> bool:
    """Tell whether the median beat is a spike out of a flat line, and then a broad wave."""
    if len(nn) < _FEWEST_BEATS:
        return False
    beat = _median_beat(lead, nn.times[:: len(nn) // _MOST_BEATS + 1])
    bends = np.abs(np.diff(beat, 2, prepend=beat[0], append=beat[-1]))
    spike = int(_SEARCHED[bends[_SEARCHED].argmax()])
    before = beat[spike - _BEFORE : spike - _SPIKE]
    after = slice(spike + _SPIKE + 1, spike + _AFTER)
    # A parabola takes out the tail of the T wave before.
    steps = np.arange(len(before))
    ripple = np.ptp(before - np.polyval(np.polyfit(steps, before, 2), steps))
    return bool(
        bends[spike] > _SPIKE_SHARPER_BY * bends[after].max()
        and ripple < _FLAT_BELOW * np.ptp(beat)
        and np.abs(beat[after] - before[-1]).mean() > _BROAD_ABOVE * np.ptp(beat)
    )


def _median_beat(lead: Signal, times: FloatArray) -> FloatArray:
    beats = np.clip((times[:, None] + _GRID_S) * lead.fs, 0, len(lead) - 1)
    for places in beats:
        first = int(places[0])
        samples = lead[first : int(places[-1]) + 2]
        places[:] = np.interp(places - first, np.arange(len(samples)), samples)
    median: FloatArray = np.median(np.nan_to_num(beats - beats.mean(axis=1)[:, None]), axis=0)
    return median
