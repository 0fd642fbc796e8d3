"""One channel of a recording, in memory or still in its file."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from ._channels import SignalKind, kind_of, millivolts_per_unit
from ._checks import as_vector, read_only, require_choice, require_positive
from ._clock import as_seconds
from ._ecg import ECG, wrap_ecg
from ._errors import InputError
from ._types import FloatArray

# A time that is a sample's own must not be rounded to the next sample.
_ROUNDING_SAMPLES = 1e-6


class StoredSamples(ABC):
    """Samples that stay in their file until they are asked for. A subclass can be pickled."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def read(self, first: int, stop: int) -> FloatArray:
        """Return the samples from `first` to before `stop`, where 0 <= first < stop <= len."""


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Signal:
    """One channel of a recording. It cannot be changed once made.

    ``len(signal)`` counts its samples, and ``signal[first:stop]`` reads some by their index.

    Parameters
    ----------
    samples : array_like
        The values, in `unit`. NaN marks a missing sample.
    fs : float
        Sampling rate in Hz.
    name : str
        Name of the channel, such as ``"V5"`` or ``"PLETH"``.
    unit : str, optional
        Such as ``"mV"`` or ``"g"``; None if it is not known. `read` gives an ECG in mV.
    kind : {"ecg", "ppg", "respiration", "acceleration", "other"}, optional
        By default it is told from the name and the unit.

    Examples
    --------
    >>> lead = Signal([0.0, 0.1, 1.2, -0.3], 2, name="II", unit="mV")
    >>> lead.kind, lead.read(0.5, 1.5).tolist()
    ('ecg', [0.1, 1.2])
    """

    fs: float
    name: str
    unit: str | None
    kind: SignalKind
    _values: FloatArray | StoredSamples

    def __init__(
        self,
        samples: ArrayLike | StoredSamples,
        fs: float,
        *,
        name: str,
        unit: str | None = None,
        kind: SignalKind | None = None,
    ) -> None:
        if not isinstance(name, str) or not isinstance(unit, str | None):
            raise InputError(f"name and unit must be text, not {name!r} and {unit!r}.")
        if not isinstance(samples, StoredSamples):
            samples = read_only(as_vector(samples, f"The signal {name!r}").copy())
            if np.isinf(samples).any():
                raise InputError(f"{name!r} holds infinite values. Mark missing samples with NaN.")
        require_choice(kind, "kind", (None, *get_args(SignalKind)))
        rate = require_positive(fs, "The sampling rate fs")
        kind = kind or kind_of(name, unit)
        vars(self).update(fs=rate, name=name, unit=unit, kind=kind, _values=samples)

    @cached_property
    def samples(self) -> FloatArray:
        """All the samples. They are read on first use, and then stay in memory."""
        return self[:]

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self) / self.fs

    def read(
        self, start: float | timedelta = 0.0, end: float | timedelta | None = None
    ) -> FloatArray:
        """Read a part of the signal, and no more of its file.

        Parameters
        ----------
        start, end : float or timedelta
            Seconds from the start of the recording. By default, all of it.

        Returns
        -------
        ndarray
            The samples from `start` to before `end`.
        """
        first = as_seconds(start, None, "start")
        last = math.inf if end is None else as_seconds(end, None, "end")
        if first > last:
            raise InputError(f"start must be before end, but they are {first:g} and {last:g} s.")
        return self[_index(self, first) : _index(self, last)]

    def __getitem__(self, part: slice) -> FloatArray:
        if not isinstance(part, slice) or part.step not in (None, 1):
            raise TypeError("A Signal takes a slice without a step. For more, index its samples.")
        first, stop, _ = part.indices(len(self))
        values: FloatArray | StoredSamples = vars(self).get("samples", self._values)
        if not isinstance(values, StoredSamples):
            return read_only(values[first:stop])
        return read_only(values.read(first, stop) if first < stop else np.empty(0))

    def __len__(self) -> int:
        return len(self._values)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "samples"}

    def __repr__(self) -> str:
        unit = f", in {self.unit}" if self.unit else ""
        return f"Signal({self.name!r}: {self.kind}, {self.duration:g} s at {self.fs:g} Hz{unit})"


class _StoredECG(ECG):
    """An `ECG` whose samples stay in their signal until they are first used."""

    def __getattr__(self, name: str) -> FloatArray:
        if name != "samples":
            raise AttributeError(f"'ECG' object has no attribute {name!r}")
        return signal_of(self).samples

    def __len__(self) -> int:
        return len(vars(self).get("_signal", ())) or len(self.samples)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)


def stored_ecg(lead: Signal, start: datetime | None) -> ECG:
    """Return one of `select_leads` as an `ECG`, without reading it."""
    ecg = object.__new__(_StoredECG)
    vars(ecg).update(_signal=lead, fs=lead.fs, lead=lead.name or None, start=start)
    return ecg


def wrap_signal(samples: FloatArray, fs: float, **description: Any) -> Signal:
    """Return a `Signal` around finite or NaN samples that nobody will change, with no copy."""
    signal = Signal((), fs, **description)
    vars(signal)["_values"] = read_only(samples)
    return signal


def signal_of(ecg: ECG) -> Signal:
    """Return an ECG as a signal, with no copy."""
    if isinstance(stored := vars(ecg).get("_signal"), Signal):
        return stored
    return wrap_signal(ecg.samples, ecg.fs, name=ecg.lead or "", unit="mV", kind="ecg")


def ecg_of(lead: Signal, start: datetime | None = None) -> ECG:
    """Read one of `select_leads` into memory."""
    return wrap_ecg(lead[:], lead.fs, lead=lead.name or None, start=start)


def in_millivolts(signal: Signal) -> Signal:
    """Return a signal in mV, or as it is if its unit is no known voltage."""
    scale = millivolts_per_unit(signal.unit or "")
    if scale in (None, 1):
        return signal
    scaled = _View(signal, 0, len(signal), scale)
    return Signal(scaled, signal.fs, name=signal.name, unit="mV", kind=signal.kind)


def _index(signal: Signal, seconds: float) -> int:
    """Return the first sample at or after a time."""
    return math.ceil(min(max(seconds * signal.fs - _ROUNDING_SAMPLES, 0), len(signal)))


def part_of(signal: Signal, start: float, end: float) -> Signal:
    """Return the signal between two times in seconds, without reading it."""
    first = _index(signal, start)
    view = _View(signal, first, _index(signal, end) - first)
    return Signal(view, signal.fs, name=signal.name, unit=signal.unit, kind=signal.kind)


@dataclass(frozen=True)
class _View(StoredSamples):
    """A part of another signal, perhaps in another unit."""

    signal: Signal
    offset: int
    length: int
    scale: float = 1.0

    def __len__(self) -> int:
        return self.length

    def read(self, first: int, stop: int) -> FloatArray:
        samples = self.signal[self.offset + first : self.offset + stop]
        return samples if self.scale == 1 else samples * self.scale
