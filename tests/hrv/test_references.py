"""Against the results of other programs."""

import fnmatch
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import cardiofeat as cf
from benchmarks.hrv import (
    KUBIOS_INDICES,
    KUBIOS_REPORTS,
    annotated_beats,
    beside_kubios,
    kubios_errors,
)
from cardiofeat.hrv import Tachogram, fluctuation

MIGRATION_PAGE = Path(__file__).parents[2] / "docs" / "guide" / "migrating.md"


@pytest.mark.parametrize("report", KUBIOS_REPORTS)
def test_kubios_reports_are_matched(data, report):
    for name, percent in kubios_errors(data / "reference" / report).items():
        assert abs(percent) < (5 if name.startswith(("welch", "hti")) else 1.5), name


@pytest.mark.parametrize("report", KUBIOS_REPORTS)
def test_autonomic_indices_are_near_those_of_kubios(data, report):
    ours, theirs = beside_kubios(data / "reference" / report, KUBIOS_INDICES)
    assert ours == pytest.approx(theirs, abs=0.3, rel=0.15)


def test_kubios_is_matched_closely_with_its_own_beat_times(data):
    errors = kubios_errors(data / "reference" / "kubios33_rest", report_times=True)
    assert max(abs(errors[name]) for name in ("welch_lf", "welch_hf", "sample_entropy")) < 0.1


def test_kubios_heart_rates(intervals):
    result = cf.hrv.time_domain(intervals, settings=cf.hrv.Settings.kubios())
    averages = np.convolve(60000 / intervals, np.full(5, 0.2), "valid")
    expected = [60000 / intervals.mean(), averages.min(), averages.max()]
    assert [result[name] for name in ("mean_hr", "min_hr", "max_hr")] == pytest.approx(expected)


def test_physionet_dfa(data):
    folder = data / "reference" / "physionet_dfa"
    nn = Tachogram(cf.RRSeries(np.loadtxt(folder / "rr-intervals"), unit="ms"), cf.hrv.Settings())
    sizes, heights = np.log10(fluctuation(nn, (4, 64)))
    theirs = np.loadtxt(folder / "dfa.out")
    theirs = theirs[theirs[:, 0] <= sizes[-1]]
    assert len(theirs) > 20
    assert np.interp(theirs[:, 0], sizes, heights) == pytest.approx(theirs[:, 1], abs=0.002)


@pytest.mark.parametrize(("r", "name"), [(0.2, "r02"), (2, "r2")])
def test_physionet_sample_entropy(data, r, name):
    folder = data / "reference" / "physionet_sampen"
    x = np.loadtxt(folder / "test.10000")
    lines = (folder / f"sampen_expected_m5_{name}.txt").read_text().splitlines()
    for m in range(1, 6):
        # PhysioNet's radius is absolute, and a match is strictly inside it.
        share = (r - 1e-7) / x.std(ddof=1)
        settings = cf.hrv.Settings(entropy_dimension=m, entropy_tolerance=share)
        result = cf.hrv.features(x - x.min() + 500, include="sample_entropy", settings=settings)
        assert result["sample_entropy"] == pytest.approx(float(lines[m].split()[-1]), rel=1e-3)


@pytest.mark.peer
def test_the_migration_page_tells_the_truth_about_neurokit(data):
    import neurokit2 as nk

    peaks = annotated_beats(data / "nsrdb" / "16265")[0][2000:2480]
    with warnings.catch_warnings(action="ignore"):
        theirs = nk.hrv(peaks, sampling_rate=128).iloc[0]
    ours = cf.hrv.features(cf.RRSeries.from_peaks(peaks, 128))
    rows, page = [], MIGRATION_PAGE.read_text(encoding="utf-8").partition("## From NeuroKit2")[2]
    for columns, names, note in re.findall(r"^\| `(.+)` \| `(.+)` \| (.+) \|$", page, re.M):
        for pattern, name in zip(columns.split("` `"), names.split("` `"), strict=True):
            for column in fnmatch.filter(theirs.index, f"HRV_{pattern}"):
                rest = column.removeprefix(f"HRV_{pattern[:-1]}").lower()
                rows.append((column, name.replace("*", rest), note))
    assert sorted(column for column, _, _ in rows) == sorted(theirs.index)
    assert len(rows) == 95
    for column, name, note in rows:
        assert name in ours
        if factor := {"same": 1, "× 100": 100}.get(note):
            assert ours[name] == pytest.approx(factor * theirs[column]), column


@pytest.mark.peer
def test_neurokit_agrees_once_its_options_are_ours(intervals):
    import neurokit2 as nk

    ours = cf.hrv.nonlinear(intervals)
    boxes = {"scale": np.arange(4, 17), "overlap": False}
    assert ours["dfa_alpha1"] == pytest.approx(nk.fractal_dfa(intervals, **boxes)[0])
    spectrum = nk.fractal_dfa(intervals, multifractal=True, q=np.arange(-5, 6), **boxes)[0]
    for column, value in spectrum.iloc[0].items():
        assert ours[f"mfdfa_alpha1_{column.lower()}"] == pytest.approx(value, abs=1e-9)
    by_scale = nk.entropy_multiscale(intervals, scale=5, dimension=2)[1]["Value"]
    assert ours["multiscale_entropy"] == pytest.approx(by_scale.mean())
