"""The text files of the OpenBCI GUI: a counter, the channels in µV, other sensors and times."""

import re
from dataclasses import replace
from pathlib import Path

from cardiofeat.core import Recording, find_channel

from .._clock import place_counted
from .._format import Format, Head, Options
from .._signals import Channel, make_recording
from ..text import Table, Text, columns_of, start_of, stated_rate

_CHANNEL_COUNT = re.compile(r"(?i)number of channels\W*(\d+)")
_AXES = 3


def _is_openbci(head: Head) -> bool:
    return head.text[:32].lstrip('"').startswith("%OpenBCI")


def _read(path: Path, options: Options) -> Recording:
    """Read the channels and the accelerometer. The waveform tells which channels are leads."""
    options.expect_ecg()
    table = Table(Text.of_file(path))
    fs = options.rate(stated_rate(table.notes))
    columns = columns_of(table)
    clock = next((c for c in reversed(columns) if not c.is_stamp and c.unix_unit_s), None)
    # Before version 5 there are no names, and before version 3 no number of channels.
    stated = _CHANNEL_COUNT.search("\n".join(table.notes))
    numbers = [c.position for c in columns if c is not clock and not c.is_stamp][1:]
    count = int(stated[1]) if stated else len(numbers) - _AXES
    names = ["Sample Index", *(f"EXG Channel {at}" for at in range(count))]
    names += [f"Accel Channel {at}" for at in range(min(_AXES, len(numbers) - count))]
    counter, *values = table.read([*range(len(names)), *([clock.position] if clock else [])])
    stamps_s = values.pop() * (clock.unix_unit_s or 1.0) if clock else None
    timing = place_counted(counter, fs, stamps_s)
    channels = [
        Channel(name, timing.apply(samples), fs, "uV" if at < count else "g")
        for at, (name, samples) in enumerate(zip(names[1:], values, strict=True))
    ]
    # As in any table, a position counts the first column too.
    wanted = tuple(find_channel(names, one, "lead") - 1 for one in options.channels)
    start = start_of(table, columns)
    return make_recording(
        channels, replace(options, channels=wanted), start=start, annotations=timing.gaps()
    )


OPENBCI = Format("OpenBCI", _is_openbci, _read)
