"""Save an analysis and open it again. docs/reference/saved-analysis.md specifies the file.

It is a zip file of one JSON document and plain NumPy arrays. Nothing in it is ever run.
"""

import hashlib
import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from cardiofeat import __version__
from cardiofeat.core import (
    Annotations,
    Beats,
    FileError,
    FloatArray,
    InputError,
    Notice,
    PathLike,
    Recording,
    Signal,
    StoredECG,
    StoredSamples,
    atomic_write,
    checked_labels,
    collect_notices,
    get_species,
    notify,
    read_only,
    require_choice,
    select_leads,
)
from cardiofeat.hrv import Settings
from cardiofeat.rr import METHODS, normalize_heart_rate

from ._notices import notice_fields
from ._result import Analysis, Origin
from ._stages import normal_intervals, open_source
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
_READING = ("fs", "lead", "column", "unit")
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


def save_analysis(analysis: Analysis, path: PathLike) -> None:
    """Do the work of `Analysis.save`."""
    from cardiofeat.io import require_not_an_input

    target = Path(path).expanduser()
    checksums = analysis._origin.checksums
    if checksums is None:
        files = [file.resolve() for file in analysis.recording.files]
        checksums = {file: _checksum(file) for file in files if file.is_file()}
    require_not_an_input(target, checksums)
    document = json.dumps(_document(analysis, checksums, target), indent=1, default=_as_json)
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


def _document(analysis: Analysis, checksums: Any, target: Path) -> dict[str, Any]:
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
        "leads": [{"name": one.name, "fs": one.fs, "samples": len(one)} for one in leads],
        "labels_were_given": labels_were_given(analysis),
        "shown_lead": analysis.ecg and analysis.ecg.lead,
        "reading": dict(analysis._origin.reading),
        "files": [
            {"path": _relative(file, target.resolve().parent), "sha256": checksum}
            for file, checksum in checksums.items()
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
    with _opened(path) as (archive, document):
        analysis = _restored(archive, document, Path(path).expanduser())
    analysis, notices = _with_source(analysis, document.get("shown_lead"))
    notify(notices, file=os.fspath(path))
    return replace(analysis, **notice_fields(*notices, *analysis.notices))


@contextmanager
def _opened(path: PathLike) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    """Open a saved analysis, and turn whatever is wrong with it into an error that names it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}.")
    name, file = os.fspath(path), Path(path).expanduser()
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
        Signal(_Absent(int(lead["samples"])), lead["fs"], name=lead["name"], kind="ecg")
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
            signals,
            start=document["start"] and datetime.fromisoformat(document["start"]),
            beats=None if signals else own_beats,
            files=checksums,
        ),
        _origin=Origin({name: document["reading"].get(name) for name in _READING}, checksums),
    )


def _checksums(document: dict[str, Any], path: Path) -> dict[Path, str]:
    folder = path.expanduser().resolve().parent
    return {(folder / file["path"]).resolve(): file["sha256"] for file in document["files"]}


def _with_source(analysis: Analysis, shown: str | None) -> tuple[Analysis, list[Notice]]:
    """Attach the signal if its files are as they were, or else say why not."""
    checksums = analysis._origin.checksums or {}
    for file, checksum in checksums.items():
        if not file.is_file():
            message = f"{file.name} was not found, so the analysis has no signal."
            return analysis, [Notice("source_missing", message, severity="info")]
        if _checksum(file) != checksum:
            message = (
                f"{file.name} has changed since the analysis was saved. The beats and features are "
                "those of the earlier file, and the signal is not used."
            )
            return analysis, [Notice("source_changed", message)]
    if not analysis.leads:
        return analysis, []
    with suppress(InputError, ImportError, StopIteration), collect_notices():
        reading = {**analysis._origin.reading, "lead": list(analysis.leads)}
        if not all(analysis.leads):
            reading = dict(analysis._origin.reading)
        recording, leads = open_source(next(iter(checksums)), **reading)
        # A cropped recording names the same files as the whole one.
        if [len(lead) for lead in leads] == [
            len(one) for one in analysis.recording.signals.values()
        ]:
            lead = select_leads(recording, shown if shown in analysis.leads else leads[0].name)[0]
            return replace(analysis, recording=recording, ecg=StoredECG(lead, recording.start)), []
    message = "The signal is not a whole file that can be read, so the analysis has no signal."
    return analysis, [Notice("source_missing", message, severity="info")]


def _checksum(file: Path) -> str:
    status = file.stat()
    return _sha256(file, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=64)
def _sha256(file: Path, *state: int) -> str:
    """Each edit of a review is saved, which must not read days of signal again."""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass(frozen=True)
class _Absent(StoredSamples):
    """Stands for a lead whose file is missing, so that its name, rate and length stay known."""

    length: int

    def __len__(self) -> int:
        return self.length

    def read(self, first: int, stop: int) -> FloatArray:
        raise InputError("The signal of this saved analysis is missing or has changed.")
