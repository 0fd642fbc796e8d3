"""Beats from several leads, from a file in pieces, and across pauses."""

import tracemalloc

import numpy as np
import pytest

import cardiofeat as cf
from benchmarks import beat_records, leads
from cardiofeat.beats import _pieces, detect_beats
from cardiofeat.core import StoredSamples, collect_notices, get_species

FS = 250
TIMES = np.cumsum(0.8 + 0.02 * np.sin(np.arange(300) * 1.3))
DURATION = TIMES[-1] + 0.6


def lead(times=TIMES, *, fs=FS, delay=0.0, gain=1.0, duration=DURATION, ectopic=None, seed=0):
    """One lead with a beat at each time. `ectopic` maps a beat to the height of its wide QRS."""
    seconds = np.arange(round(duration * fs)) / fs
    samples = np.random.default_rng(seed).normal(0, 0.005, len(seconds))
    for beat, time in enumerate(times + delay):
        near = slice(*np.searchsorted(seconds, [time - 0.3, time + 0.6]))
        height, width = (ectopic[beat], 0.04) if beat in (ectopic or ()) else (1.0, 0.014)
        lag = seconds[near] - time
        wave = np.exp(-((lag / width) ** 2)) + 0.2 * np.exp(-(((lag - 0.25) / 0.06) ** 2))
        samples[near] += gain * height * wave
    return samples


def detect(*samples, fs=None, excluded=()):
    rates = fs or [FS] * len(samples)
    signals = [cf.Signal(x, rates[n], name=f"ECG{n}", unit="mV") for n, x in enumerate(samples)]
    return detect_beats(signals, get_species("human"), np.reshape(excluded, (-1, 2)).astype(float))


def interval_errors(beats, times=TIMES):
    """How far each interval that is no gap lies from the true one, in ms."""
    rows = np.abs(beats.times[:, None] - times).argmin(axis=1)
    errors = beats.intervals - 1000 * np.diff(times, prepend=np.nan)[rows]
    return np.abs(errors[~np.isnan(beats.intervals)])


def spoil(samples, spans, fault, fs=FS):
    rng = np.random.default_rng(1)
    for start, end in spans:
        part = samples[round(start * fs) : round(end * fs)]
        noisy = part + rng.normal(0, 0.8, len(part))
        part[:] = {"missing": np.nan, "flat": 0.0, "noisy": noisy}[fault]
    return samples


def test_a_clean_first_lead_times_every_beat():
    alone, both = detect(lead()), detect(lead(), lead(delay=0.03, gain=-0.5, seed=1))
    np.testing.assert_array_equal(both.beats.times, alone.beats.times)
    assert both.lead == 0
    assert len(both.unreadable) == 0


@pytest.mark.parametrize("fault", ["missing", "flat", "noisy"])
@pytest.mark.parametrize("delay", [-0.02, 0.06])
def test_another_lead_takes_over_without_a_step(fault, delay):
    first = spoil(lead(), [(62, 122)], fault)
    found = detect(first, lead(fs=128, delay=delay, gain=-0.7, seed=1), fs=[FS, 128])
    errors = interval_errors(found.beats)
    assert len(errors) == len(TIMES) - 1
    assert errors.max() < 4
    assert len(found.unreadable) == 0
    assert np.diff(found.unreadable_by_lead[0]).sum() > 50


@pytest.mark.parametrize("fault", ["missing", "flat", "noisy"])
def test_leads_that_fail_in_turn_lose_at_most_the_intervals_at_the_changes(fault):
    first = spoil(lead(), [(62, 122), (182, 300)], fault)
    second = spoil(lead(delay=0.04, seed=1), [(0, 62), (122, 182)], fault)
    errors = interval_errors(detect(first, second).beats)
    assert len(errors) >= len(TIMES) - 1 - 2 * 3
    # A step would be 40 ms. A beat at the very edge of the noise is timed less well.
    assert errors.max() < 12


def test_a_beat_that_one_lead_does_not_show_is_found_on_the_other():
    times = TIMES.copy()
    times[100] -= 0.25
    first, second = lead(times, ectopic={100: 0.0}), lead(times, ectopic={100: -1.5}, seed=1)
    assert len(detect(first).beats) == len(times) - 1
    np.testing.assert_allclose(detect(first, second).beats.times, times, atol=0.05)


