"""Find and remove the intervals that do not lie between two normal beats."""

from collections.abc import Callable
from typing import Literal, TypeAlias, get_args

from cardiofeat.core import (
    InputError,
    LabelArray,
    RRLike,
    RRSeries,
    Species,
    SpeciesName,
    as_rr,
    get_species,
    require_choice,
    warn_data,
)

from ._adaptive import adaptive
from ._causes import NORMAL, Causes, as_labels
from ._fill import interpolated
from ._lipponen import lipponen
from ._percent_rules import kamath, karlsson, langley, malik
from ._rate import impossible_rate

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


def find_ectopic(
    rr: RRLike, *, method: EctopicMethod = "adaptive", species: SpeciesName = "human"
) -> LabelArray:
    """Label each interval as normal, or with the reason why it is not.

    Parameters
    ----------
    rr
        The series. One from `extract_rr` carries what the shape of each beat showed, and one from
        beat annotations their verdict; the adaptive rule uses both.
    method
        ``"adaptive"`` weighs each beat's timing against the variability around it.
        The others are published rules, which look at timing alone:

        - ``"langley"``: over 20 % below the mean of 61 intervals, together with the next one.
          Atrial if that is within 10 % of the mean, ventricular if over 30 % above, else other.
        - ``"malik"``: over 20 % from the last accepted interval.
        - ``"kamath"``: over 32.5 % above or 24.5 % below the last accepted interval.
        - ``"karlsson"``: over 20 % from the mean of the two neighbours.
        - ``"lipponen"``: Lipponen & Tarvainen (2019), the automatic method of Kubios.
    species
        Sets the heart rates that are possible. Every method warns if the series lies outside
        them, and the adaptive rule rejects single intervals that do.

    Returns
    -------
    numpy.ndarray of str
        For each interval: ``"normal"``; ``"atrial"`` or ``"ventricular"`` before and after an
        ectopic beat; ``"missed"`` if it spans a beat that was not detected; ``"extra"`` for the
        pieces that a false beat cut it into; or ``"other"``.

    Examples
    --------
    >>> rr = [800, 810, 790, 805, 520, 1080, 800, 795, 1610, 805, 800]
    >>> find_ectopic(rr)[3:9].tolist()
    ['normal', 'ventricular', 'ventricular', 'normal', 'normal', 'missed']
    """
    return as_labels(_checked_verdict(as_rr(rr), method, species))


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
    fill
        ``"drop"`` leaves a gap, which no feature spans. ``"linear"`` and ``"cubic"`` fill it with
        as many interpolated intervals as fit: two for a missed beat, one for the pieces around an
        extra beat. All other beats keep their times. Filling lowers RMSSD, so use it only for
        tools that cannot take gaps. A stretch of over ten beats, like a gap in the input, stays a
        gap.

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
    causes = _checked_verdict(series, method, species)
    kept = normal_intervals(series, causes)
    return (
        kept if fill == "drop" or kept is series else interpolated(series, causes != NORMAL, fill)
    )


def interval_labels(rr: RRSeries, method: EctopicMethod, species: Species) -> LabelArray:
    """Do the work of `find_ectopic` on input that has been checked, without warnings."""
    return as_labels(verdict(rr, method, species))


def verdict(rr: RRSeries, method: EctopicMethod, species: Species) -> Causes:
    """Apply a rule to input that has been checked."""
    return adaptive(rr, species) if method == "adaptive" else _PUBLISHED[method](rr)


def normal_intervals(rr: RRSeries, causes: Causes) -> RRSeries:
    """Return what a verdict leaves of a series."""
    if causes.all():
        raise InputError(
            f"None of the {len(rr)} intervals lies between two normal beats, so nothing is left. "
            "The rhythm may be paced or ectopic throughout. To measure it as it is, skip the "
            "cleaning: ectopic=None in analyze, or --ectopic none."
        )
    return rr[causes == NORMAL] if causes.any() else rr


def _checked_verdict(rr: RRSeries, method: EctopicMethod, name: SpeciesName) -> Causes:
    require_choice(method, "method", METHODS)
    species = get_species(name)
    if doubt := impossible_rate(rr, species):
        warn_data("other_species", doubt)
    return verdict(rr, method, species)
