import numpy as np
import pytest
from sklearn.base import clone

import cardiofeat as cf
from cardiofeat.paf import PAFScreener, _features
from cardiofeat.paf._network import Networks, _train, _with_constant, train_network

KINDS = [PAFScreener(), PAFScreener("knn", generations=2), PAFScreener("mlp", generations=2)]
each_kind = pytest.mark.parametrize("screener", KINDS, ids=lambda screener: screener.kind)


@pytest.fixture(scope="module")
def cohort():
    """Simulated patients have atrial beats and little variability."""
    ill = np.arange(24) // 2 % 2
    series = [
        cf.simulate.rr(
            400, atrial=0.02 * sick, spectrum={0.1: 100 if sick else 900, 0.25: 100}, seed=seed
        ).rr
        for seed, sick in enumerate(ill)
    ]
    return series, np.array(["control", "paf"])[ill], np.arange(24) // 2


@each_kind
@pytest.mark.parametrize("grouped", [False, True])
def test_learns_and_survives_a_file(screener, grouped, cohort, tmp_path):
    series, labels, subjects = cohort
    fitted = clone(screener).fit(series[:16], labels[:16], subjects[:16] if grouped else None)
    assert fitted.score(series[16:], labels[16:]) >= 7 / 8
    assert ("selection_score" in fitted.card_) == (grouped and screener.kind != "best")
    cf.save_model(fitted, tmp_path / "screener")
    loaded = cf.load_model(tmp_path / "screener")
    np.testing.assert_array_equal(loaded.predict_proba(series), fitted.predict_proba(series))
    assert (loaded.card_, loaded.get_params()) == (fitted.card_, fitted.get_params())


@each_kind
def test_a_second_fit_starts_from_scratch(screener, cohort):
    series, labels, subjects = cohort
    used = clone(screener).fit(series, labels[::-1], subjects).fit(series[:8], labels[:8])
    fresh = clone(screener).fit([rr.intervals / 1000 for rr in series[:8]], labels[:8])
    np.testing.assert_allclose(used.predict_proba(series), fresh.predict_proba(series), atol=1e-3)


def test_the_burden_counts_early_atrial_beats_alone():
    intervals = 800 + 15 * np.sin(np.arange(1200) / 2)
    for at in range(50, 650, 100):
        intervals[at : at + 2] = 480, 860  # early, and the sinus node is reset
        intervals[at + 30 : at + 32] = 640, 860  # premature, but not early
        intervals[at + 60 : at + 62] = 480, 1120  # a full pause: ventricular
    found = PAFScreener().features([intervals]).iloc[0]
    hours = intervals.sum() / 3.6e6
    assert np.expm1(np.expm1(found.atrial_burden)) == pytest.approx(6 / hours)
    # The sine has a power of 15² / 2 at 0.1 Hz.
    assert found.relative_lf_log == pytest.approx(np.log(15**2 / 2 / 800**2), abs=0.15)


@pytest.mark.parametrize(
    ("pause", "qrs", "counted"), [(950, "normal", 1), (1120, "normal", 0), (950, "ventricular", 0)]
)
@pytest.mark.filterwarnings("ignore:.*variability cannot be measured")
def test_an_aberrant_beat_counts_only_if_it_resets_the_sinus_node(pause, qrs, counted, monkeypatch):
    intervals, is_beat = np.full(400, 800.0), np.isin(np.arange(400), [200, 201])
    intervals[is_beat] = 480, pause
    monkeypatch.setattr(
        _features, "find_ectopic", lambda rr: np.where(is_beat, "ventricular", "normal")
    )
    rr = cf.RRSeries(intervals, labels=np.where(is_beat, qrs, "normal"))
    assert (PAFScreener().features([rr]).atrial_burden[0] > 0) == counted


def test_an_ecg_tells_ventricular_beats_apart_and_agrees_with_its_series():
    ecgs = [cf.simulate.ecg(300, fs=128, **{kind: 0.04}).ecg for kind in ("atrial", "ventricular")]
    found = PAFScreener().features(ecgs)
    assert found.atrial_burden[0] > 1
    assert found.atrial_burden[1] == 0
    assert found.equals(PAFScreener().features(map(cf.extract_rr, ecgs)))


