"""How often RMSSD and the beat classes are right: python -m benchmarks.rmssd [PART ...]

The parts are those of PARTS.
"""

import math
import sys
import tracemalloc
import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.io import loadmat
from scipy.signal import resample_poly

import cardiofeat as cf
from benchmarks.harness import best_time, data_folder, print_table
from benchmarks.rmssd_windows import (
    HELD_OUT,
    agrees,
    matched,
    read_record,
    records,
    rmssd_of,
    sinus_days,
    sinus_windows,
    with_noise,
)
from cardiofeat.beats import classify_beats, detect_beats
from cardiofeat.core import SPECIES


def analyzed(source, **options):
    """RMSSD by `analyze`; NaN if it has no result."""
    try:
        return cf.analyze(source, include=["rmssd"], **options).features["rmssd"]
    except cf.InputError:
        return math.nan


def from_ecg(window, **options):
    return analyzed(window.recording, **options)


def from_first_lead(window):
    return from_ecg(replace(window, leads=window.leads[:1]))


def from_times(window, **options):
    return analyzed(cf.RRSeries.from_peaks(window.times, 1), **options)


def neurokit_from_ecg(window):
    import neurokit2 as nk

    cleaned = nk.ecg_clean(window.leads[0], sampling_rate=window.fs)
    _, found = nk.ecg_peaks(cleaned, sampling_rate=window.fs, correct_artifacts=True)
    return rmssd_of(cf.RRSeries.from_peaks(np.unique(found["ECG_R_Peaks"]), window.fs))


def neurokit_from_times(window):
    import neurokit2 as nk

    peaks = np.rint(window.times * 1000).astype(int)
    _, peaks = nk.signal_fixpeaks(peaks, sampling_rate=1000, method="kubios")
    return rmssd_of(cf.RRSeries.from_peaks(np.unique(peaks), 1000))


def at_128_hz(window):
    leads = resample_poly(window.leads, 128, round(window.fs), axis=1, padtype="edge")
    return from_ecg(replace(window, leads=leads, fs=128))


def noisy(window, kind):
    return from_ecg(with_noise(data_folder(), window, kind, 12, held_out=True))


def compare(ways, databases=("mitdb", "svdb", "qtdb"), held_out=None):
    """Print the share of windows that each way gets right, and the first way's misses."""
    groups, misses = defaultdict(list), []
    for database in databases:
        for record in records(data_folder(), database, held_out=held_out):
            half = f"{database}, {'held out' if record.record in HELD_OUT else 'trained on'}"
            for window in sinus_windows(record):
                found = [way(window) for way in ways.values()]
                hits = [agrees(rmssd, window) for rmssd in found]
                groups[half].append(hits)
                if held_out is None:
                    groups[database].append(hits)
                if half == "svdb, held out" and not window.has_premature_sinus_beat:
                    groups[f"{half}, no premature N"].append(hits)
                if not hits[0]:
                    ratio = found[0] / window.rmssd
                    misses.append(f"{database}/{record.record} {window.start} s ({ratio:.2f})")
    names = sorted(groups)
    shares = np.array([np.mean(groups[name], axis=0) for name in names]).T
    rows = [[way, *(f"{x:.1%}" for x in row)] for way, row in zip(ways, shares, strict=True)]
    header = ["", *(f"{name} ({len(groups[name])})" for name in names)]
    print_table("Windows with RMSSD within 10 %", header, rows)
    print("\nMisses of the first row, with RMSSD over the reference:", ", ".join(misses))


def agreement():
    compare({"all leads": from_ecg, "first lead": from_first_lead, "times alone": from_times})


def peers():
    ways = {
        "Malik, all leads": partial(from_ecg, ectopic="malik"),
        "Malik, times alone": partial(from_times, ectopic="malik"),
        "Karlsson, times alone": partial(from_times, ectopic="karlsson"),
        "NeuroKit2, first lead": neurokit_from_ecg,
        "NeuroKit2, times alone": neurokit_from_times,
    }
    compare(ways)


def robustness():
    ways = {
        "128 Hz": at_128_hz,
        "electrode motion at 12 dB": partial(noisy, kind="em"),
        "muscle noise at 12 dB": partial(noisy, kind="ma"),
    }
    compare(ways, ["mitdb"], held_out=True)


def class_counts(times, labels, record):
    """For V and S: the beats found rightly, those annotated, and those reported.

    As in EC57, calling a fusion or unclassifiable beat V is no error.
    """
    match, classes = matched(times, record.times), record.classes
    truth = np.where(match >= 0, classes[match], "")
    counted = {"V": ~np.isin(truth, ["F", "Q"]), "S": truth != "Q"}
    return np.array(
        [
            [np.sum((labels == c) & (truth == c)), np.sum(classes == c), np.sum(labels[used] == c)]
            for c, used in counted.items()
        ]
    )


def class_scores(counts):
    """Sensitivity, positive predictivity and F1 for each row of `class_counts`."""
    return [
        f"{100 * right / true:.1f} / {100 * right / found:.1f} / {200 * right / (true + found):.1f}"
        for right, true, found in counts
    ]


