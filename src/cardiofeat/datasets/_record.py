"""One record of a database, read from disk when it is first used."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cardiofeat.core import (
    ECG,
    FloatArray,
    InputError,
    IntArray,
    LabelArray,
    Recording,
    collect_notices,
)
from cardiofeat.io import Marks, read, read_ecg, read_marks

from ._catalog import Database

UNLABELLED = "unlabelled"
_NO_ROWS = np.empty(0, np.int64)
_NO_MARKS = Marks(_NO_ROWS, np.empty(0, np.str_), _NO_ROWS, _NO_ROWS, {}, None)
_NOT_ECG = ("RESP", "PLETH", "ABP", "ART", "CVP")


class Rhythm(NamedTuple):
    """A stretch of one rhythm, from `start` to `end` in seconds."""

    start: float
    end: float
    name: str


class Record:
    """A recording with its labels, as a `Dataset` gives it. Files are read on first use.

    Attributes
    ----------
    name : str
        The name of the record, such as ``"100"``.
    subject : str
        The same for all records of one person.
    label : int or None
        In ``afpdb``, 1 if the person has paroxysmal atrial fibrillation and 0 if not. Else None.
    """

    def __init__(self, database: Database, folder: Path, name: str) -> None:
        self._database, self._path = database, folder / name
        self.name = name
        self.subject = database.subjects.get(name, name)
        self.label = database.labels.get(name)

    @cached_property
    def leads(self) -> tuple[ECG, ...]:
        """Every ECG lead, in the order of the file."""
        return tuple(map(self._lead, self._lead_positions))

    @cached_property
    def ecg(self) -> ECG:
        """Lead II (MLII in ``mitdb``) where the record has it, or else its first lead."""
        names, leads = list(self._recording.signals), self._lead_positions
        preferred = (at for at in leads if names[at] == self._database.preferred_lead)
        return self._lead(next(preferred, leads[0]))

    @cached_property
    def beats(self) -> IntArray:
        """Sample indices of the annotated beats; empty if the database marks none."""
        return self._marks.samples[self._marks.is_beat]

    @cached_property
    def beat_labels(self) -> LabelArray:
        """PhysioNet's symbol for each beat. Only ``mitdb`` tells kinds of beat apart."""
        return self._marks.symbols[self._marks.is_beat]

    @cached_property
    def rhythms(self) -> list[Rhythm]:
        """The rhythms end to end, as ``(start, end, name)`` in seconds.

        Names are the database's own, such as ``"N"``, ``"VT"`` and ``"AFIB"``, or ``"unlabelled"``.
        """
        changes, current = {0: UNLABELLED}, UNLABELLED
        marks = self._marks
        for row in np.flatnonzero(~marks.is_beat).tolist():
            symbol, note = marks.symbols[row], marks.notes.get(row, "")
            if symbol == "+" and note.startswith("("):
                current = note[1:]
            elif symbol in ("[", "]") and self._database.brackets_mark_vf:
                current = "VF" if symbol == "[" else UNLABELLED
            else:
                continue
            changes[int(marks.samples[row])] = current
        signal = next(iter(self._recording.signals.values()))
        return _merged(changes, len(signal), signal.fs)

    @cached_property
    def respiration(self) -> FloatArray | None:
        """In ``bidmc``, the impedance respiration signal, at the rate of the ECG. Else None."""
        signal = self._recording.signals.get("RESP")
        return None if signal is None else signal[:].copy()

    @cached_property
    def breaths(self) -> dict[str, IntArray]:
        """In ``bidmc``, the sample indices of the breaths that each of two people marked."""
        if self._database.annotator != "breath":
            return {}
        samples, notes = self._marks.samples, self._marks.notes
        people = np.array([notes.get(row, "") for row in range(len(samples))])
        # The marks that state the file's time resolution are no breaths.
        names = sorted(name for name in set(people.tolist()) if name and not name.startswith("##"))
        return {name: np.unique(samples[people == name]) for name in names}

    def __repr__(self) -> str:
        return f"Record({self.name!r}, subject {self.subject!r})"

    @cached_property
    def _recording(self) -> Recording:
        with self._reading():
            return read(f"{self._path}.hea")

    @cached_property
    def _marks(self) -> Marks:
        if self._database.annotator is None:
            return _NO_MARKS
        with self._reading():
            return read_marks(Path(f"{self._path}.{self._database.annotator}"))

    @property
    def _lead_positions(self) -> list[int]:
        """The noise of ``nstdb`` counts too, though it is no ECG by name or by waveform."""
        return [at for at, name in enumerate(self._recording.signals) if name not in _NOT_ECG]

    def _lead(self, position: int) -> ECG:
        with self._reading():
            return read_ecg(f"{self._path}.hea", lead=position)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """A file of a database is known to be whole, so one that was cut short is an error."""
        try:
            with collect_notices() as notices:
                yield
            for notice in notices:
                if notice.code == "truncated" and notice.severity == "warning":
                    raise InputError(notice.message)
        except (InputError, OSError) as error:
            raise InputError(
                f"Cannot read the record {self._path}. {getattr(error, 'reason', error)} "
                "Delete its files and download them again."
            ) from error


def _merged(changes: dict[int, str], length: int, fs: float) -> list[Rhythm]:
    """Return the rhythms that start at these samples, with equal neighbours joined."""
    starts = sorted(sample for sample in changes if 0 <= sample < length)
    rhythms: list[Rhythm] = []
    for start, end in zip(starts, [*starts[1:], length], strict=True):
        if rhythms and rhythms[-1].name == changes[start]:
            rhythms[-1] = rhythms[-1]._replace(end=end / fs)
        else:
            rhythms.append(Rhythm(start / fs, end / fs, changes[start]))
    return rhythms
