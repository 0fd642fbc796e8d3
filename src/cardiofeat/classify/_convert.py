"""Read a fitted scikit-learn classifier or pipeline into plain arrays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sklearn
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, LogisticRegressionCV
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.tree import DecisionTreeClassifier, ExtraTreeClassifier
from sklearn.utils.validation import check_is_fitted

from cardiofeat import __version__
from cardiofeat._ml import LEAF, Forest, Network
from cardiofeat.core import InputError, IntArray

from ._predictors import METRICS, Neighbors, Predictor
from ._steps import Clip, Impute, Rescale, Select, Standardize, Step
from ._trained import TrainedClassifier

_METRIC_ALIASES = {"l2": "euclidean", "l1": "manhattan", "cityblock": "manhattan"}


class _UnsupportedError(Exception):
    """An estimator, or one of its settings, cannot be stored as arrays."""


def as_trained(model: object) -> TrainedClassifier:
    """Return a fitted classifier as arrays, or raise an error that names the unsupported step."""
    if isinstance(model, TrainedClassifier):
        return model
    named = list(flat_steps(model))
    if not named:
        raise InputError("There is no classifier to convert: pass a fitted model.")
    steps = _read_steps(named[:-1])
    predictor = _read(*named[-1], _CLASSIFIERS)
    first, last = named[0][1], named[-1][1]
    names = getattr(first, "feature_names_in_", None)
    try:
        trained = TrainedClassifier._assemble(
            steps,
            predictor,
            classes=last.classes_,
            n_features=first.n_features_in_,
            feature_names=None if names is None else names.tolist(),
        )
    except InputError as error:
        raise InputError(f"The fitted model is not valid: {error}. Fit it again.") from error
    trained.card_ = {
        "model": ", ".join(type(estimator).__name__ for _, estimator in named),
        "classes": trained.classes_.tolist(),
        "features": trained._feature_names,
        "software": f"cardiofeat {__version__}, scikit-learn {sklearn.__version__}",
        **getattr(model, "card_", {}),
    }
    return trained


def assemble(
    preparation: Pipeline, columns: IntArray, classifier: Any, classes: Any, names: Sequence[str]
) -> TrainedClassifier:
    """Join parts that were fitted one by one: transformers, a choice of columns, a classifier.

    The classifier is scikit-learn's or a `Network`, fitted on indices into `classes`.
    """
    return TrainedClassifier._assemble(
        [*_read_steps(preparation.steps), Select(columns)],
        classifier if isinstance(classifier, Network) else _read("", classifier, _CLASSIFIERS),
        classes=classes,
        n_features=len(names),
        feature_names=names,
    )


def _read_steps(named: list[tuple[str, Any]]) -> list[Step]:
    return [step for part in named for step in _read(*part, _TRANSFORMERS)]


def flat_steps(model: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the estimators that act on the data, in order, each with the name of its step."""
    if isinstance(model, Pipeline):
        for step_name, step in model.steps:
            yield from flat_steps(step, step_name)
    elif isinstance(model, GridSearchCV | RandomizedSearchCV):
        if not hasattr(model, "best_estimator_"):
            raise InputError("The search has no best model yet. Fit it first, with refit=True.")
        yield from flat_steps(model.best_estimator_, name)
    elif not (model is None or (isinstance(model, str) and model == "passthrough")):
        yield name, model


def _read(name: str, estimator: Any, readers: Mapping[type, Callable[[Any], Any]]) -> Any:
    # The exact type, because a subclass may predict in a way of its own. Any selector will do.
    kind = SelectorMixin if isinstance(estimator, SelectorMixin) else type(estimator)
    title = f"The step {name!r} ({type(estimator).__name__})" if name else type(estimator).__name__
    try:
        if kind not in readers:
            names = ", ".join(known.__name__ for known in readers)
            raise _UnsupportedError(f"use {names.replace('SelectorMixin', 'a feature selector')}")
        if kind is not SelectorMixin:  # One that wraps a fitted model needs no fit of its own.
            check_is_fitted(estimator)
        return readers[kind](estimator)
    except NotFittedError as error:
        raise InputError(f"{title} is not fitted. Call fit first.") from error
    except _UnsupportedError as error:
        raise InputError(f"{title} is not supported: {error}.") from None


def _read_imputer(imputer: Any) -> list[Step]:
    if imputer.missing_values is not np.nan and repr(imputer.missing_values) != "nan":
        raise _UnsupportedError("its missing_values must be NaN")
    fill = np.array(imputer.statistics_, dtype=np.float64)
    flagged = np.array(imputer.indicator_.features_ if imputer.add_indicator else [], np.int64)
    # A column that was empty in training has no statistic, and the imputer drops it.
    kept = np.append(~np.isnan(fill), np.ones(len(flagged), dtype=np.bool_))
    impute = Impute(np.nan_to_num(fill), flagged)
    return [impute] if kept.all() else [impute, Select(np.flatnonzero(kept))]


def _read_centering(scaler: Any) -> list[Step]:
    """Read a scaler that may subtract a centre, and may divide by a scale."""
    width, center = scaler.n_features_in_, _center_of(scaler)
    step = Standardize(
        np.zeros(width) if center is None else np.array(center),
        np.ones(width) if scaler.scale_ is None else np.array(scaler.scale_),
        _rounds_first(type(scaler)),
    )
    return [step, Clip(-1.0, 1.0)] if getattr(scaler, "clip", False) else [step]


