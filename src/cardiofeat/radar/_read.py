"""Read radar recordings: tables, and the MAT files of two public data sets."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cardiofeat.core import (
    ECG,
    FloatArray,
    InputError,
    PathLike,
    as_vector,
    plain,
    require_positive,
    warn_data,
)
from cardiofeat.io import (
    Table,
    naming_file,
    role_of,
    sampling_step,
    seconds_per_unit,
    with_dropouts,
)

from ._recording import Recording

# Variables are matched in lower case. In each group, Shi's name comes before Schellenberger's.
_RADAR_RATES = ("fs", "fs_radar")
_ECG_LEADS = ("ecg_lead2", "ecg_lead3", "tfm_ecg1", "tfm_ecg2")
_VARIABLES = ("radar_i", "radar_q", "fs_ecg", *_RADAR_RATES, *_ECG_LEADS)
_SHI_NAME = re.compile(r"DATASET_(.+)_Person.*", re.IGNORECASE)

_I_WORDS = {"i", "inphase", "real", "re"}
_Q_WORDS = {"q", "quadrature", "imag", "imaginary", "im"}
_TIME_WORDS = {"t", "time", "timestamp", "seconds"}
_SLOWEST_CLOCK_HZ = 5.0
_RATE_TOLERANCE = 0.01


def read_iq(path: PathLike, *, fs: float | None = None) -> Recording:
    """Read the I and Q channels of a radar, with the ECG if the file has one.

    Parameters
    ----------
    path
        A MAT file in the layout of Shi et al. 2020 (``radar_I``, ``radar_Q``, ``Fs``,
        ``ecg_lead2``) or of Schellenberger et al. 2020 (``radar_i``, ``radar_q``, ``fs_radar``,
        ``tfm_ecg1``, ``fs_ecg``); or a text table with columns named I and Q, and optionally
        time and ECG. Without names, the columns are time in seconds, I and Q; or I and Q alone.
    fs
        The sampling rate in Hz, for a file that does not give it.

    Returns
    -------
    Recording
        I and Q as stored, cut to one length, with NaN where a table skips time. Its `ecg` is in
        the file's unit. Its `beats` come from a ``Peak_<time>.csv`` beside a file of Shi's.

    References
    ----------
    Shi et al. (2020), Scientific Data 7, 50.
    Schellenberger et al. (2020), Scientific Data 7, 291.

    Examples
    --------
    >>> import tempfile
    >>> time = np.arange(1000) / 200
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(f"{folder}/chest.csv", np.c_[time, np.cos(time), np.sin(time)])
    ...     read_iq(f"{folder}/chest.csv")
    Recording(5 s at 200 Hz)
    """
    fs = None if fs is None else require_positive(fs, "The sampling rate fs")
    with naming_file(path) as file:
        with file.open("rb") as stream:
            head = stream.read(128)
        if head.startswith(b"MATLAB 7.3"):
            raise InputError("It is a MAT file of version 7.3. In MATLAB, save it with '-v7'.")
        is_mat = head.startswith(b"MATLAB") or (file.suffix.lower() == ".mat" and b"\0" in head)
        return _read_mat(file, fs) if is_mat else _read_table(Table.of_file(file), fs)


def _read_mat(file: Path, fs: float | None) -> Recording:
    variables = _load_variables(file)
    i, q = (as_vector(variables[name], name) for name in ("radar_i", "radar_q"))
    stated = next((_rate(variables, name) for name in _RADAR_RATES if name in variables), None)
    fs = _agreed_rate(stated, fs)
    ecg_fs = _rate(variables, "fs_ecg") if "fs_ecg" in variables else fs
    leads = [
        ECG(samples, ecg_fs, lead=name)
        for name in _ECG_LEADS
        if name in variables and _varies(samples := as_vector(variables[name], name))
    ]
    # A lead may have come off for a part of the recording.
    ecg = max(leads, key=lambda lead: round(np.isfinite(lead.samples).mean(), 1), default=None)
    count = min(len(i), len(q))
    return Recording(i[:count], q[:count], fs, ecg=ecg, beats=_marked_beats(file, fs))


def _load_variables(file: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        names = [name for name, _, _ in whosmat(file)]
        wanted = [name for name in names if name.lower() in _VARIABLES]
        loaded = loadmat(file, variable_names=wanted)
        variables = {name.lower(): loaded[name] for name in wanted}
    except MemoryError:
        raise
    except Exception as error:  # SciPy raises a dozen kinds of error for a damaged file.
        raise InputError(f"It is a truncated or damaged MAT file: {error}.") from error
    if not {"radar_i", "radar_q"} <= variables.keys():
        raise InputError(
            f"It lacks radar_I or radar_Q, and holds: {', '.join(names[:20]) or 'nothing'}. "
            "For another layout, load it yourself and make a Recording(i, q, fs)."
        )
    return {
        name: values for name, values in variables.items() if np.size(values) or "radar" in name
    }


def _rate(variables: Mapping[str, Any], name: str) -> float:
    values = as_vector(variables[name], name)
    return require_positive(float(values[0]) if len(values) == 1 else values, f"Its {name}")


def _varies(samples: FloatArray) -> bool:
    known = samples[~np.isnan(samples)]
    return len(known) > 1 and bool(np.ptp(known) > 0)


def _marked_beats(file: Path, fs: float) -> FloatArray | None:
    """Read the R peaks beside a file of Shi's: a line of no use, then rows of ``R;T-end``."""
    named = _SHI_NAME.fullmatch(file.stem)
    if named is None or not (marks := file.with_name(f"Peak_{named[1]}.csv")).is_file():
        return None
    rows = marks.read_text(encoding="latin-1").splitlines()[1:]
    cells = [cell for row in rows if (cell := row.split(";")[0].strip())]
    try:
        samples = np.array(cells, dtype=np.float64)
    except ValueError:
        warn_data("damaged", f"{marks.name} beside it is not rows of R;T-end, so it is left out.")
        return None
    samples = np.unique(samples[np.isfinite(samples)])
    return samples / fs if len(samples) else None


