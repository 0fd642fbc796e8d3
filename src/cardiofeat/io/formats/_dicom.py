"""DICOM waveforms (PS3.3 C.10.9): twelve-lead, general and ambulatory ECGs, through pydicom."""

import math
import re
import warnings
import zlib
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from cardiofeat.core import (
    EXCLUDED,
    MS_PER_S,
    UNREADABLE,
    InputError,
    Recording,
    import_extra,
    may_be_voltage,
    plain,
    warn_data,
)

from .._format import Format, Options
from .._limits import require_document_size, usable_length
from ._cart import LEAD_CODES, MS_PER_TIME_UNIT, Trace, cart_recording, compact_time, number

_SAMPLE_TYPES = {
    "SB": "i1",
    "UB": "u1",
    "SS": "i2",
    "US": "u2",
    "SL": "i4",
    "UL": "u4",
    "SV": "i8",
    "UV": "u8",
}
# The codes of SCP-ECG, ISO/IEEE 11073 and LOINC, and the words of carts with codes of their own.
_MEASUREMENTS = {
    "heart_rate": ("5.10.2.5-1 2:16016 2:16770 8867-4", "(vent(ricular)?( heart)?|heart) rate"),
    "rr": ("5.10.2.1-3 2:16168 2:16000", "rr interval"),
    "pr": ("5.13.5-7 2:15872", "pr interval"),
    "qrs": ("5.13.5-9 2:16156", "qrs duration"),
    "qt": ("5.13.5-11 2:16160", "qt interval"),
    "qtc": ("5.10.2.5-5 2:15876 2:15880", "qtc interval"),
    "p_duration": ("5.13.5-5 2:16184", "p duration"),
    "p_axis": ("5.10.3-11 2:16128", "p axis"),
    "qrs_axis": ("5.10.3-13 2:16132", "(qrs|r) axis"),
    "t_axis": ("5.10.3-15 2:16136", "t axis"),
}
_WAVE_MARKS = ("5.10.3-1", "5.10.3-2", "5.10.3-3", "5.10.3-4", "5.10.3-5")
_SINGLE_BEAT = re.compile(r"(?i)median|average|representative|template|beat")
_LONGEST_BEAT_S = 2.0
_DEFLATED = "1.2.840.10008.1.2.1.99"
_META_START = 144


def read_dicom(path: Path, options: Options) -> Recording:
    """Read every multiplex group that is no median beat, with annotations and measurements."""
    pydicom = import_extra("pydicom", extra="carts", purpose="Reading DICOM")
    require_document_size(path.stat().st_size)
    # The warnings and errors of pydicom quote the bytes at fault, which may be those of a name.
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(pydicom, path, options)
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(
            "It is DICOM, but damaged or truncated. Export or copy it again."
        ) from None


def _read(pydicom: Any, path: Path, options: Options) -> Recording:
    meta = pydicom.filereader.read_file_meta_info(path)
    if meta.get("TransferSyntaxUID") == _DEFLATED:
        _require_inflated_size(path, _META_START + meta.FileMetaInformationGroupLength)
    dataset = pydicom.dcmread(path, stop_before_pixels=True)
    groups = dict(enumerate(dataset.get("WaveformSequence") or (), 1))
    if not groups:
        raise InputError(
            "It is DICOM with no waveform, such as an image or a PDF report. "
            "Export the ECG as a DICOM waveform."
        )
    rhythms = {at: group for at, group in groups.items() if not _is_single_beat(group)}
    offsets = {at: number(one.get("MultiplexGroupTimeOffset"), 0) for at, one in rhythms.items()}
    first_ms = min(offsets.values(), default=0.0)
    starts = {at: (offset - first_ms) / MS_PER_S for at, offset in offsets.items()}
    order = "<" if dataset.original_encoding[1] else ">"
    start = _start(dataset, first_ms)
    traces = [one for at in rhythms for one in _traces(rhythms[at], starts[at], order)]
    marks, measurements = list(_marks(dataset, starts, start)), _measurements(dataset)
    return cart_recording(traces, options, start=start, measurements=measurements, marks=marks)


def _require_inflated_size(path: Path, offset: int) -> None:
    inflater, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
    with path.open("rb") as file:
        file.seek(offset)
        while piece := file.read(2**14):
            size += len(inflater.decompress(piece))
            require_document_size(size)


def _is_single_beat(group: Any) -> bool:
    label = str(group.get("MultiplexGroupLabel") or "")
    if "rhythm" in label.lower():
        return False
    is_short = group.NumberOfWaveformSamples <= _LONGEST_BEAT_S * group.SamplingFrequency
    is_derived = group.get("WaveformOriginality") == "DERIVED"
    return bool(_SINGLE_BEAT.search(label) or (is_derived and is_short))


