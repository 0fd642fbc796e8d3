"""Checks of the feature tables, labels and groups that users pass."""

from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiofeat._ml import Table
from cardiofeat.core import InputError, IntArray


def by_name(X: Any, wanted: list[str]) -> Any:
    """Return the wanted features of a DataFrame, or of rows that are dicts or Series.

    Whatever has no names is returned as it is, to be read by position.
    """
    if _has_names(getattr(X, "columns", ()), wanted):
        return X[wanted]
    if isinstance(X, list | tuple):
        return [
            [row[name] for name in wanted]
            if hasattr(row, "keys") and _has_names(row.keys(), wanted)
            else row
            for row in X
        ]
    return X


def _has_names(given: Collection[object], wanted: list[str]) -> bool:
    if not any(isinstance(name, str) for name in given):
        return False
    if absent := [name for name in wanted if name not in given]:
        raise InputError(f"X lacks features that the model needs: {', '.join(absent)}.")
    return True


def as_table(X: Any) -> Table:
    """Return features as a float array, a row a sample. NaN is allowed, infinity is not."""
    try:
        table = np.asarray(X)
        if table.dtype.kind == "O" and hasattr(X, "to_numpy"):
            table = X.to_numpy(dtype=object, na_value=np.nan)
        if table.dtype != np.float32:
            table = table.astype(np.float64, casting="unsafe" if table.dtype == object else "safe")
    except (TypeError, ValueError) as error:
        raise InputError(f"X must be a table of real numbers: {error}.") from error
    if table.ndim != 2 or table.size == 0:
        raise InputError(
            f"X must have a row a sample and a column a feature, not the shape {table.shape}. "
            "Pass a single sample as [sample]."
        )
    if np.isinf(table).any():
        raise InputError("X holds infinite values. Mark features that are undefined with NaN.")
    return table


def encode(values: Any, name: str, n_rows: int) -> tuple[NDArray[Any], IntArray]:
    """Return the distinct labels or subjects, sorted, and the index among them of each row."""
    column = np.asarray(values)
    if column.ndim == 2 and column.shape[1] == 1:
        column = column[:, 0]
    if column.shape != (n_rows,):
        raise InputError(
            f"{name} must have one value for each of the {n_rows} samples, "
            f"not the shape {column.shape}."
        )
    try:
        # Only NaN differs from itself. NumPy would turn one in a list of text into "nan".
        given = np.asarray(values, dtype=object)
        if ((given != given) | np.equal(given, np.array(None))).any():
            raise TypeError
        distinct, codes = np.unique(column, return_inverse=True)
    except TypeError:
        raise InputError(
            f"{name} must be all numbers or all text, with none missing. Remove those rows."
        ) from None
    return distinct, codes.astype(np.int64)


def encode_targets(
    y: Any, groups: Any, n_rows: int, name: str = "y"
) -> tuple[NDArray[Any], IntArray, IntArray]:
    """Return the classes, and each row's class and subject as numbers from 0.

    Without `groups`, every row is another subject.
    """
    classes, codes = encode(y, name, n_rows)
    if classes.dtype == object and all(isinstance(label, Real) for label in classes):
        # scikit-learn refuses numbers held as objects, as a column is once its blanks are dropped.
        classes = np.array(classes.tolist())
    if len(classes) < 2:
        raise InputError(f"{name} holds only one class. A classifier needs at least two.")
    if classes.dtype.kind == "f" and (classes != np.round(classes)).any():
        raise InputError(f"{name} holds fractions, so it is a measurement. Give class labels.")
    return classes, codes, encode(range(n_rows) if groups is None else groups, "groups", n_rows)[1]


def take_rows(X: Any, rows: IntArray) -> Any:
    """Return rows by position, from a table or from a list of recordings."""
    if hasattr(X, "iloc"):
        return X.iloc[rows]
    return X[rows] if isinstance(X, np.ndarray) else [X[row] for row in rows]
