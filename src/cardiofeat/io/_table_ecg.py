"""An ECG from a table of samples."""

import math
import re

import numpy as np

from cardiofeat.core import ECG, FloatArray, InputError, millivolts_per_unit

from ._columns import Column, choices
from ._dropouts import fill_stamps, sampling_step, with_dropouts
from ._names import choose_lead, heart_rate_only, seconds_per_unit
from ._notes import stated_rate, stated_voltage_unit
from ._request import Request
from ._stamps import moment_of
from ._table import Table
from ._voltage import to_ecg

# Less than a thousandfold, so that only one of the units gives a rate within it.
_RATE_RANGE_HZ = (40.0, 20_000.0)
_CLOCK_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_TRAILING_UNIT = re.compile(r"\s*[(\[][^(\[]*[)\]]$")


def read_samples(
    table: Table, columns: list[Column], chosen: Column | None, request: Request
) -> ECG:
    """Read the chosen column, or else the best lead."""
    lead = chosen or _choose(table, columns)
    stated = stated_rate(table.notes)
    clocks = [column for column in columns if column.is_clock and column is not lead]
    clock, unit_s = sample_clock(clocks, request.fs or stated) or (None, 1.0)
    may_be_slow = (request.fs or stated or 0) < _RATE_RANGE_HZ[0] and (not clock or unit_s < 1)
    if lead.role == "heart rate" or (lead.role != "ecg" and lead.could_be_bpm and may_be_slow):
        raise heart_rate_only()

    if clock is None:
        request.rate(stated)
        (samples,) = table.read([lead.position])
    else:
        samples, stamps = table.read([lead.position, clock.position])
        samples, stated = _on_the_clock(samples, stamps, unit_s, request.fs or stated)
    # Alone, V is the name of a chest lead.
    has_unit = lead.name.strip().upper() != "V" and millivolts_per_unit(lead.name)
    starts = (moment_of(table.first_cells(column.position)[0]) for column in columns)
    return to_ecg(
        samples,
        request,
        fs=stated,
        unit=lead.name if has_unit else stated_voltage_unit(table.notes),
        lead=None if lead.has_title else _TRAILING_UNIT.sub("", lead.name),
        start=next(filter(None, starts), None),
    )


def sample_clock(clocks: list[Column], fs: float | None) -> tuple[Column, float] | None:
    """Return the best column that times samples, and its unit in seconds."""
    # A sensor's own count is steadier than the stamps of a phone, and quicker to parse.
    for clock in sorted(clocks, key=lambda one: (one.is_stamp, not seconds_per_unit(one.name))):
        if len(clock.values) < 2 or not clock.never_falls or clock.role == "counter":
            continue
        step, _ = sampling_step(clock.values)
        stated = 1.0 if clock.is_stamp else seconds_per_unit(clock.name)
        if not stated and math.isclose(step, 1):
            # Rows, or ms at 1000 Hz: it cannot give the rate, but it does show dropouts.
            if fs is not None and fs >= _RATE_RANGE_HZ[0]:
                return clock, 1 / fs
            continue
        for unit_s in [stated] if stated else _CLOCK_UNITS_S:
            if step > 0 and _RATE_RANGE_HZ[0] <= 1 / (step * unit_s) <= _RATE_RANGE_HZ[1]:
                return clock, unit_s
    return None


def _choose(table: Table, columns: list[Column]) -> Column:
    measured = [column for column in columns if not column.is_clock]
    if leads := [column for column in measured if column.role == "ecg"]:
        return leads[choose_lead([lead.name for lead in leads], None)]
    unnamed = [column for column in measured if column.role is None]
    found = [column for column in unnamed if not column.is_flag] or unnamed
    if len(found) == 1:
        return found[0]
    if not found and any(column.role == "heart rate" for column in measured):
        raise heart_rate_only()
    if len(columns) == 1 and columns[0].role is None:
        return columns[0]
    raise InputError(
        f"No column is named as an ECG. Pass lead, one of: {choices(table, found or columns)}."
    )


def _on_the_clock(
    samples: FloatArray, stamps: FloatArray, unit_s: float, known_fs: float | None
) -> tuple[FloatArray, float]:
    """Return the samples with their dropouts, and the rate that the stamps show."""
    if not (is_stamped := np.isfinite(stamps)).all():
        # A row with neither time nor sample is no part of the signal.
        is_row = is_stamped | np.isfinite(samples)
        samples, stamps = samples[is_row], stamps[is_row]
        rows = np.flatnonzero(np.isfinite(stamps))
        pace = np.median(np.diff(stamps[rows]) / np.diff(rows))
        stamps = fill_stamps(stamps, pace * np.arange(len(stamps), dtype=np.float64))
    step, is_dropout = sampling_step(stamps)
    fs = 1 / (step * unit_s)
    # Each end of each unbroken run is uncertain by as much as the steps differ.
    first = np.diff(stamps[:10_000])[~is_dropout[:9_999]]
    steps = np.append(first, np.diff(stamps[-10_000:])[~is_dropout[-9_999:]])
    runs = np.count_nonzero(is_dropout) + 1
    doubt = runs * float(np.ptp(steps)) / (step * len(stamps)) + 1e-9
    if known_fs is not None and math.isclose(known_fs, fs, rel_tol=max(doubt, 0.01)):
        fs = known_fs
    elif math.isclose(round(fs), fs, rel_tol=doubt):
        fs = float(round(fs))
    return with_dropouts(samples, stamps, step, is_dropout), fs