def test_noise_that_passes_for_beats_is_refused_by_a_clean_lead():
    false = np.sort(np.random.default_rng(2).uniform(60, 120, 40))
    first = lead() + lead(false, gain=0.8, seed=3)
    first[60 * FS : 120 * FS] += np.random.default_rng(4).normal(0, 0.15, 60 * FS)
    assert len(cf.find_beats(first, FS)) > len(TIMES) + 5
    beats = detect(first, lead(seed=1)).beats
    result = cf.beats.score(beats.times * FS, TIMES * FS, FS)
    # A false beat that falls close beside a true one can still take its place.
    assert result.extra <= 1
    assert result.missed <= 1


def test_twelve_leads_of_which_some_are_dead_or_short():
    count = round(DURATION * FS)
    useless = [np.zeros(count), np.full(count, np.nan), lead()[: 20 * FS], np.empty(0)]
    found = detect(*useless, *(lead(gain=gain, seed=9) for gain in (1, -1, 2, 0.3) * 2))
    assert found.lead >= len(useless)
    assert len(found.beats) == len(TIMES)
    assert interval_errors(found.beats).max() < 2


def test_leads_that_hold_only_noise_give_no_beats():
    noise = np.random.default_rng(0).normal(0, 0.3, (2, 120 * FS))
    with pytest.raises(cf.InputError, match="noisy"):
        detect(*noise)


def test_the_size_of_the_pieces_changes_nothing(monkeypatch):
    first = spoil(spoil(lead(), [(62, 122)], "noisy"), [(150, 151)], "missing")
    second = spoil(lead(delay=0.03, seed=1), [(140, 170)], "flat")
    whole = detect(first, second, excluded=[(30, 33)])
    for size in (700, 4321):
        monkeypatch.setattr(_pieces, "PIECE_SAMPLES", size)
        found = detect(first, second, excluded=[(30, 33)])
        np.testing.assert_array_equal(found.beats.times, whole.beats.times)
        np.testing.assert_array_equal(found.beats.intervals, whole.beats.intervals)
        np.testing.assert_array_equal(found.unreadable, whole.unreadable)


class Repeated(StoredSamples):
    """Samples over and over, which notes what is read."""

    def __init__(self, samples, length):
        self.samples, self.length, self.reads = samples, length, []

    def __len__(self):
        return self.length

    def read(self, first, stop):
        self.reads.append((first, stop))
        return self.samples[np.arange(first, stop) % len(self.samples)]


def test_a_long_excluded_span_is_not_read():
    week = 7 * 86_400
    stored = Repeated(lead(), (week + 120) * FS)
    found = detect(stored, excluded=[(60, week + 60)])
    assert all(stop <= 60 * FS or first >= (week + 60) * FS for first, stop in stored.reads)
    assert np.count_nonzero(found.beats.times > week) > 70
    assert np.count_nonzero(np.isnan(found.beats.intervals)) == 2
    assert [60, week + 60] in found.unreadable.tolist()


def test_memory_follows_the_beats_and_not_the_samples():
    detect(lead(), lead(seed=1))
    stored = [Repeated(lead(fs=1000, seed=seed), 2 * 3600 * 1000) for seed in (0, 1)]
    tracemalloc.start()
    detect(*stored, fs=[1000, 1000])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 0.5 * 8 * len(stored[0])


def with_pause(seconds):
    return np.concatenate((TIMES[:50], TIMES[50:100] + seconds - 0.8))


@pytest.mark.parametrize("seconds", [3.5, 6, 12])
@pytest.mark.parametrize("count", [1, 2])
def test_asystole_between_clean_beats_is_a_long_interval(seconds, count):
    times = with_pause(seconds)
    found = detect(*(lead(times, duration=times[-1] + 0.6, seed=n) for n in range(count)))
    assert len(found.unreadable) == 0
    np.testing.assert_allclose(found.beats.intervals[1:], 1000 * np.diff(times), atol=2)


