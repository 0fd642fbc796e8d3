"""What `analyze` returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiofeat.core import (
    ECG,
    EXCLUDED,
    LABELS,
    UNREADABLE,
    Annotations,
    Beats,
    FloatArray,
    LabelArray,
    Moment,
    Notice,
    PathLike,
    Recording,
    RRSeries,
    Spans,
    SpeciesName,
    beats_of,
    labelled,
    signal_of,
    unchecked_rr,
)
from cardiofeat.hrv import Include, Settings
from cardiofeat.rr import EctopicMethod

from ._edits import edited_fields
from ._events import Events, as_events
from ._notices import notice_fields
from ._origin import Origin
from ._summary import as_html, as_text

if TYPE_CHECKING:
    import pandas as pd

# The default of a field that `__post_init__` derives from the others.
_DERIVED: Any = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis:
    """The features of a recording, with its beats and with what was left out and why.

    It prints as a short summary, and shows as a table in a notebook. Times are seconds from the
    start of the recording.

    Attributes
    ----------
    features : dict
        Each feature by name; `hrv.catalog` has the units and definitions.
    beats : Beats
        Every beat with its label. Unreadable and excluded spans are gaps.
    rr : RRSeries
        The intervals between those beats, before cleaning.
    labels : ndarray of str
        The verdict on each interval of `rr`, as from `find_ectopic`.
    nn : RRSeries
        The intervals that were measured: the normal ones, rescaled if `normalize_bpm` was given.
    notices : tuple of Notice
        What to know before the numbers are used.
    warnings : tuple of str
        The messages of the notices that are warnings.
    annotations : Annotations
        The recording's own events, and the spans labelled ``"unreadable"`` and ``"excluded"``.
    unreadable, excluded : ndarray
        Those spans as rows of (start, end). The two never overlap: excluded time is not judged.
    duration, unreadable_duration, excluded_duration : float
        Lengths in seconds.
    recording : Recording
        The source. The signal of a long recording stays in its file.
    leads : tuple of str
        The names of the leads that were used; none if the source held only intervals.
    ecg : ECG or None
        One lead: the default one, unless another is readable for much longer.
    name : str or None
        The name of the file, if the source was one.
    unedited : Beats
        The beats as they were found, before `edit`.
    edits : Annotations
        What a person changed: beats ``"added"``, ``"removed"`` or given an AAMI label, and spans
        ``"excluded"`` or ``"included"``.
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
      beats      163: 162 N, 1 V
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
    beats: Beats = _DERIVED
    annotations: Annotations = _DERIVED
    notices: tuple[Notice, ...] = ()
    recording: Recording = _DERIVED
    leads: tuple[str, ...] = _DERIVED
    unedited: Beats = _DERIVED
    edits: Annotations = _DERIVED
    # Only `save` reads it, to find the source again. No result depends on it.
    _origin: Origin = field(default=Origin({}))

    def __post_init__(self) -> None:
        """Complete an analysis that was made, or pickled, with only the fields of version 0.1.0."""
        fields = vars(self)
        if self.beats is None:
            beats = beats_of(unchecked_rr(self.rr, labels=self.labels, labels_final=True))
            signals = [] if self.ecg is None else [signal_of(self.ecg)]
            fields.update(
                beats=beats,
                unedited=beats,
                edits=Annotations(),
                annotations=labelled(self.unreadable, UNREADABLE)
                + labelled(self.excluded, EXCLUDED),
                recording=Recording(signals, start=getattr(self.ecg, "start", None), beats=beats),
                leads=tuple(signal.name for signal in signals),
            )
        if self.warnings != notice_fields(*self.notices)["warnings"]:
            fields["notices"] = tuple(Notice("other", message) for message in self.warnings)

    @property
    def start(self) -> datetime | None:
        """When the recording started, if it says so."""
        return self.recording.start

    @property
    def removed_fraction(self) -> float:
        """The share of the intervals of `rr` that cleaning removed."""
        return (len(self.rr) - len(self.nn)) / len(self.rr)

    @property
    def removed(self) -> dict[str, int]:
        """How many intervals were removed for each reason that occurred."""
        counts = {label: int(np.count_nonzero(self.labels == label)) for label in LABELS[1:]}
        return {label: count for label, count in counts.items() if count}

    def edit(
        self,
        *,
        add: Iterable[Moment] = (),
        remove: Iterable[Moment] = (),
        label: Mapping[Moment, str] | None = None,
        exclude: Spans = (),
        include: Spans = (),
        events: Events = None,
    ) -> "Analysis":
        """Correct beats and spans by hand, and measure again. No rule undoes a correction.

        Beats are not detected again, except in a restored span that had none.

        Parameters
        ----------
        add : list of float
            Times of beats to add. They are labelled N, unless `label` names them.
        remove : list of float
            Times of false beats, to within 0.15 s. For a real but ectopic beat, use `label`.
            If adding or removing leaves an interval over 1.5 times as long as those around it,
            that interval counts as ``"missed"`` until both of its beats are labelled N.
        label : dict
            The time of a beat, and its AAMI label: ``"N"``, ``"S"``, ``"V"``, ``"F"`` or ``"Q"``.
        exclude : list of (start, end)
            Spans to leave out of every number.
        include : list of (start, end)
            Spans to restore. Excluded time becomes what it was before. In unreadable time, the
            beats are taken as the detector finds them.
        events : optional
            Events or conditions, in any form that `segments` takes. They replace those in
            `annotations`, and are saved with the analysis.

        Returns
        -------
        Analysis
            A new one; this one stays as it is.

        Raises
        ------
        InputError
            If there is no beat to remove or label at a time, or already one where it is added.

        Examples
        --------
        >>> from cardiofeat import analyze
        >>> sinus = [800, 830, 810, 770, 780] * 16
        >>> result = analyze([*sinus, 1600, *sinus], include=["rmssd"])
        >>> result.removed, result.edit(add=[64.64]).removed
        ({'missed': 1}, {})
        """
        marked = self
        if events is not None:
            spans = self.annotations[np.isin(self.annotations.label, (UNREADABLE, EXCLUDED))]
            marked = replace(self, annotations=as_events(events, self.recording, spans) + spans)
        return replace(
            marked,
            **edited_fields(marked, add, remove, {} if label is None else label, exclude, include),
        )

    def segments(
        self, events: Events = None, *, window: float | None = None, include: Include = None
    ) -> "pd.DataFrame":
        """Measure each event or condition of the recording. Beats are not found again.

        Parameters
        ----------
        events : Annotations, DataFrame, path, str, dict or list, optional
            By default the recording's own markers. A table or a file has onset and duration,
            start and end, or onsets alone. A str may name a trigger channel. A dict gives each
            label a (start, end) pair, such as ``{"night": ("23:00", "05:00")}``, or a list of
            them. A list holds (start, end) or (start, end, label). A marker without a duration
            runs to the next marker, and the last to the end.
        window : float, optional
            Split each event into whole windows of this many seconds. Without `events`, split the
            whole recording.
        include : optional
            As for `hrv.features`. By default, the features of this analysis.

        Returns
        -------
        DataFrame
            A row an event: ``label``, ``start`` and ``end``; ``coverage``, the share of its time
            in NN intervals; ``intervals``, the number of those that lie wholly inside it;
            ``removed_fraction``; then the features. With `normalize_bpm`, each row is rescaled
            by itself.

        Examples
        --------
        >>> from cardiofeat import analyze
        >>> result = analyze([800] * 75 + [750] * 80, ectopic=None)
        >>> table = result.segments({"rest": (0, 60), "task": (60, 120)}, include="mean_hr")
        >>> table[["label", "coverage", "mean_hr"]]
          label  coverage  mean_hr
        0  rest       1.0     75.0
        1  task       1.0     80.0
        """
        from ._segments import segments

        return segments(self, events, window, include)

    def heart_rate_around(
        self,
        events: Events = None,
        *,
        before: float = 2.0,
        after: float = 10.0,
        step: float | None = None,
    ) -> "pd.DataFrame":
        """Follow the heart rate beat by beat around the start of each event.

        Parameters
        ----------
        events : optional
            As for `segments`. A list of times gives their onsets, as in ``{"tone": [30, 90]}``.
        before, after : float
            Seconds before and after the onset. The time before it is the baseline.
        step : float, optional
            Give a row for each bin of this many seconds, so that events can be averaged. Each NN
            interval counts by the time that it spends in the bin.

        Returns
        -------
        DataFrame
            A row for each NN interval or bin: ``event`` (numbered from 0), ``label``, ``onset``,
            ``time`` (of the beat that ends the interval, or of the middle of the bin, from the
            onset), ``heart_rate``, ``baseline`` and ``change``, all three per minute. A bin or a
            baseline is NaN unless NN intervals cover half of it.

        References
        ----------
        Graham (1978), Psychophysiology 15, 492-495.

        Examples
        --------
        >>> from cardiofeat import analyze
        >>> result = analyze([800] * 75 + [750] * 80, ectopic=None)
        >>> result.heart_rate_around({"tone": 60}, after=2, step=1)["change"].round().tolist()
        [0.0, 0.0, 5.0, 5.0]
        """
        from ._segments import heart_rate_around

        return heart_rate_around(self, events, before, after, step)

    def save(self, path: PathLike) -> None:
        """Write the analysis with its edits, so that `load_analysis` can open it again.

        The signal is not copied: the file refers to it by relative path and checksum. If saving
        fails, a file that was already at `path` stays as it was.

        Parameters
        ----------
        path : path
            The usual name is that of the recording with ``.cfanalysis`` added. A study uses an
            analysis that is saved in the folder of its recording.
        """
        from ._saving import save_analysis

        save_analysis(self, path)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)
