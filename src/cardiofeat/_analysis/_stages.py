"""The stages of an analysis: open the source, find its beats, measure them. Each is pure."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cardiofeat import hrv
from cardiofeat.core import (
    ECG,
    EXCLUDED,
    MS_PER_S,
    UNREADABLE,
    Annotations,
    Beats,
    FloatArray,
    InputError,
    LabelArray,
    Lead,
    Notice,
    PathLike,
    Recording,
    RRLike,
    RRSeries,
    Signal,
    Species,
    SpeciesName,
    as_ecg,
    as_recording,
    as_spans,
    beats_of,
    collect_notices,
    duration_text,
    events_of,
    get_species,
    labelled,
    notify,
    read_only,
    select_leads,
    signal_of,
    spans_of,
    unchecked_rr,
    union,
    with_gaps,
    without,
    wrap_signal,
)
from cardiofeat.hrv import select
from cardiofeat.rr import EctopicMethod, classify_by_timing, interval_labels, normalize_heart_rate

from ._notices import interval_notices, species_notices

Source: TypeAlias = PathLike | Recording | Signal | ECG | Beats | RRLike

# Leads with no more samples than this in all are kept in memory: about four hours of two leads.
_MOST_SAMPLES_IN_MEMORY = 10_000_000
# A longer interval is time in which no beats were recorded.
_LONGEST_INTERVAL_MS = 60_000.0


class Options(NamedTuple):
    """The checked options of `analyze` that decide how beats are measured."""

    species: SpeciesName
    ectopic: EctopicMethod | None
    normalize_bpm: float | None
    settings: hrv.Settings
    names: tuple[str, ...]

    @property
    def fields(self) -> dict[str, Any]:
        """Those that are fields of an `Analysis`."""
        return {name: value for name, value in self._asdict().items() if name != "names"}


class Found(NamedTuple):
    """Classified beats, with the unreadable and excluded spans. `lead` is the one to show."""

    beats: Beats
    annotations: Annotations
    extent: tuple[float, float]
    lead: Signal | None = None
    p_wave: FloatArray | None = None


class Measured(NamedTuple):
    """The fields of an `Analysis` that follow from its beats and annotations."""

    features: dict[str, float]
    beats: Beats
    rr: RRSeries
    labels: LabelArray
    nn: RRSeries
    annotations: Annotations
    duration: float
    unreadable: FloatArray
    excluded: FloatArray
    unreadable_duration: float
    excluded_duration: float
    notices: tuple[Notice, ...]


def open_source(
    source: Source,
    *,
    fs: float | None = None,
    lead: Lead | Sequence[Lead] | None = None,
    column: str | int | None = None,
    unit: Any = None,
) -> tuple[Recording, list[Signal]]:
    """Return any source as a recording, and the leads to use: none for a source of intervals."""
    if isinstance(source, str | os.PathLike):
        from cardiofeat.io import read_recording

        recording = read_recording(source, lead=lead, fs=fs, column=column, unit=unit)
        return _with_leads(recording, None)
    if (given := as_recording(source)) is not None:
        if not (fs is column is unit is None):
            raise InputError("A recording states its rates and units. Leave fs, column, unit out.")
        notify(given.notices)
        return _with_leads(given, 0 if isinstance(source, Signal) and lead is None else lead)
    if lead is not None or column is not None:
        raise InputError(
            "lead and column choose from a file or a Recording, but no file was given. "
            "Leave them out."
        )
    if isinstance(source, ECG) or fs is not None:
        if unit is not None:
            raise InputError("unit applies to a file or to intervals. Leave it out for an ECG.")
        ecg = as_ecg(source, fs)  # type: ignore[arg-type]
        # The result keeps the signal, so it must not follow a buffer that the caller reuses.
        signal = signal_of(ecg if ecg is source else ECG(ecg.samples, ecg.fs))
        return Recording([signal], start=ecg.start), [signal]
    if not isinstance(source, RRSeries | Beats):
        source = RRSeries(source, unit=unit or "auto")  # type: ignore[arg-type]
    elif unit is not None:
        raise InputError(f"{type(source).__name__} is in ms already. Leave unit out.")
    return Recording(beats=source if isinstance(source, Beats) else beats_of(source)), []


def _with_leads(
    recording: Recording, lead: Lead | Sequence[Lead] | None
) -> tuple[Recording, list[Signal]]:
    if lead is None and not recording.leads and recording.beats is not None:
        return recording, []
    if not recording.signals and lead is None:
        raise InputError(
            "The recording holds neither an ECG nor beats. For annotations, use read_annotations."
        )
    leads = select_leads(recording, lead)
    if sum(map(len, leads)) > _MOST_SAMPLES_IN_MEMORY:
        return recording, leads
    # The result then needs its file no longer, and the stages decode it only once.
    leads = [wrap_signal(one[:], one.fs, name=one.name, unit=one.unit, kind="ecg") for one in leads]
    return replace(recording, signals=recording.signals | {one.name: one for one in leads}), leads


def find_beats(
    recording: Recording, leads: Sequence[Signal], species: SpeciesName, excluded: FloatArray
) -> Found:
    """Find and classify the beats of the leads, or classify those that the recording has."""
    marks = recording.annotations
    excluded = union(excluded, spans_of(marks, EXCLUDED))
    unreadable = spans_of(marks, UNREADABLE)
    heart = get_species(species)
    if leads:
        found = _from_leads(leads, heart, excluded, unreadable)
    else:
        assert recording.beats is not None
        found = _from_intervals(recording.beats, heart, excluded, unreadable)
    events = events_of(marks)
    return found._replace(annotations=events + found.annotations + labelled(excluded, EXCLUDED))


def _from_leads(
    leads: Sequence[Signal], species: Species, excluded: FloatArray, absent: FloatArray
) -> Found:
    from cardiofeat.beats import classify_beats, detect_beats

    detection = detect_beats(leads, species, union(excluded, absent))
    beats, p_wave = classify_beats(detection, leads, species)
    # Detection rounds each excluded span outwards to whole samples.
    blanked = as_spans(excluded + np.array([-1, 1]) / min(lead.fs for lead in leads))
    unreadable = labelled(without(detection.unreadable, blanked), UNREADABLE)
    extent = 0.0, max(lead.duration for lead in leads)
    return Found(beats, unreadable, extent, leads[detection.lead], p_wave)


def _from_intervals(
    beats: Beats, species: Species, excluded: FloatArray, absent: FloatArray
) -> Found:
    if len(beats) > 2 and np.median(np.diff(beats.times)) * MS_PER_S > _LONGEST_INTERVAL_MS:
        raise InputError("These beats lie minutes apart. Beat times must be in seconds.")
    if len(too_long := np.flatnonzero(beats.intervals > _LONGEST_INTERVAL_MS)):
        end, seconds = beats.times[too_long[0]], beats.intervals[too_long[0]] / MS_PER_S
        message = (
            f"Intervals of over a minute are taken as gaps: {len(too_long)} in all, the first of "
            f"{duration_text(seconds)}, from {end - seconds:.1f} s."
        )
        notify([Notice("long_gap", message, start=end - seconds, end=end)])
        intervals = np.where(beats.intervals > _LONGEST_INTERVAL_MS, np.nan, beats.intervals)
        beats = replace(beats, intervals=intervals)
    beats = with_gaps(beats, absent)
    rr = beats.to_rr()
    if not rr.labels_final:
        beats = _classified(beats, beats, species)
    # Excluded intervals must not sway the verdict on the others, but may be restored later.
    if not rr.labels_final and len(excluded):
        beats = _classified(beats, with_gaps(beats_of(rr), excluded), species)
    gaps = np.column_stack((beats.times[:-1], beats.times[1:]))[np.isnan(beats.intervals[1:])]
    extent = float(beats.times[0]), float(beats.times[-1])
    return Found(beats, labelled(as_spans(gaps), UNREADABLE), extent)


def _classified(beats: Beats, part: Beats, species: Species) -> Beats:
    """Return the beats, with the labels that timing gives to those of a part of them."""
    if np.isnan(part.intervals).all():
        return beats
    judged = classify_by_timing(part.to_rr(), species)
    rows = nearest(beats.times, judged.times)
    columns = {name: column.copy() for name, column in vars(beats).items()}
    columns["confidence"][np.isnan(beats.confidence)] = 0.0
    # A label that was given, or that a person set, stands.
    is_open = (np.isnan(beats.confidence) | (part is not beats))[rows] & ~beats.edited[rows]
    for name in ("labels", "confidence"):
        columns[name][rows[is_open]] = getattr(judged, name)[is_open]
    has_interval = ~np.isnan(judged.intervals)
    columns["interval_labels"][rows[has_interval]] = judged.interval_labels[has_interval]
    return Beats(**columns)


def nearest(times: FloatArray, wanted: FloatArray) -> Any:
    """Return the position of the nearest of the rising `times` to each wanted time."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)