LOOSE = {
    "dead": lambda t, x: 0 * t,
    "rail": lambda t, x: 0 * t + 5,
    "offset": lambda t, x: x + 3,
    "hum": lambda t, x: x + 0.5 * np.sin(2 * np.pi * 50 * t),
    "hiss": lambda t, x: 40 * x,
    "missing": lambda t, x: np.nan * t,
}


@pytest.mark.parametrize("fault", LOOSE)
@pytest.mark.parametrize("seconds", [3.5, 6])
def test_a_loose_electrode_is_no_pause(fault, seconds):
    times = with_pause(seconds)
    samples = lead(times, duration=times[-1] + 0.6)
    part = slice(round((times[49] + 0.5) * FS), round((times[50] - 0.3) * FS))
    samples[part] = LOOSE[fault](np.arange(part.stop - part.start) / FS, samples[part])
    assert np.nanmax(detect(samples).beats.intervals) < 1000


def test_the_pauses_of_a_sick_sinus_are_intervals(data):
    record = beat_records.load(data / "mitdb", "232")
    intervals = np.diff(record.beats) / record.fs
    ends = record.beats[1:][intervals > 3] / record.fs
    for count in (1, 2):
        beats = leads.detect(record.leads[:count], record.fs)
        found = beats.intervals[np.abs(beats.times[:, None] - ends).argmin(axis=0)] / 1000
        np.testing.assert_allclose(found, intervals[intervals > 3], atol=0.05)


def test_real_leads_that_fail_in_turn(data):
    record = beat_records.load(data / "mitdb", "100")
    noise = beat_records.load_noise(data, "em")[:, beat_records.NOISE_TRAINING_SAMPLES :]
    beats = leads.detect(leads.failing_in_turn(record, 0, noise), record.fs)
    result = leads.outcome(beats, record, leads.detect(record.leads[:1], record.fs))
    assert result.overall.f1 > 0.995
    assert result.lost < 0.03
    assert abs(result.rmssd) < 0.05


def pulse_and_ecg(data, number):
    signals = cf.read(data / "bidmc" / f"bidmc{number:02}.hea").signals.values()
    return [next(s for s in signals if s.name.startswith(name)) for name in ("PLETH", "II")]


def test_every_finger_pulse_is_named_and_most_are_refused(data):
    refused = 0
    for number in range(1, 54):
        pulse, _ = pulse_and_ecg(data, number)
        with collect_notices() as notices:
            try:
                cf.find_beats(pulse.samples, pulse.fs)
            except cf.InputError as error:
                refused += 1
                notices.append(error)
        assert "pulse wave" in str(notices[0])
    assert refused > 26


@pytest.mark.parametrize("number", [1, 17, 40])
def test_a_finger_pulse_among_the_leads_is_left_out(data, number):
    pulse, ecg = pulse_and_ecg(data, number)
    with collect_notices() as notices:
        found = detect(pulse.samples, ecg.samples, fs=[pulse.fs, ecg.fs])
    assert [notice.code for notice in notices] == ["lead_left_out"]
    assert found.lead == 1
    np.testing.assert_array_equal(found.beats.times, detect(ecg.samples, fs=[ecg.fs]).beats.times)


@pytest.mark.parametrize(
    ("path", "start"), [("vfdb/420", 1560), ("cudb/cu11", 0), ("cudb/cu28", 450), ("mitdb/107", 0)]
)
def test_ventricular_tachycardia_and_wide_or_paced_beats_are_not_refused(data, path, start):
    ecg = cf.read_ecg(data / f"{path}.hea")
    with collect_notices():
        table = cf.preprocess.quality(ecg.samples[start * int(ecg.fs) :][:7500], ecg.fs)
    assert table["end"].iloc[-1] == pytest.approx(7500 / ecg.fs)


@pytest.mark.parametrize("bpm", [150, 185, 205])
def test_an_athlete_is_not_taken_for_another_species(bpm):
    with collect_notices() as notices:
        rr = cf.extract_rr(cf.simulate.ecg(60, fs=500, bpm=bpm, noise=0.05).ecg)
    assert notices == []
    assert 60_000 / rr.intervals.mean() == pytest.approx(bpm, rel=0.03)
