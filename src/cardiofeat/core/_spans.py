"""Spans of time: as plain rows of (start, end), and with labels as `Annotations`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._checks import as_vector, read_only
from ._clock import Moment, occurrences
from ._errors import InputError
from ._types import BoolArray, FloatArray, LabelArray

if TYPE_CHECKING:
    import pandas as pd

# The two labels that keep a span out of every number.
UNREADABLE, EXCLUDED = "unreadable", "excluded"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Annotations:
    """Labelled spans and moments of a recording, in the order of their starts.

    It cannot be changed once made. Iterating gives ``(start, end, label)``, a slice or a boolean
    mask selects rows, and ``+`` joins two tables. `analyze` leaves out the spans of a recording
    that are labelled ``"unreadable"`` or ``"excluded"``.

    Parameters
    ----------
    start, end : array_like
        In seconds from the start of the recording. A moment has its end equal to its start.
    label : str or array_like of str
        One label for each span, or one for all.

    Examples
    --------
    >>> events = Annotations([0, 300], [300, 600], ["rest", "task"])
    >>> list(events[events.label == "task"])
    [(300.0, 600.0, 'task')]
    """

    start: FloatArray
    end: FloatArray
    label: LabelArray

    def __init__(self, start: ArrayLike = (), end: ArrayLike = (), label: ArrayLike = ()) -> None:
        starts, ends = (
            as_vector([values] if np.isscalar(values) else values, f"Each {name}, in seconds,")
            for values, name in ((start, "start"), (end, "end"))
        )
        labels = np.array([label] * len(starts) if isinstance(label, str) else label, dtype=np.str_)
        if not starts.shape == ends.shape == labels.shape:
            raise InputError(
                f"start, end and label need one value for each span, but have {len(starts)}, "
                f"{len(ends)} and {labels.size}."
            )
        if len(wrong := np.flatnonzero(~(starts <= ends))):
            raise InputError(
                f"An annotation cannot end before it starts, or at NaN, but number {wrong[0] + 1} "
                f"runs from {starts[wrong[0]]:g} to {ends[wrong[0]]:g} s."
            )
        order = np.argsort(starts, kind="stable")
        self.__setstate__({"start": starts[order], "end": ends[order], "label": labels[order]})

    def to_frame(self) -> "pd.DataFrame":
        """Return the annotations as a table.

        Returns
        -------
        DataFrame
            The columns ``start``, ``end`` and ``label``.
        """
        import pandas as pd

        return pd.DataFrame(vars(self), copy=True)

    def __len__(self) -> int:
        return len(self.start)

    def __iter__(self) -> Iterator[tuple[float, float, str]]:
        return zip(self.start.tolist(), self.end.tolist(), self.label.tolist(), strict=True)

    def __getitem__(self, rows: Any) -> "Annotations":
        return Annotations(self.start[rows], self.end[rows], self.label[rows])

    def __add__(self, other: "Annotations") -> "Annotations":
        if not isinstance(other, Annotations):
            return NotImplemented
        return Annotations(*map(np.append, vars(self).values(), vars(other).values()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: read_only(column) for name, column in state.items()})

    def __repr__(self) -> str:
        labels, counts = np.unique(self.label, return_counts=True)
        shown = [
            f"{count} {str(label)!r}" for label, count in zip(labels[:6], counts, strict=False)
        ]
        return f"Annotations({', '.join(shown)}{', ...' if len(labels) > 6 else ''})"


Spans: TypeAlias = Sequence[tuple[Moment, Moment]] | FloatArray | Annotations


def labelled(spans: FloatArray, label: str) -> Annotations:
    """Return rows of (start, end) as annotations with one label."""
    return Annotations(spans[:, 0], spans[:, 1], label)


def spans_of(annotations: Annotations, *labels: str) -> FloatArray:
    """Return the spans that have one of the labels, as `as_spans` does."""
    return as_spans(annotations[np.isin(annotations.label, labels)])


def events_of(annotations: Annotations) -> Annotations:
    """Return the annotations other than unreadable and excluded spans."""
    return annotations[~np.isin(annotations.label, (UNREADABLE, EXCLUDED))]


def as_spans(
    spans: Spans | None, name: str = "exclude", clock: datetime | None = None, duration: float = 0
) -> FloatArray:
    """Return (start, end) pairs in seconds as rows of an array, sorted and with overlaps merged.

    Dates and times of day need the `clock` and the `duration` of the recording.
    """
    expected = f"{name} must be (start, end) pairs in seconds, such as [(60, 75.5)]"
    if isinstance(spans, Annotations):
        spans = np.column_stack((spans.start, spans.end))[spans.start < spans.end]
    is_numeric = isinstance(spans, np.ndarray) and spans.dtype.kind in "iuf"
    pairs = np.array([] if spans is None else spans, None if is_numeric else object, ndmin=2)
    if pairs.size == 0:
        return np.empty((0, 2))
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"{expected}.")
    if not is_numeric:
        pairs = np.concatenate([occurrences(a, b, clock, duration, name) for a, b in pairs])
    if not (pairs[:, 0] < pairs[:, 1]).all():
        raise InputError(f"{expected}, each with its start before its end.")
    pairs = pairs[np.argsort(pairs[:, 0])].astype(np.float64)
    reach = np.maximum.accumulate(pairs[:, 1])
    apart = pairs[1:, 0] > reach[:-1]
    return np.column_stack((pairs[np.append(True, apart), 0], reach[np.append(apart, True)]))


def overlaps(starts: FloatArray, ends: FloatArray, spans: FloatArray) -> BoolArray:
    """Tell which stretches share time with any of the spans, which come from `as_spans`."""
    begun = np.searchsorted(spans[:, 0], ends, side="left")
    finished = np.searchsorted(spans[:, 1], starts, side="right")
    return np.asarray(begun > finished)


def union(*spans: FloatArray) -> FloatArray:
    """Return the time that is in any of the spans."""
    return as_spans(np.concatenate(spans))


def without(spans: FloatArray, holes: FloatArray) -> FloatArray:
    """Return the parts of the spans that lie in none of the holes. Both come from `as_spans`."""
    edges = np.unique(np.concatenate((spans, holes)))
    starts, ends = edges[:-1], edges[1:]
    left = overlaps(starts, ends, spans) & ~overlaps(starts, ends, holes)
    return np.column_stack((starts[left], ends[left]))
