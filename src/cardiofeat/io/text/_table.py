"""Delimited text of any layout, as named columns of numbers."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from cardiofeat.core import FloatArray, InputError, warn_data

from .._limits import require_room_for_samples
from .._names import role_of
from ._cells import (
    BadCellError,
    across_midnight,
    holds_packets,
    is_packet,
    parse_numbers,
    parse_stamps,
    unpack,
)
from ._layout import find_layout, kind_of
from ._rows import ONE_COLUMN, SPACES, as_column, is_blank, split, split_rows, without_row_quotes
from ._source import Text

# Characters that take us as long to parse as pandas takes to import.
_WORTH_PANDAS = 1_000_000
_LONGEST_FOOTER = 30
_DECIMALS = re.compile(r"[+-]?\d+(?:[.,](\d*))?")
_ROWS_ALIKE = 20
_SUMMARIES = ("mean", "average", "median", "sd", "std", "min", "max", "sum", "total", "count")


class Table:
    """A table whose delimiter, header and style of numbers are found from its content.

    `names` has a name for each column, which may be empty. `preview` gives the start of a column,
    to choose by, and `read` gives the chosen columns whole. Timestamps come as seconds.
    """

    def __init__(self, text: Text) -> None:
        self._text = as_column(without_row_quotes(text))
        try:
            self._layout = find_layout(self._text.head, is_whole=self._text.is_all_in_head)
        except csv.Error as error:
            raise InputError(f"It is not a table: {error}.") from error
        self.names, self.kinds = self._layout.names, self._layout.kinds
        self.notes, self.value_columns = self._layout.notes, self._layout.value_columns
        self._previews: dict[int, FloatArray] = {}
        self._is_cut_short = False
        self._words: dict[int, dict[str, int]] = {}
        self._optional: Collection[int] = ()
        self._head = self._text.head.split("\n")[len(self.notes) :]
        self._packed = self._packed_column()
        self._rows = self._split(self._head, len(self.notes), is_last=self._text.is_all_in_head)

    @classmethod
    def of_file(cls, path: Path) -> "Table":
        """Open a text file."""
        return cls(Text.of_file(path))

    @property
    def estimated_rows(self) -> float:
        """About how many rows there are, judged from the first ones."""
        return len(self._rows) * max(1.0, self._text.size / len(self._text.head))

    @property
    def ends_mid_line(self) -> bool:
        """Whether the last row that was read lacks a line end, so that it may be incomplete."""
        return self._is_cut_short

    def first_cells(self, column: int) -> list[str]:
        """Return the text at the start of a column."""
        return self._cells(self._rows, column)

    def preview(self, column: int) -> FloatArray:
        """Return the known values at the start of a column, passing over what cannot be read."""
        if column not in self._previews:
            cells = self.first_cells(column)
            if column == self._packed:
                cells, _ = unpack(cells)
            try:
                values = self._parse(cells, column)
            except BadCellError:
                kept = [cell for cell in cells if kind_of(cell) == self.kinds[column]]
                values = np.empty(0)
                with suppress(BadCellError):
                    values = self._parse(kept, column)
            values = values[np.isfinite(values)]
            is_stamp = self.kinds[column] == "stamp"
            self._previews[column] = across_midnight(values) if is_stamp else values
        return self._previews[column]

    def words(self, column: int) -> list[str]:
        """Return the distinct cells of a column that was read `as_words`."""
        return list(self._words[column])

    def read(
        self,
        columns: Sequence[int],
        *,
        optional: Collection[int] = (),
        as_words: Collection[int] = (),
    ) -> list[FloatArray]:
        """Return whole columns. An empty cell is NaN.

        A cell that cannot be read is an error, or NaN in an `optional` column. A column that is
        read `as_words` gives the position of each cell in `words`.
        """
        self._optional, self._words = optional, {column: {} for column in as_words}
        require_room_for_samples(self.estimated_rows)
        line = len(self.notes)
        parts = [self._convert(self._rows, columns, self._head, line)]
        line += len(self._head) - 1
        for block, is_last in self._later_blocks():
            part = None if is_last else self._convert_quickly(block, columns, parts[-1])
            if part is None:
                lines = block.split("\n")
                rows = self._split(lines, line, is_last=is_last)
                part = self._convert(rows, columns, lines, line)
            parts.append(part)
            line += block.count("\n")
        whole = [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]
        return [
            across_midnight(values) if self.kinds[column] == "stamp" else values
            for column, values in zip(columns, whole, strict=True)
        ]

    def _packed_column(self) -> int | None:
        """Return the column of intervals, if some of its cells hold several."""
        named = [at for at, name in enumerate(self.names) if role_of(name) == "rr"]
        if len(named) != 1 or self._layout.delimiter == ONE_COLUMN:
            return None
        rows = self._cut_up(self._head, named[0])
        return named[0] if holds_packets(self._cells(rows, named[0])) else None

    def _cut_up(self, lines: list[str], packed: int | None) -> list[list[str]]:
        try:
            rows = split_rows(lines, self._layout.delimiter)
        except csv.Error as error:
            raise InputError(f"It is not a table: {error}.") from error
        if packed == len(self.names) - 1:
            # The intervals of a packet may also run on into further cells.
            for row in rows:
                if len(row) > len(self.names) and is_packet(joined := " ".join(row[packed:])):
                    row[packed:] = [joined]
        return rows

    def _later_blocks(self) -> Iterator[tuple[str, bool]]:
        """Yield each block after the head, and whether it is the last."""
        blocks = self._text.blocks()
        next(blocks)
        block = next(blocks, None)
        while block is not None:
            following = next(blocks, None)
            if following is None:
                # Only the very end needs the slow search for a footer.
                start = block.rfind("\n", 0, max(0, len(block) - 8192)) + 1
                if start:
                    yield block[:start], False
                block = block[start:]
            yield block, following is None
            block = following

    def _split(self, lines: list[str], line: int, *, is_last: bool) -> list[list[str]]:
        rows = self._cut_up(lines, self._packed)
        if is_last:
            self._is_cut_short = not is_blank(lines[-1])
            self._drop_footer(rows, lines, line)
        self._blank_repeated_headers(rows)
        width = len(self.names)
        if max(map(len, rows), default=0) > width:
            for position, row in enumerate(rows):
                # A remark may stand beside a row, but a further number means that cells slipped.
                if "number" in map(kind_of, row[width:]) and not self._has_side_note(row):
                    number = _line_number(lines, line, position)
                    raise InputError(
                        f"Line {number} has {len(row)} cells, where the others have {width}: "
                        f"{lines[number - line - 1][:60]!r}. Correct it."
                    )
        return rows

    def _has_side_note(self, row: list[str]) -> bool:
        """A spreadsheet may have "Mean, 853" beside its data, with an empty column between."""
        spacer, *beside = row[self.value_columns[-1] + 1 :]
        return not spacer and kind_of(next(filter(None, beside), "")) == "text"

    def _drop_footer(self, rows: list[list[str]], lines: list[str], line: int) -> None:
        end = len(rows)
        lacks_cells = end > 1 and len(rows[-1]) <= self.value_columns[-1] < len(rows[-2])
        if self._is_cut_short and (lacks_cells or _lacks_decimals(rows)):
            end -= 1
        while end > max(1, len(rows) - _LONGEST_FOOTER) and self._is_footer(rows[end - 1], rows[0]):
            end -= 1
        if end < len(rows):
            number = _line_number(lines, line, end)
            warn_data(
                "truncated",
                f"From line {number} on ({lines[number - line - 1][:40]!r}) it is truncated or "
                "holds no data, so that part is left out.",
            )
            del rows[end:]
            self._is_cut_short = False

    def _is_footer(self, row: list[str], first: list[str]) -> bool:
        is_summary = row[0].rstrip(":").casefold() in _SUMMARIES and row[0] != first[0]
        return is_summary or not self._layout.fits(row)

    def _blank_repeated_headers(self, rows: list[list[str]]) -> None:
        """A logger that reconnects writes its header again."""
        above = [line for line in self.notes if not is_blank(line)]
        header = split(above[-1], self._layout.delimiter) if above else None
        if header in rows:
            warn_data(
                "missing_data", "Its header is repeated among the rows, which is read as a gap."
            )
            rows[:] = [[] if row == header else row for row in rows]

    @staticmethod
    def _cells(rows: list[list[str]], column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in rows]

    def _parse(self, cells: list[str], column: int) -> FloatArray:
        if (words := self._words.get(column)) is not None:
            return np.array([words.setdefault(cell, len(words)) for cell in cells], np.float64)
        parse = parse_stamps if self.kinds[column] == "stamp" else parse_numbers
        try:
            return parse(cells)
        except BadCellError:
            if column not in self._optional:
                raise
        with suppress(BadCellError):
            return parse([cell if kind_of(cell) == self.kinds[column] else "" for cell in cells])
        return np.full(len(cells), np.nan)

    def _convert(
        self, rows: list[list[str]], columns: Sequence[int], lines: list[str], line: int
    ) -> list[FloatArray]:
        cells_of = {column: self._cells(rows, column) for column in columns}
        origins: Sequence[int] = range(len(rows))
        if self._packed in cells_of:
            intervals, origins = unpack(cells_of[self._packed])
            cells_of = {at: [cells[row] for row in origins] for at, cells in cells_of.items()}
            cells_of[self._packed] = intervals
        converted = []
        for column in columns:
            cells = cells_of[column]
            try:
                converted.append(self._parse(cells, column))
            except BadCellError as bad:
                raise InputError(
                    f"Line {_line_number(lines, line, origins[bad.position])} has "
                    f"{cells[bad.position][:40]!r} where {bad.expected} should be. "
                    "Correct it, or write NaN to mark a gap."
                ) from None
        return converted

    def _convert_quickly(
        self, block: str, columns: Sequence[int], before: list[FloatArray]
    ) -> list[FloatArray] | None:
        """Let pandas parse a block of plain numbers. None if any of it needs a closer look."""
        is_plain = all(self.kinds[at] != "stamp" and at != self._packed for at in columns)
        if self._text.size < _WORTH_PANDAS or self._words or not is_plain:
            return None
        import pandas as pd

        delimiter = self._layout.delimiter
        if delimiter not in (ONE_COLUMN, SPACES):
            in_first_line = block.count(delimiter, 0, block.find("\n"))
            if block.count(delimiter) != in_first_line * block.count("\n"):
                return None
        try:
            frame = pd.read_csv(
                io.BytesIO(block.encode()),
                sep={ONE_COLUMN: "\x1f", SPACES: r"\s+"}.get(delimiter, delimiter),
                decimal="," if delimiter != "," and "," in block else ".",
                header=None,
                usecols=list(columns),
                dtype=np.float64,
                na_filter=False,
            )
        except ValueError:
            return None
        converted = [frame[column].to_numpy() for column in columns]
        # Where whole numbers turn into fractions, the point may be grouping thousands.
        pairs = zip(before, converted, strict=True)
        has_turned = any(_is_whole(old) and not _is_whole(new) for old, new in pairs)
        return None if has_turned else converted


def _lacks_decimals(rows: list[list[str]]) -> bool:
    """Tell whether the last cell has fewer decimals than the fixed number in the rows before."""
    found = [_DECIMALS.fullmatch(row[-1]) if row else None for row in rows[-_ROWS_ALIKE - 1 :]]
    *before, last = [len(number[1] or "") if number else -1 for number in found] or [0]
    return len(before) == _ROWS_ALIKE and len(set(before)) == 1 and 0 <= last < before[0]


def _is_whole(values: FloatArray) -> bool:
    return not (np.abs(values - np.rint(values)) > 0).any()


def _line_number(lines: list[str], lines_before: int, position: int) -> int:
    """Return the number in the file, from 1, of a block's row."""
    filled = [at for at, line in enumerate(lines) if not is_blank(line)]
    return lines_before + filled[position] + 1
