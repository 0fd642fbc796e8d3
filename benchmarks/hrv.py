"""Speed, memory and accuracy of the HRV features.

python -m benchmarks.hrv [speed] [start] [jobs] [scaling] [spectra] [kubios]
"""

import argparse
import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import cardiofeat as cf
from benchmarks.harness import best_time, data_folder, print_table

DAY_BEATS = 100_000
NSRDB_FS = 128
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
METHODS = ("fft", "welch", "lomb", "wavelet", "ar")
# The ANSI/AAMI EC57 patterns: amplitude in ms, frequency in Hz, and the band that holds it.
SINES = ((35, 0.25, "hf"), (70, 0.1, "lf"), (280, 1 / 30, "vlf"))
KUBIOS_REPORTS = ("kubios31_nodetrend", "kubios33_rest", "kubios33_exercise")
KUBIOS_NAMES = {
    "mean_nn": "Mean RR (ms)",
    "sdnn": "STD RR (ms)",
    "rmssd": "RMSSD (ms)",
    "sd1": "SD1 (ms)",
    "sd2": "SD2 (ms)",
    "sample_entropy": "Sample entropy (SampEn)",
    "approximate_entropy": "Approximate entropy (ApEn)",
    "dfa_alpha1": "alpha 1",
    "dfa_alpha2": "alpha 2",
    "stress_index": "Stress index",
    "tinn": "TINN (ms)",
    "hti": "RR tri index",
    "welch_vlf": "VLF (ms^2)",
    "welch_lf": "LF (ms^2)",
    "welch_hf": "HF (ms^2)",
}
KUBIOS_INDICES = {"pns_index": "PNS index", "sns_index": "SNS index"}

OURS = "import cardiofeat as cf; cf.hrv.{}(cf.RRSeries.from_peaks(peaks, 128))"
THEIRS = "import neurokit2 as nk; nk.hrv(peaks, sampling_rate=128)"
CHILD = """
import json, sys, time
import numpy as np
from benchmarks.harness import peak_memory
peaks = np.load(sys.argv[1])
{}
print(json.dumps([time.process_time(), peak_memory() / 1e6]))
"""


def annotated_beats(record, extension="atr"):
    """Return the positions of a record's beats, which of them are normal, and the rate."""
    import wfdb

    marks = wfdb.rdann(str(record), extension)
    symbols = np.array(marks.symbol)
    beats = np.isin(symbols, BEAT_SYMBOLS)
    return marks.sample[beats], symbols[beats] == "N", marks.fs or NSRDB_FS


def day_of_peaks(data):
    return annotated_beats(data / "nsrdb" / "16265")[0][: DAY_BEATS + 1]


def minutes_of(peaks, minutes):
    """Cut a stretch from the second hour, after the recorder has settled."""
    start = 3600 * NSRDB_FS
    return peaks[(peaks >= start) & (peaks <= start + minutes * 60 * NSRDB_FS)]


