"""Rebuild the model that `cf.shock.advise` uses by default.

    CARDIOFEAT_DATA=... python -m scripts.train_shock [--output FILE]

It takes about a minute. `python -m benchmarks.shock` measures the figures that the card quotes.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import cardiofeat as cf
from benchmarks.harness import data_folder
from benchmarks.shock_data import (
    FS,
    WINDOW,
    load_noise,
    load_windows,
    ordinary_segments,
    with_noise,
)
from cardiofeat.shock._advise import MODEL_FOLDER
from cardiofeat.shock._segments import at_rate

CARD = {
    "name": "cardiofeat shock advisor",
    "input": "8 s of one ECG lead in mV, of either polarity, sampled at 100 Hz or more.",
    "output": (
        "The probability of ventricular fibrillation, flutter, or tachycardia over 150 a minute, "
        "as if shockable and other rhythms were equally common."
    ),
    "training_data": [
        "Creighton University Ventricular Tachyarrhythmia Database (Nolle et al. 1986)",
        "MIT-BIH Malignant Ventricular Ectopy Database (Greenwald 1986), both leads",
        "MIT-BIH Arrhythmia Database (Moody and Mark 2001), both leads, without VT and flutter",
        "MIT-BIH Noise Stress Test Database (Moody, Muldrow and Mark 1984), added and alone",
        "Simulated sinus tachycardia",
    ],
    "credit": "The recordings and their labels are their authors' work, published by PhysioNet.",
    "evaluation": (
        "This model has seen every benchmark record, so it cannot be scored on them. The manual's "
        "page on the accuracy of shock advice gives the method's results by record, and "
        "this model's specificity on two databases that it has not seen."
    ),
    "limits": (
        "Learned from adults on monitors, and from only 47 records with a shockable rhythm. Not "
        "tested on children, defibrillator pads or chest compressions. It knows nothing of a pulse."
    ),
    "script": "scripts/train_shock.py",
}

Part = tuple[np.ndarray, np.ndarray | bool, np.ndarray | str]


def training_parts(folder: Path) -> Iterator[Part]:
    """Segments at 250 Hz, with whether they are shockable and whose they are."""
    noises = [load_noise(folder, kind) for kind in ("em", "ma")]
    for channel in (0, 1):
        windows = load_windows(folder, excluded=True, channel=channel)
        windows = windows[windows.scored | (windows.rhythm == "asystole")]
        yield windows.samples, windows.shock, windows.record
        for offset, noise in enumerate(noises):
            some = windows[offset::8]
            yield with_noise(some.samples, noise, 6, seed=channel), some.shock, some.record
    for record in cf.datasets.load("mitdb", folder):
        for offset, segments in enumerate(ordinary_segments(record)):
            yield at_rate(segments[offset::6], record.ecg.fs, FS), False, record.subject
    for noise in noises:
        yield noise[:, : 200 * WINDOW].reshape(-1, WINDOW)[::2], False, "noise"
    # The databases hold few fast rhythms with narrow complexes, which must not be shocked.
    rng = np.random.default_rng(0)
    fast = [
        cf.simulate.ecg(
            8, fs=FS, bpm=rng.uniform(120, 200), t_wave=rng.uniform(0.1, 0.7), seed=seed
        )
        for seed in range(200)
    ]
    yield np.array([simulated.ecg.samples for simulated in fast]), False, "simulated"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=MODEL_FOLDER / "best.cfmodel")
    output = parser.parse_args().output

    parts = [
        (segments, np.broadcast_to(shock, len(segments)), np.broadcast_to(subject, len(segments)))
        for segments, shock, subject in training_parts(data_folder())
    ]
    segments, labels, groups = map(np.concatenate, zip(*parts, strict=True))
    advisor = cf.shock.ShockAdvisor("best").fit(segments, labels, fs=FS, groups=groups)
    cf.save_model(advisor, output, card=CARD)
    print(f"{output}: {output.stat().st_size / 1000:.0f} kB")
    print(f"Trained on {advisor.card_['training_segments']:,} segments.")


if __name__ == "__main__":
    main()