def _center_of(scaler: Any) -> Any:
    return scaler.mean_ if getattr(scaler, "with_mean", False) else getattr(scaler, "center_", None)


def _rounds_first(scaler_type: type) -> bool:
    """Find out by trial how a scaler treats float32, which differs between its versions."""
    with sklearn.config_context(transform_output="default"):
        scaler = scaler_type().fit(np.array([[0.13], [0.37], [1.19]]))
        trial = np.linspace(-1, 1, 101, dtype=np.float32)[:, np.newaxis]
        center = _center_of(scaler)
        rounding = Standardize(np.zeros(1) if center is None else center, scaler.scale_, True)
        return np.array_equal(rounding.transform(trial), scaler.transform(trial))


def _read_min_max_scaler(scaler: Any) -> list[Step]:
    rescale = Rescale(np.array(scaler.scale_), np.array(scaler.min_))
    return [rescale, Clip(*map(float, scaler.feature_range))] if scaler.clip else [rescale]


def _read_trees(model: Any) -> Forest:
    _require_one_target(model.n_outputs_ == 1)
    trees = [member.tree_ for member in getattr(model, "estimators_", [model])]

    def joined(name: str) -> Any:
        return np.concatenate([getattr(tree, name) for tree in trees])

    # What prediction never reads is set to zero, which halves the size of the file.
    is_leaf = joined("children_left") == LEAF
    return Forest(
        starts=np.cumsum([0, *(tree.node_count for tree in trees)], dtype=np.int64),
        feature=np.where(is_leaf, 0, joined("feature")).astype(np.int32),
        threshold=np.where(is_leaf, 0.0, joined("threshold")),
        left=joined("children_left").astype(np.int32),
        right=joined("children_right").astype(np.int32),
        missing_left=joined("missing_go_to_left").astype(np.bool_) & ~is_leaf,
        probabilities=np.where(is_leaf[:, np.newaxis], joined("value")[:, 0], 0.0),
    )


def _read_neighbors(model: Any) -> Neighbors:
    _require_one_target(not model.outputs_2d_)
    metric = _METRIC_ALIASES.get(model.effective_metric_, model.effective_metric_)
    if metric not in METRICS or model.metric_params or callable(model.weights):
        raise _UnsupportedError(
            f"use one of the metrics {', '.join(METRICS)}, without metric_params, "
            "and 'uniform' or 'distance' weights"
        )
    # scikit-learn publishes no attribute for the training set. Only saving reads these two.
    points, labels = getattr(model, "_fit_X", None), getattr(model, "_y", None)
    if not isinstance(points, np.ndarray) or labels is None:
        raise _UnsupportedError("its training points cannot be read as a dense array")
    return Neighbors(
        points=points.astype(np.float32 if points.dtype == np.float32 else np.float64),
        labels=np.array(labels, dtype=np.int64),
        k=int(model.n_neighbors),
        weights=model.weights or "uniform",
        metric=metric,
        p=float(model.p) if metric == "minkowski" else 2.0,
        algorithm=model.algorithm,
        leaf_size=int(model.leaf_size),
    )


def _read_network(model: Any) -> Network:
    _require_one_target(model.n_outputs_ == 1 or model.out_activation_ == "softmax")
    return Network(
        [np.array(weights) for weights in model.coefs_],
        [np.array(biases) for biases in model.intercepts_],
        model.activation,
    )


def _read_linear(model: Any) -> Network:
    # Before scikit-learn 1.8, these settings fitted one model a class and used no softmax.
    scheme, solver = getattr(model, "multi_class", None), model.solver
    n_classes = len(model.classes_)
    if (n_classes > 2 and (scheme == "ovr" or solver == "liblinear")) or (
        n_classes == 2 and scheme == "multinomial"
    ):
        raise _UnsupportedError("leave multi_class at its default, and use the 'lbfgs' solver")
    weights = np.array(model.coef_.T, order="C")
    biases = np.broadcast_to(model.intercept_, weights.shape[1]).astype(weights.dtype)
    return Network([weights], [biases], "identity")


def _require_one_target(has_one: bool) -> None:
    if not has_one:
        raise _UnsupportedError("it predicts several targets, so fit a model for each")


_TRANSFORMERS: dict[type, Callable[[Any], list[Step]]] = {
    SelectorMixin: lambda selector: [Select(selector.get_support(indices=True).astype(np.int64))],
    SimpleImputer: _read_imputer,
    StandardScaler: _read_centering,
    MinMaxScaler: _read_min_max_scaler,
    RobustScaler: _read_centering,
    MaxAbsScaler: _read_centering,
}
_CLASSIFIERS: dict[type, Callable[[Any], Predictor]] = {
    DecisionTreeClassifier: _read_trees,
    ExtraTreeClassifier: _read_trees,
    RandomForestClassifier: _read_trees,
    ExtraTreesClassifier: _read_trees,
    KNeighborsClassifier: _read_neighbors,
    MLPClassifier: _read_network,
    LogisticRegression: _read_linear,
    LogisticRegressionCV: _read_linear,
    LinearDiscriminantAnalysis: _read_linear,
}
