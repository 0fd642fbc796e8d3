"""Edits, their history and their saved file; and the order of a folder."""

import shutil
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import cardiofeat as cf

pytestmark = pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")


def saved(path):
    return cf.load_analysis(f"{path}.cfanalysis")


def ranked(client):
    for _ in range(1200):
        files = client.get("files")
        if all("doubt" in file or "error" in file for file in files):
            return files
        time.sleep(0.05)
    raise AssertionError(f"not all were analysed: {files}")


def test_a_missed_beat_is_found_and_added(serve, rr_file, sinus):
    client, times = serve(rr_file), np.cumsum(sinus) / 1000
    assert client.get("open")["doubtful"] == 1
    assert list(rr_file.parent.iterdir()) == [rr_file]
    assert client.get("beat", time=0, step=1, doubtful=1)["time"] == pytest.approx(times[100])
    state = client.post("add", time=times[99])
    assert (state["doubtful"], state["edits"]) == (0, "1 beat added")
    assert client.get("beat", time=0, step=1, doubtful=1) is None
    assert state["features"]["rmssd"] == pytest.approx(np.sqrt(np.mean(np.diff(sinus) ** 2)))
    assert saved(rr_file).features == pytest.approx(cf.analyze(sinus).features, nan_ok=True)


EDITS = st.one_of(
    st.tuples(st.sampled_from(["remove", "add", "S", "V"]), st.integers(5, 40)),
    st.tuples(st.sampled_from(["exclude", "include", "mark"]), st.integers(5, 40)),
)


@settings(max_examples=8, suppress_health_check=list(HealthCheck))
@given(st.lists(EDITS, min_size=1, max_size=5))
def test_undo_and_redo_pass_through_every_state(serve, rr_file, sinus, edits):
    Path(f"{rr_file}.cfanalysis").unlink(missing_ok=True)
    client, times = serve(rr_file, include="rmssd"), np.cumsum(sinus) / 1000

    def on_disk():
        analysis = saved(rr_file)
        beats = analysis.beats.to_frame().to_csv()
        return beats, list(analysis.edits), list(analysis.annotations), analysis.features

    client.post("save")
    states = [on_disk()]
    for kind, beat in edits:
        action, label = ("label", kind) if kind in "SV" else (kind, "task")
        moment = times[beat] + 0.4 * (kind == "add")
        try:
            client.post(action, time=moment, start=moment, end=moment + 5, label=label)
        except cf.InputError:
            continue
        states.append(on_disk())
    for direction, expected in (("undo", states[-2::-1]), ("redo", states[1:])):
        for state in expected[: len(states) - 1]:
            client.post(direction)
            assert on_disk() == state


def test_a_new_edit_ends_what_can_be_redone(serve, rr_file):
    client = serve(rr_file)
    client.post("exclude", start=10, end=20)
    assert client.post("undo")["redo"] == 1
    assert client.post("exclude", start=30, end=40)["redo"] == 0


def test_conditions_have_the_numbers_of_their_intervals(serve, rr_file, sinus):
    client, times = serve(rr_file), np.cumsum(sinus) / 1000
    for label, first, last in (("rest", 0, 80), ("task", 150, 350)):
        client.post("mark", start=times[first] - 0.1, end=times[last] + 0.1, label=label)
    rest, task = client.get("conditions")["rows"]
    assert task["sdnn"] == pytest.approx(np.std(sinus[151:351], ddof=1))
    part = client.get("measures", start=task["start"], end=task["end"])
    assert (part["intervals"], part["features"]["sdnn"]) == (200, task["sdnn"])
    assert sum(part["poincare"]["counts"]) == 199
    # The larger of the two waves in the intervals turns by 1.2 radians a beat.
    peak = part["spectrum"]["hz"][np.argmax(part["spectrum"]["density"])]
    assert peak == pytest.approx(1.2 / (2 * np.pi * 0.8), abs=0.01)
    client.post("unmark", **rest)
    assert saved(rr_file).segments()["label"].tolist() == ["task"]


def test_a_restored_span_stays_restored_under_the_same_option(serve, rr_file):
    client = serve(rr_file, exclude=[(10, 30)])
    client.post("include", start=10, end=20)
    client.stop()
    again = serve(rr_file, exclude=[(10, 30)])
    assert again.get("strip", start=0, end=40, columns=100)["spans"] == [[20, 30, "excluded"]]


