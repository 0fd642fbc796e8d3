"""The info command."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from cardiofeat.core import (
    AAMI,
    UNKNOWN_DATE,
    Beats,
    Recording,
    clock_text,
    collect_notices,
    duration_text,
    number_text,
)

from . import _options as opt
from ._output import Destination, Table

_MOST_NAMES = 12


def info(
    path: opt.Recording,
    fs: opt.Rate = None,
    unit: opt.Unit = None,
    form: opt.Format = None,
    output: opt.Output = None,
) -> None:
    """Show what a file holds: its format, clock, signals, beats and annotations.

    Nothing is analysed, and the patient's name and id are never shown. CSV lists the signals.
    """
    from cardiofeat.io import format_name, read

    out = Destination(form, output, [path])
    # The notices are a part of the result, so they are not printed as warnings too.
    with collect_notices():
        recording, format_ = read(path, fs=fs, unit=unit), format_name(path)  # type: ignore[arg-type]
    signals = Table(
        ["name", "kind", "unit", "fs", "samples"],
        [(s.name, s.kind, s.unit, s.fs, len(s)) for s in recording.signals.values()],
    )
    facts = {"file": path.name, "format": format_, **_facts(recording)}
    if out.form == "json":
        out.write_json({**facts, "signals": signals.records()})
    elif out.form == "csv":
        out.write_csv(signals)
    else:
        table = ["", *signals.lines()] if signals.rows else []
        out.write_lines([*_heading(facts, recording), *table, *_details(facts)])


def _facts(recording: Recording) -> dict[str, Any]:
    start = recording.start
    return {
        "files": [file.name for file in recording.files],
        "start": start and (start.time() if start.date() == UNKNOWN_DATE else start).isoformat(),
        "duration": recording.duration,
        "leads": list(recording.leads),
        "beats": None if recording.beats is None else _beat_facts(recording.beats),
        "annotations": dict(Counter(recording.annotations.label.tolist()).most_common()),
        "measurements": recording.measurements,
        "notices": [asdict(notice) for notice in recording.notices],
    }


def _beat_facts(beats: Beats) -> dict[str, Any]:
    is_reviewed = not np.isnan(beats.confidence).any()
    counts = {label: int(np.count_nonzero(beats.labels == label)) for label in AAMI}
    return {
        "count": len(beats),
        "gaps": int(np.count_nonzero(np.isnan(beats.intervals[1:]))),
        "classes": {label: n for label, n in counts.items() if n} if is_reviewed else None,
    }


def _heading(facts: dict[str, Any], recording: Recording) -> list[str]:
    start = recording.start
    clock = f", from {clock_text(start)} {start.tzname() or ''}".rstrip() if start else ""
    lines = [f"{facts['file']}: {facts['format']}, {duration_text(recording.duration)}{clock}"]
    return lines + [f"Files: {_some(facts['files'])}"] * (len(facts["files"]) > 1)


def _details(facts: dict[str, Any]) -> list[str]:
    lines = []
    if beats := facts["beats"]:
        classes = _counted(beats["classes"]) if beats["classes"] else "not classified"
        lines.append(f"Beats: {beats['count']:,} ({classes}), gaps: {beats['gaps']:,}")
    if facts["annotations"]:
        lines.append(f"Annotations: {_counted(facts['annotations'])}")
    if measured := facts["measurements"]:
        values = ", ".join(f"{name} {number_text(value)}" for name, value in measured.items())
        lines.append(f"Measured by the device: {values}")
    lines += [f"{one['severity'].capitalize()}: {one['message']}" for one in facts["notices"]]
    return ["", *lines] if lines else []


def _counted(counts: dict[str, int]) -> str:
    return _some([f"{count:,} {label}" for label, count in counts.items()])


def _some(names: list[str]) -> str:
    more = f", and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more
