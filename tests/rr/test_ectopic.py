"""What holds for every rule, and how rejected intervals are dropped or filled."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import cardiofeat as cf
from cardiofeat.rr import METHODS

every_method = pytest.mark.parametrize("method", METHODS)
fills = pytest.mark.parametrize("fill", ["linear", "cubic"])
wild_series = st.lists(st.integers(300, 2200) | st.just(0), max_size=60).map(lambda x: [800, *x])


def sinus(count=200):
    return np.round(800 + 30 * np.sin(np.arange(count) * 0.7))


def with_middle(middle):
    return np.concatenate((sinus(100), middle, sinus(100)))


@every_method
def test_unit_container_and_start_time_do_not_matter(method):
    intervals = with_middle([520, 1080])
    labels = cf.find_ectopic(intervals, method=method)
    assert (labels[100:102] != "normal").all()
    for same in (
        intervals / 1000,
        intervals.astype(np.int16),
        intervals.tolist(),
        pd.Series(intervals, index=np.arange(len(intervals))[::-1] + 50),
        cf.RRSeries(intervals, times=np.cumsum(intervals) / 1000 + 86_400),
    ):
        np.testing.assert_array_equal(cf.find_ectopic(same, method=method), labels)


@every_method
@pytest.mark.parametrize("intervals", [[800], [800, 810], [800] * 100, sinus()], ids=len)
def test_a_clean_series_is_left_alone(method, intervals):
    np.testing.assert_array_equal(cf.remove_ectopic(intervals, method=method), intervals)


@every_method
@given(wild_series)
@pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")
def test_dropping_keeps_exactly_the_normal_intervals_at_their_times(method, intervals):
    rr = cf.RRSeries(intervals, unit="ms")
    normal = cf.find_ectopic(rr, method=method) == "normal"
    if not normal.any():
        with pytest.raises(cf.InputError, match="nothing is left"):
            cf.remove_ectopic(rr, method=method)
        return
    nn = cf.remove_ectopic(rr, method=method)
    np.testing.assert_array_equal(nn.times, rr.times[normal])
    np.testing.assert_array_equal(nn.follows[1:], (rr.follows & np.roll(normal, 1))[normal][1:])


@fills
@given(wild_series)
def test_filling_moves_no_normal_beat_and_invents_no_wild_value(fill, intervals):
    rr = cf.RRSeries([800] * 70 + intervals, unit="ms")
    dropped, filled = (cf.remove_ectopic(rr, method="malik", fill=how) for how in ("drop", fill))
    assert (np.diff(filled.times) > 0).all()
    np.testing.assert_array_equal(filled.intervals[np.isin(filled.times, dropped.times)], dropped)
    assert min(filled) > 0.9 * min(dropped)
    assert max(filled) < 1.11 * max(dropped)


@fills
@pytest.mark.parametrize(
    ("middle", "beats"),
    [([1600], 2), ([300, 500], 1), ([520, 1080], 2), ([1600, 300, 500], 3), ([2400], 3)],
)
def test_filling_restores_the_number_of_beats(fill, middle, beats):
    rr = cf.RRSeries(with_middle(middle))
    filled = cf.remove_ectopic(rr, fill=fill)
    assert len(filled) == 200 + beats
    assert filled.follows.all()
    np.testing.assert_array_equal(filled.times[-100:], rr.times[-100:])
    np.testing.assert_allclose(filled.intervals[100 : 100 + beats], 800, atol=40)


def test_a_cubic_follows_a_wave_better_than_a_line():
    truth = sinus()
    broken = truth.copy()
    broken[[100, 101]] += -280, 280
    linear, cubic = (cf.remove_ectopic(broken, fill=fill).intervals for fill in ("linear", "cubic"))
    assert np.abs(cubic - truth).max() < np.abs(linear - truth).max() / 3


@fills
@pytest.mark.parametrize("middle", [[np.nan], [30_000]])
def test_filling_leaves_a_dropout_as_a_gap(fill, middle):
    filled = cf.remove_ectopic(with_middle(middle), fill=fill)
    assert len(filled) == 200
    assert np.flatnonzero(~filled.follows).tolist() == [100]


@every_method
def test_a_rate_of_another_species_is_kept_and_the_species_suggested(method):
    with pytest.warns(cf.DataWarning, match='species="mouse"'):
        assert len(cf.remove_ectopic(sinus() / 8, method=method)) == 200
    assert len(cf.remove_ectopic(sinus() / 8, method=method, species="mouse")) == 200


@pytest.mark.parametrize("option", ["method", "fill", "species"])
def test_an_unknown_choice_lists_the_known_ones(option):
    with pytest.raises(cf.InputError, match=f"{option} must be one of"):
        cf.remove_ectopic(sinus(), **{option: "spline"})


def test_beat_positions_are_refused():
    with pytest.raises(cf.InputError, match="from_peaks"):
        cf.find_ectopic(np.cumsum(sinus()))
