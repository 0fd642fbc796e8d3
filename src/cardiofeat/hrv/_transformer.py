"""HRV features as a step in a scikit-learn pipeline."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from cardiofeat.core import (
    Beats,
    FloatArray,
    InputError,
    RRLike,
    RRSeries,
    as_rr,
    as_vector,
)

from ._catalog import Include, select
from ._features import measure, warn_of_other_species
from ._settings import Settings, as_settings
from ._tachogram import Tachogram
from ._workers import require_jobs


class HRVFeatures(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turn RR series into a table of features, a row a series.

    It learns nothing, so it cannot leak between folds. A feature is NaN if the series is too short
    for it, and so is the row of a series whose values are all missing: follow it with an imputer,
    or with a model that accepts NaN.

    Parameters
    ----------
    include, settings
        As in `features`.
    n_jobs : int
        Worker processes, or -1 for one on each core.

    Examples
    --------
    >>> step = HRVFeatures(include=["mean_nn", "rmssd"])
    >>> step.fit_transform([[800, 810, 820], [1000, 980, 1000, 980]])
    array([[810.,  10.],
           [990.,  20.]])
    >>> step.get_feature_names_out().tolist()
    ['mean_nn', 'rmssd']
    """

    def __init__(
        self, *, include: Include = None, settings: Settings | None = None, n_jobs: int = 1
    ) -> None:
        self.include = include
        self.settings = settings
        self.n_jobs = n_jobs

    def fit(self, X: Iterable[RRLike], y: object = None) -> Self:
        """Check the options and the series.

        Parameters
        ----------
        X : iterable of RRSeries, Beats or array_like
            As in `transform`.
        y : ignored

        Returns
        -------
        HRVFeatures
            The same object.
        """
        select(self.include)
        as_settings(self.settings)
        require_jobs(self.n_jobs)
        _each_series(X)
        return self

    def transform(self, X: Iterable[RRLike]) -> FloatArray:
        """Measure each series.

        Parameters
        ----------
        X : iterable of RRSeries, Beats or array_like
            The items of a list, or the rows of a table padded with NaN.

        Returns
        -------
        ndarray
            A row for each series, and a column for each feature.
        """
        from joblib import Parallel, delayed

        selection, settings = select(self.include), as_settings(self.settings)
        every = _each_series(X)
        present = {row: series for row, series in enumerate(every) if series is not None}
        table = np.full((len(every), len(selection.names)), np.nan)
        if present:
            longest = max(present.values(), key=len)
            warn_of_other_species(np.sort(longest.intervals), settings, selection)
            table[list(present)] = Parallel(n_jobs=require_jobs(self.n_jobs))(
                delayed(_row)(series, selection.names, settings) for series in present.values()
            )
        return table

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        """Name the columns of `transform`.

        Parameters
        ----------
        input_features : ignored

        Returns
        -------
        ndarray of str
        """
        return np.array(select(self.include).names, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        # A series may have any length, so there is no fixed number of input columns to validate.
        tags.no_validation = True
        tags.input_tags.allow_nan = True
        tags.input_tags.positive_only = True
        return tags


def _row(series: RRSeries, names: tuple[str, ...], settings: Settings) -> list[float]:
    return list(measure(Tachogram(series, settings), select(names)).values())


def _each_series(X: Any) -> list[RRSeries | None]:
    if hasattr(X, "toarray"):
        raise InputError("X must hold RR series; sparse input is not supported.")
    if hasattr(X, "__array__"):
        X = np.asarray(X)
        # A table's single column may hold a whole series in each cell.
        if X.dtype == object and X.shape[1:] == (1,) and len(X) and np.ndim(X[0, 0]):
            X = X[:, 0]
    items = list(X) if np.iterable(X) else []
    if not items or np.isscalar(items[0]):
        raise InputError("X must be a list of RR series. For a single one, pass [rr].")
    series = []
    for row, item in enumerate(items):
        try:
            series.append(_series_or_missing(item))
        except InputError as error:
            raise InputError(f"Series {row} of X: {error}") from error
    return series


def _series_or_missing(item: Any) -> RRSeries | None:
    """Return None for a row that is all padding."""
    if not hasattr(item, "fs") and not isinstance(item, Beats):
        values = as_vector(item, "RR intervals")
        if (values < 0).any():
            # The first words are the ones that scikit-learn's tools look for.
            raise InputError("Negative values in data cannot be RR intervals. Pad with NaN.")
        if len(values) and not (values > 0).any():
            return None
    return as_rr(item)