def in_new_process(code, peaks, **environment):
    """Return the CPU seconds and the peak MB of a new Python that runs `code` on `peaks`."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "peaks.npy", peaks)
        command = [sys.executable, "-W", "ignore", "-c", CHILD.format(code), path]
        done = subprocess.run(
            command, env=os.environ | environment, capture_output=True, text=True, check=True
        )
    return json.loads(done.stdout.splitlines()[-1])


def speed(data):
    import neurokit2 as nk

    def our_basics(peaks):
        rr = cf.RRSeries.from_peaks(peaks, NSRDB_FS)
        return cf.hrv.time_domain(rr), cf.hrv.frequency_domain(rr)

    def our_default(peaks):
        return cf.hrv.features(cf.RRSeries.from_peaks(peaks, NSRDB_FS))

    def their_basics(peaks):
        return nk.hrv_time(peaks, NSRDB_FS), nk.hrv_frequency(peaks, NSRDB_FS)

    def their_default(peaks):
        return nk.hrv(peaks, NSRDB_FS)

    def row(work, peaks, ours, theirs, repeats, target):
        our_time = best_time(lambda: ours(peaks), repeats=20 * repeats - 18)
        their_time = best_time(lambda: theirs(peaks), repeats=repeats, warm_up=repeats > 1)
        times = (f"{1000 * seconds:,.2f}" for seconds in (our_time, their_time))
        return work, f"{len(peaks):,}", *times, f"{their_time / our_time:.1f}×", f"{target}×"

    day = day_of_peaks(data)
    five, thirty = minutes_of(day, 5), minutes_of(day, 30)
    with warnings.catch_warnings(action="ignore"):
        rows = [
            row("5 min, time and frequency", five, our_basics, their_basics, 10, 50),
            row("5 min, everything", five, our_default, their_default, 3, 100),
            row("30 min, everything", thirty, our_default, their_default, 1, 200),
            row("a day, our everything", day, our_default, their_basics, 1, 2),
        ]
    header = ["work", "beats", "cardiofeat, ms", "NeuroKit2, ms", "faster by", "target"]
    print_table("HRV speed, one thread, warm", header, rows)


def start(data):
    five = minutes_of(day_of_peaks(data), 5)
    rows = []
    for call in ("time_domain", "features"):
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (
                in_new_process(OURS.format(call), five, NUMBA_CACHE_DIR=cache)[0] for _ in range(3)
            )
        rows.append((f"`{call}`, first ever (compiles)", f"{first:.1f}", ""))
    with tempfile.TemporaryDirectory() as cache:
        whole = f"import cardiofeat as cf; cf.analyze({str(data / 'mitdb' / '100.hea')!r})"
        first = in_new_process(whole, five, NUMBA_CACHE_DIR=cache)[0]
    rows.append(("`analyze` on a 30 min ECG, first ever (compiles)", f"{first:.1f}", ""))
    theirs = min(in_new_process(THEIRS, five)[0] for _ in range(2))
    rows.append(("`features`, kernels cached", f"{min(later):.1f}", f"{theirs / min(later):.1f}×"))
    rows.append(("NeuroKit2 `hrv`", f"{theirs:.1f}", ""))
    print_table("A new process: import, then 5 min", ["call", "seconds", "faster by"], rows)


def jobs(data):
    day = cf.RRSeries.from_peaks(day_of_peaks(data), NSRDB_FS)
    rows = []
    for step in (300, 60):
        one, two = (
            best_time(
                lambda n_jobs=n_jobs, step=step: cf.hrv.windowed(day, step=step, n_jobs=n_jobs),
                repeats=3,
                clock=time.perf_counter,
            )
            for n_jobs in (1, 2)
        )
        rows.append((step, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}×"))
    header = ["step, s", "one job, s", "two jobs, s", "faster by"]
    print_table("A day in 5 min windows, by the wall clock", header, rows)


def scaling(data):
    intervals = np.diff(day_of_peaks(data))
    in_new_process(OURS.format("features"), np.cumsum(intervals[:400]))
    rows = []
    for days in (1, 3.7, 15):
        peaks = np.cumsum(np.resize(intervals, round(days * DAY_BEATS)))
        seconds, megabytes = in_new_process(OURS.format("features"), peaks)
        rows.append((days, f"{len(peaks):,}", f"{seconds:.1f}", f"{megabytes:.0f}"))
    header = ["days", "beats", "seconds", "peak MB"]
    print_table("The default set in a new process, imports included", header, rows)


def sine_pattern(amplitude, frequency, seconds=300, mean=1000.0):
    """Return intervals that follow a sine in time."""
    intervals, now = [], 0.0
    while now < seconds:
        intervals.append(mean + amplitude * np.sin(2 * np.pi * frequency * now))
        now += intervals[-1] / 1000
    return np.array(intervals)


def sinus_series(data, database):
    """Yield 30 min series of normal intervals."""
    if database == "afpdb":
        # Its beats were found automatically and carry no labels, so they need cleaning.
        for path in sorted((data / database).glob("n[0-9][0-9].qrs")):
            peaks, _, fs = annotated_beats(path.with_suffix(""), "qrs")
            yield cf.remove_ectopic(cf.RRSeries.from_peaks(np.unique(peaks), fs))
        return
    for path in sorted((data / database).glob("*.atr")):
        peaks, normal, fs = annotated_beats(path.with_suffix(""))
        if normal.mean() >= 0.97:
            rr = cf.RRSeries.from_peaks(peaks, fs, normal=normal)
            for first in (0,) if database == "mitdb" else (2 * 3600, 14 * 3600):
                yield rr[(rr.times > first) & (rr.times < first + 1800) & (rr.intervals < 2000)]


def disagreement(results, band):
    """Return for each series how far the highest of four methods is above the lowest, in %."""
    powers = np.array([[one[f"{method}_{band}"] for method in METHODS[:4]] for one in results])
    return 100 * (powers.max(axis=1) / powers.min(axis=1) - 1)


def spectra(data):
    rows = []
    for amplitude, frequency, band in SINES:
        result = cf.hrv.features(sine_pattern(amplitude, frequency), include="frequency")
        errors = (result[f"{method}_{band}"] / (amplitude**2 / 2) - 1 for method in METHODS)
        rows.append((f"{amplitude} ms at {frequency:.3g} Hz", *(f"{100 * e:+.1f}" for e in errors)))
    print_table("Error in % of A²/2, 5 min at 60 beats a minute", ["pattern", *METHODS], rows)

    rows = []
    for database in ("mitdb", "nsrdb", "afpdb"):
        results = [cf.hrv.features(rr, include="frequency") for rr in sinus_series(data, database)]
        results = [one for one in results if np.isfinite(one["fft_hf"])]
        spreads = (np.percentile(disagreement(results, band), [50, 90]) for band in ("lf", "hf"))
        rows.append((database, len(results), *(f"{x:.1f}" for x in itertools.chain(*spreads))))
    header = ["database", "series", "LF median", "LF 90th", "HF median", "HF 90th"]
    print_table("Highest over lowest of FFT, Welch, Lomb and wavelet, in %", header, rows)


def beside_kubios(folder, names, *, report_times=False):
    """Return our figures and those of a Kubios report."""
    report = (folder / "report.txt").read_text(encoding="latin-1")
    smoothing = re.search(r"lambda: (\d+)", report)
    settings = cf.hrv.Settings.kubios(
        smoothing=smoothing and float(smoothing[1]),
        window=float(re.search(r"Window width: (\d+)", report)[1]),
    )
    rr = np.loadtxt(folder / "rr_ms.txt")
    if report_times:
        table = report.rpartition("(ms^2/Hz)")[2].splitlines()[1 : len(rr) + 1]
        times = [float(line.split(",")[1]) for line in table]
        rr = cf.RRSeries(rr, times=times, follows=np.ones(len(rr), dtype=bool))
    ours = cf.hrv.features(rr, include=list(names), settings=settings)
    expected = json.loads((folder / "expected.json").read_text())
    theirs = {
        name: expected[label]["fft"] if name.startswith("welch") else expected[label]
        for name, label in names.items()
    }
    return ours, theirs


def kubios_errors(folder, *, report_times=False):
    """Return our deviation in % from each figure of a Kubios report."""
    ours, theirs = beside_kubios(folder, KUBIOS_NAMES, report_times=report_times)
    return {name: 100 * (ours[name] / value - 1) for name, value in theirs.items()}


def kubios(data):
    columns = [kubios_errors(data / "reference" / name) for name in KUBIOS_REPORTS]
    columns.append(kubios_errors(data / "reference" / "kubios33_rest", report_times=True))
    rows = [(f"`{name}`", *(f"{one[name]:+.2f}" for one in columns)) for name in KUBIOS_NAMES]
    header = ["feature", "3.1, no detrending", "3.3, rest", "3.3, exercise", "rest, report's times"]
    print_table("Deviation from Kubios in %", header, rows)
    pairs = [beside_kubios(data / "reference" / name, KUBIOS_INDICES) for name in KUBIOS_REPORTS]
    rows = [
        (f"`{name}`", *(f"{ours[name]:.2f} ({theirs[name]:.2f})" for ours, theirs in pairs))
        for name in KUBIOS_INDICES
    ]
    print_table("Ours, and Kubios's in brackets", header[:-1], rows)


def main():
    parts = {part.__name__: part for part in (speed, start, jobs, scaling, spectra, kubios)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no part is called {', '.join(sorted(unknown))}")
    for name in chosen:
        parts[name](data_folder())


if __name__ == "__main__":
    main()
