"""Train the embedded shock advisor that comes with the package.

    CARDIOFEAT_DATA=... python -m scripts.train_embedded

MIT-BIH Arrhythmia is left out, so that benchmarks/embedded.py can score the result on it.
"""

from pathlib import Path

import numpy as np

import cardiofeat as cf
from benchmarks.harness import data_folder
from benchmarks.shock_data import FS, load_windows
from cardiofeat.shock.feature_sets._integer import NAMES

TARGET = Path(__file__).parents[1] / "src" / "cardiofeat" / "shock" / "models" / "embedded.cfmodel"
CARD = {
    "model": "Causal filters, 28 whole-number features and 31 extremely randomised trees.",
    "features": list(NAMES),
    "input": "8 s of one ECG lead at 250 Hz, in whole microvolts.",
    "data": (
        "Every lead of the labelled 8 s windows of two PhysioNet databases (Goldberger et al. "
        "2000): Creighton University Ventricular Tachyarrhythmia (Nolle et al. 1986) and MIT-BIH "
        "Malignant Ventricular Ectopy (Greenwald 1986). Labels follow by rule from their "
        "annotations. Training adds stretched, noisy and paced copies, and simulated noise."
    ),
    "performance": (
        "See docs/accuracy/embedded.md. This model has seen every record of both databases, so a "
        "score on them says nothing about new patients."
    ),
    "limits": (
        "57 records, from monitors and not from defibrillator pads. Never tested on children, "
        "during chest compressions, or on a patient."
    ),
    "script": "scripts/train_embedded.py",
}


def main():
    leads = [load_windows(data_folder(), channel=channel) for channel in (0, 1)]
    samples = np.concatenate([lead.samples for lead in leads])
    shock = np.concatenate([lead.shock for lead in leads])
    advisor = cf.shock.ShockAdvisor("embedded").fit(samples, shock, fs=FS)
    TARGET.parent.mkdir(exist_ok=True)
    cf.save_model(advisor, TARGET, card=CARD)
    print(f"Wrote {TARGET.name}: {TARGET.stat().st_size:,} bytes, from {len(shock):,} windows.")


if __name__ == "__main__":
    main()
