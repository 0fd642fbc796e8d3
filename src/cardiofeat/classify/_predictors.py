"""Fitted classifiers as plain arrays: the last step of a saved pipeline.

Each checks itself against its numbers of columns and classes, and gives class probabilities. The
class predicted is the first of those with the highest probability.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cardiofeat._native import kernel
from cardiofeat.core import (
    BoolArray,
    FloatArray,
    InputError,
    IntArray,
    require_choice,
    require_count,
    require_positive,
)
from cardiofeat.core._container import require_array

from ._steps import Table

LEAF = -1
METRICS = ("euclidean", "manhattan", "chebyshev", "minkowski", "cosine")


@dataclass(frozen=True, eq=False)
class Forest:
    """Decision trees, their nodes end to end. A single tree is a forest of one.

    Tree t has the nodes ``starts[t]:starts[t + 1]``, its root first. `left` and `right` count from
    the tree's root, always point further on, and are -1 at a leaf. A sample, rounded to float32,
    goes left if ``x[feature] <= threshold`` (a float64, which may be infinite); NaN goes left if
    `missing_left`. The `probabilities` of the leaves that it reaches (a row a node, zero but at
    leaves) are added in float64, tree by tree, and divided by the number of trees.
    """

    starts: IntArray
    feature: NDArray[np.int32]
    threshold: FloatArray
    left: NDArray[np.int32]
    right: NDArray[np.int32]
    missing_left: BoolArray
    probabilities: FloatArray

    def check(self, width: int, n_classes: int) -> None:
        n_nodes = len(require_array(self.probabilities, "probabilities", "f", (None, n_classes)))
        for name in ("feature", "left", "right"):
            require_array(getattr(self, name), name, "i", (n_nodes,))
        require_array(self.threshold, "threshold", "f", (n_nodes,), finite=False)
        require_array(self.missing_left, "missing_left", "b", (n_nodes,))
        if not self.threshold.dtype == self.probabilities.dtype == np.float64:
            raise InputError("the trees are not in double precision")
        starts = require_array(self.starts, "starts", "i", (None,))
        if len(starts) < 2 or starts[0] or starts[-1] != n_nodes or any(starts[1:] <= starts[:-1]):
            raise InputError("the trees do not lie end to end")
        # The kernel checks no bounds, and would walk a cycle for ever.
        sizes = np.diff(starts)
        place, size = np.arange(n_nodes) - np.repeat(starts[:-1], sizes), np.repeat(sizes, sizes)
        sound = (self.feature >= 0) & (self.feature < width)
        for child in (self.left, self.right):
            sound &= (child > place) & (child < size)
        if not (sound | (self.left == LEAF)).all():
            raise InputError("a tree points to a node or a feature that it cannot have")

    def predict_proba(self, table: Table) -> FloatArray:
        with np.errstate(over="ignore"):
            samples = np.array(table, dtype=np.float32, order="C")
        totals = np.zeros((len(samples), self.probabilities.shape[1]))
        splits = (self.feature, self.threshold, self.left, self.right, self.missing_left)
        _add_leaves(samples, self.starts, *splits, self.probabilities, totals)
        return totals / (len(self.starts) - 1)


@dataclass(frozen=True, eq=False)
class Neighbors:
    """A vote of the `k` nearest `points`, whose `labels` are indices into the classes.

    With ``weights="distance"`` a vote counts 1 / distance, and points at distance 0 vote alone.
    `p` is the power of the Minkowski metric. `algorithm` and `leaf_size` are scikit-learn's, and
    only decide which of several points at the same distance is taken.
    """

    points: Table
    labels: IntArray
    k: int
    weights: Literal["uniform", "distance"]
    metric: str
    p: float
    algorithm: str
    leaf_size: int

    def check(self, width: int, n_classes: int) -> None:
        n_points = len(require_array(self.points, "points", "f", (None, width)))
        labels = require_array(self.labels, "labels", "i", (n_points,))
        if not np.array_equal(np.unique(labels), np.arange(n_classes)):
            raise InputError("the labels of the points do not match the classes")
        if require_count(self.k, "k") > n_points:
            raise InputError(f"k is {self.k}, but there are only {n_points} points")
        require_choice(self.weights, "weights", ("uniform", "distance"))
        require_choice(self.metric, "metric", METRICS)
        require_positive(self.p, "p")
        require_choice(self.algorithm, "algorithm", ("auto", "brute", "kd_tree", "ball_tree"))
        require_count(self.leaf_size, "leaf_size")

    def predict_proba(self, table: Table) -> FloatArray:
        return np.asarray(self._search.predict_proba(_require_complete(table)))

    @cached_property
    def _search(self) -> Any:
        # Fitting kNN only indexes its points, and the same index breaks ties in the same way.
        from sklearn.neighbors import KNeighborsClassifier

        return KNeighborsClassifier(
            self.k,
            weights=self.weights,
            metric=self.metric,
            p=self.p,
            algorithm=self.algorithm,
            leaf_size=min(self.leaf_size, len(self.points)),
        ).fit(self.points, self.labels)


@dataclass(frozen=True, eq=False)
class Network:
    """Layers of ``x @ weights[i] + biases[i]``, with `activation` after all but the last.

    One output is the log-odds of the second class; several go through softmax. Logistic regression
    is a network of one layer.
    """

    weights: list[Table]
    biases: list[Table]
    activation: Literal["identity", "logistic", "tanh", "relu"]

    def check(self, width: int, n_classes: int) -> None:
        require_choice(self.activation, "activation", _ACTIVATIONS)
        for weights, biases in zip(self.weights, self.biases, strict=True):
            width = require_array(weights, "weights", "f", (width, None)).shape[1]
            require_array(biases, "biases", "f", (width,))
        if not self.weights or n_classes != max(width, 2) or width == 0:
            raise InputError("the outputs of the network do not match the classes")

    def predict_proba(self, table: Table) -> FloatArray:
        values = _require_complete(table)
        for weights, biases in zip(self.weights[:-1], self.biases[:-1], strict=True):
            values = _ACTIVATIONS[self.activation](values @ weights + biases)
        scores = values @ self.weights[-1] + self.biases[-1]
        if scores.shape[1] == 1:
            second = _logistic(scores)
            return np.hstack((1 - second, second))
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))


Predictor: TypeAlias = Forest | Neighbors | Network


def _logistic(values: Table) -> Any:
    from scipy.special import expit

    return expit(values)


_ACTIVATIONS: dict[str, Any] = {
    "identity": lambda values: values,
    "logistic": _logistic,
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
}


def _require_complete(table: Table) -> Table:
    if np.isnan(table).any():
        raise InputError(
            "The features hold NaN, and this model has no imputer. Fill them in, or train a "
            "pipeline of cardiofeat.classify, which does."
        )
    return table


@kernel
def _add_leaves(
    samples: NDArray[np.float32],
    starts: IntArray,
    feature: NDArray[np.int32],
    threshold: FloatArray,
    left: NDArray[np.int32],
    right: NDArray[np.int32],
    missing_left: BoolArray,
    probabilities: FloatArray,
    totals: FloatArray,
) -> None:
    for root in starts[:-1]:
        for row in range(len(samples)):
            node = root
            while left[node] != LEAF:
                value = samples[row, feature[node]]
                goes_left = missing_left[node] if np.isnan(value) else value <= threshold[node]
                node = root + (left[node] if goes_left else right[node])
            for label in range(totals.shape[1]):
                totals[row, label] += probabilities[node, label]
