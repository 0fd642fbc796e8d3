"""WFDB records, as on PhysioNet: a header with signal files, segments and annotations."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from cardiofeat.core import (
    Annotations,
    Beats,
    InputError,
    Notice,
    Recording,
    StoredSamples,
    collect_notices,
    millivolts_per_unit,
    notify,
    warn_data,
)

from .._format import Format, Head, Options
from .._limits import require_room_for_samples
from .._signals import Channel, gaps_of, make_recording
from .._stored import Runs, Scaled
from ._wfdb_annotations import ANNOTATORS, has_own_rate, read_marks
from ._wfdb_header import Header, header_of, is_header, read_header
from ._wfdb_samples import signals_in

_NO_SIGNAL = "~"
_NO_SAMPLES = np.empty(0)


def header_naming(path: Path) -> Path | None:
    """Return the header beside a file, if it names that file as one of its signal files."""
    header = header_of(path.with_suffix(""))
    with suppress(InputError):
        if header and any(signal.file == path.name for signal in read_header(header).signals):
            return header
    return None


def _read_record(path: Path, options: Options) -> Recording:
    """Read the record with this header: its signals, and the annotations beside it."""
    header, annotators = read_header(path), _annotators(path)
    has_signal = bool(header.segments) or any(
        header.beside(signal.file).is_file() for signal in header.signals
    )
    if annotators and (options.kind == "rr" or (options.kind is None and not has_signal)):
        return _annotated(annotators, header, options)
    options.expect_ecg()
    if not header.signals and not header.segments:
        raise InputError("The record has no signals. For its beat annotations, use read_rr.")
    channels = (_joined_segments if header.segments else _channels)(header, options)
    if all(channel.fault for channel in channels):
        raise InputError(channels[0].fault if channels else "None of its segments holds a signal.")

    marks = Recording()
    if annotators and not options.one_lead:
        # The signals are what is analysed, so a flaw in the annotations is no warning.
        with collect_notices() as notices:
            try:
                marks = _annotated(annotators, header, Options())
            except InputError as error:
                warn_data("damaged", f"They are left out. {error}")
        notify(Notice(n.code, f"Its annotations: {n.message}", severity="info") for n in notices)
    return make_recording(
        channels,
        options,
        start=header.start,
        annotations=marks.annotations + _missing_segments(header, channels),
        beats=marks.beats,
    )


def _annotators(header: Path) -> list[Path]:
    return [path for suffix in ANNOTATORS if (path := header.with_suffix(suffix)).is_file()]


def _annotated(paths: Sequence[Path], header: Header | None, options: Options) -> Recording:
    """Read annotation files up to the first with beats: some records keep their rhythms apart."""
    options.expect_plain_rr(takes_fs=True)
    names = [signal.name for signal in header.signals] if header else []
    annotations, beats = Annotations(), None
    for path in paths:
        marks = read_marks(path)
        fs = options.rate(marks.fs or (header.fs if header else None))
        end = (header.frames or 0) / header.fs if header and header.fs > 0 else 0.0
        annotations += marks.annotations(fs, names, end)
        if beats := marks.beats(fs, len(names), is_reviewed=path.suffix.lower() == ANNOTATORS[0]):
            break
    return Recording(
        start=header.start if header else None,
        annotations=annotations,
        beats=_usable(beats, options),
    )


def _usable(beats: Beats | None, options: Options) -> Beats | None:
    if beats is not None and not np.isnan(beats.intervals).all():
        return beats
    if options.kind != "rr":
        return None
    if beats is None or len(beats) < 2:
        raise InputError(f"It marks {len(beats or ())} beats, so it holds no RR intervals.")
    raise InputError("All of its beats lie in unreadable stretches, so it holds no intervals.")


def _channels(header: Header, options: Options) -> list[Channel]:
    """Return the signals of a record without segments. A flaw of a file stays with its signals."""
    channels = {}
    for name in dict.fromkeys(line.file for line in header.signals):
        lines = {at: line for at, line in enumerate(header.signals) if line.file == name}
        fault, signals = "", [_NO_SAMPLES] * len(lines)
        with collect_notices() as notices:
            try:
                signals = signals_in(header, name, in_memory=options.one_lead)  # type: ignore[assignment]
            except InputError as error:
                fault = str(error)
        for (at, line), samples in zip(lines.items(), signals, strict=True):
            fs = header.fs * line.per_frame
            channels[at] = Channel(line.name, samples, fs, line.unit, None, notices, fault)
    return [channels[at] for at in sorted(channels)]


def _joined_segments(header: Header, options: Options) -> list[Channel]:
    parts = [_segment_header(header, name) for name, _ in header.segments]
    lengths = [frames for _, frames in header.segments]
    require_room_for_samples(sum(lengths), in_memory=options.one_lead)
    starts = np.cumsum([0, *lengths]).tolist()
    held = [
        (_channels(part, options), start, frames)
        for part, start, frames in zip(parts, starts, lengths, strict=False)
        if part is not None and frames
    ]
    # The first segment lists every signal, whether it is a layout header or holds samples itself.
    lines = next((part.signals for part in parts if part is not None), [])
    joined = []
    for position, line in enumerate(lines):
        sources, runs, faults = [], [], []
        notices: list[Notice] = []
        for channels, start, frames in held:
            candidates = channels[position : position + 1] if lengths[0] else channels
            if found := next((one for one in candidates if one.name == line.name), None):
                sources.append(_in_unit(found, line.unit))
                length = min(len(found.samples), frames * line.per_frame)
                runs.append((0, start * line.per_frame, length))
                notices += found.notices
                faults += [found.fault] * bool(found.fault)
        offsets, firsts, counts = np.array(runs, np.int64).reshape(-1, 3).T
        samples = Runs(sources, offsets, firsts, counts, starts[-1] * line.per_frame)
        channel = Channel(line.name, samples, header.fs * line.per_frame, line.unit)
        joined.append(replace(channel, notices=notices, fault=next(iter(faults), "")))
    return joined


def _segment_header(record: Header, name: str) -> Header | None:
    if name == _NO_SIGNAL:
        return None
    path = header_of(record.beside(name))
    if path is None:
        warn_data("missing_data", f"Its segment {name} is missing, and is read as a gap.")
        return None
    return read_header(path)


def _in_unit(channel: Channel, unit: str) -> StoredSamples:
    scale = (millivolts_per_unit(channel.unit) or 1.0) / (millivolts_per_unit(unit) or 1.0)
    return Scaled(channel.samples, scale=scale)  # type: ignore[arg-type]


def _missing_segments(header: Header, channels: Sequence[Channel]) -> Annotations:
    """Return the spans in which no signal has samples."""
    if not header.segments or not header.fs > 0:
        return Annotations()
    gaps = (set(gaps_of(channel.samples, channel.fs or 1.0)) for channel in channels)
    return Annotations(*zip(*set.intersection(*gaps), strict=True))


def _files_of_record(path: Path) -> Iterator[Path]:
    yield from _annotators(path)
    header = read_header(path)
    yield from (header.beside(signal.file) for signal in header.signals)
    for name, _ in header.segments:
        if segment := header_of(header.beside(name)):
            yield segment
            yield from (header.beside(signal.file) for signal in read_header(segment).signals)


def _is_annotation_file(head: Head) -> bool:
    """Tell whether a binary file of no other format is likely to hold annotations."""
    is_marked = head.path.suffix.lower() in (".atr", ".qrs") or has_own_rate(head.raw)
    return is_marked or header_of(head.path.with_suffix("")) is not None


def _read_annotation_file(path: Path, options: Options) -> Recording:
    header = header_of(path.with_suffix(""))
    others = _annotators(header) if header and path.suffix.lower() == ANNOTATORS[0] else []
    return _annotated(
        list(dict.fromkeys([path, *others])), read_header(header) if header else None, options
    )


def _record_beside(path: Path) -> Iterator[Path]:
    if header := header_of(path.with_suffix("")):
        yield header
        yield from _files_of_record(header)


WFDB = Format("WFDB", is_header, _read_record, _files_of_record)
WFDB_ANNOTATIONS = Format(
    "WFDB annotations", _is_annotation_file, _read_annotation_file, _record_beside
)
