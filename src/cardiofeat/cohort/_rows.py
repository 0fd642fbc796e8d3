"""The rows of one file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from cardiofeat import hrv
from cardiofeat._analysis import Analysis, analyze
from cardiofeat.core import (
    MS_PER_S,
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

# The error, the warning, then numbers. The file's name is put in front when the table is made.
Row: TypeAlias = list[Any]
TEXT_COLUMNS = ("file", "error", "warning")
_QUALITY_COLUMNS = ("coverage", "intervals", "removed_fraction")


@dataclass(frozen=True)
class Job:
    """What is done to each file. Its repr identifies a study, so it must be the same each run."""

    options: dict[str, Any]
    names: tuple[str, ...]
    normalize_bpm: float | None
    window: float | None
    step: float | None

    @property
    def columns(self) -> list[str]:
        """The names of the table's columns."""
        extent = ("duration",) if self.window is None else ("start", "end")
        return [*TEXT_COLUMNS, *extent, *_QUALITY_COLUMNS, *self.names]

    def rows(self, path: str) -> list[Row]:
        """Return the rows of a file, or one row that says why there are none."""
        try:
            with collect_notices() as doubts:
                found = self._whole(path) if self.window is None else self._windows(path)
        except FileError as error:
            return [self.failure(error.reason)]
        except (InputError, ImportError) as error:
            return [self.failure(str(error))]
        except Exception as error:
            # Hours of work on other files must not be lost to one, whatever is wrong with it.
            return [self.failure(f"{type(error).__name__}: {error}")]
        warning = " ".join(dict.fromkeys(map(str, doubts))) or None
        return [[None, warning, *numbers] for numbers in found]

    def failure(self, cause: str) -> Row:
        """Return the row of a file that could not be analysed."""
        return [cause, None, *[math.nan] * (len(self.columns) - len(TEXT_COLUMNS))]

    def _whole(self, path: str) -> list[Row]:
        result = analyze(path, include=self.names, normalize_bpm=self.normalize_bpm, **self.options)
        # From before any rescaling, and capped because a clock may run slower than the intervals.
        covered_s = float(result.rr.intervals[result.labels == "normal"].sum()) / MS_PER_S
        coverage = min(round(covered_s / result.duration, 9), 1.0)
        quality = [coverage, len(result.nn), result.removed_fraction]
        return [[result.duration, *quality, *result.features.values()]]

    def _windows(self, path: str) -> list[Row]:
        assert self.window is not None
        result = analyze(path, include="mean_nn", **self.options)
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
        rows: list[Row] = table[self.columns[len(TEXT_COLUMNS) :]].to_numpy(object).tolist()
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
) -> Job:
    """Check the options, so that a wrong one is one error and not an error in every row."""
    recording_request(**reading)
    if step is not None and window is None:
        raise InputError("step is the distance between windows. Pass window too, or leave it out.")
    options = {
        "species": get_species(species).name,
        "exclude": as_spans(exclude).tolist(),
        "ectopic": require_choice(ectopic, "ectopic", (*METHODS, None)),
        "settings": None if settings is None else as_settings(settings),
    }
    return Job(
        reading | options,
        names=select(include).names,
        normalize_bpm=_positive_or_none(normalize_bpm, "normalize_bpm"),
        window=_positive_or_none(window, "window"),
        step=_positive_or_none(step, "step"),
    )


def has_failed(rows: list[Row]) -> bool:
    """Tell whether these are the rows of a file that could not be analysed."""
    return rows[0][0] is not None


def _positive_or_none(value: float | None, name: str) -> float | None:
    return None if value is None else require_positive(value, name)


def _removed_fractions(result: Analysis, edges: FloatArray) -> FloatArray:
    bounds = np.searchsorted(result.rr.times, edges + TIME_TOLERANCE_S)
    removed_so_far = np.concatenate(([0], np.cumsum(result.labels != "normal")))
    with np.errstate(invalid="ignore"):
        return np.diff(removed_so_far[bounds]).ravel() / np.diff(bounds).ravel()
