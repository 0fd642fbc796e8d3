"""What `read`, `read_beats` and `read_annotations` give, and which files belong to a recording."""

import json
import pickle
import tracemalloc
from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb

import cardiofeat as cf
from cardiofeat.cli import main
from cardiofeat.io import (
    annotations_of_table,
    files_of,
    read,
    read_annotations,
    read_beats,
    require_not_an_input,
    why_no_recording,
)
from tests.io.helpers import edf_bytes, ishne_bytes, pack, pulse_wave

START = datetime(2024, 5, 6, 22, 0)


def write_record(folder, signals, names, units=None, name="rec", **options):
    units, formats = units or ["mV"] * len(names), ["16"] * len(names)
    columns = np.column_stack(signals)
    wfdb.wrsamp(name, 250, units, names, columns, fmt=formats, write_dir=str(folder), **options)
    return folder / f"{name}.hea"


def annotate(header, marks, extension="atr"):
    """A mark is (sample, symbol), and may go on with a subtype and a note."""
    rows = [(*mark, *(0, "")[len(mark) - 2 :]) for mark in sorted(marks, key=lambda m: m[0])]
    samples, symbols, subtypes, notes = map(list, zip(*rows, strict=True))
    options = {"subtype": np.array(subtypes), "aux_note": notes, "write_dir": header.parent}
    wfdb.wrann(header.stem, extension, np.array(samples), symbols, **options)
    return header.with_suffix(f".{extension}")


@pytest.fixture
def record(tmp_path, microvolts):
    signals = [microvolts, microvolts / 2000, pulse_wave(2500), np.sin(np.arange(2500) / 200)]
    names, units = ["II", "V", "PLETH", "RESP"], ["uV", "mV", "NU", "Ohm"]
    return write_record(tmp_path, signals, names, units, base_time=START.time())


def test_a_record_has_every_signal_with_its_kind_and_unit(record, microvolts):
    recording = read(record)
    described = [(one.name, one.kind, one.unit) for one in recording.signals.values()]
    assert described == [
        ("II", "ecg", "mV"), ("V", "ecg", "mV"), ("PLETH", "ppg", "NU"),
        ("RESP", "respiration", "Ohm"),
    ]  # fmt: skip
    np.testing.assert_allclose(recording.ecg().samples, microvolts / 1000, atol=1e-4)
    assert recording.start == datetime(1900, 1, 1, 22, 0)
    assert [file.name for file in recording.files] == ["rec.hea", "rec.dat"]


def test_wfdb_marks_become_spans_moments_and_aami_beats(record):
    beats = [(200 * (k + 1), symbol) for k, symbol in enumerate("NLAVFj/")]
    rhythms = [(0, "+", 0, "(N"), (1000, "+", 0, "(AFIB"), (1250, '"', 0, "excluded")]
    annotate(record, [*beats, *rhythms, (1500, "~", 0x01), (1750, "~", -1), (2000, "~", 0)])
    recording = read(record)
    assert list(recording.annotations) == [
        (0, 4, "N"), (4, 10, "AFIB"), (5, 5, "marked excluded"), (6, 7, "noise in II"),
        (7, 8, "severe noise"),
    ]  # fmt: skip
    assert "".join(recording.beats.labels) == "NNSVFNQ"
    assert recording.beats.confidence.tolist() == [1] * 7


def test_rhythms_and_unaudited_beats_may_be_in_two_files(record):
    annotate(record, [(0, "+", 0, "(AFIB")])
    annotate(record, [(200 * k, "N") for k in range(1, 9)], "qrs")
    record.with_suffix(".dat").unlink()
    for path in (record, record.with_suffix(".atr")):
        recording = read(path)
        assert list(recording.annotations) == [(0, 10, "AFIB")]
        assert np.isnan(recording.beats.confidence).tolist() == [True] * 8
        assert cf.read_rr(path).labels.tolist() == ["normal"] * 7


