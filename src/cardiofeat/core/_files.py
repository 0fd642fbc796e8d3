"""Write files so that a failure never leaves half of one."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from ._errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

_DRAFT = ".cardiofeat-"


def require_a_place(path: PathLike) -> Path:
    """Return the path of an output, unless it is a folder or lies in none."""
    given = Path(path).expanduser()
    if given.is_dir():
        raise InputError(f"Cannot write {given}: it is a folder. Name a file.")
    if not given.parent.is_dir():
        raise InputError(f"Cannot write {given}: its folder does not exist.")
    return given


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of `path` only if the block ends without error."""
    given = require_a_place(path)
    try:
        with _replacing(given) as stream:
            yield stream
    except OSError as error:
        # A failed write names no file, or only the draft.
        if error.errno is None or (error.filename and _DRAFT not in str(error.filename)):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(given)) from error


@contextmanager
def _replacing(given: Path) -> Iterator[BinaryIO]:
    if given.exists() and not given.is_file():
        # A pipe or a device such as /dev/stdout must be written to, never replaced.
        with given.open("wb") as stream:
            yield stream
        return
    target = given.resolve()
    draft = target.with_name(f"{_DRAFT}{secrets.token_hex(6)}.tmp")
    try:
        stream = draft.open("xb")
    except OSError as error:
        raise InputError(f"Cannot write {given}: {error.strerror}.") from error
    try:
        with stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
