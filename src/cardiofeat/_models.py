"""Save and load every kind of model in one file format."""

import importlib
from collections.abc import Mapping
from typing import Any

from ._ml import NewerModelError, damaged, read_model_file, write_model_file
from .core import InputError, PathLike

# A file names only a kind, so it can never choose what is imported. The kinds are for ever.
_KINDS = {
    "classifier": ("cardiofeat.classify", "TrainedClassifier"),
    "shock_advisor": ("cardiofeat.shock", "ShockAdvisor"),
    "heartbeat_detector": ("cardiofeat.radar", "HeartbeatDetector"),
    "paf_screener": ("cardiofeat.paf", "PAFScreener"),
}


def save_model(model: object, path: PathLike, *, card: Mapping[str, Any] | None = None) -> None:
    """Save a fitted model, with its feature names and its model card.

    The file holds only text and arrays, and does not depend on the version of scikit-learn. If
    saving fails, a file that was already at `path` stays as it was.

    Parameters
    ----------
    model
        A `ShockAdvisor`, `HeartbeatDetector` or `PAFScreener`; a scikit-learn tree, forest, kNN,
        MLP or logistic regression, alone or in a pipeline with imputers, scalers and selectors; or
        a model from `load_model`.
    path
        The file to write. The usual suffix is ``.cfmodel``.
    card
        Entries to add to the model card, such as the training data and how well the model did.
        Values are text, numbers, None, and lists and dicts of these.

    Examples
    --------
    >>> import tempfile
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> tree = DecisionTreeClassifier().fit([[20.0], [60.0]], ["tense", "rested"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_model(tree, f"{folder}/tree.cfmodel", card={"data": "two made-up people"})
    ...     loaded = load_model(f"{folder}/tree.cfmodel")
    >>> loaded.predict([[55.0]]).tolist(), loaded.card_["data"]
    (['rested'], 'two made-up people')
    """
    if isinstance(model, str) or hasattr(model, "__fspath__"):
        raise InputError("The model comes first, then the file: save_model(model, path).")
    if not isinstance(card, Mapping | None):
        raise InputError(f"card must be a dict, such as {{'notes': ...}}, not {card!r}.")
    kind, saved = _kind_and_model(model)
    state = saved._to_state()
    write_model_file(path, kind, state, {**saved.card_, **(card or {})})


def load_model(path: PathLike) -> Any:
    """Load a model that `save_model` wrote. No code from the file is run.

    Returns
    -------
    model
        A `ShockAdvisor`, `HeartbeatDetector` or `PAFScreener` as it was saved; for a scikit-learn
        model, a `TrainedClassifier` that predicts the same. Its model card is ``card_``.

    Raises
    ------
    InputError
        If the file is truncated or damaged, is not a model, or needs a newer cardiofeat.

    Examples
    --------
    >>> load_model("nowhere.cfmodel")
    Traceback (most recent call last):
    cardiofeat.core._errors.InputError: Cannot load a model from nowhere.cfmodel: there is no ...
    """
    kind, state, card = read_model_file(path)
    if kind not in _KINDS:
        raise NewerModelError(f"{path} holds a model of the unknown kind {kind!r}")
    model_class = _model_class(kind)
    try:
        model = model_class._from_state(state)
    except NewerModelError:
        raise
    except KeyError as error:
        raise damaged(path, f"it lacks the entry {error}") from error
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise damaged(path, str(error).rstrip(".")) from error
    model.card_ = card
    return model


def _model_class(kind: str) -> Any:
    package, name = _KINDS[kind]
    return getattr(importlib.import_module(package), name)


def _kind_and_model(model: object) -> tuple[str, Any]:
    for kind, (package, name) in _KINDS.items():
        # By name, so that saving one kind of model does not import all the others.
        if type(model).__name__ == name and type(model).__module__.startswith(f"{package}."):
            return kind, model
    from .classify._convert import as_trained

    return "classifier", as_trained(model)
