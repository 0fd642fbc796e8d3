import math

import numpy as np
import pytest

import cardiofeat as cf
from benchmarks.breathing import reference_rates
from cardiofeat.core import Signal, StoredSamples, get_species, signal_of
from cardiofeat.edr import typical_rate


def typical(ecg):
    return typical_rate(signal_of(ecg), cf.extract_rr(ecg), get_species("human"))


@pytest.mark.parametrize(("rate", "duration"), [(6, 60), (15, 300), (30, 3600)])
def test_clear_breathing_gives_its_rate(rate, duration):
    ecg = cf.simulate.ecg(duration, fs=125, bpm=80, breathing_rate=rate).ecg
    assert typical(ecg) == pytest.approx(rate, abs=0.3)


@pytest.mark.parametrize("noise", [0.0, 0.02])
def test_slow_waves_of_heart_rate_and_baseline_are_not_breathing(noise):
    time = np.arange(300 * 250) / 250
    since_beat = ((1.1 * time + 0.1 * np.sin(2 * np.pi * 0.1 * time)) % 1 - 0.5) / (
        1.1 + 0.02 * np.pi * np.cos(2 * np.pi * 0.1 * time)
    )
    samples = np.exp(-0.5 * (since_beat / 0.012) ** 2) + 0.3 * np.sin(2 * np.pi * 0.08 * time)
    samples += np.random.default_rng(0).normal(0, noise, len(time))
    assert math.isnan(typical(cf.ECG(samples, 250)))


def test_only_excerpts_of_a_long_lead_are_read():
    made = cf.simulate.ecg(3 * 3600, fs=100, breathing_rate=12)
    sizes = []

    class Stored(StoredSamples):
        def __len__(self):
            return len(made.ecg)

        def read(self, first, stop):
            sizes.append(stop - first)
            return made.ecg.samples[first:stop]

    lead = Signal(Stored(), 100, name="II")
    rate = typical_rate(lead, cf.extract_rr(made.ecg), get_species("human"))
    assert rate == pytest.approx(12, abs=0.3)
    assert sum(sizes) < len(lead) / 4


def test_a_strip_is_too_short_to_trust():
    assert math.isnan(typical(cf.simulate.ecg(20, fs=250, breathing_rate=6).ecg))


@pytest.mark.parametrize("rate", [6, 30])
def test_analyze_warns_of_breathing_outside_the_hf_band(rate):
    with pytest.warns(cf.DataWarning, match="(?i)breath.*HF"):
        cf.analyze(cf.simulate.ecg(300, fs=250, bpm=80, breathing_rate=rate).ecg)


@pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")
def test_on_bidmc_it_is_right_or_silent(data):
    errors = np.array(
        [
            typical(record.ecg) - np.nanmedian(reference_rates(record))
            for record in cf.datasets.load("bidmc", data)
        ]
    )
    assert np.mean(np.isfinite(errors)) > 0.75
    assert np.nanmax(np.abs(errors)) < 2
