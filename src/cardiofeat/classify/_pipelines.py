"""The three classifiers, each behind the steps that it needs."""

from typing import Any, Literal, TypeAlias

from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from cardiofeat.core import InputError, require_choice, require_count, require_positive

from ._subsets import SubsetSelector

Scaling: TypeAlias = Literal["minmax", "zscore"] | None

_SCALERS = {None: None, "minmax": MinMaxScaler, "zscore": StandardScaler}


def random_forest(
    *,
    trees: int = 200,
    max_depth: int | None = None,
    scaling: Scaling = None,
    selector: Any = None,
    seed: int = 0,
) -> Pipeline:
    """Make a random forest that accepts NaN.

    The steps are ``impute`` (each NaN becomes its feature's median in the training data),
    ``scale``, ``select`` and ``classify``; the middle two only if asked for.

    Parameters
    ----------
    trees
        The number of trees.
    max_depth
        The most splits from a root to a leaf. By default there is no limit.
    scaling
        None, ``"minmax"`` (to 0-1) or ``"zscore"`` (to mean 0, standard deviation 1).
    selector
        A feature selector, such as `GeneticSelector`, which is fitted with the pipeline.
    seed
        Seeds the choice of samples and features for each tree.

    Returns
    -------
    Pipeline
        An unfitted scikit-learn pipeline.

    References
    ----------
    Breiman (2001), Machine Learning 45, 5-32.

    Examples
    --------
    >>> model = random_forest().fit([[20], [25], [float("nan")], [60], [70]], [0, 0, 1, 1, 1])
    >>> model.predict([[22], [65]]).tolist()
    [0, 1]
    """
    forest = RandomForestClassifier(
        require_count(trees, "trees"),
        max_depth=None if max_depth is None else require_count(max_depth, "max_depth"),
        random_state=require_count(seed, "seed", minimum=0),
    )
    return _pipeline(forest, scaling, selector)


def knn(*, k: int = 5, scaling: Scaling = "zscore", selector: Any = None) -> Pipeline:
    """Make a k-nearest-neighbours classifier that accepts NaN.

    Parameters
    ----------
    k
        The number of neighbours that vote.
    scaling, selector
        As for `random_forest`. Without scaling, the features with the largest unit decide.
        A selector of ours that has no estimator of its own selects for this classifier.

    Returns
    -------
    Pipeline
        An unfitted scikit-learn pipeline.

    References
    ----------
    Cover and Hart (1967), IEEE Transactions on Information Theory 13, 21-27.

    Examples
    --------
    >>> list(knn(k=3, scaling="minmax").named_steps)
    ['impute', 'scale', 'classify']
    """
    classifier = KNeighborsClassifier(require_count(k, "k"))
    if isinstance(selector, SubsetSelector) and selector.estimator is None:
        selector = clone(selector).set_params(estimator=classifier)
    return _pipeline(classifier, scaling, selector)


def mlp(
    *,
    hidden: int = 30,
    penalty: float = 1.0,
    scaling: Scaling = "zscore",
    selector: Any = None,
    seed: int = 0,
) -> Pipeline:
    """Make a neural network with one hidden layer of tanh units, which accepts NaN.

    It is trained by L-BFGS, which suits tables of up to some thousands of rows.

    Parameters
    ----------
    hidden
        The number of hidden units.
    penalty
        Strength of the L2 penalty on the weights. More gives a smoother boundary.
    scaling, selector
        As for `random_forest`.
    seed
        Seeds the starting weights.

    Returns
    -------
    Pipeline
        An unfitted scikit-learn pipeline.

    References
    ----------
    Rumelhart, Hinton and Williams (1986), Nature 323, 533-536.

    Examples
    --------
    >>> mlp().fit([[20], [25], [60], [70]], [0, 0, 1, 1]).predict([[22], [65]]).tolist()
    [0, 1]
    """
    network = MLPClassifier(
        (require_count(hidden, "hidden"),),
        activation="tanh",
        solver="lbfgs",
        alpha=require_positive(penalty, "penalty"),
        max_iter=2000,
        tol=1e-3,
        random_state=require_count(seed, "seed", minimum=0),
    )
    return _pipeline(network, scaling, selector)


def _pipeline(classifier: Any, scaling: Scaling, selector: Any) -> Pipeline:
    # A feature that is NaN throughout is kept, as zeros, so that columns keep their places.
    steps = [("impute", SimpleImputer(strategy="median", keep_empty_features=True))]
    if scaler := _SCALERS[require_choice(scaling, "scaling", _SCALERS)]:
        steps.append(("scale", scaler()))
    if selector is not None:
        if isinstance(selector, type) or not hasattr(selector, "transform"):
            raise InputError(f"selector must be one such as GeneticSelector(), not {selector!r}.")
        steps.append(("select", clone(selector)))
    return Pipeline([*steps, ("classify", classifier)])
