"""Compiled shock advisors against Python."""

from pathlib import Path

import numpy as np
import pytest

import cardiofeat as cf
from benchmarks.compiled import as_int16, build, c_advice, python_advice, run
from benchmarks.shock_data import FS, load_windows
from cardiofeat.shock.feature_sets._integer import features

pytestmark = pytest.mark.toolchain


def rhythms(fs, count):
    """Sinus rhythm, and as much VF."""
    sinus = cf.simulate.ecg(8 * count, fs=fs, seed=0).ecg.samples
    fibrillation = cf.simulate.ventricular_fibrillation(8 * count, fs=fs, seed=0).samples
    return sinus.reshape(count, -1), fibrillation.reshape(count, -1)


def blends(fs):
    """Segments on both sides of the decision, and near it."""
    sinus, fibrillation = rhythms(fs, 8)
    return np.vstack([sinus * (1 - w) + fibrillation * w for w in np.linspace(0, 1, 15)])


def extremes(fs):
    """The largest sums that 16 bits can give, which the sanitizers watch for overflow."""
    steps = np.arange(8 * fs)
    squares = [np.where(steps // width % 2, 40.0, -40.0) for width in (1, 2, 8, 9, 25, 125, 1000)]
    bursts = [row * (steps // 500 % 2) for row in squares]
    noise = np.random.default_rng(0).choice([-40.0, 40.0], (2, 8 * fs))
    return np.vstack((squares, bursts, noise, np.where(steps == 0, -40.0, 40.0)))


def near_the_gates(fs):
    fibrillation = rhythms(fs, 1)[1][0]
    faint = np.outer(np.geomspace(0.005, 0.5, 60), fibrillation)
    steps = np.arange(8 * fs)
    gaps = [steps < 2 * fs, steps <= 2 * fs, steps % 5 == 0, steps >= 7 * fs, steps >= 0]
    flats = [steps < 4 * fs, steps < 5 * fs]
    tones = np.sin(2 * np.pi * np.outer(np.linspace(11.5, 12.5, 21), steps / fs))
    return np.vstack(
        (faint, tones, np.where(gaps, np.nan, fibrillation), np.where(flats, 1, fibrillation))
    )


def assert_same_advice(advisor, fs, folder, compiler):
    stream = np.vstack((blends(fs), extremes(fs), near_the_gates(fs))).ravel()[:-1]
    expected = python_advice(advisor, stream, fs)
    assert set(expected) == {"shock", "no_shock", "unreadable"}
    np.testing.assert_array_equal(c_advice(build(advisor, folder, compiler), stream), expected)


def test_embedded_advice(tmp_path, sanitized):
    assert_same_advice("embedded", FS, tmp_path, sanitized)


def test_embedded_features_are_equal_to_the_last_digit(tmp_path, sanitized):
    cf.export.to_c("embedded", tmp_path)
    driver = Path(__file__).with_name("print_features.c")
    run([*sanitized, "-I", tmp_path, driver, "-o", tmp_path / "features"])
    samples = as_int16(np.vstack((blends(FS), extremes(FS), near_the_gates(FS)[:60])))
    found = np.array(run([tmp_path / "features"], samples.tobytes()).split(), dtype=int)
    np.testing.assert_array_equal(found, features(samples.astype(np.int64)).ravel())


@pytest.mark.parametrize("fs", [125, 360])
def test_a_loaded_waveform_forest_with_its_alignment(fs, tmp_path, sanitized):
    advisor = cf.shock.ShockAdvisor("waveform_forest")
    advisor.fit(np.vstack(rhythms(fs, 6)), np.repeat([False, True], 6), fs=fs)
    cf.save_model(advisor, tmp_path / "saved")
    assert_same_advice(cf.load_model(tmp_path / "saved"), fs, tmp_path, sanitized)
    assert f"#define MODEL_FS {fs}\n" in (tmp_path / "model.h").read_text()


@pytest.mark.parametrize("kind", ["embedded", "waveform_forest"])
def test_every_benchmark_window(kind, data, tmp_path, cc):
    windows = load_windows(data, excluded=True)
    advisor = kind
    if kind == "waveform_forest":
        few = windows[windows.scored][::50]
        advisor = cf.shock.ShockAdvisor(kind).fit(few.samples, few.shock, fs=FS)
    expected = python_advice(advisor, windows.samples, FS)
    assert (expected == "shock").sum() > 100
    found = c_advice(build(advisor, tmp_path, cc), windows.samples)
    np.testing.assert_array_equal(found, expected)
