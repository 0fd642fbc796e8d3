"""Read a file of any known format, which is told from its content."""

import numbers
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast, get_args

from cardiofeat.core import (
    ECG,
    FileError,
    InputError,
    PathLike,
    RRSeries,
    RRUnit,
    collect_notices,
    notify,
    require_choice,
    require_positive,
)

from ._formats import read_by_content
from ._request import ECGUnit, Kind, Request

_ECG_UNITS, _RR_UNITS = get_args(ECGUnit), get_args(RRUnit)


def read_ecg(
    path: PathLike,
    *,
    lead: str | int | None = None,
    fs: float | None = None,
    unit: ECGUnit | None = None,
) -> ECG:
    """Read one lead of an ECG, in mV.

    The format is told from the content: WFDB, EDF, BDF, ISHNE, Biopac, OpenSignals, Apple Watch,
    or a table as text or xlsx. Samples that the file's times show to be missing are NaN.

    Parameters
    ----------
    path
        The file. A WFDB record may be named with or without an extension.
    lead
        Name of the channel or column, or its position from 0. By default lead II is taken, else
        a channel named ECG, else the first with the name of a lead.
    fs
        Sampling rate in Hz, for a file that has neither a rate nor a time column.
    unit
        ``"V"``, ``"mV"`` or ``"uV"``, for a file that states no unit or the wrong one.

    Raises
    ------
    InputError
        If the file is missing, damaged, ambiguous or holds no ECG.

    Warns
    -----
    DataWarning
        If the file states no unit, or is truncated.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "strip.csv")
    ...     _ = path.write_text("time [s];ECG [uV]\\n0,000;-20\\n0,004;850\\n0,008;-130\\n")
    ...     ecg = read_ecg(path)
    >>> ecg.fs, ecg.samples.tolist()
    (250.0, [-0.02, 0.85, -0.13])
    """
    require_choice(unit, "unit", (None, *_ECG_UNITS))
    return cast(ECG, _read(path, _request("ecg", lead, fs, unit)))


def read_rr(
    path: PathLike,
    *,
    column: str | int | None = None,
    unit: RRUnit = "auto",
    fs: float | None = None,
) -> RRSeries:
    """Read RR intervals, in ms.

    The format is told from the content: WFDB beat annotations, Polar HRM, Garmin FIT, Suunto,
    JSON, or a table of intervals or beat times as text or xlsx. Every interval is kept, however
    odd, and a dropout that the file's timestamps show becomes a gap. Annotations also give
    `RRSeries.labels`.

    Parameters
    ----------
    path
        The file. For a WFDB record, the annotations beside its header are read.
    column
        Name of the column in a table, or its position from 0. By default it is found.
    unit
        ``"ms"``, ``"s"``, or ``"auto"``: as the file states, else seconds if the median is
        under 10.
    fs
        Sampling rate in Hz, for beats given as sample numbers in a file that states no rate.

    Raises
    ------
    InputError
        If the file is missing, damaged, ambiguous or holds no intervals.

    Warns
    -----
    DataWarning
        If the file is truncated, or a row of it was left out.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rest.csv")
    ...     _ = path.write_text("time,rr\\n0.8,800\\n1.61,810\\n9.0,790\\n9.8,800\\n")
    ...     rr = read_rr(path)
    >>> rr.intervals.tolist(), rr.follows.tolist()
    ([800.0, 810.0, 790.0, 800.0], [True, True, False, True])
    """
    require_choice(unit, "unit", _RR_UNITS)
    return cast(RRSeries, _read(path, _request("rr", column, fs, unit)))


def read_recording(
    path: PathLike,
    *,
    lead: str | int | None = None,
    fs: float | None = None,
    column: str | int | None = None,
    unit: str | None = None,
) -> ECG | RRSeries:
    """Read whichever the file holds, the ECG if it has both. `lead` or a `unit` settles which."""
    return _read(path, recording_request(lead=lead, fs=fs, column=column, unit=unit))


def recording_request(
    *, lead: str | int | None, fs: float | None, column: str | int | None, unit: str | None
) -> Request:
    """Check the options of `read_recording`."""
    require_choice(unit, "unit", (None, *_ECG_UNITS, *_RR_UNITS))
    if lead is not None and (column is not None or unit in ("ms", "s")):
        raise InputError("lead is for an ECG; column and a unit of time are for RR. Give one kind.")
    kind: Kind | None = None
    if lead is not None or unit in _ECG_UNITS:
        kind = "ecg"
    elif unit in ("ms", "s"):
        kind = "rr"
    return _request(kind, column if lead is None else lead, fs, unit)


def _request(kind: Kind | None, channel: object, fs: float | None, unit: str | None) -> Request:
    if isinstance(channel, numbers.Integral) and not isinstance(channel, bool):
        channel = int(channel)
    elif not isinstance(channel, str | None):
        raise InputError(f"A lead or column is a name or a position from 0, not {channel!r}.")
    return Request(
        kind,
        channel,
        fs=None if fs is None else require_positive(fs, "The sampling rate fs"),
        ecg_unit=cast(ECGUnit, unit) if unit in _ECG_UNITS else None,
        rr_unit=cast(RRUnit, unit) if unit in _RR_UNITS else "auto",
    )


def _read(path: PathLike, request: Request) -> ECG | RRSeries:
    with naming_file(path) as file:
        return read_by_content(file, request)


@contextmanager
def naming_file(path: PathLike) -> Iterator[Path]:
    """Name the file in any error that arises, and join all doubts about it into one warning."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}.")
    name = os.fspath(path)
    if "://" in name:
        raise FileError(name, "Only local files are read. Download it first.")
    try:
        with collect_notices() as doubts:
            # Path.expanduser fails on a name such as "~$book.xlsx".
            yield Path(os.path.expanduser(name))  # noqa: PTH111
    except InputError as error:
        raise FileError(name, str(error)) from error.__cause__
    except OSError as error:
        raise FileError(name, f"It cannot be read: {error.strerror or error}.") from error
    except MemoryError as error:
        raise FileError(name, "It does not fit in memory. Split the recording.") from error
    notify(doubts, file=name)
