"""A log in long form, whose rows of (time, sensor, value) mix several sensors."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from cardiofeat.core import (
    Beats,
    FloatArray,
    InputError,
    Recording,
    beats_of,
    collect_notices,
    find_channel,
    listed,
    plain,
)

from .._clock import place_samples
from .._format import Options
from .._names import heart_rate_only, role_of
from .._signals import Channel, gaps_of, make_recording
from ._columns import Column, start_of
from ._intervals import interval_unit, timed_series
from ._layout import stated_voltage_unit
from ._samples import sample_clock
from ._table import Table

_SENSOR_COLUMN = re.compile(
    r"(sensor|channel|signal|lead|stream|variable|modality|device)( (name|type|id))?"
)
# Beside a column that is named for its values, these may describe each value and not its sensor.
_WEAK_SENSOR_COLUMN = re.compile(r"name|source|metric|parameter|measurement|topic")
_SENSOR_NUMBER = re.compile(r"(sensor|device)( id)?|(channel|stream) id")
_MOST_SENSORS = 64


@dataclass(frozen=True, eq=False)
class _Sensor:
    """The rows of one sensor. `column` describes its values, and `clock` its stamps."""

    column: Column
    clock: Column
    values: FloatArray
    stamps: FloatArray


def sensor_column(table: Table, columns: list[Column]) -> int | None:
    """Return the column that names the sensor of each row, if the table is such a log."""
    measured = [column for column in columns if not column.is_clock and not column.is_stamp]
    has_named_values = any(column.role in ("rr", "ecg") for column in measured)
    if not measured or not (len(measured) < len(columns) or _time_column(columns)):
        return None
    for at, name in enumerate(map(plain, table.names)):
        if table.kinds[at] != "text" and not (len(measured) > 1 and _SENSOR_NUMBER.fullmatch(name)):
            continue
        labels = set(table.first_cells(at))
        roles = {role_of(label) for label in labels if len(labels) <= _MOST_SENSORS}
        is_named = _SENSOR_COLUMN.fullmatch(name)
        may_be = is_named or (not has_named_values and _WEAK_SENSOR_COLUMN.fullmatch(name))
        if may_be and 1 < len(labels - {""}) <= _MOST_SENSORS:
            return at
        if not has_named_values and roles & (
            {"rr", "ecg", "heart rate", "other"} if is_named else {"rr", "ecg"}
        ):
            return at
    return None


def read_sensor_log(table: Table, columns: list[Column], at: int, options: Options) -> Recording:
    """Read a signal for each sensor, each at its own rate, and the beats of one that gives RR."""
    sensors = _split(table, columns, at)
    names = [sensor.column.bare_name for sensor in sensors]
    option = "lead" if options.kind == "ecg" else "column"
    wanted = [sensors[find_channel(names, one, option)] for one in options.channels]
    series = [one for one in wanted or sensors if one.column.role == "rr"]
    has_ecg = any(one.column.role == "ecg" for one in wanted or sensors)
    if options.kind == "rr" or (options.kind is None and series and not has_ecg):
        return _read_beats(table, columns, series or wanted, sensors, options)

    sampled = [one for one in sensors if one.column.role != "rr" and len(one.values) > 1]
    clocks = (sample_clock([one.clock], options.fs) for one in sampled)
    found = next(filter(None, clocks), None)
    if found is None:
        raise _nothing_of_the_heart(sensors)
    unit_s = found[1]
    first = min(float(np.nanmin(one.stamps)) for one in sampled)
    channels = {}
    for one in sampled:
        is_needed = one in wanted or (not wanted and one.column.role == "ecg")
        with suppress(*() if is_needed else (InputError, ArithmeticError, ValueError)):
            channels[one.column.bare_name] = _channel(table, one, first, unit_s, options, is_needed)
    options = replace(options, channels=tuple(one.column.bare_name for one in wanted))
    recording = make_recording(list(channels.values()), options, start=start_of(table, columns))
    leads = [channels[name] for name in recording.leads if name in channels]
    gaps = gaps_of(leads[0].samples, leads[0].fs or 1.0) if len(leads) == 1 else None
    beats = None
    if len(series) == 1 and options.kind is None:
        with suppress(InputError), collect_notices():
            beats = _beats(series[0], Options("rr"))
            late_s = (series[0].stamps[0] - first) * unit_s - beats.times[1]
            beats = replace(beats, times=beats.times + late_s)
    return replace(recording, annotations=gaps, beats=beats)  # type: ignore[arg-type]


def _time_column(columns: list[Column]) -> Column | None:
    """The times of a log need not rise from row to row, but only within each sensor."""
    named = (column for column in columns if column.is_stamp or role_of(column.name) == "time")
    return next(named, None)


def _split(table: Table, columns: list[Column], at: int) -> list[_Sensor]:
    clock = _time_column(columns) or next(column for column in columns if column.is_clock)
    measured = [c for c in columns if not c.is_clock and c is not clock and c.position != at]
    value = next((c for c in measured if "value" in plain(c.name).split()), measured[0])
    units = [at for at, name in enumerate(table.names) if plain(name) in ("unit", "units")][:1]
    stamps, values, codes, *unit_codes = table.read(
        [clock.position, value.position, at, *units], as_words=[at, *units]
    )
    if len(labels := table.words(at)) > _MOST_SENSORS:
        raise InputError(f"It names over {_MOST_SENSORS} sensors. Save each to a file of its own.")
    sensors = []
    for code, label in enumerate(labels):
        if len(rows := np.flatnonzero((codes == code) & np.isfinite(stamps))) == 0:
            continue
        unit = table.words(units[0])[int(unit_codes[0][rows[0]])] if units else value.unit
        name = label if role_of(label) or not value.role else f"{value.bare_name} {label}"
        own, times = values[rows], stamps[rows]
        sensors.append(
            _Sensor(
                Column(
                    at,
                    f"{name} [{unit}]" if unit else name,
                    False,
                    False,
                    own[np.isfinite(own)][:30_000],
                ),
                replace(clock, values=times[:30_000]),
                own,
                times,
            )
        )
    return sensors


def _channel(
    table: Table, sensor: _Sensor, first: float, unit_s: float, options: Options, is_lead: bool
) -> Channel:
    """Return a sensor's signal, which is absent from the start of the log to its first row."""
    with collect_notices() as notices:
        known_fs = options.fs if is_lead else None
        timing = place_samples(sensor.stamps, known_fs, unit_s=unit_s, samples=sensor.values)
    late = (sensor.stamps[0] - first) * unit_s * timing.fs
    if late >= 1:
        places, missing = np.append(0, timing.places), np.append(int(late), timing.missing)
        timing = replace(timing, places=places, missing=missing)
    column = sensor.column
    unit = column.unit or stated_voltage_unit(table.notes)
    return Channel(column.bare_name, timing.apply(sensor.values), timing.fs, unit, None, notices)


