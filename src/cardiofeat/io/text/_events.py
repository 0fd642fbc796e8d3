"""Events from a table: onsets, with durations or ends, and labels."""

import math
import numbers
import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiofeat.core import (
    Annotations,
    FloatArray,
    InputError,
    as_seconds,
    listed,
    plain,
    warn_data,
)

from .._names import role_of, seconds_per_unit
from ._cells import MISSING, BadCellError, is_number, is_stamp, parse_numbers, parse_stamps
from ._rows import ONE_COLUMN, SPACES, is_blank, split
from ._source import Text

if TYPE_CHECKING:
    import pandas as pd

# In the order in which they are tried on a name, and with the better names of each first.
_FIELDS = {
    "duration": [r"\b(duration|dur|length|dauer|duree|duracion)\b"],
    "end": [r"\b(end|ende|stop|offset|finish|until|fin)(time)?\b|^(to|bis)$"],
    "start": [
        r"\b(onset|start|begin|beginn|debut|inicio)(time)?\b|^(from|von)$",
        r"^((elapsed|event|clock|date) )?(t|time|timestamp|datetime|zeit|latency|seconds)\b",
    ],
    "label": [
        r"^(label|trial type)$",
        r"\b(label|event|condition|description|phase|task|stage|annotation|marker|activity)s?\b",
        r"^(name|type|text|comment|note|value|code)$",
    ],
}
_S_PER_DAY, _UNIX_TIME_FROM_S = 86_400.0, 1e9
# An event may begin this long before the recording without being taken for one of the next day.
_EARLIEST_S = 3600.0
_QUOTED_CELL = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|"")*+"(?![^,;\t|\n])')
_HEADER_LINES = 20


def read_events(texts: Sequence[Text], start: datetime | None) -> Annotations:
    """Read the first of some tables that holds events."""
    errors = []
    tables = [_names_and_rows(text) for text in texts]
    for names, rows in sorted(tables, key=lambda table: "start" not in _named_fields(table[0])):
        try:
            width = len(names)
            columns = [[row[at] if at < len(row) else "" for row in rows] for at in range(width)]
            return _events(names, columns, start)
        except InputError as error:
            errors.append(error)
            if "start" in _named_fields(names):
                break
    raise errors[0] if errors else InputError("It holds no table.")


def annotations_of_table(frame: "pd.DataFrame", *, start: datetime | None = None) -> Annotations:
    """Return the events in a DataFrame, whose columns are found as those of a file are."""
    cells = frame.astype(object).where(frame.notna(), "")
    columns = [cells.iloc[:, at].tolist() for at in range(cells.shape[1])]
    return _events(
        [name if isinstance(name, str) else "" for name in frame.columns], columns, start
    )