@pytest.mark.parametrize(
    ("leads", "subtype", "extension", "is_gap"),
    [(1, 0x01, "atr", True), (2, 0x01, "qrs", True), (2, 0x02, "qrs", False),
     (2, 0x01, "atr", False), (2, 0x03, "atr", True), (1, 0x10, "atr", True)],
)  # fmt: skip
def test_a_noise_mark_applies_to_its_own_lead(tmp_path, leads, subtype, extension, is_gap):
    header = write_record(tmp_path, [np.arange(9.0)] * leads, ["I", "II"][:leads])
    beats = [(200 * k, "N") for k in range(1, 40) if not 20 < k < 24]
    series = cf.read_rr(annotate(header, [*beats, (4100, "~", subtype), (4700, "~")], extension))
    assert series.intervals.max() == (800 if is_gap else 3200)


def test_flaws_of_other_channels_and_of_annotations_spare_the_lead(write, microvolts):
    write(pack(microvolts.astype(int)[:, None], 16), "a.dat")
    write(bytes(range(1, 256)) * 4, "a.atr")
    lines = ["a 3 250 2500", "a.dat 16 1/uV 0 0 0 0 0 II", "b.dat 16 1/adu 0 0 0 0 0 V1"]
    write(pack(microvolts.astype(int)[:, None], 16), "b.dat")
    header = write("\n".join([*lines, "c.dat 16 1/mV 0 0 0 0 0 V2"]), "a.hea")
    assert len(cf.read_ecg(header)) == 2500
    recording = read(header)
    assert recording.leads == ("II", "V1")
    assert {(n.code, n.severity) for n in recording.notices} == {
        ("damaged", "info"), ("unit_assumed", "info"), ("channel_skipped", "info")
    }  # fmt: skip
    with pytest.warns(cf.DataWarning, match="uV is assumed"):
        cf.read_ecg(header, lead="V1")
    with pytest.raises(cf.InputError, match=r"c\.dat is missing"):
        cf.read_ecg(header, lead="V2")


@pytest.mark.parametrize("real", ["ECG", "V5", "Channel 2"])
@pytest.mark.parametrize(
    ("name", "unit", "wave"),
    [("ECG Impedance", "Ohm", "noise"), ("ART", "mmHg", "pulse"), ("Leg II", "uV", "noise"),
     ("I1", "uV", "noise"), ("ECG1", "mV", "pulse"), ("Channel 1", "uV", "noise"),
     ("Sensor II", "uV", "noise"), ("II", "mmHg", "pulse")],
)  # fmt: skip
def test_the_unit_and_the_waveform_decide_which_is_the_lead(
    write, microvolts, name, unit, wave, real
):
    noise = np.convolve(np.random.default_rng(1).normal(0, 20, 2500), np.ones(5), "same")
    other = np.round(noise if wave == "noise" else 500 * pulse_wave(2500))
    edf = write(edf_bytes([(name, unit, 250, other), (real, "uV", 250, microvolts)]), "a.edf")
    rows = (f"{n / 250},{a},{b}" for n, (a, b) in enumerate(zip(other, microvolts, strict=True)))
    table = write("\n".join([f"time,{name} [{unit}],{real} [uV]", *rows]))
    for path in (edf, table):
        assert read(path).leads == (real,)
        assert cf.read_ecg(path).lead == real


@pytest.mark.parametrize(("name", "unit"), [("ART", "mmHg"), ("Channel 1", "mV")])
def test_a_lone_pulse_is_no_lead(write, name, unit):
    path = write(edf_bytes([(name, unit, 250, np.round(500 * pulse_wave(2500)))]))
    assert read(path).leads == ()
    with pytest.raises(cf.InputError, match=f"No channel is named as an ECG.*{name}"):
        cf.read_ecg(path)


def test_recorded_noise_is_no_lead(data):
    assert read(data / "nstdb/em.hea").leads == ()


