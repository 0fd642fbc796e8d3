"""What the selectors share: the cross-validated score of a subset of the features."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal, Self, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import SimpleImputer
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.utils.validation import check_is_fitted, validate_data

from cardiofeat._native import kernel
from cardiofeat.core import (
    BoolArray,
    FloatArray,
    InputError,
    IntArray,
    require_choice,
    require_count,
)

from ._folds import Split, inner_splits
from ._tables import encode_targets

Scoring: TypeAlias = Literal["accuracy", "balanced_accuracy"]
# Takes subsets, a row of flags each, and returns their scores.
SubsetScore: TypeAlias = Callable[[BoolArray], FloatArray]

_COLUMN_SCALERS = (MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler)


class SubsetSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """A selector that searches for the subset on which a classifier does best."""

    # With scikit-learn's metadata routing on, groups reach fit without having to be requested.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

    def __init__(
        self, estimator: Any, folds: int, scoring: Scoring, seed: int, progress: bool
    ) -> None:
        self.estimator = estimator
        self.folds = folds
        self.scoring = scoring
        self.seed = seed
        self.progress = progress

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Choose the features.

        Parameters
        ----------
        X
            A row for each sample and a column for each feature. NaN is allowed.
        y
            The class of each sample.
        groups
            The subject of each sample, so that a subject's rows stay in one fold. Without it,
            every row counts as a subject. In a pipeline, pass it as ``select__groups``.

        Returns
        -------
        self
            The same object, fitted.

        Examples
        --------
        >>> from cardiofeat.classify import ForwardSelector
        >>> X = np.random.default_rng(0).normal(size=(80, 3))
        >>> ForwardSelector(max_features=1).fit(X, X[:, 1] > 0, np.arange(80) // 2).support_
        array([False,  True, False])
        """
        table, targets = validate_data(
            self, X, y, dtype=np.float64, ensure_all_finite="allow-nan", ensure_min_samples=2
        )
        _, labels, subjects = encode_targets(targets, groups, len(table))
        seed = require_count(self.seed, "seed", minimum=0)
        splits = inner_splits(labels, subjects, self.folds, seed)
        score = self._scorer(table, labels, splits)
        self.support_, self.score_ = self._search(score, table.shape[1])
        return self

    def _scorer(self, table: FloatArray, labels: IntArray, splits: list[Split]) -> SubsetScore:
        return CrossValidatedScore(self.estimator, table, labels, splits, self.scoring)

    def _search(self, score: SubsetScore, n_features: int) -> tuple[BoolArray, float]:
        raise NotImplementedError

    def _get_support_mask(self) -> BoolArray:
        check_is_fitted(self, "support_")
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class CrossValidatedScore:
    """Scores subsets of a table's columns by the pooled predictions of all folds."""

    def __init__(
        self,
        estimator: Any,
        table: FloatArray,
        labels: IntArray,
        splits: list[Split],
        scoring: Scoring,
    ) -> None:
        if estimator is None:
            estimator = make_pipeline(
                SimpleImputer(strategy="median", keep_empty_features=True),
                StandardScaler(),
                KNeighborsClassifier(min(5, *(len(train) for train, _ in splits))),
            )
        preparation, self._classifier = _split_off_column_steps(estimator)
        self._labels, self._splits = labels, splits
        self._tables = [_prepared(preparation, table[train], table[test]) for train, test in splits]
        self._weights = np.full(len(labels), 1 / len(labels))
        if require_choice(scoring, "scoring", get_args(Scoring)) == "balanced_accuracy":
            counts = np.bincount(labels)
            self._weights = 1 / (counts[labels] * len(counts))
        self._use_kernel = _is_plain_knn(self._classifier)
        if self._use_kernel:
            self._require_fit_for_knn()

    def __call__(self, subsets: BoolArray) -> FloatArray:
        predict = self._vote if self._use_kernel else self._fit_and_predict
        correct = np.zeros((len(subsets), len(self._labels)))
        for (train, test), tables in zip(self._splits, self._tables, strict=True):
            correct[:, test] = predict(*tables, self._labels[train], subsets) == self._labels[test]
        # Rounded, so that equal scores do not differ by the order of their sums.
        return np.asarray(np.round(correct @ self._weights, 12))

    def _vote(
        self, train: FloatArray, test: FloatArray, labels: IntArray, subsets: BoolArray
    ) -> IntArray:
        predicted = np.empty((len(subsets), len(test)), dtype=np.int64)
        k = int(self._classifier.n_neighbors)
        _vote_of_neighbors(train.T.copy(), labels, test.copy(), subsets.copy(), k, predicted)
        return predicted

    def _fit_and_predict(
        self, train: FloatArray, test: FloatArray, labels: IntArray, subsets: BoolArray
    ) -> IntArray:
        models = (clone(self._classifier).fit(train[:, kept], labels) for kept in subsets)
        return np.array([m.predict(test[:, kept]) for m, kept in zip(models, subsets, strict=True)])

    def _require_fit_for_knn(self) -> None:
        k = require_count(self._classifier.n_neighbors, "n_neighbors")
        fewest = min(len(train) for train, _ in self._splits)
        if k > fewest:
            raise InputError(f"k is {k}, but a fold trains on only {fewest} samples. Lower k.")
        if any(np.isnan(table).any() for pair in self._tables for table in pair):
            raise InputError("X holds NaN. Select for classify.knn(), which fills them in.")


