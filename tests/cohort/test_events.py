"""The long table of a study: a row for each file and event."""

import numpy as np
import pandas as pd
import pytest

import cardiofeat as cf

EVENTS = "onset\tduration\ttrial_type\n0\t60\trest\n{}\t50\ttask\n"


def write_person(path, rest_ms):
    """70 s at rest, and then a task in which the intervals are 50 ms shorter."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rr = np.repeat([rest_ms, rest_ms - 50], [70_000 // rest_ms, 150])
    rr = rr + 10 * np.sin(np.arange(len(rr)))
    np.savetxt(path, rr, fmt="%.0f")
    return path


@pytest.fixture
def bids(tmp_path):
    paths = []
    for subject, session, rest_ms in (("01", "pre", 800), ("01", "post", 900), ("02", "pre", 1000)):
        name = f"sub-{subject}_ses-{session}_task-stroop"
        folder = tmp_path / f"sub-{subject}" / f"ses-{session}" / "beh"
        paths.append(write_person(folder / f"{name}_recording-polar_rr.txt", rest_ms))
        (folder / f"{name}_events.tsv").write_text(EVENTS.format(rest_ms // 10))
    return paths


def study(paths, **options):
    return cf.cohort.features(paths, include="mean_nn", **options)


def test_each_file_gets_its_own_bids_events(bids, tmp_path):
    table = study(tmp_path, events=True, output=tmp_path / "out.csv")
    assert table[["subject", "session", "task", "label", "start"]].to_numpy().tolist() == [
        [subject, session, "stroop", label, start]
        for subject, session, onset in (("01", "post", 90), ("01", "pre", 80), ("02", "pre", 100))
        for label, start in (("rest", 0), ("task", onset))
    ]
    assert table["mean_nn"].tolist() == pytest.approx([900, 850, 800, 750, 1000, 950], abs=1)
    assert "run" not in table
    assert table.attrs["skipped"] == {}
    assert list(pd.read_csv(tmp_path / "out.csv")) == list(table)


def test_bids_events_are_inherited_from_the_root(bids, tmp_path):
    next(bids[0].parent.glob("*events.tsv")).unlink()
    (tmp_path / "task-stroop_events.tsv").write_text(EVENTS.format(77))
    (tmp_path / "task-other_events.tsv").write_text(EVENTS.format(66))
    assert study(bids[:2], events=True)["start"].tolist() == [0, 77, 0, 90]


def test_the_same_events_for_all_give_the_rows_of_segments(bids):
    events = {"rest": (0, 60), "task": (80, 140)}
    table = cf.cohort.features(bids, events=events, window=30, include="time")
    expected = pd.concat(
        [cf.analyze(path, include="time").segments(events, window=30) for path in bids]
    )
    pd.testing.assert_frame_equal(
        table[expected.columns], expected.reset_index(drop=True), check_dtype=False
    )


@pytest.mark.parametrize("as_file", [False, True])
def test_one_table_by_subject_and_session(bids, tmp_path, as_file):
    events = pd.DataFrame(
        [[2, "pre", "c", 0, 30], [1, "pre", "a", 0, 40], [1, "post", "b", 0, 50]],
        columns=["Subject", "session", "condition", "start", "end"],
    )
    events.to_csv(tmp_path / "plan.csv", sep=";", index=False)
    table = study(bids, events=tmp_path / "plan.csv" if as_file else events)
    assert table[["label", "end"]].to_numpy().tolist() == [["a", 40], ["b", 50], ["c", 30]]


def test_one_table_by_file_names_the_subjects_and_a_file_without_rows_fails(tmp_path):
    paths = [write_person(tmp_path / name, 800) for name in ("a/rr.txt", "b/rr.txt", "c.txt")]
    events = pd.DataFrame(
        {"file": ["b\\rr.txt", "a/rr.txt"], "subject": ["Bo", "Al"], "onset": [9, 5], "end": 60}
    )
    with pytest.warns(cf.DataWarning, match="no rows for this file"):
        table = study(paths, events=events)
    assert table["subject"].tolist() == ["Al", "Bo", None]
    assert table["start"][:2].tolist() == [5, 9]


def test_sessions_that_a_file_name_cannot_tell_apart_are_refused(tmp_path):
    path = write_person(tmp_path / "p1.txt", 800)
    events = pd.DataFrame({"subject": "P1", "session": [1, 2], "onset": 0, "duration": 60})
    with pytest.warns(cf.DataWarning, match="several sessions"):
        assert study(path, events=events)["error"].notna().all()
    assert study(path, events=events[:1])["subject"].tolist() == ["P1"]


def test_a_file_without_events_gets_an_error(tmp_path):
    with pytest.warns(cf.DataWarning, match="no markers"):
        study(write_person(tmp_path / "a.txt", 800), events=True, window=30)


@pytest.mark.parametrize("name", ["a.txt.cfanalysis", "checked.zip"])
def test_saved_corrections_are_used_and_are_no_subjects(tmp_path, name):
    paths = [write_person(tmp_path / f"{person}.txt", 800) for person in "ab"]
    (tmp_path / "a_events.csv").write_text("onset,duration,label\n0,60,planned\n")
    (tmp_path / "b_events.csv").write_text("onset,duration,label\n0,60,planned\n")
    found = cf.analyze(paths[0], include="mean_nn")
    edited = found.edit(label={found.beats.times[9]: "V"}, exclude=[(90, 120)])
    edited.edit(events={"marked": (5, 65)}).save(tmp_path / name)
    with pytest.warns(cf.DataWarning, match="Skipped"):
        table = study(tmp_path)
    assert table["file"].tolist() == list(map(str, paths))
    assert table["edits"].tolist() == [2, 0]
    assert table["mean_nn"].tolist() == [one.features["mean_nn"] for one in (edited, found)]
    assert study(tmp_path, events=True)["label"].tolist() == ["marked", "planned"]


def test_corrections_that_cannot_be_used_are_reported(tmp_path):
    paths = [write_person(tmp_path / f"{person}.txt", 800) for person in "ab"]
    cf.analyze(paths[0], include="mean_nn").edit(exclude=[(0, 9)]).save(f"{paths[0]}.cfanalysis")
    write_person(paths[0], 900)
    (tmp_path / "b.txt.cfanalysis").write_bytes(b"PK")
    table = study(tmp_path)
    assert table[["notices", "edits"]].to_numpy().tolist() == [["corrections_not_used", 0]] * 2
    assert "has changed" in table["warning"][0]
    assert "b.txt.cfanalysis are not used. It is damaged" in table["warning"][1]


def test_events_of_bids_physio_are_moved_by_its_start_time(tmp_path):
    samples = cf.simulate.ecg(60, fs=250).ecg.samples
    np.savetxt(tmp_path / "sub-1_task-a_physio.tsv.gz", samples, fmt="%.3f")
    description = '{"SamplingFrequency": 250, "StartTime": -10, "Columns": ["cardiac"]}'
    (tmp_path / "sub-1_task-a_physio.json").write_text(description)
    (tmp_path / "sub-1_task-a_events.tsv").write_text("onset\tduration\ttrial_type\n5\t30\trest\n")
    table = study(tmp_path, events=True)
    assert table[["subject", "start", "end"]].to_numpy().tolist() == [["1", 15, 45]]
