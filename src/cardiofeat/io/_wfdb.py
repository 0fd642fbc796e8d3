"""WFDB records, as on PhysioNet: a header with signal files, segments and annotations."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from cardiofeat.core import ECG, FloatArray, InputError, RRSeries, millivolts_per_unit, warn_data

from ._limits import require_room_for_samples
from ._names import choose_lead
from ._request import Request
from ._voltage import to_ecg
from ._wfdb_annotations import ANNOTATORS, read_annotations
from ._wfdb_header import Header, header_of, read_header
from ._wfdb_samples import read_samples

_NO_SIGNAL = "~"
# Annotations may have any extension but these, which mark a recording in its own right.
_OWN_FORMATS = (".hea", ".txt", ".csv", ".tsv", ".xlsx", ".edf", ".bdf", ".acq", ".fit", ".hrm")


def read_record(path: Path, request: Request) -> ECG | RRSeries:
    """Read the record with this header: its ECG, or else the beats annotated beside it."""
    header = read_header(path)
    has_signal = bool(header.segments) or any(
        header.beside(signal.file).is_file() for signal in header.signals
    )
    if request.kind == "rr" or (request.kind is None and not has_signal):
        for annotator in ANNOTATORS:
            if (annotations := path.with_suffix(annotator)).is_file():
                return read_annotations(annotations, request, header.fs)
    request.expect_ecg()
    if header.segments:
        return _read_segments(header, request)
    if not header.signals:
        raise InputError("The record has no signals. For its beat annotations, use read_rr.")
    position = choose_lead([signal.name for signal in header.signals], request.channel)
    signal = header.signals[position]
    return to_ecg(
        read_samples(header, position),
        request,
        fs=header.fs * signal.per_frame,
        unit=signal.unit,
        lead=signal.name,
        start=header.start,
    )


def header_naming(path: Path) -> Path | None:
    """Return the header beside a file, if it names that file as one of its signal files."""
    header = header_of(path.with_suffix(""))
    with suppress(InputError):
        if header and any(signal.file == path.name for signal in read_header(header).signals):
            return header
    return None


def read_annotator(path: Path, request: Request) -> RRSeries:
    """Read an annotation file, at the sampling rate of the header beside it if there is one."""
    header = header_of(path.with_suffix(""))
    return read_annotations(path, request, None if header is None else read_header(header).fs)


def _read_segments(header: Header, request: Request) -> ECG:
    parts = [(_segment_header(header, name), frames) for name, frames in header.segments]
    # The first segment lists every signal, whether it is a layout header or holds samples itself.
    signals = next((part.signals for part, _ in parts if part is not None), [])
    position = choose_lead([signal.name for signal in signals], request.channel)
    lead = signals[position]
    is_fixed_layout = header.segments[0][1] > 0
    total = sum(frames for _, frames in parts) * lead.per_frame
    require_room_for_samples(total)

    samples, start = np.full(total, np.nan), 0
    for part, frames in parts:
        stretch = samples[start : start + frames * lead.per_frame]
        start += len(stretch)
        names = [] if part is None else [signal.name for signal in part.signals]
        if part is not None and frames and lead.name in names:
            at = position if is_fixed_layout else names.index(lead.name)
            values = _in_unit(read_samples(part, at), part.signals[at].unit, lead.unit)
            stretch[: len(values)] = values[: len(stretch)]
    fs = header.fs * lead.per_frame
    return to_ecg(samples, request, fs=fs, unit=lead.unit, lead=lead.name, start=header.start)


def _segment_header(record: Header, name: str) -> Header | None:
    if name == _NO_SIGNAL:
        return None
    path = header_of(record.beside(name))
    if path is None:
        warn_data("missing_data", f"Its segment {name} is missing, and is read as a gap.")
        return None
    return read_header(path)


def _in_unit(samples: FloatArray, unit: str, target: str) -> FloatArray:
    return samples * ((millivolts_per_unit(unit) or 1.0) / (millivolts_per_unit(target) or 1.0))


def parts_of_records(files: list[Path]) -> set[Path]:
    """Return the signal files, annotations and segments of the records among these files."""
    records = {path.with_suffix("") for path in files if path.suffix.lower() == ".hea"}
    parts: set[Path] = set()
    for record in list(records):
        # A header that cannot be read is left to report that itself.
        with suppress(InputError, OSError):
            header = read_header(header_of(record) or record)
            parts.update(header.beside(signal.file) for signal in header.signals)
            parts.update(header.beside(f"{name}.hea") for name, _ in header.segments)
    beside_header = (path for path in files if path.with_suffix("") in records)
    return parts | {path for path in beside_header if path.suffix.lower() not in _OWN_FORMATS}