def _read_table(table: Table, fs: float | None) -> Recording:
    columns = _choose_columns(table)
    values = dict(zip(columns, table.read(list(columns.values())), strict=True))
    stated = None
    if (time := values.pop("time", None)) is not None:
        if len(time) < 2 or not np.isfinite(time).all():
            raise InputError("It needs at least two rows, and a time in every row.")
        step, is_dropout = sampling_step(time)
        stated = _clock_rate(step, seconds_per_unit(table.names[columns["time"]]), fs)
        values = {key: with_dropouts(one, time, step, is_dropout) for key, one in values.items()}
    return Recording(values["i"], values["q"], _agreed_rate(stated, fs), ecg=values.get("ecg"))


def _choose_columns(table: Table) -> dict[str, int]:
    """Return the positions of I and Q, and of the time and the ECG if they are there."""
    positions = list(table.value_columns)
    roles = {position: _role(table.names[position]) for position in positions}
    named = {role: position for position, role in roles.items() if role}
    if all(list(roles.values()).count(role) == 1 for role in "iq"):
        return named
    if not any(table.names[position] for position in positions):
        is_clock = [bool((np.diff(table.preview(one)) >= 0).all()) for one in positions[:1]]
        if len(positions) == 3 and is_clock[0]:
            return dict(zip(("time", "i", "q"), positions, strict=True))
        if len(positions) == 2 and not is_clock[0]:
            return dict(zip("iq", positions, strict=True))
    found = ", ".join(
        repr(table.names[position]) for position in positions if table.names[position]
    )
    raise InputError(
        f"Cannot tell I and Q among its columns ({found or f'{len(positions)} without names'}). "
        "Name one I and one Q in a header, or keep just time, I and Q, in that order."
    )


def _role(name: str) -> str | None:
    words = set(plain(name).replace("in phase", "inphase").split())
    if words & {"ecg", "ekg"}:
        return "ecg"
    if words & _TIME_WORDS or role_of(name) == "time":
        return "time"
    return "i" if words & _I_WORDS else "q" if words & _Q_WORDS else None


def _clock_rate(step: float, unit_s: float | None, fs: float | None) -> float | None:
    """Return the rate that a time column shows, or None if only `fs` can tell."""
    if step <= 0:
        raise InputError("Its time does not advance. Remove that column and pass fs.")
    rate = 1 / (step * (unit_s or 1.0))
    if unit_s is None and rate < _SLOWEST_CLOCK_HZ:
        if fs is None:
            raise InputError(
                f"Its time advances by {step:g} a row, so it is not in seconds. "
                'Name the unit in a header, as in "time (ms)", or pass fs.'
            )
        return None
    return float(round(rate)) if math.isclose(rate, round(rate), rel_tol=1e-5) else rate


def _agreed_rate(stated: float | None, given: float | None) -> float:
    if stated is None and given is None:
        raise InputError("It does not give its sampling rate: pass fs, in Hz.")
    if stated and given and not math.isclose(stated, given, rel_tol=_RATE_TOLERANCE):
        raise InputError(f"fs is {given:g} Hz, but it is at {stated:g} Hz. Leave fs out.")
    return given or stated or math.nan
