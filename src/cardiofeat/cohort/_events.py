"""Whose recording a file is, and which events belong to it."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cardiofeat._analysis import Events
from cardiofeat.core import Annotations, InputError
from cardiofeat.io import files_of

if TYPE_CHECKING:
    import pandas as pd

ENTITIES = {"sub": "subject", "ses": "session", "task": "task", "run": "run"}

_ENTITY = re.compile(r"(?:^|_)([a-z]+)-([A-Za-z0-9]+)(?=[_.]|$)")
# From a file up to the root of a BIDS data set: data type, session, subject and root.
_BIDS_DEPTH = 4
_KEY_COLUMNS = {
    "file": ("file", "filename", "file_name", "path", "recording"),
    "subject": ("subject", "subject_id", "sub", "participant", "participant_id"),
    "session": ("session", "session_id", "ses"),
    "task": ("task",),
    "run": ("run",),
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def bids_names(path: str) -> dict[str, str]:
    """Return the subject, session, task and run in the name of a file, or else of its folders."""
    found: dict[str, str] = {}
    for part in Path(path).parts[-_BIDS_DEPTH:]:
        found.update(_ENTITY.findall(part))
    return {column: found[key] for key, column in ENTITIES.items() if key in found}


def _events_beside(path: str) -> Path | None:
    """Return the table of events that is named after a recording, or that BIDS gives it."""
    file = Path(path)
    names = (f"{_stem(file)}_events{suffix}" for suffix in _TABLE_SUFFIXES)
    if table := next(filter(os.path.isfile, map(file.with_name, names)), None):
        return table
    entities = set(_ENTITY.findall(file.name))
    for folder in file.parents[:_BIDS_DEPTH] if "sub" in dict(entities) else ():
        tables = {one: set(_ENTITY.findall(one.name)) for one in folder.glob("*-*_events.[ct]sv")}
        if fitting := [one for one, its in sorted(tables.items()) if its and its <= entities]:
            return max(fitting, key=lambda one: len(tables[one]))
    return None


class StudyEvents:
    """The `events` of a study: the same for all files, each file's own, or rows of one table."""

    def __init__(self, events: Events | bool) -> None:
        if not isinstance(events, bool | Annotations | os.PathLike | Iterable):
            raise InputError(
                f"events must be True, a table, a file, a channel or a dict, not {events!r}."
            )
        self.file: Path | None = None
        if isinstance(events, str | os.PathLike):
            file = Path(events).expanduser().absolute()
            if file.is_file():
                events = self.file = file
            elif not isinstance(events, str) or file.suffix.lower() in _TABLE_SUFFIXES:
                raise InputError(f"events is {events}, but there is no such file.")
        self._events: Any = list(events) if isinstance(events, Iterator) else events
        table = _read_table(self.file) if self.file else events
        named = {str(name).strip().lower(): name for name in getattr(table, "columns", ())}
        self._columns = {
            key: named[name]
            for key, names in _KEY_COLUMNS.items()
            for name in reversed(names)
            if name in named
        }
        self._keys: dict[str, pd.Series[Any]] = {}
        if self._columns.keys() & {"file", "subject"}:
            self._events = table
            self._keys = {key: self._events[name].map(_key) for key, name in self._columns.items()}

    def of(self, path: str) -> tuple[Events, dict[str, str]]:
        """Return the events of a file, or None for its markers, and the names that identify it."""
        names = bids_names(path)
        if self._events is True:
            table = _events_beside(path)
            # A reader that takes the table in has also moved its times to the recording's clock.
            return None if table in files_of(path) else table, names
        if not self._keys:
            return self._events, names
        by = "file" if "file" in self._keys else "subject"
        matches = (self._keys[by] == _key(name) for name in _names_of(Path(path), by, names))
        chosen = next((rows for rows in matches if rows.any()), self._keys[by].isna())
        used = {"file", "subject", "session", "run"} & self._keys.keys()
        # A column named "task" may hold the labels of the events instead.
        if "task" in self._keys and (self._keys["task"] == _key(names.get("task"))).any():
            used.add("task")
        for key in (used & names.keys()) - {"file", "subject"}:
            chosen &= self._keys[key] == _key(names[key])
        rows = self._events[chosen]
        for key in used - {"file"} - names.keys():
            values = rows[self._columns[key]].dropna().astype(str).unique()
            if len(values) > 1:
                # These rows are of several recordings, and the name of the file does not say which.
                return rows[:0], names
            if len(values):
                names[key] = values[0]
        return rows.drop(columns=[self._columns[key] for key in used]), names


def _names_of(file: Path, by: str, names: Mapping[str, str]) -> list[str]:
    """Return what a table may call a file, or its subject, the most exact first."""
    if by == "subject" and by in names:
        return [names[by]]
    if by == "subject":
        return [_stem(file), file.parent.name, re.split(r"[_ ]", _stem(file))[0]]
    return [*("/".join(file.parts[first:]) for first in range(len(file.parts))), _stem(file)]


def _stem(file: Path) -> str:
    return Path(file.name.removesuffix(".gz")).stem


def _key(value: object) -> str:
    """Make "sub-01", "01" and 1.0 equal, as a spreadsheet turns one into another."""
    text = re.sub(r"[\\/]+", "/", str(value).strip().casefold()).removeprefix("./")
    return re.sub(r"^(?:(?:sub|ses)-)?0*(\d+|[^\W_]+)(?:\.0)?$", r"\1", text)


def _read_table(file: Path) -> "pd.DataFrame | None":
    """Return a table as text, to look for a column of files or subjects in it."""
    import csv

    import pandas as pd

    # Whatever is wrong with the file, `read_annotations` will say it better.
    with suppress(ValueError, OSError, ImportError, csv.Error):
        if file.suffix.lower() == ".xlsx":
            return pd.read_excel(file, dtype=object)
        if file.suffix.lower() in _TABLE_SUFFIXES:
            options: dict[str, Any] = {"encoding": "utf-8-sig", "encoding_errors": "replace"}
            with file.open(encoding="latin-1") as stream:
                separator = max("\t;,", key=stream.readline().count)
            return pd.read_csv(file, sep=separator, dtype=str, **options)  # type: ignore[no-any-return]
    return None
