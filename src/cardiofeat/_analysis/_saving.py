"""Save an analysis and open it again. docs/reference/saved-analysis.md specifies the file.

It is a zip file of one JSON document and plain NumPy arrays. Nothing in it is ever run.
"""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from cardiofeat import __version__
from cardiofeat.core import (
    Annotations,
    Beats,
    FileError,
    InputError,
    Notice,
    PathLike,
    Recording,
    Signal,
    atomic_write,
    checked_labels,
    events_of,
    get_species,
    notify,
    read_only,
    require_a_place,
    require_choice,
)
from cardiofeat.hrv import Settings
from cardiofeat.rr import METHODS, normalize_heart_rate

from ._notices import notice_fields
from ._origin import READING_OPTIONS, AbsentSamples, Origin, attached, located, origin_of
from ._result import Analysis
from ._stages import normal_intervals
from ._summary import labels_were_given

FORMAT_VERSION = 1
SAVED_SUFFIX = ".cfanalysis"
MAX_CONTENT_BYTES = 1 << 31

_DOCUMENT = "cardiofeat-analysis.json"
# A zip file starts with the name of its first member, at this offset.
_NAME_OFFSET = 30
_TABLES = {"beats": Beats, "unedited": Beats, "annotations": Annotations, "edits": Annotations}
_ARRAYS = ("labels", "unreadable", "excluded")
_PLAIN = (
    *("name", "duration", "unreadable_duration", "excluded_duration"),
    *("species", "ectopic", "normalize_bpm"),
)
_SOURCE_CODES = ("source_missing", "source_changed")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError)


def saved_path(recording: PathLike) -> Path:
    """Return where the corrections of a recording are saved by default."""
    return Path(f"{os.fspath(recording)}{SAVED_SUFFIX}")


def is_saved_analysis(path: PathLike) -> bool:
    """Tell whether a file is a saved analysis, by its suffix or its first bytes."""
    file = Path(os.path.expanduser(path))  # noqa: PTH111
    with suppress(OSError, ValueError):
        if file.suffix != SAVED_SUFFIX and file.is_file():
            with file.open("rb") as stream:
                return stream.read(_NAME_OFFSET + len(_DOCUMENT)).endswith(_DOCUMENT.encode())
    return file.suffix == SAVED_SUFFIX


def source_of_saved(path: PathLike) -> Path | None:
    """Return the file that a saved analysis was made from, without loading the analysis."""
    with _opened(path) as (_, document):
        return next(iter(_checksums(document, Path(path))), None)


def saved_analyses(recordings: Iterable[PathLike]) -> dict[str, Path]:
    """Return the saved analysis beside each recording that has one: by name, or else the newest."""
    from cardiofeat.io import header_of

    files = {os.fspath(name): located(name) for name in recordings}
    by_source: dict[Path, Path] = {}
    for folder in {file.parent for file in files.values()}:
        with suppress(OSError, ValueError):
            visible = (one for one in folder.iterdir() if not one.name.startswith("."))
            for saved in sorted(filter(is_saved_analysis, visible), key=os.path.getmtime):
                with suppress(InputError):
                    source = source_of_saved(saved)
                    by_source[source or saved.with_suffix("")] = saved
    found = {}
    for name, file in files.items():
        # A WFDB record has several names. Its annotations are another source than its signal.
        header = header_of(file.with_suffix("") if file.suffix == ".dat" else file)
        names = [file] if header is None else [file, header, *map(header.with_suffix, ("", ".dat"))]
        usual = [saved_path(one) for one in names if os.path.isfile(saved_path(one))]  # noqa: PTH113
        if candidates := usual + [by_source[one] for one in names if one in by_source]:
            found[name] = candidates[0]
    return found


