"""Signals from a table of samples."""

import math
from dataclasses import replace

import numpy as np

from cardiofeat.core import (
    InputError,
    Recording,
    SignalKind,
    kind_of,
    lead_rank,
    may_be_voltage,
    millivolts_per_unit,
    warn_data,
)

from .._clock import Timing, place_samples, usual_step
from .._format import Options
from .._names import heart_rate_only, seconds_per_unit
from .._signals import Channel, find_kinds, make_recording
from ._columns import Column, choices, start_of
from ._layout import stated_rate, stated_voltage_unit
from ._table import Table

# Less than a thousandfold, so that only one of the units gives a rate within it.
_RATE_RANGE_HZ = (40.0, 20_000.0)
_CLOCK_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_NO_ROWS = np.empty(0, np.int64)


def read_samples(
    table: Table, columns: list[Column], chosen: list[Column], options: Options
) -> Recording:
    """Read the columns as signals. The leads are those that were chosen, or else are found."""
    stated = stated_rate(table.notes)
    known_fs = options.fs or stated
    clocks = [_row_by_row(table, c) for c in columns if c.is_clock and c not in chosen]
    clock, unit_s = sample_clock(clocks, known_fs) or (None, 1.0)
    rough_fs = known_fs or (1 / (usual_step(clock.values) * unit_s) if clock else None)
    leads = chosen or _find_leads(table, columns, rough_fs, options)
    may_be_slow = (known_fs or 0) < _RATE_RANGE_HZ[0] and (not clock or unit_s < 1)
    for lead in leads[:1]:
        if lead.role == "heart rate" or (lead.role != "ecg" and lead.could_be_bpm and may_be_slow):
            raise heart_rate_only()
    if clock in leads:
        clock = None
    if clock is None:
        options.rate(stated)

    is_signal = (
        (lambda c: c in leads[:1]) if options.one_lead else (lambda c: c in leads or not c.is_clock)
    )
    signals = list(filter(is_signal, columns))
    first = leads[0] if leads else signals[0]
    positions = [column.position for column in (*signals, *([clock] if clock else []))]
    optional = [c.position for c in signals if c is not first and c not in chosen]
    values = table.read(positions, optional=optional)
    timing = Timing(stated or 0.0, _NO_ROWS, _NO_ROWS)
    if clock is not None:
        samples = values[signals.index(first)]
        timing = place_samples(values.pop(), known_fs, unit_s=unit_s, samples=samples)
        if stated and not options.fs and timing.fs != stated:
            warn_data(
                "clock_mismatch",
                f"It states a rate of {stated:g} Hz, but its times show {timing.fs:g} Hz, "
                "which is used.",
            )
    channels = [
        replace(
            _channel(table, column, timing.fs or None),
            samples=timing.apply(samples),
            kind="ecg" if column in leads else _other_kind(column),
        )
        for column, samples in zip(signals, values, strict=True)
    ]
    wanted = tuple(signals.index(column) for column in chosen)
    return make_recording(
        channels,
        replace(options, channels=wanted),
        start=start_of(table, columns),
        annotations=timing.gaps() if len(timing.places) else None,
    )


def sample_clock(clocks: list[Column], fs: float | None) -> tuple[Column, float] | None:
    """Return the best column that times samples, and its unit in seconds."""
    # A sensor's own count is steadier than the stamps of a phone, and quicker to parse.
    for clock in sorted(clocks, key=lambda one: (one.is_stamp, not seconds_per_unit(one.name))):
        if len(clock.values) < 2 or not clock.never_falls or clock.role == "counter":
            continue
        step = usual_step(clock.values)
        stated = 1.0 if clock.is_stamp else seconds_per_unit(clock.name)
        if not stated and math.isclose(step, 1):
            # Rows, or ms at 1000 Hz: it cannot give the rate, but it does show dropouts.
            if fs is not None and fs >= _RATE_RANGE_HZ[0]:
                return clock, 1 / fs
            continue
        for unit_s in [stated] if stated else _CLOCK_UNITS_S:
            if (clock.unix_unit_s, unit_s) == (1e-3, 1e-6):
                # A row a second on a calendar in ms, and not 1000 Hz.
                continue
            if step > 0 and _RATE_RANGE_HZ[0] <= 1 / (step * unit_s) <= _RATE_RANGE_HZ[1]:
                return clock, unit_s
    return None


def _row_by_row(table: Table, clock: Column) -> Column:
    """Repeat each stamp over its packet, if only the first row of a packet has one."""
    rows = np.flatnonzero(list(map(bool, table.first_cells(clock.position))))
    if not 1 < len(rows) == len(clock.values) or np.median(np.diff(rows)) == 1:
        return clock
    return replace(clock, values=clock.values.repeat(np.diff(rows, append=rows[-1] + 1)))


def _channel(table: Table, column: Column, fs: float | None) -> Channel:
    unit = column.unit
    if may_be_voltage(unit) and not millivolts_per_unit(unit) and column.role in (None, "ecg"):
        unit = stated_voltage_unit(table.notes)
    return Channel(column.bare_name, column.values, fs, unit)


def _other_kind(column: Column) -> SignalKind:
    kind = kind_of(column.bare_name, column.unit)
    return "other" if kind == "ecg" else kind


def _find_leads(
    table: Table, columns: list[Column], fs: float | None, options: Options
) -> list[Column]:
    """Return the columns that hold an ECG, with the default lead first."""
    measured = [column for column in columns if not column.is_clock]
    unnamed = [column for column in measured if column.role is None]
    named = [column for column in measured if column.role == "ecg"]
    candidates = named + ([c for c in unnamed if not c.is_flag] or ([] if named else unnamed))
    # What a name says has been weighed against the column's values, and against its being a title.
    channels = [
        replace(_channel(table, c, fs), name=c.name if c.role else "", unit="") for c in candidates
    ]
    kinds = find_kinds(channels)
    if leads := [column for column, kind in zip(candidates, kinds, strict=True) if kind == "ecg"]:
        return sorted(leads, key=lambda column: lead_rank(column.bare_name))
    if not candidates and any(column.role == "heart rate" for column in measured):
        raise heart_rate_only()
    if len(columns) == 1 and columns[0].role is None:
        return columns
    if options.kind is None and fs is not None and measured:
        return []
    raise InputError(
        f"No column is named as an ECG. Pass lead, one of: {choices(table, candidates or columns)}."
    )
