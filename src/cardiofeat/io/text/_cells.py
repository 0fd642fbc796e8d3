"""What a cell holds: a number in any locale, a time, or a packet of intervals."""

import itertools
import math
import re
from contextlib import suppress
from datetime import date, datetime

import numpy as np

from cardiofeat.core import FloatArray

MISSING = frozenset({"", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "-nan", "none", "null"})

# Other minus and decimal signs, and the spaces and apostrophes that group digits.
_SIGNS = str.maketrans("−–－٫．", "---..", "\u00a0\u2009\u202f\u200e\u200f\u061c'’٬")
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_SPACE_IN_NUMBER = re.compile(r"(?m)^([+-]?\d\d?) (?=\d{3}(?!\d))")
_UNIT_AFTER_NUMBER = re.compile(r"(?mi)(?<=\d) ?m?s$")
_OTHER_MARK = {".": ",", ",": "."}

_S_PER_HOUR, _S_PER_DAY = 3600, 86_400
# A smaller step back is a clock that was reset, as at the end of summer time.
_PAST_MIDNIGHT_S = 2 * _S_PER_HOUR
_PAST_THE_HOUR_S = 55 * 60
_EPOCH = date(1970, 1, 1).toordinal()

_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_WORDED_DATE = r"(?:\w{3,9},? )?(?:\d\d?\.?[- ]\w{3,9}\.?[- ]|\w{3,9}\.? \d\d?,? )\d{2,4}"
_STAMP = re.compile(
    rf"[\[']?(?:(?P<date>{_DATE}|{_WORDED_DATE}|\d+ days?)[T /_,-]+)?"
    r"(?:(?P<hour>\d+):)?(?P<minute>\d+):(?P<second>\d\d?)(?:[.,:](?P<fraction>\d+))?"
    r"(?:\s?(?P<half>[ap])\.?m\.?)?\s?(?:z|utc|gmt)?(?P<zone>[+-]\d\d(?::?\d\d)?)?"
    rf"(?: {_DATE})?[\]']?",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})\D(\d\d?)\D(\d\d?)")
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?")

# A longer list is a recording of its own, which must not be joined to the next.
LONGEST_PACKET = 20

_INTERVAL = r"(?:[1-9]\d{2,3}(?:\.\d+)?|[0-2]\.\d+|65\.?535)"
_SEPARATOR = re.compile(r" ?[,;|] ?| +")
_FURTHER = rf"(?:(?:{_SEPARATOR.pattern}){_INTERVAL}){{1,{LONGEST_PACKET - 1}}}"
_PACKET = re.compile(rf"{_INTERVAL}{_FURTHER}|\[ *(?:{_INTERVAL}(?:{_FURTHER})?)? *\]")
_UNUSED = ("65535", "65.535")
_ALSO_ONE_NUMBER = re.compile(r"\d+,\d+")
# By chance, the decimals of "812,790" are near its whole part in half of all cells.
_ENOUGH_PAIRS = 20
_MOST_RATIO, _LEAST_SHARE_ALIKE = 1.6, 0.9


class BadCellError(ValueError):
    """A cell is not of its column's kind."""

    def __init__(self, position: int, expected: str) -> None:
        super().__init__(position, expected)
        self.position, self.expected = position, expected


def is_number(cell: str) -> bool:
    """Tell whether a cell holds one number."""
    if cell.isdecimal():
        return True
    found = _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_tidied(cell))
    return found is not None and (
        max(cell.count("."), cell.count(",")) < 2
        or any(_is_well_grouped(found[0], mark) for mark in ".,")
    )


def parse_numbers(cells: list[str]) -> FloatArray:
    """Parse a column as a whole, since only its other cells tell what "1,114" means."""
    text = "\n".join(cells)
    if not text.isascii() or re.search("[ 'sS]", text):
        text = _tidied(text)
    for mark in ".,":
        if mark in text and _groups_digits(text, mark):
            text = text.replace(mark, "")
    tidy = text.replace(",", ".").split("\n")
    try:
        return np.fromiter(map(float, tidy), np.float64, len(cells))
    except ValueError:
        return np.array([_number(cell, position) for position, cell in enumerate(tidy)])


def _tidied(text: str) -> str:
    return _UNIT_AFTER_NUMBER.sub("", _SPACE_IN_NUMBER.sub(r"\1", text.translate(_SIGNS)))


def _number(cell: str, position: int) -> float:
    try:
        return math.nan if cell.casefold() in MISSING else float(cell)
    except ValueError:
        raise BadCellError(position, "a number") from None


def _is_well_grouped(cell: str, mark: str) -> bool:
    pattern = rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{_OTHER_MARK[mark]}]\d*)?"
    return re.fullmatch(pattern, cell) is not None


