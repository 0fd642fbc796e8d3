"""Corrections by hand, and saving them."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given, strategies as st

import cardiofeat as cf

FEW = ["mean_nn", "sdnn", "rmssd", "welch_hf"]
FIXTURES = Path(__file__).parents[1] / "fixtures"

pytestmark = pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")


@pytest.fixture(scope="module")
def truth():
    return cf.simulate.ecg(200, fs=250, ventricular=0.02, seed=600)


@pytest.fixture(scope="module")
def result(truth):
    return cf.analyze(truth.ecg, include=FEW)


@pytest.fixture
def record(truth, tmp_path):
    (tmp_path / "study").mkdir()
    leads = np.outer(truth.ecg.samples, [0.5, 1])
    folder = str(tmp_path / "study")
    wfdb.wrsamp("a", 250, ["mV"] * 2, ["V5", "II"], leads, fmt=["16"] * 2, write_dir=folder)
    return tmp_path / "study" / "a.hea"


def sinus_time(result, near):
    """A beat amid normal ones."""
    is_calm = np.convolve(result.beats.labels == "N", np.ones(7), "same") == 7
    times = result.beats.times[is_calm]
    return float(times[np.abs(times - near).argmin()])


def test_adding_a_missed_beat_and_removing_a_false_one_give_the_true_numbers():
    times = cf.simulate.rr(200).beat_times
    false = (times[150] + times[151]) / 2
    faulty = cf.analyze(cf.Beats(np.sort(np.append(np.delete(times, 50), false))), include=FEW)
    assert set(faulty.removed) == {"missed", "extra"}
    mended = faulty.edit(add=[times[50]], remove=[false + 0.05])
    assert mended.removed == {}
    assert mended.features == pytest.approx(cf.analyze(cf.Beats(times), include=FEW).features)
    assert mended.beats.times[mended.beats.edited].tolist() == [times[50]]
    assert "by hand: 1 beat added, 1 beat removed" in cf.report.methods(mended)
    assert set(faulty.removed) == {"missed", "extra"}


@pytest.mark.parametrize("ectopic", ["adaptive", "malik", "lipponen", None])
def test_no_rule_undoes_a_label(truth, result, ectopic):
    early, sinus = result.beats.times[result.beats.labels == "V"][0], sinus_time(result, 100)
    edited = cf.analyze(truth.ecg, ectopic=ectopic, include=FEW).edit(
        label={early: "N", sinus: "S"}
    )
    for time, label in ((early, "normal"), (sinus, "atrial")):
        at = np.searchsorted(edited.rr.times, time)
        assert edited.labels[at : at + 2].tolist() == [label] * 2
    assert cf.analyze(edited.beats, ectopic=ectopic, include=FEW).features == edited.features
    assert cf.analyze(edited, ectopic=ectopic, include=FEW).features == edited.features


def test_removing_a_real_beat_leaves_no_double_interval_unless_it_is_confirmed(result):
    time = sinus_time(result, 60)
    edited = result.edit(remove=[time])
    assert edited.removed["missed"] == 1
    at = np.searchsorted(edited.beats.times, time)
    opening, closing = edited.beats.times[at - 1 : at + 1]
    assert edited.edit(label={closing: "N"}).removed["missed"] == 1
    confirmed = edited.edit(label={opening: "N", closing: "N"})
    assert confirmed.nn.intervals.max() > 1500


@given(st.floats(5, 150), st.floats(0.1, 40))
def test_restoring_an_excluded_span_undoes_it(result, start, length):
    span = [(start, start + length)]
    excluded = result.edit(exclude=span)
    assert excluded.excluded_duration == pytest.approx(length)
    assert len(excluded.nn) < len(result.nn) or length < 3
    restored = excluded.edit(include=span)
    assert (restored.features, len(restored.edits)) == (result.features, 0)


@pytest.mark.parametrize("kind", ["ecg", "rr"])
@pytest.mark.parametrize("span", [(60, 100), (0, 30), (170, 300)])
def test_a_span_that_analyze_left_out_can_be_restored(truth, kind, span):
    source = getattr(truth, kind)
    whole = cf.analyze(source, include=FEW)
    restored = cf.analyze(source, exclude=[span], include=FEW).edit(include=[span])
    assert len(restored.rr) == len(whole.rr)
    assert restored.features == pytest.approx(whole.features, rel=0.01)


def test_unreadable_time_can_be_restored_or_filled_by_hand(truth):
    marks = cf.Annotations(50, 60, "unreadable")
    recording = cf.Recording([cf.Signal(truth.ecg.samples, 250, name="II")], annotations=marks)
    result = cf.analyze(recording, include=FEW)
    assert result.unreadable_duration == pytest.approx(10, abs=0.1)
    assert len(result.edit(include=result.unreadable).rr) == len(truth.rr)
    inside = truth.beat_times[(truth.beat_times > 53) & (truth.beat_times < 57)]
    filled = result.edit(add=inside)
    assert len(filled.rr) == len(result.rr) + len(inside) - 1
    assert filled.unreadable_duration == pytest.approx(10 - np.ptp(inside), abs=0.1)
    assert np.array_equal(filled.edit(remove=inside).unreadable, result.unreadable)
    both = filled.edit(include=result.unreadable)
    assert (len(both.rr), both.beats.edited.sum()) == (len(truth.rr), len(inside))


def test_an_edit_keeps_to_the_intervals_where_the_clock_is_coarse():
    intervals = np.array([800.0, 830, 810, 770, 780] * 8 + [300, 510] + [800, 830, 810] * 8)
    stamps = np.cumsum(intervals) / 1000 + np.random.default_rng(0).uniform(0, 0.12, 66)
    result = cf.analyze(cf.RRSeries(intervals, times=stamps), include=FEW)
    assert result.edit(remove=[stamps[40]]).nn.intervals[40] == 810


def test_an_edit_does_not_look_at_the_signal_again(result, monkeypatch):
    monkeypatch.delattr(cf.Signal, "__getitem__")
    edited = result.edit(label={sinus_time(result, 50): "V"}, exclude=[(10, 20)])
    assert edited.removed["ventricular"] > 0


def test_a_beat_can_be_moved_and_an_addition_taken_back(result):
    time = sinus_time(result, 80)
    moved = result.edit(remove=[time], add=[time + 0.02])
    assert moved.features["rmssd"] != result.features["rmssd"]
    assert len(moved.nn) == len(result.nn)
    back = moved.edit(remove=[time + 0.02], add=[time])
    assert (back.features, len(back.edits)) == (result.features, 0)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda time: {"remove": [time + 0.4]}, "no beat to remove"),
        (lambda time: {"label": {time: "PVC"}}, "'V'"),
        (lambda time: {"label": [time]}, "map times"),
        (lambda time: {"add": [time + 0.01]}, "one QRS"),
        (lambda time: {"add": [5000]}, "runs from"),
        (lambda time: {"add": [np.nan]}, "must be seconds"),
        (lambda time: {"exclude": [(0, 500)]}, "whole recording"),
    ],
)
def test_a_wrong_edit_names_its_cause(result, edit, cause):
    with pytest.raises(cf.InputError, match=cause):
        result.edit(**edit(sinus_time(result, 50)))


def corrected(record):
    result = cf.analyze(record, exclude=[(0, 5)], normalize_bpm=60, include=[*FEW, "welch_ulf"])
    edits = {"label": {sinus_time(result, 50): "V"}, "exclude": [(90, 95)]}
    return result.edit(**edits, events={"rest": (0, 100)})


def test_a_saved_analysis_opens_as_it_was_after_its_folder_has_moved(record, tmp_path):
    saved = corrected(record)
    saved.save(record.with_name("a.cfanalysis"))
    moved = record.parent.rename(tmp_path / "moved")
    loaded = cf.load_analysis(moved / "a.cfanalysis")
    np.testing.assert_equal(loaded.features, saved.features)
    assert loaded.beats.to_frame().equals(saved.beats.to_frame())
    assert np.array_equal(loaded.nn, saved.nn)
    assert np.array_equal(loaded.ecg.samples, saved.ecg.samples)
    assert (loaded.notices, loaded.settings) == (saved.notices, saved.settings)
    assert cf.report.methods(loaded) == cf.report.methods(saved)
    assert loaded.segments().equals(saved.segments())
    np.testing.assert_equal(*(one.edit(include=[(0, 99)]).features for one in (loaded, saved)))


@pytest.mark.parametrize("code", ["source_missing", "source_changed"])
def test_it_opens_without_its_signal_and_says_why(record, code, tmp_path):
    saved, path, signal = corrected(record), tmp_path / "a.cfanalysis", record.with_suffix(".dat")
    saved.save(path)
    content = signal.read_bytes()
    signal.unlink() if code == "source_missing" else signal.write_bytes(content[::-1])
    loaded = cf.load_analysis(path)
    assert (loaded.ecg, loaded.notices[0].code) == (None, code)
    assert loaded.features["rmssd"] == saved.features["rmssd"]
    assert "leads II, V5" in cf.report.methods(loaded)
    with pytest.raises(cf.InputError, match="signal is not there"):
        loaded.edit(include=[(0, 5)])
    # Saving it again must not lose the way back to the signal.
    loaded.edit(exclude=[(150, 160)]).save(path)
    signal.write_bytes(content)
    assert cf.load_analysis(path).ecg is not None


def study_row(folder, **options):
    return cf.cohort.features(folder, include=FEW, **options).iloc[0]


def test_a_study_finds_corrections_after_a_renaming_and_a_new_side_file(record):
    cf.Beats([1, 2, 3]).save(record.with_suffix(".qrs"), fs=250)
    edited = cf.analyze(cf.read(record), include=FEW).edit(exclude=[(10, 60)])
    edited.save(record.with_name("mine.zip"))
    edited.beats.save(record.with_suffix(".qrs"), fs=250)
    folder = record.parent.rename(record.parent.with_name("renamed"))
    for source in (folder, folder / "a", folder / "a.dat"):
        row = study_row(source, exclude=[(500, 501)])
        assert (row["edits"], row["sdnn"]) == (1, edited.features["sdnn"])
    assert "corrections_not_used" in study_row(folder, lead="V5")["notices"]


def test_a_part_opens_with_its_signal_but_does_not_stand_for_the_whole(record):
    part = cf.analyze(cf.read(record).crop(20, 180).crop(30, 130), include=FEW)
    part.save(f"{record}.cfanalysis")
    assert np.array_equal(cf.load_analysis(f"{record}.cfanalysis").ecg.samples, part.ecg.samples)
    row = study_row(record.parent)
    assert (row["duration"], row["notices"]) == (200, "corrections_not_used")


def test_a_file_that_changed_before_saving_is_noticed(truth, tmp_path):
    np.savetxt(tmp_path / "rr.txt", truth.rr.intervals)
    result = cf.analyze(tmp_path / "rr.txt", include=FEW)
    np.savetxt(tmp_path / "rr.txt", truth.rr.intervals[::-1])
    result.save(tmp_path / "rr.cfanalysis")
    assert cf.load_analysis(tmp_path / "rr.cfanalysis").notices[0].code == "source_changed"


def test_analysing_an_analysis_keeps_its_options(truth):
    first = cf.analyze(truth.rr, ectopic="malik", normalize_bpm=60, include=FEW)
    assert cf.analyze(first).features == first.features
    assert len(cf.analyze(first, exclude=[(10, 20)]).edits) == 0


def test_saving_never_replaces_the_recording(record):
    with pytest.raises(cf.InputError, match="would be lost"):
        corrected(record).save(record.with_suffix(".dat"))


def test_format_version_1_still_opens():
    loaded = cf.load_analysis(FIXTURES / "analysis-v1" / "rest.txt.cfanalysis")
    assert loaded.edits.label.tolist() == ["added", "V", "excluded"]
    assert (len(loaded.beats), loaded.notices) == (140, ())
    assert "adaptive rule" in cf.report.methods(loaded)
    assert loaded.features == pytest.approx(loaded.edit().features)
    assert loaded.segments()["label"].tolist() == ["rest", "task"]


@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_a_damaged_file_opens_unchanged_or_is_refused(tmp_path_factory, place, truncate):
    path = tmp_path_factory.mktemp("damaged") / "rest.cfanalysis"
    original = FIXTURES / "analysis-v1" / "rest.txt.cfanalysis"
    content = bytearray(original.read_bytes())
    content[int(place * len(content))] ^= 0x55
    path.write_bytes(content[: int(place * len(content))] if truncate else content)
    try:
        assert cf.load_analysis(path).features == cf.load_analysis(original).features
    except cf.InputError as error:
        assert path.name in str(error)  # noqa: PT017


def test_a_newer_format_and_a_pickled_array_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.cfanalysis", "w") as archive:
        archive.writestr("cardiofeat-analysis.json", json.dumps({"format": 99}))
    with pytest.raises(cf.InputError, match="newer cardiofeat"):
        cf.load_analysis(tmp_path / "new.cfanalysis")
    path = shutil.copy(FIXTURES / "analysis-v1" / "rest.txt.cfanalysis", tmp_path)
    with zipfile.ZipFile(path, "a") as archive, archive.open("extra.npy", "w") as member:
        np.save(member, np.array([print], dtype=object))
    with pytest.raises(cf.InputError, match="damaged"):
        cf.load_analysis(path)
