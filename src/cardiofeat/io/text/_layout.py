"""Where the rows of a table begin, and what the lines above them say: names, rate and unit."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal, TypeAlias

from cardiofeat.core import InputError, may_be_voltage, millivolts_per_unit, plain

from .._names import is_unit, role_of
from ._cells import MISSING, is_number, is_packet, is_stamp
from ._rows import FORMULA_ERROR, ONE_COLUMN, SPACES, find_delimiter, is_blank, split

CellKind: TypeAlias = Literal["number", "stamp", "text", "missing"]

_VALUE_KINDS = ("number", "stamp")
_BODY_LINES = 24
_MOST_COLUMNS = 1000
_HEADER_LINES = 8
_HAS_VALUE = re.compile(r"""(^|[\s,;|"'\[])[+−-]?[.,]?\d""")
_MANGLED_NUMBER = re.compile(
    r"[<>~]?[+-]?\d+([.,]+\d*)? ?[^\s\d\-/:.,]{0,2}\d*|[+-]?(?i:inf|infinity)|"
    + FORMULA_ERROR.pattern
)
_UNIT_IN_BRACKETS = re.compile(r"[(\[].*")

_CHANNEL_COUNT = re.compile(r"(\d{1,3}) channels?[\s,;]*")
_CHANNEL_NUMBER = re.compile(r"CH\d+")
_SAMPLE_COUNT = re.compile(r"[1-9]\d+( samples)?")
_LATEST_LINE = 8

_VALUE = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATE = re.compile(
    r"(?:sampl\w*[ _-]?(?:rate|freq\w*)|\b(?:fs|sfreq|srate)\b|abtast\w+|messrate|chantillonnage"
    rf"|muestreo|campionamento|sampled at)[^\d\n]{{0,16}}?{_VALUE}\W*(khz)?",
    re.IGNORECASE,
)
_PERIODS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_VALUE} ?(m?)s(?:ec)? ?/ ?sample",
        rf"(?:^interval=|sample (?:interval|period))(?:\D{{0,16}}?|.*\n'){_VALUE} ?(m?)s(?:ec)?\b",
    )
]
_UNIT = re.compile(r"(?i)\b(?:unit(?:s|name|[ée]s?|à)?|einheit|unidad)\b\W*([^\s,;\"]+)")


@dataclass(frozen=True)
class Layout:
    """The shape of a table. `notes` are the lines above its rows, the header among them."""

    delimiter: str
    kinds: list[CellKind]
    names: list[str]
    notes: list[str]

    @property
    def value_columns(self) -> list[int]:
        """Positions of the columns that hold numbers or times."""
        return [at for at, kind in enumerate(self.kinds) if kind in _VALUE_KINDS]

    def fits(self, cells: list[str]) -> bool:
        """Tell whether cells make a row of data."""
        return _fits(cells, self.kinds)


def find_layout(head: str, *, is_whole: bool) -> Layout:
    """Work out a table's layout from its first lines."""
    lines = head.split("\n")
    content = [line for line in lines if not is_blank(line)]
    body = _likely_data(content)
    delimiter = find_delimiter(content, body)
    kinds = _column_kinds([split(line, delimiter) for line in body])
    if len(kinds) > _MOST_COLUMNS:
        raise InputError(f"It has over {_MOST_COLUMNS:,} columns. Give each series one column.")
    if biopac := _biopac_header(lines, delimiter):
        names, first = biopac
        # The header gives the rate, so the times, which have only six digits, are not read.
        kinds = ["number" if name else "text" for name in names]
        return Layout(delimiter, kinds, names, lines[:first])
    first = _first_row(lines, delimiter, kinds)
    if _has_numbered_header(lines[first:], delimiter) and not any(lines[:first]):
        return Layout(delimiter, kinds, [""] * len(kinds), lines[: first + 1])
    names = _names(lines[:first], delimiter, kinds)
    kinds += ["missing"] * (len(names) - len(kinds))
    for at, name in enumerate(names):
        if kinds[at] == "missing" and role_of(name) in ("time", "rr"):
            # Few rows may have a stamp or an interval, and the sample of rows may have missed them.
            cells = (cell for line in lines[first:] for cell in split(line, delimiter)[at : at + 1])
            kinds[at] = next((k for k in map(kind_of, cells) if k != "missing"), "missing")
        # An electrode may have been put on long after the recording began.
        if kinds[at] == "missing" and not is_whole and role_of(name) in ("rr", "ecg"):
            kinds[at] = "number"
    return Layout(delimiter, kinds, names, lines[:first])


def kind_of(cell: str) -> CellKind:
    """Tell what a cell holds."""
    if is_number(cell) or is_packet(cell):
        return "number"
    if cell.casefold() in MISSING:
        return "missing"
    return "stamp" if is_stamp(cell) else "text"