def _groups_digits(text: str, mark: str) -> bool:
    """Tell whether `mark` separates thousands in this column."""
    if re.search(rf"[{mark}](?!\d{{3}}(?!\d))|\b0[{mark}]", text):
        return False
    cells = text.split("\n")
    marked = [cell for cell in cells if mark in cell]
    if len(marked) == len(cells) == text.count(mark) and _OTHER_MARK[mark] not in text:
        return False
    if not all(_is_well_grouped(cell, mark) for cell in marked):
        return False
    if any(cell.count(mark) > 1 or _OTHER_MARK[mark] in cell for cell in marked):
        return True
    # 1.114 belongs beside 975 only as a thousand and more.
    bare = [cell for cell in cells if mark not in cell and _NUMBER.fullmatch(cell)]
    largest = max((abs(float(cell.replace(",", "."))) for cell in bare), default=0.0)
    smallest = min(abs(float(cell.replace(",", "."))) for cell in marked)
    return 30 * smallest < largest < 1000


def is_stamp(cell: str) -> bool:
    """Tell whether a cell holds a time."""
    return ":" in cell and _STAMP.fullmatch(cell) is not None


def parse_stamps(cells: list[str]) -> FloatArray:
    """Return seconds: since 1970 where the year comes first, else since midnight.

    Other dates are ignored, because 01/02/2024 can be read in two ways.
    """
    if cells and _PLAIN_ISO.fullmatch(cells[0]) and all(map(_PLAIN_ISO.fullmatch, cells)):
        with suppress(ValueError):
            return np.array(cells, dtype="datetime64[us]").astype(np.int64) / 1e6
    return np.array([_seconds(cell, position) for position, cell in enumerate(cells)])


def across_midnight(seconds: FloatArray) -> FloatArray:
    """Let times of day count on past midnight, and a spreadsheet's mm:ss past the hour."""
    known = np.flatnonzero(np.isfinite(seconds))
    if len(known) == 0 or seconds[known[0]] > _S_PER_DAY:
        return seconds
    has_hours = seconds[known].max() > _S_PER_HOUR
    period, fall = (_S_PER_DAY, _PAST_MIDNIGHT_S) if has_hours else (_S_PER_HOUR, _PAST_THE_HOUR_S)
    turns = np.zeros(len(seconds))
    turns[known[1:]] = np.diff(seconds[known]) < -fall
    return seconds + period * np.cumsum(turns)


def moment_of(cell: str) -> datetime | None:
    """Return the date and time in a cell, if they are in ISO order."""
    with suppress(ValueError):
        if is_stamp(cell):
            return datetime.fromisoformat(re.sub(r" (?=[+-]\d)", "", cell))
    return None


def _seconds(cell: str, position: int) -> float:
    stamp = _STAMP.fullmatch(cell)
    if stamp is None:
        if cell.casefold() in MISSING:
            return math.nan
        raise BadCellError(position, "a time")
    day, hour, minute, second, fraction, half, zone = stamp.groups()
    if hour is None and (day or half):
        hour, minute, second = minute, second, "0"
    hours = float(hour or 0)
    if half:
        hours = hours % 12 + 12 * (half.lower() == "p")
    seconds = 3600 * hours + 60 * float(minute) + float(f"{second}.{fraction or 0}")
    if day and (parts := _YEAR_FIRST.fullmatch(day)):
        try:
            days = date(*map(int, parts.groups())).toordinal() - _EPOCH
        except ValueError:
            raise BadCellError(position, "a date") from None
        seconds += _S_PER_DAY * days - _zone_seconds(zone)
    return seconds


def _zone_seconds(zone: str | None) -> int:
    if zone is None:
        return 0
    digits = zone[1:].replace(":", "")
    return (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0)) * (-1 if zone[0] == "-" else 1)


def is_packet(cell: str) -> bool:
    """Tell whether a cell could be a list of intervals."""
    return _PACKET.fullmatch(cell) is not None


def holds_packets(cells: list[str]) -> bool:
    """Tell whether a column has lists of intervals, and not numbers with a decimal comma."""
    packets = list(filter(is_packet, cells))
    if any(packet.startswith("[") for packet in packets):
        return True
    if not packets:
        return False
    is_doubtful = all(map(_ALSO_ONE_NUMBER.fullmatch, packets))
    has_decimal_commas = sum("," in cell for cell in cells) > len(packets)
    if is_doubtful and (has_decimal_commas or len(packets) < _ENOUGH_PAIRS):
        return False
    if not is_doubtful and len(packets) < len(cells):
        return True
    sizes = [sorted(float(p) for p in _parts(packet) if p not in _UNUSED) for packet in packets]
    alike = sum(not size or size[-1] < _MOST_RATIO * size[0] for size in sizes)
    return alike >= _LEAST_SHARE_ALIKE * len(packets)


def unpack(cells: list[str]) -> tuple[list[str], list[int]]:
    """Return a cell for each interval, and the row that each came from."""
    parts = [_parts(cell) if is_packet(cell) else [cell] * bool(cell) for cell in cells]
    # A slow heart leaves one packet without a beat, but only a dropout leaves two in a row.
    for before, part in itertools.pairwise(parts):
        if not any(before) and not part:
            part.append("")
    rows = [row for row, part in enumerate(parts) for _ in part]
    return list(itertools.chain.from_iterable(parts)), rows


def _parts(packet: str) -> list[str]:
    return [part for part in _SEPARATOR.split(packet.strip("[] ")) if part]
