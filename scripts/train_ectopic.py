"""Train the networks of the adaptive rule: python -m scripts.train_ectopic [timing] [shape]

The people in HELD_OUT, and every other day of the Normal Sinus Rhythm database, take no part.
It needs CARDIOFEAT_DATA, and about three minutes.
"""

import sys
from pathlib import Path

import numpy as np
from sklearn.neural_network import MLPClassifier

import cardiofeat as cf
from benchmarks.harness import data_folder
from benchmarks.rmssd_windows import (
    FS,
    HELD_OUT,
    OTHER_RHYTHMS,
    WINDOW,
    read_beats,
    read_leads,
    record_names,
    sinus_days,
    with_noise,
)
from cardiofeat.core import SPECIES, atomic_write, collect_notices
from cardiofeat.rr import _networks
from cardiofeat.rr._beats import Beats
from cardiofeat.rr._shape import beat_shapes, shape_inputs, with_timing
from cardiofeat.rr._timing import judge_timing, timing_inputs
from scripts.ectopic_rhythms import Rhythm, log_uniform, real_sinus, simulated_sinus, with_faults

WEIGHTS = Path(_networks.__file__).with_name(_networks.WEIGHTS_FILE)
MADE_RHYTHMS = 9000
SIMULATED_ECGS = 120
LEARNING_RATES = [4e-3] * 5 + [1.5e-3] * 3 + [3e-4] * 2
MISTIMED_S = 0.02


def training_windows(data, step):
    """Stretches of the training records whose underlying rhythm is sinus."""
    for name in sorted(set(record_names(data)) - HELD_OUT):
        beats = read_beats(data, name)
        for start in range(0, 5 * WINDOW + 1, step):
            window = beats.window(start)
            is_sinus = (OTHER_RHYTHMS - {"(PREX"}).isdisjoint(window.rhythms)
            if is_sinus and len(window.peaks) > 150 and window.sinus.mean() > 0.5:
                yield window


def annotated_rhythm(window):
    intervals = np.diff(window.peaks) / FS
    usual = np.median(intervals)
    # An ectopic beat that is on time gives timing nothing to learn from.
    on_time = np.append(False, intervals > 0.95 * usual) & np.append(intervals < 1.1 * usual, False)
    return Rhythm(window.peaks / FS, ~window.sinus & ~on_time, np.append(False, intervals > 2))


def timing_example(rng, rhythm, gap_share):
    """A series as a device might give it, with the two right answers for each beat."""
    tick = log_uniform(rng, 0.001, 0.02) if rng.random() < 0.3 else 1e-6
    rr = cf.RRSeries.from_peaks(np.round(rhythm.times / tick) * tick, 1)
    kept = np.flatnonzero(np.append(True, rng.random(len(rr) - 1) >= gap_share))
    beats = Beats.of(rr[kept])
    answers = np.zeros((beats.total, 2), dtype=bool)
    answers[beats.opening, 0] = rhythm.faulty[kept]
    answers[beats.opening + 1] = np.column_stack((rhythm.faulty, rhythm.after_loss))[kept + 1]
    return beats, answers


