"""A person's corrections, and the beats that follow from them.

`Analysis.edits` holds the net corrections, so their order does not matter. They are applied to
`Analysis.unedited` each time.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiofeat._numeric import running_median
from cardiofeat.core import (
    AAMI,
    EXCLUDED,
    MS_PER_S,
    UNREADABLE,
    Annotations,
    Beats,
    FloatArray,
    InputError,
    Moment,
    Spans,
    as_seconds,
    as_spans,
    collect_notices,
    get_species,
    labelled,
    overlaps,
    require_choice,
    select_leads,
    spans_of,
    union,
    without,
)

from ._notices import INTERVAL_CODES, irregular_rhythm, notice_fields
from ._stages import Options, find_beats, measure, nearest

if TYPE_CHECKING:
    from ._result import Analysis

ADDED, REMOVED, INCLUDED = "added", "removed", "included"

# In widths of the species' QRS complex: 0.15 s and 0.09 s for a human.
_MATCH_WITHIN, _BEATS_APART = 5 / 3, 1.0
# An interval that an edit leaves hides a beat if it is this many times the usual one.
_MISSED_ABOVE = 1.5
_USUAL_REACH = 10
# Beats are sought this far around a restored span, so that the detector knows their shape.
_CONTEXT_S = 30.0


def options_of(analysis: "Analysis") -> Options:
    """Return the options that an analysis was measured with."""
    chosen = analysis.species, analysis.ectopic, analysis.normalize_bpm, analysis.settings
    return Options(*chosen, tuple(analysis.features))


def extent_of(analysis: "Analysis") -> tuple[float, float]:
    """Return when an analysis starts and ends: with its signal, or else with its beats."""
    first = 0.0 if analysis.leads else float(analysis.unedited.times[0])
    return first, first + analysis.duration


def edited_fields(
    analysis: "Analysis",
    add: Iterable[Moment],
    remove: Iterable[Moment],
    label: Mapping[Moment, str],
    exclude: Spans,
    include: Spans,
) -> dict[str, Any]:
    """Return the fields of an analysis that change with `Analysis.edit`."""
    clock = analysis.start, analysis.recording.duration
    leave_out, restore = as_spans(exclude, "exclude", *clock), as_spans(include, "include", *clock)
    unedited, annotations, spans = _edit_spans(analysis, without(leave_out, restore), restore)
    moments = _edit_beats(analysis, unedited, spans_of(annotations, EXCLUDED), add, remove, label)
    beats = apply_edits(unedited, moments)
    measured = measure(beats, annotations, extent_of(analysis), options_of(analysis))
    outdated = set(INTERVAL_CODES)
    # Timing alone can show that an irregular part has gone, but not that there is one.
    is_irregular = any(notice.code == "irregular_rhythm" for notice in analysis.notices)
    if is_irregular and not list(irregular_rhythm(measured.rr)):
        outdated.add("irregular_rhythm")
    lasting = [notice for notice in analysis.notices if notice.code not in outdated]
    return measured._asdict() | {
        **notice_fields(*lasting, *measured.notices),
        "unedited": unedited,
        "edits": moments + spans,
    }


def _edit_beats(
    analysis: "Analysis",
    unedited: Beats,
    excluded: FloatArray,
    add: Iterable[Moment],
    remove: Iterable[Moment],
    label: Mapping[Moment, str],
) -> Annotations:
    """Return the net corrections of beats: the earlier ones with these."""
    if not hasattr(label, "items"):
        raise InputError(f'label must map times to labels, such as {{12.5: "V"}}, not {label!r}.')
    label, qrs_s = dict(label.items()), get_species(analysis.species).qrs_ms / MS_PER_S
    earlier = analysis.edits
    added, removed = (
        set(earlier.start[earlier.label == kind].tolist()) for kind in (ADDED, REMOVED)
    )
    labels = {time: name for time, _, name in earlier if name in AAMI}

    def present() -> FloatArray:
        return np.union1d(np.setdiff1d(unedited.times, list(removed)), list(added))

    for time in _matched(present(), _seconds(analysis, remove, "remove"), qrs_s, "remove"):
        labels.pop(time, None)
        added.remove(time) if time in added else removed.add(time)
    new = _seconds(analysis, add, "add")
    if len(hidden := new[overlaps(new, new, excluded)]):
        raise InputError(
            f"{hidden[0]:g} s lies in an excluded span. Restore it, then add the beat."
        )
    _require_room(present(), new, extent_of(analysis), qrs_s)
    for time in new.tolist():
        removed.remove(time) if time in removed else added.add(time)
    wanted = _seconds(analysis, label, "label")
    for time, moment in zip(_matched(present(), wanted, qrs_s, "label"), label, strict=False):
        labels[time] = require_choice(label[moment], "Each label", list(AAMI))

    times = [*added, *removed, *labels]
    names = [*[ADDED] * len(added), *[REMOVED] * len(removed), *labels.values()]
    return Annotations(times, times, names)


def _seconds(analysis: "Analysis", moments: Any, name: str) -> FloatArray:
    several = isinstance(moments, Iterable) and not isinstance(moments, str | np.ndarray)
    given = moments if several else np.atleast_1d(moments)
    return np.array([as_seconds(one, analysis.start, f"Each time in {name}") for one in given])


def _matched(times: FloatArray, wanted: FloatArray, qrs_s: float, verb: str) -> list[float]:
    """Return the time of the beat that each wanted time names."""
    if len(wanted) == 0:
        return []
    found = times[nearest(times, wanted)]
    if len(far := np.flatnonzero(np.abs(found - wanted) > _MATCH_WITHIN * qrs_s)):
        raise InputError(
            f"There is no beat to {verb} at {wanted[far[0]]:.3f} s. The nearest is at "
            f"{found[far[0]]:.3f} s; times are seconds from the start of the recording."
        )
    return list(found.tolist() if verb == "label" else dict.fromkeys(found.tolist()))


def _require_room(
    times: FloatArray, new: FloatArray, extent: tuple[float, float], qrs_s: float
) -> None:
    if len(outside := new[(new < extent[0]) | (new > extent[1])]):
        raise InputError(
            f"A beat cannot be added at {outside[0]:g} s: the recording runs from "
            f"{extent[0]:g} to {extent[1]:g} s."
        )
    both = np.sort(np.append(times, new))
    is_new = np.isin(both, new)
    crowded = np.flatnonzero((np.diff(both) < _BEATS_APART * qrs_s) & (is_new[1:] | is_new[:-1]))
    if len(crowded):
        raise InputError(
            f"Beats at {both[crowded[0]]:.3f} and {both[crowded[0] + 1]:.3f} s would share one QRS "
            "complex. To move a beat, remove it and add it in the same edit."
        )


def apply_edits(unedited: Beats, edits: Annotations) -> Beats:
    """Return the beats with the corrections made, and the intervals that follow from them."""
    if len(edits) == 0:
        return unedited
    kept = np.flatnonzero(~np.isin(unedited.times, edits.start[edits.label == REMOVED]))
    added = edits.start[edits.label == ADDED]
    places = np.searchsorted(unedited.times[kept], added)
    new_row: dict[str, Any] = {
        "labels": "N",
        "confidence": 1.0,
        "edited": True,
        "interval_labels": "normal",
    }
    columns = {
        name: np.insert(column[kept], places, new_row.get(name, added))
        for name, column in vars(unedited).items()
    }
    times, intervals, verdicts = (
        columns[name] for name in ("times", "intervals", "interval_labels")
    )

    # An interval is new unless its two beats were neighbours before.
    source = np.insert(kept, places, -2)
    new = np.flatnonzero((np.diff(source) != 1) | (source[:-1] < 0)) + 1
    # The stamps of a device may be coarser than its intervals, so the intervals are the clock.
    slip_ms = np.cumsum(np.nan_to_num(unedited.intervals[1:] - np.diff(unedited.times) * MS_PER_S))
    exact_ms = times * MS_PER_S + np.interp(times, unedited.times, np.append(0, slip_ms))
    intervals[new] = np.round(exact_ms[new] - exact_ms[new - 1], 5)
    is_long = intervals[new] > _MISSED_ABOVE * _usual_interval(unedited, times[new])
    verdicts[new] = np.where(is_long, "missed", "normal")
    intervals[new[is_long & _has_gap(unedited, times[new - 1], times[new])]] = np.nan

    relabelled = edits[np.isin(edits.label, list(AAMI))]
    rows = np.searchsorted(times, relabelled.start)
    columns["labels"][rows], columns["confidence"][rows] = relabelled.label, 1.0
    columns["edited"][rows] = True
    # `Beats` labels these intervals again by the beats at their ends.
    beside = np.union1d(rows, rows[rows + 1 < len(times)] + 1)
    # That a beat is normal does not say that none was missed next to it.
    is_missed = (verdicts[beside] == "missed") & ~(
        np.isin(beside, rows) & np.isin(beside - 1, rows)
    )
    verdicts[beside] = np.where(is_missed, "missed", "normal")
    return Beats(**columns)


def _usual_interval(beats: Beats, times: FloatArray) -> FloatArray:
    known = ~np.isnan(beats.intervals)
    normal = beats.interval_labels[known] == "normal"
    usual = running_median(beats.intervals[known], _USUAL_REACH, among=normal)
    return np.interp(times, beats.times[known], usual)


def _has_gap(beats: Beats, starts: FloatArray, ends: FloatArray) -> Any:
    """Tell which stretches reach into a gap of the beats, or beyond the first or the last."""
    gaps_so_far = np.cumsum(np.append(False, np.append(np.isnan(beats.intervals), True)))
    first = np.searchsorted(beats.times, starts, side="right")
    return gaps_so_far[np.searchsorted(beats.times, ends) + 1] > gaps_so_far[first]


def _edit_spans(
    analysis: "Analysis", exclude: FloatArray, include: FloatArray
) -> tuple[Beats, Annotations, Annotations]:
    """Return the unedited beats, the annotations, and the net corrections of spans."""
    beats, annotations = analysis.unedited, analysis.annotations
    by_hand = spans_of(analysis.edits, EXCLUDED)
    restored = _both(include, without(analysis.excluded, by_hand))
    forced = _both(include, analysis.unreadable)
    unreadable = without(spans_of(annotations, UNREADABLE), forced)
    if analysis.leads:
        for spans, trust_all in ((_both(restored, _gaps(beats)), False), (forced, True)):
            for start, end in spans.clip(*extent_of(analysis)).tolist():
                if start < end:
                    beats, lost = _with_beats_in(analysis, beats, start, end, trust_all=trust_all)
                    unreadable = union(unreadable, lost)
        forced = without(forced, unreadable)
    elif len(forced):
        # A gap in a list of intervals has no beats to restore.
        unreadable, forced = spans_of(annotations, UNREADABLE), forced[:0]

    excluded = without(union(analysis.excluded, exclude), include)
    annotations = _replaced(_replaced(annotations, UNREADABLE, unreadable), EXCLUDED, excluded)
    by_hand = without(union(by_hand, without(exclude, analysis.excluded)), include)
    included = without(union(spans_of(analysis.edits, INCLUDED), restored, forced), exclude)
    return beats, annotations, labelled(by_hand, EXCLUDED) + labelled(included, INCLUDED)


def _with_beats_in(
    analysis: "Analysis", beats: Beats, start: float, end: float, *, trust_all: bool
) -> tuple[Beats, FloatArray]:
    """Fill a span that has no beats from the signal. Also return what stays unreadable in it."""
    if analysis.ecg is None:
        raise InputError(
            f"No beats were found from {start:g} to {end:g} s, and the signal is not there to "
            "look again. Put the recording back beside the saved analysis."
        )
    origin = max(float(np.floor(start - _CONTEXT_S)), 0.0)
    part = replace(analysis.recording.crop(origin, end + _CONTEXT_S), annotations=Annotations())
    leads = select_leads(part, analysis.leads)
    span = np.array([[start, end]])
    with collect_notices():
        try:
            if trust_all:
                part, leads = replace(part, beats=_every_beat(analysis, part)), []
            found = find_beats(part, leads, analysis.species, span[:0])
        except InputError:
            return beats, span
    lost = _both(spans_of(found.annotations, UNREADABLE) + origin, span)
    earlier, beats = (
        beats,
        _spliced(beats, replace(found.beats, times=found.beats.times + origin), span[0]),
    )
    # Where a person has added a beat, that one stands.
    added = analysis.edits.start[analysis.edits.label == ADDED]
    twins = beats.times[nearest(beats.times, added)]
    qrs_s = get_species(analysis.species).qrs_ms / MS_PER_S
    twins = np.setdiff1d(twins[np.abs(twins - added) < _MATCH_WITHIN * qrs_s], earlier.times)
    return apply_edits(beats, Annotations(twins, twins, REMOVED)), lost


def _gaps(beats: Beats) -> FloatArray:
    """Return the time in which no interval is known, as spans."""
    edges = np.concatenate(([-np.inf], beats.times, [np.inf]))
    return as_spans(
        np.column_stack((edges[:-1], edges[1:]))[np.append(np.isnan(beats.intervals), True)]
    )


def _every_beat(analysis: "Analysis", part: Any) -> Beats:
    """Return what the detector takes for beats, whatever the signal quality."""
    from cardiofeat.beats import find_beats as find_peaks

    assert analysis.ecg is not None
    ecg = part.ecg(analysis.ecg.lead)
    beats = Beats(find_peaks(ecg, species=analysis.species) / ecg.fs)
    missing_so_far = np.cumsum(np.isnan(ecg.samples))[np.rint(beats.times * ecg.fs).astype(int)]
    is_gap = np.diff(missing_so_far, prepend=0) > 0
    return replace(beats, intervals=np.where(is_gap, np.nan, beats.intervals))


def _spliced(beats: Beats, found: Beats, span: FloatArray) -> Beats:
    """Put the found beats between the last one before the span and the first one after it."""
    before = int(np.searchsorted(beats.times, span[0]))
    after = int(np.searchsorted(beats.times, span[1]))
    margin = float(np.nanmedian(beats.intervals)) / MS_PER_S / 4
    first = beats.times[before - 1] + margin if before else -np.inf
    last = beats.times[after] - margin if after < len(beats) else np.inf
    reach = span + np.array([-1, 1]) * 8 * margin
    start, stop = np.searchsorted(found.times, (max(first, reach[0]), min(last, reach[1])))
    columns = {
        name: np.concatenate((column[:before], getattr(found, name)[start:stop], column[after:]))
        for name, column in vars(beats).items()
    }
    # At each end, the interval is known only if the beat outside was found again.
    if before and start < stop and not (start and abs(found.times[start - 1] - first) < 2 * margin):
        columns["intervals"][before] = np.nan
    if after < len(beats) and stop < len(found) and abs(found.times[stop] - last) < 2 * margin:
        for name in ("intervals", "interval_labels"):
            columns[name][before + stop - start] = getattr(found, name)[stop]
    return Beats(**columns)


def _replaced(annotations: Annotations, label: str, spans: FloatArray) -> Annotations:
    return annotations[annotations.label != label] + labelled(spans, label)


def _both(spans: FloatArray, others: FloatArray) -> FloatArray:
    return without(spans, without(spans, others))
