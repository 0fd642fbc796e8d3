"""The table of heartbeats."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import as_vector, read_only, require_choice
from ._errors import InputError
from ._files import PathLike
from ._rr import (
    LABELS,
    RRSeries,
    checked_flags,
    require_count_within_limit,
    require_duration_within_limit,
    require_one_each,
    unchecked_rr,
)
from ._spans import overlaps
from ._types import BoolArray, FloatArray, LabelArray
from ._units import MS_PER_S

if TYPE_CHECKING:
    import pandas as pd

# The AAMI classes, and the label that each gives to the intervals on both sides of the beat.
AAMI = {"N": "normal", "S": "atrial", "V": "ventricular", "F": "ventricular", "Q": "other"}

# Sums of intervals are rounded, so a span that ends on a beat could seem to reach past it.
_ROUNDING_S = 1e-7
# An interval this many times as long as the next one is a pause, so a sinus beat ends it.
_PAUSE_ABOVE = 1.15


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Beats:
    """A table with a row for each heartbeat. It cannot be changed once made.

    A slice or a boolean mask gives another `Beats`, with gaps where beats were left out.

    Parameters
    ----------
    times : array_like
        The time of each beat, in seconds from the start of the recording.
    labels : array_like of str, optional
        The AAMI class of each beat: ``"N"`` (normal), ``"S"`` (supraventricular), ``"V"``
        (ventricular), ``"F"`` (fusion) or ``"Q"`` (paced or unclassifiable). `analyze` keeps
        given labels. Without them every beat is ``"N"``, and `analyze` classifies it by timing.
    confidence : array_like, optional
        How certain each beat and its label are, from 0 to 1. NaN marks a beat that has not been
        classified. By default 1 with `labels`, and NaN without.
    edited : array_like of bool, optional
        True for a beat that a person added or labelled.
    intervals : array_like, optional
        The RR interval that ends at each beat, in ms. NaN marks a gap before the beat, as at the
        first one. By default, the differences of `times`.
    interval_labels : array_like of str, optional
        The label of that interval, as in `RRSeries`, or ``""`` where there is none. This holds
        the faults of an interval between two normal beats, such as ``"missed"``. An interval
        beside a beat that is not ``"N"`` is never ``"normal"``.

    References
    ----------
    ANSI/AAMI EC57 (2012), for the beat classes.

    Examples
    --------
    >>> beats = Beats([0.0, 0.8, 1.3, 2.4, 3.2], ["N", "N", "V", "N", "N"])
    >>> beats
    Beats(5 over 3.2 s: 4 N, 1 V, gaps: 0)
    >>> beats.to_rr().labels.tolist()
    ['normal', 'ventricular', 'ventricular', 'normal']
    """

    times: FloatArray
    labels: LabelArray
    confidence: FloatArray
    edited: BoolArray
    intervals: FloatArray
    interval_labels: LabelArray

    def __init__(
        self,
        times: ArrayLike,
        labels: ArrayLike | None = None,
        *,
        confidence: ArrayLike | None = None,
        edited: ArrayLike | None = None,
        intervals: ArrayLike | None = None,
        interval_labels: ArrayLike | None = None,
    ) -> None:
        seconds = _checked_times(times)
        count = len(seconds)
        if confidence is None:
            confidence = np.full(count, np.nan if labels is None else 1.0)
        if intervals is None:
            # Rounding makes 0.8 s the very same number as 800 ms.
            intervals = np.round(np.diff(seconds, prepend=np.nan) * MS_PER_S, 6)
        classes = _words(np.full(count, "N") if labels is None else labels, count, "labels", AAMI)
        certainty = _numbers(confidence, count, "confidence")
        lengths = _numbers(intervals, count, "intervals")
        lengths[:1] = np.nan
        if ((certainty < 0) | (certainty > 1)).any():
            raise InputError("confidence must lie between 0 and 1, or be NaN.")
        if ((lengths <= 0) | np.isinf(lengths)).any():
            raise InputError("intervals must be positive and finite, in ms. NaN marks a gap.")
        verdicts = labels_from_classes(classes)
        if interval_labels is not None:
            given = _words(interval_labels, count, "interval_labels", ("", *LABELS))
            np.copyto(verdicts, given, where=(given != "normal") & (given != ""))
        verdicts[np.isnan(lengths)] = ""
        by_hand = np.zeros(count, dtype=np.bool_) if edited is None else edited
        self.__setstate__(
            {
                "times": seconds,
                "labels": classes,
                "confidence": certainty,
                "edited": checked_flags(by_hand, count, "edited", "beat"),
                "intervals": lengths,
                "interval_labels": verdicts,
            }
        )

    def to_rr(self) -> RRSeries:
        """Return the intervals between the beats, with their labels and gaps.

        Returns
        -------
        RRSeries
            Every interval, ectopic ones too. If all beats are classified, its labels are final.

        Raises
        ------
        InputError
            If no two beats follow each other without a gap.
        """
        closing = np.flatnonzero(~np.isnan(self.intervals))
        if len(closing) == 0:
            raise InputError(
                f"An interval needs two beats with no gap between them, and these {len(self)} "
                "beats have none."
            )
        labels, unclassified = self.interval_labels[closing], np.isnan(self.confidence)
        return unchecked_rr(
            intervals=self.intervals[closing],
            times=self.times[closing],
            follows=np.append(True, np.diff(closing) == 1),
            labels=None if unclassified.all() and (labels == "normal").all() else labels,
            labels_final=not unclassified.any(),
        )

    def to_frame(self) -> "pd.DataFrame":
        """Return the beats as a table.

        Returns
        -------
        DataFrame
            The columns ``time``, ``label``, ``confidence``, ``edited``, ``interval`` and
            ``interval_label``.
        """
        import pandas as pd

        columns = {name.removesuffix("s"): column for name, column in vars(self).items()}
        return pd.DataFrame(columns, copy=True)

    def save(self, path: PathLike, *, fs: float | None = None) -> None:
        """Write the beats as CSV or as a WFDB annotation file. `read_beats` reads both.

        Parameters
        ----------
        path : path
            A name that ends in ``.csv`` gives the whole table. Another ending, such as ``.atr``
            or ``.qrs``, gives WFDB annotations, which hold the times, the labels and the gaps.
        fs : float, optional
            For WFDB, the rate in Hz that times are rounded to. By default that of the record of
            the same name in the same folder, or else 1000.
        """
        from ._beat_files import write_beats

        write_beats(vars(self), path, fs)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | NDArray[Any] | list[Any]) -> "Beats":
        chosen = np.atleast_1d(np.arange(len(self))[rows])
        columns = {name: column[chosen] for name, column in vars(self).items()}
        columns["intervals"][1:][np.diff(chosen) != 1] = np.nan
        return Beats(**columns)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: read_only(column) for name, column in state.items()})

    def __repr__(self) -> str:
        if len(self) == 0:
            return "Beats(none)"
        counts = [f"{n} {label}" for label in AAMI if (n := np.count_nonzero(self.labels == label))]
        classes = "not classified" if np.isnan(self.confidence).all() else ", ".join(counts)
        gaps = np.count_nonzero(np.isnan(self.intervals[1:]))
        return f"Beats({len(self)} over {np.ptp(self.times):.1f} s: {classes}, gaps: {gaps})"


def labels_from_classes(classes: LabelArray) -> LabelArray:
    """Label the interval that ends at each beat: by that beat, or else by the one before."""
    labels = np.full(len(classes), "normal", dtype=np.array(LABELS).dtype)
    for shift in (1, 0):
        for aami, label in list(AAMI.items())[1:]:
            labels[shift:][classes[: len(classes) - shift] == aami] = label
    return labels


def beats_of(rr: RRSeries) -> Beats:
    """Return the beats around the intervals of a series. `Beats.to_rr` gives the series back."""
    closing = np.arange(len(rr)) + np.cumsum(~rr.follows) + 1
    times, intervals = np.full((2, closing[-1] + 1), np.nan)
    times[closing], intervals[closing] = rr.times, rr.intervals
    first = np.flatnonzero(np.isnan(times))
    # A coarse clock can put the first beat after a gap before the last one ahead of it.
    earliest = np.append(-np.inf, np.nextafter(times[first[1:] - 1], np.inf))
    times[first] = np.maximum(times[first + 1] - intervals[first + 1] / MS_PER_S, earliest)
    if rr.labels is None:
        return Beats(times, intervals=intervals)

    before = np.full(len(times), "", dtype=rr.labels.dtype)
    before[closing] = rr.labels
    is_early = intervals < _PAUSE_ABOVE * np.append(intervals[1:], np.nan)
    is_ectopic = is_early & np.append(before[1:] != "normal", False)
    causes = {"S": ["atrial"], "V": ["ventricular"], "Q": ["extra", "other"]}
    conditions = [is_ectopic & np.isin(before, labels) for labels in causes.values()]
    return Beats(
        times,
        np.select(conditions, list(causes), "N"),
        confidence=np.full(len(times), 1.0 if rr.labels_final else np.nan),
        intervals=intervals,
        interval_labels=before,
    )


def with_gaps(beats: Beats, spans: FloatArray) -> Beats:
    """Return the beats outside the spans, with a gap for each interval that reaches into one."""
    if len(spans) == 0:
        return beats
    ends = beats.times - _ROUNDING_S
    starts = beats.times - np.nan_to_num(beats.intervals) / MS_PER_S + _ROUNDING_S
    intervals = np.where(overlaps(starts, ends, spans), np.nan, beats.intervals)
    is_used = ~np.isnan(intervals) | np.append(~np.isnan(intervals[1:]), False)
    is_outside = ~overlaps(beats.times + _ROUNDING_S, ends, spans)
    return Beats(**vars(beats) | {"intervals": intervals})[is_used | is_outside]


def _checked_times(times: ArrayLike) -> FloatArray:
    seconds = as_vector(times, "Beat times").copy()
    require_count_within_limit(len(seconds) - 1)
    if not np.isfinite(seconds).all() or (seconds[1:] <= seconds[:-1]).any():
        raise InputError(
            "Beat times must be finite and rise from each beat to the next, in seconds. "
            "Sort them and remove repeats; for intervals, use RRSeries(intervals)."
        )
    require_duration_within_limit(float(np.ptp(seconds)) if len(seconds) else 0.0)
    return seconds


def _numbers(values: ArrayLike, count: int, name: str) -> FloatArray:
    column = as_vector(values, name)
    require_one_each(column.shape, count, name, "beat")
    return column.copy()


def _words(values: ArrayLike, count: int, name: str, choices: Any) -> LabelArray:
    column = np.array(list(values) if isinstance(values, str) else values, dtype=np.str_)
    require_one_each(column.shape, count, name, "beat")
    known = np.zeros(count, dtype=np.bool_)
    for choice in choices:
        known |= column == choice
    if not known.all():
        require_choice(str(column[~known][0]), f"Each of {name}", list(choices))
    return column.astype(np.array(list(choices)).dtype, copy=False)
