"""The ECG export of Apple Health, whose words and decimal sign follow the phone's language."""

import re
from itertools import islice
from pathlib import Path

from cardiofeat.core import InputError, Recording, warn_data

from .._format import Format, Head, Options
from .._signals import Channel, make_recording
from ..text import BadCellError, Text, is_blank, is_number, moment_of, parse_numbers

_MOST_HEADER_LINES = 40
_MODEL = re.compile(r"Watch\d+[,.]\d", re.IGNORECASE)
# The rate is the one value near 512 that stands before a word: "512 hertz", "511,9 Гц", "512赫兹".
_RATE = re.compile(r"[,;\t]\s*\"?(?<!\d,)(\d{3}(?:[.,٫]\d+)?)\s*[^\W\d]")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [+-]\d{4}")
_PADDING = ' \t",;'
_CELL_BREAK = re.compile(r'"?[,;\t] ?"?')
_GROUPED = re.compile(r"[+−-]?[1-9]\d{0,2}([.,])\d{3}(?!\1)[.,]\d+")
_LEAD = "I"
# Every export lasts 30 s. A file with fewer lines of header was edited, and may be any length.
_SHORTEST_EXPORT_S, _EXPORT_HEADER_LINES = 29.5, 9


def _is_apple(start: Head) -> bool:
    """Tell whether a text is from an Apple Watch: it names one, or has its rate and its unit."""
    head = start.text[:1024]
    has_unit = re.search(r"(?m)^[^\d\n]+[,;\t] ?\"?[µμ]V\W*$", head)
    return bool(_RATE.search(head) and (_MODEL.search(head) or (has_unit and _MOMENT.search(head))))


def _read(path: Path, options: Options) -> Recording:
    """Read the samples, which are lead I in µV."""
    options.expect_ecg()
    lines = [line.strip(_PADDING) for line in Text.of_file(path).whole().split("\n")]
    cells = {at: _number_text(line) for at, line in enumerate(lines) if not is_blank(line)}
    first = next((at for at in islice(cells, _MOST_HEADER_LINES) if is_number(cells[at])), None)
    if first is None:
        raise InputError("It has no samples, one on each line, below its header. Export it again.")
    rows = [at for at in cells if at >= first]
    try:
        samples = parse_numbers([cells[at] for at in rows])
    except BadCellError as bad:
        at = rows[bad.position]
        raise InputError(
            f"Line {at + 1} has {lines[at][:40]!r} where a number should be. Correct it."
        ) from None
    header = "\n".join(lines[:first])
    rates, moment = _RATE.findall(header), _MOMENT.search(header)
    fs = float(re.sub("[,٫]", ".", rates[-1])) if rates else None
    is_export = len(cells) - len(rows) >= _EXPORT_HEADER_LINES
    if fs and is_export and len(samples) < _SHORTEST_EXPORT_S * fs:
        warn_data(
            "truncated",
            f"It is truncated: it holds {len(samples) / fs:.1f} s of the 30 s of an export.",
        )
        # Without a line end, the last value may have been cut.
        samples = samples[: -1 if lines[-1] else None]
    start = moment_of(moment[0]) if moment else None
    return make_recording([Channel(_LEAD, samples, fs, "uV", "ecg")], options, start=start)


def _number_text(line: str) -> str:
    """Where the decimal sign is a comma, a spreadsheet puts the fraction in a cell of its own."""
    if grouped := _GROUPED.fullmatch(line):
        line = line.replace(grouped[1], "")
    return _CELL_BREAK.sub(".", line)


APPLE_WATCH = Format("Apple Watch", _is_apple, _read)
