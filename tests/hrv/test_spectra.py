import tracemalloc

import numpy as np
import pytest
from scipy import integrate, signal

import cardiofeat as cf
from benchmarks.hrv import METHODS, SINES, disagreement, sine_pattern, sinus_series
from cardiofeat.hrv import Tachogram, band_waves
from cardiofeat.hrv.spectra import _fourier, _lomb

BANDS = {"ulf": (0, 0.003), "vlf": (0.003, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
every_method = pytest.mark.parametrize("method", METHODS)


def bands_by(method, rr, settings=None):
    if method == "wavelet":
        return cf.hrv.wavelet(rr, settings=settings)
    return cf.hrv.frequency_domain(rr, method=method, settings=settings)


@every_method
@pytest.mark.parametrize("seconds", [300, 1800])
@pytest.mark.parametrize(("amplitude", "frequency", "band"), SINES)
def test_a_sine_puts_half_its_squared_amplitude_in_its_band(
    method, seconds, amplitude, frequency, band
):
    result = bands_by(method, sine_pattern(amplitude, frequency, seconds))
    assert result[band] == pytest.approx(amplitude**2 / 2, rel=0.05)
    assert result["total"] == pytest.approx(amplitude**2 / 2, rel=0.05)
    if method != "wavelet":
        assert result[f"{band}_peak"] == pytest.approx(frequency, abs=0.002)


@every_method
def test_ratios_of_two_sines(method):
    t = 0.6 * np.arange(1000)
    noise = np.random.default_rng(0).normal(0, 1, len(t))
    rr = 600 + 20 * np.sin(2 * np.pi * 0.09 * t) + 10 * np.sin(2 * np.pi * 0.27 * t) + noise
    result = bands_by(method, rr)
    expected = {"lf_hf": 4, "lf_nu": 80, "hf_nu": 20, "lf_percent": 80, "hf_percent": 20}
    assert {name: result[name] for name in expected} == pytest.approx(expected, rel=0.08)
    for band in ("vlf", "lf", "hf"):
        assert result[f"{band}_log"] == pytest.approx(np.log(result[band]))
        assert result[f"{band}_percent"] == pytest.approx(100 * result[band] / result["total"])


@every_method
@pytest.mark.parametrize(("frequency", "band"), [(0.001, "ulf"), (0.43, "vhf")])
def test_the_outer_bands(method, frequency, band):
    result = bands_by(method, sine_pattern(10, frequency, 6000, mean=400))
    assert result[band] == pytest.approx(50, rel=0.1)


@every_method
@pytest.mark.parametrize(
    ("band", "seconds"), [("hf", 60), ("lf", 120), ("vlf", 240), ("ulf", 1000)]
)
def test_each_band_needs_its_minimum_duration(make_intervals, method, band, seconds):
    rr = cf.RRSeries(make_intervals(1400))
    count = np.searchsorted(rr.times, seconds)
    assert np.isnan(bands_by(method, rr[: count - 3])[band])
    # A recording of that length lacks a part of an interval at each end.
    assert bands_by(method, rr[1:count])[band] > 0


@pytest.mark.parametrize("bpm", [42, 60, 95])
@pytest.mark.parametrize(("band", "seconds"), [("hf", 60), ("lf", 120)])
def test_an_ecg_of_a_bands_minimum_duration_gives_that_band(bpm, band, seconds):
    ecg = cf.simulate.ecg(seconds + 10, fs=250, bpm=bpm).ecg
    for first in range(0, 1000, 125):
        rr = cf.extract_rr(ecg.samples[first : first + 250 * seconds], 250)
        assert cf.hrv.frequency_domain(rr)[band] > 0


@every_method
@pytest.mark.parametrize("count", [375, 1100])
def test_short_term_bands_add_up_to_the_total(make_intervals, method, count):
    result = bands_by(method, make_intervals(count) + np.linspace(-60, 60, count))
    assert np.isnan(result["ulf"])
    assert result["vlf"] + result["lf"] + result["hf"] == pytest.approx(result["total"])
    assert sum(result[f"{band}_percent"] for band in ("vlf", "lf", "hf")) == pytest.approx(100)


@pytest.mark.parametrize("settings", [None, cf.hrv.Settings.kubios()])
def test_cost_and_result_do_not_depend_on_the_length_of_a_clock_jump(make_intervals, settings):
    rr = cf.RRSeries(make_intervals(910))
    short, long = (
        cf.RRSeries(rr.intervals, times=rr.times + days * 86_400 * (np.arange(910) > 400))
        for days in (1, 90)
    )
    expected = cf.hrv.features(short, settings=settings)
    tracemalloc.start()
    result = cf.hrv.features(long, settings=settings)
    times, _ = band_waves(Tachogram(long, cf.hrv.Settings()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
    assert result == pytest.approx(expected, nan_ok=True, rel=1e-4)
    assert times[[0, -1]] == pytest.approx(long.times[[0, -1]], abs=0.25)


def test_a_long_transform_in_parts_is_the_whole_one(series, monkeypatch):
    whole = cf.hrv.spectrum(series, method="fft").density
    monkeypatch.setattr(_fourier, "_LARGEST_TRANSFORM", 64)
    assert cf.hrv.spectrum(series, method="fft").density == pytest.approx(whole)


@every_method
def test_hours_of_power_add_up_to_the_variance(method):
    t = 0.8 * np.arange(18_000)
    waves = ((90, 1 / 5000), (40, 0.011), (30, 0.09), (20, 0.22))
    rr = 800 + sum(size * np.sin(2 * np.pi * rate * t) for size, rate in waves)
    rr += np.random.default_rng(0).normal(0, 3, len(t))
    result = bands_by(method, rr)
    assert sum(result[band] for band in BANDS) == pytest.approx(result["total"])
    assert result["total"] == pytest.approx(rr.var(), rel=0.06)
    if method != "ar":
        powers = [result[band] for band in BANDS]
        assert powers == pytest.approx([size**2 / 2 for size, _ in waves], rel=0.1)


@every_method
@pytest.mark.parametrize("gap", [8, 60, 200, 3000, 30_000])
def test_a_gap_neither_dilutes_power_nor_invents_it(method, gap):
    whole = cf.RRSeries(sine_pattern(35, 0.23, 900 + gap, mean=800))
    result = bands_by(method, whole[(whole.times < 401) | (whole.times > 401 + gap)])
    assert result["hf"] == pytest.approx(612.5, rel=0.06)
    assert result["total"] - result["hf"] < 25


@every_method
def test_sessions_far_apart_keep_their_variance(make_intervals, method):
    rr = np.concatenate([make_intervals(500), np.full(20_000, np.nan), make_intervals(500, 1) + 50])
    assert bands_by(method, rr)["total"] == pytest.approx(np.nanvar(rr), rel=0.2)


@every_method
def test_many_short_gaps_leave_slow_waves_whole(method):
    whole = cf.RRSeries(sine_pattern(60, 0.003, 1500, mean=800))
    result = bands_by(method, whole[np.arange(len(whole)) % 12 > 3])
    assert result["total"] == pytest.approx(1800, rel=0.06)


@every_method
def test_removed_beats_keep_true_time(method):
    rr = sine_pattern(50, 0.1, 600, mean=800)
    rr[10::23] = np.nan
    result = bands_by(method, rr)
    assert result["lf"] == pytest.approx(1250, rel=0.07)
    assert method == "wavelet" or result["lf_peak"] == pytest.approx(0.1, abs=0.002)


def test_time_in_a_long_gap_does_not_count_towards_a_band(intervals):
    rr = cf.RRSeries(np.concatenate([intervals[:50], np.full(3000, np.nan), intervals[50:100]]))
    result = cf.hrv.frequency_domain(rr)
    assert np.isnan([result["ulf"], result["vlf"], result["lf"]]).all()
    assert result["hf"] > 0


def test_fast_bands_need_enough_beats(intervals):
    sparse = cf.hrv.frequency_domain(cf.RRSeries(intervals)[np.arange(400) % 3 == 0])
    assert np.isnan([sparse["hf"], sparse["lf_hf"], sparse["hf_peak"]]).all()
    assert sparse["lf"] > 0
    assert np.isnan(cf.hrv.frequency_domain(2 * intervals)["vhf"])


def test_welch_is_scipys(make_intervals):
    rr = make_intervals(1000)
    even = cf.rr.resample(rr).samples
    ours = cf.hrv.spectrum(rr, settings=cf.hrv.Settings.kubios(smoothing=None, window=256))
    window = np.sin(np.pi * (np.arange(1024) + 0.5) / 1024) ** 2
    frequency, density = signal.welch(even - even.mean(), 4, window, detrend=False)
    assert ours.frequency == pytest.approx(frequency[:129])
    assert ours.density[1:] == pytest.approx(density[1:129])


def test_burg_recovers_a_known_process():
    poles = [1, -1.2, 0.7]
    x = signal.lfilter([1], poles, np.random.default_rng(0).normal(0, 10, 20_000))
    # Beats on the grid itself, so that the resampling changes nothing.
    rr = cf.RRSeries(1000 + x, times=np.arange(1, 20_001), follows=np.ones(20_000, dtype=bool))
    settings = cf.hrv.Settings(hf=(0.15, 0.39), resample_rate=1, ar_order=2)
    result = cf.hrv.spectrum(rr, method="ar", settings=settings)
    response = signal.freqz([1], poles, result.frequency, fs=1)[1]
    assert result.density == pytest.approx(2 * 100 * abs(response) ** 2, rel=0.08)


def test_our_lomb_scargle_is_astropys(series):
    from astropy.timeseries import LombScargle

    times, values = series.times.copy(), series.intervals - 800
    weights, step, bins = series.intervals / 1000, 1 / 800, range(3, 400)
    exact = 2 * LombScargle(
        times, values, weights**-0.5, fit_mean=False, center_data=False, normalization="psd"
    ).power(step * np.array(bins), method="slow")
    assert _lomb.explained_directly(times, values, weights, step, bins) == pytest.approx(exact)
    assert _lomb.explained_on_grid(times, values, weights, step, bins) == pytest.approx(exact)
    fast = _lomb.explained_by_astropy(times, values, weights, step, bins)
    assert fast == pytest.approx(exact, rel=0.01, abs=0.001 * exact.mean())


@pytest.mark.parametrize("method", ["welch", "fft", "lomb", "ar"])
def test_band_powers_are_areas_under_the_spectrum(series, method):
    spectrum, result = cf.hrv.spectrum(series, method=method), bands_by(method, series)
    for band in ("vlf", "lf", "hf"):
        fine = np.linspace(*(BANDS | {"vlf": (0, 0.04)})[band], 20_000)
        area = integrate.trapezoid(np.interp(fine, spectrum.frequency, spectrum.density), fine)
        assert result[band] == pytest.approx(area, rel=1e-4)


def test_wavelet_features_are_those_of_pywavelets_packets(make_intervals):
    import pywt

    rr = make_intervals(1500)
    even = cf.rr.resample(rr).samples
    packet = pywt.WaveletPacket(
        np.pad(even - even.mean(), (0, -len(even) % 2048)), "db20", "periodization", maxlevel=11
    )
    # Each band as (level, place in frequency order); level L has nodes 2 / 2**L Hz wide.
    nodes = {
        "ulf": [(10, 0), (11, 2)],
        "vlf": [(11, 3), (9, 1), (8, 1), (7, 1), (8, 4)],
        "lf": [(8, 5), (7, 3), (5, 1), (7, 8), (8, 18)],
        "hf": [(8, 19), (6, 5), (5, 3), (4, 2), (6, 12)],
    }
    result = cf.hrv.wavelet(rr)
    for band, places in nodes.items():
        squares = np.concatenate([packet.get_level(n, "freq")[k].data for n, k in places]) ** 2
        shares = squares[squares > 0] / squares.sum()
        assert result[band] == pytest.approx(squares.sum() / len(even))
        assert result[f"{band}_entropy"] == pytest.approx(-shares @ np.log2(shares))


def test_band_waves_show_when_a_band_is_active():
    rr = cf.RRSeries(np.concatenate([sine_pattern(40, 0.09), sine_pattern(40, 0.3, mean=1000)]))
    times, waves = band_waves(Tachogram(rr, cf.hrv.Settings()))
    early, late = (times > 50) & (times < 250), (times > 350) & (times < 550)
    assert np.mean(waves["lf"][early] ** 2) == pytest.approx(800, rel=0.1)
    assert np.mean(waves["hf"][late] ** 2) == pytest.approx(800, rel=0.1)
    assert np.mean(waves["lf"][late] ** 2) + np.mean(waves["hf"][early] ** 2) < 20


@every_method
@pytest.mark.parametrize(
    ("species", "mean"),
    [("newborn", 420), ("dog", 550), ("rabbit", 260), ("rat", 170), ("mouse", 100)],
)
def test_each_species_has_its_breathing_in_hf(method, species, mean):
    settings = cf.hrv.Settings.for_species(species)
    result = bands_by(method, sine_pattern(4, 1.6 * settings.hf[0], 120, mean), settings)
    assert result["hf"] == pytest.approx(8, rel=0.05)


def test_a_mouse_with_human_bands_gets_one_suggestion():
    mouse = sine_pattern(4, 2, 120, mean=100)
    with pytest.warns(cf.DataWarning, match=r"for_species\('mouse'\)") as caught:
        cf.hrv.features(mouse)
    assert len(caught) == 1
    assert cf.hrv.time_domain(mouse)["mean_hr"] == pytest.approx(600, rel=0.01)


def test_bad_requests_for_a_spectrum(intervals):
    with pytest.raises(cf.InputError, match="at least 60 s"):
        cf.hrv.spectrum(intervals[:20])
    with pytest.raises(cf.InputError, match="method must be one of"):
        cf.hrv.frequency_domain(intervals, method="time")


def test_the_methods_agree_on_real_sinus_rhythm(data):
    results = [cf.hrv.features(rr, include="frequency") for rr in sinus_series(data, "mitdb")]
    assert len(results) > 10
    assert np.median(disagreement(results, "lf")) < 15
    assert np.median(disagreement(results, "hf")) < 15
