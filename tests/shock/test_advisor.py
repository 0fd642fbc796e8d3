import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy.signal import resample_poly

import cardiofeat as cf
from benchmarks import shock_data
from cardiofeat.shock._advise import MODEL_FOLDER
from cardiofeat.shock.advisors import _best
from cardiofeat.shock.advisors._waveform import aligned_windows

KINDS = ["best", "mvmd_knn", "waveform_forest"]
TIMES = np.arange(2000) / 250


def rhythms(seeds):
    """For each seed: sinus rhythm, faster sinus rhythm, VF and VT."""
    segments = []
    for seed in seeds:
        segments += [
            cf.simulate.ecg(8, fs=250, bpm=55 + 3 * seed, seed=seed).ecg,
            cf.simulate.ecg(8, fs=250, bpm=120 - 3 * seed, seed=seed).ecg,
            cf.simulate.ventricular_fibrillation(8, seed=seed),
            cf.simulate.ventricular_tachycardia(8, seed=seed),
        ]
    return np.array([s.samples for s in segments]), np.tile([False, False, True, True], len(seeds))


TRAIN, TEST = rhythms(range(6)), rhythms([7, 8])


@pytest.fixture(scope="module", autouse=True)
def _short_training():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_best, "NETWORKS", 2)
        patch.setattr(_best, "STEPS", 400)
        yield


@pytest.fixture(scope="module", params=KINDS)
def advisor(request):
    return cf.shock.ShockAdvisor(request.param).fit(*TRAIN, fs=250, groups=np.arange(24) // 4)


def test_it_learns_simulated_rhythms_and_takes_another_rate(advisor):
    segments, labels = TEST
    assert advisor.predict(segments, fs=250).tolist() == labels.tolist()
    assert (
        advisor.predict(resample_poly(segments, 2, 1, axis=1), fs=500).tolist() == labels.tolist()
    )


def test_every_way_in_gives_the_same_numbers(advisor):
    segments = TEST[0][:4]
    probability = advisor.predict_proba(segments, fs=250)
    assert probability.sum(axis=1) == pytest.approx(1)
    assert advisor.predict_proba([segments[2].tolist()], fs=250)[0] == pytest.approx(probability[2])
    assert advisor.predict_proba(pd.DataFrame(segments), fs=250) == pytest.approx(probability)
    advice = cf.shock.advise(segments.ravel(), 250, model=advisor)
    assert advice["probability"].to_numpy() == pytest.approx(probability[:, 1])


def test_a_saved_advisor_gives_the_same(advisor, tmp_path):
    cf.save_model(advisor, tmp_path / "advisor.cfmodel")
    loaded = cf.load_model(tmp_path / "advisor.cfmodel")
    assert (loaded.kind, loaded.card_["training_segments"]) == (advisor.kind, 24)
    assert np.array_equal(*(a.predict_proba(TEST[0], fs=250) for a in (loaded, advisor)))


def test_no_kind_shocks_without_a_rhythm(advisor):
    quiet = np.random.default_rng(0).normal(0, 0.01, 2000)
    samples = np.concatenate([np.full(2000, 5.0), quiet, np.full(2000, np.nan)])
    advice = cf.shock.advise(samples, 250, model=advisor)
    assert advice["reason"].tolist() == ["flat or detached lead", "asystole", "missing samples"]
    assert not advice[["shock", "probability"]].to_numpy().any()


def test_the_seed_settles_the_model_and_each_fit_starts_afresh(monkeypatch):
    monkeypatch.setattr(_best, "FEWEST_SEGMENTS", 64)
    monkeypatch.setattr(_best, "STEPS", 10)
    first, second = cf.shock.ShockAdvisor(), cf.shock.ShockAdvisor()
    first.fit(TRAIN[0], ~TRAIN[1], fs=250)
    found = [a.fit(*TRAIN, fs=250).predict_proba(TEST[0], fs=250) for a in (first, second)]
    assert np.array_equal(*found)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"segments": TRAIN[0][0]}, r"pass \[segment\]"),
        ({"segments": []}, "no segments"),
        ({"segments": "ecg.edf"}, "rows of samples"),
        ({"segments": [np.ones(2000), np.ones(1999)]}, "differ in length"),
        ({"segments": TRAIN[0][:, :1000]}, "must last 8 s"),
        ({"segments": np.full((24, 2000), np.inf)}, "infinite"),
        ({"segments": TRAIN[0] / 1000}, "in mV"),
        ({"labels": np.ones(24)}, "both classes"),
        ({"labels": np.where(TRAIN[1], 1, np.nan)}, "no label"),
        ({"labels": np.where(TRAIN[1], "vf", "sinus")}, "True or 1"),
        ({"labels": [0, 1]}, "one value for each"),
        ({"groups": [0, 1]}, "one value for each"),
        ({"fs": None}, "no default"),
        ({"fs": 50}, "100 to"),
    ],
)
def test_fit_refuses(change, cause):
    with pytest.raises(cf.InputError, match=cause):
        cf.shock.ShockAdvisor().fit(
            **{"segments": TRAIN[0], "labels": TRAIN[1], "fs": 250, **change}
        )


