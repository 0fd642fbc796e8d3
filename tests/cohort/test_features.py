import os
import signal
import subprocess
import sys
import time
import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb

import cardiofeat as cf
from cardiofeat._analysis import analyze_corrected
from cardiofeat.cohort import _journal, _rows, _workers

FEW = ["mean_nn", "rmssd"]


def write_study(folder, files, beats=200):
    folder.mkdir(exist_ok=True)
    paths = [folder / f"{number:04}.txt" for number in range(files)]
    for number, path in enumerate(paths):
        wave = 700 + number % 300 + 30 * np.sin(np.arange(beats) / 2)
        path.write_text("".join(f"{ms:.0f}\n" for ms in wave))
    return paths


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "study", 8)


@pytest.fixture
def analysed(monkeypatch):
    """The files analysed in this process. Set `stop_at` to press Ctrl-C at that count."""

    class Log(list):
        stop_at = None

    def analyze(path, saved, **options):
        if len(log) == log.stop_at:
            log.clear()
            log.stop_at = None
            raise KeyboardInterrupt
        log.append(Path(path).name)
        return analyze_corrected(path, saved, **options)

    log = Log()
    monkeypatch.setattr(_rows, "analyze_corrected", analyze)
    return log


@pytest.mark.parametrize(
    "options",
    [{}, {"include": "time", "ectopic": "malik", "normalize_bpm": 60, "exclude": [(0, 20)]}],
)
def test_each_row_is_what_analyze_gives(study, options):
    study[1].write_text(study[1].read_text() + "450\n1000\n" + study[1].read_text())
    table = cf.cohort.features(study[:2], **options)
    assert table["file"].tolist() == [str(path) for path in study[:2]]
    assert table["error"].isna().all()
    for path, (_, row) in zip(study, table.iterrows(), strict=False):
        result = cf.analyze(path, **options)
        np.testing.assert_array_equal(row[7:-2].to_numpy(float), list(result.features.values()))
        assert list(table.columns[7:]) == [*result.features, "edits", "notices"]
        assert (row["intervals"], row["duration"]) == (len(result.nn), result.duration)
        assert row["removed_fraction"] == result.removed_fraction
    assert table["removed_fraction"][1] > 0
    assert 0.85 < table["coverage"][1] < 1


@pytest.mark.parametrize("bpm", [None, 50])
def test_windows_keep_true_time(tmp_path, bpm):
    (tmp_path / "a.txt").write_text("1000\n" * 80 + "600\n1400\n" + "1000\n" * 38)
    table = cf.cohort.features(tmp_path, window=60, step=30, include=FEW, normalize_bpm=bpm)
    assert table["start"].tolist() == [0, 30, 60]
    assert table["end"].tolist() == [60, 90, 120]
    assert table["intervals"].tolist() == [60, 58, 58]
    np.testing.assert_allclose(table["removed_fraction"], [0, 2 / 60, 2 / 60])
    np.testing.assert_allclose(table["mean_nn"], 60_000 / (bpm or 60))


def test_a_bad_file_gets_a_row_and_the_rest_go_on(study, capfd):
    study[2].write_text("800\n810\noops\n790\n805\n")
    study[3].write_text(study[3].read_text() + "end of data\n")
    with pytest.warns(cf.DataWarning, match="2 of 9 files failed") as caught:
        table = cf.cohort.features([*study, "gone.txt"], include=FEW)
    assert len(caught) == 1
    assert table["error"].dropna().str[:17].to_dict() == {
        2: "Line 3 has 'oops'",
        8: "There is no such ",
    }
    assert table["warning"].dropna().str[:13].to_dict() == {3: "From line 201"}
    assert table["rmssd"].isna().tolist() == table["error"].notna().tolist()
    assert capfd.readouterr() == ("", "")


