"""Bring any source to one form: an RR series, and the time that is missing from it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from cardiofeat.core import (
    ECG,
    MS_PER_S,
    FloatArray,
    InputError,
    PathLike,
    RRLike,
    RRSeries,
    RRUnit,
    Species,
    as_ecg,
    as_spans,
    overlaps,
)
from cardiofeat.io import ECGUnit

Source: TypeAlias = PathLike | ECG | RRLike

# Sums of intervals are rounded, so a span that ends on a beat could seem to reach past it.
_ROUNDING_S = 1e-7
_PREVIEW = 30_000


@dataclass(frozen=True)
class Recording:
    """The intervals before cleaning, with the signal if there is one. Spans are in seconds."""

    rr: RRSeries
    ecg: ECG | None
    extent: tuple[float, float]
    unreadable: FloatArray
    excluded: FloatArray

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.extent[1] - self.extent[0]

    @property
    def excluded_duration(self) -> float:
        """Seconds that the caller left out."""
        return self._seconds_in(self.excluded)

    @property
    def unreadable_duration(self) -> float:
        """Seconds that could not be read."""
        return self._seconds_in(self.unreadable)

    def _seconds_in(self, spans: FloatArray) -> float:
        return float(np.diff(np.clip(spans, *self.extent)).sum())


def name_of(source: Source) -> str | None:
    """Return the name of the file, if the source is one."""
    return Path(source).name if isinstance(source, str | os.PathLike) else None


def load(
    source: Source,
    *,
    fs: float | None,
    lead: str | int | None,
    column: str | int | None,
    unit: ECGUnit | RRUnit | None,
) -> ECG | RRSeries:
    """Read a file or check numbers, and refuse the options that do not apply to them."""
    if isinstance(source, str | os.PathLike):
        from cardiofeat.io import read_recording

        return read_recording(source, lead=lead, fs=fs, column=column, unit=unit)
    if lead is not None or column is not None:
        raise InputError(
            "lead and column choose from a file, but no file was given. Leave them out."
        )
    if isinstance(source, ECG) or fs is not None:
        if unit is not None:
            raise InputError(
                "unit applies to a file or to plain intervals. Leave it out for an ECG."
            )
        ecg = as_ecg(source, fs)
        # The result keeps the signal, so it must not follow a buffer that the caller reuses.
        return ecg if ecg is source else ECG(ecg.samples, ecg.fs)
    if isinstance(source, RRSeries):
        if unit is not None:
            raise InputError("An RRSeries is in ms already. Leave unit out.")
        return source
    rr = RRSeries(source, unit="auto" if unit is None else unit)  # type: ignore[arg-type]
    if unit in (None, "auto") and _is_waveform(rr.intervals):
        raise InputError(
            "By their shape these values are ECG samples, which need their sampling rate: pass fs. "
            'If they are RR intervals after all, pass unit="ms" or unit="s".'
        )
    return rr


def _is_waveform(values: FloatArray) -> bool:
    """Judge plain numbers as a file's unnamed column is: a converter's counts are positive too."""
    from cardiofeat.io import Column

    return Column(0, "", is_stamp=False, is_alone=True, values=values[:_PREVIEW]).is_waveform


def recording_of(data: ECG | RRSeries, species: Species, excluded: FloatArray) -> Recording:
    """Return the intervals that lie clear of the excluded spans."""
    if isinstance(data, ECG):
        from cardiofeat.beats import extract

        rr, unreadable = extract(data, species, excluded)
        # Blanking rounds each span outwards to whole samples.
        blanked = as_spans(excluded + np.array([-1, 1]) / data.fs)
        return Recording(rr, data, (0.0, data.duration), _without(unreadable, blanked), excluded)

    starts = data.times - data.intervals / MS_PER_S
    inside = overlaps(starts + _ROUNDING_S, data.times - _ROUNDING_S, excluded)
    if inside.all():
        raise InputError("exclude covers the whole recording. Its spans are in seconds.")
    gaps = np.column_stack((data.times[:-1], starts[1:]))[~data.follows[1:]]
    return Recording(
        rr=data[~inside] if inside.any() else data,
        ecg=None,
        extent=(float(starts[0]), float(data.times[-1])),
        unreadable=_without(as_spans(gaps[gaps[:, 0] < gaps[:, 1]]), excluded),
        excluded=excluded,
    )


def _without(spans: FloatArray, holes: FloatArray) -> FloatArray:
    """Return the parts of the spans that lie in none of the holes."""
    edges = np.unique(np.concatenate((spans, holes)))
    starts, ends = edges[:-1], edges[1:]
    left = overlaps(starts, ends, spans) & ~overlaps(starts, ends, holes)
    return np.column_stack((starts[left], ends[left]))
