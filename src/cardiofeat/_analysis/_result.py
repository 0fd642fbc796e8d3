"""What `analyze` returns."""

from dataclasses import dataclass

import numpy as np

from cardiofeat.core import ECG, LABELS, FloatArray, LabelArray, RRSeries, SpeciesName
from cardiofeat.hrv import Settings
from cardiofeat.rr import EctopicMethod

from ._display import as_html, as_text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis:
    """The features of a recording, with what was left out of them and why.

    It prints as a short summary, and shows as a table in a notebook.

    Attributes
    ----------
    features
        Each feature by name; `hrv.catalog` has the units and definitions.
    rr
        The intervals before cleaning. Unreadable and excluded stretches are gaps.
    labels
        The verdict on each interval of `rr`, as from `find_ectopic`.
    nn
        The intervals that were measured: the normal ones, rescaled if `normalize_bpm` was given.
    warnings
        Each reason to doubt the result, in a sentence or two.
    ecg
        The signal, or None if the source held only intervals.
    name
        The name of the file, or None if the source was not one.
    duration
        Length of the recording in seconds.
    unreadable, excluded
        Rows of (start, end) in seconds: where the signal could not be read or the source had a
        gap, and what the caller left out.
    unreadable_duration, excluded_duration
        Their lengths in seconds. The two never overlap: excluded time is not judged.
    species, ectopic, normalize_bpm, settings
        The options that were used.

    Examples
    --------
    >>> from cardiofeat import analyze
    >>> sinus = [800, 830, 810, 770, 780] * 16
    >>> result = analyze([*sinus, 520, 1080, *sinus], include=["rmssd"])
    >>> result.removed
    {'ventricular': 2}
    >>> result
    Analysis of 2.2 min of RR intervals
      intervals  162, of which 1.2% removed (2 ventricular)
      rmssd      26.14 ms
    """

    features: dict[str, float]
    rr: RRSeries
    labels: LabelArray
    nn: RRSeries
    warnings: tuple[str, ...]
    ecg: ECG | None
    name: str | None
    duration: float
    unreadable: FloatArray
    excluded: FloatArray
    unreadable_duration: float
    excluded_duration: float
    species: SpeciesName
    ectopic: EctopicMethod | None
    normalize_bpm: float | None
    settings: Settings

    @property
    def removed_fraction(self) -> float:
        """The share of the intervals of `rr` that cleaning removed."""
        return (len(self.rr) - len(self.nn)) / len(self.rr)

    @property
    def removed(self) -> dict[str, int]:
        """How many intervals were removed for each reason that occurred."""
        counts = {label: int(np.count_nonzero(self.labels == label)) for label in LABELS[1:]}
        return {label: count for label, count in counts.items() if count}

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)
