"""Excel workbooks, read by openpyxl and then treated as any other table."""

import re
import warnings
import zipfile
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from cardiofeat.core import (
    InputError,
    Notice,
    Recording,
    collect_notices,
    import_extra,
    notify,
    warn_data,
)

from .._format import Format, Options
from .._limits import require_document_size
from ..text import Text, read_table

# A sheet is a summary if it has this many times fewer rows than the data, and at most so many.
_SUMMARY_RATIO, _LONGEST_SUMMARY = 4, 30


def _read(path: Path, options: Options) -> Recording:
    """Read the sheet that the caller named, or else the one that holds what was asked for."""
    sheets, options = _named_sheet(sheets_of(path), options)
    found, failures = {}, []
    for title, text in sheets.items():
        try:
            with collect_notices() as notices:
                found[title] = read_table(text, options), notices
        except InputError as error:
            failures.append((text.size, title, error))
    size, title, failure = max(failures, default=(0, "", None), key=lambda one: one[0])
    if not found:
        raise InputError(f"Sheet {title!r}: {failure}" if size else "Its sheets are empty.")
    lengths = {title: _length(recording) for title, (recording, _) in found.items()}
    chosen = max(lengths, key=lambda title: (bool(found[title][0].leads), lengths[title]))
    recording, notices = found.pop(chosen)
    # A few numbers in a summary, or the intervals of the ECG beside them, are no rival.
    rivals = [
        title
        for title, (other, _) in found.items()
        if bool(other.leads) == bool(recording.leads)
        and lengths[title] * _SUMMARY_RATIO
        > min(lengths[chosen], _SUMMARY_RATIO * _LONGEST_SUMMARY)
    ]
    if rivals:
        titles = ", ".join(repr(title) for title in sheets if title in (chosen, *rivals))
        raise InputError(
            f"Several sheets hold a recording: {titles}. Pass the name of one as "
            f'{"lead" if recording.leads else "column"}, or a sheet and a column as "Sheet!Column".'
        )
    if found:
        message = f"Sheet {chosen!r} is read, and not {', '.join(map(repr, found))}."
        notify([Notice("sheet_skipped", message, severity="info")])
    # A sheet of summaries must not stand in unnoticed for a sheet of data with a flaw.
    if size > 10 * lengths[chosen]:
        warn_data("sheet_skipped", f"Sheet {chosen!r} is read, and not {title!r}: {failure}")
    notify(notices)
    return recording


def _named_sheet(sheets: dict[str, Text], options: Options) -> tuple[dict[str, Text], Options]:
    """Keep only the sheet that is named as the column or lead, alone or as in "Rest!RR"."""
    for title, text in sheets.items():
        parts = [str(one).partition("!") for one in options.channels]
        if parts and all(sheet.casefold() == title.casefold() for sheet, _, _ in parts):
            # A sheet may have the name of its own column.
            is_column = not parts[0][1] and title.casefold() in re.split(
                "[\t\n]", text.head.casefold()
            )
            wanted = options.channels if is_column else tuple(name for _, _, name in parts if name)
            if not isinstance(options.channels[0], int):
                return {title: text}, replace(options, channels=wanted)
    return sheets, options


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
