"""Find and remove the intervals that do not lie between two normal beats."""

from collections.abc import Callable
from typing import Literal, TypeAlias, get_args

import numpy as np

from cardiofeat.core import (
    MS_PER_S,
    BoolArray,
    FloatArray,
    InputError,
    IntArray,
    LabelArray,
    RRLike,
    RRSeries,
    Species,
    SpeciesName,
    as_rr,
    get_species,
    require_choice,
    unchecked_rr,
    warn_data,
)

from ._adaptive import adaptive
from ._causes import NORMAL, Causes, as_labels
from ._published import kamath, karlsson, langley, lipponen, malik
from ._rhythm import impossible_rate

EctopicMethod: TypeAlias = Literal["adaptive", "langley", "malik", "kamath", "karlsson", "lipponen"]
Fill: TypeAlias = Literal["drop", "linear", "cubic"]

METHODS = get_args(EctopicMethod)
_PUBLISHED: dict[EctopicMethod, Callable[[RRSeries], Causes]] = {
    "langley": langley,
    "malik": malik,
    "kamath": kamath,
    "karlsson": karlsson,
    "lipponen": lipponen,
}
# A longer stretch stays a gap: its neighbours say nothing of what happened inside it.
_MOST_INVENTED_IN_A_ROW = 10
_MOST_OVERSHOOT = 1.1
_NEIGHBOURS = np.arange(-3, 5)


def find_ectopic(
    rr: RRLike, *, method: EctopicMethod = "adaptive", species: SpeciesName = "human"
) -> LabelArray:
    """Label each interval as normal, or with the reason why it is not.

    Parameters
    ----------
    rr : RRSeries or array_like
        The series. The adaptive rule keeps its labels. If they are final, as from `extract_rr`
        or from beat annotations, it adds only the intervals that the species cannot have.
    method : str
        ``"adaptive"`` weighs each beat's timing against the variability around it.
        The others are published rules, which look at timing alone:

        - ``"langley"``: over 20 % below the mean of 61 intervals, together with the next one.
          Atrial if that is within 10 % of the mean, ventricular if over 30 % above, else other.
        - ``"malik"``: over 20 % from the last accepted interval.
        - ``"kamath"``: over 32.5 % above or 24.5 % below the last accepted interval.
        - ``"karlsson"``: over 20 % from the mean of the two neighbours.
        - ``"lipponen"``: Lipponen & Tarvainen (2019), the automatic method of Kubios.
    species : str
        Sets the heart rates that are possible. Every method warns if the series lies outside
        them, and the adaptive rule rejects single intervals that do.

    Returns
    -------
    numpy.ndarray of str
        For each interval: ``"normal"``; ``"atrial"`` or ``"ventricular"`` before and after an
        ectopic beat; ``"missed"`` if it spans a beat that was not detected; ``"extra"`` for the
        pieces that a false beat cut it into; or ``"other"``.

    References
    ----------
    Task Force of the ESC and NASPE (1996), Circulation 93, 1043-1065, for NN intervals.

    Lipponen & Tarvainen (2019), Journal of Medical Engineering & Technology 43, 173-181.

    Examples
    --------
    >>> rr = [800, 810, 790, 805, 520, 1080, 800, 795, 1610, 805, 800]
    >>> find_ectopic(rr)[3:9].tolist()
    ['normal', 'ventricular', 'ventricular', 'normal', 'normal', 'missed']
    """
    return as_labels(_checked_causes(as_rr(rr), method, species))


