"""Philips XML (Sierra ECG) 1.03 and 1.04, with plain samples or XLI compression."""

import struct
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cardiofeat.core import EXCLUDED, MS_PER_S, FloatArray, InputError, Recording

from .._format import Format, Options
from ._cart import (
    MAX_UNPACKED_SAMPLES,
    TWELVE_LEADS,
    Trace,
    cart_recording,
    clock_time,
    from_base64,
    from_digits,
    has_root,
    number,
    read_xml,
    standard_name,
)

# The tags of each measurement in the printed report, and then among the program's own.
_MEASUREMENTS = {
    "heart_rate": ("heartrate", "meanventrate"),
    "rr": ("rrint", "meanrrint"),
    "pr": ("print", "meanprint"),
    "qrs": ("qrsdur", "meanqrsdur"),
    "qt": ("qtint", "meanqtint"),
    "qtc": ("qtcb", "meanqtc"),
    "p_duration": ("pdur",),
    "p_axis": ("pfrontaxis",),
    "qrs_axis": ("qrsfrontaxis",),
    "t_axis": ("tfrontaxis",),
}
_MEASUREMENT_BLOCKS = (
    "interpretations/interpretation/globalmeasurements",
    "interpretations/interpretation/interpretationmeasurements",
    "internalmeasurements/crossleadmeasurements",
    "measurements/globalmeasurements",
)
_TWELVE_LEAD_SETS = ("STD-12", "10-WIRE", "MASON-LIKAR")
_PULSE_S = (0.1, 1.5)
_LZW_BITS, _LZW_END = 10, 1023
_XLI_HEADER = struct.Struct("<I2xh")
_XLI_BIAS = 64


def read_philips(path: Path, options: Options) -> Recording:
    """Read the rhythm strip and the measurements."""
    root = read_xml(path)
    version = root.findtext("documentinfo/documentversion", "").strip()
    if not version.startswith(("1.03", "1.04")):
        raise InputError(f"It is Philips XML {version[:8]!r}. Export it as version 1.03 or 1.04.")
    waveforms = root.find("waveforms/parsedwaveforms")
    traces = [] if waveforms is None else _traces(root, waveforms)
    when = root.find("dataacquisition")
    stamp = "" if when is None else f"{when.get('date')} {when.get('time', '')[:8]}"
    return cart_recording(
        traces,
        options,
        start=clock_time(stamp, "%Y-%m-%d %H:%M:%S"),
        measurements=_measurements(root),
        marks=_calibration(traces),
    )


def _traces(root: Element, waveforms: Element) -> list[Trace]:
    # 1.04 describes the stored samples in attributes. 1.03 describes only the acquisition.
    acquired = root.iterfind("dataacquisition/signalcharacteristics/*")
    facts = {field.tag: (field.text or "").strip() for field in acquired} | waveforms.attrib

    def fact(*tags: str, default: float = 0.0) -> float:
        return next((number(facts[tag], default) for tag in tags if facts.get(tag)), default)

    fs = fact("samplespersecond", "samplingrate")
    length = fact("durationperchannel") * fs / MS_PER_S
    names = [standard_name(label) for label in facts.get("leadlabels", "").split()]
    leads = fact("numberofleads") or len(names) or fact("numberchannelsvalid", default=12)
    if not (leads >= 1 and 2 <= length <= MAX_UNPACKED_SAMPLES / leads):
        raise InputError(
            f"It claims {leads:,.0f} leads of {length:,.0f} samples, so it is damaged or over the "
            f"limit of {MAX_UNPACKED_SAMPLES:,} samples."
        )
    if not names and facts.get("acquisitiontype", "").upper() in _TWELVE_LEAD_SETS:
        names = list(TWELVE_LEADS)
    counts = _counts(waveforms.text, facts, int(leads), round(length))
    if facts.get("signalsigned", "").lower() == "false":
        counts %= 2**16
    counts -= fact("signaloffset")
    if tuple(names[:6]) == TWELVE_LEADS[:6] and len(counts) >= 6:
        _restore_limb_leads(counts)
    gain = fact("resolution", "signalresolution")
    return [
        Trace(names[at] if at < len(names) else "", lead * (gain or 1), fs, "uV" if gain else "")
        for at, lead in enumerate(counts)
    ]


