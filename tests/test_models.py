"""The model file: what it holds, and what becomes of a file that is not valid."""

import copy
import hashlib
import json
import os
import pickle
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra import numpy as arrays
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import cardiofeat as cf
from cardiofeat._ml import read_model_file, write_model_file
from cardiofeat._models import _KINDS

FIXTURES = Path(__file__).parent / "fixtures" / "models-v1"
FOREST = FIXTURES / "forest.cfmodel"
EXPECTED = sorted(FIXTURES.glob("*.npz"))


def by_the_specification(text, blob=b"", *, version=1, size=None):
    """A file built from docs/reference/model-format.md, without the package."""
    content = struct.pack("<Q", len(text)) + text.encode() + blob
    packed = zlib.compress(content)
    sizes = struct.pack("<IQQ", version, size or len(content), len(packed))
    return b"\x89cardiofeat\n" + sizes + hashlib.sha256(packed).digest() + packed


def with_state(state):
    return json.dumps({"kind": "classifier", "card": {}, "state": state})


def array(dtype="float64", shape=(1,), offset=0):
    return {"$array": {"dtype": dtype, "shape": shape, "offset": offset}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.cfmodel"


def answer(model, inputs):
    if isinstance(model, cf.classify.TrainedClassifier):
        return model.predict_proba(inputs)
    if isinstance(model, cf.paf.PAFScreener):
        return model.predict_proba(list(inputs))
    if isinstance(model, cf.shock.ShockAdvisor):
        return model.predict_proba(inputs, fs=250)
    return model.find_beats(*inputs, 250)


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda file: file.stem)
def test_version_1_files_still_answer_as_they_did(expected, path):
    """Never write these fixtures again: users have files like them."""
    model = cf.load_model(expected.with_suffix(".cfmodel"))
    cf.save_model(model, path)
    with np.load(expected) as stored:
        for loaded in (model, cf.load_model(path), pickle.loads(pickle.dumps(model))):
            np.testing.assert_allclose(
                answer(loaded, stored["inputs"]), stored["answer"], atol=0.01
            )


def test_every_kind_has_a_fixture():
    kinds = {read_model_file(file.with_suffix(".cfmodel")).kind for file in EXPECTED}
    assert kinds == set(_KINDS)


def test_a_forest_loads_and_predicts_without_scikit_learn():
    code = (
        "import sys; sys.modules['sklearn'] = None; import cardiofeat as cf;"
        "print(cf.load_model(sys.argv[1]).predict([[0, 9, 0, 0], [0, -9, 0, 0]]).tolist())"
    )
    run = subprocess.run([sys.executable, "-c", code, FOREST], capture_output=True, text=True)
    assert run.stdout == "['high', 'low']\n", run.stderr


