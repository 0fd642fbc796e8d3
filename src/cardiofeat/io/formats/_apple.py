"""The ECG export of Apple Health, whose words and decimal sign follow the phone's language."""

import re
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
    filled = [at for at, line in enumerate(lines) if not is_blank(line)]
    numbers = (at for at in filled[:_MOST_HEADER_LINES] if _is_sample(lines[at]))
    first = next(numbers, None)
    if first is None:
        raise InputError("It has no samples, one on each line, below its header. Export it again.")
    rows = [at for at in filled if at >= first]
    try:
        samples = parse_numbers(_numbers([lines[at] for at in rows]))
    except BadCellError as bad:
        at = rows[bad.position]
        raise InputError(
            f"Line {at + 1} has {lines[at][:40]!r} where a number should be. Correct it."
        ) from None
    header = "\n".join(lines[:first])
    rates, moment = _RATE.findall(header), _MOMENT.search(header)
    fs = float(re.sub("[,٫]", ".", rates[-1])) if rates else None
    is_export = len(filled) - len(rows) >= _EXPORT_HEADER_LINES
    if fs and is_export and len(samples) < _SHORTEST_EXPORT_S * fs:
        warn_data(
            "truncated",
            f"It is truncated: it holds {len(samples) / fs:.1f} s of the 30 s of an export.",
        )
        # Without a line end, the last value may have been cut.
        samples = samples[: -1 if lines[-1] else None]
    start = moment_of(moment[0]) if moment else None
    return make_recording([Channel(_LEAD, samples, fs, "uV", "ecg")], options, start=start)


def _is_sample(line: str) -> bool:
    return is_number(line) or is_number(_CELL_BREAK.sub(".", line))


def _numbers(lines: list[str]) -> list[str]:
    """Drop the mark that groups digits: of point and comma, the one that is rarer."""
    text = "\n".join(lines)
    mark = "," if text.count(",") < text.count(".") else "."
    text = (
        re.sub(rf"(?m)^([+−-]?[1-9]\d?)[{mark}](?=\d{{3}}(?!\d))", r"\1", text)
        if "," in text and "." in text
        else text
    )
    # Where the decimal sign is a comma, a spreadsheet puts the fraction in a cell of its own.
    return _CELL_BREAK.sub(".", text).split("\n")


APPLE_WATCH = Format("Apple Watch", _is_apple, _read)
