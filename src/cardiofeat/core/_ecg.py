"""One lead of an ECG."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._checks import as_vector, read_only, require_positive
from ._errors import InputError
from ._limits import MAX_SAMPLES
from ._rr import RRSeries
from ._types import FloatArray


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ECG:
    """One lead of an ECG. It cannot be changed once made.

    Parameters
    ----------
    samples
        The signal in mV. NaN marks a missing sample.
    fs
        Sampling rate in Hz.
    lead
        Name of the lead, such as ``"MLII"``.
    start
        Date and time of the first sample. Times in results are seconds from that sample.

    Examples
    --------
    >>> ECG([0.0, 0.1, 1.2, -0.3], 250, lead="II").duration
    0.016
    """

    samples: FloatArray
    fs: float
    lead: str | None
    start: datetime | None

    def __init__(
        self,
        samples: ArrayLike,
        fs: float,
        *,
        lead: str | None = None,
        start: datetime | None = None,
    ) -> None:
        shared = wrap_ecg(samples, fs, lead=lead, start=start)
        # Even a read-only array may change: pandas hands out such views of its columns.
        self.__dict__.update(vars(shared), samples=read_only(shared.samples.copy()))

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self) / self.fs

    def __len__(self) -> int:
        return len(self.samples)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, samples=read_only(state["samples"]))

    def __repr__(self) -> str:
        lead = "" if self.lead is None else f", lead {self.lead!r}"
        return f"ECG({self.duration:g} s at {self.fs:g} Hz{lead})"


ECGLike: TypeAlias = ECG | ArrayLike


def wrap_ecg(
    samples: ArrayLike, fs: float | None, *, lead: str | None = None, start: datetime | None = None
) -> ECG:
    """Return an `ECG` around samples that nobody will change, which spares a copy of a day."""
    rate, ecg = _checked_rate(fs), object.__new__(ECG)
    vars(ecg).update(samples=read_only(_checked_samples(samples)), fs=rate, lead=lead, start=start)
    return ecg


def as_ecg(ecg: ECGLike, fs: float | None = None) -> ECG:
    """Return an `ECG` for an ECG, a recording, or samples with their rate, with no copy."""
    if isinstance(ecg, RRSeries):
        raise InputError("This needs the ECG signal, but was given an RR series.")
    if not isinstance(ecg, ECG | np.ndarray):
        # These values are built on ECG, so they cannot be imported before it.
        from ._recording import default_lead

        ecg = default_lead(ecg) or ecg
    if not isinstance(ecg, ECG):
        return wrap_ecg(as_vector(ecg, "The ECG"), fs)
    if fs is not None and _checked_rate(fs) != ecg.fs:
        raise InputError(f"fs is {fs:g} Hz, but the ECG is at {ecg.fs:g} Hz. Leave fs out.")
    return ecg


def _checked_rate(fs: float | None) -> float:
    if fs is None:
        raise InputError("Samples need their sampling rate: pass fs, in Hz. There is no default.")
    return require_positive(fs, "The sampling rate fs")


def _checked_samples(samples: ArrayLike) -> FloatArray:
    values = as_vector(samples, "The ECG")
    if len(values) == 0:
        raise InputError("The ECG is empty: it needs at least one sample.")
    if len(values) > MAX_SAMPLES:
        raise InputError(f"The ECG has over {MAX_SAMPLES:,} samples, the limit. Split it.")
    if np.isinf(values).any():
        raise InputError("The ECG holds infinite values. Mark missing samples with NaN.")
    return values