def test_a_folder_gives_each_recording_once(tmp_path):
    inner = write_study(tmp_path / "b", 1)[0]
    ecg = cf.simulate.ecg(30, fs=250).ecg
    wfdb.wrsamp("a", 250, ["mV"], ["II"], ecg.samples[:, None], fmt=["16"], write_dir=tmp_path)
    for litter in ("a.atr", "._a.hea", ".DS_Store", "~$book.xlsx", "Thumbs.db"):
        (tmp_path / litter).write_bytes(b"\0\0")
    (tmp_path / "b" / "loop").symlink_to(tmp_path)
    for output in ("first.csv", "second.csv", "second.csv"):
        table = cf.cohort.features(tmp_path, include=FEW, output=tmp_path / output)
        assert table["file"].tolist() == [str(tmp_path / "a.hea"), str(inner)]
    assert cf.cohort.features(f"{tmp_path}/**/0*.txt", include=FEW)["file"][0] == str(inner)


def test_the_csv_holds_the_table_and_no_formula(study, tmp_path, monkeypatch):
    monkeypatch.chdir(study[0].parent)
    names = ["=1+1.txt", "Zoë, 2.txt", os.fsdecode(b"caf\xe9.txt")]
    for path, name in zip(study, names, strict=False):
        path.rename(name)
    table = cf.cohort.features(names, output=tmp_path / "out.csv")
    saved = pd.read_csv(tmp_path / "out.csv")
    assert table["file"][0] == "=1+1.txt"
    assert saved["file"].tolist() == ["'=1+1.txt", "Zoë, 2.txt", r"caf\udce9.txt"]
    pd.testing.assert_frame_equal(saved.iloc[:, 3:-1], table.iloc[:, 3:-1], check_dtype=False)


def test_an_interrupted_run_goes_on_where_it_stopped(study, tmp_path, analysed):
    output = tmp_path / "out.csv"
    output.write_text("older results")
    analysed.stop_at = 5
    with pytest.raises(KeyboardInterrupt):
        cf.cohort.features(study, include=FEW, output=output)
    assert output.read_text() == "older results"

    # The power failed in the middle of the fifth row, and since then a file was corrected.
    (journal,) = tmp_path.glob("*.partial")
    journal.write_bytes(journal.read_bytes()[:-9])
    study[1].write_text("900\n" * 99)
    resumed = cf.cohort.features(study, include=FEW, output=output)
    assert analysed == ["0001.txt", "0004.txt", "0005.txt", "0006.txt", "0007.txt"]
    pd.testing.assert_frame_equal(resumed, cf.cohort.features(study, include=FEW))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "study"]
    assert len(pd.read_csv(output)) == 8


def write_record(folder, name, bpm=70):
    samples = cf.simulate.ecg(30, fs=250, bpm=bpm).ecg.samples[:, None]
    scale = {"fmt": ["16"], "adc_gain": [1000], "baseline": [0]}
    wfdb.wrsamp(name, 250, ["mV"], ["II"], samples, write_dir=folder, **scale)


@pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning")
def test_a_resumed_study_checks_signal_files_corrections_and_events(tmp_path, analysed):
    study = write_study(tmp_path / "study", 5)
    folder, output = study[0].parent, tmp_path / "out.csv"
    write_record(folder, "00")
    write_record(tmp_path, "faster", bpm=100)
    for name in ("00", *(path.stem for path in study)):
        (folder / f"{name}_events.csv").write_text("onset,duration,label\n0,25,rest\n")
    cf.analyze(study[1]).save(f"{study[1]}.cfanalysis")
    analysed.stop_at = 5
    with pytest.raises(KeyboardInterrupt):
        cf.cohort.features(folder, events=True, include=FEW, output=output)

    (folder / "00.dat").write_bytes((tmp_path / "faster.dat").read_bytes())
    cf.analyze(study[1]).edit(exclude=[(5, 9)]).save(f"{study[1]}.cfanalysis")
    (folder / "0002_events.csv").write_text("onset,duration,label\n0,20,sitting\n")
    table = cf.cohort.features(folder, events=True, include=FEW, output=output)
    assert analysed == ["00.hea", "0001.txt", "0002.txt", "0004.txt"]
    assert table["mean_nn"][0] == pytest.approx(600, rel=0.05)


