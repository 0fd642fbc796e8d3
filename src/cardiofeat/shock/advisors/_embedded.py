"""The advisor for microcontrollers: whole-number features and a small forest."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from cardiofeat._ml import LEAF, Forest
from cardiofeat.classify import TrainedClassifier
from cardiofeat.core import BoolArray, FloatArray, IntArray, LabelArray

from .._segments import SEGMENT_S, held
from ..feature_sets import _integer
from ..feature_sets._integer import FS, NAMES, features, filtered, is_too_fast
from ._augmentation import embedded_copies
from ._method import Method, checked_classifier
from ._quality import (
    ASYSTOLE,
    ASYSTOLE_MICROVOLTS,
    FLAT_MICROVOLTS,
    LOW_AMPLITUDE,
    READABLE,
    simple_quality_check,
    to_microvolts,
)

# A split takes 8 bytes, so the trees stay under 25 kB whatever they learn from.
TREES = 31
MAX_LEAVES = 100
# A missed shock counts for more than a needless one.
SHOCKABLE_WEIGHT = 1.5
# Asystole that hides under hum or drift shows only after filtering.
QUIET_MICROVOLTS = 100
# Waves under 0.2 mV are fine VF or atrial, and get no shock. The filters leave this of 0.2 mV.
COARSE_MICROVOLTS = 180
# Training alters this many segments at a time, which bounds its memory.
TRAINING_BATCH = 256

_MACROS = {name: x for name, x in vars(_integer).items() if type(x) is int and name != "FS"}
# What the C templates of both exportable advisors take from Python.
C_CONSTANTS: dict[str, Any] = {
    "segment_s": SEGMENT_S,
    "flat_microvolts": FLAT_MICROVOLTS,
    "asystole_microvolts": ASYSTOLE_MICROVOLTS,
    "constants": _MACROS | {"COARSE_MICROVOLTS": COARSE_MICROVOLTS},
    "feature_names": NAMES,
    "smoothing_samples": _integer.SMOOTHING_SAMPLES,
}


class EmbeddedAdvisor(Method):
    """Extremely randomised trees with one vote each. The probability is the share of votes."""

    forest: TrainedClassifier

    def reason(self, segments: FloatArray) -> LabelArray:
        reason = simple_quality_check(segments, FS)
        seconds = filtered(to_microvolts(segments)).reshape(len(segments), -1, FS)
        # Most seconds have no more than this from peak to peak.
        amplitude = np.sort(np.ptp(seconds, axis=2), axis=1)[:, seconds.shape[1] // 2]
        return np.select(
            [reason != READABLE, amplitude < QUIET_MICROVOLTS, amplitude < COARSE_MICROVOLTS],
            [reason, ASYSTOLE, LOW_AMPLITUDE],
            READABLE,
        )

    def fit(self, segments: FloatArray, labels: BoolArray, groups: IntArray | None) -> None:
        from sklearn.ensemble import ExtraTreesClassifier

        table, shockable, weights = _training_table(segments, labels, self.seed)
        trees = ExtraTreesClassifier(TREES, max_leaf_nodes=MAX_LEAVES, random_state=self.seed)
        trees.fit(
            table, shockable, sample_weight=weights * np.where(shockable, SHOCKABLE_WEIGHT, 1)
        )
        self.forest = _with_whole_votes(trees)

    def probability(self, segments: FloatArray) -> FloatArray:
        microvolts = to_microvolts(segments)
        votes = self.forest.predict_proba(features(microvolts))[:, 1]
        # The trees take any regular tone for flutter, even the 16.7 Hz of a railway.
        return np.where(is_too_fast(filtered(microvolts)), 0.0, votes)

    def state(self) -> dict[str, Any]:
        return {"seed": self.seed, "forest": self.forest._to_state()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        method = cls(FS, state["seed"])
        method.forest = checked_classifier(state["forest"], len(NAMES))
        return method


def _training_table(segments: FloatArray, labels: BoolArray, seed: int) -> list[Any]:
    """Features, labels and weights of the segments and of their altered copies."""
    rng = np.random.default_rng(seed)
    parts = []
    for first in range(0, len(segments), TRAINING_BATCH):
        batch = slice(first, first + TRAINING_BATCH)
        for rows, shockable, weight in embedded_copies(held(segments[batch]), labels[batch], rng):
            parts.append((features(to_microvolts(rows)), shockable, np.full(len(rows), weight)))
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _with_whole_votes(trees: Any) -> TrainedClassifier:
    """Give each leaf wholly to its likelier class, which spares the device a table of leaves."""
    from cardiofeat.classify import as_trained

    trained = as_trained(trees)
    forest = trained._predictor
    assert isinstance(forest, Forest)
    votes = np.eye(2)[forest.probabilities.argmax(axis=1)] * (forest.left == LEAF)[:, np.newaxis]
    trained._predictor = replace(forest, probabilities=votes)
    return trained
