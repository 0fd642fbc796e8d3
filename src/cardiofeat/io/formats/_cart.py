"""What the files of ECG carts share: lead codes, limb leads, measurements, times and XML."""

import base64
import itertools
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cardiofeat.core import (
    Annotations,
    Beats,
    FloatArray,
    InputError,
    Recording,
    SignalKind,
    is_lead_name,
)

from .._format import Head, Options
from .._signals import Channel, make_recording
from ..text import read_bytes

# A resting ECG has about 60,000 samples, 0.5 MB of XML and 5,000 tags.
MAX_UNPACKED_SAMPLES = 10_000_000
_MAX_XML_BYTES = 100_000_000
_MAX_XML_TAGS = 1_000_000
_MAX_LEADS = 1000

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
# SCP-ECG's lead numbers, which DICOM and ISO/IEEE 11073 also use.
LEAD_CODES = {
    code: name
    for first, names in {
        1: "I II V1 V2 V3 V4 V5 V6 V7 V2R V3R V4R V5R V6R V7R X Y Z CC5 CM5",
        61: "III aVR aVL aVF -aVR V8 V9 V8R V9R",
        91: "MCL MCL1 MCL2 MCL3 MCL4 MCL5 MCL6",
        131: "ES AS AI",
    }.items()
    for code, name in enumerate(names.split(), first)
}
_STANDARD_NAMES = {name.upper(): name for name in LEAD_CODES.values() if is_lead_name(name)}
# Each limb lead as a sum of I and II (Einthoven and Goldberger).
LIMB_WEIGHTS = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVR": (-0.5, -0.5),
    "aVL": (1.0, -0.5),
    "aVF": (-0.5, 1.0),
    "-aVR": (0.5, 0.5),
}
# Carts write 0, 999, 29999 or -32768 for what they did not measure.
_MEASUREMENT_RANGES = {
    "heart_rate": (1, 900),
    "rr": (1, 9000),
    **dict.fromkeys(("pr", "qrs", "qt", "qtc", "p_duration"), (1, 998)),
    **dict.fromkeys(("p_axis", "qrs_axis", "t_axis"), (-360, 360)),
}
MS_PER_TIME_UNIT = {"us": 1e-3, "ms": 1.0, "s": 1e3, "min": 6e4}


@dataclass(frozen=True)
class Trace:
    """One stretch of one channel. Some carts record their leads in groups, one after another."""

    name: str
    samples: FloatArray
    fs: float
    unit: str
    start_s: float = 0.0
    kind: SignalKind | None = "ecg"


def cart_recording(
    traces: list[Trace],
    options: Options,
    *,
    start: datetime | None,
    measurements: Mapping[str, float],
    marks: Iterable[tuple[float, float, str]] = (),
    beat_times: Iterable[float] = (),
) -> Recording:
    """Put the traces on one clock, add the limb leads that are left out, and make the recording."""
    if not traces:
        raise InputError(
            "It holds no rhythm strip, at most a median beat or a report. "
            "Export it again with the rhythm waveforms."
        )
    leads = _with_limb_leads(_joined(traces))
    if set(TWELVE_LEADS) & {lead.name for lead in leads if lead.kind == "ecg"}:
        leads.sort(key=lambda lead: (*TWELVE_LEADS, lead.name).index(lead.name))
    duration = max(len(lead.samples) / lead.fs for lead in leads)
    inside = [mark for mark in marks if 0 <= mark[0] <= duration and mark[0] <= mark[1] < math.inf]
    times = sorted({time for time in beat_times if 0 <= time <= duration})
    return make_recording(
        [Channel(lead.name, lead.samples, lead.fs, lead.unit, lead.kind) for lead in leads],
        options,
        start=start,
        annotations=Annotations(*zip(*inside, strict=True)),
        beats=Beats(times) if len(times) > 1 else None,
        measurements={
            name: float(measurements[name])
            for name, (low, high) in _MEASUREMENT_RANGES.items()
            if low <= measurements.get(name, math.nan) <= high
        },
    )


def _joined(traces: list[Trace]) -> list[Trace]:
    """Start every trace at 0 s, with NaN before its first sample, and join those of one lead."""
    if len(traces) > _MAX_LEADS:
        raise InputError(f"It claims {len(traces):,} leads, over the limit of {_MAX_LEADS:,}.")
    if not all(0 < trace.fs < math.inf and 0 <= trace.start_s < math.inf for trace in traces):
        raise InputError("It states no valid sampling rate or start for a lead, so it is damaged.")
    if sum(trace.start_s * trace.fs for trace in traces) > MAX_UNPACKED_SAMPLES:
        latest = max(trace.start_s for trace in traces)
        raise InputError(f"Its strips start up to {latest:,.0f} s apart. Export each by itself.")
    leads: list[Trace] = []
    for position, trace in enumerate(traces, 1):
        samples = np.append(np.full(round(trace.start_s * trace.fs), np.nan), trace.samples)
        name = standard_name(trace.name) or f"ECG{position}"
        for at, lead in enumerate(leads):
            if (lead.name, lead.fs, lead.unit) == (name, trace.fs, trace.unit):
                old, new = _same_length(lead.samples, samples)
                if not (np.abs(old - new) > 0).any():
                    leads[at] = replace(lead, samples=np.where(np.isnan(old), new, old))
                    break
        else:
            leads.append(replace(trace, name=name, samples=samples, start_s=0.0))
    return leads