def test_channels_of_one_name_are_told_apart(write, microvolts):
    path = write(edf_bytes([("ECG", "uV", 250, microvolts), ("ECG", "uV", 250, -microvolts)]))
    assert read(path).leads == ("ECG", "ECG (1)")
    assert cf.read_ecg(path, lead=1).lead == "ECG"


def stored_files(write, tmp_path, microvolts):
    counts = np.column_stack([microvolts // 20, -microvolts // 20, microvolts // 40]).astype(int)
    for fmt in (8, 16, 24, 212, 310, 311):
        write(pack(counts, fmt), f"f{fmt}.dat")
        lines = [f"f{fmt}.dat {fmt} 50/mV 0 0 0 0 0 {lead}" for lead in ("I", "II", "III")]
        yield write("\n".join([f"f{fmt} 3 250 2500", *lines]), f"f{fmt}.hea")
    options = {"adc_gain": [50.0] * 3, "baseline": [0] * 3, "fmt": ["516"] * 3}
    names = ["I", "II", "III"]
    wfdb.wrsamp("flac", 250, ["mV"] * 3, names, None, counts, write_dir=tmp_path, **options)
    yield tmp_path / "flac.hea"
    yield write("all/3 3 250 5007\nf212 2500\n~ 7\nflac 2500\n", "all.hea")
    signals = [("Resp", "", 10, np.arange(100)), ("II", "uV", 250, microvolts)]
    yield write(edf_bytes(signals, bdf=True), "a.bdf")
    yield write(edf_bytes(signals, onsets=[0, 1, 2, 4, 5, 6, 9, 10, 11, 12]), "a.edf")
    yield write(ishne_bytes([microvolts, -microvolts], 2500), "a.ecg")


def test_any_piece_equals_that_part_of_the_whole_also_after_pickling(write, tmp_path, microvolts):
    for path in stored_files(write, tmp_path, microvolts):
        whole = cf.read_ecg(path).samples
        content = pickle.dumps(read(path))
        assert len(content) < 6000
        signal = pickle.loads(content).signals["II"]
        for first, stop in np.sort(np.random.default_rng(0).integers(0, len(whole), (20, 2))):
            np.testing.assert_array_equal(signal[first:stop], whole[first:stop], str(path))


def test_a_file_that_changed_or_went_is_named(write, tmp_path, microvolts):
    recordings = [read(path) for path in stored_files(write, tmp_path, microvolts)]
    for file in tmp_path.iterdir():
        file.write_bytes(file.read_bytes() + b"\0\0")
    for recording in recordings:
        with pytest.raises(cf.InputError, match=r"\.(dat|edf|bdf|ecg): It has changed"):
            recording.ecg()
    for file in list(tmp_path.iterdir()):
        file.unlink()
    for recording in recordings:
        with pytest.raises(cf.InputError, match="can no longer be read"):
            recording.ecg()


def test_format_8_is_summed_across_its_blocks(write):
    steps = np.random.default_rng(0).integers(-3, 4, 600_000).astype("i1")
    write(steps.tobytes(), "a.dat")
    signal = read(write("a 1 250\na.dat 8 1/mV 0 0 5 0 0 II", "a.hea")).signals["II"]
    np.testing.assert_array_equal(signal[590_000:], (5 + np.cumsum(steps))[590_000:])


def test_a_jump_of_a_week_takes_no_memory(write, microvolts):
    week = 7 * 86_400
    rows = (f"{n / 250 + week * (n >= 1000):.3f},{uv}" for n, uv in enumerate(microvolts))
    table = write("time,ecg (uV)\n" + "\n".join(rows))
    onsets = [k + week * (k >= 4) for k in range(10)]
    edf = write(edf_bytes([("ecg", "uV", 250, 2 * microvolts)], onsets=onsets), "a.edf")
    for path in (table, edf):
        tracemalloc.start()
        recording = read(path)
        after = recording.signals["ecg"].read(week + 3)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 20e6
        assert list(recording.annotations) == [(4, week + 4, "unreadable")]
        np.testing.assert_allclose(after, [*[np.nan] * 250, *microvolts[1000:] / 1000], atol=1e-9)


def test_edf_annotations_and_clock_equal_those_of_edfio(tmp_path, microvolts):
    marks = [edfio.EdfAnnotation(1.5, 2, "Übung"), edfio.EdfAnnotation(7, None, "unreadable")]
    start = START + timedelta(seconds=0.25)
    edfio.Edf(
        [edfio.EdfSignal(microvolts, 250, label="ECG", physical_dimension="uV")],
        patient=edfio.Patient(code="PID4711", name="Jane_Roe"),
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        annotations=marks,
    ).write(tmp_path / "a.edf")
    recording = read(tmp_path / "a.edf")
    assert list(recording.annotations) == [(1.5, 3.5, "Übung"), (7, 7, "marked unreadable")]
    assert recording.start == cf.read_ecg(tmp_path / "a.edf").start == start
    expected = edfio.read_edf(tmp_path / "a.edf").signals[0].data / 1000
    np.testing.assert_allclose(recording.ecg().samples, expected, atol=1e-12)
    assert b"Jane" not in pickle.dumps(recording)
    assert b"PID4711" not in pickle.dumps(recording)


def test_an_edf_of_annotations_only(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(30, 60, "N2")]).write(tmp_path / "a.edf")
    assert list(read_annotations(tmp_path / "a.edf")) == [(30, 90, "N2")]
    for reader in (cf.read_ecg, cf.read_rr, cf.analyze):
        with pytest.raises(cf.InputError, match="read_annotations"):
            reader(tmp_path / "a.edf")


@pytest.mark.parametrize("count", [0, 1, 2, 5, 9000])
def test_saved_beats_read_back_with_every_column_exact(tmp_path, count):
    random = np.random.default_rng(count)
    steps = random.uniform(0.3, 1.5, count)
    beats = cf.Beats(
        np.cumsum(steps),
        random.choice(list("NNNSVFQ"), count),
        confidence=np.where(np.arange(count) < 5000, np.nan, random.random(count)),
        edited=random.random(count) < 0.2,
        intervals=np.where(random.random(count) < 0.1, np.nan, steps * 1000),
        interval_labels=random.choice(["normal", "normal", "missed"], count),
    )
    beats.save(tmp_path / "b.csv")
    pd.testing.assert_frame_equal(
        read_beats(tmp_path / "b.csv").to_frame(), beats.to_frame(), check_exact=True
    )


def test_beats_read_back_from_wfdb_and_from_plain_tables(tmp_path, write):
    beats = cf.Beats([1, 1.8, 2.3, 3.4, 9, 9.8], list("NNVNNN"))[[0, 1, 2, 4, 5]]
    beats.save(tmp_path / "b.atr")
    pd.testing.assert_frame_equal(read_beats(tmp_path / "b.atr").to_frame(), beats.to_frame())
    assert read_beats(write("rr\n800\n900\n")).times.tolist() == pytest.approx([0, 0.8, 1.7])
    labelled = read_beats(write("time,label\n1,N\n1.8,N\n2.3,V\n3.4,N\n"))
    assert "".join(labelled.labels) == "NNVN"


def test_the_beat_list_of_the_first_release_keeps_its_gaps_and_verdicts(write):
    rows = ["250,1,,", "450,1.8,800,normal", "575,2.3,500,atrial", "850,3.4,1100,atrial"]
    rows += ["2250,9,,", "2450,9.8,800,normal"]
    series = cf.read_rr(write("\n".join(["sample,time,rr_ms,label", *rows, ""])))
    assert series.labels.tolist() == ["normal", "atrial", "atrial", "normal"]
    assert (series.follows.tolist(), series.labels_final) == ([True, True, True, False], True)


def test_a_row_deleted_from_a_list_of_beats_leaves_a_gap(write):
    rows = ["250,1,,,N", "450,1.8,800,normal,N", "850,3.4,800,normal,N", "1050,4.2,800,normal,N"]
    series = cf.read_rr(write("\n".join(["sample,time,rr_ms,label,class", *rows, ""])))
    assert (series.times.tolist(), series.follows.tolist()) == ([1.8, 4.2], [True, False])


@pytest.mark.filterwarnings("ignore:.*of the intervals were removed")
@pytest.mark.parametrize("name", ["b.csv", "b.json"])
def test_the_listed_beats_give_the_number_of_their_ecg(data, tmp_path, name):
    record = data / "mitdb/213.hea"
    assert main(["beats", str(record), "-o", str(tmp_path / name)]) == 0
    listed, whole = (cf.analyze(p, include="rmssd").features for p in (tmp_path / name, record))
    assert listed["rmssd"] == pytest.approx(whole["rmssd"], rel=1e-9)


EVENTS = [(0, 300, "rest"), (300, 7500, "mental task")]


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type\tresponse_time\n"
        "0\t300\trest\tn/a\n300\t7200\tmental task\t1\n",
        "label,start,end\nrest,0,300\nmental task,300,7500\n",
        'start,end,label\n0,300,"rest"\n300,7500,"mental\ntask"\n',
        "Study 4\n\nStart (min);Ende (min);Phase\n0,0;5,0;rest\n5,0;125,0;mental task\n",
        "onset_ms,duration_ms,name\n300000,7200000,mental task\n0,300000,rest\n",
        "0.0\t300.0\trest\n300.0\t7500.0\tmental task\n",
        "start,end,event\n22:00,22:05,rest\n22:05:00,00:05,mental task\n",
        "start,duration,event\n10:00 PM,0:05:00,rest\n10:05 PM,2:00:00,mental task\n",
        "from,to,label\n2024-05-06 22:00,2024-05-06T22:05:00,rest\n"
        "2024-05-06 22:05,2024-05-07 00:05,mental task\n",
    ],
)
def test_a_table_of_events(write, text):
    assert list(read_annotations(write(text), start=START)) == EVENTS


