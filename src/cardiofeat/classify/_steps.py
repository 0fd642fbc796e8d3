"""Fitted imputers, scalers and selectors as plain arrays.

Each step checks itself against the number of columns that it receives, and repeats scikit-learn's
arithmetic operation for operation, so that a value on a tree's threshold stays on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from cardiofeat._ml import Table, require_array
from cardiofeat.core import BoolArray, FloatArray, InputError, IntArray


@dataclass(frozen=True, eq=False)
class Select:
    """Keep `columns`, in that order."""

    columns: IntArray

    def checked_width(self, width: int) -> int:
        return len(_require_columns(self.columns, "columns", width))

    def transform(self, table: Table) -> Table:
        return table[:, self.columns]


@dataclass(frozen=True, eq=False)
class Impute:
    """Replace NaN by its column's `fill`; append a 1-if-NaN column for each of `flagged`."""

    fill: FloatArray
    flagged: IntArray

    def checked_width(self, width: int) -> int:
        require_array(self.fill, "fill", "f", (width,))
        return width + len(_require_columns(self.flagged, "flagged", width))

    def transform(self, table: Table) -> Table:
        missing = np.isnan(table)
        filled = np.where(missing, self.fill.astype(table.dtype), table)
        return np.hstack((filled, missing[:, self.flagged]))


@dataclass(frozen=True, eq=False)
class Standardize:
    """``(x - center) / scale``, rounded after each operation.

    For float32 samples, some scalers also `round_first`: they round `center` and `scale` to
    float32 before use. A column that was all NaN in training has NaN for both.
    """

    center: FloatArray
    scale: FloatArray
    round_first: bool

    def checked_width(self, width: int) -> int:
        require_array(self.center, "center", "f", (width,), finite=False)
        if (require_array(self.scale, "scale", "f", (width,), finite=False) == 0).any():
            raise InputError("scale holds a zero")
        return width

    def transform(self, table: Table) -> Table:
        center, scale = (
            values.astype(table.dtype) if self.round_first is True else values
            for values in (self.center, self.scale)
        )
        return ((table - center).astype(table.dtype) / scale).astype(table.dtype)


@dataclass(frozen=True, eq=False)
class Rescale:
    """``x * scale + offset``, rounded after each operation."""

    scale: FloatArray
    offset: FloatArray

    def checked_width(self, width: int) -> int:
        require_array(self.scale, "scale", "f", (width,), finite=False)
        require_array(self.offset, "offset", "f", (width,), finite=False)
        return width

    def transform(self, table: Table) -> Table:
        scaled = (table * self.scale).astype(table.dtype)
        return (scaled + self.offset).astype(table.dtype)


@dataclass(frozen=True, eq=False)
class Clip:
    """Hold every value between `low` and `high`. NaN stays NaN."""

    low: float
    high: float

    def checked_width(self, width: int) -> int:
        if not (type(self.low) is type(self.high) is float and self.low <= self.high):
            raise InputError("the limits of a clip are not two numbers in order")
        return width

    def transform(self, table: Table) -> Table:
        return np.clip(table, self.low, self.high)


Step: TypeAlias = Select | Impute | Standardize | Rescale | Clip


@dataclass(frozen=True, eq=False)
class _FillOrFlag:
    fill: FloatArray
    is_flag: BoolArray

    def transform(self, table: Table) -> Table:
        missing = np.isnan(table)
        filled = np.where(missing, self.fill.astype(table.dtype), table)
        return np.where(self.is_flag, missing, filled)


_ColumnStep: TypeAlias = _FillOrFlag | Standardize | Rescale | Clip


class Columns(NamedTuple):
    """For each of some columns, the raw feature that it comes from and what is done to that.

    Every step treats each column alone and never reverses the order of its values. So in C, trees
    need no steps at all, and other models need one multiplication for each column.
    """

    features: IntArray
    steps: Sequence[_ColumnStep]

    def transform(self, values: Table) -> Table:
        """What the classifier sees, given one raw value for each column."""
        table = values[np.newaxis]
        with np.errstate(over="ignore", invalid="ignore"):
            for step in self.steps:
                table = step.transform(table)
        return np.asarray(table[0])

    def gain_and_offset(self) -> tuple[FloatArray, FloatArray]:
        """The one linear map that equals all the scalers."""
        gain, offset = np.ones(len(self.features)), np.zeros(len(self.features))
        for step in self.steps:
            if isinstance(step, Standardize):
                gain, offset = gain / step.scale, (offset - step.center) / step.scale
            elif isinstance(step, Rescale):
                gain, offset = gain * step.scale, offset * step.scale + step.offset
        return gain, offset


def trace_columns(pipeline: Sequence[Step], columns: IntArray) -> Columns:
    """Follow columns of the last step's output, which may repeat, back to the raw features."""
    steps: list[_ColumnStep] = []
    for step in reversed(pipeline):
        if isinstance(step, Select):
            columns = step.columns[columns]
        elif isinstance(step, Impute):
            is_flag = columns >= len(step.fill)
            columns = np.concatenate((np.arange(len(step.fill)), step.flagged))[columns]
            steps.append(_FillOrFlag(step.fill[columns], is_flag))
        else:
            arrays = {name: v[columns] for name, v in vars(step).items() if np.ndim(v)}
            steps.append(replace(step, **arrays))
    return Columns(columns, steps[::-1])


def _require_columns(value: object, name: str, width: int) -> IntArray:
    columns = require_array(value, name, "i", (None,))
    if ((columns < 0) | (columns >= width)).any():
        raise InputError(f"{name} names a column that does not exist")
    return columns
