"""The beat detector beside NeuroKit2 and sleepecg: python -m benchmarks.beats [part ...]

The parts are accuracy, noise, carry-over, quality and speed. All of them run by default.
"""

import sys
import warnings
from functools import cache, partial

import numpy as np
import wfdb

import cardiofeat as cf
from benchmarks import beat_records as records
from benchmarks.harness import best_time, data_folder, print_table
from cardiofeat._numeric import bridged
from cardiofeat.beats._score import pair_beats

MITDB_FS = 360
HARD_RECORD_ERRORS = 10


def with_neurokit(samples, fs):
    import neurokit2

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cleaned = neurokit2.ecg_clean(samples, sampling_rate=fs)
        return np.asarray(neurokit2.ecg_findpeaks(cleaned, sampling_rate=fs)["ECG_R_Peaks"])


def with_sleepecg(samples, fs):
    import sleepecg

    return sleepecg.detect_heartbeats(samples, fs)


DETECTORS = {"cardiofeat": cf.find_beats, "sleepecg": with_sleepecg, "NeuroKit2": with_neurokit}


@cache
def mitdb():
    """All 48 records, those held out from training first."""
    names = records.MITDB_HELD_OUT + records.MITDB_TRAINING
    return [records.load(data_folder() / "mitdb", name) for name in names]


def held_out():
    return mitdb()[: len(records.MITDB_HELD_OUT)]


def detect_in(record, detector, lead=0):
    """The peers cannot take NaN, so they get a straight line in its place."""
    samples = record.leads[lead]
    return detector(samples if detector is cf.find_beats else bridged(samples)[0], record.fs)


def judge(record, peaks, *, tolerance=0.15, since=0):
    """Score the peaks from a sample on, leaving out flutter."""
    found, reference = (record.outside_flutter(x[x >= since]) for x in (peaks, record.beats))
    return cf.beats.score(found, reference, record.fs, tolerance=tolerance)


def pooled_f1(scores):
    """F1 in per cent, over the beats of all the records together."""
    matched, wrong = np.sum([(one.matched, one.missed + one.extra) for one in scores], axis=0)
    return 100 * 2 * matched / (2 * matched + wrong)


def noisy(record, noise, snr_db):
    samples = records.with_noise(record.leads[0], record.normal_beats, record.fs, noise, snr_db)
    return record._replace(leads=[samples])


def resampled(record, fs):
    samples = cf.preprocess.resample(record.leads[0], record.fs, to=fs).samples
    scale = fs / record.fs
    return records.Record(record.name, [samples], fs, record.beats * scale, record.flutter * scale)


def compare(group, *, lead=0, **scoring):
    """A cell for each detector."""
    scores = [
        [judge(record, detect_in(record, one, lead), **scoring) for one in DETECTORS.values()]
        for record in group
    ]
    return [f"{pooled_f1(column):.2f}" for column in zip(*scores, strict=True)]


def accuracy():
    unseen, columns, hard = len(records.MITDB_HELD_OUT), [], []
    for detector in DETECTORS.values():
        wide, narrow = [], []
        for record in mitdb():
            peaks = detect_in(record, detector)
            wide.append(judge(record, peaks))
            narrow.append(judge(record, peaks, tolerance=0.05))
        groups = (wide[:unseen], narrow[:unseen], wide, narrow)
        columns.append([f"{pooled_f1(group):.2f}" for group in groups])
        if detector is cf.find_beats:
            hard = [
                (record.name, "no" if i < unseen else "yes", one.missed, one.extra, late)
                for i, (record, one, close) in enumerate(zip(mitdb(), wide, narrow, strict=True))
                if (late := close.missed - one.missed) + one.missed + one.extra > HARD_RECORD_ERRORS
            ]
    tests = ("150 ms", "50 ms")
    labels = [f"{who}, {test}" for who in ("23 held-out records", "all 48") for test in tests]
    print_table("MIT-BIH beat F1, %", ["", *DETECTORS], zip(labels, *columns, strict=True))
    header = ["record", "trained on", "missed", "extra", "50 to 150 ms off"]
    print_table("The hard records", header, sorted(hard))


def second_half(record):
    """The part of a record that lies beside the half of the noise that training never saw."""
    start = records.NOISE_TRAINING_SAMPLES
    return record._replace(
        leads=[record.leads[0][start:]],
        beats=record.beats[record.beats >= start] - start,
        flutter=record.flutter - start,
    )


def noise_stress():
    rows = []
    for kind, levels in (("em", (24, 18, 12, 6, 0, -6)), ("ma", (6, 0))):
        noise = records.load_noise(data_folder(), kind)[0]
        for snr_db in levels:
            group = (second_half(noisy(record, noise, snr_db)) for record in held_out())
            rows.append([f"{kind}, {snr_db} dB", *compare(group)])
    print_table("Beat F1 on held-out records and noise, SNR as in nst, %", ["", *DETECTORS], rows)


