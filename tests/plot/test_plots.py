import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from matplotlib.figure import Figure

import cardiofeat as cf
from cardiofeat.plot._style import envelope


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def truth():
    return cf.simulate.ecg(300, fs=250, ventricular=0.02)


@pytest.fixture(scope="module")
def analysis(truth):
    return cf.analyze(truth.ecg, exclude=[(100, 120)], include="time")


def labelled(ax, start):
    (artist,) = (one for one in ax.get_children() if str(one.get_label()).startswith(start))
    return artist


def segment(truth):
    return cf.shock.preprocess(truth.ecg.samples[:2000], 250).samples


@pytest.mark.parametrize(
    ("name", "make"),
    [
        *((name, None) for name in ("ecg", "tachogram", "spectrum", "wavelet_power")),
        *((name, None) for name in ("poincare", "dfa")),
        ("breathing", lambda truth: cf.edr.respiration(truth.ecg)),
        ("breathing_rate", lambda truth: cf.edr.breathing_rate(truth.ecg)),
        ("mvmd", lambda truth: cf.shock.mvmd(segment(truth), 250)),
        ("shock_advice", lambda truth: cf.shock.advise(truth.ecg.samples[:6000], 250)),
    ],
)
def test_each_plot_draws_on_the_given_axis_with_units(name, make, truth, analysis, ax):
    draw = getattr(cf.plot, name)
    assert draw(analysis if make is None else make(truth), ax=ax) is ax
    assert ax.has_data()
    assert re.search(r"\(.+\)", ax.get_xlabel())
    assert re.search(r"\(.+\)", ax.get_ylabel())
    with pytest.raises(cf.InputError):
        draw("a name", ax=ax)


@given(st.integers(1, 50_000), st.floats(0, 1, exclude_max=True), st.sampled_from([-5, 5]))
def test_the_envelope_keeps_a_single_spike_in_its_place(length, share, height):
    values = np.zeros(length)
    values[::7] = np.nan
    values[int(share * length)] = height
    positions, drawn = envelope(values)
    assert len(drawn) <= 6000
    assert positions[drawn == height] == pytest.approx(int(share * length), abs=length / 3000)


def test_zooming_brings_back_every_sample_and_the_beats(truth, ax):
    trace, beats = cf.plot.ecg(truth.ecg, ax=ax).lines
    assert trace.get_ydata().max() == truth.ecg.samples.max()
    ax.set_xlim(10, 20)
    assert np.array_equal(trace.get_ydata()[:2500], truth.ecg.samples[2500:5000])
    expected = truth.beat_times[(truth.beat_times > 10) & (truth.beat_times < 20)]
    assert beats.get_xdata() == pytest.approx(expected, abs=0.01)


def test_a_flat_stretch_is_shaded(truth, ax):
    samples = np.array(truth.ecg.samples)
    samples[5000:10_000] = 0
    (shaded,) = labelled(cf.plot.ecg(samples, 250, ax=ax), "flat").get_paths()
    assert shaded.get_extents().intervalx == pytest.approx([20, 40], abs=5)


def test_the_tachogram_marks_what_was_removed_and_breaks_at_gaps(analysis, ax):
    cf.plot.tachogram(analysis, ax=ax)
    removed = analysis.rr.intervals[analysis.labels == "ventricular"]
    assert np.array_equal(labelled(ax, "ventricular").get_ydata(), removed)
    times, kept = labelled(ax, "normal").get_data()
    assert np.array_equal(kept[np.isfinite(kept)], analysis.nn.intervals)
    assert np.nanmax(np.diff(times)) < 2


def test_the_spectrum_and_the_wavelet_power_show_a_known_sine(ax):
    rr = cf.simulate.rr(900, spectrum={0.25: 600}, peak_width=0).rr
    power = float(labelled(cf.plot.spectrum(rr, ax=ax), "HF").get_label().split()[1])
    assert power == pytest.approx(600, rel=0.05)
    over_time = labelled(cf.plot.wavelet_power(rr, ax=Figure().add_subplot()), "HF").get_ydata()
    assert np.median(over_time) == pytest.approx(600, rel=0.05)


def test_the_dfa_points_have_the_slope_of_the_feature(truth, ax):
    points = np.log(labelled(cf.plot.dfa(truth.nn, ax=ax), "α1").get_data())
    assert np.polyfit(*points, 1)[0] == pytest.approx(cf.hrv.nonlinear(truth.nn)["dfa_alpha1"])


def test_the_confusion_matrix_shows_counts_and_keeps_class_names_as_text(ax):
    values, classes = np.arange(20.0)[:, None], [r"$\nope$"] * 12 + ["b"] * 8
    result = cf.classify.evaluate(
        cf.classify.knn(), values, classes, groups=range(20), positive="b"
    )
    cf.plot.confusion_matrix(result, ax=ax).figure.draw_without_rendering()
    assert [int(text.get_text().split()[0]) for text in ax.texts] == list(result.confusion.flat)


def test_power_over_time_keeps_the_clock_of_a_rescaled_recording(truth, ax):
    rescaled = cf.analyze(truth.rr, normalize_bpm=55, include="rmssd")
    assert cf.plot.wavelet_power(rescaled, ax=ax).get_xlim() == pytest.approx((0, 300), abs=4)


def test_a_span_may_be_a_row_of_the_analysis(analysis, ax):
    assert cf.plot.ecg(analysis, span=analysis.excluded[0], ax=ax).get_xlim() == (100, 120)


def test_only_breathing_rates_that_noise_could_give_are_hollow(ax):
    rates = pd.DataFrame({"start": [0, 32], "rate": [12, 30], "quality": [0.3, 0.1]})
    assert list(labelled(cf.plot.breathing_rate(rates, ax=ax), "quality <").get_ydata()) == [30]


def test_advice_without_its_reasons_is_refused(ax):
    advice = pd.DataFrame({"start": [0], "end": [8], "shock": [True], "probability": [1.0]})
    with pytest.raises(cf.InputError, match="advise"):
        cf.plot.shock_advice(advice, ax=ax)
