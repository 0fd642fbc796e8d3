"""A fitted pipeline that needs nothing but its own arrays to predict."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cardiofeat._ml import Forest, Network, NewerModelError, State, Table
from cardiofeat.core import FloatArray, InputError, IntArray, require_count

from ._predictors import Neighbors, Predictor
from ._steps import Clip, Columns, Impute, Rescale, Select, Standardize, Step, trace_columns
from ._tables import as_table, by_name

# These names, and the fields of these classes, are part of the file format.
_STEPS = {
    "select": Select,
    "impute": Impute,
    "standardize": Standardize,
    "rescale": Rescale,
    "clip": Clip,
}
_PREDICTORS = {"forest": Forest, "neighbors": Neighbors, "network": Network}
_TYPE_NAMES = {part: name for name, part in (_STEPS | _PREDICTORS).items()}


class TrainedClassifier:
    """A saved scikit-learn classifier or pipeline, as `load_model` returns it.

    It predicts as the original did, and can be saved again or exported to C, but not refitted.

    Attributes
    ----------
    classes_
        The class labels, in the order of the columns of `predict_proba`.
    n_features_in_
        The number of features that it takes.
    feature_names_in_
        Their names, if it was trained on a DataFrame.
    card_
        The model card.

    Examples
    --------
    >>> import tempfile
    >>> import cardiofeat as cf
    >>> model = cf.classify.knn(k=1).fit([[20], [60]], ["tense", "rested"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cf.save_model(model, f"{folder}/knn.cfmodel")
    ...     loaded = cf.load_model(f"{folder}/knn.cfmodel")
    >>> loaded.predict([[55]]).tolist(), loaded.predict_proba([[55]]).tolist()
    (['rested'], [[1.0, 0.0]])
    >>> loaded.score([[55], [25]], ["rested", "rested"])
    0.5
    """

    def __init__(self) -> None:
        raise TypeError("A TrainedClassifier comes from load_model.")

    _steps: tuple[Step, ...]
    _predictor: Predictor
    classes_: NDArray[Any]
    n_features_in_: int
    feature_names_in_: NDArray[np.object_]
    card_: dict[str, Any]

    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """Return the probability of each class.

        Parameters
        ----------
        X
            A row of features for each sample. If the model has feature names, the columns of a
            DataFrame are taken by name, and so are the entries of rows that are dicts or Series.
            If the pipeline started with `HRVFeatures`, a list of RR series.

        Returns
        -------
        ndarray
            A row for each sample, and a column for each of `classes_`.
        """
        table = self._checked_table(X)
        for step in self._steps:
            table = step.transform(table)
        if not isinstance(self._predictor, Forest) and np.isnan(table).any():
            raise InputError(
                "The features hold NaN, and this model has no imputer. Fill them in, or train a "
                "pipeline of cardiofeat.classify, which does."
            )
        return np.asarray(self._predictor.predict_proba(table))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return the most probable class of each sample.

        Parameters
        ----------
        X
            The samples, as for `predict_proba`.

        Returns
        -------
        ndarray
            One of `classes_` for each sample.
        """
        return np.asarray(self.classes_[self.predict_proba(X).argmax(axis=1)])

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Return the share of samples that are classified correctly.

        Parameters
        ----------
        X
            The samples, as for `predict_proba`.
        y
            The true class of each sample.

        Returns
        -------
        float
            The accuracy, from 0 to 1.
        """
        predicted, labels = self.predict(X), np.ravel(y)
        if len(labels) != len(predicted):
            raise InputError(f"X has {len(predicted)} rows, but y has {len(labels)} labels.")
        return float(np.mean(predicted == labels))

    def __sklearn_clone__(self) -> Self:
        # As with scikit-learn's FrozenEstimator, there is no unfitted form.
        return self

    def __repr__(self) -> str:
        parts = ", ".join(_TYPE_NAMES[type(part)] for part in (*self._steps, self._predictor))
        return f"{type(self).__name__}({self.n_features_in_} features: {parts})"

    @property
    def _feature_names(self) -> list[str] | None:
        return self.feature_names_in_.tolist() if hasattr(self, "feature_names_in_") else None

    def _trace(self, columns: IntArray) -> Columns:
        return trace_columns(self._steps, columns)

    def _checked_table(self, X: Any) -> Table:
        names = self._feature_names
        table = as_table(X if names is None else by_name(X, names))
        if table.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {table.shape[1]} features, but the model takes {self.n_features_in_}."
            )
        return table

    @classmethod
    def _assemble(
        cls,
        steps: Sequence[Step],
        predictor: Predictor,
        *,
        classes: ArrayLike,
        n_features: int,
        feature_names: Sequence[str] | None,
    ) -> Self:
        """Return the model once its parts are known to fit together."""
        model = object.__new__(cls)
        model._steps, model._predictor, model.card_ = tuple(steps), predictor, {}
        model.classes_ = _checked_classes(classes)
        model.n_features_in_ = width = require_count(n_features, "n_features")
        if feature_names is not None:
            if len(feature_names) != width or not all(isinstance(n, str) for n in feature_names):
                raise InputError("the feature names do not match the features")
            model.feature_names_in_ = np.array(list(feature_names), dtype=object)
        for step in steps:
            width = step.checked_width(width)
        predictor.check(width, len(model.classes_))
        return model

    def _to_state(self) -> State:
        return {
            "classes": self.classes_,
            "n_features": self.n_features_in_,
            "feature_names": self._feature_names,
            "steps": [_part_to_state(step) for step in self._steps],
            "predictor": _part_to_state(self._predictor),
        }

    @classmethod
    def _from_state(cls, state: State) -> Self:
        return cls._assemble(
            [_part_from_state(step, _STEPS) for step in state["steps"]],
            _part_from_state(state["predictor"], _PREDICTORS),
            classes=state["classes"],
            n_features=state["n_features"],
            feature_names=state["feature_names"],
        )


def _checked_classes(classes: Any) -> NDArray[Any]:
    # Text stays in Python strings: NumPy would pad every label to the length of the longest.
    is_text = all(isinstance(label, str) for label in classes)
    labels = np.array(list(classes), dtype=object if is_text else None)
    if labels.ndim != 1 or len(labels) == 0 or not (is_text or labels.dtype.kind in "biuf"):
        raise InputError("the classes are not a list of numbers or of names")
    return labels


def _part_to_state(part: Step | Predictor) -> State:
    values = {field.name: getattr(part, field.name) for field in fields(part)}
    return {"type": _TYPE_NAMES[type(part)], **values}


def _part_from_state(state: State, known: dict[str, Any]) -> Any:
    values = dict(state)
    name = values.pop("type")
    if name not in known:
        raise NewerModelError(f"The model has a step of the unknown type {name!r}")
    return known[name](**values)
