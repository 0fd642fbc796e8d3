"""Tell what a table holds, and read it as that: signals, beats, or a log of several sensors."""

import re
from contextlib import suppress
from dataclasses import replace

from cardiofeat.core import (
    BEAT_COLUMNS,
    Beats,
    InputError,
    Recording,
    collect_notices,
    millivolts_per_unit,
    plain,
)

from .._format import Kind, Options
from .._names import heart_rate_only, mentions_heart_rate, mentions_intervals, role_of
from ._beats import read_saved_beats
from ._columns import Column, columns_of, find_column
from ._intervals import read_intervals
from ._layout import stated_rate, stated_voltage_unit
from ._rows import is_blank
from ._samples import read_samples, sample_clock
from ._sensor_log import read_sensor_log, sensor_column
from ._source import Text
from ._table import Table

_ROWS_WITH_WORDS = 30
_OTHER_CONTENT = {
    "the trials of a task": re.compile(
        r"\b(rts?|(reaction|response) ?times?|latency|stimulus|stim|accuracy|correct|key resp)\b"
    ),
    "a table of events": re.compile(
        r"\b(onset|start)\b.*\b(duration|end|offset|stop)\b"
        r"|\b(trial type|onset\b.*\b(event|label))\b"
    ),
    "a table of subjects": re.compile(r"\b(age|sex|gender)\b.*\b(age|sex|gender|group|weight)\b"),
}


def read_table(text: Text, options: Options) -> Recording:
    """Read what the caller asked for, or else what the table holds."""
    if text.head.strip() == ",".join(BEAT_COLUMNS):
        return Recording(beats=Beats([]))
    table = Table(text)
    columns = columns_of(table)
    if (sensors := sensor_column(table, columns)) is not None:
        return read_sensor_log(table, columns, sensors, options)
    option = "lead" if options.kind == "ecg" else "column"
    chosen = [find_column(table, columns, wanted, option) for wanted in options.channels]
    is_plain = options.kind != "ecg" and options.fs is None and options.rr_unit != "s"
    if is_plain and all(c.role == "rr" for c in chosen) and (beats := read_saved_beats(table)):
        return Recording(beats=beats)
    first = chosen[0] if chosen else None
    kind = _kind_by_name(chosen[:1] or columns, options)
    if (kind or _kind_by_values(table, columns, first, options)) == "ecg":
        options.expect_ecg()
        recording = read_samples(table, columns, list(dict.fromkeys(chosen)), options)
        return recording if options.kind else _with_own_beats(recording, table, columns)
    if options.kind == "ecg" and kind is None and any(map(_is_heart_rate, columns)):
        raise heart_rate_only()
    options.expect_rr()
    if (
        kind is None
        and not chosen
        and options.rr_unit == "auto"
        and (held := other_content(text.head))
    ):
        raise InputError(
            f"It holds {held}, and no RR intervals or ECG. For events, use read_annotations. "
            "To read a column as intervals all the same, pass column."
        )
    if kind is None and not chosen and options.rr_unit == "auto" and _is_about_rate(table, columns):
        raise heart_rate_only()
    return read_intervals(table, columns, first, options)


def other_content(head: str) -> str | None:
    """Return what a table holds, if its first line shows that this is no recording."""
    header, *rows = [line for line in head[:4096].split("\n") if not is_blank(line)] or [""]
    names = re.split(r"[,;\t|]", header)
    # A title may speak of a task too, but its words are not as many as the cells below it.
    is_header = bool(rows) and len(re.split(r"[,;\t|]", rows[0])) >= len(names)
    if not is_header or (len(names) == 1 and len(plain(header).split()) > 3):
        return None
    if any(role_of(n) in ("rr", "ecg") or mentions_intervals(n) for n in [*names, *rows[:8]]):
        return None
    if re.search(r"\b(r|beats?|peaks?|qrs)\b", words := plain(header)):
        return None
    return next((held for held, marks in _OTHER_CONTENT.items() if marks.search(words)), None)


def _with_own_beats(recording: Recording, table: Table, columns: list[Column]) -> Recording:
    """Add the intervals that stand beside an ECG, if they can be read without a doubt."""
    if any(column.role == "rr" for column in columns):
        with suppress(InputError), collect_notices() as notices:
            beats = read_intervals(table, columns, None, Options("rr")).beats
            if all(notice.severity == "info" for notice in notices):
                return replace(recording, beats=beats)
    return recording


def _is_about_rate(table: Table, columns: list[Column]) -> bool:
    """Tell whether the words beside or above its only values call them a heart rate."""
    measured = [column for column in columns if not column.is_clock and not column.is_flag]
    texts = [at for at, kind in enumerate(table.kinds) if kind == "text"]
    cells = {cell for at in texts for cell in table.first_cells(at)[:_ROWS_WITH_WORDS]}
    if any(role_of(cell) == "rr" for cell in cells) or any(
        c.is_named_for_beats and c.is_clock for c in columns
    ):
        return False
    is_summary = table.estimated_rows < _ROWS_WITH_WORDS and any(map(mentions_heart_rate, cells))
    words = [*cells, *(column.name for column in measured)]
    return is_summary or (
        all(column.could_be_bpm for column in measured) and any(map(mentions_heart_rate, words))
    )


def _is_heart_rate(column: Column) -> bool:
    return column.could_be_bpm and not column.is_clock


def _kind_by_name(columns: list[Column], options: Options) -> Kind | None:
    roles = [column.role for column in columns]
    if options.kind is not None and options.kind in roles:
        return options.kind
    return "ecg" if "ecg" in roles else "rr" if "rr" in roles else None


def _kind_by_values(
    table: Table, columns: list[Column], chosen: Column | None, options: Options
) -> Kind:
    if options.kind == "rr" and options.rr_unit != "auto":
        return "rr"
    if options.kind == "ecg" and options.fs is not None:
        return "ecg"
    unnamed = [c for c in ([chosen] if chosen else columns) if not c.is_clock and c.role is None]
    if len(columns) > 1:
        unnamed = [column for column in unnamed if not column.is_flag]
    if not unnamed:
        has_beats = all(column.is_clock or column.is_flag for column in columns)
        return "rr" if has_beats or options.kind != "ecg" else "ecg"
    clock = sample_clock([column for column in columns if column.is_clock], None)
    # Beat times in seconds would pass for samples in ms, were they not uneven.
    is_sampled = clock is not None and (clock[1] == 1 or clock[0].is_even)
    if not is_sampled and any(c.is_clock and c.is_named_for_beats for c in columns):
        return "rr"
    signs_of_ecg = (
        options.kind is None and options.fs is not None,
        is_sampled and not all(column.could_be_bpm for column in unnamed),
        stated_voltage_unit(table.notes),
        any(millivolts_per_unit(column.name) and not column.has_title for column in unnamed),
        options.kind == "ecg" and not any(column.could_be_intervals for column in unnamed),
    )
    if any(signs_of_ecg):
        return "ecg"
    if not all(column.is_signed or column.is_waveform for column in unnamed):
        return "rr"
    has_rate = options.kind != "rr" and stated_rate(table.notes)
    if options.kind != "ecg" and not has_rate and any(c.could_be_intervals for c in unnamed):
        raise InputError(
            "By the shape of its values it holds an ECG, with no sampling rate. "
            'Pass fs to read_ecg or analyze. If they are RR intervals after all, pass unit="ms".'
        )
    return "ecg"
