"""What holds for every feature: the catalog, the selection, and invariance."""

import pickle
import subprocess
import sys
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import cardiofeat as cf
from cardiofeat.hrv import GROUPS, Tachogram
from scripts.write_feature_reference import PAGE, page

Settings = cf.hrv.Settings
OURS = ["default", "recurrence", "turbulence", "autonomic"]
seeds = st.integers(0, 2**16)


def same(result, **tolerance):
    return pytest.approx(result, nan_ok=True, **tolerance)


def test_the_catalog_and_the_output_list_the_same_names(intervals):
    catalog = cf.hrv.catalog()
    assert catalog.index.is_unique
    assert catalog["definition"].is_unique
    assert catalog.index.str.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*").all()
    assert (catalog[["family", "unit", "definition", "reference"]] != "").all(axis=None)
    assert list(cf.hrv.features(intervals, include="all")) == list(catalog.index)
    assert list(cf.hrv.features(intervals)) == list(catalog.index[catalog["default"]])
    on_request = set(catalog.loc[~catalog["default"], "family"])
    assert on_request == {"recurrence", "turbulence", "complexity", "autonomic"}


@pytest.mark.parametrize("group", GROUPS, ids=lambda group: group.features[0].name)
def test_each_function_computes_exactly_what_it_declares(make_intervals, group):
    rr = make_intervals(1500)
    rr[700:722] = [800] * 5 + [500, 1100] + [800] * 15
    values = group.compute(Tachogram(cf.RRSeries(rr), Settings()))
    assert set(values) == {feature.name for feature in group.features}
    assert np.isfinite(list(values.values())).all()


def test_the_default_set_is_the_released_one(intervals):
    released = (Path(__file__).parent / "default_features.txt").read_text().split()
    assert list(cf.hrv.features(intervals)) == released


def test_the_reference_page_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == page(), "run scripts/write_feature_reference.py"


def test_every_entry_point_gives_the_same_numbers(series):
    settings = Settings.kubios()
    whole = cf.hrv.features(series, settings=settings)
    assert all(type(value) is float for value in whole.values())
    for function in (cf.hrv.time_domain, cf.hrv.poincare, cf.hrv.nonlinear):
        part = function(series, settings=settings)
        assert part == same({name: whole[name] for name in part})
    parts = {"wavelet": cf.hrv.wavelet(series, settings=settings)}
    for method in ("welch", "fft", "lomb", "ar"):
        parts[method] = cf.hrv.frequency_domain(series, method=method, settings=settings)
    for method, part in parts.items():
        assert part == same({name: whole[f"{method}_{name}"] for name in part})
    alone = {name: cf.hrv.features(series, include=name, settings=settings)[name] for name in whole}
    assert alone == same(whole)


def test_whatever_takes_intervals_takes_beats(intervals):
    beats = cf.core.Beats(np.append(0, np.cumsum(intervals)) / 1000)
    assert cf.hrv.features(beats) == same(cf.hrv.features(intervals), rel=1e-4)
    assert cf.hrv.spectrum(beats).density == same(cf.hrv.spectrum(intervals).density)
    assert cf.hrv.windowed(beats, include="sdnn")["sdnn"][0] > 0
    assert cf.hrv.HRVFeatures(include="sdnn").transform([beats]) == same(intervals.std(ddof=1))


def test_include_takes_names_and_families_in_any_order(intervals):
    result = cf.hrv.features(intervals, include=iter(["pip", "fragmentation", "sdnn"]))
    assert list(result) == ["sdnn", "pip", "ials", "pss", "pas"]


@pytest.mark.parametrize(
    ("include", "message"),
    [
        ("HRV_RMSSD", "Did you mean 'rmssd'"),
        (["lf"], "Did you mean 'welch_lf'"),
        ([], "must name features"),
        (3, "must name features"),
        ([["sdnn"]], "must name features"),
    ],
)
def test_a_bad_include_is_explained(intervals, include, message):
    with pytest.raises(cf.InputError, match=message):
        cf.hrv.features(intervals, include=include)


