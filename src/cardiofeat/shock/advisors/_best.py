"""The default advisor: networks and trees on rhythm features, trained on altered copies too."""

import warnings
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cardiofeat._ml import Network, NewerModelError, require_array
from cardiofeat.classify import TrainedClassifier
from cardiofeat.core import BoolArray, FloatArray, IntArray

from .._segments import FS
from ..feature_sets._rhythm import FEATURE_SET, N_FEATURES, rhythm_features
from ._augmentation import altered_copies, artefact_alone
from ._method import Method, checked_classifier

TREES = 50
# Leaves grow with the training set, so that the model does not.
SMALLEST_LEAF_SHARE = 1 / 4000
NETWORKS = 3
HIDDEN_UNITS = 64
PENALTY = 0.1
# Each network takes about this many steps, however many segments there are.
STEPS = 1400
BATCH_SIZE = 200
# For each training segment, this many altered copies, and this many segments of noise alone.
COPIES = 3.0
NOISE_ALONE = 0.15
# A small training set gets as many as if it had this size.
FEWEST_SEGMENTS = 200
SHOCKABLE_COPIES = 0.45
# Beyond this many standard deviations a network would only be guessing.
FEATURE_LIMIT = 5.0
# Few enough rows that their filtered copies stay in the processor's cache.
_CHUNK = 32


class RhythmEnsemble(Method):
    """The mean of two probabilities, because networks and trees go wrong on different patients.

    Both are given as if the two classes were equally common, whatever was trained on.
    """

    weights: dict[str, FloatArray]
    forest: TrainedClassifier

    def fit(self, segments: FloatArray, labels: BoolArray, groups: IntArray | None) -> None:
        rng = np.random.default_rng(self.seed)
        table, shockable = _training_table(segments, labels, groups, rng)
        self.weights = {"mean": table.mean(axis=0), "scale": table.std(axis=0) + 1e-6}
        inputs = self._standardized(table).astype(np.float32)
        self.weights |= _merged_networks(inputs, shockable, rng)
        self.forest = _trained_forest(inputs, shockable, rng)

    def probability(self, segments: FloatArray) -> FloatArray:
        inputs = self._standardized(_table(len(segments), segments.__getitem__))
        stored = self.weights
        network = Network(
            [stored["hidden"], stored["output"][:, np.newaxis]],
            [stored["hidden_bias"], stored["output_bias"]],
        )
        both = network.predict_proba(inputs) + self.forest.predict_proba(inputs)
        return np.asarray(both[:, 1] / 2)

    def _standardized(self, table: FloatArray) -> FloatArray:
        scores = (table - self.weights["mean"]) / self.weights["scale"]
        return np.clip(scores, -FEATURE_LIMIT, FEATURE_LIMIT)

    def state(self) -> dict[str, Any]:
        forest = self.forest._to_state()
        return {"seed": self.seed, "features": FEATURE_SET, "forest": forest, **self.weights}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        if state["features"] != FEATURE_SET:
            raise NewerModelError(f"The model uses the unknown features {state['features']!r}")
        n_hidden = len(state["hidden_bias"])
        shapes = {
            "mean": (N_FEATURES,),
            "scale": (N_FEATURES,),
            "hidden": (N_FEATURES, n_hidden),
            "hidden_bias": (n_hidden,),
            "output": (n_hidden,),
            "output_bias": (1,),
        }
        method = cls(FS, state["seed"])
        method.weights = {
            name: require_array(state[name], name, "f", shape) for name, shape in shapes.items()
        }
        if (method.weights["scale"] <= 0).any():
            raise ValueError("a feature's scale is not positive")
        method.forest = checked_classifier(state["forest"], N_FEATURES)
        return method


def _training_table(
    segments: FloatArray, labels: BoolArray, groups: IntArray | None, rng: np.random.Generator
) -> tuple[FloatArray, BoolArray]:
    """Features and labels of the segments, of altered copies of them, and of noise alone."""
    size = max(len(segments), FEWEST_SEGMENTS)
    sources = rng.choice(len(segments), round(COPIES * size), p=_copy_shares(labels, groups))
    n_noise = round(NOISE_ALONE * size)
    tables = (
        _table(len(segments), segments.__getitem__),
        _table(
            len(sources),
            lambda rows: altered_copies(segments[sources[rows]], labels[sources[rows]], rng),
        ),
        _table(n_noise, lambda rows: artefact_alone(rows.stop - rows.start, rng)),
    )
    return np.vstack(tables), np.concatenate((labels, labels[sources], np.zeros(n_noise, bool)))


def _copy_shares(labels: BoolArray, groups: IntArray | None) -> FloatArray:
    """Copy the rarer class more, and within a class the subjects who gave few segments."""
    shares = np.ones(len(labels))
    if groups is not None:
        cells = 2 * groups + labels
        shares = (np.bincount(cells)[cells] + 10.0) ** -0.7
    shares[labels] *= SHOCKABLE_COPIES / shares[labels].sum()
    shares[~labels] *= (1 - SHOCKABLE_COPIES) / shares[~labels].sum()
    return shares


def _table(n_rows: int, segments_of: Callable[[slice], FloatArray]) -> FloatArray:
    chunks = (slice(start, min(start + _CHUNK, n_rows)) for start in range(0, n_rows, _CHUNK))
    return np.vstack([rhythm_features(segments_of(rows)) for rows in chunks])


def _trained_network(
    inputs: NDArray[np.float32], labels: BoolArray, rng: np.random.Generator
) -> Any:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    network = MLPClassifier(
        (HIDDEN_UNITS,),
        alpha=PENALTY,
        batch_size=BATCH_SIZE,
        max_iter=max(5, round(STEPS * BATCH_SIZE / len(inputs))),
        random_state=int(rng.integers(2**31)),
    )
    with warnings.catch_warnings():
        # Stopping before the loss has settled is meant: it keeps single patients from being learnt.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return network.fit(inputs, labels)


def _merged_networks(
    inputs: NDArray[np.float32], labels: BoolArray, rng: np.random.Generator
) -> dict[str, FloatArray]:
    """The weights of one wide network, whose logit is the mean of several narrow ones'."""
    networks = [_trained_network(inputs, labels, rng) for _ in range(NETWORKS)]
    prior_logit = np.log(labels.sum() / (~labels).sum())
    return {
        "hidden": np.hstack([net.coefs_[0] for net in networks]),
        "hidden_bias": np.hstack([net.intercepts_[0] for net in networks]),
        "output": np.hstack([net.coefs_[1][:, 0] for net in networks]) / NETWORKS,
        "output_bias": np.mean([net.intercepts_[1] for net in networks], axis=0) - prior_logit,
    }


def _trained_forest(
    inputs: NDArray[np.float32], labels: BoolArray, rng: np.random.Generator
) -> TrainedClassifier:
    from sklearn.ensemble import ExtraTreesClassifier

    from cardiofeat.classify import as_trained

    forest = ExtraTreesClassifier(
        TREES,
        min_samples_leaf=SMALLEST_LEAF_SHARE,
        class_weight="balanced",
        random_state=int(rng.integers(2**31)),
    )
    return as_trained(forest.fit(inputs, labels.astype(int)))
