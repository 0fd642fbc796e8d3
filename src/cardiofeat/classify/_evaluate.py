"""Cross-validation by subject."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike, NDArray

from cardiofeat.core import FloatArray, InputError, IntArray, progress_bar, require_count, warn_data

from ._folds import Split, assign_folds, fit_by_subject, splits_of, tuned_by_row
from ._metrics import CONFIDENCE, METRICS, HeldOut, intervals, measure
from ._tables import encode, encode_targets, take_rows


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """How a model does on subjects that it has not seen. Printing it gives a table.

    Each figure is a share from 0 to 1, taken over the held-out predictions of all folds and
    averaged over the repeats. With more than two classes, all but `accuracy` are means over the
    classes, each against the rest. A figure that is undefined is NaN.

    Attributes
    ----------
    accuracy, sensitivity, specificity, precision, f1
        As usual, for the class `positive`.
    balanced_error
        The mean of the error rates of the classes.
    auc
        The area under the ROC curve; NaN if the model gives neither probabilities nor scores.
    intervals
        For the name of each figure, its 95 % interval from 2,000 resamples of the subjects.
    by_repeat
        For the name of each figure, its value in each repeat.
    confusion
        Counts, a row for each true class and a column for each predicted one, over all repeats.
    classes, positive
        The classes in the order of `confusion`, and the positive one (None if there are over two).
    predictions, folds
        The held-out prediction and the fold of each sample, a row for each repeat.
    scores
        The held-out probabilities or decision values: repeats × samples × classes.
    n_subjects
        The number of subjects.

    Examples
    --------
    >>> from cardiofeat.classify import knn
    >>> ill = np.arange(20) % 2
    >>> evaluate(knn(), ill[:, None], ill, groups=range(20)).confusion.tolist()
    [[10, 0], [0, 10]]
    """

    accuracy: float
    sensitivity: float
    specificity: float
    precision: float
    f1: float
    balanced_error: float
    auc: float
    intervals: dict[str, tuple[float, float]]
    by_repeat: dict[str, FloatArray]
    confusion: IntArray
    classes: NDArray[Any]
    positive: Any
    predictions: NDArray[Any]
    folds: IntArray
    scores: FloatArray
    n_subjects: int

    def __repr__(self) -> str:
        repeats, n_samples = self.folds.shape
        protocol = f"{self.folds.max() + 1} folds" + (f" × {repeats}" if repeats > 1 else "")
        judged = "means over classes" if self.positive is None else f"positive: {self.positive}"
        lines = [
            f"{n_samples} samples of {self.n_subjects} subjects, {protocol} by subject; {judged}",
            f"{'':14}  value  {100 * CONFIDENCE:g} % interval",
        ]
        for name, (low, high) in self.intervals.items():
            lines.append(f"{name:14}  {getattr(self, name):5.3f}  {low:5.3f} to {high:5.3f}")
        names = [str(label) for label in self.classes]
        width = max(len(str(self.confusion.max())), *map(len, names))
        rows = [("called", names), *zip((f"is {n}" for n in names), self.confusion, strict=True)]
        for title, cells in rows:
            lines.append(
                title.ljust(max(14, width + 3)) + "".join(f"  {c:>{width}}" for c in cells)
            )
        return "\n".join(lines)


def evaluate(
    model: Any,
    X: Any,
    y: ArrayLike,
    *,
    groups: ArrayLike,
    folds: int | ArrayLike = 5,
    repeats: int = 1,
    positive: Any = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    n_jobs: int = 1,
    progress: bool = False,
) -> Evaluation:
    """Measure a model on subjects that played no part in fitting it.

    A fresh copy of the whole model is fitted on each training fold, so its imputing, scaling,
    selection and tuning never see the test fold. At any depth of pipelines and searches, selectors
    get the training subjects as `groups`, and a `cv` that is a number or None becomes folds by
    subject; a part that they cannot reach gives a warning. Whatever was learned from `X` before
    this call has seen the test folds: put such steps in the pipeline.

    Parameters
    ----------
    model
        A classifier, pipeline or search. It is not changed.
    X
        A table with a row for each sample, or a list of whatever the model takes.
    y
        The class of each sample.
    groups
        The subject of each sample. If every sample is another person, pass ``range(len(y))``.
    folds
        The number of folds, which are balanced by class; or the fold of each sample.
    repeats
        How often to draw new folds. With few subjects, one draw can be lucky by several points.
    positive
        Which of two classes sensitivity refers to. By default it is 1 or True.
    params
        Keywords for the model's `fit` and its predictions, such as ``{"fs": 250}``.
    seed
        Seeds the folds and the resampling.
    n_jobs
        The number of processes; -1 uses every core. The result does not depend on it.
    progress
        Show a progress bar.

    Returns
    -------
    Evaluation
        The figures, their 95 % intervals and the held-out predictions.

    References
    ----------
    Efron and Tibshirani (1993), An Introduction to the Bootstrap, for the percentile intervals.
    Varma and Simon (2006), BMC Bioinformatics 7, 91, for nested cross-validation.

    Examples
    --------
    >>> from cardiofeat.classify import knn
    >>> subject = np.repeat(np.arange(20), 3)
    >>> ill = subject % 2
    >>> X = np.random.default_rng(0).normal(size=(60, 4)) + 5 * ill[:, None]
    >>> evaluate(knn(), X, ill, groups=subject).sensitivity
    1.0
    """
    if isinstance(model, type) or not hasattr(model, "fit"):
        raise InputError(f"model must be one that can be fitted, such as knn(), not {model!r}.")
    if groups is None:
        raise InputError(
            "groups must name the subject of each sample, or a model is rewarded for recognising "
            "people. If every sample is another person, pass groups=range(len(y))."
        )
    classes, labels, subjects = encode_targets(y, groups, len(X))
    judged = _judged_classes(classes, positive)
    rng = np.random.default_rng(require_count(seed, "seed", minimum=0))
    fold_of = _draw_folds(folds, require_count(repeats, "repeats"), labels, subjects, rng)
    tasks = [(repeat, split) for repeat, row in enumerate(fold_of) for split in splits_of(row)]
    _require_every_class(classes, labels, [split for _, split in tasks])
    _warn_if_tuned_by_row(model, subjects)

    predicted = np.empty(fold_of.shape, dtype=np.int64)
    scores = np.empty((*fold_of.shape, len(classes)))
    results = Parallel(n_jobs=n_jobs, return_as="generator")(
        delayed(_test_fold)(model, X, classes[labels], subjects, split, seed, params or {})
        for _, split in tasks
    )
    with progress_bar("folds", len(tasks), show=progress) as bar:
        for (repeat, (_, test)), result in zip(tasks, results, strict=True):
            predicted[repeat, test], scores[repeat, test] = result
            bar.advance()
    return _summarize(HeldOut(labels, predicted, scores, judged), classes, subjects, fold_of, rng)


def _judged_classes(classes: NDArray[Any], positive: Any) -> list[int]:
    names = classes.tolist()
    if len(names) > 2:
        if positive is not None:
            raise InputError(f"positive applies to two classes, not {len(names)}. Leave it out.")
        return list(range(len(names)))
    if positive is None:
        if names not in ([0, 1], [-1, 1]):
            warn_data(
                "positive_class_assumed",
                f"{names[1]!r} is taken as the positive class. Say which with positive=.",
            )
        return [1]
    if positive not in names:
        raise InputError(f"positive must be {names[0]!r} or {names[1]!r}, not {positive!r}.")
    return [names.index(positive)]


def _draw_folds(
    folds: Any, repeats: int, labels: IntArray, subjects: IntArray, rng: np.random.Generator
) -> IntArray:
    if np.ndim(folds) == 0:
        return np.array([assign_folds(labels, subjects, folds, rng) for _ in range(repeats)])
    if repeats != 1:
        raise InputError("Folds that are given cannot be drawn again. Leave repeats out.")
    distinct, given = encode(folds, "folds", len(labels))
    if len(distinct) < 2 or len(set(zip(subjects, given, strict=True))) > subjects.max() + 1:
        raise InputError("folds must name at least two folds, and only one for each subject.")
    return given[np.newaxis]


def _require_every_class(classes: NDArray[Any], labels: IntArray, splits: list[Split]) -> None:
    for train, _ in splits:
        if len(absent := np.delete(classes, labels[train])):
            raise InputError(
                f"All samples of the class {absent.tolist()[0]!r} fall in one fold, which leaves "
                "none to learn it from. Each class needs at least two subjects, in different folds."
            )


def _warn_if_tuned_by_row(model: Any, subjects: IntArray) -> None:
    if np.bincount(subjects).max() > 1 and (parts := sorted(set(tuned_by_row(model)))):
        warn_data(
            "groups_not_passed",
            f"The subjects cannot be passed to {', '.join(parts)}. The test folds stay unseen, but "
            "tuning may favour what recognises people. Use such parts as steps of a pipeline or "
            "inside a search, with a number or a splitter such as GroupKFold for cv.",
        )


def _test_fold(
    model: Any,
    X: Any,
    y: NDArray[Any],
    subjects: IntArray,
    split: Split,
    seed: int,
    params: Mapping[str, Any],
) -> tuple[IntArray, FloatArray]:
    """Return the index of the predicted class, and the score of each class, for the test rows."""
    train, test = split
    fitted = fit_by_subject(model, take_rows(X, train), y[train], subjects[train], seed, params)
    # Some ensembles have no predict until they are fitted.
    if not hasattr(fitted, "predict"):
        raise InputError("The model cannot predict. End it with a classifier, as knn() does.")
    samples, classes = take_rows(X, test), np.unique(y)
    called = np.asarray(fitted.predict(samples, **params))
    if not np.isin(called, classes).all():
        raise InputError("The model predicts values that are not classes of y. Use a classifier.")
    scores = np.full((len(test), len(classes)), np.nan)
    if scorer := getattr(fitted, "predict_proba", getattr(fitted, "decision_function", None)):
        scores = np.asarray(scorer(samples, **params))
    if scores.ndim == 1:
        scores = np.column_stack((-scores, scores))
    return np.searchsorted(classes, called), scores


def _summarize(
    held_out: HeldOut,
    classes: NDArray[Any],
    subjects: IntArray,
    folds: IntArray,
    rng: np.random.Generator,
) -> Evaluation:
    figures = measure(held_out, np.ones((1, len(subjects))))[:, :, 0]
    confusion = np.zeros((len(classes), len(classes)), dtype=np.int64)
    np.add.at(confusion, (held_out.labels, held_out.predicted), 1)
    return Evaluation(
        **dict(zip(METRICS, figures.mean(axis=1).tolist(), strict=True)),
        intervals=intervals(held_out, subjects, rng),
        by_repeat=dict(zip(METRICS, figures, strict=True)),
        confusion=confusion,
        classes=classes,
        positive=classes.tolist()[held_out.judged[0]] if len(classes) == 2 else None,
        predictions=classes[held_out.predicted],
        folds=folds,
        scores=held_out.scores,
        n_subjects=int(subjects.max()) + 1,
    )
