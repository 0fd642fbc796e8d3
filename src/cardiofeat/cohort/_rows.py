"""The rows of one file."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from cardiofeat import hrv
from cardiofeat._analysis import Analysis, Events, analyze_corrected, edit_counts
from cardiofeat.core import (
    EXCLUDED,
    MS_PER_S,
    UNREADABLE,
    Annotations,
    FileError,
    FloatArray,
    InputError,
    Spans,
    SpeciesName,
    as_spans,
    collect_notices,
    get_species,
    require_choice,
    require_positive,
)
from cardiofeat.hrv import as_settings, select
from cardiofeat.io import recording_request
from cardiofeat.rr import METHODS, TIME_TOLERANCE_S, EctopicMethod, normalize_heart_rate

# A value for each of `Job.columns`. The names of the file are added when the table is made.
Row: TypeAlias = list[Any]
_QUALITY_COLUMNS = ("coverage", "intervals", "removed_fraction")


@dataclass(frozen=True, eq=False)
class Task:
    """One file, with its saved corrections and its events. None stands for its own markers."""

    path: str
    saved: Path | None = None
    events: Events = None

    @property
    def other_files(self) -> list[Path]:
        """The files that are read besides those of the recording."""
        return [file for file in (self.saved, self.events) if isinstance(file, Path)]


@dataclass(frozen=True)
class Job:
    """What is done to each file. Its repr identifies a study, so it must be the same each run."""

    options: dict[str, Any]
    names: tuple[str, ...]
    normalize_bpm: float | None
    window: float | None
    step: float | None
    by_event: bool
    own_events: bool

    @property
    def measured(self) -> list[str]:
        """The columns that differ from one row of a file to the next."""
        extent = ["duration"] if self.window is None else ["start", "end"]
        extent = ["label", "start", "end"] if self.by_event else extent
        return [*extent, *_QUALITY_COLUMNS, *self.names]

    @property
    def columns(self) -> list[str]:
        """The names of the values in a row."""
        return ["error", "warning", *self.measured, "edits", "notices"]

    def rows(self, task: Task) -> list[Row]:
        """Return the rows of a file, or one row that says why there are none."""
        try:
            with collect_notices() as notices:
                result, found = self._measure(task)
        except FileError as error:
            is_other = Path(error.file).name in (file.name for file in task.other_files)
            return [self.failure(str(error) if is_other else error.reason)]
        except (InputError, ImportError) as error:
            return [self.failure(str(error))]
        except Exception as error:
            # Hours of work on other files must not be lost to one, whatever is wrong with it.
            return [self.failure(f"{type(error).__name__}: {error}")]
        warning = " ".join({one.message: 0 for one in notices if one.severity == "warning"})
        codes = " ".join({one.code: 0 for one in notices})
        edits = sum(edit_counts(result).values())
        return [[None, warning or None, *values, edits, codes or None] for values in found]

    def failure(self, cause: str) -> Row:
        """Return the row of a file that could not be analysed."""
        return [cause, *[None] * (len(self.columns) - 1)]

    def _measure(self, task: Task) -> tuple[Analysis, list[Row]]:
        if getattr(task.events, "empty", False):
            raise InputError(
                "The table of events has no rows for this file, or has those of several sessions "
                "or runs of its subject. Name the file in a column called file."
            )
        if self.window is not None and not self.by_event:
            result = analyze_corrected(task.path, task.saved, include="mean_nn", **self.options)
            return result, self._windows(result)
        options = self.options | {"include": self.names, "normalize_bpm": self.normalize_bpm}
        result = analyze_corrected(task.path, task.saved, **options)
        return result, self._events(result, task) if self.by_event else self._whole(result)

    def _events(self, result: Analysis, task: Task) -> list[Row]:
        events = task.events
        if self.own_events:
            markers = _markers(result.annotations)
            # Conditions that a person marked and saved come before a table beside the file.
            is_marked = markers and not np.array_equal(
                markers.start, _markers(result.recording.annotations).start
            )
            events = markers if events is None or is_marked else events
            if not events:
                raise InputError(
                    "It has no markers, and no table of events lies beside it. Name that table "
                    "as the recording, with _events.csv in place of the suffix."
                )
        table = result.segments(events, window=self.window)
        if table.empty:
            raise InputError("It has no event" + (" as long as a window." if self.window else "."))
        rows: list[Row] = table[self.measured].to_numpy(object).tolist()
        return rows

    def _whole(self, result: Analysis) -> list[Row]:
        # From before any rescaling, and capped because a clock may run slower than the intervals.
        covered_s = float(result.rr.intervals[result.labels == "normal"].sum()) / MS_PER_S
        coverage = min(round(covered_s / result.duration, 9), 1.0)
        quality = [coverage, len(result.nn), result.removed_fraction]
        return [[result.duration, *quality, *map(result.features.get, self.names)]]

    def _windows(self, result: Analysis) -> list[Row]:
        assert self.window is not None
        nn = result.nn
        if self.normalize_bpm is not None:
            nn = normalize_heart_rate(nn, bpm=self.normalize_bpm)
        # Rescaling stretches time, but a window must cover the same beats as without it.
        stretch = nn[0] / result.nn[0]
        table = hrv.windowed(
            nn,
            window=self.window * stretch,
            step=(self.step or self.window) * stretch,
            include=self.names,
            settings=result.settings,
        )
        table[["start", "end"]] = (table[["start", "end"]] / stretch).round(9)
        table["removed_fraction"] = _removed_fractions(result, table[["start", "end"]].to_numpy())
        rows: list[Row] = table[self.measured].to_numpy(object).tolist()
        return rows


def make_job(
    *,
    reading: dict[str, Any],
    species: SpeciesName,
    exclude: Spans | None,
    ectopic: EctopicMethod | None,
    normalize_bpm: float | None,
    include: str | Iterable[str] | None,
    settings: hrv.Settings | None,
    window: float | None,
    step: float | None,
    events: Events | bool,
) -> Job:
    """Check the options, so that a wrong one is one error and not an error in every row."""
    recording_request(**reading)
    if step is not None and window is None:
        raise InputError("step is the distance between windows. Pass window too, or leave it out.")
    if step is not None and events is not None:
        raise InputError("The windows of an event cannot overlap. Leave step out.")
    options = {
        "species": get_species(species).name,
        "exclude": _checked_spans(exclude),
        "ectopic": require_choice(ectopic, "ectopic", (*METHODS, None)),
        "settings": None if settings is None else as_settings(settings),
    }
    return Job(
        reading | options,
        names=select(include).names,
        normalize_bpm=_positive_or_none(normalize_bpm, "normalize_bpm"),
        window=_positive_or_none(window, "window"),
        step=_positive_or_none(step, "step"),
        by_event=events is not None,
        own_events=events is True,
    )


def has_failed(rows: list[Row]) -> bool:
    """Tell whether these are the rows of a file that could not be analysed."""
    return rows[0][0] is not None


def _checked_spans(spans: Spans | None) -> list[Any]:
    if spans is not None and not isinstance(spans, Annotations):
        pairs = np.array(spans, object, ndmin=2)
        # Dates and times of day can be checked only against the clock of each file.
        if pairs.shape[1:] == (2,) and not all(isinstance(x, numbers.Real) for x in pairs.flat):
            return list(pairs.tolist())
    return list(as_spans(spans).tolist())


def _markers(annotations: Annotations) -> Annotations:
    return annotations[~np.isin(annotations.label, (UNREADABLE, EXCLUDED))]


def _positive_or_none(value: float | None, name: str) -> float | None:
    return None if value is None else require_positive(value, name)


def _removed_fractions(result: Analysis, edges: FloatArray) -> FloatArray:
    bounds = np.searchsorted(result.rr.times, edges + TIME_TOLERANCE_S)
    removed_so_far = np.concatenate(([0], np.cumsum(result.labels != "normal")))
    with np.errstate(invalid="ignore"):
        return np.diff(removed_so_far[bounds]).ravel() / np.diff(bounds).ravel()
