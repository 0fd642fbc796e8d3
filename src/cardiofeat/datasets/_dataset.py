"""The records of a database, with their labels and subjects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cardiofeat.core import ECG, FloatArray, InputError, IntArray, LabelArray, require_positive

from ._catalog import DATABASES
from ._record import Record


@dataclass(frozen=True, eq=False)
class Windows:
    """Equal stretches of ECG, each within one rhythm. Every array has a row for each.

    Attributes
    ----------
    samples
        The signal in mV. It holds NaN where the record does.
    fs
        The sampling rate in Hz.
    labels, groups, records
        The rhythm, the subject and the record.
    starts
        Seconds from the start of the record.
    """

    samples: FloatArray
    fs: float
    labels: LabelArray
    groups: LabelArray
    records: LabelArray
    starts: FloatArray


class Dataset:
    """Records of one database, as `load` returns them.

    Iterate over it, or index it by position or by name, to get each `Record`. It keeps no signal
    in memory.

    Attributes
    ----------
    name, title, credit
        The short name of the database, its full name, and whom to cite for it.
    folder
        Where its files are.
    names
        The name of each record.
    """

    def __init__(self, name: str, folder: Path, names: Sequence[str]) -> None:
        self._database = DATABASES[name]
        self.name, self.folder, self.names = name, folder, list(names)
        self.title = self._database.title
        self.credit = f"{self._database.credit}; PhysioNet (Goldberger et al. 2000)"

    @property
    def groups(self) -> LabelArray:
        """The subject of each record, for `classify.evaluate`."""
        return np.array([record.subject for record in self])

    @property
    def labels(self) -> IntArray | None:
        """The `Record.label` of each record, or None if the database labels no whole records."""
        return np.array([record.label for record in self]) if self._database.labels else None

    def ecgs(self) -> list[ECG]:
        """Read the `Record.ecg` of each record.

        Returns
        -------
        list of ECG
        """
        return [record.ecg for record in self]

    def windows(self, duration: float = 8.0) -> Windows:
        """Cut each record end to end into windows of `duration` seconds, labelled by rhythm.

        A window in which the rhythm changes is left out.

        Parameters
        ----------
        duration : float
            The length of a window in seconds.

        Returns
        -------
        Windows
        """
        require_positive(duration, "duration")
        rows = []
        for record in self:
            ecg = record.ecg
            size = round(duration * ecg.fs)
            if not 1 <= size <= len(ecg):
                raise InputError(f"duration must be from one sample to {ecg.duration:g} s.")
            for start, end, rhythm in record.rhythms:
                first = -(-round(start * ecg.fs) // size) * size
                for at in range(first, round(end * ecg.fs) - size + 1, size):
                    samples = ecg.samples[at : at + size]
                    rows.append((samples, rhythm, record.subject, record.name, at / ecg.fs))
        if not rows:
            raise InputError(f"No window of {duration:g} s lies within one rhythm. Shorten them.")
        samples, labels, groups, records, starts = map(np.array, zip(*rows, strict=True))
        return Windows(samples, ecg.fs, labels, groups, records, starts)

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Record]:
        return (self[name] for name in self.names)

    def __getitem__(self, key: int | str) -> Record:
        if isinstance(key, slice):
            raise InputError("For some of the records, use load(..., records=[...]).")
        if isinstance(key, str) and key not in self.names:
            raise KeyError(f"There is no record {key!r} in this {self.name} dataset.")
        if not isinstance(key, str) and not -len(self) <= key < len(self):
            raise IndexError(f"There is no position {key}. Give a name as text: ['{key}'].")
        return Record(self._database, self.folder, key if isinstance(key, str) else self.names[key])

    def __repr__(self) -> str:
        return f"Dataset({self.name!r}: {len(self)} records of {len(set(self.groups))} subjects)"
