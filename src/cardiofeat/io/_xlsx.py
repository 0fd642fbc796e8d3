"""Excel workbooks, read by openpyxl and then treated as any other table."""

import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from cardiofeat.core import (
    ECG,
    InputError,
    RRSeries,
    collect_notices,
    import_extra,
    notify,
    warn_data,
)

from ._limits import require_document_size
from ._request import Request
from ._table import Table
from ._tabular import read_table
from ._text import Text


def is_zip(head: bytes) -> bool:
    """Tell whether a file is a zip archive, as a workbook is."""
    return head.startswith(b"PK\x03\x04")


def read_xlsx(path: Path, request: Request) -> ECG | RRSeries:
    """Read the one sheet that holds what was asked for."""
    found, failures = {}, []
    for title, content in _sheets(path).items():
        try:
            with collect_notices() as doubts:
                found[title] = read_table(Table(Text.of_string(path, content)), request), doubts
        except InputError as error:
            failures.append((len(content), title, error))
    if len(found) > 1:
        raise InputError(
            f"Several sheets hold a recording: {', '.join(map(repr, found))}. "
            "Name a column that only one has, or save each as a file of its own."
        )
    size, title, failure = max(failures, default=(0, "", None), key=lambda one: one[0])
    if not found:
        raise InputError(f"Sheet {title!r}: {failure}" if size else "Its sheets are empty.")
    ((chosen, (recording, doubts)),) = found.items()
    # A sheet of summaries must not stand in unnoticed for a sheet of data with a flaw.
    if size > 10 * len(recording):
        warn_data("sheet_skipped", f"Sheet {chosen!r} is read, and not {title!r}: {failure}")
    notify(doubts)
    return recording


def _sheets(path: Path) -> dict[str, str]:
    """Return each sheet as tab-separated text."""
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("It is a zip archive, but no xlsx workbook. Unpack it first.")
        require_document_size(sum(member.file_size for member in archive.infolist()))
    openpyxl = import_extra("openpyxl", extra="devices", purpose="Reading an xlsx file")
    with path.open("rb") as file, warnings.catch_warnings():
        # It remarks on styles and extensions, none of which bear on the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        return {sheet.title: _sheet_text(sheet) for sheet in workbook.worksheets}


def _sheet_text(sheet: Any) -> str:
    # The size that a sheet states may be wrong, which would cut rows off.
    sheet.reset_dimensions()
    return "".join("\t".join(map(_cell_text, row)) + "\n" for row in sheet.values)


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes:.0f}:{seconds:09.6f}"
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    return " ".join(str(value).split())
