"""Turn folders and patterns into a list of recordings."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from cardiofeat.core import InputError, PathLike
from cardiofeat.io import header_of, parts_of_records

from ._journal import is_journal
from ._rows import TEXT_COLUMNS

# Hidden files, Office's locks, and what Windows and macOS leave in folders and archives.
_LITTER_STARTS = (".", "~$", "__MACOSX")
_LITTER_NAMES = ("thumbs.db", "desktop.ini")
# Also as a spreadsheet saves it again.
_RESULT_START = re.compile(rb"\W*" + r"\W+".join(TEXT_COLUMNS).encode())


def list_recordings(paths: PathLike | Iterable[PathLike], output: Path | None) -> list[str]:
    """Return the files in the order given, with those of a folder or pattern sorted by name."""
    if isinstance(paths, Iterable) and not isinstance(paths, str):
        found = [file for path in paths for file in _expand(path, output)]
    else:
        found = _expand(paths, output)
        if len(found) == 1 and not _exists(found[0]):
            raise InputError(f"{found[0]}: There is no such file or folder.")
    if not found:
        raise InputError("There are no files to analyse. Name files, or a folder that holds some.")
    return found


def _exists(name: str) -> bool:
    return os.path.lexists(name) or header_of(Path(name)) is not None


def _expand(path: object, output: Path | None) -> list[str]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"paths must name files or folders, not {type(path).__name__}. "
            "For series in memory, use analyze or hrv.HRVFeatures."
        )
    name = os.path.expanduser(path)  # noqa: PTH111
    if os.path.isdir(name):  # noqa: PTH112
        return _recordings_among(_walk(name), output)
    if glob.has_magic(name) and not _exists(name):
        matches = sorted(map(Path, glob.glob(name, recursive=True)))  # noqa: PTH207
        return _recordings_among((one for one in matches if not one.is_dir()), output) or [name]
    return [_not_output(name, output)]


def _walk(folder: str) -> Iterator[Path]:
    """Yield every file. A folder that cannot be listed stands for itself, and so gets a row."""
    unlisted: list[OSError] = []
    seen = set()
    for parent, folders, files in os.walk(folder, onerror=unlisted.append, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not _is_litter(name))
        yield from (Path(parent, name) for name in sorted(files) if not _is_litter(name))
    yield from (Path(error.filename) for error in unlisted)


def _is_litter(name: str) -> bool:
    return name.startswith(_LITTER_STARTS) or name.lower() in _LITTER_NAMES


def _recordings_among(paths: Iterable[Path], output: Path | None) -> list[str]:
    files = [path for path in paths if not is_journal(path) and not _is_result(path, output)]
    parts = parts_of_records(files)
    return [_not_output(str(path), output) for path in files if path not in parts]


def _is_result(path: Path, output: Path | None) -> bool:
    """Tell whether a file is the table of an earlier study."""
    is_output = output is not None and _is_same_file(path, output)
    if (is_output or path.suffix.lower() == ".csv") and path.is_file():
        with suppress(OSError), path.open("rb") as file:
            start = file.read(64)
            return _RESULT_START.match(start) is not None or (is_output and not start)
    return False


def _not_output(name: str, output: Path | None) -> str:
    if output is not None and _is_same_file(Path(name), output):
        raise InputError(f"output is {name}, which is also one of the recordings. Name another.")
    return name


def _is_same_file(path: Path, output: Path) -> bool:
    try:
        return path.samefile(output)
    except (OSError, ValueError):
        return False