def save_analysis(analysis: Analysis, path: PathLike) -> None:
    """Do the work of `Analysis.save`."""
    from cardiofeat.io import require_not_an_input

    target, origin = require_a_place(_checked_path(path)), origin_of(analysis)
    require_not_an_input(target, analysis.recording.files)
    document = json.dumps(_document(analysis, origin, target), indent=1, default=_as_json)
    arrays = {name: getattr(analysis, name) for name in _ARRAYS}
    for table in _TABLES:
        arrays |= {f"{table}/{name}": one for name, one in vars(getattr(analysis, table)).items()}
    with (
        atomic_write(target) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        # Without a comment, a zip file ends as WFDB annotations do, and would be taken for them.
        archive.comment = b"cardiofeat analysis"
        archive.writestr(_DOCUMENT, document)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _document(analysis: Analysis, origin: Origin, target: Path) -> dict[str, Any]:
    leads = [analysis.recording.signals[name] for name in analysis.leads]
    return {
        "format": FORMAT_VERSION,
        "cardiofeat": __version__,
        **{name: getattr(analysis, name) for name in _PLAIN},
        "settings": asdict(analysis.settings),
        # JSON has no number for NaN or infinity.
        "features": {
            name: value if math.isfinite(value) else str(value)
            for name, value in analysis.features.items()
        },
        "notices": [asdict(one) for one in analysis.notices if one.code not in _SOURCE_CODES],
        "start": analysis.start and analysis.start.isoformat(),
        "time_zone": getattr(getattr(analysis.start, "tzinfo", None), "key", None),
        "leads": [{"name": one.name, "fs": one.fs, "samples": len(one)} for one in leads],
        "labels_were_given": labels_were_given(analysis),
        "shown_lead": analysis.ecg and analysis.ecg.lead,
        "reading": dict(origin.reading),
        "fingerprint": origin.fingerprint,
        "has_own_events": origin.has_own_events,
        "files": [
            {"path": _relative(file, located(target).parent), "sha256": checksum}
            for file, checksum in (origin.checksums or {}).items()
        ],
    }


def _as_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else list(value)


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:
        # On Windows, no relative path leads to another drive.
        return file.as_posix()


def load_analysis(path: PathLike) -> Analysis:
    """Open an analysis that `Analysis.save` wrote. No code from the file is run.

    The features and beats are those that were saved. The signal is read from its own file if
    that is still there and unchanged. Otherwise ``ecg`` is None and a notice says why; the
    analysis can still be edited, split into segments and reported.

    Parameters
    ----------
    path : path
        The saved analysis.

    Returns
    -------
    Analysis

    Raises
    ------
    InputError
        If the file is damaged, is no saved analysis, or needs a newer cardiofeat.

    Warns
    -----
    DataWarning
        If the recording has changed since the analysis was saved.

    Examples
    --------
    >>> import tempfile
    >>> from cardiofeat import analyze
    >>> result = analyze([800, 830, 810, 770, 780] * 16, include=["rmssd"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/rest.cfanalysis")
    ...     load_analysis(f"{folder}/rest.cfanalysis").features == result.features
    True
    """
    analysis = _load_alone(path)
    files = analysis.recording.files
    missing = [file.name for file in files if not file.is_file()]
    notice = None
    if missing or (analysis.leads and not files):
        cause = f"{missing[0]} was not found" if missing else "The source was not a file"
        notice = Notice("source_missing", f"{cause}, so there is no signal.", severity="info")
    elif files:
        try:
            with suppress(InputError):
                if (whole := attached(analysis, files[0], {})) is not None:
                    return whole
            notice = Notice(
                "source_changed",
                f"{files[0].name} has changed since it was analysed. The beats and features are "
                "those of the earlier data, and the signal is not used.",
            )
        except ImportError as error:
            notice = Notice("source_missing", str(error), severity="info")
    notices = [] if notice is None else [notice]
    notify(notices, file=os.fspath(path))
    return replace(analysis, **notice_fields(*notices, *analysis.notices))


def load_corrections(saved: PathLike, path: PathLike, options: Mapping[str, Any]) -> Analysis:
    """Load a saved analysis for the file at `path`, or raise an `InputError` that says why not.

    `options` are keywords of `analyze`. The file may have been renamed.
    """
    analysis = _load_alone(saved)
    if any(notice.code == "cropped" for notice in analysis.notices):
        raise InputError("They were made on a part of the recording.")
    if options.get("species", "human") not in ("human", analysis.species):
        raise InputError(f'They were made with species="{analysis.species}".')
    asked = {name: options.get(name) for name in READING_OPTIONS}
    if (whole := attached(analysis, path, asked)) is None:
        given = [name for name in READING_OPTIONS if asked[name] is not None]
        hint = f", or was read with another {' or '.join(given)}" if given else ""
        raise InputError(f"The recording has changed since they were saved{hint}.")
    return replace(whole, name=Path(path).name)


def _load_alone(path: PathLike) -> Analysis:
    with _opened(path) as (archive, document):
        return _restored(archive, document, Path(path))


def _checked_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}.")
    return Path(path).expanduser()


