"""The features of many recordings, each recording measured only once."""

from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cardiofeat.core import ECG, FloatArray, InputError, RRSeries, collect_notices, warn_data

from ._features import Kind, Recording, best_features, intervals_of, study_features

# In less, one premature beat already counts as 15 an hour, and the slower bands are missing.
SHORT_BELOW_S = 240.0


class _Measured(NamedTuple):
    values: list[float]
    doubts: list[str]


# Cross-validation shows a recording to dozens of fits. ECG and RRSeries cannot change, and nothing
# here is learned, so the features may live as long as the recording does.
_MEASURED: WeakKeyDictionary[ECG | RRSeries, dict[tuple[bool, float | None], _Measured]] = (
    WeakKeyDictionary()
)


def as_list(recordings: Iterable[Recording]) -> list[Recording]:
    """Return the recordings as a list, or refuse what is one recording or none."""
    cure = "Pass a list of ECGs or RR series; a single one as [recording]."
    if isinstance(recordings, RRSeries | str) or not isinstance(recordings, Iterable):
        raise InputError(f"recordings is a single {type(recordings).__name__}. {cure}")
    listed = list(recordings)
    if not listed or np.isscalar(listed[0]):
        raise InputError(f"recordings holds no recording. {cure}")
    return listed


def feature_table(recordings: list[Recording], kind: Kind, bpm: float | None) -> FloatArray:
    """Return a row of features for each recording, and give one warning for all the doubts."""
    rows = []
    for place, recording in enumerate(recordings):
        try:
            rows.append(_measure_once(recording, kind == "best", bpm))
        except InputError as error:
            which = f"Recording {place} of these {len(recordings)}"
            raise InputError(f"{which} cannot be screened. {error}") from error
    if doubtful := [place for place, row in enumerate(rows) if row.doubts]:
        warn_data(
            "doubtful_recordings",
            f"{len(doubtful)} of {len(rows)} recordings are doubtful. The first is number "
            f"{doubtful[0]}: {' '.join(rows[doubtful[0]].doubts)}",
        )
    return np.array([row.values for row in rows])


def _measure_once(recording: Recording, is_best: bool, bpm: float | None) -> _Measured:
    known = _MEASURED.setdefault(recording, {}) if isinstance(recording, ECG | RRSeries) else {}
    if (is_best, bpm) not in known:
        with collect_notices() as doubts:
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
        known[is_best, bpm] = _Measured(values, [notice.message for notice in doubts])
    return known[is_best, bpm]
