"""The rows of the files done so far, kept on disk so that an interrupted study can go on."""

import hashlib
import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from cardiofeat import __version__
from cardiofeat.core import InputError
from cardiofeat.io import files_of

from ._rows import Job, Row, Task, has_failed

_JOURNAL_NAME = re.compile(r"(.+)\.[0-9a-f]{12}\.partial")


class Journal:
    """A line of JSON for each file: its path, its `state_of`, and its rows.

    Memory holds only where each line begins, and in `finished` the states from earlier runs.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._offsets: dict[str, int] = {}
        self.finished: dict[str, str] = {}
        self._recover()

    def add(self, path: str, state: str, rows: list[Row]) -> None:
        """Keep a file's rows, with the `state_of` that it had before it was read."""
        self._offsets[path] = self._stream.seek(0, os.SEEK_END)
        self._stream.write(json.dumps([path, state, rows]).encode() + b"\n")
        self._stream.flush()

    def rows(self, path: str) -> list[Row]:
        """Return the rows of a file."""
        self._stream.seek(self._offsets[path])
        rows: list[Row] = json.loads(self._stream.readline())[2]
        return rows

    def _recover(self) -> None:
        """Take up the files that succeeded, up to any half-written line."""
        offset = self._stream.seek(0)
        for line in self._stream:
            try:
                path, state, rows = json.loads(line)
            except (ValueError, TypeError):
                break
            if not line.endswith(b"\n"):
                break
            if not has_failed(rows):
                self._offsets[path], self.finished[path] = offset, state
            offset += len(line)
        self._stream.seek(offset)
        self._stream.truncate()


@contextmanager
def open_journal(output: Path | None, job: Job) -> Iterator[Journal]:
    """Open the journal of this output and these options. Rows of an earlier run outlast it."""
    if output is None or (output.exists() and not output.is_file() and not output.is_dir()):
        with tempfile.TemporaryFile() as scratch:
            yield Journal(scratch)
        return
    if output.is_dir():
        raise InputError(f"Cannot write {output}: it is a folder. Name a file.")
    fingerprint = _digest(__version__, job)
    try:
        stream = output.with_name(f"{output.name}.{fingerprint}.partial").open("a+b")
    except OSError as error:
        cause = error.strerror if output.parent.is_dir() else "its folder does not exist"
        raise InputError(f"Cannot write {output}: {cause}.") from error
    with stream:
        yield (journal := Journal(stream))
    if not journal.finished:
        Path(stream.name).unlink(missing_ok=True)


def remove_journals(output: Path) -> None:
    """Remove the journals of an output that is now written, also those of other options."""
    for path in output.parent.iterdir():
        if (name := _JOURNAL_NAME.fullmatch(path.name)) and name[1] == output.name:
            path.unlink(missing_ok=True)


def is_journal(path: Path) -> bool:
    """Tell whether a file is the journal of some study."""
    return _JOURNAL_NAME.fullmatch(path.name) is not None


def state_of(task: Task) -> str:
    """Return a code that changes with any file of the recording, its corrections or its events."""
    files = [*files_of(task.path), *task.other_files]
    return _digest(task.events, [(file, size_and_date(file)) for file in files])


def size_and_date(path: str | Path) -> tuple[int, int]:
    """Return a file's size and time of change, or zeros if this machine cannot see it."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return 0, 0
    return status.st_size, status.st_mtime_ns


def _digest(*values: object) -> str:
    # The repr of a table or of a long array leaves out its middle.
    tables = (getattr(value, "to_frame", lambda value=value: value)() for value in values)
    with np.printoptions(threshold=sys.maxsize):
        texts = [table.to_csv() if hasattr(table, "to_csv") else repr(table) for table in tables]
    return hashlib.sha256(ascii(texts).encode()).hexdigest()[:12]