def rr_study(seeds):
    """Series of several lengths, of which every other has a high RMSSD, and those labels."""
    rngs = map(np.random.default_rng, seeds)
    series = [rng.normal(800, (20, 26)[n % 2], 200 + n) for n, rng in enumerate(rngs)]
    return series, ["low", "high"] * (len(series) // 2)


@pytest.mark.parametrize("form", ["plain", "pandas", "search"])
def test_a_pipeline_that_starts_with_hrv_features_takes_rr_series(form, path):
    settings = cf.hrv.Settings(hf=(0.2, 0.6), entropy_tolerance=0.4, dfa_short=(5, 11))
    include = ["welch_hf", "sample_entropy", "poincare", "dfa_alpha1", "welch_ulf"]
    model = make_pipeline(cf.hrv.HRVFeatures(include=include, settings=settings), cf.classify.mlp())
    if form == "pandas":
        model.set_output(transform="pandas")
    if form == "search":
        model = GridSearchCV(model, {"hrvfeatures__include": [include, ["rmssd"]]}, cv=2)
    cf.save_model(model.fit(*rr_study(range(8))), path)
    first, loaded = path.read_bytes(), cf.load_model(path)
    new = [*rr_study(range(8, 12))[0], cf.RRSeries([790, 820, 805, 770]), [np.nan] * 5]
    for again in (loaded, pickle.loads(pickle.dumps(loaded))):
        np.testing.assert_allclose(again.predict_proba(new), model.predict_proba(new), atol=1e-12)
        assert again.predict(new).tolist() == model.predict(new).tolist()
    assert loaded.card_["model"].startswith("HRVFeatures, SimpleImputer")
    assert loaded.card_["features"] == loaded.feature_names_in_.tolist()
    cf.save_model(loaded, path)
    assert path.read_bytes() == first


def test_an_hrv_pipeline_that_is_unfitted_or_changed_is_not_saved(path):
    model = make_pipeline(cf.hrv.HRVFeatures(include=["rmssd"]), cf.classify.knn(k=1))
    with pytest.raises(cf.InputError, match="not fitted"):
        cf.save_model(model, path)
    model.fit(*rr_study(range(4))).set_params(hrvfeatures__include=["rmssd", "sdnn"])
    with pytest.raises(cf.InputError, match=r"gives 2 features.*fitted on 1"):
        cf.save_model(model, path)


def test_an_unknown_hrv_feature_or_setting_needs_a_newer_release(path):
    kind, state, card = read_model_file(FIXTURES / "hrv_forest.cfmodel")
    write_model_file(path, kind, state | {"settings": {"taper": "hann"}}, card)
    with pytest.raises(cf.InputError, match=r"'taper'.*newer"):
        cf.load_model(path)
    state["classifier"]["feature_names"][0] = "not_yet_invented"
    write_model_file(path, kind, state, card)
    with pytest.raises(cf.InputError, match=r"'not_yet_invented'.*newer"):
        cf.load_model(path)


@pytest.mark.parametrize("name", ["shock_embedded", "radar_best", "paf_best"])
def test_a_clone_has_the_options_but_not_the_training(name, path):
    model = cf.load_model(FIXTURES / f"{name}.cfmodel")
    fresh = clone(model)
    assert (type(fresh), fresh.get_params()) == (type(model), model.get_params())
    cf.save_model(model.set_params(seed=model.seed), path)
    for unfitted in (fresh, model.set_params(seed=model.seed + 1)):
        with pytest.raises(cf.InputError, match=r"not (trained|fitted)"):
            cf.save_model(unfitted, path)
    with pytest.raises(ValueError, match="trees"):
        model.set_params(trees=3)


def test_a_trained_classifier_is_its_own_clone():
    model = cf.load_model(FOREST)
    assert clone(model) is model


def test_a_file_written_from_the_specification_loads(path):
    network = {"weights": [array(shape=(1, 1))], "biases": [array(offset=8)]}
    state = {
        "classes": ["no", "yes"],
        "n_features": 1,
        "feature_names": None,
        "steps": [{"type": "clip", "low": {"$float": "-inf"}, "high": 1.0}],
        "predictor": {"type": "network", **network, "activation": "identity"},
    }
    path.write_bytes(by_the_specification(with_state(state), struct.pack("<2d", 3, -1)))
    assert cf.load_model(path).predict_proba([[5]])[0, 1] == pytest.approx(1 / (1 + np.exp(-2)))


numeric = arrays.boolean_dtypes() | arrays.integer_dtypes() | arrays.floating_dtypes()
plain = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
states = st.recursive(
    plain | arrays.arrays(numeric, arrays.array_shapes(min_dims=0, min_side=0)),
    lambda inner: st.lists(inner) | st.dictionaries(st.text("ab$"), inner),
    max_leaves=8,
)


@given(value=states)
def test_any_state_comes_back(value, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "state"
    write_model_file(path, "kind", {"value": value}, {})
    np.testing.assert_equal(read_model_file(path).state["value"], value)


def test_the_card_is_extended_and_saving_is_repeatable(path):
    model = cf.load_model(FOREST)
    cf.save_model(model, path, card={"notes": "</b> é", "auc": np.float32(0.5)})
    first = path.read_bytes()
    assert cf.load_model(path).card_ == model.card_ | {"notes": "</b> é", "auc": 0.5}
    cf.save_model(cf.load_model(path), path)
    assert path.read_bytes() == first


def test_every_truncation_and_every_changed_byte_is_noticed(path):
    whole = FOREST.read_bytes()
    for place in [*range(80), *range(80, len(whole), 37), len(whole) - 1]:
        path.write_bytes(whole[:place])
        with pytest.raises(cf.InputError, match="truncated" if place else "empty"):
            cf.load_model(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with pytest.raises(cf.InputError, match=r"damaged|newer|not a cardiofeat"):
            cf.load_model(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (pickle.dumps({"a": 1}), "looks like a pickle"),
        (b"800\n810\n", "not a cardiofeat model"),
        (by_the_specification("{}", version=2), "version 2.*newer cardiofeat"),
        (by_the_specification('{"kind": "os", "card": {}, "state": {}}'), "unknown kind.*newer"),
        (by_the_specification(with_state({"steps": [{"type": "pca"}]})), "'pca'.*newer"),
        (by_the_specification(with_state({})), "lacks the entry"),
        (by_the_specification(with_state({})) + b"\n", "follow its end"),
        (by_the_specification(with_state({}), size=1 << 40), "header is not valid"),
        (by_the_specification(with_state({}), bytes(1 << 20), size=99), "not of the size"),
        (by_the_specification("[" * 100_000), "cannot be read"),
        (by_the_specification("[]"), "cannot be read"),
        (by_the_specification(with_state(array("object")), bytes(8)), "unknown type"),
        (by_the_specification(with_state(array(shape=[-1])), bytes(8)), "impossible shape"),
        (by_the_specification(with_state(array(shape=[1 << 30] * 9))), "past the end"),
        (by_the_specification(with_state([array(), array()]), bytes(16)), "out of place"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_foreign_newer_and_malformed_files(content, cause, path):
    path.write_bytes(content)
    with pytest.raises(cf.InputError, match=cause):
        cf.load_model(path)


@pytest.mark.parametrize(
    ("name", "place", "value"),
    [("left", 0, 0), ("right", 0, -1), ("right", 0, 9999), ("feature", 0, 99), ("starts", 1, 0)],
)
def test_a_tree_with_a_cycle_or_an_index_out_of_range_is_refused(name, place, value, path):
    kind, state, card = read_model_file(FOREST)
    state["predictor"][name][place] = value
    write_model_file(path, kind, state, card)
    with pytest.raises(cf.InputError, match=r"damaged: .*tree"):
        cf.load_model(path)


def spoiled(value):
    """Yield copies of a state, each with one entry wrong."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 4)):
            for wrong in spoiled(value[key]):
                changed = copy.copy(value)
                changed[key] = wrong
                yield changed
    elif isinstance(value, np.ndarray):
        yield from (value[:-1], value[np.newaxis], value.astype(np.float16), value.astype(bool))
    yield from (None, "text", -1, [])


@pytest.mark.parametrize("name", ["forest", "knn", "mlp", "paf_best", "hrv_forest"])
def test_a_wrong_entry_is_refused_on_loading_or_does_no_harm(name, path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    kind, state, card = read_model_file(FIXTURES / f"{name}.cfmodel")
    with np.load(FIXTURES / f"{name}.npz") as stored:
        inputs = stored["inputs"][:1]
    refused = 0
    for wrong in spoiled(state):
        write_model_file(path, kind, wrong, card)
        try:
            model = cf.load_model(path)
        except cf.InputError:
            refused += 1
        else:
            assert len(answer(model, inputs)) == 1
    assert refused > 50


def test_a_failed_save_leaves_the_old_file_whole(path, monkeypatch):
    model = cf.load_model(FOREST)
    path.write_bytes(b"old")
    with pytest.raises(cf.InputError, match="cannot hold a set"):
        cf.save_model(model, path, card={"sites": {1, 2}})
    with pytest.raises(cf.InputError, match="model comes first"):
        cf.save_model(path, model)

    def full_disk(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        cf.save_model(model, path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"old"]
