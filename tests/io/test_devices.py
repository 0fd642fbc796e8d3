import csv
import json
import sys
import warnings
from datetime import date, datetime, time, timedelta

import edfio
import numpy as np
import pytest

import cardiofeat as cf
from tests.io.helpers import edf_bytes, fit_bytes, ishne_bytes, read_either, workbook


@pytest.fixture
def signals(microvolts):
    return [("Resp", "", 10, np.arange(100)), ("EKG", "µV", 250, 2 * microvolts)]


@pytest.mark.parametrize("bdf", [False, True])
def test_edf_and_bdf(write, signals, microvolts, bdf):
    ecg = cf.read_ecg(write(edf_bytes(signals, bdf=bdf), "named.wrongly.txt"))
    np.testing.assert_allclose(ecg.samples, microvolts / 1000, atol=1e-12)
    assert (ecg.fs, ecg.lead, ecg.start) == (250, "EKG", datetime(2024, 5, 6, 7, 8, 9))


def test_edf_plus_as_edfio_writes_it(tmp_path, microvolts):
    signal = edfio.EdfSignal(microvolts / 1000, 250, label="ECG II", physical_dimension="mV")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(1, None, "go")]).write(tmp_path / "a.edf")
    ecg = cf.read_ecg(tmp_path / "a.edf")
    np.testing.assert_allclose(ecg.samples, microvolts / 1000, atol=1e-4)
    assert ecg.start is None


@pytest.mark.parametrize("bdf", [False, True])
def test_a_discontinuous_edf_has_nan_in_its_gaps(write, signals, microvolts, bdf):
    onsets = [0, 1, 2, 5.5, 6.5, 7.5, 8.5, 9.5, 10.5, 11.5]
    ecg = cf.read_ecg(write(edf_bytes(signals, bdf=bdf, onsets=onsets)))
    expected = np.insert(microvolts / 1000, 750, [np.nan] * 625)
    np.testing.assert_allclose(ecg.samples, expected, atol=1e-12)


@pytest.mark.parametrize("bdf", [False, True])
def test_a_truncated_edf_gives_its_whole_records_with_one_warning(write, signals, bdf):
    with pytest.warns(cf.DataWarning, match="8 of the 10") as caught:
        assert len(cf.read_ecg(write(edf_bytes(signals, bdf=bdf)[:-900]))) == 2000
    assert len(caught) == 1


def test_an_edf_that_was_never_closed(write, signals):
    with warnings.catch_warnings(action="error"):
        assert len(cf.read_ecg(write(edf_bytes(signals, records=-1)))) == 2500


def test_edf_refusals(write, signals):
    for content, options, message in [
        (edf_bytes(signals, records=99_999_999), {}, "over the limit"),
        (edf_bytes(signals)[:500], {}, "inside its header"),
        (edf_bytes(signals)[:800], {}, "before the first"),
        (edf_bytes(signals[:1]), {}, r"No channel is named as an ECG.*'Resp'"),
        (edf_bytes(signals), {"fs": 500}, "file says 250"),
    ]:
        with pytest.raises(cf.InputError, match=message):
            cf.read_ecg(write(content), **options)
    with pytest.raises(cf.InputError, match="no RR intervals"):
        cf.read_rr(write(edf_bytes(signals)))


@pytest.mark.parametrize("claimed", [2500, 5000])
def test_ishne(write, microvolts, claimed):
    path = write(ishne_bytes([-microvolts, 2 * microvolts], claimed))
    ecg = cf.read_ecg(path)
    np.testing.assert_allclose(ecg.samples, microvolts / 1000)
    np.testing.assert_allclose(cf.read_ecg(path, lead="I").samples, -microvolts / 1000)
    assert (ecg.fs, ecg.lead, ecg.start) == (250, "II", datetime(2024, 5, 6, 7, 8, 9))


def test_ishne_that_claims_too_much(write, microvolts):
    with pytest.warns(cf.DataWarning, match="truncated"):
        assert len(cf.read_ecg(write(ishne_bytes([microvolts] * 2, 9000)))) == 2500
    with pytest.raises(cf.InputError, match="claims 4,294,967,295"):
        cf.read_ecg(write(ishne_bytes([microvolts] * 2, 2**32 - 1)))


