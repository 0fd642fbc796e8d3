"""Follow columns of a classifier's input back through its pipeline to the raw features.

Every supported step treats each column alone and never reverses the order of its values. That is
what lets trees do without the steps in C, and other models do with one multiplication a column.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from cardiofeat._ml import Table
from cardiofeat.classify import Clip, Impute, Rescale, Select, Standardize, TrainedClassifier
from cardiofeat.core import BoolArray, FloatArray, IntArray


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
    """For each of some columns, the raw feature that it comes from and what is done to that."""

    features: IntArray
    steps: Sequence[_ColumnStep]

    def transform(self, values: Table) -> Table:
        """What the classifier sees, given one raw value for each column."""
        table = values[np.newaxis]
        with np.errstate(over="ignore", invalid="ignore"):
            for step in self.steps:
                table = step.transform(table)
        return np.asarray(table[0])


class Recipe(NamedTuple):
    """A row of `recipes` in inputs.c."""

    feature: int
    centre: float
    gain: float
    shift: float
    low: float
    high: float
    if_missing: float


def trace(model: TrainedClassifier, columns: IntArray) -> Columns:
    """Trace these columns, which may repeat."""
    steps: list[_ColumnStep] = []
    for step in reversed(model._steps):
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


def recipes(model: TrainedClassifier, width: int) -> list[Recipe]:
    """Merge all that the pipeline does to each of the classifier's `width` columns."""
    columns = trace(model, np.arange(width))
    low, high, if_missing = (
        columns.transform(np.full(width, x)) for x in (-np.inf, np.inf, np.nan)
    )
    gain, offset = np.ones(width), np.zeros(width)
    for step in columns.steps:
        if isinstance(step, Standardize):
            gain, offset = gain / step.scale, (offset - step.center) / step.scale
        elif isinstance(step, Rescale):
            gain, offset = gain * step.scale, offset * step.scale + step.offset
    # Subtracting first keeps the digits of a feature that varies little around a large mean.
    centre = (-offset / gain + 0.0).astype(np.float32)
    line = np.where(low < high, (centre, gain, centre * gain + offset), 0.0)
    fields = (columns.features, *line, low, high, if_missing)
    return [Recipe(*row) for row in zip(*(field.tolist() for field in fields), strict=True)]
