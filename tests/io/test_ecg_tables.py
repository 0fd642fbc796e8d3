import json
from datetime import datetime

import numpy as np
import pytest

import cardiofeat as cf
from tests.io.helpers import read_either


def table(microvolts, header, row, fs=250):
    """`row` takes the sample's number, its time in seconds and its value in µV."""
    rows = [row(n, n / fs, int(uv)) for n, uv in enumerate(microvolts)]
    return "\n".join(([header] if header else []) + rows) + "\n"


LAYOUTS = {
    "seconds": ("time,ECG (mV)", lambda n, t, uv: f"{t},{uv / 1000}"),
    "volts": ("Time [ms]\tECG [V]", lambda n, t, uv: f"{4 * n}\t{uv / 1e6}"),
    "decimal commas": ("Zeit;EKG in µV", lambda n, t, uv: f"{t};{uv}.0".replace(".", ",")),
    "capitals": ("TIME,ECG [µV]".upper(), lambda n, t, uv: f"{t},{uv}"),
    "ms without a unit": ("t ecg_uV", lambda n, t, uv: f"{4 * n} {uv}"),
    "notes": ("# Sampling Rate (Hz):= 250.00\n# Units:= uV", lambda n, t, uv: f"{uv}"),
    "period in the notes": ("4 msec/sample\nUnit: uV\nECG", lambda n, t, uv: f"{uv}"),
    "other minus": ("Abtastrate: 0,25 kHz\nEKG (µV)", lambda n, t, uv: f"{uv}".replace("-", "−")),
    "counter": ("fs=250\nsample,ECG uV", lambda n, t, uv: f"{n},{uv}"),
    "lead II second": ("t,V1 (uV),II (uV),RESP", lambda n, t, uv: f"{t},{-uv},{uv},{n % 7}"),
    "beside RR": ("time,rr,ecg (uV)", lambda n, t, uv: f"{t},{'' if n % 200 else 800},{uv}"),
    "heart rate first": ("t,ECG_Rate,ECG_Raw (uV)", lambda n, t, uv: f"{t},{70 + n % 3},{uv}"),
    "LabChart": (
        "Interval=\t0.004 s\nChannelTitle=\tECG\nUnitName=\tmV\nRange=\t10.000 V",
        lambda n, t, uv: f"{t:.3f}\t{uv / 1000}",
    ),
    "AcqKnowledge": (
        "a.acq\n4 msec/sample\n2 channels\nRSP100C\nVolts\nECG100C\nmV\n"
        "min\tCH1\tCH2\t\n\t2500\t2500\t",
        lambda n, t, uv: f"{t / 60:.6g}\t{np.sin(t):.4f}\t{uv / 1000}\t",
    ),
    "AcqKnowledge without times": (
        "a.acq\n4 msec/sample\n1 channels\nAnalog input\nVolts\nCH1\t\n2500\t",
        lambda n, t, uv: f"{uv / 1e6}\t",
    ),
    "AcqKnowledge with commas": (
        "a.acq\nRecording on: 2024-03-05 10:00:00.000\n4 msec/sample\n1 channels\n"
        "ECG (.5 - 35 Hz)\nmV\nsec,CH2,\n,2500 samples,",
        lambda n, t, uv: f"{t},{uv / 1000},",
    ),
    "PhysioNet's sample numbers": (
        "'sample interval','MLII','V5'\n'0.004 sec','mV','mV'",
        lambda n, t, uv: f"{n},{uv / 1000},0.1",
    ),
    "PhysioNet's export": (
        "'Elapsed time','MLII','V5'\n'hh:mm:ss.mmm','mV','mV'",
        lambda n, t, uv: f"'0:{t:06.3f}',{uv / 1000},0.1",
    ),
    "a stamp a packet": ("time,ecg [uV]", lambda n, t, uv: f"{1.7e12 + n // 73 * 292:.0f},{uv}"),
    "a stamp now and then": ("time,ecg [uV]", lambda n, t, uv: f"{'' if n % 5 else t},{uv}"),
}


@pytest.mark.parametrize("read", [cf.read_ecg, read_either])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_ecg(write, microvolts, layout, read):
    ecg = read(write(table(microvolts, *LAYOUTS[layout])))
    assert ecg.fs == 250
    np.testing.assert_allclose(ecg.samples, microvolts / 1000)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252", "cp850", "mac-roman"])
