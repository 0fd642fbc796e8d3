"""Laboratory exports, logs, gzip and workbooks, and files that hold something else."""

import gzip
import json
import struct
import warnings
from datetime import datetime

import numpy as np
import pytest
from fitdecode.utils import compute_crc

import cardiofeat as cf
from cardiofeat.io import read, read_annotations
from tests.io.helpers import edf_bytes, fit_bytes, ishne_bytes, pack, workbook


def openbci(microvolts, version, lost=()):
    noise = np.random.default_rng(2).normal(0, 30, len(microvolts))
    lines = ["%OpenBCI Raw EXG Data", "%Number of channels = 2", "%Sample Rate = 250 Hz"]
    if version == 5:
        lines += ["Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Accel Channel 1, "
                  "Accel Channel 2, Other, Timestamp, Timestamp (Formatted)"]  # fmt: skip
    for n, (eeg, ecg) in enumerate(zip(noise, microvolts, strict=True)):
        arrival = 1.7e9 + (n // 120 + 1) * 0.48
        when = datetime.fromtimestamp(arrival).isoformat(" ", "milliseconds")  # fmt: skip
        end = (
            f"192.0, {arrival:.6f}, {when}" if version == 5 else f"{when[11:]}, {arrival * 1e3:.0f}"
        )
        if n not in lost:
            lines.append(f"{n % 256}.0, {eeg:.2f}, {ecg + 40_000}, 0.0, 0.0, 0.98, {end}")
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("version", [4, 5])
@pytest.mark.parametrize("lost", [[], [255, 256, 700], range(600, 1200)])
def test_openbci(write, microvolts, version, lost):
    recording = read(write(openbci(microvolts, version, lost)))
    assert (recording.leads, recording.ecg().fs) == (("EXG Channel 1",), 250)
    assert recording.signals["Accel Channel 2"].kind == "acceleration"
    microvolts[list(lost)] = np.nan
    np.testing.assert_allclose(recording.ecg().samples, microvolts / 1000 + 40)


def labchart(microvolts, dated=True, decimal="."):
    lines = []
    for block, part in enumerate((microvolts[:1000], microvolts[1000:])):
        lines += ["Interval=\t0.004 s"]
        lines += [
            f"ExcelDateTime=\t{45418.5 + block * 10 / 86_400:.16e}\t6/5/2024 12:00:00"
        ] * dated
        lines += ["TimeFormat=\tStartOfBlock", "DateFormat=\t", "ChannelTitle=\tPulse\tECG"]
        lines += ["Range=\t10.000 V\t2.000 mV"]
        lines += [f"{n / 250:.3f}\t{n % 7}\t{uv / 1000}" for n, uv in enumerate(part)]
        lines[-250] += "\t#* Stand up"
    return "\r\n".join(lines).replace(".", decimal) + "\r\n"


@pytest.mark.parametrize("decimal", ".,")
def test_labchart_blocks_keep_their_times_and_comments(write, microvolts, decimal):
    path = write(labchart(microvolts, decimal=decimal))
    recording = read(path)
    expected = np.insert(microvolts / 1000, 1000, [np.nan] * 1500)
    np.testing.assert_allclose(recording.ecg().samples, expected)
    np.testing.assert_allclose(cf.read_ecg(path, lead=2).samples, expected)
    assert recording.start == datetime(2024, 5, 6, 12)
    assert list(recording.annotations) == [
        (3, 3, "Stand up"), (4, 10, "unreadable"), (15, 15, "Stand up")
    ]  # fmt: skip


def test_labchart_blocks_without_dates_are_kept_apart(write, microvolts):
    with pytest.warns(cf.DataWarning, match="time between its blocks"):
        samples = cf.read_ecg(write(labchart(microvolts, dated=False))).samples
    np.testing.assert_allclose(samples, np.insert(microvolts / 1000, 1000, [np.nan] * 250))


def shimmer(microvolts):
    names = ["TimestampSync_Unix", "ECG_EMG_Status1", "ECG_LA-RA_24BIT", "ECG_LL-RA_24BIT"]
    lines = ['"sep=\t"', "".join(f"Shimmer_B64E_{name}_CAL\t" for name in names)]
    lines += ["ms\tno_units\tmV\tmV\t"]
    lines += [
        f"{1.7e12 + 4 * n:.12E}\t128.0\t{uv / 2000}\t{uv / 1000}\t"
        for n, uv in enumerate(microvolts)
    ]
    return "\n".join(lines) + "\n"


def test_shimmer_in_gzip(write, microvolts):
    recording = read(write(gzip.compress(shimmer(microvolts).encode()), "a.csv.gz"))
    assert len(recording.leads) == 2
    np.testing.assert_allclose(recording.ecg("LL-RA").samples, microvolts / 1000)


@pytest.mark.parametrize(
    "text",
    ["rr\n812\n790\n", '{"rr": [812, 790]}', "[Params]\nInterval=238\n[HRData]\n812\n790\n"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_gzip_around_any_text(write, text, encoding):
    path = write(gzip.compress(text.encode(encoding)), "named.wrongly")
    assert cf.read_rr(path).intervals.tolist() == [812, 790]


def test_gzip_that_is_cut_damaged_or_too_large(write, rr, monkeypatch):
    content = gzip.compress(
        "".join(f"{ms:.0f}\n" for ms in np.tile(rr, 3) + np.arange(450)).encode()
    )
    with pytest.warns(cf.DataWarning, match="truncated"):
        series = cf.read_rr(write(content[:-200]))
    np.testing.assert_array_equal(series.intervals[:100], rr[:100] + np.arange(100))
    with pytest.raises(cf.InputError, match="gzip data are damaged"):
        cf.read_rr(write(content[:-8] + bytes(8)))
    monkeypatch.setattr("cardiofeat.io.text._source.MAX_DOCUMENT_BYTES", 1000)
    with pytest.raises(cf.InputError, match="limit for gzip"):
        cf.read_rr(write(content))


@pytest.mark.parametrize("note", ["# made by\0 a logger", "Device: H10" + "\0" * 40])
def test_a_nul_in_a_note(write, note):
    assert cf.read_rr(write(f"{note}\nrr\n812\n790\n805\n")).intervals.tolist() == [812, 790, 805]


@pytest.mark.parametrize("is_sorted", [True, False])
@pytest.mark.parametrize("header", ["time,sensor,value", "timestamp_s,type,reading"])
def test_a_long_log_has_a_signal_for_each_sensor(write, microvolts, header, is_sorted):
    rows = [(n / 250, "ECG (uV)", uv) for n, uv in enumerate(microvolts)]
    rows += [(n / 50, "acc_z", 0.98 + n % 3 / 100) for n in range(500)]
    rows += [(2.0 + n, "HR", 72) for n in range(8)] + [(0.83 * n, "RR", 830) for n in range(1, 12)]
    lines = (f"{t:.3f},{name},{v}" for t, name, v in (sorted(rows) if is_sorted else rows))
    path = write("\n".join([header, *lines, ""]))
    recording = read(path)
    assert {name: (one.kind, one.fs) for name, one in recording.signals.items()} == {
        "ECG": ("ecg", 250), "acc_z": ("acceleration", 50), "HR": ("other", 1)
    }  # fmt: skip
    np.testing.assert_allclose(cf.read_ecg(path).samples, microvolts / 1000)
    np.testing.assert_array_equal(recording.signals["HR"].samples, [np.nan] * 2 + [72] * 8)
    np.testing.assert_allclose(recording.beats.times, 0.83 * np.arange(12), atol=1e-9)
    assert cf.read_rr(path).intervals.tolist() == [830] * 11


def test_a_column_of_phases_makes_no_log(write):
    text = "time,type,rr\n0.8,rest,800\n1.6,rest,800\n2.3,ECG task,700\n3.0,ECG task,700\n"
    assert cf.read_rr(write(text)).intervals.tolist() == [800, 800, 700, 700]


def motion(fs=10):
    noise = np.random.default_rng(0).normal(0, 0.02, (200, 4))
    return [
        {"timestamp": round(1.7e12 + 1000 * (n + jitter) / fs), "x": x, "y": y, "z": 0.98 + z}
        for n, (jitter, x, y, z) in enumerate(noise.tolist())
    ]


@pytest.mark.parametrize(
    ("content", "held"),
    [
        (json.dumps(motion()), "'z'"),
        (json.dumps(motion(1)), "'z'"),
        (json.dumps(motion(50)), "'z'"),
        (json.dumps({"accelerometer": [{"z": row["z"]} for row in motion()]}), "accelerometer"),
        (json.dumps({"accelerometer": {k: [r[k] for r in motion()] for k in "xyz"}}), "accel"),
        (json.dumps({"sensor": "gyroscope", "values": [r["z"] for r in motion()]}), "gyroscope"),
        (json.dumps({"unit": "g", "data": [row["z"] for row in motion()]}), r"\bg\b"),
        (json.dumps([{"t": r["timestamp"], "value": r["z"]} for r in motion()]), "do not match"),
        (json.dumps([{"t": r["timestamp"], "sensor": "acc", "v": r["z"]} for r in motion()]),
         "acc"),
        ("Heart rate\n72\n", "heart-rate"),
        ("Average heart rate\n72\n", "heart.rate"),
        ("Mean HR (bpm)\n172\n", "heart.rate"),
        ("Herzfrequenz,Datum\n72,2024-05-06\n", "heart-rate"),
        ("Name,Sport,Average heart rate (bpm)\nA B,RUNNING,172\n", "heart.rate"),
        ("Session 1\nHeart rate,72\n", "heart.rate"),
        ("Summary\nHeart Rate,172\nCalories,410\n", "heart.rate"),
        ("time,value\n10:00:00,72 bpm\n10:00:01,73 bpm\n10:00:02,71 bpm\n", "heart.rate"),
        ("value\nbpm\n172\n171\n174\n", "heart.rate"),
        ("time,value,unit\n0,172,bpm\n1,171,bpm\n3,174,bpm\n", "heart.rate"),
    ],
    ids=lambda value: value[:24],
)  # fmt: skip
def test_other_quantities_are_named_and_not_read_as_intervals(write, content, held):
    for reader in (cf.read_rr, cf.analyze):
        with pytest.raises(cf.InputError, match=held):
            reader(write(content))


def test_a_workbook_with_a_summary_and_with_two_recordings(tmp_path, rr):
    data = [["RR"], *([ms] for ms in rr)]
    summary = [["Minute", "RR"], [1, 950], [2, 940], [3, 960]]
    path = workbook(tmp_path / "a.xlsx", Summary=summary, Data=data, Events=[["onset"], [5], [9]])
    np.testing.assert_array_equal(cf.read_rr(path).intervals, rr)
    assert read_annotations(path).start.tolist() == [5, 9]
    path = workbook(tmp_path / "b.xlsx", Rest=data, Task=data[:101])
    with pytest.raises(cf.InputError, match=r"'Rest', 'Task'\. Pass the name of one as column"):
        cf.read_rr(path)
    assert [len(cf.read_rr(path, column=name)) for name in ("rest", "Task!RR")] == [150, 100]


def test_fit_with_the_beat_times_of_message_132(write, rr):
    ticks = 5000 + np.cumsum(np.round(rr[:145] * 1.024)).astype(int)
    body = struct.pack("<BBBHB9B", 0x40, 0, 0, 132, 3, 253, 4, 0x86, 0, 2, 0x84, 9, 4, 0x86)
    body += struct.pack("<BBBHB3B", 0x41, 0, 0, 132, 1, 10, 12, 0x0D)
    body += struct.pack("<BIHI", 0, 10**9, 16384, ticks[0])
    for eight in ticks[1:].reshape(-1, 8).tolist():
        packed = sum((tick & 0xFFF) << 12 * at for at, tick in enumerate(eight))
        body += b"\1" + packed.to_bytes(12, "little")
    content = struct.pack("<BBHI4s", 12, 16, 2000, len(body), b".FIT") + body
    recording = read(write(content + struct.pack("<H", compute_crc(content))))
    np.testing.assert_array_equal(recording.beats.to_rr().intervals, np.diff(ticks) / 1.024)
    assert recording.start.isoformat() == "2021-09-08T01:46:40.500000+00:00"


def apple(samples):
    header = "Name,A B\nDate of Birth,1990\nRecorded Date,2024-05-06 07:08:09 +0200\n"
    header += 'Classification,Sinus Rhythm\nSymptoms,\nSoftware Version,2\nDevice,"Watch6,2"\n'
    return (
        header + "Sample Rate,512 hertz\n\n\nLead,Lead I\nUnit,µV\n\n" + "\n".join(samples) + "\n"
    )


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "’.", "\u202f,"])
@pytest.mark.parametrize("quote", ["", '"'])
def test_apple_watch_with_grouped_digits(write, microvolts, marks, quote):
    values = np.resize(microvolts, 30 * 512) + np.resize([0.125, 0, 0.5], 30 * 512)
    cells = (f"{uv:,.3f}".rstrip("0").rstrip(".") for uv in values)
    cells = [quote + cell.translate(str.maketrans(",.", marks)) + quote for cell in cells]
    np.testing.assert_allclose(cf.read_ecg(write(apple(cells))).samples, values / 1000)


@pytest.mark.parametrize(
    "content",
    [
        apple([f"{n % 99}.125" for n in range(9000)]),
        "[Params]\nLength=00:05:00.0\nInterval=238\n[HRData]\n" + "812\n790\n" * 100,
        "".join(f"{0.8 * n + n % 3 / 100:.3f}\n" for n in range(50))[:-2],
    ],
    ids=["Apple Watch", "hrm", "beat times"],
)
def test_a_file_that_shows_that_it_was_cut(write, content):
    with pytest.warns(cf.DataWarning, match="truncated"):
        assert [notice.code for notice in read(write(content)).notices] == ["truncated"]


def fuzz_samples(microvolts, rr):
    few, times = microvolts[:500], np.cumsum(rr)
    signals = [("Resp", "", 10, np.arange(20)), ("EKG", "uV", 250, few)]
    header = "a 2 250 250 10:20:30 01/02/2003\na.dat 212x1:1+0 50(7)/mV 8 0 0 0 0 II\n"
    marks = [1 << 10 | 200, 28 << 10, 63 << 10 | 2, 0x4E28, 14 << 10, 61 << 10 | 3] * 20
    return {
        "a.hea": header + "a.dat 212 50/mV 8 0 0 0 0 V5\n",
        "a.atr": np.array([*marks, 59 << 10, 0, 5000, 5 << 10, 0], "<u2").tobytes(),
        "s.hea": "s/3 2 250 510\na 250\n~ 10\na 250\n",
        "a.edf": edf_bytes(signals, onsets=[0, 3]),
        "a.ecg": ishne_bytes([few[:50], few[:50]], 50),
        "a.fit": fit_bytes(rr[:20], times[:20] / 1000),
        "a.hrm": "[Params]\nDate=20240506\nStartTime=07:08:09.0\nLength=0:00:02.0\nInterval=238\n"
        "[IntTimes]\n00:00:01.0\t7\n[HRData]\n812\n790\n",
        "a.sml": "<sml><DateTime>2024-05-06T07:08:09</DateTime><R-R><Data>812 790</Data></R-R>",
        "apple.csv": apple(["1.5", "-1,204.25", "7"]),
        "bci.txt": openbci(few[:8], 5),
        "chart.txt": labchart(np.resize(few, 1250))[:400],
        "log.csv": "time,sensor,value\n"
        + "".join(f"{n / 250},{s},{n}\n" for n in range(9) for s in ("ecg", "rr")),
        "rr.csv": "time,rr\n"
        + "".join(f"{t:.0f},{ms:.0f}\n" for t, ms in zip(times[:30], rr, strict=False)),
        "rr.json": json.dumps({"fs": 250, "ecg": few[:20].tolist(), "unit": "uV"}),
        "rr.gz": gzip.compress(b"812\n790\n" * 9, mtime=0),
        "beats.csv": "time,label,confidence,edited,interval,interval_label\n"
        "0,N,1,False,,\n1,V,,True,1000,other\n",
        "events.csv": "start,end,label\n22:00,22:05,rest\n5,9,x\n",
    }  # fmt: skip


def test_a_mutated_file_is_read_or_refused(write, microvolts, rr):
    random, outcomes = np.random.default_rng(0), set()
    write(pack(np.column_stack([microvolts[:250]] * 2).astype(int), 212), "a.dat")
    for name, sample in fuzz_samples(microvolts, rr).items():
        original = sample if isinstance(sample, bytes) else sample.encode()
        for _ in range(15):
            content = bytearray(original)
            for at in random.integers(0, min(len(content), 1100), random.integers(1, 4)):
                pieces = [b"", b"9", b"-", b"0", b"\n", b"e99", b"9999999", random.bytes(1)]
                piece = pieces[random.integers(len(pieces))]
                content[at : at + (len(piece) if random.random() < 0.7 else 1)] = piece
            path = write(bytes(content[: None if random.random() < 0.8 else at]), name)
            for reader in (
                read,
                cf.read_rr,
                lambda p: read_annotations(p, start=datetime(2024, 5, 6)),
            ):
                try:
                    with warnings.catch_warnings(action="ignore", category=cf.DataWarning):
                        found = reader(path)
                    for signal in getattr(found, "signals", {}).values():
                        assert not np.isinf(signal[:2000]).any()
                    outcomes.add("read")
                except cf.InputError:
                    outcomes.add("refused")
        write(original, name)
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("document", "named"),
    [
        ([[row[axis] for axis in "xyz"] for row in motion()], "no RR intervals"),
        ([{"w": row["z"], "x": row["x"], "y": row["y"], "z": 0.1} for row in motion()], "'w'"),
        ({"motion": {"magnitude": [row["z"] for row in motion()]}}, "motion"),
        ({"stride_time": [row["z"] for row in motion()]}, "stride"),
        ({"type": "light", "values": [500 * row["z"] for row in motion()]}, "light"),
        ([{"acc": {"Timestamp": 800 * at + at % 3, "Array": [{}]}} for at in range(99)], "acc"),
    ],
)
def test_what_other_sensors_measure_is_not_read_as_intervals(write, document, named):
    with pytest.raises(cf.InputError, match=named):
        cf.io.read(write(json.dumps(document)))


