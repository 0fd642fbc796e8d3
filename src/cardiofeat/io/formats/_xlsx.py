"""Excel workbooks, read by openpyxl and then treated as any other table."""

import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from cardiofeat.core import InputError, Recording, collect_notices, import_extra, notify, warn_data

from .._format import Format, Options
from .._limits import require_document_size
from ..text import Text, read_table


def _read(path: Path, options: Options) -> Recording:
    """Read the one sheet that holds what was asked for."""
    found, failures = {}, []
    for title, text in sheets_of(path).items():
        try:
            with collect_notices() as notices:
                found[title] = read_table(text, options), notices
        except InputError as error:
            failures.append((text.size, title, error))
    if len(found) > 1:
        raise InputError(
            f"Several sheets hold a recording: {', '.join(map(repr, found))}. "
            "Name a column that only one has, or save each as a file of its own."
        )
    size, title, failure = max(failures, default=(0, "", None), key=lambda one: one[0])
    if not found:
        raise InputError(f"Sheet {title!r}: {failure}" if size else "Its sheets are empty.")
    ((chosen, (recording, notices)),) = found.items()
    # A sheet of summaries must not stand in unnoticed for a sheet of data with a flaw.
    if size > 10 * _length(recording):
        warn_data("sheet_skipped", f"Sheet {chosen!r} is read, and not {title!r}: {failure}")
    notify(notices)
    return recording


def _length(recording: Recording) -> int:
    return max(map(len, recording.signals.values()), default=len(recording.beats or ()))


def sheets_of(path: Path) -> dict[str, Text]:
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
        return {
            sheet.title: Text.of_string(path, _sheet_text(sheet)) for sheet in workbook.worksheets
        }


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


XLSX = Format("xlsx", lambda head: head.raw.startswith(b"PK\x03\x04"), _read)