@pytest.mark.parametrize(
    ("rate", "unit", "sample"),
    [
        ("Sample Rate,512.5 hertz", "Unit,µV", "{}"),
        ("Messrate,512,5 Hertz", "Einheit,µV", "{}"),
        ('Fréquence d’échantillonnage,"512,5\u00a0hertz"', "Unité,µV", '"{}"'),
        ("Частота выборки;512,5 Гц", "Единица;мкВ", "{};"),
        ("采样速率,512.5赫兹", "单位,µV", "{}"),
    ],
)
def test_apple_watch_in_any_language(write, microvolts, rate, unit, sample):
    decimal = "." if "512.5" in rate else ","
    header = ["Name,A B", "Born,1990", "Date,2024-05-06 07:08:09 +0200", 'D,"Watch6,2"', rate]
    rows = [sample.format(f"{uv + 0.25}".replace(".", decimal)) for uv in microvolts]
    ecg = read_either(write("\n".join([*header, "", "", "Lead,Lead I", unit, "", *rows])))
    np.testing.assert_allclose(ecg.samples, (microvolts + 0.25) / 1000)
    assert (ecg.fs, ecg.lead, ecg.start.isoformat()) == (512.5, "I", "2024-05-06T07:08:09+02:00")


def test_opensignals_converts_counts_and_finds_lost_samples(write, microvolts):
    device = {
        "device": "bitalino_rev",
        "sampling rate": 100,
        "column": ["nSeq", "I1", "A1", "A2"],
        "label": ["A1", "A2"],
        "sensor": ["EDA", "ECGBIT"],
        "resolution": [4, 1, 10, 10],
    }
    counts = 512 + microvolts // 3
    rows = [f"{n % 16}\t0\t7\t{count:.0f}\t" for n, count in enumerate(counts) if not 13 < n < 19]
    header = ["# OpenSignals Text File Format", f"# {json.dumps({'ab': device})}", "# EndOfHeader"]
    ecg = read_either(write("\n".join([*header, *rows])))
    expected = (counts / 1024 - 0.5) * 3.3 / 1100 * 1000
    expected[14:19] = np.nan
    np.testing.assert_allclose(ecg.samples, expected)
    assert (ecg.fs, ecg.lead) == (100, "A2")


def test_polar_hrm(write):
    text = "[Params]\r\nInterval=238\r\n\r\n[IntTimes]\r\n1\t2\r\n\r\n[HRData]\r\n812\r\n790\r\n"
    assert read_either(write(text)).intervals.tolist() == [812, 790]
    for content, options, message in [
        (text.replace("238", "5"), {}, "no RR intervals"),
        (text + "8x0\r\n800\r\n805\r\n", {}, "Line 10 has '8x0'"),
        (text, {"column": 1}, "Leave out column"),
    ]:
        with pytest.raises(cf.InputError, match=message):
            cf.read_rr(write(content), **options)


def test_suunto(write):
    text = (
        '<?xml version="1.0"?>\n<sml><DeviceLog><R-R>\n<Data>812 790 805</Data></R-R></DeviceLog>'
    )
    assert read_either(write(text)).intervals.tolist() == [812, 790, 805]
    with pytest.warns(cf.DataWarning, match="truncated"):
        assert cf.read_rr(write(text[: text.index("805") + 2])).intervals.tolist() == [812, 790]
    with pytest.raises(cf.InputError, match="no RR intervals"):
        cf.read_rr(write(text.replace("R-R", "Laps")))


def test_fit_with_a_pause(write, rr):
    times = np.cumsum(rr) / 1000 + 60 * (np.arange(len(rr)) >= 40)
    series = read_either(write(fit_bytes(rr, times)))
    np.testing.assert_array_equal(series.intervals, rr)
    np.testing.assert_allclose(series.times, times, atol=1)
    assert np.flatnonzero(~series.follows).tolist() == [40]


def test_a_truncated_or_empty_fit(write, rr):
    with pytest.warns(cf.DataWarning, match="truncated"):
        series = cf.read_rr(write(fit_bytes(rr, np.cumsum(rr) / 1000)[:-105]))
    np.testing.assert_array_equal(series.intervals, rr[:139])
    with pytest.raises(cf.InputError, match="no RR intervals"):
        cf.read_rr(write(fit_bytes([], [])))


