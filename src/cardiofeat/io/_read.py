"""Read a file of any known format, which is told from its content."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from cardiofeat.core import (
    ECG,
    Annotations,
    Beats,
    FileError,
    InputError,
    Lead,
    PathLike,
    Recording,
    RRSeries,
    RRUnit,
    checked_labels,
    collect_notices,
    notify,
    require_choice,
    unchecked_rr,
)

from ._files import files_in
from ._format import (
    ECG_UNITS,
    RR_UNITS,
    ECGUnit,
    Format,
    Options,
    checked_options,
    recording_request,
)
from ._limits import require_room_for_samples
from ._registry import find_format
from ._signals import no_lead
from .formats import TABLE, WFDB, WFDB_ANNOTATIONS, XLSX
from .formats._xlsx import sheets_of
from .text import Text, read_events


def read(
    path: PathLike, *, fs: float | None = None, unit: ECGUnit | RRUnit | None = None
) -> Recording:
    """Read all that a file holds: signals, clock, annotations and beats.

    The format is told from the content. The samples of WFDB, EDF, BDF, ISHNE and Biopac files
    stay on disk until they are used, so keep the file in place.

    Parameters
    ----------
    path : path
        The file. A WFDB record may be named with or without an extension.
    fs : float, optional
        Sampling rate in Hz, for a file that states none.
    unit : {"V", "mV", "uV", "ms", "s"}, optional
        The unit of the ECG or of the intervals, for a file that states none or the wrong one.

    Returns
    -------
    Recording
        Its ECG leads are in mV. A file of RR intervals gives `Recording.beats` and no signals.

    Raises
    ------
    InputError
        If the file is missing, damaged or ambiguous.

    Warns
    -----
    DataWarning
        For the warnings among `Recording.notices`, such as a truncated file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "strip.csv")
    ...     _ = path.write_text("time,I (uV),II (uV),Resp\\n0,5,-20,0.1\\n0.004,300,850,0.2\\n")
    ...     recording = read(path)
    >>> recording.leads, recording.signals["Resp"].kind
    (('I', 'II'), 'respiration')
    """
    options = recording_request(lead=None, fs=fs, column=None, unit=unit)
    with naming_file(path) as file:
        return _read(file, options)[0]


def read_ecg(
    path: PathLike,
    *,
    lead: str | int | None = None,
    fs: float | None = None,
    unit: ECGUnit | None = None,
) -> ECG:
    """Read one lead of an ECG into memory, in mV.

    It takes every format that `read` takes. Samples that the file's times show to be missing are
    NaN.

    Parameters
    ----------
    path : path
        The file. A WFDB record may be named with or without an extension.
    lead : str or int, optional
        Name of the channel or column, or its position from 0. By default lead II is taken, else
        a channel named ECG, else the first lead.
    fs : float, optional
        Sampling rate in Hz, for a file that has neither a rate nor a time column.
    unit : {"V", "mV", "uV"}, optional
        For a file that states no unit or the wrong one.

    Returns
    -------
    ECG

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
    require_choice(unit, "unit", (None, *ECG_UNITS))
    options = replace(checked_options("ecg", [lead], fs, unit), one_lead=True)
    with naming_file(path) as file:
        recording, _ = _read(file, options)
        if not recording.leads:
            raise no_lead([(name, one.unit) for name, one in recording.signals.items()])
        require_room_for_samples(len(recording.signals[recording.leads[0]]))
        return recording.ecg()