def test_short_series_load_no_heavy_package_and_names_compile_only_their_own():
    script = """
import sys, numpy as np, cardiofeat as cf
from cardiofeat._numeric import count_matches
from cardiofeat.hrv.families import _fractal
rr = np.random.default_rng(0).normal(800, 30, 400)
cf.hrv.features(rr, include=["rmssd", "welch"])
assert not _fractal._box_variances.signatures and not count_matches.signatures
assert "pywt" not in sys.modules
cf.hrv.features(rr)
heavy = {"pandas", "astropy", "antropy", "sklearn", "scipy.signal", "scipy.interpolate"}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("settings", [None, Settings.kubios()])
@pytest.mark.parametrize(
    "rr", [[812.3] * 1500, np.diff(0.8123 * np.arange(1500))], ids=["exact", "rounded"]
)
def test_constant_intervals_have_no_variability(rr, settings):
    result = cf.hrv.features(rr, include=OURS, settings=settings)
    zero = ["sdnn", "rmssd", "sd_hr", "pnn50", "sdann", "tinn", "sd1", "sd2", "shannon_entropy"]
    zero += [f"{method}_total" for method in ("welch", "fft", "lomb", "ar", "wavelet")]
    undefined = ["sd2_sd1", "welch_lf_hf", "ar_hf_peak", "lomb_lf_log", "wavelet_hf_entropy", "pip"]
    undefined += ["sample_entropy", "dfa_alpha1", "stress_index", "guzik_index", "c1_dec"]
    assert {name: result[name] for name in zero} == dict.fromkeys(zero, 0)
    assert [name for name in undefined if not np.isnan(result[name])] == []


@pytest.mark.parametrize("count", [1, 2, 3, 12, 60, 200])
def test_a_strip_has_what_it_is_long_enough_for_and_nan_for_the_rest(intervals, count):
    rr, catalog = cf.RRSeries(intervals[:count]), cf.hrv.catalog()
    result = pd.Series(cf.hrv.features(rr, include="all"))
    too_short = (catalog["min_duration"] > rr.duration) | (catalog["min_intervals"] > count)
    assert result[too_short].isna().all()
    assert result[["mean_nn", "sdnn", "sd1"][:count]].notna().all()


@given(
    st.lists(st.sampled_from([np.nan, 0, 300, 800, 800.0005, 810, 2000, 60_000]), max_size=40),
    st.integers(1, 12),
    st.sampled_from([Settings(), Settings.kubios(), Settings(entropy_dimension=5, smoothing=10)]),
)
def test_odd_series_never_crash_or_give_infinity(pattern, repeats, settings):
    rr = cf.RRSeries([800, *pattern] * repeats, unit="ms")
    assert not np.isinf([*cf.hrv.features(rr, include=OURS, settings=settings).values()]).any()


@given(seeds)
def test_unit_dtype_and_index_do_not_matter(make_intervals, seed):
    ms = make_intervals(330, seed).round()
    expected = cf.hrv.features(ms)
    assert cf.hrv.features(ms.astype(np.int16)) == same(expected, rel=0, abs=0)
    assert cf.hrv.features(pd.Series(ms / 1000, index=np.arange(330)[::-1])) == same(expected)
    assert cf.hrv.features((ms / 1000).astype(np.float32)) == same(expected, rel=1e-3, abs=1e-4)


@given(seeds, st.sampled_from([-50.0, 3600.123, 1.7e9]))
def test_shifting_time_changes_nothing(make_intervals, seed, shift):
    rr = cf.RRSeries(make_intervals(400, seed).round())[np.arange(400) // 8 != 20]
    shifted = cf.RRSeries(rr.intervals, times=rr.times + shift)
    assert cf.hrv.features(shifted) == same(cf.hrv.features(rr), rel=1e-4)


@given(seeds, st.floats(0.5, 2))
def test_scaling_scales_spreads_and_leaves_shapes(make_intervals, seed, factor):
    rr = make_intervals(200, seed)
    powers = {"sdnn": 1, "rmssd": 1, "sd2": 1, "ellipse_area": 2, "mean_hr": -1}
    powers |= dict.fromkeys(["cvnn", "sample_entropy", "fuzzy_entropy", "dfa_alpha1"], 0)
    before, after = (cf.hrv.features(x, include=list(powers)) for x in (rr, factor * rr))
    assert after == same({name: before[name] * factor**power for name, power in powers.items()})


def test_detrending_removes_drift_from_variability_but_not_from_the_level(intervals):
    drifting, settings = intervals + np.linspace(-150, 150, 400), Settings(smoothing=500)
    flat, result = (cf.hrv.features(x, settings=settings) for x in (intervals, drifting))
    assert result["sdnn"] == pytest.approx(flat["sdnn"], rel=0.02)
    assert result["sdnn"] == pytest.approx(cf.rr.detrend(drifting).intervals.std(ddof=1))
    assert result["max_nn"] == drifting.max()


def test_settings_are_frozen_values():
    settings = Settings(lf=[0.05, 0.15], dfa_short=np.array([4, 11]))
    assert settings == replace(Settings(), lf=(0.05, 0.15), dfa_short=(4, 11))
    assert hash(pickle.loads(pickle.dumps(settings))) == hash(settings)
    assert Settings.for_species("human") == Settings()
    with pytest.raises(FrozenInstanceError):
        settings.smoothing = 500


def test_minimum_durations_follow_the_bands():
    catalog = cf.hrv.catalog(settings=Settings.for_species("rat"))
    assert catalog.loc[["welch_hf", "wavelet_lf"], "min_duration"].tolist() == [12, 24]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lf": (0.15, 0.04)}, "lf must be"),
        ({"hf": 0.4}, "hf must be"),
        ({"lf": (0.2, 0.5)}, "must rise in the order"),
        ({"hf": (0.15, 3)}, "resample_rate over 7.5"),
        ({"resample_rate": 1e9}, "resample_rate must be"),
        ({"smoothing": 0}, "smoothing must be"),
        ({"smoothing": 1e9}, "at most"),
        ({"welch_window": 5}, "welch_window must be"),
        ({"welch_overlap": 50}, "welch_overlap must be"),
        ({"ar_order": 2.5}, "whole number"),
        ({"entropy_tolerance": -1}, "positive"),
        ({"dfa_short": (16, 4)}, "largest box"),
        ({"dfa_long": 64}, "smallest and largest box"),
        ({"convention": "neurokit"}, "one of"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(cf.InputError, match=message):
        Settings(**options)


def test_other_bad_input(intervals):
    with pytest.raises(cf.InputError, match="species must be"):
        Settings.for_species("horse")
    with pytest.raises(cf.InputError, match="settings must be a Settings"):
        cf.hrv.features(intervals, settings="kubios")
    with pytest.raises(cf.InputError, match="from_peaks"):
        cf.hrv.features(np.cumsum(intervals))