def measure(
    beats: Beats, annotations: Annotations, extent: tuple[float, float], options: Options
) -> Measured:
    """Measure the NN intervals outside the excluded spans."""
    species = get_species(options.species)
    excluded = spans_of(annotations, EXCLUDED)
    # An interval at a beat that a person added is known, whatever the signal quality.
    known = np.flatnonzero((beats.edited[1:] | beats.edited[:-1]) & ~np.isnan(beats.intervals[1:]))
    by_hand = np.column_stack((beats.times[known], beats.times[known + 1]))
    unreadable = without(spans_of(annotations, UNREADABLE), union(excluded, by_hand))
    beats = with_gaps(beats, excluded)
    if len(excluded) and np.isnan(beats.intervals).all():
        raise InputError("exclude covers the whole recording. Its spans are in seconds.")
    rr = beats.to_rr()
    labels = _verdicts(beats, rr, options.ectopic, species)
    nn = normal_intervals(rr, labels)
    with collect_notices() as notices:
        notices += species_notices(rr, species)
        features, rescaled = features_of(rr, labels, nn, options)
    measured = Measured(
        features=features,
        beats=beats,
        rr=rr,
        labels=read_only(labels),
        nn=rescaled,
        annotations=annotations,
        duration=extent[1] - extent[0],
        unreadable=read_only(unreadable),
        excluded=read_only(excluded),
        unreadable_duration=float(np.diff(unreadable.clip(*extent)).sum()),
        excluded_duration=float(np.diff(excluded.clip(*extent)).sum()),
        notices=(),
    )
    return measured._replace(notices=(*notices, *interval_notices(measured, nn, extent, options)))