def test_an_unknown_kind_and_an_untrained_advisor_are_refused():
    with pytest.raises(cf.InputError, match="mvmd_knn"):
        cf.shock.ShockAdvisor("knn")
    with pytest.raises(cf.InputError, match="not trained"):
        cf.shock.ShockAdvisor().predict(TEST[0], fs=250)


def test_a_state_that_does_not_fit_its_kind_is_refused(advisor):
    state = advisor._to_state()
    damage = {"best": {"mean": np.zeros(3)}, "mvmd_knn": {"features": ["x"]}}
    state["method"] |= damage.get(advisor.kind, {"fs": 360.0})
    with pytest.raises(cf.InputError):
        cf.shock.ShockAdvisor._from_state(state)


@given(st.integers(200, 900), st.integers(0, 100))
def test_windows_are_cut_around_the_peak_of_each_second(length, seed):
    x = np.random.default_rng(seed).integers(-3000, 3000, length)
    expected = []
    for second in range(75, max(length - 223, 76), 100):
        stretch = x[second : min(second + 100, length - 124)]
        peak = second + np.abs(stretch - stretch.mean()).argmax()
        window = x[peak - 75 : peak + 125]
        expected.append(window - np.floor(window.mean()))
    assert np.array_equal(aligned_windows(x[None], 100)[0], expected)


def test_the_waveform_forest_takes_any_length_from_two_seconds():
    forest = cf.shock.ShockAdvisor("waveform_forest").fit(*TRAIN, fs=250)
    assert forest.predict(np.tile(TEST[0], 2), fs=250).tolist() == TEST[1].tolist()
    assert set(forest.predict_proba(TEST[0][:, :500], fs=250).ravel()) == {0, 1}
    with pytest.raises(cf.InputError, match="at least 2 s"):
        forest.predict(TEST[0][:, :499], fs=250)


def test_advise_follows_a_recording_into_fibrillation(capsys):
    samples = np.concatenate([TEST[0][0], TEST[0][2], TEST[0][3], np.zeros(100)])
    advice = cf.shock.advise(samples, 250, progress=True)
    assert advice.columns.tolist() == ["start", "end", "shock", "probability", "reason"]
    assert advice[["start", "end"]].to_numpy().tolist() == [[0, 8], [8, 16], [16, 24]]
    assert advice["shock"].tolist() == [False, True, True]
    assert advice["reason"].tolist() == ["non-shockable rhythm", *["shockable rhythm"] * 2]
    assert "3/3 segments" in capsys.readouterr().err
    assert "not for treating anyone" in advice.attrs["card"]["intended_use"]


@pytest.mark.parametrize(("step", "count"), [(0.1, 21), (2, 2), (2.1, 1), (1e300, 1)])
def test_steps_reach_the_end_and_no_further(step, count):
    advice = cf.shock.advise(np.zeros(3600), 360, step=step)
    assert advice["start"].to_numpy() == pytest.approx(step * np.arange(count))


def test_polarity_and_offset_change_nothing():
    samples = TEST[0].ravel() + np.random.default_rng(0).normal(0, 0.2, TEST[0].size)
    upright, inverted = (cf.shock.advise(x, 250)["probability"] for x in (samples, 40 - samples))
    assert upright.to_numpy() == pytest.approx(inverted.to_numpy(), abs=1e-9)


@pytest.mark.parametrize("fs", [128, 199.9, 360, 2000])
def test_the_shipped_model_is_right_at_any_rate(fs):
    simulated = [
        cf.simulate.ecg(17, fs=fs, bpm=170).ecg,
        cf.simulate.ventricular_fibrillation(17, fs=fs),
        cf.simulate.ventricular_tachycardia(17, fs=fs),
    ]
    assert [cf.shock.advise(ecg)["shock"].sum() for ecg in simulated] == [0, 2, 2]


