"""Verdicts on signals whose faults were put there."""

import numpy as np
import pytest

import cardiofeat as cf
from benchmarks import beat_records
from cardiofeat.preprocess import quality

FS = 250
FAULT = slice(20 * FS, 40 * FS)
FAULTS = {
    "missing": ("flat", lambda x, rng: np.nan),
    "level": ("flat", lambda x, rng: 0.0),
    "asystole": ("flat", lambda x, rng: 0.01 * rng.standard_normal(len(x))),
    "flicker": ("flat", lambda x, rng: 0.005 * np.round(0.2 * rng.standard_normal(len(x)))),
    "saturated": ("clipped", lambda x, rng: 5.0),
    "overdriven": ("clipped", lambda x, rng: np.clip(20 * x, -2, 2)),
    "noise alone": ("noisy", lambda x, rng: 0.3 * rng.standard_normal(len(x))),
    "buried": ("noisy", lambda x, rng: x + 2 * rng.standard_normal(len(x))),
}


@pytest.fixture(scope="module")
def samples():
    return cf.simulate.ecg(60, fs=FS).ecg.samples


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_where_it_is_and_becomes_a_gap(samples, fault):
    verdict, spoil = FAULTS[fault]
    spoilt = samples.copy()
    spoilt[FAULT] = spoil(samples[FAULT], np.random.default_rng(0))
    table = quality(spoilt, FS)
    inside, far = table.iloc[4:8], table.drop(range(3, 9))
    assert set(inside["verdict"]) == {verdict}
    assert set(far["verdict"]) == {"good"}
    assert 0 <= inside["score"].min() <= inside["score"].max() < 0.5 < far["score"].min() <= 1
    rr = cf.extract_rr(spoilt, FS)
    (after,) = np.flatnonzero(~rr.follows)
    assert 14 <= rr.times[after - 1] <= 20
    assert 40 <= rr.times[after] - rr.intervals[after] / 1000 <= 46


def test_a_burst_seldom_spoils_the_windows_beside_it_and_never_makes_them_flat():
    beside = []
    for seed in range(20):
        spoilt = cf.simulate.ecg(60, fs=FS, noise=0.02, seed=seed).ecg.samples.copy()
        spoilt[FAULT] += np.random.default_rng(seed).normal(0, 0.9, 20 * FS)
        beside.extend(quality(spoilt, FS)["verdict"][[3, 8]])
    # A beat on the very edge of the burst may be in doubt.
    assert beside.count("good") >= 36
    assert "flat" not in beside


def test_clipped_tips_are_reported_but_leave_no_gap(samples):
    ecg = cf.ECG(np.minimum(samples, 0.35), FS)
    assert set(quality(ecg)["verdict"]) == {"clipped"}
    rr = cf.extract_rr(ecg)
    assert rr.follows.all()
    assert len(rr) == len(cf.find_beats(samples, FS)) - 1


@pytest.mark.parametrize(
    "heart",
    [
        {"bpm": 28},
        {"bpm": 210},
        {"ventricular": 0.3},
        {"atrial": 0.3},
        {"t_wave": 2.0},
        {"noise": 0, "wander": 0},
        {"powerline": 50, "wander": 1.0},
        {"species": "dog", "sinus_arrhythmia": 0.2},
        {"species": "mouse"},
    ],
    ids=str,
)
def test_an_odd_heart_is_good(heart):
    ecg = cf.simulate.ecg(60, fs=1000, **heart).ecg
    assert set(quality(ecg, species=heart.get("species", "human"))["verdict"]) == {"good"}


@pytest.mark.parametrize("fs", [250, 1000])
def test_spikes_one_sample_wide_are_not_a_dead_lead(fs):
    spikes = np.zeros(60 * fs)
    spikes[np.cumsum(np.random.default_rng(0).integers(0.8 * fs, 0.86 * fs, 70))] = 1
    assert set(quality(spikes, fs)["verdict"]) == {"good"}


@pytest.mark.parametrize(("window", "count"), [(0.5, 120), (7, 9), (11, 5), (600, 1)])
def test_windows_tile_the_recording(samples, window, count):
    table = quality(samples, FS, window=window)
    assert list(table) == ["start", "end", "score", "verdict"]
    np.testing.assert_allclose(table["start"], window * np.arange(count))
    np.testing.assert_allclose(table["end"], [*table["start"][1:], 60])
    assert set(table["verdict"]) == {"good"}


def test_a_window_too_short_to_judge_is_refused(samples):
    with pytest.raises(cf.InputError, match="in seconds"):
        quality(samples, FS, window=0.01)


@pytest.mark.parametrize("name", ["217", "221", "111", "233", "117"])
def test_real_pacing_fibrillation_block_bigeminy_and_bradycardia_are_good(data, name):
    assert (quality(cf.read_ecg(data / "mitdb" / name))["verdict"] == "good").mean() > 0.98


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_recorded_noise_alone_is_not_good(data, kind):
    noise = beat_records.load_noise(data, kind)[0, beat_records.NOISE_TRAINING_SAMPLES :]
    assert (quality(noise, 360)["verdict"] == "good").mean() < 0.02
