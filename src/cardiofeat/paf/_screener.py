"""Screen for paroxysmal atrial fibrillation in recordings made between its episodes."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin

from cardiofeat import __version__
from cardiofeat._ml import NewerModelError, State
from cardiofeat.classify import TrainedClassifier, assemble, encode_targets, knn
from cardiofeat.core import FloatArray, InputError, require_choice, require_count, require_positive

from ._features import BEST_FEATURES, STUDY_FEATURES, Kind, Source, as_list, feature_table
from ._training import Task, learn_best, learn_knn, learn_mlp

if TYPE_CHECKING:
    import pandas as pd

Scaling: TypeAlias = Literal["minmax", "zscore"] | None

_LEARNERS = {"best": learn_best, "knn": learn_knn, "mlp": learn_mlp}
_STUDY_DEFAULTS: dict[str, Any] = {"normalize_bpm": 75.0, "scaling": "zscore", "generations": 40}


class _Plan(NamedTuple):
    """A screener's options, checked, and with no "auto" left."""

    kind: Kind
    bpm: float | None
    scaling: Scaling
    generations: int
    features: tuple[str, ...]


class PAFScreener(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Tell people with paroxysmal atrial fibrillation from others, by half an hour of rhythm.

    This is research software, not a medical device: on the public database about one result in
    four is wrong. Measure it on your own data with `classify.evaluate`.

    Parameters
    ----------
    kind
        ``"best"`` is a logistic regression on the rate of early atrial beats and on low-frequency
        variability. ``"knn"`` and ``"mlp"`` are the published study: 48 HRV features after
        Langley's rule, chosen by a genetic search.
    normalize_bpm
        For the study: the heart rate to which each series is rescaled, or None. By default 75.
    scaling
        For the study: None, ``"minmax"``, or by default ``"zscore"``.
    generations
        For the study: the most generations of a genetic search. By default 40.
    seed
        Seeds the inner folds, the search and the network.

    Attributes
    ----------
    classes_
        The two labels, in the order of the columns of `predict_proba`.
    card_
        The model card: the training data, the features chosen and what was tuned.

    References
    ----------
    Moody et al. (2001), Computers in Cardiology 28, 113-116, for the database.
    Langley et al. (2001), Computers in Cardiology 28, 121-124, for the ectopic rule.

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> shares = [0, 0, 0, 0.01, 0.02, 0.03]
    >>> series = [simulate.rr(900, atrial=share, seed=n).rr for n, share in enumerate(shares)]
    >>> screener = PAFScreener().fit(series, [0, 0, 0, 1, 1, 1])
    >>> screener.predict([simulate.rr(900, atrial=0.02, seed=9).rr]).tolist()
    [1]
    """

    def __init__(
        self,
        kind: Kind = "best",
        *,
        normalize_bpm: float | Literal["auto"] | None = "auto",
        scaling: Scaling | Literal["auto"] = "auto",
        generations: int | Literal["auto"] = "auto",
        seed: int = 0,
    ) -> None:
        self.kind = kind
        self.normalize_bpm = normalize_bpm
        self.scaling = scaling
        self.generations = generations
        self.seed = seed
        self._checked_plan()

    def fit(
        self, recordings: Iterable[Source], labels: ArrayLike, groups: ArrayLike | None = None
    ) -> Self:
        """Learn from scratch.

        Parameters
        ----------
        recordings
            ECGs or RR series, with their ectopic beats left in. An ECG is better for ``"best"``,
            because the shape of a beat tells atrial from ventricular.
        labels
            One of two values for each recording, such as 1 for a patient and 0 for a control.
        groups
            The subject of each recording. With it, the penalty of ``"best"``, or the features and
            k of the study, are tuned by subject. Without it, or with a class of only one subject,
            nothing is tuned: the study then uses all 48 features and k = 5.

        Returns
        -------
        PAFScreener
            The same object, fitted.
        """
        plan, listed = self._checked_plan(), as_list(recordings)
        classes, codes, subjects = encode_targets(labels, groups, len(listed), "labels")
        if len(classes) > 2:
            raise InputError(f"labels must hold two classes, not {len(classes)}.")
        prepare = knn(scaling=plan.scaling)[:-1]  # The imputer and the scaler.
        table = np.asarray(prepare.fit_transform(feature_table(listed, plan.kind, plan.bpm)))
        task = Task(table, codes, None if groups is None else subjects, self.seed, plan.generations)
        classifier, subset, tuned = _LEARNERS[plan.kind](task)
        self._set_model(
            assemble(prepare, np.flatnonzero(subset), classifier, classes, plan.features)
        )
        self.card_ = {
            "model": f"PAFScreener, kind {plan.kind}",
            "use": "Research only. Not a medical device.",
            "classes": classes.tolist(),
            "recordings": np.bincount(codes).tolist(),
            "subjects": None if groups is None else int(subjects.max()) + 1,
            "features": list(plan.features),
            "selected": np.array(plan.features)[subset].tolist(),
            **tuned,
            "software": f"cardiofeat {__version__}",
        }
        return self

    def predict(self, recordings: Iterable[Source]) -> NDArray[Any]:
        """Return the more probable label of each recording.

        Parameters
        ----------
        recordings
            ECGs or RR series, with their ectopic beats left in.

        Returns
        -------
        ndarray
            One of `classes_` for each recording.
        """
        probabilities = self.predict_proba(recordings)
        return np.asarray(self.classes_[probabilities.argmax(axis=1)])

    def predict_proba(self, recordings: Iterable[Source]) -> FloatArray:
        """Return the probability of each class.

        Those of ``"best"`` hold where both classes are equally common, which they rarely are.

        Parameters
        ----------
        recordings
            ECGs or RR series, with their ectopic beats left in.

        Returns
        -------
        ndarray
            A row for each recording, and a column for each of `classes_`.
        """
        model, plan = self._fitted_model(), self._checked_plan()
        table = feature_table(as_list(recordings), plan.kind, plan.bpm)
        return model.predict_proba(table).astype(np.float64)

    def features(self, recordings: Iterable[Source]) -> "pd.DataFrame":
        """Return what this kind measures. The screener need not be fitted.

        Parameters
        ----------
        recordings
            ECGs or RR series, with their ectopic beats left in.

        Returns
        -------
        DataFrame
            A row for each recording, and a column for each feature.

        Examples
        --------
        >>> from cardiofeat import simulate
        >>> list(PAFScreener().features([simulate.rr(600).rr]))
        ['atrial_burden', 'relative_lf_log']
        """
        import pandas as pd

        plan = self._checked_plan()
        table = feature_table(as_list(recordings), plan.kind, plan.bpm)
        return pd.DataFrame(table, columns=list(plan.features))

    def _checked_plan(self) -> _Plan:
        kind = require_choice(self.kind, "kind", get_args(Kind))
        require_count(self.seed, "seed", minimum=0)
        given = {
            name: value for name in _STUDY_DEFAULTS if (value := getattr(self, name)) != "auto"
        }
        if kind == "best":
            if given:
                raise InputError(
                    f"{next(iter(given))} is for the kinds 'knn' and 'mlp'. Leave it out."
                )
            return _Plan(kind, None, "zscore", 0, BEST_FEATURES)
        bpm, scaling, generations = (_STUDY_DEFAULTS | given).values()
        return _Plan(
            kind,
            None if bpm is None else require_positive(bpm, "normalize_bpm"),
            require_choice(scaling, "scaling", (None, "minmax", "zscore")),
            require_count(generations, "generations"),
            STUDY_FEATURES,
        )

    def _set_model(self, model: TrainedClassifier) -> None:
        self._model, self._fitted_with, self.classes_ = model, self.get_params(), model.classes_

    def _fitted_model(self) -> TrainedClassifier:
        if getattr(self, "_fitted_with", None) != self.get_params():
            raise InputError("The screener is not fitted with its present options. Call fit first.")
        return self._model

    def _to_state(self) -> State:
        return {"classifier": self._fitted_model()._to_state(), "options": self.get_params()}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        if (kind := state["options"]["kind"]) not in _LEARNERS:
            raise NewerModelError(f"The screener is of the unknown kind {kind!r}")
        screener = cls(**state["options"])
        model = TrainedClassifier._from_state(state["classifier"])
        if tuple(model.feature_names_in_) != screener._checked_plan().features:
            raise NewerModelError("The screener uses unknown features")
        if len(model.classes_) != 2:
            raise InputError("a screener has two classes")
        screener._set_model(model)
        return screener