def _same_length(*leads: FloatArray) -> list[FloatArray]:
    longest = max(map(len, leads))
    return [np.append(lead, np.full(longest - len(lead), np.nan)) for lead in leads]


def _with_limb_leads(leads: list[Trace]) -> list[Trace]:
    """Derive the missing limb leads from two that were recorded together: I and II if possible."""
    stored = {lead.name: lead for lead in reversed(leads) if lead.kind == "ecg"}
    missing = [name for name in TWELVE_LEADS[:6] if name not in stored]
    limbs = [stored[name] for name in LIMB_WEIGHTS if name in stored] if missing else []
    for one, other in itertools.combinations(limbs, 2):
        weights = np.array([LIMB_WEIGHTS[one.name], LIMB_WEIGHTS[other.name]])
        pair = np.array(_same_length(one.samples, other.samples))
        is_independent = abs(np.linalg.det(weights)) > 0.1
        is_simultaneous = np.isfinite(pair).all(axis=0).any()
        if is_independent and is_simultaneous and (one.fs, one.unit) == (other.fs, other.unit):
            first_two = np.linalg.inv(weights) @ pair
            return leads + [
                replace(one, name=name, samples=np.array(LIMB_WEIGHTS[name]) @ first_two)
                for name in missing
            ]
    return leads


def standard_name(label: str) -> str:
    """Return the usual spelling of a lead ("Lead AVR" is "aVR"), or any other label as it is."""
    bare = re.sub(r"^(MDC_ECG_)?LEAD[ _]*| *\(EINTHOVEN\)$", "", label.strip().upper())
    return _STANDARD_NAMES.get(bare, label.strip())


def number(text: object, default: float = math.nan) -> float:
    """Return a field as a number. Carts write words such as "Failed" where they have none."""
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        return default


def clock_time(text: str | None, layout: str) -> datetime | None:
    """Return a date and time in a `strptime` layout, or None if it is blanked or invalid."""
    with suppress(ValueError):
        return datetime.strptime((text or "").strip(), layout)
    return None


def compact_time(text: str | None) -> datetime | None:
    """Read YYYYMMDDHHMM[SS[.ffffff]][+ZZZZ], as in HL7 and DICOM. A date alone is no clock."""
    match = re.fullmatch(r"(\d{12})(\d\d)?(?:\.(\d{1,6})\d*)?([+-]\d{4})?", (text or "").strip())
    if match is None:
        return None
    minute, second, fraction, zone = match.groups("")
    layout = "%Y%m%d%H%M%S.%f" + ("%z" if zone else "")
    return clock_time(f"{minute}{second or '00'}.{fraction or '0'}{zone}", layout)


def has_root(head: Head, tag: str) -> bool:
    """Tell whether a file is XML with this root element."""
    if not head.text.lstrip().startswith("<"):
        return False
    first = re.search(r"<(?:[\w.-]+:)?(\w+)", re.sub(r"(?s)<!--.*?(-->|\Z)", "", head.text))
    return first is not None and first[1] == tag


def read_xml(path: Path) -> Element:
    """Parse a document with no entities and no outside files, and take the namespaces off."""
    from defusedxml import ElementTree

    content = b"" if path.stat().st_size > _MAX_XML_BYTES else read_bytes(path)
    if not 0 < len(content) <= _MAX_XML_BYTES or content.count(b"<") > _MAX_XML_TAGS:
        raise InputError(
            f"It is over the limit for XML, which is {_MAX_XML_BYTES / 1e6:g} MB and "
            f"{_MAX_XML_TAGS:,} tags. Export a shorter strip."
        )
    # The declared encoding is often wrong or unknown to the parser, and what we read is ASCII.
    is_wide = b"\0" in content[:4]
    is_big_endian = content[:1] in (b"\0", b"\xfe")
    encoding = "utf-8" if not is_wide else "utf-16-be" if is_big_endian else "utf-16-le"
    text = re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ufeff]", "", content.decode(encoding, "replace"))
    # Default attributes are copied to every element, as entities are to every reference.
    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise InputError(
            "It declares XML entities or attributes, which are not read for safety. "
            "Remove its DOCTYPE, or export it again."
        )
    root: Element = ElementTree.fromstring(text.lstrip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def from_base64(text: str | None) -> bytes:
    """Decode samples. A stray character is an error, since it would shift all that follow."""
    return base64.b64decode("".join((text or "").split()), validate=True)


def from_digits(text: str | None) -> FloatArray:
    """Decode samples that are written as numbers with spaces between them."""
    try:
        return np.array((text or "").split(), dtype=np.float64)
    except ValueError:
        raise InputError("Its samples are not all numbers, so it is damaged.") from None
