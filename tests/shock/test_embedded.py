"""The embedded advisor in Python. tests/export compares it with its C."""

import numpy as np
import pytest
from scipy.signal import lfilter

import cardiofeat as cf
from benchmarks.shock_data import load_windows
from cardiofeat.shock.feature_sets._integer import NAMES, features, filtered

FS = 250
TIME = np.arange(8 * FS) / FS


def microvolts(*rows):
    return np.rint(np.array(rows) * 1000).astype(np.int64)


def named_features(row):
    return dict(zip(NAMES, features(microvolts(row))[0], strict=True))


def sinus(seed):
    return cf.simulate.ecg(8, fs=FS, seed=seed).ecg.samples


def fibrillation(seed):
    return cf.simulate.ventricular_fibrillation(8, fs=FS, seed=seed).samples


def test_the_filters_are_causal_and_within_rounding_of_their_definition():
    raw = microvolts(sinus(0) + 3)
    pole = 1 - 1 / 40
    expected = raw[0] - raw[0, 0]
    for _ in range(2):
        expected = lfilter([pole, -pole], [1, -pole], expected)
    expected = lfilter(np.convolve(np.ones(5) / 5, np.ones(4) / 4), 1, expected)
    np.testing.assert_allclose(filtered(raw)[0], expected, atol=3)
    np.testing.assert_array_equal(filtered(raw[:, :700]), filtered(raw)[:, :700])


def test_features_of_a_sine_at_300_a_minute():
    found = named_features(np.sin(2 * np.pi * 5 * TIME))
    assert found["fullness"] == pytest.approx(2000 / np.pi, rel=0.05)
    assert found["mean_rest"] == pytest.approx(2000 / np.pi * np.arcsin(0.075), abs=25)
    assert found["leak"] < 30
    # Ten of 400 steps are lost to the lag of one period, and five to that of half a period.
    assert found["level_fast"] == pytest.approx(975, abs=10)
    assert found["level_trough"] == pytest.approx(-988, abs=10)
    assert found["level_lag"] == 700


def test_features_of_narrow_beats_at_60_a_minute():
    found = named_features(np.exp(-(((TIME % 1 - 0.5) / 0.015) ** 2)))
    assert found["least_rest"] > 800
    assert found["band_lag"] == found["slope_lag"] == 140
    assert found["band_lead"] < -500


def test_polarity_and_offset_change_no_feature():
    raw = microvolts(sinus(1), fibrillation(1))
    np.testing.assert_array_equal(features(5000 - raw), features(raw))


def test_fit_is_seeded_and_survives_a_file(tmp_path):
    rows = [make(seed) for seed in range(16) for make in (sinus, fibrillation)]
    labels = np.tile([False, True], 16)
    first, second = (
        cf.shock.ShockAdvisor("embedded", seed=3).fit(rows[:24], labels[:24], fs=FS)
        for _ in range(2)
    )
    cf.save_model(second, tmp_path / "saved")
    np.testing.assert_array_equal(first.predict(rows[24:], fs=FS), labels[24:])
    blends = np.add(rows[:-1], rows[1:])
    np.testing.assert_array_equal(
        cf.load_model(tmp_path / "saved").predict_proba(blends, fs=FS),
        first.predict_proba(blends, fs=FS),
    )


@pytest.mark.parametrize("fs", [128, 250, 1000])
def test_the_shipped_advisor_on_simulated_rhythms(fs):
    rng = np.random.default_rng(0)
    time = np.arange(8 * fs) / fs
    parts = [
        (cf.simulate.ecg(8, fs=fs, seed=0).ecg.samples, "non-shockable rhythm"),
        (cf.simulate.ventricular_tachycardia(8, fs=fs, seed=0).samples, "shockable rhythm"),
        (cf.simulate.ventricular_fibrillation(8, fs=fs, seed=0).samples, "shockable rhythm"),
        (np.full(8 * fs, 2.0), "flat or detached lead"),
        (np.full(8 * fs, np.nan), "missing samples"),
        (rng.normal(0, 0.01, 8 * fs), "asystole"),
        (np.sin(2 * np.pi * 50 * time) + 0.5 * np.sin(time), "asystole"),
        (rng.normal(0, 0.5, 8 * fs), "non-shockable rhythm"),
    ]
    table = cf.shock.advise(np.concatenate([part for part, _ in parts]), fs, model="embedded")
    assert table["reason"].tolist() == [reason for _, reason in parts]


def reasons(*rows):
    return cf.shock.advise(np.concatenate(rows), FS, model="embedded")["reason"].tolist()


def test_waves_under_a_fifth_of_a_millivolt_get_no_shock():
    flutter = np.sin(2 * np.pi * 5 * TIME) / 2
    found = reasons(0.16 * flutter, 0.19 * flutter, 0.21 * flutter)
    assert found == ["low amplitude", "low amplitude", "shockable rhythm"]


@pytest.mark.parametrize("millivolts", [0.3, 1, 5])
def test_flutter_is_shocked_and_faster_tones_are_not(millivolts):
    slow, fast = (
        millivolts * np.sin(2 * np.pi * np.outer(hz, TIME))
        for hz in ([3, 5, 8], [13, 16.7, 25, 40])
    )
    assert set(reasons(*slow)) == {"shockable rhythm"}
    assert "shockable rhythm" not in reasons(*fast, *(fast + sinus(0)))


def test_goals_on_records_never_seen(data):
    """The two folds that played no part in the design; the benchmark scores all five."""
    windows = load_windows(data)
    unseen = windows.fold >= 3
    train, test = windows[~unseen], windows[unseen]
    advisor = cf.shock.ShockAdvisor("embedded").fit(train.samples, train.shock, fs=FS)
    advice = advisor.predict(test.samples, fs=FS)
    assert advice[test.shock].mean() >= 0.92
    assert 1 - advice[~test.shock].mean() >= 0.97