def test_a_missing_extra_says_how_to_install_it(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "fitdecode", None)
    with pytest.raises(ImportError, match=r"cardiofeat\[devices\]"):
        cf.read_rr(write(fit_bytes([800], [1])))


@pytest.mark.parametrize(
    "stamp",
    [
        float,
        lambda t: timedelta(seconds=t),
        lambda t: datetime(2024, 5, 6) + timedelta(seconds=t),
        lambda t: (datetime.combine(date.today(), time(9)) + timedelta(seconds=t)).time(),
    ],
)
def test_xlsx_finds_its_sheet_and_its_gap(tmp_path, rr, stamp):
    times = np.cumsum(rr) / 1000 + 20 * (np.arange(len(rr)) >= 40)
    rows = [[None, stamp(t), ms] for t, ms in zip(times, rr, strict=True)]
    notes = [["Name", "A B"], ["Age", 34]]
    path = workbook(
        tmp_path / "a.xlsx", Info=notes, Data=[["Rest"], [], [None, "Time", "RR"], *rows]
    )
    series = read_either(path)
    np.testing.assert_array_equal(series.intervals, rr)
    assert np.flatnonzero(~series.follows).tolist() == [40]


def test_xlsx_refusals(tmp_path, write):
    path = workbook(tmp_path / "a.xlsx", Rest=[["RR"], [800], [810]], Run=[["IBI"], [400], [410]])
    with pytest.raises(cf.InputError, match="'Rest', 'Run'"):
        cf.read_rr(path)
    assert cf.read_rr(path, column="IBI")[0] == 400
    with pytest.raises(cf.InputError, match="damaged or truncated"):
        cf.read_rr(write(path.read_bytes()[:2000]))


def manifest(data):
    with (data / "devices/manifest.csv").open(encoding="utf-8") as file:
        return [(data / "devices" / row["path"], row) for row in csv.DictReader(file)]


def test_real_exports_read_to_the_values_of_their_manifest(data):
    doubted = []
    for path, row in manifest(data):
        if row["n"] == "0":
            with pytest.raises(cf.InputError, match="no RR intervals"):
                read_either(path)
            continue
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = read_either(path)
        doubted += [path.name for one in caught if one.category is cf.DataWarning]
        values = found.intervals if row["kind"] == "rr" else found.samples
        assert np.isfinite(values).sum() == int(row["n"]), path
        if row["first_value"]:
            assert values[0] == pytest.approx(float(row["first_value"]), rel=1e-5, abs=1e-6), path
        if row["kind"] == "rr":
            assert values.mean() == pytest.approx(float(row["mean_rr_ms"]), abs=1e-3), path
        else:
            assert found.fs == float(row["fs_hz"]), path
    assert doubted == ["1-300m.ecg", "time_tab.csv"]


@pytest.mark.parametrize(
    ("name", "gaps"),
    [
        ("polar_sensor_logger/control_16.csv", 3),
        ("hrv_logger/simulated_RR.csv", 0),
        ("empatica_e4/heartview/IBI.csv", 268),
        ("garmin_fit/garmin-fenix-5-run.fit", 0),
    ],
)
def test_real_dropouts(data, name, gaps):
    assert np.count_nonzero(~cf.read_rr(data / "devices/rr" / name).follows) == gaps


def test_a_real_export_cut_anywhere_gives_its_start_or_a_refusal(data, write, capfd):
    for path, row in manifest(data):
        if row["n"] == "0":
            continue
        content = path.read_bytes()
        with warnings.catch_warnings(action="ignore", category=cf.DataWarning):
            whole = read_either(path)
            for length in (30, 700, len(content) * 2 // 3):
                try:
                    part = read_either(write(content[:length]))
                except cf.InputError:
                    # Intervals come last in Suunto's files, and compressed channels in Biopac's.
                    assert length <= 700 or path.suffix == ".sml" or "-c." in path.name, path
                    continue
                if length > 700:
                    field = "intervals" if row["kind"] == "rr" else "samples"
                    start = getattr(part, field)[:-1]
                    assert len(start) > len(whole) / 3, path
                    np.testing.assert_allclose(start, getattr(whole, field)[: len(start)])
    assert capfd.readouterr() == ("", "")
