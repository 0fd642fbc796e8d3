import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import wfdb

import cardiofeat as cf
from cardiofeat.cli import main

COMMANDS = ["info", "hrv", "beats", "edr", "shock", "radar", "report", "export", "demo"]


@pytest.fixture(scope="module")
def truth():
    return cf.simulate.ecg(130, fs=250, ventricular=0.03, breathing_rate=15)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, truth):
    monkeypatch.chdir(tmp_path)
    np.savetxt("rr.txt", truth.rr.intervals, fmt="%.1f")
    wfdb.wrsamp("ecg", 250, ["mV"], ["II"], np.array(truth.ecg.samples)[:, None], fmt=["16"])
    wfdb.wrsamp("flat", 250, ["mV"], ["II"], np.zeros((5000, 1)), fmt=["16"])
    Path("empty.txt").touch()
    Path("junk.bin").write_bytes(np.random.default_rng(0).bytes(5000))


@pytest.fixture
def run(capsys):
    def run(line):
        status = main(line.split())
        out, err = capsys.readouterr()
        assert status == 0, err
        return out

    return run


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(run, command):
    assert "Usage" in run(f"{command} --help")


@pytest.mark.parametrize("name", ["rr.txt", "ecg.hea"])
def test_every_format_gives_the_numbers_of_analyze(run, name):
    expected = cf.analyze(name).features
    as_json = json.loads(run(f"hrv {name} --format json"))["features"]
    assert as_json == {key: None if np.isnan(value) else value for key, value in expected.items()}
    assert as_json["welch_ulf"] is None
    (as_csv,) = rows(run(f"hrv {name} --format csv"))
    assert {key: float(as_csv[key]) if as_csv[key] else None for key in expected} == as_json
    screen, whole = (run(f"hrv {name} {flag}").splitlines() for flag in ("", "--all"))
    for lines in (screen, whole):
        assert ["rmssd", f"{expected['rmssd']:.2f}", "ms"] in map(str.split, lines)
    assert len(screen) <= 24 < len(expected) < len(whole)


def test_options_reach_the_analysis(run):
    line = "--ectopic malik --normalize-bpm 75 --exclude 10-20 --include rmssd,sd1 --kubios"
    expected = cf.analyze(
        "rr.txt",
        ectopic="malik",
        normalize_bpm=75,
        exclude=[(10, 20)],
        include=["rmssd", "sd1"],
        settings=cf.hrv.Settings.kubios(),
    )
    assert json.loads(run(f"hrv rr.txt {line} --format json"))["features"] == expected.features


def test_the_output_file_chooses_the_format(run):
    assert run("hrv rr.txt -o out.json") == ""
    assert json.loads(Path("out.json").read_text())["file"] == "rr.txt"


def test_windows_give_a_row_each(run):
    table = rows(run("hrv rr.txt --window 60 --step 30 --include rmssd --format csv"))
    assert [round(float(row["start"])) for row in table] == [0, 30, 60]


def test_a_folder_gives_a_row_a_file_and_names_the_bad_one(run):
    Path("study").mkdir()
    Path("rr.txt").rename("study/a.txt")
    Path("study/b.txt").write_text("800\n-5\n")
    run("hrv study -o features.csv --jobs 1")
    good, bad = rows(Path("features.csv").read_text())
    assert float(good["rmssd"]) == cf.analyze("study/a.txt").features["rmssd"]
    assert "negative" in bad["error"]
    assert "error: study/b.txt" in run("hrv study --jobs 1")


@pytest.mark.parametrize("events", ["", "rr_events.csv", "rest=0-60 --events task=60-120"])
def test_events_give_a_row_each(run, events):
    Path("rr_events.csv").write_text("start,end,label\n0,60,rest\n60,120,task\n")
    table = rows(run(f"hrv rr.txt --events {events} --include rmssd --format csv"))
    expected = cf.analyze("rr.txt").segments("rr_events.csv")
    assert [row["label"] for row in table] == ["rest", "task"]
    assert [float(row["rmssd"]) for row in table] == expected["rmssd"].tolist()


def test_saved_corrections_are_used_until_the_recording_changes(run):
    corrected = cf.analyze("rr.txt").edit(exclude=[(10, 60)])
    corrected.save("rr.txt.cfanalysis")
    for name in ("rr.txt", "rr.txt.cfanalysis"):
        found = json.loads(run(f"hrv {name} --format json"))
        assert (found["features"]["sdnn"], found["edits"]) == (
            corrected.features["sdnn"],
            {"excluded": 1},
        )
    Path("rr.txt").write_text(Path("rr.txt").read_text() + "850\n")
    found = json.loads(run("hrv rr.txt --format json"))
    assert (found["notices"][0]["code"], found["edits"]) == ("corrections_not_used", {})