@pytest.mark.parametrize("fault", ["recording", "corrections"])
def test_corrections_that_no_longer_apply_are_kept(serve, rr_file, sinus, fault):
    serve(rr_file).post("exclude", start=10, end=20)
    path = Path(f"{rr_file}.cfanalysis")
    if fault == "recording":
        np.savetxt(rr_file, sinus, fmt="%d")
    else:
        path.write_bytes(path.read_bytes()[:500])
    old = path.read_bytes()
    client = serve(rr_file)
    state = client.get("open")
    assert ("has changed" if fault == "recording" else "cannot be opened") in state["notes"][0]
    assert (state["edits"], state["savedAs"], path.read_bytes()) == ("", None, old)
    assert ".rr.txt.cfanalysis.old1" in client.post("exclude", start=50, end=60)["notes"][0]
    assert path.with_name(".rr.txt.cfanalysis.old1").read_bytes() == old
    assert saved(rr_file).excluded.tolist() == [[50, 60]]
    assert [file["name"] for file in serve(rr_file.parent).get("files")] == ["rr.txt"]


def test_two_servers_lose_no_corrections(serve, rr_file):
    one, other = serve(rr_file), serve(rr_file)
    other.get("open")
    one.post("exclude", start=10, end=20)
    assert "kept as" in other.post("exclude", start=50, end=60)["notes"][0]
    kept = cf.load_analysis(rr_file.with_name(".rr.txt.cfanalysis.old1"))
    assert kept.excluded.tolist() == [[10, 20]]


def test_a_recording_that_changes_while_it_is_open_is_not_edited(serve, rr_file, sinus):
    client = serve(rr_file)
    client.get("open")
    np.savetxt(rr_file, sinus[:200], fmt="%d")
    with pytest.raises(cf.InputError, match="has changed"):
        client.post("exclude", start=10, end=20)
    assert client.get("open")["beats"] == 201


def test_a_failed_save_is_told_and_can_be_repeated(serve, rr_file):
    client = serve(rr_file)
    client.get("open")
    (obstacle := Path(f"{rr_file}.cfanalysis")).mkdir()
    state = client.post("exclude", start=10, end=20)
    assert "is a folder" in state["saveError"]
    assert client.get("files")[0]["unsaved"]
    obstacle.rmdir()
    assert client.post("save")["saveError"] is None
    assert saved(rr_file).excluded.tolist() == [[10, 20]]


def test_nothing_is_written_through_a_link(serve, rr_file):
    client, other = serve(rr_file), rr_file.with_name("other")
    client.get("open")
    Path(f"{rr_file}.cfanalysis").symlink_to(other)
    client.post("exclude", start=10, end=20)
    assert "are not saved" in client.stop()[0]
    assert not other.exists()


def test_a_save_with_only_the_shown_features_is_completed_later(serve, tmp_path, sinus):
    np.savetxt(path := tmp_path / "night.txt", np.tile(sinus, 30), fmt="%d")
    shown = serve(path).get("open")["features"]
    cf.analyze(path, include=list(shown)).edit(exclude=[(10, 20)]).save(f"{path}.cfanalysis")
    client = serve(path, include="median_nn")
    client.get("open")
    client.stop()
    assert (list(saved(path).features), len(saved(path).edits)) == (["median_nn"], 1)


def test_corrections_under_another_name_or_without_their_signal_open(serve, ecg_file):
    path = ecg_file.with_name("first.cfanalysis")
    cf.analyze(ecg_file, include="rmssd").edit(exclude=[(10, 20)]).save(path)
    client = serve(ecg_file.parent)
    assert [file["name"] for file in client.get("files")] == ["ecg.edf"]
    assert client.post("exclude", start=30, end=40)["savedAs"] == path.name
    client.stop()
    ecg_file.unlink()
    client = serve(path)
    assert client.get("open")["leads"] == []
    assert client.post("exclude", start=50, end=60)["edits"] == "3 spans excluded (30 s)"


