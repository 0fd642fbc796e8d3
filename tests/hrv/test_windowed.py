import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import cardiofeat as cf


def test_each_row_is_the_features_of_its_window(series):
    table = cf.hrv.windowed(series, window=150, step=100)
    assert table["start"].tolist() == pytest.approx([0, 100, 200])
    for _, row in table.iterrows():
        part = series[(series.times > row["start"]) & (series.times <= row["end"])]
        assert row["intervals"] == len(part)
        assert row.iloc[4:].to_dict() == pytest.approx(cf.hrv.features(part), nan_ok=True)


def test_coverage_and_windows_inside_a_gap():
    rr = [1000.0] * 90 + [np.nan] * 105 + [1000.0] * 45
    table = cf.hrv.windowed(rr, window=60, include="mean_nn")
    assert table["coverage"].tolist() == [1, 0.5, 0, 0.75]
    assert table["intervals"].tolist() == [60, 30, 0, 45]
    assert table["mean_nn"].isna().tolist() == [False, False, True, False]


@pytest.mark.parametrize("days", [30, 90])
def test_windows_inside_a_clock_jump_are_not_listed(make_intervals, days):
    rr = cf.RRSeries(make_intervals(910))
    times = rr.times + days * 86_400 * (np.arange(910) > 400)
    table = cf.hrv.windowed(
        cf.RRSeries(rr.intervals, times=times), window=60, step=5, include="sdnn"
    )
    every = np.arange(0, times[-1] - 60 + 2 * np.median(rr.intervals) / 1000, 5)
    filled = np.searchsorted(times, every + 60) > np.searchsorted(times, every)
    assert table["start"][table["intervals"] > 0].tolist() == pytest.approx(every[filled])
    assert (table["intervals"] == 0).sum() <= 2


def test_a_window_of_a_bands_minimum_duration_carries_that_band(make_intervals):
    table = cf.hrv.windowed(make_intervals(2000), window=120, include=["welch_lf", "welch_vlf"])
    assert table["welch_lf"].notna().all()
    assert table["welch_vlf"].isna().all()


@pytest.mark.parametrize(("beats", "windows"), [(600, 2), (599, 2), (590, 1), (890, 2)])
def test_only_whole_windows_are_listed(beats, windows):
    assert len(cf.hrv.windowed([1000] * beats, include="sdnn")) == windows


def test_times_keep_their_epoch(series):
    shifted = cf.RRSeries(series.intervals, times=series.times + 1.7e9)
    table, moved = (cf.hrv.windowed(rr, window=60, include="time") for rr in (series, shifted))
    moved[["start", "end"]] -= 1.7e9
    pd.testing.assert_frame_equal(moved, table, atol=1e-5)


FRESH_PROCESS = """
import os, sys, numpy as np, cardiofeat as cf
rr = np.random.default_rng(0).normal(800, 30, 1500)
forks = []
if sys.platform == "linux":
    os.register_at_fork(after_in_parent=lambda: forks.append(1))
one, two = (cf.hrv.windowed(rr, window=70, step=30, include="sdnn", n_jobs=n) for n in (1, 2))
assert one.equals(two)
assert len(forks) == 2 * (sys.platform == "linux")
"""


def test_a_plain_script_forks_its_workers():
    subprocess.run([sys.executable, "-c", FRESH_PROCESS], check=True, timeout=120)


def test_jobs_do_not_change_the_result(make_intervals, monkeypatch):
    monkeypatch.setattr("threading.active_count", lambda: 2)
    rr = make_intervals(1500)
    rr[500:800] = np.nan
    one, two = (cf.hrv.windowed(rr, window=70, step=30, include="time", n_jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_a_mouse_is_warned_of_once():
    with pytest.warns(cf.DataWarning, match="mouse") as caught:
        cf.hrv.windowed([100, 102] * 1000, window=60, include="welch")
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 1000}, "less than one window"),
        ({"window": 0}, "window must be"),
        ({"step": -1}, "step must be"),
        ({"step": 1e-9}, "limit"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_options(intervals, options, message):
    with pytest.raises(cf.InputError, match=message):
        cf.hrv.windowed(intervals, **options)
