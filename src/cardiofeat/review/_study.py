"""The files under review, and the order in which they deserve a look."""

import os
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cardiofeat._analysis import (
    SAVED_SUFFIX,
    is_saved_analysis,
    saved_analyses,
    saved_path,
    source_of_saved,
    verdict,
)
from cardiofeat.cohort import list_recordings
from cardiofeat.core import InputError, PathLike
from cardiofeat.hrv import select
from cardiofeat.io import header_of

from ._beats import doubtful_share
from ._review import Review

# The first file to be shown is the most doubtful of those that are analysed within this time.
_HEAD_START_S = 1.5
# So many of the files that were opened last stay in memory, with their undo history.
_MOST_IN_MEMORY = 4


@dataclass(eq=False)
class _File:
    number: int
    name: str
    source: Path
    saved: Path
    review: Review | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def refresh(self, review: Review) -> None:
        self.facts = {
            "doubt": doubtful_share(review.analysis),
            "grade": verdict(review.analysis).grade,
            "saved": review.is_saved,
            "unsaved": review.save_error is not None,
        }


class Study:
    """The recordings at a path. A thread analyses them one by one, to put them in order.

    `options` are the keywords of `analyze`.
    """

    def __init__(self, path: PathLike, options: Mapping[str, Any]) -> None:
        select(options.get("include"))
        pairs = _with_saved_files([Path(name) for name in list_recordings(path, None)])
        folder = os.path.commonpath([source.absolute().parent for source, _ in pairs])
        self._files = [
            _File(number, source.absolute().relative_to(folder).as_posix(), source, saved)
            for number, (source, saved) in enumerate(pairs)
        ]
        self._options = options
        # A dict keeps the order of first visits, and the list that of the latest ones.
        self._visited: dict[_File, None] = {}
        self._latest: list[_File] = []
        self._is_closing = threading.Event()
        self._ranking = threading.Thread(target=self._rank, daemon=True)
        self._ranking.start()

    def __len__(self) -> int:
        return len(self._files)

    def listing(self) -> list[dict[str, Any]]:
        """List the files: those that were opened, in that order, and then the most doubtful."""
        if not self._visited and len(self) > 1:
            self._ranking.join(_HEAD_START_S)
        return [
            {"id": file.number, "name": file.name, "seen": file in self._visited, **file.facts}
            for file in (*self._visited, *self._waiting())
        ]

    def open(self, number: int) -> Review:
        """Turn to a file, as it is on disk now. Raises InputError if it cannot be analysed."""
        file = self._files[number]
        self._visited[file] = None
        self._latest = [file, *(one for one in self._latest if one is not file)][:_MOST_IN_MEMORY]
        with file.lock:
            if file.review is not None and file.review.is_out_of_date:
                file.review = None
        review = self.review(number)
        threading.Thread(target=self._release, daemon=True).start()
        return review

    def review(self, number: int) -> Review:
        """Return a file's review, and analyse the file if that has not been done."""
        file = self._files[number]
        with file.lock:
            if file.review is None:
                try:
                    file.review = Review(file.source, file.saved, self._options)
                except Exception as error:
                    # Whatever is wrong with one file, the others can still be reviewed.
                    is_expected = isinstance(error, InputError | OSError | ImportError)
                    cause = getattr(error, "reason", error) if is_expected else repr(error)
                    file.facts = {"error": str(cause)}
                    raise InputError(str(cause)) from error
                file.refresh(file.review)
            return file.review

    def refresh(self, number: int) -> None:
        """Bring a file's row of the listing up to date after an edit."""
        self._files[number].refresh(self.review(number))

    def close(self) -> list[str]:
        """Complete the saved files, and return a message for each that could not be written."""
        self._is_closing.set()
        failures = []
        for file in self._files:
            if (review := file.review) is not None:
                review.finish()
                if review.save_error is not None:
                    failures.append(f"The edits of {file.name} are not saved. {review.save_error}")
        return failures

    def _waiting(self) -> list[_File]:
        """Return the files not yet opened: analysed ones, then the rest, then those that failed."""
        waiting = [file for file in self._files if file not in self._visited]
        return sorted(waiting, key=lambda one: ("error" in one.facts, -one.facts.get("doubt", -1)))

    def _rank(self) -> None:
        for file in self._files:
            if self._is_closing.is_set():
                return
            if not file.facts:
                with suppress(InputError):
                    self.review(file.number)
                self._release()

    def _release(self) -> None:
        """Free the memory of all files but the latest, the next, and any with unsaved edits."""
        upcoming = self._waiting()[:1]
        for file in self._files:
            if (review := file.review) is not None and file not in (*self._latest, *upcoming):
                review.finish()
                with file.lock:
                    if review.save_error is None and file not in self._latest:
                        file.review = None


def _with_saved_files(paths: list[Path]) -> list[tuple[Path, Path]]:
    """Pair each recording with the file for its corrections, which need not exist yet."""
    existing = saved_analyses(paths)
    pairs: dict[Path, tuple[Path, Path]] = {}
    for path in paths:
        if is_saved_analysis(path):
            source = _source(path)
            pairs.setdefault(source.resolve(), (source, path))
            continue
        # A WFDB record has one saved file, whichever of its names is given.
        source = header_of(path.with_suffix("") if path.suffix == ".dat" else path) or path
        pairs[source.resolve()] = source, existing.get(os.fspath(path), saved_path(source))
    return list(pairs.values())


def _source(saved: Path) -> Path:
    """Return the recording beside a saved analysis, or that file itself if there is none."""
    if saved.suffix == SAVED_SUFFIX and saved.with_suffix("").is_file():
        return saved.with_suffix("")
    with suppress(InputError):
        source = source_of_saved(saved)
        if source is not None and source.is_file():
            return source
    return saved
