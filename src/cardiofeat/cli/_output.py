"""A command's result as a readable table, JSON or CSV, on the screen or in a file."""

import io
import json
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from cardiofeat.cohort import write_csv
from cardiofeat.core import InputError, atomic_write, number_text, require_a_place
from cardiofeat.io import require_not_an_input

from ._options import Format

if TYPE_CHECKING:
    import pandas as pd

# To the millisecond, where other numbers get a few significant digits.
_TIME_COLUMNS = {"time", "start", "end"}
_KEYWORD_WITH_VALUE = re.compile(r'\b([Pp]ass|or) (species|unit)="(\w+)"')
_KEYWORD = re.compile(r"\b([Pp]ass) (fs|lead|column|unit|species)\b(?!=)")


@dataclass(frozen=True)
class Table:
    """Rows under a header."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @classmethod
    def of(cls, frame: "pd.DataFrame") -> Self:
        """Take the rows of a DataFrame, as plain Python values."""
        return cls(list(frame.columns), frame.astype(object).to_numpy().tolist())

    def records(self) -> list[dict[str, Any]]:
        """Return an object for each row."""
        return [dict(zip(self.header, row, strict=True)) for row in self.rows]

    def lines(self) -> list[str]:
        """Return aligned text: words to the left, numbers to the right."""
        columns = []
        for at, name in enumerate(self.header):
            values = [row[at] for row in self.rows]
            cells = [name, *(_cell(value, name) for value in values)]
            width = max(map(len, cells))
            align = str.ljust if any(isinstance(value, str) for value in values) else str.rjust
            columns.append([align(cell, width) for cell in cells])
        return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


class Destination:
    """Where a result goes and in what form. Made first, so that no work is done for a bad one."""

    def __init__(self, form: Format, path: Path | None, inputs: Iterable[Path] = ()) -> None:
        self.path = path = None if path == Path("-") else path
        by_suffix = {".json": "json", ".csv": "csv"}
        self.form = form or by_suffix.get(path.suffix.lower() if path else "", "table")
        if path is not None and path.suffix.lower() in (".xlsx", ".xls"):
            raise InputError(f"Workbooks are not written. Name a .csv file, not {path.name}.")
        if path is not None:
            require_a_place(path)
            require_not_an_input(path, inputs)

    def write(
        self, heading: Sequence[str], table: Table, facts: Mapping[str, Any], key: str
    ) -> None:
        """Write a table: under its heading as text, or in JSON as `key` after the facts."""
        if self.form == "json":
            self.write_json({**facts, key: table.records()})
        elif self.form == "csv":
            self.write_csv(table)
        else:
            self.write_lines([*heading, "", *table.lines()])

    def write_json(self, result: Mapping[str, Any]) -> None:
        """Write one object, with null for NaN."""
        self._write(json.dumps(_without_nan(result), indent=2, allow_nan=False) + "\n")

    def write_csv(self, table: Table) -> None:
        """Write the rows at full precision."""
        text = io.StringIO()
        write_csv(text, table.header, table.rows)
        self._write(text.getvalue())

    def write_lines(self, lines: Iterable[str]) -> None:
        """Write text for a person to read."""
        self._write("".join(f"{printable(line)}\n" for line in lines))

    def _write(self, text: str) -> None:
        if self.path is None:
            encoding = sys.stdout.encoding or "utf-8"
            sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
            return
        with atomic_write(self.path) as file:
            file.write(text.encode(errors="backslashreplace"))


def in_shell_words(message: str) -> str:
    """Turn advice that is worded for Python, such as pass species="rat", into an option."""
    return _KEYWORD.sub(r"\1 --\2", _KEYWORD_WITH_VALUE.sub(r"\1 --\2 \3", message))


def printable(text: str) -> str:
    """Spell out control characters, with which a file's name could drive the terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def _cell(value: object, column: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return (
            f"{value:.3f}"
            if column in _TIME_COLUMNS and math.isfinite(value)
            else number_text(value)
        )
    return "" if value is None else printable(str(value))


def _without_nan(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
