import re
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy.spatial.distance import pdist

import cardiofeat as cf
from cardiofeat.shock.feature_sets import _published
from cardiofeat.shock.feature_sets._published import PLAIN_NAMES, plain_features

N = 2000
SAMPLE = np.arange(N)
SIGNALS = {
    "5 Hz": np.sin(2 * np.pi * (SAMPLE + 0.3) / 50),
    "12.5 Hz": np.sin(2 * np.pi * (SAMPLE + 0.3) / 20),
    # One pulse a second, five samples wide.
    "pulses": (np.abs(SAMPLE % 250 - 125) <= 2).astype(float),
    "noise": np.random.default_rng(0).normal(size=N),
    "two tones": np.sin(2 * np.pi * 4 * SAMPLE / 250) + np.sin(2 * np.pi * 8 * SAMPLE / 250),
    "ramp": SAMPLE / N,
    "stairs": np.array([0.0, 0.5, 1.0, -1.0])[SAMPLE // 5 % 4],
    "square": np.where(SAMPLE // 8 % 2, 1.0, -1.0),
}
# Share of the time that a sine wave's magnitude is above a level.
ABOVE = {level: 1 - 2 / np.pi * np.arcsin(level) for level in (0.2, 0.5, 2 / np.pi)}
# A Hann window's squares add up to 3 N / 8. A unit tone's power lies in bins that are, in effect,
# this many: (sum of P)² / (sum of P²).
HANN_POWER = 3 * N / 8
TONE_BINS = 4096 / N * 2.0785


def plain(x):
    return dict(zip(PLAIN_NAMES, plain_features(x), strict=True))


KNOWN = [
    ("tci", "5 Hz", 200, 0.01),
    ("tci", "pulses", 1000, 0.01),
    ("tcsc", "pulses", 2, 1e-9),
    ("mav", "5 Hz", 2 / np.pi, 0.003),
    ("mav", "pulses", 0.02, 1e-9),
    # Each of the eight pulses crosses the curve twice.
    ("ste", "pulses", 16 * 7.5, 0.01),
    ("mea", "5 Hz", 300, 1e-9),
    ("mea", "pulses", 60, 1e-9),
    ("bcp", "pulses", 1 - 4 / 500, 1e-9),
    ("count1", "12.5 Hz", 250 * ABOVE[0.5], 0.08),
    ("count2", "12.5 Hz", 250 * ABOVE[2 / np.pi], 0.08),
    # A rectified sine wave lies 0.268 from its mean on average.
    ("count3", "5 Hz", 500 / np.pi * (np.arcsin(0.905) - np.arcsin(0.369)), 0.1),
    ("vf_leak", "5 Hz", 0, 1e-9),
    ("vf_leak", "pulses", 1, 1e-9),
    ("m", "5 Hz", 1, 0.01),
    ("a2", "5 Hz", 1, 1e-9),
    ("a2", "two tones", 0.5, 0.03),
    ("cf", "5 Hz", 5, 1e-4),
    ("cf", "two tones", 6, 1e-4),
    ("energy", "5 Hz", HANN_POWER / 2, 0.001),
    ("psa", "5 Hz", 5 * HANN_POWER / 2, 0.001),
    ("cp", "5 Hz", HANN_POWER / 2 / TONE_BINS, 0.01),
    ("renyi_entropy", "5 Hz", np.log(TONE_BINS), 0.01),
    ("bwt", "12.5 Hz", 2 * np.sin(0.235 * np.pi), 0.1),
    ("bw", "two tones", 4, 0.05),
    ("li", "pulses", 0, 1e-9),
    # Every fifth sample visits four places in turn.
    ("psr", "stairs", 4 / 1600, 1e-9),
    ("hilbert", "stairs", 4 / 1600, 1e-9),
    ("cm", "noise", 1, 0.1),
    # The phrases are 0, 00…01 and 11…1.
    ("cm", "ramp", 3 * np.log2(N) / N, 1e-9),
    ("covariance", "5 Hz", 0.25 * N / (N - 1), 1e-9),
    ("area", "5 Hz", 1000, 1e-9),
    ("area", "pulses", 1960, 1e-9),
    ("frequency", "5 Hz", 39 / 8, 1e-9),
    ("kurtosis", "5 Hz", -1.5, 0.002),
    ("kurtosis", "ramp", -1.2, 0.002),
    ("dispersion_entropy", "noise", np.log(36), 0.005),
    # Two normal values lie within 0.2 SD of each other with probability erf(0.1).
    ("sample_entropy", "noise", -np.log(0.11246), 0.03),
    ("sample_entropy", "ramp", 0, 1e-9),
    ("fuzzy_entropy", "ramp", 0, 1e-8),
    ("wavelet_entropy", "noise", np.log(5), 0.01),
    ("wavelet_entropy", "square", 0, 1e-9),
]


@pytest.mark.parametrize(("name", "signal", "expected", "tolerance"), KNOWN)
def test_known_answer(name, signal, expected, tolerance):
    found = plain(SIGNALS[signal])[name]
    assert found == pytest.approx(expected, rel=tolerance, abs=0 if expected else tolerance)


def test_every_feature_has_a_known_answer_and_a_definition():
    page = (Path(__file__).parents[2] / "docs/reference/shock-features.md").read_text("utf-8")
    assert re.findall(r"^\| `(\w*[^_])` \|", page, re.MULTILINE) == list(PLAIN_NAMES)
    assert {row[0] for row in KNOWN} == set(PLAIN_NAMES)


@pytest.mark.parametrize("signal", ["noise", "two tones", "pulses"])
def test_pairwise_entropies_match_their_definitions(signal):
    x = SIGNALS[signal]
    r = 0.2 * x.std(ddof=1)
    two, three = (np.lib.stride_tricks.sliding_window_view(x, m)[: N - 2] for m in (2, 3))
    matches = [(pdist(v, "chebyshev") <= r).sum() for v in (two, three)]
    shapes = (v - v.mean(axis=1, keepdims=True) for v in (two, three))
    similarity = [np.exp(-((pdist(v, "chebyshev") / r) ** 2)).sum() for v in shapes]
    found = plain(x)
    assert found["sample_entropy"] == pytest.approx(np.log(matches[0] / matches[1]), abs=1e-12)
    assert found["fuzzy_entropy"] == pytest.approx(np.log(similarity[0] / similarity[1]), abs=1e-8)


def test_only_three_features_depend_on_gain():
    x = cf.shock.preprocess(cf.simulate.ventricular_fibrillation(8)).samples
    once, fourfold = plain(x), plain(4 * x)
    changed = {name for name in once if fourfold[name] != pytest.approx(once[name])}
    assert changed == {"psa", "cp", "energy"}


def test_features_are_those_of_the_segment_and_its_two_parts():
    segment = cf.shock.preprocess(cf.simulate.ventricular_tachycardia(8))
    parts = cf.shock.mvmd(segment)
    signals = {"ecg": segment.samples, "sh": parts.shockable, "nsh": parts.non_shockable}
    expected = {f"{s}_{name}": v for s, x in signals.items() for name, v in plain(x.copy()).items()}
    assert list(cf.shock.features(segment).items()) == list(expected.items())
    assert len(expected) == 93


@pytest.mark.parametrize(
    "segment",
    [np.zeros(N), np.full(N, 3.3), np.full(N, np.nan), np.where(SAMPLE < 900, np.nan, SAMPLE)],
)
def test_no_signal_gives_nan(segment):
    assert np.isnan(list(cf.shock.features(segment, 250).values())).all()


@settings(max_examples=20)
@given(
    st.sampled_from(sorted(SIGNALS)),
    st.sampled_from([1e-6, -1.0, 1e6]),
    st.floats(0.01, 2),
    st.tuples(st.integers(0, N), st.integers(0, N)),
    st.sampled_from([np.nan, 0.0, -5.0]),
)
def test_clipped_flat_or_missing_stretches_never_crash(signal, gain, limit, stretch, filler):
    x = np.clip(SIGNALS[signal], -limit, limit) * gain
    x[min(stretch) : max(stretch)] = filler
    values = list(cf.shock.features(x, 250).values())
    assert len(values) == 93
    assert not np.isinf(values).any()


@pytest.mark.parametrize(("length", "fs", "cause"), [(1000, 250, "8 s"), (2880, 360, "preprocess")])
def test_features_refuse_other_segments(length, fs, cause):
    with pytest.raises(cf.InputError, match=cause):
        cf.shock.features(np.ones(length), fs)


@pytest.mark.parametrize("processes_from", [1, 256])
def test_the_table_is_the_same_on_two_cores_and_reports_progress(
    processes_from, monkeypatch, capsys
):
    monkeypatch.setattr(_published, "_WORTH_PROCESSES", processes_from)
    segments = np.zeros((20, N))
    segments[[2, 18]] = SIGNALS["two tones"], SIGNALS["noise"]
    table = cf.shock.feature_table(segments, 250, n_jobs=2, progress=True)
    expected = pd.DataFrame([cf.shock.features(segment, 250) for segment in segments])
    pd.testing.assert_frame_equal(table, expected, check_exact=True)
    assert "20/20 segments" in capsys.readouterr().err


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_table_does_not_copy_its_input(dtype):
    segments = np.full((2000, N), np.nan, dtype=dtype)
    cf.shock.feature_table(segments[:1], 250)
    tracemalloc.start()
    cf.shock.feature_table(segments, 250)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < segments.nbytes / 4


def test_features_match_a_second_reading_of_their_definitions(data):
    stored = dict(np.load(data / "reference" / "mvmd_cu01.npz"))
    reference = pd.read_csv(data / "reference" / "shock_features_cu01.csv")
    rows = np.searchsorted(stored["start"], reference["start"])
    found = [
        plain_features(stored[s][row]) for s, row in zip(reference["signal"], rows, strict=True)
    ]
    # The reference rounds the wavelet's taps to six places.
    np.testing.assert_allclose(found, reference.iloc[:, 3:], rtol=1e-4)
