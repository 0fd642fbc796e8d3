"""Lay trees out as the table of splits in forest.c, with their pipeline folded in."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiofeat._ml import LEAF, Forest
from cardiofeat.classify import Columns, TrainedClassifier
from cardiofeat.core import BoolArray, FloatArray, InputError, IntArray

# The bits of the largest float32. As whole numbers, the bits of floats keep their order.
_LARGEST_BITS = 0x7F7FFFFF
_MAX_PARTS = 2**15


class Split(NamedTuple):
    """A row of `splits` in forest.c."""

    threshold: float
    feature: int
    nan_goes_left: bool
    left: int
    right: int


class Shares(NamedTuple):
    """The distinct leaves of a forest in which some leaves hold several classes."""

    exact: FloatArray
    rough: IntArray
    parts: int
    majority: int


class Layout(NamedTuple):
    """What forest.c is filled in with. Without `shares`, a leaf is a class."""

    trees: list[list[Split]]
    roots: list[int]
    n_classes: int
    feature_bits: int
    link_bits: int
    shares: Shares | None


def lay_out(model: TrainedClassifier) -> Layout:
    """Return the smallest tables that predict as `model` does on every float32 input."""
    forest = model._predictor
    if not isinstance(forest, Forest):
        raise InputError("The model should hold a forest, but does not. Train it again.")
    leaves, shares = _leaves(forest)
    tests = _raw_tests(model, forest)
    nodes = list(zip(tests, forest.left.tolist(), forest.right.tolist(), leaves, strict=True))
    trees = [_tree(nodes[a:b]) for a, b in zip(forest.starts[:-1], forest.starts[1:], strict=True)]
    roots = np.cumsum([0, *map(len, trees[:-1])])
    shallowest_first = np.argsort(list(map(_depth, trees)), kind="stable")
    bits = _field_bits(trees, model.n_features_in_)
    return Layout(trees, roots[shallowest_first].tolist(), len(model.classes_), *bits, shares)


def _field_bits(trees: list[list[Split]], n_features: int) -> tuple[int, int]:
    """The widths of a split's feature and of each link."""
    longest = max(
        abs(link) for tree in trees for split in tree for link in (split.left, split.right)
    )
    feature_bits, link_bits = n_features.bit_length(), longest.bit_length() + 1
    # Fields that end on a byte take the same room, and fewer instructions to read.
    return (15, 8) if feature_bits <= 15 and link_bits <= 8 else (feature_bits, link_bits)


def _depth(tree: list[Split]) -> int:
    depths = [1] * len(tree)
    for place, split in enumerate(tree):
        for link in (split.left, split.right):
            if link > 0:
                depths[place + link] = depths[place] + 1
    return max(depths)


def _leaves(forest: Forest) -> tuple[list[int], Shares | None]:
    """For each node that is a leaf, its class or else its row of the shares."""
    n_trees, is_leaf = len(forest.starts) - 1, forest.left == LEAF
    values = forest.probabilities[is_leaf]
    if n_trees == 1 or (np.isin(values, (0, 1)).all() and (values.sum(axis=1) == 1).all()):
        return forest.probabilities.argmax(axis=1).tolist(), None
    if values.min() < 0 or values.max() > 1.5:
        raise InputError(
            "The forest's leaves are not probabilities. Fit it without negative weights."
        )
    exact, rows = np.unique(values, axis=0, return_inverse=True)
    leaves = np.zeros(len(is_leaf), dtype=np.int64)
    leaves[is_leaf] = rows.ravel()
    parts = min(_MAX_PARTS, 2**31 // n_trees)
    majority = math.ceil(n_trees * parts * exact.sum(axis=1).max() / 2) + 1
    return leaves.tolist(), Shares(exact, (exact * parts).astype(np.int64), parts, majority)


_Test = tuple[float, int, bool]


def _raw_tests(model: TrainedClassifier, forest: Forest) -> list[_Test]:
    """Each node's threshold, feature and way for NaN, as they apply before the pipeline's steps.

    Undoing a scaler by algebra would round differently from it. So the scaler itself is asked, by
    bisection, for the largest float32 that still goes left.
    """
    columns = model._trace(np.where(forest.left == LEAF, 0, forest.feature).astype(np.int64))
    n_nodes = len(forest.left)
    left, right = np.full(n_nodes, -_LARGEST_BITS - 1), np.full(n_nodes, _LARGEST_BITS + 1)
    while (unsettled := right - left > 1).any():
        middle = (left + right) // 2
        goes_left = _goes_left(_from_bits(middle), columns, forest)
        left = np.where(unsettled & goes_left, middle, left)
        right = np.where(unsettled & ~goes_left, middle, right)
    thresholds = np.where(left == _LARGEST_BITS, np.inf, _from_bits(left))
    nan_goes_left = _goes_left(np.full(n_nodes, np.nan, dtype=np.float32), columns, forest)
    fields = (thresholds, columns.features, nan_goes_left)
    return list(zip(*(field.tolist() for field in fields), strict=True))


def _from_bits(bits: IntArray) -> NDArray[np.float32]:
    size = np.abs(bits).astype(np.int32).view(np.float32)
    return np.where(bits < 0, -size, size)


def _goes_left(raw: NDArray[np.float32], columns: Columns, forest: Forest) -> BoolArray:
    seen = columns.transform(raw)
    return np.where(np.isnan(seen), forest.missing_left, seen <= forest.threshold)


def _tree(nodes: list[tuple[_Test, int, int, int]]) -> list[Split]:
    """Number one tree's splits, without those whose two sides end in the same leaf."""
    # Children come after their parent, so one backward pass sizes every subtree.
    sizes, leaves = [0] * len(nodes), [leaf for *_, leaf in nodes]
    for node in reversed(range(len(nodes))):
        _, left, right, _ = nodes[node]
        if left == LEAF:
            continue
        if sizes[left] or sizes[right] or leaves[left] != leaves[right]:
            sizes[node] = 1 + sizes[left] + sizes[right]
        else:
            leaves[node] = leaves[left]
    if not sizes[0]:
        return [Split(0.0, 0, False, -leaves[0], -leaves[0])]

    splits, waiting = [], [0]
    while waiting:
        test, left, right, _ = nodes[waiting.pop()]
        # The smaller side follows at once, which keeps the jump to the other short.
        near, far = sorted((left, right), key=sizes.__getitem__)
        jumps = {near: 1, far: 1 + sizes[near]}
        links = (jumps[child] if sizes[child] else -leaves[child] for child in (left, right))
        splits.append(Split(*test, *links))
        waiting += [child for child in (far, near) if sizes[child]]
    return splits
