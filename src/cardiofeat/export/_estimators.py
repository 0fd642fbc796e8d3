"""What the templates need to know of a classifier."""

import math
from typing import Any

import numpy as np

from cardiofeat._ml import Forest, Network
from cardiofeat.classify import Neighbors, TrainedClassifier
from cardiofeat.core import InputError

from ._columns import recipes
from ._forest import lay_out

_POWERS = {"manhattan": 1.0, "euclidean": 2.0, "chebyshev": math.inf, "cosine": None}


def describe_estimator(model: TrainedClassifier) -> dict[str, Any]:
    """The values for estimator.h and estimator.c."""
    predictor = model._predictor
    if isinstance(predictor, Forest):
        specific = _describe_forest(model)
    elif isinstance(predictor, Neighbors):
        specific = _describe_neighbours(model, predictor)
    else:
        specific = _describe_network(model, predictor)
    return specific | {
        "class_names": model.classes_.tolist(),
        "feature_names": model._feature_names,
        "n_features": model.n_features_in_,
        "may_refuse": not isinstance(predictor, Forest),
    }


def _describe_forest(model: TrainedClassifier) -> dict[str, Any]:
    forest = lay_out(model)
    n_trees = len(forest.trees)
    title = "a decision tree" if n_trees == 1 else f"a forest of {n_trees} trees"
    return {"classifier": "forest.c", "title": title, "forest": forest}


def _describe_neighbours(model: TrainedClassifier, knn: Neighbors) -> dict[str, Any]:
    _require_single_precision(knn.points)
    return {
        "classifier": "neighbours.c",
        "title": f"a vote of the nearest {knn.k} of {len(knn.points)} points",
        "inputs": recipes(model, knn.points.shape[1]),
        "knn": {
            "points": knn.points,
            "labels": knn.labels.tolist(),
            "k": knn.k,
            "metric": knn.metric,
            "power": _POWERS.get(knn.metric, knn.p),
            "by_distance": knn.weights == "distance",
        },
    }


def _describe_network(model: TrainedClassifier, network: Network) -> dict[str, Any]:
    layers = [
        np.column_stack((biases, weights.T))
        for weights, biases in zip(network.weights, network.biases, strict=True)
    ]
    for layer in layers:
        _require_single_precision(layer)
    if len(model.classes_) < 2:
        raise InputError("The network learned only one class. Fit it on two or more.")
    widths = [len(network.weights[0]), *map(len, layers)]
    return {
        "classifier": "network.c",
        "title": f"a network of {'-'.join(map(str, widths))} units",
        "inputs": recipes(model, widths[0]),
        "network": {
            "layers": [layer.tolist() for layer in layers],
            "activation": network.activation,
        },
    }


def _require_single_precision(values: Any) -> None:
    if np.abs(values).max() > np.finfo(np.float32).max:
        raise InputError("The model holds numbers too large for a C float. Scale its features.")
