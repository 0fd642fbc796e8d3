"""The AAMI classes of detected beats, and the interval labels that follow from them."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import cardiofeat as cf
from benchmarks.rmssd import class_counts
from benchmarks.rmssd_windows import read_record, rmssd_of
from cardiofeat.beats import Detection, classify_beats, detect_beats
from cardiofeat.beats.classes import _features
from cardiofeat.core import SPECIES, StoredSamples
from cardiofeat.rr import _timing

pytestmark = pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")

FS = 250
NO_SPANS = np.empty((0, 2))
CLASSES = {"normal": "N", "atrial": "S", "ventricular": "V"}


@pytest.fixture(scope="module")
def truth():
    return cf.simulate.ecg(400, fs=FS, atrial=0.03, ventricular=0.03, seed=501)


def expected(truth):
    return [CLASSES[kind] for kind in truth.beat_kinds]


def classified(beats, *leads, fs=FS, unreadable=None, species="human"):
    """Classify beats at known times, so that the detector plays no part."""
    signals = [
        lead if isinstance(lead, cf.Signal) else cf.Signal(lead, fs, name="II", unit="mV")
        for lead in leads
    ]
    beats = beats if isinstance(beats, cf.Beats) else cf.Beats(beats)
    found = Detection(beats, NO_SPANS, unreadable or [NO_SPANS] * len(leads), 0)
    return classify_beats(found, signals, SPECIES[species])


@pytest.mark.parametrize("species", list(SPECIES))
def test_ectopic_beats_are_named_in_every_species(species):
    kind = SPECIES[species]
    fs = round(25_000 / kind.qrs_ms)
    truth = cf.simulate.ecg(
        300 * 60 / kind.typical_bpm, fs=fs, species=species, atrial=0.03, ventricular=0.03, seed=502
    )
    beats = classified(truth.beat_times, truth.ecg.samples, fs=fs, species=species).beats
    assert np.mean(beats.labels == expected(truth)) > 0.99
    assert rmssd_of(cf.remove_ectopic(beats.to_rr(), species=species)) == pytest.approx(
        rmssd_of(truth.nn), rel=0.05
    )


def test_times_and_gaps_stay_and_the_labels_are_final(truth):
    given_beats = cf.Beats(truth.beat_times)[np.r_[:100, 110, 120 : len(truth.peaks)]]
    beats, p_wave = classified(given_beats, truth.ecg.samples)
    np.testing.assert_array_equal(beats.times, given_beats.times)
    np.testing.assert_array_equal(beats.intervals, given_beats.intervals)
    assert p_wave.shape == beats.times.shape
    assert (beats.labels[100], beats.confidence[100]) == ("Q", 0)
    assert np.median(beats.confidence) > 0.9
    rr = beats.to_rr()
    assert rr.labels_final
    np.testing.assert_array_equal(cf.find_ectopic(rr), rr.labels)


@pytest.mark.parametrize(("gain", "offset", "copies"), [(-1, 0, 1), (1e-3, 5, 1), (1e3, 0, 12)])
def test_gain_polarity_and_the_number_of_leads_do_not_matter(truth, gain, offset, copies):
    plain = classified(truth.beat_times, truth.ecg.samples).beats
    other = classified(truth.beat_times, *[gain * truth.ecg.samples + offset] * copies).beats
    assert other.labels.tolist() == plain.labels.tolist() == expected(truth)
    np.testing.assert_allclose(other.confidence, plain.confidence, atol=0.01)


@pytest.mark.parametrize("fault", [0.0, np.nan, "noise"])
def test_a_lead_counts_only_where_it_is_readable(truth, fault):
    first, second = np.array([truth.ecg.samples] * 2)
    noise = np.random.default_rng(0).normal(0, 2, 150 * FS)
    first[: 150 * FS] = second[200 * FS : 350 * FS] = noise if fault == "noise" else fault
    spans = [np.array([[0.0, 150]]), np.array([[200.0, 350]])]
    beats = classified(truth.beat_times, first, second, unreadable=spans).beats
    assert beats.labels.tolist() == expected(truth)


def test_leads_may_have_different_rates(truth):
    slow = cf.Signal(cf.preprocess.resample(truth.ecg, to=128).samples, 128, name="V5", unit="mV")
    assert classified(truth.beat_times, truth.ecg.samples, slow).beats.labels.tolist() == expected(
        truth
    )


def test_a_pause_stays_only_if_no_lead_shows_a_beat_in_it():
    truth = cf.simulate.ecg(120, fs=FS, bpm=70, noise=0.005, wander=0, seed=503)
    cut, added = truth.peaks[60] + round(0.5 * FS), round(0.6 * FS)
    quiet = np.insert(truth.ecg.samples, cut, np.full(added, truth.ecg.samples[cut]))
    times = truth.beat_times + (truth.peaks > cut) * added / FS
    with_beat = quiet.copy()
    with_beat[cut + 20 : cut + 60] = quiet[truth.peaks[50] - 20 : truth.peaks[50] + 20]
    assert classified(times, quiet, quiet).beats.interval_labels[61] == "normal"
    assert classified(times, quiet, with_beat).beats.interval_labels[61] != "normal"


def test_missed_and_false_beats_cost_their_intervals():
    truth = cf.simulate.ecg(120, fs=FS, seed=504)
    times = np.delete(np.insert(truth.beat_times, 30, truth.beat_times[29:31].mean()), 80)
    labels = classified(times, truth.ecg.samples).beats.interval_labels
    assert np.flatnonzero(labels[1:] != "normal").tolist() == [29, 30, 79]
    assert labels[80] == "missed"


@pytest.mark.parametrize("options", [{"sinus_arrhythmia": 0.25, "bpm": 55}, {"bpm": 175}])
def test_sinus_arrhythmia_and_a_fast_heart_keep_their_beats(options):
    truth = cf.simulate.ecg(180, fs=FS, seed=505, **options)
    assert np.mean(cf.extract_rr(truth.ecg).labels != "normal") < 0.005


def test_signals_are_read_in_pieces_whose_size_does_not_matter(truth, monkeypatch):
    sizes = []

    class Stored(StoredSamples):
        def __len__(self):
            return len(truth.ecg)

        def read(self, first, stop):
            sizes.append(stop - first)
            return truth.ecg.samples[first:stop]

    whole = classified(truth.beat_times, truth.ecg.samples)
    monkeypatch.setattr(_features, "PIECE_SAMPLES", 1000)
    pieces = classified(truth.beat_times, cf.Signal(Stored(), FS, name="II", unit="mV"))
    assert max(sizes) < 3000
    np.testing.assert_allclose(pieces.beats.confidence, whole.beats.confidence, atol=1e-5)


def test_sections_of_a_long_series_join_without_a_trace(truth, monkeypatch):
    beats = cf.Beats(truth.beat_times)[np.r_[:101, 105 : len(truth.peaks)]]
    whole, by_timing = classified(beats, truth.ecg.samples).beats, cf.find_ectopic(beats.to_rr())
    monkeypatch.setattr(_timing, "_SECTION", 100)
    cut = classified(beats, truth.ecg.samples).beats
    np.testing.assert_array_equal(cut.labels, whole.labels)
    np.testing.assert_array_equal(cut.interval_labels, whole.interval_labels)
    np.testing.assert_array_equal(cf.find_ectopic(beats.to_rr()), by_timing)


@settings(max_examples=25)
@given(st.lists(st.floats(0.05, 4), min_size=2, max_size=12), st.sampled_from([0, 1, np.nan]))
def test_any_beats_on_any_signal_get_a_class_and_a_confidence(steps, size):
    samples = size * np.random.default_rng(0).normal(size=10 * FS)
    beats, p_wave = classified(np.cumsum(steps) - steps[0], samples)
    assert len(beats) == len(steps)
    assert np.isfinite([beats.confidence, p_wave]).all()


@pytest.mark.parametrize(("name", "row"), [("200", 0), ("233", 0), ("100", 1)])
def test_held_out_records_get_the_classes_of_their_annotations(data, name, row):
    record = read_record(data, "mitdb", name)
    leads = list(record.recording.signals.values())
    found = detect_beats(leads, SPECIES["human"], NO_SPANS)
    beats = classify_beats(found, leads, SPECIES["human"]).beats
    right, annotated, reported = class_counts(beats.times, beats.labels, record)[row]
    assert right > 0.9 * max(annotated, reported)


@pytest.mark.parametrize("name", ["107", "109", "111", "212"])
def test_the_usual_beats_of_pacing_and_bundle_branch_block_are_normal(data, name):
    record = read_record(data, "mitdb", name).window(0)
    labels = classified(record.times, *record.leads, fs=record.fs).beats.labels
    assert np.mean(labels[np.isin(record.symbols, list("NLR/"))] == "N") > 0.98