@contextmanager
def _opened(path: PathLike) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    """Open a saved analysis, and turn whatever is wrong with it into an error that names it."""
    file, name = _checked_path(path), os.fspath(path)
    if not file.is_file():
        raise FileError(name, "It is not a file." if file.exists() else "There is no such file.")
    if not is_saved_analysis(file):
        raise FileError(name, "It is no saved analysis. Only files from Analysis.save are loaded.")
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_CONTENT_BYTES:
                raise FileError(
                    name, f"It unpacks to over {MAX_CONTENT_BYTES >> 30} GiB, the limit."
                )
            document = json.loads(archive.read(_DOCUMENT))
            if document["format"] > FORMAT_VERSION:
                newer = f"It has format version {document['format']}, from a newer cardiofeat."
                raise FileError(name, f"{newer} Upgrade to open it.")
            yield archive, document
    except FileError:
        raise
    except (*_DAMAGE, AttributeError, MemoryError, NotImplementedError, RuntimeError) as error:
        raise FileError(name, f"It is damaged or truncated ({error}). Copy it again.") from error
    except OSError as error:
        raise FileError(name, f"It cannot be read: {error.strerror or error}.") from error


def _restored(archive: zipfile.ZipFile, document: dict[str, Any], path: Path) -> Analysis:
    arrays: dict[str, Any] = {}
    for name in archive.namelist():
        if name.endswith(".npy"):
            with archive.open(name) as member:
                arrays[name[:-4]] = read_only(np.lib.format.read_array(member, allow_pickle=False))
    tables: dict[str, Any] = {
        table: kind(**{name: arrays[f"{table}/{name}"] for name in kind.__annotations__})
        for table, kind in _TABLES.items()
    }
    get_species(document["species"])
    require_choice(document["ectopic"], "ectopic", (*METHODS, None))
    rr, bpm = tables["beats"].to_rr(), document["normalize_bpm"]
    nn = normal_intervals(rr, checked_labels(arrays["labels"], len(rr)))
    signals = [
        Signal(AbsentSamples(int(lead["samples"])), lead["fs"], name=lead["name"], kind="ecg")
        for lead in document["leads"]
    ]
    own_beats = (
        tables["unedited"] if document["labels_were_given"] else Beats(tables["unedited"].times)
    )
    checksums = _checksums(document, path)
    return Analysis(
        **{name: document[name] for name in _PLAIN},
        **{name: arrays[name] for name in _ARRAYS},
        **tables,
        features={name: float(value) for name, value in document["features"].items()},
        rr=rr,
        nn=nn if bpm is None else normalize_heart_rate(nn, bpm=bpm),
        settings=Settings(**document["settings"]),
        **notice_fields(*(Notice(**notice) for notice in document["notices"])),
        ecg=None,
        leads=tuple(signal.name for signal in signals),
        recording=Recording(
            sorted(signals, key=lambda signal: signal.name != (document["shown_lead"] or "")),
            start=_start(document),
            annotations=events_of(tables["annotations"]) if document["has_own_events"] else None,
            beats=None if signals else own_beats,
            files=checksums,
        ),
        _origin=Origin(
            {name: document["reading"].get(name) for name in READING_OPTIONS},
            checksums,
            document["fingerprint"],
            document["has_own_events"],
        ),
    )


def _start(document: dict[str, Any]) -> datetime | None:
    start = None if document["start"] is None else datetime.fromisoformat(document["start"])
    # Without the database of time zones, the offset of the start has to do.
    with suppress(ZoneInfoNotFoundError):
        if start is not None and document["time_zone"]:
            return start.astimezone(ZoneInfo(document["time_zone"]))
    return start


def _checksums(document: dict[str, Any], path: Path) -> dict[Path, str]:
    folder = located(path).parent
    return {located(folder / file["path"]): file["sha256"] for file in document["files"]}
