"""Feature selection by ranking, then adding."""

from typing import Any

import numpy as np

from cardiofeat.core import BoolArray, progress_bar, require_count

from ._subsets import Scoring, SubsetScore, SubsetSelector


class ForwardSelector(SubsetSelector):
    """Rank the features by their score alone, then add them in that order.

    A feature stays only if it raises the cross-validated score, so a copy of one that is already
    chosen is passed over. It costs two scores for each feature.

    Parameters
    ----------
    estimator, folds, scoring, seed, progress
        As for `GeneticSelector`.
    max_features
        The most features to choose. By default there is no limit.

    Attributes
    ----------
    support_
        True for each feature chosen.
    score_
        Their score, which the search has tuned upwards. Measure performance with `evaluate`.
    ranking_
        The rank of each feature; 1 is the best.
    feature_scores_
        The score of each feature alone.

    References
    ----------
    Hai et al. (2021), arXiv:2107.06176.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(200, 8))
    >>> selector = ForwardSelector(max_features=2).fit(X, X[:, 2] + X[:, 5] > 0)
    >>> selector.get_support(indices=True).tolist()
    [2, 5]
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        max_features: int | None = None,
        folds: int = 5,
        scoring: Scoring = "accuracy",
        seed: int = 0,
        progress: bool = False,
    ) -> None:
        super().__init__(estimator, folds, scoring, seed, progress)
        self.max_features = max_features

    def _search(self, score: SubsetScore, n_features: int) -> tuple[BoolArray, float]:
        limit = n_features
        if self.max_features is not None:
            limit = require_count(self.max_features, "max_features")

        def with_feature(subset: BoolArray, feature: int) -> tuple[BoolArray, float]:
            larger = subset | (np.arange(n_features) == feature)
            return larger, float(score(larger[np.newaxis])[0])

        chosen, best = np.zeros(n_features, dtype=np.bool_), -np.inf
        self.feature_scores_ = np.empty(n_features)
        with progress_bar("subsets", 2 * n_features, show=self.progress) as bar:
            for feature in range(n_features):
                _, self.feature_scores_[feature] = with_feature(chosen, feature)
                bar.advance("ranking")
            order = np.argsort(-self.feature_scores_, kind="stable")
            for feature in order.tolist():
                if chosen.sum() < limit and (trial := with_feature(chosen, feature))[1] > best:
                    chosen, best = trial
                bar.advance(f"{chosen.sum()} chosen, score {best:.3f}")
        self.ranking_ = np.argsort(order) + 1
        return chosen, best