NOISE = np.random.default_rng(0).normal(size=2000)


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (np.sin(2 * np.pi * 50 * TIMES), "flat or detached lead"),
        (0.3 * np.sin(2 * np.pi * 60 * TIMES) + 0.01 * NOISE, "flat or detached lead"),
        (0.5 * NOISE, "flat or detached lead"),
        (5 * np.sign(np.sin(2 * np.pi * 4 * TIMES + 1)), "flat or detached lead"),
        (np.sin(2 * np.pi * 0.25 * TIMES) + 0.02 * NOISE, "asystole"),
        (0.09 * np.sin(2 * np.pi * 5 * TIMES), "low amplitude"),
        (np.where(TIMES < 3, np.nan, TEST[0][2]), "missing samples"),
        (np.where(np.arange(2000) % 100 == 0, np.nan, TEST[0][2]), "shockable rhythm"),
        (TEST[0][2] + np.sin(2 * np.pi * 50 * TIMES), "shockable rhythm"),
        (np.clip(TEST[0][2], -0.3, 0.3), "shockable rhythm"),
    ],
)
def test_reasons(samples, reason):
    assert cf.shock.advise(samples, 250)["reason"].tolist() == [reason]


@pytest.mark.parametrize("fs", [128, 250])
@pytest.mark.parametrize("exponent", [1, 2, 3])
def test_a_lead_that_drifts_at_random_counts_as_detached(exponent, fs):
    drift = shock_data.random_drift(800, fs, exponent)
    assert (cf.shock.advise(drift, fs)["reason"] == "flat or detached lead").mean() >= 0.94
    fibrillation = cf.simulate.ventricular_fibrillation(80, fs=fs).samples
    assert cf.shock.advise(fibrillation + 0.3 * drift[: 80 * fs], fs)["shock"].all()


@given(
    st.integers(0, 7),
    st.sampled_from([0.1, 1.0, -15.0]),
    st.tuples(st.integers(0, 2000), st.integers(0, 2000)),
    st.sampled_from([np.nan, 0.0, 30.0]),
)
def test_any_damaged_segment_gets_a_probability(row, gain, stretch, filler):
    samples = gain * TEST[0][row]
    samples[min(stretch) : max(stretch)] = filler
    assert 0 <= cf.shock.advise(samples, 250)["probability"].item() <= 1


def test_microvolts_get_a_warning():
    with pytest.warns(cf.DataWarning, match="µV"):
        cf.shock.advise(1000 * TEST[0][0], 250)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ecg": np.zeros(1999)}, "needs 8 s"),
        ({"fs": 1}, "100 to"),
        ({"step": 0}, "positive"),
        ({"step": 1e-9}, "too small"),
        ({"model": "mvmd_knn"}, "ShockAdvisor.fit"),
    ],
)
def test_advise_refuses(change, cause):
    with pytest.raises(cf.InputError, match=cause):
        cf.shock.advise(**{"ecg": np.zeros(2000), "fs": 250, **change})


def test_the_shipped_model_is_small_and_has_its_card():
    path = MODEL_FOLDER / "best.cfmodel"
    assert path.stat().st_size < 2_000_000
    assert {"training_data", "limits", "script"} <= set(cf.load_model(path).card_)


def test_the_shipped_model_leaves_an_unseen_database_alone(data):
    shocks = np.concatenate(
        [cf.shock.advise(r.ecg)["shock"] for r in cf.datasets.load("bidmc", data)]
    )
    assert len(shocks) > 3000
    assert shocks.mean() <= 0.003


def test_a_plain_fit_carries_over_to_other_patients(data):
    """The benchmark in small: a third of the training windows, and shorter training."""
    windows = shock_data.load_windows(data)
    noisy = shock_data.with_noise(windows.samples, shock_data.load_noise(data, "em"), 6)
    advised = np.zeros((2, len(windows)), dtype=bool)
    for fold in range(shock_data.FOLDS):
        test, train = windows.fold == fold, windows[windows.fold != fold][::3]
        model = cf.shock.ShockAdvisor().fit(train.samples, train.shock, fs=250)
        advised[:, test] = [model.predict(x[test], fs=250) for x in (windows.samples, noisy)]
    sensitivity = advised[:, windows.shock].mean(axis=1)
    specificity = 1 - advised[:, ~windows.shock].mean(axis=1)
    assert (sensitivity > [0.94, 0.90]).all(), sensitivity
    assert (specificity > [0.97, 0.95]).all(), specificity
