"""Turn folders and patterns into a list of recordings, and find their saved corrections."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from cardiofeat._analysis import is_saved_analysis, saved_analyses
from cardiofeat.core import InputError, PathLike
from cardiofeat.io import header_of, parts_of_records, why_no_recording

from ._journal import is_journal

# Hidden files, Office's locks, and what Windows and macOS leave in folders and archives.
_SYSTEM_STARTS = (".", "~$", "__MACOSX")
_SYSTEM_NAMES = ("thumbs.db", "desktop.ini")
# Also as a spreadsheet saves it again.
_RESULT_START = re.compile(rb"\W*file\W+error\W+warning")


def list_recordings(paths: PathLike | Iterable[PathLike], output: Path | None) -> list[str]:
    """Return the recordings of `find_recordings`."""
    return find_recordings(paths, output)[0]


def find_recordings(
    paths: PathLike | Iterable[PathLike], output: Path | None, events: Path | None = None
) -> tuple[list[str], dict[str, str]]:
    """Return the recordings in the order given, and the other files with what each of them is.

    The files of a folder or a pattern are sorted by name. `events` is the study's table of events.
    """
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    found = [file for path in given for file in _expand(path, output)]
    if len(found) == 1 and given == [paths] and not _exists(found[0]):
        raise InputError(f"{found[0]}: There is no such file or folder.")
    if len(given) == 1 and found == [os.path.expanduser(given[0])]:  # noqa: PTH111
        return found, {}
    # Also among several named files, because a shell turns a pattern into such a list.
    skipped = {
        name: kind for name in found if _exists(name) and (kind := _other_kind(name, events))
    }
    saved = {name for name in found if is_saved_analysis(name)}
    recordings = [name for name in found if name not in skipped and name not in saved]
    if saved:
        used = {file.resolve() for file in saved_analyses(recordings).values()}
        unused = (name for name in sorted(saved) if Path(name).resolve() not in used)
        skipped |= dict.fromkeys(unused, "a saved analysis that no recording here uses")
    if not recordings:
        others = "".join(f" {name} is {kind}." for name, kind in list(skipped.items())[:3])
        raise InputError(
            f"There are no files to analyse.{others} Name files, or a folder that holds some."
        )
    return recordings, skipped


def _other_kind(name: str, events: Path | None) -> str | None:
    is_events = events is not None and _is_same_file(Path(name), events)
    return "the table of events" if is_events else why_no_recording(name)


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
        folders[:] = sorted(name for name in folders if not _is_system_file(name))
        yield from (Path(parent, name) for name in sorted(files) if not _is_system_file(name))
    yield from (Path(error.filename) for error in unlisted)


def _is_system_file(name: str) -> bool:
    return name.startswith(_SYSTEM_STARTS) or name.lower() in _SYSTEM_NAMES


def _recordings_among(paths: Iterable[Path], output: Path | None) -> list[str]:
    files = [path for path in paths if not is_journal(path) and not _is_result(path, output)]
    # A JSON description also opens its recording, but must not stand for it.
    parts = parts_of_records(
        [path.absolute() for path in files if path.suffix != ".json" or not why_no_recording(path)]
    )
    return [_not_output(str(path), output) for path in files if path.absolute() not in parts]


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
