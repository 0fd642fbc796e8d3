"""What a screener measures in a recording. Each recording is measured only once."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from scipy.ndimage import median_filter

from cardiofeat import hrv
from cardiofeat.beats import extract_rr
from cardiofeat.core import (
    ECG,
    BoolArray,
    FloatArray,
    InputError,
    LabelArray,
    RRLike,
    RRSeries,
    as_rr,
    collect_notices,
    warn_data,
)
from cardiofeat.rr import find_ectopic, normalize_heart_rate, remove_ectopic

Kind: TypeAlias = Literal["best", "knn", "mlp"]
Source: TypeAlias = ECG | RRLike

BEST_FEATURES = ("atrial_burden", "relative_lf_log")
STUDY_FEATURES = (
    *("mean_nn", "median_nn", "range_nn", "sdnn", "rmssd", "sdsd", "nn50", "pnn50"),
    *("nn20", "pnn20", "cvnn", "cvsd", "mean_hr", "min_hr", "max_hr", "sd_hr"),
    *(
        f"{method}_{band}"
        for method in ("fft", "welch", "lomb", "wavelet")
        for band in ("ulf", "vlf", "lf", "hf", "total", "lf_hf")
    ),
    *(f"wavelet_{band}_entropy" for band in ("ulf", "vlf", "lf", "hf")),
    *("sd1", "sd2", "sd2_sd1", "ellipse_area"),
)

MS_PER_HOUR = 3_600_000
# The earlier an atrial beat, the more of the atrium is still refractory, which is how one sets off
# fibrillation. Sinus arrhythmia and detector jitter hardly ever shorten an interval this much.
EARLY_BELOW = 0.7
# A beat and its pause, in normal intervals. They make 2 if the sinus node keeps its time.
_RESET_BELOW = 1.9
_REFERENCE_INTERVALS = 9

# In less, one premature beat already counts as 15 an hour, and the slower bands are missing.
SHORT_BELOW_S = 240.0


class _Measured(NamedTuple):
    values: list[float]
    notices: list[str]


# Cross-validation shows a recording to dozens of fits. ECG and RRSeries cannot change, and nothing
# here is learned, so the features may live as long as the recording does.
_MEASURED: WeakKeyDictionary[ECG | RRSeries, dict[tuple[bool, float | None], _Measured]] = (
    WeakKeyDictionary()
)


def intervals_of(recording: Source) -> RRSeries:
    """Return the intervals of an ECG or of an RR series, ectopic beats included."""
    return extract_rr(recording) if isinstance(recording, ECG) else as_rr(recording)


def study_features(rr: RRSeries, bpm: float | None) -> list[float]:
    """Return the STUDY_FEATURES: Langley's rule, a common heart rate if given, then HRV."""
    nn = remove_ectopic(rr, method="langley")
    found = hrv.features(
        nn if bpm is None else normalize_heart_rate(nn, bpm=bpm), include=STUDY_FEATURES
    )
    return [found[name] for name in STUDY_FEATURES]


def best_features(rr: RRSeries) -> list[float]:
    """Return the BEST_FEATURES: the triggers of fibrillation, and the state of the sinus node."""
    labels = find_ectopic(rr)
    normal = labels == "normal"
    shares = prematurity(rr, normal)
    early = (shares < EARLY_BELOW) & ((labels == "atrial") | _is_aberrant(rr, labels, shares))
    # Twice the logarithm: 0 against 10 beats an hour says much, 100 against 1000 very little.
    burden = math.log1p(math.log1p(per_hour(int(early.sum()), rr)))
    return [burden, _relative_lf_log(rr[normal]) if normal.any() else math.nan]


def prematurity(rr: RRSeries, normal: BoolArray) -> FloatArray:
    """Return each interval as a share of the normal intervals around it."""
    places = np.flatnonzero(normal) if normal.any() else np.arange(len(rr))
    usual = median_filter(rr.intervals[places], _REFERENCE_INTERVALS, mode="nearest")
    return np.asarray(rr.intervals / np.interp(np.arange(len(rr)), places, usual))


def per_hour(count: int, rr: RRSeries) -> float:
    """Return a count for each hour of the series, not counting its gaps."""
    return count * MS_PER_HOUR / float(rr.intervals.sum())


def _is_aberrant(rr: RRSeries, labels: LabelArray, shares: FloatArray) -> BoolArray:
    """Tell the atrial beats that pass for ventricular because their QRS is slightly changed.

    The earliest ones find the ventricles not yet recovered. They still reset the sinus node, so
    the pause after them is less than compensatory.
    """
    if rr.labels is None:
        return np.zeros(len(rr), dtype=np.bool_)
    resets = np.append((shares[:-1] + shares[1:] < _RESET_BELOW) & rr.follows[1:], False)
    return np.asarray((labels == "ventricular") & (rr.labels == "normal") & resets)


def _relative_lf_log(nn: RRSeries) -> float:
    found = hrv.features(nn, include=["welch_lf", "mean_nn"])
    share = found["welch_lf"] / found["mean_nn"] ** 2
    return math.log(share) if share > 0 else math.nan


def as_list(recordings: Iterable[Source]) -> list[Source]:
    """Return the recordings as a list, or refuse what is one recording or none."""
    remedy = "Pass a list of ECGs or RR series; a single one as [recording]."
    if isinstance(recordings, RRSeries | str) or not isinstance(recordings, Iterable):
        raise InputError(f"recordings is a single {type(recordings).__name__}. {remedy}")
    listed = list(recordings)
    if not listed or np.isscalar(listed[0]):
        raise InputError(f"recordings holds no recording. {remedy}")
    return listed


def feature_table(recordings: list[Source], kind: Kind, bpm: float | None) -> FloatArray:
    """Return a row of features for each recording, and give one warning for all their notices."""
    rows = []
    for place, recording in enumerate(recordings):
        try:
            rows.append(_measure_once(recording, kind == "best", bpm))
        except InputError as error:
            which = f"Recording {place} of these {len(recordings)}"
            raise InputError(f"{which} cannot be screened. {error}") from error
    if flagged := [place for place, row in enumerate(rows) if row.notices]:
        warn_data(
            "doubtful_recordings",
            f"{len(flagged)} of {len(rows)} recordings are doubtful. The first is number "
            f"{flagged[0]}: {' '.join(rows[flagged[0]].notices)}",
        )
    return np.array([row.values for row in rows])


def _measure_once(recording: Source, is_best: bool, bpm: float | None) -> _Measured:
    known = _MEASURED.setdefault(recording, {}) if isinstance(recording, ECG | RRSeries) else {}
    if (is_best, bpm) not in known:
        with collect_notices() as notices:
            rr = intervals_of(recording)
            values = best_features(rr) if is_best else study_features(rr, bpm)
            if rr.duration < SHORT_BELOW_S:
                warn_data(
                    "short_recording",
                    f"It lasts {rr.duration:.0f} s, but screening needs about half an hour.",
                )
            elif is_best and np.isnan(values).any():
                warn_data(
                    "no_variability",
                    "Its variability cannot be measured, so only its atrial beats count.",
                )
        known[is_best, bpm] = _Measured(values, [notice.message for notice in notices])
    return known[is_best, bpm]
