"""The arithmetic under the detector, against plain statements of it."""

import numpy as np
import pytest

from cardiofeat.beats.detector._slope import SlopeFilter


@pytest.mark.parametrize("fs", [128, 250, 360, 511.3, 2000])
@pytest.mark.parametrize("hz", [3, 20, 50, 60])
def test_slope_of_a_sine(fs, hz):
    wave = np.sin(2 * np.pi * hz * np.arange(5 * fs) / fs) + 1000
    slope = SlopeFilter(fs / 100).push(wave, last=True)
    gain = 2 * np.sin(np.pi * hz / 100) * np.sinc(hz / 50) * np.sinc(hz / 60)
    expected = gain * np.cos(2 * np.pi * hz * np.arange(500) / 100)
    np.testing.assert_allclose(slope[10:490], expected[10:490], atol=0.015)


def test_a_missing_sample_is_bridged_by_a_straight_line():
    wave = np.random.default_rng(0).standard_normal(1000).cumsum()
    wave[500] = (wave[499] + wave[501]) / 2
    whole = SlopeFilter(3.6).push(wave, last=True)
    wave[500] = np.nan
    np.testing.assert_allclose(SlopeFilter(3.6).push(wave, last=True), whole, atol=0.01)