def test_an_output_never_replaces_a_file_of_an_input(tmp_path):
    (path,) = write_study(tmp_path, 1)
    write_record(tmp_path, "a")
    cf.analyze(path).save(tmp_path / "checked.zip")
    (events := tmp_path / "plan.csv").write_text("file,onset,duration\na.hea,0,20\n")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for output in ("a.dat", "checked.zip", "plan.csv"):
        for paths in (tmp_path, [tmp_path / "a.hea", path]):
            with pytest.raises(cf.InputError, match="Name another"):
                cf.cohort.features(paths, events=events, output=tmp_path / output)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_study_in_which_every_file_fails_leaves_the_table(study, tmp_path):
    output = tmp_path / "out.csv"
    cf.cohort.features(study, include=FEW, output=output)
    good = output.read_bytes()
    with pytest.warns(cf.DataWarning, match="left as it was"):
        table = cf.cohort.features(study, include=FEW, output=output, window=9000)
    assert table["error"].notna().all()
    assert output.read_bytes() == good
    assert not list(tmp_path.glob("*.partial"))


@pytest.mark.parametrize("as_list", [False, True])
def test_files_that_are_no_recordings_are_listed_as_skipped(study, as_list):
    folder = study[0].parent
    trials = "".join(f"{trial},{600 + trial * 37 % 200},1\n" for trial in range(1, 90))
    others = {
        "RECORDS": "".join(f"{number}\n" for number in range(800, 860)),
        "events.tsv": "onset\tduration\ttrial_type\n0\t60\trest\n",
        "stroop.csv": "trial,response_time,correct\n" + trials,
    }
    for name, text in others.items():
        (folder / name).write_text(text)
    with pytest.warns(cf.DataWarning, match="Skipped.*RECORDS.*events.tsv.*stroop.csv"):
        table = cf.cohort.features(sorted(folder.iterdir()) if as_list else folder, include=FEW)
    assert table["file"].tolist() == list(map(str, study))
    assert [Path(name).name for name in table.attrs["skipped"]] == list(others)


def test_notices_are_the_codes_of_analyze(study):
    study[0].write_text(study[0].read_text() + "end of data\n")
    with pytest.warns(cf.DataWarning):
        expected = [notice.code for notice in cf.analyze(study[0], include=FEW).notices]
    table = cf.cohort.features(study[:2], include=FEW)
    assert table["notices"][0].split() == expected
    assert table["notices"][1] is None


@pytest.mark.parametrize("window", [None, 60])
def test_a_clock_jump_adds_no_rows(tmp_path, window):
    times = np.cumsum(0.8 + 0.03 * np.sin(np.arange(910))) + 90 * 86_400 * (np.arange(910) > 450)
    cf.Beats(times).save(tmp_path / "jump.csv")
    table = cf.cohort.features(tmp_path, window=window)
    assert len(table) <= 14
    assert table["mean_nn"].median() == pytest.approx(800, abs=2)
    assert table["lomb_hf"].median() == pytest.approx(450, rel=0.2)