def _split_off_column_steps(estimator: Any) -> tuple[list[Any], Any]:
    """Return the leading steps that treat each column alone, and the rest of the estimator.

    Such steps give the same whichever columns are chosen, so they are run once for each fold.
    """
    if not isinstance(estimator, Pipeline):
        return [], estimator
    steps, leading = list(estimator.steps), []
    while len(steps) > 1 and _treats_columns_alone(steps[0][1]):
        leading.append(steps.pop(0)[1])
    return leading, steps[0][1] if len(steps) == 1 else Pipeline(steps)


def _treats_columns_alone(step: Any) -> bool:
    if type(step) is SimpleImputer:
        return bool(step.keep_empty_features and not step.add_indicator)
    return type(step) in _COLUMN_SCALERS


def _prepared(steps: list[Any], train: Any, test: Any) -> tuple[FloatArray, FloatArray]:
    for step in map(clone, steps):
        train, test = step.fit_transform(train), step.transform(test)
    return np.asarray(train), np.asarray(test)


def _is_plain_knn(model: Any) -> bool:
    return (
        type(model) is KNeighborsClassifier
        and model.weights == "uniform"
        and not model.metric_params
        and (model.metric == "euclidean" or (model.metric == "minkowski" and model.p == 2))
    )


@kernel
def _vote_of_neighbors(
    columns: FloatArray,
    labels: IntArray,
    samples: FloatArray,
    subsets: BoolArray,
    k: int,
    predicted: IntArray,
) -> None:
    """Classify each sample on each subset. `columns` is the training table, a row a feature."""
    n_points = len(labels)
    distances = np.empty(n_points)
    nearest = np.empty(k, dtype=np.int64)
    votes = np.empty(labels.max() + 1, dtype=np.int64)
    for subset in range(len(subsets)):
        for row in range(len(samples)):
            distances[:] = 0.0
            for feature in range(len(columns)):
                if subsets[subset, feature]:
                    value, column = samples[row, feature], columns[feature]
                    for point in range(n_points):
                        distances[point] += (column[point] - value) ** 2
            _find_nearest(distances, nearest)
            votes[:] = 0
            for neighbor in nearest:
                votes[labels[neighbor]] += 1
            predicted[subset, row] = votes.argmax()


@kernel(inline=True)
def _find_nearest(distances: FloatArray, nearest: IntArray) -> None:
    """Fill `nearest` with the points at the smallest distances, the earlier of equals first."""
    k, limit = len(nearest), np.inf
    for point in range(len(distances)):
        distance = distances[point]
        if point < k or distance < limit:
            place = min(point, k - 1)
            while place > 0 and distances[nearest[place - 1]] > distance:
                nearest[place] = nearest[place - 1]
                place -= 1
            nearest[place] = point
            limit = distances[nearest[min(point, k - 1)]]