def test_onsets_alone_are_moments(write):
    assert list(read_annotations(write("time,event\n5,tone\n9.5,\n"))) == [
        (5, 5, "tone"), (9.5, 9.5, "event")
    ]  # fmt: skip
    assert read_annotations(write("onset\tduration\n5\tn/a\n")).end.tolist() == [5]
    assert read_annotations(write("21:59\n23:00\n09:00\n21:30\n"), start=START).start.tolist() == [
        -60, 3600, 11 * 3600, 23.5 * 3600
    ]  # fmt: skip
    assert len(read_annotations(write("onset,duration,label\n"))) == 0
    with pytest.warns(cf.DataWarning, match="no onset"):
        assert len(read_annotations(write("onset,label\n5,a\nn/a,b\n"))) == 1


def test_events_in_a_data_frame():
    aware = START.replace(tzinfo=UTC)
    seconds, labels = np.array([0, 300]), ["rest", "mental task"]
    for onsets in (seconds, pd.to_timedelta(seconds, "s"), ["22:00", "22:05"],
                   aware + pd.to_timedelta(seconds, "s"), aware.timestamp() + seconds):  # fmt: skip
        frame = pd.DataFrame({"onset": onsets, "duration": [300, 7200], "label": labels})
        assert list(annotations_of_table(frame, start=aware)) == EVENTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end\n22:00,22:05\n", "Pass start"),
        ("onset,duration\n5,long\n", "Row 1 has 'long'"),
        ("start,end\n9,5\n", "cannot end before"),
        ("rr\n800\n810\n", "no table of events"),
        ("time,rr\n0.8,800\n1.6,810\n", "no table of events"),
    ],
)
def test_a_bad_table_of_events(write, text, message):
    with pytest.raises(cf.InputError, match=message):
        read_annotations(write(text))


