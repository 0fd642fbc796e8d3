"""Compiled kNN and networks against scikit-learn, within the tolerance that the guide states."""

import numpy as np
import pytest
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler, StandardScaler

import cardiofeat as cf
from benchmarks.compiled import build, classes
from benchmarks.shock_data import load_windows
from cardiofeat.shock.advisors._quality import to_microvolts
from cardiofeat.shock.feature_sets._integer import features

pytestmark = [
    pytest.mark.toolchain,
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
]

TOLERANCE = 1e-4


def table(rows, n_classes, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, 5))
    y = np.digitize(X[:, 0] + X[:, 1] * X[:, 2] + X[:, 4], np.linspace(-1, 1, n_classes - 1))
    # The last feature keeps few digits for its variation.
    X = X * [1, 50, 1e-3, 1, 1] + [0, 800, 0, 0, 1e5]
    X[:, :3][rng.random((rows, 3)) < 0.1] = np.nan
    return X.astype(np.float32).astype(float), y


def behind_steps(classifier, scaler=None):
    imputer = SimpleImputer(add_indicator=True)
    return make_pipeline(imputer, scaler or StandardScaler(), SelectKBest(k=6), classifier)


def network(hidden, activation):
    return MLPClassifier(hidden, activation=activation, solver="lbfgs", max_iter=30, random_state=0)


def is_clear(model, rows):
    """Rows for which the answer is no near tie."""
    last = model[-1]
    clear = np.diff(np.sort(model.predict_proba(rows)))[:, -1] > TOLERANCE
    if not isinstance(last, KNeighborsClassifier):
        return clear
    distances, _ = last.kneighbors(model[:-1].transform(rows), last.n_neighbors + 1)
    apart = distances[:, -1] > distances[:, -2] * (1 + TOLERANCE)
    return apart & clear if last.weights == "distance" else apart


CASES = {
    "knn": (3, cf.classify.knn(k=4, scaling="zscore")),
    "1nn": (2, behind_steps(KNeighborsClassifier(1, p=1), MinMaxScaler(clip=True))),
    "by distance": (4, behind_steps(KNeighborsClassifier(5, weights="distance"))),
    "minkowski": (3, behind_steps(KNeighborsClassifier(4, p=3, weights="distance"))),
    "chebyshev": (2, behind_steps(KNeighborsClassifier(3, metric="chebyshev"), RobustScaler())),
    "cosine": (3, behind_steps(KNeighborsClassifier(3, metric="cosine", weights="distance"))),
    "mlp": (2, cf.classify.mlp(scaling="minmax")),
    "relu": (4, behind_steps(network((12, 7), "relu"))),
    "tanh": (2, behind_steps(network(6, "tanh"), MinMaxScaler(clip=True))),
    "logistic": (3, behind_steps(network(6, "logistic"))),
    "identity": (3, behind_steps(network(3, "identity"))),
    "linear": (2, behind_steps(LogisticRegression())),
}


@pytest.mark.parametrize("name", CASES)
def test_answers_equal_scikit_learn_but_for_near_ties(name, tmp_path, sanitized):
    n_classes, model = CASES[name]
    X, y = table(150, n_classes, seed=0)
    model.fit(X, y)
    rows = np.vstack((X, table(2000, n_classes, seed=1)[0]))
    clear = is_clear(model, rows)
    found = classes(build(model, tmp_path, sanitized), rows)
    assert clear.mean() > (0.6 if name == "chebyshev" else 0.98)
    assert len(np.unique(found)) == n_classes
    np.testing.assert_array_equal(found[clear], model.predict(rows)[clear])


@pytest.mark.parametrize(
    ("options", "size", "offset"),
    [
        ({"metric": "cosine"}, 20, 800),
        ({"p": 20}, 1e3, 0),
        ({"p": 30}, 0.01, 0),
        ({"p": np.inf}, 1, 0),
    ],
)
def test_neighbours_on_features_that_are_not_scaled(options, size, offset, tmp_path, cc):
    rng = np.random.default_rng(0)
    rows = (size * rng.normal(size=(3000, 3)) + offset).astype(np.float32).astype(float)
    model = make_pipeline("passthrough", KNeighborsClassifier(3, **options))
    clear = is_clear(model.fit(rows[:300], rng.integers(3, size=300)), rows)
    assert clear.mean() > 0.98
    found = classes(build(model, tmp_path, cc), rows)
    np.testing.assert_array_equal(found[clear], model.predict(rows)[clear])


@pytest.mark.parametrize("model", [KNeighborsClassifier(2), network(3, "tanh")])
def test_what_scikit_learn_refuses_gets_no_class(model, tmp_path, sanitized):
    model.fit([[0.0, 0], [0, 1], [5, 5], [5, 6]], [0, 0, 1, 1])
    rows = [[np.nan, 0], [0, np.inf], [-np.inf, 0], [0, 0], [5, 5]]
    assert classes(build(model, tmp_path, sanitized), rows).tolist() == [-1, -1, -1, 0, 1]


def test_on_the_features_of_real_windows(data, tmp_path, cc):
    windows = load_windows(data)[::4]
    X, train = features(to_microvolts(windows.samples)).astype(float), windows.fold < 2
    for model in (cf.classify.knn(scaling="zscore"), cf.classify.mlp(scaling="minmax")):
        clear = is_clear(model.fit(X[train], windows.shock[train]), X)
        assert clear.mean() > 0.98
        found = classes(build(model, tmp_path, cc), X)
        np.testing.assert_array_equal(found[clear], model.predict(X)[clear])
