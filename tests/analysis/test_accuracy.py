"""RMSSD and beat classes against the cardiologists' labels."""

import numpy as np
import pytest

import cardiofeat as cf
from benchmarks.rmssd import from_ecg, from_first_lead, from_times
from benchmarks.rmssd_windows import agrees, read_record, records, sinus_windows

pytestmark = pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")


@pytest.mark.parametrize(("file", "tolerance"), [("100.hea", 0.05), ("100.atr", 1e-9)])
def test_record_100(data, file, tolerance):
    found = cf.analyze(data / "mitdb" / file, include=["rmssd"]).features["rmssd"]
    assert found == pytest.approx(read_record(data, "mitdb", "100").rmssd, rel=tolerance)


def test_the_sinus_windows(data):
    ways = (from_ecg, from_first_lead, from_times)
    rows = [
        (window.sinus.all(), *(agrees(way(window), window) for way in ways))
        for record in records(data, "mitdb")
        for window in sinus_windows(record)
    ]
    clean, by_ecg, by_first_lead, by_times = np.array(rows).T
    assert len(rows) == 170
    assert min(by_ecg.mean(), by_first_lead.mean()) >= 0.88
    assert by_times.mean() >= 0.80
    assert min(by_ecg[clean].mean(), by_first_lead[clean].mean(), by_times[clean].mean()) >= 0.9


@pytest.mark.parametrize(
    ("record", "cause"),
    [("105", "ventricular"), ("106", "ventricular"), ("118", "atrial"), ("220", "atrial")],
)
def test_the_cause_is_that_of_the_annotations(data, record, cause):
    result = cf.analyze(data / "mitdb" / f"{record}.hea", include=["rmssd"])
    marked = cf.read_rr(data / "mitdb" / f"{record}.atr")
    nearest = np.searchsorted(result.rr.times, marked.times[marked.labels == cause] - 0.15)
    assert np.mean(result.labels[nearest.clip(max=len(result.rr) - 1)] == cause) > 0.8
