import numpy as np
import pytest
from scipy import stats

import cardiofeat as cf

BIN_MS = 1000 / 128


def test_statistics_follow_their_definitions(runs, series):
    x, d = np.concatenate(runs), np.concatenate([np.diff(run) for run in runs])
    sdnn, rmssd, rates = x.std(ddof=1), np.sqrt(np.mean(d**2)), 60000 / x
    mad = stats.median_abs_deviation(x) * 1.4826
    expected = {
        "mean_nn": x.mean(),
        "median_nn": np.median(x),
        "range_nn": np.ptp(x),
        "sdnn": sdnn,
        "rmssd": rmssd,
        "sdsd": d.std(ddof=1),
        "nn50": np.sum(abs(d) > 50),
        "pnn50": 100 * np.mean(abs(d) > 50),
        "nn20": np.sum(abs(d) > 20),
        "pnn20": 100 * np.mean(abs(d) > 20),
        "cvnn": sdnn / x.mean(),
        "cvsd": rmssd / x.mean(),
        "mean_hr": rates.mean(),
        "min_hr": rates.min(),
        "max_hr": rates.max(),
        "sd_hr": rates.std(ddof=1),
        "min_nn": x.min(),
        "max_nn": x.max(),
        "p20_nn": np.percentile(x, 20),
        "p80_nn": np.percentile(x, 80),
        "iqr_nn": stats.iqr(x),
        "mad_nn": mad,
        "mcvnn": mad / np.median(x),
        "rmssd_log": np.log(rmssd),
        "sdnn_rmssd": sdnn / rmssd,
    }
    result = cf.hrv.time_domain(series)
    assert list(result)[:16] == list(expected)[:16]
    assert {name: result[name] for name in expected} == pytest.approx(expected)


def test_no_difference_spans_a_gap():
    assert cf.hrv.time_domain([800, 810, np.nan, 1000, 1010])["rmssd"] == 10
    lonely = cf.hrv.time_domain([800, np.nan, 900, np.nan, 1000])
    assert lonely["sdnn"] == 100
    assert np.isnan([lonely[name] for name in ("rmssd", "nn50", "pnn50", "cvsd")]).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_exactly_50_ms_is_not_over_50(dtype):
    seconds = np.array([0.8, 0.85, 0.9, 0.85, 0.87, 0.921, 1.1, 1.15, 1.13], dtype=dtype)
    result = cf.hrv.time_domain(seconds)
    assert (result["nn50"], result["nn20"]) == (2, 6)


@pytest.mark.parametrize(("suffix", "seconds"), [("", 300), ("_2min", 120), ("_1min", 60)])
def test_segments_keep_true_time_and_skip_those_mostly_missing(make_intervals, suffix, seconds):
    whole = cf.RRSeries(make_intervals(2000))
    rr = whole[(whole.times < 610) | (whole.times > 880)]
    segments = [rr.intervals[rr.times // seconds == k] for k in range(30)]
    segments = [one for one in segments if one.sum() >= 500 * seconds]
    result = cf.hrv.time_domain(rr)
    assert result[f"sdann{suffix}"] == pytest.approx(np.std([s.mean() for s in segments], ddof=1))
    assert result[f"sdnn_index{suffix}"] == pytest.approx(
        np.mean([s.std(ddof=1) for s in segments])
    )


def test_capacities_are_the_phase_rectified_average(runs, series):
    windows = np.array([run[i : i + 4] for run in runs for i in range(len(run) - 3)])
    change = windows[:, 2] / windows[:, 1] - 1
    result = cf.hrv.time_domain(series)
    for name, sign in (("deceleration_capacity", 1), ("acceleration_capacity", -1)):
        average = windows[(sign * change > 0) & (abs(change) <= 0.05)].mean(axis=0)
        assert result[name] == pytest.approx(average @ [-1, -1, 1, 1] / 4)


def test_tinn_is_the_base_of_a_triangular_histogram():
    counts = np.interp(np.arange(16), [0, 5, 15], [0, 20, 0]).round().astype(int)
    result = cf.hrv.time_domain(np.repeat((100.5 + np.arange(16)) * BIN_MS, counts))
    assert result["tinn"] == 15 * BIN_MS
    assert result["hti"] == counts.sum() / 20


@pytest.mark.parametrize("seed", range(4))
def test_tinn_is_the_best_of_all_triangles(make_intervals, seed):
    x = make_intervals(300, seed)
    counts = np.bincount((x // BIN_MS).astype(int), minlength=200)
    bins, mode = np.arange(200), counts.argmax()
    errors = {
        (n, m): np.sum((counts - np.interp(bins, [n, mode, m], [0, counts[mode], 0])) ** 2)
        for n in range(mode - 30, mode)
        for m in range(mode + 1, mode + 30)
    }
    left, right = min(errors, key=errors.get)
    assert cf.hrv.time_domain(x)["tinn"] == (right - left) * BIN_MS


def test_stress_index_by_hand():
    # 60 % in the fullest bin, a mode of 0.825 s and a range of 0.2 s.
    result = cf.hrv.time_domain([810, 700, 810, 900, 810] * 10)
    assert result["baevsky_index"] == pytest.approx(60 / (2 * 0.825 * 0.2))
    assert result["stress_index"] == pytest.approx(result["baevsky_index"] ** 0.5)


def test_autonomic_indices_are_mean_z_scores(intervals):
    x = cf.hrv.features(intervals, include=["time", "poincare", "autonomic"])
    stress = cf.hrv.time_domain(intervals, settings=cf.hrv.Settings.kubios())["stress_index"]
    balance = (100 * x["sd1"] / (x["sd1"] + x["sd2"]) - 31.6) / 10.2
    pns = (x["mean_nn"] - 926) / 90 + (x["rmssd"] - 42) / 15 + balance
    sns = (60_000 / x["mean_nn"] - 64.8) / 6.3 + (stress - 9.7) / 2.6 - balance
    assert [x["pns_index"], x["sns_index"]] == pytest.approx([pns / 3, sns / 3])


def test_autonomic_indices_have_no_normal_values_for_a_dog(intervals):
    settings = cf.hrv.Settings.for_species("dog")
    assert np.isnan(
        [*cf.hrv.features(intervals, include="autonomic", settings=settings).values()]
    ).all()


def test_a_day_long_interval_does_not_blow_up_the_histogram():
    assert cf.hrv.time_domain([800.0] * 50 + [8.64e7])["hti"] == 51 / 50