@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")
def test_workers_end_when_the_main_process_is_killed(study):
    script = f"""
import multiprocessing, os, signal, cardiofeat as cf
from cardiofeat.cohort import _journal
def die(*row):
    print(*(child.pid for child in multiprocessing.active_children()), flush=True)
    os.kill(os.getpid(), signal.SIGKILL)
_journal.Journal.add = die
cf.cohort.features({str(study[0].parent)!r}, include="mean_nn", ectopic=None, n_jobs=2)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as main:
        workers = list(map(int, main.stdout.readline().split()))

    def running():
        states = {pid: Path(f"/proc/{pid}/stat") for pid in workers}
        with suppress(OSError):
            return [
                p for p, stat in states.items() if stat.exists() and ") Z" not in stat.read_text()
            ]
        return running()

    # Left alone, an idle worker would wait for five minutes.
    for _ in range(600):
        if running():
            time.sleep(0.1)
    left = running()
    for pid in left:
        os.kill(pid, signal.SIGKILL)
    assert len(workers) == 2
    assert left == []


def test_rows_of_other_options_are_not_taken_up(study, tmp_path, analysed):
    analysed.stop_at = 5
    with pytest.raises(KeyboardInterrupt):
        cf.cohort.features(study, include=FEW, output=tmp_path / "out.csv")
    table = cf.cohort.features(study, include=FEW, output=tmp_path / "out.csv", normalize_bpm=60)
    np.testing.assert_allclose(table["mean_nn"], 1000)
    assert not list(tmp_path.glob("*.partial"))


def test_nothing_of_a_file_stays_in_memory_but_its_row(tmp_path):
    paths = write_study(tmp_path / "study", 40, beats=1000)

    def peak(files):
        tracemalloc.start()
        cf.cohort.features(files, include=FEW, ectopic=None, output=tmp_path / "out.csv")
        bytes_used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return bytes_used

    peak(paths[:1])
    # One series alone is 17,000 bytes.
    assert (peak(paths) - peak(paths[:10])) / 30 < 5000


def test_the_progress_bar_goes_to_standard_error(study, capfd):
    cf.cohort.features(study, include=FEW, progress=True)
    printed = capfd.readouterr()
    assert printed.out == ""
    assert "8/8" in printed.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"include": "rmsdd"}, "rmsdd"),
        ({"ectopic": "magic"}, "ectopic"),
        ({"species": "yeti"}, "species"),
        ({"unit": "min"}, "unit"),
        ({"step": 30}, "window"),
        ({"window": -1}, "window"),
        ({"events": "gone.csv"}, "no such file"),
        ({"events": 3}, "events must be"),
        ({"events": True, "window": 60, "step": 30}, "Leave step out"),
        ({"exclude": [(9, 3)]}, "start before its end"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"client": "tcp://127.0.0.1:1"}, "distributed.Client"),
        ({"output": "missing/out.csv"}, "folder does not exist"),
        ({"output": "."}, "is a folder"),
        ({"output": "0003.txt"}, "also one of the recordings"),
        ({"paths": "nowhere"}, "no such file or folder"),
        ({"paths": "*.edf"}, "no such file or folder"),
        ({"paths": []}, "no files"),
        ({"paths": [[800, 810]]}, "files or folders"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(study, analysed, monkeypatch, options, message):
    monkeypatch.chdir(study[0].parent)
    with pytest.raises(cf.InputError, match=message):
        cf.cohort.features(**{"paths": "."} | options)
    assert analysed == []


def test_two_processes_give_the_same_table_as_one(study, monkeypatch):
    monkeypatch.chdir(study[0].parent)
    options = {"include": FEW, "ectopic": None}
    pd.testing.assert_frame_equal(
        cf.cohort.features(".", n_jobs=2, **options), cf.cohort.features(".", **options)
    )


def test_a_file_that_kills_its_process_takes_no_other_with_it():
    class Job:
        def rows(self, path):
            if path == "deadly":
                os._exit(1)
            return [[path]]

        def failure(self, cause):
            return [cause]

    batches = [["a", "b"], ["deadly", "c"], *([str(number)] for number in range(9))]
    runner = lambda job, batches: _workers.on_cores(2, job, batches)  # noqa: E731
    rows = dict(_workers.run(Job(), batches, runner))
    assert "died" in rows.pop("deadly")[0][0]
    assert rows == {path: [[path]] for batch in batches for path in batch if path != "deadly"}


def test_no_row_is_lost_when_a_dask_worker_is_killed(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    paths = write_study(tmp_path / "study", 120)
    options = {"include": FEW, "ectopic": None}
    expected = cf.cohort.features(paths, **options)
    shape = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    quiet = {"silence_logs": 100, "local_directory": str(tmp_path)}
    shape["dashboard_address"] = "127.0.0.1:0"
    with LocalCluster(**shape, **quiet) as cluster, Client(cluster) as client:
        busy_when_killed = []
        add = _journal.Journal.add

        def add_then_kill(journal, *row):
            add(journal, *row)
            if not busy_when_killed:
                address, tasks = max(client.processing().items(), key=lambda item: len(item[1]))
                busy_when_killed.append(len(tasks))
                os.kill(pids[address], signal.SIGKILL)

        pids = client.run(os.getpid)
        monkeypatch.setattr(_journal.Journal, "add", add_then_kill)
        table = cf.cohort.features(paths, client=client, output=tmp_path / "out.csv", **options)
        with pytest.raises(cf.InputError, match="Leave n_jobs out"):
            cf.cohort.features(paths, client=client, n_jobs=2)
    assert busy_when_killed[0] > 0
    pd.testing.assert_frame_equal(table, expected)
    assert len(pd.read_csv(tmp_path / "out.csv")) == 120