def test_a_study_report_says_who_is_usable_and_why_not(run):
    Path("study").mkdir()
    Path("rr.txt").rename("study/<b>.txt")
    Path("study/bad.txt").write_text("800\n-5\n")
    assert "1 of 2 files" in run("report study --events <i>=0-60 --events task=60-120 --jobs 1")
    page = Path("study-report.html").read_text(encoding="utf-8")
    for fact in ("Not usable: 1", "negative", "&lt;b&gt;.txt", "&lt;i&gt;, task", 'alt="rmssd"'):
        assert fact in page


def test_a_study_words_its_advice_as_options(run):
    Path("two.csv").write_text("rr1,rr2\n" + "800,900\n810,920\n790,880\n" * 20)
    assert "Pass --column" in run("hrv rr.txt two.csv --jobs 1")


def test_a_study_runs_on_a_dask_scheduler(run):
    from distributed import LocalCluster

    options = {"n_workers": 1, "processes": False, "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster:
        remote = run(f"hrv rr.txt ecg.hea --scheduler {cluster.scheduler_address} --format csv")
    assert remote == run("hrv rr.txt ecg.hea --jobs 1 --format csv")


def test_beats_are_listed_with_their_intervals(run, truth):
    beats = json.loads(run("beats ecg --format json"))["beats"]
    assert [beat["sample"] for beat in beats] == pytest.approx(truth.peaks, abs=2)
    assert beats[0]["rr_ms"] is None
    early = np.flatnonzero(truth.beat_kinds == "ventricular")
    assert {beats[at]["label"] for at in early} == {"ventricular"}


@pytest.mark.parametrize("ectopic", ["adaptive", None])
def test_the_list_of_beats_can_be_analysed(run, ectopic):
    run("beats ecg -o beats.csv")
    again = cf.analyze("beats.csv", ectopic=ectopic).features["rmssd"]
    assert again == pytest.approx(cf.analyze("ecg.hea", ectopic=ectopic).features["rmssd"])


def test_the_beats_of_a_real_record_give_its_numbers(run, data):
    run(f"beats {data}/mitdb/213.hea -o b.csv")
    direct, listed = (run(f"hrv {name} --format json") for name in (data / "mitdb/213", "b.csv"))
    assert json.loads(listed)["features"]["rmssd"] == json.loads(direct)["features"]["rmssd"]


def test_beats_can_be_written_as_wfdb_annotations(run, truth):
    run("beats ecg -o ecg.atr")
    marks = wfdb.rdann("ecg", "atr")
    assert marks.sample == pytest.approx(truth.peaks, abs=2)
    assert marks.symbol == [kind[0].upper() for kind in truth.beat_kinds]
    assert main(["hrv", "ecg.atr", "-o", "ecg.hea"]) == 2


def test_edr_finds_the_breathing(run):
    rates = [float(row["rate"]) for row in rows(run("edr ecg --format csv"))]
    assert rates == pytest.approx([15] * 4, abs=0.5)
    breaths = [float(row["time"]) for row in rows(run("edr ecg --show breaths --format csv"))]
    assert np.median(np.diff(breaths)) == pytest.approx(4, abs=0.1)


def test_shock_advises_on_fibrillation_only_and_says_what_it_is_not(run, truth):
    fibrillation = cf.simulate.ventricular_fibrillation(16, fs=250).samples
    samples = np.concatenate((truth.ecg.samples[:4000], fibrillation))
    wfdb.wrsamp("arrest", 250, ["mV"], ["II"], samples[:, None], fmt=["16"])
    segments = json.loads(run("shock arrest --format json"))["segments"]
    assert [segment["shock"] for segment in segments] == [False, False, True, True]
    assert "Not for treating anyone" in run("shock arrest")


def test_radar_beats_can_be_analysed(run):
    radar = cf.simulate.radar(40)
    table = np.column_stack((np.arange(len(radar.i)) / radar.fs, radar.i, radar.q))
    np.savetxt("iq.csv", table, delimiter=",", header="time,I,Q", comments="")
    run("radar iq.csv -o beats.csv")
    expected = 1000 * np.median(np.diff(radar.beats))
    assert np.median(cf.read_rr("beats.csv").intervals) == pytest.approx(expected, rel=0.03)


def test_export_writes_a_saved_model_as_c(run):
    cf.save_model(cf.classify.knn().fit(np.arange(20.0)[:, None], [0, 1] * 10), "knn.model")
    run("export knn.model -o firmware --name pulse")
    assert "int pulse_predict(const float *features)" in Path("firmware/pulse.h").read_text()


def test_report_writes_its_page(run):
    assert "rr-report.html" in run("report rr.txt --include time")
    assert "<h1>rr.txt</h1>" in Path("rr-report.html").read_text(encoding="utf-8")


def test_the_demo_finds_the_truth_that_no_cleaning_misses(run):
    (rmssd,) = (row for row in rows(run("demo --format csv")) if row["feature"] == "rmssd")
    assert float(rmssd["cardiofeat"]) == pytest.approx(float(rmssd["truth"]), rel=0.03)
    assert float(rmssd["uncleaned"]) > 2 * float(rmssd["truth"])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        *((f"{command} absent.txt", "absent.txt") for command in COMMANDS[:-1]),
        *((f"{command} junk.bin", "junk.bin") for command in COMMANDS[:-1]),
        ("hrv empty.txt", "empty"),
        ("hrv empty.txt --format csv", "empty"),
        ("hrv flat.hea", "flat"),
        ("beats flat.hea", "flat"),
        ("beats rr.txt", "RR"),
        ("hrv", "FILE"),
        ("nonsense", "nonsense"),
        ("hrv rr.txt --format xml", "xml"),
        ("hrv rr.txt --include rmsd", "rmssd"),
        ("hrv rr.txt --exclude soon", "60-75.5"),
        ("hrv rr.txt --step 10", "window"),
        ("hrv rr.txt --kubios --species rat", "rat"),
        ("hrv rr.txt -o absent/out.csv", "folder"),
        ("hrv empty.txt junk.bin -o absent/out.json", "its folder"),
        ("hrv rr.txt -o rr.txt", "would be lost"),
        ("hrv . -o rr.txt", "would be lost"),
        ("hrv *.hea -o ecg.dat", "would be lost"),
        ("report rr.txt -o report.pdf", ".html"),
        ("report ecg -o ecg.dat", "would be lost"),
        ("edr ecg --show breaths --window 10", "--window"),
        ("shock ecg --model bset", "best"),
        ("hrv rr.txt -o features.xlsx", ".csv file"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(capsys, line, cause):
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert len(err.splitlines()) == 1
    assert cause in err


def test_warnings_go_to_standard_error(capsys):
    np.savetxt("mouse.txt", cf.simulate.rr(30, species="mouse").rr.intervals)
    assert main(["hrv", "mouse.txt", "--format", "json"]) == 0
    out, err = capsys.readouterr()
    assert "mouse" in json.loads(out)["warnings"][0]
    assert err.startswith("cardiofeat: warning:")
    assert "--species mouse" in err


def test_the_advice_names_the_option(capsys, truth):
    np.savetxt("samples.txt", truth.ecg.samples[:2500])
    assert main(["hrv", "samples.txt"]) == 2
    assert "Pass --fs" in capsys.readouterr().err


def test_a_dash_is_standard_output(run):
    line = "hrv rr.txt --include rmssd, --format json"
    assert run(f"{line} -o -") == run(line)


def test_a_file_name_cannot_drive_the_terminal(capsys):
    assert main(["hrv", "a\x1b[2Jb\n.txt"]) == 2
    assert capsys.readouterr().err.rstrip("\n").isprintable()


def test_the_process_ends_with_the_status():
    done = subprocess.run([sys.executable, "-m", "cardiofeat", "hrv", "no"], capture_output=True)
    assert done.returncode == 2
    assert b"Traceback" not in done.stderr


def test_record_100_matches_the_cardiologists(run, data):
    marks = wfdb.rdann(str(data / "mitdb" / "100"), "atr")
    beats = np.isin(marks.symbol, list("NAV"))
    normal = (np.array(marks.symbol) == "N")[beats]
    steps = np.diff(marks.sample[beats] / 0.36, 2)[normal[2:] & normal[1:-1] & normal[:-2]]
    found = json.loads(run(f"hrv {data}/mitdb/100.hea --format json"))["features"]["rmssd"]
    assert found == pytest.approx(np.sqrt(np.mean(steps**2)), rel=0.05)
