"""When `analyze` warns. Any warning that a test does not expect is an error."""

import numpy as np
import pytest

import cardiofeat as cf
from benchmarks.rmssd import exercise_ramp
from cardiofeat.core import collect_notices


def warnings_of(source, **options):
    with collect_notices():
        return " ".join(cf.analyze(source, **{"include": ["rmssd"]} | options).warnings)


def test_all_notices_come_as_one_warning_at_the_callers_line():
    rr = cf.simulate.rr(300, ventricular=0.15).rr
    with pytest.warns(cf.DataWarning, match="outside the recording.*were removed") as caught:
        result = cf.analyze(rr, exclude=[(60_000, 70_000)], include=["rmssd"])
    assert [warning.filename for warning in caught] == [__file__]
    assert len(result.warnings) == 2
    assert "were removed" in str(result)


def test_a_mostly_unreadable_ecg():
    samples = cf.simulate.ecg(120, fs=250).ecg.samples.copy()
    samples[:15_000] = 0
    assert "50% of the recording is flat" in warnings_of(samples, fs=250)
    assert warnings_of(samples, fs=250, exclude=[(0, 60)]) == ""


@pytest.mark.parametrize("ectopic", ["adaptive", None])
@pytest.mark.parametrize("spread", [0.15, 0.25])
def test_fibrillation(spread, ectopic):
    intervals = np.random.default_rng(0).lognormal(np.log(700), spread, 400)
    assert "atrial fibrillation" in warnings_of(intervals, ectopic=ectopic)


@pytest.mark.parametrize("fs", [128, 1000])
def test_a_fixed_rate(fs):
    assert "paced" in warnings_of(cf.RRSeries.from_peaks(np.round(np.arange(400) * 0.857 * fs), fs))


@pytest.mark.parametrize(
    ("breaths", "options", "warns"),
    [
        (6, {}, True),
        (30, {}, True),
        (15, {}, False),
        (30, {"settings": cf.hrv.Settings(hf=(0.15, 0.7))}, False),
        (30, {"normalize_bpm": 60}, False),
        (12, {"normalize_bpm": 50}, True),
    ],
)
def test_breathing_outside_the_hf_band(breaths, options, warns):
    message = warnings_of(
        cf.simulate.ecg(200, fs=250, bpm=90, breathing_rate=breaths).ecg, **options
    )
    assert (f"about {breaths} a minute" in message and "HF band" in message) == warns


def test_healthy_extremes_get_no_warning():
    assert warnings_of(exercise_ramp(seed=0)) == ""
    assert warnings_of(cf.simulate.ecg(300, fs=50, sinus_arrhythmia=0.25).rr) == ""
    assert warnings_of(cf.simulate.rr(300, spectrum={0.25: 200}).rr) == ""


@pytest.mark.parametrize("kind", ["rr", "ecg"])
@pytest.mark.parametrize("species", ["newborn", "rat", "mouse"])
def test_another_species_is_suggested_once(species, kind):
    source = getattr(cf.simulate.ecg(70, fs=2000, species=species), kind)
    try:
        message = warnings_of(source, include=["welch_hf"])
    except cf.InputError as error:
        message = str(error)
    assert message.count(f'"{species}"') + message.count(f"'{species}'") == 1


def test_exercise_is_not_taken_for_another_species(data):
    files = [*(data / "devices" / "rr").glob("suunto/*"), *(data / "devices").rglob("1*.hrm")]
    with collect_notices() as notices:
        for file in files:
            cf.analyze(file, include="welch_hf")
    codes = {notice.code for notice in notices}
    assert "fast_heart_rate" in codes
    assert "other_species" not in codes


@pytest.mark.parametrize(
    ("record", "word"),
    [
        *[(record, "atrial fibrillation") for record in ("202", "210", "219", "221")],
        *[(record, "paced") for record in ("102", "104", "107", "217")],
        ("119", "were removed"),
        *[(record, "Pauses") for record in ("118", "232")],
    ],
)
def test_real_rhythms_that_deserve_a_warning(data, record, word):
    assert word in warnings_of(data / "mitdb" / record)


@pytest.mark.parametrize("record", ["100", "109", "111", "113", "115", "123", "212"])
def test_sinus_arrhythmia_and_bundle_branch_block_are_not_taken_for_them(data, record):
    message = warnings_of(data / "mitdb" / record)
    assert "fibrillation" not in message
    assert "paced" not in message