def carry_over():
    data = data_folder()
    rows = [["MIT-BIH, second lead", *compare(held_out(), lead=1)]]
    for fs in (128, 1000):
        rows.append([f"MIT-BIH at {fs} Hz", *compare(resampled(one, fs) for one in held_out())])
    cudb = (records.load(data / "cudb", f"cu{number:02}") for number in range(1, 36))
    rows.append(["CUDB, outside fibrillation", *compare(cudb)])
    afpdb = (records.load(data / "afpdb", name, "qrs") for name in records.AFPDB_HELD_OUT)
    rows.append(["AFPDB, against its automatic marks", *compare(afpdb)])
    rows.append(["BIDMC, against the other two detectors", *bidmc_agreement(data)])
    print_table("Beat F1 at 150 ms on people held out from training, %", ["", *DETECTORS], rows)


def bidmc_agreement(data):
    """With no annotations, a detector errs where it differs from both of the others."""
    scores = [[] for _ in DETECTORS]
    for number in range(1, 54):
        signal = wfdb.rdrecord(str(data / "bidmc" / f"bidmc{number:02}"))
        lead = [name.strip(" ,") for name in signal.sig_name].index("II")
        samples, fs = bridged(signal.p_signal[:, lead].copy())[0], signal.fs
        found = [detector(samples, fs).astype(float) for detector in DETECTORS.values()]
        for own, results in enumerate(scores):
            one, other = found[own - 1], found[own - 2]
            agreed = one[pair_beats(one, other, 0.15 * fs) >= 0]
            backed = [pair_beats(found[own], peer, 0.15 * fs) >= 0 for peer in (one, other)]
            result = cf.beats.score(found[own], agreed, fs)
            alone = int(np.sum(~backed[0] & ~backed[1]))
            results.append(cf.beats.Score(result.matched, result.missed, alone, np.nan, np.nan))
    return [f"{pooled_f1(results):.2f}" for results in scores]


def quality():
    since, rows = records.NOISE_TRAINING_SAMPLES, []
    motion = records.load_noise(data_folder(), "em")[0]
    for label, snr_db in (("as recorded", None), ("at 6 dB", 6), ("at 0 dB", 0)):
        good, wrong = [], []
        for record in held_out():
            record = record if snr_db is None else noisy(record, motion, snr_db)
            table = cf.preprocess.quality(record.leads[0], record.fs)
            ours, theirs = detect_in(record, cf.find_beats) * 1.0, record.beats * 1.0
            errors = [
                a[pair_beats(a, b, 0.15 * record.fs) < 0]
                for a, b in ((ours, theirs), (theirs, ours))
            ]
            edges = np.append(table["start"], np.inf) * record.fs
            counted = edges[:-1] >= (0 if snr_db is None else since)
            wrong.extend((np.histogram(np.concatenate(errors), edges)[0] > 0)[counted])
            good.extend((table["verdict"] == "good")[counted])
        good, wrong = np.array(good), np.array(wrong)
        shares = good.mean(), wrong[good].mean(), wrong[~good].mean()
        rows.append([f"MIT-BIH {label}", *(f"{100 * share:.1f}" for share in shares)])
    for kind, label in (("em", "electrode motion"), ("ma", "muscle noise"), ("bw", "wander")):
        channels = records.load_noise(data_folder(), kind)[:, since:]
        good = [cf.preprocess.quality(one, MITDB_FS)["verdict"] == "good" for one in channels]
        rows.append([f"{label} alone", f"{100 * np.mean(good):.1f}", "", ""])
    header = ["", "good", "good, with a wrong beat", "not good, with a wrong beat"]
    print_table("Verdicts on 5 s windows of held-out people and noise, %", header, rows)


def speed():
    work = {**DETECTORS, "cardiofeat, extract_rr": cf.extract_rr}
    groups = {
        "360 Hz": mitdb(),
        "128 Hz": [resampled(record, 128) for record in mitdb()[::6]],
        "1000 Hz": [resampled(record, 1000) for record in mitdb()[::6]],
    }
    columns = []
    for group in groups.values():
        seconds = np.zeros(len(work))
        # Taking turns on each record spreads any other load on the machine evenly.
        for number, record in enumerate(group):
            for i, detector in enumerate(work.values()):
                run = partial(detector, record.leads[0], record.fs)
                repeats = 1 if detector is with_neurokit else 3
                seconds[i] += best_time(run, repeats=repeats, warm_up=number == 0) / len(group)
        columns.append([f"{1000 * s:.1f} ms, {seconds[1] / s:.2f}×" for s in seconds])
    title = "Time for half an hour of MIT-BIH on one thread, and speed against sleepecg"
    print_table(title, ["", *groups], zip(work, *columns, strict=True))


PARTS = {
    "accuracy": accuracy,
    "noise": noise_stress,
    "carry-over": carry_over,
    "quality": quality,
    "speed": speed,
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(PARTS)
    if not set(chosen) <= set(PARTS):
        sys.exit(__doc__)
    for part in chosen:
        PARTS[part]()
