"""The confusion matrix of a classifier."""

import numpy as np
from matplotlib.axes import Axes

from cardiofeat import classify

from ._style import INK, SQUARE, axes, require_result


def confusion_matrix(evaluation: classify.Evaluation, *, ax: Axes | None = None) -> Axes:
    """Draw the counts from `classify.evaluate`, coloured by their share of the true class.

    Parameters
    ----------
    evaluation
        The result of `classify.evaluate`.
    ax
        The axis to draw on. By default, one in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from cardiofeat import classify
    >>> X, y = [[value] for value in range(20)], [0] * 10 + [1] * 10
    >>> result = classify.evaluate(classify.knn(), X, y, groups=range(20))
    >>> confusion_matrix(result).get_xlabel()
    'Predicted class'
    """
    result = require_result(evaluation, classify.Evaluation, "classify.evaluate")
    counts = result.confusion
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)

    ax = axes(ax, SQUARE)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        text = f"{counts[row, column]:,}\n{share:.0%}"
        ax.text(column, row, text, ha="center", va="center", color="white" if share > 0.55 else INK)
    names = [str(name) for name in result.classes]
    ax.set_xticks(range(len(names)), names, parse_math=False)
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set(xlabel="Predicted class", ylabel="True class")
    ax.set_title("Samples, and share of the true class", fontsize="medium")
    return ax
