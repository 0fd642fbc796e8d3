"""The default rule on beat times alone."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import cardiofeat as cf
from benchmarks.rmssd import exercise_ramp
from benchmarks.rmssd_windows import rmssd_of
from cardiofeat.core import SPECIES
from cardiofeat.rr import classify_by_timing


def sinus(count, seed=0):
    noise = np.random.default_rng(seed).normal(0, 8, count)
    return 800 + 25 * np.sin(np.arange(count) * 1.3) + noise


def lost(rr, **options):
    return np.mean(cf.find_ectopic(rr, **options) != "normal")


@pytest.mark.parametrize(
    ("middle", "expected"),
    [
        ([560, 830], "aa"),
        ([520, 1080], "vv"),
        ([1600], "m"),
        ([2400], "m"),
        ([300, 500], "ee"),
        ([200, 300, 300], "eee"),
        ([1600, 300, 500], "mee"),
        ([300, 500, 1600], "eem"),
        ([1600, 250, 550, 1600, 400, 400], "meemee"),
        ([1600] * 5, "mmmmm"),
        ([560, 1040] * 12, "vv" * 12),
        ([1250], "o"),
    ],
)
def test_each_fault_is_found_and_named_even_side_by_side(middle, expected):
    labels = cf.find_ectopic(np.concatenate((sinus(100), middle, sinus(100, seed=1))))
    assert "".join(label[0] for label in labels) == "n" * 100 + expected + "n" * 100


@pytest.mark.parametrize("jitter", [0, 1, 3])
def test_a_false_beat_halfway_costs_only_its_own_interval_in_a_steady_rhythm(jitter):
    steady = np.random.default_rng(0).normal(800, jitter, 100)
    labels = cf.find_ectopic(np.concatenate((steady, [400, 400], steady)))
    assert labels.tolist() == ["normal"] * 100 + ["extra"] * 2 + ["normal"] * 100


@pytest.mark.parametrize("start", [[1600], [520, 1080]])
def test_faults_at_the_ends_and_beside_gaps_are_found(start):
    run = [*start, *sinus(40), 500]
    rejected = cf.find_ectopic([*run, np.nan, *run]) != "normal"
    assert rejected.tolist() == ([True] * len(start) + [False] * 40 + [True]) * 2


@pytest.mark.parametrize("species", ["human", "newborn", "dog", "rabbit", "rat", "mouse"])
def test_rmssd_is_restored_in_every_species(species):
    truth = cf.simulate.rr(200, species=species, atrial=0.03, ventricular=0.03, seed=7)
    nn = cf.remove_ectopic(truth.rr, species=species)
    assert rmssd_of(truth.rr) > 2 * rmssd_of(truth.nn)
    assert rmssd_of(nn) == pytest.approx(rmssd_of(truth.nn), rel=0.03)


@pytest.mark.parametrize("depth", [0.1, 0.2, 0.3])
@pytest.mark.parametrize("beats_a_breath", [3.3, 4, 5, 7.5, 11])
def test_strong_respiratory_arrhythmia_keeps_its_beats(depth, beats_a_breath):
    wave = np.sin(2 * np.pi * np.arange(300) / beats_a_breath)
    assert lost(1000 * (1 + depth * wave) + np.random.default_rng(1).normal(0, 8, 300)) <= 0.01


def test_exercise_and_standing_up_keep_their_beats():
    assert lost(exercise_ramp(seed=0)) == 0
    assert lost(sinus(200) * (1.05 - 0.2 * np.tanh(np.arange(-100, 100) / 2))) == 0


def test_the_abrupt_rhythm_of_a_dog_needs_the_species():
    rng = np.random.default_rng(0)
    breaths = [
        (*rng.normal(520, 35, rng.integers(2, 5)), *rng.normal(1000, 110, rng.integers(1, 3)))
        for _ in range(90)
    ]
    intervals = np.concatenate(breaths)
    assert lost(intervals, species="dog") < 0.02 < lost(intervals)


def test_a_real_rat_keeps_its_beats(data):
    assert lost(cf.read_rr(data / "devices/rr/plain_seconds/rat.ibi"), species="rat") < 0.005


@given(st.floats(0.6, 1.5))
def test_the_heart_rate_does_not_change_the_verdict(factor):
    rr = cf.simulate.rr(120, atrial=0.04, ventricular=0.04, seed=3).rr
    np.testing.assert_array_equal(cf.find_ectopic(rr.scaled(factor)), cf.find_ectopic(rr))


def test_a_long_run_of_impossible_intervals_goes():
    labels = cf.find_ectopic(np.concatenate((sinus(100), 4 * sinus(80), sinus(100))))
    assert (labels[100:180] != "normal").all()
    assert (labels == "normal").sum() >= 196


def test_a_strap_that_loses_contact_leaves_no_chance_intervals():
    rng = np.random.default_rng(0)
    calm = 500 + rng.normal(0, 3, 600)
    nn = cf.remove_ectopic(np.concatenate((calm[:300], rng.uniform(260, 750, 200), calm[300:])))
    assert rmssd_of(nn) == pytest.approx(rmssd_of(cf.RRSeries(calm)), rel=0.25)


def test_given_labels_stand_and_timing_adds_to_them():
    intervals, labels = sinus(100), ["normal"] * 100
    intervals[60:62], labels[20:22] = (520, 1080), ["ventricular"] * 2
    found = cf.find_ectopic(cf.RRSeries(intervals, labels=labels))
    assert np.flatnonzero(found == "ventricular").tolist() == [20, 21, 60, 61]


def test_reviewed_annotations_are_not_overruled(data):
    rr = cf.read_rr(data / "mitdb" / "209.atr")
    np.testing.assert_array_equal(cf.find_ectopic(rr), rr.labels)
    assert (cf.find_ectopic(rr.intervals)[rr.labels == "normal"] != "normal").any()


def test_timing_alone_gives_classes_and_the_same_series_with_final_labels():
    intervals = np.concatenate((sinus(50), [560, 830], sinus(50), [np.nan], sinus(50), [520, 1080]))
    rr = cf.RRSeries(np.append(intervals, sinus(50)))
    beats = classify_by_timing(rr, SPECIES["human"])
    assert "".join(beats.labels) == "N" * 51 + "S" + "N" * 102 + "V" + "N" * 51
    assert beats.confidence.min() > 0.5
    labelled = beats.to_rr()
    for column in ("intervals", "times", "follows"):
        np.testing.assert_array_equal(getattr(labelled, column), getattr(rr, column))
    np.testing.assert_array_equal(labelled.labels, cf.find_ectopic(rr))
    np.testing.assert_array_equal(cf.find_ectopic(labelled), labelled.labels)


def test_final_labels_lose_only_what_the_species_cannot_have():
    intervals = np.concatenate((sinus(50), [520, 1080], sinus(50), [20_000], sinus(50)))
    rr = cf.RRSeries(intervals, labels=["normal"] * len(intervals), labels_final=True)
    assert np.flatnonzero(cf.find_ectopic(rr) != "normal").tolist() == [102]
