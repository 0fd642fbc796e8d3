"""LabChart's text export: one block or several, each with a header of "Key=" lines."""

import itertools
import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from cardiofeat.core import FloatArray, InputError, IntArray, Recording, find_channel, warn_data

from .._format import Format, Head, Options
from .._limits import require_room_for_samples
from .._signals import Channel, gaps_of, make_recording, own_marks
from .._stored import Runs
from ..text import Table, Text, parse_numbers, stated_rate

_BLOCK_START = re.compile(r"(?m)^(?=Interval=)")
_KEY_LINE = re.compile(r"(\w+)=[\t,;]?([^\n]*)\n\s*?(?=\S|\Z)")
# A comment follows the samples of its row: "#* text", or "#2 text" for one channel.
_COMMENT = re.compile(r"[\t,; ]*#(?:\*|\d+) ?([^\n#]*)")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_S_PER_DAY = 86_400.0
_UNKNOWN_PAUSE_S = 1.0


@dataclass(frozen=True)
class _Block:
    """`begins_s` is on the calendar if `is_dated`. Comments are by row."""

    fs: float
    titles: list[str]
    units: list[str]
    columns: list[FloatArray]
    time_columns: int
    begins_s: float
    is_dated: bool
    comments: list[tuple[int, str]]


def _is_labchart(head: Head) -> bool:
    return head.text.startswith("Interval=") and "\nChannelTitle=" in head.text[:4096]


def _read(path: Path, options: Options) -> Recording:
    """Read the blocks that have the channels and the rate of the longest, with gaps between."""
    options.expect_ecg()
    parts = filter(None, _BLOCK_START.split(Text.of_file(path).whole()))
    blocks = [block for part in parts if (block := _block(path, part))]
    if not blocks:
        raise InputError("It holds no samples. Export or copy it again.")
    main = max(blocks, key=lambda block: len(block.columns[0]))
    used = [b for b in blocks if (b.fs, b.titles, b.units) == (main.fs, main.titles, main.units)]
    if len(used) < len(blocks):
        warn_data(
            "rows_skipped",
            f"{len(blocks) - len(used)} of its {len(blocks)} blocks have other channels, units or "
            "another rate than the longest, and are left out.",
        )
    starts = _starts(used)
    lengths = np.array([len(block.columns[0]) for block in used])
    channels = []
    for at, (title, unit) in enumerate(zip(main.titles, main.units, strict=True)):
        sources = [block.columns[at] for block in used]
        samples = Runs(
            sources, np.zeros_like(starts), starts, lengths, int(starts[-1] + lengths[-1])
        )
        channels.append(Channel(title, samples, main.fs, unit))
    # As in any table, a position counts the columns of time too.
    names = [""] * main.time_columns + main.titles
    wanted = [find_channel(names, one, "lead") - main.time_columns for one in options.channels]
    comments = [
        ((start + row) / main.fs, text)
        for block, start in zip(used, starts, strict=True)
        for row, text in block.comments
    ]
    times = [time for time, _ in comments]
    marks = own_marks(times, times, [text for _, text in comments])
    return make_recording(
        channels,
        replace(options, channels=tuple(wanted)),
        start=_EXCEL_EPOCH + timedelta(seconds=round(used[0].begins_s, 3))
        if used[0].is_dated
        else None,
        annotations=marks + gaps_of(channels[0].samples, main.fs),
    )


def _block(path: Path, text: str) -> _Block | None:
    fields, end = {}, 0
    delimiter = text[len("Interval=")] if text[len("Interval=") :][:1] in (",", ";") else "\t"
    while line := _KEY_LINE.match(text, end):
        fields[line[1]], end = line[2].rstrip(f" {delimiter}").split(delimiter), line.end()
    body, titles = text[end:], [title.strip() for title in fields.get("ChannelTitle", [])]
    fs = stated_rate([f"Interval= {' '.join(fields.get('Interval', []))}"])
    if not body.strip() or not titles:
        return None
    if fs is None:
        raise InputError("Its Interval line gives no time between samples. Export it again.")
    comments, row, before = [], 0, 0
    for comment in _COMMENT.finditer(body):
        row, before = row + body.count("\n", before, comment.start()), comment.start()
        comments.append((row, comment[1].strip() or "comment"))
    table = Table(Text.of_string(path, _COMMENT.sub("", body)))
    time_columns = max(0, len(table.names) - len(titles))
    columns = table.read(range(time_columns, time_columns + len(titles)))

    # A channel that is not calibrated has no unit's name, and is in the unit of its range.
    names, ranges = (fields.get(key, []) + [""] * len(titles) for key in ("UnitName", "Range"))
    units = [
        name.strip("* ") or span.strip().rpartition(" ")[2].strip("*")
        for name, span, _ in zip(names, ranges, titles, strict=False)
    ]
    if days := fields.get("ExcelDateTime", [""])[0]:
        begins_s = float(parse_numbers([days])[0]) * _S_PER_DAY
    else:
        begins_s = float(table.preview(time_columns - 1)[:1].sum()) if time_columns else 0.0
    return _Block(fs, titles, units, columns, time_columns, begins_s, bool(days), comments)


def _starts(blocks: list[_Block]) -> IntArray:
    """Return the first sample of each block. No beat is ever timed across two of them."""
    starts, fs = [0], blocks[0].fs
    for before, block in itertools.pairwise(blocks):
        pause = round((block.begins_s - before.begins_s) * fs) - len(before.columns[0])
        if pause < -1:
            pause = round(_UNKNOWN_PAUSE_S * fs)
            warn_data(
                "missing_data",
                f"It does not state the time between its blocks, so each gap is taken as "
                f"{_UNKNOWN_PAUSE_S:g} s.",
            )
        starts.append(starts[-1] + len(before.columns[0]) + max(pause, 1))
    require_room_for_samples(starts[-1], in_memory=False)
    return np.array(starts)


LABCHART = Format("LabChart text", _is_labchart, _read)
