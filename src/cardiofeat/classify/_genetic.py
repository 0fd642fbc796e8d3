"""Feature selection by a genetic algorithm."""

from typing import Any

import numpy as np

from cardiofeat.core import BoolArray, FloatArray, progress_bar, require_count

from ._subsets import Scoring, SubsetScore, SubsetSelector

ELITE = 2
CROSSOVER_RATE = 0.8


class GeneticSelector(SubsetSelector):
    """Choose features by evolving subsets towards the best cross-validated score.

    The two best subsets survive each generation. The others are bred from the winners of
    tournaments of two, by uniform crossover (four times in five) and one mutation on average.
    Of two subsets with the same score, the smaller is the better. The defaults are those of the
    published study of paroxysmal atrial fibrillation.

    Parameters
    ----------
    estimator
        The classifier that scores a subset; by default `knn()`. Euclidean kNN with equal votes
        runs in a compiled loop. Any other is fitted once for each subset and fold.
    population
        The number of subsets in a generation.
    generations
        The most generations to run.
    patience
        Stop after this many generations without a better score.
    folds
        The number of folds that score a subset, or of subjects if there are fewer.
    scoring
        ``"accuracy"``, or ``"balanced_accuracy"`` when one class is much the larger.
    seed
        Seeds the folds and the search.
    progress
        Show a progress bar.

    Attributes
    ----------
    support_
        True for each feature chosen.
    score_
        Their score. The search has tuned it upwards, so it says nothing about new subjects:
        measure that with `evaluate`.
    history_
        The best score of each generation.

    References
    ----------
    Siedlecki and Sklansky (1989), Pattern Recognition Letters 10, 335-347.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(80, 8))
    >>> GeneticSelector().fit(X, X[:, 2] > 0).get_feature_names_out().tolist()
    ['x2']
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        population: int = 40,
        generations: int = 40,
        patience: int = 10,
        folds: int = 5,
        scoring: Scoring = "accuracy",
        seed: int = 0,
        progress: bool = False,
    ) -> None:
        super().__init__(estimator, folds, scoring, seed, progress)
        self.population = population
        self.generations = generations
        self.patience = patience

    def _search(self, score: SubsetScore, n_features: int) -> tuple[BoolArray, float]:
        size = require_count(self.population, "population", minimum=ELITE + 1)
        generations = require_count(self.generations, "generations")
        patience = require_count(self.patience, "patience")
        rng = np.random.default_rng(self.seed)
        subsets = _not_empty(rng.random((size, n_features)) < 0.5, rng)
        known: dict[bytes, float] = {}
        history: list[float] = []
        with progress_bar("generations", generations, show=self.progress) as bar:
            while True:
                scores = _score_once(subsets, score, known)
                order = np.lexsort((subsets.sum(axis=1), -scores))
                history.append(float(scores[order[0]]))
                bar.advance(f"best score {history[-1]:.3f}")
                stalled = len(history) > patience and history[-1] <= history[-1 - patience]
                if stalled or len(history) == generations:
                    break
                subsets = _breed(subsets[order], rng)
        self.history_ = np.array(history)
        return subsets[order[0]], history[-1]


def _score_once(subsets: BoolArray, score: SubsetScore, known: dict[bytes, float]) -> FloatArray:
    """Return the scores, computing only those of subsets not seen before."""
    keys = [subset.tobytes() for subset in subsets]
    if new := {key: row for row, key in enumerate(keys) if key not in known}:
        known.update(zip(new, score(subsets[list(new.values())]), strict=True))
    return np.array([known[key] for key in keys])


def _breed(ranked: BoolArray, rng: np.random.Generator) -> BoolArray:
    """Return the next generation of subsets, which are given best first."""
    shape = n_children, n_features = len(ranked) - ELITE, ranked.shape[1]
    # The winner of a tournament is the entrant with the lower rank.
    mothers, fathers = ranked[rng.integers(len(ranked), size=(2, n_children, 2)).min(axis=2)]
    crossed = (rng.random(shape) < 0.5) & (rng.random((n_children, 1)) < CROSSOVER_RATE)
    children = np.where(crossed, fathers, mothers) ^ (rng.random(shape) < 1 / n_features)
    return np.vstack((ranked[:ELITE], _not_empty(children, rng)))


def _not_empty(subsets: BoolArray, rng: np.random.Generator) -> BoolArray:
    empty = np.flatnonzero(~subsets.any(axis=1))
    subsets[empty, rng.integers(subsets.shape[1], size=len(empty))] = True
    return subsets
