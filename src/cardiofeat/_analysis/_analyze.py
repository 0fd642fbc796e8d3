"""The whole path from a recording to its features, in one call."""

import numpy as np

from cardiofeat import hrv
from cardiofeat.core import (
    Notice,
    RRSeries,
    RRUnit,
    Spans,
    SpeciesName,
    as_spans,
    collect_notices,
    get_species,
    read_only,
    require_choice,
    require_positive,
    unchecked_rr,
    warn_data,
)
from cardiofeat.hrv import Include, as_settings, select
from cardiofeat.io import ECGUnit
from cardiofeat.rr import (
    METHODS,
    EctopicMethod,
    as_labels,
    normal_intervals,
    normalize_heart_rate,
    verdict,
)

from ._doubts import breathing_outside_hf, doubts, other_species
from ._result import Analysis
from ._source import Source, load, name_of, recording_of


def analyze(
    source: Source,
    *,
    fs: float | None = None,
    lead: str | int | None = None,
    column: str | int | None = None,
    unit: ECGUnit | RRUnit | None = None,
    species: SpeciesName = "human",
    exclude: Spans | None = None,
    ectopic: EctopicMethod | None = "adaptive",
    normalize_bpm: float | None = None,
    include: Include = None,
    settings: hrv.Settings | None = None,
) -> Analysis:
    """Read a recording, find and clean its intervals, and measure their variability.

    The numbers are those of `extract_rr`, `remove_ectopic` and `hrv.features` in turn.

    Parameters
    ----------
    source
        The path of an ECG or RR file, an `ECG`, an `RRSeries`, or plain intervals.
        With `fs`, plain numbers are ECG samples.
    fs
        Sampling rate in Hz, for samples or for a file that does not state it.
    lead, column, unit
        As for `read_ecg` and `read_rr`. `unit` also applies to plain intervals.
    species
        Sets the beat detection, the cleaning and, unless `settings` are given, the bands.
    exclude
        (start, end) pairs in seconds from the start, to leave out of every number.
    ectopic
        A method of `find_ectopic`, or None to measure the intervals as they are.
    normalize_bpm
        Rescale the cleaned intervals to this heart rate; see `normalize_heart_rate`.
    include, settings
        As for `hrv.features`. Turbulence is measured around the ventricular beats of `rr`, and is
        never rescaled.

    Raises
    ------
    InputError
        If there is nothing to measure, as in a flat lead. The message says why.

    Warns
    -----
    DataWarning
        Once, with all of `Analysis.warnings`: much was removed or unreadable, the rhythm looks like
        atrial fibrillation or pacing, the heart rate suggests another species, or the breathing
        seen in an ECG lies outside the HF band.

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> truth = simulate.ecg(300, fs=250, ventricular=0.02)
    >>> result = analyze(truth.ecg, include=["mean_hr", "rmssd"])
    >>> round(result.features["mean_hr"]), list(result.removed)
    (70, ['ventricular'])
    """
    heart = get_species(species)
    require_choice(ectopic, "ectopic", (*METHODS, None))
    if normalize_bpm is not None:
        normalize_bpm = require_positive(normalize_bpm, "normalize_bpm")
    settings = hrv.Settings.for_species(species) if settings is None else as_settings(settings)
    names = select(include).names
    excluded = as_spans(exclude)

    with collect_notices() as warnings:
        data = load(source, fs=fs, lead=lead, column=column, unit=unit)
        recording = recording_of(data, heart, excluded)
        rr = recording.rr
        if doubt := other_species(rr, heart):
            warnings.append(Notice("other_species", doubt))
        causes = np.zeros(len(rr), np.int8) if ectopic is None else verdict(rr, ectopic, heart)
        nn = normal_intervals(rr, causes)
        labels = read_only(as_labels(causes))
        warnings += [
            Notice("doubt", text)
            for text in doubts(recording, nn, heart, cleaned=ectopic is not None)
        ]
        measured = nn if normalize_bpm is None else normalize_heart_rate(nn, bpm=normalize_bpm)
        if doubt := breathing_outside_hf(recording, heart, settings.hf, measured[0] / nn[0]):
            warnings.append(Notice("breathing_outside_hf", doubt))
        features = hrv.features(measured, include=names, settings=settings)
        if ectopic is not None:
            features |= _turbulence(unchecked_rr(rr, labels=labels), names, settings)
    if sentences := _one_on_species(list(map(str, warnings))):
        warn_data("doubt", " ".join(sentences))

    return Analysis(
        features=features,
        rr=rr,
        labels=labels,
        nn=measured,
        warnings=sentences,
        ecg=recording.ecg,
        name=name_of(source),
        duration=recording.duration,
        unreadable=read_only(recording.unreadable),
        excluded=read_only(excluded),
        unreadable_duration=recording.unreadable_duration,
        excluded_duration=recording.excluded_duration,
        species=species,
        ectopic=ectopic,
        normalize_bpm=normalize_bpm,
        settings=settings,
    )


def _turbulence(rr: RRSeries, names: tuple[str, ...], settings: hrv.Settings) -> dict[str, float]:
    """Measure the one family that needs the ectopic beats, if it was asked for."""
    wanted = [name for name in select("turbulence").names if name in names]
    return hrv.features(rr, include=wanted, settings=settings) if wanted else {}


def _one_on_species(warnings: list[str]) -> tuple[str, ...]:
    """Detection, cleaning and the bands may each suspect another species; keep the first."""
    repeats = [text for text in warnings if "species=" in text or "for_species(" in text][1:]
    return tuple(text for text in warnings if text not in repeats)
