"""HL7 annotated ECG (aECG), the XML in which drug trials send ECGs to the FDA."""

import math
import re
import statistics
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

from cardiofeat.core import MS_PER_S, InputError, Recording, millivolts_per_unit, warn_data

from .._format import Format, Options
from ._cart import (
    MS_PER_TIME_UNIT,
    Trace,
    cart_recording,
    compact_time,
    from_digits,
    has_root,
    number,
    read_xml,
    standard_name,
)

_MEASUREMENTS = {
    "heart_rate": "HEART_RATE",
    "rr": "TIME_PD_RR",
    "pr": "TIME_PD_PR",
    "qrs": "TIME_PD_QRS",
    "qt": "TIME_PD_QT",
    "qtc": "TIME_PD_QTC",
    "p_duration": "TIME_PD_P",
    "p_axis": "ANGLE_P_FRONT",
    "qrs_axis": "ANGLE_QRS_FRONT",
    "t_axis": "ANGLE_T_FRONT",
}
_ANNOTATIONS = "subjectOf/annotationSet/component/annotation"
_BOUNDARIES = "support/supportingROI/component/boundary"
_MOST_LEVELS = 4


def read_aecg(path: Path, options: Options) -> Recording:
    """Read the first rhythm series, with its annotations and measurements."""
    root = read_xml(path)
    rhythms = [one for one in root.iterfind("component/series") if _code(one) in ("RHYTHM", "")]
    if len(rhythms) > 1:
        warn_data("part_read", f"It holds {len(rhythms)} rhythm series. Only the first is read.")
    series = rhythms[0] if rhythms else Element("series")
    groups = series.findall("component/sequenceSet")
    heads = [_moment(group.find("component/sequence/value/head")) for group in groups]
    first_samples = [head for head in heads if head is not None]
    start = (
        min(first_samples, key=lambda head: head.replace(tzinfo=None), default=None)
        or _moment(series.find("effectiveTime/low"))
        or next(filter(None, map(_moment, root.iterfind("effectiveTime/*"))), None)
        or _moment(root.find("effectiveTime"))
    )
    return cart_recording(
        [trace for group in groups for trace in _traces(group, start)],
        options,
        start=start,
        measurements=_measurements(series),
        marks=[mark for one in series.iterfind(_ANNOTATIONS) for mark in _marks(one, start)],
    )


def _traces(group: Element, start: datetime | None) -> Iterator[Trace]:
    sequences = group.findall("component/sequence")
    clock = next((one for one in sequences if _code(one).startswith("TIME_")), Element("none"))
    step_s = _seconds(clock.find("value/increment"), None)
    if not step_s > 0:
        raise InputError("It states no constant time between its samples, so it cannot be read.")
    offset_s = _seconds(clock.find("value/head"), start)
    for sequence in sequences:
        digits, code = sequence.find("value/digits"), _code(sequence)
        if sequence is clock or (digits is None and not code.startswith("LEAD_")):
            continue
        if digits is None or (not (digits.text or "").strip() and len(digits)):
            raise InputError("Its samples are in another file or encoded. Export them as digits.")
        gain, unit = _quantity(sequence.find("value/scale"))
        origin, origin_unit = _quantity(sequence.find("value/origin"))
        if math.isnan(gain):
            gain, unit = 1.0, ""
        origin *= (millivolts_per_unit(origin_unit or unit) or 1) / (millivolts_per_unit(unit) or 1)
        samples = from_digits(digits.text) * gain + (0 if math.isnan(origin) else origin)
        if len(samples):
            yield Trace(
                code.removeprefix("LEAD_"),
                samples,
                round(1 / step_s, 6),
                unit,
                0.0 if math.isnan(offset_s) else offset_s,
                "ecg" if code.startswith("LEAD_") else None,
            )


def _marks(
    annotation: Element, start: datetime | None, within: tuple[str, ...] = ()
) -> Iterator[tuple[float, float, str]]:
    """Give the times of an annotation and of those in it. Labels come from codes, never text."""
    label = _label(_code(annotation, "value") or _code(annotation))
    if within and label in ("peak", "onset", "offset"):
        label = f"{within[-1]} {label}"
    boundaries = {_code(one): one.find("value") for one in annotation.iterfind(_BOUNDARIES)}
    leads = [standard_name(code[5:]) for code in boundaries if code.startswith("LEAD_")]
    where = f" ({leads[0]})" if len(leads) == 1 else ""
    time = boundaries.get("TIME_ABSOLUTE", boundaries.get("TIME_RELATIVE"))
    if time is not None and label:
        low, high = (_seconds(time.find(side), start) for side in ("low", "high"))
        if low <= high:
            yield low, high, label + where
        else:
            moments = {" onset": low, " offset": high, "": _seconds(time, start)}
            yield from ((at, at, label + side + where) for side, at in moments.items() if at >= 0)
    if len(within) < _MOST_LEVELS:
        for inner in annotation.iterfind("component/annotation"):
            yield from _marks(inner, start, (*within, label))


def _label(code: str) -> str:
    """Return "WAVC_PWAVE" as "P wave" and "RHY_SINUS_RHY" as "sinus rhythm"."""
    bare = re.sub(r"^(WAVC|RHY)_", "", code)[:60]
    if wave := re.fullmatch(r"([PQRSTU]+)WAVE", bare):
        return f"{wave[1]} wave"
    return re.sub(r"\brhy\b", "rhythm", bare.lower().replace("_", " "))


def _measurements(series: Element) -> dict[str, float]:
    """Take each from the median beat, else from the strip, else as the median over the beats."""
    found: dict[str, float] = {}
    for where in (
        f"derivation/derivedSeries/{_ANNOTATIONS}/component/annotation",
        f"derivation/derivedSeries/{_ANNOTATIONS}",
        _ANNOTATIONS,
        f"{_ANNOTATIONS}/component/annotation",
    ):
        values: dict[str, list[float]] = {}
        for annotation in series.iterfind(where):
            value, unit = _quantity(annotation.find("value"))
            places = [_code(boundary) for boundary in annotation.iterfind(_BOUNDARIES)]
            if not math.isnan(value) and sum(code.startswith("LEAD_") for code in places) != 1:
                values.setdefault(_code(annotation), []).append(
                    value * MS_PER_TIME_UNIT.get(unit, 1)
                )
        for name, code in _MEASUREMENTS.items():
            if code in values:
                # Of several readings of the median beat, the first is the cart's.
                is_one_beat = where.startswith("derivation")
                chosen = values[code][0] if is_one_beat else statistics.median(values[code])
                found.setdefault(name, chosen)
    return found


def _code(parent: Element, tag: str = "code") -> str:
    element = parent.find(tag)
    return "" if element is None else element.get("code", "").upper().removeprefix("MDC_ECG_")


def _quantity(element: Element | None) -> tuple[float, str]:
    fields = {} if element is None else element.attrib
    return number(fields.get("value")), fields.get("unit", "")


def _moment(element: Element | None) -> datetime | None:
    return None if element is None else compact_time(element.get("value"))


def _seconds(element: Element | None, start: datetime | None) -> float:
    """Return a length of time, or a date and time as seconds from `start`, or else NaN."""
    if (moment := _moment(element)) and start:
        return (moment.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds()
    value, unit = _quantity(element)
    return value * MS_PER_TIME_UNIT.get(unit, math.nan) / MS_PER_S


AECG = Format("HL7 aECG", lambda head: has_root(head, "AnnotatedECG"), read_aecg)