@pytest.mark.parametrize(
    ("header", "names"), [("source", ("chest", "wrist")), ("sensor_id", ("1", "2"))]
)
def test_a_log_is_split_though_no_sensor_is_named_for_the_heart(write, microvolts, header, names):
    rows = [(4 * at, names[0], value) for at, value in enumerate(microvolts)]
    rows += [(20 * at, names[1], at % 7) for at in range(500)]
    lines = [f"time_ms,{header},value (uV)", *(",".join(map(str, row)) for row in sorted(rows)), ""]
    recording = cf.io.read(write("\n".join(lines)))
    assert {name: one.fs for name, one in recording.signals.items()} == {
        names[0]: 250,
        names[1]: 50,
    }
    np.testing.assert_allclose(recording.ecg().samples, microvolts / 1000)


def test_the_intervals_of_two_devices_are_not_mixed(write, rr):
    rows = [(time, "A", one) for time, one in zip(np.cumsum(rr), rr, strict=True)]
    rows += [(time, "B", one) for time, one in zip(np.cumsum(rr - 200), rr - 200, strict=True)]
    path = write(
        "\n".join(["time_ms,device,rr", *(",".join(map(str, r)) for r in sorted(rows)), ""])
    )
    with pytest.raises(cf.InputError, match="Several sensors"):
        cf.read_rr(path)
    np.testing.assert_allclose(cf.read_rr(path, column="rr A").intervals, rr)


@pytest.mark.parametrize("name", ["ECG LeadOff", "ECG Sync", "ECG-derived"])
def test_a_channel_about_the_ecg_is_no_lead(write, microvolts, name):
    rows = (f"{4 * at},{1000 * (one > 900)},{one}\n" for at, one in enumerate(microvolts))
    recording = cf.io.read(write("".join([f"time_ms,{name} (uV),Chest (uV)\n", *rows])))
    assert recording.leads == ("Chest",)


def test_a_suunto_file_cut_before_its_intervals_is_called_truncated(write):
    with pytest.raises(cf.InputError, match="truncated"):
        cf.read_rr(write('<?xml version="1.0"?>\n<sml><DeviceLog><Samples><Sample>'))
