"""What a saved analysis was made from, and whether a file still holds the same data."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cardiofeat.core import (
    EXCLUDED,
    UNREADABLE,
    FloatArray,
    InputError,
    PathLike,
    Recording,
    Signal,
    StoredSamples,
    collect_notices,
    events_of,
    select_leads,
    stored_ecg,
)

from ._stages import open_source

if TYPE_CHECKING:
    from ._result import Analysis

READING_OPTIONS = ("fs", "lead", "column", "unit")

# Beside an ECG these hold labels or events, which may change without changing a beat.
_SIDE_FILES = (".atr", ".ecg", "qrs", ".ann", "_events.tsv", "_scans.tsv")
# The fingerprint of a lead is taken from so many evenly spread pieces, of so many samples.
_PIECES, _PIECE_SAMPLES = 32, 500


class Origin(NamedTuple):
    """How the source was read. An analysis that was loaded also knows what the source held."""

    reading: Mapping[str, Any]
    checksums: Mapping[Path, str] | None = None
    fingerprint: str = ""
    has_own_events: bool = False


@dataclass(frozen=True)
class AbsentSamples(StoredSamples):
    """Stands for a lead whose file is missing, so that its name, rate and length stay known."""

    length: int

    def __len__(self) -> int:
        return self.length

    def read(self, first: int, stop: int) -> FloatArray:
        raise InputError("The signal of this saved analysis is missing or has changed.")


def origin_of(analysis: "Analysis") -> Origin:
    """Return the complete origin of an analysis, to be saved with it."""
    origin, recording = analysis._origin, analysis.recording
    has_own_events = list(events_of(analysis.annotations)) == list(events_of(recording.annotations))
    if origin.checksums is not None:
        return origin._replace(has_own_events=has_own_events)
    fingerprint = ""
    # The file of a long recording may have changed or gone since it was analysed.
    with suppress(InputError):
        leads = select_leads(recording, analysis.leads) if analysis.leads else []
        fingerprint = _fingerprint(recording, leads)
    checksums = _checksums(recording, has_leads=bool(analysis.leads))
    return Origin(origin.reading, checksums, fingerprint, has_own_events)


def attached(analysis: "Analysis", path: PathLike, asked: Mapping[str, Any]) -> "Analysis | None":
    """Return a loaded analysis with this file as its source, or None if its data are others.

    The file is read with the options that are `asked` for, or else as it was before.
    """
    origin, saved_leads = analysis._origin, list(analysis.recording.signals.values())
    reading = {**origin.reading, **{key: one for key, one in asked.items() if one is not None}}
    if reading.get("lead") is None and analysis.leads and all(analysis.leads):
        reading["lead"] = list(analysis.leads)
    if reading.get("fs") is None and saved_leads:
        reading["fs"] = saved_leads[0].fs
    with collect_notices():
        recording, leads = open_source(path, **reading)
    checksums = _checksums(recording, has_leads=bool(leads))
    if origin.checksums and sorted(checksums.values()) != sorted(origin.checksums.values()):
        return None
    for notice in analysis.notices:
        if notice.code == "cropped" and notice.start is not None:
            recording = recording.crop(notice.start, notice.end)
            leads = select_leads(recording, [lead.name for lead in leads]) if leads else []
    if _fingerprint(recording, leads) != origin.fingerprint:
        return None

    annotations = analysis.annotations
    if origin.has_own_events:
        spans = annotations[np.isin(annotations.label, (UNREADABLE, EXCLUDED))]
        annotations = events_of(recording.annotations) + spans
    names = tuple(lead.name for lead in leads)
    # Loading puts the lead that is shown first among the signals.
    shown = leads and leads[analysis.leads.index(saved_leads[0].name)]
    return replace(
        analysis,
        recording=recording,
        leads=names,
        annotations=annotations,
        ecg=stored_ecg(shown, recording.start) if isinstance(shown, Signal) else None,
        _origin=origin._replace(reading=reading, checksums=checksums),
    )


def _fingerprint(recording: Recording, leads: Sequence[Signal]) -> str:
    """Identify the data as they were read. The unit of an ECG plays no part."""
    digest = hashlib.sha256()
    if not leads and recording.beats is not None:
        digest.update(np.nan_to_num(recording.beats.intervals).round(3).astype("<f8").tobytes())
    for lead in leads:
        digest.update(f"{len(lead)} at {lead.fs:.6g}".encode())
        for first in np.linspace(0, len(lead), _PIECES, endpoint=False).astype(np.int64):
            digest.update((np.diff(lead[first : first + _PIECE_SAMPLES]) > 0).tobytes())
    return digest.hexdigest()


def _checksums(recording: Recording, *, has_leads: bool) -> dict[Path, str]:
    """Return the SHA-256 of each file that the samples, or else the beats, come from."""
    named, others = recording.files[:1], recording.files[1:]
    sides = _SIDE_FILES if has_leads else ()
    checksums = {}
    for file in (*named, *(one for one in others if not one.name.lower().endswith(sides))):
        with suppress(OSError):
            state = file.stat()
            changed = state.st_size, state.st_mtime_ns, state.st_ctime_ns
            checksums[located(file)] = _sha256(file.resolve(), *changed)
    return checksums


def located(file: PathLike) -> Path:
    """Return the absolute path of a file. If it is a link, that of the link, which moves along."""
    path = Path(file).expanduser()
    return path.parent.resolve() / path.name


@lru_cache(maxsize=256)
def _sha256(file: Path, *state: int) -> str:
    """Each edit of a review is saved, which must not read days of signal again."""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