def test_no_file_of_a_recording_may_be_an_output(write, record):
    annotate(record, [(200, "N"), (400, "N")], "qrs"), annotate(record, [(200, "N")], "mine")
    write(record.with_suffix(".dat").read_bytes(), "other.dat")
    record.write_text(record.read_text().replace("rec.dat", "other.dat"))
    result = write("rmssd\n30\n", "rec.csv")
    for named in ("rec", "rec.hea", "rec.qrs", "rec.mine"):
        found = {file.name for file in files_of(record.with_name(named))}
        assert found >= {"rec.hea", "other.dat", "rec.qrs", "rec.mine"}
        for name in found:
            with pytest.raises(cf.InputError, match="would be lost"):
                require_not_an_input(record.with_name(name), [record.with_name(named)])
        assert result.name not in found
    assert files_of(record.with_name("nothing")) == []
    assert files_of(write("rec x y", "bad.hea")) == [record.with_name("bad.hea")]


@pytest.mark.parametrize(
    ("name", "text", "is_recording"),
    [
        ("RECORDS", "100\n101\n102\n", False),
        ("sub-01_task-rest_events.tsv", "onset\tduration\n0\t1\n", False),
        ("marks.csv", "start,end,label\n0,300,rest\n", False),
        ("stroop.csv", "trial,rt,correct\n1,612,1\n2,801,0\n3,745,1\n", False),
        ("times.txt", "Reaction time (ms)\n612\n801\n745\n", False),
        ("people.csv", "id,age,sex\n1,54,f\n2,61,m\n", False),
        ("stroop_rr.csv", "trial,rt,RR\n1,612,800\n1,612,810\n", True),
        ("records_rr.txt", "800\n810\n", True),
        ("s1.txt", "Reaction time task, subject 1, seated\n800\n810\n", True),
        ("damaged.txt", "oops", True),
    ],
)
def test_files_of_a_study_that_are_no_recording(write, name, text, is_recording):
    path = write(text, name)
    assert (why_no_recording(path) is None) == is_recording
    if not is_recording and name != "RECORDS":
        with pytest.raises(cf.InputError, match="no RR intervals"):
            cf.read_rr(path)


