"""The advisor of the MVMD study: 93 features, forward selection and nearest neighbours."""

from typing import Any, ClassVar, Self

from cardiofeat._ml import NewerModelError
from cardiofeat.classify import TrainedClassifier
from cardiofeat.core import BoolArray, FloatArray, IntArray, LabelArray

from ._features import NAMES, feature_rows
from ._method import checked_classifier
from ._preprocess import filtered
from ._screen import screen
from ._segments import FS

NEIGHBORS = 5


def fit_selected_knn(
    table: FloatArray, labels: BoolArray, groups: IntArray | None, seed: int
) -> TrainedClassifier:
    """Rank the columns, add those that help, and keep the rows as neighbours."""
    from cardiofeat.classify import ForwardSelector, as_trained, knn

    model = knn(k=min(NEIGHBORS, len(table)), selector=ForwardSelector(seed=seed))
    return as_trained(model.fit(table, labels.astype(int), select__groups=groups))


class MVMDNeighbors:
    """The probability is the share of the five nearest training segments that are shockable."""

    shortest_s: ClassVar[float | None] = None
    classifier: TrainedClassifier

    def __init__(self, training_fs: float, seed: int) -> None:
        self.fs = FS
        self.seed = seed

    def reason(self, segments: FloatArray) -> LabelArray:
        return screen(segments)

    def fit(self, segments: FloatArray, labels: BoolArray, groups: IntArray | None) -> None:
        table = feature_rows(filtered(segments))
        self.classifier = fit_selected_knn(table, labels, groups, self.seed)

    def probability(self, segments: FloatArray) -> FloatArray:
        return self.classifier.predict_proba(feature_rows(filtered(segments)))[:, 1]

    def state(self) -> dict[str, Any]:
        return {"seed": self.seed, "features": NAMES, "classifier": self.classifier._to_state()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        if tuple(state["features"]) != NAMES:
            raise NewerModelError("The model uses features other than the 93 of this version")
        method = cls(FS, state["seed"])
        method.classifier = checked_classifier(state["classifier"], len(NAMES))
        return method
