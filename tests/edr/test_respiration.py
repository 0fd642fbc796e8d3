import numpy as np
import pytest
from scipy import signal

import cardiofeat as cf
from cardiofeat.core import get_species
from cardiofeat.edr._signals import APEX, measure
from cardiofeat.edr._track import _JUMP_COST, _viterbi


def lungs(breathing, rate):
    return np.sin(2 * np.pi * rate / 60 * breathing.times)


@pytest.mark.parametrize("method", ["amplitude", "area", "slope", "pca", "rsa", "fusion"])
def test_the_waveform_follows_the_lungs(method):
    ecg = cf.simulate.ecg(120, fs=250, breathing_rate=10, sinus_arrhythmia=0.08).ecg
    breathing = cf.edr.respiration(ecg, method=method)
    assert (breathing.fs, len(breathing.samples)) == (4, 480)
    # The heart rate of an interval is known only at its end.
    least = 0.7 if method == "rsa" else 0.85
    assert abs(np.corrcoef(breathing.samples, lungs(breathing, 10))[0, 1]) > least


def test_fusion_keeps_its_sign_for_an_hour_in_any_lead():
    ecg = cf.simulate.ecg(3600, fs=125, breathing_rate=12, noise=0.03).ecg
    for sign in (1, -1):
        breathing = cf.edr.respiration(sign * ecg.samples, 125)
        agreement = (breathing.samples * lungs(breathing, 12)).reshape(60, -1).mean(axis=1)
        assert agreement.min() > 0.4


@pytest.mark.parametrize(("rate", "bpm"), [(4, 60), (15, 70), (45, 130)])
def test_breath_times(rate, bpm):
    truth = cf.simulate.ecg(120, fs=250, breathing_rate=rate, bpm=bpm, ventricular=0.03)
    found = cf.edr.respiration(truth.ecg).breath_times
    assert len(found) == pytest.approx(len(truth.breath_times), abs=1, rel=0.03)
    misses = np.abs(found[:, None] - truth.breath_times).min(axis=1)
    assert np.percentile(misses, 90) < 0.12 * 60 / rate


def test_a_held_breath_holds_no_breaths():
    time = np.arange(180 * 250) / 250
    beats = np.tile(np.exp(-0.5 * (np.arange(-100, 100) / 3) ** 2), 225)
    depth = 0.1 * ((time < 80) | (time > 112))
    noise = np.random.default_rng(0).normal(0, 0.005, len(time))
    samples = beats * (1 + depth * np.sin(2 * np.pi * time / 4)) + noise
    found = cf.edr.respiration(samples, 250).breath_times
    assert not ((found > 84) & (found < 108)).any()
    assert len(found) == pytest.approx(37, abs=2)


def test_the_published_steps():
    truth = cf.simulate.ecg(60, fs=360, powerline=50, ventricular=0.03)
    samples = signal.filtfilt(*signal.iirnotch(50, 30, 360), truth.ecg.samples)
    heights = signal.filtfilt(*signal.butter(4, 60, fs=360), samples)[truth.peaks]
    alpha = [height / heights[: beat + 1].mean() for beat, height in enumerate(heights)]
    even = np.interp(np.arange(240) / 4, truth.peaks / 360, alpha)
    expected = signal.filtfilt(*signal.ellip(5, 0.1, 40, 1, fs=4), even)
    found = cf.edr.respiration(truth.ecg, peaks=truth.peaks, method="amplitude").samples
    assert np.allclose(found[10:-10], expected[10:-10], atol=0.01)


def test_a_gap_stays_a_gap():
    ecg = cf.simulate.ecg(120, fs=250, breathing_rate=15).ecg
    breathing = cf.edr.respiration(ecg, exclude=[(40, 70)])
    inside = (breathing.times > 40) & (breathing.times < 70)
    assert np.isnan(breathing.samples[inside]).all()
    assert np.isfinite(breathing.samples[np.abs(breathing.times - 55) > 17]).all()
    assert not ((breathing.breath_times > 40) & (breathing.breath_times < 70)).any()


@pytest.mark.parametrize("fs", [125, 1000])
def test_beats_are_measured_between_samples(fs):
    time = np.arange(10 * fs) / fs
    positions = np.array([2.0013, 5.5071]) * fs
    found = measure(cf.ECG(time**2, fs), positions, 1.0, get_species("human"))
    at = positions / fs + 0.009 * (np.arange(2 * APEX + 1)[:, None] - APEX)
    assert np.allclose(found.qrs, at**2, atol=1e-4)
    assert np.allclose(found.baseline, (positions / fs + 0.15) ** 2 + 1 / 12, atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_path_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    scores, places = rng.normal(0, 12, (5, 6)), np.cumsum(rng.uniform(0, 8, 6))
    paths = np.indices((6,) * 5).reshape(5, -1).T
    moves = np.minimum(np.abs(np.diff(places[paths])), _JUMP_COST)
    totals = scores[np.arange(5), paths].sum(axis=1) - moves.sum(axis=1)
    assert _viterbi(scores, places).tolist() == paths[totals.argmax()].tolist()


def test_a_recording_and_its_beats_stand_for_an_ecg_and_its_peaks():
    made = cf.simulate.ecg(70, fs=250)
    leads = {"Resp": np.zeros(len(made.ecg)), "II": made.ecg.samples}
    recording = cf.Recording(cf.Signal(samples, 250, name=name) for name, samples in leads.items())
    found = cf.edr.respiration(recording, peaks=cf.Beats(made.beat_times))
    expected = cf.edr.respiration(made.ecg, peaks=made.peaks)
    np.testing.assert_array_equal(found.samples, expected.samples)
    assert cf.edr.breathing_rate(recording).equals(cf.edr.breathing_rate(made.ecg))