@pytest.mark.parametrize("bpm", [None, 75, 60])
def test_study_features_follow_the_published_steps(bpm):
    rr = cf.simulate.rr(1500, bpm=90, atrial=0.02).rr
    nn = cf.remove_ectopic(rr, method="langley")
    expected = cf.hrv.features(cf.normalize_heart_rate(nn, bpm=bpm) if bpm else nn)
    found = PAFScreener("knn", normalize_bpm=bpm).features([rr]).iloc[0].to_dict()
    assert len(found) == 48
    assert found == pytest.approx({name: expected[name] for name in found})


def test_network_gradients_match_finite_differences():
    rng = np.random.default_rng(0)
    inputs, labels = rng.normal(size=(9, 4)), np.arange(9.0) % 2
    networks = Networks(*(rng.normal(size=shape) for shape in [(4, 2, 3), (2, 3), 2]))
    direction = [rng.normal(size=part.shape) for part in networks]

    def loss(step):
        moved = Networks(*(part + step * d for part, d in zip(networks, direction, strict=True)))
        odds = moved.activations(inputs)[1]
        return np.sum(np.logaddexp(0, odds) - labels[:, np.newaxis] * odds)

    slope = sum(map(np.vdot, networks.gradients(inputs, labels), direction))
    assert slope == pytest.approx((loss(1e-6) - loss(-1e-6)) / 2e-6, rel=1e-6)


def test_networks_side_by_side_learn_as_they_do_alone():
    table = np.random.default_rng(0).normal(size=(200, 4))
    labels = (table[:, 0] * table[:, 1] > 0).astype(int)
    subsets = np.array([[1, 1, 0, 0], [0, 1, 1, 1]], dtype=bool)
    called = _train(table, labels, subsets, 0).activations(_with_constant(table))[1] > 0
    alone = train_network(table, labels, subsets[0], 0).predict_proba(table[:, :2]).argmax(axis=1)
    assert np.mean(alone == called[:, 0]) > 0.98
    assert np.mean(alone == labels) > 0.9 > 0.75 > np.mean(called[:, 1] == labels)


def test_short_recordings_give_one_warning_at_every_call(cohort):
    screener = PAFScreener().fit(*cohort)
    short = [cohort[0][0], cohort[0][1][:20], [800.0] * 100]
    for _ in range(2):
        with pytest.warns(cf.DataWarning, match="2 of 3 recordings.*number 1") as caught:
            assert np.isfinite(screener.predict_proba(short)).all()
        assert len(caught) == 1


def test_a_verdict_that_rests_on_a_filled_in_feature_gives_a_warning(cohort):
    with pytest.warns(cf.DataWarning, match="variability cannot be measured"):
        PAFScreener().fit(*cohort).predict([[800.0] * 2000])


def test_bad_input_is_refused(cohort):
    series, labels, _ = cohort
    fitted = PAFScreener().fit(series, labels)
    for action, cause in [
        (lambda: PAFScreener("forest"), "kind must be"),
        (lambda: PAFScreener(scaling=None), "scaling is for the kinds"),
        (lambda: PAFScreener("knn", normalize_bpm=0), "normalize_bpm"),
        (lambda: PAFScreener().predict(series), "Call fit first"),
        (lambda: PAFScreener().fit(series, labels[1:]), "one value for each"),
        (lambda: PAFScreener().fit(series, np.arange(24) % 3), "two classes"),
        (lambda: fitted.predict(series[0]), r"as \[recording\]"),
        (lambda: fitted.predict([800, 810]), r"as \[recording\]"),
        (lambda: fitted.predict([series[0], cf.ECG(np.zeros(9000), 128)]), "1 of these 2 cannot"),
        (lambda: fitted.set_params(kind="knn").predict(series), "Call fit first"),
    ]:
        with pytest.raises(cf.InputError, match=cause):
            action()


@pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")
def test_best_beats_hrv_alone_on_afpdb_by_subject(data):
    afpdb = cf.datasets.load("afpdb", data)
    result = cf.classify.evaluate(
        PAFScreener(), afpdb.ecgs(), afpdb.labels, groups=afpdb.groups, repeats=5
    )
    assert result.accuracy > 0.73
    assert result.auc > 0.75
