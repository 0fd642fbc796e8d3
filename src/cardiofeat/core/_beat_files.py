"""Write the columns of `Beats` as CSV or as WFDB annotations."""

import csv
import io
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._checks import require_positive
from ._errors import InputError
from ._files import PathLike, atomic_write

BEAT_COLUMNS = ("time", "label", "confidence", "edited", "interval", "interval_label")

_DEFAULT_FS = 1000.0
_OTHER_FORMATS = (
    *(".hea", ".dat", ".edf", ".bdf", ".txt", ".tsv", ".json", ".xml", ".xlsx", ".xls", ".mat"),
    *(".parquet", ".feather", ".npy", ".npz", ".h5", ".pkl", ".pickle", ".gz", ".zip", ""),
)
# Subtypes of a WFDB noise annotation.
_UNREADABLE, _CLEAN = -1, 0


def write_beats(columns: Mapping[str, NDArray[Any]], path: PathLike, fs: float | None) -> None:
    """Write the format that the ending of the name asks for."""
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise InputError(
            f"Cannot write beats to {Path(path).name}. End the name in .csv, or in the name of a "
            "WFDB annotator such as .atr or .qrs."
        )
    rate = None if fs is None else require_positive(fs, "The sampling rate fs")
    content = (
        _as_csv(columns) if suffix == ".csv" else _as_wfdb(columns, rate or _rate_beside(path))
    )
    with atomic_write(path) as file:
        file.write(content)


def _as_csv(columns: Mapping[str, NDArray[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(BEAT_COLUMNS)
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    writer.writerows([None if cell != cell else cell for cell in row] for row in rows)
    return text.getvalue().encode()


def _rate_beside(path: PathLike) -> float:
    """Return the sampling rate of the record that the annotations will lie beside, if any."""
    import wfdb

    with suppress(OSError, ValueError, IndexError):
        return float(wfdb.rdheader(str(Path(path).expanduser().absolute().with_suffix(""))).fs)
    return _DEFAULT_FS


def _as_wfdb(columns: Mapping[str, NDArray[Any]], fs: float) -> bytes:
    import wfdb

    samples, labels = np.rint(columns["times"] * fs).astype(np.int64), columns["labels"]
    if len(samples) == 0 or samples[0] < 0:
        raise InputError("WFDB annotations need one beat or more, from 0 s on. Save a .csv file.")
    # WFDB labels no intervals, so a faulty one between two normal beats is marked as a gap is.
    is_faulty = (columns["interval_labels"][1:] != "normal") & (labels[1:] == "N")
    is_gap = np.isnan(columns["intervals"][1:]) | (is_faulty & (labels[:-1] == "N"))
    before = np.flatnonzero(is_gap)
    places = np.repeat(before + 1, 2)
    noise = np.column_stack((samples[before], samples[before + 1])).ravel()
    subtypes = np.tile([_UNREADABLE, _CLEAN], len(before))
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "beats",
            "atr",
            np.insert(samples, places, noise),
            np.insert(labels, places, "~").tolist(),
            subtype=np.insert(np.zeros_like(samples), places, subtypes),
            fs=fs,
            write_dir=folder,
        )
        return Path(folder, "beats.atr").read_bytes()