def _verdicts(
    beats: Beats, rr: RRSeries, ectopic: EctopicMethod | None, species: Species
) -> LabelArray:
    """Label each interval by the chosen rule, except where a person has labelled a beat."""
    assert rr.labels is not None
    if ectopic is None:
        labels = np.full(len(rr), "normal", dtype=rr.labels.dtype)
        by_hand = beats.edited & (beats.labels != "N")
    else:
        labels, by_hand = interval_labels(rr, ectopic, species), beats.edited
    if not by_hand.any():
        return labels
    touched = (by_hand[1:] | by_hand[:-1])[~np.isnan(beats.intervals[1:])]
    return np.where(touched, rr.labels, labels)


def normal_intervals(rr: RRSeries, labels: LabelArray) -> RRSeries:
    """Return the intervals that are labelled normal."""
    is_normal = labels == "normal"
    if not is_normal.any():
        raise InputError(
            f"None of the {len(rr)} intervals lies between two normal beats, so nothing is left. "
            "The rhythm may be paced or ectopic throughout. To measure it as it is, skip the "
            "cleaning: ectopic=None in analyze, or --ectopic none."
        )
    return rr if is_normal.all() else rr[is_normal]


def features_of(
    rr: RRSeries, labels: LabelArray, nn: RRSeries, options: Options
) -> tuple[dict[str, float], RRSeries]:
    """Return the features, and the NN intervals as they were measured."""
    if options.normalize_bpm is not None:
        nn = normalize_heart_rate(nn, bpm=options.normalize_bpm)
    features = hrv.features(nn, include=options.names, settings=options.settings)
    # Turbulence is the one family that needs the ectopic beats.
    turbulence = [name for name in select("turbulence").names if name in options.names]
    if turbulence and options.ectopic is not None:
        labelled_rr = unchecked_rr(rr, labels=labels)
        features |= hrv.features(labelled_rr, include=turbulence, settings=options.settings)
    return features, nn
