"""A user's program, written against cardiofeat 0.1.0. No later release may change it."""

import contextlib
import dataclasses
import io
import json
import warnings
from pathlib import Path

import numpy as np

import cardiofeat as cf
from cardiofeat.cli import main


def close(found, expected, tolerance=0.02):
    return abs(found / expected - 1) < tolerance


def command(line):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(line.split()) == 0
    return out.getvalue()


def steps_and_analyze(truth):
    expected = cf.hrv.time_domain(truth.nn)["rmssd"]
    peaks = cf.find_beats(cf.preprocess.clean(truth.ecg))
    assert cf.beats.score(peaks, truth.peaks, 250).f1 > 0.99
    assert set(cf.preprocess.quality(truth.ecg)["verdict"]) == {"good"}
    stream = cf.beats.StreamingDetector(250)
    assert len(stream.push(truth.ecg.samples)) + len(stream.flush()) == len(peaks)

    rr = cf.extract_rr(truth.ecg.samples, 250)
    assert "ventricular" in cf.find_ectopic(rr)
    assert close(cf.hrv.features(cf.remove_ectopic(rr[10:]))["rmssd"], expected, 0.05)
    assert len(cf.remove_ectopic(rr, method="malik", fill="cubic")) > 0.95 * len(rr)

    result = cf.analyze(truth.ecg, exclude=[(10, 12)])
    assert close(result.features["rmssd"], expected, 0.05)
    assert len(result.features) == 189
    assert result.ecg.samples[100] == truth.ecg.samples[100]
    assert result.excluded.tolist() == [[10, 12]]
    assert len(result.labels) == len(result.rr) == len(result.nn) + sum(result.removed.values())
    assert dataclasses.replace(result, name="mine", warnings=("Check this.",)).warnings[0]
    fields = "features rr labels nn warnings ecg name duration unreadable excluded species ectopic"
    names = f"{fields} unreadable_duration excluded_duration normalize_bpm settings".split()
    rebuilt = cf.Analysis(**{name: getattr(result, name) for name in names})
    assert cf.report.methods(rebuilt) == cf.report.methods(result)
    assert cf.plot.ecg(rebuilt, span=(0, 10)).has_data()
    assert close(cf.edr.breathing_rate(truth.ecg)["rate"].median(), truth.breathing_rate, 0.1)


def labels_and_warnings():
    intervals, labels = [800.0, 830, 810, 770, 780] * 20, ["normal"] * 100
    intervals[60:62], labels[20] = (520, 1080), "other"
    found = cf.find_ectopic(cf.RRSeries(intervals, labels=labels))
    assert np.flatnonzero(found != "normal").tolist() == [20, 60, 61]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = cf.analyze(cf.simulate.rr(60, species="mouse").rr, include="time")
    assert [warning.category for warning in caught] == [cf.DataWarning]
    assert "mouse" in result.warnings[0]
    try:
        cf.read_rr("absent.txt")
    except cf.InputError as error:
        assert "absent.txt" in str(error)  # noqa: PT017
    else:
        raise AssertionError


def files_and_commands(truth):
    Path("study").mkdir()
    np.savetxt("study/a.txt", truth.rr.intervals, fmt="%.1f")
    table = np.column_stack((np.arange(len(truth.ecg)) / 250, truth.ecg.samples))
    np.savetxt("study/b.csv", table, "%.4f", ",", header="time [s],ECG [mV]", comments="")
    assert len(cf.read_rr("study/a.txt")) == len(truth.rr)
    assert close(cf.read_ecg("study/b.csv", lead="ECG").fs, 250, 1e-6)
    study = cf.cohort.features("study", include=["rmssd"], output="study.csv")
    assert close(*study["rmssd"], 0.05)
    assert {"file", "error", "warning", "duration", "coverage", "intervals"} < set(study)
    assert len(cf.hrv.windowed(truth.nn, window=60, step=30, include="time")) > 5

    found = json.loads(command("hrv study/a.txt --ectopic adaptive --format json"))
    assert found["features"]["rmssd"] == study["rmssd"][0]
    assert {"file", "duration", "intervals", "removed", "warnings", "settings"} < set(found)
    assert "rmssd" in command("hrv study/a.txt --include rmssd,sdnn --exclude 10-20 --kubios")
    assert command("beats study/b.csv --format csv").startswith("sample,time,rr_ms,label")
    command("report study/a.txt -o page.html --include time")
    assert "a.txt" in Path("page.html").read_text(encoding="utf-8")


def models():
    series = [cf.simulate.rr(90, bpm=60 + 25 * (n % 2), seed=n).rr for n in range(12)]
    table, classes = (
        cf.hrv.HRVFeatures(include=["mean_hr", "sdnn"]).fit_transform(series),
        [0, 1] * 6,
    )
    model = cf.classify.knn(k=3)
    assert cf.classify.evaluate(model, table, classes, groups=range(12), folds=3).accuracy == 1
    cf.save_model(model.fit(table, classes), "knn.cfmodel")
    assert cf.load_model("knn.cfmodel").predict(table).tolist() == classes
    assert len(cf.export.to_c(cf.load_model("knn.cfmodel"), "firmware", name="pulse")) == 2
    assert cf.shock.advise(cf.simulate.ventricular_fibrillation(8), model="embedded")["shock"].all()


if __name__ == "__main__":
    simulated = cf.simulate.ecg(300, fs=250, ventricular=0.02, seed=3)
    steps_and_analyze(simulated)
    labels_and_warnings()
    files_and_commands(simulated)
    models()
    finished = True
