"""What every kind of shock advisor has in common."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from cardiofeat.classify import TrainedClassifier
from cardiofeat.core import BoolArray, FloatArray, InputError, IntArray, LabelArray

from .._segments import FS
from ._quality import quality_check


class Method(ABC):
    """One kind of advisor.

    Segments arrive checked, as rows of raw mV at the method's own rate `fs`, with NaN for a
    missing sample. They must not be written to. `fit` and `probability` see readable ones only.
    """

    # None for a method that takes 8 s and no other length.
    shortest_s: ClassVar[float | None] = None

    def __init__(self, training_fs: float, seed: int) -> None:
        self.fs = FS
        self.seed = seed

    def reason(self, segments: FloatArray) -> LabelArray:
        """Why each segment gets no shock whatever its rhythm, or `READABLE`. Needs no `fit`."""
        return quality_check(segments)

    @abstractmethod
    def fit(self, segments: FloatArray, labels: BoolArray, groups: IntArray | None) -> None:
        """Learn from segments of both classes. `groups` numbers their subjects from zero."""

    @abstractmethod
    def probability(self, segments: FloatArray) -> FloatArray:
        """The probability that each segment is shockable. Over one half advises a shock."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """All that was learned, as values that a model file can hold."""

    @classmethod
    @abstractmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """The method that gave this `state`."""


def checked_classifier(state: dict[str, Any], n_features: int) -> TrainedClassifier:
    """The classifier of a saved state, if it fits a method with this many features."""
    classifier = TrainedClassifier._from_state(state)
    if classifier.n_features_in_ != n_features or classifier.classes_.tolist() != [0, 1]:
        raise InputError("its classifier does not belong to this kind of advisor")
    return classifier
