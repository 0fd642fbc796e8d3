import pickle
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, strategies as st

import cardiofeat as cf

EVENING = datetime(2025, 3, 1, 22, 0)


def ramp(hours=10, **options):
    """A signal whose value is its own time."""
    signal = cf.Signal(np.arange(hours * 7200) / 2, 2, name="II", unit="mV")
    return cf.Recording([signal], **{"start": EVENING} | options)


@pytest.mark.parametrize(
    ("name", "unit", "kind"),
    [
        ("MLII", "mV", "ecg"),
        ("ECG 2", None, "ecg"),
        ("aVF", "uV", "ecg"),
        ("ECG Impedance", "Ohm", "other"),
        ("II", "mmHg", "other"),
        ("Leg II", "uV", "other"),
        ("PLETH", None, "ppg"),
        ("Resp", "mV", "respiration"),
        ("ACC X", "g", "acceleration"),
    ],
)
def test_the_kind_follows_from_name_and_unit(name, unit, kind):
    assert cf.Signal([0.0], 1, name=name, unit=unit).kind == kind


def test_a_signal_keeps_its_own_copy_and_reads_by_time():
    values = np.arange(10.0)
    signal = cf.Signal(values, 10, name="II")
    values[:] = 0
    assert signal.read(0.3, timedelta(seconds=0.6)).tolist() == [3, 4, 5]
    assert signal.read(-5, 99).tolist() == signal.samples.tolist() == list(range(10))
    with pytest.raises(ValueError, match="read-only"):
        signal.samples[0] = 1


def test_a_lead_comes_in_millivolts_with_the_clock():
    signals = [cf.Signal([1000.0, 2000], 1, name=name, unit="uV") for name in ("V1", "II")]
    recording = cf.Recording(signals, start=EVENING)
    ecg = recording.ecg()
    assert (ecg.lead, ecg.start, ecg.samples.tolist()) == ("II", EVENING, [1, 2])
    assert recording.ecg(0).lead == recording.ecg("v1").lead == "V1"


@pytest.mark.parametrize(
    ("start", "end"),
    [
        (3600, 25_200),
        ("23:00", "05:00"),
        (time(23), time(5)),
        (timedelta(hours=1), "05:00:00"),
        (datetime(2025, 3, 1, 23), np.datetime64("2025-03-02T05:00")),
        ("2025-03-01 23:00", np.timedelta64(7, "h")),
    ],
)
def test_every_form_of_a_moment_crops_alike(start, end):
    night = ramp().crop(start, end)
    assert (night.start, night.duration) == (datetime(2025, 3, 1, 23), 6 * 3600)
    assert night.ecg().samples[0] == 3600


def test_times_of_day_take_the_night_that_was_recorded():
    assert ramp().crop("21:00", "23:00").duration == 3600
    assert ramp(26).crop("21:00", "23:00").ecg().samples[0] == 23 * 3600


def test_times_of_day_follow_daylight_saving_time():
    night = ramp(start=datetime(2024, 3, 30, 22, tzinfo=ZoneInfo("Europe/Berlin")))
    for morning in ("05:00", datetime(2024, 3, 31, 5)):
        assert night.crop(0, morning).duration == 6 * 3600
        assert night.crop(morning).start.hour == 5


def test_a_crop_moves_annotations_and_beats_along():
    marks = cf.Annotations([5, 12, 30], [11, 12, 40], ["rest", "tone", "task"])
    part = ramp(annotations=marks, beats=cf.Beats(np.arange(60.0))).crop(10, 20)
    assert list(part.annotations) == [(0, 1, "rest"), (2, 2, "tone")]
    assert part.beats.times.tolist() == list(range(10))
    assert pickle.loads(pickle.dumps(part)).ecg().samples[0] == 10


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ramp(start=None).crop("23:00", "05:00"), "does not state when"),
        (lambda: ramp().crop(50_000), "holds nothing"),
        (lambda: ramp().crop("25:00"), "time of day"),
        (lambda: ramp().crop(EVENING.replace(tzinfo=UTC)), "time zone"),
        (lambda: ramp().ecg("V5"), "no lead 'V5'"),
        (lambda: cf.Recording([np.zeros(3)]), "must be Signal"),
        (lambda: cf.Recording([cf.Signal([0], 1, name="a")] * 2), "name of its own"),
        (lambda: cf.Recording([cf.Signal([0], 1, name="a")]).ecg(), "Pass lead"),
        (lambda: cf.Signal([np.inf], 1, name="a"), "infinite"),
        (lambda: cf.Annotations([2], [1], ["a"]), "before it starts"),
        (lambda: cf.Annotations([1, 2], [3, 4], ["a"]), "one value for each"),
        (lambda: cf.Beats([1, 1]), "rise"),
        (lambda: cf.Beats([1, 2], ["N", "A"]), "'S'"),
        (lambda: cf.Beats([1]).to_rr(), "two beats"),
        (
            lambda: cf.hrv.time_domain(200 * cf.simulate.ecg(30, fs=250).ecg.samples + 1024),
            "waveform",
        ),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(cf.InputError, match=cause):
        make()


