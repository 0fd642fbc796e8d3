import pickle
from datetime import datetime

import numpy as np
import pytest

import cardiofeat as cf

FEW = ["mean_nn", "sdnn", "rmssd", "welch_hf"]


@pytest.fixture(scope="module")
def truth():
    return cf.simulate.ecg(300, fs=250, atrial=0.02, ventricular=0.02, seed=600)


def test_the_result_is_that_of_the_steps_by_any_entry_point(truth):
    rr = cf.extract_rr(truth.ecg)
    by_hand = cf.hrv.features(cf.remove_ectopic(rr), include=FEW)
    assert cf.analyze(truth.ecg, include=FEW).features == by_hand
    assert cf.analyze(truth.ecg.samples, fs=250, include=iter(FEW)).features == by_hand
    assert cf.analyze(rr, include=FEW).features == by_hand
    assert by_hand == pytest.approx(cf.hrv.features(truth.nn, include=FEW), rel=0.01)


@pytest.mark.parametrize("kind", ["ecg", "rr"])
@pytest.mark.parametrize("options", [{}, {"ectopic": "malik", "normalize_bpm": 60}])
def test_the_beats_of_a_result_give_its_features_gaps_included(truth, kind, options):
    samples = truth.ecg.samples.copy()
    samples[50_000:52_000] = np.nan
    source = cf.ECG(samples, 250) if kind == "ecg" else truth.rr[truth.rr.times // 10 != 20]
    result = cf.analyze(source, exclude=[(60, 80)], **options)
    assert np.count_nonzero(~result.rr.follows) == 2
    np.testing.assert_equal(cf.analyze(result.beats, **options).features, result.features)


def test_a_second_lead_stands_in_for_the_first_and_times_of_day_are_excluded(truth):
    failing = np.where(np.arange(len(truth.ecg)) < 30_000, truth.ecg.samples, 0)
    signals = [cf.Signal(failing, 250, name="II"), cf.Signal(-truth.ecg.samples, 250, name="V1")]
    recording = cf.Recording(signals, start=datetime(2025, 3, 1, 23, 58))
    result = cf.analyze(recording, exclude=[("23:59:30", "00:00:30")], include=FEW)
    assert (result.leads, result.start) == (("II", "V1"), recording.start)
    assert (result.excluded.tolist(), result.unreadable_duration < 1) == ([[90, 150]], True)
    with pytest.warns(cf.DataWarning, match="of the recording is flat"):
        assert cf.analyze(recording, lead="II", include=FEW).unreadable_duration > 170


def test_an_interval_of_days_is_a_gap_with_a_notice():
    with pytest.warns(cf.DataWarning):
        result = cf.analyze([800, 810] * 20 + [1e9] + [790, 805] * 20, ectopic=None, include=FEW)
    assert (result.notices[0].code, result.notices[0].start) == ("long_gap", pytest.approx(32.2))
    assert result.features["mean_nn"] == pytest.approx(801.25)


def test_a_file_gives_the_numbers_of_its_values(truth, tmp_path):
    intervals = np.round(truth.rr.intervals)
    np.savetxt(tmp_path / "rr.txt", intervals, fmt="%d")
    result = cf.analyze(tmp_path / "rr.txt", include=FEW)
    assert result.features == cf.analyze(intervals / 1000, include=FEW).features
    assert (result.name, result.ecg) == ("rr.txt", None)


def test_it_says_what_was_removed_and_why(truth):
    result = cf.analyze(truth.ecg, include=FEW)
    assert sum(result.removed.values()) == len(truth.rr) - len(truth.nn)
    assert set(result.removed) == {"atrial", "ventricular"}
    assert result.removed_fraction == pytest.approx(1 - len(truth.nn) / len(truth.rr))
    np.testing.assert_array_equal(result.nn, result.rr.intervals[result.labels == "normal"])
    assert (result.warnings, result.duration, result.unreadable_duration) == ((), 300, 0)
    assert pickle.loads(pickle.dumps(result)).features == result.features


def test_options_reach_their_steps(truth):
    raw = cf.analyze(truth.rr, ectopic=None, include=FEW)
    assert (raw.features, raw.removed) == (cf.hrv.features(truth.rr, include=FEW), {})
    settings = cf.hrv.Settings(hf=(0.15, 0.5))
    result = cf.analyze(truth.rr, ectopic="malik", normalize_bpm=60, include=FEW, settings=settings)
    nn = cf.normalize_heart_rate(cf.remove_ectopic(truth.rr, method="malik"), bpm=60)
    assert result.features == cf.hrv.features(nn, include=FEW, settings=settings)
    assert (result.ectopic, result.normalize_bpm, result.settings) == ("malik", 60, settings)


def test_turbulence_sees_the_beats_that_cleaning_removes():
    rr = cf.simulate.rr(900, ventricular=0.02, seed=1).rr
    expected = cf.hrv.features(rr, include="turbulence")
    assert expected["turbulence_count"] > 5
    found = cf.analyze(rr, include="turbulence").features
    assert found["turbulence_count"] >= 0.7 * expected["turbulence_count"]


@pytest.mark.parametrize("kind", ["ecg", "rr"])
def test_an_excluded_stretch_is_in_no_number(truth, kind):
    result = cf.analyze(getattr(truth, kind), exclude=[(100, 130), (120, 160)], include=FEW)
    nn = truth.nn
    outside = nn[(nn.times < 100) | (nn.times - nn.intervals / 1000 > 160)]
    assert result.features == pytest.approx(cf.hrv.features(outside, include=FEW), rel=0.05)
    assert not ((result.rr.times > 100) & (result.rr.times < 160)).any()
    assert result.excluded_duration == 60
    assert result.unreadable_duration < 5


def test_unreadable_time_is_listed_apart_from_excluded_time(truth):
    samples = truth.ecg.samples.copy()
    samples[100 * 250 : 130 * 250] = np.nan
    result = cf.analyze(samples, fs=250, exclude=[(120, 150)], include=FEW)
    np.testing.assert_allclose(result.unreadable, [[100, 120]], atol=0.01)
    assert result.unreadable_duration == pytest.approx(20, abs=0.01)


def test_a_span_that_ends_on_a_beat_takes_no_neighbour():
    intervals = np.tile([790.1, 810.3], 50)
    times = cf.RRSeries(intervals).times
    assert len(cf.analyze(intervals, exclude=[(times[30], times[40])], include=FEW).rr) == 90


def test_a_gap_is_spanned_by_no_difference():
    result = cf.analyze([800, 810, np.nan, 1000, 1010], include=["rmssd"])
    assert result.features["rmssd"] == pytest.approx(10)


def test_a_short_strip_gives_what_it_can():
    features = cf.analyze(cf.simulate.ecg(10, fs=500).ecg, include=FEW).features
    assert features["rmssd"] > 0
    assert np.isnan(features["welch_hf"])


@pytest.mark.parametrize(("species", "fs"), [("newborn", 500), ("rat", 1000), ("mouse", 2000)])
def test_the_species_sets_detection_and_bands(species, fs):
    truth = cf.simulate.ecg(70, fs=fs, species=species, seed=601)
    result = cf.analyze(truth.ecg, species=species, include=FEW)
    settings = cf.hrv.Settings.for_species(species)
    assert result.settings == settings
    expected = cf.hrv.features(truth.nn, include=FEW, settings=settings)
    assert result.features == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (cf.ECG(np.zeros(9000), 250), {}, "flat"),
        (70 + np.sin(np.arange(600) / 9), {"fs": 1}, "needs beats"),
        (np.arange(100) * 800, {}, "from_peaks"),
        (np.sin(np.arange(5000)), {}, "ECG"),
        ([], {}, "empty"),
        ([600, 1000] * 100, {}, "nothing is left"),
        ([800] * 9, {"exclude": [(0, 60)]}, "whole recording"),
        ([800] * 9, {"exclude": [(5, 2)]}, "start before its end"),
        ([800] * 9, {"lead": "II"}, "no file"),
        ([800] * 9, {"unit": "mV"}, "unit must be"),
        (cf.RRSeries([800]), {"unit": "s"}, "Leave unit out"),
        (cf.RRSeries([800]), {"fs": 250}, "RR series"),
        (cf.ECG([0.0], 250), {"unit": "mV"}, "Leave it out"),
        ([800] * 9, {"ectopic": "kubios"}, "lipponen"),
        ([800] * 9, {"normalize_bpm": 0}, "normalize_bpm"),
        ([800] * 9, {"settings": "rat"}, "Settings"),
    ],
)
def test_bad_input_names_its_cause(source, options, cause):
    with pytest.raises(cf.InputError, match=cause):
        cf.analyze(source, **options)


@pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")
@pytest.mark.parametrize(("gain", "offset"), [(200, 1024), (1, 2.5)])
def test_positive_samples_without_their_rate_do_not_pass_for_intervals(truth, gain, offset):
    samples = gain * truth.ecg.samples[:5000] + offset
    with pytest.raises(cf.InputError, match="sampling rate"):
        cf.analyze(samples)
    stated = cf.analyze(samples, unit="ms" if gain > 1 else "s", ectopic=None, include=FEW)
    assert len(stated.nn) == 5000


def test_the_text_form_is_short_and_has_units(truth):
    result = cf.analyze(truth.rr, include="time")
    text = str(result)
    assert len(text.splitlines()) < 12
    assert f"{result.features['rmssd']:.4g} ms" in text
    assert f"{result.removed['ventricular']} ventricular" in text


def test_a_file_name_stays_text_in_a_notebook(truth, tmp_path):
    path = tmp_path / "<img src=x>&.txt"
    np.savetxt(path, truth.rr.intervals)
    html = cf.analyze(path, include=FEW)._repr_html_()
    assert "&lt;img src=x&gt;&amp;.txt" in html
    assert "<img" not in html
    assert "rmssd</th>" in html