def _read_beats(
    table: Table,
    columns: list[Column],
    series: list[_Sensor],
    sensors: list[_Sensor],
    options: Options,
) -> Recording:
    if len(series) > 1:
        names = listed([one.column.bare_name for one in sensors])
        raise InputError(f"Several sensors give RR intervals. Pass column, one of: {names}.")
    if not series:
        if any(one.column.role == "ecg" for one in sensors):
            options.expect_ecg()
        raise _nothing_of_the_heart(sensors)
    beats, start = _beats(series[0], options), start_of(table, columns)
    clock = series[0].clock
    if start and (unit_s := clock.stated_unit_s or clock.unix_unit_s):
        first = next(column for column in columns if column.position == clock.position).values[0]
        start += timedelta(seconds=(series[0].stamps[0] - first) * unit_s - beats.times[1])
    return Recording(beats=beats, start=start)


def _beats(sensor: _Sensor, options: Options) -> Beats:
    unit_s = interval_unit(sensor.column, options)
    clocks = [(sensor.clock, sensor.stamps)]
    return beats_of(timed_series(sensor.values, unit_s, clocks, options, is_sure=True))


def _nothing_of_the_heart(sensors: list[_Sensor]) -> InputError:
    roles = {one.column.role for one in sensors}
    if "heart rate" in roles and roles <= {"heart rate", "other"}:
        return heart_rate_only()
    names = listed([one.column.bare_name for one in sensors])
    return InputError(
        "It is a log of several sensors, and none has the times of an ECG or the name of RR "
        f"intervals: {names}."
    )
