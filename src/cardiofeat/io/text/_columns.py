"""What the columns of a table hold, judged by their names and first values."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from functools import cached_property

import numpy as np

from cardiofeat.core import (
    UNKNOWN_DATE,
    FloatArray,
    InputError,
    Notice,
    find_channel,
    listed,
    looks_like_ecg,
    may_be_voltage,
    millivolts_per_unit,
    notify,
    plain,
    warn_data,
)

from .._intervals import is_missing_code, is_padding
from .._names import Role, is_unit, mentions_other_quantity, role_of, seconds_per_unit
from ._cells import moment_of
from ._layout import stated_other_unit
from ._rows import is_blank
from ._table import Table

SECONDS = {"ms": 1e-3, "s": 1.0}
BEAT_RANGE_S = (0.05, 10.0)
# A clock that starts later counts from a calendar's epoch, not from the recording's start.
LATEST_START_S = 86_400.0

_SUBJECT = r"subj(ect)?|participant|patient|proband|person|animal"
_SUBJECT_COLUMN = re.compile(rf"({_SUBJECT})( (id|no|nr|name|code))?")
_TITLE_WORD = re.compile(rf"\b({_SUBJECT}|id|no|nr|session|record\w*|study|test|file|polar)\b")
_WORD_AND_NUMBER = re.compile(r"[^\d:=]{1,10}(\d+(?:[.,]\d+)?)[^\d:=]{0,10}")
_NUMBER_AND_REST = re.compile(r"(\d+(?:[.,]\d+)?)(?:[\s;]|,(?!\d))(?!Hz|beats).*")
_FEWEST_TO_JUDGE = 10
# No pause that a recorder would write is this many times the longest other interval.
_FAR_BEYOND = 100
_TICKS_PER_SECOND = re.compile(r"\b[1s]/(128|256|512|1024)\b")
_UNUSED_SLOT = re.compile(r"(0|65[.,]?535)([.,]0*)?|(?i:na|nan|null|none)?")
_BPM_RANGE = (25.0, 250.0)
_INTERVAL_RANGES = ((0.05, 3.0), (50.0, 3000.0))
# More than any interval in ms, so a rising column that starts above it is a clock.
_LARGEST_INTERVAL = 10_000.0
_BEAT_WORDS = frozenset({"beat", "beats", "peak", "peaks", "r", "qrs"})
_TRAILING_UNIT = re.compile(r"\s*[(\[]([^(\[]*)[)\]]$")
# Seconds since 1970, from 2001 to 2100, and in which fractions of a second they may be counted.
_UNIX_TIMES_S, _UNIX_UNITS_S = (1e9, 4.1e9), (1.0, 1e-3, 1e-6, 1e-9)
# An earlier first stamp is more likely to be the time elapsed.
_TIMES_OF_DAY_S = (3600.0, 86_400.0)


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers or times. `values` are its first ones, with none missing."""

    position: int
    name: str
    is_stamp: bool
    is_alone: bool
    values: FloatArray

    @cached_property
    def median(self) -> float:
        """The middle value, zeros aside, since they mark missing intervals."""
        known = np.sort(self.values[self.values != 0])
        return float(known[len(known) // 2]) if len(known) else 0.0

    @property
    def bare_name(self) -> str:
        """The name without a unit in brackets, or nothing if it is a title."""
        return "" if self.has_title else _TRAILING_UNIT.sub("", self.name)

    @property
    def unit(self) -> str:
        """The unit of voltage in the name, or any unit in brackets."""
        # Alone, V is the name of a chest lead.
        if self.name.strip().upper() != "V" and (scale := millivolts_per_unit(self.name)):
            return {1e-6: "nV", 1e-3: "uV", 1.0: "mV", 1e3: "V"}[scale]
        bracket = _TRAILING_UNIT.search(self.name)
        return bracket[1] if bracket and not self.has_title else ""

    @property
    def stated_unit_s(self) -> float | None:
        """The length of the unit of time that it states, such as "ms" or "s/256"."""
        if self.is_stamp:
            return 1.0
        ticks = _TICKS_PER_SECOND.search(self.name)
        return 1 / int(ticks[1]) if ticks else seconds_per_unit(self.name)

    @property
    def unix_unit_s(self) -> float | None:
        """The length of its unit, if it counts from 1970."""
        first, (low, high) = self.values[:1].sum(), _UNIX_TIMES_S
        return next((unit for unit in _UNIX_UNITS_S if low <= first * unit < high), None)

    @cached_property
    def has_title(self) -> bool:
        """Whether the name may be a title, such as "Resting ECG, subject 4", and mean nothing."""
        words = [word for word in plain(self.name).split() if not is_unit(word)]
        return self.is_alone and (len(words) > 2 or bool(re.search(r"[:=]|\w \d|\d \w", self.name)))

    @cached_property
    def role(self) -> Role | None:
        """What the name says, unless the values say otherwise."""
        role = "time" if self.is_stamp else role_of(self.name)
        if role == "heart rate":
            return role if _BPM_RANGE[0] <= self.median <= _BPM_RANGE[1] else None
        if self.has_title and role != "rr":
            return None
        is_of_time = seconds_per_unit(self.unit) and not re.search(r"[/²^]|[uµμ]S", self.unit)
        if role in (None, "ecg") and not may_be_voltage(self.unit) and not is_of_time:
            return "other"
        if role == "ecg" and seconds_per_unit(self.name) == 1e-3 and self.could_be_intervals:
            return None
        if role in ("time", "counter") and not self.never_falls:
            return "other" if mentions_other_quantity(self.name) else None
        return role

    @cached_property
    def never_falls(self) -> bool:
        """Whether the values go up, but for a rare slip."""
        steps = np.diff(self.values)
        if len(steps) == 0 or steps.max() <= 0:
            return False
        # The stamps of one packet may be out of order, but by less than a usual step.
        is_calendar = self.values[0] > _LARGEST_INTERVAL
        falls = np.count_nonzero(steps < -max(float(steps.mean()) * is_calendar, 0.0))
        slips = 0.02 * len(steps) + (len(steps) >= 10)
        return bool(falls <= slips and np.count_nonzero(steps > 0) > 8 * falls)

    @cached_property
    def is_clock(self) -> bool:
        """Whether the column counts time, samples or rows."""
        if self.is_stamp or self.role in ("time", "counter"):
            return True
        # A few intervals in a row may well rise, so it takes more to overrule their name.
        fewest = 10 if self.role == "rr" else 3
        if self.role == "ecg" or len(self.values) < fewest or not self.never_falls:
            return False
        first, last = self.values[[0, -1]]
        if first > _LARGEST_INTERVAL or (last > 2.5 * first and last > 1.5 * self.values[1]):
            return True
        if self.is_even and len(self.values) >= 10 and not self.is_alone and self.role != "rr":
            return True
        # Seconds into a recording, unless they are intervals that lengthen by a ms at a time.
        is_fractional = bool((self.values % 1).any())
        return self.role != "rr" and is_fractional and len(self.values) >= 10 and first >= 3

    @cached_property
    def is_even(self) -> bool:
        """Whether every step is the same."""
        steps = np.diff(self.values)
        return len(steps) > 0 and bool(np.ptp(steps) <= 1e-4 * abs(steps[0]))

    @property
    def is_named_for_beats(self) -> bool:
        """Whether the name speaks of beats, as "R-peak time" does."""
        return not _BEAT_WORDS.isdisjoint(plain(self.name).split())

    @property
    def is_flag(self) -> bool:
        """Whether it holds only a constant or a few small whole numbers."""
        if len(self.values) == 0 or (len(self.values) > 2 and np.ptp(self.values) == 0):
            return True
        return bool(np.abs(self.values).max() < 10 and not (self.values % 1).any())

    @property
    def could_be_intervals(self) -> bool:
        """Whether the values suit a heart, in seconds or in ms."""
        in_range = any(low <= self.median <= high for low, high in _INTERVAL_RANGES)
        return in_range and not self.is_signed

    @property
    def could_be_bpm(self) -> bool:
        """Whether the values suit a heart rate."""
        in_range = _BPM_RANGE[0] <= self.median <= _BPM_RANGE[1]
        return in_range and self.values.min() >= 0 and not self.is_waveform

    @property
    def is_signed(self) -> bool:
        """Whether too many values are negative to be marks of a missing interval."""
        return len(np.unique(self.values[self.values < 0])) > 2

    @cached_property
    def is_waveform(self) -> bool:
        """Whether it looks like an ECG in the counts of a converter, which are positive too."""
        return not self.is_clock and looks_like_ecg(self.values)


def columns_of(table: Table) -> list[Column]:
    """Return the table's columns of numbers or times."""
    is_alone = len(table.names) == 1
    columns = [
        Column(at, table.names[at], table.kinds[at] == "stamp", is_alone, table.preview(at))
        for at in table.value_columns
    ]
    unit = stated_other_unit(table.notes[:-1]) if len(columns) <= 2 else ""
    for at, column in enumerate(columns):
        if unit and column.role is None and not column.is_clock and not column.unit:
            columns[at] = column = replace(column, name=f"{column.name} [{unit}]", is_alone=False)
        unused = is_padding(column.values) | is_missing_code(column.values)
        if np.count_nonzero(unused) > 1 and not column.never_falls:
            columns[at] = replace(column, values=column.values[~unused])
    # R calls a column V1 if it has no name.
    if table.names in (["V1"], ["", "V1"]) and columns[-1].could_be_intervals:
        columns[-1] = replace(columns[-1], name="")
    # Or the stamps beside it would be taken for beat times.
    if all(column.is_clock for column in columns):
        for at, name in enumerate(table.names):
            if at not in table.value_columns and role_of(name) in ("rr", "ecg"):
                raise InputError(
                    f"Its column {name!r} holds no numbers, so no RR intervals and no ECG: "
                    f"it begins with {table.first_cells(at)[0][:40]!r}. Export one number a cell."
                )
    return columns


def start_of(table: Table, columns: list[Column]) -> datetime | None:
    """Return the date and time of the first row, as far as a clock among the columns states it."""
    moments = (moment_of(table.first_cells(column.position)[0]) for column in columns)
    if moment := next(filter(None, moments), None):
        return moment
    for clock in (column for column in columns if column.is_clock and len(column.values)):
        if re.fullmatch(r"\d{10}(\.\d*)?", clock.name):
            # In place of a name stands the time from which the column's seconds count.
            clock = replace(clock, values=clock.values + float(clock.name))
        first = float(clock.values[0])
        if clock.is_stamp and _TIMES_OF_DAY_S[0] <= first < _TIMES_OF_DAY_S[1]:
            return datetime.combine(UNKNOWN_DATE, time()) + timedelta(seconds=first)
        if unit_s := clock.unix_unit_s:
            start = datetime.fromtimestamp(first * unit_s, UTC)
            if clock.is_stamp:
                return start.replace(tzinfo=None)
            message = "Its clock states no time zone, so its times of day are in UTC."
            notify([Notice("clock_in_utc", message, severity="info")])
            return start
    return None


def slots_of(table: Table, columns: list[Column]) -> list[Column]:
    """Return the columns rr1, rr2, ... if each row is a packet that leaves some of them unused.

    Columns of several series are told from slots in that they have no unused cell before their end.
    """
    slots = [column for column in columns if role_of(column.name) == "rr"]
    if len(slots) < 2 or len({re.sub(r"\d", "", column.name) for column in slots}) > 1:
        return []
    cells = table.first_cells(slots[1].position)
    # No interval is as common as whatever fills the last slot.
    common, count = Counter(table.first_cells(slots[-1].position)).most_common(1)[0]
    filler = common if count > 0.3 * len(cells) else ""
    is_unused = np.array([cell == filler or bool(_UNUSED_SLOT.fullmatch(cell)) for cell in cells])
    is_padded = any(cell.startswith("65") and _UNUSED_SLOT.fullmatch(cell) for cell in cells)
    is_mixed = np.count_nonzero(np.diff(is_unused)) > 0.1 * len(cells) + 2
    return slots if is_padded or (is_mixed and any(c.is_clock for c in columns)) else []


def warn_of_several_subjects(table: Table) -> None:
    """A table in long form holds a whole study, whose beats are no single series."""
    for at, name in enumerate(table.names):
        if _SUBJECT_COLUMN.fullmatch(plain(name)):
            subjects = np.unique([cell for cell in table.first_cells(at) if cell])
            if len(subjects) > 1:
                warn_data(
                    "several_subjects",
                    f"Its column {name!r} names several subjects, whose beats are read as one "
                    "series. Save each to a file of its own.",
                )


def without_heading(notes: list[str], values: FloatArray) -> FloatArray:
    """Look at where a lone column begins: a title may be a value, and a value a title."""
    above = [line.strip() for line in notes if not is_blank(line)]
    others = values[1:][values[1:] > 0]
    if len(others) == 0:
        return values
    low, high = others.min(), others.max()
    if above and _may_be_a_value(above, low, high):
        warn_data(
            "rows_skipped", f"{above[-1][:40]!r} is read as a title. If it is a value, correct it."
        )
    is_count = values[0] == len(values) - 1 and not 0.8 * low < values[0] < 1.25 * high
    if len(others) >= _FEWEST_TO_JUDGE and (is_count or values[0] > _FAR_BEYOND * high):
        warn_data(
            "rows_skipped",
            f"Its first number, {values[0]:.10g}, is read as a count or date, and left out.",
        )
        return values[1:]
    return values


def _may_be_a_value(above: list[str], low: float, high: float) -> bool:
    words = plain(above[-1])
    if not words or role_of(words) or is_unit(words) or _TITLE_WORD.search(words):
        return False
    if number := _WORD_AND_NUMBER.fullmatch(above[-1]) or _NUMBER_AND_REST.fullmatch(above[-1]):
        return bool(0.6 * low < float(number[1].replace(",", ".")) < 1.6 * high)
    # One word below the name of the column stands where its first value should.
    return len(above) > 1 and role_of(above[-2]) == "rr" and " " not in words


def find_column(table: Table, columns: list[Column], wanted: str | int, option: str) -> Column:
    """Return the column that the caller named or numbered."""
    position = find_channel(table.names, wanted, option)
    for column in columns:
        if column.position == position:
            return column
    raise InputError(
        f"{option} {wanted!r} holds no numbers. Choose from: {choices(table, columns)}."
    )


def choices(table: Table, columns: list[Column]) -> str:
    """List columns for a message."""
    names = {column.position: column.name for column in columns}
    return listed([names.get(at, "") for at in range(len(table.names))], list(names))
