"""A radar recording, and the reference beats that may come with it."""

import math
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cardiofeat.core import ECG, FloatArray, InputError, as_vector, read_only, require_positive

from ._demodulate import checked_channels

RecordingTuple: TypeAlias = tuple[ArrayLike, ArrayLike, float, ECG | ArrayLike]


class RecordingLike(Protocol):
    """Anything with I, Q and their rate. It may also have `beats` or an `ecg`."""

    @property
    def i(self) -> ArrayLike: ...
    @property
    def q(self) -> ArrayLike: ...
    @property
    def fs(self) -> float: ...


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Recording:
    """The two channels of a continuous-wave radar. It cannot be changed once made.

    Parameters
    ----------
    i, q
        The channels, in any unit. NaN marks a missing sample.
    fs
        Their sampling rate in Hz.
    ecg
        An ECG that starts at the same moment. Plain samples are taken to be at `fs`.
    beats
        Reference times of the R peaks in seconds. Training prefers them to the ECG.

    Examples
    --------
    >>> Recording(np.cos(np.arange(500)), np.sin(np.arange(500)), 100, beats=[0.4, 1.3])
    Recording(5 s at 100 Hz, 2 reference beats)
    """

    i: FloatArray
    q: FloatArray
    fs: float
    ecg: ECG | None
    beats: FloatArray | None

    def __init__(
        self,
        i: ArrayLike,
        q: ArrayLike,
        fs: float,
        *,
        ecg: ECG | ArrayLike | None = None,
        beats: ArrayLike | None = None,
    ) -> None:
        i, q = checked_channels(i, q)
        fs = require_positive(fs, "The sampling rate fs")
        self.__dict__.update(
            i=read_only(i.copy()),
            q=read_only(q.copy()),
            fs=fs,
            ecg=ecg if isinstance(ecg, ECG | None) else ECG(ecg, fs),
            beats=None if beats is None else _checked_beats(beats, len(i) / fs),
        )

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self.i) / self.fs

    def __repr__(self) -> str:
        ecg = "" if self.ecg is None else ", with an ECG"
        beats = "" if self.beats is None else f", {len(self.beats)} reference beats"
        return f"Recording({self.duration:g} s at {self.fs:g} Hz{ecg}{beats})"


def as_recording(recording: Any) -> Recording:
    """Return a `Recording` for anything with its attributes, or for ``(i, q, fs, reference)``."""
    if isinstance(recording, Recording):
        return recording
    if isinstance(recording, tuple | list) and len(recording) == 4 and not hasattr(recording, "i"):
        i, q, fs, reference = recording
        if isinstance(reference, ECG) or _holds_samples(reference, len(as_vector(i, "I"))):
            return Recording(i, q, fs, ecg=reference)
        return Recording(i, q, fs, beats=reference)
    if not all(hasattr(recording, name) for name in ("i", "q", "fs")):
        raise InputError(
            f"A recording needs the attributes i, q and fs, which {type(recording).__name__} "
            "lacks. Give fit a list of read_iq(path), or of (i, q, fs, beats or ECG)."
        )
    ecg, beats = (getattr(recording, name, None) for name in ("ecg", "beats"))
    return Recording(recording.i, recording.q, recording.fs, ecg=ecg, beats=beats)


def _holds_samples(reference: ArrayLike, count: int) -> bool:
    """Whether it is about as long as I and Q, as an ECG is and beat times never are."""
    return math.isclose(len(as_vector(reference, "The beats or ECG")), count, rel_tol=0.2)


def _checked_beats(beats: ArrayLike, duration: float) -> FloatArray:
    times = as_vector(beats, "beats")
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("beats must be times in seconds that rise from each beat to the next.")
    if len(times) > 1 and np.median(np.diff(times)) > min(duration, 10.0):
        raise InputError("beats lie too far apart to be times in seconds. Divide samples by fs.")
    return read_only(times.copy())
