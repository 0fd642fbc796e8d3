"""A recording: its signals, its clock, its annotations and its beats."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ._beats import Beats
from ._channels import SignalKind, find_channel, kind_of, lead_rank, listed
from ._clock import Moment, clock_text, later_by, occurrences
from ._ecg import ECG
from ._errors import InputError, Notice
from ._files import PathLike
from ._format import duration_text
from ._signal import Signal, StoredSamples, ecg_of, in_millivolts, part_of
from ._spans import EXCLUDED, UNREADABLE, Annotations
from ._types import FloatArray

Lead: TypeAlias = str | int

_MNE_KINDS: dict[str, SignalKind] = {"ecg": "ecg", "resp": "respiration", "stim": "other"}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Recording:
    """All that a file holds: signals, clock, annotations and beats. `read` makes one from a file.

    Parameters
    ----------
    signals : iterable of Signal
        They start together, and may differ in rate. The attribute is a dict by name.
    start : datetime, optional
        When the recording started. All other times are seconds from then. Where a file states
        only the time of day, the date is 1900-01-01.
    annotations : Annotations, optional
        Events and marked spans.
    beats : Beats, optional
        The beats that came with the recording, such as its RR intervals or reference labels.
    measurements : dict, optional
        What an ECG cart measured: ``heart_rate`` per minute; ``rr``, ``pr``, ``qrs``, ``qt``,
        ``qtc`` and ``p_duration`` in ms; ``p_axis``, ``qrs_axis`` and ``t_axis`` in degrees.
    notices : iterable of Notice
        What was found to be doubtful while it was read.
    files : iterable of path
        Every file that it is read from. The first is the one that was named.

    Examples
    --------
    >>> flat = np.zeros(2500)
    >>> recording = Recording([Signal(flat, 250, name=name) for name in ("V1", "II", "Resp")])
    >>> recording.leads, recording.crop(2, 6).ecg()
    (('V1', 'II'), ECG(4 s at 250 Hz, lead 'II'))
    """

    signals: dict[str, Signal]
    start: datetime | None
    annotations: Annotations
    beats: Beats | None
    measurements: dict[str, float]
    notices: tuple[Notice, ...]
    files: tuple[Path, ...]

    def __init__(
        self,
        signals: Iterable[Signal] | Mapping[str, Signal] = (),
        *,
        start: datetime | None = None,
        annotations: Annotations | None = None,
        beats: Beats | None = None,
        measurements: Mapping[str, float] | None = None,
        notices: Iterable[Notice] = (),
        files: Iterable[PathLike] = (),
    ) -> None:
        given = [signals] if isinstance(signals, Signal) else signals
        channels = list(given.values() if isinstance(given, Mapping) else given)
        for option, value, expected in (
            *(("Each of signals", signal, Signal) for signal in channels),
            ("start", start, datetime),
            ("annotations", annotations, Annotations),
            ("beats", beats, Beats),
        ):
            if not isinstance(value, expected) and (value is not None or expected is Signal):
                raise InputError(
                    f"{option} must be {expected.__name__}, not {type(value).__name__}."
                )
        by_name = {signal.name: signal for signal in channels}
        if len(by_name) < len(channels):
            names = listed([signal.name for signal in channels])
            raise InputError(f"Each signal needs a name of its own, but they are {names}.")
        vars(self).update(
            signals=by_name,
            start=start,
            annotations=annotations or Annotations(),
            beats=beats,
            measurements=dict(measurements or {}),
            notices=tuple(notices),
            files=tuple(map(Path, files)),
        )

    @classmethod
    def from_mne(cls, raw: Any) -> "Recording":
        """Take the channels, the clock and the annotations of an MNE recording.

        Parameters
        ----------
        raw : mne.io.Raw
            Its samples are read on demand, so do not change it while the result is in use.
            Channels of the type ``ecg`` are the leads; if there is none, those named as a lead
            are. A channel that is marked as bad is no lead, and ``BAD`` spans are excluded.

        Returns
        -------
        Recording
        """
        if not is_mne(raw):
            raise InputError(f"from_mne takes an MNE Raw, not {type(raw).__name__}.")
        types, signals = raw.get_channel_types(), []
        for position, (name, mne_type) in enumerate(zip(raw.ch_names, types, strict=True)):
            kind = _MNE_KINDS.get(mne_type) or kind_of(name, None)
            if kind == "ecg" and (
                name in raw.info["bads"] or (mne_type != "ecg" and "ecg" in types)
            ):
                kind = "other"
            is_voltage = kind == "ecg" or mne_type in ("ecg", "eeg", "eog", "emg")
            stored = _MNESamples(raw, position, 1e3 if is_voltage else 1.0)
            unit = "mV" if is_voltage else None
            signals.append(Signal(stored, raw.info["sfreq"], name=name, unit=unit, kind=kind))
        # MNE counts from the start of the measurement, which lies before a cropped recording.
        marks, measured = raw.annotations, raw.info["meas_date"]
        onsets = marks.onset - raw.first_time
        given = Annotations(onsets, onsets + np.nan_to_num(marks.duration), list(marks.description))
        leads = {signal.name for signal in signals if signal.kind == "ecg"}
        bad = [
            (onset, onset + length, UNREADABLE if text == "BAD_ACQ_SKIP" else EXCLUDED)
            for onset, length, text, channels in zip(
                onsets, marks.duration, marks.description, marks.ch_names, strict=True
            )
            if is_marked_bad(text) and length > 0 and (not channels or leads <= set(channels))
        ]
        return cls(
            signals,
            start=measured and measured + timedelta(seconds=raw.first_time),
            annotations=given + Annotations(*zip(*bad, strict=True)),
            files=[file for file in raw.filenames if file],
        )

    @property
    def leads(self) -> tuple[str, ...]:
        """The names of the ECG signals."""
        return tuple(name for name, signal in self.signals.items() if signal.kind == "ecg")

    @property
    def duration(self) -> float:
        """Seconds to the end of the longest signal, or else to the last beat or annotation."""
        if self.signals:
            return max(signal.duration for signal in self.signals.values())
        times = self.beats.times if self.beats else self.annotations.end
        return float(times.max(initial=0.0))

    def ecg(self, lead: Lead | None = None) -> ECG:
        """Read one lead into memory.

        Parameters
        ----------
        lead : str or int, optional
            Name of a signal, or its position from 0. By default lead II, else a signal named
            ECG, else the first lead.

        Returns
        -------
        ECG
            In mV, if the unit of the signal is known.
        """
        return ecg_of(select_leads(self, lead)[0], self.start)

    def crop(self, start: Moment = 0.0, end: Moment | None = None) -> "Recording":
        """Return a part of the recording, without reading it.

        Parameters
        ----------
        start, end : float, timedelta, datetime or str
            Seconds, or a date and time, or a time of day such as ``"22:30"``. An end that is an
            earlier time of day lies on the next day. Of several days, the first one that the
            recording covers best is taken.

        Returns
        -------
        Recording
            Its times count from its own start.
        """
        length = self.duration
        spans = occurrences(start, math.inf if end is None else end, self.start, length, "crop")
        inside = spans.clip(0, length)
        first, last = inside[np.diff(inside).round(6).argmax()].tolist()
        if first >= last:
            raise InputError(
                f"The part from {spans[0, 0]:g} to {spans[0, 1]:g} s holds nothing of the "
                f"recording, which lasts {length:g} s."
            )
        marks, beats = self.annotations, self.beats
        marks = marks[(marks.start < last) & ((marks.end > first) | (marks.start >= first))]
        if beats is not None:
            beats = beats[(beats.times >= first) & ((beats.times < last) | (last == length))]
        offset = next((one.start or 0.0 for one in self.notices if one.code == "cropped"), 0.0)
        message = f"This is the part from {offset + first:g} to {offset + last:g} s of a recording."
        cropped = Notice(
            "cropped", message, severity="info", start=offset + first, end=offset + last
        )
        return replace(
            self,
            signals=[part_of(one, first, last) for one in self.signals.values()],  # type: ignore[arg-type]
            start=self.start and later_by(self.start, first),
            notices=(*(one for one in self.notices if one.code != "cropped"), cropped),
            annotations=Annotations(
                marks.start.clip(first) - first, marks.end.clip(max=last) - first, marks.label
            ),
            beats=None if beats is None else replace(beats, times=beats.times - first),
        )

    def __repr__(self) -> str:
        facts = [duration_text(self.duration)]
        facts += [f"from {clock_text(self.start)}"] if self.start else []
        facts += [f"signals {listed(list(self.signals))}"] if self.signals else []
        facts += [f"{len(self.beats):,} beats"] if self.beats else []
        facts += [f"{len(self.annotations):,} annotations"] if self.annotations else []
        return f"Recording({'; '.join(facts)})"


def is_marked_bad(label: str) -> bool:
    """Tell whether a label is MNE's for a span that should not be used."""
    return label.partition("_")[0].partition(" ")[0].upper() == "BAD"


