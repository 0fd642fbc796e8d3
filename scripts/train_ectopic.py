"""Train the timing networks of the adaptive rule: python -m scripts.train_ectopic

The records in HELD_OUT, and every other day of the Normal Sinus Rhythm database, take no part.
It needs CARDIOFEAT_DATA, and about three minutes. Run scripts.train_classes after it.
"""

import numpy as np
from sklearn.neural_network import MLPClassifier

import cardiofeat as cf
from benchmarks.harness import data_folder
from benchmarks.rmssd_windows import OTHER_RHYTHMS, WINDOW_S, records
from cardiofeat._ml import Network, save_networks
from cardiofeat.rr._timing import MODEL_FILE, accepted, one_round, opening_beats, timing_inputs
from scripts.ectopic_rhythms import (
    Rhythm,
    log_uniform,
    real_sinus,
    simulated_sinus,
    training_days,
    with_faults,
)

MADE_RHYTHMS = 9000
LEARNING_RATES = [4e-3] * 5 + [1.5e-3] * 3 + [3e-4] * 2
CARD = {
    "name": "Ectopic beats by timing",
    "purpose": "Gives the odds that a beat is not a sinus beat, and that an interval hides one.",
    "script": "scripts/train_ectopic.py",
    "training": "25 MIT-BIH Arrhythmia records; nine MIT-BIH Normal Sinus Rhythm days (PhysioNet) "
    "and simulated rhythms, both with simulated faults.",
    "accuracy": "docs/accuracy/rmssd.md",
    "limits": "Often misses atrial beats under 15 % early. Not a medical device.",
}


def training_windows(data):
    """Stretches of the training records whose underlying rhythm is sinus."""
    for record in records(data, "mitdb", held_out=False):
        for start in range(0, 5 * WINDOW_S + 1, WINDOW_S // 5):
            window = record.window(start)
            is_sinus = (OTHER_RHYTHMS - {"(PREX"}).isdisjoint(window.rhythms)
            if is_sinus and len(window.times) > 150 and window.sinus.mean() > 0.5:
                yield window


def annotated_rhythm(window):
    intervals = np.diff(window.times)
    usual = np.median(intervals)
    # An ectopic beat that is on time gives timing nothing to learn from.
    on_time = np.append(False, intervals > 0.95 * usual) & np.append(intervals < 1.1 * usual, False)
    return Rhythm(window.times, ~window.sinus & ~on_time, np.append(False, intervals > 2))


def timing_example(rng, rhythm, gap_share):
    """A series as a device might give it, with the two right answers for each beat."""
    tick = log_uniform(rng, 0.001, 0.02) if rng.random() < 0.3 else 1e-6
    rr = cf.RRSeries.from_peaks(np.round(rhythm.times / tick) * tick, 1)
    kept = np.flatnonzero(np.append(True, rng.random(len(rr) - 1) >= gap_share))
    opening = opening_beats(rr[kept])
    answers = np.zeros((opening[-1] + 2, 2), dtype=bool)
    answers[opening, 0] = rhythm.faulty[kept]
    answers[opening + 1] = np.column_stack((rhythm.faulty, rhythm.after_loss))[kept + 1]
    return rr[kept], answers


def timing_examples(data, rng):
    days = training_days(data)
    for number in range(MADE_RHYTHMS):
        count = int(rng.choice([6, 12, 40, 120, 250, 250]))
        sinus = real_sinus(rng, count, days) if number % 2 else simulated_sinus(rng, count)
        yield timing_example(rng, with_faults(rng, sinus), rng.choice([0, 0, 0, 0.03]))
    for window in training_windows(data):
        yield timing_example(rng, annotated_rhythm(window), 0)


def fit(rows, answers):
    model = MLPClassifier((48, 24), batch_size=512, alpha=1e-3, random_state=0)
    classes = [0, 1]
    model.partial_fit(rows[:512], answers[:512], classes=classes)
    for rate in LEARNING_RATES:
        # scikit-learn has no schedule for Adam, and reads its own setting only once.
        model._optimizer.learning_rate_init = rate
        model.partial_fit(rows, answers, classes=classes)
    print(f"{len(rows):,} beats, loss {model.loss_:.4f}", flush=True)
    return Network(model.coefs_, model.intercepts_)


def main():
    series, answers = zip(*timing_examples(data_folder(), np.random.default_rng(0)), strict=True)
    pairs = [(rr, np.ones(len(rr), dtype=bool)) for rr in series]
    networks = {}
    for name in ("first", "second"):
        rows = np.concatenate([timing_inputs(*pair) for pair in pairs])
        networks[name] = network = fit(rows, np.concatenate(answers))
        pairs = [(rr, accepted(rr, one_round(rr, trusted, network), 0)) for rr, trusted in pairs]
    save_networks(MODEL_FILE, networks, card=CARD)


if __name__ == "__main__":
    main()