def _names_and_rows(text: Text) -> tuple[list[str], list[list[str]]]:
    # A spreadsheet quotes a label that has several lines.
    whole = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text.whole())
    lines = [line for line in whole.split("\n") if not is_blank(line)]
    last = lines[len(lines) // 2 :][:_HEADER_LINES]
    usual = [mark for mark in "\t;|," if last and 2 * sum(mark in one for one in last) > len(last)]
    has_spaces = any(" " in line.strip() and not is_stamp(line.strip()) for line in last)
    delimiter = usual[0] if usual else SPACES if has_spaces else ONE_COLUMN
    rows = [split(line, delimiter) for line in lines]
    for at, row in enumerate(rows[:_HEADER_LINES]):
        is_data = any(map(_is_time, row))
        if not is_data and "start" in _named_fields(row):
            return row, rows[at + 1 :]
    first = next((at for at, row in enumerate(rows) if any(map(_is_time, row))), len(rows))
    if first and first < len(rows) and len(rows[first - 1]) == len(rows[first]):
        return rows[first - 1], rows[first:]
    return [""] * max(map(len, rows[first:]), default=0), rows[first:]


def _is_time(cell: Any) -> bool:
    return is_number(cell) or is_stamp(cell) if isinstance(cell, str) else True


def _named_fields(names: Sequence[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for field, patterns in _FIELDS.items():
        for pattern in patterns:
            for at, name in enumerate(names):
                if at not in found.values() and re.search(pattern, plain(name)):
                    found.setdefault(field, at)
    return found


def _events(
    names: Sequence[str], columns: Sequence[list[Any]], start: datetime | None
) -> Annotations:
    fields = _named_fields(names)
    timed = [at for at, cells in enumerate(columns) if cells and all(map(_is_time, cells))]
    if not any(names) and timed:
        fields = dict(zip(("start", "end"), timed, strict=False))
    is_recording = any(
        role_of(names[at]) in ("rr", "ecg") for at in timed if at not in fields.values()
    )
    if "start" not in fields or (is_recording and len(fields) == 1):
        raise InputError(
            "It is no table of events, which has a column named onset or start, and may have "
            f"duration or end, and label. Its columns are: {listed(names) or 'none'}."
        )
    worded = [at for at in range(len(names)) if at not in timed and at not in fields.values()]
    label = fields.get("label", next(iter(worded), None))

    def seconds(field: str, clock: datetime | None, *, is_length: bool = False) -> FloatArray:
        return _seconds(names[fields[field]] or field, columns[fields[field]], clock, is_length)

    is_elapsed = _is_elapsed(names[fields["start"]], columns[fields["start"]], start)
    starts = ends = seconds("start", start, is_length=is_elapsed)
    is_daily = not is_elapsed and any(map(_is_time_of_day, columns[fields["start"]]))
    if is_daily:
        starts = (starts + _EARLIEST_S) % _S_PER_DAY - _EARLIEST_S
        before = np.append(starts[:1], starts[:-1])
        is_next_day = (starts < before - _S_PER_DAY / 2) | ((starts < 0) & (before > _EARLIEST_S))
        ends = starts = starts + _S_PER_DAY * np.cumsum(is_next_day)
    if "end" in fields:
        ends = seconds("end", start, is_length=is_elapsed)
        ends = starts + (ends - starts) % _S_PER_DAY if is_daily else ends
        if not any(names) and (ends < starts).any():
            ends = starts + ends
    elif "duration" in fields:
        ends = starts + seconds("duration", None, is_length=True)
    texts = ["" if label is None else str(columns[label][row]) for row in range(len(starts))]
    labels = np.array(
        ["event" if t.casefold() in ("", "n/a", "nan") else t for t in texts], np.str_
    )
    if not (known := np.isfinite(starts)).all():
        warn_data(
            "rows_skipped",
            f"{np.count_nonzero(~known)} of its events have no onset, and are left out.",
        )
    return Annotations(starts[known], np.where(np.isnan(ends), starts, ends)[known], labels[known])


def _is_time_of_day(cell: Any) -> bool:
    is_text = isinstance(cell, str) and is_stamp(cell) and not re.match(r"\d{4}\D", cell)
    return is_text or isinstance(cell, time)


def _is_elapsed(name: str, cells: list[Any], start: datetime | None) -> bool:
    """Times such as 0:05:00 count from the start if they are named so, or begin at zero."""
    begins_at_zero = bool(cells) and re.fullmatch(r"0+:00:00(\.0*)?", str(cells[0])) is not None
    return "elapsed" in plain(name) or (begins_at_zero and start is None)


def _seconds(name: str, cells: list[Any], clock: datetime | None, is_length: bool) -> FloatArray:
    if all(isinstance(cell, str) and not is_stamp(cell) for cell in cells):
        try:
            cells = parse_numbers(cells).tolist() if cells else []
        except BadCellError as bad:
            raise InputError(
                f"Row {bad.position + 1} has {cells[bad.position][:40]!r} as its {name}, where a "
                "time should be. Correct it."
            ) from None
    unit_s = seconds_per_unit(name) or 1.0
    return np.array([_moment(cell, name, unit_s, clock, is_length) for cell in cells], np.float64)


def _moment(cell: Any, name: str, unit_s: float, clock: datetime | None, is_length: bool) -> float:
    if isinstance(cell, numbers.Real):
        seconds = float(cell) * unit_s
        if not math.isfinite(seconds) or abs(seconds) < _UNIX_TIME_FROM_S:
            return seconds
        if clock is None or clock.tzinfo is None:
            raise InputError(
                f"Its {name} counts from 1970. Pass start, the recording's, with its time zone."
            )
        while seconds > 1000 * _UNIX_TIME_FROM_S:
            seconds /= 1000
        return seconds - clock.timestamp()
    if isinstance(cell, str) and cell.casefold() in MISSING:
        return math.nan
    if is_length and not isinstance(cell, timedelta):
        if str(cell).count(":") < 2:
            raise InputError(f"Its {name} {cell!r} may be hours or minutes. Write it as h:mm:ss.")
        return float(parse_stamps([str(cell)])[0])
    if isinstance(cell, str) and is_stamp(cell) and not re.fullmatch(r"\d\d?:\d\d|\d{4}-.*", cell):
        # Other dates can be read in two ways, so only their time of day is used.
        cell = (
            datetime.min + timedelta(seconds=float(parse_stamps([cell])[0]) % _S_PER_DAY)
        ).time()
    if clock is None and not isinstance(cell, timedelta):
        raise InputError(
            f"Its {name} is a date or a time of day. Pass start, the time at which the recording "
            "started, or give seconds from then."
        )
    return as_seconds(cell, clock, f"Its {name}")
