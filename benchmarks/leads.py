"""Beats from two leads that fail in turn: python -m benchmarks.leads [training]

It runs on the records and the half of the noise that were held out, or on those that were not.
"""

import sys
from typing import NamedTuple

import numpy as np

import cardiofeat as cf
from benchmarks import beat_records as records
from benchmarks.beats import pooled_f1
from benchmarks.harness import data_folder, print_table
from cardiofeat.beats import detect_beats
from cardiofeat.core import get_species

MINUTE_S = 60
# The faults start here, so that they do not line up with the windows of signal quality.
FIRST_CHANGE_S = 2.3
FAULTS = {
    "none": None,
    **{f"electrode motion, {snr_db} dB": snr_db for snr_db in (6, 0, -6, -12)},
    "flat": "flat",
    "missing": "missing",
}


class Outcome(NamedTuple):
    """The beats in the time that was kept and in all of it, and the errors of RMSSD."""

    kept: cf.beats.Score
    overall: cf.beats.Score
    lost: float
    rmssd: float


def failing_in_turn(record, fault, noise):
    """Return the two leads, one with the fault in the even minutes and the other in the odd."""
    minute = (np.arange(record.leads.shape[1]) / record.fs - FIRST_CHANGE_S) // MINUTE_S
    leads = record.leads.copy()
    for number, lead in enumerate(leads):
        failing = minute % 2 == number
        if fault in ("flat", "missing"):
            lead[failing] = np.nan if fault == "missing" else np.median(lead)
        elif fault is not None:
            added = np.resize(noise[number], len(lead))
            noisy = records.with_noise(lead, record.normal_beats, record.fs, added, fault)
            lead[failing] = noisy[failing]
    return leads


def detect(leads, fs):
    signals = [cf.Signal(lead, fs, name=f"ECG{n}", unit="mV") for n, lead in enumerate(leads)]
    return detect_beats(signals, get_species("human"), np.empty((0, 2))).beats


def sinus_differences(beats, record):
    """Successive differences in ms, by the annotated beat that ends them. NaN unless all sinus."""
    marks = record.beats / record.fs
    nearest = np.searchsorted((marks[1:] + marks[:-1]) / 2, beats.times)
    is_sinus = np.isin(record.symbols[nearest], list("NLRB"))
    is_sinus &= np.abs(marks[nearest] - beats.times) < 0.15
    three = is_sinus[2:] & is_sinus[1:-1] & is_sinus[:-2] & (nearest[2:] - nearest[:-2] == 2)
    differences = np.full(len(marks), np.nan)
    differences[nearest[2:][three]] = np.diff(beats.intervals)[1:][three]
    return differences


def outcome(beats, record, clean):
    """Judge beats by the annotations, and their RMSSD by that of the clean first lead."""
    found, reference = (record.outside_flutter(x) for x in (beats.times * record.fs, record.beats))
    # A reference beat is in kept time if it is in an interval, or within 150 ms of its ends.
    after = np.searchsorted(beats.times, reference / record.fs)
    times, is_open = np.r_[-np.inf, beats.times, np.inf], np.r_[np.isnan(beats.intervals), True]
    distance = np.minimum(*(np.abs(times[after + n] - reference / record.fs) for n in (0, 1)))
    is_kept = ~is_open[after] | (distance < 0.15)
    ours, theirs = sinus_differences(beats, record), sinus_differences(clean, record)
    both = ~np.isnan(ours + theirs)
    return Outcome(
        cf.beats.score(found, reference[is_kept], record.fs),
        cf.beats.score(found, reference, record.fs),
        1 - np.nansum(beats.intervals) / 1000 / (record.leads.shape[1] / record.fs),
        np.linalg.norm(ours[both]) / np.linalg.norm(theirs[both]) - 1 if both.any() else np.nan,
    )


def cells(outcomes):
    kept, overall, lost, rmssd = zip(*outcomes, strict=True)
    errors = 100 * np.nanpercentile(np.abs(rmssd), [50, 100])
    scores = [f"{pooled_f1(scores):.2f}" for scores in (kept, overall)]
    return [*scores, f"{100 * np.mean(lost):.1f}", f"{errors[0]:.1f}, {errors[1]:.1f}"]


def main(training):
    names = records.MITDB_TRAINING if training else records.MITDB_HELD_OUT
    halves = np.split(records.load_noise(data_folder(), "em"), [records.NOISE_TRAINING_SAMPLES], 1)
    results = {(fault, count): [] for fault in FAULTS for count in (1, 2)}
    for name in names:
        record = records.load(data_folder() / "mitdb", name)
        clean = detect(record.leads[:1], record.fs)
        for label, fault in FAULTS.items():
            leads = failing_in_turn(record, fault, halves[not training])
            for count in (1, 2):
                beats = detect(leads[:count], record.fs)
                results[label, count].append(outcome(beats, record, clean))
    header = ["fault", "leads", "F1, kept time", "F1, all time", "time lost", "RMSSD error"]
    rows = [[*key, *cells(outcomes)] for key, outcomes in results.items()]
    print_table("MIT-BIH, in %; the RMSSD error is a median and a maximum", header, rows)


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["training"]):
        sys.exit(__doc__)
    main(training=bool(sys.argv[1:]))
