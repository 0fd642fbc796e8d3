"""Beats from a table of their times, which may have labels."""

import math

import numpy as np

from cardiofeat.core import (
    AAMI,
    LABELS,
    MS_PER_S,
    Beats,
    FloatArray,
    InputError,
    LabelArray,
    RRSeries,
    beats_of,
    plain,
    warn_data,
)

from .._format import Options
from .._intervals import without_impossible
from ._cells import MISSING
from ._columns import BEAT_RANGE_S, LATEST_START_S, SECONDS, Column
from ._layout import stated_rate
from ._table import Table

_SKIPPED_ABOVE = 1.25
_TRUE = ("true", "1", "yes", "wahr", "vrai")
_CLASS_COLUMNS = ("class", "label", "symbol", "type", "beat type", "beat class", "annotation")


def read_saved_beats(table: Table) -> Beats | None:
    """Read the table of `Beats.save` or of the beats command. Return None for any other."""
    at = {plain(name).replace(" ", "_"): position for position, name in enumerate(table.names)}
    if {"time", "label", "confidence", "edited", "interval", "interval_label"} <= at.keys():
        at["class"], at["label"], at["rr_ms"] = at["label"], at["interval_label"], at["interval"]
    elif not {"sample", "time", "rr_ms", "label"} <= at.keys() or not (
        {cell.casefold() for cell in table.first_cells(at["label"])} <= {*LABELS, *MISSING}
    ):
        return None
    names = [n for n in ("time", "rr_ms", "label", "class", "confidence", "edited") if n in at]
    worded = [at[name] for name in ("label", "class", "edited") if name in at]
    values = table.read([at[name] for name in names], as_words=worded)
    found = {
        name: _words(table, at[name], column) if at[name] in worded else column
        for name, column in zip(names, values, strict=True)
    }
    found["label"] = np.char.lower(found["label"].astype(np.str_))
    if "interval" not in at:
        # Where rows were deleted from the list, the next interval has lost its opening beat.
        elapsed_ms = np.diff(found["time"], prepend=np.nan) * MS_PER_S
        is_open = elapsed_ms > _SKIPPED_ABOVE * found["rr_ms"].astype(np.float64)
        found["rr_ms"] = np.where(is_open, np.nan, found["rr_ms"])
    if "class" not in found:
        # Version 0.1.0 wrote no classes. Each row without an interval begins a run of beats.
        labels = np.where(found["label"] == "", "other", found["label"])
        follows = np.ones(len(labels), np.bool_)
        return beats_of(
            RRSeries(
                found["rr_ms"],
                times=found["time"],
                follows=follows,
                labels=labels,
                labels_final=True,
                unit="ms",
            )
        )
    confidence = found.get("confidence", np.ones(len(found["time"])))
    return Beats(
        found["time"],
        found["class"],
        confidence=confidence if "interval" in at else np.nan_to_num(confidence, nan=1.0),
        edited=np.isin(np.char.lower(found["edited"].astype(np.str_)), _TRUE)
        if "edited" in found
        else None,
        intervals=found["rr_ms"],
        interval_labels=found["label"],
    )


def _words(table: Table, position: int, codes: FloatArray) -> LabelArray:
    words = ["" if word.casefold() in MISSING else word for word in table.words(position)]
    return np.array(words, np.str_)[codes.astype(np.int64)]


def read_beat_times(table: Table, column: Column, options: Options) -> Beats:
    """Read a column of beat times, with the AAMI classes that stand beside them."""
    classes = [
        at
        for at, name in enumerate(table.names)
        if plain(name) in _CLASS_COLUMNS and set(table.first_cells(at)) <= AAMI.keys()
    ][:1]
    marks, *codes = table.read([column.position, *classes], as_words=classes)
    is_known = np.isfinite(marks)
    beats, rows = marks[is_known], np.flatnonzero(is_known)
    steps = np.diff(beats)
    if len(steps) == 0:
        raise InputError("It marks one beat, so it holds no RR intervals.")
    if table.ends_mid_line and len(steps) > 1 and steps[-1] <= 0:
        warn_data("truncated", f"It is truncated: its last value, {beats[-1]:g}, is left out.")
        beats, rows, steps = beats[:-1], rows[:-1], steps[:-1]
    if (steps < 0).any():
        raise InputError(
            f"Its beat times run backwards at row {rows[np.argmax(steps < 0) + 1] + 1}. "
            "Sort the rows, or split the file there."
        )
    unit_s = _beat_time_unit(table, column, float(np.median(steps)), options)
    if repeats := np.count_nonzero(steps == 0):
        warn_data(
            "repeats_dropped",
            f"{repeats} of its beat times repeat the one before, and are counted once.",
        )
    is_calendar = column.is_stamp or not 0 <= beats[0] * unit_s < LATEST_START_S
    times = (beats[1:] - beats[0] * is_calendar) * unit_s
    # Seconds since 1970 are exact to a microsecond at best.
    intervals = np.round(steps * unit_s * MS_PER_S, 3 if is_calendar else 9)
    intervals[np.diff(rows) > 1] = math.nan
    kept = steps > 0
    follows = np.ones(np.count_nonzero(kept), dtype=np.bool_)
    intervals = without_impossible(intervals)
    found = beats_of(RRSeries(intervals[kept], times=times[kept], follows=follows, unit="ms"))
    if not classes or len(found) != len(marks) or not set(table.words(classes[0])) <= AAMI.keys():
        return found
    labels = _words(table, classes[0], codes[0])
    return Beats(found.times, labels, confidence=found.confidence, intervals=found.intervals)


def _beat_time_unit(table: Table, column: Column, step: float, options: Options) -> float:
    if options.fs is not None and (options.rr_unit != "auto" or column.is_stamp):
        raise InputError("fs is for sample numbers, which have no unit of time. Leave one out.")
    if options.fs is not None:
        return 1 / options.fs
    if options.rr_unit != "auto" and not column.is_stamp:
        return SECONDS[options.rr_unit]
    stated = column.stated_unit_s
    if not stated and "sample" in plain(column.name) and (rate := stated_rate(table.notes)):
        stated = 1 / rate
    is_time = column.role == "time" or column.values[0] > 1e11 or (column.values % 1).any()
    for unit_s in [stated] if stated else (1.0, 1e-3, 1e-6, 1e-9) if is_time else (1.0,):
        if BEAT_RANGE_S[0] <= step * unit_s <= BEAT_RANGE_S[1]:
            return unit_s
    if 0 < step * (stated or 1.0) < BEAT_RANGE_S[0]:
        raise InputError("It holds times too close together for beats, and no samples beside them.")
    raise InputError(
        f"Its values rise like beat times, by about {step:g} a row, in a unit that is unclear. "
        'Pass unit="s" or unit="ms", or fs for sample numbers.'
    )
