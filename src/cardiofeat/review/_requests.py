"""What the page may ask and do. Every value that it sends is checked here."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from cardiofeat.core import AAMI, EXCLUDED, UNREADABLE, Annotations, InputError, events_of

from . import _views as views
from ._beats import leads_of, snapped
from ._review import Review
from ._study import Study

_MOST_COLUMNS = 12_000
_MOST_NAME_LENGTH = 100
_LATEST_S = 1e9
_SHORTEST_SPAN_S = 1e-3

Values = Mapping[str, Any]


def answer(study: Study, question: str, values: Values) -> Any:
    """Return what the page asks for. Raises InputError if the request cannot be meant."""
    if question == "files":
        return study.listing()
    number = _whole(values, "file", 0, len(study) - 1)
    if question == "open":
        review = study.open(number)
        return _state(review) | {"leads": views.leads(review.analysis)}
    review = study.review(number)
    analysis = review.analysis
    match question:
        case "state":
            return _state(review)
        case "strip":
            return views.strip(analysis, *_window(values), raw="raw" in values)
        case "tachogram":
            return views.tachogram(analysis, *_window(values))
        case "measures":
            return views.measures(analysis, _span(values) if "start" in values else None)
        case "conditions":
            return views.conditions(analysis)
        case "beat":
            time, step = _time(values, "time"), _whole(values, "step", -1, 1)
            return views.beat(analysis, time, step, only_doubtful="doubtful" in values)
    raise InputError(f"There is no view named {question!r}.")


def act(study: Study, action: str, values: Values) -> views.View:
    """Make and save an edit. Return the new state, with the time of a beat that was added."""
    number = _whole(values, "file", 0, len(study) - 1)
    review, added = study.review(number), None
    match action:
        case "add":
            added = _time(values, "time")
            if not values.get("exact"):
                last = len(leads_of(review.analysis)) - 1
                lead = None if values.get("lead") is None else _whole(values, "lead", 0, last)
                added = snapped(review.analysis, added, lead)
            excluded = review.analysis.excluded
            if ((excluded[:, 0] < added) & (added < excluded[:, 1])).any():
                raise InputError("This time is excluded. Restore it before you add a beat.")
            review.edit(add=[added])
        case "remove":
            review.edit(remove=[_time(values, "time")])
        case "label":
            if values.get("label") not in list(AAMI):
                raise InputError(f"label must be one of {', '.join(AAMI)}.")
            review.edit(label={_time(values, "time"): values["label"]})
        case "exclude" | "include":
            review.edit(**{action: [_span(values)]})
        case "mark":
            marked = Annotations(*_span(values), _name(values))
            review.edit(events=events_of(review.analysis.annotations) + marked)
        case "unmark":
            review.edit(events=_without_event(events_of(review.analysis.annotations), values))
        case "undo" | "redo":
            review.step(action)
        case "save":
            review.save()
        case _:
            raise InputError(f"There is no action named {action!r}.")
    study.refresh(number)
    return _state(review) | {"added": added}


def _state(review: Review) -> views.View:
    return views.summary(review.analysis) | {
        "savedAs": review.saved.name if review.is_saved else None,
        "saveError": review.save_error,
        "notes": review.notes,
        **{direction: len(steps) for direction, steps in review.history.items()},
    }


def _without_event(events: Annotations, values: Values) -> Annotations:
    rows = np.flatnonzero(
        (events.start == _time(values, "start")) & (events.label == str(values.get("label")))
    )
    if len(rows) == 0:
        raise InputError("There is no such condition. Reload the page.")
    row = rows[np.abs(events.end[rows] - _time(values, "end")).argmin()]
    return events[np.arange(len(events)) != row]


def _name(values: Values) -> str:
    name = values.get("label")
    name = name.strip() if isinstance(name, str) else ""
    if not (0 < len(name) <= _MOST_NAME_LENGTH and name.isprintable()):
        raise InputError(f"A condition needs a name of 1 to {_MOST_NAME_LENGTH} characters.")
    if name in (EXCLUDED, UNREADABLE):
        raise InputError(f"{name!r} marks time that is left out. Choose another name.")
    return name


def _window(values: Values) -> tuple[float, float, int]:
    return *_span(values), _whole(values, "columns", 1, _MOST_COLUMNS)


def _span(values: Values) -> tuple[float, float]:
    start, end = _time(values, "start"), _time(values, "end")
    if end - start < _SHORTEST_SPAN_S:
        raise InputError(f"A span must start before it ends, not run from {start:g} to {end:g} s.")
    return start, end


def _time(values: Values, name: str) -> float:
    return _number(values, name, -_LATEST_S, _LATEST_S)


def _whole(values: Values, name: str, lowest: int, highest: int) -> int:
    if not (number := _number(values, name, lowest, highest)).is_integer():
        raise InputError(f"{name} must be a whole number, not {number:g}.")
    return int(number)


def _number(values: Values, name: str, lowest: float, highest: float) -> float:
    number = math.nan
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        number = float(values[name])
    if not lowest <= number <= highest:
        raise InputError(f"{name} must be a number from {lowest:g} to {highest:g}.")
    return number
