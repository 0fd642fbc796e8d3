"""GE MUSE XML: a median beat and a rhythm strip, each lead as int16 in base64."""

import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cardiofeat.core import MS_PER_S, InputError, Recording, warn_data

from .._format import Format, Options
from .._limits import usable_length
from ._cart import Trace, cart_recording, clock_time, from_base64, has_root, number, read_xml

_MEASUREMENTS = {
    "heart_rate": "VentricularRate",
    "pr": "PRInterval",
    "qrs": "QRSDuration",
    "qt": "QTInterval",
    "qtc": "QTCorrected",
    "p_axis": "PAxis",
    "qrs_axis": "RAxis",
    "t_axis": "TAxis",
}
_UNITS = {"MICROVOLTS": "uV", "MILLIVOLTS": "mV", "VOLTS": "V"}
_NO_SAMPLE = -32768


def read_muse(path: Path, options: Options) -> Recording:
    """Read the rhythm strip, the measurements and the QRS times."""
    root = read_xml(path)
    traces = [
        _trace(lead, waveform)
        for waveform in root.iterfind("Waveform")
        if waveform.findtext("WaveformType", "").strip().lower() == "rhythm"
        for lead in waveform.iterfind("LeadData")
    ]
    day, time = (root.findtext(f"TestDemographics/Acquisition{x}", "") for x in ("Date", "Time"))
    when = f"{day.strip()} {time.strip()}"
    return cart_recording(
        traces,
        options,
        start=clock_time(when, "%m-%d-%Y %H:%M:%S") or clock_time(when, "%Y-%m-%d %H:%M:%S"),
        measurements=_measurements(root),
        beat_times=[number(qrs.text) / MS_PER_S for qrs in root.iterfind("QRSTimesTypes/QRS/Time")],
    )


def _trace(lead: Element, waveform: Element) -> Trace:
    def field(tag: str, default: float = np.nan) -> float:
        return number(lead.findtext(tag), default)

    name, content = lead.findtext("LeadID", "").strip(), from_base64(lead.findtext("WaveFormData"))
    if (size := field("LeadSampleSize", 2)) != 2:
        raise InputError(f"Its samples have {size:g} bytes each, but only 2 can be read.")
    if field("LeadDataCRC32", 0) not in (0, zlib.crc32(content)):
        warn_data("damaged", "Its samples do not match their checksum: they were changed.")
    if lead.findtext("LeadOff", "").strip().upper() == "TRUE":
        warn_data("lead_off", f"The cart reports a loose electrode in lead {name[:8]}.")
    count = usable_length(len(content) // 2, int(field("LeadSampleCountTotal", 0)) or None)
    counts = np.frombuffer(content, "<i2", count)
    gain = field("LeadAmplitudeUnitsPerBit", 0)
    unit = _UNITS.get(lead.findtext("LeadAmplitudeUnits", "").strip().upper(), "")
    fs = _rate(waveform, "Sample")
    offset = field("LeadTimeOffset", 0) / MS_PER_S + field("LeadOffsetFirstSample", 0) / (fs or 1)
    samples = np.where(counts == _NO_SAMPLE, np.nan, counts * (gain or 1.0))
    return Trace(name, samples, fs, unit if gain else "", offset)


def _rate(parent: Element, prefix: str) -> float:
    exponent = number(parent.findtext(f"{prefix}Exponent"), 0)
    return float(number(parent.findtext(f"{prefix}Base")) * 10**exponent)


def _measurements(root: Element) -> dict[str, float]:
    found = {"rr": number(root.findtext("QRSTimesTypes/GlobalRR"))}
    if (block := root.find("RestingECGMeasurements")) is not None:
        found |= {name: number(block.findtext(tag)) for name, tag in _MEASUREMENTS.items()}
        onset, offset = number(block.findtext("POnset")), number(block.findtext("POffset"))
        if onset > 0 and (fs := _rate(block, "ECGSample")) > 0:
            found["p_duration"] = (offset - onset) * MS_PER_S / fs
    return found


MUSE = Format("GE MUSE XML", lambda head: has_root(head, "RestingECG"), read_muse)