def _traces(group: Any, start_s: float, byte_order: str) -> Iterator[Trace]:
    stored_as, channels = str(group.WaveformSampleInterpretation), group.ChannelDefinitionSequence
    if stored_as not in _SAMPLE_TYPES:
        raise InputError(f"Its samples are coded as {stored_as[:2]!r}, and not as plain integers.")
    dtype = np.dtype(byte_order + _SAMPLE_TYPES[stored_as])
    width, content = group.NumberOfWaveformChannels, group.WaveformData or b""
    if dtype.itemsize * 8 != group.WaveformBitsAllocated or not 0 < width == len(channels):
        raise InputError("Its channels or bits do not match their description, so it is damaged.")
    length = usable_length(len(content) // (dtype.itemsize * width), group.NumberOfWaveformSamples)
    columns = np.frombuffer(content, dtype, length * width).reshape(length, width).T
    padding = np.frombuffer(group.get("WaveformPaddingValue") or b"", dtype)[:1]
    fs = float(group.SamplingFrequency)
    for channel, counts in zip(channels, columns, strict=True):
        gain = number(channel.get("ChannelSensitivity"), 0)
        unit = _coded(channel, "ChannelSensitivityUnitsSequence")[0] if gain else ""
        gain = (gain or 1.0) * (number(channel.get("ChannelSensitivityCorrectionFactor"), 0) or 1)
        samples = counts * gain + number(channel.get("ChannelBaseline"), 0)
        # Some carts state a padding value of 0, which real samples have too.
        samples[np.isin(counts, padding[padding != 0])] = np.nan
        name, is_lead = _channel_name(channel)
        if re.search("DISCONNECTED|INVALID|QUESTIONABLE", str(channel.get("ChannelStatus"))):
            warn_data("lead_off", f"The cart reports {name[:20]!r} as disconnected or doubtful.")
        skew_s = number(channel.get("ChannelTimeSkew"), 0) or (
            number(channel.get("ChannelSampleSkew"), 0) / fs
        )
        begins = max(start_s + skew_s + number(channel.get("ChannelOffset"), 0), 0)
        yield Trace(
            name, samples, fs, unit, begins, "ecg" if is_lead and may_be_voltage(unit) else None
        )


def _channel_name(channel: Any) -> tuple[str, bool]:
    """Return the name of a channel, and whether its code is that of an ECG lead."""
    code, meaning = _coded(channel, "ChannelSourceSequence")
    lead = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d{1,3})", code)
    label = str(channel.get("ChannelLabel") or "")
    return LEAD_CODES.get(int(lead[1]) if lead else 0) or label or meaning, lead is not None


def _coded(item: Any, keyword: str) -> tuple[str, str]:
    """Return the value and the meaning of a coded field."""
    code = (item.get(keyword) or [{}])[0]
    return str(code.get("CodeValue") or ""), str(code.get("CodeMeaning") or "")


def _values(item: Any, keyword: str) -> list[Any]:
    count = item[keyword].VM if keyword in item else 0
    return list(item.get(keyword)) if count > 1 else [item.get(keyword)] * count


def _start(dataset: Any, offset_ms: float) -> datetime | None:
    if acquired := compact_time(str(dataset.get("AcquisitionDateTime"))):
        return acquired + timedelta(milliseconds=offset_ms)
    stamps = (
        f"{dataset.get(f'{x}Date')}{dataset.get(f'{x}Time')}"
        for x in ("Acquisition", "Content", "Study")
    )
    return next(filter(None, map(compact_time, stamps)), None)


def _measurements(dataset: Any) -> dict[str, float]:
    found: dict[str, float] = {}
    for item in dataset.get("WaveformAnnotationSequence") or ():
        code, meaning = _coded(item, "ConceptNameCodeSequence")
        channels = _values(item, "ReferencedWaveformChannels")[1::2]
        value = number(item.get("NumericValue"))
        if math.isnan(value) or (len(channels) == 1 and channels[0] != 0):
            continue
        scale = MS_PER_TIME_UNIT.get(_coded(item, "MeasurementUnitsCodeSequence")[0], 1)
        for name, (codes, words) in _MEASUREMENTS.items():
            if code in codes.split() or re.fullmatch(f"{words}( global)?", plain(meaning)):
                is_time = not name.endswith(("rate", "axis"))
                found.setdefault(name, value * scale if is_time else value)
    return found


def _marks(
    dataset: Any, starts: dict[int, float], start: datetime | None
) -> Iterator[tuple[float, float, str]]:
    """Give the annotations that have a time in a rhythm group."""
    items = dataset.get("WaveformAnnotationSequence") or ()
    # Carts list the waves of the median beat first, though they refer them to the rhythm.
    waves = [one for one in items if _coded(one, "ConceptNameCodeSequence")[0] in _WAVE_MARKS]
    has_median = len(starts) < len(dataset.WaveformSequence)
    of_median = waves[0].get("AnnotationGroupNumber", -1) if waves and has_median else -1
    identity = " ".join(str(dataset.get(key) or "") for key in ("PatientName", "PatientID"))
    private = set(plain(identity).split())
    for item in items:
        at = (_values(item, "ReferencedWaveformChannels") or [1])[0]
        if at not in starts or item.get("AnnotationGroupNumber") == of_median:
            continue
        fs = float(dataset.WaveformSequence[at - 1].SamplingFrequency)
        times = [starts[at] + (n - 1) / fs for n in _values(item, "ReferencedSamplePositions")]
        times += [starts[at] + float(time) for time in _values(item, "ReferencedTimeOffsets")]
        for stamp in _values(item, "ReferencedDateTime"):
            if start and (moment := compact_time(str(stamp))):
                times.append((moment.replace(tzinfo=start.tzinfo) - start).total_seconds())
        text = str(item.get("UnformattedTextValue") or "")
        label = (
            _coded(item, "ConceptCodeSequence")[1]
            or _coded(item, "ConceptNameCodeSequence")[1]
            or (text if text and private.isdisjoint(plain(text[:80]).split()) else "note")
        )[:80]
        label = f"marked {label}" if label in (EXCLUDED, UNREADABLE) else label
        if "SEGMENT" in str(item.get("TemporalRangeType")):
            yield from ((*span, label) for span in zip(times[::2], times[1::2], strict=False))
        else:
            yield from ((time, time, label) for time in times)


DICOM = Format("DICOM", lambda head: head.raw[128:132] == b"DICM", read_dicom)