@pytest.fixture
def folder(tmp_path, sinus):
    for name, faults in (("a", 0), ("c", 2), ("d", 9), ("e", 1), ("f", 3), ("g", 4), ("h", 5)):
        intervals = sinus.copy()
        intervals[30 : 30 + 30 * faults : 30] *= 2
        np.savetxt(tmp_path / f"{name}.txt", intervals, fmt="%d")
    (tmp_path / "b.txt").write_text("no numbers\n")
    return tmp_path


def test_the_most_doubtful_file_comes_next(serve, folder):
    client = serve(folder)
    assert "".join(file["name"][0] for file in ranked(client)) == "dhgfceab"
    client.post("exclude", 3, start=10, end=20)
    for number in (0, 3, 2, 4, 5, 6):
        client.get("open", number)
    assert "".join(file["name"][0] for file in ranked(client)) == "adcefghb"
    assert client.get("open", 3)["edits"] == "1 span excluded (10 s)"
    with pytest.raises(cf.InputError, match="no rows of numbers"):
        client.get("open", 1)


def test_the_first_file_does_not_wait_for_the_others(serve, folder, monkeypatch):
    go_on = threading.Event()

    def analyze(source, **options):
        assert source.name == "a.txt" or go_on.wait(60)
        return cf.analyze(source, **options)

    monkeypatch.setattr("cardiofeat.review._review.analyze", analyze)
    client = serve(folder)
    try:
        assert client.get("open", client.get("files")[0]["id"])["beats"] == 376
        assert ["doubt" in file for file in client.get("files")] == [True] + [False] * 7
    finally:
        go_on.set()


def test_the_strip_holds_the_samples_and_loses_no_peak(serve, ecg_file):
    client, samples = serve(ecg_file), cf.read(ecg_file).signals["ECG V1"].samples

    def trace(**window):
        found = client.get("strip", raw=1, **window)["traces"][1]
        return found["level"] + found["unit"] * np.array(found["values"])

    np.testing.assert_allclose(trace(start=4, end=8, columns=1000), samples[1000:2000], atol=1e-3)
    columns = samples[:25_000].reshape(200, -1)
    extremes = np.column_stack((columns.min(axis=1), columns.max(axis=1)))
    reduced = trace(start=0, end=100, columns=200).reshape(200, 2)
    np.testing.assert_allclose(np.sort(reduced), extremes, atol=1e-3)


def test_what_is_sent_does_not_grow_with_the_recording(serve, tmp_path, sinus):
    intervals = np.tile(sinus, 100)
    intervals[::50] *= 2
    intervals[20_025] = 2500
    np.savetxt(tmp_path / "night.txt", intervals, fmt="%d")
    whole = serve(tmp_path).get("tachogram", start=0, end=intervals.sum() / 1000, columns=100)
    assert max(len(whole[key]) for key in ("times", "removed", "doubtful")) <= 202
    assert max(interval for _, interval, _ in whole["removed"]) == 2500
    assert min(filter(None, whole["intervals"])) == sinus.min()


@pytest.mark.parametrize("record", ["100", "119", "108"])
def test_an_added_beat_snaps_to_where_the_experts_marked_it(serve, data, tmp_path, record):
    import wfdb

    for file in (data / "mitdb").glob(f"{record}.*"):
        shutil.copyfile(file, tmp_path / file.name)
    marks = wfdb.rdann(str(tmp_path / record), "atr")
    experts = marks.sample[np.isin(marks.symbol, list("NV"))][200:212] / 360
    path = tmp_path / f"{record}.hea"
    # Beats that were never found, unlike removed ones, leave no time to come back to.
    found = cf.analyze(path, include="rmssd")
    gap = (experts[0] - 0.3, experts[-1] + 0.3)
    lacking = found.beats[(found.beats.times < gap[0]) | (found.beats.times > gap[1])]
    type(found)(**vars(found) | {"unedited": lacking}).edit().save(f"{path}.cfanalysis")
    client = serve(tmp_path / record, include="rmssd")
    clicks = experts + np.resize([-0.06, 0.06], len(experts))
    added = np.array([client.post("add", time=click)["added"] for click in clicks])
    detected = found.beats.times[np.abs(found.beats.times[:, None] - added).argmin(axis=0)]
    assert np.median(np.abs(added - experts)) < 0.025
    # In 108, the experts' marks change between two waves that lie 40 ms apart. Ours must not.
    assert np.abs(added - detected).max() < 0.01
