"""Nearest neighbours as plain arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from cardiofeat._ml import Forest, Network, Table, require_array
from cardiofeat.core import (
    FloatArray,
    InputError,
    IntArray,
    require_choice,
    require_count,
    require_positive,
)

METRICS = ("euclidean", "manhattan", "chebyshev", "minkowski", "cosine")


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
        return np.asarray(self._search.predict_proba(table))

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


Predictor: TypeAlias = Forest | Neighbors | Network
