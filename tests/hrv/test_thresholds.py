import numpy as np
import pytest

import cardiofeat as cf
from examples.exercise_dfa import simulated_ramp


def steady_alpha1(bpm):
    """α1 of a long series that stays at one point of the simulated ramp."""
    from scipy.signal import lfilter

    noise = np.random.default_rng(0).normal(0, 3, 20_000)
    rr = 60_000 / bpm + lfilter([1], [1, 1.3 * (bpm - 100) / 85 - 0.8], noise)
    settings = cf.hrv.Settings(smoothing=500)
    return cf.hrv.features(rr, include="dfa_alpha1", settings=settings)["dfa_alpha1"]


def codes(result):
    return [notice.code for notice in result.notices]


@pytest.mark.parametrize("seed", range(4))
def test_thresholds_lie_where_steady_exercise_has_their_alpha(seed):
    result = cf.hrv.dfa_thresholds(simulated_ramp(seed=seed))
    assert steady_alpha1(result.aerobic) == pytest.approx(0.75, abs=0.08)
    assert steady_alpha1(result.anaerobic) == pytest.approx(0.5, abs=0.08)
    assert not result.notices
    assert result.windows["fitted"].sum() > 60


def test_recovery_plays_no_part():
    ramp = simulated_ramp()
    recovery = np.linspace(330, 600, 900) + np.random.default_rng(1).normal(0, 1, 900).cumsum()
    alone, both = (cf.hrv.dfa_thresholds(rr) for rr in (ramp, np.append(ramp, recovery)))
    assert both.aerobic == pytest.approx(alone.aerobic, abs=1)


def test_a_test_that_stops_early_gives_only_the_first_threshold():
    result = cf.hrv.dfa_thresholds(simulated_ramp()[:2000])
    assert 125 < result.aerobic < 145
    assert np.isnan(result.anaerobic)
    assert codes(result) == ["threshold_not_reached"]


@pytest.mark.parametrize(
    ("code", "make"),
    [
        ("too_short", lambda ramp: ramp[:100]),
        ("low_coverage", lambda ramp: np.where(np.arange(3000) % 10, ramp, np.nan)),
        ("no_incremental_test", lambda ramp: ramp[::-1]),
        ("threshold_not_reached", lambda ramp: ramp[:1100] * 0.8),
        (
            "alpha1_not_falling",
            lambda _: np.linspace(600, 330, 3000) + np.random.default_rng(0).normal(0, 3, 3000),
        ),
    ],
)
def test_it_declines_with_the_reason(code, make):
    result = cf.hrv.dfa_thresholds(make(simulated_ramp()))
    assert np.isnan([result.aerobic, result.anaerobic]).all()
    assert codes(result) == [code]


@pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")
@pytest.mark.parametrize(
    "name",
    [
        "polar_hrm/14121501.hrm",
        "polar_hrm/noisy_rri.hrm",
        "suunto/ambit_ride.sml",
        "suunto/ambit_run.sml",
    ],
)
def test_real_training_files_give_a_plausible_value_or_a_reason(data, name):
    nn = cf.remove_ectopic(cf.read_rr(data / "devices" / "rr" / name))
    result = cf.hrv.dfa_thresholds(nn)
    found = [rate for rate in (result.aerobic, result.anaerobic) if not np.isnan(rate)]
    assert all(130 < rate < result.windows["mean_hr"].max() for rate in found)
    assert len(found) == 2 or result.notices
    with cf.core.collect_notices() as notices:
        cf.hrv.frequency_domain(nn)
    assert not notices, "an athlete is no other species"
