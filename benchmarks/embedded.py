"""Accuracy of the embedded shock advisor, and what exported models cost on a Cortex-M4.

    python -m benchmarks.embedded [accuracy] [ordinary] [no_rhythm] [advisor] [forest]

The last two need the ARM compiler and QEMU. Their instruction counts come from the emulator, so
they do not depend on this machine or its load, and they are not timings on a board.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from sklearn.ensemble import RandomForestClassifier

import cardiofeat as cf
from benchmarks.compiled import DRIVERS, build, build_firmware, c_advice, python_advice
from benchmarks.harness import data_folder, print_table
from benchmarks.shock import FoldAdvisors, resampled_shares, scores
from benchmarks.shock_data import (
    FS,
    STUDY_FS,
    load_noise,
    load_study_windows,
    load_windows,
    ordinary_segments,
    random_folds,
    with_noise,
)
from examples.firmware.host import emulate, memory, to_counts

# Features, augmentation and forest were chosen on the folds below this one.
FIRST_LATER_FOLD = 3
NOISES = {"bw": "baseline wander", "ma": "muscle", "em": "electrode motion"}
EMLEARN_ADAPTER = """#include "model.h"
#include "peer.h"
int model_predict(const float *features) { return peer_predict(features, MODEL_N_FEATURES); }
"""
NO_MODEL = "int model_predict(const float *features) { (void)features; return 0; }\n"


def accuracy(data: Path, _: Path) -> None:
    everything = load_windows(data, excluded=True)
    advisors = FoldAdvisors("embedded", everything, everything.fold)
    advised = advisors.advise(everything.samples)
    windows, clean = everything[everything.scored], advised[everything.scored]
    later = windows.fold >= FIRST_LATER_FOLD
    rows = [
        ["all five folds", *_with_intervals(clean, windows)],
        ["folds 0-2, used in design", *_with_intervals(clean[~later], windows[~later])],
        ["folds 3-4, used only for limits", *_with_intervals(clean[later], windows[later])],
    ]
    for kind, name in NOISES.items():
        noisy = with_noise(windows.samples, load_noise(data, kind), 6)
        found = advisors.advise(noisy, everything.scored)
        rows.append([f"{name} at 6 dB", *_with_intervals(found, windows)])
    reshuffled = FoldAdvisors("embedded", windows, random_folds(windows.shock, windows.record, 1))
    rows.append(["other folds", *_with_intervals(reshuffled.advise(windows.samples), windows)])
    print_table("By record, with 95 % intervals", ["windows", "Se %", "Sp %"], rows)

    groups = {name: advised[everything.rhythm == name] for name in np.unique(everything.rhythm)}
    rows = [[name, len(found), f"{100 * found.mean():.1f}"] for name, found in groups.items()]
    print_table("By rhythm", ["rhythm", "windows", "shock advised %"], rows)


def _with_intervals(advised, windows):
    cells = []
    for score, chosen in zip(
        scores(advised, windows.shock), (windows.shock, ~windows.shock), strict=True
    ):
        shares = resampled_shares((advised == windows.shock)[chosen], windows.record[chosen])
        low, high = 100 * np.quantile(shares, [0.025, 0.975])
        cells.append(f"{score} ({low:.1f}-{high:.1f})")
    return cells


def ordinary(data: Path, _: Path) -> None:
    rows = []
    for name in ("mitdb", "bidmc"):
        advice = np.concatenate(
            [
                python_advice("embedded", ordinary_segments(record)[0], record.ecg.fs)
                for record in cf.datasets.load(name, data)
            ]
        )
        shocks = np.count_nonzero(advice == "shock")
        rows.append([name, len(advice), shocks, f"{100 * (1 - shocks / len(advice)):.2f}"])
    print_table(
        "The shipped model on other databases", ["database", "windows", "shocks", "Sp %"], rows
    )


def no_rhythm(data: Path, _: Path) -> None:
    groups = {}
    for channel in (0, 1):
        windows = load_windows(data, excluded=True, channel=channel)
        asystole = windows[windows.rhythm == "asystole"]
        for record in np.unique(asystole.record):
            name = f"asystole in {record}, lead {channel + 1}"
            groups[name] = asystole.samples[asystole.record == record]
    groups |= {name: load_noise(data, kind)[0] for kind, name in NOISES.items()}
    rows = []
    for name, samples in groups.items():
        advice = python_advice("embedded", samples, FS)
        rows.append([name, len(advice), np.count_nonzero(advice == "shock")])
    print_table("The shipped model with no rhythm to shock", ["signal", "windows", "shocks"], rows)


def advisor(data: Path, scratch: Path) -> None:
    samples = load_windows(data, excluded=True).samples
    in_c = c_advice(build("embedded", scratch), samples)
    same = np.count_nonzero(in_c == python_advice("embedded", samples, FS))
    print(f"\nC and Python give the same advice on {same:,} of {len(samples):,} windows.")

    study = load_study_windows(data)
    waveform = cf.shock.ShockAdvisor("waveform_forest").fit(study.samples, study.shock, fs=STUDY_FS)
    cf.save_model(waveform, scratch / "waveform")
    stream = samples[::80].ravel()
    rows = []
    for kind, model, fs in (
        ("embedded", "", FS),
        ("waveform_forest", scratch / "waveform", STUDY_FS),
    ):
        elf = build_firmware(scratch, MODEL=model)
        lines = emulate(elf, to_counts(cf.preprocess.resample(stream, FS, to=fs).samples))
        most = {key: max(line[key] for line in lines) for key in ("stack", "ticks", "last_push")}
        costs = (*memory(elf), most["stack"], most["ticks"] // 8, most["last_push"])
        rows.append([kind, *(f"{cost:,}" for cost in costs)])
    header = ["advisor", "flash B", "RAM B", "stack B", "instructions a second", "in the last push"]
    print_table(f"The whole firmware; the most over {len(lines)} windows", header, rows)


def forest_costs(study, scratch: Path, optimisation: str) -> dict[str, tuple[int, np.ndarray, int]]:
    """Flash, instructions for each window, and disagreements with scikit-learn, by exporter."""
    # Importing emlearn would turn every floating-point warning of NumPy into an error.
    with np.errstate(**np.geterr()):
        import emlearn

    table = np.rint(study.samples * 1000).astype(np.float32)
    model = RandomForestClassifier(57, random_state=0).fit(table, study.shock)
    _, ours = cf.export.to_c(model, scratch)
    emlearn.convert(model, method="inline", dtype="float").save(
        name="peer", file=scratch / "peer.h"
    )
    (scratch / "peer.c").write_text(EMLEARN_ADAPTER)
    (scratch / "none.c").write_text(NO_MODEL)

    def measure(source):
        (scratch / "firmware.elf").unlink(missing_ok=True)
        sources = f"{DRIVERS / 'count_estimator.c'} {source}"
        elf = build_firmware(scratch, SOURCES=sources, CPPFLAGS=f"{optimisation} -w")
        lines = emulate(elf, table)
        wrong = np.count_nonzero([line["class"] for line in lines] != model.predict(table))
        return memory(elf)[0], np.array([line["ticks"] for line in lines]), wrong

    around = measure(scratch / "none.c")[0]
    found = {"cardiofeat": measure(ours), "emlearn": measure(scratch / "peer.c")}
    return {name: (flash - around, *rest) for name, (flash, *rest) in found.items()}


def forest(data: Path, scratch: Path) -> None:
    study = load_study_windows(data)
    rows = [
        [name, optimisation, f"{flash:,}", f"{ticks.mean():,.0f}", f"{ticks.max():,}", wrong]
        for optimisation in ("-O2", "-Os")
        for name, (flash, ticks, wrong) in forest_costs(study, scratch, optimisation).items()
    ]
    header = ["exporter", "gcc", "flash B", "mean instructions", "most", "unlike scikit-learn"]
    print_table(f"57 trees on {len(study)} windows of 720 samples", header, rows)


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, ordinary, no_rhythm, advisor, forest)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="part", help="by default, all")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(parts)}")
    for name in chosen:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](data_folder(), Path(scratch))


if __name__ == "__main__":
    main()