def _likely_data(content: list[str]) -> list[str]:
    """Lines spread over the later part of the text, clear of titles and notes."""
    later = content[len(content) // 2 :]
    spread = later[:: len(later) // _BODY_LINES + 1]
    # A short table may have more lines of notes than of data, and only notes begin with a word.
    body = [line for line in spread if _HAS_VALUE.match(line.lstrip())]
    if 4 * len(body) < len(spread):
        body = [line for line in spread if _HAS_VALUE.search(line)]
    body = body or [line for line in content if _HAS_VALUE.match(line.lstrip())][-_BODY_LINES:]
    if not body:
        raise _no_numbers()
    return body


def _no_numbers() -> InputError:
    return InputError("It holds no rows of numbers, so no RR intervals and no ECG.")


def _column_kinds(rows: list[list[str]]) -> list[CellKind]:
    usual_width = Counter(map(len, rows)).most_common(1)[0][0]
    kinds: list[CellKind] = []
    for column in range(usual_width):
        found = Counter(kind_of(row[column]) for row in rows if column < len(row))
        del found["missing"]
        kinds.append(found.most_common(1)[0][0] if found else "missing")
    while kinds and kinds[-1] == "missing":
        kinds.pop()
    if "number" not in kinds and "stamp" not in kinds:
        raise _no_numbers()
    return kinds


def _fits(cells: list[str], kinds: list[CellKind]) -> bool:
    found = [kind_of(cell) for cell in cells]
    pairs = [pair for pair in zip(found, kinds, strict=False) if pair[1] in _VALUE_KINDS]
    return bool(pairs) and all(cell in (column, "missing") for cell, column in pairs)


def _first_row(lines: list[str], delimiter: str, kinds: list[CellKind]) -> int:
    """Return the line where data begin. In doubt that is earlier, so that no row is lost."""
    is_wide = sum(kind in _VALUE_KINDS for kind in kinds) > 1
    first: int | None = None
    # Facts such as "Age,54" look like rows, but no row stands above the names of the columns.
    start = 0 if is_wide or len(kinds) == 1 else _header_line(lines, delimiter, kinds)
    above: list[str] = []
    for at, line in enumerate(lines):
        if at < start or is_blank(line):
            continue
        cells = split(line, delimiter)
        if first is not None:
            # One row of numbers above the header is a note: a count, a rate or a start time.
            if _fits(cells, kinds) or not _is_header(cells, kinds):
                break
            first = None
        elif _fits(cells, kinds) or _is_damaged_row(cells, above, kinds):
            is_title = is_wide and len(cells) == 1
            is_units = is_wide and all(is_unit(cell) or cell in MISSING for cell in cells)
            first = None if is_title or is_units or not any(cells) else at
        above = cells
    if first is None:
        raise _no_numbers()
    return first


def _header_line(lines: list[str], delimiter: str, kinds: list[CellKind]) -> int:
    """Return the first line that has a name for intervals or an ECG above their values."""
    column = next(at for at, kind in enumerate(kinds) if kind in _VALUE_KINDS)
    for at, line in enumerate(lines[:_HEADER_LINES]):
        cells = split(line, delimiter)
        if len(cells) == len(kinds) and role_of(cells[column]) in ("rr", "ecg"):
            return at
    return 0


def _has_numbered_header(lines: list[str], delimiter: str) -> bool:
    """pandas heads columns that have no name with 0, 1, 2, and its index with nothing."""
    header, *rows = (split(line, delimiter) for line in lines[:2])
    has_index = header[0] == ""
    if header[has_index:] != [str(at) for at in range(len(header) - has_index)] or not rows:
        return False
    return has_index or (len(header) > 1 and not any(map(str.isdecimal, rows[0])))


def _is_damaged_row(cells: list[str], above: list[str], kinds: list[CellKind]) -> bool:
    """Tell a first row with a flaw from a header or a note."""
    if len(cells) < len(kinds) or _is_header(cells, kinds) or cells[0].endswith("="):
        return False
    if _fits(["0" if _MANGLED_NUMBER.fullmatch(cell) else cell for cell in cells], kinds):
        return True
    pairs = zip(cells, kinds, strict=False)
    is_sound = [kind in _VALUE_KINDS and kind_of(cell) == kind for cell, kind in pairs]
    return is_sound[0] or (any(is_sound) and _is_header(above, kinds))


def _is_header(cells: list[str], kinds: list[CellKind]) -> bool:
    names = [cell for cell in cells if kind_of(cell) == "text"]
    return len(cells) >= len(kinds) and any(role_of(name) in ("rr", "ecg") for name in names)


def _names(notes: list[str], delimiter: str, kinds: list[CellKind]) -> list[str]:
    """Take names from the last line of notes, or from the last two if one of them is units."""
    width = len(kinds)
    lines = [line.lstrip("#%/ ") for line in notes if plain(line)]
    rows = [_header_cells(line, delimiter, width) for line in lines[-_HEADER_LINES:]]
    names = rows[-1] if rows else []
    if len(rows) > 1 and any(map(is_unit, names)) and _is_units_row(rows[-2], names):
        pairs = zip_longest(rows[-2], names, fillvalue="")
        names = [f"{name} [{unit.strip('()[]')}]" if unit else name for name, unit in pairs]
    elif width > 2 and not any(map(role_of, names)):
        # Further facts about each channel may stand between its name and its values.
        names = next((row for row in rows if len(row) == width and _is_header(row, kinds)), names)
    if 1 < len(names) < width and delimiter != SPACES and _is_header(names, kinds[: len(names)]):
        return _short_header(names, delimiter, width)
    if len(names) < width or (len(names) > width and delimiter == SPACES):
        return [""] * width
    return names


def _is_units_row(above: list[str], cells: list[str]) -> bool:
    return len(above) >= len(cells) and not any(role_of(cell) in ("rr", "ecg") for cell in cells)


def _short_header(names: list[str], delimiter: str, width: int) -> list[str]:
    """R gives row numbers no name. Else cells have slipped, as when decimal commas split in two."""
    if delimiter != "," and len(names) == width - 1:
        return ["", *names]
    raise InputError(
        f"Its header names {len(names)} columns, but its rows have {width} cells. Name each "
        "column or, if they hold decimal commas, save it with semicolons between the columns."
    )


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    if delimiter == ONE_COLUMN:
        return [line.rpartition(":=")[2].strip(" \t\"',;")]
    cells = split(line, delimiter)
    if delimiter == SPACES and len(cells) != width:
        cells = _words_as_names(line, cells, width)
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _words_as_names(line: str, words: list[str], width: int) -> list[str]:
    """Names may hold spaces themselves, as in "Time (s)  RR interval (ms)"."""
    for apart in (r"\s{2,}|\t", r"(?<=[)\]]) ", "[,;]"):
        if len(names := re.split(apart, line.strip())) == width:
            return names
    names = []
    for word in words:
        if names and _UNIT_IN_BRACKETS.match(word):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _biopac_header(lines: list[str], delimiter: str) -> tuple[list[str], int] | None:
    """Return the columns' names and the first row, if AcqKnowledge's list of channels is above.

    The column of times has no name.
    """
    counts = map(_CHANNEL_COUNT.fullmatch, lines[:_LATEST_LINE])
    start, channels = next(((at + 1, int(n[1])) for at, n in enumerate(counts) if n), (0, 0))
    end = start + 2 * channels
    if not channels or len(lines) < end + 2:
        return None
    titles = list(filter(None, split(lines[end], delimiter)))
    if sum(bool(_CHANNEL_NUMBER.fullmatch(title)) for title in titles) != channels:
        return None
    facts = [line.strip('\t ,;"') for line in lines[start:end]]
    names = [f"{name} [{unit}]" for name, unit in zip(facts[::2], facts[1::2], strict=True)]
    # The row below the titles gives each channel's length, which would pass for a huge sample.
    below = filter(None, split(lines[end + 1], delimiter))
    has_lengths = all(map(_SAMPLE_COUNT.fullmatch, below))
    return [""] * (len(titles) - channels) + names, end + 1 + has_lengths


def stated_rate(notes: list[str]) -> float | None:
    """Return the sampling rate in Hz from a line such as "Sampling rate: 250 Hz"."""
    for line in notes:
        if rate := _RATE.search(line):
            return _number(rate[1]) * (1000 if "khz" in line.lower() else 1) or None
    # The value may stand a line below its name, in a row of units.
    for pattern in _PERIODS:
        if (period := pattern.search("\n".join(notes))) and _number(period[1]):
            return (1000 if period[2] else 1) / _number(period[1])
    return None


def stated_voltage_unit(notes: list[str]) -> str:
    """Return the unit from a line such as "Units: mV", or an empty string."""
    units = (found[1] for found in map(_UNIT.search, notes) if found)
    return next((unit for unit in units if millivolts_per_unit(unit)), "")


def stated_other_unit(notes: list[str]) -> str:
    """Return the unit from a line such as "Unit: g", if it is one of neither voltage nor time."""
    units = (found[1] for found in map(_UNIT.search, notes) if found)
    return next((unit for unit in units if not may_be_voltage(unit) and not is_unit(unit)), "")


def _number(text: str) -> float:
    # 1,000 Hz is a thousand, while 513.625 Hz is not.
    return float(re.sub(r"^([1-9])[.,](?=\d00$)", r"\1", text).replace(",", "."))
