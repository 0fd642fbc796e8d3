"""BIDS physiological recordings: a table with no header, its description in JSON, and events."""

import csv
import io
import json
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from cardiofeat.core import Annotations, FloatArray, InputError, Recording, warn_data

from .._format import Format, Head, Options
from .._signals import Channel, make_recording, own_marks, waveform_of
from ..text import Text, read_bytes, read_events
from ._cart import number, standard_name

_NAME = re.compile(r"(.+_)?physio\.tsv(\.gz)?")
# From sub-01/ses-1/func up to the folder of the data set.
_MOST_LEVELS = 3


def is_bids(head: Head) -> bool:
    """Tell whether a file is such a table. With no JSON and no subject, it is a plain table."""
    name = head.path.name
    return bool(
        _NAME.fullmatch(name) and (name.startswith("sub-") or _inherited(head.path, "physio.json"))
    )


def _entities(path: Path) -> set[str]:
    """Return the parts of a name such as "sub-01" and "task-rest"."""
    return set(path.name.split("_")[:-1])


def _inherited(table: Path, ending: str) -> list[Path]:
    """Return the files that apply to a table by the inheritance principle, the nearest last."""
    found: list[Path] = []
    folder = table.absolute().parent
    for _ in range(_MOST_LEVELS + 1):
        fitting = [
            file
            for file in folder.glob(f"*{ending}")
            if file.name.rpartition("_")[2] == ending and _entities(file) <= _entities(table)
        ]
        found[:0] = sorted(fitting, key=lambda file: len(_entities(file)))
        if not any(part.startswith("sub-") for part in folder.parts[-_MOST_LEVELS:]):
            break
        folder = folder.parent
    return found


def bids_files(table: Path) -> list[Path]:
    """Return the descriptions of a table, its events and its list of scans."""
    nearest = _inherited(table, "events.tsv")[-1:] + _inherited(table, "scans.tsv")[-1:]
    return _inherited(table, "physio.json") + nearest


def read_bids(table: Path, options: Options) -> Recording:
    """Read the columns, and the events on the clock of the first sample."""
    facts: dict[str, Any] = {}
    for description in _inherited(table, "physio.json"):
        facts |= json.loads(read_bytes(description))
    names = facts.get("Columns")
    if not isinstance(names, list) or not names:
        raise InputError(
            "BIDS names the columns and the rate in a _physio.json file, but none with Columns "
            "was found. Put it beside the table."
        )
    columns = _columns(table, names)
    fs = number(facts["SamplingFrequency"]) if "SamplingFrequency" in facts else options.fs
    channels = [
        _channel(str(name), samples, fs, facts.get(name), options)
        for name, samples in zip(names, columns, strict=True)
    ]
    # Events and the time of the scan count from the first image, not from the first sample.
    start_s = number(facts.get("StartTime"), 0)
    events = Annotations()
    for file in _inherited(table, "events.tsv")[-1:]:
        try:
            events = read_events([Text.of_file(file)], None)
        except InputError as error:
            warn_data("part_read", f"Its events.tsv is left out. {error}")
    events = own_marks(events.start - start_s, events.end - start_s, events.label.tolist())
    scanned = _scan_time(table)
    start = scanned and scanned + timedelta(seconds=start_s)
    return make_recording(channels, options, start=start, annotations=events)


def _channel(
    name: str, samples: FloatArray, fs: float | None, about: Any, options: Options
) -> Channel:
    about = about if isinstance(about, dict) else {}
    channel = Channel(standard_name(name), samples, fs, str(about.get("Units") or ""))
    if name == "trigger":
        return replace(channel, kind="other")
    if name != "cardiac" or options.channels:
        return channel
    # The standard calls this column a pulse, but many data sets keep their ECG in it.
    kind = waveform_of(channel)
    if kind is None and re.search(r"(?i)\be[ck]g\b|electrocardio", str(about)):
        kind = "ecg"
    elif kind is None:
        warn_data(
            "leads_assumed",
            "Its column cardiac shows no QRS complexes, and is taken as a pulse. "
            'If it is an ECG, pass lead="cardiac".',
        )
    return replace(channel, kind=kind or "ppg")


def _columns(table: Path, names: list[Any]) -> list[FloatArray]:
    import pandas as pd

    content = read_bytes(table)
    # The standard forbids a header, but some converters write one.
    has_header = content.startswith(str(names[0]).encode()) and content[:1].isalpha()
    frame = pd.read_csv(
        io.BytesIO(content),
        sep="\t",
        header=None,
        skiprows=int(has_header),
        skip_blank_lines=False,
        dtype=float,
    )
    if frame.shape[1] != len(names):
        raise InputError(f"It has {frame.shape[1]} columns, but its JSON file names {len(names)}.")
    return [frame[column].to_numpy(copy=True) for column in frame]


def _scan_time(table: Path) -> datetime | None:
    wanted = {entity for entity in _entities(table) if not entity.startswith("recording-")}
    for scans in _inherited(table, "scans.tsv")[-1:]:
        lines = read_bytes(scans).decode("utf-8-sig", "replace").splitlines()
        for row in csv.DictReader(lines, delimiter="\t", restval=""):
            if wanted <= _entities(Path(row.get("filename", ""))):
                with suppress(ValueError):
                    return datetime.fromisoformat(row.get("acq_time", ""))
    return None


BIDS = Format("BIDS physio", is_bids, read_bids, bids_files)