def test_the_micro_sign_survives_its_encoding(write, microvolts, encoding):
    text = table(microvolts, "time,ECG (µV)", lambda n, t, uv: f"{t},{uv}")
    np.testing.assert_allclose(
        cf.read_ecg(write(text, encoding=encoding)).samples, microvolts / 1e3
    )


@pytest.mark.parametrize("header", ["", "ECG (?V)", "V"])
@pytest.mark.parametrize(("unit", "per_uv"), [("V", 1e-6), ("mV", 1e-3), ("uV", 1)])
def test_a_unit_that_is_not_stated_is_guessed_aloud(write, microvolts, header, unit, per_uv):
    path = write(table(microvolts, header, lambda n, t, uv: f"{uv * per_uv}"))
    with pytest.warns(cf.DataWarning, match=f"{unit} is assumed"):
        guessed = cf.read_ecg(path, fs=250)
    np.testing.assert_allclose(guessed.samples, microvolts / 1000)
    np.testing.assert_allclose(cf.read_ecg(path, fs=250, unit=unit).samples, microvolts / 1000)


@pytest.mark.parametrize("fs", [128, 130, 360, 512, 800, 1000, 513.625])
def test_the_rate_is_found_from_times_rounded_to_ms(write, microvolts, fs):
    text = table(microvolts, "time (s),ecg (uV)", lambda n, t, uv: f"{t:.3f},{uv}", fs)
    ecg = cf.read_ecg(write(text))
    assert ecg.fs == (fs if fs % 1 == 0 else pytest.approx(fs, rel=2e-4))
    assert len(ecg) == len(microvolts)


def test_lost_samples_are_nan_and_the_start_is_kept(write, microvolts):
    header = "Phone timestamp;sensor timestamp [ns];ecg [uV]"
    lines = table(
        microvolts,
        header,
        lambda n, t, uv: f"2024-05-06T07:08:{t:06.3f};{599630059061536896 + n * 4_000_000};{uv}",
    ).splitlines()
    del lines[1001:1501], lines[11]
    ecg = cf.read_ecg(write("\n".join(lines)))
    microvolts[np.r_[10, 1000:1500]] = np.nan
    np.testing.assert_allclose(ecg.samples, microvolts / 1000)
    assert (ecg.fs, ecg.lead, ecg.start) == (250, "ecg", datetime(2024, 5, 6, 7, 8))


@pytest.mark.parametrize("delimiter", [",", ";", " "])
def test_a_long_file_reads_as_a_short_one(write, microvolts, delimiter):
    samples = np.tile(microvolts, 40)
    text = table(samples, "time,ecg_mV", lambda n, t, uv: f"{t:.3f},{uv / 1000}")
    text = text.replace(",", delimiter).replace(".", "," if delimiter == ";" else ".")
    np.testing.assert_array_equal(cf.read_ecg(write(text)).samples, samples / 1000)


def test_a_lead_that_begins_long_after_its_clock(write, microvolts):
    samples = np.r_[np.zeros(20_000), microvolts]
    text = table(samples, "time,ecg (uV)", lambda n, t, uv: f"{t},{uv if n >= 20_000 else ''}")
    samples[:20_000] = np.nan
    np.testing.assert_allclose(cf.read_ecg(write(text)).samples, samples / 1000)


def test_positive_converter_counts_are_not_taken_for_intervals(write, microvolts):
    path = write(table(microvolts, "", lambda n, t, uv: f"{1024 + uv // 5}"))
    with pytest.raises(cf.InputError, match="holds an ECG"):
        cf.read_rr(path)
    with pytest.raises(cf.InputError, match="sampling rate"):
        read_either(path)


def test_the_numbers_that_pandas_gives_columns_are_no_samples(write, microvolts):
    path = write(table(microvolts, ",0", lambda n, t, uv: f"{n},{uv}"))
    np.testing.assert_allclose(cf.read_ecg(path, fs=250, unit="uV").samples, microvolts / 1000)


def test_json_states_its_rate_and_unit(write, microvolts):
    ecg = cf.read_ecg(write(json.dumps({"fs": 250, "unit": "uV", "ecg": microvolts.tolist()})))
    assert ecg.fs == 250
    np.testing.assert_allclose(ecg.samples, microvolts / 1000)


