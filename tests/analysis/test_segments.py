from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import cardiofeat as cf

FEW = ["mean_hr", "rmssd"]
SPANS = [[0, 120], [120, 240], [240, 360]]
NAMES = ["rest", "task", "recovery"]


@pytest.fixture(scope="module")
def result():
    parts = [cf.simulate.rr(130, bpm=bpm, seed=bpm).rr.intervals for bpm in (60, 75, 66)]
    times = np.cumsum(np.concatenate([part[np.cumsum(part) < 120_000] for part in parts])) / 1000
    seconds = np.arange(3600) / 10
    codes = np.where(seconds % 120 < 0.3, 1 + seconds // 120, 0)
    recording = cf.Recording(
        [
            cf.Signal(codes, 10, name="Trigger"),
            cf.Signal(1 + seconds // 120, 10, name="Level"),
        ],
        start=datetime(2025, 3, 1, 23, 57),
        annotations=cf.Annotations([0, 120, 240, 360], [0, 120, 240, 360], [*NAMES, "end"]),
        beats=cf.Beats(np.append(0, times), ["N"] * (len(times) + 1)),
    )
    return cf.analyze(recording, include=FEW)


@pytest.mark.parametrize(
    "events",
    [
        None,
        dict(zip(NAMES, SPANS, strict=True)),
        [(*span, name) for span, name in zip(SPANS, NAMES, strict=True)],
        {"rest": ("23:57", "23:59"), "task": ("23:59", "00:01"), "recovery": ("00:01", "00:03")},
        pd.DataFrame({"onset": [0, 120, 240], "duration": 120, "trial_type": NAMES}),
        pd.DataFrame({"start": [0, 120, 240], "end": [120, 240, 360], "label": NAMES}),
    ],
)
def test_every_form_of_events_gives_the_same_rows(result, events):
    table = result.segments(events)
    assert table["label"].tolist() == NAMES
    assert table[["start", "end"]].to_numpy().tolist() == SPANS
    assert table["mean_hr"].tolist() == pytest.approx([60, 75, 66], abs=1)
    assert table["coverage"].min() > 0.98


def test_a_row_is_the_analysis_of_its_span_alone(result):
    row = result.segments(include="time").iloc[1]
    alone = cf.analyze(result.beats, exclude=[(-1, 120), (240, 999)], include="time")
    np.testing.assert_equal(row[list(alone.features)].to_dict(), alone.features)
    assert row["intervals"] == len(alone.nn)


def test_a_file_and_a_trigger_channel(result, tmp_path):
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n120\t120\ttask\n")
    assert result.segments(tmp_path / "events.tsv")["rmssd"][0] == result.segments()["rmssd"][1]
    pulses = result.segments("Trigger")
    assert (pulses["label"].tolist(), pulses["start"].tolist()) == (list("123"), [0, 120, 240])
    assert result.segments("Level")[["start", "end"]].to_numpy().tolist() == SPANS


def test_windows_split_the_events_or_the_recording(result):
    assert result.segments({"task": (120, 250)}, window=60)["start"].tolist() == [120, 180]
    assert result.segments(window=100)["start"].tolist() == [0, 100, 200]


def test_coverage_counts_what_is_left_out_and_an_empty_event_is_nan(result):
    table = result.edit(exclude=[(0, 60), (240, 400)]).segments()
    assert table["coverage"].tolist() == pytest.approx([0.5, 1, 0], abs=0.01)
    assert table["rmssd"].isna().tolist() == [False, False, True]


def test_events_in_the_wrong_unit_are_noticed(result):
    with pytest.warns(cf.DataWarning, match="outside the recording"):
        result.segments({"task": (120_000, 240_000)})


def test_a_marker_may_precede_the_start_and_runs_past_a_span(result):
    table = result.segments({"rest": "23:56:50", "cough": (30, 40), "task": "23:59"})
    assert table[["start", "end"]].to_numpy().round().tolist() == [[-10, 120], [30, 40], [120, 359]]


def test_two_onsets_are_two_events(result):
    assert set(result.heart_rate_around({"tone": [30, 90]})["onset"]) == {30, 90}


def test_the_heart_rate_around_a_step():
    result = cf.analyze([1000] * 60 + [750] * 40, ectopic=None, include=FEW)
    beats = result.heart_rate_around({"tone": 60}, before=3, after=3)
    assert beats["time"].tolist() == [-3, -2, -1, 0, 0.75, 1.5, 2.25, 3]
    assert beats["change"].tolist() == [0] * 4 + [20] * 4
    bins = result.edit(exclude=[(61.6, 70)]).heart_rate_around([59.5], before=1, after=4, step=1)
    np.testing.assert_allclose(bins["heart_rate"], [60, 70, 80, np.nan, np.nan])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "no markers"),
        ({"events": {"a": (9, 1)}}, "start before its end"),
        ({"events": {"night": ("23:00", "05:00")}}, "does not state when"),
        ({"events": 5}, "must be a table"),
        ({"events": "absent.tsv"}, "absent.tsv"),
        ({"window": 1e-9}, "limit"),
    ],
)
def test_bad_events_name_their_cause(options, cause):
    with pytest.raises(cf.InputError, match=cause):
        cf.analyze([800, 810, 790] * 20, include=FEW).segments(**options)