def timing_examples(data, rng):
    days = [
        np.where(
            (day.labels == "normal") & (abs(day.intervals - 1000) < 700), day.intervals, np.nan
        )
        for day in sinus_days(data, held_out=False)
    ]
    for number in range(MADE_RHYTHMS):
        count = int(rng.choice([6, 12, 40, 120, 250, 250]))
        sinus = real_sinus(rng, count, days) if number % 2 else simulated_sinus(rng, count)
        yield timing_example(rng, with_faults(rng, sinus), rng.choice([0, 0, 0, 0.03]))
    for window in training_windows(data, WINDOW // 5):
        yield timing_example(rng, annotated_rhythm(window), 0)


def fit(rows, answers, layers, penalty):
    model = MLPClassifier(layers, batch_size=512, alpha=penalty, random_state=0)
    classes = [0, 1]
    model.partial_fit(rows[:512], answers[:512], classes=classes)
    for rate in LEARNING_RATES:
        # scikit-learn has no schedule for Adam, and reads its own setting only once.
        model._optimizer.learning_rate_init = rate
        model.partial_fit(rows, answers, classes=classes)
    print(f"{len(rows):,} beats, loss {model.loss_:.4f}", flush=True)
    pairs = zip(model.coefs_, model.intercepts_, strict=True)
    return [np.vstack(pair).astype(np.float32) for pair in pairs]


def trusted_after(network, beats, trusted):
    timing = judge_timing(beats, trusted, network)
    return ~beats.touching(timing.misplaced > 0) & (timing.too_long <= 0)


def train_timing(data):
    series, answers = zip(*timing_examples(data, np.random.default_rng(0)), strict=True)
    trusted = [np.ones(len(beats.rr), dtype=bool) for beats in series]
    networks = {}
    for name in ("first", "second"):
        pairs = list(zip(series, trusted, strict=True))
        rows = np.concatenate([timing_inputs(*pair) for pair in pairs])
        networks[name] = fit(rows, np.concatenate(answers), (48, 24), 1e-3)
        trusted = [trusted_after(networks[name], *pair) for pair in pairs]
    return networks


def labelled_ecgs(data, rng):
    """ECGs with their species, true beat times and which beats are sinus."""
    leads = {}
    for window in training_windows(data, WINDOW):
        if window.record not in leads:
            leads = {window.record: read_leads(data, window.record)}
        for lead in leads[window.record]:
            plain = cf.ECG(lead[window.start : window.start + WINDOW], FS)
            noisy = with_noise(
                data, plain, window.peaks, rng.choice(["em", "ma"]), rng.uniform(6, 24)
            )
            for ecg in (plain, cf.preprocess.resample(rng.choice([plain, noisy]), to=128), noisy):
                yield ecg, "human", window.peaks / FS, window.sinus
    for seed in range(SIMULATED_ECGS):
        species = SPECIES[rng.choice(["human", "human", *SPECIES])]
        truth = cf.simulate.ecg(
            200 * 60 / species.typical_bpm,
            fs=round(rng.uniform(12, 40) * 1000 / species.qrs_ms),
            species=species.name,
            bpm=species.typical_bpm * rng.uniform(0.75, 1.3),
            sinus_arrhythmia=rng.uniform(0, 0.35),
            atrial=rng.choice([0, 0.03]),
            ventricular=rng.choice([0, 0.03]),
            t_wave=rng.uniform(-0.3, 0.8),
            noise=log_uniform(rng, 0.002, 0.08),
            seed=seed,
        )
        yield truth.ecg, species.name, truth.beat_times, truth.beat_kinds == "normal"


def is_faulty(beats, true_times, sinus):
    """Tell the detected beats that are false, mistimed or not sinus."""
    times = np.empty(beats.total)
    times[beats.opening] = beats.rr.times - beats.rr.intervals / 1000
    times[beats.opening + 1] = beats.rr.times
    nearest = np.searchsorted((true_times[1:] + true_times[:-1]) / 2, times)
    errors = times - true_times[nearest]
    return ~sinus[nearest] | (abs(errors - np.median(errors)) > MISTIMED_S)


def train_shape(data, networks):
    rows, answers = [], []
    for ecg, species, true_times, sinus in labelled_ecgs(data, np.random.default_rng(1)):
        try:
            with collect_notices():
                beats = Beats.of(cf.extract_rr(ecg, species=species))
        except cf.InputError:
            continue
        faulty = is_faulty(beats, true_times, sinus)
        # Annotations on another wave than the detector's cannot say what is mistimed.
        if faulty.mean() > 1.1 - sinus.mean():
            continue
        trusted = trusted_after(networks["first"], beats, np.ones(len(beats.rr), dtype=bool))
        odds = judge_timing(beats, trusted, networks["second"]).misplaced
        rows.append(with_timing(shape_inputs(beat_shapes(beats, beats.rr._evidence)), odds))
        answers.append(faulty)
    return fit(np.concatenate(rows), np.concatenate(answers), (24, 12), 2e-2)


def main(parts):
    data = data_folder()
    names = ("first", "second", "shape")
    networks = train_timing(data) if "timing" in parts else {n: _networks.shipped(n) for n in names}
    networks["shape"] = train_shape(data, networks)
    layers = {f"{name}_{n}": layer for name in names for n, layer in enumerate(networks[name])}
    with atomic_write(WEIGHTS) as file:
        np.savez(file, **layers)


if __name__ == "__main__":
    main(sys.argv[1:] or ["timing", "shape"])