def test_a_full_disk_names_the_output(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"No space left.*beats\.csv"):
        cf.Beats([0, 1]).save(tmp_path / "beats.csv")
    assert list(tmp_path.iterdir()) == []


def test_info_shows_what_is_inside(record, capsys):
    record.write_text(record.read_text() + "# Name: Jane Roe\n")
    annotate(record, [(0, "+", 0, "(N"), (200, "N"), (400, "V"), (600, "N")])
    assert main(["info", str(record)]) == 0
    text = capsys.readouterr().out
    assert text.startswith("rec.hea: WFDB, 10 s, from 22:00:00\n")
    assert "Beats: 3 (2 N, 1 V), gaps: 0\nAnnotations: 1 N\n" in text
    assert main(["info", str(record), "--format", "json"]) == 0
    content = capsys.readouterr().out
    facts = json.loads(content)
    assert (facts["start"], facts["leads"]) == ("22:00:00", ["II", "V"])
    assert list(facts["signals"][2].values()) == ["PLETH", "ppg", "NU", 250, 2500]
    assert "Jane" not in text + content


def test_real_marks_equal_those_of_wfdb(data):
    for name in ("afdb/04043", "mitdb/207"):
        marks, recording = wfdb.rdann(str(data / name), "atr"), read(data / f"{name}.hea")
        notes = [note.strip("\0") for note in marks.aux_note]
        changes = {(at / marks.fs, n[1:]) for at, n in zip(marks.sample, notes, strict=True) if n}
        assert {(start, label) for start, _, label in recording.annotations} >= changes
    assert len(read_beats(data / "afdb/04043.hea")) == len(
        wfdb.rdann(str(data / "afdb/04043"), "qrs").sample
    )
