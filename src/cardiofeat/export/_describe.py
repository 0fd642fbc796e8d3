"""The values that the C templates need, for a shock advisor or a classifier."""

import math
from typing import Any, NamedTuple

import numpy as np

from cardiofeat._ml import Forest, Network
from cardiofeat.classify import Neighbors, TrainedClassifier
from cardiofeat.core import InputError
from cardiofeat.shock import C_CONSTANTS, ShockAdvisor, shipped_advisor

from ._forest import lay_out

_POWERS = {"manhattan": 1.0, "euclidean": 2.0, "chebyshev": math.inf, "cosine": None}


def describe(model: object) -> tuple[str, dict[str, Any]]:
    """Return the name of the templates that a model needs, and their values."""
    if isinstance(model, str) or hasattr(model, "__fspath__"):
        if model != "embedded":
            raise InputError(
                f'The only model that can be exported by name is "embedded", not {str(model)!r}. '
                "Pass a fitted model, or open a saved one with load_model."
            )
        model = shipped_advisor("embedded")
    if isinstance(model, ShockAdvisor):
        return "advisor", _describe_advisor(model)
    # Imported here, because it loads scikit-learn.
    from cardiofeat.classify import as_trained

    return "estimator", _describe_estimator(as_trained(model))


def _describe_advisor(advisor: ShockAdvisor) -> dict[str, Any]:
    """The values for advisor.h and advisor.c."""
    if advisor.kind not in ("embedded", "waveform_forest"):
        raise InputError(
            f"A ShockAdvisor of kind {advisor.kind!r} cannot be exported: its features are too "
            'costly for a microcontroller. Use kind="embedded" or kind="waveform_forest".'
        )
    method: Any = advisor._fitted()
    fs = int(method.fs)
    length = round(C_CONSTANTS["segment_s"] * fs)
    shared = C_CONSTANTS | {"fs": fs, "segment_samples": length, "forest": lay_out(method.forest)}
    if advisor.kind == "waveform_forest":
        return shared | {
            "title": "a forest on peak-aligned waveforms",
            "rhythm": "waveform_windows.c",
            "workspace": [("float", "window", 2 * fs)],
        }
    series_length = length // C_CONSTANTS["constants"]["STEP"]
    return shared | {
        "title": "causal filters, whole-number features and a small forest",
        "rhythm": "embedded_features.c",
        "workspace": [("int32_t", "band", fs), ("int32_t", "series", series_length)],
    }


def _describe_estimator(model: TrainedClassifier) -> dict[str, Any]:
    """The values for estimator.h and estimator.c."""
    predictor = model._predictor
    if isinstance(predictor, Forest):
        forest = lay_out(model)
        title = f"a forest of {len(forest.trees)} trees" if forest.trees[1:] else "a decision tree"
        specific = {"classifier": "forest.c", "title": title, "forest": forest}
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


def _describe_neighbours(model: TrainedClassifier, knn: Neighbors) -> dict[str, Any]:
    _require_single_precision(knn.points)
    return {
        "classifier": "neighbours.c",
        "title": f"a vote of the nearest {knn.k} of {len(knn.points)} points",
        "inputs": _input_columns(model, knn.points.shape[1]),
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
        "inputs": _input_columns(model, widths[0]),
        "network": {
            "layers": [layer.tolist() for layer in layers],
            "activation": network.activation,
        },
    }


def _require_single_precision(values: Any) -> None:
    if np.abs(values).max() > np.finfo(np.float32).max:
        raise InputError("The model holds numbers too large for a C float. Scale its features.")


class InputColumn(NamedTuple):
    """A row of `recipes` in inputs.c."""

    feature: int
    centre: float
    gain: float
    shift: float
    low: float
    high: float
    if_missing: float


def _input_columns(model: TrainedClassifier, width: int) -> list[InputColumn]:
    """Merge all that the pipeline does to each of the classifier's `width` columns."""
    columns = model._trace(np.arange(width))
    low, high, if_missing = (
        columns.transform(np.full(width, x)) for x in (-np.inf, np.inf, np.nan)
    )
    gain, offset = columns.gain_and_offset()
    # Subtracting first keeps the digits of a feature that varies little around a large mean.
    centre = (-offset / gain + 0.0).astype(np.float32)
    line = np.where(low < high, (centre, gain, centre * gain + offset), 0.0)
    fields = (columns.features, *line, low, high, if_missing)
    return [InputColumn(*row) for row in zip(*(field.tolist() for field in fields), strict=True)]
