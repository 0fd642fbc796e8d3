"""The advisor of the MVMD study: 93 features, forward selection and nearest neighbours."""

from typing import Any, Self

from cardiofeat._ml import NewerModelError
from cardiofeat.classify import TrainedClassifier
from cardiofeat.core import BoolArray, FloatArray, IntArray

from .._segments import FS, filtered
from ..feature_sets._published import NAMES, feature_rows
from ._method import Method, checked_classifier

NEIGHBORS = 5


def fit_selected_knn(
    table: FloatArray, labels: BoolArray, groups: IntArray | None, seed: int
) -> TrainedClassifier:
    """Rank the columns, add those that help, and keep the rows as neighbours."""
    from cardiofeat.classify import ForwardSelector, as_trained, knn

    model = knn(k=min(NEIGHBORS, len(table)), selector=ForwardSelector(seed=seed))
    return as_trained(model.fit(table, labels.astype(int), select__groups=groups))


class MVMDNeighbors(Method):
    """The probability is the share of the five nearest training segments that are shockable."""

    classifier: TrainedClassifier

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
