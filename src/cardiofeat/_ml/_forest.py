"""Decision trees as plain arrays, and their forward pass."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cardiofeat._native import kernel
from cardiofeat.core import BoolArray, FloatArray, InputError, IntArray

from ._model_file import require_array
from ._network import Table

LEAF = -1


@dataclass(frozen=True, eq=False)
class Forest:
    """Decision trees, their nodes in one array. A single tree is a forest of one.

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
            raise InputError("the thresholds and probabilities of the trees must be float64")
        starts = require_array(self.starts, "starts", "i", (None,))
        if len(starts) < 2 or starts[0] or starts[-1] != n_nodes or any(starts[1:] <= starts[:-1]):
            raise InputError(
                "starts, the first node of each tree, must rise from 0 to the node count"
            )
        # The kernel checks no bounds, and would walk a cycle for ever.
        sizes = np.diff(starts)
        place, size = np.arange(n_nodes) - np.repeat(starts[:-1], sizes), np.repeat(sizes, sizes)
        sound = (self.feature >= 0) & (self.feature < width)
        for child in (self.left, self.right):
            sound &= (child > place) & (child < size)
        if not (sound | (self.left == LEAF)).all():
            raise InputError("a node of a tree has a child or a feature index out of range")

    def predict_proba(self, table: Table) -> FloatArray:
        with np.errstate(over="ignore"):
            samples = np.array(table, dtype=np.float32, order="C")
        totals = np.zeros((len(samples), self.probabilities.shape[1]))
        splits = (self.feature, self.threshold, self.left, self.right, self.missing_left)
        _add_leaves(samples, self.starts, *splits, self.probabilities, totals)
        return totals / (len(self.starts) - 1)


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
