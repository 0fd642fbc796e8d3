"""How each kind of screener learns from a table that is already imputed and scaled.

Given the subjects, each tunes itself by cross-validation over them. Otherwise it uses defaults.
"""

from typing import Any, NamedTuple

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier

from cardiofeat.classify import GeneticSelector, Split, inner_splits
from cardiofeat.core import BoolArray, FloatArray, IntArray

from ._network import NetworkSelector, train_network

INNER_FOLDS = 5
STUDY_K = range(1, 24, 2)
DEFAULT_K = 5
PENALTIES = (1.0, 3.0, 10.0)
DEFAULT_PENALTY = 3.0


class Task(NamedTuple):
    """What there is to learn from."""

    table: FloatArray
    labels: IntArray
    subjects: IntArray | None
    seed: int
    generations: int


class Learned(NamedTuple):
    """A classifier, the columns that it takes, and what tuning found, for the model card."""

    classifier: Any
    subset: BoolArray
    tuned: dict[str, Any]


def learn_best(task: Task) -> Learned:
    """Fit a logistic regression, with the penalty that predicts held-out subjects best."""
    penalty = DEFAULT_PENALTY
    if splits := _splits(task):
        penalty = min(PENALTIES, key=lambda tried: _held_out_loss(task, splits, tried))
    model = _regression(penalty).fit(task.table, task.labels)
    return Learned(model, _every_column(task), {"penalty": penalty})


def learn_knn(task: Task) -> Learned:
    """Run a genetic search for each k of the study, and keep the best."""
    k, subset = min(DEFAULT_K, len(task.labels)), _every_column(task)
    tuned = {}
    if splits := _splits(task):
        fewest = min(len(train) for train, _ in splits)
        searches = {
            tried: _search(GeneticSelector(KNeighborsClassifier(tried)), task)
            for tried in STUDY_K
            if tried <= fewest
        }
        k = max(searches, key=lambda tried: searches[tried].score_)
        subset, tuned = searches[k].support_, {"selection_score": searches[k].score_}
    model = KNeighborsClassifier(k).fit(task.table[:, subset], task.labels)
    return Learned(model, subset, {"k": k, **tuned})


def learn_mlp(task: Task) -> Learned:
    """Run a genetic search with the study's network, and train one on the features found."""
    subset, tuned = _every_column(task), {}
    if _splits(task):
        search = _search(NetworkSelector(), task)
        subset, tuned = search.support_, {"selection_score": search.score_}
    return Learned(train_network(task.table, task.labels, subset, task.seed), subset, tuned)


def _splits(task: Task) -> list[Split]:
    """Return the splits to tune on: none without subjects, or if one would lack a class."""
    if task.subjects is None:
        return []
    splits = inner_splits(task.labels, task.subjects, INNER_FOLDS, task.seed)
    return splits if all(np.ptp(task.labels[train]) for train, _ in splits) else []


def _search(selector: GeneticSelector, task: Task) -> GeneticSelector:
    selector.set_params(generations=task.generations, folds=INNER_FOLDS, seed=task.seed)
    return selector.fit(task.table, task.labels, task.subjects)


def _every_column(task: Task) -> BoolArray:
    return np.ones(task.table.shape[1], dtype=np.bool_)


def _regression(penalty: float) -> Any:
    # Equal class weights, so that the share of patients in a study does not move the threshold.
    model = LogisticRegression(class_weight="balanced")
    # scikit-learn 1.10 replaces C by its inverse, alpha.
    return model.set_params(**{"alpha": penalty} if hasattr(model, "alpha") else {"C": 1 / penalty})


def _held_out_loss(task: Task, splits: list[Split], penalty: float) -> float:
    losses = np.empty(len(task.labels))
    for train, test in splits:
        model = _regression(penalty).fit(task.table[train], task.labels[train])
        odds = model.decision_function(task.table[test])
        losses[test] = np.logaddexp(0, np.where(task.labels[test], -odds, odds))
    return float(np.sum(losses / np.bincount(task.labels)[task.labels]))
