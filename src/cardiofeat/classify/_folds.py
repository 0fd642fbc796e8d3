"""Folds that keep each subject whole, and fitting so that tuning inside a model uses them too."""

from collections.abc import Iterator, Mapping
from typing import Any, Self, TypeAlias

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from cardiofeat.core import InputError, IntArray, require_count

# The rows to train on and the rows to test on.
Split: TypeAlias = tuple[IntArray, IntArray]

DEFAULT_INNER_FOLDS = 5


def assign_folds(
    labels: IntArray, subjects: IntArray, n_folds: int, rng: np.random.Generator
) -> IntArray:
    """Return each row's fold, with every class spread over the folds as evenly as subjects allow.

    `labels` and `subjects` count from 0. scikit-learn's StratifiedGroupKFold is not used because
    its shuffled folds, and so every figure measured with them, change between its versions.
    """
    n_subjects = int(subjects.max()) + 1
    if require_count(n_folds, "folds", minimum=2) > n_subjects:
        raise InputError(
            f"{n_folds} folds need as many subjects, but there are {n_subjects}. Use fewer folds."
        )
    shares = np.zeros((n_subjects, int(labels.max()) + 1))
    np.add.at(shares, (subjects, labels), 1 / np.bincount(labels)[labels])
    # Large subjects go first, while there are small ones left to even the folds out.
    order = np.argsort(-shares.sum(axis=1) * rng.uniform(0.5, 1.5, n_subjects))
    filled = np.zeros((n_folds, shares.shape[1]))
    fold_of = np.empty(n_subjects, dtype=np.int64)
    for subject in order:
        crowding = np.round((filled @ shares[subject], filled.sum(axis=1)), 12)
        fold_of[subject] = np.lexsort(crowding[::-1])[0]
        filled[fold_of[subject]] += shares[subject]
    return fold_of[subjects]


def splits_of(folds: IntArray) -> list[Split]:
    """Return the training and test rows of each fold."""
    return [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in np.unique(folds)]


def inner_splits(labels: IntArray, subjects: IntArray, n_folds: int, seed: int) -> list[Split]:
    """Return splits by subject for tuning: fewer than asked for if there are too few subjects."""
    distinct, codes = np.unique(subjects, return_inverse=True)
    if len(distinct) < 2:
        raise InputError("Tuning by subject needs at least two subjects, but groups holds one.")
    count = min(require_count(n_folds, "folds", minimum=2), len(distinct))
    return splits_of(assign_folds(labels, codes, count, np.random.default_rng(seed)))


def fit_by_subject(
    model: Any, X: Any, y: Any, subjects: IntArray, seed: int, params: Mapping[str, Any]
) -> Any:
    """Return a fresh copy of the model, fitted with the subjects known to each of its steps."""
    fresh, keywords = clone(model, safe=False), {}
    for prefix, step in _steps(fresh):
        if _cross_validates(step):
            step.cv = _splits_by_subject(step, y, subjects, seed)
        if _is_search(step):
            step.estimator = _Candidate(step.estimator, seed)
            keywords[f"{prefix}subjects"] = subjects
        elif _takes_groups(step):
            keywords[f"{prefix}groups"] = subjects
    # Metadata routing would refuse the step__groups form, and not every estimator supports it.
    with config_context(enable_metadata_routing=False):
        fresh.fit(X, y, **keywords, **params)
    return fresh


def tuned_by_row(model: Any) -> Iterator[str]:
    """Name the parts of a model that tune themselves, but that the subjects cannot reach."""
    for _, step in _steps(model):
        name = type(step).__name__
        if hasattr(getattr(step, "cv", None), "get_n_splits") and not _splits_groups(step.cv):
            yield f"{type(step.cv).__name__} in {name}"
        if _is_search(step):
            for candidate in (step.estimator, *_listed_choices(step)):
                yield from tuned_by_row(candidate)
        elif hasattr(step, "get_params"):
            for part in step.get_params().values():
                if _cross_validates(part) or _takes_groups(part):
                    yield f"{type(part).__name__} in {name}"


class _Candidate:
    """Stands in for the estimator of a search, which hands it the subjects of each inner fold.

    The steps that need them are known only then, because a grid may swap one step for another.
    """

    def __init__(self, model: Any, seed: int) -> None:
        self._model, self._seed = model, seed

    def set_params(self, **params: Any) -> Self:
        self._model.set_params(**params)
        return self

    def fit(self, X: Any, y: Any, subjects: IntArray, **params: Any) -> Self:
        self._model = fit_by_subject(self._model, X, y, subjects, self._seed, params)
        return self

    def __sklearn_clone__(self) -> Self:
        return type(self)(clone(self._model), self._seed)

    def __sklearn_tags__(self) -> Any:
        return get_tags(self._model)

    def __getattr__(self, name: str) -> Any:
        # Unpickling asks for attributes before there is a model to ask.
        return getattr(vars(self).get("_model"), name)


def _steps(model: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each step of nested pipelines, with the prefix of the keywords for its fit."""
    if isinstance(model, Pipeline):
        for name, step in model.steps:
            yield from _steps(step, f"{prefix}{name}__")
    else:
        yield prefix, model


def _is_search(model: Any) -> bool:
    return hasattr(model, "param_grid") or hasattr(model, "param_distributions")


def _listed_choices(search: Any) -> list[Any]:
    grids = search.param_grid if hasattr(search, "param_grid") else search.param_distributions
    return [
        choice
        for grid in ([grids] if isinstance(grids, Mapping) else grids)
        for choices in grid.values()
        if isinstance(choices, list | tuple)
        for choice in choices
    ]


def _cross_validates(model: Any) -> bool:
    return hasattr(model, "cv") and not isinstance(model.cv, str)


def _takes_groups(model: Any) -> bool:
    return hasattr(model, "fit") and bool(has_fit_parameter(model, "groups"))


def _splits_groups(splitter: Any) -> bool:
    routing = getattr(splitter, "get_metadata_routing", None)
    return routing is None or bool(routing().consumes("split", ["groups"]))


def _splits_by_subject(model: Any, y: Any, subjects: IntArray, seed: int) -> list[Split]:
    if hasattr(model.cv, "split"):
        groups = subjects if _splits_groups(model.cv) else None
        return list(model.cv.split(np.zeros(len(y)), y, groups))
    if not isinstance(model.cv, int | np.integer | None):
        raise InputError(
            f"The cv of {type(model).__name__} lists fixed rows, which mean nothing inside a "
            "training fold. Give it a number of folds, or a splitter such as GroupKFold."
        )
    labels = np.unique(y, return_inverse=True)[1]
    return inner_splits(labels, subjects, int(model.cv or DEFAULT_INNER_FOLDS), seed)
