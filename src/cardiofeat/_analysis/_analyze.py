"""The whole path from a recording to its features, in one call."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from types import EllipsisType
from typing import Any

from cardiofeat import hrv
from cardiofeat.core import (
    ECG,
    Annotations,
    FileError,
    InputError,
    Lead,
    Notice,
    PathLike,
    RRUnit,
    Spans,
    SpeciesName,
    as_spans,
    collect_notices,
    get_species,
    notify,
    require_choice,
    require_positive,
    signal_of,
    spans_of,
    stored_ecg,
    without,
)
from cardiofeat.hrv import Include, as_settings, select
from cardiofeat.io import ECGUnit
from cardiofeat.rr import METHODS, EctopicMethod

from ._edits import INCLUDED
from ._notices import breathing_notices, notice_fields, signal_notices
from ._origin import READING_OPTIONS, Origin
from ._result import Analysis
from ._saving import is_saved_analysis, load_analysis, load_corrections, saved_analyses
from ._stages import Options, Source, find_beats, measure, open_source


def analyze(
    source: Source | Analysis,
    *,
    fs: float | None = None,
    lead: Lead | Sequence[Lead] | None = None,
    column: str | int | None = None,
    unit: ECGUnit | RRUnit | None = None,
    species: SpeciesName = "human",
    exclude: Spans | None = None,
    ectopic: EctopicMethod | None = "adaptive",
    normalize_bpm: float | None = None,
    include: Include = None,
    settings: hrv.Settings | None = None,
) -> Analysis:
    """Read a recording, find and classify its beats, and measure their variability.

    For one lead, the numbers are those of `extract_rr`, `remove_ectopic` and `hrv.features`.

    Parameters
    ----------
    source : path, Recording, Signal, ECG, mne.io.Raw, Beats, RRSeries, array_like or Analysis
        Plain numbers are intervals, or with `fs` they are ECG samples. A recording that has both
        an ECG and beats is analysed from its ECG. An `Analysis`, or a file that one was saved to,
        keeps its beats and edits and is measured again; an option left at its default stays as
        that analysis has it.
    fs : float, optional
        Sampling rate in Hz, for samples or for a file that does not state it.
    lead : str or int, or a list of them, optional
        The leads to use, by name or by position from 0. By default every ECG lead is used.
    column, unit : optional
        As for `read_rr` and `read`. `unit` also applies to plain intervals.
    species : str
        Sets the beat detection, the cleaning and, unless `settings` are given, the bands.
    exclude : list of (start, end), or Annotations, optional
        Spans to leave out of every number: in seconds, as timedeltas or datetimes, or as times of
        day such as ``("23:00", "05:00")``, which apply to every day of the recording.
    ectopic : str or None
        A method of `find_ectopic`, or None to measure the intervals as they are.
    normalize_bpm : float, optional
        Rescale the NN intervals to this heart rate; see `normalize_heart_rate`.
    include, settings : optional
        As for `hrv.features`. Turbulence is measured around the ventricular beats, and is never
        rescaled.

    Returns
    -------
    Analysis

    Raises
    ------
    InputError
        If there is nothing to measure, as in a flat lead. The message says why.

    Warns
    -----
    DataWarning
        Once, with all of `Analysis.warnings`: for example that much was removed or unreadable, or
        that the rhythm is irregular or paced.

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> truth = simulate.ecg(300, fs=250, ventricular=0.02)
    >>> result = analyze(truth.ecg, include=["mean_hr", "rmssd"])
    >>> round(result.features["mean_hr"]), list(result.removed)
    (70, ['ventricular'])
    """
    reading: dict[str, Any] = {"fs": fs, "lead": lead, "column": column, "unit": unit}
    with collect_notices():
        if isinstance(source, str | os.PathLike) and is_saved_analysis(source):
            source = load_analysis(source)
    if isinstance(source, Analysis):
        _require_same_beats(source, species, reading)
        kept = source.ectopic if ectopic == "adaptive" else ectopic
        options = _checked_options(
            species=source.species,
            ectopic=kept,
            normalize_bpm=source.normalize_bpm if normalize_bpm is None else normalize_bpm,
            include=tuple(source.features) if include is None else include,
            settings=settings or source.settings,
        )
        return _measured_again(source, exclude, options)
    options = _checked_options(species, ectopic, normalize_bpm, include, settings)
    return _from_source(source, reading, exclude, options)


def analyze_corrected(
    path: PathLike, saved: PathLike | EllipsisType | None = ..., **options: Any
) -> Analysis:
    """Analyse a file as `analyze` does, with its saved corrections: by default those beside it.

    All options are those given here, so that the files of a study are measured alike.
    """
    if saved is ...:
        saved = None if is_saved_analysis(path) else saved_analyses([path]).get(os.fspath(path))
    if saved is None:
        return analyze(path, **options)
    try:
        corrected = load_corrections(saved, path, options)
    except InputError as error:
        cause = error.reason if isinstance(error, FileError) else error
        message = f"The corrections in {Path(saved).name} are not used. {cause}"
        with collect_notices():
            result = analyze(path, **options)
        fields = notice_fields(Notice("corrections_not_used", message), *result.notices)
        notify(fields["notices"])
        return replace(result, **fields)
    measuring = {key: options[key] for key in options.keys() - {*READING_OPTIONS, "exclude"}}
    measuring["species"] = corrected.species
    return _measured_again(corrected, options.get("exclude"), _checked_options(**measuring))


def _checked_options(
    species: SpeciesName,
    ectopic: EctopicMethod | None = "adaptive",
    normalize_bpm: float | None = None,
    include: Include = None,
    settings: hrv.Settings | None = None,
) -> Options:
    return Options(
        get_species(species).name,
        require_choice(ectopic, "ectopic", (*METHODS, None)),
        None if normalize_bpm is None else require_positive(normalize_bpm, "normalize_bpm"),
        hrv.Settings.for_species(species) if settings is None else as_settings(settings),
        select(include).names,
    )


def _from_source(
    source: Source, reading: dict[str, Any], exclude: Spans | None, options: Options
) -> Analysis:
    with collect_notices() as notices:
        recording, leads = open_source(source, **reading)
        excluded = as_spans(exclude, "exclude", recording.start, recording.duration)
        found = find_beats(recording, leads, options.species, excluded)
        measured = measure(found.beats, found.annotations, found.extent, options)
        notices += signal_notices(found, measured, options)

    ecg = None if found.lead is None else stored_ecg(found.lead, recording.start)
    result = Analysis(
        **measured._asdict() | notice_fields(*notices, *measured.notices),
        **options.fields,
        ecg=source if isinstance(source, ECG) else ecg,
        name=recording.files[0].name if recording.files else None,
        recording=recording,
        leads=tuple(lead.name for lead in leads),
        unedited=found.beats,
        edits=Annotations(),
        _origin=Origin(reading),
    )
    notify(result.notices)
    return result


def _measured_again(analysis: Analysis, exclude: Spans | None, options: Options) -> Analysis:
    clock = analysis.start, analysis.recording.duration
    # What a person has restored stays restored, and an option is no correction by hand.
    spans = without(as_spans(exclude, "exclude", *clock), spans_of(analysis.edits, INCLUDED))
    # The options apply from the edit on, so the features are measured only once.
    changed = replace(analysis, **options.fields, features=dict.fromkeys(options.names, 0.0))
    with collect_notices():
        result = replace(changed.edit(exclude=spans), edits=analysis.edits)
    notices = list(result.notices)
    if (options.settings.hf, options.normalize_bpm) != (
        analysis.settings.hf,
        analysis.normalize_bpm,
    ):
        notices = [notice for notice in notices if notice.code != "breathing_outside_hf"]
        lead = None if result.ecg is None else signal_of(result.ecg)
        notices += breathing_notices(lead, result, options)
    notify(notices)
    return replace(result, **notice_fields(*notices))


def _require_same_beats(analysis: Analysis, species: str, reading: dict[str, Any]) -> None:
    given = [option for option, value in reading.items() if value is not None]
    given += ["species"] if species not in ("human", analysis.species) else []
    if given:
        raise InputError(
            f"An analysis has its beats already, so {' and '.join(given)} cannot change them. "
            "Leave that out, or analyse the recording again."
        )
