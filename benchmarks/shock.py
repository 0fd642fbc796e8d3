"""Accuracy and speed of shock advice.

    python -m benchmarks.shock [best] [folds] [ordinary] [knn] [forest] [speed]

With no part named, all run, which takes about 20 minutes.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.stats import beta

import cardiofeat as cf
from benchmarks.harness import best_time, data_folder, print_table
from benchmarks.shock_data import (
    FOLDS,
    FS,
    STUDY_FS,
    Windows,
    load_noise,
    load_study_windows,
    load_windows,
    ordinary_segments,
    random_drift,
    random_folds,
    with_noise,
)
from cardiofeat.shock._segments import at_rate
from cardiofeat.shock.advisors._knn import fit_selected_knn
from cardiofeat.shock.advisors._quality import NOT_SHOCKABLE, SHOCKABLE, to_microvolts
from cardiofeat.shock.advisors._waveform import aligned_windows

# Rhythm: whether a shock is right, the goal, and the goal for the 90 % lower limit, in percent.
AHA_GOALS = {
    "vf": (True, 90, 87),
    "rapid_vt": (True, 75, 67),
    "sinus": (False, 99, 97),
    "other": (False, 95, 88),
    "asystole": (False, 95, 92),
}
TREE_COUNTS = (15, 25, 40, 57, 100, 200)
RESAMPLES = 2000


def scores(advised: np.ndarray, shock: np.ndarray) -> list[str]:
    """Sensitivity and specificity in percent."""
    return [f"{100 * advised[shock].mean():.1f}", f"{100 * (~advised[~shock]).mean():.1f}"]


def resampled_shares(correct: np.ndarray, records: np.ndarray) -> np.ndarray:
    """The mean of `correct` in each of many draws of whole records, with replacement."""
    _, record_of = np.unique(records, return_inverse=True)
    right, counts = np.bincount(record_of, weights=correct), np.bincount(record_of)
    draws = np.random.default_rng(0).integers(len(counts), size=(RESAMPLES, len(counts)))
    return right[draws].sum(axis=1) / counts[draws].sum(axis=1)


class FoldAdvisors:
    """An advisor for each fold, trained on the labelled windows of the others."""

    def __init__(self, kind, windows: Windows, folds, *, fs=FS, groups=False, seed=0):
        self.folds, self.fs, self.advisors = folds, fs, []
        for fold in range(FOLDS):
            train = windows[windows.scored & (folds != fold)]
            subjects = train.record if groups else None
            advisor = cf.shock.ShockAdvisor(kind, seed=seed)
            self.advisors.append(advisor.fit(train.samples, train.shock, fs=fs, groups=subjects))

    def advise(self, samples: np.ndarray, rows=slice(None), *, fs=None) -> np.ndarray:
        """Advice on some rows of the windows, each from the advisor that has not seen its fold."""
        advised, folds = np.zeros(len(samples), dtype=bool), self.folds[rows]
        for fold, advisor in enumerate(self.advisors):
            advised[folds == fold] = advisor.predict(samples[folds == fold], fs=fs or self.fs)
        return advised


def best(folder: Path) -> None:
    everything = load_windows(folder, excluded=True)
    advisors = FoldAdvisors("best", everything, everything.fold)
    advised = advisors.advise(everything.samples)
    windows, clean = everything[everything.scored], advised[everything.scored]
    rows = []
    for name, samples, fs in _conditions(windows.samples, folder):
        found = advisors.advise(samples, everything.scored, fs=fs)
        rows.append([name, *scores(found, windows.shock), np.count_nonzero(found != clean)])
    print_table(
        f'"best", by record: {len(windows):,} windows',
        ["condition", "Se %", "Sp %", "advice changed"],
        [["as recorded", *scores(clean, windows.shock), ""], *rows],
    )
    _print_aha_table(everything, advised)
    _print_excluded(everything[~everything.scored], advised[~everything.scored])
    _print_errors(windows, clean)
    _print_ordinary(
        "A fold's model, which has seen only CUDB and VFDB", advisors.advisors[0], folder
    )


def _conditions(samples: np.ndarray, folder: Path):
    yield "inverted", -samples, FS
    for rate in (128, 360, 1000):
        yield f"at {rate} Hz", at_rate(samples, FS, rate), rate
    for kind, name in (("em", "electrode motion"), ("ma", "muscle"), ("bw", "baseline wander")):
        noise = load_noise(folder, kind)
        yield f"{name}, 6 dB by variance", with_noise(samples, noise, 6), FS
        yield f"{name}, 6 dB by peaks", with_noise(samples, noise, 6, by_peaks=True), FS


def _print_aha_table(windows: Windows, advised: np.ndarray) -> None:
    rows = []
    for rhythm, (shockable, goal, lower_goal) in AHA_GOALS.items():
        chosen = windows.rhythm == rhythm
        correct, records = advised[chosen] == shockable, windows.record[chosen]
        exact = beta.ppf(0.1, correct.sum(), (~correct).sum() + 1)
        by_record = np.quantile(resampled_shares(correct, records), 0.1)
        percent = [f"{100 * share:.1f}" for share in (correct.mean(), exact, by_record)]
        rows.append([rhythm, len(correct), len(set(records)), goal, lower_goal, *percent])
    header = ["rhythm", "windows", "records", "goal %", "goal, limit %", "right %"]
    print_table("AHA goals", [*header, "limit, exact %", "limit, by record %"], rows)


def _print_excluded(windows: Windows, advised: np.ndarray) -> None:
    groups = ((rhythm, advised[windows.rhythm == rhythm]) for rhythm in np.unique(windows.rhythm))
    rows = [[name, len(found), found.sum(), f"{100 * found.mean():.0f}"] for name, found in groups]
    print_table("Windows without a label", ["rhythm", "windows", "shock advised", "%"], rows)


def _print_errors(windows: Windows, advised: np.ndarray) -> None:
    wrong = windows[advised != windows.shock]
    errors = Counter(zip(wrong.record, wrong.rhythm, strict=True))
    rows = [[*where, count] for where, count in errors.most_common(6)]
    print_table(f"Where most of the {len(wrong)} errors are", ["record", "label", "errors"], rows)


def _print_ordinary(title: str, model, folder: Path, databases=("mitdb", "afpdb", "bidmc")) -> None:
    """Shocks advised on the first lead of recordings that hold no shockable rhythm."""
    rows = []
    for name in databases:
        reasons = []
        for record in cf.datasets.load(name, folder):
            samples = ordinary_segments(record)[0].ravel()
            reasons.extend(cf.shock.advise(samples, record.ecg.fs, model=model)["reason"])
        shocks, judged = reasons.count(SHOCKABLE), reasons.count(NOT_SHOCKABLE)
        specificity = f"{100 * (1 - shocks / len(reasons)):.2f}"
        rows.append([name, len(reasons), len(reasons) - shocks - judged, shocks, specificity])
    print_table(title, ["database", "windows", "not judged", "shock advised", "Sp %"], rows)


def ordinary(folder: Path) -> None:
    _print_ordinary("The model in the package", "best", folder, ("afpdb", "bidmc"))
    shocks = {n: cf.shock.advise(random_drift(4000, FS, n), FS)["shock"] for n in (1, 2, 3)}
    rows = [[f"1/f^{n}", len(found), found.sum()] for n, found in shocks.items()]
    print_table("Simulated drift, with no heart", ["spectrum", "windows", "shock advised"], rows)


def folds(folder: Path) -> None:
    windows = load_windows(folder)
    dealt = {seed: random_folds(windows.shock, windows.record, seed) for seed in (11, 12)}
    runs = {
        "fixed, fit with groups": (windows.fold, {"groups": True}),
        "seed 11": (dealt[11], {"seed": 11}),
        "seed 11, fit with groups": (dealt[11], {"seed": 11, "groups": True}),
        "seed 12": (dealt[12], {"seed": 12}),
        "seed 12, fit with groups": (dealt[12], {"seed": 12, "groups": True}),
    }
    rows = []
    for name, (split, options) in runs.items():
        advised = FoldAdvisors("best", windows, split, **options).advise(windows.samples)
        rows.append([name, *scores(advised, windows.shock)])
    print_table('"best", by record, other ways', ["folds", "Se %", "Sp %"], rows)


def knn(folder: Path, cache: Path | None = None) -> None:
    """The steps of kind="mvmd_knn" on one table of features, which is computed once."""
    windows = load_windows(folder)
    if cache is not None and cache.exists():
        table = np.load(cache)
    else:
        filtered = [cf.shock.preprocess(samples, FS) for samples in windows.samples]
        table = cf.shock.feature_table(filtered, FS, n_jobs=-1).to_numpy()
        if cache is not None:
            np.save(cache, table)
    subjects = np.unique(windows.record, return_inverse=True)[1]
    each_alone = np.arange(len(windows))
    protocols = {
        "by window (published)": (random_folds(windows.shock, each_alone, 0), each_alone),
        "by record": (windows.fold, subjects),
    }
    rows, gains = [], []
    for protocol, (split, groups) in protocols.items():
        advised = {n: _knn_advice(table[:, :n], windows.shock, split, groups) for n in (31, 93)}
        rows += [[protocol, n, *scores(found, windows.shock)] for n, found in advised.items()]
        gain = (advised[93] == windows.shock) * 100.0 - (advised[31] == windows.shock) * 100.0
        low, high = np.quantile(resampled_shares(gain, windows.record), [0.025, 0.975])
        gains.append([protocol, f"{gain.mean():+.2f}", f"{low:+.2f} to {high:+.2f}"])
    print_table('"mvmd_knn"', ["split", "features offered", "Se %", "Sp %"], rows)
    print_table("What MVMD adds", ["split", "points of accuracy", "95 % interval"], gains)


def _knn_advice(table, shock, split, groups) -> np.ndarray:
    advised = np.zeros(len(table), dtype=bool)
    for fold in range(FOLDS):
        train = split != fold
        model = fit_selected_knn(table[train], shock[train], groups[train], seed=0)
        advised[~train] = model.predict(table[~train])
    return advised


def forest(folder: Path) -> None:
    study = load_study_windows(folder)
    splits = {
        "by window (published)": random_folds(study.shock, np.arange(len(study)), 0),
        "by record": study.fold,
    }
    advisors = [FoldAdvisors("waveform_forest", study, s, fs=STUDY_FS) for s in splits.values()]
    white = np.random.default_rng(0).standard_normal((1, 1_000_000))
    inputs = {"as recorded": study.samples}
    inputs |= {
        f"white noise, {db} dB": with_noise(study.samples, white, db) for db in (20, 10, 3, 0)
    }
    header = [f"{measure} % {name}" for name in splits for measure in ("Se", "Sp")]
    print_table(
        f'"waveform_forest" on MIT-BIH: {study.shock.sum()} VT and {(~study.shock).sum()} sinus',
        ["input", *header],
        [
            [name, *(value for a in advisors for value in scores(a.advise(samples), study.shock))]
            for name, samples in inputs.items()
        ],
    )
    by_window, by_record = (_tree_sweep(study, split) for split in splits.values())
    rows = [[n, *a, *b] for n, a, b in zip(TREE_COUNTS, by_window, by_record, strict=True)]
    print_table("The number of trees", ["trees", *header], rows)
    windows = load_windows(folder)
    advised = FoldAdvisors("waveform_forest", windows, windows.fold).advise(windows.samples)
    rows = [scores(advised, windows.shock)]
    print_table('"waveform_forest" on the 8 s windows, by record', ["Se %", "Sp %"], rows)


def _tree_sweep(study: Windows, split: np.ndarray) -> list[list[str]]:
    """With one seed, a smaller forest is the first trees of a larger one."""
    from sklearn.ensemble import RandomForestClassifier

    table = aligned_windows(to_microvolts(study.samples), STUDY_FS)[:, 0]
    votes = np.zeros((max(TREE_COUNTS), len(study)))
    for fold in range(FOLDS):
        train = split != fold
        model = RandomForestClassifier(len(votes), random_state=0)
        trees = model.fit(table[train], study.shock[train]).estimators_
        votes[:, ~train] = [tree.predict(table[~train]) for tree in trees]
    return [scores(votes[:n].mean(axis=0) > 0.5, study.shock) for n in TREE_COUNTS]


def speed() -> None:
    from vmdpy import VMD

    raw = cf.simulate.ventricular_fibrillation(3600)
    segment = cf.shock.preprocess(raw.samples[:2000], FS)
    work = {
        "vmdpy, 499 sweeps": lambda: VMD(segment.samples, 60, 0, 10, 0, 1, 0),
        "vmd, the same": lambda: cf.shock.vmd(segment, modes=10, alpha=60, tolerance=0),
        "mvmd": lambda: cf.shock.mvmd(segment),
        "features, with mvmd": lambda: cf.shock.features(segment),
    }
    # In turns, so that a change in the machine's load falls on all alike.
    rounds = [
        [
            best_time(job, repeats=10 if i else 1, warm_up=bool(i))
            for i, job in enumerate(work.values())
        ]
        for _ in range(4)
    ]
    seconds = np.min(rounds, axis=0)
    rows = [
        [n, f"{1000 * s:.1f}", f"{seconds[0] / s:.0f}"] for n, s in zip(work, seconds, strict=True)
    ]
    print_table("One 8 s segment, one thread", ["work", "ms", "times vmdpy's speed"], rows)
    print(f"\nadvise on an hour of ECG: {best_time(lambda: cf.shock.advise(raw), repeats=3):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="part", help="by default, all")
    parser.add_argument("--features", type=Path, help="a .npy file that keeps the table for knn")
    arguments = parser.parse_args()
    parts = {
        "best": lambda: best(data_folder()),
        "folds": lambda: folds(data_folder()),
        "ordinary": lambda: ordinary(data_folder()),
        "knn": lambda: knn(data_folder(), arguments.features),
        "forest": lambda: forest(data_folder()),
        "speed": speed,
    }
    if not set(arguments.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    for name in arguments.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
