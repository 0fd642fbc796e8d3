"""OpenSignals text files, from BITalino and biosignalsplux: a JSON header over converter counts."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from cardiofeat.core import FloatArray, InputError, Recording, find_channel, named_kind

from .._clock import place_counted
from .._format import Format, Head, Options
from .._names import role_of
from .._signals import Channel, gaps_of, make_recording
from ..text import Table, Text

# From the ECG sensors' data sheets: the supply in mV over the gain.
_BITALINO_SPAN_MV = 3300 / 1100
_PLUX_SPAN_MV = 3000 / 1019
_COUNTER = "nSeq"


@dataclass(frozen=True)
class _Column:
    label: str
    sensor: str
    bits: int
    column: int
    counter: int | None
    device: dict[str, Any]


def _is_opensignals(head: Head) -> bool:
    return "opensignals text file format" in head.text[:256].lower()


def _read(path: Path, options: Options) -> Recording:
    """Read the analogue channels. Samples that the sequence numbers show to be lost are NaN."""
    options.expect_ecg()
    text = Text.of_file(path)
    columns = _channels(json.JSONDecoder().raw_decode(text.head, max(text.head.find("{"), 0))[0])
    names = [f"{one.sensor} {one.label}" for one in columns]
    wanted = tuple(find_channel(names, one, "lead") for one in options.channels)
    positions = sorted(
        {at for one in columns for at in (one.column, one.counter) if at is not None}
    )
    values = dict(zip(positions, Table(text).read(positions), strict=True))

    channels = []
    for one in columns:
        fs, is_ecg = float(one.device["sampling rate"]), role_of(one.sensor) == "ecg"
        samples = _in_millivolts(values[one.column], one) if is_ecg else values[one.column]
        counter = np.zeros(0) if one.counter is None else values[one.counter]
        kind = (
            "ecg"
            if is_ecg
            else named_kind(one.sensor) or ("other" if role_of(one.sensor) else None)
        )
        placed = place_counted(counter, fs).apply(samples)
        channels.append(Channel(one.label, placed, fs, "mV" * is_ecg, kind))
    first = wanted[0] if wanted else next((at for at, c in enumerate(channels) if c.unit), 0)
    return make_recording(
        channels,
        replace(options, channels=wanted),
        start=_start(columns[first].device),
        annotations=gaps_of(channels[first].samples, channels[first].fs or 1.0),
    )


def _channels(header: dict[str, Any]) -> list[_Column]:
    """List the analogue channels. Devices stand side by side, each with those columns last."""
    channels, left = [], 0
    for device in sorted(header.values(), key=lambda one: one.get("position", 0)):
        columns, count = device["column"], len(device["label"])
        counter = left + columns.index(_COUNTER) if _COUNTER in columns else None
        left += len(columns)
        described = zip(
            device["label"], device["sensor"], device["resolution"][-count:], strict=True
        )
        for place, (label, sensor, bits) in enumerate(described):
            channels.append(_Column(label, sensor, bits, left - count + place, counter, device))
    if not channels:
        raise InputError("Its header lists no channels.")
    return channels


def _in_millivolts(values: FloatArray, channel: _Column) -> FloatArray:
    span = _BITALINO_SPAN_MV if "bitalino" in channel.device.get("device", "") else _PLUX_SPAN_MV
    if not ((values < 0) | (values > np.floor(values))).any():
        return (values / 2.0**channel.bits - 0.5) * span
    # OpenSignals can also save converted values, which have a fraction or a sign.
    if np.nanmax(np.abs(values)) > span:
        raise InputError("Its values are neither whole counts nor mV. Read the unedited export.")
    return values


def _start(device: dict[str, Any]) -> datetime | None:
    with suppress(KeyError, ValueError):
        return datetime.strptime(f"{device['date']} {device['time']}", "%Y-%m-%d %H:%M:%S.%f")
    return None


OPENSIGNALS = Format("OpenSignals", _is_opensignals, _read)
