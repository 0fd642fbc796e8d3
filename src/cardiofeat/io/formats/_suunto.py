"""Suunto's XML exports: .sml, and the older Moveslink logs."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from cardiofeat.core import InputError, Recording, beats_of, warn_data

from .._format import Format, Head, Options
from .._intervals import interval_series
from ..text import Text

# A search, unlike an XML parser, also reads a truncated file and expands no entities.
_INTERVALS = re.compile(r"<(?:R-R>\s*<Data|IBI)>([^<]*)(</)?", re.IGNORECASE)
_START = re.compile(r"<DateTime>([^<]{19,40})<")


def _is_xml(head: Head) -> bool:
    """Tell whether a text is XML or HTML."""
    return re.match(r"\s*<[?!a-zA-Z][^>]*>\s*<", head.text) is not None


def _read(path: Path, options: Options) -> Recording:
    """Read the intervals of a move."""
    text = Text.of_file(path)
    if not re.search(r"(?i)suunto|<sml|<DeviceLog|<samples>|<R-R>", text.head):
        raise InputError("It is XML or HTML of an unknown kind, with no RR intervals or ECG.")
    options.expect_plain_rr()
    runs = _INTERVALS.findall(whole := text.whole())
    cells = [cell for numbers, _ in runs for cell in numbers.split()]
    if cells and not runs[-1][1]:
        cells.pop()
        warn_data("truncated", f"It is truncated after {len(cells):,} intervals.")
    if not cells and "<sml" in text.head and "</sml>" not in whole[-1000:]:
        raise InputError("It is truncated, and holds no RR intervals. Export or copy it again.")
    if not cells:
        raise InputError("It holds no RR intervals. A Suunto watch logs them with a chest strap.")
    series = interval_series(np.array(cells, dtype=np.float64))
    return Recording(beats=beats_of(series), start=_start(text.head))


def _start(head: str) -> datetime | None:
    with suppress(ValueError):
        if stated := _START.search(head):
            return datetime.fromisoformat(stated[1])
    return None


SUUNTO = Format("Suunto", _is_xml, _read)
