"""How the package tells its users that something is wrong."""

import importlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass
from types import ModuleType
from typing import Literal


class InputError(ValueError):
    """The input cannot be used. The message says what was found and what to pass."""


class FileError(InputError):
    """A file cannot be used. `reason` is the message without the name of the file."""

    def __init__(self, file: str, reason: str) -> None:
        super().__init__(file, reason)
        self.file, self.reason = file, reason

    def __str__(self) -> str:
        return f"{self.file}: {self.reason}"


@dataclass(frozen=True)
class Notice:
    """Something to know about a recording before its numbers are used.

    Parameters
    ----------
    code : str
        What kind of notice it is, such as ``"irregular_rhythm"``. Codes stay the same from one
        release to the next, so programs should test the code.
    message : str
        The same for a person to read. Its wording may change.
    severity : {"warning", "info"}
        A warning is a reason to doubt the result. Information is not.
    start, end : float, optional
        The time that it concerns, in seconds. None if it concerns the whole recording.

    Examples
    --------
    >>> print(Notice("truncated", "The file ends early."))
    The file ends early.
    """

    code: str
    message: str
    _: KW_ONLY
    severity: Literal["warning", "info"] = "warning"
    start: float | None = None
    end: float | None = None

    def __str__(self) -> str:
        return self.message


class DataWarning(UserWarning):
    """The input is doubtful, so the result may mean less than it seems to."""


_collected: ContextVar[list[Notice] | None] = ContextVar("collected_notices", default=None)


@contextmanager
def collect_notices() -> Iterator[list[Notice]]:
    """Gather notices in a list and give no warning. Unlike `catch_warnings`, safe in threads."""
    notices: list[Notice] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


def warn_data(code: str, message: str) -> None:
    """Give one notice of the severity "warning"."""
    notify([Notice(code, message)])


def notify(notices: Iterable[Notice], *, file: str | None = None) -> None:
    """Pass notices to `collect_notices`, or else give the warnings among them as one `DataWarning`.

    The warning points at the caller's line, however deep it arose.
    """
    distinct = list(dict.fromkeys(notices))
    if (collected := _collected.get()) is not None:
        collected += distinct
        return
    text = " ".join(notice.message for notice in distinct if notice.severity == "warning")
    if not text:
        return
    level, frame = 1, inspect.currentframe()
    inside = ("cardiofeat.", "contextlib")
    while frame is not None and frame.f_globals.get("__name__", "").startswith(inside):
        level, frame = level + 1, frame.f_back
    warnings.warn(text if file is None else f"{file}: {text}", DataWarning, stacklevel=level)


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'{purpose} needs the "{extra}" extra: pip install "cardiofeat[{extra}]"'
        ) from error
