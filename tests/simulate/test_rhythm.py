import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import periodogram

import cardiofeat as cf


@pytest.mark.parametrize("peak_width", [0, 0.1])
def test_each_peak_holds_the_power_asked_for(peak_width):
    rr = cf.simulate.rr(1800, bpm=80, spectrum={0.1: 900, 0.25: 400}, peak_width=peak_width).rr
    even = CubicSpline(rr.times, rr.intervals)(np.arange(rr.times[0], rr.times[-1], 0.25))
    hz, density = periodogram(even, 4)
    assert density[(hz > 0.04) & (hz < 0.15)].sum() * hz[1] == pytest.approx(900, rel=0.03)
    assert density[(hz > 0.15) & (hz < 0.4)].sum() * hz[1] == pytest.approx(400, rel=0.03)


@pytest.mark.parametrize(("species", "bpm"), [("human", 70), ("newborn", 140), ("mouse", 600)])
def test_the_rate_follows_the_species(species, bpm):
    rr = cf.simulate.rr(120, species=species).rr
    assert 60_000 / rr.intervals.mean() == pytest.approx(bpm, rel=0.02)


def test_ectopic_beats_come_early_in_the_share_asked_for():
    truth = cf.simulate.rr(7200, bpm=60, spectrum={}, atrial=0.03, ventricular=0.06)
    ending = truth.beat_kinds[1:-1]
    this, following = truth.rr.intervals[:-1], truth.rr.intervals[1:]
    assert np.mean(ending == "atrial") == pytest.approx(0.03, abs=0.01)
    assert np.mean(ending == "ventricular") == pytest.approx(0.06, abs=0.01)
    assert this[ending != "normal"].max() < 750
    assert (this + following)[ending == "ventricular"] == pytest.approx(2000)
    assert (this + following)[ending == "atrial"].max() < 1800
    assert truth.nn.intervals == pytest.approx(1000)
    assert truth.rr.labels is None


def test_the_seed_decides_the_series():
    first, again, other = (cf.simulate.rr(60, seed=seed).rr.intervals for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first[:50], other[:50])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"duration": 0.5}, "fewer than two beats"),
        ({"duration": 1e12}, "duration"),
        ({"spectrum": {0.1: 1e6}}, "less power"),
        ({"spectrum": {-0.1: 10}}, "frequency"),
        ({"spectrum": {50: 10}}, "faster than the heart rate"),
        ({"atrial": 0.4, "ventricular": 0.4}, "sum"),
        ({"species": "cat"}, "species"),
    ],
)
def test_impossible_requests_are_refused(options, cause):
    with pytest.raises(cf.InputError, match=cause):
        cf.simulate.rr(**options)


def test_a_spectrum_needs_its_powers():
    with pytest.raises(cf.InputError, match="map Hz to ms²"):
        cf.simulate.rr(spectrum=[0.1, 0.25])
