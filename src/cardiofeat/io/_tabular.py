"""Tell whether a table holds an ECG or RR intervals, and read it as that."""

from cardiofeat.core import ECG, InputError, RRSeries, millivolts_per_unit

from ._columns import Column, describe, find_column
from ._names import heart_rate_only
from ._notes import stated_rate, stated_voltage_unit
from ._request import Kind, Request
from ._table import Table
from ._table_ecg import read_samples, sample_clock
from ._table_rr import read_intervals


def read_table(table: Table, request: Request) -> ECG | RRSeries:
    """Read what the caller asked for, or else what the table holds."""
    columns = describe(table)
    chosen = None
    if request.channel is not None:
        option = "lead" if request.kind == "ecg" else "column"
        chosen = find_column(table, columns, request.channel, option)
    kind = _kind_by_name([chosen] if chosen else columns, request)
    if (kind or _kind_by_values(table, columns, chosen, request)) == "ecg":
        request.expect_ecg()
        return read_samples(table, columns, chosen, request)
    if request.kind == "ecg" and kind is None and any(map(_is_heart_rate, columns)):
        raise heart_rate_only()
    request.expect_rr()
    return read_intervals(table, columns, chosen, request)


def _is_heart_rate(column: Column) -> bool:
    return column.could_be_bpm and not column.is_clock


def _kind_by_name(columns: list[Column], request: Request) -> Kind | None:
    roles = [column.role for column in columns]
    if request.kind is not None and request.kind in roles:
        return request.kind
    return "ecg" if "ecg" in roles else "rr" if "rr" in roles else None


def _kind_by_values(
    table: Table, columns: list[Column], chosen: Column | None, request: Request
) -> Kind:
    if request.kind == "rr" and request.rr_unit != "auto":
        return "rr"
    if request.kind == "ecg" and request.fs is not None:
        return "ecg"
    unnamed = [c for c in ([chosen] if chosen else columns) if not c.is_clock and c.role is None]
    if len(columns) > 1:
        unnamed = [column for column in unnamed if not column.is_flag]
    if not unnamed:
        has_beats = all(column.is_clock or column.is_flag for column in columns)
        return "rr" if has_beats or request.kind != "ecg" else "ecg"
    clock = sample_clock([column for column in columns if column.is_clock], None)
    # Beat times in seconds would pass for samples in ms, were they not uneven.
    is_sampled = clock is not None and (clock[1] == 1 or clock[0].is_even)
    if not is_sampled and any(c.is_clock and c.is_named_for_beats for c in columns):
        return "rr"
    signs_of_ecg = (
        request.kind is None and request.fs is not None,
        is_sampled and not all(column.could_be_bpm for column in unnamed),
        stated_voltage_unit(table.notes),
        any(millivolts_per_unit(column.name) and not column.has_title for column in unnamed),
        request.kind == "ecg" and not any(column.could_be_intervals for column in unnamed),
    )
    if any(signs_of_ecg):
        return "ecg"
    if not all(column.is_signed or column.is_waveform for column in unnamed):
        return "rr"
    has_rate = request.kind != "rr" and stated_rate(table.notes)
    if request.kind != "ecg" and not has_rate and any(c.could_be_intervals for c in unnamed):
        raise InputError(
            "By the shape of its values it holds an ECG, with no sampling rate. "
            'Pass fs to read_ecg or analyze. If they are RR intervals after all, pass unit="ms".'
        )
    return "ecg"