def test_an_mne_recording_keeps_its_leads_clock_and_markers():
    mne = pytest.importorskip("mne")
    truth = cf.simulate.ecg(70, fs=250)
    info = mne.create_info(["I1", "EKG", "Cz"], 250, ["eeg", "ecg", "eeg"])
    raw = mne.io.RawArray(np.outer([0, 1e-3, 0], truth.ecg.samples), info, verbose=False)
    raw.set_meas_date(EVENING.replace(tzinfo=UTC))
    raw.set_annotations(mne.Annotations([30, 60], [20, 5], ["task", "BAD_move"]))
    recording = cf.Recording.from_mne(raw.crop(10))
    assert recording.leads == ("EKG",)
    assert recording.start == datetime(2025, 3, 1, 22, 0, 10, tzinfo=UTC)
    assert list(recording.annotations) == [
        (20, 40, "task"),
        (50, 55, "BAD_move"),
        (50, 55, "excluded"),
    ]
    assert recording.ecg().samples == pytest.approx(truth.ecg.samples[2500:])
    assert cf.analyze(raw, include="mean_hr").segments()["label"].tolist() == ["task"]


def test_annotations_are_sorted_joined_and_tabled():
    joined = cf.Annotations([9], [9], "late") + cf.Annotations(1, 2, "early")
    assert joined.to_frame().to_dict("list") == {
        "start": [1, 9],
        "end": [2, 9],
        "label": ["early", "late"],
    }


def test_leaving_a_beat_out_leaves_a_gap():
    beats = cf.Beats([0, 0.8, 1.6, 2.4, 3.2, 4.0], "NNVNNN")
    rr = beats[beats.labels == "N"].to_rr()
    assert (rr.intervals.tolist(), rr.follows.tolist()) == ([800] * 3, [True, False, True])
    assert list(beats.to_frame())[:4] == ["time", "label", "confidence", "edited"]


@given(
    st.lists(st.tuples(st.floats(0.3, 2), st.sampled_from("NNNSVFQ"), st.booleans()), min_size=3)
)
def test_saved_beats_read_back(tmp_path_factory, rows):
    steps, labels, is_gap = map(np.array, zip(*rows, strict=True))
    is_gap[1] = False
    beats = cf.Beats(np.cumsum(steps), labels, intervals=np.where(is_gap, np.nan, 1000 * steps))
    folder = tmp_path_factory.mktemp("beats")
    for name in ("beats.csv", "beats.atr"):
        beats.save(folder / name)
    assert cf.read_beats(folder / "beats.csv").to_frame().equals(beats.to_frame())
    again = cf.read_beats(folder / "beats.atr")
    assert again.times == pytest.approx(beats.times, abs=0.00051)
    assert again.labels.tolist() == labels.tolist()
    assert np.array_equal(np.isnan(again.intervals), np.isnan(beats.intervals))


@pytest.mark.parametrize("fs", [360, None])
def test_wfdb_reads_the_annotations_that_we_write(tmp_path, fs):
    import wfdb

    (tmp_path / "100.hea").write_text(f"100 0 {250 if fs else 360}\n")
    cf.Beats([1, 1.5, 2.5], "NVN").save(tmp_path / "100.qrs", fs=fs)
    marks = wfdb.rdann(str(tmp_path / "100"), "qrs")
    assert (marks.sample.tolist(), marks.symbol, marks.fs) == ([360, 540, 900], list("NVN"), 360)