def remove_ectopic(
    rr: RRLike,
    *,
    method: EctopicMethod = "adaptive",
    fill: Fill = "drop",
    species: SpeciesName = "human",
) -> RRSeries:
    """Return the series without the intervals that `find_ectopic` rejects.

    Parameters
    ----------
    rr, method, species
        As for `find_ectopic`.
    fill : {"drop", "linear", "cubic"}
        ``"drop"`` leaves a gap, which no feature spans. ``"linear"`` and ``"cubic"`` fill it with
        as many interpolated intervals as fit: two for a missed beat, one for the pieces around an
        extra beat. All other beats keep their times. Filling lowers RMSSD, so use it only for
        tools that cannot take gaps. A stretch of over ten beats, like a gap in the input, stays a
        gap.

    Returns
    -------
    RRSeries
        The NN intervals at their own times.

    Raises
    ------
    InputError
        If no interval is normal.

    Examples
    --------
    >>> rr = [800, 810, 790, 800, 1600, 800, 795, 805]
    >>> remove_ectopic(rr)
    RRSeries(7 intervals over 7.2 s, mean 800.0 ms, gaps: 1)
    >>> remove_ectopic(rr, fill="linear").intervals
    array([800., 810., 790., 800., 800., 800., 800., 795., 805.])
    """
    series = as_rr(rr)
    require_choice(fill, "fill", get_args(Fill))
    rejected = _checked_causes(series, method, species) != NORMAL
    if rejected.all():
        raise InputError(
            f"None of the {len(series)} intervals lies between two normal beats, so nothing is "
            "left. The rhythm may be paced or ectopic throughout. To measure it as it is, skip the "
            "cleaning: ectopic=None in analyze, or --ectopic none."
        )
    if not rejected.any():
        return series
    return series[~rejected] if fill == "drop" else _interpolated(series, rejected, fill)


def interval_labels(rr: RRSeries, method: EctopicMethod, species: Species) -> LabelArray:
    """Do the work of `find_ectopic` on input that has been checked, without warnings."""
    return as_labels(_causes(rr, method, species))


def _causes(rr: RRSeries, method: EctopicMethod, species: Species) -> Causes:
    return adaptive(rr, species) if method == "adaptive" else _PUBLISHED[method](rr)


def _checked_causes(rr: RRSeries, method: EctopicMethod, name: SpeciesName) -> Causes:
    require_choice(method, "method", METHODS)
    species = get_species(name)
    if message := impossible_rate(rr, species):
        warn_data("other_species", message)
    return _causes(rr, method, species)


def _interpolated(rr: RRSeries, rejected: BoolArray, kind: Literal["linear", "cubic"]) -> RRSeries:
    """Refill each rejected stretch with as many beats as fit, so that no other beat moves."""
    kept = rr[~rejected]
    first, last = _stretches(rejected, rr.follows)
    starts = rr.times[first] - rr.intervals[first] / MS_PER_S
    lengths = rr.times[last] - starts
    usual_ms = np.interp(starts + lengths / 2, kept.times, kept.intervals)
    counts = np.rint(lengths * MS_PER_S / usual_ms).astype(np.int64)
    counts[counts > _MOST_INVENTED_IN_A_ROW] = 0

    stretch = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]
    still_to_come = 1 - (rank + 1) / counts[stretch]
    new_times = rr.times[last[stretch]] - lengths[stretch] * still_to_come
    new_follows = (rank > 0) | rr.follows[first[stretch]]

    unfilled = np.zeros(len(rr) + 1, dtype=np.bool_)
    unfilled[last[counts == 0] + 1] = True
    follows = np.append((rr.follows & ~unfilled[:-1])[~rejected], new_follows)
    times = np.append(kept.times, new_times)
    intervals = np.append(kept.intervals, _values_at(new_times, kept, kind))
    order = np.argsort(times, kind="stable")
    follows[order[0]] = True
    return unchecked_rr(
        rr,
        intervals=intervals[order],
        times=times[order],
        follows=follows[order],
        labels=None,
        labels_final=False,
    )


def _stretches(rejected: BoolArray, follows: BoolArray) -> tuple[IntArray, IntArray]:
    """Return the first and the last interval of each gapless run of rejected ones."""
    continues = rejected[1:] & rejected[:-1] & follows[1:]
    first = np.flatnonzero(rejected & np.append(True, ~continues))
    last = np.flatnonzero(rejected & np.append(~continues, True))
    return first, last


def _values_at(times: FloatArray, kept: RRSeries, kind: Literal["linear", "cubic"]) -> FloatArray:
    if kind == "linear" or len(kept) < 4:
        return np.interp(times, kept.times, kept.intervals)
    from scipy.interpolate import CubicSpline

    values = CubicSpline(kept.times, kept.intervals)(np.clip(times, kept.times[0], kept.times[-1]))
    # A spline can swing far out across a hole, so it is held near the range of its neighbours.
    before = np.searchsorted(kept.times, times) - 1
    near = kept.intervals[np.clip(before[:, None] + _NEIGHBOURS, 0, len(kept) - 1)]
    low, high = near.min(axis=1), near.max(axis=1)
    room = np.minimum(np.sqrt(high / low), _MOST_OVERSHOOT)
    held: FloatArray = np.clip(values, low / room, high * room)
    return held
