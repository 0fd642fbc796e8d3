"""A series of beat-to-beat intervals that knows its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, SupportsIndex, TypeAlias, get_args, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._checks import as_vector, read_only, require_choice, require_positive
from ._errors import InputError
from ._limits import MAX_DURATION_S, MAX_INTERVALS
from ._types import BoolArray, FloatArray, IntArray, LabelArray
from ._units import MS_PER_S
from ._waveform import looks_like_ecg

RRUnit: TypeAlias = Literal["auto", "ms", "s"]
LABELS = ("normal", "atrial", "ventricular", "missed", "extra", "other")

_UNITS = get_args(RRUnit)
_SECONDS_BELOW = 10.0
_SLOWEST_MEDIAN_MS = 10_000.0
_FEWEST_POSITIONS = 10
_MOST_VALUES_JUDGED = 30_000
# Time that no interval accounts for is a gap once it exceeds this share of the median interval.
_GAP_SHARE = 0.2


@dataclass(frozen=True, init=False, eq=False, repr=False)
class RRSeries:
    """Beat-to-beat intervals with their times and gaps. It cannot be changed once made.

    A slice or a boolean mask gives another `RRSeries`, with gaps where intervals were left out.

    Parameters
    ----------
    intervals
        In ms or seconds; kept in ms. A NaN or a zero is left out and becomes a gap, which lasts
        one median interval unless `times` are given.
    times
        For each interval, the time in seconds of the beat that ends it.
    follows
        For each interval, True if there is no gap before it (the first is always True).
        By default it is read from `times`.
    labels
        What the source already knows of each interval: ``"normal"``, ``"atrial"``,
        ``"ventricular"``, ``"missed"``, ``"extra"`` or ``"other"``.
    labels_final
        True if `labels` are the verdict on every interval, as from `extract_rr` or from reviewed
        annotations. Otherwise the adaptive rule still judges those labelled ``"normal"``.
    unit
        ``"ms"``, ``"s"``, or ``"auto"``: seconds if the median is under 10.

    Examples
    --------
    >>> rr = RRSeries([0.80, 0.81, float("nan"), 1.00])
    >>> rr.intervals
    array([ 800.,  810., 1000.])
    >>> rr.follows
    array([ True,  True, False])
    """

    intervals: FloatArray
    times: FloatArray
    follows: BoolArray
    labels: LabelArray | None
    labels_final: bool

    def __init__(
        self,
        intervals: ArrayLike,
        *,
        times: ArrayLike | None = None,
        follows: ArrayLike | None = None,
        labels: ArrayLike | None = None,
        labels_final: bool = False,
        unit: RRUnit = "auto",
    ) -> None:
        if isinstance(intervals, RRSeries):
            unit = "ms"
            if times is None and follows is None:
                times, follows = intervals.times, intervals.follows
            if labels is None:
                labels, labels_final = intervals.labels, labels_final or intervals.labels_final
        values, present, median = checked_intervals(intervals, unit)
        kept = values[present]
        unbroken = np.concatenate(([True], present[:-1]))[present]
        if times is None:
            beat_times = np.cumsum(np.where(present, values, median))[present] / MS_PER_S
        else:
            beat_times = checked_times(times, present)
        if follows is not None:
            unbroken &= checked_flags(follows, len(values), "follows", "interval")[present]
        elif times is not None:
            unbroken &= follows_by_time(kept, beat_times, median)
        unbroken[0] = True
        self._fill(
            intervals=kept,
            times=beat_times,
            follows=unbroken,
            labels=None if labels is None else checked_labels(labels, len(values))[present],
            labels_final=bool(labels_final) and labels is not None,
        )
        require_duration_within_limit(self.duration)

    @classmethod
    def from_peaks(
        cls, peaks: ArrayLike, fs: float, *, normal: ArrayLike | None = None
    ) -> "RRSeries":
        """Make a series from beat positions.

        Parameters
        ----------
        peaks
            Sample indices, which may be fractional. For times in seconds, pass ``fs=1``.
        fs
            Sampling rate in Hz.
        normal
            A bool for each beat. Only intervals between two normal beats are kept.

        Returns
        -------
        RRSeries

        Examples
        --------
        >>> RRSeries.from_peaks([100, 300, 510], 250).intervals
        array([800., 840.])
        """
        rate = require_positive(fs, "The sampling rate fs")
        positions = as_vector(peaks, "peaks")
        if len(positions) < 2:
            raise InputError(f"An interval needs two beats, but peaks holds {len(positions)}.")
        require_count_within_limit(len(positions) - 1)
        steps = positions[1:] - positions[:-1]
        if not (np.isfinite(positions).all() and steps.min() > 0):
            raise InputError(
                "peaks must be finite and rise from each beat to the next. "
                "Sort them and remove repeats; for intervals, use RRSeries(intervals)."
            )
        # Rising positions need none of the checks on intervals, which would double the time.
        series = object.__new__(cls)
        series._fill(
            intervals=steps * MS_PER_S / rate,
            times=positions[1:] / rate,
            follows=np.ones(len(steps), dtype=np.bool_),
            labels=None,
            labels_final=False,
        )
        require_duration_within_limit(series.duration)
        if normal is None:
            return series
        is_normal = checked_flags(normal, len(positions), "normal", "beat")
        return series[is_normal[1:] & is_normal[:-1]]

    @property
    def duration(self) -> float:
        """Seconds from the first beat to the last, gaps included."""
        return float(self.times[-1] - self.times[0] + self.intervals[0] / MS_PER_S)

    def scaled(self, factor: float) -> "RRSeries":
        """Return the series with its intervals and times multiplied by a factor.

        Parameters
        ----------
        factor : float
            Above 0.

        Returns
        -------
        RRSeries
        """
        factor = require_positive(factor, "factor")
        require_duration_within_limit(self.duration * factor)
        return unchecked_rr(self, intervals=self.intervals * factor, times=self.times * factor)

    @overload
    def __getitem__(self, index: slice | NDArray[Any] | list[Any]) -> "RRSeries": ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, index: SupportsIndex) -> float: ...
    def __getitem__(self, index: Any) -> "RRSeries | float":
        if isinstance(index, int | np.integer):
            return float(self.intervals[index])
        # A short window of a long series must not cost the length of the series.
        if isinstance(index, slice):
            chosen = np.arange(*index.indices(len(self)))
        else:
            chosen = np.arange(len(self))[index]
        if len(chosen) == 0:
            raise InputError("The selection is empty: an RR series needs at least one interval.")
        steps = np.diff(chosen)
        if (steps <= 0).any():
            raise InputError("An RR series keeps its order in time. Select in rising order.")
        return unchecked_rr(
            self,
            intervals=self.intervals[chosen],
            times=self.times[chosen],
            follows=np.concatenate(([True], self.follows[chosen[1:]] & (steps == 1))),
            labels=None if self.labels is None else self.labels[chosen],
        )

    def __len__(self) -> int:
        return len(self.intervals)

    def __iter__(self) -> Iterator[float]:
        yield from self.intervals.tolist()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return self.intervals.astype(dtype or np.float64, copy=bool(copy))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Version 0.1.0 pickled two private fields in place of labels_final.
        state.pop("_evidence", None)
        self._fill(**{"labels_final": state.pop("_reviewed", False)} | state)

    def __repr__(self) -> str:
        not_normal = 0 if self.labels is None else np.count_nonzero(self.labels != "normal")
        labels = f", labelled as not normal: {not_normal}" if not_normal else ""
        return (
            f"RRSeries({len(self)} intervals over {self.duration:.1f} s, "
            f"mean {self.intervals.mean():.1f} ms, gaps: {np.count_nonzero(~self.follows)}{labels})"
        )

    def _fill(self, **fields: Any) -> None:
        for name, value in fields.items():
            self.__dict__[name] = read_only(value) if isinstance(value, np.ndarray) else value


RRLike: TypeAlias = RRSeries | ArrayLike


def unchecked_rr(rr: RRSeries | None = None, /, **fields: Any) -> RRSeries:
    """Return a series of fields that are known to be right; those not given come from `rr`."""
    series = object.__new__(RRSeries)
    series._fill(**({} if rr is None else vars(rr)) | fields)
    return series


def as_rr(rr: RRLike) -> RRSeries:
    """Return an `RRSeries` for a series, for `Beats` or for plain intervals."""
    if isinstance(rr, RRSeries):
        return rr
    if hasattr(rr, "to_rr"):
        return as_rr(rr.to_rr())
    if hasattr(rr, "nn"):
        raise InputError("This needs RR intervals, but was given an Analysis. Pass its nn or rr.")
    if hasattr(rr, "fs") or hasattr(rr, "signals") or hasattr(rr, "ch_names"):
        raise InputError("This needs RR intervals, but was given a signal. Use extract_rr first.")
    return RRSeries(rr)


def run_edges(rr: RRSeries) -> IntArray:
    """Return where each gapless run starts, then the length: run k is ``edges[k]:edges[k + 1]``."""
    starts = np.empty(len(rr) + 1, dtype=np.bool_)
    np.logical_not(rr.follows, out=starts[:-1])
    starts[0] = starts[-1] = True
    return starts.nonzero()[0].astype(np.int64, copy=False)


def checked_intervals(intervals: ArrayLike, unit: RRUnit) -> tuple[FloatArray, BoolArray, float]:
    """Return a copy of the intervals in ms, which of them are present, and their median."""
    require_choice(unit, "unit", _UNITS)
    values = as_vector(intervals, "RR intervals")
    require_count_within_limit(len(values))
    present = values > 0
    known = values[present]
    if len(known) < len(values) and (values < 0).any():
        first = int(np.argmax(values < 0))
        raise InputError(
            f"RR intervals cannot be negative, but number {first + 1} is {values[first]:g}. "
            "If these are ECG samples, pass ECG(samples, fs)."
        )
    if len(known) == 0:
        raise InputError("The RR series is empty: it needs at least one positive interval.")
    ordered = np.sort(known)
    if ordered[-1] == np.inf:
        raise InputError("RR intervals cannot be infinite. Mark a missing interval with NaN.")
    median = float(ordered[(len(known) - 1) // 2] + ordered[len(known) // 2]) / 2
    if unit == "auto":
        _refuse_other_quantities(values, known, median)
    if unit == "s" or (unit == "auto" and median < _SECONDS_BELOW):
        # Rounding makes 0.812 s the very same number as 812 ms.
        return np.round(values * MS_PER_S, 9), present, round(median * MS_PER_S, 9)
    return values.copy(), present, median


def _refuse_other_quantities(values: FloatArray, known: FloatArray, median: float) -> None:
    starts_at_zero = values[0] == 0
    if len(known) + starts_at_zero >= _FEWEST_POSITIONS and _rises_like_positions(known):
        raise InputError(
            "These values keep rising, like beat positions or beat times and unlike intervals. "
            "Use RRSeries.from_peaks(peaks, fs), with fs=1 for times in seconds. "
            'If they really are intervals, state it: RRSeries(values, unit="ms") or unit="s".'
        )
    if looks_like_ecg(known[:_MOST_VALUES_JUDGED]):
        raise InputError(
            "By their shape these values are an ECG waveform, which needs its sampling rate: pass "
            "fs to analyze or extract_rr. If they are RR intervals after all, state their unit: "
            'RRSeries(values, unit="ms") or unit="s".'
        )
    if median > _SLOWEST_MEDIAN_MS:
        raise InputError(
            f"The median interval is {median:g}, too long for a heartbeat in ms or in seconds. "
            "Convert the values to ms, or use RRSeries.from_peaks for beat positions."
        )


def _rises_like_positions(values: FloatArray) -> bool:
    steps = values[1:] - values[:-1]
    # A few repeated or misplaced marks do not turn positions into intervals.
    if np.count_nonzero(steps > 0) < 0.98 * len(steps) - 1:
        return False
    step = float(np.median(steps))
    # A steady ramp of intervals rises too, but by steps that no heartbeat has in s or in samples.
    step_fits_a_beat = 0.08 <= step <= 2.5 or step >= 25
    return bool(values[-1] > 5 * step and (step_fits_a_beat or values[-1] > 3 * values[0]))


def checked_times(times: ArrayLike, present: BoolArray) -> FloatArray:
    """Return the times of the intervals that are present."""
    values = as_vector(times, "times")
    require_one_each(values.shape, len(present), "times", "interval")
    known = values[present]
    if not np.isfinite(known).all() or (known[1:] <= known[:-1]).any():
        raise InputError("times must be finite and rise from each beat to the next, in seconds.")
    return known


def require_count_within_limit(count: int) -> None:
    """Refuse a series with more intervals than any recording."""
    if count > MAX_INTERVALS:
        raise InputError(f"The series has over {MAX_INTERVALS:,} intervals, the limit. Split it.")


def require_duration_within_limit(duration: float) -> None:
    """Refuse a series that spans more time than any recording."""
    if duration > MAX_DURATION_S:
        raise InputError(
            f"The series spans {duration / 86_400:.4g} days, over the limit of "
            f"{MAX_DURATION_S / 86_400:g}. Check its unit, or split it."
        )


def follows_by_time(intervals: FloatArray, times: FloatArray, median: float) -> BoolArray:
    """Tell which intervals begin at the beat where the one before them ended."""
    elapsed = np.diff(times) * MS_PER_S
    if len(elapsed) > 2:
        pace = float(np.median(elapsed / intervals[1:]))
        if not 0.5 < pace < 100:
            raise InputError(
                f"times advance {pace:.3g} times as fast as the intervals. Give them in seconds."
            )
    return np.concatenate(([True], elapsed - intervals[1:] <= _GAP_SHARE * median))


def checked_flags(flags: ArrayLike, count: int, name: str, each: str) -> BoolArray:
    """Return a copy of one truth value for each of `count` things."""
    values = np.asarray(flags)
    require_one_each(values.shape, count, name, each)
    if values.dtype.kind != "b" and not np.isin(values, (0, 1)).all():
        raise InputError(f"{name} must hold True or False for each {each}.")
    return values.astype(np.bool_)


def checked_labels(labels: ArrayLike, count: int) -> LabelArray:
    """Return a copy of one of `LABELS` for each interval."""
    values = np.array(labels, dtype=np.str_)
    require_one_each(values.shape, count, "labels", "interval")
    unknown = values[~np.isin(values, LABELS)]
    if len(unknown):
        require_choice(str(unknown[0]), "Each label", LABELS)
    return values.astype(f"U{max(map(len, LABELS))}", copy=False)


def require_one_each(shape: tuple[int, ...], count: int, name: str, each: str) -> None:
    """Refuse a column that does not have one value for each of `count` things."""
    if shape != (count,):
        raise InputError(f"{name} needs one value for each {each} ({count}), not shape {shape}.")
