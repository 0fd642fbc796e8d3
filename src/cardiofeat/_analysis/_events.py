"""Events in any of the forms that users have them, as `Annotations`."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from cardiofeat.core import (
    Annotations,
    InputError,
    PathLike,
    Recording,
    Signal,
    as_seconds,
    events_of,
    is_marked_bad,
    listed,
    occurrences,
)

from ._origin import located

if TYPE_CHECKING:
    import pandas as pd

Events: TypeAlias = Union[
    Annotations, "pd.DataFrame", PathLike, Mapping[str, Any], Iterable[Any], None
]

# A marker may lie this far before the first beat or after the last.
MARKER_MARGIN_S = 60.0

_PIECE_SAMPLES = 1_000_000
# A trigger that is on for less than this in the median marks moments, not spans.
_PULSE_BELOW_S = 2.0
_MOST_TRIGGERS = 100_000


def as_events(
    events: Events, recording: Recording, own: Annotations, *, onsets: bool = False
) -> Annotations:
    """Return the events in seconds. `own` are the annotations to take if there are none.

    A list of two times is a span, unless `onsets` are expected. A tuple always is.
    """
    # A reader has moved the events of its own table to the clock of the recording.
    if isinstance(events, str | os.PathLike) and located(events) in map(located, recording.files):
        events, own = None, recording.annotations
    if events is None:
        events = events_of(own)
        events = events[np.array([not is_marked_bad(label) for label in events.label], np.bool_)]
        if len(events) == 0:
            raise InputError(
                "The recording has no markers of its own. Pass events, such as "
                '{"rest": (0, 300)}, a table or the name of a trigger channel, or pass window.'
            )
    if isinstance(events, Annotations):
        return events
    if isinstance(events, str) and events in recording.signals:
        return _triggers(recording.signals[events])
    if isinstance(events, str | os.PathLike):
        return _from_file(events, recording)
    if hasattr(events, "columns"):
        from cardiofeat.io import annotations_of_table

        return annotations_of_table(events, start=recording.start)  # type: ignore[arg-type]
    if not isinstance(events, Iterable):
        raise InputError(f"events must be a table, a file, a dict or a list, not {events!r}.")
    rows = _rows_of_dict(events, onsets) if isinstance(events, Mapping) else _rows_of_list(events)
    spans = [
        (*span, str(label))
        for start, end, label in rows
        for span in _in_seconds(start, end, recording, f"The event {label!r}")
    ]
    return Annotations(*zip(*spans, strict=True))


def as_segments(events: Annotations, end: float) -> Annotations:
    """Let each moment run to the next moment, and the last one to the end."""
    is_moment = events.end == events.start
    moments = np.append(np.unique(events.start[is_moment]), np.inf)
    following = moments[np.searchsorted(moments[:-1], events.start, side="right")]
    ends = np.where(is_moment, following, events.end)
    ends = np.where(np.isinf(ends) | (is_moment & (ends > end + MARKER_MARGIN_S)), end, ends)
    # A marker at the end, such as "stop", only closes the one before it.
    is_kept = ends > events.start
    return Annotations(events.start[is_kept], ends[is_kept], events.label[is_kept])


def _from_file(path: PathLike, recording: Recording) -> Annotations:
    from cardiofeat.io import read_annotations

    if isinstance(path, str) and recording.signals and not os.path.exists(path):  # noqa: PTH110
        raise InputError(
            f"events {path!r} is neither a file nor a channel. The channels are "
            f"{listed(list(recording.signals))}."
        )
    return read_annotations(path, start=recording.start)


def _rows_of_dict(events: Mapping[str, Any], onsets: bool) -> Iterable[tuple[Any, Any, str]]:
    for label, value in events.items():
        items = list(value) if _is_sequence(value) else [value]
        is_pair = len(items) == 2 and not _is_sequence(items[0])
        for item in [items] if is_pair and (isinstance(value, tuple) or not onsets) else items:
            yield (*_start_and_end(item), label)


def _rows_of_list(events: Iterable[Any]) -> Iterable[tuple[Any, Any, object]]:
    given = list(events)
    # One pair of times of day, such as ("23:00", "05:00"), is one span.
    is_span = len(given) == 2 and isinstance(events, tuple) and not _is_sequence(given[0])
    for number, item in enumerate([given] if is_span else given, start=1):
        has_label = _is_sequence(item) and len(item) == 3
        yield (*_start_and_end(item[:2] if has_label else item), item[2] if has_label else number)


def _is_sequence(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _start_and_end(item: Any) -> tuple[Any, Any]:
    if not _is_sequence(item):
        return item, None
    if len(item) != 2:
        raise InputError(f"An event must be a time or a (start, end) pair, not {item!r}.")
    return item[0], item[1]


def _in_seconds(start: Any, end: Any, recording: Recording, name: str) -> list[list[float]]:
    if end is None:
        return [[as_seconds(start, recording.start, name, recording.duration)] * 2]
    spans = occurrences(start, end, recording.start, recording.duration, name)
    if not (spans[:, 0] <= spans[:, 1]).all():
        raise InputError(f"{name} must be (start, end), with its start before its end.")
    return list(spans.tolist())


def _triggers(channel: Signal) -> Annotations:
    """Return each run of one code on a trigger channel. The resting level is no event."""
    pieces = range(0, len(channel), _PIECE_SAMPLES)
    lowest, highest, is_digital = np.inf, -np.inf, True
    for first in pieces:
        values = np.nan_to_num(channel[first : first + _PIECE_SAMPLES])
        lowest, highest = min(lowest, values.min()), max(highest, values.max())
        # EDF stores codes through a gain, so they come back a little off.
        is_digital &= bool(np.abs(values - np.rint(values)).max() < 0.05)

    changes, codes, last = [], [], np.nan
    for first in pieces:
        values = np.nan_to_num(channel[first : first + _PIECE_SAMPLES])
        levels = np.rint(values) if is_digital else (values > (lowest + highest) / 2) * 1.0
        places = np.flatnonzero(np.diff(levels, prepend=last) != 0)
        changes += (first + places).tolist()
        codes += levels[places].tolist()
        last = levels[-1]
        if len(changes) > 2 * _MOST_TRIGGERS:
            raise InputError(f"{channel.name!r} changes too often to be a trigger channel.")
    edges = np.append(changes, len(channel)) / channel.fs
    lengths, is_on = np.diff(edges), np.array(codes) != 0
    above = np.array(codes) > min(codes)
    # A resting level other than 0 shows only by the pulses that leave it.
    if is_on.all() and (not above.any() or np.median(lengths[above]) < _PULSE_BELOW_S):
        is_on = above
    if not is_on.any():
        raise InputError(f"The channel {channel.name!r} holds no trigger: it never changes.")
    starts, ends = edges[:-1][is_on], edges[1:][is_on]
    are_pulses = np.median(ends - starts) < _PULSE_BELOW_S
    labels = [f"{code:.0f}" for code in np.array(codes)[is_on]]
    return Annotations(starts, starts if are_pulses else ends, labels)