def read_rr(
    path: PathLike,
    *,
    column: str | int | None = None,
    unit: RRUnit = "auto",
    fs: float | None = None,
) -> RRSeries:
    """Read RR intervals, in ms.

    The format is told from the content: WFDB beat annotations, Polar HRM, Garmin FIT, Suunto,
    JSON, or a table of intervals or beat times as text or xlsx. Odd intervals are kept, and a
    dropout that the file's timestamps show becomes a gap. Annotations also give `RRSeries.labels`.

    Parameters
    ----------
    path : path
        The file. For a WFDB record, the annotations beside its header are read.
    column : str or int, optional
        Name of the column in a table, or its position from 0. By default it is found.
    unit : {"auto", "ms", "s"}
        By default as the file states, else seconds if the median is under 10.
    fs : float, optional
        Sampling rate in Hz, for beats given as sample numbers in a file that states no rate.

    Returns
    -------
    RRSeries

    Raises
    ------
    InputError
        If the file is missing, damaged, ambiguous or holds no intervals.

    Warns
    -----
    DataWarning
        If the file is truncated, disagrees with its own clock, or a row of it was left out.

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
    require_choice(unit, "unit", RR_UNITS)
    options = checked_options("rr", [column], fs, unit)
    with naming_file(path) as file:
        recording, found = _read(file, options)
        rr = _beats_in(recording).to_rr()
    if rr.labels is None and found in (WFDB, WFDB_ANNOTATIONS):
        # Annotations label every beat, even where a program marked them all as normal.
        return unchecked_rr(rr, labels=checked_labels(["normal"] * len(rr), len(rr)))
    return rr


def read_beats(path: PathLike, *, fs: float | None = None) -> Beats:
    """Read a table of beats.

    Parameters
    ----------
    path : path
        A file from `Beats.save` or ``cardiofeat beats``, WFDB annotations or their record, or any
        file of intervals or beat times that `read_rr` takes.
    fs : float, optional
        Sampling rate in Hz, for beats given as sample numbers in a file that states no rate.

    Returns
    -------
    Beats
        With AAMI labels where the file has labels. Only those of a saved table and of ``.atr``
        annotations count as reviewed: other beats have NaN confidence, so `analyze` classifies
        them.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Beats([0.0, 0.8, 1.3, 2.4], ["N", "N", "V", "N"]).save(f"{folder}/beats.csv")
    ...     read_beats(f"{folder}/beats.csv")
    Beats(4 over 2.4 s: 3 N, 1 V, gaps: 0)
    """
    options = checked_options("rr", [], fs, None)
    with naming_file(path) as file:
        return _beats_in(_read(file, options)[0])


def read_annotations(path: PathLike, *, start: datetime | None = None) -> Annotations:
    """Read events: from a table, a BIDS ``events.tsv``, or a recording such as EDF+ or WFDB.

    Parameters
    ----------
    path : path
        A table, as text or xlsx, has a column of onsets and may have one of durations or ends.
        Onsets alone give moments. Times are seconds, unless a column's name states another unit.
    start : datetime, optional
        When the recording started: `Recording.start`. A table of dates or times of day needs it.

    Returns
    -------
    Annotations
        In seconds from the start of the recording.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "events.csv")
    ...     _ = path.write_text("start,end,label\\n22:00,22:05,rest\\n23:55,00:10,task\\n")
    ...     list(read_annotations(path, start=datetime(2024, 5, 6, 22, 0)))
    [(0.0, 300.0, 'rest'), (6900.0, 7800.0, 'task')]
    """
    if not isinstance(start, datetime | None):
        raise InputError(f"start must be a datetime, such as Recording.start, not {start!r}.")
    with naming_file(path) as file:
        found, main = find_format(file)
        if found not in (TABLE, XLSX):
            return _read(file, Options())[0].annotations
        with _parsing(found):
            texts = [Text.of_file(main)] if found is TABLE else list(sheets_of(main).values())
            return read_events(texts, start)


def read_recording(
    path: PathLike,
    *,
    lead: Lead | Sequence[Lead] | None = None,
    fs: float | None = None,
    column: str | int | None = None,
    unit: str | None = None,
) -> Recording:
    """Read a file for `analyze`: as `read` does, but the options choose the leads or the beats."""
    options = recording_request(lead=lead, fs=fs, column=column, unit=unit)
    with naming_file(path) as file:
        recording, _ = _read(file, options)
        if not recording.leads and recording.beats is None:
            raise no_lead([(name, one.unit) for name, one in recording.signals.items()])
        return recording


def format_name(path: PathLike) -> str:
    """Return the name of a file's format."""
    with naming_file(path) as file:
        return find_format(file)[0].name


def _read(path: Path, options: Options) -> tuple[Recording, Format]:
    found, main = find_format(path)
    with collect_notices() as notices, _parsing(found), np.errstate(all="ignore"):
        recording = found.read(main, options)
    distinct = tuple(dict.fromkeys([*recording.notices, *notices]))
    notify(distinct)
    files = [file.absolute() for file in (*files_in(path, found, main), *recording.files)]
    return replace(recording, notices=distinct, files=tuple(dict.fromkeys(files))), found


def _beats_in(recording: Recording) -> Beats:
    if recording.beats is None:
        raise InputError("It marks no beats, so it holds no RR intervals.")
    return recording.beats


@contextmanager
def _parsing(found: Format) -> Iterator[None]:
    try:
        yield
    except (InputError, ImportError, MemoryError, PermissionError):
        raise
    except Exception as error:
        # The libraries that parse these formats raise all kinds of errors on a damaged file.
        raise InputError(
            f"Its format is {found.name}, but it is damaged or truncated ({error}). "
            "Export or copy it again."
        ) from error


@contextmanager
def naming_file(path: PathLike) -> Iterator[Path]:
    """Name the file in any error that arises, and join all notices about it into one warning."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}.")
    name = os.fspath(path)
    if "://" in name:
        raise FileError(name, "Only local files are read. Download it first.")
    try:
        with collect_notices() as notices:
            # Path.expanduser fails on a name such as "~$book.xlsx".
            yield Path(os.path.expanduser(name))  # noqa: PTH111
    except InputError as error:
        raise FileError(name, str(error)) from error.__cause__
    except OSError as error:
        raise FileError(name, f"It cannot be read: {error.strerror or error}.") from error
    except MemoryError as error:
        raise FileError(name, "It does not fit in memory. Split the recording.") from error
    notify(notices, file=name)