def _counts(text: str | None, facts: dict[str, str], leads: int, length: int) -> FloatArray:
    """Return the stored numbers, a row for each lead."""
    encoding = facts.get("dataencoding", "Base64")
    method = facts.get("compression") or facts.get("compressmethod") or ""
    flag = facts.get("compressflag", "").lower()
    is_packed = flag == "true" or (not flag and method.lower() not in ("", "none", "uncompressed"))
    bits = facts.get("nbitspersample") or facts.get("bitspersample") or "16"
    if encoding == "Plain":
        values = from_digits(text)
    elif encoding != "Base64" or (method != "XLI" if is_packed else bits != "16"):
        raise InputError(
            f"Its samples are stored as {encoding[:12]!r}, {method[:12]!r}, {bits[:3]} bits. "
            "Readable are Plain, and Base64 with XLI or with 16 bits."
        )
    elif is_packed:
        return _unpack_xli(from_base64(text), leads, length)
    else:
        values = np.frombuffer(from_base64(text), "<i2").astype(np.float64)
    # A cart may store more channels than it used.
    if len(values) < leads * length or len(values) % length:
        raise InputError(
            f"It holds {len(values):,} samples, not {leads} leads of {length:,}, so it is damaged."
        )
    return values.reshape(-1, length)[:leads]


def _unpack_xli(content: bytes, leads: int, length: int) -> FloatArray:
    """Each lead is LZW of its second differences: all the high bytes, then all the low bytes."""
    counts, at = np.empty((leads, length)), 0
    for lead in counts:
        size, first_step = _XLI_HEADER.unpack_from(content, at)
        at += _XLI_HEADER.size + size
        planes = _unpack_lzw(content[at - size : at], 2 * length)
        words = np.frombuffer(planes, np.uint8).reshape(2, -1).T.copy().view(">i2")[:, 0]
        # The first two words are samples. The others belong to the sample after their own.
        steps = np.append(first_step, words[2:].astype(np.int64) - _XLI_BIAS)[: length - 2]
        slopes = np.cumsum(np.append(int(words[1]) - int(words[0]), -steps))
        lead[:] = np.cumsum(np.append(words[0], slopes)).astype(np.int16)
    return counts


def _unpack_lzw(content: bytes, size: int) -> bytes:
    # Each code gives at least one byte, so later ones cannot be needed.
    bits = np.unpackbits(np.frombuffer(content[: 2 * size + 4], np.uint8))
    rows = bits[: len(bits) - len(bits) % _LZW_BITS].reshape(-1, _LZW_BITS)
    table = [bytes([byte]) for byte in range(256)]
    unpacked, previous = bytearray(), b""
    for code in (rows @ 2 ** np.arange(_LZW_BITS)[::-1]).tolist():
        if code == _LZW_END or code > len(table) or len(unpacked) > size:
            break
        current = table[code] if code < len(table) else previous + previous[:1]
        if previous and len(table) < _LZW_END:
            table.append(previous + current[:1])
        unpacked += current
        previous = current
    # Some carts leave out the last byte, which no sample needs.
    if not size - 1 <= len(unpacked) <= size:
        raise InputError(
            f"A compressed lead does not hold the {size // 2:,} samples that it claims, "
            "so it is damaged. Export or copy it again."
        )
    return bytes(unpacked).ljust(size, b"\0")


def _restore_limb_leads(counts: FloatArray) -> None:
    """Compression stores III, aVR, aVL and aVF as what they differ by from their formulas."""
    one, two, three, right, left, foot = counts[:6]
    # Some converters restore the leads and some do not, so the samples have to tell.
    as_differences = np.abs(counts[2:4]).sum()
    as_leads = np.abs(two - one - three).sum() + np.abs((one + two) / 2 + right).sum()
    if as_differences < as_leads:
        three[:] = two - one - three
        right[:] = -right - (one + two) // 2
        left[:] = (one - three) // 2 - left
        foot[:] = (two + three) // 2 - foot


def _calibration(traces: list[Trace]) -> list[tuple[float, float, str]]:
    """Mark the square pulse that follows the ECG, so that it is not taken for a beat."""
    if len(traces) < 2:
        return []
    # It is the same in every lead, and an ECG never is.
    leads, fs = np.array([trace.samples for trace in traces]), traces[0].fs
    first = np.flatnonzero(np.ptp(leads, axis=0)).max(initial=-1) + 1
    pulse = leads[0, first:]
    if not _PULSE_S[0] <= len(pulse) / fs <= _PULSE_S[1] or not np.ptp(pulse):
        return []
    return [(first / fs, leads.shape[1] / fs, EXCLUDED)]


def _measurements(root: Element) -> dict[str, float]:
    blocks = [block for where in _MEASUREMENT_BLOCKS if (block := root.find(where)) is not None]
    fields = {field.tag: field.text for block in reversed(blocks) for field in block}
    return {
        name: next((number(fields[tag]) for tag in tags if tag in fields), np.nan)
        for name, tags in _MEASUREMENTS.items()
    }


PHILIPS = Format("Philips XML", lambda head: has_root(head, "restingecgdata"), read_philips)
