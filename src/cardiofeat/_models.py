"""Save and load every kind of model in one file format."""

import importlib
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any, Self

from ._ml import NewerModelError, State, Table, damaged, read_model_file, write_model_file
from .classify import TrainedClassifier
from .core import InputError, PathLike

# A file names only a kind, so it can never choose what is imported. The kinds are for ever.
_KINDS = {
    "classifier": ("cardiofeat.classify", "TrainedClassifier"),
    "shock_advisor": ("cardiofeat.shock", "ShockAdvisor"),
    "heartbeat_detector": ("cardiofeat.radar", "HeartbeatDetector"),
    "paf_screener": ("cardiofeat.paf", "PAFScreener"),
    "hrv_classifier": (__name__, "TrainedHRVClassifier"),
}


class TrainedHRVClassifier(TrainedClassifier):
    """A saved pipeline that starts with `HRVFeatures`, and so takes RR series."""

    _extractor: Any

    def _checked_table(self, X: Any) -> Table:
        names = self._extractor.get_feature_names_out().tolist()
        order = [names.index(name) for name in self.feature_names_in_]
        return super()._checked_table(self._extractor.transform(X)[:, order])

    def _to_state(self) -> State:
        return {"settings": asdict(self._extractor.settings), "classifier": super()._to_state()}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        from . import hrv

        model = super()._from_state(state["classifier"])
        names = model.feature_names_in_.tolist()
        known = {*hrv.select("all").names, *(field.name for field in fields(hrv.Settings))}
        if unknown := {*names, *state["settings"].keys()} - known:
            raise NewerModelError(f"The model uses the unknown feature or setting {min(unknown)!r}")
        model._extractor = hrv.HRVFeatures(
            include=names, settings=hrv.Settings(**state["settings"])
        )
        return model


def save_model(model: object, path: PathLike, *, card: Mapping[str, Any] | None = None) -> None:
    """Save a fitted model, with its feature names and its model card.

    The file holds only text and arrays, and does not depend on the version of scikit-learn. If
    saving fails, a file that was already at `path` stays as it was.

    Parameters
    ----------
    model
        A `ShockAdvisor`, `HeartbeatDetector` or `PAFScreener`; a scikit-learn tree, forest, kNN,
        MLP or logistic regression, alone or in a pipeline with imputers, scalers and selectors,
        which may start with `HRVFeatures`; or a model from `load_model`.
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

    Parameters
    ----------
    path
        The model file.

    Returns
    -------
    model
        A `ShockAdvisor`, `HeartbeatDetector` or `PAFScreener` as it was saved; for a scikit-learn
        model, a `TrainedClassifier` that predicts the same from the same input: RR series, if the
        pipeline started with `HRVFeatures`. Its model card is ``card_``.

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
        if _is_a(model, package, name):
            return kind, model
    from .classify import as_trained, flat_steps

    steps = list(flat_steps(model))
    if not (steps and _is_a(steps[0][1], "cardiofeat.hrv", "HRVFeatures")):
        return "classifier", as_trained(model)
    from sklearn.pipeline import Pipeline

    from .hrv import as_settings

    extractor, rest = steps[0][1], as_trained(Pipeline(steps[1:]))
    # The names and every setting are stored, because a later release may have other defaults.
    names = extractor.get_feature_names_out().tolist()
    if len(names) != rest.n_features_in_:
        raise InputError(
            f"HRVFeatures gives {len(names)} features, but the next step was fitted on "
            f"{rest.n_features_in_}. Fit the pipeline again."
        )
    saved = TrainedHRVClassifier._from_state(
        {
            "settings": asdict(as_settings(extractor.settings)),
            "classifier": rest._to_state() | {"feature_names": names},
        }
    )
    described = {"model": f"HRVFeatures, {rest.card_['model']}", "features": names}
    saved.card_ = rest.card_ | described | getattr(model, "card_", {})
    return "hrv_classifier", saved


def _is_a(model: object, package: str, name: str) -> bool:
    # By name, so that saving one kind of model does not import all the others.
    return type(model).__name__ == name and type(model).__module__.startswith(package)
