"""What a format is: a recogniser, and a function from a path and options to a recording."""

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias, cast, get_args

from cardiofeat.core import InputError, Lead, Recording, RRUnit, require_choice, require_positive

Kind: TypeAlias = Literal["ecg", "rr"]
ECGUnit: TypeAlias = Literal["V", "mV", "uV", "µV"]

ECG_UNITS, RR_UNITS = get_args(ECGUnit), get_args(RRUnit)

_RATE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Options:
    """What the caller asked of a file. None leaves the matter to the file.

    `channels` are the wanted leads, or the one wanted column. With `one_lead`, one lead will be
    read into memory and nothing else is used.
    """

    kind: Kind | None = None
    channels: tuple[str | int, ...] = ()
    fs: float | None = None
    ecg_unit: ECGUnit | None = None
    rr_unit: RRUnit = "auto"
    one_lead: bool = False

    def expect_ecg(self) -> None:
        """Refuse to go on with an ECG if the caller wants intervals."""
        if self.kind == "rr":
            raise InputError(
                "It holds an ECG, and no RR intervals. "
                "Use analyze(path), or extract_rr(read_ecg(path))."
            )

    def expect_rr(self) -> None:
        """Refuse to go on with intervals if the caller wants an ECG."""
        if self.kind == "ecg":
            raise InputError(
                "It holds RR intervals, and no ECG. "
                "Use read_rr or analyze, without the options for an ECG."
            )

    def expect_plain_rr(self, *, takes_fs: bool = False) -> None:
        """Also refuse the options that a format with one series in a fixed unit would ignore."""
        self.expect_rr()
        given = {
            "column": bool(self.channels),
            "fs": self.fs is not None and not takes_fs,
            "unit": self.rr_unit == "s",
        }
        if ignored := [option for option, is_given in given.items() if is_given]:
            raise InputError(
                f"Its format holds one RR series in a fixed unit. Leave out {', '.join(ignored)}."
            )

    def rate(self, stated: float | None) -> float:
        """Return the sampling rate, on which the caller and the file must agree."""
        if stated is None:
            if self.fs is None:
                raise InputError("It does not state its sampling rate. Pass fs, in Hz.")
            return self.fs
        if not 0 < stated < math.inf:
            raise InputError(f"It states a sampling rate of {stated:g} Hz, so it is damaged.")
        if self.fs is not None and not math.isclose(self.fs, stated, rel_tol=_RATE_TOLERANCE):
            raise InputError(f"fs is {self.fs:g} Hz, but the file says {stated:g}. Leave fs out.")
        return self.fs or stated


def recording_request(
    *,
    lead: Lead | Sequence[Lead] | None,
    fs: float | None,
    column: str | int | None,
    unit: str | None,
) -> Options:
    """Check the options of `read_recording`."""
    require_choice(unit, "unit", (None, *ECG_UNITS, *RR_UNITS))
    if lead is not None and (column is not None or unit in ("ms", "s")):
        raise InputError("lead is for an ECG; column and a unit of time are for RR. Give one kind.")
    if isinstance(lead, list | tuple) and not lead:
        raise InputError("lead is an empty list. Name one lead or more, or leave it out.")
    kind: Kind | None = None
    if lead is not None or unit in ECG_UNITS:
        kind = "ecg"
    elif unit in ("ms", "s"):
        kind = "rr"
    return checked_options(
        kind, lead if isinstance(lead, list | tuple) else [lead, column], fs, unit
    )


def checked_options(
    kind: Kind | None, channels: Sequence[object], fs: float | None, unit: str | None
) -> Options:
    """Check the options that every reader takes."""
    checked: list[str | int] = []
    for channel in channels:
        if isinstance(channel, numbers.Integral) and not isinstance(channel, bool):
            checked.append(int(channel))
        elif isinstance(channel, str):
            checked.append(channel)
        elif channel is not None:
            raise InputError(f"A lead or column is a name or a position from 0, not {channel!r}.")
    return Options(
        kind,
        tuple(checked),
        fs=None if fs is None else require_positive(fs, "The sampling rate fs"),
        ecg_unit=cast(ECGUnit, unit) if unit in ECG_UNITS else None,
        rr_unit=cast(RRUnit, unit) if unit in RR_UNITS else "auto",
    )


@dataclass(frozen=True)
class Head:
    """The start of a file: as stored, and as text if it is text, with gzip unpacked."""

    path: Path
    raw: bytes
    text: str


def no_companions(path: Path) -> Iterable[Path]:
    """Most formats keep a recording in one file."""
    return ()


@dataclass(frozen=True)
class Format:
    """A file format. `companions` gives the other files of the recording at a path."""

    name: str
    recognises: Callable[[Head], bool]
    read: Callable[[Path, Options], Recording]
    companions: Callable[[Path], Iterable[Path]] = no_companions
