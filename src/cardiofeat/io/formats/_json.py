"""A series in JSON or JSON Lines, which is written out as a table and read as one."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cardiofeat.core import InputError, Recording, find_channel, listed, warn_data

from .._format import Format, Head, Options
from .._names import role_of
from ..text import LONGEST_PACKET, Text, read_table

_DEEPEST, _FEWEST_PACKETS = 8, 8
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*"?|[\[\]{}]')
_ISO_SECONDS = re.compile(r"PT([\d.]+)S")
_KIND_FIELD = re.compile(r"(data_?|sensor_?)?(type|kind)|sensor(_?name)?|signal", re.IGNORECASE)
_RATE_OR_UNIT = re.compile(r"sampl|^(fs|sfreq|srate|units?)$", re.IGNORECASE)


@dataclass(frozen=True)
class _Series:
    """A list in the document, as columns, and the lines that state its rate or unit."""

    name: str
    columns: dict[str, list[Any]]
    notes: list[str]

    @property
    def is_of_heart(self) -> bool:
        return any(role_of(name) in ("rr", "ecg") for name in self.columns)


def _is_json(head: Head) -> bool:
    """Tell whether a text is a JSON object, or a list that is not just numbers on one line."""
    return re.match(r'\s*(\{\s*"|\[\s*[{\[]|\[\s*\n|\[[\d\s.,]*null)', head.text) is not None


def _read(path: Path, options: Options) -> Recording:
    """Read the one series of the document, or the one that the caller named."""
    found = list(_series(_parse(Text.of_file(path).whole()), (), []))
    series = _choose(found, next(iter(options.channels), None))
    rows = (series.columns, *zip(*series.columns.values(), strict=True))
    lines = [*series.notes, *("\t".join(map(_cell_text, row)) for row in rows), ""]
    return read_table(Text.of_string(path, "\n".join(lines)), options)


def _parse(content: str) -> Any:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            # JSON Lines. The last may have been cut, and its list is then left open.
            lines = [line for line in content.split("\n") if line.strip()]
            content = f"[{','.join(lines)}"
            with suppress(json.JSONDecodeError):
                return json.loads(f"{content}]")
        with suppress(json.JSONDecodeError):
            document = json.loads(_closed(content))
            warn_data(
                "truncated",
                "It is truncated: its last list has no end, so the last item is left out.",
            )
            return document
        raise InputError(f"It is not valid JSON: {error}. Export or copy it again.") from error


def _closed(content: str) -> str:
    """Cut a document that ends too soon back to the last whole item of a list, and close it."""
    closers, best, start = "", None, 0
    for mark in [*_STRING_OR_BRACKET.finditer(content), None]:
        comma = content.rfind(",", start, mark.start() if mark else None)
        if comma >= 0 and closers.startswith("]"):
            best = comma, closers
        if mark is not None:
            start = mark.end()
            if mark[0] in "[{":
                closers = ("]" if mark[0] == "[" else "}") + closers
            elif mark[0] in "]}":
                closers = closers[1:]
    return content[: best[0]] + best[1] if best and closers else content


def _choose(found: list[_Series], wanted: str | int | None) -> _Series:
    clocks = [one for one in found if list(map(role_of, one.columns)) == ["time"]]
    known = [one for one in found if one.is_of_heart]
    known = known or [one for one in found if one not in clocks] or clocks
    if not known:
        raise InputError("It is JSON with no list of numbers, so no RR intervals and no ECG.")
    names = [one.name for one in known]
    if len(known) > 1 and not isinstance(wanted, str):
        raise InputError(f"It holds several series. Pass the name of one: {listed(names)}.")
    series = known[find_channel(names, wanted, "column") if len(known) > 1 and wanted else 0]
    length = len(next(iter(series.columns.values())))
    # Times of the same length belong to it, and come last so that positions stay as they were.
    times = {
        name: values
        for clock in clocks
        for name, values in clock.columns.items()
        if len(values) == length
    }
    return _Series(series.name, series.columns | times, series.notes)


def _series(node: Any, keys: tuple[str, ...], notes: list[str]) -> Iterator[_Series]:
    """Yield each list that is not empty, named by the last two keys that lead to it."""
    if not node or not isinstance(node, dict | list) or len(keys) > _DEEPEST:
        return
    name = " ".join(keys[-2:])
    if isinstance(node, list):
        if len(node) == 1 and isinstance(node[0], dict) and not _is_flat(node[0]):
            yield from _series(node[0], keys, notes)
        elif all(map(_holds_recording, node)) and not _sample_field(node):
            for position, child in enumerate(node):
                yield from _series(child, (*keys, str(position)), notes)
        else:
            yield _Series(name, _columns(node, name), notes)
    elif all(map(str.isdecimal, node)) and list not in map(type, node.values()):
        # pandas keys each row by its index.
        yield from _series(list(node.values()), keys, notes)
    elif isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        records = [dict(zip(map(str, node["columns"]), row, strict=True)) for row in node["data"]]
        yield from _series(records, keys, notes)
    else:
        stated = [
            f"# {key}: {_cell_text(value)}"
            for key, value in node.items()
            if _RATE_OR_UNIT.search(key) and not isinstance(value, dict | list)
        ]
        # A field such as "sensor": "accelerometer" names the lists beside it.
        kinds = [v for k, v in node.items() if _KIND_FIELD.fullmatch(k) and isinstance(v, str)]
        keys += tuple(kind for kind in kinds if role_of(kind) in ("other", "heart rate"))[:1]
        for key, child in node.items():
            yield from _series(child, (*keys, key), stated + notes)


def _is_flat(record: dict[str, Any]) -> bool:
    return not any(isinstance(value, dict | list) for value in record.values())


def _holds_recording(item: Any) -> bool:
    values = item.values() if isinstance(item, dict) else ()
    return any(isinstance(value, list) and len(value) > LONGEST_PACKET for value in values)


def _sample_field(rows: list[Any]) -> str | None:
    """Return the key of the samples, if each record is a packet of them with one stamp."""
    first = dict(_fields(rows[0])) if isinstance(rows[0], dict) else {}
    lists = [key for key, value in first.items() if isinstance(value, list)]
    is_packet = len(rows) >= _FEWEST_PACKETS and len(lists) == 1 and "time" in map(role_of, first)
    is_signal = is_packet and (role_of(lists[0]) == "ecg" or lists[0].lower() == "samples")
    return lists[0] if is_signal else None


def _columns(rows: list[Any], name: str) -> dict[str, list[Any]]:
    if all(isinstance(row, dict) for row in rows):
        field, rows = _sample_field(rows), [dict(_fields(row)) for row in rows]
        if field:
            rows = [row | {field: sample} for row in rows for sample in row.get(field) or ()]
        # A record may leave out what it has no value for.
        keys = list(dict.fromkeys(key for row in rows for key in row)) or [""]
        role = role_of(name)
        is_named = role in ("other", "heart rate") or (len(keys) == 1 and role in ("rr", "ecg"))
        names = [f"{name} {k}" if is_named and not role_of(k) else k for k in keys]
        return {one: [row.get(key) for row in rows] for one, key in zip(names, keys, strict=True)}
    return {name: rows} if not isinstance(rows[0], list) else {name: list(map(tuple, rows))}


def _fields(record: dict[str, Any], parent: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the values of a record and of those within it, named by their last two keys."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, key)
        else:
            yield f"{parent} {key}".lstrip(), value


def _cell_text(value: object) -> str:
    if isinstance(value, tuple):
        return "\t".join(map(_cell_text, value))
    if isinstance(value, str) and (seconds := _ISO_SECONDS.fullmatch(value)):
        return seconds[1]
    return " ".join(str(value).split())


JSON = Format("JSON", _is_json, _read)