def classes():
    totals = Counter()
    for database in ("mitdb", "svdb"):
        for record in records(data_folder(), database, held_out=True):
            sources = {
                "all leads": record.recording,
                "first lead": replace(record, leads=record.leads[:1]).recording,
                "times alone": cf.Beats(record.times),
            }
            for name, source in sources.items():
                beats = cf.analyze(source, include=["rmssd"]).beats
                totals[f"{database}, {name}"] += class_counts(beats.times, beats.labels, record)
    rows = [[name, *class_scores(counts)] for name, counts in totals.items()]
    print_table("Held-out records: Se / +P / F1 in %", ["", "V", "S"], rows)


def sinus_ecgs():
    """The share of intervals that are removed from ECGs that hold next to no ectopic beat."""
    runs = sorted((data_folder() / "troika").glob("DATA*.mat"))
    sets = {"treadmill runs": [cf.analyze(loadmat(run)["sig"][0], fs=125) for run in runs]}
    for species in ("dog", "rabbit", "mouse"):
        paths = sorted((data_folder() / "physiozoo").glob(f"{species.title()}*.hea"))
        sets[species] = [cf.analyze(path, species=species) for path in paths]
    rows = [
        [name, " ".join(f"{one.removed_fraction:.2%}" for one in results)]
        for name, results in sets.items()
    ]
    print_table("Intervals removed from each recording", ["", "removed"], rows)


def healthy_windows():
    """The five-minute windows of the held-out days in which every interval is labelled normal."""
    for day in sinus_days(data_folder(), held_out=True):
        edges = np.searchsorted(day.times, np.arange(0, day.times[-1], 300))
        for start, stop in pairwise(edges):
            if stop - start >= 150:
                window = day[start:stop]
                if (window.labels == "normal").all() and window.intervals.max() < 2000:
                    yield cf.RRSeries(window.intervals)


def exercise_ramp(seed):
    """Ten minutes from 70 to 185 beats a minute, and the recovery."""
    rng = np.random.default_rng(seed)
    level = np.concatenate((np.linspace(857, 324, 1100), 640 - 316 * np.exp(-np.arange(400) / 120)))
    swing = 0.05 * (level - 300) * np.sin(np.arange(len(level)) * 2 * np.pi / 4.3)
    return cf.RRSeries(level + swing + rng.normal(0, 2, len(level)))


def harm():
    def beats(seed, **options):
        return cf.simulate.ecg(120, fs=50, seed=1000 + seed, **options).rr

    simulated = {
        "breathing swings of ±20 %": ("human", partial(beats, sinus_arrhythmia=0.2, bpm=55)),
        "exercise ramp": ("human", exercise_ramp),
        "dog, swings of ±35 %": ("dog", partial(beats, sinus_arrhythmia=0.35, species="dog")),
        **{name: (name, partial(beats, species=name)) for name in ("newborn", "rat", "mouse")},
    }
    sets = {"healthy adults (nsrdb)": ("human", list(healthy_windows()))}
    for name, (species, make) in simulated.items():
        sets[f"simulated {name}"] = (species, [make(seed) for seed in range(20)])
    methods = ("adaptive", "malik", "lipponen")
    rows = []
    for name, (species, series) in sets.items():
        rows.append([name, len(series)])
        for method in methods:
            kept = [cf.remove_ectopic(rr, method=method, species=species) for rr in series]
            errors = [rmssd_of(nn) / rmssd_of(rr) - 1 for nn, rr in zip(kept, series, strict=True)]
            lost = 1 - sum(map(len, kept)) / sum(map(len, series))
            rows[-1].append(f"{np.mean(np.abs(errors) <= 0.1):.1%} ({lost:.2%})")
    title = "Sinus beat times alone: RMSSD within 10 % after cleaning (intervals lost)"
    print_table(title, ["", "series", *methods], rows)


def speed():
    """Time and memory of classifying, beside those of detecting, on two leads."""
    record, human = read_record(data_folder(), "mitdb", "215"), SPECIES["human"]
    rows = []
    for repeats in (1, 48):
        leads = list(
            replace(record, leads=np.tile(record.leads, repeats)).recording.signals.values()
        )
        detect = partial(detect_beats, leads, human, np.empty((0, 2)))
        classify = partial(classify_beats, detect(), leads, human)
        tracemalloc.start()
        count = len(classify().beats)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        seconds = [
            best_time(work, repeats=max(1, 5 // repeats), warm_up=False)
            for work in (detect, classify)
        ]
        rows.append([count, *(f"{s:.2f}" for s in seconds), f"{peak / 1e6:.0f}"])
    print_table("CPU time", ["beats", "detect, s", "classify, s", "classify, peak MB"], rows)


PARTS = {
    "agreement": agreement,
    "peers": peers,
    "robustness": robustness,
    "classes": classes,
    "sinus-ecgs": sinus_ecgs,
    "harm": harm,
    "speed": speed,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", cf.DataWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