def is_mne(source: object) -> bool:
    """Tell whether this is an MNE Raw, without importing MNE."""
    return all(hasattr(source, name) for name in ("ch_names", "first_time", "get_data"))


def as_recording(source: object) -> Recording | None:
    """Return a `Recording` for one, for a `Signal` or for an MNE Raw; None for anything else."""
    if isinstance(source, Signal):
        return Recording([source])
    if is_mne(source):
        return Recording.from_mne(source)
    return source if isinstance(source, Recording) else None


def default_lead(source: object) -> ECG | None:
    """Return the default lead of what `as_recording` takes; None for anything else."""
    recording = as_recording(source)
    return None if recording is None else recording.ecg()


def select_leads(recording: Recording, lead: Lead | Sequence[Lead] | None = None) -> list[Signal]:
    """Return the wanted signals in mV: by default all ECG leads, with the default lead first."""
    names = list(recording.signals)
    if not names:
        raise InputError("The recording holds no signal, so it has no ECG lead.")
    if lead is None:
        chosen = sorted(recording.leads, key=lead_rank)
    else:
        wanted = lead if isinstance(lead, list | tuple) else [lead]
        chosen = list(dict.fromkeys(names[find_channel(names, one, "lead")] for one in wanted))
    if not chosen:
        raise InputError(f"No channel is named as an ECG. Pass lead, one of: {listed(names)}.")
    return [in_millivolts(recording.signals[name]) for name in chosen]


@dataclass(frozen=True)
class _MNESamples(StoredSamples):
    raw: Any
    position: int
    scale: float

    def __len__(self) -> int:
        return int(self.raw.n_times)

    def read(self, first: int, stop: int) -> FloatArray:
        samples: FloatArray = self.raw.get_data([self.position], start=first, stop=stop)[0]
        return samples * self.scale
