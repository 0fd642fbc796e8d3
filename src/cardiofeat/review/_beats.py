"""Which beats are doubtful, and where a beat belongs that a person adds."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from cardiofeat._analysis import Analysis
from cardiofeat.core import MS_PER_S, BoolArray, FloatArray, Signal, get_species, overlaps

_CONFIDENT_FROM = 0.7

# These are in widths of the species' QRS complex, which is 0.09 s for a human.
_SNAP_REACH, _SAME_BEAT_WITHIN, _BASELINE_WIDTH = 1.3, 0.4, 2.0
_TEMPLATE_BEATS = 8
_ALIKE_FROM = 0.85
# A wave of the right shape is no QRS complex if it is smaller than this part of the usual one.
_LEAST_SIZE = 0.3


def doubts(analysis: Analysis) -> dict[str, BoolArray]:
    """Return each reason for doubt, with the beats that it applies to. A label ends the doubt."""
    beats = analysis.beats
    is_open, is_normal = ~beats.edited, beats.labels == "N"
    has_interval = ~np.isnan(beats.intervals)
    ends_removed = np.zeros(len(beats), dtype=np.bool_)
    ends_removed[has_interval] = analysis.labels != "normal"
    # The interval after an ectopic beat needs no look of its own.
    ends_removed[1:] &= is_normal[1:] & is_normal[:-1]
    unreadable = overlaps(beats.times[:-1], beats.times[1:], analysis.unreadable)
    unreadable &= ~has_interval[1:]
    is_edge = np.append(unreadable, False) | np.append(False, unreadable)
    if len(analysis.unreadable):
        is_edge[0] |= analysis.unreadable[0, 0] < beats.times[0]
        is_edge[-1] |= analysis.unreadable[-1, 1] > beats.times[-1]
    return {
        "the interval before it is left out": ends_removed,
        "beside an unreadable span": is_open & is_edge,
        "low confidence": is_open & (beats.confidence < _CONFIDENT_FROM),
        "not a normal beat": is_open & ~is_normal,
    }


def doubtful(analysis: Analysis) -> BoolArray:
    """Tell which beats deserve a look."""
    return np.asarray(np.any(list(doubts(analysis).values()), axis=0))


def doubtful_share(analysis: Analysis) -> float:
    """Return the share of the recording that is unreadable or has doubtful beats."""
    unreadable = analysis.unreadable_duration / (analysis.duration - analysis.excluded_duration)
    return min(unreadable + (1 - unreadable) * float(doubtful(analysis).mean()), 1.0)


def leads_of(analysis: Analysis) -> list[Signal]:
    """Return the leads that can be drawn: none for intervals, or if the signal is missing."""
    names = () if analysis.ecg is None else analysis.leads
    return [signal for name, signal in analysis.recording.signals.items() if name in names]


def removed_times(analysis: Analysis) -> FloatArray:
    """Return the times of the beats that a person removed."""
    return np.asarray(analysis.edits.start[analysis.edits.label == "removed"])


def without_baseline(lead: Signal, first: int, stop: int, width_s: float) -> FloatArray:
    """Read samples less their local mean. The result does not depend on where the reading ends."""
    width = 2 * round(width_s * lead.fs / 2) + 1
    samples = np.full(stop - first + 2 * width, np.nan)
    part = lead[max(first - width, 0) : max(stop + width, 0)]
    offset = max(width - first, 0)
    samples[offset : offset + len(part)] = part
    sums = np.stack((np.nan_to_num(samples), np.isfinite(samples)))
    total, weight = uniform_filter1d(uniform_filter1d(sums, width), width)
    return np.asarray((samples - total / np.maximum(weight, 1e-9))[width:-width])


def snapped(analysis: Analysis, time: float, lead: int | None) -> float:
    """Return the time of the QRS complex near `time`, as seen in a lead or else in the main one.

    A beat that was removed there comes back at its own time.
    """
    qrs_s = get_species(analysis.species).qrs_ms / MS_PER_S
    reach = _SNAP_REACH
    if analysis.ecg is not None and 0 <= time <= analysis.duration:
        leads = leads_of(analysis)
        main = next((one for one in leads if one.name == analysis.ecg.lead), leads[0])
        normal = analysis.beats.times[analysis.beats.labels == "N"]
        time = _qrs_near(main if lead is None else leads[lead], time, normal, qrs_s)
        reach = _SAME_BEAT_WITHIN
    removed = removed_times(analysis)
    near = removed[np.abs(removed - time) <= reach * qrs_s]
    return float(near[np.abs(near - time).argmin()]) if len(near) else time


def _qrs_near(signal: Signal, time: float, normal: FloatArray, qrs_s: float) -> float:
    """Mark a complex like the normal beats where they are marked, and any other at its peak."""
    half, reach = (max(round(width * qrs_s * signal.fs), 1) for width in (0.75, _SNAP_REACH))

    def around(moment: float, samples: int) -> FloatArray:
        middle = round(moment * signal.fs)
        part = without_baseline(
            signal, middle - samples, middle + samples + 1, _BASELINE_WIDTH * qrs_s
        )
        return np.nan_to_num(part)

    windows = sliding_window_view(around(time, reach + half), 2 * half + 1)
    deflection = np.abs(windows[:, half])
    if deflection.max() < 1e-9:
        return time
    best = deflection.argmax()
    if len(nearby := normal[np.argsort(np.abs(normal - time))[:_TEMPLATE_BEATS]]):
        template = np.median([around(moment, half) for moment in nearby], axis=0)
        match, size = windows @ template, float(np.linalg.norm(template))
        alike = match.argmax()
        if match[alike] > size * max(
            _ALIKE_FROM * float(np.linalg.norm(windows[alike])), _LEAST_SIZE * size
        ):
            best = alike
    sample = min(max(round(time * signal.fs) - reach + int(best), 0), len(signal) - 1)
    return sample / signal.fs
