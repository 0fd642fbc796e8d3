"""The 93 published features: 31 of the ECG, and the same 31 of each of its two MVMD parts."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cardiofeat.core import ECGLike, FloatArray, as_ecg, progress_bar, require_count

from .._segments import (
    FS,
    as_segments,
    checked_rate,
    mostly_missing,
    require_eight_seconds,
    require_preprocessed,
)
from ..decomposition._mvmd import mvmd
from ._nonlinear import complexity_features, entropy_features
from ._spectral import spectral_features
from ._temporal import temporal_features

if TYPE_CHECKING:
    import pandas as pd

FAMILIES = {
    temporal_features: "tci tcsc mav ste mea bcp count1 count2 count3",
    spectral_features: "vf_leak m a2 cf psa cp bwt bw li",
    complexity_features: "psr hilbert cm covariance area frequency kurtosis",
    entropy_features: (
        "dispersion_entropy sample_entropy energy renyi_entropy fuzzy_entropy wavelet_entropy"
    ),
}
PLAIN_NAMES = tuple(name for names in FAMILIES.values() for name in names.split())
NAMES = tuple(f"{signal}_{name}" for signal in ("ecg", "sh", "nsh") for name in PLAIN_NAMES)

# What filters leave of a constant is rounding error, far under this.
FLAT_MV = 1e-9
_CHUNK = 16
# Starting worker processes takes about as long as this many segments do.
_WORTH_PROCESSES = 256


def features(segment: ECGLike, fs: float | None = None) -> dict[str, float]:
    """Compute the 93 features of the MVMD study for one segment.

    Keys start with ``ecg_`` for the segment itself, and ``sh_`` or ``nsh_`` for the shockable and
    non-shockable parts that `mvmd` finds. The reference page on shock features defines them.

    A missing sample repeats the one before it. All values are NaN if the segment is flat or over a
    quarter of it is missing; a single one is NaN if the segment does not define it.

    Parameters
    ----------
    segment
        8 s of the output of `preprocess`.
    fs
        250, if `segment` is an array.

    Returns
    -------
    dict
        The value of each feature, by name.

    References
    ----------
    Hai et al. (2021), arXiv:2107.06176.

    Examples
    --------
    >>> import cardiofeat as cf
    >>> values = features(cf.shock.preprocess(cf.simulate.ventricular_fibrillation(8)))
    >>> len(values), round(values["ecg_cf"])
    (93, 5)
    """
    source = as_ecg(segment, fs)
    rows = _checked(source.samples[None], source.fs)
    return dict(zip(NAMES, feature_rows(rows)[0].tolist(), strict=True))


def feature_table(
    segments: ArrayLike, fs: float, *, n_jobs: int = 1, progress: bool = False
) -> "pd.DataFrame":
    """Compute `features` for many segments: a row for each, and 93 columns.

    Segments are worked on a few at a time, so an array, a memory map or a list needs no memory
    beyond the result.

    Parameters
    ----------
    segments
        Rows of 8 s, each the output of `preprocess`.
    fs
        Their rate, 250.
    n_jobs
        The number of cores to use, or -1 for all. The result does not depend on it.
    progress
        Draw a progress bar on standard error.

    Returns
    -------
    DataFrame
        A row for each segment, and a column for each key of `features`.

    References
    ----------
    Hai et al. (2021), arXiv:2107.06176.

    Examples
    --------
    >>> import cardiofeat as cf
    >>> ecg = cf.shock.preprocess(cf.simulate.ventricular_tachycardia(24))
    >>> feature_table(ecg.samples.reshape(3, 2000), ecg.fs).shape
    (3, 93)
    """
    import pandas as pd
    from joblib import Parallel, delayed

    rate = checked_rate(fs)
    # An array or a list is checked a chunk at a time, which spares a float64 copy of it all.
    is_table = isinstance(segments, list) or (
        isinstance(segments, np.ndarray) and segments.ndim == 2
    )
    rows: Any = segments if is_table else _checked(segments, rate)
    _checked(rows[:1], rate)
    if n_jobs != -1:
        require_count(n_jobs, "n_jobs (or -1, for every core)")
    # Processes, because a third of the time goes to NumPy calls too short to release the GIL.
    backend = "loky" if len(rows) >= _WORTH_PROCESSES else "threading"
    starts = range(0, len(rows), _CHUNK)
    chunks = Parallel(n_jobs, backend=backend, return_as="generator", batch_size=1)(
        delayed(feature_rows)(np.array(_checked(rows[start : start + _CHUNK], rate)))
        for start in starts
    )
    table = np.empty((len(rows), len(NAMES)))
    with progress_bar("segments", show=progress) as bar:
        for start, chunk in zip(starts, chunks, strict=True):
            table[start : start + len(chunk)] = chunk
            bar.report(start + len(chunk), len(rows))
    return pd.DataFrame(table, columns=list(NAMES), copy=False)


def _checked(segments: ArrayLike, fs: float) -> FloatArray:
    require_preprocessed(fs)
    rows = as_segments(segments, fs)
    require_eight_seconds(rows.shape[1], fs)
    return rows


def feature_rows(rows: FloatArray) -> FloatArray:
    """The 93 features of each row of preprocessed samples."""
    table = np.full((len(rows), len(NAMES)), np.nan)
    for index in np.flatnonzero(~mostly_missing(rows)):
        parts = mvmd(rows[index], FS)
        if np.ptp(parts.ecg) > FLAT_MV:
            signals = (parts.ecg, parts.shockable, parts.non_shockable)
            table[index] = np.concatenate([plain_features(signal) for signal in signals])
    return table


def plain_features(x: FloatArray) -> FloatArray:
    """The 31 features of one signal."""
    # A flat stretch makes some ratios 0 / 0, for which NaN is the answer.
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {name: value for family in FAMILIES for name, value in family(x).items()}
    values = np.array([found[name] for name in PLAIN_NAMES])
    return np.where(np.isfinite(values), values, np.nan)
