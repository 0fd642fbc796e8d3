"""Which files make up a recording, and which files of a folder are no recording."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from cardiofeat.core import InputError, PathLike, collect_notices

from ._format import Format
from ._registry import find_format, head_of
from .formats import TABLE, WFDB, header_of
from .text import other_content

_LISTS_AND_NOTES = re.compile(
    r"(records|annotators|readme|licen[cs]e|changes|changelog|citation|(sha\d+|md5)sums|doi)"
    r"([-_][\w-]*(?<!rr)(?<!ecg))?(\.(txt|md|rst|html?|cff))?|.*\.(md|rst|html?|py|ipynb|png|jpe?g|svg)"
)
_BIDS_METADATA = re.compile(
    r"(.*_)?(events|beh|channels|electrodes|scans|sessions|participants|stim)\.(tsv|json)(\.gz)?"
    r"|dataset_description\.json|(sub|task)-.*_(physio|bold|eeg|ieeg|meg|coordsystem|t1w)\.json"
)
# Annotations may have any extension but these, which mark a recording in its own right.
_OWN_FORMATS = (".hea", ".txt", ".csv", ".tsv", ".xlsx", ".edf", ".bdf", ".acq", ".fit", ".hrm")
# Beside a header, these are results or other exports.
_NOT_ANNOTATIONS = (*_OWN_FORMATS, ".json", ".html", ".pdf", ".png", ".svg", ".gz", ".zip", ".tmp")
_ANNOTATIONS_END = b"\0\0"


def files_of(path: PathLike) -> list[Path]:
    """Return every existing file of the recording at a path, the named one first. Never raises."""
    file = Path(os.path.expanduser(path))  # noqa: PTH111
    try:
        with collect_notices():
            found, main = find_format(file)
    except (InputError, OSError, ValueError):
        return [file] if os.path.isfile(file) else []  # noqa: PTH113
    files = files_in(file, found, main)
    with suppress(OSError):
        if header := next((one for one in files if one.suffix.lower() == ".hea"), None):
            files += _annotation_files(header)
    return list(dict.fromkeys(files))


def files_in(path: Path, found: Format, main: Path) -> list[Path]:
    """Return the files that are read for a path whose format is known."""
    files = [path, main]
    # A header that cannot be read is left to report that itself.
    with suppress(InputError, OSError, ValueError), collect_notices():
        files.extend(found.companions(main))
    return [file for file in dict.fromkeys(files) if os.path.isfile(file)]  # noqa: PTH113


def _annotation_files(header: Path) -> list[Path]:
    """Return the files beside a header that have its name, and end as annotations do."""
    found = []
    for name in sorted(os.listdir(header.parent)):  # noqa: PTH208
        if name.startswith(f"{header.stem}.") and not name.lower().endswith(_NOT_ANNOTATIONS):
            with suppress(OSError):
                if (file := header.with_name(name)).is_file():
                    with file.open("rb") as stream:
                        stream.seek(-len(_ANNOTATIONS_END), os.SEEK_END)
                        found += [file] * (stream.read() == _ANNOTATIONS_END)
    return found


def require_not_an_input(output: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuse to write over any file of the recordings at these paths."""
    target = Path(os.path.expanduser(output))  # noqa: PTH111
    if not target.is_file():
        return
    for path in inputs:
        if any(target.samefile(file) for file in files_of(path)):
            raise InputError(
                f"{output} is the input, or one of its files, and would be lost. "
                "Name another output."
            )


def parts_of_records(files: list[Path]) -> set[Path]:
    """Return the files among these that belong to a recording which another of them names."""
    records = {path.with_suffix("") for path in files if path.suffix.lower() == ".hea"}
    beside_header = (path for path in files if path.with_suffix("") in records)
    parts = {path for path in beside_header if path.suffix.lower() not in _OWN_FORMATS}
    for path in files:
        if path in parts:
            continue
        with suppress(InputError, OSError, ValueError), collect_notices():
            found, main = (
                (WFDB, path) if path == header_of(path.with_suffix("")) else find_format(path)
            )
            if main == path:
                parts.update(files_in(path, found, main)[1:])
    return parts


def why_no_recording(path: PathLike) -> str | None:
    """Return what a file in a study's folder is, if it is clearly no recording. Never raises.

    Only its name and its first lines are looked at. A damaged recording gives None.
    """
    file = Path(path)
    if _LISTS_AND_NOTES.fullmatch(file.name.lower()):
        return "a list of files or a document"
    if _BIDS_METADATA.fullmatch(file.name.lower()):
        return "a BIDS table of events or metadata"
    with suppress(InputError, OSError, ValueError), collect_notices():
        if find_format(file)[0] is TABLE:
            return other_content(head_of(file).text)
    return None
