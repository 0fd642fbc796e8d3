"""Suunto's XML exports: .sml, and the older Moveslink logs."""

import re

import numpy as np

from cardiofeat.core import InputError, RRSeries, warn_data

from ._request import Request
from ._text import Text

# A search, unlike an XML parser, also reads a truncated file and expands no entities.
_INTERVALS = re.compile(r"<(?:R-R>\s*<Data|IBI)>([^<]*)(</)?", re.IGNORECASE)


def is_xml(text: Text) -> bool:
    """Tell whether a text is XML or HTML."""
    return re.match(r"\s*<[?!a-zA-Z][^>]*>\s*<", text.head) is not None


def read_suunto(text: Text, request: Request) -> RRSeries:
    """Read the intervals of a move."""
    if not re.search(r"(?i)suunto|<sml|<DeviceLog|<samples>|<R-R>", text.head):
        raise InputError("It is XML or HTML of an unknown kind, with no RR intervals or ECG.")
    request.expect_plain_rr()
    runs = _INTERVALS.findall(text.whole())
    cells = [cell for numbers, _ in runs for cell in numbers.split()]
    if cells and not runs[-1][1]:
        cells.pop()
        warn_data("truncated", f"It is truncated after {len(cells):,} intervals.")
    if not cells:
        raise InputError("It holds no RR intervals. A Suunto watch logs them with a chest strap.")
    return RRSeries(np.array(cells, dtype=np.float64), unit="ms")