@pytest.mark.parametrize(("name", "lead"), [("n25", 1), ("n39", 1), ("n43", 0), ("p15", 1)])
def test_counts_at_128_hz_are_not_taken_for_intervals(data, write, name, lead):
    counts = np.round(800 + 200 * cf.read_ecg(data / "afpdb" / name, lead=lead).samples[:20_000])
    with pytest.raises(cf.InputError, match="sampling rate"):
        read_either(write("\n".join(map(str, counts))))


def test_real_signals_and_intervals_are_told_apart_without_names(data, write):
    for header in sorted((data / "mitdb").glob("*.hea"))[::2]:
        counts = np.round(1024 + 200 * cf.read_ecg(header).samples[:5000])
        intervals = np.round(cf.read_rr(header).intervals)
        with pytest.raises(cf.InputError, match="sampling rate"):
            read_either(write("\n".join(map(str, counts))))
        assert len(read_either(write("\n".join(map(str, intervals))))) == len(intervals)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("ecg (mV)\n0.1\n-0.2\n", {}, "Pass fs"),
        ("time,ecg (mV)\n0,0.1\n1,-0.2\n2,0.3\n", {}, "Pass fs"),
        ("time,ecg (mV)\n0,0.1\n0.004,-0.2\n0.008,0.3\n", {"fs": 500}, "file says 250"),
        ("0,-1,5.5\n0.004,-2,-7\n0.008,-3.5,1\n0.012,9,-4\n", {}, "Pass lead, one of: 1, 2"),
        ("t,I,II\n0,1,2\n0.004,2,1\n", {"lead": "V5"}, r"no lead 'V5'.*2 \('II'\)"),
        ("time,hr\n0,61\n1,62\n2,64\n", {}, "HRV needs single beats"),
        ("61\n62\n64\n63\n", {"fs": 1}, "HRV needs single beats"),
        ("0;61\n5;62\n10;64\n15;63\n", {}, "HRV needs single beats"),
        ("800\n810\n790\n", {}, "holds RR intervals"),
        ("RR\n800\n810\n790\n", {"fs": 250}, "holds RR intervals"),
        ("0.1\n-0.2\n", {"fs": 0}, "positive"),
        ("0.1\n-0.2\n", {"fs": 250, "unit": "ms"}, "unit must be"),
    ],
)
def test_a_refusal_names_the_cause(write, content, options, message):
    with pytest.raises(cf.InputError, match=message):
        cf.read_ecg(write(content), **options)


@pytest.mark.parametrize(("last", "message"), [(1e9, "over the limit"), (1.0, "backwards")])
def test_a_wild_stamp_is_refused(write, microvolts, last, message):
    text = table(microvolts, "time,ecg (uV)", lambda n, t, uv: f"{t},{uv}") + f"{last},5\n"
    with pytest.raises(cf.InputError, match=message):
        cf.read_ecg(write(text))


def test_the_rounded_times_of_acqknowledge_show_no_dropouts(write, microvolts):
    header = "a.acq\n4 msec/sample\n1 channels\nECG100C\nmV\nmin\tCH1\t\n\t2500\t"
    text = table(microvolts, header, lambda n, t, uv: f"{99.84 + t / 60:.6g}\t{uv / 1000}\t")
    ecg = cf.read_ecg(write(text))
    assert (ecg.fs, ecg.lead) == (250, "ECG100C")
    np.testing.assert_allclose(ecg.samples, microvolts / 1000)


@pytest.mark.parametrize("fs", [250, 360])
def test_times_with_few_digits_give_the_rate_and_only_true_dropouts(write, microvolts, fs):
    samples = np.resize(microvolts, 1010 * fs)
    lost = range(500 * fs, 501 * fs)
    rows = (f"{n / fs:.5g},{uv:.0f}\n" for n, uv in enumerate(samples) if n not in lost)
    ecg = cf.read_ecg(write("time,ECG (uV)\n" + "".join(rows)))
    assert ecg.fs == fs
    missing = np.flatnonzero(np.isnan(ecg.samples))
    # At 500 s, five digits place each end of the dropout to 10 ms.
    np.testing.assert_allclose(missing[[0, -1]], [lost[0], lost[-1]], atol=0.01 * fs)
