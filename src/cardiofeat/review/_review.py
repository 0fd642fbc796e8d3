"""One recording under review: its analysis, the history of its edits, and its saved file."""

import threading
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from cardiofeat._analysis import Analysis, analyze, load_analysis, load_corrections
from cardiofeat.core import FileError, InputError, collect_notices

# Edits measure only what the page shows. The saved file gets the features that were asked for.
SHOWN_FEATURES = (
    *("mean_hr", "sdnn", "rmssd", "pnn50", "sd1", "sd2"),
    *("welch_lf", "welch_hf", "welch_lf_hf", "dfa_alpha1"),
)

# A longer recording is saved at once with the shown features, and with all after a pause.
_MOST_INTERVALS_AT_ONCE = 10_000
_PAUSE_S = 10.0
_MOST_UNDO_STEPS = 1000

# `Analysis.edit` derives the rest from these, so a step of the history needs little memory.
_EDITED_FIELDS = ("unedited", "edits", "annotations", "unreadable", "excluded")
_MEASURING = ("ectopic", "normalize_bpm", "settings")


class Review:
    """Open a recording with its saved corrections. `options` are the keywords of `analyze`.

    `analysis` is replaced, never changed, so other threads may read it during an edit.
    """

    def __init__(self, source: Path, saved: Path, options: Mapping[str, Any]) -> None:
        self.saved = saved
        self.notes: list[str] = []
        self.save_error: str | None = None
        self.history: dict[str, list[dict[str, Any]]] = {"undo": [], "redo": []}
        self._options = options
        self._lock = threading.RLock()
        self._finishing = threading.Lock()
        self._timer: threading.Timer | None = None
        self._lacks_features = False
        # The state of the saved file when it last held this analysis; None if it never has.
        self._saved_state: object = None
        with collect_notices():
            if (earlier := self._load(source)) is None:
                self.analysis = analyze(source, **{**options, "include": SHOWN_FEATURES})
            else:
                self.analysis = self._resume(earlier)
        self._source_state = _state_of(self.analysis.recording.files)
        if self._lacks_features:
            self._finish_after_pause()

    @property
    def is_saved(self) -> bool:
        """Whether the saved file holds every edit."""
        return self._saved_state is not None and self.save_error is None

    @property
    def is_out_of_date(self) -> bool:
        """Whether another program has changed the recording or the saved corrections."""
        is_replaced = self.is_saved and self._saved_state != _state_of([self.saved])
        return is_replaced or self._source_has_changed()

    def edit(self, **changes: Any) -> None:
        """Make and save the changes, which are the keywords of `Analysis.edit`."""
        with self._lock, collect_notices():
            self._advance(self.analysis.edit(**changes), "undo")
            self.history["redo"].clear()

    def step(self, direction: str) -> None:
        """Take one step of the history: "undo" or "redo"."""
        with self._lock, collect_notices():
            if not (steps := self.history[direction]):
                raise InputError(f"There is nothing to {direction}.")
            restored = replace(self.analysis, **steps[-1]).edit()
            self._advance(restored, "redo" if direction == "undo" else "undo")
            steps.pop()

    def save(self) -> None:
        """Write the corrections now. A failure is kept in `save_error`."""
        with self._lock:
            self._lacks_features = len(self.analysis.rr) > _MOST_INTERVALS_AT_ONCE
            self._write(self.analysis if self._lacks_features else self._in_full(self.analysis))
            if self._lacks_features:
                self._finish_after_pause()

    def finish(self) -> None:
        """Save what is not saved yet, with the features that were asked for."""
        # All features of a day take seconds, so edits go on meanwhile.
        with self._finishing:
            analysis = self.analysis
            if self.save_error is None and not self._lacks_features:
                return
            full = self._in_full(analysis)
            with self._lock:
                # An edit in the meantime has its own turn, and a newer file must not be replaced.
                if analysis is self.analysis and not self.is_out_of_date:
                    self._write(full)
                    self._lacks_features = False

    def _load(self, source: Path) -> Analysis | None:
        """Return the saved analysis if it belongs to the recording as it is now."""
        state = _state_of([self.saved])
        if source == self.saved:
            self._saved_state = state
            return load_analysis(source)
        if not self.saved.exists():
            return None
        try:
            earlier = load_corrections(self.saved, source, {})
        except InputError as error:
            cause = f"They cannot be opened. {error}" if isinstance(error, FileError) else error
            self.notes.append(
                f"The saved corrections are not used. {cause} At your first edit, they are kept "
                f"as {self._backup().name}."
            )
            return None
        try:
            earlier = load_corrections(self.saved, source, self._options)
        except InputError:
            self.notes.append(
                "The saved corrections were made with other options for reading, or another "
                f"species, which still apply. To start again, delete {self.saved.name}."
            )
        self._saved_state = state
        return earlier

    def _resume(self, earlier: Analysis) -> Analysis:
        exclude = self._options.get("exclude")
        # The server was stopped before it had saved every feature.
        self._lacks_features = set(earlier.features) == set(SHOWN_FEATURES)
        return analyze(earlier, exclude=exclude, include=SHOWN_FEATURES, **self._measuring())

    def _measuring(self) -> dict[str, Any]:
        return {name: self._options[name] for name in _MEASURING if name in self._options}

    def _in_full(self, analysis: Analysis) -> Analysis:
        with collect_notices():
            return analyze(analysis, include=self._options.get("include") or "default")

    def _advance(self, analysis: Analysis, way_back: str) -> None:
        if self._source_has_changed():
            raise InputError("The recording has changed since it was opened. Reload the page.")
        steps = self.history[way_back]
        steps.append({name: getattr(self.analysis, name) for name in _EDITED_FIELDS})
        del steps[:-_MOST_UNDO_STEPS]
        self.analysis = analysis
        self.save()

    def _source_has_changed(self) -> bool:
        return self._source_state != _state_of(self.analysis.recording.files)

    def _finish_after_pause(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = threading.Timer(_PAUSE_S, self.finish)
        self._timer.daemon = True
        self._timer.start()

    def _write(self, analysis: Analysis) -> None:
        try:
            if self._source_has_changed():
                raise InputError("The recording has changed since it was opened.")
            if self.saved.is_symlink():
                raise InputError(f"{self.saved.name} is a link to another file. Remove the link.")
            if self.saved.is_file() and self._saved_state != _state_of([self.saved]):
                kept = self.saved.rename(self._backup())
                self.notes = [f"Other corrections were in the way. They are kept as {kept.name}."]
            analysis.save(self.saved)
        except (InputError, OSError) as error:
            self.save_error = str(error)
        else:
            self.save_error, self._saved_state = None, _state_of([self.saved])

    def _backup(self) -> Path:
        """Return a free name. It is hidden, so that a study does not take the file for its own."""
        names = (self.saved.with_name(f".{self.saved.name}.old{number}") for number in count(1))
        return next(name for name in names if not name.exists())


def _state_of(files: Iterable[Path]) -> list[tuple[int, int] | None]:
    states: list[tuple[int, int] | None] = []
    for file in files:
        try:
            status = file.stat()
            states.append((status.st_size, status.st_mtime_ns))
        except OSError:
            states.append(None)
    return states
