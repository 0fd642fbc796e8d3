"""The detector, against simulated truth and cardiologists' annotations."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, strategies as st

import cardiofeat as cf
from benchmarks import beat_records
from benchmarks.beats import judge, noisy, pooled_f1, resampled

FS = 250


@pytest.fixture(scope="module")
def heart():
    return cf.simulate.ecg(180, fs=FS, atrial=0.03, ventricular=0.05)


def assert_on_apex(found, truth, samples=1):
    assert found.dtype == np.int64
    assert len(found) == len(truth)
    assert np.abs(found - truth).max() <= samples


@pytest.mark.parametrize("fs", [100, 128, 130.03, 360, 500, 1000, 2000])
def test_every_beat_is_on_its_apex_at_any_rate(fs):
    heart = cf.simulate.ecg(60, fs=fs, atrial=0.05, ventricular=0.05)
    assert_on_apex(cf.find_beats(heart.ecg), heart.peaks, max(1, 0.004 * fs))


@given(power=st.floats(-6, 6), sign=st.sampled_from([-1, 1]), offset=st.floats(-1e4, 1e4))
def test_gain_polarity_and_offset_play_no_part(heart, power, sign, offset):
    changed = sign * 10**power * (heart.ecg.samples + offset)
    np.testing.assert_array_equal(cf.find_beats(changed, FS), cf.find_beats(heart.ecg))


def test_any_container_will_do(heart):
    counts = np.round(heart.ecg.samples * 1000)
    expected = cf.find_beats(counts, FS)
    for same in (counts.astype(np.int16), list(counts), pd.Series(counts, index=-counts)):
        np.testing.assert_array_equal(cf.find_beats(same, FS), expected)


@pytest.mark.parametrize(
    "odd",
    [
        {"t_wave": 2.0},
        {"t_wave": -2.0, "bpm": 140},
        {"bpm": 25},
        {"bpm": 220},
        {"sinus_arrhythmia": 0.25},
        {"powerline": 60, "wander": 2.0},
        {"noise": 0.1},
    ],
    ids=str,
)
def test_odd_hearts_and_poor_recordings(odd):
    heart = cf.simulate.ecg(60, fs=FS, **odd)
    assert_on_apex(cf.find_beats(heart.ecg), heart.peaks, 3)


@pytest.mark.parametrize("gain", [0.1, 10])
def test_a_sudden_change_of_gain_costs_at_most_one_beat(heart, gain):
    samples = heart.ecg.samples.copy()
    samples[heart.peaks[100] + FS // 2 :] *= gain
    result = cf.beats.score(cf.find_beats(samples, FS), heart.peaks, FS, tolerance=0.004)
    assert result.extra == 0
    assert result.missed <= 1


def test_an_r_and_s_of_like_size_do_not_take_turns():
    seconds = np.arange(120 * FS) / FS
    r_wave, s_wave = (np.exp(-(((seconds % 1 - at) / 0.012) ** 2)) for at in (0.5, 0.532))
    found = cf.find_beats(r_wave - (1 + 0.2 * np.sin(1.5 * seconds)) * s_wave, FS)
    assert_on_apex(found, np.arange(120) * FS + FS // 2)


@pytest.mark.parametrize("sd_s", [0.005, 0.025, 0.03])
def test_bare_spikes_are_found_from_the_first(sd_s):
    seconds = np.arange(20 * FS) / FS
    spikes = np.exp(-0.5 * ((seconds % 0.8 - 0.4) / sd_s) ** 2)
    assert_on_apex(cf.find_beats(spikes, FS), np.arange(100, len(spikes), 200))


def test_a_notched_complex_is_marked_on_a_hump():
    seconds = np.arange(300 * FS) / FS
    humps = sum(np.exp(-(((seconds % 0.813 - at) / 0.017) ** 2)) for at in (0.38, 0.42))
    found = cf.find_beats(humps + np.random.default_rng(0).normal(0, 0.01, len(humps)), FS)
    assert len(found) == 369
    assert humps[found].min() > 0.5


@pytest.mark.parametrize("species", ["newborn", "dog", "rabbit", "rat", "mouse"])
def test_every_species(species):
    heart = cf.simulate.ecg(30, fs=1000, species=species, ventricular=0.02)
    assert_on_apex(cf.find_beats(heart.ecg, species=species), heart.peaks, 3)


@pytest.mark.parametrize(
    ("true", "named"), [("mouse", "human"), ("rat", "human"), ("mouse", "dog"), ("human", "mouse")]
)
def test_the_wrong_species_gets_a_suggestion(true, named):
    ecg = cf.simulate.ecg(30, fs=1000, species=true).ecg
    with pytest.warns(cf.DataWarning, match=f'pass species="{true}"') as caught:
        cf.find_beats(ecg, species=named)
    assert len(caught) == 1


def test_a_mouse_sampled_like_a_human_gets_a_suggestion():
    mouse = cf.simulate.ecg(30, fs=1000, species="mouse", bpm=650).ecg
    with pytest.warns(cf.DataWarning, match='pass species="mouse"'):
        cf.find_beats(cf.preprocess.resample(mouse, to=250))


@given(beat=st.integers(5, 200), shift=st.integers(-20, 20))
def test_one_missing_sample_costs_no_beat(heart, beat, shift):
    samples = heart.ecg.samples.copy()
    samples[heart.peaks[beat] + shift] = np.nan
    found = cf.find_beats(samples, FS)
    assert_on_apex(found, heart.peaks, 2)
    assert not np.isnan(samples[found]).any()


@pytest.mark.parametrize("filling", [np.nan, 0.0, 5.0])
def test_the_beats_around_a_lost_minute(heart, filling):
    start, stop = heart.peaks[[50, 120]] + FS // 2
    samples = heart.ecg.samples.copy()
    samples[start:stop] = filling
    assert_on_apex(cf.find_beats(samples, FS), np.delete(heart.peaks, np.s_[51:121]))


NO_HEART = {
    "zero": lambda t, rng: 0 * t,
    "level": lambda t, rng: 0 * t + 70.1,
    "missing": lambda t, rng: np.nan * t,
    "drift": lambda t, rng: 0.01 * t,
    "hiss": lambda t, rng: 0.01 * rng.standard_normal(len(t)),
    "wander": lambda t, rng: 0.3 * np.sin(2 * t) + 0.005 * rng.standard_normal(len(t)),
    "flicker": lambda t, rng: 0.005 * np.round(0.15 * rng.standard_normal(len(t))),
    "hum": lambda t, rng: np.sin(2 * np.pi * 50 * t),
    "calibration": lambda t, rng: 1.0 * (t % 1 < 0.5),
}


@pytest.mark.parametrize("lead", NO_HEART)
def test_a_lead_with_no_heart_has_no_beats(lead):
    samples = NO_HEART[lead](np.arange(600 * FS) / FS, np.random.default_rng(0))
    assert len(cf.find_beats(samples, FS)) == 0


@given(beat=st.integers(1, 150), count=st.integers(1, 10))
def test_short_strips(heart, beat, count):
    # A stated limit: a wide complex can be missed when no beat comes before it.
    assume(heart.beat_kinds[beat] != "ventricular")
    start, stop = heart.peaks[beat] - FS // 5, heart.peaks[beat + count - 1] + FS // 4
    found = cf.find_beats(heart.ecg.samples[start:stop], FS)
    assert_on_apex(found + start, heart.peaks[beat : beat + count])


@pytest.mark.parametrize("length", [1, 2, 5])
def test_a_few_samples_hold_no_beat(heart, length):
    assert len(cf.find_beats(heart.ecg.samples[:length], FS)) == 0


@pytest.mark.parametrize("fs", [1, 4, 100, 250, 1000])
@pytest.mark.parametrize("held", [False, True])
def test_a_heart_rate_trace_is_refused(fs, held):
    bpm = 60_000 / cf.simulate.rr(300).rr.intervals
    with pytest.raises(cf.InputError, match="HRV needs beats"):
        cf.find_beats(np.repeat(bpm.round(), fs) if held else bpm, fs)


def test_an_ecg_in_eight_bit_counts_is_no_heart_rate_trace(heart):
    assert len(cf.find_beats(np.round(100 + 40 * heart.ecg.samples), FS)) == len(heart.peaks)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "sampling rate"),
        ({"fs": 1e6}, "limit"),
        ({"fs": 250, "species": "mouse"}, "too slow"),
        ({"fs": 250, "species": "cat"}, "species"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(cf.InputError, match=cause):
        cf.find_beats(np.zeros(1000), **options)


def test_hours_need_less_memory_than_their_signal(heart):
    samples = np.tile(heart.ecg.samples, 80)
    cf.find_beats(heart.ecg)
    tracemalloc.start()
    cf.find_beats(samples, FS)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < samples.nbytes


@pytest.fixture(scope="module")
def held_out(data):
    return [beat_records.load(data / "mitdb", name) for name in beat_records.MITDB_HELD_OUT]


def f1(records, lead=0, **scoring):
    return pooled_f1([judge(r, cf.find_beats(r.leads[lead], r.fs), **scoring) for r in records])


def test_mit_bih(data, held_out):
    trained_on = [beat_records.load(data / "mitdb", name) for name in beat_records.MITDB_TRAINING]
    for records in (held_out, trained_on):
        assert f1(records) > 99.85
        assert f1(records, tolerance=0.05) > 99.5


def test_mit_bih_in_electrode_motion_that_training_never_saw(data, held_out):
    motion = beat_records.load_noise(data, "em")[0]
    for snr_db, least in ((7, 98), (0, 93)):
        records = (noisy(record, motion, snr_db) for record in held_out)
        assert f1(records, since=beat_records.NOISE_TRAINING_SAMPLES) > least


def test_mit_bih_on_the_second_lead_and_at_128_hz(held_out):
    assert f1(held_out, lead=1) > 98.8
    assert f1(resampled(record, 128) for record in held_out) > 99.85
